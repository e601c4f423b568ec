//! Results: `report.json`, what is made from it, and what it is compared with.

mod annotations;
pub(crate) mod baseline;
pub(crate) mod coverage;
mod cucumber;
#[cfg(feature = "cli")]
pub(crate) mod diff;
mod entry;
#[cfg(feature = "cli")]
pub(crate) mod evidence;
mod findings;
mod folder;
mod headline;
mod html;
mod junit;
mod markdown;
#[cfg(feature = "cli")]
pub(crate) mod matrix;
pub(crate) mod plan;
mod sequence;
pub(crate) mod shards;
pub(crate) mod snapshots;
pub(crate) mod terminal;
mod upgrade;
mod vendors;

use std::collections::BTreeMap;
use std::sync::Arc;

use serde::{Deserialize, Serialize};
use serde_json::{Value, json};
use strum::IntoEnumIterator;

pub(crate) use crate::outcome::Verdict;
use crate::outcome::{Branch, Case, Outcome, Run, Standard, TargetInfo};
use crate::packs::{Gate, Policy};

pub(crate) use annotations::annotations;
use entry::{About, Cited, Entry};
pub(crate) use folder::{check_writable, prepare, put};

const FORMAT: u32 = 1;
const GRAVEST_FIRST: [Outcome; 5] = [Outcome::Fail, Outcome::Error, Outcome::Warn, Outcome::Pass, Outcome::Skip];

/// All that one command found, as `report.json` holds it. `schemas/report.schema.json` describes it.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct Report {
    pub(crate) version: String,
    pub(crate) started: String,
    pub(crate) seconds: f64,
    pub(crate) strict: bool,
    pub(crate) gate: Gate,
    pub(crate) profiles: Vec<String>,
    /// The test plan for each target. Absent in a report of `pair` or of an earlier release.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub(crate) plans: Vec<plan::Record>,
    /// The files of the user's own packs, by the pack's name.
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    pub(crate) packs: BTreeMap<String, plan::PackFiles>,
    pub(crate) browser: Option<String>,
    pub(crate) webdriver: Option<String>,
    /// The command that was run, without its filters.
    pub(crate) command: String,
    /// The options that chose the cases.
    pub(crate) filters: Vec<String>,
    /// `plain`, `single` or `pairs`. Absent where no case can take a further path.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) paths: Option<String>,
    /// The ids of the cases for these targets and profiles that the filters left out.
    pub(crate) left_out: Vec<String>,
    pub(crate) shard: Option<shards::Shard>,
    /// The baseline's file.
    pub(crate) baseline: Option<String>,
    pub(crate) stale: Vec<baseline::Stale>,
    pub(crate) snapshot_changes: Vec<snapshots::Change>,
    pub(crate) targets: Vec<TargetInfo>,
    pub(crate) cases: Vec<Entry>,
    /// The counts by outcome, as the file that it was read from states them.
    #[serde(skip)]
    pub(crate) stated_counts: BTreeMap<String, usize>,
    /// Likewise the ids of the cases under `findings`.
    #[serde(skip)]
    pub(crate) stated_findings: Vec<String>,
}

/// For `list --json`: cases without outcomes.
pub(crate) fn listing(cases: &[Arc<Case>], policy: Policy) -> Value {
    let entry = |case: &Arc<Case>| joined(json!({"id": case.id}), json!(About::of(case, case.level(policy))));
    json!({"format": FORMAT, "cases": cases.iter().map(entry).collect::<Vec<_>>()})
}

impl Report {
    /// A report of a command that starts now.
    pub(crate) fn begin(policy: Policy, command: String) -> Self {
        Self {
            version: env!("CARGO_PKG_VERSION").to_owned(),
            started: crate::saml::time::format(jiff::Timestamp::now()),
            strict: policy.strict,
            gate: policy.gate,
            profiles: policy.profiles.names(),
            command,
            ..Self::default()
        }
    }

    pub(crate) fn add(&mut self, run: Run) {
        self.targets.push(run.target);
        let mut last_plain = None;
        for mut entry in run.results.into_iter().map(Entry::of) {
            if entry.further_path().is_none() {
                last_plain = Some(self.cases.len());
            } else if let Some(plain) = last_plain.map(|at| &self.cases[at]).filter(|own| own.id == entry.plain_id()) {
                entry.abridge(plain);
            }
            self.cases.push(entry);
        }
    }

    pub(crate) fn verdict(&self) -> Verdict {
        if self.count(Outcome::Error) > 0 || self.targets.iter().any(|target| target.error.is_some()) {
            Verdict::Error
        } else if self.failures().next().is_some() || !self.stale.is_empty() || !self.snapshot_changes.is_empty() {
            Verdict::Fail
        } else {
            Verdict::Pass
        }
    }

