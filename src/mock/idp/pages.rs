//! The pages that the IdP shows to people.

use askama::Template;
use axum::http::header::RETRY_AFTER;
use axum::http::{HeaderMap, StatusCode};
use axum::response::{IntoResponse, Response};
use url::Url;

use super::Idp;
use super::brand::Brand;
use super::choices::{Choice, Section};
use super::credentials::Denial;
use super::request::Login;
use crate::mock::incoming::Incoming;
use crate::net::web;
use crate::saml::message::issuer;
use crate::saml::request::AuthnRequest;
use crate::vendors::Check;

#[derive(Template)]
#[template(path = "mock/login.html")]
struct LoginPage<'a> {
    brand: &'a Brand,
    action: &'a str,
    token: &'a str,
    partner: &'a str,
    unchecked: bool,
    /// What was typed last time.
    name: &'a str,
    error: Option<String>,
    examples: Vec<(String, String)>,
    sections: Vec<Section<'a>>,
    chosen: Option<&'a Choice>,
    /// Who is signed in already.
    signed_in: Option<&'a str>,
    logout: Option<Url>,
}

impl LoginPage<'_> {
    fn is_chosen(&self, choice: &Choice) -> bool {
        self.chosen.is_some_and(|chosen| chosen.id == choice.id)
    }
}

#[derive(Template)]
#[template(path = "mock/unregistered.html")]
struct UnregisteredPage<'a> {
    title: &'a str,
    entity_id: &'a str,
    acs: Option<&'a str>,
    expired: Option<jiff::Timestamp>,
    /// Some partner's metadata URL gives no metadata.
    may_be_unread: bool,
    link: &'a str,
}

impl Idp {
    /// The login page. `failure` is the name that was just given, and why it was refused.
    pub(super) fn ask_for_password(
        &self,
        mut login: Login,
        headers: &HeaderMap,
        failure: Option<(&str, &Denial)>,
    ) -> Response {
        // After a wrong password the page keeps what was chosen, unless the next defect has changed meanwhile.
        let next = self.injection.next();
        if next != login.shown {
            login.defect = next.clone().or(login.defect);
            login.shown = next;
        }
        let (choices, session) = (self.injection.choices(), self.session(headers).filter(|_| self.served));
        let (action, token) = (self.site.url("/login"), self.hold(login.clone()));
        let page = LoginPage {
            brand: &login.options.brand,
            action: action.as_str(),
            token: &token,
            partner: login.options.name.as_ref().unwrap_or(&login.partner.entity_id),
            unchecked: login.unchecked,
            name: failure.map_or("", |(name, _)| name),
            error: failure.map(|(_, denial)| denial.to_string()),
            examples: if self.served { self.users.example_passwords() } else { Vec::new() },
            sections: Section::all_of(choices, ""),
            chosen: choices.iter().find(|choice| Some(&choice.id) == login.defect.as_ref()),
            signed_in: session.as_ref().map(|session| &*session.user.name),
            logout: self.logout_url(),
        };
        web::uncached(match failure {
            Some((_, Denial::Throttled { seconds })) => {
                ([(RETRY_AFTER, seconds.to_string())], web::page(StatusCode::TOO_MANY_REQUESTS, &page)).into_response()
            }
            Some((_, Denial::Directory { .. })) => web::page(StatusCode::SERVICE_UNAVAILABLE, &page),
            _ => web::page(StatusCode::OK, &page),
        })
    }

    /// The page that says how to register the sender of a request, if that is what it lacks.
    pub(super) fn unregistered_page(&self, incoming: &Incoming<'_>) -> Option<Response> {
        let root = incoming.root();
        let entity_id = issuer(root).filter(|id| !id.is_empty() && self.served && root.name() == "AuthnRequest")?;
        if self.registry.find(&entity_id).is_some() || self.accepts_unregistered(&entity_id) {
            return None;
        }
        let (acs, mut link) = (AuthnRequest::read(root).acs_url, self.site.url("/partners"));
        link.query_pairs_mut().append_pair("entity_id", &entity_id).extend_pairs(acs.iter().map(|acs| ("acs", acs)));
        let listed = self.registry.listed().into_iter().find(|partner| partner.entity.entity_id == entity_id);
        let expired = listed.and_then(|partner| partner.valid_until);
        let title = if expired.is_some() { "This SP's metadata has expired" } else { "This SP is not registered" };
        let title =
            self.vendor().map_or(title.to_owned(), |vendor| vendor.objection(Check::UnknownIssuer, title).as_shown());
        let page = UnregisteredPage {
            title: &title,
            entity_id: &entity_id,
            acs: acs.as_deref(),
            expired,
            may_be_unread: !self.registry.problems().is_empty(),
            link: link.as_str(),
        };
        Some(web::last_page(StatusCode::BAD_REQUEST, &page, true))
    }
}
