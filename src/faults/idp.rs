//! Defects of the IdP that no rule can express.

use axum::http::header::{AUTHORIZATION, COOKIE, SET_COOKIE};
use axum::http::{Request, StatusCode};
use axum::response::{Html, IntoResponse, Response};

use super::hooks::DefectHooks;
use super::http::rewrite;
use super::visit::Visit;
use crate::base::{clock, new_id, text};
use crate::mock::idp::{Held, Idp, IdpHooks, Login, Session};
use crate::mock::{Incoming, Party, Product, Refusal};
use crate::net::{SCOPE, backchannel, web};
use crate::saml::artifact::Artifact;
use crate::saml::binding::redirect::Query;
use crate::saml::binding::{Binding, HttpMessage, RELAY_STATE, SAML_REQUEST, encode_component, soap};
use crate::saml::message::{Status, header};
use crate::saml::names::{ENCRYPTED, PERSISTENT, TRANSIENT};
use crate::saml::request::AuthnRequest;
use crate::saml::response::Assertion;
use crate::saml::sso;

const UPSTREAM: &str = "https://upstream.example/sso";

impl IdpHooks for DefectHooks {
    fn on_login(&self, request: Option<&Incoming<'_>>, login: &mut Login) -> Result<(), Refusal> {
        let came_by = request.map(|request| request.received.binding);
        self.choose_consumer(came_by, login)?;
        if self.has("drops-posted-relay-state") && came_by == Some(Binding::Post) {
            login.relay_state = None;
        }
        let (force, passive) = (login.force, login.passive);
        login.force =
            (force && !(passive && self.has("passive-beats-force"))) || (passive && self.has("passive-always-fails"));
        login.passive = passive && !(force && self.has("force-beats-passive"));
        let is_unknown = |format: &mut String| ![PERSISTENT, TRANSIENT, ENCRYPTED].contains(&&**format);
        login.request.name_id_format.take_if(|format| self.has("ignores-unknown-format") && is_unknown(format));
        Ok(())
    }

    fn on_assertion(&self, idp: &Idp, login: &Login, session: &Session, fresh: bool) -> Result<Assertion, Status> {
        let mut login = login.clone();
        let subject = if self.has("asserts-requested-subject") { login.subject.take() } else { None };
        let other = if self.has("reveals-other-partners-name") { login.request.sp_name_qualifier.take() } else { None };
        let ignores_context =
            self.has("echoes-requested-context") || (!fresh && self.has("ignores-context-in-session"));
        let contexts = if ignores_context { std::mem::take(&mut login.request.context_classes) } else { Vec::new() };
        let mut assertion = idp.assertion_for(&login, session)?;

        let (user, name) = (&session.user.name, &mut assertion.name_id);
        let qualifier = other.as_ref().unwrap_or(&login.partner.entity_id);
        let value = match name.format.as_deref() {
            Some(PERSISTENT) => self.on.choose([
                ("persistent-changes", new_id()),
                ("persistent-is-user-name", user.clone()),
                ("persistent-not-pairwise", idp.pseudonym("", user)),
                ("persistent-same-for-all", idp.pseudonym(qualifier, "")),
                ("reveals-other-partners-name", idp.pseudonym(qualifier, user)),
            ]),
            Some(TRANSIENT) => self.has("transient-repeats").then(|| idp.pseudonym(TRANSIENT, user)),
            _ => self.has("wrong-name").then(|| format!("{user}@localhost")),
        };
        name.value = value.unwrap_or(name.value.clone());
        name.sp_name_qualifier = other.or(name.sp_name_qualifier.take());
        assertion.name_id = subject.unwrap_or(assertion.name_id);
        if let Some(class) = contexts.first()
            && self.has("echoes-requested-context")
        {
            assertion.context_class.clone_from(class);
        }
        let earlier = Visit::with(|visit| idp.session(&visit.headers)).flatten().map(|earlier| earlier.since);
        let instants =
            [("renews-authn-instant", clock::now()), ("keeps-authn-instant", earlier.unwrap_or(session.since))];
        assertion.authn_instant = self.on.choose(instants).unwrap_or(assertion.authn_instant);
        if self.has("shares-session-index") {
            assertion.session_index = idp.pseudonym(&session.since.to_string(), user);
        }
        Ok(assertion)
    }

    fn on_artifact(&self, mut artifact: Artifact) -> String {
        if self.has("artifact-source-from-url") {
            artifact = Artifact::new(self.site.0.as_str(), 0, artifact.message_handle);
        }
        if self.has("artifact-index-in-ascii") {
            artifact.endpoint_index = u16::from_be_bytes(*b"00");
        }
        if self.has("artifact-handle-from-clock") {
            artifact.message_handle = [0; 20];
            artifact.message_handle[4..].copy_from_slice(&clock::now().as_nanosecond().to_be_bytes());
        }
        if self.has("artifact-of-saml1") {
            text::to_base64([&[0, 1], &artifact.bytes()[4..]].concat())
        } else {
            artifact.to_string()
        }
    }

    fn on_resolved(&self, idp: &Idp, artifact: &str, held: &Held) {
        if self.has("artifact-reusable") {
            idp.hold_message(artifact, held.clone());
        }
    }
}

