//! One case in a report.

use std::cmp::Ordering;
use std::collections::BTreeMap;
use std::time::Duration;

use serde::{Deserialize, Serialize};

use super::folder::screenshot_path;
use super::vendors::VendorInfo;
use crate::agent::Exchange;
use crate::outcome::{Case, CaseResult, Cause, Impact, Outcome, ProtocolPath, Standard, Step, Traits};
use crate::packs::{Level, Requirement};

/// One case with its result.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct Entry {
    pub(crate) id: String,
    pub(crate) outcome: Outcome,
    pub(crate) detail: String,
    #[serde(flatten)]
    pub(crate) about: About,
    /// How the path of its message differed from that of the controls.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) path: Option<String>,
    /// It is on a further path and adds no finding to the plain case's, so its evidence is left out.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub(super) brief: bool,
    /// What a finding breaks, whatever the gate.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(super) breaks: Vec<Standard>,
    /// The root cause. Cases with the same cause make one finding.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) cause: Option<String>,
    /// What the case shows of each requirement that it tests.
    #[serde(default)]
    pub(super) requirement_outcomes: BTreeMap<String, Outcome>,
    #[serde(default)]
    pub(super) attempts: usize,
    /// The reason for which the baseline lists it.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) baselined: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) expected: Option<String>,
    /// The changes after which it would pass, as words that can follow "works once".
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(super) settings: Vec<String>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(super) change: Vec<String>,
    /// Its path in the report's folder.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) screenshot: Option<String>,
    #[serde(skip)]
    pub(super) picture: Option<Vec<u8>>,
    #[serde(default)]
    pub(super) seconds: f64,
    #[serde(default)]
    pub(super) exchanges: Vec<Exchange>,
    #[serde(default)]
    pub(super) step_results: Vec<StepResult>,
    /// `report.json` lists these once for all cases, under `requirements`.
    #[serde(skip)]
    pub(super) rules: Vec<Cited>,
}

/// The step that ended the case has the case's outcome, and those after it are skipped.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(super) struct StepResult {
    pub(super) keyword: String,
    pub(super) text: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) doc_string: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) table: Option<Vec<Vec<String>>>,
    pub(super) line: usize,
    pub(super) outcome: Outcome,
    pub(super) seconds: f64,
}

/// A requirement as it read when the report was made.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct Cited {
    pub(super) id: String,
    pub(super) keyword: String,
    pub(super) party: String,
    pub(super) source: String,
    pub(super) text: String,
}

/// What is known of a case before it runs.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct About {
    pub(super) level: Level,
    pub(crate) impact: Impact,
    pub(crate) requirements: Vec<String>,
    #[serde(default)]
    pub(super) name: String,
    #[serde(default)]
    pub(super) description: String,
    #[serde(default)]
    pub(super) fix: String,
    #[serde(default)]
    pub(super) tags: Vec<String>,
    #[serde(default)]
    pub(super) steps: Vec<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) file: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) line: Option<usize>,
    /// The vendor whose verdict rests on it.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) vendor: Option<VendorInfo>,
    #[serde(flatten)]
    pub(super) traits: Traits,
}

impl Entry {
    pub(super) fn of(result: CaseResult) -> Self {
        let CaseResult { case, outcome, detail, expected, change, exchanges, screenshot: picture, .. } = result;
        let mut about = About::of(&case, result.level);
        // A case's fix is for the defect that it tests, not for a crash.
        if let Some(other) = result.cause.filter(|cause| case.cause.is_none_or(|own| own.id != cause.id)) {
            other.fix.clone_into(&mut about.fix);
        }
        let step_result = |(index, step)| StepResult::of(step, index, &result.step_times, outcome);
        let outcomes = result.requirements.into_iter().map(|(id, outcome)| (id.to_owned(), outcome));
        Self {
            id: case.id.clone(),
            about,
            path: (!result.path_taken.is_empty()).then(|| result.path_taken.to_string()),
            brief: false,
            breaks: result.breaks,
            cause: result.cause.map(|cause| cause.id.to_owned()),
            requirement_outcomes: outcomes.collect(),
            attempts: result.attempts,
            step_results: case.steps.iter().enumerate().map(step_result).collect(),
            rules: case.requirements.iter().map(|requirement| Cited::of(requirement)).collect(),
            screenshot: picture.as_ref().map(|_| screenshot_path(&case.id)),
            seconds: result.duration.as_secs_f64(),
            baselined: None,
            settings: result.settings,
            outcome,
            detail,
            expected,
            change,
            picture,
            exchanges,
        }
    }

