//! The interface between the steps and a target, however that is reached.

use futures::future::BoxFuture;
use url::Url;

use super::answer::Answer;
use super::pages::PageDriver;
use super::received::ReceivedMessage;
use super::values::ValueRule;
use crate::agent::{AgentError, Exchange, Navigation};
use crate::saml::binding::HttpMessage;
use crate::saml::request::AuthnRequest;
use crate::target_file::{Identity, LoginError, Reading};

/// One user agent at a target. Most SP cases need only the first three methods.
pub(crate) trait Driver: std::fmt::Debug + Send + Sync {
    /// Starts a login at an SP, and gives the SP's request.
    fn start_login<'a>(&'a mut self, user: &'a str, start: LoginStart<'a>) -> Reply<'a, LoginRequest>;

    fn deliver(&mut self, delivery: Delivery) -> Reply<'_, Answer>;

    /// Who is logged in at an SP.
    fn read_session<'a>(&'a mut self, query: SessionQuery<'a>) -> Reply<'a, SessionView>;

    /// Drops all cookies and other state.
    fn forget(&mut self) {}

    /// For a driver with no cookies: stays the same browser, but has no session.
    fn drop_session(&mut self) {}

    /// Tells a driver that writes expectations down that a step now judges the session's values, by this rule if by any.
    fn note_values_judged(&mut self, _rule: Option<&ValueRule>) {}

    /// What it has sent and received, as evidence.
    fn log(&mut self) -> &mut Vec<Exchange>;

    /// For the steps that need pages, if it has them.
    fn pages(&mut self) -> Option<&mut PageDriver> {
        None
    }
}

pub(crate) type Reply<'a, T> = BoxFuture<'a, Result<T, DriverError>>;

/// Where a login starts.
#[derive(Debug, Clone, Copy)]
pub(crate) enum LoginStart<'a> {
    Usual,
    At(&'a Url),
    SecondIdp,
}

/// An SP's `AuthnRequest`.
#[derive(Debug, Clone)]
pub(crate) struct LoginRequest {
    pub(crate) id: Option<String>,
    pub(crate) content: AuthnRequest,
    pub(crate) relay_state: Option<String>,
    /// The message itself, if the driver has seen it.
    pub(crate) message: Option<ReceivedMessage>,
}

/// A message in its binding.
#[derive(Debug)]
pub(crate) struct Delivery {
    pub(crate) request: HttpMessage,
    pub(crate) carrier: Carrier,
    /// Extra headers for a SOAP call.
    pub(crate) headers: Vec<(String, String)>,
    /// The user whom the message would log in at an SP, if it is a response.
    pub(crate) user: Option<String>,
}

/// Who takes a message to the target.
#[derive(Debug)]
pub(crate) enum Carrier {
    /// From this page of our side.
    Browser(Url),
    /// An ECP client, which unlike a server keeps cookies and follows redirects.
    Client,
    Server,
}

#[derive(Debug, Clone, Copy)]
pub(crate) struct SessionQuery<'a> {
    /// The users whom the session may name.
    pub(crate) users: [&'a Identity; 2],
    /// Who was logged in before. A session of theirs reads as that of nobody.
    pub(crate) resident: Option<&'a Identity>,
    /// The answer to the last message.
    pub(crate) answer: Option<&'a Answer>,
    /// Wait for a session that shows late, even after an answer that does not look like a login.
    pub(crate) is_patient: bool,
}

/// Who is logged in, and what else the session shows.
#[derive(Debug)]
pub(crate) struct SessionView {
    pub(crate) reading: Reading,
    /// What `session.account` finds.
    pub(crate) account: Option<String>,
    /// The values of `session.attribute`.
    pub(crate) values: Vec<String>,
    /// The user whom the ACS's own answer showed, although the session page shows nobody.
    pub(crate) greeted: Option<String>,
    pub(crate) page: Option<Navigation>,
}

/// Why a driver cannot do what a step asks.
#[derive(Debug, thiserror::Error)]
pub(crate) enum DriverError {
    #[error(transparent)]
    Agent(#[from] AgentError),
    #[error(transparent)]
    Login(#[from] LoginError),
    #[error(transparent)]
    Harness(#[from] HarnessError),
    #[error("a harness gets only a POST of SAMLResponse and RelayState, and the case sends something else")]
    NotForHarness,
    #[error("{cause}{advice}")]
    Step { cause: Box<LoginError>, advice: String },
    #[error("the SP sends no requests")]
    NoRequests,
    #[error("the login did not reach our IdP at {ours}: {seen}\n{advice}")]
    NoRequest { ours: Box<Url>, seen: String, advice: String },
    #[error("the SP asked our discovery service with no `return`, and lists no DiscoveryResponse")]
    NoReturnUrl,
    #[error("the target's message cannot be read: {0}")]
    Unreadable(String),
    #[error("the target did not judge the message: {seen}{}", if *is_rate_limit { "; --rate slows a run down" } else { "" })]
    Unavailable { seen: String, is_rate_limit: bool },
    #[error("the target file has no [session] table")]
    NoSessionPage,
    #[error("the session page names nobody, but does not read as for a new browser: {0}")]
    SessionUnclear(String),
    #[error("{name:?} with the value {value:?} is no HTTP header")]
    Header { name: String, value: String },
}

/// Why a harness gives no verdict.
#[derive(Debug, thiserror::Error)]
pub(crate) enum HarnessError {
    #[error("cannot run {program}: {cause}{advice}")]
    Start { program: String, cause: std::io::Error, advice: &'static str },
    #[error("at `{operation}`, the harness {fault}{log}")]
    Unanswered { operation: &'static str, fault: String, log: String },
    #[error("the harness failed at `{operation}`: {reason}")]
    Failed { operation: &'static str, reason: String },
    #[error("the harness has answered a line twice, so none of its answers counts. The second answer: {0}")]
    AnsweredTwice(String),
    #[error("the harness's process ended during the case, and with it what it knew of this login")]
    Replaced,
}

impl LoginRequest {
    pub(crate) fn of(message: ReceivedMessage, relay_state: Option<String>) -> Self {
        let (id, content) = (message.root().attribute("ID").map(str::to_owned), AuthnRequest::read(message.root()));
        Self { id, content, relay_state, message: Some(message) }
    }
}
