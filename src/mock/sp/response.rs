//! Processing a `Response`: everything around its assertions.

use std::borrow::Cow;

use super::assertion::{Validation, check_version};
use super::options::Check;
use super::profile::Entry;
use super::session::Session;
use super::trusted_idp::TrustedIdp;
use crate::base::{clock, lock};
use crate::mock::hooks::Checker;
use crate::mock::incoming::Incoming;
use crate::mock::refusal::Refusal;
use crate::saml::binding::{Binding, Received};
use crate::saml::message::{issuer, status_codes};
use crate::saml::metadata::Endpoint;
use crate::saml::names::{SAML, SAMLP, SUCCESS};
use crate::saml::time;
use crate::xml::{Element, Signature};

impl TrustedIdp<'_> {
    /// Validates a response that `browser` brought, and returns the session to open.
    pub(super) fn consume(&self, message: &Incoming<'_>, browser: &str) -> Result<Session, Refusal> {
        let checker = self.checker(message);
        self.check_policy(checker)?;
        self.check_demands(message, message.root(), true)?;
        let opened = self.decrypt_assertions(checker)?;
        let verified = self.hooks.on_verified(&self.idp, opened.root(), self.signed_assertions(checker, opened.root()));
        let mut warnings = Vec::new();
        let signed = match (verified, self.response.check_signature.unwrap_or_default()) {
            (Err(refusal), check @ (Check::Log | Check::Off)) => {
                warnings.extend((check == Check::Log).then(|| refusal.to_string()));
                opened.root().children(SAML, "Assertion").collect()
            }
            (verified, _) => verified?,
        };
        let mut content = Cow::Owned(self.decrypt_parts(checker, &opened, &signed)?);
        self.hooks.on_read(message, &mut content)?;
        let assertions: Vec<_> = signed.iter().map(|assertion| content.element(assertion.id)).collect();

        let response = content.root();
        check_status(checker, response)?;
        check_envelope(checker, response)?;
        let request = response.attribute("InResponseTo");
        for assertion in &assertions {
            warnings.extend(self.validate(checker, *assertion, request)?);
        }
        let assertion = *assertions.first().ok_or(Refusal::NoAssertion)?;
        self.check_demands(message, response, false)?;
        let session = self.session_for(checker, assertion)?;
        let parameters = self.use_once(checker, assertion, request, browser)?;
        self.provision(Session { parameters, warnings, ..session })
    }

    /// Checks that it is a response, in a binding and of a kind that the settings allow.
    fn check_policy(&self, checker: Checker<'_>) -> Result<(), Refusal> {
        let (root, Received { binding, location, .. }) = (checker.message.root(), &checker.message.received);
        if !root.is(SAMLP, "Response") {
            return Err(Refusal::UnexpectedMessage("response that the SP takes"));
        }
        let is_here = |acs: &Endpoint| acs.binding == *binding && acs.location == location.as_str();
        let is_offered = *binding != Binding::Redirect || self.entity.assertion_consumers.iter().any(is_here);
        checker.require(is_offered && *binding != Binding::Soap, root, Refusal::WrongBinding)?;
        let allows_unsolicited = self.response.unsolicited != Some(false);
        checker.require(allows_unsolicited || checker.message.is_solicited(), root, Refusal::Unsolicited)?;
        let is_plain = root.child(SAML, "Assertion").is_some();
        checker.require(self.response.encrypted != Some(true) || !is_plain, root, Refusal::NotEncrypted)
    }

    /// Checks an assertion. Returns a warning for a failed time check that is only to be logged.
    fn validate(
        &self,
        checker: Checker<'_>,
        assertion: Element<'_>,
        request: Option<&str>,
    ) -> Result<Option<String>, Refusal> {
        let times = self.response.check_times.unwrap_or_default();
        let timeless = Validation { checker, audience: &self.entity.entity_id, request, now: None };
        match (Validation { now: (times != Check::Off).then(clock::now), ..timeless }).check(assertion) {
            Err(refusal) if times == Check::Log => timeless.check(assertion).map(|()| Some(refusal.to_string())),
            outcome => outcome.map(|()| None),
        }
    }

    /// Marks the request as answered and the assertion as used. Returns the parameters of the login link.
    fn use_once(
        &self,
        checker: Checker<'_>,
        assertion: Element<'_>,
        request: Option<&str>,
        browser: &str,
    ) -> Result<Vec<Entry>, Refusal> {
        let (mut state, mut parameters) = (lock(&self.state), Vec::new());
        match request.map(|id| state.requests.get_mut(id)) {
            Some(Some(sent)) => {
                checker.require(sent.idp == self.idp.entity_id, assertion, Refusal::OtherIdp)?;
                checker.require(!sent.is_answered, assertion, Refusal::AnsweredRequest)?;
                checker.require(sent.browser == browser, assertion, Refusal::OtherBrowser)?;
                sent.is_answered = true;
                parameters.clone_from(&sent.parameters);
            }
            Some(None) => checker.refuse(assertion, Refusal::UnknownRequest)?,
            None => {}
        }
        let id = format!("{} {}", self.idp.entity_id, assertion.attribute("ID").unwrap_or(""));
        let is_new = state.used_ids.insert(&id, assertion.attribute("IssueInstant").and_then(time::parse));
        checker.require(is_new, assertion, Refusal::Replayed)?;
        Ok(parameters)
    }
}

pub(super) fn check_status(checker: Checker<'_>, response: Element<'_>) -> Result<(), Refusal> {
    match status_codes(response) {
        codes if codes.first() == Some(&SUCCESS) => Ok(()),
        codes => checker.refuse(response, Refusal::Status(codes.into_iter().map(str::to_owned).collect())),
    }
}

/// An unsigned Response may leave out its Destination, and any Response its Issuer.
fn check_envelope(checker: Checker<'_>, response: Element<'_>) -> Result<(), Refusal> {
    check_version(checker, response)?;
    if let Some(name) = issuer(response) {
        checker.compare(response, [Some(&name), Some(&checker.sender.entity_id)], Refusal::MessageIssuer)?;
    }
    let destination = response.attribute("Destination");
    if destination.is_some() || Signature::on(response).next().is_some() {
        let acs = checker.message.received.location.as_str();
        checker.compare(response, [destination, Some(acs)], Refusal::Destination)?;
    }
    Ok(())
}
