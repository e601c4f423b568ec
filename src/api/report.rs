//! What a run has found.

use std::fmt;

use crate::base::text;
use crate::outcome::{Impact, Outcome, Verdict};
use crate::report;

/// What a run has found. It displays as the command's output.
#[derive(Clone)]
#[must_use = "a run that fails is no `Err`: call `assert_pass`, or look at `verdict`"]
pub struct Report {
    whole: report::Report,
    cases: Vec<CaseReport>,
    notes: Vec<String>,
}

/// One case's result. [`Report::to_json`] has its evidence.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct CaseReport {
    /// Such as `sp/signature/missing`, or `sp/signature/missing@unsolicited` on a further path.
    pub id: String,
    /// How it ended.
    pub outcome: Outcome,
    /// What a breach of it lets somebody do.
    pub impact: Impact,
    /// The ids of the requirements that it cites.
    pub requirements: Vec<String>,
    /// What happened.
    pub detail: String,
    /// It fails the run: it failed, or warned in a strict run, and no baseline excuses it.
    pub fails_the_run: bool,
}

impl Report {
    pub(super) fn new(whole: report::Report, notes: Vec<String>) -> Self {
        let cases = whole.cases.iter().map(|entry| CaseReport {
            id: entry.id.clone(),
            outcome: entry.outcome,
            impact: entry.about.impact,
            requirements: entry.about.requirements.clone(),
            detail: entry.detail.clone(),
            fails_the_run: whole.fails(entry),
        });
        Self { cases: cases.collect(), whole, notes }
    }

    /// The answer for the whole run.
    pub fn verdict(&self) -> Verdict {
        self.whole.verdict()
    }

    /// Panics with the findings unless the verdict is a pass. A run with no verdict is no pass.
    #[track_caller]
    pub fn assert_pass(&self) {
        assert!(self.verdict() == Verdict::Pass, "the verdict is `{}`\n\n{self}", self.verdict());
    }

    /// Each case that ran.
    pub fn cases(&self) -> &[CaseReport] {
        &self.cases
    }

    /// Why the run has no verdict, if that is not down to single cases: a failed control, for one.
    pub fn error(&self) -> Option<&str> {
        self.whole.targets.iter().find_map(|target| target.error.as_deref())
    }

    /// The text of `report.json`.
    pub fn to_json(&self) -> String {
        self.whole.to_json()
    }
}

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.notes.iter().try_for_each(|note| writeln!(f, "note: {}", text::printable(note)))?;
        f.write_str(&console::strip_ansi_codes(&report::terminal::render(&self.whole, false)))?;
        self.error().iter().try_for_each(|error| writeln!(f, "error: {}", text::printable(error)))
    }
}

impl fmt::Debug for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Report").field("verdict", &self.verdict()).field("error", &self.error()).finish_non_exhaustive()
    }
}
