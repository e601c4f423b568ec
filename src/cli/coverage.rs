//! `samlspec coverage`.

use std::path::PathBuf;

use clap::Args;

use super::output::{print, show_json};
use super::profile::PackParser;
use crate::base::{Diagnostic, text};
use crate::packs::{Pack, Policy};
use crate::report::Report;
use crate::report::coverage::Coverage;
use crate::steps;

#[derive(Debug, Args)]
pub(super) struct Arguments {
    /// A report.json, or its folder, from which to show each requirement's outcome
    report: Option<PathBuf>,
    /// Show only the base standard and this profile (repeatable) [default: all requirements]
    #[arg(long, value_name = "NAME|FOLDER", value_delimiter = ',', value_parser = PackParser)]
    profile: Vec<&'static Pack>,
    /// Add the cases of the feature files in this folder
    #[arg(long, value_name = "DIR")]
    features: Vec<PathBuf>,
    /// Print JSON
    #[arg(long)]
    json: bool,
}

pub(super) fn coverage(arguments: &Arguments) -> Result<u8, Diagnostic> {
    let report = arguments.report.as_deref().map(Report::read).transpose()?;
    let policy = Policy { profiles: arguments.profile.iter().copied().collect(), ..Policy::default() };
    let shown = if arguments.profile.is_empty() { Pack::built_in().iter().collect() } else { policy.profiles };
    let cases = steps::load(&arguments.features, shown)?;
    let coverage = Coverage::new(&cases, policy, !arguments.profile.is_empty(), report.as_ref());
    if arguments.json { show_json(&coverage.to_json()) } else { print(&text::printable(&coverage.to_text())) }
}
