//! The explanation of one message.

use std::collections::HashSet;

use jiff::Timestamp;
use serde::Serialize;
use serde_json::{Map, Value};

use super::artifact::ArtifactSummary;
use super::content::{AssertionSummary, EntitySummary, attribute, message_details, name_id};
use super::key::KeySummary;
use super::signature::{Protection, SignatureChecker, SignatureSummary, Verdict};
use super::summary::Summary;
use crate::rules::{self, Context, Finding, Scope};
use crate::saml::encrypted;
use crate::saml::message::{issuer, status_codes};
use crate::saml::metadata::{entities, is_metadata};
use crate::saml::names::{SAML, SAMLP};
use crate::saml::response::NameId;
use crate::xml::{Document, Element, EncryptedData, KeyTransport, NodeId, Signature, keys_in};

/// From this size in bytes, the rules and the signatures are checked on a thread each.
const PARALLEL_FROM: usize = 1 << 20;

/// What a message, an assertion or a metadata document says, and what is wrong with it.
#[derive(Debug, Clone, Default, Serialize)]
pub(crate) struct Explanation {
    /// The name of the root element, or `Artifact`.
    pub(crate) kind: String,
    pub(crate) id: Option<String>,
    /// The message's issuer or else its first assertion's, or the entity that metadata describes.
    pub(crate) issuer: Option<String>,
    /// The user of the first assertion, or the one that a request names.
    pub(crate) name_id: Option<String>,
    /// The same with its format and qualifiers.
    #[serde(skip)]
    pub(crate) subject: Option<NameId>,
    pub(crate) audiences: Vec<String>,
    /// That of the least protected assertion, or of the message if it has none.
    pub(crate) protection: Protection,
    pub(crate) issue_instant: Option<String>,
    pub(crate) destination: Option<String>,
    pub(crate) in_response_to: Option<String>,
    pub(crate) binding: Option<String>,
    pub(crate) relay_state: Option<String>,
    pub(crate) status: Vec<String>,
    pub(crate) details: Map<String, Value>,
    pub(crate) assertions: Vec<AssertionSummary>,
    pub(crate) encrypted: Vec<EncryptedSummary>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub(crate) entities: Vec<EntitySummary>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) artifact: Option<ArtifactSummary>,
    pub(crate) signatures: Vec<SignatureSummary>,
    pub(crate) findings: Vec<Finding>,
    /// For metadata.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) summary: Option<Summary>,
    /// The time at which it was judged.
    pub(crate) at: Option<Timestamp>,
    /// It asserts a user or keys, but lacks the signature that this needs.
    #[serde(skip)]
    pub(crate) unproven: bool,
}

/// An `EncryptedAssertion`, `EncryptedID` or `EncryptedAttribute`.
#[derive(Debug, Clone, Serialize)]
pub(crate) struct EncryptedSummary {
    pub(crate) element: String,
    pub(crate) line: usize,
    pub(crate) cipher: Option<&'static str>,
    pub(crate) key_transport: Option<&'static str>,
    /// The certificate that it says it is encrypted for.
    pub(crate) key: Option<KeySummary>,
    pub(crate) decrypted: bool,
    /// Why the keys did not decrypt it, if there were any.
    pub(crate) error: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) plaintext: Option<String>,
}

/// Explains `root`. The signing keys of the context's sender, if it has one, are the only trusted keys.
pub(crate) fn explain(root: Element<'_>, context: Context<'_>, scope: Scope<'_>) -> Explanation {
    // Copies keep the ids of their nodes. A signature verifies only while what it covers is still encrypted.
    let mut encrypted = Vec::new();
    let mut top = root.id;
    let opened = open(root.document, &encrypted::encrypted_assertions(root), context, &mut top, &mut encrypted);
    let opened = opened.as_ref().unwrap_or(root.document).element(top);
    let clear = open(opened.document, &encrypted::encrypted_parts(opened), context, &mut top, &mut encrypted);
    let top = clear.as_ref().unwrap_or(opened.document).element(top);
    let ((findings, summary), (signatures, entities)) = run_both(
        root.markup().len() > PARALLEL_FROM,
        || findings(root, context, scope),
        || (signatures(root, opened, context), EntitySummary::all_in(root, scope)),
    );

    let message = resolved(top).unwrap_or(top);
    let summarize = |assertion| AssertionSummary::of(assertion, Protection::of(assertion, &signatures));
    let assertions: Vec<_> = assertions(message).into_iter().map(summarize).collect();
    let least = assertions.iter().map(|assertion| assertion.protection).min();
    let protection = least.unwrap_or_else(|| Protection::of(message, &signatures));
    let names_user = least.is_some() || message.is(SAMLP, "LogoutRequest");
    let is_unchecked = signatures.iter().any(|signature| signature.verdict == Verdict::Unsupported);
    let first = assertions.first();
    Explanation {
        kind: root.name().to_owned(),
        id: attribute(top, "ID"),
        issuer: sender_of(top),
        name_id: first.map_or_else(|| name_id(message).map(Element::text), |first| first.name_id.clone()),
        subject: name_id(self::assertions(message).into_iter().next().unwrap_or(message)).map(NameId::read),
        audiences: first.map(|first| first.audiences.clone()).unwrap_or_default(),
        protection,
        issue_instant: attribute(top, "IssueInstant"),
        destination: attribute(top, "Destination"),
        in_response_to: attribute(top, "InResponseTo"),
        binding: context.received.map(|received| received.binding.to_string()),
        relay_state: context.received.and_then(|received| received.relay_state.clone()),
        status: status_codes(message).into_iter().map(str::to_owned).collect(),
        details: message_details(message),
        entities,
        artifact: None,
        findings: with_causes(findings, &signatures),
        summary,
        at: context.now,
        unproven: match context.sender {
            Some(_) => (names_user || is_metadata(root) || is_unchecked) && protection != Protection::Trusted,
            None => names_user && protection < Protection::Unsigned,
        },
        assertions,
        encrypted,
        signatures,
    }
}

