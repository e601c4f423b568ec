//! The IdP's sessions, and finding out who the user is.

use std::sync::Arc;

use axum::http::header::SET_COOKIE;
use axum::http::{HeaderMap, StatusCode};
use axum::response::Response;
use percent_encoding::percent_decode;
use serde::Deserialize;
use url::Url;

use super::request::Login;
use super::user::UserSettings;
use super::{Idp, Session, User};
use crate::base::{clock, lock, random_hex};
use crate::mock::incoming::Inbound;
use crate::mock::logout::{LogoutContext, Participant, Party};
use crate::net::web;
use crate::saml::binding::Fields;
use crate::saml::logout::SessionName;
use crate::saml::message::Status;
use crate::saml::metadata::Entity;

const SESSION_COOKIE: &str = "samlspec-idp-session";
/// Besides the first, which is the one that an SP has if it refused all the others.
const NAMES_KEPT: usize = 500;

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

    /// The name that a partner knows this session by.
    pub(super) fn name_at(&self, partner: &Entity) -> Option<SessionName> {
        let participants = lock(&self.participants);
        participants.iter().find(|own| own.partner.entity_id == partner.entity_id).map(|own| own.name.clone())
    }
}

impl Idp {
    /// Makes a partner a participant. A name from a response that is not `sound` does not displace an earlier one.
    pub(super) fn join(&self, session: &Session, partner: &Arc<Entity>, name: SessionName, sound: bool) {
        let mut participants = lock(&session.participants);
        let earlier = participants.extract_if(.., |own| own.partner.entity_id == partner.entity_id).last();
        let mut participant = Participant::new(partner, name);
        if let Some(Participant { name: mut other, mut other_names, .. }) = earlier.filter(|_| self.served) {
            if !sound {
                std::mem::swap(&mut participant.name, &mut other);
            }
            if other_names.len() > NAMES_KEPT {
                other_names.remove(1);
            }
            other_names.push(other);
            participant.other_names = other_names;
        }
        participants.push(participant);
    }

    /// The user whose login the next one is, with no page and whoever is signed in.
    pub(crate) fn next_login(&self) -> Option<String> {
        lock(&self.state).next_user.clone()
    }

    pub(crate) fn set_next_login(&self, name: Option<&str>) -> Result<(), String> {
        let known = |name| self.users.find(name).map(|user| user.name.clone()).ok_or_else(|| self.users.no_such(name));
        let name = name.map(known).transpose()?;
        lock(&self.state).next_user = name;
        Ok(())
    }

    /// Answers a login, or first finds out who the user is.
    pub(super) async fn proceed(&self, mut login: Login, request: &Inbound) -> Response {
        if let Some(status) = login.error {
            return self.answer_error(&login, status);
        }
        let session = self.session(&request.headers);
        let named = match self.named_user(request) {
            Ok(named) => named,
            Err(_) if self.next_login().is_some() => None,
            Err(cause) => return web::notice(StatusCode::BAD_REQUEST, "No such user", &cause),
        };
        if session.is_none() && named.is_none() && self.may_lack_cookies(request) {
            return web::uncached(web::redirect(self.resume_url(login).as_str()));
        }
        let next_user = lock(&self.state).next_user.take();
        if let Some(name) = next_user {
            return match self.users.find(&name) {
                Some(user) => self.sign_in(&login, user, &request.headers).await,
                None => web::notice(StatusCode::BAD_REQUEST, "No such user", &self.users.no_such(&name)),
            };
        }
        let is_fresh = |session: &Session| login.redirected_at.is_some_and(|since| session.since >= since);
        let session = session
            .filter(|session| !login.force || is_fresh(session))
            .filter(|session| named.as_ref().is_none_or(|user| user.name == session.user.name));
        let automatic = || self.users.find(self.settings.auto_login.as_ref()?);
        match (session, named.or_else(automatic), login.options.login_url.clone()) {
            (Some(session), ..) => self.grant(&login, &session, false).await,
            (None, Some(user), _) => self.sign_in(&login, user, &request.headers).await,
            (None, None, _) if login.passive => self.answer_error(&login, Status("Responder", Some("NoPassive"))),
            (None, None, Some(login_url)) if login.redirected_at.is_none() => {
                login.redirected_at = Some(clock::now());
                // A request may have come by POST, so only a link can be opened again as it was.
                let back = if login.id.is_none() { request.http.url.clone() } else { self.resume_url(login) };
                let mut url = Url::parse(login_url.trim()).unwrap_or_else(|_| self.site.url(&login_url));
                url.query_pairs_mut().append_pair("return", back.as_str());
                web::uncached(web::redirect(url.as_str()))
            }
            (None, None, _) => self.ask_for_password(login, &request.headers, None),
        }
    }

    /// Opens a session for a user who has just shown who they are, and answers the login.
    pub(super) async fn sign_in(&self, login: &Login, user: Arc<User>, headers: &HeaderMap) -> Response {
        let mut session = Session::new(user);
        if self.served {
            let first = &mut lock(&login.first_answer).session;
            // The participants of the browser's earlier session have to be told of a logout too. After a double click
            // it has the cookie of a session that the first click has replaced.
            let earlier = web::cookie(headers, SESSION_COOKIE).and_then(|own| lock(&self.state).sessions.remove(&own));
            if let Some(earlier) = earlier.or(first.clone().filter(|first| first.user.name == session.user.name)) {
                session.participants = earlier.participants;
            }
            *first = Some(session.clone());
        }
        let (token, page) = (random_hex(16), self.grant(login, &session, true).await);
        lock(&self.state).sessions.insert(token.clone(), session);
        self.with_session_cookie(page, &token)
    }

    /// The browser's session, with its user as they are now. A removed user has none.
    pub(crate) fn session(&self, headers: &HeaderMap) -> Option<Session> {
        let session = lock(&self.state).sessions.get(&web::cookie(headers, SESSION_COOKIE)?).cloned()?;
        Some(Session { user: self.users.current(&session.user)?, ..session })
    }

    /// Where a browser goes to end its session, at every SP too.
    pub(crate) fn logout_url(&self) -> Option<Url> {
        self.settings.has_logout().then(|| self.site.url("/logout"))
    }

    /// Ends the browser's session, and tells no SP.
    pub(crate) fn sign_out(&self, headers: &HeaderMap) {
        self.end_session(&web::cookie(headers, SESSION_COOKIE).unwrap_or_default());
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
        let made_up = || Arc::new(UserSettings { name: name.trim().to_owned(), ..UserSettings::default() }.user());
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

    fn current(&self, partner: &Arc<Entity>) -> Option<Arc<Entity>> {
        let unregistered = || self.accepts_unregistered(&partner.entity_id) && partner.single_logout.is_empty();
        self.registered_sp(&partner.entity_id).or_else(|| unregistered().then(|| partner.clone()))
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
