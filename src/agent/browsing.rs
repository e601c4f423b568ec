//! One navigation in a real browser, reported in the same form as the HTTP client's.

use std::sync::Arc;
use std::time::Duration;

use tokio::task;
use url::Url;

use super::browser::{Outcome, RealBrowser, Route, Session, Slot, Visit, cookies, pages};
use super::browser_error::BrowserError;
use super::client::AgentError;
use super::exchange::Exchange;
use super::form::MESSAGE_FIELDS;
use super::gesture::Interaction;
use super::moves::Move;
use super::navigation::{End, MAX_HOPS, Navigation, add_to_trail};
use super::page::check_total;
use super::scope::without_query;
use super::{Agent, Hop};
use crate::base::lock;
use crate::saml::binding::{Fields, HttpMessage};

/// A reserved name, which only our proxy knows.
const OTHER_SITE: &str = "samlspec.test";
/// Added to the time-out of one request, for a whole move. An endless script blocks the driver too.
const GRACE_PERIOD: Duration = Duration::from_secs(60);

impl Agent {
    /// The real browser's settings and dialogs, for a step that needs one.
    pub(crate) fn real(&mut self) -> Result<&mut RealBrowser, AgentError> {
        self.real.as_mut().ok_or(AgentError::Unfit("needs a real browser: run with --browser"))
    }

    /// `None` if the page lacks what the move needs, or if the browser ends on a built-in page such as a new tab.
    pub(crate) async fn drive(&mut self, action: Move<'_>) -> Result<Option<Navigation>, AgentError> {
        let real = self.real()?.clone();
        if let Move::Request(request, _) = action {
            if !self.scope.allows(&request.url) {
                return Err(AgentError::OutOfScope { url: without_query(&request.url) });
            }
            if !can_be_sent(request) {
                return Err(AgentError::Unfit("a browser would not send this form byte for byte: run without one"));
            }
        }
        let mut slot = real.browsers.lend(&real).await?;
        let timeout = GRACE_PERIOD + self.client.timeout * 2;
        let outcome = tokio::time::timeout(timeout, Box::pin(self.make_move(&mut slot, &real, action))).await;
        self.finish_move(slot, outcome.unwrap_or(Err(BrowserError::Frozen(timeout)))).await
    }

    /// Gives the browser back, and says where it has come to if it has moved.
    pub(super) async fn finish_move(
        &mut self,
        mut slot: Slot,
        has_moved: Result<bool, BrowserError>,
    ) -> Result<Option<Navigation>, AgentError> {
        let has_moved = match has_moved {
            Ok(has_moved) => has_moved,
            Err(cause) => {
                slot.session.close().await;
                return Err(cause.into());
            }
        };
        self.storage.cookies = lock(&slot.session.proxy.traffic).cookies.clone();
        self.real()?.dialogs.append(&mut slot.session.dialogs);
        (slot.user, slot.task) = (Arc::downgrade(&self.real()?.identity), task::try_id());
        slot.fingerprint = cookies::fingerprint(&self.storage.cookies);
        let navigation = if has_moved { self.navigation(&slot.session) } else { Ok(None) };
        lock(&self.real()?.browsers.idle).push(slot);
        if let Some(outcome) = navigation.as_ref().map(Option::as_ref).transpose() {
            add_to_trail(outcome);
        }
        navigation
    }

    pub(crate) fn runs_scripts(&self) -> bool {
        self.real.as_ref().is_some_and(|real| real.scripts)
    }

    /// The page a few seconds later, if this browser runs scripts and the page has any.
    pub(crate) async fn wait_on(&mut self, navigation: &Navigation) -> Result<Option<Navigation>, AgentError> {
        let may_change = navigation.end == End::Page && navigation.page().has_element("script");
        if may_change && self.runs_scripts() { Box::pin(self.drive(Move::Wait)).await } else { Ok(None) }
    }

    /// Has cookies with no SameSite attribute count as Lax from now on.
    pub(crate) fn age_cookies(&mut self) {
        cookies::age(&mut self.storage.cookies, &self.scope.sites);
    }

