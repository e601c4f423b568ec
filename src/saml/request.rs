//! `AuthnRequest`.

use super::message::Header;
use super::names::{SAMLP, TRANSIENT, last_part};
use crate::xml::{Element, Tag};

/// The parts of an `AuthnRequest` that decide where and how it is answered.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub(crate) struct AuthnRequest {
    pub(crate) acs_url: Option<String>,
    pub(crate) acs_index: Option<u16>,
    /// The index of the `AttributeConsumingService`. Read, but never written.
    pub(crate) attribute_service: Option<u16>,
    pub(crate) protocol_binding: Option<String>,
    pub(crate) name_id_format: Option<String>,
    pub(crate) sp_name_qualifier: Option<String>,
    pub(crate) context_classes: Vec<String>,
    pub(crate) comparison: Option<String>,
}

/// A request that names its ACS with an empty URL, which is not the same as naming none.
#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
#[error(
    "the request's AssertionConsumerServiceURL is empty; the SP has to give its ACS there, or leave the attribute out"
)]
pub(crate) struct EmptyAcsUrl;

impl AuthnRequest {
    pub(crate) fn read(root: Element<'_>) -> Self {
        let text = |element: Option<Element<'_>>, name| Some(element?.attribute(name)?.trim().to_owned());
        let policy = root.child(SAMLP, "NameIDPolicy");
        let context = root.child(SAMLP, "RequestedAuthnContext");
        let classes = context.into_iter().flat_map(Element::elements);
        Self {
            acs_url: text(Some(root), "AssertionConsumerServiceURL"),
            acs_index: text(Some(root), "AssertionConsumerServiceIndex").and_then(|i| i.parse().ok()),
            attribute_service: text(Some(root), "AttributeConsumingServiceIndex").and_then(|i| i.parse().ok()),
            protocol_binding: text(Some(root), "ProtocolBinding"),
            name_id_format: text(policy, "Format"),
            sp_name_qualifier: text(policy, "SPNameQualifier"),
            context_classes: classes.map(Element::trimmed_text).collect(),
            comparison: text(context, "Comparison"),
        }
    }

    pub(crate) fn check_acs_url(&self) -> Result<(), EmptyAcsUrl> {
        if self.acs_url.as_deref() == Some("") { Err(EmptyAcsUrl) } else { Ok(()) }
    }

    /// Whether only a login with a password can satisfy it.
    pub(crate) fn demands_password(&self) -> bool {
        let is_password = |class: &String| {
            matches!(last_part(class), "Password" | "PasswordProtectedTransport" | "password")
                || class.ends_with("/authenticationmethod/password")
        };
        self.comparison.as_deref().is_none_or(|comparison| comparison == "exact")
            && !self.context_classes.is_empty()
            && self.context_classes.iter().all(is_password)
    }

    pub(crate) fn tag(&self, header: &Header) -> Tag {
        let policy = self.name_id_format.as_ref().map(|format| {
            Tag::new("samlp:NameIDPolicy")
                .attribute("Format", format)
                .optional("SPNameQualifier", self.sp_name_qualifier.as_ref())
                .optional("AllowCreate", (format != TRANSIENT).then_some(true))
        });
        let classes = self.context_classes.iter();
        let context = (!self.context_classes.is_empty()).then(|| {
            Tag::new("samlp:RequestedAuthnContext")
                .optional("Comparison", self.comparison.as_ref())
                .children(classes.map(|class| Tag::new("saml:AuthnContextClassRef").text(class)))
        });
        header
            .tag("samlp:AuthnRequest")
            .optional("AssertionConsumerServiceURL", self.acs_url.as_ref())
            .optional("AssertionConsumerServiceIndex", self.acs_index)
            .optional("ProtocolBinding", self.protocol_binding.as_ref())
            .children(policy)
            .children(context)
    }
}
