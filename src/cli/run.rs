//! `samlspec run`.

use std::path::PathBuf;
use std::time::Duration;

use clap::Args;
use clap::builder::{PossibleValuesParser, TypedValueParser};

use super::Choice;
use super::browser::{BrowserArguments, interrupted};
use super::output::{note, show};
use super::progress::Display;
use super::reports::conclude;
use crate::base::Diagnostic;
use crate::catalogue::PathDepth;
use crate::packs;
use crate::report::shards::Shard;
use crate::suite::{Comparison, Request, TargetSource};

#[derive(Debug, Args)]
pub(super) struct Arguments {
    /// The target file
    target: Option<PathBuf>,
    /// Write report.json, junit.xml, cucumber.json, summary.md and index.html into this folder
    #[arg(long, value_name = "DIR")]
    report: Option<PathBuf>,
    #[command(flatten)]
    choice: Choice,
    /// On which of the target's paths each security case runs [default: single; plain for a case named by its whole id]
    #[arg(long, value_name = "DEPTH")]
    paths: Option<PathDepth>,
    /// How many cases run side by side, but always 1 with [library] [default: 4; 2 with --browser; 1 with --webdriver or [[users]]; at an IdP, one for each account]
    #[arg(long, short, value_name = "N", value_parser = clap::value_parser!(u16).range(1..))]
    jobs: Option<u16>,
    /// Switch on a defect of the built-in product (see `list --defects`)
    #[arg(long, value_name = "NAME", conflicts_with = "target")]
    defect: Vec<String>,
    #[command(flatten)]
    browser: BrowserArguments,
    /// What fails the run: a broken MUST (conformance); a takeover, a misuse or an exposure (security); or either
    #[arg(long = "gate", value_name = "WHAT", default_value_t, value_parser = PossibleValuesParser::new(["conformance", "security", "both"]).try_map(|name| name.parse::<packs::Gate>()))]
    gated_on: packs::Gate,
    #[command(flatten)]
    comparison: ComparisonArguments,
    /// Run only this part of the cases, such as 1/4
    #[arg(long, value_name = "I/N")]
    shard: Option<Shard>,
    /// Send the target at most this many requests a second
    #[arg(long, value_name = "N", value_parser = interval, requires = "target")]
    rate: Option<Duration>,
}

#[derive(Debug, Clone, Args)]
struct ComparisonArguments {
    /// The file of known failures [default: NAME.baseline.toml beside the target file NAME.toml, if it is there]
    #[arg(long, value_name = "FILE")]
    baseline: Option<PathBuf>,
    /// Add new failures to the baseline and drop its stale entries, keeping the reasons
    #[arg(long)]
    update_baseline: bool,
    /// Let no baseline excuse a failure
    #[arg(long, conflicts_with_all = ["baseline", "update_baseline"])]
    no_baseline: bool,
    /// Compare the target's own messages with the snapshots in this folder, and record those that have none
    #[arg(long, value_name = "DIR")]
    snapshots: Option<PathBuf>,
    /// Accept the messages as they now are
    #[arg(long, requires = "snapshots")]
    update_snapshots: bool,
}

pub(super) fn run(arguments: &Arguments, verbose: bool) -> Result<u8, Diagnostic> {
    let prepared = arguments.request().prepare()?;
    prepared.notes.iter().for_each(|text| note(text));
    let bar = Display::new(prepared.count(), "cases");
    let outcome = prepared.run(Some(bar.listener()), interrupted());
    bar.finish();
    let (report, notes) = outcome?;
    let code = conclude(&report, arguments.report.as_deref(), verbose)?;
    show(&notes)?;
    Ok(code)
}

impl Arguments {
    fn request(&self) -> Request {
        let mut choice = self.choice.resolve();
        choice.selection.policy.gate = self.gated_on;
        let ComparisonArguments { baseline, update_baseline, no_baseline, snapshots, update_snapshots } =
            self.comparison.clone();
        Request {
            target: self.target.clone().map_or(TargetSource::BuiltIn(self.defect.clone()), TargetSource::File),
            choice,
            paths: self.paths,
            jobs: self.jobs.map(usize::from),
            browser: self.browser.choice(),
            comparison: Comparison { baseline, update_baseline, no_baseline, snapshots, update_snapshots },
            shard: self.shard.clone(),
            rate: self.rate,
            folder: self.report.clone(),
        }
    }
}

/// The time between two requests at this rate.
pub(super) fn interval(rate: &str) -> Result<Duration, &'static str> {
    let rate = rate.parse::<f64>().ok().filter(|rate| (0.01..=1e6).contains(rate));
    rate.map(|rate| Duration::from_secs_f64(1.0 / rate)).ok_or("give a number of requests a second, of 0.01 or more")
}
