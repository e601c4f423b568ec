//! `samlspec metadata` and `samlspec keys`.

use std::path::{Path, PathBuf};

use clap::Args;
use openssl::hash::{MessageDigest, hash};

use super::output::print;
use super::profile::PackParser;
use crate::base::{Diagnostic, text};
use crate::packs::Pack;
use crate::peer::{ProfileIdp, TestPeer};
use crate::runner;
use crate::saml::metadata::Role;
use crate::target_file::{OurSide, Partner, ValidUntil};

#[derive(Debug, Args)]
pub(super) struct Arguments {
    /// The target file
    target: PathBuf,
    /// Write one file for each of our entities into this folder, and print their paths
    #[arg(long, value_name = "DIR")]
    split: Option<PathBuf>,
    /// Print that of our second IdP, for an SP that is to trust two
    #[arg(long)]
    second: bool,
    /// Print the fields that an admin form asks for, in place of the XML
    #[arg(long, conflicts_with_all = ["split", "valid_until"])]
    fields: bool,
    /// Give the metadata a validUntil: a date such as 2030-01-01, or days from now such as 90d
    #[arg(long, value_name = "DATE")]
    valid_until: Option<ValidUntil>,
    /// Print that of our IdP under this profile, where it has one of its own
    #[arg(long, value_name = "NAME|FOLDER", value_delimiter = ',', value_parser = PackParser)]
    profile: Vec<&'static Pack>,
}

pub(super) fn metadata(arguments: &Arguments) -> Result<u8, Diagnostic> {
    let Arguments { target, split, second, fields, valid_until, profile } = arguments;
    let mut side = OurSide::read(target)?;
    if *second && side.role == Role::Idp {
        let cause = Diagnostic::in_file(target, "the target is an IdP, and only an SP can trust a second IdP");
        return Err(cause.with_fix("Leave out --second: our metadata has both our SPs."));
    }
    side.mock.valid_until = valid_until.or(side.mock.valid_until);
    let ours = runner::our_side(&side, *second)?.under(ProfileIdp::of(profile.iter().copied().collect())?);
    if *fields {
        return print(&form_fields(&ours, usize::from(*second))?);
    }
    let Some(folder) = split else {
        return print(&(if *second { ours.metadata_of(&ours.entities[1..]) } else { ours.metadata() } + "\n"));
    };
    let write = |(name, xml): (String, String)| {
        let path = folder.join(name);
        let written = std::fs::create_dir_all(folder).and_then(|()| std::fs::write(&path, xml + "\n"));
        written.map_err(|cause| format!("cannot write {}: {cause}", path.display()))?;
        Ok::<_, Diagnostic>(format!("{}\n", path.display()))
    };
    print(&ours.metadata_files().into_iter().map(write).collect::<Result<String, _>>()?)
}

/// Prints the key folder as one line, with every key that the target file needs.
pub(super) fn keys(target: &Path) -> Result<u8, Diagnostic> {
    let side = OurSide::read(target)?;
    runner::our_side(&side, false)?;
    print(&(side.mock.key_store(&side.source).export()? + "\n"))
}

/// For each of our entities from the number `first` on, under the names that forms commonly use.
pub(super) fn form_fields(ours: &TestPeer, first: usize) -> Result<String, Diagnostic> {
    let mut blocks = Vec::new();
    for (number, partner) in Partner::all_of(ours).iter().enumerate().skip(first) {
        let [entity_id, sso, acs, slo, certificate, pem, metadata_url, ..] = partner.values();
        let fingerprint = |digest| {
            let bytes = hash(digest, &text::from_base64(&certificate).unwrap_or_default())?;
            Ok::<_, Diagnostic>(bytes.iter().map(|byte| format!("{byte:02X}")).collect::<Vec<_>>().join(":"))
        };
        let signs = if partner.entity.signed_requests { "yes" } else { "not always" };
        let fields = [
            ("Entity ID (issuer, audience)", entity_id),
            ("Single sign-on URL", sso),
            ("ACS URL (reply URL), by POST", acs),
            ("Single logout URL", slo),
            ("Metadata URL, during a run", metadata_url),
            ("Signs its requests", if ours.role == Role::Sp { signs.to_owned() } else { String::new() }),
            ("Certificate's SHA-256", fingerprint(MessageDigest::sha256())?),
            ("Certificate's SHA-1", fingerprint(MessageDigest::sha1())?),
        ];
        let lines =
            fields.iter().filter(|(_, value)| !value.is_empty()).map(|(name, value)| format!("{name:30}{value}\n"));
        let ordinal = if number == 1 { "second " } else { "" };
        blocks.push(format!("Our {ordinal}{}\n{}Signing certificate\n{pem}", ours.role, lines.collect::<String>()));
    }
    Ok(blocks.join("\n"))
}
