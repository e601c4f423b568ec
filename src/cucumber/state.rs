//! Our part of a user's `World`.

use gherkin::{Feature, Rule};
use url::Url;

use super::target::{RunningTarget, Scenario};
use crate::base::Error;
use crate::serve::{MockIdp, MockSp, SamlResponse, Session};

/// What our steps keep during one scenario. Your `World` holds one, and implements `AsMut<Saml>`.
#[derive(Debug, Default)]
pub struct Saml {
    /// Set by `a mock IdP`, or by a step of yours.
    pub idp: Option<MockIdp>,
    /// Set by `a mock SP`, or by a step of yours.
    pub sp: Option<MockSp>,
    /// The request that the mock IdP answers next: the URL that an SP redirects to, or the body that it posts.
    pub request: Option<String>,
    /// The mock IdP's last response, or one of yours for the mock SP.
    pub response: Option<SamlResponse>,
    /// What the mock SP made of the last response.
    pub(super) login: Option<Result<Session, Error>>,
    pub(super) scenario: Scenario,
}

impl Saml {
    /// Has this scenario's steps from `samlspec list --steps` run at `target`. Call it in a `before` hook.
    pub fn begin(
        &mut self,
        target: &RunningTarget,
        feature: &Feature,
        rule: Option<&Rule>,
        scenario: &gherkin::Scenario,
    ) {
        self.scenario = target.scenario(feature, rule, scenario);
    }

    /// The user whom those steps log in at an SP, once one of them has run.
    pub fn user(&self) -> Option<&str> {
        self.scenario.state()?.user.as_deref()
    }

    /// The `Cookie` header that their browser would send to this URL, so that a step of yours can use its session.
    pub fn cookies(&self, url: &str) -> Option<String> {
        let (url, storage) = (Url::parse(url).ok()?, self.scenario.state()?.storage.as_ref()?);
        let pairs: Vec<_> =
            storage.cookies.get_request_values(&url).map(|(name, value)| format!("{name}={value}")).collect();
        (!pairs.is_empty()).then(|| pairs.join("; "))
    }
}
