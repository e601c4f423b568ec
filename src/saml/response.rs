//! `Response` and `Assertion`.

use std::collections::BTreeMap;

use jiff::Timestamp;
use serde::Serialize;

use super::message::{Header, Status};
use super::names::{BASIC_NAME, BEARER, SAML, UNSPECIFIED, URI_NAME};
use super::time;
use crate::xml::{Element, Tag};

/// A subject's identifier.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub(crate) struct NameId {
    pub(crate) value: String,
    pub(crate) format: Option<String>,
    pub(crate) name_qualifier: Option<String>,
    pub(crate) sp_name_qualifier: Option<String>,
}

#[derive(Debug, Clone, PartialEq, Eq, Serialize, serde::Deserialize)]
pub(crate) struct Attribute {
    pub(crate) name: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) name_format: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) friendly_name: Option<String>,
    pub(crate) values: Vec<String>,
}

/// A bearer assertion for Web Browser SSO.
#[derive(Debug, Clone)]
pub(crate) struct Assertion {
    pub(crate) id: String,
    pub(crate) name_id: NameId,
    pub(crate) audience: String,
    pub(crate) not_before: Timestamp,
    pub(crate) not_on_or_after: Timestamp,
    pub(crate) authn_instant: Timestamp,
    pub(crate) session_index: String,
    pub(crate) context_class: String,
    pub(crate) attributes: Vec<Attribute>,
}

/// A `Response`. The assertion takes its issuer, recipient and request from the header.
pub(crate) fn response(header: &Header, status: Status, assertion: Option<&Assertion>) -> Tag {
    header.tag("samlp:Response").child(status.tag()).children(assertion.map(|a| a.tag(header)))
}

impl NameId {
    /// Normalizes it, so that two names for one user compare equal.
    pub(crate) fn normal(self) -> Self {
        let format = self.format.filter(|format| format != UNSPECIFIED);
        Self { value: self.value.trim().to_owned(), format, ..self }
    }
    pub(crate) fn read(element: Element<'_>) -> Self {
        let text = |name| element.attribute(name).map(str::to_owned);
        Self {
            value: element.text(),
            format: text("Format"),
            name_qualifier: text("NameQualifier"),
            sp_name_qualifier: text("SPNameQualifier"),
        }
    }

    pub(crate) fn tag(&self) -> Tag {
        Tag::new("saml:NameID")
            .optional("Format", self.format.as_ref())
            .optional("NameQualifier", self.name_qualifier.as_ref())
            .optional("SPNameQualifier", self.sp_name_qualifier.as_ref())
            .text(&self.value)
    }
}

impl Attribute {
    /// The values of each name. Several attributes may have one name.
    pub(crate) fn by_name(attributes: &[Self]) -> BTreeMap<String, Vec<String>> {
        let mut values = BTreeMap::<_, Vec<_>>::new();
        for attribute in attributes {
            values.entry(attribute.name.clone()).or_default().extend(attribute.values.clone());
        }
        values
    }

    /// An attribute in the name format that suits its name.
    pub(crate) fn new(name: &str, values: Vec<String>) -> Self {
        let is_xml_name = name.starts_with(|c: char| c.is_ascii_alphabetic() || c == '_')
            && name.chars().all(|c| c.is_ascii_alphanumeric() || "_-.".contains(c));
        let is_uri = !name.contains(char::is_whitespace) && url::Url::parse(name).is_ok();
        let format = is_uri.then_some(URI_NAME).or(is_xml_name.then_some(BASIC_NAME));
        Self { name: name.to_owned(), name_format: format.map(str::to_owned), friendly_name: None, values }
    }

    pub(crate) fn read(element: Element<'_>) -> Self {
        let text = |name| element.attribute(name).map(str::to_owned);
        Self {
            name: text("Name").unwrap_or_default(),
            name_format: text("NameFormat"),
            friendly_name: text("FriendlyName"),
            values: element.children(SAML, "AttributeValue").map(Element::text).collect(),
        }
    }

    /// The `Attribute` elements in an assertion's own statements.
    pub(crate) fn elements(assertion: Element<'_>) -> impl Iterator<Item = Element<'_>> {
        assertion.children(SAML, "AttributeStatement").flat_map(|s| s.children(SAML, "Attribute"))
    }

    pub(crate) fn tag(&self) -> Tag {
        Tag::new("saml:Attribute")
            .attribute("Name", &self.name)
            .optional("NameFormat", self.name_format.as_ref())
            .optional("FriendlyName", self.friendly_name.as_ref())
            .children(self.values.iter().map(|value| Tag::new("saml:AttributeValue").text(value)))
    }
}

impl Assertion {
    fn tag(&self, header: &Header) -> Tag {
        let expiry = time::format(self.not_on_or_after);
        let data = Tag::new("saml:SubjectConfirmationData")
            .attribute("NotOnOrAfter", &expiry)
            .optional("Recipient", header.destination.as_ref())
            .optional("InResponseTo", header.in_response_to.as_ref());
        let subject = Tag::new("saml:Subject")
            .child(self.name_id.tag())
            .child(Tag::new("saml:SubjectConfirmation").attribute("Method", BEARER).child(data));
        let audience = Tag::new("saml:Audience").text(&self.audience);
        let conditions = Tag::new("saml:Conditions")
            .attribute("NotBefore", time::format(self.not_before))
            .attribute("NotOnOrAfter", &expiry)
            .child(Tag::new("saml:AudienceRestriction").child(audience));
        let class = Tag::new("saml:AuthnContextClassRef").text(&self.context_class);
        let authentication = Tag::new("saml:AuthnStatement")
            .attribute("AuthnInstant", time::format(self.authn_instant))
            .attribute("SessionIndex", &self.session_index)
            .child(Tag::new("saml:AuthnContext").child(class));
        let attributes = (!self.attributes.is_empty())
            .then(|| Tag::new("saml:AttributeStatement").children(self.attributes.iter().map(Attribute::tag)));
        // Declared again, as most IdPs do, for SPs that cut the assertion out as text.
        Tag::new("saml:Assertion")
            .attribute("xmlns:saml", SAML)
            .attribute("ID", &self.id)
            .attribute("Version", "2.0")
            .attribute("IssueInstant", time::format(header.issue_instant))
            .child(Tag::new("saml:Issuer").text(&header.issuer))
            .child(subject)
            .child(conditions)
            .child(authentication)
            .children(attributes)
    }
}

/// The `SubjectConfirmation` elements of an assertion.
pub(crate) fn confirmations(assertion: Element<'_>) -> impl Iterator<Item = Element<'_>> {
    assertion.children(SAML, "Subject").flat_map(|subject| subject.children(SAML, "SubjectConfirmation"))
}

/// The audiences of each `AudienceRestriction` of an assertion.
pub(crate) fn audience_restrictions(assertion: Element<'_>) -> Vec<Vec<String>> {
    assertion
        .children(SAML, "Conditions")
        .flat_map(|conditions| conditions.children(SAML, "AudienceRestriction"))
        .map(|restriction| restriction.children(SAML, "Audience").map(Element::trimmed_text).collect())
        .collect()
}
