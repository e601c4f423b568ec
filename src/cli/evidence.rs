//! `samlspec evidence` and `samlspec verify`.

use std::path::PathBuf;

use clap::Args;

use super::BROKEN;
use super::output::{print, show, show_json, tell};
use super::plan::role_parser;
use super::profile::PackParser;
use crate::base::Diagnostic;
use crate::base::source::Source;
use crate::base::text::printable;
use crate::net::OwnKey;
use crate::packs::Pack;
use crate::report::Report;
use crate::report::evidence::{self, Bundle, Demand, Internal, Verification};
use crate::saml::metadata::Role;
use crate::target_file::read_certificates;

#[derive(Debug, Args)]
pub(super) struct Evidence {
    /// A report.json, or its folder
    report: PathBuf,
    /// The product and its version, as the statement is to name them
    #[arg(long, value_name = "TEXT")]
    product: String,
    /// The signing key, as PEM or PKCS#12; its password is taken from SAMLSPEC_KEY_PASSWORD
    #[arg(long, value_name = "FILE")]
    key: PathBuf,
    /// Its certificate, if that is not in the same file
    #[arg(long, value_name = "FILE")]
    cert: Option<PathBuf>,
    /// The folder to make
    #[arg(long, value_name = "DIR")]
    out: PathBuf,
    /// Add the report of a `run --vendor` against the same product
    #[arg(long, value_name = "REPORT")]
    vendors: Option<PathBuf>,
    #[command(flatten)]
    internal: Internal,
}

#[derive(Debug, Args)]
pub(super) struct Verify {
    /// The bundle's folder
    bundle: PathBuf,
    /// The vendor's certificate
    #[arg(long, value_name = "FILE")]
    cert: Option<PathBuf>,
    /// Demand a whole run for this profile, or for your own copy of a pack (repeatable)
    #[arg(long, value_name = "NAME|FOLDER", value_delimiter = ',', value_parser = PackParser)]
    profile: Vec<&'static Pack>,
    /// Demand a whole run for this role
    #[arg(long, value_parser = role_parser())]
    role: Option<Role>,
    /// Demand a whole run of the plan with this digest (see `samlspec plan`)
    #[arg(long, value_name = "DIGEST")]
    plan: Option<String>,
    /// Print JSON
    #[arg(long)]
    json: bool,
}

pub(super) fn evidence(arguments: &Evidence, verbose: bool) -> Result<u8, Diagnostic> {
    let password = std::env::var("SAMLSPEC_KEY_PASSWORD").unwrap_or_default();
    let key = OwnKey { file: arguments.key.clone(), certificate: arguments.cert.clone(), password }
        .load(&Source::default())?;
    let (report, of_vendors) = (Report::read(&arguments.report)?, arguments.vendors.as_deref().map(Report::read));
    let bundle = Bundle::new(&arguments.product, report, of_vendors.transpose()?, arguments.internal)?;
    // Standard output has only the statement's path, which scripts read.
    tell(&printable(&bundle.to_text(verbose)));
    if !bundle.holds() {
        let cause = "the report does not hold to its test plan, so `verify` would not accept it, and nothing is signed";
        return Err(
            Diagnostic::new(cause).with_fix("Run the cases again with this samlspec, and sign that report as it is.")
        );
    }
    bundle.seal(&key, &arguments.out)?;
    print(&format!("{}\n", arguments.out.join("STATEMENT.md").display()))
}

pub(super) fn verify(arguments: &Verify, verbose: bool) -> Result<u8, Diagnostic> {
    let trusted = arguments.cert.as_deref().map(|path| read_certificates(path, Ok)).transpose()?.unwrap_or_default();
    let demand = Demand { profiles: arguments.profile.clone(), role: arguments.role, digest: arguments.plan.clone() };
    let verification = evidence::verify(&arguments.bundle, trusted.first(), &demand)?;
    match &verification {
        _ if arguments.json => show_json(&verification.to_json()),
        Verification::Changed(changes) => {
            show(&printable(&format!("The bundle is NOT as it was signed:\n  {}\n", changes.join("\n  "))))
        }
        Verification::Intact(intact) => show(&printable(&intact.to_text(verbose))),
    }?;
    match verification {
        Verification::Changed(_) => Ok(BROKEN),
        Verification::Intact(intact) if intact.is_refused() => Ok(BROKEN),
        Verification::Intact(intact) if !intact.bundle.holds() => {
            Err("the report could not be held to its plan; check it with the samlspec that made it".into())
        }
        Verification::Intact(_) if trusted.is_empty() => {
            Err("that certificate is the bundle's own, so anyone could have made both; give the vendor's with --cert"
                .into())
        }
        Verification::Intact(_) => Ok(0),
    }
}
