//! A mock IdP inside a test.

use serde_json::json;

use super::embedded::Embedded;
use super::idp_api::ResponseSpec;
use crate::base::config::Values;
use crate::base::{Error, ErrorKind};
use crate::mock::Product;
use crate::mock::idp::{Idp, UserSettings};

/// A mock identity provider on a free port of loopback, with keys of its own. It stops when it is
/// dropped, and writes no file. Its users are `alice` and `bob` unless it is configured otherwise.
///
/// ```
/// # #[tokio::main(flavor = "current_thread")] async fn main() -> Result<(), samlspec::Error> {
/// let idp = samlspec::MockIdp::start().await?;
/// idp.add_sp("https://app.test/sp", "https://app.test/acs").await?;
/// let response = idp.unsolicited_response("https://app.test/sp", "alice").await?;
/// assert_eq!(response.acs_url, "https://app.test/acs");
/// # Ok(()) }
/// ```
#[derive(Debug)]
pub struct MockIdp(Embedded<Idp>);

/// The form that a browser would post to an SP.
#[derive(Debug, Clone, PartialEq, Eq, serde::Serialize)]
#[non_exhaustive]
pub struct SamlResponse {
    /// The form's action.
    pub acs_url: String,
    /// The `SAMLResponse` field, in base64.
    pub saml_response: String,
    /// The `RelayState` field.
    pub relay_state: Option<String>,
}

impl SamlResponse {
    /// A form from elsewhere, such as your own IdP's page, for [`MockSp::consume`](super::MockSp::consume).
    pub fn new(acs_url: &str, saml_response: &str, relay_state: Option<&str>) -> Self {
        let relay_state = relay_state.map(str::to_owned);
        Self { acs_url: acs_url.to_owned(), saml_response: saml_response.to_owned(), relay_state }
    }
}

impl MockIdp {
    /// Starts an IdP with no partners. It needs a Tokio runtime.
    pub async fn start() -> Result<Self, Error> {
        Self::with_config("").await
    }

    /// Starts an IdP from the text of a configuration file for `samlspec serve idp`.
    pub async fn with_config(toml: &str) -> Result<Self, Error> {
        Embedded::start(toml).await.map(Self)
    }

    /// Its base URL, which ends in a slash. The control API is under `api/`.
    pub fn url(&self) -> String {
        self.0.url("/").into()
    }

    /// Where it serves its metadata.
    pub fn metadata_url(&self) -> String {
        self.0.url("/metadata").into()
    }

    /// Its entity ID.
    pub fn entity_id(&self) -> &str {
        &self.idp().entity().entity_id
    }

    /// Where it takes requests by Redirect.
    pub fn sso_url(&self) -> &str {
        self.idp().entity().single_sign_on.first().map_or("", |endpoint| &endpoint.location)
    }

    /// Its signing certificate, in PEM.
    pub fn certificate(&self) -> String {
        self.0.mount().certificate()
    }

    /// The XML of its metadata.
    pub async fn metadata(&self) -> Result<String, Error> {
        self.0.metadata().await
    }

    /// Makes it again as its configuration says, with the same keys and address.
    pub async fn reset(&self) -> Result<(), Error> {
        self.0.reset().await
    }

    /// Moves its clock, by which it writes and checks all times. A negative number moves it back.
    pub fn advance_clock(&self, seconds: i64) -> Result<(), Error> {
        self.0.advance_clock(seconds)
    }

    /// The XML of the messages that it has been sent, oldest first, from the last 200 exchanges.
    pub fn received(&self) -> Vec<String> {
        self.0.received()
    }

    /// Registers an SP by its entity ID and the URL of its ACS.
    pub async fn add_sp(&self, entity_id: &str, acs_url: &str) -> Result<(), Error> {
        self.0.register(json!({"entity_id": entity_id, "acs": acs_url})).await
    }

    /// Registers an SP by the XML of its metadata.
    pub async fn add_sp_metadata(&self, xml: &str) -> Result<(), Error> {
        self.0.register(json!({"xml": xml})).await
    }

    /// Adds a user, or replaces one. An attribute that is named twice has two values.
    pub fn add_user(&self, name: &str, password: &str, attributes: &[(&str, &str)]) -> Result<(), Error> {
        let values =
            |wanted| attributes.iter().filter(move |(name, _)| *name == wanted).map(|(_, value)| value.to_string());
        let attributes =
            attributes.iter().map(|(name, _)| (name.to_string(), Values::Several(values(*name).collect())));
        let (name, password) = (name.to_owned(), Some(password.to_owned()));
        let user = UserSettings { name, password, email: None, attributes: attributes.collect() };
        self.idp().users.add(user).map_err(Error::of_setup)
    }

    /// Makes the next response that of an SP case, such as `sp/conditions/expired`.
    pub fn set_next_defect(&self, case: &str) -> Result<(), Error> {
        self.idp().injection.set_next(Some(case)).map_err(|cause| Error::new(ErrorKind::NotFound, cause))
    }

    /// Answers an SP's request, given as the URL that the SP redirects to or as the body that it posts.
    pub async fn response_to(&self, request: &str, user: &str) -> Result<SamlResponse, Error> {
        self.respond(ResponseSpec {
            user: user.to_owned(),
            request: Some(request.to_owned()),
            ..ResponseSpec::default()
        })
        .await
    }

    /// A response that the SP with this entity ID has not asked for.
    pub async fn unsolicited_response(&self, sp: &str, user: &str) -> Result<SamlResponse, Error> {
        self.respond(ResponseSpec { user: user.to_owned(), sp: Some(sp.to_owned()), ..ResponseSpec::default() }).await
    }

    async fn respond(&self, wanted: ResponseSpec) -> Result<SamlResponse, Error> {
        let (user, sp) = (wanted.user.clone(), wanted.sp.clone());
        self.0.mount().response(wanted).await.map_err(|problem| {
            let has_user = self.idp().users.listed().iter().any(|known| known.name == user);
            let has_sp = sp.is_none_or(|sp| self.idp().registry().all().iter().any(|own| own.entity.entity_id == sp));
            Error::new(if has_user && has_sp { ErrorKind::Refused } else { ErrorKind::NotFound }, problem.cause)
        })
    }

    fn idp(&self) -> &Idp {
        &self.0.mount().product
    }
}
