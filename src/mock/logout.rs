//! Single logout for both mocks. An SP is the special case of one participant for each session.

use std::sync::{Arc, Mutex};

use axum::Router;
use axum::extract::State;
use axum::http::{HeaderMap, StatusCode};
use axum::response::Response;
use axum::routing::{any, get, post};

use super::authenticate::Authentication;
use super::bounded::Bounded;
use super::hooks::{Checker, Hooks, find_sender};
use super::incoming::{Inbound, Incoming};
use super::logout_request::LogoutRequest;
use super::logout_round::{Reply, Round};
use super::refusal::Refusal;
use crate::base::{Diagnostic, lock};
use crate::net::{Site, backchannel, web};
use crate::saml::binding::HttpMessage;
use crate::saml::logout::SessionName;
use crate::saml::message::issuer;
use crate::saml::metadata::Entity;
use crate::xml::{KeyPair, Signer};

/// What logout needs of a mock.
pub(crate) trait Party: Send + Sync + 'static {
    /// The name of its session cookie.
    fn cookie(&self) -> &'static str;

    fn context(&self) -> LogoutContext<'_>;
    fn partners(&self) -> Vec<Arc<Entity>>;
    /// A partner as it is registered now, unless it has been removed.
    fn current(&self, partner: &Arc<Entity>) -> Option<Arc<Entity>>;
    /// The token and the participants of each session that `wanted` picks.
    fn find_sessions(&self, wanted: &dyn Fn(&str, &[Participant]) -> bool) -> Vec<(String, Vec<Participant>)>;
    fn end_session(&self, token: &str);
}

/// What a mock reads and writes logout messages with.
pub(crate) struct LogoutContext<'a> {
    pub(super) site: &'a Site,
    pub(crate) entity: &'a Entity,
    pub(crate) signer_for: Box<SignerFor<'a>>,
    pub(super) decryption_keys: Vec<KeyPair>,
    pub(super) hooks: &'a dyn Hooks,
    pub(super) logouts: &'a Logouts,
}

/// Returns the signer for messages to a partner.
type SignerFor<'a> = dyn Fn(&Entity) -> Result<Signer, Diagnostic> + Send + Sync + 'a;

/// A session participant: a partner, and the NameID and SessionIndex that it knows the session by.
#[derive(Debug, Clone)]
pub(crate) struct Participant {
    pub(crate) partner: Arc<Entity>,
    pub(crate) name: SessionName,
    /// What else it was told in this session. Only the partner knows which response it took.
    pub(super) other_names: Vec<SessionName>,
    /// A logout may be passed on to it by SOAP, if its metadata offers that by then.
    pub(crate) may_be_called: bool,
}

#[derive(Debug, Default)]
pub(super) struct Logouts {
    /// By the ID of the `LogoutRequest` whose response each is waiting for.
    pub(super) waiting: Mutex<Bounded<Round>>,
    /// The SessionIndex values that partners have ended, whose assertions may still be on their way.
    ended: Mutex<Bounded<()>>,
}

/// What one logout will do.
#[derive(Debug)]
pub(crate) struct Logout {
    /// The tokens of the sessions that end.
    pub(crate) ends: Vec<String>,
    pub(crate) to_notify: Vec<Participant>,
    pub(crate) reply: Option<Reply>,
}

pub(super) fn routes<P: Party>(party: &Arc<P>) -> Router {
    Router::new()
        .route("/logout", get(start::<P>).post(start::<P>))
        .route("/slo", any(receive::<P>))
        .route("/slo/response", any(receive::<P>))
        .route("/slo/soap", post(receive::<P>))
        .with_state(party.clone())
}

impl Participant {
    pub(super) fn new(partner: &Arc<Entity>, name: SessionName) -> Self {
        Self { partner: partner.clone(), name, other_names: Vec::new(), may_be_called: true }
    }
}

impl Logouts {
    pub(super) fn clear(&self) {
        *lock(&self.waiting) = Bounded::default();
        *lock(&self.ended) = Bounded::default();
    }

    pub(super) fn has_ended(&self, name: &SessionName) -> bool {
        name.index.as_ref().is_some_and(|index| lock(&self.ended).get(index).is_some())
    }
}

impl Logout {
    /// Ends the sessions, and returns the round that notifies the other participants.
    fn carry_out(mut self, party: &dyn Party, token: &str, request: Option<&LogoutRequest<'_>>) -> Round {
        party.context().hooks.on_logout(party, token, request, &mut self);
        self.ends.iter().for_each(|token| party.end_session(token));
        Round::new(self.to_notify, self.reply)
    }
}

/// Starts a logout for the browser's own session.
async fn start<P: Party>(State(party): State<Arc<P>>, headers: HeaderMap) -> Response {
    let token = web::cookie(&headers, party.cookie()).unwrap_or_default();
    let to_notify =
        party.find_sessions(&|own, _| own == token).into_iter().flat_map(|(_, participants)| participants).collect();
    let logout = Logout { ends: vec![token.clone()], to_notify, reply: None };
    logout.carry_out(&*party, &token, None).advance(&*party).await
}

async fn receive<P: Party>(State(party): State<Arc<P>>, Inbound { http, headers }: Inbound) -> Response {
    let token = web::cookie(&headers, party.cookie()).unwrap_or_default();
    match next_round(&*party, &http, &token) {
        Ok(round) => round.advance(&*party).await,
        Err(refusal) if http.is_soap() => backchannel::fault(refusal),
        Err(refusal) => refusal.page(StatusCode::BAD_REQUEST, "Logout refused"),
    }
}

/// Acts on a partner's message that came through the browser with the session `token`, or by SOAP.
fn next_round(party: &dyn Party, http: &HttpMessage, token: &str) -> Result<Round, Refusal> {
    let context = party.context();
    let message = &Incoming::read(http, context.hooks)?;
    let sender = &find_sender(context.hooks, message, issuer(message.root()).as_deref(), &party.partners())?;
    let checker = Checker { hooks: context.hooks, message, sender };
    // A partner that has registered no key has no way to sign.
    Authentication::requiring_signature(!sender.signing_keys.is_empty()).check(checker)?;
    match message.root().name() {
        "LogoutRequest" => {
            let request = LogoutRequest::read(checker, sender, &context.decryption_keys)?;
            for index in &request.indexes {
                lock(&context.logouts.ended).insert(index.clone(), ());
            }
            let logout = request.logout(party, token, &|_, participant| request.names(participant));
            Ok(logout.carry_out(party, token, Some(&request)))
        }
        "LogoutResponse" => Round::resume(&context, message.content(context.hooks)?.root(), sender),
        _ => Err(Refusal::UnexpectedMessage("logout message")),
    }
}