    /// Withholds the verdict if every case was skipped, unless this is one shard of several.
    pub(crate) fn require_a_test(&mut self) {
        // `[expect]` adds its cases whatever the filters are, so a pass of theirs does not count beside others.
        let is_added = |entry: &Entry| entry.about.tags.iter().any(|tag| tag.starts_with("expects:"));
        let only_added = self.cases.iter().all(is_added);
        let counts = |entry: &&Entry| only_added || !is_added(entry) || entry.outcome != Outcome::Pass;
        let chosen: Vec<_> = self.cases.iter().filter(counts).collect();
        if chosen.iter().any(|entry| entry.outcome != Outcome::Skip) || self.is_one_of_several_shards() {
            return;
        }
        let example = chosen.first().map(|entry| format!(" {}: {}", entry.id, entry.detail)).unwrap_or_default();
        self.withhold_verdict(format!("every case was skipped, so nothing was tested.{example}"));
    }

    pub(crate) fn withhold_verdict(&mut self, reason: String) {
        if let Some(target) = self.targets.first_mut() {
            target.error.get_or_insert(reason);
        }
    }

    pub(crate) fn to_json(&self) -> String {
        let summary: serde_json::Map<_, _> =
            self.counts().into_iter().map(|(outcome, count)| (outcome.to_string(), count.into())).collect();
        let head = json!({
            "format": FORMAT,
            "verdict": self.verdict(),
            "conformance": self.outcome_of(Standard::Conformance),
            "security": self.outcome_of(Standard::Security),
            "summary": summary,
            "findings": self.findings(),
            "requirements": self.cited(),
        });
        let vendors = Some(self.vendors()).filter(|vendors| !vendors.is_empty());
        let head = joined(head, vendors.map_or(Value::Null, |vendors| json!({"vendors": vendors})));
        format!("{:#}\n", joined(head, json!(self)))
    }

    /// Each requirement that any of its cases cites, once.
    fn cited(&self) -> Vec<&Cited> {
        let by_id: BTreeMap<_, _> =
            self.cases.iter().flat_map(|entry| &entry.rules).map(|rule| (&rule.id, rule)).collect();
        by_id.into_values().collect()
    }

    /// Whether the outcome fails the run, unless the baseline excuses it.
    fn counts_against(&self, entry: &Entry) -> bool {
        entry.outcome == Outcome::Fail || (entry.outcome == Outcome::Warn && self.strict)
    }

    pub(crate) fn fails(&self, entry: &Entry) -> bool {
        self.counts_against(entry) && entry.baselined.is_none()
    }

    fn failures(&self) -> impl Iterator<Item = &Entry> {
        self.cases.iter().filter(|entry| self.fails(entry))
    }

    /// The failures that the baseline excuses.
    fn known(&self) -> impl Iterator<Item = &Entry> {
        self.cases.iter().filter(|entry| self.counts_against(entry) && entry.baselined.is_some())
    }

    fn with(&self, outcome: Outcome) -> impl Iterator<Item = &Entry> {
        self.cases.iter().filter(move |entry| entry.outcome == outcome)
    }

    fn of<'a>(&'a self, target: &'a TargetInfo) -> impl Iterator<Item = &'a Entry> {
        let start = format!("{}/", target.cases_under.as_deref().unwrap_or(target.role.key()));
        self.cases.iter().filter(move |entry| entry.id.starts_with(&start))
    }

    fn count(&self, outcome: Outcome) -> usize {
        self.with(outcome).count()
    }

    fn counts(&self) -> Vec<(Outcome, usize)> {
        Outcome::iter().map(|outcome| (outcome, self.count(outcome))).collect()
    }

    /// Such as `12 pass, 0 warn, 3 skip, 2 fail (1 in the baseline), 0 error`.
    fn tally(&self) -> String {
        let part = |(outcome, count)| match self.known().filter(|entry| entry.outcome == outcome).count() {
            0 => format!("{count} {outcome}"),
            known => format!("{count} {outcome} ({known} in the baseline)"),
        };
        self.counts().into_iter().map(part).collect::<Vec<_>>().join(", ")
    }

    /// The command that runs one case again.
    fn repeat(&self, entry: &Entry) -> String {
        // These need the other cases of the run.
        if entry.id.starts_with("pair/") || entry.further_path() == Some(Branch::OtherResponses.into()) {
            self.command.clone()
        } else {
            format!("{} --case {}", self.command, entry.id)
        }
    }
}

/// A sort key that puts the gravest outcome first.
fn rank(outcome: Outcome) -> usize {
    GRAVEST_FIRST.iter().position(|other| *other == outcome).unwrap_or(0)
}

/// One object with the fields of two.
fn joined(mut first: Value, second: Value) -> Value {
    if let (Some(fields), Value::Object(more)) = (first.as_object_mut(), second) {
        fields.extend(more);
    }
    first
}