    /// A move that has to end on a page of the target's.
    pub(super) async fn drive_to_page(&mut self, action: Move<'_>) -> Result<Navigation, AgentError> {
        Box::pin(self.drive(action)).await?.ok_or(BrowserError::OwnPage.into())
    }

    /// Says whether the move could be made.
    async fn make_move(&self, slot: &mut Slot, real: &RealBrowser, action: Move<'_>) -> Result<bool, BrowserError> {
        if !slot.was_used_by(real) || slot.fingerprint != cookies::fingerprint(&self.storage.cookies) {
            slot.session.wipe(&self.storage.cookies, &self.scope.sites).await?;
        }
        let session = &mut slot.session;
        let (client, scope, authorization) = (self.client.clone(), self.scope.clone(), self.authorization.clone());
        lock(&session.proxy.traffic).route = Some(Route { client, scope, authorization });
        session.begin();
        let is_on = |url: &Url| session.showing.as_ref().is_some_and(|visit| visit.request.url == *url);
        match action {
            Move::Request(request, from) => self.send(session, real, request, from).await?,
            Move::Gesture(gesture, page) => match &gesture.interaction {
                Some(interaction) if is_on(page) => session.interact(interaction).await?,
                _ => self.send(session, real, &gesture.request, Some(page)).await?,
            },
            Move::Act(action, patience) => {
                if !session.act(action, patience).await? {
                    return Ok(false);
                }
            }
            Move::Continue => session.submit_message().await?,
            Move::Back | Move::Reload => {
                let webdriver = &session.webdriver;
                if matches!(action, Move::Back) { webdriver.back().await } else { webdriver.refresh().await }?;
                session.settle(false).await?;
            }
            Move::Wait => session.settle(false).await?,
            Move::OpenTab => return session.open_tab().await.map(|()| true),
            Move::CloseTab => return session.close_tab().await.map(|()| true),
        }
        if !real.scripts {
            return Ok(true);
        }
        // A form with a message may wait for a click.
        for _ in 0..MAX_HOPS {
            let Some(visit) = session.showing.clone().filter(|visit| visit.outcome == Outcome::Answered) else { break };
            let Some(form) = session.rendered(&visit, &session.view).automatic_form() else { break };
            session.submit(&form.controls, form.buttons().next()).await?;
            session.settle(false).await?;
            if session.is_showing(&visit) {
                break;
            }
        }
        Ok(true)
    }

    async fn send(
        &self,
        session: &mut Session,
        real: &RealBrowser,
        request: &HttpMessage,
        from: Option<&Url>,
    ) -> Result<(), BrowserError> {
        if from.is_none() && request.form.is_none() {
            return session.open(&request.url).await;
        }
        let mut from = from.unwrap_or(&request.url).clone();
        if real.cross_site && !self.scope.allows(&from) {
            from.set_host(Some(OTHER_SITE))?;
        }
        session.show(vec![pages::sender(&from, request)]).await?;
        if session.showing.as_ref().is_some_and(|visit| visit.outcome == Outcome::Own) {
            session.submit_message().await?;
        }
        Ok(())
    }

