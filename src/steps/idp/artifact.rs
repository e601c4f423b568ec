//! Steps that get an artifact from the IdP, and that resolve it, rightly or wrongly.

use url::Url;

use super::IdpWorld;
use crate::agent::Page;
use crate::base::{clock, randomized};
use crate::compose::{Draft, Party, Wire};
use crate::driver::ReceivedMessage;
use crate::outcome::{Stop, absent_unless, skip_unless};
use crate::saml::artifact::{self, Artifact};
use crate::saml::binding::Binding;
use crate::saml::binding::artifact::Carried;
use crate::saml::message;
use crate::saml::names::SAML;
use crate::steps::common::{Sender, Steps, World};
use crate::xml::Signer;

/// An artifact that the IdP has sent, and the page that carried it.
#[derive(Debug, Clone)]
pub(super) struct Issued {
    pub(super) carried: Carried,
    pub(super) page: Page,
}

pub(super) fn steps(steps: &mut Steps<IdpWorld>) {
    steps
        .given("the IdP resolves artifacts", "Skips unless an artifact of its own has brought an assertion.")
        .run_async(async |w, ()| w.require_artifacts().await);
    steps
        .given(
            "an artifact from the IdP",
            "Logs in, and drafts the ArtifactResolve as the request. Skips if no artifact comes.",
        )
        .run_async(async |w, ()| w.fetch_artifact().await);
    steps
        .given(
            "the back channel is plain HTTP",
            "Skips if the request goes over TLS, which may stand in for signatures.",
        )
        .run(|w, ()| {
            skip_unless(w.context.draft()?.wire.to.scheme() == "http", "TLS may authenticate the back channel")
        });
    steps
        .when(
            "the request asks for an artifact",
            "Names our ACS with that binding. The artifact is resolved, and its message is the answer.",
        )
        .run(|w, ()| w.ask_for(Binding::Artifact));
    steps.when("{sender} drafts an ArtifactResolve", "A new one for the same artifact.").run_async(
        async |w, sender: Sender| {
            let sp = usize::from(sender != Sender::First);
            if sp == 1 && w.second_sp_path().await?.is_none() {
                return Err(w.no_second_sp());
            }
            w.draft_resolve(sp)
        },
    );
    steps.when("the request names an artifact that was never issued", "The same but for its handle.").run(|w, ()| {
        let real = Artifact::parse(&w.issued()?.carried.artifact).map_err(Stop::skip)?;
        let unknown = Artifact { message_handle: randomized([0; 20]), ..real };
        w.context.draft()?.for_party(Party::Sp)?.set(&"Artifact".parse()?, &unknown.to_string())
    });
}

impl IdpWorld {
    /// Notes an artifact that ends a login. Unless the case resolves it itself, resolves it and takes its message.
    pub(super) async fn follow_artifact(&mut self) -> Result<(), Stop> {
        let navigation = if self.context.inbox.is_none() { self.context.answer()?.navigation() } else { None };
        self.artifact = navigation.and_then(|navigation| {
            Some(Issued { carried: Carried::by(navigation.unsent.as_ref()?)?, page: navigation.page().clone() })
        });
        if self.case_resolves_artifact {
            return Ok(());
        }
        let Some(Issued { carried, page }) = self.artifact.clone() else { return Ok(()) };
        let (request, answer) = (self.context.draft.take(), self.context.answer.take());
        let at_second = self.fixture.peer.entities[1].locations().any(|own| own == carried.location.as_str());
        self.draft_resolve(if request.is_some() { self.path.sp } else { usize::from(at_second) })?;
        self.context.send_signed().await?;
        let inside = self.context.inbox.as_ref().and_then(|received| artifact::embedded(received.document.root()));
        // What we cannot read may be an assertion, so it must not count as a refusal.
        let received = inside.map(|message| carried.resolved(message)).ok_or_else(|| {
            Stop::error(format!("the IdP sent an artifact, but no message for it: {}", self.context.outcome()))
        })?;
        self.context.inbox = Some(ReceivedMessage::new(received, Some(page), &self.context.decryption_keys)?);
        (self.context.draft, self.context.answer) = (request, answer);
        Ok(())
    }

