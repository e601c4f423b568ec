//! Explains captured messages, whatever form they come in. Nothing is ever fetched.

mod acceptance;
mod answer;
mod artifact;
mod block;
mod cause;
mod clock;
mod content;
mod cookies;
mod cryptography;
mod diagnosis;
mod exchange;
pub(crate) mod explanation;
mod finder;
mod gist;
mod har;
mod har_format;
mod hints;
mod input;
mod key;
mod listing;
mod message;
mod page;
mod parsed;
mod redact;
mod redacted;
mod requested;
mod signature;
mod summary;
mod terminal;
mod timing;
mod tracer;
mod traffic;
mod trust;
mod unanswered;
mod verdicts;
mod visit;

use std::io;

use jiff::Timestamp;
use serde::Serialize;

use crate::agent::Hop;
use crate::outcome::Verdict;
use crate::packs::{Level, Policy};
use crate::rules::{self, Finding, Scope, apply_policy};
use crate::saml::metadata::{Role, entities};
use crate::xml::KeyPair;

use answer::Answer;
use clock::Clocks;
use diagnosis::{Diagnosis, Session};
use exchange::{History, Pairing};
use explanation::{Explanation, sender_of};
use input::{Capture, Input, InputError};
use message::{Explainer, Message};
use parsed::Parsed;
pub(crate) use redact::redact;
pub(crate) use signature::Protection;
pub(crate) use traffic::traffic_in;
pub(crate) use trust::Trust;
use visit::{Route, Visit};

/// What the user knows besides the input.
#[derive(Debug)]
pub(crate) struct Options {
    pub(crate) trust: Trust,
    pub(crate) keys: Vec<KeyPair>,
    /// The entity whose keys those are, if that is known. They are not tried on what it sends.
    pub(crate) key_holder: Option<String>,
    /// The time to judge at, whatever the input says.
    pub(crate) at: Option<Timestamp>,
    /// The time to judge at if nothing else gives one.
    pub(crate) now: Timestamp,
    pub(crate) policy: Policy,
    /// The one entity of an aggregate to show and to judge.
    pub(crate) entity: Option<String>,
    /// Keep the XML, to show it.
    pub(crate) xml: bool,
}

impl Options {
    fn scope(&self) -> Scope<'_> {
        Scope { policy: self.policy, entity: self.entity.as_deref() }
    }
}

/// The input, before it is judged.
pub(crate) struct Reading {
    parsed: Vec<Parsed>,
    unreadable: Vec<InputError>,
    /// The HTTP of a capture, and each message's way through it.
    visits: Vec<Visit>,
    routes: Vec<Route>,
}

/// All the messages of the input.
#[derive(Debug)]
pub(crate) struct Inspection {
    messages: Vec<Message>,
    /// The entries of a HAR file whose message cannot be read.
    pub(crate) unreadable: Vec<String>,
    clocks: Clocks,
    diagnosis: Option<Diagnosis>,
    strict: bool,
}

/// The fields of the last `Response`, or else of the last message; for a HAR file, all messages too.
#[derive(Serialize)]
struct Json<'a> {
    format: u32,
    outcome: Verdict,
    #[serde(flatten)]
    last: Option<&'a Message>,
    #[serde(flatten)]
    exchange: Option<ExchangeJson<'a>>,
}

#[derive(Serialize)]
struct ExchangeJson<'a> {
    messages: &'a [Message],
    unreadable: &'a [String],
    clocks: &'a Clocks,
    diagnosis: Option<&'a Diagnosis>,
}

/// Takes the messages out of `bytes`. There is at least one.
pub(crate) fn read(bytes: Vec<u8>) -> Result<Reading, InputError> {
    let ((parsed, unreadable), visits) = match finder::read(bytes)? {
        Input::One(capture) => ((vec![Parsed::new(*capture)?], Vec::new()), Vec::new()),
        Input::Exchange(captures, visits) => (parse(captures), visits),
        Input::Several(captures) => (parse(captures), Vec::new()),
    };
    if parsed.is_empty() {
        return Err(unreadable.into_iter().next().unwrap_or(InputError::Empty));
    }
    Ok(Reading::new(parsed, unreadable, visits))
}

/// Explains each message that our own agent has recorded. There may be none.
pub(crate) fn recording(hops: &[Hop], options: &Options) -> Inspection {
    let (parsed, unreadable) = parse(har::in_hops(hops));
    // There is no HAR file whose entries an error could name.
    let without_entry = |error| match error {
        InputError::InEntry { cause, .. } => *cause,
        other => other,
    };
    let unreadable: Vec<_> = unreadable.into_iter().map(without_entry).collect();
    Reading::new(parsed, unreadable, Vec::new()).judge(options)
}

fn parse(captures: Vec<Result<Capture, InputError>>) -> (Vec<Parsed>, Vec<InputError>) {
    let (mut parsed, mut unreadable) = (Vec::new(), Vec::new());
    for capture in captures {
        let entry = capture.as_ref().ok().and_then(|capture| capture.entry).unwrap_or(1);
        let placed = |cause| InputError::InEntry { entry, cause: Box::new(cause) };
        match capture.and_then(|capture| Parsed::new(capture).map_err(placed)) {
            Ok(message) => parsed.push(message),
            Err(error) => unreadable.push(error),
        }
    }
    (parsed, unreadable)
}

