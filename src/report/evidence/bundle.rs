//! Making a bundle: a folder whose manifest lists every file's digest, and is signed.

use std::collections::BTreeMap;
use std::path::Path;

use openssl::hash::MessageDigest;
use openssl::sign::Signer;
use openssl::x509::X509;
use serde::{Deserialize, Serialize};

use super::audit::Audit;
use super::origin::carried_files;
use super::statement::Statement;
use crate::base::{Diagnostic, text};
use crate::report::Report;
use crate::report::folder::put;
use crate::xml::KeyPair;

pub(super) const FORMAT: u32 = 1;
pub(super) const MANIFEST: &str = "manifest.json";
pub(super) const SIGNATURE: &str = "manifest.sig";
pub(super) const CERTIFICATE: &str = "signer.pem";
/// The folder of a second report, which asks about vendors.
pub(super) const VENDORS: &str = "vendors";
pub(super) const BUILD: &str = concat!(env!("CARGO_PKG_VERSION"), "+", env!("SAMLSPEC_BUILD"));

#[derive(Serialize, Deserialize)]
pub(super) struct Manifest {
    pub(super) format: u32,
    /// As the signer names it. An earlier release recorded neither this nor its build.
    pub(super) product: Option<String>,
    pub(super) build: Option<String>,
    /// The SHA-256 digest of each other file.
    pub(super) files: BTreeMap<String, String>,
}

/// Which of the signer's internal matters go into a bundle.
#[derive(Debug, Clone, Copy, clap::Args)]
pub(crate) struct Internal {
    /// Keep the baseline's reasons in the bundle; its failures are failures either way
    #[arg(long)]
    with_reasons: bool,
    /// Keep the container's log in the bundle
    #[arg(long)]
    with_logs: bool,
}

/// What a bundle's files are made from.
#[derive(Debug)]
pub(crate) struct Bundle {
    pub(super) product: Option<String>,
    /// The run, and then any that asks about vendors.
    pub(super) reports: Vec<(Report, Audit)>,
}

impl Bundle {
    pub(crate) fn new(
        product: &str,
        report: Report,
        of_vendors: Option<Report>,
        internal: Internal,
    ) -> Result<Self, Diagnostic> {
        if of_vendors.as_ref().is_some_and(|report| report.vendors().is_empty()) {
            return Err("--vendors takes the report of a `samlspec run --vendor NAME`, and this is none".into());
        }
        let mut reports: Vec<_> = [report].into_iter().chain(of_vendors).collect();
        for report in &mut reports {
            if let Some(shard) = &report.shard {
                let advice = "put the shards together with `samlspec merge` first";
                return Err(format!("this is the report of shard {shard}; {advice}").into());
            }
            internal.withhold_from(report);
        }
        Self::of(Some(product.to_owned()), reports)
    }

    pub(super) fn of(product: Option<String>, reports: Vec<Report>) -> Result<Self, Diagnostic> {
        let audited = reports.into_iter().map(|report| Audit::of(&report).map(|audit| (report, audit)));
        Ok(Self { product, reports: audited.collect::<Result<_, _>>()? })
    }

    pub(crate) fn holds(&self) -> bool {
        self.reports.iter().all(|(_, audit)| audit.holds())
    }

    /// What the audits show, for a terminal.
    pub(crate) fn to_text(&self, in_full: bool) -> String {
        let texts = self.reports.iter().map(|(_, audit)| audit.to_text(self.product.as_deref(), in_full));
        texts.collect::<Vec<_>>().join("\n")
    }

    /// Writes it into a folder that is new or empty.
    pub(crate) fn seal(&self, key: &KeyPair, folder: &Path) -> Result<(), Diagnostic> {
        if std::fs::read_dir(folder).is_ok_and(|mut entries| entries.next().is_some()) {
            return Err(
                format!("{} is not empty, and a bundle holds nothing but its own files", folder.display()).into()
            );
        }
        let mut files = self.files(&key.certificate)?;
        let manifest = serde_json::to_vec_pretty(&Manifest {
            format: FORMAT,
            product: self.product.clone(),
            build: Some(BUILD.to_owned()),
            files: files.iter().map(|(name, content)| (name.clone(), digest(content))).collect(),
        })?;
        let signature = Signer::new(MessageDigest::sha256(), &key.private)?.sign_oneshot_to_vec(&manifest)?;
        files.push((SIGNATURE.to_owned(), signature));
        files.push((MANIFEST.to_owned(), manifest));
        Ok(files.into_iter().try_for_each(|(name, content)| put(&folder.join(name), content))?)
    }

    /// The path and the content of each file that the manifest lists.
    pub(super) fn files(&self, signer: &X509) -> Result<Vec<(String, Vec<u8>)>, Diagnostic> {
        let Some(((report, audit), others)) = self.reports.split_first() else { return Ok(Vec::new()) };
        let (product, of_vendors) = (self.product.as_deref().unwrap_or(""), others.first().map(|(_, audit)| audit));
        let mut files = report.files();
        files.extend(Statement { audit, of_vendors, report, product, signer: describe(signer) }.files()?);
        files.push((CERTIFICATE.to_owned(), signer.to_pem()?));
        for target in &report.targets {
            for (side, xml) in [("target", &target.metadata), ("samlspec", &target.our_metadata)] {
                files.extend(xml.clone().map(|xml| (format!("metadata/{}-{side}.xml", target.role.key()), xml.into())));
            }
        }
        files.extend(
            carried_files(report)?.into_iter().map(|(path, text)| (format!("packs/{path}"), text.clone().into())),
        );
        let others = others.iter().flat_map(|(report, _)| report.files());
        files.extend(others.map(|(name, content)| (format!("{VENDORS}/{name}"), content)));
        Ok(files)
    }
}

impl Internal {
    fn withhold_from(self, report: &mut Report) {
        if !self.with_reasons {
            *report = report.without_baseline();
        }
        for target in report.targets.iter_mut().filter(|_| !self.with_logs) {
            target.log = None;
            // The lines after the first may be the end of a container's or a hook's log.
            target.error = target.error.take().map(|error| error.lines().next().unwrap_or("").to_owned());
        }
    }
}

pub(super) fn digest(content: &[u8]) -> String {
    text::hex(&openssl::sha::sha256(content))
}

pub(super) fn describe(certificate: &X509) -> String {
    let names: Vec<_> =
        certificate.subject_name().entries().map(|entry| String::from_utf8_lossy(entry.data().as_slice())).collect();
    format!("{} (SHA-256 {})", names.join(", "), digest(&certificate.to_der().unwrap_or_default()))
}
