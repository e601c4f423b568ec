//! What the deployment profiles ask of metadata.

use super::MAX_STRING;
use super::algorithms::check_signatures;
use crate::rules::findings::Findings;
use crate::rules::structure::is_absolute_uri;
use crate::saml::binding::Binding;
use crate::saml::metadata::{Endpoint, Entity, Role, entities, extensions, scopes, speaks_saml2};
use crate::saml::names::{DISCOVERY, ENTITY_ATTRIBUTES, IDENTIFIER_SIGNAL, MD, SAML, UI, URI_NAME};
use crate::saml::response::Attribute;
use crate::xml::{DS, Element, PublicKey, keys_in};

pub(crate) fn check_metadata(top: Element<'_>, findings: &mut Findings) {
    let root = top.document.root();
    // Only a warning: the requirement applies to the consumer of the metadata.
    if root.namespace() == MD && root.attribute("validUntil").is_none() {
        findings.warn("SDP-MD03", root, "the root has no validUntil, so peers have to refuse it");
    }
    check_signatures(top, findings);
    for entity in entities(top) {
        let id = entity.attribute("entityID").unwrap_or("").trim();
        if !is_absolute_uri(id) || id.chars().count() > MAX_STRING {
            let message = format!("the entity ID is not an absolute URI of at most {MAX_STRING} characters");
            findings.add("SDP-G04", entity, message);
        }
        let mut technical =
            entity.children(MD, "ContactPerson").filter(|c| c.attribute("contactType") == Some("technical"));
        if !technical.any(|contact| contact.child(MD, "EmailAddress").is_some()) {
            findings.add("SDP-MD11", entity, "the entity has no technical ContactPerson with an EmailAddress");
        }
        entity.elements().flat_map(|role| role.children(MD, "KeyDescriptor")).for_each(|key| check_key(key, findings));
        for role in [Role::Idp, Role::Sp] {
            for descriptor in entity.children(MD, role.descriptor()).filter(speaks_saml2) {
                let keys = descriptor.children(MD, "KeyDescriptor");
                for key in keys.filter(|key| key.descendants(DS, "X509Certificate").next().is_none()) {
                    findings.add("SDP-MD05", key, "a KeyDescriptor has no X.509 certificate");
                }
                check_display(descriptor, role, findings);
                match role {
                    Role::Idp => check_idp(descriptor, findings),
                    Role::Sp => check_sp(descriptor, findings),
                }
            }
        }
    }
}

fn check_key(descriptor: Element<'_>, findings: &mut Findings) {
    let certificates = descriptor.descendants(DS, "X509Certificate").count();
    let keys = descriptor.child(DS, "KeyInfo").map(keys_in).unwrap_or_default();
    if certificates > 1 || keys.iter().any(|key| *key != keys[0]) {
        findings.add("mdiop-2.5.1-a", descriptor, "a KeyDescriptor has more than one certificate or key");
    } else if certificates == 0 && descriptor.descendants(DS, "KeyValue").next().is_none() {
        findings.add("mdiop-2.5.1-a", descriptor, "a KeyDescriptor has neither a certificate nor a KeyValue");
    }
}

fn check_display(descriptor: Element<'_>, role: Role, findings: &mut Findings) {
    let Some(info) = extensions(descriptor, UI, "UIInfo").next() else {
        return findings.add("SDP-MD09", descriptor, format!("the {} has no mdui:UIInfo", descriptor.name()));
    };
    let wanted = ["DisplayName", "Logo"].into_iter().chain((role == Role::Sp).then_some("PrivacyStatementURL"));
    for name in wanted.filter(|name| info.child(UI, name).is_none()) {
        findings.add("SDP-MD09", info, format!("the UIInfo has no {name}"));
    }
    let is_allowed = |uri: &str| has_scheme(uri, "https") || has_scheme(uri, "data");
    for logo in info.children(UI, "Logo").filter(|logo| !is_allowed(&logo.text())) {
        findings.add("SDP-MD10", logo, "a Logo is neither an https URL nor a data: URI");
    }
}

