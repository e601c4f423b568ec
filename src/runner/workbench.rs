//! An SP that has passed the opening controls, for a caller that makes its cases up as it goes.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use tokio::sync::Semaphore;

use super::attempt::attempt;
use super::controls::{ControlFailure, Controls};
use super::schedule::Options;
use super::sp_controls::SpControls;
use crate::outcome::{Branch, Case, CaseResult};
use crate::steps::Paths;

/// Between control logins at a target that is recovering.
const PAUSE: Duration = Duration::from_millis(250);

pub(crate) struct Workbench {
    controls: SpControls,
    jobs: Semaphore,
    /// Since the last control login. The next process cannot vouch for the refusals of the last.
    has_ended_harness: AtomicBool,
}

impl Workbench {
    pub(super) fn new(controls: SpControls, options: &Options) -> Self {
        Self { jobs: Semaphore::new(options.jobs_for(&controls)), controls, has_ended_harness: AtomicBool::new(false) }
    }

    /// The branches that the SP may have.
    pub(crate) fn branches(&self) -> Vec<Branch> {
        self.controls.world(None).branches()
    }

    /// Runs a case once. Its result is not confirmed.
    pub(crate) async fn attempt(&self, case: Arc<Case>) -> Result<CaseResult, ControlFailure> {
        let _turn = self.jobs.acquire().await.map_err(ControlFailure::new)?;
        let running = tokio::spawn(attempt(self.controls.world(Some(case.clone())), case));
        let attempt = running.await.map_err(ControlFailure::new)?;
        self.has_ended_harness.fetch_or(attempt.trail.has_ended_harness, Ordering::Relaxed);
        Ok(attempt.result)
    }

    /// Waits until a valid login works, and says whether the refusals since the last one count.
    pub(crate) async fn control_login(&self) -> Result<bool, ControlFailure> {
        let (start, fixture) = (Instant::now(), self.controls.fixture());
        let mut is_steady = !self.has_ended_harness.swap(false, Ordering::Relaxed);
        while let Err(failure) = self.controls.control_login().await {
            fixture.probes.doubt();
            if start.elapsed() >= fixture.target.file.recovery() {
                return Err(failure.after(fixture.target.file.recovery()));
            }
            is_steady = false;
            tokio::time::sleep(PAUSE).await;
        }
        fixture.probes.vouch();
        Ok(is_steady)
    }
}
