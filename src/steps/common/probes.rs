//! What a run has found out about the target by trying it, and whether the target has been steady.

use std::collections::HashMap;
use std::sync::{Arc, Mutex};

use futures::future::BoxFuture;

use crate::agent::trail::{self, Trail};
use crate::base::lock;
use crate::driver::Steadiness;
use crate::outcome::Stop;

/// The answers to yes-or-no questions, by name. One yes settles a question, but a transient failure can cause a no.
#[derive(Debug, Default)]
pub(crate) struct Probes {
    questions: Mutex<HashMap<String, Question>>,
    steadiness: Arc<Steadiness>,
    /// There is no target to try, and every answer is yes.
    assumes_yes: bool,
    /// The valid logins of the opening controls.
    pub(crate) logins: Mutex<Vec<Trail>>,
}

#[derive(Debug, Default)]
struct Question {
    /// Held while the probe runs.
    turn: Arc<tokio::sync::Mutex<()>>,
    yes: bool,
    /// How often the answer was no.
    denials: usize,
    /// How many denials came before the last valid login.
    confirmed_denials: usize,
}

impl std::ops::Deref for Probes {
    type Target = Steadiness;

    fn deref(&self) -> &Steadiness {
        &self.steadiness
    }
}

impl Probes {
    pub(crate) fn new(steadiness: Arc<Steadiness>) -> Self {
        Self { steadiness, ..Self::default() }
    }

    pub(crate) fn assuming_yes() -> Self {
        Self { assumes_yes: true, ..Self::default() }
    }

    /// How often a new kind of refusal has to be seen. If one request in ten goes wrong, five in a row do so
    /// once in 100,000 times. Three are enough where nothing else has gone wrong.
    pub(crate) fn repetitions(&self) -> usize {
        if self.is_unsteady() { 5 } else { 3 }
    }

    /// The answer, if it is settled.
    pub(crate) fn settled(&self, question: &str) -> Option<bool> {
        if self.assumes_yes {
            return Some(true);
        }
        let questions = lock(&self.questions);
        let question = questions.get(question)?;
        (question.yes || question.denials >= self.repetitions()).then_some(question.yes)
    }

    /// The answer, from `probe` unless it is settled. Cases that ask meanwhile wait for it.
    pub(crate) fn answer<'a>(
        self: &Arc<Self>,
        question: &str,
        probe: impl Future<Output = Result<bool, Stop>> + Send + 'a,
    ) -> BoxFuture<'a, Result<bool, Stop>> {
        let (probes, question) = (self.clone(), question.to_owned());
        let turn = lock(&self.questions).entry(question.clone()).or_default().turn.clone();
        // Probes nest, and each holds a whole world: unboxed, they overflow the stack.
        let probe = Box::pin(probe);
        Box::pin(async move {
            let _turn = turn.lock().await;
            let yes = match probes.settled(&question) {
                Some(yes) => yes,
                None => probes.learn(&question, trail::record(probe).await.0?),
            };
            trail::update(|trail| trail.denials.extend((!yes).then_some(question)));
            Ok(yes)
        })
    }

    /// A valid login has worked, so the target was healthy when it said no.
    pub(crate) fn vouch(&self) {
        lock(&self.questions).values_mut().for_each(|question| question.confirmed_denials = question.denials);
    }

    /// A valid login has failed, so no refusal since the last one counts.
    pub(crate) fn doubt(&self) {
        lock(&self.questions).values_mut().for_each(|question| question.denials = question.confirmed_denials);
    }

    pub(crate) fn forget(&self) {
        lock(&self.questions).clear();
    }

    fn learn(&self, question: &str, yes: bool) -> bool {
        let mut questions = lock(&self.questions);
        let question = questions.entry(question.to_owned()).or_default();
        if yes && question.denials > 0 {
            self.note_unsteady();
        }
        question.yes = yes;
        question.denials += usize::from(!yes);
        yes
    }
}
