//! Real browsers, by WebDriver.
//!
//! Each sends everything through its own proxy in this process. The proxy enforces the scope, records every
//! status and header, serves the pages that send our messages, and intercepts the target's messages.

pub(super) mod cookies;
mod dom;
mod driver;
pub(super) mod pages;
mod proxy;
mod session;
mod traffic;
mod view;

use std::sync::{Arc, Mutex, Weak};
use std::time::Duration;

use tokio::task;

use super::browser_choice::BrowserChoice;
use super::browser_error::BrowserError;
use crate::base::lock;

pub(crate) use session::Session;
pub(crate) use traffic::{Outcome, Route, Visit};

/// A first start of Firefox on two busy cores takes 20 seconds, and a grid may have a queue.
const START_TIMEOUT: Duration = Duration::from_secs(120);

/// The pool of a run's browsers. Starting one takes seconds, so each is wiped and reused.
#[derive(Debug)]
pub(crate) struct Browsers {
    pub(crate) choice: BrowserChoice,
    pub(super) idle: Mutex<Vec<Slot>>,
    /// Busy ones too, so that an interrupt closes them all.
    started: Mutex<Vec<fantoccini::Client>>,
}

/// An agent's handle on the pool, with its browser settings.
#[derive(Debug, Clone)]
pub(crate) struct RealBrowser {
    pub(super) browsers: Arc<Browsers>,
    /// Compared by address. A browser that another identity used last is wiped first.
    pub(super) identity: Arc<()>,
    pub(crate) scripts: bool,
    /// Send our messages from a site other than the target's, wherever our mock is.
    pub(crate) cross_site: bool,
    /// The texts of the dialogs that scripts have opened.
    pub(crate) dialogs: Vec<String>,
}

/// A pooled browser, and who used it last.
#[derive(Debug)]
pub(super) struct Slot {
    pub(super) session: Session,
    pub(super) user: Weak<()>,
    /// Each case is a task. Its agents take turns in one browser, so that a run needs only one for each job.
    pub(super) task: Option<task::Id>,
    /// Of the cookies after the last navigation.
    pub(super) fingerprint: Vec<String>,
}

impl Browsers {
    /// Starts the first browser, so that a missing one is reported before anything else starts.
    pub(crate) async fn start(choice: BrowserChoice) -> Result<Arc<Self>, BrowserError> {
        let browsers = Self { choice, idle: Mutex::default(), started: Mutex::default() };
        let slot = browsers.add(true).await?;
        lock(&browsers.idle).push(slot);
        Ok(Arc::new(browsers))
    }

    /// How many cases may run at once. A browser fills a core, and a running driver may allow only one session.
    pub(crate) fn jobs(&self) -> usize {
        if self.choice.webdriver.is_some() { 1 } else { 2 }
    }

    /// Ends the browsers, and the drivers that we started.
    pub(crate) async fn close(&self) {
        let closing = futures::future::join_all(lock(&self.started).drain(..).map(fantoccini::Client::close));
        let _ = tokio::time::timeout(session::CLOSE_TIMEOUT, closing).await;
        lock(&self.idle).clear();
    }

    /// A PNG of the calling case's browser, if it has used one.
    pub(crate) async fn screenshot(&self) -> Option<Vec<u8>> {
        self.picture(self.take(|slot| slot.task == task::try_id())?).await
    }

    /// A PNG of the browser that was used last.
    pub(crate) async fn last_screenshot(&self) -> Option<Vec<u8>> {
        let slot = lock(&self.idle).pop()?;
        self.picture(slot).await
    }

    async fn picture(&self, slot: Slot) -> Option<Vec<u8>> {
        let picture = tokio::time::timeout(START_TIMEOUT, slot.session.webdriver.screenshot()).await;
        lock(&self.idle).push(slot);
        picture.ok()?.ok()
    }

    /// The browser that `real` or its case used last, or else one that nobody needs, or else a new one.
    pub(super) async fn lend(&self, real: &RealBrowser) -> Result<Slot, BrowserError> {
        let slot = self
            .take(|slot| slot.was_used_by(real))
            .or_else(|| self.take(|slot| slot.task == task::try_id()))
            .or_else(|| self.take(|slot| slot.user.strong_count() == 0));
        match slot {
            Some(slot) if slot.session.scripts == real.scripts => return Ok(slot),
            Some(slot) => slot.session.close().await,
            None => {}
        }
        self.add(real.scripts).await
    }

    async fn add(&self, scripts: bool) -> Result<Slot, BrowserError> {
        let session = Session::start(&self.choice, scripts).await?;
        lock(&self.started).push(session.webdriver.clone());
        Ok(Slot { session, user: Weak::new(), task: None, fingerprint: Vec::new() })
    }

    fn take(&self, wanted: impl Fn(&Slot) -> bool) -> Option<Slot> {
        let mut idle = lock(&self.idle);
        idle.iter().position(wanted).map(|position| idle.remove(position))
    }
}

impl RealBrowser {
    pub(super) fn new(browsers: Arc<Browsers>) -> Self {
        Self { browsers, identity: Arc::default(), scripts: true, cross_site: false, dialogs: Vec::new() }
    }

    /// Has the browser wiped before it is next used.
    pub(super) fn forget(&mut self) {
        self.identity = Arc::default();
    }
}

impl Slot {
    pub(super) fn was_used_by(&self, real: &RealBrowser) -> bool {
        self.user.ptr_eq(&Arc::downgrade(&real.identity))
    }
}
