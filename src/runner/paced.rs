//! Cases that somebody else takes through their steps, one at a time, with steps of their own between ours.

use std::sync::Arc;

use tokio::sync::mpsc::{UnboundedReceiver, UnboundedSender, unbounded_channel};
use tokio::sync::{Semaphore, oneshot};
use tokio::task::JoinSet;

use super::attempt::{Attempt, Pace, attempt_at};
use super::controls::{ControlFailure, Controls};
use super::schedule::Options;
use crate::agent::Storage;
use crate::outcome::{Case, CaseResult, Outcome, Stop};
use crate::steps::{CaseContext, World};

/// The target's end, to which cases come.
pub(crate) struct Desk {
    jobs: UnboundedReceiver<Job>,
    opened: oneshot::Sender<()>,
}

/// The callers' end.
#[derive(Debug, Clone)]
pub(crate) struct Caller(UnboundedSender<Job>);

/// A case under way. It is ended when this is dropped.
#[derive(Debug)]
pub(crate) struct PacedCase {
    go: UnboundedSender<()>,
    events: UnboundedReceiver<Event>,
    steps_left: usize,
    pub(crate) state: State,
}

/// What the caller's own steps can see of a case.
#[derive(Debug, Default)]
pub(crate) struct State {
    pub(crate) user: Option<String>,
    pub(crate) storage: Option<Storage>,
}

enum Job {
    Run(Arc<Case>, Pacer),
    Close,
}

struct Pacer {
    go: UnboundedReceiver<()>,
    events: UnboundedSender<Event>,
}

enum Event {
    StepDone(Box<State>),
    Ended(Box<CaseResult>),
}

/// The receiver learns when the opening controls have passed.
pub(crate) fn desk() -> (Desk, Caller, oneshot::Receiver<()>) {
    let ((caller, jobs), (opened, is_open)) = (unbounded_channel(), oneshot::channel());
    (Desk { jobs, opened }, Caller(caller), is_open)
}

impl Desk {
    pub(super) async fn serve(mut self, controls: impl Controls, options: &Options) -> Result<(), ControlFailure> {
        let (turns, controls) = (Arc::new(Semaphore::new(options.jobs_for(&controls))), Arc::new(controls));
        let (_, mut running) = (self.opened.send(()), JoinSet::new());
        while let Some(Job::Run(case, pacer)) = self.jobs.recv().await {
            let (turns, controls, events) = (turns.clone(), controls.clone(), pacer.events.clone());
            running.spawn(async move {
                let _turn = turns.acquire().await;
                let _ = events.send(Event::Ended(Box::new(confirmed(&*controls, case, pacer).await)));
            });
        }
        Ok(())
    }
}

/// The caller's steps cannot be repeated, so the one attempt waits for a late session as a repeat would.
async fn confirmed(controls: &impl Controls, case: Arc<Case>, pacer: Pacer) -> CaseResult {
    let (mut world, fixture) = (controls.world(Some(case.clone())), controls.fixture());
    world.context().is_patient = true;
    let Attempt { mut result, needs_control, .. } = attempt_at(world, case, pacer).await;
    if needs_control && result.outcome == Outcome::Pass {
        match controls.control_login().await {
            Ok(()) => fixture.probes.vouch(),
            Err(failure) => {
                fixture.probes.doubt();
                result.outcome = Outcome::Error;
                result.detail =
                    format!("a valid login no longer works, so a refusal shows nothing: {}", failure.diagnosis);
            }
        }
    }
    result.mask(&fixture.target.file.secrets);
    result
}

impl Pace for Pacer {
    async fn before_step(&mut self) -> Result<(), Stop> {
        self.go.recv().await.ok_or(Stop::error("the scenario has ended"))
    }

    fn after_step(&mut self, context: &mut CaseContext) {
        let user = context.users.as_ref().map(|[user, _]| user.clone());
        let storage = context.driver.pages().map(|pages| pages.agent.storage.clone());
        let _ = self.events.send(Event::StepDone(Box::new(State { user, storage })));
    }
}

impl Caller {
    pub(crate) fn begin(&self, case: Case) -> PacedCase {
        let ((go, wait), (report, events)) = (unbounded_channel(), unbounded_channel());
        let steps_left = case.steps.len();
        // A closed desk drops the job, which the first step then reports.
        let _ = self.0.send(Job::Run(Arc::new(case), Pacer { go: wait, events: report }));
        PacedCase { go, events, steps_left, state: State::default() }
    }

    pub(crate) fn close(&self) {
        let _ = self.0.send(Job::Close);
    }
}

impl PacedCase {
    /// Runs the next step. After the last one it waits for the result, and anything but a pass is an error.
    pub(crate) async fn step(&mut self) -> Result<(), String> {
        let _ = self.go.send(());
        self.steps_left = self.steps_left.saturating_sub(1);
        loop {
            match self.events.recv().await.ok_or("no verdict: the target has been stopped")? {
                Event::StepDone(state) => self.state = *state,
                Event::Ended(result) if result.outcome == Outcome::Pass => return Ok(()),
                Event::Ended(result) => return Err(describe(&result)),
            }
            if self.steps_left > 0 {
                return Ok(());
            }
        }
    }
}

fn describe(CaseResult { outcome, expected, detail, change, .. }: &CaseResult) -> String {
    match expected {
        Some(expected) => {
            let sent: String = change.iter().map(|line| format!("\nsent      {line}")).collect();
            format!("expected  {expected}\nhappened  {detail}{sent}")
        }
        None if *outcome == Outcome::Skip => format!("this cannot be tested at this target: {detail}"),
        None => format!("no verdict: {detail}"),
    }
}
