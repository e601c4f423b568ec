//! `samlspec run`.

use std::path::PathBuf;
use std::sync::Arc;
use std::time::{Duration, Instant};

use clap::Args;
use clap::builder::{PossibleValuesParser, TypedValueParser};
use futures::StreamExt;

use super::browser::BrowserArguments;
use super::gate::Gate;
use super::output::show;
use super::progress::Display;
use super::reports::conclude;
use super::serve::start_model;
use super::{Choice, quoted, vendor};
use crate::base::Diagnostic;
use crate::catalogue::PathDepth;
use crate::faults::Defects;
use crate::outcome::Case;
use crate::packs::{self, Policy};
use crate::peer::ProfileIdp;
use crate::report::plan::{self, Plan};
use crate::report::shards::Shard;
use crate::report::{self, Report};
use crate::runner::{self, Options, Product, Progress};
use crate::saml::metadata::Role;
use crate::steps;
use crate::target_file::TargetFile;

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
    /// How many cases run side by side [default: 4; 2 with --browser; 1 with --webdriver, [[users]] or [library]; at an IdP, one for each account]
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
    gate: Gate,
    /// Run only this part of the cases, such as 1/4
    #[arg(long, value_name = "I/N")]
    shard: Option<Shard>,
    /// Send the target at most this many requests a second
    #[arg(long, value_name = "N", value_parser = interval, requires = "target")]
    rate: Option<Duration>,
}

pub(super) fn run(arguments: &Arguments, verbose: bool) -> Result<u8, Diagnostic> {
    if let Some(folder) = &arguments.report {
        report::prepare(folder)?;
    }
    let products = arguments.products()?;
    for profile in arguments.choice.policy().profiles.iter() {
        if let Some(role) = products.first().map(Product::role)
            && !products.iter().any(|product| profile.concerns(product.role()))
        {
            return Err(format!("the target is an {role}, and the profile {profile} is not for that role").into());
        }
    }
    ProfileIdp::of(arguments.policy().profiles)?;
    let file = match &products[..] {
        [Product::Configured(file)] => Some(&**file),
        _ => None,
    };
    let folders: Vec<_> =
        file.iter().flat_map(|file| file.features.iter().map(|folder| file.source.resolve(folder))).collect();
    let mut all = arguments.choice.load(&folders, if let [only] = &products[..] { Some(only.role()) } else { None })?;
    if arguments.choice.vendor.is_empty() {
        super::profile::note_untested(arguments.choice.policy().profiles, &all);
    }
    let mut cases = arguments.choice.among(&all)?;
    let paths = arguments.choice.selection().paths(arguments.paths, &all)?;
    for list in [&mut all, &mut cases] {
        list.retain(|case| products.iter().any(|product| product.role() == case.role));
    }
    if cases.is_empty() {
        return Err("none of the chosen cases is for a product in this role".into());
    }
    // `[expect]` cases run whatever the filters are: a target that has lost a feature would otherwise only skip.
    let is_expected = |case: &&Arc<Case>| file.zip(case.expectation).is_some_and(|(file, own)| file.expect.states(own));
    let is_missing = |case: &&Arc<Case>| {
        !cases.iter().any(|chosen| chosen.id == case.id)
            && !arguments.choice.exclude.iter().any(|start| case.id.starts_with(start))
    };
    let expected: Vec<_> = all.iter().filter(is_expected).filter(is_missing).cloned().collect();
    cases.extend(expected);
    let baseline = arguments.gate.baseline(file)?;
    // One baseline serves the runs with vendors and those without.
    let mut listable = all.clone();
    if baseline.is_some() {
        listable.extend(vendor::all_cases()?);
        if !arguments.choice.vendor.is_empty() {
            listable.extend(steps::load(&folders, arguments.policy().profiles)?);
        }
        listable.retain(|case| products.iter().any(|product| product.role() == case.role));
    }
    let mut report = arguments.plan(&all, &mut cases);
    if arguments.report.is_some() {
        arguments.record_plans(&products, &all, &mut report)?;
    }
    let clock = Instant::now();
    let bar = Display::new(cases.len(), "cases");

    let mut options = Options {
        browsers: None,
        paths,
        for_vendors: !arguments.choice.vendor.is_empty(),
        policy: arguments.policy(),
        jobs: arguments.jobs.map(usize::from),
        progress: Some(bar.listener()),
    };
    let runtime = tokio::runtime::Runtime::new()?;
    let _model = file.map(|file| start_model(&runtime, file)).transpose()?;
    arguments.browser.choice().iter().for_each(|_| bar.show(Progress::Phase("starting the browser")));
    let runs = runtime.block_on(arguments.browser.with(async |browsers, interrupt| {
        options.browsers = browsers;
        let run = async |product: Product| {
            let own: Vec<_> = cases.iter().filter(|case| case.role == product.role()).cloned().collect();
            // A shard with no case still shows that the controls hold.
            if own.is_empty() && !cases.is_empty() {
                return None;
            }
            Some(runner::run(product, &own, &options, interrupt.clone()).await)
        };
        // The built-in products share nothing, but real browsers are few.
        let at_once = if options.browsers.is_some() { 1 } else { 2 };
        let runs = futures::stream::iter(products).map(run).buffered(at_once).filter_map(std::future::ready);
        runs.collect::<Vec<_>>().await
    }));
    bar.finish();
    runs?.into_iter().for_each(|run| report.add(run));
    report.seconds = clock.elapsed().as_secs_f64();
    report.plans.retain(|plan| report.targets.iter().any(|target| target.role == plan.role));
    let notes = arguments.gate.apply(&mut report, baseline, &listable.iter().map(|case| &*case.id).collect::<Vec<_>>());

    let code = conclude(&report, arguments.report.as_deref(), verbose)?;
    show(&notes)?;
    Ok(code)
}

