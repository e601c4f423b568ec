//! `cucumber.json`, for the tools that show Cucumber's own results.

use std::time::Duration;

use serde_json::{Value, json};

use super::Report;
use super::entry::Entry;
use crate::outcome::Outcome;

/// A feature for each topic. A scenario fails exactly if its case fails the run or has no verdict.
pub(super) fn render(report: &Report) -> String {
    let mut topics: Vec<(&Entry, Vec<Value>)> = Vec::new();
    for entry in &report.cases {
        let is_sibling = |other: &Entry| other.topic() == entry.topic() && other.about.file == entry.about.file;
        match topics.iter_mut().find(|(first, _)| is_sibling(first)) {
            Some((_, scenarios)) => scenarios.push(scenario(report, entry)),
            None => topics.push((entry, vec![scenario(report, entry)])),
        }
    }
    let described = topics.into_iter().map(|(first, all)| feature(first.topic(), first.about.file.as_deref(), all));
    // Anything else that fails the run has to fail here too.
    let errors = report.targets.iter().filter_map(|target| Some((&*target.name, target.error.clone()?)));
    let stale = report.stale.iter().map(|stale| (&*stale.id, stale.detail.clone()));
    let changes = report.snapshot_changes.iter().map(|change| (&*change.name, change.in_full()));
    let failed =
        |(name, cause): (&str, String)| element(name, name, 1, vec![step("*", name, 1, "failed", 0.0, Some(&cause))]);
    let others: Vec<_> = errors.chain(stale).chain(changes).map(failed).collect();
    let others = (!others.is_empty()).then(|| feature("controls, baseline and snapshots", None, others));
    format!("{:#}\n", described.chain(others).collect::<Value>())
}

fn feature(name: &str, file: Option<&str>, elements: Vec<Value>) -> Value {
    json!({"id": name, "uri": file.unwrap_or(name), "line": 1, "keyword": "Feature", "name": name, "description": "", "elements": elements})
}

fn scenario(report: &Report, entry: &Entry) -> Value {
    // Cucumber has no warning, so one that does not fail the run passes, with its text as the step's output.
    let result = |keyword: &str, text: &str, line, outcome, seconds| {
        let status = match outcome {
            Outcome::Pass => "passed",
            Outcome::Skip => "skipped",
            _ if outcome == Outcome::Error || report.fails(entry) => "failed",
            _ if report.counts_against(entry) => "skipped",
            _ => "passed",
        };
        let has_detail = outcome == entry.outcome && outcome != Outcome::Pass;
        step(keyword, text, line, status, seconds, has_detail.then_some(&entry.detail))
    };
    let mut steps = Vec::new();
    for own in &entry.step_results {
        let mut step = result(&own.keyword, &own.text, own.line, own.outcome, own.seconds);
        if let Some(text) = &own.doc_string {
            step["doc_string"] = json!({"value": text, "line": own.line + 1});
        }
        if let Some(rows) = &own.table {
            step["rows"] = rows.iter().map(|cells| json!({"cells": cells})).collect();
        }
        steps.push(step);
    }
    let line = entry.about.line.unwrap_or(1);
    if steps.is_empty() {
        steps.push(result("*", &entry.about.name, line, entry.outcome, entry.seconds));
    }
    let mut scenario = element(&entry.id, &entry.about.name, line, steps);
    scenario["description"] = json!(entry.about.description);
    scenario["tags"] = entry.about.tags.iter().map(|tag| json!({"name": format!("@{tag}"), "line": line})).collect();
    scenario
}

fn element(id: &str, name: &str, line: usize, steps: Vec<Value>) -> Value {
    json!({"id": id, "type": "scenario", "keyword": "Scenario", "line": line, "name": name, "description": "", "steps": steps})
}

fn step(keyword: &str, text: &str, line: usize, status: &str, seconds: f64, detail: Option<&String>) -> Value {
    let nanoseconds = Duration::try_from_secs_f64(seconds).ok().and_then(|time| u64::try_from(time.as_nanos()).ok());
    let result = json!({"status": status, "duration": nanoseconds.unwrap_or(0)});
    let mut step = json!({"keyword": format!("{keyword} "), "name": text, "line": line, "match": {"location": "samlspec"}, "result": result});
    match detail {
        Some(detail) if status == "failed" => step["result"]["error_message"] = json!(detail),
        Some(detail) => step["output"] = json!([detail]),
        None => {}
    }
    step
}