    /// Builds the navigation from the proxy's record, and logs it.
    fn navigation(&mut self, session: &Session) -> Result<Option<Navigation>, AgentError> {
        let (mut visits, mut withheld) = {
            let mut traffic = lock(&session.proxy.traffic);
            (traffic.visits[traffic.first..].to_vec(), std::mem::take(&mut traffic.withheld))
        };
        // Requests after the displayed page were for its frames.
        let shown = visits.iter().position(|visit| session.is_showing(visit));
        for framed in visits.drain(shown.map_or(0, |position| position + 1)..) {
            if let Outcome::Withheld(end) = &framed.outcome {
                withheld.push((framed.request.clone(), end.clone()));
            }
        }
        self.log.extend(visits.iter().filter_map(|visit| visit.exchange()));
        let answered = visits.iter().filter(|visit| visit.outcome == Outcome::Answered);
        self.hops.iter_mut().for_each(|hops| hops.extend(answered.clone().map(|visit| visit.hop())));
        self.log.extend(withheld.iter().map(|(request, end)| Exchange::unsent(request, end)));
        let Some(last) = session.showing.as_ref().filter(|visit| visit.outcome != Outcome::Own) else {
            return Ok(None);
        };
        visits.retain(|visit| matches!(visit.outcome, Outcome::Answered | Outcome::BadRedirect(_)));
        if visits.is_empty() {
            visits.push(last.clone());
        }
        let request = visits.last().map_or(&last.request, |visit| &visit.request).clone();
        let mut pages: Vec<_> = visits.iter().map(|visit| visit.page.clone()).collect();
        let (end, unsent) = match &last.outcome {
            Outcome::Failed(error) => return Err(error.clone()),
            Outcome::Withheld(end) => (end.clone(), Some(last.request.clone())),
            Outcome::BadRedirect(address) => (End::Elsewhere(address.clone()), None),
            Outcome::Answered | Outcome::Own => {
                if let Some(status) = lock(&session.proxy.traffic).throttled
                    && session.runs_scripts(&last.page)
                {
                    return Err(AgentError::Incomplete { url: without_query(&last.page.url), status: status.as_u16() });
                }
                pages.pop();
                pages.push(session.rendered(last, &session.view).checked()?);
                check_total(&pages)?;
                // A SAML message counts even if a frame or a script sent it.
                let message = withheld.into_iter().find(|(request, _)| request.decode().is_ok());
                message.map_or((End::Page, None), |(request, end)| (end, Some(request)))
            }
        };
        Ok(Some(Navigation::new(pages, end, request, unsent)))
    }
}

impl Session {
    async fn interact(&mut self, interaction: &Interaction) -> Result<(), BrowserError> {
        match interaction {
            Interaction::Form { controls, button } => self.submit(controls, button.as_deref()).await?,
            Interaction::Link(words) => self.follow(words).await?,
        }
        self.settle(false).await
    }
}

impl Visit {
    fn hop(&self) -> Hop {
        let time = jiff::Timestamp::now() - self.asked.elapsed();
        Hop { time, request: self.request.clone(), page: self.page.clone() }
    }

    fn exchange(&self) -> Option<Exchange> {
        let exchange = match &self.outcome {
            Outcome::Own => return None,
            Outcome::Withheld(end) => Exchange::unsent(&self.request, end),
            Outcome::Failed(error) => Exchange::answered(&self.request, Err(error), self.asked),
            Outcome::Answered | Outcome::BadRedirect(_) => {
                Exchange::answered(&self.request, Ok(&self.page), self.asked)
            }
        };
        Some(Exchange { time: Some(self.asked..self.answered), ..exchange })
    }
}

/// A browser re-encodes a form and turns each line break into CR LF, which is harmless only in base64.
fn can_be_sent(request: &HttpMessage) -> bool {
    request.form.as_ref().is_none_or(|body| {
        let fields = Fields::parse(body).decoded();
        let survives = |(name, value): &(String, String)| {
            MESSAGE_FIELDS.contains(&&**name) || !value.replace("\r\n", "").contains(['\r', '\n', '\0'])
        };
        fields.iter().all(survives) && HttpMessage::post(request.url.clone(), &fields) == *request
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_form_that_a_browser_would_change_is_not_given_to_one() {
        let url = Url::parse("http://app.test/acs").unwrap();
        let can = |body: &str| can_be_sent(&HttpMessage { url: url.clone(), form: Some(body.to_owned()) });
        assert!(can("SAMLResponse=YQ%3D%3D%0A&RelayState=a+b"));
        for body in ["SAMLResponse=YQ%3d%3d", "RelayState=a%20b", "RelayState=a%0Ab", "RelayState=%FF"] {
            assert!(!can(body), "{body}");
        }
    }
}
