//! Which plan a report has to be held to, and how much is known of the samlspec that made it.

use std::collections::{BTreeSet, HashMap};
use std::path::{Component, Path};
use std::sync::LazyLock;

use crate::base::Diagnostic;
use crate::packs::{Gate, Pack, Policy};
use crate::report::Report;
use crate::report::folder::put;
use crate::report::plan::Plan;

/// Under each `[release]`, the profiles and the cases that it was the first to have.
const RELEASES: &str = include_str!("releases.txt");
/// The index of the first release with a gate and paths, and of the first whose reports record their plan.
const FIRST_WITH_PATHS: usize = 1;
const FIRST_WITH_PLANS: usize = 2;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Origin {
    /// Its plan is this samlspec's.
    Same,
    /// The earliest release that could have made it, by its index.
    Release(usize),
    /// Its plan is not this samlspec's, nor that of a release which this one knows.
    Unknown,
}

/// This samlspec's plans for the profiles and the roles that a report names.
#[derive(Default)]
pub(super) struct Plans {
    pub(super) plans: Vec<Plan>,
    /// The profiles that are neither built in nor carried by the report.
    pub(super) unknown: Vec<String>,
}

impl Origin {
    pub(super) fn of(report: &Report, plans: &[Plan]) -> Self {
        let is_recorded = |plan: &Plan| {
            report.plans.iter().any(|own| (own.role, &own.digest) == (plan.record.role, &plan.record.digest))
        };
        if plans.iter().all(is_recorded) {
            return Self::Same;
        }
        let names: BTreeSet<_> = report.cases.iter().map(|entry| &entry.id).chain(&report.left_out).collect();
        let cases = plans.iter().flat_map(|plan| &plan.cases).map(|case| &case.id).filter(|id| names.contains(id));
        let profiles = report.profiles.iter().filter(|name| Pack::profiles().any(|pack| pack.name == **name));
        let by_fields = match (report.plans.is_empty(), report.paths.is_some() || report.gate != Gate::Conformance) {
            (false, _) => FIRST_WITH_PLANS,
            (true, true) => FIRST_WITH_PATHS,
            (true, false) => 0,
        };
        let count = RELEASES.matches('[').count();
        let index = cases.chain(profiles).map(|name| first_release(name).unwrap_or(count)).fold(by_fields, usize::max);
        if index < count { Self::Release(index) } else { Self::Unknown }
    }

    /// Whether the samlspec that made the report had this case, if that can be known.
    pub(super) fn had(self, id: &str) -> Option<bool> {
        match (self, first_release(id)) {
            (Self::Same, _) | (Self::Unknown, Some(_)) => Some(true),
            (Self::Release(own), first) => Some(first.is_some_and(|first| first <= own)),
            (Self::Unknown, None) => None,
        }
    }

    /// Levels and rules were corrected after that release, so an honest result of it may differ from today's.
    pub(super) fn has_other_rules(self) -> bool {
        self == Self::Release(0)
    }
}

fn first_release(name: &str) -> Option<usize> {
    static FIRST: LazyLock<HashMap<&str, usize>> = LazyLock::new(|| {
        let sections = RELEASES.split('[').skip(1).enumerate();
        sections.flat_map(|(index, section)| section.lines().skip(1).map(move |name| (name, index))).collect()
    });
    FIRST.get(name).copied()
}

impl Plans {
    pub(super) fn of(report: &Report) -> Result<Self, Diagnostic> {
        let (folder, mut packs, mut unknown) = (tempfile::tempdir()?, Vec::new(), Vec::new());
        for (path, text) in carried_files(report)? {
            put(&folder.path().join(path), text)?;
        }
        for name in &report.profiles {
            match Pack::profiles().find(|pack| pack.name == *name) {
                _ if report.packs.contains_key(name) => {
                    packs.push(Pack::open(&folder.path().join(name).to_string_lossy())?);
                }
                Some(pack) => packs.push(pack),
                None => unknown.push(name.clone()),
            }
        }
        let policy = Policy { strict: report.strict, gate: report.gate, profiles: packs.into_iter().collect() };
        let roles: BTreeSet<_> = report.targets.iter().map(|target| target.role).collect();
        let plan = |role| {
            let vendors = match report.plans.iter().find(|own| own.role == role) {
                Some(record) => record.vendors.clone(),
                None => Some(report.vendors().iter().map(|own| own.vendor.name.clone()).collect())
                    .filter(|_| report.command.contains(" --vendor ")),
            };
            Plan::of(role, policy, vendors.as_ref())
        };
        Ok(Self { plans: roles.into_iter().map(plan).collect::<Result<_, _>>()?, unknown })
    }
}

/// Each file of the packs that a report carries, under `PACK/PATH`. No name can lead out of a folder.
pub(super) fn carried_files(report: &Report) -> Result<Vec<(String, &String)>, Diagnostic> {
    let is_plain = |name: &str| Path::new(name).components().all(|part| matches!(part, Component::Normal(_)));
    let mut all = Vec::new();
    for (pack, files) in &report.packs {
        if pack.is_empty() || !is_plain(pack) || !files.keys().all(|path| is_plain(path)) {
            return Err(format!("the report's pack {pack:?} has a name that is no path inside a folder").into());
        }
        all.extend(files.iter().map(|(path, text)| (format!("{pack}/{path}"), text)));
    }
    Ok(all)
}
