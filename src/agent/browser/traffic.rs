//! How the proxy handles and records a browser's requests.

use std::collections::{HashMap, HashSet};
use std::net::IpAddr;
use std::sync::{Arc, Mutex};
use std::time::Instant;

use axum::body::{Body, Bytes, to_bytes};
use axum::http::header::{
    ACCEPT_ENCODING, CACHE_CONTROL, CONNECTION, CONTENT_DISPOSITION, CONTENT_LENGTH, CONTENT_TYPE, COOKIE, HOST,
    IF_MODIFIED_SINCE, IF_NONE_MATCH, LOCATION, ORIGIN, REFERER, TRANSFER_ENCODING, UPGRADE, UPGRADE_INSECURE_REQUESTS,
    WWW_AUTHENTICATE,
};
use axum::http::request::Parts;
use axum::http::{HeaderValue, Method, Request, StatusCode};
use axum::response::{IntoResponse, Response};
use cookie_store::CookieStore;
use url::Url;

use super::{cookies, pages};
use crate::agent::call::{Call, Recorded};
use crate::agent::client::{AgentError, Client, authorization_for};
use crate::agent::navigation::{End, MAX_HOPS};
use crate::agent::page::{Page, check_total};
use crate::agent::scope::{Scope, without_query};
use crate::base::{limits, lock};
use crate::saml::binding::HttpMessage;

/// The state of one browser's proxy.
#[derive(Debug, Default)]
pub(crate) struct Traffic {
    /// Without one, nothing is forwarded.
    pub(crate) route: Option<Route>,
    /// Our own pages, each of which is shown once.
    pub(super) own: HashMap<Url, Page>,
    /// The machine that fetched the first of them. No other is served.
    peer: Option<IpAddr>,
    /// The pages that the browser has asked for since it was last wiped.
    pub(crate) visits: Vec<Arc<Visit>>,
    /// The index in `visits` at which the current navigation starts.
    pub(crate) first: usize,
    /// Requests of frames and scripts that were not forwarded.
    pub(crate) withheld: Vec<(HttpMessage, End)>,
    /// The status with which a rate limiter or an overloaded target has answered a script's request.
    pub(crate) throttled: Option<StatusCode>,
    /// The origins that may have left something in the browser.
    pub(super) touched: HashSet<url::Origin>,
    pub(crate) cookies: CookieStore,
    /// How often the browser was wiped, so that a late answer to its last user is dropped.
    pub(super) wipes: usize,
    /// Counters: each request in flight holds a clone of one of these.
    pages_in_flight: Arc<()>,
    resources_in_flight: Arc<()>,
    pub(super) last_answer: Option<Instant>,
    pub(crate) recording: Option<Arc<Mutex<Vec<Recorded>>>>,
}

/// How and where requests are forwarded.
#[derive(Debug, Clone)]
pub(crate) struct Route {
    pub(crate) client: Client,
    pub(crate) scope: Arc<Scope>,
    pub(crate) authorization: Option<(url::Origin, String)>,
}

/// A request for a page, and what came of it.
#[derive(Debug)]
pub(crate) struct Visit {
    pub(crate) request: HttpMessage,
    pub(super) had_cookies: bool,
    /// The target's answer, or else the page that we showed in its place.
    pub(crate) page: Page,
    pub(crate) outcome: Outcome,
    pub(crate) asked: Instant,
    pub(crate) answered: Instant,
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) enum Outcome {
    /// One of the proxy's own pages.
    Own,
    Answered,
    /// The request was for our mock or out of scope, and went no further.
    Withheld(End),
    /// The target redirects to something other than an HTTP URL.
    BadRedirect(String),
    Failed(AgentError),
}

