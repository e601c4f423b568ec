//! The user agent: an HTTP client that acts as a browser without scripts, or a real browser.
//! Both keep a log of their requests.

#[cfg(feature = "browsers")]
mod browser;
#[cfg(not(feature = "browsers"))]
#[path = "no_browser.rs"]
mod browser;
mod browser_choice;
mod browser_error;
#[cfg(feature = "browsers")]
mod browsing;
mod call;
mod client;
mod cookies;
mod exchange;
mod fingerprint;
mod form;
mod gesture;
mod markup;
mod moves;
mod navigation;
mod pace;
mod page;
#[cfg(feature = "browsers")]
mod person;
mod redirects;
mod scope;
mod scripting;
pub(crate) mod trail;

use std::collections::BTreeMap;
use std::sync::Arc;

use cookie_store::CookieStore;
use reqwest::StatusCode;
use reqwest::header::HeaderMap;
use url::Url;

use crate::saml::binding::HttpMessage;
pub(crate) use markup::parse as parse_html;

pub(crate) use browser::Browsers;
pub(crate) use browser_choice::{Brand, BrowserChoice};
pub(crate) use call::{Call, Recorded};
use client::authorization_for;
pub(crate) use client::{AgentError, Client, Settings};
pub(crate) use exchange::{Caller, Exchange, HarnessAnswer, SessionProbe, Shown, Unsent};
pub(crate) use fingerprint::Fingerprint;
pub(crate) use form::{Control, Form};
pub(crate) use gesture::{Action, Gesture};
pub(crate) use markup::Excess;
pub(crate) use moves::{Move, PERSONS_PATIENCE};
pub(crate) use navigation::{End, Halt, Navigation};
use navigation::{MAX_HOPS, add_to_trail};
pub(crate) use page::Page;
pub(crate) use scope::{Scope, without_query};

/// One browser: what it stores, and the log of what it has done.
#[derive(Debug, Clone)]
pub(crate) struct Agent {
    client: Client,
    scope: Arc<Scope>,
    pub(crate) storage: Storage,
    pub(crate) log: Vec<Exchange>,
    /// Set this to `Some` to collect each answered request in full.
    pub(crate) hops: Option<Vec<Hop>>,
    /// The `Authorization` header for one site, once that has asked for it.
    pub(crate) authorization: Option<(url::Origin, String)>,
    /// Makes the navigations, if the run has real browsers. Calls that no browser makes stay with `client`.
    real: Option<browser::RealBrowser>,
}

/// What a browser keeps from one page to the next.
#[derive(Debug, Clone, Default)]
pub(crate) struct Storage {
    pub(crate) cookies: CookieStore,
    /// What steps have captured, as an application's scripts would.
    pub(crate) values: BTreeMap<String, String>,
}

/// A request and its answer as they were, secrets and all.
#[derive(Debug, Clone)]
pub(crate) struct Hop {
    pub(crate) time: jiff::Timestamp,
    pub(crate) request: HttpMessage,
    pub(crate) page: Page,
}

impl Agent {
    pub(crate) fn new(client: Client, scope: Arc<Scope>, browsers: Option<Arc<Browsers>>) -> Self {
        let real = browsers.map(browser::RealBrowser::new);
        Self { client, scope, storage: Storage::default(), log: Vec::new(), hops: None, authorization: None, real }
    }

    /// Starts again as a new browser, with no cookies or storage.
    pub(crate) fn forget(&mut self) {
        self.storage = Storage::default();
        self.real.iter_mut().for_each(browser::RealBrowser::forget);
    }

    /// Goes on as the same browser, by another agent's client and in its scope.
    pub(crate) fn move_to(&mut self, other: Self) {
        (self.client, self.scope) = (other.client, other.scope);
    }

    /// Opens an address, as when it is typed in.
    pub(crate) async fn open(&mut self, url: &Url) -> Result<Navigation, AgentError> {
        self.navigate(HttpMessage::get(url.clone()), None).await
    }

    /// Makes a request from the page `from`, then follows redirects and forms that submit themselves.
    pub(crate) async fn navigate(
        &mut self,
        request: HttpMessage,
        from: Option<&Url>,
    ) -> Result<Navigation, AgentError> {
        match self.real {
            Some(_) => self.drive_to_page(Move::Request(&request, from)).await,
            None => self.navigate_with(request, from, &HeaderMap::new()).await,
        }
    }

