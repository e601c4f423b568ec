//! Reading an `AuthnRequest`: who asks, for what, and where the answer goes.

use std::sync::{Arc, Mutex};

use jiff::Timestamp;

use super::partner::{Delivery, PartnerSettings};
use super::settings::Deviations;
use super::{Idp, Session};
use crate::base::config::WebUrl;
use crate::mock::authenticate::Authentication;
use crate::mock::hooks::{Checker, find_sender};
use crate::mock::incoming::Incoming;
use crate::mock::refusal::{Mismatch, Refusal};
use crate::saml::binding::{Binding, Received};
use crate::saml::message::{Status, issuer};
use crate::saml::metadata::{Endpoint, Entity};
use crate::saml::names::{SAML, SAMLP};
use crate::saml::request::AuthnRequest;
use crate::saml::response::NameId;
use crate::saml::sso::{consumer, response_binding};
use crate::vendors::{Check, RequestSignatures};
use crate::xml::{Element, Signature};

/// A login with a trusted ACS to answer at.
#[derive(Debug, Clone)]
pub(crate) struct Login {
    pub(crate) partner: Arc<Entity>,
    pub(crate) consumer: Endpoint,
    pub(super) id: Option<String>,
    pub(crate) relay_state: Option<String>,
    pub(crate) request: AuthnRequest,
    pub(crate) subject: Option<NameId>,
    pub(crate) force: bool,
    pub(crate) passive: bool,
    /// The error to answer with, without asking the user to log in.
    pub(crate) error: Option<Status>,
    pub(super) error_message: Option<String>,
    /// The defect that was chosen for its response.
    pub(super) defect: Option<String>,
    /// The defect for the next response that its login page has shown.
    pub(super) shown: Option<String>,
    /// Shared by its copies, so that a second answer goes on from the first.
    pub(super) first_answer: Arc<Mutex<FirstAnswer>>,
    pub(super) options: Arc<PartnerSettings>,
    /// The request is signed, but there is no key to check that with.
    pub(super) unchecked: bool,
    /// When the browser was sent to the SP's `login_url`.
    pub(super) redirected_at: Option<Timestamp>,
}

#[derive(Debug, Default)]
pub(super) struct FirstAnswer {
    pub(super) session: Option<Session>,
    /// The defect for the next response, which it used up.
    pub(super) defect: Option<String>,
}

impl Login {
    pub(super) fn unsolicited(partner: Arc<Entity>, consumer: Endpoint, relay_state: Option<String>) -> Self {
        Self {
            partner,
            consumer,
            relay_state,
            id: None,
            request: AuthnRequest::default(),
            subject: None,
            force: false,
            passive: false,
            error: None,
            error_message: None,
            defect: None,
            shown: None,
            first_answer: Arc::default(),
            options: Arc::default(),
            unchecked: false,
            redirected_at: None,
        }
    }
}

impl Idp {
    /// A refusal is shown on a page, since there is nowhere safe to send it.
    pub(super) fn accept(&self, message: &Incoming<'_>) -> Result<Login, Refusal> {
        let (came_by, content) = (message.received.binding, message.content(&*self.hooks)?);
        let root = content.root();
        if !root.is(SAMLP, "AuthnRequest") {
            return Err(Refusal::UnexpectedMessage("request that the IdP takes"));
        }
        if !self.settings.offers(came_by) {
            return Err(Refusal::NotOffered(came_by));
        }
        let request = AuthnRequest::read(root);
        request.check_acs_url().map_err(Refusal::unusable)?;
        let partner = match issuer(root) {
            Some(name) if self.accepts_unregistered(&name) => self.unregistered_sp(&name, &request)?,
            name => find_sender(&*self.hooks, message, name.as_deref(), &self.registered())?,
        };
        let options = self.options_for(&partner).map_err(Refusal::unusable)?;
        let checker = Checker { hooks: &*self.hooks, message, sender: &partner };

        let has_signature = message.received.query_signature.is_some() || Signature::within(root).next().is_some();
        let treatment = self.configuration(&partner, &options).map(|configuration| configuration.request_signatures);
        let keyless = (treatment == Some(RequestSignatures::Ignored)).then(|| Entity {
            signing_keys: Vec::new(),
            signed_requests: false,
            ..Entity::clone(&partner)
        });
        let (signed, error) =
            match self.authenticate_request(Checker { sender: keyless.as_ref().unwrap_or(&partner), ..checker }) {
                Ok(signed) => (signed, error_for(root)),
                Err(_) if treatment == Some(RequestSignatures::Required) && !has_signature => (false, None),
                Err(refusal) if treatment.is_some() => return Err(refusal),
                // Metadata 2.4.4 wants this one answered.
                Err(_) if partner.signed_requests && !has_signature => {
                    (false, Some(Status("Requester", Some("RequestDenied"))))
                }
                Err(refusal) => return Err(refusal),
            };
        let by_client = came_by == Binding::Soap;
        let binding = match by_client {
            true => Binding::Paos,
            false if self.vendor().is_some() && self.entity.artifact_resolution.is_empty() => Binding::Post,
            false => binding_for(&partner, &request, options.binding),
        };
        let (mut consumer, objection) = match consumer_for(checker, &request, binding) {
            Ok(consumer) => (consumer, None),
            Err(refusal) => self.status_for(refusal, &partner)?,
        };
        if options.binding == Some(Delivery::Redirect) && !by_client {
            consumer.binding = Binding::Redirect;
        }
        let mut login = Login {
            id: root.attribute("ID").map(str::to_owned),
            subject: root.child(SAML, "Subject").and_then(|subject| subject.child(SAML, "NameID")).map(NameId::read),
            force: root.flag("ForceAuthn") == Some(true),
            passive: root.flag("IsPassive") == Some(true),
            unchecked: has_signature && !signed && partner.signing_keys.is_empty(),
            request,
            error,
            options,
            ..Login::unsolicited(partner, consumer, message.received.relay_state.clone())
        };
        match objection {
            Some(objection) => login.object(objection)?,
            None => self.vet(&mut login, Some(message), signed)?,
        }
        self.hooks.on_login(Some(message), &mut login)?;
        Ok(login)
    }

