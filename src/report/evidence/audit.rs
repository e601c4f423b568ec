//! Holding a report to its plan. Nothing that the report says of itself is taken on trust where the plan can say it.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::account::{self, Gap, GapKind};
use super::consistency;
use super::origin::{Origin, Plans};
use super::rejudge::{self, Disagreement, Review};
use super::seen::Obstacle;
use crate::base::Diagnostic;
use crate::base::text::counted;
use crate::outcome::{Case, Outcome, Standard};
use crate::packs::{Gate, Level, Policy};
use crate::report::Report;
use crate::report::entry::{About, Entry};
use crate::report::plan::Plan;

#[derive(Debug)]
pub(crate) struct Audit {
    /// The results as they count: by the plan's levels, with no baseline, and whatever the gate was.
    pub(super) results: Report,
    /// This samlspec's, for the report's profiles and roles.
    pub(super) plans: Vec<Plan>,
    pub(super) origin: Origin,
    /// What no honest run could have written.
    pub(super) faults: Vec<String>,
    /// What only the samlspec that made the report could explain.
    pub(super) doubts: Vec<String>,
    pub(super) notes: Vec<String>,
    pub(super) gaps: Vec<Gap>,
    pub(super) leaves_out_paths: bool,
    /// How many results were judged again and agree, and the ids of those that do not.
    pub(super) agreeing: usize,
    pub(super) disagreeing: Vec<String>,
    /// How many could not be, by the reason.
    pub(super) open: BTreeMap<Obstacle, usize>,
}

impl Audit {
    pub(super) fn of(report: &Report) -> Result<Self, Diagnostic> {
        let is_of_role = |entry: &Entry| entry.id.starts_with("sp/") || entry.id.starts_with("idp/");
        let is_pair = report.command.starts_with("samlspec pair") && !report.cases.iter().any(is_of_role);
        let Plans { plans, unknown } = if is_pair { Plans::default() } else { Plans::of(report)? };
        let origin = Origin::of(report, &plans);
        let mut audit = Self {
            results: Report { gate: Gate::Both, strict: false, ..report.without_baseline() },
            gaps: plans.iter().flat_map(|plan| account::gaps(report, plan, origin)).collect(),
            faults: if is_pair { Vec::new() } else { consistency::contradictions(report) },
            leaves_out_paths: account::leaves_out_paths(report),
            plans,
            origin,
            doubts: Vec::new(),
            notes: Vec::new(),
            agreeing: 0,
            disagreeing: Vec::new(),
            open: BTreeMap::new(),
        };
        audit.note_origin(report, &unknown);
        let (cases, policy) = (rejudge::cases_of(report, &audit.plans), audit.policy());
        let reviews = rejudge::review(report, &cases, policy, origin == Origin::Same);
        for ((mut entry, case), review) in std::mem::take(&mut audit.results.cases).into_iter().zip(&cases).zip(reviews)
        {
            if let Some(case) = case {
                audit.hold_to_case(&mut entry, case);
            }
            audit.count(&mut entry, review);
            if !entry.breaks.is_empty() {
                entry.outcome = Outcome::Fail;
            }
            // A pass of a case of the signer's own making shows nothing of the plan.
            let is_counted =
                case.is_some() || !audit.has_catalogue() || !matches!(entry.outcome, Outcome::Pass | Outcome::Skip);
            audit.results.cases.extend(is_counted.then_some(entry));
        }
        let own = cases.iter().filter(|case| case.is_none()).count();
        if own > 0 && !is_pair {
            let rule = if audit.has_catalogue() { " A finding of theirs counts, and a pass does not." } else { "" };
            audit.notes.push(format!("The report has {} beyond the plan.{rule}", counted(own, "case")));
        }
        Ok(audit)
    }

    /// Whether the report is whole and agrees with itself, as far as can be told.
    pub(crate) fn holds(&self) -> bool {
        !self.is_false() && self.doubts.is_empty() && self.gaps(GapKind::Absent).next().is_none()
    }

