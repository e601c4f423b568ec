//! Splitting a run among machines, and putting the reports together again.

use std::str::FromStr;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::Report;
use crate::base::{TypedError, text};
use crate::outcome::Case;

/// One part of a run.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Shard {
    index: usize,
    count: usize,
    /// A digest of the ids of the cases of all the parts.
    plan: String,
}

/// Why reports are not the parts of one run.
#[derive(Debug, PartialEq, Eq, thiserror::Error)]
pub(crate) enum MergeError {
    #[error("{0} is not the report of a shard: run with --shard I/N")]
    NoShard(String),
    #[error("{name} is of another run than {first}: they differ in {what}")]
    Foreign { name: String, first: String, what: &'static str },
    #[error("shard {index} is there twice, in {first} and in {second}")]
    Doubled { index: usize, first: String, second: String },
    #[error("shard {index} of {count} is missing")]
    Missing { index: usize, count: usize },
}

impl TypedError for MergeError {}

impl FromStr for Shard {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let numbers = text.split_once('/').and_then(|(index, count)| index.parse().ok().zip(count.parse().ok()));
        let (index, count) = numbers
            .filter(|(index, count)| (1..=*count).contains(index))
            .ok_or("give I/N with I from 1 to N, such as 1/4")?;
        Ok(Self { index, count, plan: String::new() })
    }
}

impl std::fmt::Display for Shard {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{}/{}", self.index, self.count)
    }
}

impl Shard {
    /// Keeps this shard's cases. They are dealt round-robin, so that slow topics are spread evenly.
    pub(crate) fn deal(&self, cases: &mut Vec<Arc<Case>>) -> Self {
        let ids: Vec<_> = cases.iter().map(|case| &*case.id).collect();
        let plan = text::hex(&openssl::sha::sha256(ids.join(" ").as_bytes())[..8]);
        *cases = cases.iter().skip(self.index - 1).step_by(self.count).cloned().collect();
        Self { plan, ..*self }
    }
}

/// The report of the whole run, from those of all its parts, each with its name.
pub(crate) fn merge(reports: Vec<(String, Report)>) -> Result<Report, MergeError> {
    let with_shard = |(name, report): (String, Report)| match report.shard.clone() {
        Some(shard) => Ok((shard, name, report)),
        None => Err(MergeError::NoShard(name)),
    };
    let mut parts = reports.into_iter().map(with_shard).collect::<Result<Vec<_>, _>>()?;
    parts.sort_by_key(|(shard, ..)| shard.index);
    for pair in parts.windows(2) {
        let [(one, first, a), (other, second, b)] = pair else { continue };
        let differences = [
            (a.version != b.version, "the version of samlspec"),
            (one.count != other.count, "the number of shards"),
            (a.command != b.command, "the command"),
            (a.paths != b.paths, "the paths"),
            (one.plan != other.plan, "the choice of cases"),
            (a.plans.iter().any(|own| b.plans.iter().any(|other| own.is_rival_of(other))), "the test plan"),
            (a.plans.is_empty() != b.plans.is_empty(), "the version of samlspec"),
            (a.baseline != b.baseline, "the baseline"),
        ];
        if let Some((_, what)) = differences.into_iter().find(|(differs, _)| *differs) {
            return Err(MergeError::Foreign { name: second.clone(), first: first.clone(), what });
        }
        if one.index == other.index {
            return Err(MergeError::Doubled { index: one.index, first: first.clone(), second: second.clone() });
        }
    }
    let count = parts.first().map_or(1, |(shard, ..)| shard.count);
    if let Some(index) = (1..=count).find(|index| parts.get(index - 1).is_none_or(|(shard, ..)| shard.index != *index))
    {
        return Err(MergeError::Missing { index, count });
    }

    let (_, _, first) = &parts[0];
    let mut whole = Report { shard: None, cases: Vec::new(), ..first.clone() };
    let mut cases = Vec::new();
    for (shard, _, part) in parts {
        let mut turn = 0;
        for entry in &part.cases {
            // A case's further paths stay with it.
            turn += usize::from(entry.further_path().is_none());
            cases.push(((turn, shard.index), entry.clone()));
        }
        if shard.index > 1 {
            whole.absorb(part);
        }
    }
    cases.sort_by_key(|(place, _)| *place);
    whole.cases = cases.into_iter().map(|(_, entry)| entry).collect();
    whole.require_a_test();
    Ok(whole)
}

impl Report {
    pub(super) fn is_one_of_several_shards(&self) -> bool {
        self.shard.as_ref().is_some_and(|shard| shard.count > 1)
    }

    fn absorb(&mut self, part: Self) {
        self.seconds += part.seconds;
        self.started = part.started.min(std::mem::take(&mut self.started));
        add_new(&mut self.plans, part.plans);
        add_new(&mut self.stale, part.stale);
        add_new(&mut self.snapshot_changes, part.snapshot_changes);
        for target in part.targets {
            match self.targets.iter_mut().find(|own| own.role == target.role) {
                Some(own) if own.error.is_none() && target.error.is_some() => *own = target,
                Some(own) => {
                    let other = Some(target.both_metadata()).filter(|other| *other != own.both_metadata());
                    add_new(&mut own.other_shards, Vec::from_iter(other));
                    own.snapshots.extend(target.snapshots);
                    if let Some((own, other)) = own.further_paths.as_mut().zip(target.further_paths) {
                        // Only a branch that every shard has tried is owed for every case.
                        own.tried.retain(|branch| other.tried.contains(branch));
                        own.dropped.extend(other.dropped);
                    }
                }
                None => self.targets.push(target),
            }
        }
    }
}

fn add_new<T: PartialEq>(all: &mut Vec<T>, more: Vec<T>) {
    for item in more {
        if !all.contains(&item) {
            all.push(item);
        }
    }
}
