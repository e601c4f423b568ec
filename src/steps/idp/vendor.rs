//! Steps in which our SP asks as a vendor's does, and judges the answer by that vendor's demands.

use super::IdpWorld;
use super::fixture::RequestPath;
use crate::base::clock;
use crate::compose::Draft;
use crate::outcome::Stop;
use crate::saml::message;
use crate::steps::common::{Steps, World};
use crate::target_file::Registered;
use crate::vendors::{Request, SpChange, Subject, Vendor};
use crate::xml::{SignatureAlgorithm, Signer};

/// A request of the vendor's, and the settings that make it so.
type Variant = (Vec<String>, Request);

pub(super) fn steps(steps: &mut Steps<IdpWorld>) {
    steps
        .given(
            "the response to a login as at the vendor",
            "To the request of the vendor in the scenario's tag, or else to a plain one.",
        )
        .run_async(async |w, ()| {
            for (_, request) in variants(w.context.vendor()?) {
                if w.ask_as_vendor(&request).await?.is_none() {
                    return Ok(());
                }
            }
            w.log_in(w.usual_path()?).await
        });
    steps
        .then("the IdP answers the vendor's request", "If not, it looks for the vendor's settings that help.")
        .run_async(async |w, ()| w.expect_answer_to_vendor().await);
    steps.then("the vendor takes the response", "By the demands in its pack.").run(|w, ()| w.expect_acceptance());
    steps
        .then("the IdP can start a login", "By `login.url`. Unlike other steps, it fails if there is none.")
        .run_async(async |w, ()| {
            let expected = "the IdP starts a login";
            if w.target().file.login.url.is_none() {
                let observed =
                    format!("{} sends no requests, and the target file has no `login.url`", w.context.vendor()?.title);
                return Err(w.context.breach_until(
                    vec!["the IdP has a link that starts a login".to_owned()],
                    expected,
                    &observed,
                ));
            }
            w.start_at_idp().await?;
            w.context.judge(true, expected, w.context.outcome())
        });
}

/// The default request, then one for each value of each setting, then one with every setting changed.
fn variants(vendor: &'static Vendor) -> Vec<Variant> {
    let Some((facts, default)) = vendor.as_sp().and_then(|facts| Some((facts, facts.request.clone()?))) else {
        return Vec::new();
    };
    let (mut all, mut every) = (vec![(Vec::new(), default.clone())], (Vec::new(), default.clone()));
    for setting in &facts.settings {
        all.extend(setting.choices.iter().map(|own| (vec![setting.describe(own)], default.with(&own.sets))));
        if let Some(first) = setting.choices.first() {
            every = ([every.0, vec![setting.describe(first)]].concat(), every.1.with(&first.sets));
        }
    }
    all.extend((every.0.len() > 1).then_some(every));
    all
}

impl IdpWorld {
    async fn expect_answer_to_vendor(&mut self) -> Result<(), Stop> {
        const EXPECTED: &str = "the IdP answers with an assertion, and with the same RelayState";
        let mut variants = variants(self.context.vendor()?);
        let (_, default) = variants.first().cloned().ok_or(Stop::skip("the vendor sends no requests"))?;
        let Some(observed) = self.ask_as_vendor(&default).await? else {
            return self.context.judge(true, EXPECTED, self.context.outcome());
        };
        // Our SP is registered as the target file's author chose, which may be as one that has to sign.
        if default.signed_with().is_none() && self.usual_path()?.key.is_some() {
            let signed = default.with(&SpChange::signed_with(SignatureAlgorithm::RSA_SHA256));
            variants.push((vec!["the IdP takes unsigned requests from this SP".to_owned()], signed));
        }
        self.context.rests_on_refusal = true;
        for (settings, request) in variants.into_iter().skip(1) {
            let mut trial = self.rehearsal();
            if trial.ask_as_vendor(&request).await?.is_none() {
                return Err(self.context.breach_until(settings, EXPECTED, &observed));
            }
        }
        Err(self.context.breach_until(Vec::new(), EXPECTED, &observed))
    }

    /// Logs in with a request from our first SP. Gives what went wrong, if anything did.
    async fn ask_as_vendor(&mut self, request: &Request) -> Result<Option<String>, Stop> {
        let (vendor, binding) = (self.context.vendor()?, request.binding());
        if !self.fixture.offers(binding) {
            return Ok(Some(format!("{} sends requests by {binding}, and the IdP has no such endpoint", vendor.title)));
        }
        let unsigned = RequestPath { binding, ..RequestPath::default() };
        let has_key = self.target().file.has_registered(Registered::Certificate) != Some(false);
        let algorithm = request.signed_with().filter(|_| has_key);
        let signed = [0, 1].map(|key| RequestPath { key: Some(key), ..unsigned });
        let path = match algorithm {
            Some(_) => self.fixture.first_accepted(&signed).await?.unwrap_or(signed[0]),
            None => unsigned,
        };
        self.draft_request(path)?;
        let mut wire = self.context.draft()?.wire.clone();
        wire.relay_state = request.relay_state().or(wire.relay_state);
        let header = message::header(self.ours(), wire.to.as_str(), None, clock::now());
        let (mut document, relay_state) =
            (request.write(vendor, &header, &self.consumer(0)?)?, wire.relay_state.clone());
        // A vendor that never signs may name no Destination, which a signed request has to have.
        if algorithm.is_some() {
            document.set_attribute(document.root().id, "Destination", wire.to.as_str());
        }
        let plain = Signer::new(self.keys.signing.clone());
        let signer = Signer { algorithm: algorithm.unwrap_or(plain.algorithm), ..plain };
        self.context.draft.insert(Draft::as_written(document, wire, signer)).sign_message(algorithm.is_some())?;
        self.log_in_with_request(self.account()).await?;
        Ok(match &self.context.inbox {
            Some(response) if self.has_assertion() => (response.received.relay_state != relay_state).then(|| {
                format!("the IdP does not return the RelayState of {} bytes", relay_state.map_or(0, |own| own.len()))
            }),
            _ => Some(format!("the IdP gives no assertion for {}'s request: {}", vendor.title, self.context.outcome())),
        })
    }

    fn expect_acceptance(&mut self) -> Result<(), Stop> {
        const EXPECTED: &str = "the vendor takes the response";
        let vendor = self.context.vendor()?;
        let mut unmet = vendor.unmet(self.context.inbox()?.for_vendor());
        // The IdP encrypts because our SP has a key. The vendor would give it none.
        unmet.retain(|(demand, _)| !matches!(demand.of, Subject::EncryptedAssertions));
        if unmet.is_empty() {
            return self.context.judge(true, EXPECTED, format!("the response meets each demand of {}", vendor.title));
        }
        let cures = unmet.iter().map(|(demand, _)| demand.cure().map(str::to_owned));
        let mut settings: Vec<_> = cures.collect::<Option<_>>().unwrap_or_default();
        settings.dedup();
        let objections: Vec<_> = unmet.iter().map(|(_, objection)| objection.to_string()).collect();
        Err(self.context.breach_until(settings, EXPECTED, &objections.join("; ")))
    }
}
