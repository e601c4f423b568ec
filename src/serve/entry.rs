//! One message of the log, decoded and checked.

use serde::Serialize;

use super::log::{Exchange, Record, carried};
use super::mount::{Mount, Served};
use crate::base::journal::{Call, Journal};
use crate::base::text;
use crate::inspect::explanation::{Explanation, explain};
use crate::packs::{Level, Policy};
use crate::rules::{Context, apply_policy};
use crate::saml::binding::artifact::Carried;
use crate::saml::binding::{BindingError, HttpMessage, Received, soap};
use crate::saml::encrypted::{self, Plaintexts};
use crate::saml::message::issuer;
use crate::saml::metadata::Entity;
use crate::saml::names::SAMLP;
use crate::saml::request::AuthnRequest;
use crate::saml::time;
use crate::xml::{Document, NodeId};

/// Enough of an unreadable message to see what it is.
const MAX_RAW: usize = 4096;

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, strum::Display)]
#[serde(rename_all = "lowercase")]
#[strum(serialize_all = "lowercase")]
pub(super) enum Direction {
    Received,
    Sent,
}

/// One message, as the API and the page show it.
#[derive(Debug, Serialize)]
pub(super) struct Entry {
    /// Entries of one HTTP exchange share it.
    pub(super) number: u64,
    pub(super) time: String,
    pub(super) direction: Direction,
    /// Why the mock refused it, why it cannot be read, or why a call got no answer.
    pub(super) refusal: Option<String>,
    pub(super) xml: String,
    /// The XML, with each part decrypted that the mock has encrypted or has the key for.
    pub(super) plaintext: String,
    /// The start of the query or the body, if no XML can be read from it.
    pub(super) raw: Option<String>,
    /// For a response that the IdP sent.
    pub(super) user: Option<String>,
    pub(super) defect: Option<String>,
    /// It has a signature, whether or not that is sound.
    pub(super) signed: bool,
    /// For an `AuthnRequest`.
    pub(super) acs_url: Option<String>,
    pub(super) force_authn: Option<bool>,
    pub(super) is_passive: Option<bool>,
    /// The one that an `AuthnRequest` asks for, or else that of the NameID.
    pub(super) name_id_format: Option<String>,
    #[serde(flatten)]
    pub(super) explanation: Explanation,
}

impl<P: Served> Mount<P> {
    /// The messages after the record with this number, oldest first.
    pub(super) fn entries(&self, after: u64) -> Vec<Entry> {
        let records = self.log.records().latest;
        records.iter().filter(|record| record.number > after).flat_map(|record| self.entries_of(record)).collect()
    }

    pub(super) fn entries_of(&self, record: &Record) -> Vec<Entry> {
        let Exchange { request, answer, journal } = &record.exchange;
        let mut entries = Vec::new();
        if let Some(request) = request {
            let entry = self.carried_by(record, Direction::Received, request);
            let refusal = match answer {
                Ok(page) => entry.refusal.or_else(|| (page.status.as_u16() >= 400).then(|| page.reason())),
                Err(cause) => Some(cause.clone()),
            };
            entries.push(Entry { refusal, raw: entry.raw.filter(|_| self.is_endpoint(&request.url)), ..entry });
        }
        for Call { url, envelope, reply } in &journal.calls {
            let entry = |direction, body| self.entry(record, direction, soap::decode(url, body), body);
            entries.push(Entry { refusal: reply.clone().err(), ..entry(Direction::Sent, envelope) });
            entries.extend(reply.iter().map(|body| entry(Direction::Received, body)));
        }
        let Ok(answer) = answer else { return entries };
        let holds_message =
            |next: &HttpMessage| !matches!(next.decode(), Err(BindingError::NoMessage)) || Carried::by(next).is_some();
        let sent = match carried(answer) {
            Some(next) => holds_message(&next).then(|| self.carried_by(record, Direction::Sent, &next)),
            None => answer.soap_message().map(|message| self.entry(record, Direction::Sent, Ok(message), "")),
        };
        entries.extend(sent.map(|sent| Entry {
            user: journal.user.clone(),
            defect: journal.defect.clone(),
            plaintext: if sent.xml.is_empty() { encrypted_during(journal) } else { sent.plaintext },
            ..sent
        }));
        entries
    }

    fn carried_by(&self, record: &Record, direction: Direction, http: &HttpMessage) -> Entry {
        let raw = http.form.as_deref().or(http.url.query()).unwrap_or("");
        match http.decode() {
            Err(BindingError::NoMessage) if Carried::by(http).is_some() => {
                Entry { raw: Some(start_of(raw)), ..Entry::new(record, direction, "Artifact") }
            }
            message => self.entry(record, direction, message, raw),
        }
    }

    fn entry(
        &self,
        record: &Record,
        direction: Direction,
        message: Result<Received, BindingError>,
        raw: &str,
    ) -> Entry {
        let unreadable = |cause: BindingError, raw| Entry {
            refusal: Some(cause.to_string()),
            raw: Some(start_of(raw)),
            ..Entry::new(record, direction, "Unreadable")
        };
        match &message {
            Ok(message) => match message.document() {
                Ok(document) => self.explained(record, direction, message, document),
                Err(cause) => unreadable(cause.into(), &message.xml),
            },
            Err(cause) => unreadable(cause.clone(), raw),
        }
    }

