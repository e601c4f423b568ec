//! Applying the rules of the defects that are on, at the hooks that both mocks have.

use std::borrow::Cow;
use std::sync::{Arc, Mutex};

use super::conditions::Situation;
use super::idp_browser::Last;
use super::interop_faults::chokes_on;
use super::registry::{Defect, Defects};
use super::rule::Action;
use super::visit::Visit;
use crate::base::{Diagnostic, lock};
use crate::mock::{
    Bounded, Checker, Hooks, Incoming, Logout, LogoutRequest, Outgoing, Party, Phase, Product, Refusal, RefusalKind,
};
use crate::net::Site;
use crate::saml::binding::{HttpMessage, Received};
use crate::saml::metadata::Entity;
use crate::xml::{Document, Element, PublicKey, XmlError};

/// The hooks that apply one mock's defects.
#[derive(Debug)]
pub(super) struct DefectHooks {
    pub(super) on: Defects,
    pub(super) site: Site,
    pub(super) partners: Vec<Entity>,
    /// What some defects keep from one request to the next, under keys of their own.
    memory: Mutex<Bounded<String>>,
    pub(super) last: Arc<Mutex<Last>>,
}

impl DefectHooks {
    /// `None` if no defect is for the role of this mock.
    pub(super) fn new<P: Product>(product: &P, site: &Site, defects: &Defects) -> Option<Arc<Self>> {
        let on = defects.of(P::ROLE);
        if on.is_empty() {
            return None;
        }
        let partners = product.registry().all().iter().map(|partner| Entity::clone(&partner.entity)).collect();
        Some(Arc::new(Self { on, site: site.clone(), partners, memory: Mutex::default(), last: Arc::default() }))
    }

    pub(super) fn has(&self, key: &str) -> bool {
        self.on.has(key)
    }

    pub(super) fn remember(&self, key: &str, value: &str) {
        lock(&self.memory).insert(key.to_owned(), value.to_owned());
    }

    pub(super) fn recall(&self, key: &str) -> Option<String> {
        lock(&self.memory).get(key).cloned()
    }

    /// Waives a refusal or turns it into a crash, if a rule says so.
    pub(super) fn alter_refusal(&self, refusal: Refusal, situation: Situation<'_>) -> Result<(), Refusal> {
        let (kind, root) = (RefusalKind::from(&refusal), situation.checker.map(|checker| checker.message.root()));
        let situation = Situation { refusal: Some(&refusal), partners: &self.partners, ..situation };
        for (defect, rule) in self.on.rules(root) {
            match &rule.action {
                Action::Waive(kinds) if kinds.contains(&kind) && rule.holds(&situation) => {
                    Visit::with(|visit| visit.waived = visit.waived.take().or(Some(refusal)));
                    return Ok(());
                }
                Action::CrashFor(kinds) if kinds.contains(&kind) && rule.holds(&situation) => {
                    return Err(crash(defect));
                }
                _ => {}
            }
        }
        Err(refusal)
    }

    /// Applies the `refuse` and `crash` rules: for the message as it came, or with `content` once it is decrypted.
    fn reject(&self, message: &Incoming<'_>, content: Option<Element<'_>>) -> Result<(), Refusal> {
        let root = content.unwrap_or(message.root());
        let situation = Situation { message: Some(message), ..Situation::of(root, message.received.binding) };
        for (defect, rule) in self.on.rules(Some(message.root())) {
            match rule.action {
                Action::Reject { crashes, decrypted } if decrypted == content.is_some() && rule.holds(&situation) => {
                    return Err(if crashes { crash(defect) } else { Refusal::Unusable(defect.summary.into()) });
                }
                Action::Choke if content.is_none() && chokes_on(defect, message) => return Err(crash(defect)),
                _ => {}
            }
        }
        Ok(())
    }
}

impl Hooks for DefectHooks {
    fn on_receive<'a>(&self, http: &'a HttpMessage, received: Received) -> Result<Incoming<'a>, Refusal> {
        let document = match received.document() {
            Err(XmlError::Dtd) if self.has("accepts-dtd") || self.has("cuts-name-at-entity") => {
                Document::parse_with_dtd(&received.xml)
            }
            parsed => parsed,
        };
        let message = Incoming { http, received, document: document? };
        self.reject(&message, None).map(|()| message)
    }

    fn on_refusal(&self, refusal: Refusal, checker: Checker<'_>, at: Element<'_>) -> Result<(), Refusal> {
        self.alter_refusal(
            refusal,
            Situation { checker: Some(checker), ..Situation::of(at, checker.message.received.binding) },
        )
    }

    fn on_keys(&self, checker: Checker<'_>, at: Element<'_>, keys: &mut Vec<PublicKey>) {
        let situation = Situation::of(at, checker.message.received.binding);
        let rules = self.on.rules(Some(checker.message.root()));
        if rules.iter().any(|(_, rule)| matches!(rule.action, Action::FirstKey) && rule.holds(&situation)) {
            keys.truncate(1);
        }
    }

    fn on_read(&self, message: &Incoming<'_>, content: &mut Cow<'_, Document>) -> Result<(), Refusal> {
        self.reject(message, Some(content.root()))?;
        for (_, rule) in self.on.rules(Some(message.root())) {
            if let Action::Read(mutation) = &rule.action
                && rule.holds(&Situation::of(content.root(), message.received.binding))
            {
                mutation.read(content.to_mut(), &self.site)?;
            }
        }
        self.misread_response(message, content.to_mut());
        Ok(())
    }

    fn on_write(&self, phase: Phase, message: &mut Outgoing) -> Result<(), Diagnostic> {
        if phase == Phase::Unsigned {
            self.alter_route(message)?;
            if self.has("copies-values-unescaped") {
                message.document =
                    Document::parse(&message.document.to_xml().replace("&quot;", "\"").replace("&lt;", "<"))?;
            }
        }
        self.alter_encryption(phase, message)?;
        for (_, rule) in self.on.rules(Some(message.document.root())) {
            let Action::Write(due, mutation) = &rule.action else { continue };
            // An assertion is changed in its plaintext, after its own signature.
            let is_inner = *due == Phase::Signed && mutation.is_in_assertion(&message.document);
            let due = if is_inner { Phase::AssertionsSigned } else { *due };
            let situation = Situation {
                encrypts: message.encrypter.is_some(),
                ..Situation::of(message.document.root(), message.binding)
            };
            if due == phase && rule.holds(&situation) {
                mutation.write(message, &self.site)?;
            }
        }
        Ok(())
    }

    fn on_logout(&self, party: &dyn Party, token: &str, request: Option<&LogoutRequest<'_>>, logout: &mut Logout) {
        match request {
            Some(request) => self.alter_requested_logout(party, token, request, logout),
            None => self.alter_own_logout(logout),
        }
    }

    fn on_reset(&self) {
        *lock(&self.memory) = Bounded::default();
        *lock(&self.last) = Last::default();
    }
}

fn crash(defect: &Defect) -> Refusal {
    Refusal::Crash(defect.summary.to_owned())
}
