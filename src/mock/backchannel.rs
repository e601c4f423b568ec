//! SOAP between servers: calls that a mock makes, and calls that a case waits for.

use std::io::Write;
use std::sync::{Arc, LazyLock, Mutex, Weak};
use std::time::{Duration, Instant};

use axum::http::header::{CACHE_CONTROL, CONTENT_TYPE, PRAGMA};
use axum::http::{HeaderMap, HeaderName, StatusCode};
use axum::response::{IntoResponse, Response};
use url::Url;

use super::{Failure, lock};
use crate::limits::{self, Limit, Spool};
use crate::saml::binding::{Received, soap};

/// A partner that is slower than this holds up the user's browser.
const TIMEOUT: Duration = Duration::from_secs(10);

/// The calls that cases are waiting for.
#[derive(Debug, Default)]
pub(crate) struct Backchannel(Mutex<Vec<Weak<Expectation>>>);

/// One case's wait for calls, which ends when this is dropped.
pub(crate) struct Expectation {
    answer: Box<Answerer>,
    calls: Mutex<Vec<Call>>,
}

/// Gives the message to answer a call with, or nothing if the call is not for this case.
type Answerer = dyn Fn(&Call) -> Option<String> + Send + Sync;

/// A SOAP request that the target made to our mock.
#[derive(Debug, Clone)]
pub(crate) struct Call {
    pub(crate) received: Received,
    pub(crate) envelope: String,
    pub(crate) headers: HeaderMap,
    pub(crate) time: Instant,
    /// The message with which our mock has answered.
    pub(crate) reply: Option<String>,
}

impl Backchannel {
    pub(crate) fn expect(&self, answer: impl Fn(&Call) -> Option<String> + Send + Sync + 'static) -> Arc<Expectation> {
        let expectation = Arc::new(Expectation { answer: Box::new(answer), calls: Mutex::default() });
        let mut waiting = lock(&self.0);
        waiting.retain(|other| other.strong_count() > 0);
        waiting.push(Arc::downgrade(&expectation));
        expectation
    }

    pub(super) fn receive(&self, url: &Url, headers: HeaderMap, envelope: String) -> Response {
        let call = match soap::decode(url, &envelope) {
            Ok(received) => Call { received, envelope, headers, time: Instant::now(), reply: None },
            Err(error) => return fault(&error.to_string()),
        };
        let waiting: Vec<_> = lock(&self.0).iter().filter_map(Weak::upgrade).collect();
        let answered = waiting.iter().find_map(|expectation| Some((expectation, (expectation.answer)(&call)?)));
        let Some((expectation, message)) = answered else { return fault("no case is waiting for this message") };
        lock(&expectation.calls).push(Call { reply: Some(message.clone()), ..call });
        reply(soap::envelope("", &message))
    }
}

impl Call {
    pub(crate) fn header(&self, name: &str) -> &str {
        super::web::header(&self.headers, name)
    }
}

impl Expectation {
    /// The calls that were answered so far.
    pub(crate) fn calls(&self) -> Vec<Call> {
        lock(&self.calls).clone()
    }
}

impl std::fmt::Debug for Expectation {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        self.calls.fmt(f)
    }
}

pub(super) fn reply(envelope: String) -> Response {
    let uncached = "no-cache, no-store, must-revalidate, private";
    ([(CONTENT_TYPE, soap::CONTENT_TYPE), (CACHE_CONTROL, uncached), (PRAGMA, "no-cache")], envelope).into_response()
}

pub(super) fn fault(reason: &str) -> Response {
    (StatusCode::INTERNAL_SERVER_ERROR, reply(soap::fault(reason))).into_response()
}

/// Sends an envelope to an endpoint in a partner's metadata, and gives the message that comes back.
pub(super) async fn call(endpoint: &str, envelope: String) -> Result<Received, Failure> {
    call_with(endpoint, envelope, &[(CACHE_CONTROL, "no-cache, no-store"), (PRAGMA, "no-cache")]).await
}

/// The same, with a choice of the headers that SOAP itself does not need.
pub(super) async fn call_with(
    endpoint: &str,
    envelope: String,
    headers: &[(HeaderName, &str)],
) -> Result<Received, Failure> {
    let url = Url::parse(endpoint)?;
    static CLIENT: LazyLock<reqwest::Result<reqwest::Client>> = LazyLock::new(|| {
        reqwest::Client::builder()
            .no_proxy()
            .redirect(reqwest::redirect::Policy::none())
            .pool_max_idle_per_host(0)
            .timeout(TIMEOUT)
            .build()
    });
    let client = CLIENT.as_ref().map_err(ToString::to_string)?;
    let request = client.post(url.clone()).header(CONTENT_TYPE, soap::CONTENT_TYPE).header("SOAPAction", soap::ACTION);
    let request = headers.iter().fold(request, |request, (name, value)| request.header(name, *value));
    let response = request.body(envelope).send().await?;
    let body = body_of(response, limits::MESSAGE).await?;
    Ok(soap::decode(&url, &crate::xml::Document::decode(&body)?)?)
}

pub(super) async fn body_of(mut response: reqwest::Response, limit: Limit) -> Result<Vec<u8>, Failure> {
    let mut body = Spool::new(limit);
    while let Some(chunk) = response.chunk().await? {
        body.write_all(&chunk)?;
    }
    Ok(body.into_bytes()?)
}
