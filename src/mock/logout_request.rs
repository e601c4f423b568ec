//! Reading a partner's `LogoutRequest`, and deciding what it ends.

use std::borrow::Cow;
use std::sync::Arc;

use super::SKEW;
use super::hooks::Checker;
use super::incoming::Incoming;
use super::logout::{Logout, Participant, Party};
use super::logout_round::Reply;
use super::refusal::Refusal;
use crate::base::clock;
use crate::saml::logout::SessionName;
use crate::saml::metadata::Entity;
use crate::saml::names::{SAML, SAMLP};
use crate::saml::{encrypted, time};
use crate::xml::{Element, KeyPair};

/// A request whose signature and expiry have been checked.
pub(crate) struct LogoutRequest<'a> {
    pub(crate) message: &'a Incoming<'a>,
    pub(crate) sender: Arc<Entity>,
    pub(crate) user: String,
    pub(crate) indexes: Vec<String>,
    /// The sender wants no `LogoutResponse`.
    asynchronous: bool,
}

impl<'a> LogoutRequest<'a> {
    pub(super) fn read(checker: Checker<'a>, sender: &Arc<Entity>, keys: &[KeyPair]) -> Result<Self, Refusal> {
        let message = checker.message;
        let mut content = Cow::Owned(encrypted::decrypt(&message.document, keys).map_err(Refusal::unusable)?);
        checker.hooks.on_read(message, &mut content)?;
        let root = content.root();
        let end = root.attribute("NotOnOrAfter").and_then(time::parse);
        checker.require(end.is_none_or(|end| end > clock::now() - SKEW), root, Refusal::RequestExpired)?;
        let mut extensions = root.children(SAMLP, "Extensions").flat_map(Element::elements);
        Ok(Self {
            message,
            sender: sender.clone(),
            user: root.child(SAML, "NameID").ok_or(Refusal::NoName)?.text(),
            indexes: root.children(SAMLP, "SessionIndex").map(Element::text).collect(),
            asynchronous: extensions.any(|extension| extension.name() == "Asynchronous"),
        })
    }

    /// Whether it names this participant's session. With no SessionIndex it names all of the user's.
    pub(crate) fn names(&self, participant: &Participant) -> bool {
        let is_named = |name: &SessionName| {
            name.name_id.value == self.user
                && (self.indexes.is_empty() || name.index.as_ref().is_some_and(|index| self.indexes.contains(index)))
        };
        participant.partner.entity_id == self.sender.entity_id
            && (is_named(&participant.name) || participant.other_names.iter().any(is_named))
    }

    /// The logout of each session with a participant that `is_named` picks, given the session's token.
    pub(crate) fn logout(
        &self,
        party: &dyn Party,
        token: &str,
        is_named: &dyn Fn(&str, &Participant) -> bool,
    ) -> Logout {
        let sessions =
            party.find_sessions(&|own, participants| participants.iter().any(|participant| is_named(own, participant)));
        let reply = Reply {
            partner: self.sender.clone(),
            request: self.message.root().attribute("ID").map(str::to_owned),
            binding: self.message.received.binding,
            relay_state: self.message.received.relay_state.clone(),
            // With no such session the user is logged out as they wished, unless this browser has another.
            ended: !sessions.is_empty() || party.find_sessions(&|own, _| own == token).is_empty(),
        };
        let (ends, participants): (_, Vec<_>) = sessions.into_iter().unzip();
        let to_notify = participants
            .into_iter()
            .flatten()
            .filter(|participant| participant.partner.entity_id != self.sender.entity_id);
        Logout { ends, to_notify: to_notify.collect(), reply: (!self.asynchronous).then_some(reply) }
    }
}
