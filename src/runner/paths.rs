//! Adding each case's further paths to a run, and leaving out again those that the target does not have.

use std::collections::{BTreeSet, HashSet};

use super::schedule::{Options, Progress};
use crate::outcome::{Branch, CaseResult, Outcome, PathAccount, Run};

/// The ids of the cases that the run has added by itself.
pub(super) struct Plan(HashSet<String>);

impl Plan {
    /// Puts each case's further paths after it. `branches` are those that the target may have.
    pub(super) fn add_paths(run: &mut Run, options: &Options, branches: &[Branch]) -> Self {
        let chosen: HashSet<_> = run.results.iter().map(|result| result.case.id.clone()).collect();
        let mut added = HashSet::new();
        for plain in std::mem::take(&mut run.results) {
            let mut further = options.paths.further(&plain.case, branches);
            further.retain(|case| !chosen.contains(&case.id));
            added.extend(further.iter().map(|case| case.id.clone()));
            let level = plain.level;
            run.results.push(plain);
            run.results.extend(further.iter().map(|case| CaseResult::undecided(case, level, "not run")));
        }
        options.report(Progress::CasesAdded(added.len().cast_signed()));
        let tried = branches.iter().map(ToString::to_string).collect();
        run.target.further_paths = Some(PathAccount { tried, dropped: Vec::new() });
        Self(added)
    }

    /// Drops each added case that is off its path, or that says no more than the plain one. Notes the paths that are left.
    pub(super) fn conclude(self, run: &mut Run) {
        let mut plain_outcome = Outcome::Pass;
        run.results.retain(|result| {
            if !self.0.contains(&result.case.id) {
                plain_outcome = result.outcome;
                return true;
            }
            let is_undecided_anyway =
                result.outcome == plain_outcome && matches!(plain_outcome, Outcome::Skip | Outcome::Error);
            let has_run = result.outcome != Outcome::Error || result.attempts > 0;
            let is_kept = has_run && !result.is_off_path && !is_undecided_anyway;
            if let Some(account) = run.target.further_paths.as_mut().filter(|_| !is_kept) {
                account.dropped.push(result.case.id.clone());
            }
            is_kept
        });
        let tested = run.results.iter().filter(|result| !matches!(result.outcome, Outcome::Skip | Outcome::Error));
        let branches: BTreeSet<_> = tested.flat_map(|result| result.case.path.branches()).collect();
        if !branches.is_empty() {
            let names: Vec<_> = branches.iter().map(ToString::to_string).collect();
            run.target.controls.push(format!("further paths that were tested: {}", names.join(", ")));
        }
    }
}
