//! What a run is asked to do, and doing it.

use std::path::PathBuf;
use std::sync::Arc;
use std::time::{Duration, Instant};

use futures::StreamExt;

use super::choice::{self, Choice};
use super::command::{browser_flags, policy_flags, quoted};
use super::comparison::Comparison;
use super::surroundings::{start_model, with_browsers};
use super::vendors;
use crate::agent::BrowserChoice;
use crate::base::Diagnostic;
use crate::base::source::Source;
use crate::catalogue::{PathDepth, PathSelection};
use crate::faults::Defects;
use crate::outcome::Case;
use crate::packs::{Gate, Policy};
use crate::peer::ProfileIdp;
use crate::report::baseline::Baseline;
use crate::report::plan::{self, Plan};
use crate::report::shards::Shard;
use crate::report::{self, Report};
use crate::runner::{self, Options, Product, Progress};
use crate::saml::metadata::Role;
use crate::steps;
use crate::target_file::TargetFile;

/// Where a run learns what to test.
#[derive(Debug, Clone)]
pub(crate) enum TargetSource {
    File(PathBuf),
    /// The text of a target file that is on no disk.
    Text(Source),
    /// Our own SP and IdP, with these defects.
    BuiltIn(Vec<String>),
}

#[derive(Debug, Clone)]
pub(crate) struct Request {
    pub(crate) target: TargetSource,
    pub(crate) choice: Choice,
    pub(crate) paths: Option<PathDepth>,
    pub(crate) jobs: Option<usize>,
    pub(crate) browser: Option<BrowserChoice>,
    pub(crate) comparison: Comparison,
    pub(crate) shard: Option<Shard>,
    /// The least time between two requests to the target.
    pub(crate) rate: Option<Duration>,
    /// Where the caller will write the report.
    pub(crate) folder: Option<PathBuf>,
}

/// A run whose files have all been read, and that has sent nothing yet.
pub(crate) struct Prepared {
    request: Request,
    products: Vec<Product>,
    cases: Vec<Arc<Case>>,
    paths: PathSelection,
    report: Report,
    baseline: Option<Baseline>,
    /// The cases that the baseline may name.
    listable: Vec<Arc<Case>>,
    /// What the user should know before it starts.
    pub(crate) notes: Vec<String>,
}

impl TargetSource {
    pub(crate) fn products(&self, rate: Option<Duration>) -> Result<Vec<Product>, Diagnostic> {
        let file = match self {
            Self::File(path) => TargetFile::read(path)?,
            Self::Text(source) => TargetFile::parse(source.clone())?,
            Self::BuiltIn(names) => {
                let defects = Defects::named(names)?;
                let roles = [Role::Sp, Role::Idp].into_iter().filter(|role| defects.concern(*role));
                return Ok(roles.map(|role| Product::BuiltIn(role, defects.clone())).collect());
            }
        };
        Ok(vec![Product::Configured(Box::new(file.paced(rate)))])
    }
}

impl Request {
    pub(crate) fn prepare(self) -> Result<Prepared, Diagnostic> {
        self.folder.as_deref().map(report::prepare).transpose()?;
        let (products, profiles) = (self.target.products(self.rate)?, self.policy().profiles);
        for profile in profiles.iter() {
            if let Some(role) = products.first().map(Product::role)
                && !products.iter().any(|product| profile.concerns(product.role()))
            {
                return Err(format!("the target is an {role}, and the profile {profile} is not for that role").into());
            }
        }
        ProfileIdp::of(profiles)?;
        let (file, selection) = (file_of(&products), &self.choice.selection);
        let folders: Vec<_> =
            file.iter().flat_map(|file| file.features.iter().map(|folder| file.source.resolve(folder))).collect();
        let mut all = self.choice.load(&folders, if let [only] = &products[..] { Some(only.role()) } else { None })?;
        let notes = if self.is_for_vendors() { Vec::new() } else { choice::untested(profiles, &all) };
        let (mut cases, paths) = (selection.apply(&all)?, selection.paths(self.paths, &all)?);
        let fits = |case: &Arc<Case>| products.iter().any(|product| product.role() == case.role);
        all.retain(fits);
        cases.retain(fits);
        if cases.is_empty() {
            return Err("none of the chosen cases is for a product in this role".into());
        }
        // `[expect]` cases run whatever the filters are: a target that has lost a feature would otherwise only skip.
        let is_expected =
            |case: &&Arc<Case>| file.zip(case.expectation).is_some_and(|(file, own)| file.expect.states(own));
        let is_missing = |case: &&Arc<Case>| {
            !cases.iter().any(|chosen| chosen.id == case.id)
                && !selection.excluded.iter().any(|start| case.id.starts_with(start))
        };
        let expected: Vec<_> = all.iter().filter(is_expected).filter(is_missing).cloned().collect();
        cases.extend(expected);
        // Nothing is beside a text, so no file that happens to be there may excuse its failures.
        let baseline = self.comparison.baseline(file.filter(|_| matches!(self.target, TargetSource::File(_))))?;
        // One baseline serves the runs with vendors and those without.
        let mut listable = all.clone();
        if baseline.is_some() {
            listable.extend(vendors::all_cases()?);
            if self.is_for_vendors() {
                listable.extend(steps::load(&folders, profiles)?);
            }
            listable.retain(fits);
        }
        let mut report = self.begin_report(&all, &mut cases);
        if self.folder.is_some() {
            self.record_plans(&products, &all, &mut report)?;
        }
        Ok(Prepared { request: self, products, cases, paths, report, baseline, listable, notes })
    }