fn check_idp(descriptor: Element<'_>, findings: &mut Findings) {
    let idp = Entity::read(descriptor);
    if !has_certificate(&idp.signing_keys) {
        findings.add("SDP-MD08", descriptor, "the IdP has no certificate for signing");
    }
    if !descriptor.attribute("errorURL").is_some_and(|url| has_scheme(url, "https")) {
        findings.add("SDP-MD12", descriptor, "the IdP has no errorURL with https");
    }
    if !offers(&idp.single_sign_on, Binding::Redirect) {
        findings.add("SDP-IDP02", descriptor, "no SingleSignOnService has the Redirect binding");
    }
    check_tls(descriptor, "SingleSignOnService", "SDP-IDP03", findings);
    if idp.single_logout.is_empty() {
        findings.add("SDP-IDP33", descriptor, "the IdP has no SingleLogoutService");
    } else if !offers(&idp.single_logout, Binding::Redirect) {
        findings.add("SDP-IDP25", descriptor, "no SingleLogoutService has the Redirect binding");
    }
    let scopes: Vec<_> = scopes(descriptor).collect();
    if scopes.is_empty() {
        findings.add("SDP-IDP14", descriptor, "the IdP lists no shibmd:Scope");
    }
    for scope in scopes.into_iter().filter(|scope| scope.flag("regexp") == Some(true)) {
        findings.add("SDP-IDP14", scope, "a Scope is a regular expression");
    }
}

fn check_sp(descriptor: Element<'_>, findings: &mut Findings) {
    let sp = Entity::read(descriptor);
    if !has_certificate(&sp.encryption_keys) {
        findings.add("SDP-MD08", descriptor, "the SP has no certificate for encryption");
    }
    if !offers(&sp.assertion_consumers, Binding::Post) {
        findings.add("SDP-SP08", descriptor, "no AssertionConsumerService has the POST binding");
    }
    check_tls(descriptor, "AssertionConsumerService", "SDP-SP09", findings);
    if !sp.single_logout.is_empty() && !offers(&sp.single_logout, Binding::Redirect) {
        findings.add("SDP-SP26", descriptor, "no SingleLogoutService has the Redirect binding");
    }
    if !sp.single_logout.is_empty() && sp.signing_keys.is_empty() {
        findings.add("SDP-SP39-b", descriptor, "the SP offers logout, but has no key for signing");
    }
    for endpoint in extensions(descriptor, DISCOVERY, "DiscoveryResponse") {
        if endpoint.attribute("Binding").map(str::trim) != Some(DISCOVERY) {
            findings.add("disco-2.5-a", endpoint, format!("the Binding of a DiscoveryResponse is not {DISCOVERY}"));
        }
    }
    check_identifier_signal(descriptor, findings);
}

fn check_identifier_signal(descriptor: Element<'_>, findings: &mut Findings) {
    let lists =
        descriptor.ancestors_and_self().flat_map(|holder| extensions(holder, ENTITY_ATTRIBUTES, "EntityAttributes"));
    let mut attributes = lists.flat_map(|list| list.children(SAML, "Attribute"));
    let Some(element) = attributes.find(|attribute| attribute.attribute("Name") == Some(IDENTIFIER_SIGNAL)) else {
        return findings.add("SDP-SP15", descriptor, "the SP does not signal which subject identifier it needs");
    };
    let signal = Attribute::read(element);
    if signal.name_format.as_deref() != Some(URI_NAME) {
        findings.add("subjid-3.5.1-a", element, "the identifier signal does not have the URI NameFormat");
    }
    if !matches!(&signal.values[..], [only] if ["subject-id", "pairwise-id", "any", "none"].contains(&only.trim())) {
        let message = "the identifier signal is not one of subject-id, pairwise-id, any and none";
        findings.add("subjid-3.5.1-a", element, message);
    }
}

fn check_tls(descriptor: Element<'_>, name: &str, requirement: &'static str, findings: &mut Findings) {
    for endpoint in descriptor.children(MD, name) {
        if let Some(location) = endpoint.attribute("Location").filter(|location| !has_scheme(location, "https")) {
            findings.add(requirement, endpoint, format!("the {name} {location:?} does not use TLS"));
        }
    }
}

fn has_scheme(uri: &str, scheme: &str) -> bool {
    uri.trim().split_once(':').is_some_and(|(stated, _)| stated.eq_ignore_ascii_case(scheme))
}

fn has_certificate(keys: &[PublicKey]) -> bool {
    keys.iter().any(|key| key.certificate.is_some())
}

fn offers(endpoints: &[Endpoint], binding: Binding) -> bool {
    endpoints.iter().any(|endpoint| endpoint.binding == binding)
}
