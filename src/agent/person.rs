//! A visible browser that a person drives.

use std::sync::Arc;
use std::time::{Duration, Instant};

use super::Agent;
use super::browser::{Browsers, Outcome, RealBrowser, Session};
use super::browser_choice::BrowserChoice;
use super::browser_error::BrowserError;
use super::call::Recorded;
use super::client::AgentError;
use super::moves::{Move, PERSONS_PATIENCE};
use super::navigation::{End, Navigation};
use crate::base::lock;

const POLL_INTERVAL: Duration = Duration::from_millis(200);

impl Agent {
    /// Shows the last page to a person, and waits until they have come to our mock.
    pub(crate) async fn hand_to_person(&mut self, navigation: &Navigation) -> Result<Navigation, AgentError> {
        let usual = self.real.as_ref().map(|real| real.browsers.choice.clone());
        let browsers = Browsers::start(BrowserChoice { is_visible: true, ..usual.unwrap_or_default() }).await?;
        let own = self.real.replace(RealBrowser::new(browsers.clone()));
        let outcome = Box::pin(self.wait_for_person(navigation)).await;
        self.real = own;
        browsers.close().await;
        outcome
    }

    async fn wait_for_person(&mut self, login_page: &Navigation) -> Result<Navigation, AgentError> {
        let (start, mut reached) = (Instant::now(), self.drive(Move::Request(&login_page.request, None)).await?);
        while start.elapsed() < PERSONS_PATIENCE {
            match reached {
                Some(navigation) if navigation.end != End::Page => return Ok(navigation),
                _ => reached = self.watch().await?,
            }
        }
        Err(BrowserError::NobodyCame(PERSONS_PATIENCE).into())
    }

    /// Leaves the browser to the person for a moment. Gives the navigation if that has left the target's pages.
    pub(crate) async fn watch(&mut self) -> Result<Option<Navigation>, AgentError> {
        let real = self.real()?.clone();
        let mut slot = real.browsers.lend(&real).await?;
        let has_left = slot.session.watch().await;
        self.finish_move(slot, has_left).await
    }
}

impl Session {
    async fn watch(&mut self) -> Result<bool, BrowserError> {
        tokio::time::sleep(POLL_INTERVAL).await;
        if self.webdriver.windows().await.is_ok_and(|open| !open.is_empty()) {
            let last = lock(&self.proxy.traffic).forget_all_but_last_visit();
            let is_new =
                last.is_some_and(|last| matches!(last.outcome, Outcome::Withheld(_)) && !self.is_showing(&last));
            return if is_new { self.settle(false).await.map(|()| true) } else { Ok(false) };
        }
        Err(BrowserError::Closed)
    }
}

impl Browsers {
    /// Has the first browser keep each request and its answer in the list that this gives.
    pub(crate) fn record(&self) -> Arc<std::sync::Mutex<Vec<Recorded>>> {
        let recording = Arc::<std::sync::Mutex<_>>::default();
        for slot in &*lock(&self.idle) {
            lock(&slot.session.proxy.traffic).recording = Some(recording.clone());
        }
        recording
    }
}
