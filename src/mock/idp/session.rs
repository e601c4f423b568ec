//! The IdP's sessions, and finding out who the user is.

use std::sync::Arc;

use axum::http::header::SET_COOKIE;
use axum::http::{HeaderMap, StatusCode};
use axum::response::Response;
use percent_encoding::percent_decode;
use serde::Deserialize;
use url::Url;

use super::request::Login;
use super::users::UserSettings;
use super::{Idp, Session, User};
use crate::base::{clock, lock, random_hex};
use crate::mock::incoming::Inbound;
use crate::mock::logout::{LogoutContext, Participant, Party};
use crate::net::web;
use crate::saml::binding::Fields;
use crate::saml::logout::SessionName;
use crate::saml::message::Status;
use crate::saml::metadata::Entity;
use crate::saml::response::Assertion;

const SESSION_COOKIE: &str = "samlspec-idp-session";

/// The `[idp.user_from]` table: where a request may name its user, who then needs no password.
#[derive(Debug, Clone, Default, Deserialize)]
#[serde(deny_unknown_fields, default)]
pub(super) struct UserSource {
    parameter: Option<String>,
    header: Option<String>,
    cookie: Option<String>,
    /// A name that no user has is taken too.
    any_name: bool,
}

impl Session {
    pub(super) fn new(user: Arc<User>) -> Self {
        Self { user, since: clock::now(), participants: Arc::default() }
    }

    /// Adds a partner as a participant, replacing its earlier entry.
    pub(super) fn join(&self, partner: &Arc<Entity>, assertion: &Assertion) {
        let name = SessionName { name_id: assertion.name_id.clone(), index: Some(assertion.session_index.clone()) };
        let mut participants = lock(&self.participants);
        participants.retain(|participant| participant.partner.entity_id != partner.entity_id);
        participants.push(Participant { partner: partner.clone(), name });
    }
}

impl Idp {
    /// Answers a login, or first finds out who the user is.
    pub(super) async fn proceed(&self, mut login: Login, request: &Inbound) -> Response {
        if let Some(status) = login.error {
            return self.answer(&login, status, None);
        }
        let session = self.session(&request.headers);
        let named = match self.named_user(request) {
            Ok(named) => named,
            Err(cause) => return web::notice(StatusCode::BAD_REQUEST, "No such user", &cause),
        };
        if session.is_none() && named.is_none() && self.may_lack_cookies(request) {
            return web::uncached(web::redirect(self.resume_url(login).as_str()));
        }
        let is_fresh = |session: &Session| login.redirected_at.is_some_and(|since| session.since >= since);
        let session = session
            .filter(|session| !login.force || is_fresh(session))
            .filter(|session| named.as_ref().is_none_or(|user| user.name == session.user.name));
        let automatic = || self.users.find(self.settings.auto_login.as_ref()?);
        match (session, named.or_else(automatic), login.options.login_url.clone()) {
            (Some(session), ..) => self.grant(&login, &session, false).await,
            (None, Some(user), _) => self.sign_in(&login, user, &request.headers).await,
            (None, None, _) if login.passive => self.answer(&login, Status("Responder", Some("NoPassive")), None),
            (None, None, Some(login_url)) if login.redirected_at.is_none() => {
                login.redirected_at = Some(clock::now());
                // A request may have come by POST, so only a link can be opened again as it was.
                let back = if login.id.is_none() { request.http.url.clone() } else { self.resume_url(login) };
                let mut url = Url::parse(login_url.trim()).unwrap_or_else(|_| self.site.url(&login_url));
                url.query_pairs_mut().append_pair("return", back.as_str());
                web::uncached(web::redirect(url.as_str()))
            }
            (None, None, _) => self.ask_for_password(login, None),
        }
    }

    /// Opens a session for a user who has just shown who they are, and answers the login.
    pub(super) async fn sign_in(&self, login: &Login, user: Arc<User>, headers: &HeaderMap) -> Response {
        let mut session = Session::new(user);
        // The participants of the earlier session have to be told of a logout too.
        if let Some(earlier) = self.session(headers)
            && self.served
            && earlier.user.name == session.user.name
        {
            session.participants = earlier.participants;
            lock(&self.state).sessions.remove(&web::cookie(headers, SESSION_COOKIE).unwrap_or_default());
        }
        let (token, page) = (random_hex(16), self.grant(login, &session, true).await);
        lock(&self.state).sessions.insert(token.clone(), session);
        self.with_session_cookie(page, &token)
    }

    /// Keeps a login until the browser comes back for it with the token.
    pub(super) fn hold(&self, login: Login) -> String {
        let token = random_hex(16);
        lock(&self.state).waiting.insert(token.clone(), login);
        token
    }

