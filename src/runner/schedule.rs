//! Running cases side by side, with control logins between them, until each result has settled.

use std::collections::BTreeSet;
use std::sync::Arc;
use std::time::{Duration, Instant};

use tokio::task::JoinSet;

use super::attempt::{Attempt, attempt, describe_panic};
use super::controls::{ControlFailure, Controls};
use super::ledger::{Ledger, Standing};
use super::paths::Plan;
use crate::agent::{Browsers, trail};
use crate::catalogue::PathSelection;
use crate::outcome::{Branch, Case, Outcome, Run};
use crate::packs::Policy;
use crate::steps::{Paths, World};

/// Any lock-out that lasts longer than this is noticed by a control login.
const CONTROL_INTERVAL: Duration = Duration::from_secs(1);
/// A slow target gets no more than one control login for this many attempts.
const ATTEMPTS_PER_CONTROL: usize = 5;
/// Between control logins at a target that is recovering.
const FIRST_PAUSE: Duration = Duration::from_millis(25);
const LONGEST_PAUSE: Duration = Duration::from_secs(1);
/// After this many cases have each waited out the time-out, no more are started: the rest could take hours.
const MAX_STALLS: usize = 8;
/// Keeps two cores busy without swamping a development server.
const JOBS: usize = 4;

#[derive(Clone, Default)]
pub(crate) struct Options {
    pub(crate) policy: Policy,
    pub(crate) paths: PathSelection,
    /// The run asks about vendors. The built-in SP then requires no attribute, since no name is common to them.
    pub(crate) for_vendors: bool,
    pub(crate) jobs: Option<usize>,
    pub(crate) browsers: Option<Arc<Browsers>>,
    pub(crate) progress: Option<Arc<dyn Fn(Progress) + Send + Sync>>,
}

/// What a run is doing.
#[derive(Debug, Clone, Copy)]
pub(crate) enum Progress {
    Phase(&'static str),
    /// There are this many more cases than was known, or fewer.
    CasesAdded(isize),
    CaseFinished,
}

struct Runner<'a, S> {
    controls: S,
    run: &'a mut Run,
    options: &'a Options,
    ledger: Ledger,
    logins: Logins,
    /// The cases that have waited out the time-out.
    stalls: BTreeSet<String>,
}

/// Decides when the next control login is due.
struct Logins {
    last: Instant,
    count: usize,
    attempts: usize,
    /// The attempts that wait for the next one.
    pending: usize,
    failures: usize,
    /// How many have worked since the last failure.
    streak: usize,
}

impl Options {
    pub(super) fn jobs_for(&self, controls: &impl Controls) -> usize {
        // A harness takes one line at a time, and a case that ends its process would disturb any other.
        if controls.fixture().target.file.library.is_some() {
            return 1;
        }
        let usual = self.browsers.as_ref().map_or(JOBS, |browsers| browsers.jobs());
        self.jobs.unwrap_or(usual.min(controls.lanes()))
    }

    pub(crate) fn report(&self, progress: Progress) {
        if let Some(listener) = &self.progress {
            listener(progress);
        }
    }
}

/// Stores each result in `run` as it comes, so that an interrupted run keeps them.
pub(super) async fn run_cases<S: Controls>(
    opening: impl Future<Output = Result<S, ControlFailure>>,
    run: &mut Run,
    options: &Options,
) -> Result<(), ControlFailure> {
    options.report(Progress::Phase("controls"));
    let (controls, trail) = trail::record(opening).await;
    let controls = controls?;
    let probes = controls.fixture().probes.clone();
    run.target.controls = controls.notes();
    let plan = Plan::add_paths(run, options, &controls.world(None).branches());
    let ledger = Ledger::new(probes.clone(), run.results.len(), trail.requests, options.policy.strict);
    let logins = Logins { last: Instant::now(), count: 0, attempts: 0, pending: 0, failures: 0, streak: 0 };
    let mut runner = Runner { controls, run, options, ledger, logins, stalls: BTreeSet::new() };
    let outcome = runner.settle().await;
    let Runner { controls, run, ledger, .. } = runner;
    for (index, result) in ledger.results() {
        if let Some(name) = result.case.snapshot()
            && result.outcome != Outcome::Error
        {
            run.target.snapshots.insert(name.to_owned(), result.snapshot.clone());
        }
        run.results[index] = result;
    }
    run.target.controls = controls.notes();
    plan.conclude(run);
    if probes.is_unsteady() && outcome.is_ok() {
        run.target.controls.push("the target did not always answer alike, so more cases were repeated".to_owned());
    }
    outcome
}

