//! Rules for metadata beyond its schema: Metadata 2.

use std::collections::HashSet;

use jiff::Timestamp;

use super::findings::Findings;
use super::name_id::MAX_ENTITY_ID;
use crate::saml::certificates::mispacked;
use crate::saml::foreign::Foreign;
use crate::saml::metadata::{entities, is_metadata};
use crate::saml::names::{MD, SAMLP};
use crate::saml::schema::qualified_name;
use crate::saml::time;
use crate::xml::{DS, Element, KeyKind, keys_in};

pub(super) fn check(top: Element<'_>, now: Timestamp, findings: &mut Findings) {
    let root = top.document.root();
    if !is_metadata(top) {
        let other = || format!("the root is {}, not md:EntityDescriptor or md:EntitiesDescriptor", qualified_name(top));
        let message = Foreign::of(top).map_or_else(other, |foreign| foreign.to_string());
        return findings.add("meta-2.3-a", top, message);
    }
    let has_lifetime =
        |element: &Element<'_>| element.attribute("validUntil").or(element.attribute("cacheDuration")).is_some();
    for inner in top.subtree().filter(|element| *element != root && element.namespace() == MD).filter(has_lifetime) {
        let message = format!("the {} has a validUntil or cacheDuration, but is not the root", inner.name());
        findings.add("meta-2.3.1-b", inner, message);
    }
    if !has_lifetime(&root) {
        findings.add("meta-2.3.1-a", root, "the root has neither validUntil nor cacheDuration");
    }
    for element in top.ancestors_and_self().skip(1).chain(top.subtree()) {
        // Only a warning: the requirement applies to the consumer, and a saved copy may simply be old.
        if let Some(end) = element.attribute("validUntil").filter(|end| time::parse(end).is_some_and(|end| end <= now))
        {
            let message = format!("the {} expired at {end}, so no peer may use it", element.name());
            findings.warn("meta-4.3.2-a", element, message);
        }
    }
    let mut seen = HashSet::new();
    for entity in entities(top) {
        let id = entity.attribute("entityID").unwrap_or("");
        if !seen.insert(id) {
            findings.add("meta-2.2.1-a", entity, format!("the entity ID {id:?} appears twice"));
        }
        if id.chars().count() > MAX_ENTITY_ID {
            findings.add("core-8.3.6-b", entity, format!("the entity ID is longer than {MAX_ENTITY_ID} characters"));
        }
        for name in ["SPSSODescriptor", "IDPSSODescriptor", "AttributeAuthorityDescriptor"] {
            check_protocols(&entity.children(MD, name).collect::<Vec<_>>(), findings);
            entity.children(MD, name).for_each(|role| check_role(role, findings));
        }
        entity.descendants(MD, "ContactPerson").for_each(|contact| check_contact(contact, findings));
    }
}

fn check_protocols(roles: &[Element<'_>], findings: &mut Findings) {
    let speaks_saml2 = |role: &&Element<'_>| {
        role.attribute("protocolSupportEnumeration").is_some_and(|list| list.split_whitespace().any(|uri| uri == SAMLP))
    };
    let has_saml2_endpoint = |role: &&Element<'_>| {
        role.elements().any(|e| e.attribute("Binding").is_some_and(|uri| uri.contains(":SAML:2.0:")))
    };
    for role in roles.iter().filter(has_saml2_endpoint).filter(|role| !speaks_saml2(role)) {
        findings.add("meta-2.4.1-a", *role, format!("protocolSupportEnumeration does not list {SAMLP}"));
    }
    if let Some(second) = roles.iter().filter(speaks_saml2).nth(1) {
        findings.add("meta-2.3.2-b", *second, format!("the entity has two SAML 2.0 {}s", second.name()));
    }
}

fn check_role(role: Element<'_>, findings: &mut Findings) {
    let mut indexes = HashSet::new();
    for child in role.elements().filter(|child| child.namespace() == MD) {
        let name = child.name();
        let index = child.attribute("index").and_then(|index| index.trim().parse::<u16>().ok());
        if let Some(index) = index.filter(|index| !indexes.insert((name, *index))) {
            findings.add("meta-2.2.3-b", child, format!("two {name} elements have the index {index}"));
        }
        let one_way = matches!(name, "SingleSignOnService" | "ArtifactResolutionService" | "NameIDMappingService");
        if one_way && child.attribute("ResponseLocation").is_some() {
            findings.add("meta-2.4.2-a", child, format!("{name} has a ResponseLocation"));
        }
        if name == "KeyDescriptor" {
            check_key(child, findings);
        }
    }
    let mut keys = role.children(MD, "KeyDescriptor");
    // Only a warning: the key may be exchanged out of band.
    if role.flag("AuthnRequestsSigned") == Some(true) && keys.all(|key| key.attribute("use") == Some("encryption")) {
        findings.warn("meta-2.4.4-b", role, "the SP says AuthnRequestsSigned, but lists no signing key");
    }
    let mut defaults = role.children(MD, "AttributeConsumingService").filter(|s| s.flag("isDefault") == Some(true));
    if let Some(second) = defaults.nth(1) {
        findings.add("meta-2.4.4-d", second, "two AttributeConsumingService elements are the default");
    }
}

fn check_key(descriptor: Element<'_>, findings: &mut Findings) {
    let Some(key_info) = descriptor.child(DS, "KeyInfo") else { return };
    for (element, packing) in mispacked(key_info) {
        findings.schema_error("meta-2.4.1.1-a", element, format!("the X509Certificate {packing}"));
    }
    for key in keys_in(key_info) {
        match key.kind() {
            Some(KeyKind::Rsa) if key.bits() < 2048 => {
                findings.add("SDP-MD06", key_info, format!("an RSA key has only {} bits", key.bits()));
            }
            Some(KeyKind::Ecdsa) if key.bits() < 256 => {
                findings.add("SDP-MD07", key_info, format!("an elliptic-curve key has only {} bits", key.bits()));
            }
            _ => {}
        }
    }
}

fn check_contact(contact: Element<'_>, findings: &mut Findings) {
    if contact.elements().next().is_none() {
        findings.add("meta-2.3.2.2-b", contact, "a ContactPerson is empty");
    }
    for address in contact.children(MD, "EmailAddress").filter(|a| !a.text().trim().starts_with("mailto:")) {
        findings.add("meta-2.3.2.2-a", address, "an EmailAddress does not start with mailto:");
    }
}