impl Arguments {
    /// A report with no results yet. Of the chosen `cases`, only this shard's are left.
    fn plan(&self, all: &[Arc<Case>], cases: &mut Vec<Arc<Case>>) -> Report {
        let (policy, browser) = (self.policy(), self.browser.choice());
        let left_out =
            all.iter().filter(|case| !case.is_outside(policy) && !cases.iter().any(|chosen| Arc::ptr_eq(chosen, case)));
        Report {
            browser: browser.as_ref().map(|choice| choice.brand.to_string()),
            webdriver: browser.and_then(|choice| choice.public_webdriver()),
            filters: self.choice.filters(),
            paths: Some(self.paths.unwrap_or(PathDepth::Single).to_string()),
            left_out: left_out.map(|case| case.id.clone()).collect(),
            shard: self.shard.as_ref().map(|shard| shard.deal(cases)),
            ..Report::begin(policy, self.command())
        }
    }

    /// Before the run, while the packs are as the cases were read from them.
    fn record_plans(&self, products: &[Product], all: &[Arc<Case>], report: &mut Report) -> Result<(), Diagnostic> {
        let built_in = all.iter().filter_map(|case| case.compatibility()).filter(|vendor| vendor.folder.is_none());
        let vendors = (!self.choice.vendor.is_empty()).then(|| built_in.map(|vendor| vendor.name.clone()).collect());
        for product in products {
            report.plans.push(Plan::of(product.role(), self.policy(), vendors.as_ref())?.record);
        }
        report.packs = plan::own_packs(self.policy().profiles)?;
        Ok(())
    }

    fn policy(&self) -> Policy {
        Policy { gate: self.gated_on, ..self.choice.policy() }
    }

    fn products(&self) -> Result<Vec<Product>, Diagnostic> {
        if let Some(path) = &self.target {
            return Ok(vec![Product::Configured(Box::new(TargetFile::read(path)?.paced(self.rate)))]);
        }
        let defects = Defects::named(&self.defect)?;
        let roles = [Role::Sp, Role::Idp].into_iter().filter(|role| defects.concern(*role));
        Ok(roles.map(|role| Product::BuiltIn(role, defects.clone())).collect())
    }

    /// This command without its choice of cases.
    fn command(&self) -> String {
        let mut words = vec!["samlspec run".to_owned()];
        words.extend(self.target.as_deref().map(quoted));
        words.extend(self.choice.features.iter().map(|folder| format!("--features {}", quoted(folder))));
        words.extend(self.defect.iter().map(|name| format!("--defect {name}")));
        words.extend(self.choice.vendor.iter().map(|name| format!("--vendor {}", quoted(name.as_ref()))));
        words.extend(self.browser.flags());
        words.extend(self.choice.standard.flags());
        words.extend((self.gated_on != packs::Gate::Both).then(|| format!("--gate {}", self.gated_on)));
        words.join(" ")
    }
}

/// The time between two requests at this rate.
pub(super) fn interval(rate: &str) -> Result<Duration, &'static str> {
    let rate = rate.parse::<f64>().ok().filter(|rate| (0.01..=1e6).contains(rate));
    rate.map(|rate| Duration::from_secs_f64(1.0 / rate)).ok_or("give a number of requests a second, of 0.01 or more")
}
