//! The points at which a higher layer can change a mock's behaviour. With the defaults, the mock is correct.

use std::borrow::Cow;
use std::sync::Arc;

use super::incoming::Incoming;
use super::logout::{Logout, Party};
use super::logout_request::LogoutRequest;
use super::outgoing::{Outgoing, Phase};
use super::refusal::{Mismatch, Refusal};
use crate::base::Diagnostic;
use crate::saml::binding::{HttpMessage, Received};
use crate::saml::metadata::Entity;
use crate::xml::{Document, Element, PublicKey};

pub(crate) trait Hooks: std::fmt::Debug + Send + Sync {
    /// Parses a message that has been taken out of its binding.
    fn on_receive<'a>(&self, http: &'a HttpMessage, received: Received) -> Result<Incoming<'a>, Refusal> {
        Incoming::new(http, received)
    }

    /// A check has failed `at` an element. `Ok` waives it, and the other checks go on.
    fn on_refusal(&self, refusal: Refusal, _checker: Checker<'_>, _at: Element<'_>) -> Result<(), Refusal> {
        Err(refusal)
    }

    /// The keys with which the signature `at` an element is about to be verified.
    fn on_keys(&self, _checker: Checker<'_>, _at: Element<'_>, _keys: &mut Vec<PublicKey>) {}

    /// The decrypted content of a message, which is read next. A change to it breaks no signature.
    fn on_read(&self, _message: &Incoming<'_>, _content: &mut Cow<'_, Document>) -> Result<(), Refusal> {
        Ok(())
    }

    /// Called for an outgoing message at each phase of signing and encryption.
    fn on_write(&self, _stage: Phase, _message: &mut Outgoing) -> Result<(), Diagnostic> {
        Ok(())
    }

    /// A logout is about to happen: for a `request`, or with none for the user of the session `token`.
    fn on_logout(&self, _party: &dyn Party, _token: &str, _request: Option<&LogoutRequest<'_>>, _logout: &mut Logout) {}

    /// The mock forgets all that has happened.
    fn on_reset(&self) {}
}

/// The default hooks.
#[derive(Debug)]
pub(super) struct Correct;

impl Hooks for Correct {}

/// Checks one message from one partner, and passes each failure through the hooks.
#[derive(Clone, Copy)]
pub(crate) struct Checker<'a> {
    pub(super) hooks: &'a dyn Hooks,
    pub(crate) message: &'a Incoming<'a>,
    pub(crate) sender: &'a Entity,
}

impl Checker<'_> {
    pub(super) fn refuse(self, at: Element<'_>, refusal: Refusal) -> Result<(), Refusal> {
        self.hooks.on_refusal(refusal, self, at)
    }

    pub(super) fn require(self, holds: bool, at: Element<'_>, refusal: Refusal) -> Result<(), Refusal> {
        if holds { Ok(()) } else { self.refuse(at, refusal) }
    }

    /// Requires that the message states exactly what is expected, which may be nothing.
    pub(super) fn compare(
        self,
        at: Element<'_>,
        [stated, expected]: [Option<&str>; 2],
        refusal: fn(Mismatch) -> Refusal,
    ) -> Result<(), Refusal> {
        if stated == expected { Ok(()) } else { self.refuse(at, refusal(Mismatch::new(stated, expected))) }
    }

    pub(super) fn keys(self, at: Element<'_>) -> Vec<PublicKey> {
        let mut keys = self.sender.signing_keys.clone();
        self.hooks.on_keys(self, at, &mut keys);
        keys
    }
}

/// The partner with the entity ID `name`, which a message gives as its issuer.
pub(super) fn find_sender(
    hooks: &dyn Hooks,
    message: &Incoming<'_>,
    name: Option<&str>,
    partners: &[Arc<Entity>],
) -> Result<Arc<Entity>, Refusal> {
    let passes = |sender: &&Arc<Entity>| {
        let checker = Checker { hooks, message, sender };
        checker.compare(message.root(), [name, Some(&sender.entity_id)], Refusal::UnknownIssuer).is_ok()
    };
    let named = partners.iter().find(|partner| name == Some(&partner.entity_id));
    let found = named.or_else(|| partners.iter().find(passes)).cloned();
    found.ok_or_else(|| Refusal::UnknownIssuer(Mismatch::new(name, partners.iter().map(|known| &known.entity_id))))
}
