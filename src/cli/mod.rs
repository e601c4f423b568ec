//! The command line: arguments, progress and exit codes.

mod browser;
mod check;
mod compat;
mod confined;
mod coverage;
mod evidence;
mod explore;
mod init;
mod init_product;
mod init_recording;
mod inspect;
mod list;
mod metadata;
mod output;
mod pair;
mod plan;
mod profile;
mod progress;
mod reports;
mod run;
mod serve;
mod vectors;

use std::path::PathBuf;
use std::process::ExitCode;

use clap::{Args, CommandFactory, Parser, Subcommand};

use crate::catalogue::Selection;
use crate::outcome::Verdict;
use crate::packs::{Pack, Policy};
use crate::suite::{self, quoted};

use output::{complain, print};
use profile::PackParser;

const BROKEN: u8 = 1;
const UNDECIDED: u8 = 2;

/// A SAML 2.0 conformance and interoperability test suite.
#[derive(Debug, Parser)]
#[command(
    version,
    after_help = "Exit codes: 0 nothing failed, 1 a rule is broken or the target is unsafe, 2 no verdict (bad input, a failed control, an error)."
)]
struct Cli {
    #[command(subcommand)]
    command: Command,
    /// Show every case, and warnings in full, and log each stage to standard error; twice, also each request
    #[arg(long, short, global = true, action = clap::ArgAction::Count)]
    verbose: u8,
}

#[derive(Debug, Subcommand)]
enum Command {
    /// Write a target file from a product's metadata, or by watching you log in
    Init(Box<init::Arguments>),
    /// Try a plain login at a target, and say what to change if it fails
    Check(check::Arguments),
    /// Test a product, or with no target the built-in SP and IdP
    Run(Box<run::Arguments>),
    /// Search for a forged response that an SP accepts, beyond the cases of the catalogue
    Explore(explore::Arguments),
    /// Print the cases as test vectors in JSON, for a library's own unit tests; contacts nothing
    Vectors(vectors::Arguments),
    /// Log in and out between an IdP and SPs, and check each message on the way
    Pair(pair::Arguments),
    /// Print the metadata to register with a target; contacts nothing
    Metadata(metadata::Arguments),
    /// Print our keys as one line, to be kept as the CI secret SAMLSPEC_KEYS
    Keys {
        /// The target file
        target: PathBuf,
    },
    /// Explain a captured message or metadata, and check it; contacts nothing
    Inspect(inspect::Arguments),
    /// Say whether an SP and an IdP fit together, from their metadata or a vendor's pack; contacts nothing
    Compat(compat::Arguments),
    /// Be a mock IdP or SP, for development
    Serve(serve::Arguments),
    /// Compare two reports: the outcomes, and the target's own messages
    Diff(reports::Diff),
    /// Put the reports of a run's shards together
    Merge(reports::Merge),
    /// Show several products' reports side by side
    Matrix(reports::Matrix),
    /// Sign a report, with both sides' metadata, as a bundle of evidence
    Evidence(evidence::Evidence),
    /// Check that a bundle of evidence is as it was signed, and hold its report to its test plan
    Verify(evidence::Verify),
    /// Show the test plan that profiles and a role fix: its cases, its version and its digest
    Plan(plan::Arguments),
    /// List the cases, the steps, the built-in defects or the vendors
    List(list::Arguments),
    /// List each requirement with its cases, and with a report its outcome
    Coverage(coverage::Arguments),
    /// Print a script that completes commands and options in a shell
    Completions { shell: clap_complete::Shell },
}

