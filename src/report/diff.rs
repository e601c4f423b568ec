//! What differs between two reports.

use std::collections::BTreeMap;
use std::fmt;

use super::entry::Entry;
use super::snapshots::{Change, by_weight};
use super::{Report, terminal};
use crate::base::text;
use crate::catalogue::PathDepth;
use crate::outcome::{Outcome, ProtocolPath};
use crate::snapshot;

/// What has become of a case.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, strum::Display)]
enum Shift {
    #[strum(to_string = "Cases that got worse")]
    Worse,
    #[strum(to_string = "Cases that are no longer tested")]
    Untested,
    #[strum(to_string = "Cases that got better")]
    Better,
    #[strum(to_string = "Other cases")]
    Other,
}

#[derive(Debug, Default)]
pub(crate) struct Differences {
    cases: BTreeMap<Shift, Vec<String>>,
    changes: Vec<Change>,
    /// What the comparison could not see.
    pub(crate) notes: Vec<String>,
}

pub(crate) fn between(old: &Report, new: &Report, options: snapshot::Options) -> Differences {
    let mut found = Differences::default();
    found.compare_cases(old, new);
    let (after, mut without_keys) = (new.snapshots(), Vec::new());
    for (name, before) in old.snapshots() {
        let Some(after) = after.get(&name) else { continue };
        let comparison = snapshot::compare(before, *after, options);
        without_keys.extend(comparison.misses_keys.then(|| name.clone()));
        found.changes.extend(Change::of(&name, comparison));
    }
    if !options.ignore_keys && found.changes.iter().any(Change::has_other_key) {
        found.notes.push("if the product makes new keys at each start, give --ignore-keys.".to_owned());
    }
    if !without_keys.is_empty() {
        found.notes.push(format!(
            "a changed key would not show in {}: a report with snapshots of format 1, or one made with \
             `ephemeral_keys`, holds no key but only its kind and size. Make that report again to compare keys.",
            without_keys.join(", ")
        ));
    }
    found
}

impl Differences {
    pub(crate) fn is_empty(&self) -> bool {
        self.cases.is_empty() && self.changes.is_empty()
    }

    pub(crate) fn has_regression(&self) -> bool {
        self.cases.keys().any(|shift| shift.is_regression())
            || self.changes.iter().flat_map(|change| &change.differences).any(|own| own.noticeable)
    }

    fn compare_cases(&mut self, old: &Report, new: &Report) {
        let mut entries = BTreeMap::<_, [_; 2]>::new();
        for (side, report) in [old, new].into_iter().enumerate() {
            for entry in &report.cases {
                entries.entry(&entry.id).or_default()[side] = Some(entry);
            }
        }
        let mut beyond_new = 0;
        for (id, sides @ [before, after]) in entries {
            let outcomes = sides.map(|entry| entry.map(|entry| entry.outcome));
            match sides {
                _ if outcomes[0] == outcomes[1] => continue,
                [None, Some(only)] if is_only_more_thorough(only, new, old) => continue,
                [Some(only), None] if is_only_more_thorough(only, old, new) => {
                    beyond_new += 1;
                    continue;
                }
                _ => {}
            }
            let [from, to] = outcomes.map(|outcome| outcome.map_or("not run".to_owned(), |own| own.to_string()));
            let detail = after.map(|entry| &*entry.detail).or(before.map(|entry| why_absent(entry, new)));
            let line = format!("{id}: {from} -> {to}: {}", detail.unwrap_or(""));
            self.cases.entry(Shift::of(outcomes)).or_default().push(text::excerpt(&line, 300));
        }
        if beyond_new > 0 {
            let cases = text::counted(beyond_new, "case");
            self.notes.push(format!("the later run took fewer paths (--paths), which left {cases} uncompared."));
        }
    }
}

/// Whether `own` has the case only because it was told to take more paths, and found nothing there.
fn is_only_more_thorough(entry: &Entry, own: &Report, other: &Report) -> bool {
    // A depth counts the dimensions in which a path may differ.
    let depth = |report: &Report| {
        report.paths.as_ref().and_then(|name| name.parse::<PathDepth>().ok()).unwrap_or_default() as usize
    };
    let path = entry.further_path().and_then(|path| path.parse::<ProtocolPath>().ok());
    depth(own) > depth(other)
        && path.is_some_and(|path| path.branches().count() > depth(other))
        && matches!(entry.outcome, Outcome::Pass | Outcome::Skip)
}

fn why_absent(entry: &Entry, new: &Report) -> &'static str {
    let plain = new.cases.iter().find(|own| own.id == entry.plain_id());
    match plain.map(|plain| plain.outcome) {
        _ if new.left_out.iter().any(|id| id == entry.plain_id()) => "a filter left it out",
        Some(Outcome::Skip | Outcome::Error) => "its plain case has no verdict either",
        Some(_) => "the target did not take a valid message on this path, or the run did not try it",
        None if new.is_one_of_several_shards() => "it is not in this shard",
        None => "the later run has no such case: its profiles, its features or its samlspec differ",
    }
}

impl Shift {
    /// `None` is a case that did not run.
    fn of([old, new]: [Option<Outcome>; 2]) -> Self {
        use Outcome::{Error, Fail, Pass, Skip, Warn};
        match (old, new) {
            (Some(Fail), Some(Warn)) | (Some(Fail | Warn | Error), Some(Pass)) => Self::Better,
            (_, Some(Fail | Warn)) => Self::Worse,
            (Some(Pass | Warn | Fail), None | Some(Skip | Error)) => Self::Untested,
            (_, Some(Error)) => Self::Worse,
            _ => Self::Other,
        }
    }

    fn is_regression(self) -> bool {
        matches!(self, Self::Worse | Self::Untested)
    }
}

/// The regressions first, and the diffs last.
impl fmt::Display for Differences {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let messages = by_weight(&self.changes).into_iter();
        let messages = messages.map(|own| (own.noticeable, terminal::list(own.heading, &own.lines)));
        let cases =
            self.cases.iter().map(|(own, lines)| (own.is_regression(), terminal::list(&own.to_string(), lines)));
        let mut lists: Vec<_> = messages.chain(cases).collect();
        lists.sort_by_key(|(is_regression, _)| !is_regression);
        let blocks = lists.into_iter().map(|(_, list)| list).chain(self.changes.iter().map(terminal::change));
        f.write_str(&blocks.collect::<Vec<_>>().join("\n"))
    }
}
