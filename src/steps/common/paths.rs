//! Putting a case on a further path, once the target has accepted a valid message there.

use super::world::World;
use crate::outcome::{Branch, Case, Effect, ProtocolPath, Step, Stop};

/// What a role has to offer for its cases to run on further paths.
pub(crate) trait Paths: World {
    /// The branches that the target may have, by its metadata and the controls.
    fn branches(&self) -> Vec<Branch>;

    /// A world with no case, in which to try a valid message on this path.
    fn trial_on(&self, path: ProtocolPath) -> Self;

    /// Finds out what the steps need in order to take the context's path.
    fn enter_path(&mut self) -> impl Future<Output = Result<(), Stop>> + Send;

    /// The path of the message that was drafted last.
    fn path_taken(&self) -> ProtocolPath;

    /// Sends the draft as it is, and says whether the target acts on it.
    fn accepts_draft(&mut self) -> impl Future<Output = Result<bool, Stop>> + Send;
}

/// Ends the case unless its path differs from the plain case's, and the target accepts the case's valid message there.
pub(crate) async fn confirm_path<W: Paths>(world: &mut W, case: &Case) -> Result<(), Stop> {
    if case.path.is_empty() || case.path.has(Branch::OtherResponses) {
        return Ok(());
    }
    let texts: Vec<_> = setup_of(case).iter().map(|step| &*step.text).collect();
    let question = format!("takes the path {} after {texts:?}", case.path);
    let mut trial = world.trial_on(case.path.clone());
    match world.probes().answer(&question, takes_valid_message(&mut trial, case)).await {
        Ok(true) => Box::pin(world.enter_path()).await,
        outcome => {
            world.adopt(trial);
            let reason = "the target takes no valid message on this path, or the plain case already takes it";
            outcome.and(Err(Stop::OffPath(reason.to_owned())))
        }
    }
}

/// Sends the message that the case changes, unless its path is the plain case's. Says whether the target acts on it.
pub(crate) async fn takes_valid_message<W: Paths>(trial: &mut W, case: &Case) -> Result<bool, Stop> {
    let (setup, mut plain) = (setup_of(case), trial.trial_on(ProtocolPath::default()));
    // A plain case that is skipped may still apply on this path.
    let usual = if draft(&mut plain, &setup).await? { plain.path_taken() } else { ProtocolPath::default() };
    let is_further = case.path.branches().all(|branch| !usual.has(branch));
    Ok(is_further
        && draft(trial, &setup).await?
        && trial.path_taken().includes(&case.path)
        && applies(trial.accepts_draft().await)?.unwrap_or(false))
}

/// The steps that draft the case's valid message.
fn setup_of(case: &Case) -> Vec<&Step> {
    let is_before_sending = |step: &&Step| !step.does(Effect::Delivers) && !step.does(Effect::ChangesSession);
    case.steps.iter().take_while(is_before_sending).filter(|step| step.traits.paths.drafts).collect()
}

/// Whether these steps lead to a draft.
async fn draft<W: Paths>(world: &mut W, steps: &[&Step]) -> Result<bool, Stop> {
    let drafting = async {
        world.enter_path().await?;
        for step in steps {
            W::vocabulary().run(world, step).await?;
        }
        Ok(())
    };
    Ok(applies(Box::pin(drafting).await)?.is_some())
}

/// `None` for what would end a case as a skip.
fn applies<T>(outcome: Result<T, Stop>) -> Result<Option<T>, Stop> {
    match outcome {
        Err(Stop::Skip(_) | Stop::Absent(_) | Stop::OffPath(_) | Stop::Misfit(_)) => Ok(None),
        other => other.map(Some),
    }
}
