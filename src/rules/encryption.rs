//! Checking encrypted elements, and decrypting them for the other rules: Core 2.2.4 and 6.

use super::context::Context;
use super::findings::Findings;
use super::{deployment, signature, sso, structure};
use crate::saml::binding::Binding;
use crate::saml::encrypted::{self, encrypted_assertions, encrypted_parts};
use crate::saml::names::SAMLP;
use crate::xml::{DS, Document, ELEMENT_TYPE, Element, EncryptedData, EncryptionFault, NodeId, XENC, XmlError};

/// Checks each encrypted element, and the signatures that it hides.
///
/// If there are any, returns a copy that is decrypted as far as possible, and the id of the root in it.
pub(super) fn open(root: Element<'_>, context: Context<'_>, findings: &mut Findings) -> Option<(Document, NodeId)> {
    let assertions = encrypted_assertions(root);
    if assertions.is_empty() && encrypted_parts(root).is_empty() {
        return None;
    }
    let (mut document, mut top) = (root.document.clone(), root.id);
    for wrapper in assertions {
        check_cbc(root.document.element(wrapper), root, context, findings);
        let Some(plain) = open_one(&mut document, wrapper, context, findings) else { continue };
        top = if wrapper == top { plain } else { top };
        signature::check(document.element(plain), context, findings);
        deployment::check_signatures(document.element(plain), findings);
    }
    for wrapper in encrypted_parts(document.element(top)) {
        let Some(plain) = open_one(&mut document, wrapper, context, findings) else { continue };
        top = if wrapper == top { plain } else { top };
    }
    Some((document, top))
}

fn open_one(document: &mut Document, wrapper: NodeId, context: Context<'_>, findings: &mut Findings) -> Option<NodeId> {
    let data = EncryptedData::inside(document.element(wrapper)).ok()?;
    check_data(data, findings);
    deployment::check_encryption(data, findings);
    if context.keys.is_empty() && context.plaintexts.is_none() {
        return None;
    }
    // Decryption removes the wrapper, so the later structure check will not see it.
    let mut of_wrapper = Findings::default();
    structure::check(document.element(wrapper), &mut of_wrapper);
    let opened = match context.plaintexts {
        Some(known) => encrypted::reopen(document, wrapper, known),
        None => encrypted::open(document, wrapper, context.keys),
    };
    match opened {
        Ok(plain) => {
            findings.0.extend(of_wrapper.0);
            Some(plain)
        }
        Err(error) => {
            report(&error, document.element(wrapper), findings);
            None
        }
    }
}

fn report(error: &EncryptionFault, wrapper: Element<'_>, findings: &mut Findings) {
    let message = format!("the {} cannot be decrypted: {error}", wrapper.name());
    match error {
        // The parties may have agreed on a key or an algorithm that is unknown here.
        EncryptionFault::WrongKey
        | EncryptionFault::NoEncryptedKey
        | EncryptionFault::Unsupported { .. }
        | EncryptionFault::CipherReference
        | EncryptionFault::OpenSsl { .. }
        | EncryptionFault::NotXml(XmlError::Limit(_))
        | EncryptionFault::Missing { element: "EncryptionMethod", .. } => {
            findings.warn("core-2.2.4-a", wrapper, message)
        }
        _ => findings.add("core-2.2.4-a", wrapper, message),
    }
}

fn check_data(data: EncryptedData<'_>, findings: &mut Findings) {
    match data.0.attribute("Type").map(str::trim) {
        None => findings.add("core-6.1-c", data.0, "the EncryptedData has no Type"),
        Some(ELEMENT_TYPE) => {}
        Some(other) => {
            findings.add("core-6.1-b", data.0, format!("the EncryptedData has the Type {other:?}, not {ELEMENT_TYPE}"))
        }
    }
    let beside: Vec<_> =
        data.0.parent().into_iter().flat_map(|wrapper| wrapper.children(XENC, "EncryptedKey")).collect();
    for key in beside.iter().filter(|key| key.attribute("Recipient").is_none()) {
        findings.add("core-2.2.4-c", *key, "an EncryptedKey beside the data has no Recipient");
    }
    let mut hints = data.0.children(DS, "KeyInfo").flat_map(Element::elements);
    let leads_to_key = hints.any(|hint| matches!(hint.name(), "EncryptedKey" | "RetrievalMethod" | "KeyName"));
    if !leads_to_key && let Some(key) = beside.first() {
        findings.add("core-6.2-b", *key, "nothing in the data's KeyInfo points at the EncryptedKey beside it");
    }
}

fn check_cbc(wrapper: Element<'_>, root: Element<'_>, context: Context<'_>, findings: &mut Findings) {
    // Inside an ArtifactResponse, the back channel protects the ciphertext.
    if wrapper.parent() != Some(root)
        || !root.is(SAMLP, "Response")
        || context.received.is_some_and(|received| received.binding == Binding::Artifact)
        || context.is_signed(root)
        || !sso::applies(root, context)
    {
        return;
    }
    if let Ok(cipher) = EncryptedData::inside(wrapper).and_then(EncryptedData::cipher)
        && !cipher.is_authenticated()
    {
        let message = format!("the assertion is encrypted with {}, but the Response is not signed", cipher.name());
        findings.add("prof-4.1.3.5-c", wrapper, message);
    }
}
