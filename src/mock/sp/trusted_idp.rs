//! The SP's view of one trusted IdP, and choosing that IdP.

use std::ops::Deref;
use std::sync::Arc;

use askama::Template;
use axum::http::{StatusCode, Uri};
use axum::response::Response;
use url::Url;

use super::options::{RequestOptions, ResponseOptions};
use super::profile::Entry;
use super::{SentRequest, Sp};
use crate::base::lock;
use crate::mock::hooks::{Checker, find_sender};
use crate::mock::incoming::Incoming;
use crate::mock::logout::Party;
use crate::mock::outgoing::Outgoing;
use crate::mock::refusal::Refusal;
use crate::mock::registry::Settings;
use crate::net::web;
use crate::saml::message::issuer;
use crate::saml::metadata::Entity;
use crate::saml::names::SAML;

/// Messages are written and checked through this, so no other IdP's keys are within reach.
#[derive(Clone)]
pub(super) struct TrustedIdp<'s> {
    sp: &'s Sp,
    pub(super) idp: Arc<Entity>,
    pub(super) name: String,
    pub(super) registration: u64,
    pub(super) request: RequestOptions,
    pub(super) response: ResponseOptions,
    /// The parameters of the login link that is being followed.
    pub(super) parameters: Vec<Entry>,
}

#[derive(Template)]
#[template(path = "mock/choose.html")]
struct Chooser<'a> {
    title: &'a str,
    /// A name that was asked for, and that no IdP has.
    unknown: Option<String>,
    idps: Vec<(Url, TrustedIdp<'a>)>,
    metadata: Url,
    partners: Url,
}

impl Deref for TrustedIdp<'_> {
    type Target = Sp;

    fn deref(&self) -> &Sp {
        self.sp
    }
}

impl TrustedIdp<'_> {
    pub(super) fn checker<'a>(&'a self, message: &'a Incoming<'a>) -> Checker<'a> {
        Checker { hooks: &*self.hooks, message, sender: &self.idp }
    }

    /// Records a request that `browser` takes to the IdP, and the page that its RelayState stands for.
    pub(super) fn remember(&self, request: &Outgoing, browser: &str, return_to: &str) {
        let asked = SentRequest {
            browser: browser.to_owned(),
            idp: self.idp.entity_id.clone(),
            is_answered: false,
            parameters: self.parameters.clone(),
        };
        let mut state = lock(&self.state);
        state.requests.insert(request.id(), asked);
        state.return_to.insert(request.relay_state.clone().unwrap_or_default(), return_to.to_owned());
    }
}

impl Sp {
    pub(super) fn idps(&self) -> Vec<TrustedIdp<'_>> {
        let partners = self.registry.all().into_iter();
        partners
            .map(|partner| TrustedIdp {
                sp: self,
                idp: partner.entity.clone(),
                name: partner.settings.name().unwrap_or(&partner.entity.entity_id).to_owned(),
                registration: partner.registration,
                request: partner.settings.request.over(&self.settings.request),
                response: partner.settings.response.over(&self.settings.response),
                parameters: Vec::new(),
            })
            .collect()
    }

    pub(super) fn trusted_idp(&self, entity_id: &str) -> Option<TrustedIdp<'_>> {
        self.idps().into_iter().find(|trusted| trusted.idp.entity_id == entity_id)
    }

    pub(super) fn only_idp(&self) -> Option<TrustedIdp<'_>> {
        <[_; 1]>::try_from(self.idps()).ok().map(|[only]| only)
    }

    /// The IdP for a message or a link that names none.
    pub(super) fn usual_idp(&self) -> Option<TrustedIdp<'_>> {
        self.only_idp().or_else(|| self.trusted_idp(self.settings.login.default_idp.as_ref()?))
    }

    /// A response's issuer or, if it shows none, the IdP that the request went to.
    pub(super) fn issuer_of(&self, incoming: &Incoming<'_>) -> Result<TrustedIdp<'_>, Refusal> {
        let root = incoming.root();
        let asked = || Some(lock(&self.state).requests.get(root.attribute("InResponseTo")?)?.idp.clone());
        let name = issuer(root).or_else(|| issuer(root.child(SAML, "Assertion")?)).or_else(asked);
        let idp = match (name, self.usual_idp()) {
            (None, Some(only)) => return Ok(only),
            (name, _) => find_sender(&*self.hooks, incoming, name.as_deref(), &self.partners())
                .map_err(|refusal| name.map_or(refusal, Refusal::UnknownIdp))?,
        };
        self.trusted_idp(&idp.entity_id).ok_or(Refusal::unusable("the IdP has just been removed"))
    }

    /// The IdP that a query's `idp` names, or the only one. Otherwise, the page on which to choose.
    pub(super) fn chosen_idp(&self, uri: &Uri) -> Result<TrustedIdp<'_>, Box<Response>> {
        let fields = web::query(uri);
        let wanted = fields.get("idp").filter(|wanted| !wanted.is_empty()).or(self.settings.login.default_idp.clone());
        let found = match &wanted {
            Some(wanted) => self
                .trusted_idp(wanted)
                .or_else(|| self.idps().into_iter().find(|trusted| trusted.name == wanted.trim())),
            None => self.only_idp(),
        };
        found.ok_or_else(|| {
            let again = |trusted: &TrustedIdp<'_>| {
                let mut url = self.site.url(uri.path());
                let others = fields.decoded().into_iter().filter(|(name, _)| name != "idp" && !name.is_empty());
                url.query_pairs_mut().extend_pairs(others).append_pair("idp", &trusted.idp.entity_id);
                url
            };
            let idps: Vec<_> = self.idps().into_iter().map(|trusted| (again(&trusted), trusted)).collect();
            let (status, title) = match (&wanted, idps.is_empty()) {
                (_, true) => (StatusCode::SERVICE_UNAVAILABLE, "No IdP yet"),
                (Some(_), _) => (StatusCode::BAD_REQUEST, "Choose an IdP"),
                (None, _) => (StatusCode::OK, "Choose an IdP"),
            };
            let (metadata, partners) = (self.site.url("/metadata"), self.site.url("/partners"));
            Box::new(web::last_page(status, &Chooser { title, unknown: wanted, idps, metadata, partners }, true))
        })
    }
}
