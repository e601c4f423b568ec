//! Fetching partners' metadata. Each URL has a task of its own, and a request waits only for what it needs.

use std::sync::{Arc, Mutex};
use std::time::Duration;

use jiff::Timestamp;
use tokio::time::Instant;

use super::origin::{Loaded, TIMEOUT};
use super::roster::Provenance;
use super::{Registry, Settings};
use crate::base::clock::{self, Clock};
use crate::base::{Diagnostic, lock};
use crate::mock::overrides::Override;
use crate::saml::artifact::Artifact;

/// How soon a fetch that failed is tried again, unless a login needs it.
const RETRY: Duration = Duration::from_secs(1);
/// How long after its start a fetch holds up those who can do without it.
const BRIEFLY: Duration = Duration::from_secs(2);
/// The same for an unknown sender, who may be the partner behind a URL that has never answered.
const ON_THE_CHANCE: Duration = Duration::from_secs(10);

/// The partner that a request needs.
#[derive(Debug)]
pub(crate) enum Wanted {
    /// None in particular: it lists them.
    All,
    /// The first, or the only one.
    Any,
    /// By its entity ID or its name.
    Named(String),
    IssuerOf(Artifact),
}

/// A metadata URL that is to be fetched. One that has been is replaced by the next.
#[derive(Debug)]
pub(super) struct Fetch<S> {
    settings: S,
    pub(super) provenance: Provenance,
    /// The entity that it served last time.
    served: Option<String>,
    progress: Mutex<Progress>,
}

#[derive(Debug)]
struct Progress {
    /// It is due at this time of the mock's clock, or after `delay` of real time, since that clock may stand still.
    due: Timestamp,
    since: Instant,
    delay: Duration,
    /// When the attempt that is under way began.
    started: Option<Instant>,
    problem: Option<String>,
    /// How long the last attempt took to fail. No shorter wait for the next is worth while.
    took: Duration,
}

impl Wanted {
    fn is(&self, entity_id: Option<&str>, name: Option<&str>) -> bool {
        match self {
            Self::All | Self::Any => true,
            Self::Named(wanted) => [entity_id, name].contains(&Some(wanted)),
            Self::IssuerOf(artifact) => entity_id.is_some_and(|own| artifact.is_from(own)),
        }
    }
}

impl<S: Settings> Fetch<S> {
    /// The fetch that follows the `last`, or with none the first, which is due at once.
    pub(super) fn new(settings: S, provenance: Provenance, last: Option<&Loaded>) -> Arc<Self> {
        let due = last.and_then(|last| last.due).unwrap_or(Timestamp::MIN);
        let delay = due.duration_since(clock::now()).try_into().unwrap_or_default();
        let progress =
            Progress { due, since: Instant::now(), delay, started: None, problem: None, took: Duration::ZERO };
        let served = last.map(|last| last.entity.entity_id.clone());
        Arc::new(Self { settings, provenance, served, progress: Mutex::new(progress) })
    }

    pub(super) fn is_for(&self, entity_id: &str) -> bool {
        self.entity_id() == Some(entity_id)
    }

    /// Unknown until the URL has answered, unless the settings say.
    fn entity_id(&self) -> Option<&str> {
        self.served.as_deref().or(self.settings.origin().entity_id.map(str::trim))
    }

    fn may_bring(&self, wanted: &Wanted) -> bool {
        self.entity_id().is_none() || wanted.is(self.entity_id(), self.settings.name())
    }

    fn has_failed(&self) -> bool {
        lock(&self.progress).problem.is_some()
    }

    /// Until when a request waits for the attempt under way. `is_known` says that it has a usable partner already.
    fn worth_waiting(&self, wanted: &Wanted, is_known: bool) -> Option<Instant> {
        let Progress { started, took, .. } = *lock(&self.progress);
        let entity_id = self.entity_id();
        let patience = match (wanted.is(entity_id, self.settings.name()), is_known) {
            (true, false) => TIMEOUT + BRIEFLY,
            (true, true) if took < BRIEFLY => BRIEFLY,
            (false, false) if took < ON_THE_CHANCE && entity_id.is_none() => ON_THE_CHANCE,
            _ => return None,
        };
        Some(started? + patience)
    }

    fn problem(&self) -> Option<String> {
        let progress = lock(&self.progress);
        let url = self.settings.origin().url()?;
        let is_late = progress.started.is_some_and(|started| started.elapsed() >= BRIEFLY);
        progress.problem.clone().or_else(|| is_late.then(|| format!("{url} has not answered yet")))
    }
}

