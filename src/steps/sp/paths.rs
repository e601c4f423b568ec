//! The paths that a response can take through an SP.

use std::collections::BTreeSet;

use futures::future::BoxFuture;

use super::encryption::Algorithms;
use super::{SpWorld, artifact};
use crate::outcome::{Branch, Dimension, Effect, Impact, ProtocolPath, Stop};
use crate::saml::binding::Binding;
use crate::saml::metadata::Endpoint;
use crate::steps::common::{Paths, Placement, World, logout};
use crate::target_file::Identity;

/// The dimensions in which a login can vary.
pub(super) const LOGIN: &[Dimension] = &[
    Dimension::Start,
    Dimension::Encryption,
    Dimension::Signature,
    Dimension::Binding,
    Dimension::Acs,
    Dimension::Session,
];

const PLACEMENTS: [(Branch, Placement); 3] = [
    (Branch::SignedAssertion, Placement::Assertion),
    (Branch::SignedResponse, Placement::Response),
    (Branch::SignedBoth, Placement::Both),
];
const BINDINGS: [(Branch, Binding); 3] =
    [(Branch::Post, Binding::Post), (Branch::Artifact, Binding::Artifact), (Branch::Ecp, Binding::Paos)];

/// What a path changes in a login. The default changes nothing.
#[derive(Debug, Clone, Default)]
pub(super) struct PathSettings {
    pub(super) unsolicited: bool,
    pub(super) encryption: Option<Algorithms>,
    pub(super) placement: Option<Placement>,
    pub(super) binding: Option<Binding>,
    pub(super) acs: Option<Endpoint>,
    pub(super) artifact_in_form: bool,
    /// The attacker answers the call for the artifact, and so cannot sign the ArtifactResponse.
    pub(super) intercepts_artifact: bool,
    /// Who is logged in before each login starts.
    pub(super) resident: Option<Identity>,
}

impl Paths for SpWorld {
    fn branches(&self) -> Vec<Branch> {
        let (target, usual, accepted) = (self.target(), self.fixture.usual_path(), self.fixture.placements());
        let mut branches = vec![Branch::Unsolicited, Branch::Encrypted];
        branches.extend(BINDINGS.iter().filter(|(_, by)| !self.consumers(*by).is_empty()).map(|(branch, _)| branch));
        branches.retain(|branch| !usual.has(*branch));
        // The usual placement is a further one for a case that starts from another.
        branches.extend(PLACEMENTS.iter().filter(|(_, own)| accepted.contains(own)).map(|(branch, _)| branch));
        for (branch, binding) in BINDINGS {
            let default = target.entity.default_consumer(binding);
            let consumers = self.consumers(binding);
            let is_further = |acs: &&&Endpoint| consumers.len() > 1 && (usual.has(branch) || Some(**acs) != default);
            branches.extend(consumers.iter().filter(is_further).filter_map(|acs| acs.index).map(Branch::Acs));
        }
        if target.file.library.is_none() {
            branches.push(Branch::InSession);
            branches.extend(logout::branches(self));
        }
        branches
    }

    fn trial_on(&self, path: ProtocolPath) -> Self {
        let mut trial = Self::new(&self.fixture, None);
        trial.context.path = path;
        trial
    }

    async fn enter_path(&mut self) -> Result<(), Stop> {
        let path = self.context.path.clone();
        self.settings = self.settings_for(&path).await?;
        // An SP may tie a request to the ACS that it names, or send none from a browser that has a session.
        if !self.settings.unsolicited && (self.settings.acs.is_some() || self.settings.resident.is_some()) {
            let mut trial = self.trial_on(path.clone());
            trial.settings = self.settings.clone();
            let question = format!("takes an answer to its request on the path {path}");
            self.settings.unsolicited = !self.logs_in(trial, &question).await?;
        }
        let case = self.context.case.as_ref().filter(|case| artifact::unfit(case).is_some());
        match case.map(|case| case.impact) {
            _ if self.settings.binding != Some(Binding::Artifact) => Ok(()),
            Some(Impact::Takeover) => self.intercept_artifact(path).await,
            Some(_) => Err(off_path("the case is about a response that passes through the browser")),
            None => Ok(()),
        }
    }

    fn path_taken(&self) -> ProtocolPath {
        let Some(draft) = &self.context.draft else { return ProtocolPath::default() };
        if let Some(branch) = logout::branch_of(draft) {
            return ProtocolPath::from_iter([branch]);
        }
        let is_reached = |acs: &&Endpoint| acs.location.parse().as_ref() == Ok(&draft.wire.to);
        let consumers = self.consumers(draft.wire.binding);
        let acs = if consumers.len() > 1 { consumers.into_iter().find(is_reached) } else { None };
        let branches = [
            self.request.is_none().then_some(Branch::Unsolicited),
            draft.encryption.method.is_some().then_some(Branch::Encrypted),
            PLACEMENTS.iter().find(|(_, own)| Some(*own) == self.placement).map(|(branch, _)| *branch),
            BINDINGS.iter().find(|(_, own)| *own == draft.wire.binding).map(|(branch, _)| *branch),
            acs.and_then(|acs| acs.index).map(Branch::Acs),
            self.settings.resident.as_ref().map(|_| Branch::InSession),
        ];
        branches.into_iter().flatten().collect()
    }

