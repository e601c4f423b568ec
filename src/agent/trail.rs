//! The responses that one attempt at a case has received, in all its browsers.
//!
//! The record is task-local, since a case opens further browsers in many places and none may be missed.

use std::cell::RefCell;

use super::fingerprint::Fingerprint;

tokio::task_local! {
    static TRAIL: RefCell<Trail>;
}

/// The evidence for a result.
#[derive(Debug, Clone, Default)]
pub(crate) struct Trail {
    pub(crate) answers: Vec<Fingerprint>,
    pub(crate) requests: usize,
    /// How many of the requests were repeated checks of the session page.
    pub(crate) second_looks: usize,
    /// The result rests on seeing no session, which a transient failure would cause with the very same pages.
    pub(crate) ambiguous: bool,
    /// It may or may not have found a kept session, so another route shows nothing of the target.
    pub(crate) reuses_session: bool,
    /// It is a race, which a steady target may win once and lose the next time.
    pub(crate) is_race: bool,
    /// It has ended the harness's process, so no control can show any more that this one took valid logins.
    pub(crate) has_ended_harness: bool,
    /// The probes of the target that it relied on being negative.
    pub(crate) denials: Vec<String>,
}

/// Runs `work` with a new trail. Its requests count for the enclosing trail too.
pub(crate) async fn record<T>(work: impl Future<Output = T>) -> (T, Trail) {
    let work = Box::pin(work);
    let (outcome, trail) = TRAIL.scope(RefCell::default(), async { (work.await, TRAIL.with(RefCell::take)) }).await;
    update(|outer| {
        outer.requests += trail.requests;
        outer.second_looks += trail.second_looks;
        outer.has_ended_harness |= trail.has_ended_harness;
    });
    (outcome, trail)
}

/// Does nothing where no trail is recorded.
pub(crate) fn update(change: impl FnOnce(&mut Trail)) {
    let _ = TRAIL.try_with(|trail| change(&mut trail.borrow_mut()));
}

/// Notes what followed the answer with this route, since one route can stand for a login and for a refusal.
pub(crate) fn note(route: &str, sequel: &str) {
    update(|trail| trail.answers.push(Fingerprint { route: format!("{route}: {sequel}"), ..Fingerprint::default() }));
}
