//! One HTTP request, within limits of time and size.

use std::borrow::Cow;
use std::error::Error;
use std::io::{self, ErrorKind, Write};
use std::sync::Arc;
use std::time::Duration;

use axum::http::header::AUTHORIZATION;
use cookie_store::CookieStore;
use reqwest::header::HeaderName;
use reqwest::header::{ACCEPT, CONTENT_TYPE, COOKIE, HeaderMap, HeaderValue, ORIGIN, REFERER};
use reqwest::{Certificate, Method, RequestBuilder, redirect};
use url::Url;

use super::browser_error::BrowserError;
use super::call::Call;
use super::markup::Excess;
use super::pace::Pace;
use super::page::Page;
use super::scope::{Scope, without_query};
use crate::base::limits::{self, Limit, Spool};
use crate::saml::binding::soap;

/// How long a page with scripts has to stay unchanged, unless the target file says.
pub(super) const SETTLE: Duration = Duration::from_millis(400);

/// How to talk to a target.
#[derive(Debug, Clone)]
pub(crate) struct Settings {
    pub(crate) headers: HeaderMap,
    /// Trusted besides the system's authorities.
    pub(crate) authorities: Vec<Certificate>,
    /// For one request, from connecting to the last byte.
    pub(crate) timeout: Duration,
}

/// An HTTP client that keeps no cookies and follows no redirects.
#[derive(Debug, Clone)]
pub(crate) struct Client {
    http: reqwest::Client,
    /// The same with none of the configured headers.
    bare: reqwest::Client,
    /// The configured headers, which take the place of a real browser's own.
    fixed_headers: HeaderMap,
    /// A configured `Cookie` header, which goes beside the browser's own cookies.
    fixed_cookies: Option<String>,
    pace: Option<Arc<Pace>>,
    pub(super) timeout: Duration,
    pub(super) settle: Duration,
}

