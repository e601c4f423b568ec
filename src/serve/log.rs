//! The exchanges that a mock has had. They are kept as they came, and checked when they are read.

use std::collections::VecDeque;
use std::io::Write;
use std::sync::{Arc, Mutex};

use axum::body::{Body, to_bytes};
use axum::extract::{Request, State};
use axum::http::{Method, StatusCode};
use axum::middleware::Next;
use axum::response::{IntoResponse, Response};
use jiff::Timestamp;
use url::Url;

use super::mount::{Mount, Served, sender_of};
use super::rate_limit::LogRateLimiter;
use crate::agent::Page;
use crate::base::journal::{self, Journal};
use crate::base::{lock, random_hex};
use crate::saml::binding::HttpMessage;

/// An afternoon of debugging.
const KEPT: usize = 200;
/// As much as the mocks' own routes read.
const MAX_BODY: usize = 2 << 20;
/// An exchange is logged if it contains one of these, or if it is at an endpoint.
const MARKS: [&str; 4] = ["SAMLRequest", "SAMLResponse", "SAMLart", "urn:oasis:names:tc:SAML:2.0:protocol\""];

#[derive(Debug)]
pub(super) struct Log {
    records: Mutex<Records>,
    /// Absent if it prints nothing.
    printing: Option<Mutex<LogRateLimiter>>,
}

#[derive(Debug, Clone)]
pub(super) struct Records {
    /// It is another after a restart and after the log is cleared, so that an open page knows to start over.
    pub(super) edition: String,
    pub(super) last_number: u64,
    pub(super) latest: VecDeque<Arc<Record>>,
}

#[derive(Debug)]
pub(super) struct Record {
    pub(super) number: u64,
    pub(super) time: Timestamp,
    pub(super) exchange: Exchange,
}

/// One HTTP exchange, of which the request or the answer or both hold a message.
#[derive(Debug)]
pub(super) struct Exchange {
    pub(super) request: Option<HttpMessage>,
    /// The page, or why the request got none.
    pub(super) answer: Result<Page, String>,
    pub(super) journal: Journal,
}

impl Log {
    pub(super) fn new(prints: bool) -> Self {
        let records = Records { edition: random_hex(8), last_number: 0, latest: VecDeque::new() };
        Self { records: Mutex::new(records), printing: prints.then(Mutex::default) }
    }

    pub(super) fn records(&self) -> Records {
        lock(&self.records).clone()
    }

    fn add(&self, time: Timestamp, exchange: Exchange) -> Arc<Record> {
        let Records { last_number, latest, .. } = &mut *lock(&self.records);
        *last_number += 1;
        if latest.len() == KEPT {
            latest.pop_front();
        }
        let record = Arc::new(Record { number: *last_number, time, exchange });
        latest.push_back(record.clone());
        record
    }

    pub(super) fn clear(&self) {
        let mut records = lock(&self.records);
        records.latest.clear();
        records.edition = random_hex(8);
    }
}

impl<P: Served> Mount<P> {
    /// Logs an exchange, and prints its lines.
    pub(super) fn keep(&self, exchange: Exchange) {
        let record = self.log.add(self.clock.now(), exchange);
        let second = Timestamp::now().as_second();
        let Some(left_out) = self.log.printing.as_ref().and_then(|printing| lock(printing).take(second)) else {
            return;
        };
        let gap = (left_out > 0).then(|| format!("({left_out} exchanges came too fast to be printed)"));
        for line in gap.into_iter().chain(self.entries_of(&record).iter().map(|entry| entry.line())) {
            // With standard error gone there is nowhere left to say so.
            let _ = writeln!(std::io::stderr(), "{line}");
        }
    }

    /// Whether the metadata sends messages to this URL's path. No password goes there.
    pub(super) fn is_endpoint(&self, url: &Url) -> bool {
        let path = &url[..url::Position::AfterPath];
        self.product.entity().locations().any(|location| location.split('?').next() == Some(path))
    }
}

impl Page {
    /// What a mock's error page says under its heading.
    pub(super) fn reason(&self) -> String {
        let summary = self.summary();
        let heading = self.text().split_once("<h1>").and_then(|(_, rest)| Some(rest.split_once('<')?.0.to_owned()));
        heading.and_then(|heading| Some(summary.split_once(&heading)?.1.trim().to_owned())).unwrap_or(summary)
    }

    pub(super) fn mentions(&self, mark: &str) -> bool {
        self.location().is_some_and(|location| location.contains(mark))
            || memchr::memmem::find(&self.body, mark.as_bytes()).is_some()
    }
}

/// The request that a redirect or a self-submitting form has the browser make.
pub(super) fn carried(answer: &Page) -> Option<HttpMessage> {
    match answer.location() {
        Some(location) => answer.url.join(&location).ok().map(HttpMessage::get),
        None => answer.automatic_request(),
    }
}

pub(super) async fn page_of(response: Response, url: Url) -> Result<Page, axum::Error> {
    let (parts, body) = response.into_parts();
    Ok(Page { url, status: parts.status, headers: parts.headers, body: to_bytes(body, usize::MAX).await? })
}

/// Has the mock answer a request, once it knows the partner, and logs the exchange.
pub(super) async fn record<P: Served>(State(mount): State<Arc<Mount<P>>>, request: Request, next: Next) -> Response {
    // A partner may be fetching our metadata because we are fetching its.
    if request.uri().path() == "/metadata" {
        return next.run(request).await;
    }
    let (parts, body) = request.into_parts();
    let url = mount.site.url_of(&parts.uri);
    let Ok(body) = to_bytes(body, MAX_BODY).await else {
        let cause = format!("the request was cut off, or is over the limit of {} MiB", MAX_BODY >> 20);
        let request = mount.is_endpoint(&url).then(|| HttpMessage { url, form: Some(String::new()) });
        if request.is_some() {
            mount.keep(Exchange { request, answer: Err(cause.clone()), journal: Journal::default() });
        }
        return (StatusCode::PAYLOAD_TOO_LARGE, cause).into_response();
    };
    let form = (parts.method == Method::POST).then(|| String::from_utf8_lossy(&body).into_owned());
    let is_marked = MARKS.iter().any(|mark| form.as_deref().unwrap_or(url.as_str()).contains(mark));
    let request = (is_marked || mount.is_endpoint(&url)).then(|| HttpMessage { url: url.clone(), form });
    let wanted = || mount.product.linked_partner(&parts.uri).or_else(|| sender_of(request.as_ref()?));
    mount.product.registry().wait_for(wanted).await;

    let (response, journal) = journal::during(next.run(Request::from_parts(parts, Body::from(body)))).await;
    let extensions = response.extensions().clone();
    let Ok(answer) = page_of(response, url).await else { return StatusCode::INTERNAL_SERVER_ERROR.into_response() };
    let response = (answer.status, answer.headers.clone(), extensions, answer.body.clone()).into_response();
    if request.is_some() || !journal.calls.is_empty() || MARKS.iter().any(|mark| answer.mentions(mark)) {
        mount.keep(Exchange { request, answer: Ok(answer), journal });
    }
    response
}
