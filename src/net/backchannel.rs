//! SOAP over HTTP between servers: making a call, and answering one.

use std::io::Write;
use std::sync::LazyLock;
use std::time::Duration;

use axum::http::header::{CACHE_CONTROL, CONTENT_TYPE, PRAGMA};
use axum::http::{HeaderMap, HeaderValue, StatusCode};
use axum::response::{IntoResponse, Response};
use url::Url;

use crate::base::Diagnostic;
use crate::base::journal::{self, Call};
use crate::base::limits::{self, Limit, Spool};
use crate::saml::binding::{HttpMessage, Received, soap};
use crate::xml::Document;

/// A partner that is slower than this holds up the user's browser.
const TIMEOUT: Duration = Duration::from_secs(10);

pub(crate) fn reply(envelope: String) -> Response {
    let uncached = "no-cache, no-store, must-revalidate, private";
    ([(CONTENT_TYPE, soap::CONTENT_TYPE), (CACHE_CONTROL, uncached), (PRAGMA, "no-cache")], envelope).into_response()
}

pub(crate) fn fault(reason: impl ToString) -> Response {
    (StatusCode::INTERNAL_SERVER_ERROR, reply(soap::fault(&reason.to_string()))).into_response()
}

/// The cache headers for a SOAP call.
pub(crate) fn uncached() -> HeaderMap {
    let headers = [(CACHE_CONTROL, "no-cache, no-store"), (PRAGMA, "no-cache")];
    headers.into_iter().map(|(name, value)| (name, HeaderValue::from_static(value))).collect()
}

/// Sends an envelope to an endpoint in a partner's metadata, and returns the message in the reply.
pub(crate) async fn call(HttpMessage { url, form }: HttpMessage, headers: HeaderMap) -> Result<Received, Diagnostic> {
    let envelope = form.unwrap_or_default();
    let reply = post(&url, envelope.clone(), headers).await;
    journal::with(|journal| {
        let reply = reply.clone().map_err(|cause| cause.to_string());
        journal.calls.push(Call { url: url.clone(), envelope, reply });
    });
    Ok(soap::decode(&url, &reply?)?)
}

async fn post(url: &Url, envelope: String, headers: HeaderMap) -> Result<String, Diagnostic> {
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
    let response = request.headers(headers).body(envelope).send().await?;
    let body = body_of(response, limits::MESSAGE).await?;
    Ok(Document::decode(&body)?)
}

pub(crate) async fn body_of(mut response: reqwest::Response, limit: Limit) -> Result<Vec<u8>, Diagnostic> {
    let mut body = Spool::new(limit);
    while let Some(chunk) = response.chunk().await? {
        body.write_all(&chunk)?;
    }
    Ok(body.into_bytes()?)
}