    /// Whether no run could have written the report.
    pub(crate) fn is_false(&self) -> bool {
        !self.faults.is_empty() || self.gaps(GapKind::Missing).next().is_some()
    }

    pub(super) fn gaps(&self, kind: GapKind) -> impl Iterator<Item = &Gap> {
        self.gaps.iter().filter(move |gap| gap.kind == kind)
    }

    /// Whether its plan is the catalogue's, as that of a run with vendors or of a pair is not.
    pub(super) fn has_catalogue(&self) -> bool {
        self.plans.iter().any(|plan| plan.record.vendors.is_none())
    }

    fn policy(&self) -> Policy {
        self.plans.first().map(|plan| plan.policy).unwrap_or_default()
    }

    fn note_origin(&mut self, report: &Report, unknown_profiles: &[String]) {
        let ours: Vec<_> = self.plans.iter().map(|plan| plan.record.to_string()).collect();
        self.notes.extend(match (self.origin, report.plans.is_empty()) {
            (Origin::Same, _) => None,
            (_, true) => Some(
                "The report is from a samlspec that recorded no plan. It is held to the cases that this one shares with \
                 that release. It has no account of its further paths, so a case that was removed from one would not show."
                    .to_owned(),
            ),
            (_, false) => Some(format!(
                "The report's plan is not this samlspec's, which is {}. It is held to the cases of this one.",
                ours.join("; ")
            )),
        });
        for name in unknown_profiles {
            let text =
                format!("The profile {name} is neither built in nor carried by the report, so its cases are unknown.");
            if report.plans.is_empty() { self.notes.push(text) } else { self.doubts.push(text) }
        }
    }

    /// Gives an entry the level, the impact and the requirements that the plan has for it.
    fn hold_to_case(&mut self, entry: &mut Entry, case: &Arc<Case>) {
        match (consistency::difference(entry, case, self.policy()), self.origin) {
            (Some(part), Origin::Same) => {
                self.faults.push(format!("{}: it differs from the plan in its {part}", entry.id))
            }
            (Some(part), Origin::Unknown) => {
                self.doubts.push(format!("{}: it differs from this samlspec's case in its {part}", entry.id));
            }
            _ => {}
        }
        let is_must = entry.breaks.contains(&Standard::Conformance);
        entry.about = About::of(case, if is_must { Level::Must } else { case.level(self.policy()) });
    }

    fn count(&mut self, entry: &mut Entry, review: Review) {
        let obstacle = match review {
            Review::NoResult => return,
            Review::Agrees => return self.agreeing += 1,
            Review::Open(obstacle) => obstacle,
            Review::Unseen => {
                self.notes.push(format!("{}: its exchanges do not show the breach that it records.", entry.id));
                Obstacle::Unrecorded
            }
            Review::Disagrees(disagreement) => return self.overrule(entry, *disagreement),
        };
        *self.open.entry(obstacle).or_default() += 1;
    }

    fn overrule(&mut self, entry: &mut Entry, Disagreement { reason, result, is_certain }: Disagreement) {
        let text = format!("{}: {reason}", entry.id);
        match self.origin {
            origin if is_certain || origin == Origin::Same => self.faults.push(text),
            origin if origin.has_other_rules() => {
                self.notes.push(format!("{text}. That is by today's rules, which count."))
            }
            _ => self.doubts.push(text),
        }
        self.disagreeing.push(entry.id.clone());
        if let Some(result) = result {
            *entry = Entry::of(result);
        }
    }
}

impl Report {
    /// The same results, with every failure a failure.
    pub(super) fn without_baseline(&self) -> Self {
        let mut report = Self { baseline: None, stale: Vec::new(), ..self.clone() };
        report.cases.iter_mut().for_each(|entry| entry.baselined = None);
        report
    }
}
