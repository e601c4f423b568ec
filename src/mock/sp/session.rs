//! The SP's sessions, and the pages that show them.

use std::sync::Arc;

use askama::Template;
use axum::Json;
use axum::extract::State;
use axum::http::{HeaderMap, StatusCode, Uri};
use axum::response::{IntoResponse, Response};
use jiff::Timestamp;
use serde::Serialize;
use serde_json::json;
use url::Url;

use super::Sp;
use super::profile::Entry;
use crate::base::{clock, lock, random_hex};
use crate::mock::logout::{LogoutContext, Participant, Party};
use crate::net::web;
use crate::saml::metadata::Entity;
use crate::saml::response::Attribute;
use crate::xml::Signer;

const COOKIE: &str = "samlspec-sp-session";
pub(crate) const HOME: &str = "/whoami";

/// Who is logged in. This is also the JSON of the page.
#[derive(Debug, Clone, Default, Serialize)]
pub(super) struct Session {
    pub(crate) user: String,
    /// The same at each login of one user through one IdP.
    pub(super) account: String,
    pub(super) idp: String,
    pub(super) name_id: Option<String>,
    pub(super) name_id_format: Option<String>,
    pub(super) session_index: Option<String>,
    pub(super) authn_instant: Option<String>,
    pub(super) authn_context: Option<String>,
    pub(super) expires: Option<String>,
    pub(super) attributes: Vec<Attribute>,
    /// The parameters of the login link.
    pub(super) parameters: Vec<Entry>,
    pub(super) profile: Vec<Entry>,
    /// Known only where users are registered.
    pub(super) first_login: Option<bool>,
    /// The failures of checks that are only logged.
    pub(super) warnings: Vec<String>,
    #[serde(skip)]
    pub(super) ends: Option<Timestamp>,
    #[serde(skip)]
    pub(super) participants: Vec<Participant>,
    /// That of its IdP, with whose removal it ends.
    #[serde(skip)]
    pub(super) registration: u64,
}

#[derive(Template)]
#[template(path = "mock/whoami.html")]
struct WhoAmI<'a> {
    title: &'a str,
    session: Option<&'a Session>,
    /// None if a login needs parameters, which only the user can choose.
    login: Option<Url>,
    logout: Url,
}

impl Session {
    fn facts(&self) -> impl Iterator<Item = (&'static str, &String)> {
        let facts = [
            ("Account", Some(&self.account)),
            ("IdP", Some(&self.idp)),
            ("NameID", self.name_id.as_ref()),
            ("NameID format", self.name_id_format.as_ref()),
            ("Session index", self.session_index.as_ref()),
            ("Authenticated at", self.authn_instant.as_ref()),
            ("Authentication context", self.authn_context.as_ref()),
            ("Session ends", self.expires.as_ref()),
        ];
        facts.into_iter().filter_map(|(label, value)| Some((label, value?)))
    }
}

impl Sp {
    pub(super) fn session(&self, headers: &HeaderMap) -> Option<Session> {
        let session = lock(&self.state).sessions.get(&web::cookie(headers, COOKIE)?).cloned();
        let session = session.filter(|session| self.registry.holds(session.registration));
        session.filter(|session| session.ends.is_none_or(|end| end > clock::now()))
    }

    pub(super) fn open_session(&self, session: Session, page: Response) -> Response {
        let token = random_hex(16);
        lock(&self.state).sessions.insert(token.clone(), session);
        web::with_cookie(page, COOKIE, &token)
    }

    /// The link that starts a login, unless that needs parameters.
    pub(crate) fn plain_login_link(&self) -> Option<Url> {
        self.settings.login.plain_link(&self.site)
    }

    fn show(&self, title: &str, session: Option<&Session>, headers: &HeaderMap) -> Response {
        let status = if session.is_some() { StatusCode::OK } else { StatusCode::UNAUTHORIZED };
        let accept = web::header(headers, "accept");
        web::uncached(match session {
            _ if !accept.contains("application/json") || accept.starts_with("text/html") => {
                let login = self.settings.login.plain_link(&self.site);
                web::last_page(status, &WhoAmI { title, session, login, logout: self.site.url("/logout") }, true)
            }
            Some(session) => Json(session).into_response(),
            None => (status, Json(json!({"user": null}))).into_response(),
        })
    }
}

pub(super) async fn whoami(State(sp): State<Arc<Sp>>, headers: HeaderMap) -> Response {
    sp.show("Who am I", sp.session(&headers).as_ref(), &headers)
}

pub(super) async fn private(State(sp): State<Arc<Sp>>, uri: Uri, headers: HeaderMap) -> Response {
    match (sp.session(&headers), sp.chosen_idp(&uri)) {
        (Some(session), _) => sp.show("A private page", Some(&session), &headers),
        (None, Ok(trusted)) => trusted.send_to_idp(&headers, uri.path_and_query().map_or(HOME, |page| page.as_str())),
        (None, Err(chooser)) => *chooser,
    }
}

impl Party for Sp {
    fn cookie(&self) -> &'static str {
        COOKIE
    }

    fn context(&self) -> LogoutContext<'_> {
        let Self { site, entity, key, hooks, logouts, .. } = self;
        let signer_for = Box::new(|_: &Entity| Ok(Signer::suiting(key.clone())));
        LogoutContext {
            site,
            entity,
            signer_for,
            decryption_keys: self.decryption_keys.clone(),
            hooks: &**hooks,
            logouts,
        }
    }

    fn partners(&self) -> Vec<Arc<Entity>> {
        self.idps().into_iter().map(|trusted| trusted.idp).collect()
    }

    fn current(&self, partner: &Arc<Entity>) -> Option<Arc<Entity>> {
        self.registry.find(&partner.entity_id).map(|partner| partner.entity.clone())
    }

    fn find_sessions(&self, wanted: &dyn Fn(&str, &[Participant]) -> bool) -> Vec<(String, Vec<Participant>)> {
        let sessions = &lock(&self.state).sessions;
        let found = sessions.iter().filter(|(token, session)| wanted(token, &session.participants));
        found.map(|(token, session)| (token.clone(), session.participants.clone())).collect()
    }

    fn end_session(&self, token: &str) {
        lock(&self.state).sessions.remove(token);
    }
}
