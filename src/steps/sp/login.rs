//! Steps that begin a login, and that choose the response to start from.

use url::Url;

use super::paths::LOGIN;
use super::{SpWorld, artifact, ecp};
use crate::base::clock;
use crate::compose::{ArtifactDelivery, Draft, Party, Wire};
use crate::driver::{DriverError, LoginRequest, LoginStart};
use crate::outcome::{Branch, Dimension, Effect, Stop, skip_unless};
use crate::saml::binding::Binding;
use crate::saml::message::{self, Status};
use crate::saml::names::{self, SAML, UNSPECIFIED};
use crate::saml::request::AuthnRequest;
use crate::saml::response::response;
use crate::saml::{sso, time};
use crate::steps::common::{Placement, Steps, World};
use crate::target_file::Identity;
use crate::xml::{Document, NodeId, Signer};

pub(super) fn steps(steps: &mut Steps<SpWorld>) {
    steps
        .given(
            "a login started at the SP",
            "A new browser starts a login, and the IdP drafts a response that the SP accepts. \
             For an SP that sends no requests, the response is unsolicited.",
        )
        .does(Effect::StartsLogin)
        .varies(LOGIN)
        .run_async(async |w, ()| w.start(None).await);
    steps
        .given("a request from the SP", "The same, but skips an SP that sends no requests.")
        .does(Effect::StartsLogin)
        .varies(LOGIN)
        .fixes(Dimension::Start)
        .run_async(async |w, ()| w.start(None).await.and_then(|()| w.request().map(drop)));
    steps
        .given("a login started at the IdP", "An unsolicited response. Skips an SP that refuses those.")
        .varies(LOGIN)
        .fixes(Dimension::Start)
        .run_async(async |w, ()| w.start_at_idp().await);
    steps
        .given("an unsolicited response", "The same, whether or not the SP takes them.")
        .run(|w, ()| w.answer(None, None));
    steps
        .given(
            "the SP takes a signature on {placement}",
            "Starts from that placement, or from both signatures if the SP demands both. Skips if it takes neither.",
        )
        .varies(&[])
        .not_on(&[Branch::SignedAssertion, Branch::SignedResponse])
        .run(|w, placement: Placement| w.choose_placement(&[placement, Placement::Both]));
    steps
        .given("the SP takes a signature on {placement} alone", "Starts from that placement, or skips.")
        .varies(&[])
        .fixes(Dimension::Signature)
        .run(|w, placement: Placement| w.choose_placement(&[placement]));
    steps
        .given("the SP has sent a request", "Skips if the response is unsolicited.")
        .fixes(Dimension::Start)
        .run(|w, ()| w.request().map(drop));
    steps.given("the SP has not asked for signed assertions", "Skips if its metadata says WantAssertionsSigned.").run(
        |w, ()| {
            skip_unless(!w.fixture.target.entity.want_assertions_signed, "the SP's metadata says WantAssertionsSigned")
        },
    );
    steps.given("the SP has asked for no authentication context", "Skips if its request names one.").run(|w, ()| {
        let is_open = w.asked().context_classes.is_empty() && w.target().file.expect.context.is_none();
        skip_unless(is_open, "the SP asks for an authentication context")
    });
    steps
        .given("a new user named {string}", "Skips if the target file fixes the users or the form of their names.")
        .run(|w, text: String| w.require_free_names().map(|()| w.user.rename(&text)));
    steps
        .given(
            "the SP accepts such a response",
            "Plays the steps so far in another browser, and skips if the SP refuses the result.",
        )
        .run_async(async |w, ()| w.rehearse().await);
    steps
        .given("the user has logged in with it", "Signs and sends the response, which has to work.")
        .does(Effect::ChangesSession)
        .run_async(async |w, ()| w.log_in().await);
    steps
        .when("the IdP will sign {placement}", "Whether or not the SP takes that placement.")
        .fixes(Dimension::Signature)
        .run(|w, placement: Placement| w.place_signatures(placement));
    steps
        .when(
            "the IdP gives the NameID the format {string}",
            "A URI, its last part, or nothing for no Format. Skips if the SP has asked for another.",
        )
        .run(|w, text: String| w.change_format(&text));
    steps
        .when("another browser starts a login of its own", "The response stays the same.")
        .does(Effect::ChangesSession)
        .run_async(async |w, ()| w.fetch_request(None).await.map(drop));
    steps
        .when(
            "another browser starts a login, and takes the response into it",
            "The response gets that login's RelayState, and `{request}` is the ID of its request.",
        )
        .does(Effect::ChangesSession)
        .run_async(async |w, ()| {
            let request = w.fetch_request(None).await?;
            w.context.draft()?.wire.relay_state.clone_from(&request.relay_state);
            w.request = Some(request);
            Ok(())
        });
    steps
        .when(
            "the browser's cookies are put back as they were before the login",
            "Skips if that does not end the session.",
        )
        .run_async(async |w, ()| w.restore_cookies().await);
    steps.when("the IdP drafts another response to the same request", "With new IDs.").run(|w, ()| {
        let request = w.request.take();
        w.answer(request, None)
    });
}

