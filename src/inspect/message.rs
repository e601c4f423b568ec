//! One message of the input: finding its context, and what to tell the user about it.

use jiff::Timestamp;
use serde::Serialize;
use url::Url;

use super::acceptance::{Acceptance, Delivery};
use super::answer::Answer;
use super::artifact::ArtifactSummary;
use super::exchange::Pairing;
use super::explanation::{Explanation, assertions, explain, sender_of};
use super::input::Payload;
use super::parsed::Parsed;
use super::signature::Verdict;
use super::{Options, redacted};
use crate::rules::Context;
use crate::saml::binding::Binding;
use crate::saml::metadata::{Entity, Role};
use crate::saml::response::audience_restrictions;
use crate::saml::time;
use crate::xml::{Element, KeyPair};

/// An explanation, and the message's place in the input.
#[derive(Debug, Serialize)]
pub(super) struct Message {
    #[serde(flatten)]
    pub(super) explanation: Explanation,
    pub(super) form: &'static str,
    pub(super) sent_to: Option<Url>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) entry: Option<usize>,
    /// The entry of the request that it answers.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) answers_entry: Option<usize>,
    /// What its recipient answered, in a capture.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) http_answer: Option<Answer>,
    /// For a response, if the SP's metadata is given.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) acceptance: Option<Acceptance>,
    /// Its sender's keys are given, but its signatures were redacted.
    #[serde(skip)]
    pub(super) is_unverifiable: bool,
    /// What to try next.
    pub(super) notes: Vec<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) xml: Option<String>,
}

/// A message, and the context needed to explain it.
pub(super) struct Explainer<'a> {
    pub(super) parsed: &'a Parsed,
    pub(super) pairing: &'a Pairing<'a>,
    pub(super) options: &'a Options,
    /// It is in the same HAR file as a login, and is not from that login's IdP.
    pub(super) from_other_party: bool,
    /// The time to judge at, if the user or the capture gives one.
    pub(super) time: Option<Timestamp>,
}

impl Message {
    pub(super) fn should_be_refused(&self) -> bool {
        self.acceptance.as_ref().is_some_and(|acceptance| !acceptance.accept)
    }
}

