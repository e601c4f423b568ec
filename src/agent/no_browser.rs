//! Stands for real browsers in a build without them. None can be started, so a step that needs one is skipped.

use std::sync::{Arc, Mutex};

use super::Agent;
use super::browser_choice::BrowserChoice;
use super::browser_error::BrowserError;
use super::call::Recorded;
use super::client::AgentError;
use super::moves::Move;
use super::navigation::Navigation;

#[derive(Debug)]
pub(crate) enum Browsers {}

#[derive(Debug, Clone)]
pub(crate) struct RealBrowser {
    pub(crate) scripts: bool,
    pub(crate) cross_site: bool,
    pub(crate) dialogs: Vec<String>,
}

impl Browsers {
    pub(crate) async fn start(_: BrowserChoice) -> Result<Arc<Self>, BrowserError> {
        Err(BrowserError::NotBuilt)
    }

    pub(crate) fn jobs(&self) -> usize {
        match *self {}
    }

    pub(crate) fn record(&self) -> Arc<Mutex<Vec<Recorded>>> {
        match *self {}
    }

    pub(crate) async fn close(&self) {}

    pub(crate) async fn screenshot(&self) -> Option<Vec<u8>> {
        None
    }

    pub(crate) async fn last_screenshot(&self) -> Option<Vec<u8>> {
        None
    }
}

impl RealBrowser {
    pub(super) fn new(browsers: Arc<Browsers>) -> Self {
        match *browsers {}
    }

    pub(super) fn forget(&mut self) {}
}

impl Agent {
    pub(crate) fn real(&mut self) -> Result<&mut RealBrowser, AgentError> {
        Err(AgentError::Unfit("needs a real browser, and samlspec was built without the cargo feature `browsers`"))
    }

    pub(crate) fn runs_scripts(&self) -> bool {
        false
    }

    pub(crate) fn age_cookies(&mut self) {}

    pub(crate) async fn wait_on(&mut self, _: &Navigation) -> Result<Option<Navigation>, AgentError> {
        Ok(None)
    }

    pub(crate) async fn drive(&mut self, _: Move<'_>) -> Result<Option<Navigation>, AgentError> {
        self.real().map(|_| None)
    }

    pub(super) async fn drive_to_page(&mut self, _: Move<'_>) -> Result<Navigation, AgentError> {
        Err(BrowserError::NotBuilt.into())
    }

    pub(crate) async fn hand_to_person(&mut self, _: &Navigation) -> Result<Navigation, AgentError> {
        Err(BrowserError::NotBuilt.into())
    }

    pub(crate) async fn watch(&mut self) -> Result<Option<Navigation>, AgentError> {
        Err(BrowserError::NotBuilt.into())
    }
}