impl Reading {
    fn new(parsed: Vec<Parsed>, unreadable: Vec<InputError>, visits: Vec<Visit>) -> Self {
        Self { routes: visit::routes(&parsed, &visits), parsed, unreadable, visits }
    }

    /// Those of the entities that it describes, if it is metadata.
    pub(crate) fn entity_ids(&self) -> impl Iterator<Item = &str> {
        let entities = self.parsed.iter().filter_map(Parsed::root).flat_map(entities);
        entities.filter_map(|entity| entity.attribute("entityID")).map(str::trim)
    }

    fn is_unreadable(&self, number: usize) -> bool {
        self.unreadable.iter().any(|error| matches!(error, InputError::InEntry { entry, .. } if *entry == number))
    }

    /// Explains each message.
    pub(crate) fn judge(&self, options: &Options) -> Inspection {
        let Self { parsed, unreadable, visits, routes } = self;
        let clocks = Clocks::measure(parsed, routes, visits);
        let from_idps = parsed.iter().filter(|message| message.sender_role() == Some(Role::Idp));
        let idps: Vec<_> = from_idps.map(|message| message.root().and_then(sender_of)).collect();
        let mut history = History::default();
        let mut messages = Vec::new();
        for (message, route) in parsed.iter().zip(routes) {
            let from_other_party = !idps.is_empty() && !idps.contains(&message.root().and_then(sender_of));
            let pairing = if message.capture.entry.is_some() { history.pair(message) } else { Pairing::default() };
            let time = options.at.or(message.capture.time.map(|time| clocks.corrected(time)));
            let explainer = Explainer { parsed: message, pairing: &pairing, options, from_other_party, time };
            let mut judged = explainer.message();
            // A text may hold a message beside a part of it, or copies from several attempts.
            let mut further = if message.capture.entry.is_some() {
                history.repeats(message, &judged.explanation)
            } else {
                Vec::new()
            };
            // A rule that knows the SP's metadata may already have said as much.
            let is_new =
                |new: &Finding| judged.explanation.findings.iter().all(|old| old.requirement != new.requirement);
            further.extend(pairing.findings.iter().filter(|new| is_new(new)).cloned());
            if let Some((received, carrier)) = message.received().zip(message.capture.carrier.as_ref()) {
                further.extend(rules::check_carrier(received.binding, carrier));
            }
            further.extend(message.capture.compression.into_iter().flat_map(rules::check_compression));
            judged.explanation.findings.extend(further);
            apply_policy(options.policy, &mut judged.explanation.findings);
            judged.explanation.findings.sort_by_key(|finding| (std::cmp::Reverse(finding.level), finding.line));
            judged.acceptance = explainer.acceptance(&judged.explanation);
            judged.http_answer = route.delivered.and_then(|place| Answer::to(visits, place));
            messages.push(judged);
        }
        let session = Session { messages: &messages, routes, visits, clocks: &clocks };
        Inspection {
            diagnosis: if visits.is_empty() { None } else { session.diagnose() },
            clocks,
            messages,
            unreadable: unreadable.iter().map(ToString::to_string).collect(),
            strict: options.policy.strict,
        }
    }
}

impl Inspection {
    /// It fails if a MUST is broken, or a signature is bad or missing. It is an error if a part cannot be read.
    pub(crate) fn outcome(&self) -> Verdict {
        let fails = |finding: &Finding| self.strict || finding.level == Level::Must;
        let broken = |e: &Explanation| e.unproven || e.signatures.iter().any(|s| s.bad) || e.findings.iter().any(fails);
        let undecryptable = |e: &Explanation| e.encrypted.iter().any(|part| part.error.is_some());
        let is_unverifiable = self.messages.iter().any(|message| message.is_unverifiable);
        if self.explanations().any(broken) || self.messages.iter().any(Message::should_be_refused) {
            Verdict::Fail
        } else if self.explanations().any(undecryptable) || is_unverifiable || !self.unreadable.is_empty() {
            Verdict::Error
        } else {
            Verdict::Pass
        }
    }

    /// Borrows everything, since a tree of JSON values takes many times the memory of the input.
    pub(crate) fn as_json(&self) -> impl Serialize {
        let Self { messages, unreadable, clocks, diagnosis, .. } = self;
        let last = messages.iter().rfind(|message| message.explanation.kind == "Response").or(messages.last());
        let exchange = ExchangeJson { messages, unreadable, clocks, diagnosis: diagnosis.as_ref() };
        let has_several = self.is_exchange() || messages.len() + unreadable.len() > 1;
        Json { format: 1, outcome: self.outcome(), last, exchange: has_several.then_some(exchange) }
    }

    pub(crate) fn write_text(&self, out: &mut dyn io::Write) -> io::Result<()> {
        terminal::write(self, out)
    }

    fn is_exchange(&self) -> bool {
        self.messages.iter().any(|message| message.entry.is_some())
    }

    pub(crate) fn explanations(&self) -> impl Iterator<Item = &Explanation> {
        self.messages.iter().map(|message| &message.explanation)
    }
}
