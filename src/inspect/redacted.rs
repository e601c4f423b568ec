//! The marks that `--redact` leaves in place of signatures and ciphertext, and what they mean to a reader of the copy.
//!
//! Anyone can write a mark, so none ever makes a signature valid or trusted.

use serde_json::json;

use super::cause::SIGNATURE_REQUIREMENTS;
use super::explanation::{Explanation, assertions};
use super::signature::{Protection, Verdict};
use crate::base::text;
use crate::saml::binding::Received;
use crate::saml::names::SAML;
use crate::xml::{DS, Element, Signature, XENC};

/// The start of each stand-in and of each mark.
pub(super) const PREFIX: &str = "redacted-";
/// The mark of ciphertext that the given keys did not open.
pub(super) const UNDECRYPTABLE: &str = "undecryptable";

/// The verdicts that the copy repeats, and what it says of each.
const FAULTS: [(Verdict, &str); 5] = [
    (Verdict::AnotherKey, "it was made with another key than the trusted one"),
    (Verdict::Changed, "the content had been changed after signing"),
    (Verdict::Reindented, "the XML had been re-indented after signing"),
    (Verdict::BadValue, "the value did not verify"),
    (Verdict::Malformed, "the signature was malformed"),
];

pub(super) fn is_stand_in(value: &str) -> bool {
    value.contains(PREFIX)
}

/// In base64, as the value that it replaces.
pub(super) fn mark(word: &str) -> String {
    text::to_base64(format!("{PREFIX}{word}"))
}

pub(super) fn word_for(verdict: Verdict) -> String {
    json!(verdict).as_str().unwrap_or_default().to_owned()
}

fn word_in(value: &str) -> Option<String> {
    let bytes = text::from_base64(Some(value).filter(|value| value.len() < 100)?).ok()?;
    Some(String::from_utf8(bytes).ok()?.strip_prefix(PREFIX)?.to_owned())
}

/// The mark in place of a message's first ciphertext.
pub(super) fn ciphertext_mark(root: Element<'_>) -> Option<String> {
    word_in(&root.descendants(XENC, "CipherValue").next()?.text())
}

/// Takes back what the checks said of removed signatures.
pub(super) fn excuse(message: &mut Explanation, root: Element<'_>, received: Option<&Received>, has_trust: bool) {
    if ciphertext_mark(root).as_deref() == Some(UNDECRYPTABLE) {
        let error = "before the redaction, the given keys did not decrypt it";
        message.encrypted.iter_mut().for_each(|part| part.error = Some(error.to_owned()));
    }
    let in_query = received.and_then(|received| received.query_signature.as_ref()).map(|own| word_in(&own.value));
    let in_xml = Signature::within(root).map(|own| word_in(&own.0.child(DS, "SignatureValue")?.text()));
    let words: Option<Vec<_>> = in_query.into_iter().chain(in_xml).collect();
    let Some(words) = words.filter(|words| !words.is_empty() && words.len() == message.signatures.len()) else {
        return;
    };
    for (signature, word) in message.signatures.iter_mut().zip(words) {
        // The certificate is still there to compare.
        let is_foreign = signature.key.as_ref().is_some_and(|key| key.source == "message");
        let was_anothers = has_trust && is_foreign && word == word_for(Verdict::Valid);
        let word = if was_anothers { word_for(Verdict::AnotherKey) } else { word };
        let fault = FAULTS.iter().find(|(verdict, _)| word_for(*verdict) == word);
        (signature.valid, signature.trusted, signature.bad) = (false, false, fault.is_some());
        (signature.verdict, signature.detail) = match fault {
            Some((verdict, detail)) => (*verdict, format!("{detail}, as was found before the redaction")),
            None => (Verdict::Redacted, "the redaction removed it, and noted no fault in it".to_owned()),
        };
    }
    message.findings.retain(|finding| !SIGNATURE_REQUIREMENTS.contains(&finding.requirement));
    message.summary.iter_mut().for_each(|summary| summary.0.forget(&SIGNATURE_REQUIREMENTS));
    let is_wrapped = root.name() == "ArtifactResponse";
    let elements = if is_wrapped { root.descendants(SAML, "Assertion").collect() } else { assertions(root) };
    for (summary, element) in message.assertions.iter_mut().zip(elements) {
        summary.protection = Protection::of(element, &message.signatures);
    }
    let least = message.assertions.iter().map(|assertion| assertion.protection).min();
    message.protection = least.unwrap_or_else(|| Protection::of(root, &message.signatures));
    message.unproven &= message.protection != Protection::Unchecked;
}