/// Which cases there are, and which of them to take.
#[derive(Debug, Args)]
struct Choice {
    /// Add the cases of the feature files in this folder
    #[arg(long, value_name = "DIR")]
    features: Vec<PathBuf>,
    /// Take the case with this id, or those whose ids start with it; ID@PATH takes one on that path
    #[arg(long, value_name = "ID")]
    case: Vec<String>,
    /// Take the cases with this tag, or that meet a tag expression such as "@logout and not @browser"
    #[arg(long, visible_alias = "tags", value_name = "TAGS")]
    tag: Vec<String>,
    /// Take the cases that cite this requirement, or one whose id starts with it
    #[arg(long, value_name = "ID")]
    requirement: Vec<String>,
    /// Leave out the case with this id, or those whose ids start with it; or a path, as ID@PATH or @PATH
    #[arg(long, value_name = "ID")]
    exclude: Vec<String>,
    /// Take only the cases that say whether it works with this vendor, or with `all` (repeatable; see `list --vendors`)
    #[arg(long, value_name = "NAME|FOLDER", value_delimiter = ',', conflicts_with = "features")]
    vendor: Vec<String>,
    #[command(flatten)]
    standard: Standard,
}

/// The rules that a product or a message is checked against.
#[derive(Debug, Default, Args)]
struct Standard {
    /// Apply the rules of this profile too, or of the pack in this folder (repeatable) [default: core]
    #[arg(long, value_name = "NAME|FOLDER", value_delimiter = ',', value_parser = PackParser)]
    profile: Vec<&'static Pack>,
    /// Fail on warnings too, and on rules that are tolerated by default
    #[arg(long)]
    strict: bool,
}

/// Runs the `samlspec` command with this process's arguments.
pub fn main() -> ExitCode {
    let Cli { command, verbose } = Cli::parse();
    output::start_log(verbose);
    let outcome = match command {
        Command::Init(arguments) => init::init(&arguments),
        Command::Check(arguments) => check::check(&arguments),
        Command::Completions { shell } => print(&completions(shell)),
        Command::Run(arguments) => run::run(&arguments, verbose > 0),
        Command::Explore(arguments) => explore::explore(&arguments),
        Command::Vectors(arguments) => vectors::vectors(&arguments),
        Command::Pair(arguments) => pair::pair(&arguments, verbose > 0),
        Command::Inspect(arguments) => inspect::inspect(&arguments),
        Command::Compat(arguments) => compat::compat(&arguments),
        Command::Serve(arguments) => serve::serve(&arguments),
        Command::Diff(arguments) => reports::diff(&arguments),
        Command::Merge(arguments) => reports::merge(&arguments),
        Command::Matrix(arguments) => reports::matrix(&arguments),
        Command::Evidence(arguments) => evidence::evidence(&arguments, verbose > 0),
        Command::Verify(arguments) => evidence::verify(&arguments, verbose > 0),
        Command::Plan(arguments) => plan::plan(&arguments),
        Command::List(arguments) => list::list(&arguments),
        Command::Coverage(arguments) => coverage::coverage(&arguments),
        Command::Metadata(arguments) => metadata::metadata(&arguments),
        Command::Keys { target } => metadata::keys(&target),
    };
    ExitCode::from(outcome.unwrap_or_else(|error| {
        error.sources().skip(1).for_each(|source| tracing::info!("caused by: {:?}", source.to_string()));
        complain(&error.to_string())
    }))
}

fn exit_code(verdict: Verdict) -> u8 {
    match verdict {
        Verdict::Pass => 0,
        Verdict::Fail => BROKEN,
        Verdict::Error => UNDECIDED,
    }
}

fn completions(shell: clap_complete::Shell) -> String {
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut Cli::command(), "samlspec", &mut script);
    String::from_utf8_lossy(&script).into_owned()
}

impl Choice {
    fn resolve(&self) -> suite::Choice {
        let selection = Selection {
            ids: self.case.clone(),
            tags: self.tag.clone(),
            requirements: self.requirement.clone(),
            excluded: self.exclude.clone(),
            policy: self.standard.policy(),
        };
        suite::Choice { features: self.features.clone(), vendors: self.vendor.clone(), selection }
    }
}

impl Standard {
    fn policy(&self) -> Policy {
        Policy { strict: self.strict, profiles: self.profile.iter().copied().collect(), ..Policy::default() }
    }

    /// The options that repeat this choice on a command line.
    fn flags(&self) -> Vec<String> {
        suite::policy_flags(self.policy())
    }
}
