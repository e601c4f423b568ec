//! The controls, and what they learn about the SP.

use std::sync::Arc;
use std::time::Duration;

use super::controls::{ControlFailure, Controls, Retries};
use crate::agent::{Exchange, Navigation, trail, without_query};
use crate::base::lock;
use crate::compose::keys_of;
use crate::driver::diagnosis::{self, Hop, RefusedLogin};
use crate::driver::{Answer, DriverError, SessionView, TargetSite};
use crate::outcome::{Case, Stop};
use crate::steps::{Algorithms, Fixture, Paths, Placement, SpFixture, SpWorld, World};
use crate::target_file::Reading;

/// The pauses before retrying an SP that has accepted no valid response at all.
const RETRY_PAUSES: [Duration; 2] = [Duration::ZERO, Duration::from_secs(4)];
/// How often the session page is opened until successive new browsers all get the same page.
const MAX_LOOKS: usize = 30;

pub(super) struct SpControls {
    fixture: Arc<SpFixture>,
    /// A library has none.
    site: Option<Arc<TargetSite>>,
}

impl std::ops::Deref for SpControls {
    type Target = SpFixture;

    fn deref(&self) -> &SpFixture {
        &self.fixture
    }
}

/// A valid response that logged nobody in.
struct Refusal {
    hop: Hop,
    seen: String,
    /// Absent if the SP has simply refused the response.
    advice: Option<String>,
    exchanges: Vec<Exchange>,
    answer: Answer,
    session_page: Navigation,
}

impl SpControls {
    /// Runs the opening controls.
    pub(super) async fn open(fixture: SpFixture, site: Option<Arc<TargetSite>>) -> Result<Self, ControlFailure> {
        let fixture = Arc::new(fixture);
        let (mut world, controls) = (SpWorld::new(&fixture, None), Self { fixture, site });
        let outcome = match controls.site {
            Some(_) => controls.opening_controls(&mut world).await,
            None => Box::pin(controls.open_library(&mut world)).await,
        };
        outcome.map(|()| controls).map_err(|stop| ControlFailure::of(&stop, &mut world.context))
    }

    fn site(&self) -> Result<&TargetSite, DriverError> {
        self.site.as_deref().ok_or(DriverError::NoSessionPage)
    }

    /// Records that the probe's login has worked.
    pub(super) fn learn_placement(&self, probe: &SpWorld, placement: Placement) {
        self.accept(placement);
        if self.placements()[0] == placement {
            *lock(&self.usual_path) = probe.path_taken();
        }
    }

    async fn opening_controls(&self, world: &mut SpWorld) -> Result<(), Stop> {
        let anonymous = self.look_as_new_browser(world).await?;
        lock(&self.site()?.calibration).learn_anonymous(std::slice::from_ref(&anonymous));
        let encryptions = self.encryptions();
        let mut refusals = Vec::new();
        for encryption in &encryptions {
            let refused = self.try_placements(world, *encryption, &Placement::ALL, &anonymous).await?;
            if encryption.is_none() {
                refusals = refused;
            }
            if !self.placements().is_empty() {
                break;
            }
        }
        for pause in RETRY_PAUSES {
            for encryption in encryptions.iter().take(2) {
                if self.placements().is_empty() {
                    tokio::time::sleep(self.target.file.wait.map_or(pause, |wait| pause.min(wait.0)) / 2).await;
                    self.try_placements(world, *encryption, &[Placement::Both], &anonymous).await?;
                    if !self.placements().is_empty() {
                        self.probes.note_unsteady();
                    }
                }
            }
        }
        // The attempt that got furthest says most. Among equals that is the last, with both signatures.
        let furthest = refusals.into_iter().max_by_key(|refusal| refusal.hop);
        if let Some(refusal) = furthest.filter(|_| self.placements().is_empty()) {
            let advice = match &refusal.advice {
                Some(advice) => advice.clone(),
                None => diagnosis::of_refused_response(&refusal.answer, self.tells_keys_apart(world, &refusal).await?),
            };
            let (diagnosis, exchanges) = (format!("{}\n{advice}", refusal.seen), refusal.exchanges);
            let tried = if encryptions.len() > 1 { ", encrypted or not" } else { "" };
            *world.context.driver.log() = exchanges;
            return Err(Stop::error(format!(
                "a valid response logged nobody in, with the signature on the assertion, the Response or both{tried}.\n{diagnosis}"
            )));
        }
        let anonymous = self.calibrate(world, vec![anonymous]).await?;
        self.confirm_refusals(world, &anonymous, self.probes.repetitions() - 1).await.map(drop)
    }

