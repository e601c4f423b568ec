//! The SAML profile of XML Signature: Core 5.4 and Metadata 3.1.

use super::context::Context;
use super::findings::Findings;
use crate::saml::certificates::mispacked;
use crate::saml::names::{MD, SAML};
use crate::xml::{DS, ENVELOPED, EXCLUSIVE, Element, Signature, SignatureFault};

pub(super) fn check(top: Element<'_>, context: Context<'_>, findings: &mut Findings) {
    for signature in Signature::within(top) {
        let Some(owner) = signature.0.parent() else { continue };
        check_shape(signature, owner, findings);
        check_validity(signature, owner, context, findings);
    }
}

fn check_shape(signature: Signature<'_>, owner: Element<'_>, findings: &mut Findings) {
    let in_metadata = owner.namespace() == MD;
    let rule = |core, metadata| if in_metadata { metadata } else { core };
    let name = owner.name();
    let references = signature.references();
    if references.len() != 1 {
        let message = format!("the signature on the {name} has {} references, not one", references.len());
        findings.add(rule("core-5.4.2-a", "meta-3.1.2-a"), signature.0, message);
    }
    let mut exclusive = signature.canonicalization().is_some_and(|uri| uri.starts_with(EXCLUSIVE));
    for reference in references {
        if reference.uri().strip_prefix('#') != Some(owner.attribute("ID").unwrap_or("#")) {
            let message = format!("the reference {:?} is not # and the ID of the {name}", reference.uri());
            findings.add(rule("core-5.4.2-a", "meta-3.1.2-a"), reference.0, message);
        }
        let transforms: Vec<_> = reference.transforms().filter_map(|t| t.attribute("Algorithm")).collect();
        if !transforms.contains(&ENVELOPED) {
            let message = format!("the signature on the {name} lacks the enveloped-signature transform");
            findings.warn(rule("core-5.4.1-a", "meta-3.1.2-a"), reference.0, message);
        }
        exclusive &= transforms.iter().any(|uri| uri.starts_with(EXCLUSIVE));
        for uri in transforms.iter().filter(|uri| **uri != ENVELOPED && !uri.starts_with(EXCLUSIVE)) {
            let message = format!("the signature uses the transform {uri}");
            findings.add(rule("core-5.4.4-a", "meta-3.1.4-a"), reference.0, message);
        }
    }
    if !exclusive {
        let message = format!("the signature on the {name} does not use exclusive canonicalization throughout");
        findings.add(rule("core-5.4.3-a", "meta-3.1.4-a"), signature.0, message);
    }
    // Only a warning: a receiver that has the key from metadata need not read KeyInfo.
    for (element, packing) in signature.0.children(DS, "KeyInfo").flat_map(mispacked) {
        findings.warn("core-5.4.1-a", element, format!("the X509Certificate {packing}"));
    }
    if let Some(object) = signature.0.child(DS, "Object") {
        let message = "the signature holds a ds:Object, which nothing signs";
        findings.add(rule("core-5.4.5-b", "meta-3.1.4-a"), object, message);
    }
}

fn check_validity(signature: Signature<'_>, owner: Element<'_>, context: Context<'_>, findings: &mut Findings) {
    let requirement = match owner.name() {
        _ if owner.namespace() == MD => "meta-4.3.3.2-a",
        "Assertion" => "core-2.3.3-b",
        name if name.ends_with("Response") => "core-3.2.2-e",
        _ => "core-3.2.1-d",
    };
    // Advice and attribute values may hold the assertions of other issuers.
    let is_nested = owner.ancestors_and_self().skip(1).any(|outer| outer.is(SAML, "Assertion"));
    let keys = match context.sender {
        Some(sender) if !is_nested && !sender.signing_keys.is_empty() => sender.signing_keys.clone(),
        _ => signature.embedded_keys(),
    };
    match signature.verify_decrypted(&keys) {
        Ok(_) => {}
        Err(SignatureFault::WrongKey) if keys.is_empty() => {}
        Err(fault @ SignatureFault::Unsupported { .. }) => findings.warn(requirement, signature.0, fault.to_string()),
        Err(fault) => {
            let place = findings.0.len();
            findings.add(requirement, signature.0, fault.to_string());
            if let (SignatureFault::DigestMismatch { .. }, Some(finding)) = (fault, findings.0.get_mut(place)) {
                finding.is_digest_mismatch = true;
            }
        }
    }
}