/// Why a request got no usable answer.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
pub(crate) enum AgentError {
    #[error("cannot connect to {url}: {cause}")]
    Connect { url: String, cause: String },
    #[error(
        "cannot connect to {url}: its TLS certificate is not trusted or is for another host; name your own CA in `http.ca`"
    )]
    UntrustedCertificate { url: String },
    #[error("{url} did not answer in full within the time-out of {seconds:?}")]
    Timeout { url: String, seconds: Duration },
    #[error("{url} closed the connection without an answer")]
    Reset { url: String },
    #[error("the answer from {url} is over the limit of {limit}")]
    TooLarge { url: String, limit: Limit },
    #[error("the page at {url} {excess}")]
    Markup { url: String, excess: Excess },
    #[error("the page at {url} is over the limit of {limit} frames or pictures to load")]
    TooManyFrames { url: String, limit: usize },
    #[error("the page at {url} may be incomplete: a request that it made was answered {status}")]
    Incomplete { url: String, status: u16 },
    #[error("the browser was still being sent on after the limit of {limit} redirects, last to {url}")]
    TooManyHops { url: String, limit: usize },
    #[error(
        "{url} is on a host that neither the target file nor the metadata names; if it is yours, add it to `http.allow`"
    )]
    OutOfScope { url: String },
    #[error("the request to {url} failed: {cause}")]
    Other { url: String, cause: String },
    /// This kind of agent cannot do what the case asks, so the case is skipped.
    #[error("{0}")]
    Unfit(&'static str),
    #[error(transparent)]
    Browser(#[from] BrowserError),
}

impl crate::base::TypedError for AgentError {}

impl AgentError {
    pub(crate) fn is_closed_window(&self) -> bool {
        matches!(self, Self::Browser(BrowserError::Closed))
    }

    /// Whether the address may just be closed to us: by our scope, a firewall or a demand for a client certificate.
    pub(crate) fn is_shut_out(&self) -> bool {
        use AgentError::{Connect, Other, OutOfScope, Reset, UntrustedCertificate};
        matches!(self, Connect { .. } | UntrustedCertificate { .. } | Reset { .. } | OutOfScope { .. } | Other { .. })
    }
}

impl Client {
    pub(crate) fn new(settings: Settings) -> Result<Self, reqwest::Error> {
        let mut headers = settings.headers;
        let fixed_cookies = headers.remove(COOKIE).map(|line| String::from_utf8_lossy(line.as_bytes()).into_owned());
        let fixed_headers = headers.clone();
        let build = |mut headers: HeaderMap| {
            headers.entry(ACCEPT).or_insert(HeaderValue::from_static("text/html,application/xhtml+xml,*/*;q=0.8"));
            reqwest::Client::builder()
                .user_agent(concat!("Mozilla/5.0 (compatible; samlspec/", env!("CARGO_PKG_VERSION"), ")"))
                .default_headers(headers)
                .tls_certs_merge(settings.authorities.clone())
                .timeout(settings.timeout)
                // A little sooner, so that a port behind a firewall is told from a target that hangs.
                .connect_timeout(settings.timeout.mul_f32(0.95))
                .redirect(redirect::Policy::none())
                .no_proxy()
                // A kept connection that the target has closed would look like a crash on our message.
                .pool_max_idle_per_host(0)
                .build()
        };
        let http = build(headers)?;
        let bare = if fixed_headers.is_empty() { http.clone() } else { build(HeaderMap::new())? };
        Ok(Self { http, bare, fixed_headers, fixed_cookies, timeout: settings.timeout, pace: None, settle: SETTLE })
    }

    /// The configured headers are secrets, so a site that only a person has chosen does not get them.
    pub(super) fn for_site(&self, scope: &Scope, url: &Url) -> Cow<'_, Self> {
        if scope.names(url) {
            return Cow::Borrowed(self);
        }
        Cow::Owned(Self {
            http: self.bare.clone(),
            fixed_headers: HeaderMap::new(),
            fixed_cookies: None,
            ..self.clone()
        })
    }

    /// The same client, with at least this long between the starts of two requests.
    pub(crate) fn paced(self, interval: Option<Duration>) -> Self {
        Self { pace: interval.map(|interval| Pace::new(interval).into()), ..self }
    }

    /// The same client, for a target whose pages have to stay unchanged for this long in a real browser.
    pub(crate) fn settling(self, settle: Option<Duration>) -> Self {
        Self { settle: settle.unwrap_or(SETTLE), ..self }
    }

    /// Sends what a browser would from the page `from`, with the call's headers in place of its own.
    pub(super) async fn send(
        &self,
        Call { method, request, headers }: &Call,
        from: Option<&Url>,
        cookies: &mut CookieStore,
    ) -> Result<Page, AgentError> {
        let url = &request.url;
        let mut builder = self.http.request(method.clone(), url.clone());
        builder = match &request.form {
            Some(body) if request.is_soap() && !headers.contains_key(CONTENT_TYPE) => builder
                .header(CONTENT_TYPE, soap::CONTENT_TYPE)
                .header("SOAPAction", soap::ACTION)
                .header("Cache-Control", "no-cache, no-store")
                .header("Pragma", "no-cache")
                .header(ACCEPT, "*/*")
                .body(body.clone()),
            Some(body) => builder.header(CONTENT_TYPE, "application/x-www-form-urlencoded").body(body.clone()),
            None => builder,
        };
        if let Some(from) = from {
            let origin = from.origin().ascii_serialization();
            let own = from[..url::Position::AfterQuery].to_owned();
            let referer = if from.origin() == url.origin() { own } else { format!("{origin}/") };
            builder = builder.header(REFERER, referer);
            if method != Method::GET {
                builder = builder.header(ORIGIN, origin);
            }
        }
        builder = builder.headers(headers.clone());
        let mut matching = cookies.matches(url);
        matching.sort_by_key(|cookie| std::cmp::Reverse(cookie.path.len()));
        let pairs = matching.iter().map(|cookie| format!("{}={}", cookie.name(), cookie.value()));
        let pairs: Vec<_> = pairs.chain(self.fixed_cookies.clone()).collect();
        if !pairs.is_empty() {
            builder = builder.header(COOKIE, pairs.join("; "));
        }
        let page = self.receive(builder, url, limits::PAGE).await?.checked()?;
        page.store_cookies(cookies);
        Ok(page)
    }

    /// Passes on a real browser's request.
    pub(super) async fn relay(
        &self,
        method: Method,
        url: &Url,
        mut headers: HeaderMap,
        body: axum::body::Bytes,
    ) -> Result<Page, AgentError> {
        headers.extend(self.fixed_headers.clone());
        let own = headers.remove(COOKIE);
        let lines: Vec<_> =
            own.iter().map(HeaderValue::as_bytes).chain(self.fixed_cookies.iter().map(String::as_bytes)).collect();
        let line = HeaderValue::from_bytes(&lines.join(&b"; "[..])).ok().filter(|line| !line.is_empty());
        headers.extend(line.map(|line| (COOKIE, line)));
        self.receive(self.http.request(method, url.clone()).headers(headers).body(body), url, limits::RESOURCE).await
    }

    /// Fetches a document within `limit`, with no browser's cookies.
    pub(crate) async fn download(&self, url: &Url, limit: Limit) -> Result<Page, AgentError> {
        let mut request = self.http.get(url.clone()).header(ACCEPT, "*/*");
        if let Some(line) = &self.fixed_cookies {
            request = request.header(COOKIE, line);
        }
        self.receive(request, url, limit).await
    }

    async fn receive(&self, request: RequestBuilder, url: &Url, limit: Limit) -> Result<Page, AgentError> {
        if let Some(pace) = &self.pace {
            pace.wait().await;
        }
        let mut response = request.send().await.map_err(|error| self.explain(&error, url))?;
        let not_stored = |error: io::Error| match error.kind() {
            ErrorKind::FileTooLarge => AgentError::TooLarge { url: without_query(url), limit },
            _ => AgentError::Other { url: without_query(url), cause: format!("cannot store the answer: {error}") },
        };
        let mut body = Spool::new(limit);
        while let Some(chunk) = response.chunk().await.map_err(|error| self.explain(&error, url))? {
            body.write_all(&chunk).map_err(not_stored)?;
        }
        let body = body.into_bytes().map_err(not_stored)?;
        Ok(Page { url: url.clone(), status: response.status(), headers: response.headers().clone(), body: body.into() })
    }

    fn explain(&self, error: &reqwest::Error, url: &Url) -> AgentError {
        let url = without_query(url);
        let causes = || std::iter::successors(error.source(), |cause| (*cause).source());
        let cause = causes().last().map_or_else(|| error.to_string(), ToString::to_string);
        // OpenSSL and hyper tell these failures apart only in their text.
        let says = |words: &str| causes().any(|cause| cause.to_string().contains(words));
        let is_closed = causes().filter_map(|cause| cause.downcast_ref::<io::Error>()).any(|cause| {
            matches!(cause.kind(), ErrorKind::ConnectionReset | ErrorKind::BrokenPipe | ErrorKind::UnexpectedEof)
        });
        if error.is_connect() && error.is_timeout() {
            AgentError::Connect { url, cause: format!("no connection within the time-out of {:?}", self.timeout) }
        } else if error.is_connect() && says("certificate verify failed") {
            AgentError::UntrustedCertificate { url }
        } else if error.is_connect() {
            AgentError::Connect { url, cause }
        } else if error.is_timeout() {
            AgentError::Timeout { url, seconds: self.timeout }
        } else if is_closed || says("connection closed") || says("connection was not ready") {
            AgentError::Reset { url }
        } else {
            AgentError::Other { url, cause }
        }
    }
}

pub(super) fn authorization_for(given: Option<&(url::Origin, String)>, url: &Url) -> Option<(HeaderName, HeaderValue)> {
    let (_, value) = given.filter(|(site, _)| *site == url.origin())?;
    Some((AUTHORIZATION, value.parse().ok()?))
}
