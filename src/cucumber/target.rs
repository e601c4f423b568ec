//! A target that stays up for all scenarios, and one scenario's case at it.

use std::sync::{Arc, Mutex};

use gherkin::{Feature, Rule};

use crate::api::{Target, Worker};
use crate::base::source::Source;
use crate::base::{Diagnostic, Error, ErrorKind, lock};
use crate::outcome::Case;
use crate::runner::paced::{self, Caller, PacedCase};
use crate::runner::{self, Product};
use crate::saml::metadata::Role;
use crate::{catalogue, steps, suite};

/// A target that has passed the opening controls, with our side running. Its clones are the same target.
#[derive(Debug, Clone)]
pub struct RunningTarget {
    role: Role,
    caller: Caller,
    worker: Arc<Mutex<Option<Supervisor>>>,
}

/// Keeps the target up, and says in the end whether it was brought up and down in order.
type Supervisor = Worker<Result<(), Error>>;

/// Our steps of one scenario.
#[derive(Debug, Default)]
pub(super) enum Scenario {
    #[default]
    WithoutTarget,
    Unreadable(Diagnostic),
    /// It takes its turn at the target only at the first of our steps.
    Waiting(Caller, Box<Case>),
    Running(Box<PacedCase>),
}

impl RunningTarget {
    /// Starts our side and any container, and logs in as `samlspec check` does. Of the built-in products it takes the SP,
    /// unless the defects are the IdP's.
    pub async fn start(target: impl Into<Target>) -> Result<Self, Error> {
        let product = target.into().0.products(None).map_err(Error::of_setup)?.swap_remove(0);
        let (role, (desk, caller, opened)) = (product.role(), paced::desk());
        let worker = Worker::start(move |interrupt| {
            let runtime = tokio::runtime::Runtime::new().map_err(Error::of_setup)?;
            let _model = match &product {
                Product::Configured(file) => suite::start_model(&runtime, file).map_err(Error::of_setup)?,
                Product::BuiltIn(..) => None,
            };
            let run = runtime.block_on(runner::attend(product, desk, interrupt));
            run.target.error.map_or(Ok(()), |cause| Err(Error::new(ErrorKind::Target, cause)))
        })?;
        let target = Self { role, caller, worker: Arc::new(Mutex::new(Some(worker))) };
        if opened.await.is_err() {
            target.stop().await?;
        }
        Ok(target)
    }

    /// Runs the target file's teardown hooks, and removes its container. Dropping the last clone starts that too, but
    /// does not wait for it.
    pub async fn stop(&self) -> Result<(), Error> {
        self.caller.close();
        let Some(worker) = lock(&self.worker).take() else { return Ok(()) };
        worker.outcome().await
    }

    /// The scenario without the steps that are not ours.
    pub(super) fn scenario(&self, feature: &Feature, rule: Option<&Rule>, scenario: &gherkin::Scenario) -> Scenario {
        let mut scenario = catalogue::in_context(feature, rule, scenario);
        scenario.steps.retain(|step| super::OF_CASES.is_match(&step.value));
        let source = feature.path.as_deref().and_then(|path| Source::read(path).ok()).unwrap_or_default();
        match steps::read_scenario(&scenario, self.role, &source) {
            Ok(case) => Scenario::Waiting(self.caller.clone(), Box::new(case)),
            Err(cause) => Scenario::Unreadable(cause),
        }
    }
}

impl Scenario {
    pub(super) async fn step(&mut self) -> Result<(), String> {
        let mut case = match std::mem::take(self) {
            Self::WithoutTarget => {
                return Err("this step needs a target: call `Saml::begin` in a `before` hook".to_owned());
            }
            Self::Unreadable(cause) => return Err(cause.to_string()),
            Self::Waiting(caller, case) => Box::new(caller.begin(*case)),
            Self::Running(case) => case,
        };
        let outcome = case.step().await;
        *self = Self::Running(case);
        outcome
    }

    pub(super) fn state(&self) -> Option<&paced::State> {
        if let Self::Running(case) = self { Some(&case.state) } else { None }
    }
}
