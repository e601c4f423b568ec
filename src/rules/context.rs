//! What is known about a message besides its XML.

use jiff::{SignedDuration, Timestamp};

use crate::packs::Profiles;
use crate::saml::binding::{Binding, Received};
use crate::saml::encrypted::Plaintexts;
use crate::saml::metadata::{Entity, Role};
use crate::saml::names::SAMLP;
use crate::saml::time;
use crate::xml::{Element, KeyPair};

/// The smallest clock skew that the errata suggest allowing. Some receivers refuse anything beyond it.
const SKEW: SignedDuration = SignedDuration::from_mins(3);

/// A check is skipped if it needs a part that is missing here.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Context<'a> {
    pub(crate) received: Option<&'a Received>,
    pub(crate) sender: Option<&'a Entity>,
    /// The sender's own `EntityDescriptor`.
    pub(crate) sender_metadata: Option<Element<'a>>,
    pub(crate) receiver: Option<&'a Entity>,
    pub(crate) answers: Answers<'a>,
    /// When the message arrived.
    pub(crate) now: Option<Timestamp>,
    /// The receiver's decryption keys.
    pub(crate) keys: &'a [KeyPair],
    /// What those keys decrypted, for a message that is read back from a report.
    pub(crate) plaintexts: Option<&'a Plaintexts>,
    /// Whose checks to run besides those that are code.
    pub(crate) profiles: Profiles,
}

/// The request that a response is known to answer.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) enum Answers<'a> {
    #[default]
    Unknown,
    /// The response is known to be unsolicited.
    Nothing,
    Request(Element<'a>),
}

impl<'a> Context<'a> {
    /// The sender's entity ID, which a sender known only by its certificate lacks.
    pub(super) fn sender_id(self) -> Option<&'a str> {
        self.sender.map(|sender| &*sender.entity_id).filter(|id| !id.is_empty())
    }

    pub(super) fn receiver_id(self) -> Option<&'a str> {
        self.receiver.map(|receiver| &*receiver.entity_id).filter(|id| !id.is_empty())
    }

    /// The sender's role, as the endpoints of either party show it.
    pub(super) fn sender_role(self) -> Option<Role> {
        let is_idp = |entity: &Entity| {
            let (idp, sp) = (!entity.single_sign_on.is_empty(), !entity.assertion_consumers.is_empty());
            (idp != sp).then_some(idp)
        };
        let from_idp = self.sender.and_then(is_idp).or(self.receiver.and_then(is_idp).map(|idp| !idp))?;
        Some(if from_idp { Role::Idp } else { Role::Sp })
    }

    pub(super) fn authn_request(self) -> Option<Element<'a>> {
        match self.answers {
            Answers::Request(request) if request.is(SAMLP, "AuthnRequest") => Some(request),
            _ => None,
        }
    }

    /// The binding, if the message is known to have passed through the browser.
    pub(super) fn browser_binding(self) -> Option<Binding> {
        self.received.map(|received| received.binding).filter(|b| matches!(b, Binding::Redirect | Binding::Post))
    }

    /// Where the message went, or else where it says that it goes.
    pub(super) fn location(self, root: Element<'a>) -> Option<&'a str> {
        match self.received {
            Some(received) if received.binding != Binding::Soap => Some(received.location.as_str()),
            _ => root.attribute("Destination").map(str::trim),
        }
    }

    pub(super) fn has_query_signature(self) -> bool {
        self.received.is_some_and(|received| received.query_signature.is_some())
    }

    /// Whether the message has a signature, good or bad, in its XML or its query.
    pub(super) fn is_signed(self, root: Element<'_>) -> bool {
        root.has_signature() || self.has_query_signature()
    }

    /// The end of a finding's message, if the element's `NotOnOrAfter` has passed.
    pub(super) fn expired(self, element: Element<'_>) -> Option<String> {
        let (end, now) = (time_of(element, "NotOnOrAfter")?, self.now?);
        (now.duration_since(end) >= SKEW)
            .then(|| format!("expired at {}, and it is {}", time::format(end), time::format(now)))
    }

    /// The same, if its `NotBefore` is still to come.
    pub(super) fn not_yet_valid(self, element: Element<'_>) -> Option<String> {
        let (start, now) = (time_of(element, "NotBefore")?, self.now?);
        (start.duration_since(now) > SKEW)
            .then(|| format!("is not valid before {}, and it is {}", time::format(start), time::format(now)))
    }
}

pub(super) fn time_of(element: Element<'_>, attribute: &str) -> Option<Timestamp> {
    time::parse(element.attribute(attribute)?)
}