    /// Whether the SP refuses a stranger's signature in another way than ours, and so has our key.
    async fn tells_keys_apart(&self, world: &SpWorld, refusal: &Refusal) -> Result<bool, Stop> {
        *lock(&self.encryption) = None;
        let mut probe = world.rehearsal();
        probe.start(Some(Placement::Both)).await?;
        probe.context.draft()?.take_key(&self.peer.keys.untrusted)?;
        probe.sign_and_send().await?;
        let session_page = probe.read_session().await?.page.map(|page| page.fingerprint());
        let fingerprint = |answer: &Answer| answer.navigation().map(Navigation::fingerprint);
        Ok(fingerprint(probe.context.answer()?) != fingerprint(&refusal.answer)
            || session_page != Some(refusal.session_page.fingerprint()))
    }

    /// No encryption, and then each that the SP might demand.
    pub(super) fn encryptions(&self) -> Vec<Option<Algorithms>> {
        let common = if keys_of(&self.target.entity).is_ok() { &Algorithms::COMMON[..] } else { &[] };
        [None].into_iter().chain(common.iter().copied().map(Some)).collect()
    }

    /// Retries what was refused, since cases are skipped for it. Returns whether any is accepted after all.
    async fn confirm_refusals(&self, world: &mut SpWorld, anonymous: &Navigation, rounds: usize) -> Result<bool, Stop> {
        let learnt = (self.demanded_encryption(), self.placements());
        for _ in 0..rounds {
            if let Some(encryption) = self.demanded_encryption() {
                let accepted = self.placements();
                if self.try_placements(world, None, &accepted, anonymous).await?.len() == accepted.len() {
                    *lock(&self.encryption) = Some(encryption);
                }
            }
            let refused: Vec<_> = Placement::ALL.into_iter().filter(|own| !self.placements().contains(own)).collect();
            self.try_placements(world, self.demanded_encryption(), &refused, anonymous).await?;
        }
        let has_changed = learnt != (self.demanded_encryption(), self.placements());
        if has_changed {
            self.probes.note_unsteady();
        }
        Ok(has_changed)
    }

    /// Records the signature placements that the SP accepts with this encryption, and returns the refusals.
    async fn try_placements(
        &self,
        world: &mut SpWorld,
        encryption: Option<Algorithms>,
        placements: &[Placement],
        anonymous: &Navigation,
    ) -> Result<Vec<Refusal>, Stop> {
        *lock(&self.encryption) = encryption;
        let mut refusals = Vec::new();
        for placement in placements {
            let mut retries = Retries::new(&self.target.file);
            let (outcome, trail) = loop {
                let mut probe = world.rehearsal();
                // The first session may show late, and no answer is known yet that would say so.
                probe.context.is_patient = self.placements().is_empty() && encryption.is_none();
                let (outcome, trail) = trail::record(self.probe(&mut probe, *placement, anonymous)).await;
                if outcome.is_ok() || !retries.again().await {
                    world.adopt(probe);
                    break (outcome?, trail);
                }
            };
            if retries.count > 0 {
                self.probes.note_unsteady();
            }
            match outcome {
                Some(refusal) => refusals.push(refusal),
                None => lock(&self.probes.logins).push(trail),
            }
        }
        Ok(refusals)
    }

