//! Running a case once.

use std::panic::AssertUnwindSafe;
use std::sync::Arc;
use std::time::{Duration, Instant};

use futures::FutureExt;

use super::normalize;
use crate::agent::trail::{self, Trail};
use crate::agent::{Caller, Exchange, SessionProbe};
use crate::outcome::{Basis, Case, CaseResult, Claim, Ending, Need, Outcome, Stop, grade};
use crate::saml::encrypted;
use crate::steps::{CaseContext, Paths, confirm_path, restore};
use crate::xml::{Document, KeyPair};

/// One run of a case.
#[derive(Debug, Clone)]
pub(super) struct Attempt {
    pub(super) result: CaseResult,
    pub(super) trail: Trail,
    /// The kind of evidence for its breach, if it found one.
    pub(super) basis: Option<Basis>,
    /// How many steps were completed.
    pub(super) steps: usize,
    /// It ended with an error after waiting out the time-out.
    pub(super) stalled: bool,
    /// Its result counts only if a control login shows that the target was accepting valid logins.
    pub(super) needs_control: bool,
}

/// What holds a case back between its steps. With `()` it runs straight through.
pub(super) trait Pace: Send {
    /// Waits until the next step may run.
    fn before_step(&mut self) -> impl Future<Output = Result<(), Stop>> + Send {
        std::future::ready(Ok(()))
    }

    fn after_step(&mut self, _context: &mut CaseContext) {}
}

impl Pace for () {}

/// The result of one run of the case, which nothing has confirmed.
pub(crate) async fn attempt_once<W: Paths>(world: W, case: Arc<Case>) -> CaseResult {
    attempt(world, case).await.result
}

/// Runs the case once. A panic gives the case the outcome `error`.
pub(super) async fn attempt<W: Paths>(world: W, case: Arc<Case>) -> Attempt {
    attempt_at(world, case, ()).await
}

pub(super) async fn attempt_at<W: Paths>(mut world: W, case: Arc<Case>, mut pace: impl Pace) -> Attempt {
    world.wait_for_turn(&case).await;
    let (start, policy) = (Instant::now(), world.context().policy);
    if let Some(missing) = case.expectation.filter(|expectation| !world.target().file.expect.states(*expectation)) {
        let reason = format!("the target file does not have {missing}");
        let result = CaseResult { outcome: Outcome::Skip, ..CaseResult::undecided(&case, case.level(policy), &reason) };
        let trail = Trail::default();
        return Attempt { result, trail, basis: None, steps: 0, stalled: false, needs_control: false };
    }
    let mut step_times = Vec::new();
    let ((stop, screenshot), trail) = trail::record(run_steps(&mut world, &case, &mut step_times, &mut pace)).await;
    let stop = stop.or_else(|| trail.has_ended_harness.then(|| Stop::error("the harness ended during the case")));
    let timeout = world.target().file.timeout();
    let path_taken = world.path_taken().without(&world.fixture().usual_path());
    let target = world.fixture().target.clone();
    let context = world.context();
    let request = context.draft.as_ref().map(|draft| draft.document.root());
    let recorded = |message| normalize::message(message, &target, request, start.elapsed());
    let basis = if let Some(Stop::Breach { basis, .. }) = &stop { Some(basis.clone()) } else { None };
    let graded = grade(&case, policy, Ending { stop, seen: &context.seen, advisory: context.advisory });
    let mut result = CaseResult {
        snapshot: case.snapshot().and(context.inbox.as_ref()).map(recorded),
        change: context.draft.as_ref().map(|draft| draft.change()).unwrap_or_default(),
        settings: std::mem::take(&mut context.settings),
        exchanges: context.exchanges(),
        duration: start.elapsed(),
        screenshot,
        step_times,
        path_taken,
        was_sent: context.answer.is_some() || context.misbehaved,
        ..graded
    };
    if case.steps.iter().any(|step| matches!(step.traits.claim, Some(Claim::Rules { .. }))) {
        add_plaintexts(&mut result.exchanges, &context.decryption_keys);
    }
    mark_failed_hop(&mut result.exchanges, result.outcome, basis.as_ref());
    let is_self_evident = match basis {
        Some(Basis::Rules(_) | Basis::Proof) => true,
        _ => result.outcome == Outcome::Pass && !context.rests_on_refusal && !case.impact.is_unsafe(),
    };
    Attempt {
        stalled: result.outcome == Outcome::Error && result.duration >= timeout.mul_f32(0.9),
        needs_control: trail.requests > 0 && !is_self_evident,
        steps: context.done.len(),
        result,
        trail,
        basis,
    }
}

