//! Reading the parties and their messages back from a report.

use url::Url;

use crate::agent::{Caller, Exchange};
use crate::base::text::MASK;
use crate::outcome::{ShardMetadata, TargetInfo};
use crate::rules;
use crate::saml::binding::redirect::QuerySignature;
use crate::saml::binding::{Binding, Received, field_for};
use crate::saml::enclosure;
use crate::saml::metadata::{Entity, Role, entities};
use crate::saml::names::{MD, SAML};
use crate::xml::{Document, Element};

/// The target and our entities, as one shard of a run knew them.
pub(super) struct Sides {
    metadata: Option<Document>,
    pub(super) target: Option<Entity>,
    ours: Vec<Entity>,
}

impl Sides {
    pub(super) fn of(both: &ShardMetadata, target: &TargetInfo) -> Self {
        let read = |xml: Option<String>| Document::parse(&xml.filter(|xml| !xml.contains(MASK))?).ok();
        let metadata = read(both.metadata.as_ref().map(|xml| enclosure::with(target.aggregate.as_deref(), xml)));
        let our_role = if target.role == Role::Sp { Role::Idp } else { Role::Sp };
        let ours = read(both.our_metadata.clone());
        let ours =
            ours.iter().flat_map(|own| entities(own.root())).filter_map(|own| own.child(MD, our_role.descriptor()));
        Self {
            target: metadata.as_ref().and_then(|own| target.role.find(own.root(), None).ok()).map(Entity::read),
            ours: ours.map(Entity::read).collect(),
            metadata,
        }
    }

    pub(super) fn descriptor(&self) -> Option<Element<'_>> {
        entities(self.metadata.as_ref()?.root()).next()
    }

    /// Our entity that made the request, or else the one whose endpoint the message came to.
    pub(super) fn receiver(&self, request: Option<&Document>, exchange: &Exchange) -> Option<&Entity> {
        let issuer = request.and_then(|own| own.root().child(SAML, "Issuer")).map(|issuer| issuer.text());
        let url = Url::parse(&exchange.url).ok();
        let is_at = |ours: &&Entity| {
            let mut endpoints = ours.locations().chain(ours.single_sign_on.iter().map(|own| &*own.location));
            endpoints.any(|own| url.as_ref().is_some_and(|url| rules::is_location(own, url)))
        };
        let by_issuer = self.ours.iter().find(|ours| issuer.as_deref().map(str::trim) == Some(&ours.entity_id));
        by_issuer.or(self.ours.iter().find(is_at))
    }
}

pub(super) fn has_assertion(response: Element<'_>) -> bool {
    ["Assertion", "EncryptedAssertion"].iter().any(|name| response.child(SAML, name).is_some())
}

/// How a message came through the browser. An earlier release did not record whether a query was signed.
pub(super) fn received(exchange: &Exchange, root: Element<'_>) -> Option<Received> {
    let binding = if exchange.method == "POST" { Binding::Post } else { Binding::Redirect };
    if exchange.unsent.is_none() || (binding == Binding::Redirect && exchange.received_at.is_none()) {
        return None;
    }
    let signature = |algorithm| QuerySignature { algorithm, signed: String::new(), value: String::new() };
    Some(Received {
        binding,
        field: field_for(root.name()),
        location: exchange.url.parse().ok()?,
        xml: exchange.message.clone()?,
        relay_state: exchange.relay_state.clone(),
        query_signature: exchange.sig_alg.clone().map(signature),
        departures: Vec::new(),
    })
}

/// Whether the target has sent a message of another kind since our last one, in the exchanges before this.
pub(super) fn answers_with_others(message: Element<'_>, earlier: &[Exchange]) -> bool {
    let since_ours = earlier.iter().rev().take_while(|own| sent(own).is_none());
    let mut others = since_ours.filter_map(|own| Document::parse(own.targets_message()?).ok());
    others.any(|other| other.root().name() != message.name())
}

/// Our request that a response names, or else one that has had no answer. The exchanges end with the response.
pub(super) fn request_for(response: Element<'_>, exchanges: &[Exchange]) -> Option<Document> {
    let is_request = |own: &Document| own.root().name().ends_with("Request") || own.root().name() == "ArtifactResolve";
    let request = |exchange: &Exchange| Document::parse(sent(exchange)?).ok().filter(is_request);
    let is_named = |own: &Document| own.root().attribute("ID") == response.attribute("InResponseTo");
    let earlier = exchanges.iter().rev().skip(1).take_while(|own| own.targets_message().is_none());
    let mut unanswered = exchanges.last().into_iter().chain(earlier);
    exchanges.iter().rev().filter_map(request).find(is_named).or_else(|| unanswered.find_map(request))
}

/// The message that went to the target.
pub(super) fn sent(exchange: &Exchange) -> Option<&str> {
    exchange.message.as_deref().filter(|_| exchange.caller != Caller::Target && exchange.unsent.is_none())
}
