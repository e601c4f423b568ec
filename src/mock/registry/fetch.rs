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
use crate::saml::artifact::Artifact;

/// How soon a fetch that failed is tried again.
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
    /// The last attempt took long and then failed, so the next is not worth a wait.
    hangs: bool,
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
        let progress = Progress { due, since: Instant::now(), delay, started: None, problem: None, hangs: false };
        let served = last.map(|last| last.entity.entity_id.clone());
        Arc::new(Self { settings, provenance, served, progress: Mutex::new(progress) })
    }

    pub(super) fn has_served(&self, entity_id: &str) -> bool {
        self.served.as_deref() == Some(entity_id)
    }

    /// Until when a request waits for the attempt under way. `is_known` says that it has a usable partner already.
    fn worth_waiting(&self, wanted: &Wanted, is_known: bool) -> Option<Instant> {
        let Progress { started, hangs, .. } = *lock(&self.progress);
        let entity_id = self.served.as_deref().or(self.settings.origin().entity_id.map(str::trim));
        let patience = match (wanted.is(entity_id, self.settings.name()), is_known) {
            (true, false) => TIMEOUT + BRIEFLY,
            (true, true) if !hangs => BRIEFLY,
            (false, false) if !hangs && entity_id.is_none() => ON_THE_CHANCE,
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
        let running: Vec<_> = self.fetches().into_iter().filter(|fetch| self.start_if_due(fetch)).collect();
        let Some(wanted) = (!running.is_empty()).then(wanted).flatten() else { return };
        loop {
            let fetched = self.fetched.notified();
            let is_known = matches!(wanted, Wanted::All)
                || self.all().iter().any(|own| wanted.is(Some(&own.entity.entity_id), own.settings.name()));
            let deadline = running.iter().filter_map(|fetch| fetch.worth_waiting(&wanted, is_known)).max();
            let Some(deadline) = deadline else { return };
            if tokio::time::timeout_at(deadline, fetched).await.is_err() {
                return;
            }
        }
    }

    fn fetches(&self) -> Vec<Arc<Fetch<S>>> {
        lock(&self.roster).fetches.clone()
    }

    /// Returns whether it is under way.
    fn start_if_due(self: &Arc<Self>, fetch: &Arc<Fetch<S>>) -> bool {
        let mut progress = lock(&fetch.progress);
        if progress.started.is_none() && (progress.due <= clock::now() || progress.since.elapsed() >= progress.delay) {
            progress.started = Some(Instant::now());
            tokio::spawn(Clock::current().scope(self.clone().attempt(fetch.clone())));
        }
        progress.started.is_some()
    }

    async fn attempt(self: Arc<Self>, fetch: Arc<Fetch<S>>) {
        let problem = self.renew(fetch.clone()).await.err().map(|cause| cause.to_string());
        let mut progress = lock(&fetch.progress);
        let hangs = progress.started.is_some_and(|started| started.elapsed() >= BRIEFLY);
        *progress =
            Progress { due: Timestamp::MAX, since: Instant::now(), delay: RETRY, started: None, problem, hangs };
        self.fetched.notify_waiters();
    }

    async fn renew(self: &Arc<Self>, fetch: Arc<Fetch<S>>) -> Result<(), Diagnostic> {
        let file = self.file.as_ref().filter(|_| fetch.provenance.entry().is_some());
        let loaded = fetch.settings.origin().load(S::ROLE, file).await?;
        self.change(move |_, roster| {
            // The partner may have been removed or replaced meanwhile.
            if roster.fetches.extract_if(.., |other| Arc::ptr_eq(other, &fetch)).count() > 0 {
                roster.register(fetch.settings.clone(), loaded, fetch.provenance)?;
            }
            Ok(())
        })
        .await
    }
}