    async fn accepts_draft(&mut self) -> Result<bool, Stop> {
        // The step that drafts a LogoutRequest has shown that it works.
        if logout::branch_of(self.context.draft()?).is_some() { Ok(true) } else { self.try_login().await }
    }
}

impl SpWorld {
    /// Those of a step's placements that the case's path leaves.
    pub(super) fn on_path(&self, placements: &[Placement]) -> Vec<Placement> {
        let wanted = self.context.path.choose(&PLACEMENTS);
        placements.iter().copied().filter(|own| wanted.is_none_or(|wanted| wanted == *own)).collect()
    }

    /// The SP's ACSs with this binding, each location once. A harness gets responses only by POST.
    fn consumers(&self, binding: Binding) -> Vec<&Endpoint> {
        let (all, mut locations) = (self.target().entity.assertion_consumers.iter(), BTreeSet::new());
        let is_reached = binding == Binding::Post || self.target().file.library.is_none();
        all.filter(|acs| is_reached && acs.binding == binding && locations.insert(&acs.location)).collect()
    }

    async fn settings_for(&mut self, path: &ProtocolPath) -> Result<PathSettings, Stop> {
        let mut settings = PathSettings {
            unsolicited: path.has(Branch::Unsolicited),
            placement: path.choose(&PLACEMENTS),
            binding: path.choose(&BINDINGS),
            ..PathSettings::default()
        };
        for branch in path.branches() {
            match branch {
                Branch::Acs(index) => {
                    let mut all = BINDINGS.iter().flat_map(|(_, binding)| self.consumers(*binding));
                    let acs = all.find(|acs| acs.index == Some(index)).ok_or(off_path("the SP has no such ACS"))?;
                    (settings.binding, settings.acs) = (Some(acs.binding), Some(acs.clone()));
                }
                Branch::Encrypted => {
                    let placements = settings.placement.map_or(self.fixture.placements(), |own| vec![own]);
                    let taken = self.find_encryption(None, &placements).await?;
                    let (algorithms, placement) = taken.ok_or(off_path("the SP takes no encrypted assertion"))?;
                    (settings.encryption, settings.placement) = (Some(algorithms), Some(placement));
                }
                Branch::InSession => settings.resident = Some(self.resident()?),
                _ => {}
            }
        }
        if settings.binding == Some(Binding::Artifact) {
            settings.artifact_in_form =
                self.artifact_needs_form().await?.ok_or(off_path("the SP takes no artifact"))?;
        }
        Ok(settings)
    }

    /// A user whom the SP admits, and whom the case's message does not name.
    fn resident(&self) -> Result<Identity, Stop> {
        let (file, entity) = (&self.target().file, &self.target().entity);
        let names_victim = self.context.case.as_ref().is_some_and(|case| case.does(Effect::NamesVictim));
        if file.session.as_ref().is_none_or(|session| session.bounce) {
            return Err(off_path("the session page does not say whose session it is"));
        }
        match file.users.len() {
            2 if !names_victim => Ok(self.victim.clone()),
            1 | 2 => Err(off_path("[[users]] has no further user who could have a session")),
            _ => Ok(Identity::new(file, entity, file.users.get(2))),
        }
    }

    /// A forgery reaches the SP by artifact only if an attacker on the back channel can answer in the IdP's place.
    async fn intercept_artifact(&mut self, path: ProtocolPath) -> Result<(), Stop> {
        let question = format!("takes an unsigned ArtifactResponse on the path {path}");
        let mut trial = self.trial_on(path);
        trial.settings = PathSettings { intercepts_artifact: true, ..self.settings.clone() };
        if self.peer().site.0.scheme() != "http" || !self.logs_in(trial, &question).await? {
            return Err(off_path("the back channel is authenticated, so no attacker has the response in hand"));
        }
        self.settings.intercepts_artifact = true;
        Ok(())
    }

    /// Whether a valid login works in the trial's settings.
    async fn logs_in(&mut self, mut trial: Self, question: &str) -> Result<bool, Stop> {
        let login = async {
            match trial.start(None).await {
                Ok(()) => trial.try_login().await,
                Err(Stop::OffPath(_) | Stop::Absent(_)) => Ok(false),
                Err(stop) => Err(stop),
            }
        };
        self.probes().answer(question, login).await
    }

    /// On the path `in-session`, gives the browser the session of somebody else.
    pub(super) fn log_resident_in(&mut self) -> BoxFuture<'_, Result<(), Stop>> {
        Box::pin(async move {
            let Some(resident) = self.settings.resident.clone() else { return Ok(()) };
            let mut earlier = Self::new(&self.fixture, None);
            earlier.user = resident;
            let mut outcome = earlier.start(None).await;
            if outcome.is_ok() {
                outcome = earlier.log_in().await;
            }
            self.context.agent()?.storage = earlier.context.storage()?;
            self.adopt(earlier);
            outcome
        })
    }
}

fn off_path(reason: &str) -> Stop {
    Stop::OffPath(reason.to_owned())
}