/// Why the case ended early, if it did, and what a real browser showed then.
async fn run_steps<W: Paths>(
    world: &mut W,
    case: &Case,
    times: &mut Vec<Duration>,
    pace: &mut impl Pace,
) -> (Option<Stop>, Option<Vec<u8>>) {
    let steps = async {
        world.require_applicable(case)?;
        if case.traits().needs.contains(&Need::Pages) {
            world.context().pages()?;
        }
        if case.has_tag("browser") {
            world.context().agent()?.real()?;
        }
        Box::pin(confirm_path(world, case)).await?;
        for (index, step) in case.steps.iter().enumerate() {
            pace.before_step().await?;
            let start = Instant::now();
            let outcome = W::vocabulary().run(world, step).await;
            times.push(start.elapsed());
            let context = world.context();
            if let Some(shows) = context.shown.take().filter(|_| step.traits.claim.is_some())
                && let Some(last) = context.driver.log().last_mut()
            {
                last.session = Some(SessionProbe { step: index, shows });
            }
            outcome?;
            pace.after_step(context);
        }
        Ok(())
    };
    let mut stop = without_panic(steps).await.err();
    let browsers = world.context().driver.pages().and_then(|pages| pages.site.connection.browsers.clone());
    let screenshot = match (&stop, browsers) {
        (Some(Stop::Breach { .. } | Stop::Error(_)), Some(browsers)) => browsers.screenshot().await,
        _ => None,
    };
    // The case's own error came first, so it says more than a failure to restore.
    if case.has_tag("serial")
        && let Err(failure) = restore(world).await
        && !matches!(stop, Some(Stop::Error(_)))
    {
        stop = Some(failure);
    }
    let context = world.context();
    stop = stop.or_else(|| context.inbox.as_ref()?.hidden().map(Stop::Error));
    (stop.or_else(|| context.expect_an_answer().err()), screenshot)
}

async fn without_panic(steps: impl Future<Output = Result<(), Stop>>) -> Result<(), Stop> {
    AssertUnwindSafe(steps).catch_unwind().await.unwrap_or_else(|panic| Err(Stop::Error(describe_panic(&*panic))))
}

pub(super) fn describe_panic(panic: &(dyn std::any::Any + Send)) -> String {
    let message = panic.downcast_ref::<&str>().copied().or(panic.downcast_ref::<String>().map(String::as_str));
    format!("samlspec panicked, which is a bug of ours: {}", message.unwrap_or("with no message"))
}

/// Lets a reader without our keys check the last message from the target.
fn add_plaintexts(exchanges: &mut [Exchange], keys: &[KeyPair]) {
    if let Some(last) = exchanges.iter_mut().rfind(|exchange| exchange.targets_message().is_some()) {
        let document = last.targets_message().and_then(|xml| Document::parse(xml).ok());
        last.plaintexts = document.and_then(|document| encrypted::plaintexts(document, keys)).unwrap_or_default();
    }
}

/// Marks the exchange that got no usable answer, or else the one whose message decided the case.
fn mark_failed_hop(exchanges: &mut [Exchange], outcome: Outcome, basis: Option<&Basis>) {
    let last = |wanted: fn(&Exchange) -> bool| exchanges.iter().rposition(wanted);
    let unanswered = last(|exchange| exchange.is_unanswered() || exchange.has_failed_answer());
    let from_target = last(|exchange| {
        let is_call = exchange.caller == Caller::Target;
        if is_call || exchange.is_handed_over() { exchange.message.is_some() } else { exchange.reply.is_some() }
    });
    let to_target = last(|exchange| {
        exchange.caller != Caller::Target
            && !exchange.is_handed_over()
            && exchange.is_answered()
            && exchange.carries_message
    });
    let failed = match (outcome, basis) {
        (Outcome::Pass | Outcome::Skip, _) => return,
        (Outcome::Error, _) => unanswered.or(exchanges.len().checked_sub(1)),
        (_, Some(Basis::Crash)) => unanswered,
        (_, Some(Basis::Rules(_))) => from_target,
        _ => to_target.or(from_target),
    };
    if let Some(index) = failed {
        exchanges[index].failed = true;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[tokio::test]
    async fn a_panic_is_an_error_with_its_message() {
        let index = std::hint::black_box(3);
        let stop = without_panic(async { [Ok(())][index].clone() }).await.unwrap_err();
        assert!(matches!(&stop, Stop::Error(cause) if cause.contains("panicked") && cause.contains("the index is 3")));
    }
}