    /// A report with no results yet. Of the chosen `cases`, only this shard's are left.
    fn begin_report(&self, all: &[Arc<Case>], cases: &mut Vec<Arc<Case>>) -> Report {
        let policy = self.policy();
        let left_out =
            all.iter().filter(|case| !case.is_outside(policy) && !cases.iter().any(|chosen| Arc::ptr_eq(chosen, case)));
        Report {
            browser: self.browser.as_ref().map(|choice| choice.brand.to_string()),
            webdriver: self.browser.as_ref().and_then(BrowserChoice::public_webdriver),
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
        let vendors = self.is_for_vendors().then(|| built_in.map(|vendor| vendor.name.clone()).collect());
        for product in products {
            report.plans.push(Plan::of(product.role(), self.policy(), vendors.as_ref())?.record);
        }
        report.packs = plan::own_packs(self.policy().profiles)?;
        Ok(())
    }

    fn policy(&self) -> Policy {
        self.choice.selection.policy
    }

    fn is_for_vendors(&self) -> bool {
        !self.choice.vendors.is_empty()
    }

    /// The command for this run, without its choice of cases.
    fn command(&self) -> String {
        let (path, defects) = match &self.target {
            TargetSource::File(path) | TargetSource::Text(Source { path, .. }) => (Some(&**path), &[][..]),
            TargetSource::BuiltIn(defects) => (None, &defects[..]),
        };
        let (mut words, policy) = (vec!["samlspec run".to_owned()], self.policy());
        words.extend(path.map(quoted));
        words.extend(self.choice.features.iter().map(|folder| format!("--features {}", quoted(folder))));
        words.extend(defects.iter().map(|name| format!("--defect {name}")));
        words.extend(self.choice.vendors.iter().map(|name| format!("--vendor {}", quoted(name.as_ref()))));
        words.extend(self.browser.iter().flat_map(browser_flags));
        words.extend(policy_flags(policy));
        words.extend((policy.gate != Gate::Both).then(|| format!("--gate {}", policy.gate)));
        words.join(" ")
    }
}

impl Prepared {
    pub(crate) fn count(&self) -> usize {
        self.cases.len()
    }

    /// Blocks until the run ends or `interrupt` comes. Gives the report, and notes on the files that it wrote.
    pub(crate) fn run(
        self,
        progress: Option<Arc<dyn Fn(Progress) + Send + Sync>>,
        interrupt: impl Future<Output = ()> + Send + 'static,
    ) -> Result<(Report, String), Diagnostic> {
        let Self { request, products, cases, paths, mut report, baseline, listable, .. } = self;
        let (for_vendors, policy, start) = (request.is_for_vendors(), request.policy(), Instant::now());
        let mut options = Options { browsers: None, paths, for_vendors, policy, jobs: request.jobs, progress };
        let runtime = tokio::runtime::Runtime::new()?;
        let _model = file_of(&products).map(|file| start_model(&runtime, file)).transpose()?;
        request.browser.iter().for_each(|_| options.report(Progress::Phase("starting the browser")));
        let runs = runtime.block_on(with_browsers(request.browser, interrupt, async |browsers, interrupt| {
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
        }))?;
        runs.into_iter().for_each(|run| report.add(run));
        report.seconds = start.elapsed().as_secs_f64();
        report.plans.retain(|plan| report.targets.iter().any(|target| target.role == plan.role));
        let ids: Vec<_> = listable.iter().map(|case| &*case.id).collect();
        let notes = request.comparison.apply(&mut report, baseline, &ids);
        Ok((report, notes))
    }
}

fn file_of(products: &[Product]) -> Option<&TargetFile> {
    match products {
        [Product::Configured(file)] => Some(file),
        _ => None,
    }
}