impl<S: Controls> Runner<'_, S> {
    async fn settle(&mut self) -> Result<(), ControlFailure> {
        let (mut phase, mut ended_with_control, mut has_learnt_again) = ("running cases", false, false);
        while self.stalls.len() < MAX_STALLS {
            if self.controls.fixture().probes.is_unsteady() && !has_learnt_again {
                has_learnt_again = true;
                self.control_login().await?;
                if self.controls.learn_again().await? {
                    self.ledger.void_all();
                }
            }
            let wanted = self.ledger.wanted();
            if wanted.is_empty() && ended_with_control {
                return Ok(());
            }
            ended_with_control = wanted.is_empty();
            if wanted.is_empty() {
                self.control_login().await?;
            } else {
                self.run_once(&wanted, phase).await?;
                phase = "repeating cases";
            }
        }
        self.control_login().await?;
        let file = &self.controls.fixture().target.file;
        Err(ControlFailure::new(format!(
            "{} cases each waited for the time-out of {:?} and got no verdict, so the rest were not run. \
             Raise `{}.timeout`, or leave them out with --exclude: {}",
            self.stalls.len(),
            file.timeout(),
            if file.library.is_some() { "library" } else { "http" },
            self.stalls.iter().cloned().collect::<Vec<_>>().join(", ")
        )))
    }

    /// Makes one attempt at each of these cases.
    async fn run_once(&mut self, cases: &[usize], phase: &'static str) -> Result<(), ControlFailure> {
        let jobs = self.options.jobs_for(&self.controls);
        // A `@serial` case changes what all cases share, so it runs alone, after the others.
        // Those that read the other cases' responses come last of all.
        let turn =
            |case: &Case| if case.path.has(Branch::OtherResponses) { 2 } else { usize::from(case.has_tag("serial")) };
        let [parallel, serial, last] = [0, 1, 2].map(|own| {
            cases.iter().copied().filter(|index| turn(&self.run.results[*index].case) == own).collect::<Vec<_>>()
        });
        // Repeats make an answer familiar. One control login runs before them and one among them, so that a single
        // lock-out cannot cover an attempt and its repeat, and be learnt as the target's normal refusal.
        let mut needs_control = cases.iter().any(|index| self.ledger.has_run(*index));
        if needs_control && self.logins.pending > 0 {
            self.control_login().await?;
        }
        for (cases, jobs) in [(parallel, jobs), (serial, 1), (last, JOBS)] {
            let (mut waiting, mut running) = (cases.into_iter(), JoinSet::new());
            loop {
                self.options.report(Progress::Phase(phase));
                let free = if self.stalls.len() < MAX_STALLS { jobs - running.len() } else { 0 };
                for index in waiting.by_ref().take(free) {
                    let (case, failures) = (self.run.results[index].case.clone(), self.logins.failures);
                    let mut world = self.controls.world(Some(case.clone()));
                    world.context().is_patient = self.ledger.has_run(index);
                    running.spawn(async move { (index, failures, attempt(world, case).await) });
                }
                if jobs > 1 && !running.is_empty() && std::mem::take(&mut needs_control) {
                    self.control_login().await?;
                }
                let Some(finished) = running.join_next().await else { break };
                let (index, failures, attempt) = finished.map_err(|error| match error.try_into_panic() {
                    Ok(panic) => ControlFailure::new(describe_panic(&*panic)),
                    Err(error) => ControlFailure::new(error),
                })?;
                let standing = if failures == self.logins.failures { Standing::Pending } else { Standing::Void };
                if attempt.trail.has_ended_harness {
                    self.ledger.settle_pending(false);
                    self.logins.note(false);
                }
                self.record(index, attempt, standing);
                if self.logins.is_due() || (self.logins.pending > 0 && std::mem::take(&mut needs_control)) {
                    self.control_login().await?;
                }
            }
        }
        Ok(())
    }

    fn record(&mut self, index: usize, attempt: Attempt, standing: Standing) {
        let Attempt { result, trail, .. } = &attempt;
        tracing::info!("{}: {}, after {} requests", result.case.id, result.outcome, trail.requests);
        if !self.ledger.has_run(index) {
            self.run.results[index] = result.clone();
            self.options.report(if result.is_off_path { Progress::CasesAdded(-1) } else { Progress::CaseFinished });
        }
        self.stalls.extend(attempt.stalled.then(|| result.case.id.clone()));
        self.logins.attempts += usize::from(trail.requests > 0);
        self.logins.pending += usize::from(attempt.needs_control && standing == Standing::Pending);
        self.ledger.record(index, attempt, standing);
    }

    /// A failure voids the attempts since the last control login, and the target gets time to recover.
    async fn control_login(&mut self) -> Result<(), ControlFailure> {
        self.options.report(Progress::Phase("control login"));
        let (start, mut pause) = (Instant::now(), FIRST_PAUSE);
        let recovery = self.controls.fixture().target.file.recovery();
        loop {
            let (outcome, trail) = trail::record(self.controls.control_login()).await;
            tracing::info!("a control login has {}", if outcome.is_ok() { "worked" } else { "failed" });
            self.ledger.record_login(&trail, outcome.is_ok());
            self.logins.note(outcome.is_ok());
            let Err(failure) = outcome else { return Ok(()) };
            if start.elapsed() >= recovery {
                return Err(failure.after(recovery));
            }
            tokio::time::sleep(pause).await;
            pause = LONGEST_PAUSE.min(pause * 2);
        }
    }
}

impl Logins {
    /// After a failure control logins come more often, so that the next failure voids few attempts.
    fn is_due(&self) -> bool {
        let is_time =
            self.last.elapsed() >= CONTROL_INTERVAL && (self.count + 1) * ATTEMPTS_PER_CONTROL <= self.attempts;
        self.pending > 0 && (is_time || (self.failures > 0 && self.pending > self.streak))
    }

    fn note(&mut self, worked: bool) {
        (self.last, self.pending) = (Instant::now(), 0);
        self.count += 1;
        self.failures += usize::from(!worked);
        self.streak = if worked { self.streak + 1 } else { 0 };
    }
}