pub(super) async fn answer(
    traffic: Arc<Mutex<Traffic>>,
    peer: IpAddr,
    address: String,
    request: Request<Body>,
) -> Response {
    let (asked, (parts, body)) = (Instant::now(), request.into_parts());
    // `Sec-Fetch-Dest` is sent only to secure origins. Elsewhere a frame looks like a page.
    let is_page = match parts.headers.get("sec-fetch-dest") {
        Some(purpose) => purpose == "document",
        None => parts.headers.contains_key(UPGRADE_INSECURE_REQUESTS),
    };
    let _in_flight =
        if is_page { lock(&traffic).pages_in_flight.clone() } else { lock(&traffic).resources_in_flight.clone() };
    let (Ok(url), Ok(body)) = (Url::parse(&address), to_bytes(body, limits::RESOURCE.most).await) else {
        return StatusCode::BAD_REQUEST.into_response();
    };
    let form = (parts.method == Method::POST || !body.is_empty()).then(|| String::from_utf8_lossy(&body).into_owned());
    let (request, had_cookies) = (HttpMessage { url, form }, parts.headers.contains_key(COOKIE));
    let (wipes, own, route, earlier) = {
        let mut traffic = lock(&traffic);
        let own = traffic.own.remove(&request.url);
        traffic.peer = traffic.peer.or(own.as_ref().map(|_| peer));
        if traffic.peer != Some(peer) {
            return StatusCode::FORBIDDEN.into_response();
        }
        // The browser's own background requests come from no page, and must not go out.
        let is_wanted = is_page
            || [REFERER, ORIGIN].iter().any(|name| parts.headers.contains_key(name))
            || traffic.touched.contains(&request.url.origin());
        let route = traffic.route.clone().filter(|route| is_wanted || !route.scope.is_open);
        let hops = traffic.visits.iter().skip(traffic.first).filter(|visit| visit.outcome == Outcome::Answered);
        (traffic.wipes, own, route, is_page.then(|| hops.cloned().collect::<Vec<_>>()))
    };
    let (page, outcome) = match (own, route) {
        (Some(page), _) => (page, Outcome::Own),
        (None, Some(route)) => route.forward(&request.url, &parts, body, earlier.as_deref()).await,
        (None, None) => return StatusCode::FORBIDDEN.into_response(),
    };
    let mut traffic = lock(&traffic);
    if traffic.wipes != wipes {
        return StatusCode::FORBIDDEN.into_response();
    }
    let visit = Visit { request, had_cookies, page, outcome, asked, answered: Instant::now() };
    if matches!(visit.outcome, Outcome::Answered | Outcome::BadRedirect(_)) {
        traffic.note_cookies(&parts, &visit.page);
    }
    // Without `Sec-Fetch-Dest`, any request may be a script's.
    let for_script =
        parts.headers.get("sec-fetch-dest").is_none_or(|purpose| purpose == "empty" || purpose == "script");
    if !is_page && for_script && matches!(visit.page.status.as_u16(), 429 | 503) {
        traffic.throttled = Some(visit.page.status);
    }
    if let Some(recording) = traffic.recording.as_ref().filter(|_| visit.outcome != Outcome::Own) {
        let call =
            Call { method: parts.method.clone(), request: visit.request.clone(), headers: parts.headers.clone() };
        lock(recording).extend((is_page || for_script).then(|| Recorded { call, is_page, page: visit.page.clone() }));
    }
    let response = match &visit.outcome {
        _ if is_page => visit.as_page(),
        Outcome::Own | Outcome::Answered => relayed(&visit.page),
        // The browser's background requests have no referrer.
        Outcome::Withheld(end) if parts.headers.contains_key(REFERER) || visit.request.decode().is_ok() => {
            traffic.withheld.push((visit.request.clone(), end.clone()));
            relayed(&visit.page)
        }
        _ => return StatusCode::BAD_GATEWAY.into_response(),
    };
    traffic.visits.extend(is_page.then(|| Arc::new(visit)));
    traffic.last_answer = Some(Instant::now());
    response
}

impl Traffic {
    pub(super) fn is_loading_page(&self) -> bool {
        Arc::strong_count(&self.pages_in_flight) > 1
    }

    pub(super) fn is_loading_resource(&self) -> bool {
        Arc::strong_count(&self.resources_in_flight) > 1
    }

    /// A person may go through any number of pages, so that only the last counts towards the limits.
    pub(crate) fn forget_all_but_last_visit(&mut self) -> Option<Arc<Visit>> {
        let answered = self.visits.iter().rposition(|visit| visit.outcome == Outcome::Answered);
        self.first = self.first.max(answered.unwrap_or(0));
        self.visits.last().cloned()
    }

    fn note_cookies(&mut self, request: &Parts, page: &Page) {
        self.touched.insert(page.url.origin());
        let sent = request.headers.get(COOKIE).and_then(|line| line.to_str().ok());
        cookies::adopt(&mut self.cookies, sent.unwrap_or(""), &page.url);
        page.store_cookies(&mut self.cookies);
    }
}