impl DefectHooks {
    /// `came_by` is the binding of the request, if there is one.
    fn choose_consumer(&self, came_by: Option<Binding>, login: &mut Login) -> Result<(), Refusal> {
        let Login { partner, request, consumer, error, .. } = login;
        let mut listed = partner.assertion_consumers.iter().filter(|acs| acs.binding == consumer.binding);
        let (default, named) =
            (partner.default_consumer(consumer.binding), sso::consumer(partner, request, consumer.binding));
        let is_open = request.acs_url.is_none() && request.acs_index.is_none();
        let chosen = match (came_by, named) {
            (None, _) if self.has("unsolicited-to-last-acs") => listed.next_back(),
            (Some(_), _) if is_open && self.has("defaults-to-lowest-index") => listed.min_by_key(|acs| acs.index),
            (Some(_), _) if is_open && self.has("defaults-to-first-acs") => listed.next(),
            (_, Some(_)) if named != default && self.has("takes-one-acs") => match &request.acs_url {
                Some(url) => return Err(Refusal::Unusable(format!("{url} is not the ACS of this SP").into())),
                None => default,
            },
            (_, None) if request.acs_url.is_none() && self.has("crashes-on-unknown-index") => {
                return Err(Refusal::Crash("no such ACS".to_owned()));
            }
            (_, None) if request.acs_url.is_some() && self.has("sends-errors-anywhere") => {
                *error = Some(Status("Requester", Some("RequestDenied")));
                None
            }
            _ => None,
        };
        *consumer = chosen.unwrap_or(consumer).clone();
        let asked = request.protocol_binding.as_deref().and_then(Binding::from_uri);
        if self.has("answers-by-redirect") || (asked == Some(Binding::Redirect) && self.has("obeys-redirect-binding")) {
            consumer.binding = Binding::Redirect;
        } else if asked.is_none() && self.has("mirrors-binding") {
            consumer.binding = came_by.unwrap_or(consumer.binding);
        }
        Ok(())
    }

    /// Changes a request to the IdP, or answers it in the IdP's place.
    pub(super) fn before_idp(&self, idp: &Idp, visit: &Visit, request: &mut Request<()>) -> Option<Response> {
        let (headers, session) = (request.headers_mut(), visit.cookie(idp.cookie()));
        if self.has("keeps-no-session") {
            headers.remove(COOKIE);
        }
        if self.has("shares-sessions")
            && session.is_none()
            && let Some((token, _)) = idp.find_sessions(&|_, _| true).pop()
        {
            headers.insert(COOKIE, format!("{}={token}", idp.cookie()).parse().ok()?);
        }
        let assumed = match web::header(&visit.headers, "authorization") {
            _ if self.has("ecp-ignores-basic") => Some(String::new()),
            "" if self.has("ecp-assumes-user") => Some(format!("Basic {}", text::to_base64("alice:wonderland"))),
            "" if self.has("ecp-remembers-last-client") => self.recall("client"),
            "" => None,
            credentials => Some(credentials.to_owned()).inspect(|own| self.remember("client", own)),
        };
        if let Some(credentials) = assumed {
            headers.insert(AUTHORIZATION, credentials.parse().ok()?);
        }

        let unsupported = [
            ("soap-demands-action", web::header(&visit.headers, "SOAPAction") != soap::ACTION),
            ("soap-refuses-header-blocks", visit.body.contains(":Header>")),
            ("soap-refuses-old-schema", visit.body.contains("/1999/XMLSchema")),
        ];
        match visit.uri.path() {
            "/artifact" | "/other-artifact" if self.on.choose(unsupported) == Some(true) => {
                Some(backchannel::fault("this call is not supported"))
            }
            "/ecp" if self.has("ecp-demands-acs-url") && !visit.body.contains("AssertionConsumerServiceURL") => {
                Some(web::notice(StatusCode::OK, "Sign in", "Open this page in a browser."))
            }
            "/sso" if self.has("ignores-proxy-count") && visit.message(&self.site)?.xml.contains("ProxyCount") => {
                let request = AuthnRequest::default().tag(&header(idp.entity(), UPSTREAM, None, clock::now()));
                let url = Query::new(SAML_REQUEST, request.to_string().as_bytes(), None).url(&UPSTREAM.parse().ok()?);
                Some(web::send(&HttpMessage::get(url)))
            }
            _ => None,
        }
    }

    pub(super) async fn after_idp(&self, idp: &Idp, visit: &Visit, mut page: Response) -> Response {
        let id = &idp.entity().entity_id;
        let cookies = [
            ("common-cookie-not-encoded", format!("{}; Domain=.{SCOPE}; Secure", encode_component(id))),
            ("common-cookie-for-host", encode_component(&text::to_base64(id))),
        ];
        match (visit.uri.path(), page.extensions().get::<Refusal>(), visit.field(RELAY_STATE)) {
            (_, Some(refusal), _) if self.has("echoes-issuer") => {
                (page.status(), Html(refusal.to_string())).into_response()
            }
            ("/artifact" | "/other-artifact", ..)
                if page.status().is_server_error() && self.has("soap-error-as-page") =>
            {
                web::notice(StatusCode::BAD_REQUEST, "Bad request", "The call cannot be read.")
            }
            ("/sso", _, Some(value)) if self.has("relay-state-in-login-page") => {
                rewrite(page, |html| format!("{html}<input type=\"hidden\" value=\"{value}\">")).await
            }
            ("/login", ..) => {
                let line =
                    self.on.choose(cookies).and_then(|cookie| format!("_saml_idp={cookie}; Path=/").parse().ok());
                if let Some(line) = line {
                    page.headers_mut().append(SET_COOKIE, line);
                }
                page
            }
            _ => page,
        }
    }
}
