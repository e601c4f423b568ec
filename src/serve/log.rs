//! The messages that a mock has received and sent. They are kept as they came, and checked when they are read.

use std::collections::VecDeque;
use std::io::Write;
use std::sync::{Arc, Mutex};

use axum::body::{Body, to_bytes};
use axum::extract::{Request, State};
use axum::http::{Method, StatusCode};
use axum::middleware::Next;
use axum::response::{IntoResponse, Response};
use jiff::Timestamp;
use serde::Serialize;

use super::mount::{Mount, Served};
use super::rate_limit::LogRateLimiter;
use crate::agent::Page;
use crate::base::{lock, text};
use crate::inspect::explanation::{Explanation, explain};
use crate::packs::{Level, Policy};
use crate::rules::{Context, apply_policy};
use crate::saml::binding::{BindingError, HttpMessage, Received};
use crate::saml::message::issuer;
use crate::saml::metadata::Entity;
use crate::saml::time;
use crate::xml::Document;

/// An afternoon of debugging.
const KEPT: usize = 200;
/// As much as the mocks' own routes read.
const MAX_BODY: usize = 2 << 20;
/// An exchange is logged if it contains one of these.
const MARKS: [&str; 4] = ["SAMLRequest", "SAMLResponse", "SAMLart", "urn:oasis:names:tc:SAML:2.0:protocol\""];

#[derive(Debug)]
pub(super) struct Log {
    records: Mutex<Records>,
    /// Absent if it prints nothing.
    printing: Option<Mutex<LogRateLimiter>>,
}

#[derive(Debug, Default)]
struct Records {
    last_number: u64,
    latest: VecDeque<Arc<Record>>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, strum::Display)]
#[serde(rename_all = "lowercase")]
#[strum(serialize_all = "lowercase")]
pub(super) enum Direction {
    Received,
    Sent,
}

/// One HTTP exchange, of which the request or the answer or both hold a message.
#[derive(Debug)]
struct Record {
    number: u64,
    time: Timestamp,
    request: Option<HttpMessage>,
    answer: Page,
}

/// One message, as the API and the page show it.
#[derive(Debug, Serialize)]
pub(super) struct Entry {
    /// Entries of one HTTP exchange share it.
    pub(super) number: u64,
    pub(super) time: String,
    pub(super) direction: Direction,
    /// Why the mock refused it, or why it cannot be read.
    pub(super) refusal: Option<String>,
    pub(super) xml: String,
    #[serde(flatten)]
    pub(super) explanation: Explanation,
}

impl Log {
    pub(super) fn new(prints: bool) -> Self {
        Self { records: Mutex::default(), printing: prints.then(Mutex::default) }
    }

    fn add(&self, request: Option<HttpMessage>, answer: Page) -> Arc<Record> {
        let Records { last_number, latest } = &mut *lock(&self.records);
        *last_number += 1;
        if latest.len() == KEPT {
            latest.pop_front();
        }
        let record = Arc::new(Record { number: *last_number, time: Timestamp::now(), request, answer });
        latest.push_back(record.clone());
        record
    }

    pub(super) fn clear(&self) {
        lock(&self.records).latest.clear();
    }
}

impl<P: Served> Mount<P> {
    /// The messages after the record with this number, oldest first.
    pub(super) fn entries(&self, after: u64) -> Vec<Entry> {
        let records = lock(&self.log.records).latest.clone();
        records.iter().filter(|record| record.number > after).flat_map(|record| self.entries_of(record)).collect()
    }

    fn entries_of(&self, record: &Record) -> Vec<Entry> {
        let Record { request, answer, .. } = record;
        let refusal = (answer.status.as_u16() >= 400).then(|| answer.reason());
        let received =
            request.as_ref().map(|request| self.entry(record, Direction::Received, request.decode(), refusal));
        let sent = carried(answer).map(|message| message.decode()).or(answer.soap_message().map(Ok));
        let sent = sent.filter(|sent| !matches!(sent, Err(BindingError::NoMessage)) || answer.mentions("SAMLart"));
        received.into_iter().chain(sent.map(|sent| self.entry(record, Direction::Sent, sent, None))).collect()
    }

    fn entry(
        &self,
        record: &Record,
        direction: Direction,
        message: Result<Received, BindingError>,
        refusal: Option<String>,
    ) -> Entry {
        let named = |kind: &str| Explanation { kind: kind.to_owned(), ..Explanation::default() };
        let explain =
            |message: Received| Ok((self.explain(&message, direction == Direction::Sent, record.time)?, message.xml));
        let ((explanation, xml), refusal) = match message.and_then(explain) {
            Ok(explained) => (explained, refusal),
            Err(BindingError::NoMessage) => ((named("Artifact"), String::new()), refusal),
            Err(cause) => ((named("Unreadable"), String::new()), Some(cause.to_string())),
        };
        Entry { number: record.number, time: time::format(record.time), direction, refusal, xml, explanation }
    }