impl Route {
    /// A request for a page comes with the `earlier` pages of its navigation.
    async fn forward(&self, url: &Url, parts: &Parts, body: Bytes, earlier: Option<&[Arc<Visit>]>) -> (Page, Outcome) {
        let notice = |text: String, outcome| (pages::notice(url.clone(), &text), outcome);
        let place = without_query(url);
        if self.scope.is_mock(url) {
            return notice(format!("The browser has come to our mock, at {place}."), Outcome::Withheld(End::Mock));
        }
        if !self.scope.allows(url) {
            let text = format!("The browser was sent to {place}, which was not contacted.");
            return notice(text, Outcome::Withheld(End::Elsewhere(url.to_string())));
        }
        let mut headers = parts.headers.clone();
        for name in [HOST, CONNECTION, UPGRADE, TRANSFER_ENCODING, ACCEPT_ENCODING, IF_NONE_MATCH, IF_MODIFIED_SINCE] {
            headers.remove(name);
        }
        headers.remove("proxy-connection");
        headers.extend(authorization_for(self.authorization.as_ref(), url));
        let fetched = match earlier.map_or(0, <[_]>::len) {
            MAX_HOPS.. => Err(AgentError::TooManyHops { url: place, limit: MAX_HOPS }),
            _ => self.client.for_site(&self.scope, url).relay(parts.method.clone(), url, headers, body).await,
        };
        let checked = fetched.and_then(|page| match earlier {
            Some(earlier) => {
                check_total(earlier.iter().map(|visit| &visit.page).chain([&page])).and_then(|()| page.checked())
            }
            None => Ok(page),
        });
        let page = match checked {
            Ok(page) => page,
            Err(error) => return notice(error.to_string(), Outcome::Failed(error)),
        };
        let bad_redirect = page.location().and_then(|location| match url.join(&location) {
            Ok(next) => (!matches!(next.scheme(), "http" | "https")).then(|| next.to_string()),
            Err(_) => Some(location),
        });
        (page, bad_redirect.map_or(Outcome::Answered, Outcome::BadRedirect))
    }
}

impl Visit {
    /// Whether the browser stays here, and is not redirected.
    pub(super) fn is_shown(&self) -> bool {
        self.page.location().is_none() || matches!(self.outcome, Outcome::BadRedirect(_))
    }

    /// The response, changed so that every browser displays it and none caches it.
    fn as_page(&self) -> Response {
        let mut page = self.page.clone();
        if let Outcome::BadRedirect(address) = &self.outcome {
            page.body = format!("The browser was sent to {address}").into();
            page.headers.remove(LOCATION);
        }
        // The browser would save a file, show an error page of its own, or stay where it was.
        if page.location().is_none() && (!page.is_html() || page.body.is_empty() || page.status.is_redirection()) {
            page.status = StatusCode::OK;
            page.headers.insert(CONTENT_TYPE, HeaderValue::from_static("text/plain; charset=utf-8"));
        }
        page.headers.remove(CONTENT_DISPOSITION);
        page.headers.insert(CACHE_CONTROL, HeaderValue::from_static("no-store"));
        relayed(&page)
    }
}

fn relayed(page: &Page) -> Response {
    let mut response = Response::new(Body::from(page.body.clone()));
    (*response.status_mut(), *response.headers_mut()) = (page.status, page.headers.clone());
    // We answer a challenge ourselves: WebDriver cannot fill in the browser's dialog.
    for name in [CONNECTION, CONTENT_LENGTH, TRANSFER_ENCODING, WWW_AUTHENTICATE] {
        response.headers_mut().remove(name);
    }
    response
}

#[cfg(test)]
mod tests {
    use super::*;

    #[tokio::test]
    async fn only_the_machine_that_fetched_our_first_page_is_served() {
        let site = Url::parse("http://app.test/").unwrap();
        let own = [(); 2].map(|()| pages::notice(pages::address_on(&site), ""));
        let traffic = Traffic { own: own.clone().map(|page| (page.url.clone(), page)).into(), ..Traffic::default() };
        let traffic = Arc::new(Mutex::new(traffic));
        for (peer, url, status) in [(2, &site, 403), (1, &own[0].url, 200), (2, &own[1].url, 403)] {
            let response = answer(traffic.clone(), [10, 0, 0, peer].into(), url.to_string(), Request::default()).await;
            assert_eq!(response.status(), status);
        }
    }
}