    fn explained(&self, record: &Record, direction: Direction, message: &Received, document: Document) -> Entry {
        let (root, keys, partners) = (document.root(), self.product.private_keys(), self.product.registry().listed());
        let (name, noted) = (issuer(root), &record.exchange.journal.plaintexts);
        let is_receiver = |partner: &&Entity| partner.locations().any(|location| location == message.location.as_str());
        let is_sender = |partner: &&Entity| Some(&partner.entity_id) == name.as_ref();
        let mut partners = partners.iter().map(|partner| &*partner.entity);
        let (own, known) = (Some(self.product.entity()), Plaintexts::from_iter(noted.iter().cloned()));
        let context = Context { received: Some(message), now: Some(record.time), ..Context::default() };
        let context = match direction {
            Direction::Received => Context { sender: partners.find(is_sender), receiver: own, keys: &keys, ..context },
            Direction::Sent => {
                let plaintexts = (!known.is_empty()).then_some(&known);
                Context { sender: own, receiver: partners.find(is_receiver), plaintexts, ..context }
            }
        };
        let mut explanation = explain(root, context, Default::default());
        apply_policy(Policy::default(), &mut explanation.findings);

        let request = root.is(SAMLP, "AuthnRequest").then(|| AuthnRequest::read(root));
        let flag = |name| request.as_ref().map(|_| root.flag(name) == Some(true));
        let open = |document: &mut Document, wrapper| match direction {
            Direction::Received => encrypted::open(document, wrapper, &keys).is_ok(),
            // A defect may have damaged the ciphertext, by which a plaintext is found.
            Direction::Sent => {
                let mut holders = noted.iter().rev().filter_map(|(_, xml)| Document::parse(xml).ok());
                encrypted::reopen(document, wrapper, &known).is_ok()
                    || holders.any(|holder| encrypted::unwrap(document, wrapper, &holder).is_ok())
            }
        };
        Entry {
            xml: message.xml.clone(),
            signed: !explanation.signatures.is_empty(),
            acs_url: request.as_ref().and_then(|request| request.acs_url.clone()),
            force_authn: flag("ForceAuthn"),
            is_passive: flag("IsPassive"),
            name_id_format: match &request {
                Some(request) => request.name_id_format.clone(),
                None => explanation.subject.as_ref().and_then(|subject| subject.format.clone()),
            },
            plaintext: decrypted(document.clone(), open).unwrap_or_else(|| message.xml.clone()),
            explanation,
            ..Entry::new(record, direction, "")
        }
    }
}

/// The XML with each encrypted part that `open` can replace by its plaintext, if there is any.
fn decrypted(mut document: Document, open: impl Fn(&mut Document, NodeId) -> bool) -> Option<String> {
    let mut is_changed = false;
    for find in [encrypted::encrypted_assertions, encrypted::encrypted_parts] {
        for wrapper in find(document.root()) {
            is_changed |= open(&mut document, wrapper);
        }
    }
    is_changed.then(|| document.to_xml())
}

/// The parts that were encrypted, for a message that is too broken to hold them in their places.
fn encrypted_during(journal: &Journal) -> String {
    let holders = journal.plaintexts.iter().filter_map(|(_, xml)| Document::parse(xml).ok());
    let parts = holders.filter_map(|holder| Some(holder.root().elements().next()?.to_standalone_xml()));
    parts.collect::<Vec<_>>().join("\n")
}

fn start_of(raw: &str) -> String {
    raw.chars().take(MAX_RAW).collect()
}

impl Entry {
    fn new(record: &Record, direction: Direction, kind: &str) -> Self {
        Self {
            number: record.number,
            time: time::format(record.time),
            direction,
            refusal: None,
            xml: String::new(),
            plaintext: String::new(),
            raw: None,
            user: None,
            defect: None,
            signed: false,
            acs_url: None,
            force_authn: None,
            is_passive: None,
            name_id_format: None,
            explanation: Explanation { kind: kind.to_owned(), ..Explanation::default() },
        }
    }

    pub(super) fn breaks_a_must(&self) -> bool {
        self.explanation.findings.iter().any(|finding| finding.level == Level::Must)
    }

    pub(super) fn facts(&self) -> Vec<(&'static str, &str)> {
        let Explanation { issuer, destination, binding, relay_state, in_response_to, .. } = &self.explanation;
        let facts = [
            ("User", &self.user),
            ("Made by the case", &self.defect),
            ("Issuer", issuer),
            ("Destination", destination),
            ("Binding", binding),
            ("RelayState", relay_state),
            ("In response to", in_response_to),
        ];
        facts.into_iter().filter_map(|(name, value)| Some((name, value.as_deref()?))).collect()
    }

    /// The texts to show, each under its heading.
    pub(super) fn texts(&self) -> Vec<(&'static str, String)> {
        let indented = |xml: &str| Document::parse(xml).map_or(xml.to_owned(), |document| document.to_indented_xml());
        let plaintext = (self.plaintext != self.xml).then(|| ("Decrypted", indented(&self.plaintext)));
        let wire = self.raw.clone().unwrap_or_else(|| indented(&self.xml));
        plaintext.into_iter().chain([("As it was sent", wire)]).filter(|(_, text)| !text.is_empty()).collect()
    }

    pub(super) fn line(&self) -> String {
        let Explanation { kind, issuer, destination, name_id, findings, .. } = &self.explanation;
        let party = if self.direction == Direction::Sent {
            destination.as_ref().map(|url| format!(" to {url}"))
        } else {
            issuer.as_ref().map(|id| format!(" from {id}"))
        };
        let parts = [
            party,
            name_id.as_ref().or(self.user.as_ref()).map(|name| format!(" for {name}")),
            self.defect.as_ref().map(|id| format!(" as in {id}")),
            self.refusal.as_ref().map(|reason| format!(": {reason}")),
        ];
        let count = if findings.is_empty() { String::new() } else { format!(" (findings: {})", findings.len()) };
        let details: String = parts.into_iter().flatten().collect();
        text::excerpt(&format!("{} {} {kind}{details}{count}", self.time, self.direction), 400)
    }
}
