//! Sending a response by artifact, and giving it to the SP that resolves the artifact.

use std::sync::Arc;

use axum::extract::State;
use axum::response::Response;
use jiff::{SignedDuration, Timestamp};

use super::request::error_for;
use super::{Idp, User};
use crate::base::journal::{self, Journal};
use crate::base::{clock, lock, randomized};
use crate::mock::authenticate::Authentication;
use crate::mock::hooks::{Checker, find_sender};
use crate::mock::incoming::{Inbound, Incoming};
use crate::mock::outgoing::Outgoing;
use crate::mock::refusal::Refusal;
use crate::net::backchannel::fault;
use crate::net::web;
use crate::saml::artifact::{self, Artifact};
use crate::saml::binding::Binding;
use crate::saml::binding::artifact::Carried;
use crate::saml::message::{Header, Status, header, issuer};
use crate::saml::metadata::Entity;

/// An artifact is resolved as soon as the browser has followed one redirect.
const LIFETIME: SignedDuration = SignedDuration::from_mins(1);

/// A message that waits for its artifact to be resolved.
#[derive(Debug, Clone)]
pub(crate) struct Held {
    recipient: String,
    xml: String,
    expires: Timestamp,
    /// Whom its assertion is about, as they were then.
    user: Option<Arc<User>>,
    journal: Journal,
}

pub(super) async fn resolve(State(idp): State<Arc<Idp>>, Inbound { http, .. }: Inbound) -> Response {
    let answer = Incoming::read(&http, &*idp.hooks).and_then(|incoming| idp.answer_resolve(&incoming));
    answer.unwrap_or_else(fault)
}

impl Idp {
    /// Keeps a response, and sends the browser to the ACS with its artifact.
    pub(super) fn deliver_artifact(&self, response: &Outgoing, user: Option<&Arc<User>>) -> Response {
        let artifact = self.hooks.on_artifact(Artifact::new(&self.entity.entity_id, 0, randomized([0; 20])));
        let (recipient, xml) = (response.recipient.entity_id.clone(), response.document.to_xml());
        let (user, journal) = (user.cloned(), journal::with(|journal| journal.clone()).unwrap_or_default());
        self.hold_message(&artifact, Held { recipient, xml, expires: clock::now() + LIFETIME, user, journal });
        let (location, relay_state) = (response.location.clone(), response.relay_state.clone());
        web::send(&Carried { artifact, location, relay_state, in_form: false }.request())
    }

    pub(crate) fn hold_message(&self, artifact: &str, held: Held) {
        lock(&self.state).artifacts.insert(artifact.to_owned(), held);
    }

    /// The `ArtifactResponse`. A refusal is for a call that holds no `ArtifactResolve`.
    fn answer_resolve(&self, incoming: &Incoming<'_>) -> Result<Response, Refusal> {
        let root = incoming.root();
        let (Some(artifact), true) = (artifact::asked_for(root), incoming.http.is_soap()) else {
            return Err(Refusal::UnexpectedMessage("ArtifactResolve"));
        };
        let requester =
            find_sender(&*self.hooks, incoming, issuer(root).as_deref(), &self.registered()).unwrap_or_default();
        // Core 3.5.3 wants a success with no message for a caller who may not have it.
        let (status, message) = match error_for(root) {
            Some(status) => (status, None),
            None => (Status::SUCCESS, self.release_message(&artifact, incoming, &requester, clock::now())),
        };
        let header = Header { destination: None, ..header(&self.entity, "", root.attribute("ID"), clock::now()) };
        let document = artifact::response(&header, status, &message.unwrap_or_default())?;
        let own = self.registry.find(&requester.entity_id).map(|sp| self.signer_for(&sp.entity));
        let signer = own.unwrap_or_else(|| self.signer(&self.settings.defaults)).map_err(Refusal::unusable)?;
        let mut answer = Outgoing::new(document, &requester, Binding::Soap, self.site.0.clone(), signer);
        answer.sign_message()?;
        answer.seal(&*self.hooks)?;
        Ok(answer.send()?)
    }

    /// Removes and returns an artifact's message, if the request is signed by its recipient and the user is as it says.
    fn release_message(
        &self,
        artifact: &str,
        message: &Incoming<'_>,
        sender: &Entity,
        now: Timestamp,
    ) -> Option<String> {
        let checker = Checker { hooks: &*self.hooks, message, sender };
        Authentication::requiring_signature(true).check(checker).ok()?;
        let mut state = lock(&self.state);
        let held = state.artifacts.get(artifact).filter(|held| now < held.expires)?;
        checker.require(held.recipient == sender.entity_id, message.root(), Refusal::OtherRecipient).ok()?;
        let held = state.artifacts.remove(artifact)?;
        drop(state);
        if held.user.as_ref().is_some_and(|user| !self.users.is_unchanged(user)) {
            return None;
        }
        journal::with(|journal| *journal = held.journal.clone());
        self.hooks.on_resolved(self, artifact, &held);
        Some(held.xml)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::net::Keys;
    use crate::net::Site;
    use crate::saml::binding::HttpMessage;
    use crate::saml::binding::soap;
    use crate::saml::message;
    use crate::xml::Signer;

    #[test]
    fn an_artifact_expires() {
        let (site, keys, now) =
            (Site("https://idp.test".parse().unwrap()), Keys::generate().unwrap(), Timestamp::now());
        let sp =
            Entity { entity_id: "urn:sp".into(), signing_keys: vec![keys.partner.public.clone()], ..Entity::default() };
        let (idp, service) = (Idp::new(site.clone(), keys.clone(), &[]), site.url("/artifact"));
        let (recipient, xml, journal) = ("urn:sp".into(), "<held/>".into(), Journal::default());
        idp.hold_message("a", Held { recipient, xml, expires: now + LIFETIME, user: None, journal });

        let mut resolve =
            message::document(&artifact::resolve(&header(&sp, service.as_str(), None, now), "a")).unwrap();
        let root = resolve.root().id;
        message::sign(&mut resolve, root, &Signer::new(keys.partner)).unwrap();
        let http = HttpMessage { url: service, form: Some(soap::envelope("", &resolve.to_xml())) };
        let call = Incoming::read(&http, &*idp.hooks).unwrap();
        assert_eq!(idp.release_message("a", &call, &sp, now + LIFETIME), None);
        assert_eq!(idp.release_message("a", &call, &sp, now).as_deref(), Some("<held/>"));
    }
}
