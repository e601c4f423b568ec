//! What the steps work on: one world for each case, and one fixture for all the cases of a run.

use std::sync::{Arc, Mutex};

use super::context::CaseContext;
use super::probes::Probes;
use super::variables::Variable;
use super::vocabulary::Vocabulary;
use crate::base::lock;
use crate::driver::{Driver, Target, TargetSite};
use crate::net::Keys;
use crate::outcome::{Case, ProtocolPath, Stop, skip_unless};
use crate::packs::Policy;
use crate::peer::TestPeer;
use crate::saml::metadata::Entity;

/// The running target and our test peer.
pub(crate) struct Fixture {
    pub(crate) target: Arc<Target>,
    pub(crate) peer: Arc<TestPeer>,
    pub(crate) policy: Policy,
    pub(crate) probes: Arc<Probes>,
    /// The path of the controls' valid logins.
    pub(crate) usual_path: Mutex<ProtocolPath>,
    /// Makes a driver with no cookies.
    pub(crate) new_driver: Box<dyn Fn() -> Box<dyn Driver> + Send + Sync>,
}

impl Fixture {
    /// For a target that is reached through its pages.
    pub(crate) fn on_site(site: &Arc<TargetSite>, policy: Policy) -> Self {
        let (own, probes) = (site.clone(), Arc::new(Probes::new(site.steadiness.clone())));
        Self {
            target: site.connection.target.clone(),
            peer: site.peer.clone(),
            policy,
            probes,
            usual_path: Mutex::default(),
            new_driver: Box::new(move || Box::new(own.driver())),
        }
    }

    /// For a library, which each of `new_driver`'s drivers reaches.
    pub(crate) fn without_pages<D: Driver + 'static>(
        target: Target,
        peer: Arc<TestPeer>,
        policy: Policy,
        new_driver: impl Fn() -> D + Send + Sync + 'static,
    ) -> Self {
        let new_driver = Box::new(move || Box::new(new_driver()) as Box<dyn Driver>);
        let (probes, usual_path) = Default::default();
        Self { target: Arc::new(target), peer, policy, probes, usual_path, new_driver }
    }

    pub(crate) fn usual_path(&self) -> ProtocolPath {
        lock(&self.usual_path).clone()
    }
}

/// One case's state, and the steps that work on it.
pub(crate) trait World: Sized + Send + 'static {
    const VARIABLES: &'static [Variable<Self>];

    fn vocabulary() -> &'static Vocabulary<Self>;
    fn context(&mut self) -> &mut CaseContext;
    /// Our mock's keys.
    fn keys(&self) -> &Keys;
    fn fixture(&self) -> &Fixture;

    fn target(&self) -> &Target {
        &self.fixture().target
    }

    /// The entity that our mock plays.
    fn ours(&self) -> &Entity;

    fn peer(&self) -> &Arc<TestPeer> {
        &self.fixture().peer
    }

    fn probes(&self) -> Arc<Probes> {
        self.fixture().probes.clone()
    }

    /// Skips a case that does not apply to this target, whatever its steps are.
    fn require_applicable(&self, _case: &Case) -> Result<(), Stop> {
        Ok(())
    }

    /// Waits until the case can run without disturbing another.
    fn wait_for_turn(&mut self, _case: &Case) -> impl Future<Output = ()> + Send {
        std::future::ready(())
    }

    /// Goes on in a new browser, as the case's path has it.
    fn open_new_browser(&mut self) -> impl Future<Output = Result<(), Stop>> + Send {
        self.context().change_browser();
        std::future::ready(Ok(()))
    }

    /// Called when a step has sent the draft.
    fn after_delivery(&mut self) -> Result<(), Stop> {
        Ok(())
    }

    /// A new world for the same case, with its own browser, in which to try something first.
    fn rehearsal(&self) -> Self;

    /// Keeps a rehearsal's exchanges as evidence.
    fn adopt(&mut self, mut rehearsal: Self) {
        let (context, other) = (self.context(), rehearsal.context());
        context.driver.log().extend(other.exchanges());
        context.rests_on_refusal |= other.rests_on_refusal;
    }

    /// Skips a case that needs the target itself to call our mock, if it cannot.
    fn require_reachable_mock(&self) -> Result<(), Stop> {
        skip_unless(
            self.target().file.container.is_none() || !self.peer().site.is_loopback(),
            "the container cannot reach our mock on loopback; \
             set `mock.listen` to 0.0.0.0:PORT and `mock.base_url` to http://host.docker.internal:PORT",
        )
    }
}
