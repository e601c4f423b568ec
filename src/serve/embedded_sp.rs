//! A mock SP inside a test.

use std::collections::BTreeMap;

use axum::http::Method;
use axum::http::header::SET_COOKIE;
use serde::Deserialize;
use serde_json::json;
use url::Url;

use super::SamlResponse;
use super::embedded::Embedded;
use super::log::carried;
use crate::base::{Error, ErrorKind, random_hex};
use crate::mock::Product;
use crate::mock::sp::{BROWSER, HOME, Sp};
use crate::saml::binding::{Binding, HttpMessage, RELAY_STATE, SAML_RESPONSE};
use crate::saml::response::Attribute;

/// A mock service provider on a free port of loopback, with keys of its own. It checks a response as the standard
/// says. It stops when it is dropped, and writes no file.
///
/// ```
/// # #[tokio::main(flavor = "current_thread")] async fn main() -> Result<(), samlspec::Error> {
/// let (idp, sp) = (samlspec::MockIdp::start().await?, samlspec::MockSp::start().await?);
/// sp.add_idp_metadata(&idp.metadata().await?).await?;
/// idp.add_sp_metadata(&sp.metadata().await?).await?;
/// let response = idp.response_to(&sp.start_login().await?.url, "alice").await?;
/// assert_eq!(sp.consume(&response).await?.user, "alice@example.org");
/// # Ok(()) }
/// ```
#[derive(Debug)]
pub struct MockSp {
    mock: Embedded<Sp>,
    /// The cookie of the one browser that its methods play.
    browser: String,
}

/// An `AuthnRequest`, as a browser would take it to an IdP.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct SamlRequest {
    /// Where it goes. By Redirect, the request is in its query.
    pub url: String,
    /// The body to post there, if it goes by POST.
    pub form: Option<String>,
}

/// Whom a [`MockSp`] has logged in.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Session {
    /// The NameID, unless the configuration takes the user from an attribute.
    pub user: String,
    /// The entity ID of the IdP that vouched for them.
    pub idp: String,
    /// The values of each attribute.
    pub attributes: BTreeMap<String, Vec<String>>,
}

#[derive(Deserialize)]
struct WhoAmI {
    user: String,
    idp: String,
    attributes: Vec<Attribute>,
}

impl MockSp {
    /// Starts an SP with no partners. It needs a Tokio runtime.
    pub async fn start() -> Result<Self, Error> {
        Self::with_config("").await
    }

    /// Starts an SP from the text of a configuration file for `samlspec serve sp`.
    pub async fn with_config(toml: &str) -> Result<Self, Error> {
        Ok(Self { mock: Embedded::start(toml).await?, browser: format!("{BROWSER}={}", random_hex(16)) })
    }

    /// Its base URL, which ends in a slash. The control API is under `api/`.
    pub fn url(&self) -> String {
        self.mock.url("/").into()
    }

    /// Where it serves its metadata.
    pub fn metadata_url(&self) -> String {
        self.mock.url("/metadata").into()
    }

    /// Its entity ID.
    pub fn entity_id(&self) -> &str {
        &self.sp().entity.entity_id
    }

    /// Where it takes responses by POST.
    pub fn acs_url(&self) -> &str {
        self.sp().entity.default_consumer(Binding::Post).map_or("", |endpoint| &endpoint.location)
    }

    /// Its signing certificate, in PEM.
    pub fn certificate(&self) -> String {
        self.mock.mount().certificate()
    }

    /// The XML of its metadata.
    pub async fn metadata(&self) -> Result<String, Error> {
        self.mock.metadata().await
    }

    /// Makes it again as its configuration says, with the same keys and address.
    pub async fn reset(&self) -> Result<(), Error> {
        self.mock.reset().await
    }

    /// Moves its clock, by which it writes and checks all times. A negative number moves it back.
    pub fn advance_clock(&self, seconds: i64) -> Result<(), Error> {
        self.mock.advance_clock(seconds)
    }

    /// The XML of the messages that it has been sent, oldest first, from the last 200 exchanges.
    pub fn received(&self) -> Vec<String> {
        self.mock.received()
    }

    /// Trusts an IdP by its entity ID, the URL at which it takes requests, and its certificate.
    pub async fn add_idp(&self, entity_id: &str, sso_url: &str, certificate: &str) -> Result<(), Error> {
        self.mock.register(json!({"entity_id": entity_id, "sso": sso_url, "certificate": certificate})).await
    }

    /// Trusts an IdP by the XML of its metadata.
    pub async fn add_idp_metadata(&self, xml: &str) -> Result<(), Error> {
        self.mock.register(json!({"xml": xml})).await
    }

    /// Starts a login at its only IdP, or else at `login.default_idp`.
    pub async fn start_login(&self) -> Result<SamlRequest, Error> {
        let link = self.sp().plain_login_link().ok_or_else(|| Error::of_setup("its login link needs parameters"))?;
        let page = self.mock.visit(Method::GET, link, &self.browser, String::new()).await?;
        let HttpMessage { url, form } = carried(&page).filter(|message| message.decode().is_ok()).ok_or_else(|| {
            let kind =
                if self.sp().registry().all().is_empty() { ErrorKind::NotFound } else { ErrorKind::Configuration };
            Error::new(kind, format!("the SP sends no request: {}", page.reason()))
        })?;
        Ok(SamlRequest { url: url.into(), form })
    }

    /// Posts a response, to one of its requests or unsolicited. A refusal is an error of the kind
    /// [`Refused`](ErrorKind::Refused), with the reason.
    pub async fn consume(&self, response: &SamlResponse) -> Result<Session, Error> {
        let SamlResponse { acs_url, saml_response, relay_state } = response;
        let refused = |cause: String| Error::new(ErrorKind::Refused, cause);
        let url = Url::parse(acs_url).ok().filter(|url| url.as_str().starts_with(&self.url()));
        let url = url.ok_or_else(|| refused(format!("the form goes to {acs_url}, which is not at this SP")))?;
        let fields =
            [(SAML_RESPONSE, saml_response)].into_iter().chain(relay_state.iter().map(|own| (RELAY_STATE, own)));
        let HttpMessage { url, form } = HttpMessage::post(url, &fields.collect::<Vec<_>>());
        let answer = self.mock.visit(Method::POST, url, &self.browser, form.unwrap_or_default()).await?;
        let lines = answer.headers.get_all(SET_COOKIE).iter().filter_map(|line| line.to_str().ok());
        let cookies = lines.filter_map(|line| line.split(';').next()).collect::<Vec<_>>().join("; ");
        let page = self.mock.visit(Method::GET, self.mock.url(HOME), &cookies, String::new()).await?;
        let WhoAmI { user, idp, attributes } =
            serde_json::from_slice(&page.body).map_err(|_| refused(answer.reason()))?;
        Ok(Session { user, idp, attributes: Attribute::by_name(&attributes) })
    }

    fn sp(&self) -> &Sp {
        &self.mock.mount().product
    }
}
