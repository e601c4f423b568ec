//! The verdict in words: one sentence for the run, and one each for conformance and security.

use super::entry::Entry;
use super::{Report, Verdict};
use crate::base::text::counted;
use crate::outcome::{Impact, Outcome, Standard};
use crate::packs::Level;

impl Report {
    /// The verdict in a sentence. If anything fails, that is the gravest finding.
    pub(super) fn headline(&self) -> String {
        if let Some(headline) = self.vendors_headline().filter(|_| self.verdict() != Verdict::Error) {
            return headline;
        }
        let gravest = self.findings().into_iter().find(|finding| finding.outcome == Outcome::Fail);
        let is_broken = |standard| self.outcome_of(standard) == Outcome::Fail;
        match (self.verdict(), gravest) {
            (Verdict::Error, _) => "The run has no verdict.",
            (_, Some(finding)) => return finding.summary,
            (Verdict::Fail, _) if !self.snapshot_changes.is_empty() => "The target's messages have changed.",
            (Verdict::Fail, _) => "The baseline is out of date.",
            _ if self.cases.iter().any(|entry| entry.is_unsafe() && !self.counts_against(entry)) => {
                "The target is unsafe, but only conformance gates this run."
            }
            _ if self.known().next().is_some() => "Nothing fails but what the baseline lists.",
            _ if is_broken(Standard::Conformance) => "The target does not conform, but only security gates this run.",
            _ => "No case that ran shows a broken MUST or anything unsafe.",
        }
        .to_owned()
    }

    /// Regardless of the gate and the baseline. `skip` means that no case has tested it.
    pub(super) fn outcome_of(&self, standard: Standard) -> Outcome {
        let has_error = self.bearing_on(standard).any(|entry| entry.outcome == Outcome::Error);
        if self.breaking(standard).next().is_some() {
            Outcome::Fail
        } else if self.bearing_on(standard).all(|entry| entry.outcome == Outcome::Skip) {
            Outcome::Skip
        } else if has_error || self.targets.iter().any(|target| target.error.is_some()) {
            Outcome::Error
        } else {
            Outcome::Pass
        }
    }

    /// The name, the outcome and a summary of security, and then of conformance.
    pub(super) fn standings(&self) -> [(&'static str, Outcome, String); 2] {
        [("Security", Standard::Security), ("Conformance", Standard::Conformance)]
            .map(|(name, standard)| (name, self.outcome_of(standard), self.summary_of(standard)))
    }

    pub(super) fn summary_of(&self, standard: Standard) -> String {
        let skipped = self.bearing_on(standard).filter(|entry| entry.outcome == Outcome::Skip).count();
        let tested = counted(self.bearing_on(standard).count() - skipped, "case");
        let skipped = if skipped == 0 { String::new() } else { format!(", with {skipped} more skipped") };
        let mut summary = match (self.outcome_of(standard), standard) {
            (Outcome::Skip, _) => "not tested".to_owned(),
            (Outcome::Error, _) => "no verdict".to_owned(),
            (Outcome::Fail, Standard::Security) => self.unsafe_cases(),
            (Outcome::Fail, _) => self.broken_rules(),
            (_, Standard::Security) => format!("nothing unsafe was found in {tested}{skipped}"),
            _ => format!("no MUST was seen to be broken in {tested}{skipped}"),
        };
        let known = self.breaking(standard).filter(|entry| entry.baselined.is_some()).count();
        if known > 0 {
            summary += &format!("; the baseline lists {known}");
        }
        if !standard.is_gated_by(self.gate) {
            summary += "; this does not gate the run";
        }
        summary
    }

    fn unsafe_cases(&self) -> String {
        let part = |impact: Impact| {
            let count = self.breaking(Standard::Security).filter(|entry| entry.about.impact == impact).count();
            (count > 0).then(|| format!("{impact} in {}", counted(count, "case")))
        };
        let parts: Vec<_> = [Impact::Takeover, Impact::Misuse, Impact::Exposure].into_iter().filter_map(part).collect();
        format!("unsafe, with {}", parts.join(", "))
    }

    /// A level that a tag has set is the user's rule, not the standard's.
    fn broken_rules(&self) -> String {
        let is_own = |entry: &&Entry| {
            entry.about.tags.iter().any(|tag| tag.starts_with("level:"))
                && entry.requirement_outcomes.values().all(|outcome| *outcome != Outcome::Fail)
        };
        let (own, standard): (Vec<_>, Vec<_>) = self.breaking(Standard::Conformance).partition(is_own);
        let parts = [("a MUST", standard.len()), ("a rule of your own", own.len())];
        let broken = parts.into_iter().filter(|(_, count)| *count > 0);
        let parts: Vec<_> =
            broken.map(|(rule, count)| format!("{rule} is broken in {}", counted(count, "case"))).collect();
        parts.join(", and ")
    }

    fn breaking(&self, standard: Standard) -> impl Iterator<Item = &Entry> {
        self.cases.iter().filter(move |entry| entry.breaks.contains(&standard))
    }

    fn bearing_on(&self, standard: Standard) -> impl Iterator<Item = &Entry> {
        self.cases.iter().filter(move |entry| match standard {
            Standard::Security => entry.about.impact.is_unsafe(),
            _ => entry.about.level == Level::Must,
        })
    }
}

impl Entry {
    /// Says so where a security finding breaks only our own rule, and not the standard.
    pub(super) fn what_it_breaks(&self) -> Option<String> {
        let part = |standard: &Standard| match standard {
            Standard::Conformance => "conformance".to_owned(),
            Standard::Security if self.breaks.contains(&Standard::Conformance) => {
                format!("security ({})", self.about.impact)
            }
            Standard::Security => format!("security ({}), by our own rule and not by a MUST", self.about.impact),
            Standard::Expectation => "what the target file expects".to_owned(),
            Standard::Compatibility => "what the vendor needs".to_owned(),
        };
        (!self.breaks.is_empty()).then(|| self.breaks.iter().map(part).collect::<Vec<_>>().join(" and "))
    }
}
