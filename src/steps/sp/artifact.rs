//! Steps that send the SP an artifact, and that judge how it resolves that.

use url::Url;

use super::SpWorld;
use crate::base::{random_hex, text};
use crate::compose::{ArtifactDelivery, KeyName, Party};
use crate::driver::ReceivedMessage;
use crate::net::Site;
use crate::outcome::{Case, Dimension, Effect, Stop, skip_unless};
use crate::peer::Call;
use crate::saml::artifact::{self, Artifact};
use crate::saml::binding::Binding;
use crate::steps::common::{ArtifactForm, Steps, World};
use crate::xml::Path;

pub(super) fn steps(steps: &mut Steps<SpWorld>) {
    steps
        .given(
            "a login by artifact",
            "Like a login started at the SP, but the response will go by artifact. Skips an SP that takes none.",
        )
        .run_async(async |w, ()| w.start_by_artifact().await);
    steps
        .given(
            "the SP's ArtifactResolve",
            "Sends an artifact, and takes the SP's call as its last message. Skips if none comes.",
        )
        .run_async(async |w, ()| w.provoke_resolve().await);
    steps.given("the back channel is plain HTTP", "Skips if our mock has TLS, which may stand in for signatures.").run(
        |w, ()| {
            w.require_no_harness()?;
            skip_unless(w.peer().site.0.scheme() == "http", "TLS may authenticate the back channel")
        },
    );
    steps
        .when("the artifact goes in the query", "By GET.")
        .run(|w, ()| w.change_delivery("by GET", |delivery| delivery.in_form = false));
    steps
        .when("the artifact goes in a form", "By POST.")
        .run(|w, ()| w.change_delivery("by POST", |delivery| delivery.in_form = true));
    steps
        .when("the artifact is {artifact}", "Our mock answers for it all the same.")
        .run(|w, form: ArtifactForm| w.replace_artifact(form));
    steps
        .when("the ArtifactResponse will be empty", "As for an artifact that has expired.")
        .run(|w, ()| w.change_delivery("the ArtifactResponse is empty", |delivery| delivery.answer.empty = true));
    steps
        .when("the ArtifactResponse will be unsigned", "The message in it keeps its signatures.")
        .run(|w, ()| w.change_delivery("the ArtifactResponse is unsigned", |delivery| delivery.answer.key = None));
    steps
        .when("the ArtifactResponse will be signed with the {key} key", "With that key's certificate in KeyInfo.")
        .run(|w, key: KeyName| {
            let pair = Some(key.among(w.keys()));
            w.change_delivery(&format!("the ArtifactResponse is signed with the {key} key"), |delivery| {
                delivery.answer.key = pair
            })
        });
    steps.when("the ArtifactResponse will have a broken signature", "Flips one bit of its value.").run(|w, ()| {
        w.change_delivery("the ArtifactResponse has a broken signature", |delivery| delivery.answer.corrupt = true)
    });
    steps
        .when(
            "the ArtifactResponse will have {path} set to {string}",
            "Before it is signed, and not in the message inside.",
        )
        .run(|w, (path, text): (Path, String)| {
            w.change_delivery(&format!("the ArtifactResponse has {path} set to {text}"), |delivery| {
                delivery.answer.set(path, &text)
            })?
        });
    steps
        .when("the IdP will sign neither the assertion nor the Response", "Which the Artifact binding allows.")
        .fixes(Dimension::Signature)
        .run(|w, ()| w.context.draft()?.for_party(Party::Idp)?.place_signatures(&[]));
    steps
        .then(
            "an artifact logs the user in",
            "By GET or by POST. Skips if the SP lists no ACS for it, or does not reach our mock.",
        )
        .run_async(async |w, ()| w.expect_artifact_login().await);
    steps.then("the SP has resolved the artifact only once", "Counts its calls.").run(|w, ()| {
        let count = w.calls()?.len();
        skip_unless(count > 0, "the SP has not resolved the artifact at all")?;
        let observed =
            if count == 1 { "the SP called once".to_owned() } else { format!("the SP called {count} times") };
        w.context.judge(count == 1, "the SP resolves an artifact only once", observed)
    });
    steps
        .then("the SP has called the service that the artifact names", "By its endpoint index.")
        .run(|w, ()| w.expect_named_service());
}

/// Why a case that was written for POST shows nothing about an SP that gets its responses by artifact.
pub(super) fn unfit(case: &Case) -> Option<&'static str> {
    let core = || case.requirements.iter().filter(|requirement| requirement.is_core);
    if core().any(|requirement| requirement.id.starts_with("prof-4.1.4.5"))
        || (core().next().is_some() && core().all(|requirement| requirement.id.starts_with("bind-3.5")))
    {
        return Some("the response goes by artifact, and this case rests on a rule for POST");
    }
    case.does(Effect::Tampers).then_some("the response goes by artifact, so no attacker has it in hand")
}

impl SpWorld {
    async fn start_by_artifact(&mut self) -> Result<(), Stop> {
        let in_form = self.artifact_needs_form().await?;
        self.draft_artifact(in_form.ok_or(Stop::absent("the SP logs nobody in by artifact"))?).await
    }

