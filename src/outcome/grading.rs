//! Grading how a case ended: what a breach breaks, and whether that fails the run under its gate.

use std::sync::Arc;

use super::case::Case;
use super::impact::{Cause, Standard};
use super::result::{CaseResult, Outcome};
use super::stop::{Basis, BrokenRule, Stop};
use crate::packs::{Level, Policy, Requirement};
use crate::rules;

/// How a case ended.
pub(crate) struct Ending<'a> {
    pub(crate) stop: Option<Stop>,
    /// What the last step saw.
    pub(crate) seen: &'a str,
    /// The request was one that the target may take as mere advice.
    pub(crate) advisory: bool,
}

/// The result, with no evidence yet.
pub(crate) fn grade(case: &Arc<Case>, policy: Policy, ending: Ending<'_>) -> CaseResult {
    let tested = || case.tested().filter(|requirement| !policy.overrides(requirement));
    let plain = |outcome, detail: &str| CaseResult {
        outcome,
        requirements: tested().map(|requirement| (requirement.id, outcome)).collect(),
        ..CaseResult::undecided(case, case.level(policy), detail)
    };
    let finding = |mut result: CaseResult, expected, breaks: &[(bool, Standard)]| {
        result.breaks = breaks.iter().filter(|(is_broken, _)| *is_broken).map(|(_, standard)| *standard).collect();
        if result.breaks.iter().any(|standard| standard.is_gated_by(policy.gate)) {
            result.outcome = Outcome::Fail;
        }
        if result.breaks.contains(&Standard::Conformance) {
            result.level = Level::Must;
        }
        CaseResult { expected: Some(expected), cause: result.cause.or(case.cause), ..result }
    };
    match (ending.stop, case.expectation, case.demand(policy)) {
        (None, ..) => plain(Outcome::Pass, ending.seen),
        (Some(Stop::Error(cause)), ..) => plain(Outcome::Error, &cause),
        (Some(Stop::Misfit(cause)), ..) if case.path.is_empty() => plain(Outcome::Error, &cause),
        (Some(Stop::OffPath(reason) | Stop::Misfit(reason)), ..) => {
            CaseResult { is_off_path: true, ..plain(Outcome::Skip, &reason) }
        }
        (Some(Stop::Skip(reason) | Stop::Absent(reason)), Some(expectation), _) => {
            finding(plain(Outcome::Warn, &reason), format!("{expectation} holds"), &[(true, Standard::Expectation)])
        }
        (Some(Stop::Absent(reason)), _, Some(demanded)) if case.path.is_empty() => {
            let mut result = plain(Outcome::Skip, &reason);
            result.outcome = Outcome::Warn;
            result.requirements.insert(demanded.id, outcome_at(demanded.level()));
            let expected = format!("the target has what {} asks for", demanded.id);
            finding(result, expected, &[(demanded.level() == Level::Must, Standard::Conformance)])
        }
        (Some(Stop::Skip(reason) | Stop::Absent(reason)), ..) => plain(Outcome::Skip, &reason),
        (Some(Stop::Breach { expected, observed, basis: Basis::Crash }), ..) => {
            finding(CaseResult { cause: Cause::of_crash(), ..plain(Outcome::Warn, &observed) }, expected, &[])
        }
        (Some(Stop::Breach { expected, observed, basis }), expectation, _) => {
            let max_level = if ending.advisory || basis == Basis::Allowed { Level::Should } else { Level::Must };
            let breach = Breach { case, policy, basis, max_level };
            let mut result = plain(Outcome::Warn, &observed);
            result.requirements =
                tested().map(|requirement| (requirement.id, breach.outcome_of(requirement))).collect();
            let breaks = [
                (breach.level() == Level::Must, Standard::Conformance),
                (breach.is_unsafe(), Standard::Security),
                (expectation.is_some(), Standard::Expectation),
                (case.compatibility().is_some(), Standard::Compatibility),
            ];
            finding(result, expected, &breaks)
        }
    }
}

impl Case {
    /// The cited requirements that the findings break, and a sentence on each breach. A run and `verify` must agree on these.
    pub(crate) fn broken_by(&self, findings: &[rules::Finding], policy: Policy) -> (Vec<BrokenRule>, Vec<String>) {
        let cited = |finding: &rules::Finding| {
            let mut binding = self.requirements.iter().filter(|requirement| !policy.overrides(requirement));
            let requirement = *binding.find(|requirement| requirement.id == finding.requirement)?;
            Some((
                BrokenRule { requirement, level: finding.level },
                format!("{} ({})", finding.message, requirement.id),
            ))
        };
        findings.iter().filter_map(cited).unzip()
    }
}

/// A breach other than a crash.
struct Breach<'a> {
    case: &'a Case,
    policy: Policy,
    basis: Basis,
    max_level: Level,
}

impl Breach<'_> {
    fn level(&self) -> Level {
        let level = match &self.basis {
            Basis::Rules(_) => {
                self.case.requirements.iter().filter_map(|requirement| self.level_under(requirement)).max()
            }
            _ => Some(self.case.level(self.policy)),
        };
        self.case.own_level.unwrap_or(level.unwrap_or(Level::Practice).min(self.max_level))
    }

    /// The level at which the requirement is broken, unless a check has shown that it is not.
    fn level_under(&self, requirement: &Requirement) -> Option<Level> {
        let found = match &self.basis {
            Basis::Rules(broken) if rules::is_checked(requirement) => {
                broken.iter().filter(|rule| rule.requirement.id == requirement.id).map(|rule| rule.level).max()?
            }
            Basis::Rules(broken) => broken.iter().map(|rule| rule.level).max()?.min(requirement.level()),
            _ => requirement.level(),
        };
        Some(self.case.level_of(self.policy, requirement, found).min(self.max_level))
    }

    fn outcome_of(&self, requirement: &Requirement) -> Outcome {
        self.level_under(requirement).map_or(Outcome::Pass, outcome_at)
    }

    fn is_unsafe(&self) -> bool {
        let is_certain = match &self.basis {
            Basis::Rules(broken) => broken.iter().any(|rule| rule.level >= rule.requirement.level()),
            basis => *basis != Basis::Allowed,
        };
        is_certain && self.case.impact.is_unsafe()
    }
}

fn outcome_at(level: Level) -> Outcome {
    if level == Level::Must { Outcome::Fail } else { Outcome::Warn }
}
