//! `samlspec evidence` and `samlspec verify`.

use std::path::{Path, PathBuf};

use clap::Args;

use super::BROKEN;
use super::output::{print, show};
use crate::base::Diagnostic;
use crate::base::source::Source;
use crate::base::text::printable;
use crate::net::OwnKey;
use crate::report::Report;
use crate::report::evidence::{self, Verification};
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
}

pub(super) fn evidence(arguments: &Evidence) -> Result<u8, Diagnostic> {
    let password = std::env::var("SAMLSPEC_KEY_PASSWORD").unwrap_or_default();
    let key = OwnKey { file: arguments.key.clone(), certificate: arguments.cert.clone(), password }
        .load(&Source::default())?;
    evidence::seal(&Report::read(&arguments.report)?, &arguments.product, &key, &arguments.out)?;
    print(&format!("{}\n", arguments.out.join("STATEMENT.md").display()))
}

pub(super) fn verify(bundle: &Path, certificate: Option<&Path>) -> Result<u8, Diagnostic> {
    let trusted = certificate.map(|path| read_certificates(path, Ok)).transpose()?.unwrap_or_default();
    match evidence::verify(bundle, trusted.first())? {
        Verification::Changed(changes) => {
            show(&printable(&format!("The bundle is NOT as it was signed:\n  {}\n", changes.join("\n  "))))?;
            Ok(BROKEN)
        }
        Verification::Intact { signer, trusted, summary } => {
            show(&printable(&format!(
                "The bundle is as it was signed by {signer}.\nIt is a self-assessment. {summary}\n"
            )))?;
            if trusted {
                Ok(0)
            } else {
                Err("that certificate is the bundle's own, so anyone could have made both; give the vendor's with --cert".into())
            }
        }
    }
}
