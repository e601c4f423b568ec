//! Steps that judge the IdP's artifacts, and its answers over SOAP.

use super::IdpWorld;
use crate::outcome::{Claim, Stop, skip_unless};
use crate::rules::{self, Context};
use crate::saml::artifact::{self, Artifact};
use crate::saml::binding::Binding;
use crate::steps::common::{Steps, World};

/// Two handles of even 20 random hex digits differ in fewer places less than once in a trillion times.
/// A counter or a clock differs in fewer nearly always.
const MIN_DIFFERING_BYTES: usize = 7;

pub(super) fn steps(steps: &mut Steps<IdpWorld>) {
    steps
        .then(
            "the artifact can be resolved",
            "Sends the ArtifactResolve, which has to bring an assertion. Skips if we cannot call the service.",
        )
        .run_async(async |w, ()| w.try_resolve().await.and_then(|()| w.expect_release()));
    steps.then("the IdP releases the message", "Its answer holds an assertion.").run(|w, ()| w.expect_release());
    steps.then("the IdP releases no message", "Any refusal passes. A crash is a warning.").run(|w, ()| {
        w.context.forbid(w.has_released(), "the IdP releases no message", w.describe_release())?;
        w.context.expect_no_crash("no message was released")
    });
    steps.then("the IdP sends an empty ArtifactResponse", "With the status Success.").run(|w, ()| {
        let empty = w.context.inbox.as_ref().is_some_and(|answer| {
            answer.root().name() == "ArtifactResponse"
                && answer.is_success()
                && artifact::embedded(answer.root()).is_none()
        });
        w.context.judge(empty, "an ArtifactResponse with the status Success and no message", w.describe_release())
    });
    steps
        .then("the IdP sends a SOAP fault", "With the HTTP status 500. Skips on 403, by which it may refuse any call.")
        .run(|w, ()| {
            let page = w.context.answer()?.pages().last();
            skip_unless(page.is_none_or(|page| page.status != 403), "the IdP refuses the call with 403")?;
            let holds = page.is_some_and(|page| page.status == 500 && page.is_soap_fault());
            w.context.judge(holds, "a SOAP fault with the HTTP status 500", w.context.outcome())
        });
    steps
        .then("the IdP reports the error in a SAML status", "With the HTTP status 200. Skips if it grants the request.")
        .run(|w, ()| {
            skip_unless(!w.has_released(), "the IdP grants this request")?;
            let page = w.context.inbox.as_ref().and_then(|answer| answer.carrier.as_ref());
            let holds = page.is_some_and(|page| page.status == 200);
            w.context.judge(holds, "a SAML response with the HTTP status 200", w.context.outcome())
        });
    steps
        .then("the artifact keeps the cited rules", "So does the page that carried it.")
        .checking(&["ArtifactResolve"])
        // It checks our own ArtifactResolve, so no message from the target shows the result again.
        .claims(Claim::Rules { roots: &[], alone: false })
        .run(|w, ()| {
            let resolve = w.context.draft()?.document.clone();
            let context = Context { receiver: Some(&w.target().entity), ..Context::default() };
            let mut findings = rules::check_message(resolve.root(), context);
            findings.extend(rules::check_carrier(Binding::Artifact, &w.issued()?.page.carrier()));
            w.context.judge_findings("the artifact", &findings)
        });
    steps
        .then("the next artifact has an unrelated handle", "Logs in again, and compares the bytes.")
        .run_async(async |w, ()| w.expect_random_handles().await);
    steps
        .then(
            "an IdP that sends an artifact lists a service for it",
            "If it lists none, asks for an artifact with IsPassive, which needs no password.",
        )
        .run_async(async |w, ()| w.expect_listed_service().await);
}

impl IdpWorld {
    fn expect_release(&mut self) -> Result<(), Stop> {
        self.context.rests_on_refusal |= !self.has_released();
        self.context.judge(self.has_released(), "the IdP releases the message", self.describe_release())
    }

    fn describe_release(&self) -> String {
        format!("{} assertion was released: {}", if self.has_released() { "an" } else { "no" }, self.context.outcome())
    }

    async fn expect_random_handles(&mut self) -> Result<(), Stop> {
        let handle = |world: &Self| {
            Ok::<_, Stop>(Artifact::parse(&world.issued()?.carried.artifact).map_err(Stop::skip)?.message_handle)
        };
        let first = handle(self)?;
        self.fetch_artifact().await?;
        let differing = first.iter().zip(handle(self)?).filter(|(one, other)| *one != other).count();
        let observed = format!("two handles differ in {differing} of their 20 bytes");
        self.context.judge(differing >= MIN_DIFFERING_BYTES, "handles are random", observed)
    }

    async fn expect_listed_service(&mut self) -> Result<(), Stop> {
        const EXPECTED: &str = "the IdP's metadata has an ArtifactResolutionService";
        if !self.target().entity.artifact_resolution.is_empty() {
            return self.context.judge(true, EXPECTED, EXPECTED);
        }
        self.draft_for_artifact()?;
        self.context.draft()?.set(&"AuthnRequest/@IsPassive".parse()?, "true")?;
        self.log_in_with_request(None).await?;
        skip_unless(self.artifact.is_some(), "the IdP sends no artifacts")?;
        self.context.judge(
            false,
            EXPECTED,
            "the IdP sent an artifact, but its metadata has no ArtifactResolutionService",
        )
    }
}
