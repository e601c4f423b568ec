//! Propagating a logout to each participant in turn, and then answering the initiator.

use std::sync::Arc;

use axum::http::StatusCode;
use axum::response::Response;
use url::Url;

use super::logout::{LogoutContext, Participant, Party};
use super::outgoing::Outgoing;
use super::refusal::Refusal;
use crate::base::{Diagnostic, clock, lock};
use crate::net::{backchannel, web};
use crate::saml::binding::Binding;
use crate::saml::logout::logout_response;
use crate::saml::message::{self, Status, header, status_codes};
use crate::saml::metadata::Entity;
use crate::saml::names::SUCCESS;
use crate::xml::{Element, Tag};

/// A logout that is being propagated.
#[derive(Debug)]
pub(super) struct Round {
    to_notify: Vec<Participant>,
    /// The entity ID of the partner whose answer is awaited.
    asked: String,
    /// The ID of the request that was answered last.
    answered: Option<String>,
    /// Some partner may still have a session.
    partial: bool,
    reply: Option<Reply>,
}

/// The `LogoutResponse` that is owed to the initiator.
#[derive(Debug)]
pub(crate) struct Reply {
    pub(super) partner: Arc<Entity>,
    pub(super) request: Option<String>,
    pub(super) binding: Binding,
    pub(super) relay_state: Option<String>,
    pub(crate) ended: bool,
}

impl Round {
    pub(super) fn new(to_notify: Vec<Participant>, reply: Option<Reply>) -> Self {
        Self { to_notify, asked: String::new(), answered: None, partial: false, reply }
    }

    /// The round that an authentic `LogoutResponse` belongs to.
    pub(super) fn resume(context: &LogoutContext<'_>, response: Element<'_>, sender: &Entity) -> Result<Self, Refusal> {
        let id = response.attribute("InResponseTo");
        let round = id.and_then(|id| lock(&context.logouts.waiting).remove(id));
        let mut round = round.filter(|round| round.asked == sender.entity_id).ok_or(Refusal::UnknownRequest)?;
        round.partial |= status_codes(response) != [SUCCESS];
        Ok(Self { answered: id.map(str::to_owned), ..round })
    }

    /// Notifies participants until one needs the browser or none is left, and returns the HTTP response.
    pub(super) async fn advance(self, party: &dyn Party) -> Response {
        self.try_advance(party).await.unwrap_or_else(web::crash)
    }

    async fn try_advance(mut self, party: &dyn Party) -> Result<Response, Diagnostic> {
        let context = &party.context();
        let bindings: &[_] = match &self.reply {
            Some(reply) if reply.binding == Binding::Soap => &[Binding::Soap],
            _ if context.entity.logout_endpoint(&[Binding::Redirect]).is_none() => {
                &[Binding::Post, Binding::Redirect, Binding::Soap]
            }
            _ => &[Binding::Redirect, Binding::Post, Binding::Soap],
        };
        while let Some(participant) = self.to_notify.pop() {
            let partner = party.current(&participant.partner);
            let is_usable = |binding: &Binding| participant.may_be_called || *binding != Binding::Soap;
            let bindings: Vec<_> = bindings.iter().copied().filter(is_usable).collect();
            let Some((partner, endpoint)) =
                partner.as_ref().and_then(|own| Some((own, own.logout_endpoint(&bindings)?)))
            else {
                self.partial = true;
                continue;
            };
            let request =
                participant.name.logout_request(&header(context.entity, &endpoint.location, None, clock::now()));
            let message = context.write(partner, &request, endpoint.binding, &endpoint.location, None)?;
            if message.binding != Binding::Soap {
                self.asked = participant.partner.entity_id.clone();
                lock(&context.logouts.waiting).insert(message.id(), self);
                return message.send();
            }
            let answer = backchannel::call(message.request()?, backchannel::uncached()).await;
            let document = answer.ok().and_then(|answer| answer.document().ok());
            self.partial |= document.is_none_or(|document| status_codes(document.root()) != [SUCCESS]);
        }
        self.reply = self.reply.and_then(|reply| Some(Reply { partner: party.current(&reply.partner)?, ..reply }));
        self.finish(context)
    }

    fn finish(self, context: &LogoutContext<'_>) -> Result<Response, Diagnostic> {
        let text =
            if self.partial { "You are signed out here, but perhaps not everywhere." } else { "You are signed out." };
        let done = web::notice(StatusCode::OK, "Signed out", text);
        let Some(reply) = self.reply else {
            // A reload brings the last response again. It ends no session, and gets the same page.
            if let Some(id) = self.answered.clone() {
                lock(&context.logouts.waiting).insert(id, self);
            }
            return Ok(done);
        };

        let status = if reply.ended {
            Status("Success", self.partial.then_some("PartialLogout"))
        } else {
            Status("Requester", Some("UnknownPrincipal"))
        };

        let endpoint = reply.partner.logout_endpoint(&[reply.binding, Binding::Redirect, Binding::Post]);
        let (binding, location) = match endpoint {
            _ if reply.binding == Binding::Soap => (Binding::Soap, context.site.0.as_str()),
            Some(endpoint) => (endpoint.binding, endpoint.for_responses()),
            None => return Ok(done),
        };
        let mut header = header(context.entity, location, reply.request.as_deref(), clock::now());
        if binding == Binding::Soap {
            header.destination = None;
        }
        context.write(&reply.partner, &logout_response(&header, status), binding, location, reply.relay_state)?.send()
    }
}

impl LogoutContext<'_> {
    fn write(
        &self,
        to: &Arc<Entity>,
        tag: &Tag,
        binding: Binding,
        location: &str,
        relay_state: Option<String>,
    ) -> Result<Outgoing, Diagnostic> {
        let mut message =
            Outgoing::new(message::document(tag)?, to, binding, Url::parse(location)?, (self.signer_for)(to)?);
        message.relay_state = relay_state;
        message.sign_message()?;
        message.seal(self.hooks)?;
        Ok(message)
    }
}
