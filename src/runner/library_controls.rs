//! What the controls learn about a library. It has no session page to get to know, and says why it refuses.

use super::sp_controls::SpControls;
use crate::agent::trail;
use crate::base::lock;
use crate::outcome::Stop;
use crate::steps::{Placement, SpWorld, World};
use crate::target_file::Reading;

impl SpControls {
    /// Finds the signature placements that the library takes, and the encryption that it demands.
    pub(super) async fn open_library(&self, world: &mut SpWorld) -> Result<(), Stop> {
        let (encryptions, mut answers) = (self.encryptions(), Vec::new());
        for encryption in &encryptions {
            *lock(&self.encryption) = *encryption;
            let refusal = self.offer_placements(world).await?;
            let Some(mut probe) = refusal.filter(|_| self.placements().is_empty()) else { return Ok(()) };
            if answers.is_empty() {
                *world.context.driver.log() = probe.context.exchanges();
            }
            answers.push(probe.context.answer()?.describe());
        }
        // A library that demands encryption says only to an encrypted response what else is wrong.
        answers.truncate(2);
        answers.dedup();
        let answer = answers.join("\nEncrypted too, ");
        let tried = if encryptions.len() > 1 { ", encrypted or not" } else { "" };
        Err(Stop::error(format!(
            "a valid response logged nobody in, with the signature on the assertion, the Response or both{tried}.\n\
             With both, {answer}\n\
             Check that the harness gives the library all of `setup`, and the request's ID for that `browser`."
        )))
    }

    /// Tries each placement that is not known to be taken, several times, since cases are skipped for a refusal.
    /// Gives the last login that was refused.
    pub(super) async fn offer_placements(&self, world: &mut SpWorld) -> Result<Option<SpWorld>, Stop> {
        let mut refused = None;
        for placement in Placement::ALL.into_iter().filter(|own| !self.placements().contains(own)) {
            for round in 0..self.probes.repetitions() {
                let mut probe = world.rehearsal();
                match trail::record(self.logs_in(&mut probe, placement)).await {
                    (Ok(true), trail) => {
                        lock(&self.probes.logins).push(trail);
                        if round > 0 {
                            self.probes.note_unsteady();
                        }
                        break;
                    }
                    (Ok(false), _) => refused = Some(probe),
                    (Err(stop), _) => {
                        world.adopt(probe);
                        return Err(stop);
                    }
                }
            }
        }
        Ok(refused)
    }

    async fn logs_in(&self, probe: &mut SpWorld, placement: Placement) -> Result<bool, Stop> {
        probe.start(Some(placement)).await?;
        probe.sign_and_send().await?;
        let Reading::Named(name) = probe.read_session().await?.reading else { return Ok(false) };
        self.target.file.profile.iter().for_each(|profile| profile.learn(&mut probe.user, &name));
        if !probe.user.is_shown_by(&name) {
            return Err(Stop::error(format!(
                "we logged in as {:?}, but the harness answers with the user {name:?}. If that is how it names this \
                 user, say so with `identity.shown_as` or `identity.attribute`.",
                probe.user.shown_as
            )));
        }
        self.learn_placement(probe, placement);
        Ok(true)
    }
}