    /// Whether the artifact has to go in a form. `None` if the SP takes no artifact.
    pub(super) async fn artifact_needs_form(&mut self) -> Result<Option<bool>, Stop> {
        self.require_artifact_consumer()?;
        for in_form in [false, true] {
            let mut trial = Self::new(&self.fixture, None);
            let probe = async {
                trial.draft_artifact(in_form).await?;
                trial.try_login().await
            };
            let works = self.probes().answer(&format!("takes an artifact, in a form: {in_form}"), probe).await;
            self.adopt(trial);
            if works? {
                return Ok(Some(in_form));
            }
        }
        Ok(None)
    }

    fn require_no_harness(&self) -> Result<(), Stop> {
        skip_unless(self.target().file.library.is_none(), "a harness gets only responses by POST, and no artifact")
    }

    fn require_artifact_consumer(&self) -> Result<(), Stop> {
        self.require_no_harness()?;
        let listed = self.target().entity.default_consumer(Binding::Artifact);
        let listed = listed.ok_or(Stop::absent("the SP's metadata has no ACS with the Artifact binding"))?;
        self.require_reachable_mock()?;
        let remote = self.peer().site.is_loopback() && !Site(Url::parse(&listed.location)?).is_loopback();
        skip_unless(
            !remote,
            "the SP is not on loopback, so it cannot reach our mock there; set `mock.listen` and `mock.base_url`",
        )
    }

    async fn draft_artifact(&mut self, in_form: bool) -> Result<(), Stop> {
        self.binding = Some(Binding::Artifact);
        self.start(None).await?;
        self.artifact_delivery()?.in_form = in_form;
        self.context.draft()?.mark_accepted();
        Ok(())
    }

    /// Sends an artifact in the query, and then one in a form, until the SP acts on it.
    async fn provoke_resolve(&mut self) -> Result<(), Stop> {
        self.require_artifact_consumer()?;
        for in_form in [false, true] {
            self.draft_artifact(in_form).await?;
            self.sign_and_send().await?;
            if let Some(call) = self.calls()?.into_iter().next() {
                self.context.inbox = Some(ReceivedMessage::of_call(call, &[])?);
            }
            if self.context.has_received("ArtifactResolve") {
                return Ok(());
            }
        }
        let service = self.peer().site.url("/artifact");
        Err(Stop::skip(format!(
            "no ArtifactResolve came to {service}; can the SP reach that? {}",
            self.context.answer()?.describe()
        )))
    }

    async fn expect_artifact_login(&mut self) -> Result<(), Stop> {
        self.provoke_resolve().await?;
        self.expect_user().await.map(drop)
    }

    fn expect_named_service(&mut self) -> Result<(), Stop> {
        let artifact = Artifact::parse(&self.artifact_delivery()?.artifact).map_err(Stop::error)?;
        let named =
            artifact.service(self.ours()).ok_or(Stop::error("the artifact names no service of ours"))?.location.clone();
        let called = self.calls()?.first().map(|call| call.received.location.to_string());
        let observed = format!("the SP called {}", called.as_deref().unwrap_or("no service"));
        self.context.judge(called.as_ref() == Some(&named), &format!("the SP calls {named}"), observed)
    }

    fn replace_artifact(&mut self, how: ArtifactForm) -> Result<(), Stop> {
        let fresh = ArtifactDelivery::new(self.ours(), &self.keys().signing).artifact;
        let valid = Artifact::parse(&fresh).map_err(Stop::error)?;
        let other_service = artifact::services(self.ours()).last().and_then(|service| service.index).unwrap_or(0);
        let value = match how {
            ArtifactForm::ForOtherService => Artifact { endpoint_index: other_service, ..valid }.to_string(),
            ArtifactForm::FromUnknownIssuer => {
                Artifact::new("https://attacker.example/idp", 0, valid.message_handle).to_string()
            }
            ArtifactForm::CutShort => text::to_base64(&valid.bytes()[..30]),
            ArtifactForm::OfSaml1 => text::to_base64([&[0, 1], &valid.bytes()[4..]].concat()),
            ArtifactForm::NotBase64 => format!("%%%{}%%%", random_hex(8)),
            ArtifactForm::New => fresh,
        };
        self.change_delivery(&format!("the artifact is {how}"), |delivery| delivery.artifact = value)
    }

    /// Changes the delivery, and notes `description` for the report.
    pub(super) fn change_delivery<T>(
        &mut self,
        description: &str,
        change: impl FnOnce(&mut ArtifactDelivery) -> T,
    ) -> Result<T, Stop> {
        let delivery = self.artifact_delivery()?;
        delivery.changes.push(description.to_owned());
        Ok(change(delivery))
    }

    fn calls(&mut self) -> Result<Vec<Call>, Stop> {
        self.artifact_delivery()?;
        Ok(self.context.artifact_calls())
    }

    fn artifact_delivery(&mut self) -> Result<&mut ArtifactDelivery, Stop> {
        self.context.draft()?.wire.artifact_delivery.as_mut().ok_or(Stop::error("start with `a login by artifact`"))
    }
}
