//! Responses with a defect on demand. The cases define the defects, so a layer above supplies them.

use std::sync::{Mutex, OnceLock};

use axum::http::StatusCode;
use axum::response::Response;
use futures::future::BoxFuture;

use super::choices::Choice;
use super::policy::encryption_key;
use super::request::Login;
use super::response::session_name;
use super::{Idp, Session};
use crate::base::{Diagnostic, journal, lock, text};
use crate::mock::incoming::Incoming;
use crate::net::{Keys, Site, web};
use crate::saml::binding::{Binding, HttpMessage};
use crate::saml::logout::SessionName;
use crate::saml::metadata::Entity;
use crate::saml::request::AuthnRequest;
use crate::saml::response::Assertion;

/// Turns a valid response into an invalid or unusual one.
pub(crate) trait FaultInjector: std::fmt::Debug + Send + Sync {
    fn choices(&self) -> &[Choice];
    /// The message for the browser to deliver, or why this defect cannot be made for this login.
    fn answer<'a>(&'a self, choice: &'a str, login: PendingLogin<'a>) -> BoxFuture<'a, Result<Injected, Diagnostic>>;
}

#[derive(Debug)]
pub(crate) struct Injected {
    pub(crate) message: HttpMessage,
    /// What its assertion calls the session, if it has one that says.
    pub(crate) name: Option<SessionName>,
}

#[derive(Debug)]
pub(crate) struct PendingLogin<'a> {
    pub(crate) site: &'a Site,
    pub(crate) keys: &'a Keys,
    pub(crate) idp: &'a Entity,
    pub(crate) partner: &'a Entity,
    pub(crate) consumer: &'a str,
    /// The ID and the content of the request, unless the login started at the IdP.
    pub(crate) request: Option<(&'a str, &'a AuthnRequest)>,
    pub(crate) relay_state: Option<&'a str>,
    pub(crate) assertion: &'a Assertion,
    pub(crate) encrypts: bool,
    /// Whom a forgery names.
    pub(crate) victim: Option<String>,
}

/// An IdP's injector, and the defect of its next response.
#[derive(Debug, Default)]
pub(crate) struct Injection {
    injector: OnceLock<&'static dyn FaultInjector>,
    next: Mutex<Option<String>>,
}

impl Injection {
    pub(crate) fn enable(&self, injector: &'static dyn FaultInjector) {
        self.injector.get_or_init(|| injector);
    }

    pub(crate) fn choices(&self) -> &[Choice] {
        self.injector.get().map_or(&[], |injector| injector.choices())
    }

    pub(crate) fn next(&self) -> Option<String> {
        lock(&self.next).clone()
    }

    pub(crate) fn set_next(&self, choice: Option<&str>) -> Result<(), String> {
        *lock(&self.next) = choice.map(|id| self.known(id).map(|known| known.id.clone())).transpose()?;
        Ok(())
    }

    /// Drops the next defect, if it is still this one.
    pub(super) fn withdraw(&self, id: &str) {
        lock(&self.next).take_if(|next| next == id);
    }

    /// The defect that was chosen for a login, or else for the next response.
    fn take_for(&self, login: &Login) -> Option<String> {
        login.defect.clone().or_else(|| {
            let taken = &mut lock(&login.first_answer).defect;
            *taken = taken.take().or_else(|| lock(&self.next).take());
            taken.clone()
        })
    }

    fn known(&self, id: &str) -> Result<&Choice, String> {
        let ids = self.choices().iter().map(|choice| &*choice.id);
        let found = self
            .choices()
            .iter()
            .find(|known| [Some(&*known.id), known.id.strip_prefix("sp/")].contains(&Some(id.trim())));
        found.ok_or_else(|| format!("there is no defect `{id}`.{}", text::suggestion(id, ids)))
    }
}

impl Idp {
    /// The response with a defect, if one was chosen for this login or for the next.
    pub(super) async fn injected_response(
        &self,
        login: &Login,
        session: &Session,
        assertion: &Assertion,
    ) -> Option<Response> {
        let injector = self.injection.injector.get()?;
        let choice = self.injection.take_for(login)?;
        // The SP may take this response or keep the session that it has. With one index, a logout finds either.
        let index = session.name_at(&login.partner).and_then(|name| name.index);
        let assertion =
            &Assertion { session_index: index.unwrap_or(assertion.session_index.clone()), ..assertion.clone() };
        let victim = self.users.all().into_iter().find(|user| user.name != session.user.name);
        let pending = PendingLogin {
            site: &self.site,
            keys: &self.keys,
            idp: &self.entity,
            partner: &login.partner,
            consumer: &login.consumer.location,
            request: login.id.as_deref().map(|id| (id, &login.request)),
            relay_state: login.relay_state.as_deref(),
            assertion,
            encrypts: encryption_key(&login.partner).is_some(),
            victim: victim.map(|user| user.email.clone()),
        };
        let made = match (login.consumer.binding, self.injection.known(&choice)) {
            (Binding::Post, Ok(choice)) => {
                let made = injector.answer(&choice.id, pending).await;
                made.map(|injected| (choice, injected)).map_err(|cause| cause.to_string())
            }
            (Binding::Post, Err(unknown)) => Err(unknown),
            (other, _) => Err(format!("defects are made for the POST binding, not for {other}")),
        };
        Some(match made {
            Ok((choice, Injected { message, name })) => {
                self.join(session, &login.partner, name.unwrap_or_else(|| session_name(assertion)), choice.valid);
                journal::with(|journal| journal.defect = Some(choice.id.clone()));
                web::send(&message)
            }
            Err(cause) => web::notice(StatusCode::CONFLICT, "No such response here", &cause),
        })
    }

    /// Answers for a user with no browser: a request, or with none an unsolicited login at the partner `sp`.
    pub(crate) async fn answer_for(
        &self,
        name: &str,
        request: Option<&HttpMessage>,
        sp: Option<&str>,
        relay_state: Option<String>,
        defect: Option<&str>,
    ) -> Result<Response, String> {
        let user = self.users.find(name).ok_or_else(|| format!("there is no user {name:?}"))?;
        let login = match request {
            Some(http) => Incoming::read(http, &*self.hooks).and_then(|incoming| self.accept(&incoming)),
            None => self.unsolicited(sp, relay_state),
        };
        let mut login = login
            .map_err(|refusal| self.vendor().map_or(refusal.clone(), |own| refusal.in_words_of(own)).to_string())?;
        if let Some(objection) = self.objection_to(&login, &user) {
            return Err(objection.as_shown());
        }
        login.defect = defect.map(|id| self.injection.known(id).map(|known| known.id.clone())).transpose()?;
        Ok(match login.error {
            Some(status) => self.answer_error(&login, status),
            None => self.grant(&login, &Session::new(user), true).await,
        })
    }
}