    fn resume_url(&self, login: Login) -> Url {
        self.site.url(&format!("/resume?token={}", self.hold(login)))
    }

    pub(crate) fn session(&self, headers: &HeaderMap) -> Option<Session> {
        lock(&self.state).sessions.get(&web::cookie(headers, SESSION_COOKIE)?).cloned()
    }

    /// Browsers take SameSite=None only over HTTPS. Over HTTP they leave the cookie out of a POST from
    /// another site, but send it with a GET that follows.
    fn may_lack_cookies(&self, request: &Inbound) -> bool {
        let origin = web::header(&request.headers, "origin");
        let is_here = Url::parse(origin).is_ok_and(|from| from.scheme() == "http" && from.host() == self.site.0.host());
        self.served && self.site.0.scheme() == "http" && request.http.form.is_some() && !origin.is_empty() && !is_here
    }

    fn with_session_cookie(&self, mut page: Response, token: &str) -> Response {
        if !self.served {
            return web::with_cookie(page, SESSION_COOKIE, token);
        }
        let reach = if self.site.0.scheme() == "https" { "Secure; SameSite=None" } else { "SameSite=Lax" };
        let line = format!("{SESSION_COOKIE}={token}; Path={}; HttpOnly; {reach}", self.site.url("/").path());
        page.headers_mut().extend(line.parse().ok().map(|line| (SET_COOKIE, line)));
        page
    }

    /// The user whom the request names, where the settings let it.
    fn named_user(&self, request: &Inbound) -> Result<Option<Arc<User>>, String> {
        let automatic = self.settings.auto_login.as_ref().map(|_| UserSource::beside_auto_login());
        let Some(source) = self.settings.user_from.as_ref().or(automatic.as_ref()) else { return Ok(None) };
        let Some(name) = source.name_in(request) else { return Ok(None) };
        let made_up = || Arc::new(UserSettings { name: name.clone(), ..UserSettings::default() }.user());
        let user = self.users.find(&name).or_else(|| source.any_name.then(made_up));
        user.map(Some).ok_or_else(|| self.users.no_such(&name))
    }
}

impl UserSource {
    fn beside_auto_login() -> Self {
        let [parameter, header, cookie] =
            ["login_hint", "Samlspec-User", "samlspec-user"].map(|name| Some(name.into()));
        Self { parameter, header, cookie, any_name: false }
    }

    fn name_in(&self, Inbound { http, headers }: &Inbound) -> Option<String> {
        let parameter = self.parameter.as_ref().and_then(|name| {
            [http.url.query(), http.form.as_deref()].into_iter().find_map(|fields| Fields::parse(fields?).get(name))
        });
        let header = self.header.as_ref().and_then(|name| headers.get(name));
        let header = header.map(|value| String::from_utf8_lossy(value.as_bytes()).into_owned());
        let cookie = self.cookie.as_ref().and_then(|name| web::cookie(headers, name));
        let cookie = cookie.map(|value| percent_decode(value.as_bytes()).decode_utf8_lossy().into_owned());
        [parameter, header, cookie].into_iter().flatten().find(|name| !name.trim().is_empty())
    }
}

impl Party for Idp {
    fn cookie(&self) -> &'static str {
        SESSION_COOKIE
    }

    fn context(&self) -> LogoutContext<'_> {
        let Self { site, entity, keys, hooks, logouts, .. } = self;
        let signer_for = Box::new(|sp: &Entity| Ok(self.signer_for(sp)?));
        LogoutContext {
            site,
            entity,
            signer_for,
            decryption_keys: vec![keys.encryption.clone()],
            hooks: &**hooks,
            logouts,
        }
    }

    fn partners(&self) -> Vec<Arc<Entity>> {
        let mut partners = self.registered();
        if self.settings.deviations.any_sp {
            let visited = self.find_sessions(&|_, _| true).into_iter().flat_map(|(_, participants)| participants);
            partners.extend(
                visited.map(|participant| participant.partner).filter(|sp| self.accepts_unregistered(&sp.entity_id)),
            );
        }
        partners
    }

    fn find_sessions(&self, wanted: &dyn Fn(&str, &[Participant]) -> bool) -> Vec<(String, Vec<Participant>)> {
        let sessions = &lock(&self.state).sessions;
        let found = sessions.iter().filter(|(token, session)| wanted(token, &lock(&session.participants)));
        found.map(|(token, session)| (token.clone(), lock(&session.participants).clone())).collect()
    }

    fn end_session(&self, token: &str) {
        lock(&self.state).sessions.remove(token);
    }
}
