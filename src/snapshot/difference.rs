//! One difference in words, and whether partners will notice it.

use std::fmt;

use serde::{Deserialize, Serialize};

use super::Label;

/// One thing that differs between two snapshots of a message.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(crate) struct Difference {
    pub(crate) topic: Topic,
    /// Whether a partner can fail, or act differently, because of it.
    pub(crate) noticeable: bool,
    pub(crate) text: String,
}

/// What a difference is about, the gravest first.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, strum::Display)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Topic {
    Key,
    Certificate,
    #[strum(to_string = "Entity ID")]
    EntityId,
    Endpoint,
    #[strum(to_string = "NameID")]
    NameId,
    Attribute,
    Signature,
    Encryption,
    Algorithm,
    Lifetime,
    Status,
    #[strum(to_string = "Authentication context")]
    AuthnContext,
    /// Whatever is not known to be harmless.
    Content,
    #[strum(to_string = "Further key")]
    FurtherKey,
    Contact,
    Description,
    /// Another way to write the same keys in metadata.
    #[strum(to_string = "Form of a key")]
    KeyForm,
    Order,
}

impl Difference {
    pub(super) fn new(topic: Topic, text: String) -> Self {
        Self { topic, noticeable: topic <= Topic::Content, text }
    }
}

impl fmt::Display for Difference {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}: {}.", self.topic, self.text)
    }
}

impl Topic {
    /// `path` has the local names from the root to an element or an attribute. The innermost that says anything counts.
    pub(super) fn at(path: &[&str]) -> Self {
        let is_in = |name| path.contains(&name);
        if is_in("KeyDescriptor") && !is_in("EncryptionMethod") {
            return Self::KeyForm;
        }
        path.iter().rev().find_map(|name| Self::named(name)).unwrap_or(Self::Content)
    }

    fn named(name: &str) -> Option<Self> {
        Some(match name {
            "entityID" | "Issuer" | "Audience" | "AudienceRestriction" => Self::EntityId,
            "SingleSignOnService" | "SingleLogoutService" | "AssertionConsumerService" => Self::Endpoint,
            "ArtifactResolutionService" | "DiscoveryResponse" | "Location" | "Destination" => Self::Endpoint,
            "AssertionConsumerServiceURL" | "AssertionConsumerServiceIndex" => Self::Endpoint,
            "ProtocolBinding" | "Recipient" => Self::Endpoint,
            "NameID" | "NameIDFormat" | "NameIDPolicy" => Self::NameId,
            "Attribute" | "AttributeStatement" | "RequestedAttribute" | "AttributeConsumingService" => Self::Attribute,
            "Scope" => Self::Attribute,
            "Signature" | "AuthnRequestsSigned" | "WantAuthnRequestsSigned" | "WantAssertionsSigned" => Self::Signature,
            "Algorithm" | "EncryptionMethod" | "SigningMethod" | "DigestMethod" => Self::Algorithm,
            "NotBefore" | "NotOnOrAfter" | "SessionNotOnOrAfter" | "validUntil" => Self::Lifetime,
            "Status" => Self::Status,
            "ContactPerson" => Self::Contact,
            "AuthnContext" | "RequestedAuthnContext" => Self::AuthnContext,
            "Organization" | "UIInfo" | "DiscoHints" | "ServiceName" | "ServiceDescription" => Self::Description,
            "FriendlyName" | "ProviderName" | "errorURL" | "StatusMessage" | "PublicationInfo" => Self::Description,
            _ => return None,
        })
    }
}

impl Label {
    /// The topic of its lines, and a name for what they give. Signers are compared as keys.
    pub(super) fn subject(self) -> Option<(Topic, &'static str)> {
        Some(match self {
            Self::Delivery => (Topic::Endpoint, "the binding and the address"),
            Self::RelayState => (Topic::Content, "the parameter"),
            Self::QuerySignature => (Topic::Signature, "the query's signature"),
            Self::Cipher => (Topic::Encryption, "the choice of algorithms"),
            Self::KeyTransport => (Topic::Encryption, "the key transport's digest or mask"),
            Self::Encrypted => (Topic::Encryption, "the encrypted part"),
            Self::Signer => return None,
        })
    }
}
