//! The standard's namespaces and URIs.

use crate::xml::{DS, EXCLUSIVE, XENC, XSI};

pub(crate) const SAML: &str = "urn:oasis:names:tc:SAML:2.0:assertion";
pub(crate) const SAMLP: &str = "urn:oasis:names:tc:SAML:2.0:protocol";
pub(crate) const MD: &str = "urn:oasis:names:tc:SAML:2.0:metadata";
pub(crate) const XS: &str = "http://www.w3.org/2001/XMLSchema";

pub(crate) const UI: &str = "urn:oasis:names:tc:SAML:metadata:ui";
pub(crate) const REGISTRATION: &str = "urn:oasis:names:tc:SAML:metadata:rpi";
pub(crate) const ENTITY_ATTRIBUTES: &str = "urn:oasis:names:tc:SAML:metadata:attribute";
pub(crate) const ALGORITHM_SUPPORT: &str = "urn:oasis:names:tc:SAML:metadata:algsupport";
pub(crate) const SHIBBOLETH: &str = "urn:mace:shibboleth:metadata:1.0";
/// The namespace of `DiscoveryResponse`, and its binding too.
pub(crate) const DISCOVERY: &str = "urn:oasis:names:tc:SAML:profiles:SSO:idp-discovery-protocol";
/// The entity attribute by which an SP says which subject identifier it needs.
pub(crate) const IDENTIFIER_SIGNAL: &str = "urn:oasis:names:tc:SAML:profiles:subject-id:req";
pub(crate) const SUBJECT_ID: &str = "urn:oasis:names:tc:SAML:attribute:subject-id";
pub(crate) const PAIRWISE_ID: &str = "urn:oasis:names:tc:SAML:attribute:pairwise-id";

/// The customary prefixes, as the schema table and the cases' XML use them.
pub(crate) const PREFIXES: [(&str, &str); 9] = [
    ("saml", SAML),
    ("samlp", SAMLP),
    ("md", MD),
    ("ds", DS),
    ("ec", EXCLUSIVE),
    ("xenc", XENC),
    ("xs", XS),
    ("xsi", XSI),
    ("ext", "urn:example:samlspec:extension"),
];

pub(crate) const STATUS: &str = "urn:oasis:names:tc:SAML:2.0:status:";
pub(crate) const SUCCESS: &str = "urn:oasis:names:tc:SAML:2.0:status:Success";
pub(crate) const BEARER: &str = "urn:oasis:names:tc:SAML:2.0:cm:bearer";
pub(crate) const PASSWORD_PROTECTED_TRANSPORT: &str =
    "urn:oasis:names:tc:SAML:2.0:ac:classes:PasswordProtectedTransport";

pub(crate) const UNSPECIFIED: &str = "urn:oasis:names:tc:SAML:1.1:nameid-format:unspecified";
pub(crate) const EMAIL_ADDRESS: &str = "urn:oasis:names:tc:SAML:1.1:nameid-format:emailAddress";
pub(crate) const PERSISTENT: &str = "urn:oasis:names:tc:SAML:2.0:nameid-format:persistent";
pub(crate) const TRANSIENT: &str = "urn:oasis:names:tc:SAML:2.0:nameid-format:transient";
pub(crate) const ENTITY: &str = "urn:oasis:names:tc:SAML:2.0:nameid-format:entity";
pub(crate) const ENCRYPTED: &str = "urn:oasis:names:tc:SAML:2.0:nameid-format:encrypted";

pub(crate) const ANY_NAME_FORMAT: &str = "urn:oasis:names:tc:SAML:2.0:attrname-format:unspecified";
pub(crate) const BASIC_NAME: &str = "urn:oasis:names:tc:SAML:2.0:attrname-format:basic";
pub(crate) const URI_NAME: &str = "urn:oasis:names:tc:SAML:2.0:attrname-format:uri";

/// The NameID format that a short name such as `persistent` stands for.
pub(crate) fn name_id_format(short: &str) -> Option<&'static str> {
    [UNSPECIFIED, EMAIL_ADDRESS, PERSISTENT, TRANSIENT]
        .into_iter()
        .find(|uri| last_part(uri).eq_ignore_ascii_case(short))
}

/// What follows a URN's last colon, such as `Success`.
pub(crate) fn last_part(urn: &str) -> &str {
    urn.rsplit(':').next().unwrap_or(urn)
}

/// The namespace that one of the customary [`PREFIXES`] stands for.
pub(crate) fn namespace_of(prefix: &str) -> Option<&'static str> {
    PREFIXES.iter().find(|(known, _)| *known == prefix).map(|(_, namespace)| *namespace)
}

#[derive(Debug, thiserror::Error)]
#[error("{0:?} is none of the customary prefixes")]
pub(crate) struct UnknownPrefix(String);

pub(crate) fn known_prefix(prefix: &str) -> Result<&'static str, UnknownPrefix> {
    namespace_of(prefix).ok_or_else(|| UnknownPrefix(prefix.to_owned()))
}
