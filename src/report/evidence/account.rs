//! Accounting for each case of a plan: it has a result, a filter left it out, or it is missing.

use std::collections::{HashMap, HashSet};

use serde::Serialize;

use super::origin::Origin;
use crate::catalogue::{PathDepth, Selection};
use crate::outcome::{Branch, Case, Outcome, PathAccount};
use crate::peer::ProfileIdp;
use crate::report::Report;
use crate::report::plan::Plan;

/// A case of the plan that tested nothing.
#[derive(Debug, Serialize)]
pub(super) struct Gap {
    pub(super) id: String,
    pub(super) kind: GapKind,
    /// It tests a MUST that binds the role, or shows a feature that a profile demands.
    pub(super) demanded: bool,
    /// Its breach would make the product unsafe.
    pub(super) security: bool,
    /// Why it was skipped.
    #[serde(skip_serializing_if = "String::is_empty")]
    pub(super) reason: String,
    /// No product can conform without what it shows.
    #[serde(skip)]
    pub(super) shows_feature: bool,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, strum::Display, strum::EnumIter)]
#[serde(rename_all = "lowercase")]
pub(super) enum GapKind {
    /// The report has no account of it.
    Missing,
    /// The same, but the samlspec that made the report may not have had it.
    #[strum(to_string = "Absent, and perhaps not in the report's plan")]
    Absent,
    #[strum(to_string = "Left out by filters")]
    Filtered,
    Skipped,
    #[strum(to_string = "Newer than the report")]
    Newer,
}

pub(super) fn gaps(report: &Report, plan: &Plan, origin: Origin) -> Vec<Gap> {
    let gap = |case: &Case, kind, reason: &str| Gap {
        id: case.id.clone(),
        kind,
        demanded: plan.demands(case),
        security: case.impact.is_unsafe(),
        reason: reason.to_owned(),
        shows_feature: plan.demands_feature(case),
    };
    let entries: HashMap<_, _> = report.cases.iter().map(|entry| (&entry.id, entry)).collect();
    let left_out: HashSet<_> = report.left_out.iter().collect();
    let selection = selection(report, plan);
    // Another plan's tags and requirements may have chosen other cases, and so may those of a user's own features.
    let chosen = selection.apply(&plan.cases).ok().filter(|_| origin == Origin::Same || report.filters.is_empty());
    let chosen: HashSet<_> = chosen.iter().flatten().map(|case| &case.id).collect();
    let mut gaps = Vec::new();
    for case in &plan.cases {
        let kind = match (entries.get(&case.id), origin.had(&case.id)) {
            (Some(_), _) => continue,
            _ if left_out.contains(&case.id) && !chosen.contains(&case.id) => GapKind::Filtered,
            (_, Some(true)) => GapKind::Missing,
            (_, Some(false)) => GapKind::Newer,
            (_, None) => GapKind::Absent,
        };
        gaps.push(gap(case, kind, ""));
    }
    let account = report.targets.iter().find(|target| target.role == plan.record.role);
    if let Some(PathAccount { tried, dropped }) = account.and_then(|target| target.further_paths.as_ref())
        && let Ok(given) = selection.paths(Some(depth(report)), &plan.cases)
        && let Ok(mut usual) = selection.paths(None, &plan.cases)
    {
        usual.depth = given.depth;
        let (tried, dropped) = (branches(tried), dropped.iter().collect::<HashSet<_>>());
        let ran = plan.cases.iter().filter(|case| entries.contains_key(&case.id));
        // A case that is named by its whole id takes further paths only if `--paths` was given, which then shows.
        let unasked = report.cases.iter().map(|entry| &entry.id).chain(dropped.iter().copied());
        let unasked = unasked.filter(|id| !selection.ids.contains(*id));
        let on_paths: HashSet<_> = unasked.filter_map(|id| Some(id.split_once('@')?.0)).collect();
        let owed = ran.flat_map(|case| {
            let paths = if on_paths.contains(&*case.id) { &given } else { &usual };
            paths.further(case, &tried)
        });
        let absent = owed.filter(|case| !entries.contains_key(&case.id) && !dropped.contains(&case.id));
        let kind = if origin == Origin::Same { GapKind::Missing } else { GapKind::Absent };
        gaps.extend(absent.map(|case| gap(&case, kind, "")));
    }
    let cases: HashMap<_, _> = plan.cases.iter().map(|case| (&*case.id, case)).collect();
    let idp = ProfileIdp::of(plan.policy.profiles).ok().flatten();
    for entry in report.with(Outcome::Skip) {
        let own = cases.get(entry.plain_id()).map(|case| gap(case, GapKind::Skipped, &entry.detail));
        let Some(own) = own else { continue };
        let demanded = own.demanded && !idp.as_ref().is_some_and(|idp| idp.may_exempt(&entry.id));
        let shows_feature = own.shows_feature && demanded && entry.further_path().is_none();
        gaps.push(Gap { id: entry.id.clone(), demanded, shows_feature, ..own });
    }
    gaps
}

/// Whether options kept the security cases from any of the target's paths.
pub(super) fn leaves_out_paths(report: &Report) -> bool {
    let excludes_path = |filter: &String| filter.starts_with("--exclude ") && filter.contains('@');
    (report.paths.is_some() && depth(report) == PathDepth::Plain) || report.filters.iter().any(excludes_path)
}

pub(super) fn depth(report: &Report) -> PathDepth {
    let named = report.paths.as_ref().and_then(|name| name.parse().ok());
    named.unwrap_or(PathDepth::Plain)
}

fn branches(names: &[String]) -> Vec<Branch> {
    names.iter().filter_map(|name| name.parse().ok()).collect()
}

/// The choice that the report's filters make.
fn selection(report: &Report, plan: &Plan) -> Selection {
    let values = |flag: &str| {
        let values = report.filters.iter().filter_map(|filter| filter.strip_prefix(flag)?.strip_prefix(' '));
        values.map(|value| value.trim_matches('\'').to_owned()).collect()
    };
    Selection {
        ids: values("--case"),
        tags: values("--tag"),
        requirements: values("--requirement"),
        excluded: values("--exclude"),
        policy: plan.policy,
    }
}