    async fn probe(
        &self,
        probe: &mut SpWorld,
        placement: Placement,
        anonymous: &Navigation,
    ) -> Result<Option<Refusal>, Stop> {
        probe.start(Some(placement)).await?;
        let consumer_hop = probe.context.driver.log().len();
        probe.sign_and_send().await?;
        let session_hop = probe.context.driver.log().len();
        let SessionView { reading, page, .. } = probe.read_session().await?;
        let navigation = page.ok_or(DriverError::NoSessionPage)?;
        if let (Some(profile), Reading::Named(name)) = (&self.target.file.profile, &reading) {
            profile.learn(&mut probe.user, name);
        }
        match reading {
            Reading::Nobody => {
                let mut answer = probe.context.answer()?.describe();
                let by_artifact = probe.context.draft()?.wire.artifact_delivery.is_some();
                if by_artifact && probe.context.artifact_calls().is_empty() {
                    let url = self.peer.site.url("/artifact");
                    answer +=
                        &format!("\nIt went by artifact, and no ArtifactResolve came to {url}: can the SP reach that?");
                }
                let attempt = RefusedLogin {
                    runs_scripts: probe.context.agent()?.runs_scripts(),
                    file: &self.target.file,
                    answer: probe.context.answer()?,
                    session: self.site()?.session()?,
                    reading: &navigation,
                    user: &probe.user,
                };
                let ((hop, advice), token) = (attempt.diagnose(), attempt.dropped_token());
                token
                    .into_iter()
                    .try_for_each(|token| probe.context.agent().map(|agent| agent.conceal(&token.value)))?;
                let mut exchanges = probe.context.driver.log().clone();
                if let Some(exchange) = exchanges.get_mut(if hop == Hop::Consumer { consumer_hop } else { session_hop })
                {
                    exchange.failed = true;
                }
                let seen = format!("After the response, {answer}\nThen the session page, {}", navigation.describe());
                let answer = probe.context.answer()?.clone();
                return Ok(Some(Refusal { hop, seen, advice, exchanges, answer, session_page: navigation }));
            }
            Reading::Named(name) if !probe.user.is_shown_by(&name) => {
                return Err(Stop::error(format!(
                    "we logged in as {:?}, but the session page shows {name:?}. If that is how the SP shows this user, \
                     say so with `identity.shown_as` or `identity.attribute`.",
                    probe.user.shown_as
                )));
            }
            _ => {}
        }
        lock(&self.site()?.calibration).learn(anonymous.page(), &navigation, &probe.user);
        lock(&self.site()?.login_hops).insert(probe.context.answer()?.navigation().map(Navigation::first_hop));
        self.learn_placement(probe, placement);
        Ok(None)
    }

    /// Learns the session page of a new browser, once several got the same. `seen` has any that were fetched earlier.
    async fn calibrate(&self, world: &mut SpWorld, mut seen: Vec<Navigation>) -> Result<Navigation, Stop> {
        for _ in 0..MAX_LOOKS {
            let navigation = self.look_as_new_browser(world).await?;
            let mut known = lock(&self.site()?.calibration).clone();
            known.learn_anonymous(&seen);
            let is_alike = seen.iter().all(|other| other.last_hop() == navigation.last_hop())
                && known.reads_as_anonymous(&navigation);
            if !is_alike && !seen.is_empty() {
                self.probes.note_unsteady();
                seen.clear();
            }
            seen.push(navigation.clone());
            if seen.len() >= if self.probes.is_unsteady() { self.probes.repetitions() } else { 2 } {
                lock(&self.site()?.calibration).learn_anonymous(&seen);
                return Ok(navigation);
            }
        }
        let url = without_query(&self.site()?.session()?.url);
        Err(Stop::error(format!("{url} does not read the same from one new browser to the next")))
    }

