//! What no run writes: parts of a report that contradict each other, or its plan.

use std::collections::{BTreeSet, HashMap, HashSet};

use super::account::depth;
use crate::catalogue::PathDepth;
use crate::outcome::{Case, Outcome, Standard};
use crate::packs::{Level, Policy};
use crate::report::Report;
use crate::report::entry::{About, Entry};

/// A sentence for each contradiction.
pub(super) fn contradictions(report: &Report) -> Vec<String> {
    let mut found = of_head(report);
    let mut entries = HashMap::new();
    for entry in &report.cases {
        let own = match entries.insert(&*entry.id, entry) {
            Some(_) => Some("it is in the report twice"),
            None if report.targets.iter().all(|target| !entry.id.starts_with(target.role.key())) => {
                Some("it is not for the role that was tested")
            }
            None => of_entry(report, entry, entries.get(entry.plain_id()).copied()),
        };
        found.extend(own.map(|own| format!("{}: {own}", entry.id)));
    }
    let is_finding = |id: &&String| entries.get(id.as_str()).is_some_and(|entry| entry.is_finding());
    let lost = report.stated_findings.iter().filter(|id| !is_finding(id));
    found.extend(lost.map(|id| format!("{id}: the report's findings name it, but its cases have no such finding")));
    found
}

fn of_head(report: &Report) -> Vec<String> {
    let mut found = Vec::new();
    for (outcome, count) in report.counts() {
        if let Some(stated) = report.stated_counts.get(&outcome.to_string()).filter(|stated| **stated != count) {
            found.push(format!("its summary counts {stated} {outcome}, and its cases {count}"));
        }
    }
    let roles: BTreeSet<_> = report.targets.iter().map(|target| target.role).collect();
    let (profiles, has_plans): (BTreeSet<_>, _) = (report.profiles.iter().cloned().collect(), !report.plans.is_empty());
    let mut exchanges = report.cases.iter().flat_map(|entry| &entry.exchanges);
    let is_recent = exchanges.any(|exchange| exchange.received_at.is_some() || exchange.session.is_some());
    let lacks_account = report.targets.iter().any(|target| target.further_paths.is_none() && target.error.is_none());
    let tried = report.targets.iter().filter_map(|target| target.further_paths.as_ref());
    let (dropped, tried): (usize, HashSet<_>) =
        (tried.clone().map(|own| own.dropped.len()).sum(), tried.flat_map(|own| &own.tried).collect());
    let is_plain = depth(report) == PathDepth::Plain;
    let has_paths = report.filters.is_empty() && report.cases.iter().any(|entry| entry.further_path().is_some());
    let checks = [
        (roles.is_empty(), "it names no target"),
        (report.is_one_of_several_shards(), "it is the report of one shard"),
        (!has_plans && is_recent, "it has lost the record of its plan"),
        (has_plans && roles != report.plans.iter().map(|own| own.role).collect(), "its plan is for another role"),
        (report.plans.iter().any(|own| own.profiles != profiles), "its plan is for other profiles than it names"),
        (has_plans && lacks_account, "it has lost its account of the further paths"),
        (has_plans && has_paths && tried.is_empty(), "it has cases on further paths, and says that it tried none"),
        (has_plans && is_plain && (dropped > 0 || has_paths), "it has cases on further paths, and says `plain`"),
    ];
    found.extend(checks.into_iter().filter(|(is_so, _)| *is_so).map(|(_, text)| text.to_owned()));
    found
}

/// `plain` is the entry of the same case on its own path.
fn of_entry(report: &Report, entry: &Entry, plain: Option<&Entry>) -> Option<&'static str> {
    let is_bad = |outcome: &Outcome| matches!(outcome, Outcome::Fail | Outcome::Warn);
    let has_finding = !entry.breaks.is_empty()
        || entry.expected.is_some()
        || entry.cause.is_some()
        || entry.requirement_outcomes.values().any(is_bad)
        || (entry.outcome != Outcome::Error && entry.exchanges.iter().any(|exchange| exchange.failed));
    let last_step = entry.step_results.iter().map(|step| step.outcome).find(|outcome| *outcome != Outcome::Pass);
    let is_gated = entry.breaks.iter().any(|standard| standard.is_gated_by(report.gate));
    let is_alike = |plain: &Entry| (plain.outcome, &plain.breaks) == (entry.outcome, &entry.breaks);
    let checks = [
        (!entry.is_finding() && has_finding, "its outcome is no finding, but it has the details of one"),
        (
            !entry.step_results.is_empty() && last_step.unwrap_or(Outcome::Pass) != entry.outcome,
            "its outcome is not that of its steps",
        ),
        (is_gated != (entry.outcome == Outcome::Fail), "its outcome does not follow from what it breaks and the gate"),
        (entry.brief && entry.further_path().is_none(), "it is abridged, as only a case on a further path is"),
        (entry.brief && !entry.exchanges.is_empty(), "it is said to be abridged, but has exchanges"),
        (
            !entry.brief && report.paths.is_some() && entry.step_results.len() != entry.about.steps.len(),
            "it lacks the results of its steps",
        ),
        (
            entry.brief && entry.is_finding() && !plain.is_some_and(is_alike),
            "it is said to end as the plain case does, which has another result",
        ),
    ];
    checks.into_iter().find(|(is_so, _)| *is_so).map(|(_, text)| text)
}

/// The first part in which an entry is not the plan's case.
pub(super) fn difference(entry: &Entry, case: &Case, policy: Policy) -> Option<&'static str> {
    let is_must = entry.breaks.contains(&Standard::Conformance);
    let planned = About::of(case, if is_must { Level::Must } else { case.level(policy) });
    let has_steps = entry.about.steps == planned.steps;
    let parts = [
        (!entry.brief && !has_steps, "steps"),
        (entry.about.requirements != planned.requirements, "requirements"),
        (entry.about.level != planned.level, "level"),
        (entry.about.impact != planned.impact, "impact"),
    ];
    parts.into_iter().find(|(differs, _)| *differs).map(|(_, part)| part)
}
