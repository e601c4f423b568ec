//! `samlspec explore`.

use std::io::Write;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use clap::Args;

use super::browser::BrowserArguments;
use super::output::{complain, show};
use super::progress::Display;
use super::run::interval;
use super::{BROKEN, quoted};
use crate::base::{Diagnostic, randomized, text};
use crate::explore::{self, Exploration, Search};
use crate::faults::Defects;
use crate::report;
use crate::runner::{Options, Product};
use crate::saml::metadata::Role;
use crate::suite::start_model;
use crate::target_file::TargetFile;

/// With a larger share of messages that got no verdict, finding nothing says too little.
const MAX_UNDECIDED_PERCENT: usize = 5;

#[derive(Debug, Args)]
pub(super) struct Arguments {
    /// The target file of an SP: a test instance of your own [default: the built-in SP]
    target: Option<PathBuf>,
    /// The same seed tries the same attacks [default: a random one]
    #[arg(long, value_name = "N")]
    seed: Option<u64>,
    /// How many attacks to send
    #[arg(long, value_name = "MESSAGES", default_value_t = 2000, value_parser = clap::value_parser!(u32).range(1..))]
    budget: u32,
    /// Write a find into this folder, as a feature file
    #[arg(long, value_name = "DIR", default_value = "explored")]
    out: PathBuf,
    /// How many attacks run side by side, but always 1 with [library] [default: 4; 1 if they share a user]
    #[arg(long, short, value_name = "N", value_parser = clap::value_parser!(u16).range(1..))]
    jobs: Option<u16>,
    /// Send the target at most this many requests a second
    #[arg(long, value_name = "N", value_parser = interval, requires = "target")]
    rate: Option<Duration>,
    /// Switch on a defect of the built-in SP (see `list --defects`)
    #[arg(long, value_name = "NAME", conflicts_with = "target")]
    defect: Vec<String>,
    #[command(flatten)]
    browser: BrowserArguments,
}

pub(super) fn explore(arguments: &Arguments) -> Result<u8, Diagnostic> {
    let file = arguments.target.as_deref().map(TargetFile::read).transpose()?;
    if let Some(file) = file.as_ref().filter(|file| file.role != Role::Sp) {
        return Err(file.diagnostic("role", "`explore` forges responses, so its target has to be an SP"));
    }
    // A folder that is not there yet is made only for a find.
    let existing = arguments.out.ancestors().find(|folder| folder.exists()).unwrap_or(Path::new("."));
    report::check_writable(existing)?;
    let runtime = tokio::runtime::Runtime::new()?;
    let _model = file.as_ref().map(|file| start_model(&runtime, file)).transpose()?;
    let product = match file {
        Some(file) => Product::Configured(Box::new(file.paced(arguments.rate))),
        None => Product::BuiltIn(Role::Sp, Defects::named(&arguments.defect)?),
    };
    let seed = arguments.seed.unwrap_or_else(|| u32::from_be_bytes(randomized([0; 4])).into());
    let search = Search { seed, budget: arguments.budget as usize };
    show(&format!("Exploring with the seed {seed}, for up to {}.\n", text::counted(search.budget, "message")))?;
    let (clock, bar) = (Instant::now(), Display::new(search.budget, "messages"));
    let options =
        Options { jobs: arguments.jobs.map(usize::from), progress: Some(bar.listener()), ..Options::default() };
    let exploration = runtime.block_on(arguments.browser.with(async |browsers, interrupt| {
        explore::explore(product, search, &Options { browsers, ..options }, interrupt).await
    }));
    bar.finish();
    let Exploration { run, tally, feature } = exploration?;

    let spent = format!("{} in {:.1} s", text::counted(tally.messages, "message"), clock.elapsed().as_secs_f64());
    if let Some((feature, result)) = feature.zip(run.results.first()) {
        show(&text::printable(&format!("\n{feature}\nFound after {spent}: {}\n", result.detail)))?;
        let path = arguments.out.join(format!("{}.feature", search.name()));
        let (target, id) = (arguments.target_words(), &result.case.id);
        save(&path, &feature)?;
        show(&format!(
            "Written to {}. Repeat it with:\n  samlspec run {target}--features {} --case {id}\n",
            path.display(),
            quoted(&path)
        ))?;
        return Ok(BROKEN);
    }
    if let Some(error) = run.target.error {
        return Ok(complain(&error));
    }
    let outcome =
        format!("{spent}, of which {} crashed the target and {} got no verdict", tally.crashes, tally.undecided);
    if tally.undecided * 100 > tally.messages * MAX_UNDECIDED_PERCENT {
        return Ok(complain(&format!("too many messages got no verdict: {outcome}. `samlspec run` may show why.")));
    }
    show(&format!("Nothing was found with {outcome}.\n"))
}

impl Arguments {
    /// What names the same target to `run`, each word with a space after it.
    fn target_words(&self) -> String {
        let defects = self.defect.iter().map(|name| format!("--defect {name}"));
        self.target
            .as_deref()
            .map(quoted)
            .into_iter()
            .chain(defects)
            .chain(self.browser.flags())
            .map(|word| word + " ")
            .collect()
    }
}

/// An earlier find of this seed may have been edited since, so it is not written over.
fn save(path: &Path, feature: &str) -> Result<(), Diagnostic> {
    if std::fs::read(path).is_ok_and(|earlier| earlier == feature.as_bytes()) {
        return Ok(());
    }
    let write = || {
        path.parent().map_or(Ok(()), std::fs::create_dir_all)?;
        std::fs::File::create_new(path)?.write_all(feature.as_bytes())
    };
    write().map_err(|cause| {
        Diagnostic::in_file(path, format!("cannot write the find here: {cause}"))
            .with_fix("Save the lines above, or give --out.")
    })
}
