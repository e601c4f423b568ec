//! Recording the target's messages as snapshots.

use std::time::Duration;

use crate::driver::{ReceivedMessage, Target};
use crate::saml::names::SAML;
use crate::saml::time;
use crate::snapshot::{Label, Recorder, signer};
use crate::xml::{Element, Signature, algorithm_of};

/// The message, after lines on its binding, its encryption and its signers. `elapsed` is the case's time so far.
pub(super) fn message(
    message: &ReceivedMessage,
    target: &Target,
    request: Option<Element<'_>>,
    elapsed: Duration,
) -> String {
    let (received, published) = (&message.received, &target.entity.signing_keys);
    let mut lines = vec![(Label::Delivery, format!("{} to {}", received.binding, received.location))];
    lines.extend(received.relay_state.as_ref().map(|_| (Label::RelayState, "RelayState".to_owned())));
    if let Some(signature) = &received.query_signature {
        let key = published.iter().find(|key| signature.verify(std::slice::from_ref(key)).is_ok());
        lines.extend([(Label::QuerySignature, signature.algorithm.clone()), signer("query", key)]);
    }
    for element in message.document.root().subtree() {
        if element.name() == "EncryptionMethod" {
            lines.push((Label::Cipher, algorithm_of(element).to_owned()));
            let parameters = element.elements().filter_map(|own| own.attribute("Algorithm"));
            lines.extend(parameters.map(|algorithm| (Label::KeyTransport, algorithm.to_owned())));
        } else if element.namespace() == SAML && element.name().starts_with("Encrypted") {
            lines.push((Label::Encrypted, element.name().to_owned()));
        }
    }
    for part in [message.root()].into_iter().chain(message.root().child(SAML, "Assertion")) {
        if let Some(signature) = Signature::on(part).next() {
            let keys = [signature.embedded_keys(), published.clone()].concat();
            lines.push(signer(part.name(), signature.signer_among(&keys).ok().flatten()));
        }
    }
    // A response that cases share is older than the case. Both instants are from our clock.
    let asked = request.and_then(|request| time::parse(request.attribute("IssueInstant")?));
    let waited = asked.and_then(|asked| message.time.duration_since(asked).try_into().ok());
    Recorder { took: elapsed.max(waited.unwrap_or_default()), ..recorder(target) }.text(lines, message.root())
}

pub(super) fn metadata(entity: Element<'_>, target: &Target) -> String {
    recorder(target).text(Vec::new(), entity)
}

/// A model is one of our mocks, so its keys are ours.
fn recorder(target: &Target) -> Recorder {
    Recorder { ephemeral_keys: target.file.ephemeral_keys || target.file.model.is_some(), ..Recorder::default() }
}
