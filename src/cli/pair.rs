//! `samlspec pair`.

use std::path::PathBuf;
use std::time::Instant;

use clap::Args;

use super::browser::BrowserArguments;
use super::inspect::private_keys;
use super::output::show;
use super::progress::Display;
use super::reports::conclude;
use super::{Standard, quoted};
use crate::base::Diagnostic;
use crate::pair::{Lineup, Options};
use crate::report::{self, Report};
use crate::suite::Comparison;
use crate::target_file::TargetFile;

#[derive(Debug, Args)]
pub(super) struct Arguments {
    /// The IdP's target file
    idp: PathBuf,
    /// The target file of each SP to try it with
    #[arg(required = true)]
    sp: Vec<PathBuf>,
    /// Write report.json, junit.xml, cucumber.json, summary.md and index.html into this folder
    #[arg(long, value_name = "DIR")]
    report: Option<PathBuf>,
    /// Read what is encrypted for an SP with this private key, in PEM or DER (repeatable)
    #[arg(long, value_name = "FILE")]
    key: Vec<PathBuf>,
    /// The file of known failures
    #[arg(long, value_name = "FILE")]
    baseline: Option<PathBuf>,
    /// Add new failures to the baseline and drop its stale entries, keeping the reasons
    #[arg(long, requires = "baseline")]
    update_baseline: bool,
    #[command(flatten)]
    standard: Standard,
    #[command(flatten)]
    browser: BrowserArguments,
}

pub(super) fn pair(arguments: &Arguments, verbose: bool) -> Result<u8, Diagnostic> {
    if let Some(folder) = &arguments.report {
        report::prepare(folder)?;
    }
    let idp = TargetFile::read(&arguments.idp)?;
    let lineup = Lineup::new(idp, arguments.sp.iter().map(|path| TargetFile::read(path)).collect::<Result<_, _>>()?)?;
    let (ids, keys) = (lineup.ids(), private_keys(&arguments.key)?);
    let (baseline, update_baseline) = (arguments.baseline.clone(), arguments.update_baseline);
    let comparison = Comparison { baseline, update_baseline, ..Comparison::default() };
    let mut baseline = comparison.baseline(None)?;
    // One baseline serves an IdP with any of its SPs.
    let topic = |id: &str| id.rsplit_once('/').map(|(topic, _)| topic.to_owned());
    let is_of_another_sp = |id: &str| id.matches('/').count() == 2 && ids.iter().all(|own| topic(own) != topic(id));
    if let Some(baseline) = &mut baseline {
        baseline.ignore(is_of_another_sp);
    }

    let policy = arguments.standard.policy();
    let mut report = Report::begin(policy, arguments.command());
    let (clock, bar) = (Instant::now(), Display::new(ids.len(), "cases"));
    report.browser = arguments.browser.choice().map(|choice| choice.brand.to_string());
    let runs = tokio::runtime::Runtime::new()?.block_on(arguments.browser.with(async |browsers, interrupt| {
        lineup.run(&Options { policy, keys, browsers, progress: bar.listener() }, interrupt).await
    }));
    bar.finish();
    runs?.into_iter().for_each(|run| report.add(run));
    report.seconds = clock.elapsed().as_secs_f64();
    let notes = comparison.apply(&mut report, baseline, &ids.iter().map(String::as_str).collect::<Vec<_>>());

    let code = conclude(&report, arguments.report.as_deref(), verbose)?;
    show(&notes)?;
    Ok(code)
}

impl Arguments {
    fn command(&self) -> String {
        let mut words = vec!["samlspec pair".to_owned(), quoted(&self.idp)];
        words.extend(self.sp.iter().map(|path| quoted(path)));
        words.extend(self.key.iter().map(|path| format!("--key {}", quoted(path))));
        words.extend(self.browser.flags().into_iter().chain(self.standard.flags()));
        words.join(" ")
    }
}
