//! The record of a request, for reports.

use std::ops::Range;
use std::time::Instant;

use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use super::client::AgentError;
use super::navigation::End;
use super::page::Page;
use super::scope::without_query;
use crate::saml::binding::artifact::Carried;
use crate::saml::binding::{BindingError, HttpMessage};
use crate::saml::encrypted::Plaintexts;

/// One request and its answer, as reports show them. Cookies, headers and passwords are left out.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct Exchange {
    #[serde(deserialize_with = "verb")]
    pub(crate) method: Verb,
    /// The values of the cookies that the answer set, and those that a step captured, which are to be masked.
    #[serde(skip)]
    pub(crate) secrets: Vec<String>,
    pub(crate) url: String,
    /// The SAML message in the request, decoded.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) message: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) relay_state: Option<String>,
    /// What is encrypted in the target's message, if a case has held that to rules.
    #[serde(skip_serializing_if = "Plaintexts::is_empty")]
    pub(crate) plaintexts: Plaintexts,
    /// The `SigAlg` of the signature in the query.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) sig_alg: Option<String>,
    /// When the browser brought the message to our mock.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) received_at: Option<Timestamp>,
    /// Set where this request ended a step's look at the session.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) session: Option<SessionProbe>,
    /// Absent if the request went to our mock, or got no answer.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) status: Option<u16>,
    /// What a harness answered, in place of a status.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) harness: Option<HarnessAnswer>,
    /// The start of the page's text, the redirect's target, or what went wrong.
    pub(crate) answer: String,
    /// The SAML message in a SOAP answer.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) reply: Option<String>,
    pub(crate) caller: Caller,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) unsent: Option<Unsent>,
    /// The target made this call before it answered the last request to it.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub(crate) nested: bool,
    /// Why a browser does not keep a cookie that the answer set.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub(crate) dropped_cookies: Vec<String>,
    /// The case or the control went wrong here.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub(crate) failed: bool,
    /// The request has a field for a message or an artifact, whether or not that can be read.
    #[serde(skip)]
    pub(crate) carries_message: bool,
    /// From the request to its answer.
    #[serde(skip)]
    pub(crate) time: Option<Range<Instant>>,
}

/// What a step found when it asked who is logged in.
#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
pub(crate) struct SessionProbe {
    /// The index of the step in its case.
    pub(crate) step: usize,
    pub(crate) shows: Shown,
}

/// Who has a session.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, strum::Display)]
#[serde(rename_all = "lowercase")]
#[strum(serialize_all = "lowercase")]
pub(crate) enum Shown {
    Nobody,
    #[strum(to_string = "the user")]
    User,
    #[strum(to_string = "somebody other than the user")]
    Other,
    /// The target does not say who.
    Somebody,
}

/// What a library has made of a response.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, strum::Display)]
#[serde(rename_all = "lowercase")]
pub(crate) enum HarnessAnswer {
    Accepted,
    Refused,
    Crashed,
}

/// Who made a request.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Caller {
    #[default]
    Browser,
    /// Our mock, to the target.
    Samlspec,
    /// The target, to our mock.
    Target,
}

/// Why the browser did not make a request that a page led to.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, strum::Display)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Unsent {
    #[strum(serialize = "received by samlspec")]
    HandedOver,
    #[strum(serialize = "not sent")]
    OutOfScope,
}

/// An alias, since serde would try to borrow a field of type `&str` from its input.
type Verb = &'static str;

fn verb<'de, D: serde::Deserializer<'de>>(deserializer: D) -> Result<Verb, D::Error> {
    Ok(verb_of(&String::deserialize(deserializer)?))
}

pub(super) fn verb_of(method: &str) -> Verb {
    ["POST", "PUT", "PATCH", "DELETE"].into_iter().find(|verb| *verb == method).unwrap_or("GET")
}

impl Exchange {
    /// Whether the agent stopped at this request, for our mock to take over.
    pub(crate) fn is_handed_over(&self) -> bool {
        self.unsent == Some(Unsent::HandedOver)
    }

    /// The SAML message that the target sent in it.
    pub(crate) fn targets_message(&self) -> Option<&str> {
        let is_incoming = self.caller == Caller::Target || self.unsent.is_some();
        if is_incoming { self.message.as_deref() } else { self.reply.as_deref() }
    }