    /// Has the request name our ACS with this binding.
    pub(super) fn ask_for(&mut self, binding: Binding) -> Result<(), Stop> {
        let acs = self.ours().default_consumer(binding).ok_or(Stop::error("this SP has no such ACS"))?.location.clone();
        let document = &mut self.context.draft()?.for_party(Party::Sp)?.document;
        let root = document.root().id;
        document.set_attribute(root, "AssertionConsumerServiceURL", &acs);
        document.set_attribute(root, "ProtocolBinding", binding.uri());
        Ok(())
    }

    /// Drafts a plain request that asks for an artifact, which is then left to the case.
    pub(super) fn draft_for_artifact(&mut self) -> Result<(), Stop> {
        self.case_resolves_artifact = true;
        self.draft_request(self.usual_path()?)?;
        self.ask_for(Binding::Artifact)
    }

    pub(super) async fn fetch_artifact(&mut self) -> Result<(), Stop> {
        self.require_service()?;
        self.draft_for_artifact()?;
        self.log_in_with_request(self.account()).await?;
        absent_unless(
            self.artifact.is_some(),
            format!("the IdP sends no artifact when asked to: {}", self.context.outcome()),
        )?;
        self.draft_resolve(self.path.sp)
    }

    /// Sends the `ArtifactResolve`. A service on a port or with a certificate of its own may be closed to us.
    pub(super) async fn try_resolve(&mut self) -> Result<(), Stop> {
        self.context.send_signed().await.map_err(|stop| {
            if self.context.misbehaved {
                return stop;
            }
            Stop::skip(format!("we cannot call the ArtifactResolutionService: {}", stop.detail()))
        })
    }

    pub(super) fn issued(&self) -> Result<&Issued, Stop> {
        self.artifact.as_ref().ok_or(Stop::error("start with `an artifact from the IdP`"))
    }

    /// Whether the last answer holds an assertion, however deep.
    pub(super) fn has_released(&self) -> bool {
        let mut elements = self.context.inbox.iter().flat_map(|received| received.document.root().subtree());
        elements.any(|element| element.is(SAML, "Assertion") || element.is(SAML, "EncryptedAssertion"))
    }

    fn require_service(&self) -> Result<(), Stop> {
        let listed = artifact::services(&self.target().entity).next().is_some();
        absent_unless(listed, "the IdP's metadata has no ArtifactResolutionService")
    }

    async fn require_artifacts(&mut self) -> Result<(), Stop> {
        self.require_service()?;
        let mut trial = self.rehearsal();
        let probe = async {
            let resolved = async {
                trial.fetch_artifact().await?;
                trial.try_resolve().await
            };
            match resolved.await {
                Err(Stop::Absent(_) | Stop::Skip(_)) => Ok(false),
                outcome => outcome.map(|()| trial.has_released()),
            }
        };
        let works = self.probes().answer("resolves artifacts", probe).await;
        self.adopt(trial);
        absent_unless(works?, "the IdP gives us no assertion by artifact")
    }

    /// Drafts a signed `ArtifactResolve` from one of our SPs.
    fn draft_resolve(&mut self, sp: usize) -> Result<(), Stop> {
        let (value, issuer, ours) = (&self.issued()?.carried.artifact, &self.target().entity, &self.fixture.peer);
        let named = Artifact::parse(value).ok().and_then(|artifact| artifact.service(issuer));
        let service = named.or(artifact::services(issuer).next());
        let service = service
            .ok_or(Stop::error("the IdP sent an artifact, but its metadata has no ArtifactResolutionService"))?;
        let header = message::header(&ours.entities[sp], &service.location, None, clock::now());
        let document = message::document(&artifact::resolve(&header, value))?;
        let key = if sp == self.path.sp { &self.keys.signing } else { [&ours.keys.signing, &ours.keys.partner][sp] };
        let wire = Wire::new(Binding::Soap, ours.site.url("/"), Url::parse(&service.location)?, None);
        let root = document.root().id;
        self.context.draft = Some(Draft::new(document, wire, Signer::new(key.clone()), &[root])?);
        Ok(())
    }
}