impl<S: Settings> Registry<S> {
    /// Fetches the metadata that is due, waits briefly, and returns the failures.
    pub(crate) async fn catch_up(self: &Arc<Self>) -> Vec<String> {
        self.wait_for(|| Some(Wanted::All)).await;
        self.problems()
    }

    /// Why metadata cannot be fetched. The earlier copy, if there is one, stays in use.
    pub(crate) fn problems(&self) -> Vec<String> {
        self.fetches().iter().filter_map(|fetch| fetch.problem()).collect()
    }

    /// Starts the fetches that are due, and waits for those that may bring the partner that is wanted.
    pub(crate) async fn wait_for(self: &Arc<Self>, wanted: impl FnOnce() -> Option<Wanted>) {
        let mut running = self.fetches();
        running.retain(|fetch| self.start_if_due(fetch, false) || fetch.has_failed());
        let Some(wanted) = (!running.is_empty()).then(wanted).flatten() else { return };
        // The partner may have come up a moment after the last attempt.
        let is_needed = |fetch: &Fetch<S>| fetch.has_failed() && fetch.may_bring(&wanted) && !self.knows(&wanted);
        running.retain(|fetch| self.start_if_due(fetch, is_needed(fetch)));
        loop {
            let (fetched, is_known) = (self.fetched.notified(), self.knows(&wanted));
            let deadline = running.iter().filter_map(|fetch| fetch.worth_waiting(&wanted, is_known)).max();
            let Some(deadline) = deadline else { return };
            if tokio::time::timeout_at(deadline, fetched).await.is_err() {
                return;
            }
        }
    }

    fn knows(&self, wanted: &Wanted) -> bool {
        matches!(wanted, Wanted::All)
            || self.all().iter().any(|own| wanted.is(Some(&own.entity.entity_id), own.settings.name()))
    }

    fn fetches(&self) -> Vec<Arc<Fetch<S>>> {
        lock(&self.roster).fetches.clone()
    }

    /// Returns whether it is under way.
    fn start_if_due(self: &Arc<Self>, fetch: &Arc<Fetch<S>>, is_needed: bool) -> bool {
        let mut progress = lock(&fetch.progress);
        let is_due = is_needed || progress.due <= clock::now() || progress.since.elapsed() >= progress.delay;
        if progress.started.is_none() && is_due {
            progress.started = Some(Instant::now());
            tokio::spawn(Clock::current().scope(self.clone().attempt(fetch.clone())));
        }
        progress.started.is_some()
    }

    async fn attempt(self: Arc<Self>, fetch: Arc<Fetch<S>>) {
        let problem = self.renew(fetch.clone()).await.err().map(|cause| cause.to_string());
        let mut progress = lock(&fetch.progress);
        let took = progress.started.map_or(Duration::ZERO, |started| started.elapsed());
        *progress = Progress { due: Timestamp::MAX, since: Instant::now(), delay: RETRY, started: None, problem, took };
        self.fetched.notify_waiters();
    }

    async fn renew(self: &Arc<Self>, fetch: Arc<Fetch<S>>) -> Result<(), Diagnostic> {
        let file = self.file.as_ref().filter(|_| fetch.provenance.entry().is_some());
        let loaded = fetch.settings.origin().load(S::ROLE, file).await?;
        self.change(move |registry, roster| {
            // The partner may have been removed or replaced meanwhile.
            if roster.fetches.extract_if(.., |other| Arc::ptr_eq(other, &fetch)).count() == 0 {
                return Ok(());
            }
            let name = loaded.entity.entity_id.clone();
            let holder = roster.position(&name).map(|at| roster.partners[at].provenance);
            match (fetch.provenance.entry(), holder) {
                // Somebody has registered it before its URL answered, and that is the later word.
                (Some(index), Some(Provenance::Added)) => {
                    roster.overrides.push(Override { name, digest: registry.configured[index].digest.clone() });
                }
                _ => drop(roster.register(fetch.settings.clone(), loaded, fetch.provenance)?),
            }
            Ok(())
        })
        .await
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::mock::Product;
    use crate::mock::idp::Idp;

    #[test]
    fn a_wait_is_skipped_only_if_the_last_attempt_took_longer_to_fail() {
        let waits = |took| {
            let fetch = Fetch::new(<Idp as Product>::Partner::default(), Provenance::Fetched(0), None);
            lock(&fetch.progress).started = Some(Instant::now());
            lock(&fetch.progress).took = Duration::from_secs(took);
            [(Wanted::Any, false), (Wanted::Named("urn:unknown".into()), false), (Wanted::All, true)]
                .map(|(wanted, is_known)| fetch.worth_waiting(&wanted, is_known).is_some())
        };
        assert_eq!([0, 3, 60].map(waits), [[true, true, true], [true, true, false], [true, false, false]]);
    }
}