    /// The same for a form or a link on `page`, which a real browser really fills in or clicks.
    pub(crate) async fn perform(&mut self, gesture: Gesture, page: &Page) -> Result<Navigation, AgentError> {
        if self.real.is_none() {
            return self.navigate(gesture.request, Some(&page.url)).await;
        }
        // A script may send it to another address than the page names, so the outcome decides.
        let (navigation, url) = (self.drive_to_page(Move::Gesture(&gesture, &page.url)).await?, &gesture.request.url);
        match navigation.end {
            End::Elsewhere(_) if !self.scope.allows(url) => Err(AgentError::OutOfScope { url: without_query(url) }),
            _ => Ok(navigation),
        }
    }

    /// Navigates with the HTTP client, never a real browser. `headers` replace its own in every request.
    pub(crate) async fn navigate_with(
        &mut self,
        request: HttpMessage,
        from: Option<&Url>,
        headers: &HeaderMap,
    ) -> Result<Navigation, AgentError> {
        self.call_as_script(Call { headers: headers.clone(), ..Call::plain(request) }, from).await
    }

    async fn follow(&mut self, mut call: Call, from: Option<&Url>) -> Result<Navigation, AgentError> {
        let mut pages: Vec<Page> = Vec::new();
        let mut from = from.cloned();
        while pages.len() < MAX_HOPS {
            let page = self.fetch(call.clone(), from.as_ref()).await?;
            let keeps_method = matches!(page.status, StatusCode::TEMPORARY_REDIRECT | StatusCode::PERMANENT_REDIRECT);
            let next = match page.location() {
                Some(location) => {
                    let form = if keeps_method { call.request.form.clone() } else { None };
                    Some(page.url.join(&location).map(|url| HttpMessage { url, form }).map_err(|_| location))
                }
                None => {
                    from = Some(page.url.clone());
                    page.automatic_request().map(Ok)
                }
            };
            pages.push(page);
            page::check_total(&pages)?;
            let (end, unsent) = match next {
                None => (End::Page, None),
                Some(Err(address)) => (End::Elsewhere(address), None),
                Some(Ok(next)) => match self.scope.end_at(&next.url) {
                    Some(end) => (end, Some(next)),
                    None => {
                        call = call.redirected(next, keeps_method);
                        continue;
                    }
                },
            };
            self.log.extend(unsent.iter().map(|next| Exchange::unsent(next, &end)));
            return Ok(Navigation::new(pages, end, call.request, unsent));
        }
        Err(AgentError::TooManyHops { url: without_query(&call.request.url), limit: MAX_HOPS })
    }

    /// Follows a frame of `page` as a window of its own, unless it is out of scope.
    pub(crate) async fn load_frame(&mut self, url: Url, page: &Page) -> Result<Option<Navigation>, AgentError> {
        let next = HttpMessage::get(url);
        if self.scope.is_mock(&next.url) {
            self.log.push(Exchange::unsent(&next, &End::Mock));
            let request = HttpMessage::get(page.url.clone());
            return Ok(Some(Navigation::new(vec![page.clone()], End::Mock, request, Some(next))));
        }
        if !self.scope.allows(&next.url) {
            return Ok(None);
        }
        self.navigate_with(next, Some(&page.url), &HeaderMap::new()).await.map(Some)
    }

    /// Makes one request as a server would: with none of the browser's cookies, and following nothing.
    pub(crate) async fn call(&mut self, request: HttpMessage, headers: HeaderMap) -> Result<Navigation, AgentError> {
        let cookies = std::mem::take(&mut self.storage.cookies);
        let page = self.fetch(Call { headers, ..Call::plain(request.clone()) }, None).await;
        self.storage.cookies = cookies;
        if let Some(exchange) = self.log.last_mut() {
            exchange.caller = Caller::Samlspec;
        }
        let outcome = page.map(|page| Navigation::new(vec![page], End::Page, request, None));
        add_to_trail(outcome.as_ref());
        outcome
    }

    /// Makes one request with the browser's cookies.
    pub(crate) async fn fetch(&mut self, mut call: Call, from: Option<&Url>) -> Result<Page, AgentError> {
        if !self.scope.allows(&call.request.url) {
            return Err(AgentError::OutOfScope { url: without_query(&call.request.url) });
        }
        call.headers.extend(authorization_for(self.authorization.as_ref(), &call.request.url));
        let (time, asked) = (jiff::Timestamp::now(), std::time::Instant::now());
        let client = self.client.for_site(&self.scope, &call.request.url);
        let outcome = Box::pin(client.send(&call, from, &mut self.storage.cookies)).await;
        if let (Some(hops), Ok(page)) = (&mut self.hops, &outcome) {
            hops.push(Hop { time, request: call.request.clone(), page: page.clone() });
        }
        let method = exchange::verb_of(call.method.as_str());
        self.log.push(Exchange { method, ..Exchange::answered(&call.request, outcome.as_ref(), asked) });
        outcome
    }
}