    /// Whether it went to the target, and got no answer.
    pub(crate) fn is_unanswered(&self) -> bool {
        !self.is_answered() && self.caller != Caller::Target && self.unsent.is_none()
    }

    pub(crate) fn is_answered(&self) -> bool {
        self.status.is_some() || self.harness.is_some()
    }

    /// Whether the answer is a crash or a rate limiter's.
    pub(crate) fn has_failed_answer(&self) -> bool {
        self.status.is_some_and(|status| status >= 500 || status == 429) || self.harness == Some(HarnessAnswer::Crashed)
    }

    /// A request that was given to a harness as a line.
    pub(crate) fn with_harness(
        request: &HttpMessage,
        harness: Option<HarnessAnswer>,
        answer: String,
        asked: Instant,
    ) -> Self {
        Self { harness, answer, time: Some(asked..Instant::now()), ..Self::of(request) }
    }

    /// A request for our mock, which is not made.
    pub(crate) fn handed_over(request: &HttpMessage) -> Self {
        Self::unsent(request, &End::Mock)
    }

    /// A request that the target made to our mock at `time`.
    pub(crate) fn of_target(method: Verb, url: String, answer: &str, time: Instant) -> Self {
        let answer = answer.to_owned();
        Self { method, url, answer, caller: Caller::Target, time: Some(time..time), ..Self::default() }
    }

    /// Puts the exchanges of a case's browsers, and the target's calls, in the order in which they began.
    pub(crate) fn put_in_order(exchanges: &mut [Self]) {
        exchanges.sort_by_key(|exchange| exchange.time.as_ref().map(|time| time.start));
        let mut pending = None;
        for exchange in exchanges {
            let Some(time) = &exchange.time else { continue };
            match exchange.caller {
                Caller::Target => exchange.nested = pending.is_some_and(|answered| time.start < answered),
                _ => pending = Some(time.end),
            }
        }
    }

    pub(super) fn answered(request: &HttpMessage, outcome: Result<&Page, &AgentError>, asked: Instant) -> Self {
        let status = outcome.map_or("no answer".to_owned(), |page| page.status.to_string());
        tracing::debug!("{}: {status}", without_query(&request.url));
        let reply = outcome.ok().and_then(Page::soap_message).map(|received| received.xml);
        let answer = match outcome {
            Ok(_) if reply.is_some() => "a SAML message".to_owned(),
            Ok(page) => page.summary(),
            Err(error) => error.to_string(),
        };
        Self {
            status: outcome.ok().map(|page| page.status.as_u16()),
            answer,
            reply,
            secrets: outcome.map(Page::cookie_values).unwrap_or_default(),
            dropped_cookies: outcome.map(Page::dropped_cookies).unwrap_or_default(),
            time: Some(asked..Instant::now()),
            ..Self::of(request)
        }
    }

    pub(super) fn unsent(request: &HttpMessage, end: &End) -> Self {
        let reason = if *end == End::Mock { Unsent::HandedOver } else { Unsent::OutOfScope };
        let time = Some(Instant::now()..Instant::now());
        let exchange = Self::of(request);
        let received_at = exchange.message.as_ref().map(|_| Timestamp::now());
        Self { answer: reason.to_string(), unsent: Some(reason), time, received_at, ..exchange }
    }

    fn of(request: &HttpMessage) -> Self {
        let decoded = request.decode();
        let carries_message = !matches!(decoded, Err(BindingError::NoMessage)) || Carried::by(request).is_some();
        let received = decoded.ok();
        // A fragment is not sent, and may hold a token.
        let url = &received.as_ref().map_or(&request.url, |received| &received.location)[..url::Position::AfterQuery];
        Self {
            carries_message,
            method: if request.form.is_some() { "POST" } else { "GET" },
            url: url.to_owned(),
            relay_state: received.as_ref().and_then(|received| received.relay_state.clone()),
            sig_alg: received.as_ref().and_then(|own| Some(own.query_signature.as_ref()?.algorithm.clone())),
            // A case may pad its message to megabytes.
            message: received.map(|received| received.xml.trim_end_matches(' ').to_owned()),
            ..Self::default()
        }
    }
}