    /// Its id without any `@PATH`.
    pub(super) fn plain_id(&self) -> &str {
        self.id.split_once('@').map_or(&self.id, |(plain, _)| plain)
    }

    /// The further path in its id.
    pub(super) fn further_path(&self) -> Option<&str> {
        self.id.split_once('@').map(|(_, path)| path)
    }

    pub(super) fn path_taken(&self) -> ProtocolPath {
        self.path.as_ref().and_then(|path| path.parse().ok()).unwrap_or_default()
    }

    /// The id of the entry that has its evidence.
    pub(super) fn shown_under(&self) -> &str {
        if self.brief { self.plain_id() } else { &self.id }
    }

    /// Leaves out the evidence of a case on a further path, unless it shows something that `plain` does not.
    pub(super) fn abridge(&mut self, plain: &Self) {
        let is_alike = (self.outcome, &self.cause, &self.breaks) == (plain.outcome, &plain.cause, &plain.breaks);
        if matches!(self.outcome, Outcome::Pass | Outcome::Skip) || (self.is_finding() && is_alike) {
            (self.brief, self.screenshot, self.picture) = (true, None, None);
            (self.exchanges, self.change, self.step_results, self.about.steps) = Default::default();
        }
    }

    pub(super) fn outcome_for(&self, rule: &Cited) -> Option<Outcome> {
        self.requirement_outcomes.get(&rule.id).copied()
    }

    pub(super) fn is_finding(&self) -> bool {
        matches!(self.outcome, Outcome::Fail | Outcome::Warn)
    }

    pub(super) fn is_unsafe(&self) -> bool {
        self.breaks.contains(&Standard::Security)
    }

    /// The impact of what was found. A crash or a mere suspicion in a security case is only `hygiene`.
    pub(super) fn impact_found(&self) -> Impact {
        let is_crash = self.cause.as_deref() == Cause::of_crash().map(|cause| cause.id);
        if is_crash || (self.about.impact.is_unsafe() && !self.is_unsafe()) {
            Impact::Hygiene
        } else {
            self.about.impact
        }
    }

    /// Its steps, with their outcomes if it did not pass.
    pub(super) fn steps(&self) -> impl Iterator<Item = (Option<Outcome>, &String)> {
        let results = if self.outcome == Outcome::Pass { &[] } else { &self.step_results[..] };
        self.about.steps.iter().enumerate().map(|(index, step)| (results.get(index).map(|own| own.outcome), step))
    }

    /// Such as `sp/signature`.
    pub(super) fn topic(&self) -> &str {
        self.id.rsplit_once('/').map_or("", |(topic, _)| topic)
    }

    pub(super) fn rules(&self) -> impl Iterator<Item = &Cited> {
        self.rules.iter()
    }
}

impl About {
    pub(super) fn of(case: &Case, level: Level) -> Self {
        Self {
            level,
            impact: case.impact,
            requirements: case.requirements.iter().map(|requirement| requirement.id.to_owned()).collect(),
            name: case.name.clone(),
            description: case.description.clone(),
            fix: case.fix.clone(),
            tags: case.tags.clone(),
            steps: case.steps.iter().map(ToString::to_string).collect(),
            file: case.place.as_ref().map(|(file, _)| file.clone()),
            line: case.place.as_ref().map(|(_, line)| *line),
            vendor: case.compatibility().map(VendorInfo::of),
            traits: case.traits(),
        }
    }

    /// Such as `features/sp/xml.feature:12`.
    pub(super) fn place(&self) -> Option<String> {
        Some(format!("{}:{}", self.file.as_ref()?, self.line?))
    }
}

impl StepResult {
    /// `times` has the steps that were begun. If none was, the first step gets the case's outcome.
    fn of(step: &Step, index: usize, times: &[Duration], outcome: Outcome) -> Self {
        let Step { keyword, text, doc_string, table, line, .. } = step.clone();
        let outcome = match index.cmp(&times.len().saturating_sub(1)) {
            Ordering::Less => Outcome::Pass,
            Ordering::Equal => outcome,
            Ordering::Greater => Outcome::Skip,
        };
        let seconds = times.get(index).map_or(0.0, Duration::as_secs_f64);
        Self { keyword, text, doc_string, table, line, outcome, seconds }
    }
}

impl Cited {
    pub(super) fn of(requirement: &Requirement) -> Self {
        let Requirement { id, keyword, party, source, text, .. } = *requirement;
        Self { id: id.into(), keyword: keyword.into(), party: party.into(), source: source.into(), text: text.into() }
    }
}