impl Placement {
    /// The most common first.
    pub(crate) const ALL: [Self; 3] = [Self::Assertion, Self::Response, Self::Both];

    fn owners(self, document: &Document) -> Vec<NodeId> {
        let assertions = document.root().children(SAML, "Assertion").map(|assertion| assertion.id);
        match self {
            Self::Assertion => assertions.collect(),
            Self::Response => vec![document.root().id],
            Self::Both => assertions.chain([document.root().id]).collect(),
        }
    }
}

impl SpWorld {
    /// Starts a login, and drafts the response. `placement` defaults to one that the SP accepts.
    pub(crate) async fn start(&mut self, placement: Option<Placement>) -> Result<(), Stop> {
        if self.settings.unsolicited || self.fixture.target.file.login.idp_initiated {
            self.log_resident_in().await?;
            self.answer(None, placement)
        } else if self.settings.binding == Some(Binding::Paos) {
            self.start_as_client(placement).await
        } else {
            let request = self.fetch_request(None).await?;
            self.answer(Some(request), placement)
        }
    }

    /// Starts a login in a new browser, at `url` or else at `login.url`, and gives the SP's request.
    pub(super) async fn fetch_request(&mut self, url: Option<&Url>) -> Result<LoginRequest, Stop> {
        self.fetch_request_from(url.map_or(LoginStart::Usual, LoginStart::At)).await
    }

    pub(super) async fn fetch_request_from(&mut self, start: LoginStart<'_>) -> Result<LoginRequest, Stop> {
        self.open_new_browser().await?;
        let is_trial_in_session = self.settings.resident.is_some() && self.context.case.is_none();
        let mut request = match self.context.driver.start_login(&self.user.name, start).await {
            Err(cause @ (DriverError::NoRequest { .. } | DriverError::Step { .. } | DriverError::Login(_)))
                if is_trial_in_session =>
            {
                return Err(Stop::OffPath(cause.to_string()));
            }
            started => started?,
        };
        self.context.inbox = request.message.take();
        self.asked_at = self.context.inbox.as_ref().and_then(|own| time::parse(own.root().attribute("IssueInstant")?));
        self.fixture.first_request.get_or_init(|| request.content.clone());
        Ok(request)
    }