impl Explainer<'_> {
    pub(super) fn message(&self) -> Message {
        let capture = &self.parsed.capture;
        let mut notes = Vec::new();
        let mut explanation = match (&capture.payload, self.parsed.root()) {
            (Payload::Artifact { artifact, .. }, _) => self.artifact(artifact),
            (_, root) => root.map(|root| self.xml(root, &mut notes)).unwrap_or_default(),
        };
        notes.extend(self.hints(&explanation));
        notes.extend(super::hints::of(self.parsed.root(), &explanation));
        if !self.options.xml {
            explanation.encrypted.iter_mut().for_each(|part| part.plaintext = None);
        }
        let is_redacted = explanation.signatures.iter().any(|signature| signature.verdict == Verdict::Redacted);
        Message {
            is_unverifiable: is_redacted && !self.from_other_party && self.has_trust(),
            http_answer: None,
            acceptance: None,
            explanation,
            form: capture.form,
            sent_to: capture.sent_to.clone(),
            entry: capture.entry,
            answers_entry: self.pairing.request.and_then(|request| request.capture.entry),
            notes,
            xml: if self.options.xml { capture.xml().map(str::to_owned) } else { None },
        }
    }

    /// Whether the SP should accept it. `response` has all of its findings.
    pub(super) fn acceptance(&self, response: &Explanation) -> Option<Acceptance> {
        let root = self.parsed.root().filter(|_| self.parsed.sender_role() == Some(Role::Idp))?;
        let descriptor = self.receiver(root, Role::Sp)?;
        let request = self.pairing.request.and_then(Parsed::root);
        Some(Delivery { message: self.parsed, response, request, descriptor, keys: self.keys(root) }.judge())
    }

    /// An SP's metadata alone says nothing of who may sign a response.
    fn has_trust(&self) -> bool {
        let (trust, sender) = (&self.options.trust, self.parsed.root().and_then(sender_of).unwrap_or_default());
        !(trust.is_empty() || (self.parsed.sender_role() == Some(Role::Idp) && trust.has_only_recipients(&sender)))
    }

    fn receiver(&self, root: Element<'_>, role: Role) -> Option<Element<'_>> {
        let mut names: Vec<_> = self.pairing.request.and_then(Parsed::root).and_then(sender_of).into_iter().collect();
        names.extend(assertions(root).into_iter().flat_map(audience_restrictions).flatten());
        self.options.trust.receiver(role, &names, root)
    }

    fn keys(&self, root: Element<'_>) -> &[KeyPair] {
        let is_from_holder = self.options.key_holder.is_some() && self.options.key_holder == sender_of(root);
        if is_from_holder || redacted::ciphertext_mark(root).is_some() { &[] } else { &self.options.keys }
    }

    fn artifact(&self, artifact: &ArtifactSummary) -> Explanation {
        Explanation {
            kind: "Artifact".to_owned(),
            issuer: self.options.trust.entity_ids().find(|id| artifact.is_from(id)).map(str::to_owned),
            binding: Some(Binding::Artifact.to_string()),
            relay_state: self.parsed.relay_state().map(str::to_owned),
            artifact: Some(artifact.clone()),
            ..Explanation::default()
        }
    }

    fn xml(&self, root: Element<'_>, notes: &mut Vec<String>) -> Explanation {
        let (trust, role) = (&self.options.trust, self.parsed.sender_role());
        if !self.has_trust() {
            return self.sent_by(root, None);
        }
        let issuer = sender_of(root).unwrap_or_default();
        let described = trust.described(&issuer, role);
        let sender = described.clone().unwrap_or_else(|| trust.presumed(role));
        let explanation = self.sent_by(root, Some(&sender));
        // A certificate given for the IdP must not make the SP's requests fail.
        if self.from_other_party && described.is_none() && !explanation.signatures.iter().any(|s| s.trusted) {
            return self.sent_by(root, None);
        }
        if sender.signing_keys.is_empty() && !explanation.signatures.is_empty() {
            notes.push(format!("--cert has no signing key for {issuer:?}"));
        }
        explanation
    }

    fn sent_by(&self, root: Element<'_>, sender: Option<&Entity>) -> Explanation {
        let role = self.parsed.sender_role().map(|role| if role == Role::Idp { Role::Sp } else { Role::Idp });
        let receiver = role.and_then(|role| self.receiver(root, role)).map(Entity::read);
        let context = Context {
            received: self.parsed.received(),
            sender,
            sender_metadata: sender.and_then(|sender| self.options.trust.entity(&sender.entity_id)),
            profiles: self.options.policy.profiles,
            receiver: receiver.as_ref(),
            answers: self.pairing.answers,
            now: Some(self.time.unwrap_or(self.options.now)),
            keys: self.keys(root),
            plaintexts: None,
        };
        let mut explanation = explain(root, context, self.options.scope());
        redacted::excuse(&mut explanation, root, context.received, sender.is_some());
        explanation
    }

    fn hints(&self, explanation: &Explanation) -> Vec<String> {
        let any = |verdicts: &[Verdict]| explanation.signatures.iter().any(|s| verdicts.contains(&s.verdict));
        let mut ends = explanation.assertions.iter().filter_map(|a| time::parse(a.not_on_or_after.as_ref()?));
        let expired = self.time.is_none() && ends.any(|end| end <= self.options.now);
        let issued =
            explanation.issue_instant.as_deref().and_then(time::parse).map(time::format).unwrap_or("TIME".into());
        let has_ciphertext = self.parsed.root().and_then(redacted::ciphertext_mark).is_none();
        let needs_key = self.options.keys.is_empty() && has_ciphertext && !explanation.encrypted.is_empty();

        let expiry_hint =
            format!("the assertion has expired since; to judge it as it was when issued, add --at {issued}");
        let hints = [
            (expired, &*expiry_hint),
            (
                any(&[Verdict::Valid, Verdict::NoKey]),
                "add --cert with the sender's certificate or metadata to see who signed",
            ),
            (any(&[Verdict::Reindented]), "take the message as it was sent, in base64, and do not format it"),
            (any(&[Verdict::Redacted]), "this is a redacted copy, so only its original can show who signed"),
            (needs_key, "add --key with the recipient's private key to read and check what is encrypted"),
            (explanation.artifact.is_some(), "an artifact only stands for a message, which its recipient fetches"),
        ];
        hints.into_iter().filter(|(applies, _)| *applies).map(|(_, hint)| hint.to_owned()).collect()
    }
}
