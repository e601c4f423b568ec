//! Writing, signing and delivering the `Response` to a login.

use std::sync::Arc;

use askama::Template;
use axum::http::StatusCode;
use axum::response::Response;
use jiff::SignedDuration;

use super::partner::{Delivery, Sign};
use super::policy::{INVALID_POLICY, encryption_key};
use super::request::Login;
use super::settings::FormFields;
use super::{Idp, Session, User};
use crate::base::{Diagnostic, clock, journal};
use crate::mock::outgoing::Outgoing;
use crate::mock::refusal::Refusal;
use crate::net::{backchannel, web};
use crate::saml::binding::{Binding, soap};
use crate::saml::logout::SessionName;
use crate::saml::message::{self, Status, header};
use crate::saml::metadata::Endpoint;
use crate::saml::names::{ENCRYPTED, SAML, SAMLP};
use crate::saml::response::{Assertion, response};
use crate::saml::sso::assertion;
use crate::saml::{ecp, schema};
use crate::xml::{Encrypter, Tag};

#[derive(Template)]
#[template(path = "mock/post-textarea.html")]
struct TextareaForm<'a> {
    title: &'a str,
    action: &'a str,
    fields: Vec<(String, String)>,
}

impl Idp {
    /// Answers for the user of a session. `fresh` says that they have just given their password.
    pub(super) async fn grant(&self, login: &Login, session: &Session, fresh: bool) -> Response {
        journal::with(|journal| journal.user = Some(session.user.name.clone()));
        if let Some(objection) = self.objection_to(login, &session.user) {
            return Refusal::Vendor(objection).page(StatusCode::BAD_REQUEST, "Request refused");
        }
        let assertion = match self.hooks.on_assertion(self, login, session, fresh) {
            Ok(assertion) => assertion,
            Err(status) => return self.answer_error(login, status),
        };
        if assertion.name_id.value.trim().is_empty() {
            let error_message = Some(format!("The NameID of {} would be empty.", session.user.name));
            return self.answer_error(&Login { error_message, ..login.clone() }, INVALID_POLICY);
        }
        if let Some(injected) = self.injected_response(login, session, &assertion).await {
            return injected;
        }
        self.join(session, &login.partner, session_name(&assertion), true);
        let response = self.write(login, Status::SUCCESS, Some(&assertion));
        response.and_then(|response| self.deliver(response, Some(&session.user))).unwrap_or_else(web::crash)
    }

    /// The assertion that a login asks for, or the error to answer with.
    pub(crate) fn assertion_for(&self, login: &Login, session: &Session) -> Result<Assertion, Status> {
        let (now, user) = (clock::now(), &session.user);
        let mut built = match self.configuration(&login.partner, &login.options) {
            Some(configuration) => self.assertion_as(configuration, login, user),
            None => {
                let plain = assertion(
                    &login.partner,
                    &login.request,
                    self.name_id(login, user)?,
                    self.release(login, user),
                    now,
                );
                Assertion { context_class: self.context_class(login)?, ..plain }
            }
        };
        if let Some(seconds) = login.options.lifetime {
            built.not_on_or_after = now + SignedDuration::from_secs(seconds.get().into());
        }
        Ok(Assertion { authn_instant: session.since, ..built })
    }

    pub(super) fn answer_error(&self, login: &Login, status: Status) -> Response {
        let sent = self.write(login, status, None).and_then(|response| self.deliver(response, None));
        sent.unwrap_or_else(web::crash)
    }

    fn write(&self, login: &Login, status: Status, assertion: Option<&Assertion>) -> Result<Outgoing, Diagnostic> {
        let Login { partner, consumer: Endpoint { binding, location, .. }, options, .. } = login;
        let header = header(&self.entity, location, login.id.as_deref(), clock::now());
        if let Some((assertion, configuration)) = assertion.zip(self.configuration(partner, options)) {
            let mut response = self.write_as(&configuration, login, &header, assertion)?;
            return response.seal(&*self.hooks).map(|()| response);
        }
        let mut document = message::document(&response(&header, status, assertion))?;
        if let Some((text, status)) = login.error_message.as_ref().zip(document.root().child(SAMLP, "Status")) {
            let status = status.id;
            schema::add(&mut document, status, &Tag::new("samlp:StatusMessage").text(text).to_string())?;
        }
        let mut response = Outgoing {
            relay_state: login.relay_state.clone(),
            encrypter: encryption_key(partner).map(|key| Encrypter::new(vec![key.clone()])),
            encrypts_name: login.request.name_id_format.as_deref() == Some(ENCRYPTED),
            ..Outgoing::new(document, partner, *binding, location.parse()?, self.signer(options)?)
        };
        let root = response.document.root();
        let (assertion, root) = (root.child(SAML, "Assertion").map(|assertion| assertion.id), root.id);
        if let Some(assertion) = assertion
            && options.sign != Some(Sign::Response)
        {
            response.add_signature(assertion)?;
        }
        // An error has no assertion that could be signed in place of the Response.
        if options.sign != Some(Sign::Assertion) || status != Status::SUCCESS {
            // The Redirect binding has a message's own signature in the query.
            response.signs_query = options.binding == Some(Delivery::Redirect) && *binding == Binding::Redirect;
            if !response.signs_query {
                response.add_signature(root)?;
            }
        }
        self.apply_format(*binding, &mut response.document, &response.signer)?;
        response.seal(&*self.hooks)?;
        Ok(response)
    }

    fn deliver(&self, response: Outgoing, user: Option<&Arc<User>>) -> Result<Response, Diagnostic> {
        let page = match response.binding {
            Binding::Artifact => self.deliver_artifact(&response, user),
            Binding::Paos => {
                let block = ecp::response_block(response.location.as_str());
                backchannel::reply(soap::envelope(&block, &response.document.to_xml()))
            }
            Binding::Post if self.settings.form_fields == FormFields::Textarea => {
                let fields = response.form_fields();
                let form = TextareaForm { title: "One moment", action: response.location.as_str(), fields };
                web::uncached(web::page(StatusCode::OK, &form))
            }
            _ => return response.send(),
        };
        Ok(response.carried_by(page))
    }
}

pub(super) fn session_name(assertion: &Assertion) -> SessionName {
    SessionName { name_id: assertion.name_id.clone(), index: Some(assertion.session_index.clone()) }
}
