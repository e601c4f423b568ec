//! Which cases would show the breach of each requirement, and why some requirements have none.

use std::collections::BTreeMap;
use std::sync::Arc;

use serde::Serialize;
use serde_json::{Value, json};

use super::entry::Cited;
use super::{FORMAT, GRAVEST_FIRST, Report};
use crate::outcome::{Case, Outcome};
use crate::packs::{Gap, GapKind, Policy};

/// Each kind of gap, and what the totals call it.
const KINDS: [(GapKind, &str); 3] = [
    (GapKind::Hidden, "cannot be seen from outside"),
    (GapKind::Control, "end the run if broken"),
    (GapKind::Open, "could be seen but have no case"),
];

/// The requirements, each with its cases.
#[derive(Debug)]
pub(crate) struct Coverage {
    pub(super) requirements: Vec<CoveredRequirement>,
    has_report: bool,
}

#[derive(Debug, Serialize)]
pub(super) struct CoveredRequirement {
    #[serde(flatten)]
    rule: Cited,
    pub(super) cases: Vec<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    uncovered: Option<Gap>,
    /// The gravest among its cases.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) outcome: Option<Outcome>,
}

impl std::ops::Deref for CoveredRequirement {
    type Target = Cited;

    fn deref(&self) -> &Cited {
        &self.rule
    }
}

impl CoveredRequirement {
    /// Why a report has no outcome for it.
    pub(super) fn gap(&self) -> &'static str {
        match self.uncovered {
            Some(gap) => gap.reason,
            None if self.cases.is_empty() => "No case tests it.",
            None => "None of its cases was in this run.",
        }
    }
}

impl Coverage {
    /// With `applies_only`, just the requirements that the policy applies. A report adds its outcomes and its own cases.
    pub(crate) fn new(cases: &[Arc<Case>], policy: Policy, applies_only: bool, report: Option<&Report>) -> Self {
        let mut citing = BTreeMap::<&str, Vec<&str>>::new();
        let mut seen = BTreeMap::<&str, Vec<Outcome>>::new();
        for case in cases {
            case.tested().for_each(|requirement| citing.entry(requirement.id).or_default().push(&case.id));
        }
        for entry in report.iter().flat_map(|report| &report.cases) {
            for (id, outcome) in &entry.requirement_outcomes {
                seen.entry(id).or_default().push(*outcome);
                let cases = citing.entry(id).or_default();
                if !cases.contains(&&*entry.id) {
                    cases.push(&entry.id);
                }
            }
        }
        let cover = |rule: Cited, gap: Option<Gap>| {
            let (cases, seen) = (citing.get(&*rule.id), seen.get(&*rule.id));
            CoveredRequirement {
                uncovered: if cases.is_none() { gap } else { None },
                outcome: GRAVEST_FIRST.into_iter().find(|outcome| seen.is_some_and(|seen| seen.contains(outcome))),
                cases: cases.into_iter().flatten().map(|id| (*id).to_owned()).collect(),
                rule,
            }
        };
        let known = policy.profiles.requirements();
        let applied = known.iter().filter(|own| !applies_only || policy.applies(own, None));
        // A report carries the text of requirements whose pack is not loaded.
        let foreign =
            report.into_iter().flat_map(Report::cited).filter(|rule| known.iter().all(|own| own.id != rule.id));
        let applied = applied.map(|own| cover(Cited::of(own), own.uncovered));
        let requirements = applied.chain(foreign.map(|rule| cover(rule.clone(), None))).collect();
        Self { requirements, has_report: report.is_some() }
    }

    pub(crate) fn to_json(&self) -> Value {
        let mut must = json!({"rows": self.musts().count(), "covered": self.covered()});
        for (kind, _) in KINDS {
            must[kind.to_string()] = self.gaps(kind).into();
        }
        if self.has_report {
            must["outcomes"] =
                GRAVEST_FIRST.iter().map(|outcome| (outcome.to_string(), self.count(*outcome))).collect();
        }
        let all = json!({"rows": self.requirements.len(), "covered": self.with_cases()});
        json!({"format": FORMAT, "totals": {"all": all, "must": must}, "requirements": self.requirements})
    }