    /// Whether the request is signed, and that was checked.
    fn authenticate_request(&self, checker: Checker<'_>) -> Result<bool, Refusal> {
        let (message, Deviations { trust_key_info, ignore_destination, redirect_xml_signature, .. }) =
            (checker.message, &self.settings.deviations);
        let authentication = Authentication {
            signature_required: checker.sender.signed_requests,
            trust_key_info: *trust_key_info,
            ignore_destination: *ignore_destination || self.vendor().is_some_and(|own| !own.makes(Check::Destination)),
        };
        let in_xml = *redirect_xml_signature && Signature::on(message.root()).next().is_some();
        if !in_xml || message.received.binding != Binding::Redirect {
            return authentication.check(checker);
        }
        if message.received.query_signature.is_some() {
            authentication.check(checker)?;
        }
        let message = &Incoming::new(message.http, Received { binding: Binding::Post, ..message.received.clone() })?;
        authentication.check(Checker { message, ..checker })
    }

    /// Whether an SP with this entity ID is answered although it is not registered.
    pub(super) fn accepts_unregistered(&self, entity_id: &str) -> bool {
        self.settings.deviations.any_sp
            && !entity_id.is_empty()
            && self.registry.listed().iter().all(|partner| partner.entity.entity_id != entity_id)
    }

    pub(super) fn unregistered_sp(&self, entity_id: &str, request: &AuthnRequest) -> Result<Arc<Entity>, Refusal> {
        let acs = request.acs_url.as_ref().ok_or(Refusal::unusable("an unregistered SP has to name its ACS by URL"))?;
        let url =
            WebUrl::try_from(acs.clone()).map_err(|cause| Refusal::unusable(format!("the ACS {acs}: {cause}")))?;
        if self.settings.deviations.allowed_acs.as_ref().is_some_and(|list| list.iter().all(|own| own.0 != url.0)) {
            return Err(Refusal::unusable(format!("{acs} is not on the list of allowed ACS URLs")));
        }
        let assertion_consumers = vec![Endpoint::new(Binding::Post, acs)];
        Ok(Arc::new(Entity { entity_id: entity_id.to_owned(), assertion_consumers, ..Entity::default() }))
    }
}

/// The error for a request of another version, or without an ID or an IssueInstant.
pub(super) fn error_for(root: Element<'_>) -> Option<Status> {
    if !root.attribute("Version").is_some_and(|version| version.starts_with("2.")) {
        return Some(Status("VersionMismatch", None));
    }
    ["ID", "IssueInstant"].iter().any(|name| root.attribute(name).is_none()).then_some(Status("Requester", None))
}

/// The ACS that a request names. An unknown index stands for the default one, and an unknown URL is a refusal.
fn consumer_for(checker: Checker<'_>, request: &AuthnRequest, binding: Binding) -> Result<Endpoint, Refusal> {
    match (consumer(checker.sender, request, binding), &request.acs_url) {
        (Some(registered), _) => Ok(registered.clone()),
        (None, Some(url)) => {
            let refusal = Refusal::UnregisteredAcs(Mismatch::new([url], checker.sender.locations()));
            checker.refuse(checker.message.root(), refusal).map(|()| Endpoint::new(binding, url))
        }
        (None, None) => checker.sender.default_consumer(binding).cloned().ok_or(Refusal::NoAcs(binding)),
    }
}

/// The binding of the ACS to answer at. The request, and an ACS that is marked as the default, come first.
fn binding_for(sp: &Entity, request: &AuthnRequest, chosen: Option<Delivery>) -> Binding {
    let has = |binding| consumer(sp, request, binding).is_some();
    let names_acs = request.acs_url.is_some() || request.acs_index.is_some();
    let marked = sp.default_consumer(Binding::Post).is_some_and(|acs| acs.is_default == Some(true));
    let is_open = request.protocol_binding.is_none() && (names_acs || !marked);
    match chosen {
        Some(Delivery::Artifact) if has(Binding::Artifact) && is_open => Binding::Artifact,
        Some(Delivery::Redirect) if has(Binding::Redirect) => Binding::Redirect,
        _ => response_binding(sp, request),
    }
}
