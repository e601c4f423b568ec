//! What assertions, requests and metadata say.

use serde::Serialize;
use serde_json::{Map, Value};

use super::key::KeySummary;
use super::signature::Protection;
use crate::rules::Scope;
use crate::saml::message::issuer;
use crate::saml::metadata::{Entity, Role, entities};
use crate::saml::names::SAML;
use crate::saml::response::{Attribute, audience_restrictions, confirmations};
use crate::saml::time;
use crate::xml::Element;

#[derive(Debug, Clone, Serialize)]
pub(crate) struct AssertionSummary {
    pub(crate) id: Option<String>,
    pub(crate) line: usize,
    pub(crate) issuer: Option<String>,
    pub(crate) name_id: Option<String>,
    pub(crate) name_id_format: Option<String>,
    pub(crate) protection: Protection,
    pub(crate) audiences: Vec<String>,
    pub(crate) not_before: Option<String>,
    /// The end of the conditions or of the last confirmation, whichever is first.
    pub(crate) not_on_or_after: Option<String>,
    pub(crate) details: Map<String, Value>,
    pub(crate) attributes: Vec<Attribute>,
}

/// One entity of a metadata document, in one role.
#[derive(Debug, Clone, Serialize)]
pub(crate) struct EntitySummary {
    pub(crate) entity_id: String,
    pub(crate) role: Role,
    pub(crate) endpoints: Vec<EndpointSummary>,
    pub(crate) keys: Vec<KeySummary>,
    pub(crate) name_id_formats: Vec<String>,
}

#[derive(Debug, Clone, Serialize)]
pub(crate) struct EndpointSummary {
    /// `sso`, `acs`, `logout` or `artifact`.
    pub(crate) service: &'static str,
    pub(crate) binding: String,
    pub(crate) location: String,
    pub(crate) index: Option<u16>,
}

/// The secondary values of a message: the JSON key and the path of each.
const MESSAGE_DETAILS: [(&str, &[&str]); 13] = [
    ("acs_url", &["@AssertionConsumerServiceURL"]),
    ("acs_index", &["@AssertionConsumerServiceIndex"]),
    ("answer_by", &["@ProtocolBinding"]),
    ("force_authn", &["@ForceAuthn"]),
    ("is_passive", &["@IsPassive"]),
    ("id_format", &["NameIDPolicy", "@Format"]),
    ("context", &["RequestedAuthnContext", "AuthnContextClassRef"]),
    ("session", &["SessionIndex"]),
    ("reason", &["@Reason"]),
    ("expires", &["@NotOnOrAfter"]),
    ("artifact", &["Artifact"]),
    ("valid_until", &["@validUntil"]),
    ("message", &["Status", "StatusMessage"]),
];

const ASSERTION_DETAILS: [(&str, &[&str]); 5] = [
    ("recipient", &["Subject", "SubjectConfirmation", "SubjectConfirmationData", "@Recipient"]),
    ("logged_in", &["AuthnStatement", "@AuthnInstant"]),
    ("context", &["AuthnStatement", "AuthnContext", "AuthnContextClassRef"]),
    ("session", &["AuthnStatement", "@SessionIndex"]),
    ("session_end", &["AuthnStatement", "@SessionNotOnOrAfter"]),
];

impl AssertionSummary {
    pub(super) fn of(assertion: Element<'_>, protection: Protection) -> Self {
        let (name_id, conditions) = (name_id(assertion), assertion.child(SAML, "Conditions"));
        let data = confirmations(assertion).filter_map(|c| c.child(SAML, "SubjectConfirmationData"));
        let confirmed = data.filter_map(|data| attribute(data, "NotOnOrAfter")).max_by_key(|end| time::parse(end));
        let ends = conditions.and_then(|conditions| attribute(conditions, "NotOnOrAfter")).into_iter().chain(confirmed);
        Self {
            id: attribute(assertion, "ID"),
            line: assertion.line(),
            issuer: issuer(assertion),
            name_id: name_id.map(Element::text),
            name_id_format: name_id.and_then(|name_id| attribute(name_id, "Format")),
            protection,
            audiences: audience_restrictions(assertion).concat(),
            not_before: conditions.and_then(|conditions| attribute(conditions, "NotBefore")),
            not_on_or_after: ends.min_by_key(|end| time::parse(end)),
            details: details(assertion, &ASSERTION_DETAILS),
            attributes: Attribute::elements(assertion).map(Attribute::read).collect(),
        }
    }
}

impl EntitySummary {
    fn of(role: Role, entity: Entity) -> Self {
        let services = [
            ("sso", entity.single_sign_on),
            ("acs", entity.assertion_consumers),
            ("logout", entity.single_logout),
            ("artifact", entity.artifact_resolution),
        ];
        let endpoints = services.into_iter().flat_map(|(service, endpoints)| {
            endpoints.into_iter().map(move |endpoint| EndpointSummary {
                service,
                binding: endpoint.binding.to_string(),
                location: endpoint.location,
                index: endpoint.index,
            })
        });
        let keys = [("signing", &entity.signing_keys), ("encryption", &entity.encryption_keys)];
        Self {
            entity_id: entity.entity_id,
            role,
            endpoints: endpoints.collect(),
            keys: keys.iter().flat_map(|(usage, keys)| keys.iter().map(|key| KeySummary::of(key, usage))).collect(),
            name_id_formats: entity.name_id_formats,
        }
    }

    pub(super) fn all_in(root: Element<'_>, scope: Scope<'_>) -> Vec<Self> {
        entities(root)
            .filter(|entity| scope.has(*entity))
            .flat_map(roles)
            .map(|(role, entity)| Self::of(role, entity))
            .collect()
    }
}

/// An `EntityDescriptor` in each of its roles.
pub(super) fn roles(entity: Element<'_>) -> impl Iterator<Item = (Role, Entity)> {
    [Role::Idp, Role::Sp].into_iter().filter_map(move |role| Some((role, Entity::read(role.find(entity, None).ok()?))))
}

/// The `NameID` of an assertion or a request.
pub(super) fn name_id(owner: Element<'_>) -> Option<Element<'_>> {
    owner.child(SAML, "Subject").unwrap_or(owner).child(SAML, "NameID")
}

pub(super) fn message_details(root: Element<'_>) -> Map<String, Value> {
    details(root, &MESSAGE_DETAILS)
}

pub(super) fn attribute(element: Element<'_>, name: &str) -> Option<String> {
    element.attribute(name).map(str::to_owned)
}

fn details(top: Element<'_>, table: &[(&str, &[&str])]) -> Map<String, Value> {
    let found = table.iter().map(|(key, path)| (key, values(top, path))).filter(|(_, values)| !values.is_empty());
    found.map(|(key, values)| ((*key).to_owned(), values.join(" ").into())).collect()
}

/// Follows children only, so that nothing is taken from an extension or from advice.
fn values(from: Element<'_>, path: &[&str]) -> Vec<String> {
    let Some((step, rest)) = path.split_first() else { return vec![from.trimmed_text()] };
    match step.strip_prefix('@') {
        Some(name) => attribute(from, name).into_iter().collect(),
        None => from.elements().filter(|child| child.name() == *step).flat_map(|child| values(child, rest)).collect(),
    }
}
