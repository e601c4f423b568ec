//! The commands that work on reports: `merge`, `diff` and `matrix`.

use std::path::{Path, PathBuf};

use clap::{Args, ValueEnum};

use super::output::{complain, is_on_github, note, print, show};
use super::{BROKEN, exit_code};
use crate::base::Diagnostic;
use crate::report::{self, Report, shards};
use crate::snapshot;

#[derive(Debug, Args)]
pub(super) struct Merge {
    /// The report of each shard: a report.json, or its folder
    #[arg(required = true)]
    shards: Vec<PathBuf>,
    /// Write the report of the whole run into this folder
    #[arg(long, value_name = "DIR")]
    report: Option<PathBuf>,
}

#[derive(Debug, Args)]
pub(super) struct Diff {
    /// The earlier report.json, or its folder
    old: PathBuf,
    /// The later one
    new: PathBuf,
    /// Compare keys only by kind and size, for a product that makes new ones at each start
    #[arg(long)]
    ignore_keys: bool,
    /// What makes the exit code 1
    #[arg(long, value_name = "WHAT", default_value = "any")]
    fail_on: FailOn,
}

#[derive(Debug, Clone, Copy, ValueEnum)]
enum FailOn {
    /// Any difference
    Any,
    /// A change that partners will notice, or a case that got worse or is no longer tested
    Regression,
}

#[derive(Debug, Args)]
pub(super) struct Matrix {
    /// The report on each product: a report.json, or its folder
    #[arg(required = true)]
    reports: Vec<PathBuf>,
    /// Write the page into this file; the tables by topic are printed as Markdown
    #[arg(long, value_name = "FILE", default_value = "matrix.html")]
    out: PathBuf,
    #[command(flatten)]
    options: report::matrix::Options,
}

/// Each report with its path.
fn read_all(paths: &[PathBuf]) -> Result<Vec<(String, Report)>, Diagnostic> {
    paths.iter().map(|path| Ok((path.display().to_string(), Report::read(path)?))).collect()
}

pub(super) fn merge(arguments: &Merge) -> Result<u8, Diagnostic> {
    let merged = read_all(&arguments.shards).and_then(|parts| Ok(shards::merge(parts)?));
    // An earlier report must not be taken for this one, but the folder may be a shard's own.
    let is_input = |folder: &&PathBuf| {
        arguments.shards.iter().any(|shard| shard == *folder || *shard == folder.join("report.json"))
    };
    if let Some(folder) = arguments.report.as_ref().filter(|folder| merged.is_ok() || !is_input(folder)) {
        report::prepare(folder)?;
    }
    conclude(&merged?, arguments.report.as_deref(), false)
}

/// Writes and shows a report, and gives the exit code.
pub(super) fn conclude(report: &Report, folder: Option<&Path>, verbose: bool) -> Result<u8, Diagnostic> {
    let written = folder.map(|folder| report.write(folder)).transpose();
    show(&report::terminal::render(report, verbose))?;
    if is_on_github() {
        print(&report::annotations(report))?;
    } else {
        for error in report.targets.iter().filter_map(|target| target.error.as_ref()) {
            complain(error);
        }
    }
    written?;
    Ok(exit_code(report.verdict()))
}

pub(super) fn diff(arguments: &Diff) -> Result<u8, Diagnostic> {
    let (old, new) = (Report::read(&arguments.old)?, Report::read(&arguments.new)?);
    let found = report::diff::between(&old, &new, snapshot::Options { ignore_keys: arguments.ignore_keys });
    show(&found.to_string())?;
    found.notes.iter().for_each(|text| note(text));
    let fails = match arguments.fail_on {
        FailOn::Any => !found.is_empty(),
        FailOn::Regression => found.has_regression(),
    };
    match new.targets.iter().find_map(|target| target.error.as_ref()) {
        Some(cause) if !fails => Err(format!("the later run has no verdict: {cause}").into()),
        _ => Ok(if fails { BROKEN } else { 0 }),
    }
}

pub(super) fn matrix(arguments: &Matrix) -> Result<u8, Diagnostic> {
    let reports = read_all(&arguments.reports)?;
    let matrix = report::matrix::Matrix::of(&reports, &arguments.options);
    matrix.write(&arguments.out)?;
    // The tables are usually redirected to a file, so they get no guard lines. No line starts with a target's text.
    print(&matrix.to_markdown().replace("##[", "## ["))
}
