//! What changes when a profile has an IdP of its own, and the steps about its levels.

use jiff::{SignedDuration, Timestamp};

use super::SpWorld;
use crate::base::clock;
use crate::outcome::{Case, Stop, skip_unless};
use crate::saml::names::SAML;
use crate::saml::request::AuthnRequest;
use crate::steps::common::{Steps, World};
use crate::xml::Document;

/// A request that is dated further ahead has a wrong time, which a response should not follow.
const CLOCK_LEAD: SignedDuration = SignedDuration::from_mins(1);

pub(super) fn steps(steps: &mut Steps<SpWorld>) {
    steps
        .given(
            "the level {string} meets the request",
            "One of the profile's levels, by the request's Comparison. None is too high. Skips if it is too low.",
        )
        .run(|w, class: String| w.require_level(&class, true));
    steps
        .given("the level {string} is too low for the request", "Skips if it is not.")
        .run(|w, class: String| w.require_level(&class, false));
}

impl SpWorld {
    /// Skips a case that asks of the SP what the profile does not.
    pub(super) fn require_no_exemption(&self, case: &Case) -> Result<(), Stop> {
        let reason = self.peer().profile.as_ref().and_then(|idp| idp.exemption(&case.id, &self.wishes()));
        reason.map_or(Ok(()), |reason| Err(Stop::skip(reason)))
    }

    /// What the SP has asked for. A profile's IdP gives an unsolicited response the level and the attributes
    /// that the SP asks for elsewhere, so that the SP has no other reason to refuse it.
    pub(super) fn wishes(&self) -> AuthnRequest {
        let usual =
            self.fixture.first_request.get().filter(|_| self.request.is_none() && self.peer().profile.is_some());
        usual.cloned().unwrap_or_else(|| self.asked())
    }

    /// Makes a response that of the profile's IdP, if there is one.
    pub(super) fn fit_to_profile(&self, response: &mut Document, now: Timestamp) {
        let Some(idp) = &self.peer().profile else { return };
        let holding = |document: &Document, name: &str| -> Vec<_> {
            document.root().subtree().filter(|own| own.attribute(name).is_some()).map(|own| own.id).collect()
        };
        // Whole seconds would date the response before a request that has a fraction.
        if let Some(asked_at) = self.request_time(now).filter(|time| *time > whole_seconds(now)) {
            for name in ["IssueInstant", "AuthnInstant"] {
                holding(response, name)
                    .into_iter()
                    .for_each(|id| response.set_attribute(id, name, &asked_at.to_string()));
            }
        }
        let statement = response.root().descendants(SAML, "AuthnStatement").next().map(|statement| statement.id);
        if let Some(statement) = statement.filter(|_| !idp.levels.has_session(&self.wishes())) {
            response.remove_attribute(statement, "SessionIndex");
        }
        idp.response.apply(response, &self.ours().entity_id);
    }

    /// The present, and no earlier than the request.
    pub(super) fn now_in_milliseconds(&self) -> String {
        let now = clock::now();
        let after_request = self.request_time(now).map(|time| time + SignedDuration::from_millis(1));
        now.max(after_request.unwrap_or(now)).strftime("%Y-%m-%dT%H:%M:%S%.3fZ").to_string()
    }

    fn request_time(&self, now: Timestamp) -> Option<Timestamp> {
        self.asked_at.filter(|time| *time < now + CLOCK_LEAD)
    }

    fn require_level(&self, class: &str, is_enough: bool) -> Result<(), Stop> {
        let levels = self.peer().profile.as_ref().map(|idp| &idp.levels);
        let known = levels.and_then(|levels| Some((levels, levels.rank(class)?)));
        let (levels, rank) = known.ok_or_else(|| Stop::error(format!("no chosen profile has the level {class}")))?;
        let request = self.wishes();
        let meets = levels.meets(rank, &request).ok_or(Stop::skip("the SP asks for none of the profile's levels"))?;
        let (comparison, asked) =
            (request.comparison.as_deref().unwrap_or("exact"), request.context_classes.join(", "));
        let verdict = if meets { "enough" } else { "too low" };
        skip_unless(meets == is_enough, format!("the SP asks for {asked} ({comparison}), so {class} is {verdict}"))
    }
}

fn whole_seconds(time: Timestamp) -> Timestamp {
    Timestamp::from_second(time.as_second()).unwrap_or(time)
}