    fn explain(&self, message: &Received, sent: bool, time: Timestamp) -> Result<Explanation, BindingError> {
        let (document, keys, partners) =
            (message.document()?, self.product.private_keys(), self.product.registry().listed());
        let name = issuer(document.root());
        let is_receiver = |partner: &&Entity| partner.locations().any(|location| location == message.location.as_str());
        let is_sender = |partner: &&Entity| Some(&partner.entity_id) == name.as_ref();
        let mut partners = partners.iter().map(|partner| &*partner.entity);
        let own = Some(self.product.entity());
        let (sender, receiver, keys) =
            if sent { (own, partners.find(is_receiver), &[][..]) } else { (partners.find(is_sender), own, &keys[..]) };
        let context =
            Context { received: Some(message), sender, receiver, now: Some(time), keys, ..Context::default() };
        let mut explanation = explain(document.root(), context, Default::default());
        apply_policy(Policy::default(), &mut explanation.findings);
        Ok(explanation)
    }
}

impl Entry {
    pub(super) fn breaks_a_must(&self) -> bool {
        self.explanation.findings.iter().any(|finding| finding.level == Level::Must)
    }

    pub(super) fn facts(&self) -> Vec<(&'static str, &str)> {
        let Explanation { issuer, destination, binding, relay_state, in_response_to, .. } = &self.explanation;
        let facts = [
            ("Issuer", issuer),
            ("Destination", destination),
            ("Binding", binding),
            ("RelayState", relay_state),
            ("In response to", in_response_to),
        ];
        facts.into_iter().filter_map(|(name, value)| Some((name, value.as_deref()?))).collect()
    }

    pub(super) fn indented(&self) -> String {
        Document::parse(&self.xml).map_or(self.xml.clone(), |document| document.to_indented_xml())
    }

    fn line(&self) -> String {
        let Explanation { kind, issuer, destination, name_id, findings, .. } = &self.explanation;
        let party = if self.direction == Direction::Sent {
            destination.as_ref().map(|url| format!(" to {url}"))
        } else {
            issuer.as_ref().map(|id| format!(" from {id}"))
        };
        let parts = [
            party,
            name_id.as_ref().map(|name| format!(" for {name}")),
            self.refusal.as_ref().map(|reason| format!(": {reason}")),
        ];
        let count = if findings.is_empty() { String::new() } else { format!(" (findings: {})", findings.len()) };
        let details: String = parts.into_iter().flatten().collect();
        text::excerpt(&format!("{} {} {kind}{details}{count}", self.time, self.direction), 400)
    }
}

impl Page {
    /// What a mock's error page says under its heading.
    pub(super) fn reason(&self) -> String {
        let summary = self.summary();
        let heading = self.text().split_once("<h1>").and_then(|(_, rest)| Some(rest.split_once('<')?.0.to_owned()));
        heading.and_then(|heading| Some(summary.split_once(&heading)?.1.trim().to_owned())).unwrap_or(summary)
    }

    fn mentions(&self, mark: &str) -> bool {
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

pub(super) async fn page_of(response: Response, url: url::Url) -> Result<Page, axum::Error> {
    let (parts, body) = response.into_parts();
    Ok(Page { url, status: parts.status, headers: parts.headers, body: to_bytes(body, usize::MAX).await? })
}

pub(super) async fn record<P: Served>(State(mount): State<Arc<Mount<P>>>, request: Request, next: Next) -> Response {
    let (parts, body) = request.into_parts();
    let Ok(body) = to_bytes(body, MAX_BODY).await else {
        return (StatusCode::PAYLOAD_TOO_LARGE, format!("the request is over the limit of {} MiB", MAX_BODY >> 20))
            .into_response();
    };
    let (url, is_metadata) = (mount.site.url_of(&parts.uri), parts.uri.path() == "/metadata");
    let form = (parts.method == Method::POST).then(|| String::from_utf8_lossy(&body).into_owned());
    // A login form has none of these strings, so no password is kept.
    let marked = MARKS.iter().any(|mark| form.as_deref().unwrap_or(url.as_str()).contains(mark));
    let request = marked.then(|| HttpMessage { url: url.clone(), form });
    let Ok(answer) = page_of(next.run(Request::from_parts(parts, Body::from(body))).await, url).await else {
        return StatusCode::INTERNAL_SERVER_ERROR.into_response();
    };
    let response = (answer.status, answer.headers.clone(), answer.body.clone()).into_response();
    if is_metadata || (request.is_none() && !MARKS.iter().any(|mark| answer.mentions(mark))) {
        return response;
    }
    let record = mount.log.add(request, answer);
    if let Some(left_out) =
        mount.log.printing.as_ref().and_then(|printing| lock(printing).take(record.time.as_second()))
    {
        let gap = (left_out > 0).then(|| format!("({left_out} exchanges came too fast to be printed)"));
        for line in gap.into_iter().chain(mount.entries_of(&record).iter().map(Entry::line)) {
            // With standard error gone there is nowhere left to say so.
            let _ = writeln!(std::io::stderr(), "{line}");
        }
    }
    response
}