    pub(crate) fn to_text(&self) -> String {
        let width = self.requirements.iter().map(|rule| rule.id.len()).max().unwrap_or(0);
        let line = |rule: &CoveredRequirement| {
            let outcome = rule.outcome.map_or("-".to_owned(), |outcome| outcome.to_string());
            let outcome = if self.has_report { format!("{outcome:5}  ") } else { String::new() };
            let evidence = match rule.uncovered {
                Some(gap) => format!("({}) {}", gap.kind, gap.reason),
                None if rule.cases.is_empty() => "(no case)".to_owned(),
                None => rule.cases.join(" "),
            };
            format!("{:width$}  {:6}  {outcome}{evidence}\n", rule.id, rule.keyword)
        };
        self.requirements.iter().map(line).collect::<String>() + "\n" + &self.totals()
    }

    fn totals(&self) -> String {
        let (covered, musts) = (self.covered(), self.musts().count());
        let gaps = KINDS.map(|(kind, meaning)| format!("{} {meaning}", self.gaps(kind))).join(", ");
        let mut text = format!(
            "{} of {} requirements have a case.\n{covered} of {musts} MUST rows have a case ({}%): of the others, {gaps}.\n",
            self.with_cases(),
            self.requirements.len(),
            covered * 100 / musts.max(1)
        );
        if self.has_report {
            let counts = GRAVEST_FIRST.map(|outcome| format!("{} {outcome}", self.count(outcome))).join(", ");
            let unrun = self.musts().filter(|rule| !rule.cases.is_empty() && rule.outcome.is_none()).count();
            text += &format!("MUST rows in this report: {counts}, {unrun} not run.\n");
        }
        text
    }

    fn musts(&self) -> impl Iterator<Item = &CoveredRequirement> {
        self.requirements.iter().filter(|rule| rule.keyword == "MUST")
    }

    fn with_cases(&self) -> usize {
        self.requirements.iter().filter(|rule| !rule.cases.is_empty()).count()
    }

    fn covered(&self) -> usize {
        self.musts().filter(|rule| !rule.cases.is_empty()).count()
    }

    fn gaps(&self, kind: GapKind) -> usize {
        self.musts().filter(|rule| rule.uncovered.is_some_and(|gap| gap.kind == kind)).count()
    }

    fn count(&self, outcome: Outcome) -> usize {
        self.musts().filter(|rule| rule.outcome == Some(outcome)).count()
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use super::*;

    fn built_in() -> Coverage {
        let cases = crate::steps::load(&[], crate::packs::Pack::built_in().iter().collect()).unwrap();
        Coverage::new(&cases, Policy::default(), false, None)
    }

    #[test]
    fn each_must_has_either_a_case_or_a_reason() {
        let coverage = built_in();
        let bare: BTreeSet<_> = coverage.musts().filter(|rule| rule.cases.is_empty()).map(|rule| &*rule.id).collect();
        let requirements = Policy::default().profiles.requirements();
        let gaps: Vec<_> = requirements.into_iter().filter_map(|own| Some((own.id, own.uncovered?))).collect();
        assert_eq!(bare, gaps.iter().map(|(id, _)| *id).collect(), "each needs a line in its pack's uncovered.tsv");
        assert!(gaps.iter().all(|(_, gap)| gap.reason.ends_with('.')));
    }

    #[test]
    fn four_in_five_musts_have_a_case() {
        let coverage = built_in();
        assert!(coverage.covered() * 5 >= coverage.musts().count() * 4, "{}", coverage.totals());
    }

    #[test]
    fn the_manual_has_the_current_totals() {
        let totals = built_in().totals();
        assert!(include_str!("../../docs/coverage.md").contains(&totals), "docs/coverage.md should say:\n{totals}");
    }
}