/// The entity ID that a document claims to come from.
pub(super) fn sender_of(root: Element<'_>) -> Option<String> {
    let inner = || assertions(resolved(root).unwrap_or(root)).into_iter().find_map(issuer);
    let lone = entities(root).next().filter(|_| entities(root).nth(1).is_none());
    issuer(root).or_else(inner).or_else(|| attribute(lone?, "entityID")).or_else(|| attribute(root, "Name"))
}

/// The assertions that an SP would read, which leaves out any in advice, extensions or signatures.
pub(super) fn assertions(message: Element<'_>) -> Vec<Element<'_>> {
    if message.is(SAML, "Assertion") { vec![message] } else { message.children(SAML, "Assertion").collect() }
}

/// The message inside an `ArtifactResponse`.
fn resolved(root: Element<'_>) -> Option<Element<'_>> {
    let is_message = |child: &Element<'_>| child.namespace() == SAMLP && child.attribute("ID").is_some();
    if root.is(SAMLP, "ArtifactResponse") { root.elements().find(is_message) } else { None }
}

fn run_both<A, B: Send>(parallel: bool, first: impl FnOnce() -> A, second: impl Fn() -> B + Sync) -> (A, B) {
    std::thread::scope(|scope| {
        let thread = parallel.then(|| std::thread::Builder::new().spawn_scoped(scope, &second).ok()).flatten();
        (first(), thread.and_then(|thread| thread.join().ok()).unwrap_or_else(&second))
    })
}

fn findings(root: Element<'_>, context: Context<'_>, scope: Scope<'_>) -> (Vec<Finding>, Option<Summary>) {
    if is_metadata(root) {
        let (findings, tally) = rules::survey_metadata(root, context.now.unwrap_or(Timestamp::MIN), scope);
        (findings, Some(Summary(tally)))
    } else {
        (rules::check_message(root, context), None)
    }
}

/// The rules see only a digest mismatch. Where re-indenting caused it, this says so instead.
fn with_causes(mut findings: Vec<Finding>, signatures: &[SignatureSummary]) -> Vec<Finding> {
    for signature in signatures.iter().filter(|signature| signature.verdict == Verdict::Reindented) {
        let first = findings.partition_point(|finding| finding.line < signature.line);
        let mut on_line = findings[first..].iter_mut().take_while(|finding| finding.line == signature.line);
        if let Some(finding) = on_line.find(|finding| finding.is_digest_mismatch) {
            finding.is_digest_mismatch = false;
            finding.message.clone_from(&signature.detail);
        }
    }
    findings
}

fn signatures(root: Element<'_>, opened: Element<'_>, context: Context<'_>) -> Vec<SignatureSummary> {
    let trusted = context.sender.map(|sender| &sender.signing_keys[..]);
    let (outer, inner) =
        (SignatureChecker::new(root.document, trusted), SignatureChecker::new(opened.document, trusted));
    let in_query = context.received.and_then(|received| received.query_signature.as_ref());
    let in_clear: HashSet<_> = Signature::within(root).map(|signature| signature.0.id).collect();
    let decrypted = Signature::within(opened).filter(|signature| !in_clear.contains(&signature.0.id));
    (in_query.map(|signature| outer.in_query(signature, root)).into_iter())
        .chain(Signature::within(root).map(|signature| outer.in_xml(signature)))
        .chain(decrypted.map(|signature| inner.in_xml(signature)))
        .collect()
}

/// Summarizes the encrypted elements, and returns a copy with those that the context can open decrypted.
///
/// If `top` is one of them, it becomes its plaintext.
fn open(
    document: &Document,
    wrappers: &[NodeId],
    context: Context<'_>,
    top: &mut NodeId,
    summaries: &mut Vec<EncryptedSummary>,
) -> Option<Document> {
    let mut copy =
        (!wrappers.is_empty() && (!context.keys.is_empty() || context.plaintexts.is_some())).then(|| document.clone());
    for wrapper in wrappers.iter().map(|id| document.element(*id)) {
        let outcome = copy.as_mut().map(|copy| {
            let plain = match context.plaintexts {
                Some(known) => encrypted::reopen(copy, wrapper.id, known),
                None => encrypted::open(copy, wrapper.id, context.keys),
            };
            *top = plain.clone().ok().filter(|_| wrapper.id == *top).unwrap_or(*top);
            plain.map(|id| copy.element(id).to_xml_in_context())
        });
        let data = EncryptedData::inside(wrapper).ok();
        let wrapped_key = data.and_then(|data| data.encrypted_keys().next());
        let named = wrapped_key.and_then(|key| keys_in(key).into_iter().next());
        summaries.push(EncryptedSummary {
            element: wrapper.name().to_owned(),
            line: wrapper.line(),
            cipher: data.and_then(|data| data.cipher().ok()).map(|cipher| cipher.name()),
            key_transport: wrapped_key.and_then(|key| KeyTransport::of(key).ok()).map(|how| how.padding.name()),
            key: named.map(|key| KeySummary::of(&key, "message")),
            decrypted: matches!(outcome, Some(Ok(_))),
            error: outcome.as_ref().and_then(|outcome| outcome.as_ref().err()).map(ToString::to_string),
            plaintext: outcome.and_then(Result::ok),
        });
    }
    copy
}
