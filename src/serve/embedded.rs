//! The Rust API: a mock IdP inside a test.

use serde_json::json;

use super::idp_api::ResponseSpec;
use super::mount::Mount;
use super::{Config, Mode, Serving};
use crate::base::config::Values;
use crate::base::source::Source;
use crate::mock::Product;
use crate::mock::idp::{Idp, UserSettings};
use crate::saml::metadata::Role;

/// A mock identity provider on a free port of loopback, with keys of its own. It stops when it is
/// dropped, and writes no file. Its users are `alice` and `bob` unless it is configured otherwise.
///
/// ```
/// # #[tokio::main(flavor = "current_thread")] async fn main() -> Result<(), samlspec::MockError> {
/// let idp = samlspec::MockIdp::start().await?;
/// idp.add_sp("https://app.test/sp", "https://app.test/acs").await?;
/// let response = idp.unsolicited_response("https://app.test/sp", "alice").await?;
/// assert_eq!(response.acs_url, "https://app.test/acs");
/// # Ok(()) }
/// ```
pub struct MockIdp(Serving<Idp>);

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

/// Why the mock cannot do what was asked.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct MockError(String);

impl MockIdp {
    /// Starts an IdP with no partners. It needs a Tokio runtime.
    pub async fn start() -> Result<Self, MockError> {
        Self::with_config("").await
    }

    /// Starts an IdP from the text of a configuration file for `samlspec serve idp`.
    pub async fn with_config(toml: &str) -> Result<Self, MockError> {
        let mut config = Config::parse(Source::new("configuration", toml), Role::Idp).map_err(error)?;
        config.server.listen.get_or_insert("127.0.0.1:0".to_owned());
        Serving::start(config, Mode::Passing).await.map(Self).map_err(error)
    }

    /// Its base URL, which ends in a slash. The control API is under `api/`.
    pub fn url(&self) -> String {
        self.mount().site.url("/").into()
    }

    /// Where it serves its metadata.
    pub fn metadata_url(&self) -> String {
        self.mount().site.url("/metadata").into()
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
        self.mount().certificate()
    }

    /// Registers an SP by its entity ID and the URL of its ACS.
    pub async fn add_sp(&self, entity_id: &str, acs_url: &str) -> Result<(), MockError> {
        self.register(json!({"entity_id": entity_id, "acs": acs_url})).await
    }

    /// Registers an SP by the XML of its metadata.
    pub async fn add_sp_metadata(&self, xml: &str) -> Result<(), MockError> {
        self.register(json!({"xml": xml})).await
    }

    /// Adds a user, or replaces one. An attribute that is named twice has two values.
    pub fn add_user(&self, name: &str, password: &str, attributes: &[(&str, &str)]) -> Result<(), MockError> {
        let values =
            |wanted| attributes.iter().filter(move |(name, _)| *name == wanted).map(|(_, value)| value.to_string());
        let attributes =
            attributes.iter().map(|(name, _)| (name.to_string(), Values::Several(values(*name).collect())));
        let (name, password) = (name.to_owned(), Some(password.to_owned()));
        let user = UserSettings { name, password, email: None, attributes: attributes.collect() };
        self.idp().users.add(user).map_err(error)
    }

    /// Makes the next response that of an SP case, such as `sp/conditions/expired`.
    pub fn set_next_defect(&self, case: &str) -> Result<(), MockError> {
        self.idp().injection.set_next(Some(case)).map_err(error)
    }

    /// Answers an SP's request, given as the URL that the SP redirects to or as the body that it posts.
    pub async fn response_to(&self, request: &str, user: &str) -> Result<SamlResponse, MockError> {
        self.respond(ResponseSpec {
            user: user.to_owned(),
            request: Some(request.to_owned()),
            ..ResponseSpec::default()
        })
        .await
    }

    /// A response that the SP with this entity ID has not asked for.
    pub async fn unsolicited_response(&self, sp: &str, user: &str) -> Result<SamlResponse, MockError> {
        self.respond(ResponseSpec { user: user.to_owned(), sp: Some(sp.to_owned()), ..ResponseSpec::default() }).await
    }

    async fn respond(&self, wanted: ResponseSpec) -> Result<SamlResponse, MockError> {
        self.mount().response(wanted).await.map_err(|problem| MockError(problem.cause))
    }

    async fn register(&self, settings: serde_json::Value) -> Result<(), MockError> {
        self.idp().registry().add(serde_json::from_value(settings).map_err(error)?).await.map(drop).map_err(error)
    }

    fn mount(&self) -> &Mount<Idp> {
        &self.0.main
    }

    fn idp(&self) -> &Idp {
        &self.mount().product
    }
}

impl std::fmt::Debug for MockIdp {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_tuple("MockIdp").field(&self.url()).finish()
    }
}

fn error(cause: impl ToString) -> MockError {
    MockError(cause.to_string())
}