    /// Drafts the response to a request, or an unsolicited one.
    pub(super) fn answer(&mut self, request: Option<LoginRequest>, placement: Option<Placement>) -> Result<(), Stop> {
        (self.request, self.context.users) = (request, Some([self.user.name.clone(), self.victim.name.clone()]));
        let document = self.response_about(&self.user)?;
        let relay_state = match &self.request {
            Some(request) => request.relay_state.clone(),
            None => self.fixture.target.file.login.relay_state.clone(),
        };
        let mut wire = Wire::new(
            self.response_binding(),
            self.fixture.peer.site.url("/sso"),
            Url::parse(&self.consumer()?)?,
            relay_state,
        );
        if wire.binding == Binding::Artifact {
            // A case that asks for the Artifact binding itself was written for it.
            let is_fit = self.binding.is_some() || self.settings.intercepts_artifact;
            let case = if is_fit { None } else { self.context.case.as_deref() };
            let delivery = wire.artifact_delivery.insert(ArtifactDelivery::new(self.ours(), self.issuers_key()));
            (delivery.unfit, delivery.in_form) = (case.and_then(artifact::unfit), self.settings.artifact_in_form);
            if self.settings.intercepts_artifact {
                delivery.answer.key = None;
            }
        }
        if wire.binding == Binding::Paos {
            wire.envelope.headers = ecp::delivery_headers();
        }
        let placement = placement.or(self.settings.placement).or(self.fixture.placements().first().copied());
        let placement = *self.placement.insert(placement.unwrap_or(Placement::Both));
        let signed = placement.owners(&document);
        self.context.begin(Draft::new(document, wire, Signer::new(self.issuers_key().clone()), &signed)?);
        self.settings
            .encryption
            .or(self.fixture.demanded_encryption())
            .map_or(Ok(()), |algorithms| self.encrypt_with(algorithms))
    }

    /// A valid response with no signature.
    pub(super) fn response_about(&self, identity: &Identity) -> Result<Document, Stop> {
        let (target, now, asked) = (&self.fixture.target, clock::now(), self.wishes());
        let header = message::header(
            self.ours(),
            &self.consumer()?,
            self.request.as_ref().and_then(|request| request.id.as_deref()),
            now,
        );
        let assertion = identity.assertion(&target.file, self.sp(), &asked, now);
        let mut document = message::document(&response(&header, Status::SUCCESS, Some(&assertion)))?;
        self.fit_to_profile(&mut document, now);
        Ok(document)
    }

    pub(super) fn request(&self) -> Result<&LoginRequest, Stop> {
        self.request.as_ref().ok_or(Stop::skip("the SP sends no requests"))
    }

    /// The ACS. One that only the request names is used too, since the agent visits only the target's hosts.
    pub(super) fn consumer(&self) -> Result<String, Stop> {
        if let Some(acs) = &self.settings.acs {
            return Ok(acs.location.clone());
        }
        let (sp, asked, binding) = (self.sp(), self.asked(), self.response_binding());
        asked.check_acs_url().map_err(|cause| Stop::error(cause.to_string()))?;
        let registered = sso::consumer(sp, &asked, binding).map(|acs| acs.location.clone());
        let default = sp.default_consumer(binding).map(|acs| acs.location.clone());
        // The request's own URL is for the binding that it asks for.
        let is_asked_for = binding != Binding::Artifact && self.settings.binding != Some(Binding::Post);
        let named = if is_asked_for { asked.acs_url } else { None };
        registered
            .or(named)
            .or(default)
            .ok_or_else(|| Stop::error(format!("the SP's metadata has no ACS with the {binding} binding")))
    }

    fn response_binding(&self) -> Binding {
        self.binding.or(self.settings.binding).unwrap_or_else(|| sso::response_binding(self.sp(), &self.asked()))
    }

    pub(crate) async fn sign_and_send(&mut self) -> Result<(), Stop> {
        self.context.draft()?.sign()?;
        self.storage_before_login = self.context.driver.pages().map(|pages| pages.agent.storage.clone());
        self.context.send().await
    }

    /// Signs and sends the draft, and says whether that logged the user in.
    pub(super) async fn try_login(&mut self) -> Result<bool, Stop> {
        self.sign_and_send().await?;
        let reading = self.read_session().await?.reading;
        Ok(self.is_user(&reading))
    }

    pub(crate) async fn log_in(&mut self) -> Result<(), Stop> {
        if self.try_login().await? {
            return Ok(());
        }
        Err(Stop::error(format!("a valid response did not log the user in: {}", self.context.answer()?.describe())))
    }