    async fn look_as_new_browser(&self, world: &mut SpWorld) -> Result<Navigation, Stop> {
        let (mut retries, earlier) = (Retries::new(&self.target.file), world.context.driver.log().len());
        loop {
            world.context.driver.log().truncate(earlier);
            let outcome = self.expect_nobody(world).await;
            if outcome.is_ok() && retries.count > 0 {
                self.probes.note_unsteady();
            }
            if outcome.is_ok() || !retries.again().await {
                return outcome;
            }
        }
    }

    async fn expect_nobody(&self, world: &mut SpWorld) -> Result<Navigation, Stop> {
        world.context.change_browser();
        let mut navigation = self.site()?.session()?.open(&self.target.file, world.context.agent()?).await?;
        if navigation.page().is_unavailable() {
            return Err(Stop::error(format!("the session page is not available: {}", navigation.describe())));
        }
        if lock(&self.site()?.calibration).differs_from_anonymous(&navigation) {
            navigation = world.context.agent()?.wait_on(&navigation).await?.unwrap_or(navigation);
        }
        let (mut calibration, url) = (lock(&self.site()?.calibration), without_query(&self.site()?.session()?.url));
        match self.site()?.session()?.read(&navigation, &[], &calibration) {
            Reading::Nobody => {}
            Reading::Named(name) if name.trim().is_empty() => calibration.blank_is_nobody = true,
            Reading::Named(name) => {
                return Err(Stop::error(format!(
                    "{url} shows the user {name:?} to a browser that has not logged in. If that name means nobody, set `session.nobody` to it."
                )));
            }
            Reading::Unnamed => {
                return Err(Stop::error(format!(
                    "{url} lets in a browser that has not logged in, so `session.bounce` cannot tell who has"
                )));
            }
        }
        Ok(navigation)
    }
}

impl Controls for SpControls {
    type World = SpWorld;

    fn world(&self, case: Option<Arc<Case>>) -> SpWorld {
        SpWorld::new(&self.fixture, case)
    }

    fn fixture(&self) -> &Fixture {
        &self.fixture
    }

    fn lanes(&self) -> usize {
        if self.target.file.users.is_empty() { usize::MAX } else { 1 }
    }

    fn notes(&self) -> Vec<String> {
        let placements: Vec<_> = self.placements().iter().map(ToString::to_string).collect();
        let login = match self.site {
            Some(_) => "a new browser has no session, and a valid login opens one for the right user",
            None => "the library, through a harness, accepts a valid response for the right user",
        };
        let mut notes = vec![login.to_owned(), format!("the SP takes a signature on: {}", placements.join("; "))];
        let spare =
            |number| format!("login step {number} is not needed to reach our IdP, so it is tried after the ACS");
        notes.extend(self.target.file.login.spare_steps().map(spare));
        if let Some(algorithms) = self.demanded_encryption() {
            notes.push(format!("the SP takes no plain assertion, so each is encrypted with {algorithms}"));
        }
        notes
    }

    async fn control_login(&self) -> Result<(), ControlFailure> {
        let mut world = self.world(None);
        let outcome = async {
            world.start(None).await?;
            world.log_in().await
        };
        outcome.await.map_err(|stop| ControlFailure::of(&stop, &mut world.context))
    }

    async fn learn_again(&self) -> Result<bool, ControlFailure> {
        let mut world = self.world(None);
        let outcome = async {
            if self.site.is_none() {
                let before = self.placements();
                return self.offer_placements(&mut world).await.map(|_| before != self.placements());
            }
            let before = lock(&self.site()?.calibration).clone();
            let anonymous = self.calibrate(&mut world, Vec::new()).await?;
            let has_changed = self.confirm_refusals(&mut world, &anonymous, self.probes.repetitions()).await?;
            Ok(has_changed || !before.reads_as_anonymous(&anonymous))
        };
        outcome.await.map_err(|stop| ControlFailure::of(&stop, &mut world.context))
    }
}