    pub(super) fn asked(&self) -> AuthnRequest {
        self.request.as_ref().map(|request| request.content.clone()).unwrap_or_default()
    }

    async fn start_at_idp(&mut self) -> Result<(), Stop> {
        let mut plain = Self::new(&self.fixture, None);
        plain.answer(None, None)?;
        let accepted = self.probes().answer("takes unsolicited responses", plain.try_login()).await?;
        self.adopt(plain);
        skip_unless(accepted, "the SP refuses unsolicited responses, which the standard allows")?;
        self.open_new_browser().await?;
        self.answer(None, None)
    }

    fn choose_placement(&mut self, wanted: &[Placement]) -> Result<(), Stop> {
        let accepted = self.fixture.placements();
        let chosen = self.on_path(wanted).into_iter().find(|placement| accepted.contains(placement));
        let alone = if wanted.len() == 1 { " alone" } else { "" };
        let chosen =
            chosen.ok_or_else(|| Stop::skip(format!("the SP does not take a signature on {}{alone}", wanted[0])))?;
        self.place_signatures(chosen)?;
        self.context.draft()?.mark_accepted();
        Ok(())
    }

    pub(super) fn place_signatures(&mut self, placement: Placement) -> Result<(), Stop> {
        self.placement = Some(placement);
        let draft = self.context.draft()?.for_party(Party::Idp)?;
        draft.place_signatures(&placement.owners(&draft.document))
    }

    pub(super) fn require_free_names(&self) -> Result<(), Stop> {
        let (file, sample) = (&self.target().file, Identity::new(&self.target().file, self.sp(), None));
        skip_unless(file.profile.is_none(), "the profile fixes the form of users' names")?;
        let free = file.users.is_empty() && sample.name.ends_with("@example.org") && sample.shown_as == sample.name;
        skip_unless(free, "the target file fixes the users or the form of their names")
    }

    fn change_format(&mut self, short: &str) -> Result<(), Stop> {
        let target = &self.fixture.target;
        let format = if short.is_empty() { UNSPECIFIED } else { names::name_id_format(short).unwrap_or(short) };
        let listed = &target.entity.name_id_formats;
        let open = listed.is_empty() || listed.iter().any(|known| known == format || known == UNSPECIFIED);
        skip_unless(
            open && !target.file.identity.fixes_format(&self.asked()),
            "the SP has asked for another NameID format, or for only one",
        )?;
        let (draft, path) = (self.context.draft()?.for_party(Party::Idp)?, "Subject/NameID/@Format".parse()?);
        if short.is_empty() { draft.remove(&path) } else { draft.set(&path, format) }
    }

    async fn rehearse(&mut self) -> Result<(), Stop> {
        let mut rehearsal = self.rehearsal();
        rehearsal.user = Self::new(&self.fixture, None).user;
        for step in &self.context.done {
            Self::vocabulary().run(&mut rehearsal, step).await?;
        }
        let accepted = rehearsal.try_login().await;
        let answer = rehearsal.context.answer().map(|answer| answer.describe());
        self.adopt(rehearsal);
        if accepted? {
            return Ok(());
        }
        Err(Stop::skip(format!("the SP refuses such a response even when it is valid: {}", answer?)))
    }

    async fn restore_cookies(&mut self) -> Result<(), Stop> {
        if self.context.driver.pages().is_none() {
            self.context.driver.drop_session();
            return Ok(());
        }
        let before = self.storage_before_login.clone().ok_or(Stop::error("the user has not logged in yet"))?;
        self.context.driver.pages().into_iter().for_each(|pages| pages.agent.storage = before.clone());
        let goes_on = self.session_goes_on().await?;
        // Looking at the session page may have started another login.
        self.context.driver.pages().into_iter().for_each(|pages| pages.agent.storage = before.clone());
        skip_unless(
            !goes_on,
            "the SP keeps one session cookie across a login, so a replay in the same browser cannot be seen",
        )
    }
}
