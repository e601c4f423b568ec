//! The target's own messages, kept in a folder and compared from run to run.

use std::collections::BTreeMap;
use std::path::Path;

use serde::{Deserialize, Serialize};

use super::Report;
use super::folder::put;
use crate::base::Diagnostic;
use crate::base::source::Source;
use crate::outcome::TargetInfo;
use crate::snapshot::{self, ABSENT, Difference, FORMAT, Options, Stored, Topic};

const HEADING: &str = "# samlspec snapshot, format";

/// A message that differs from its snapshot.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Change {
    pub(super) name: String,
    /// A unified diff.
    pub(super) diff: String,
    #[serde(default)]
    pub(super) differences: Vec<Difference>,
}

#[derive(Debug, Default)]
pub(crate) struct Comparison {
    pub(crate) compared: usize,
    pub(crate) recorded: Vec<String>,
    /// Those in which another key would not have shown.
    pub(crate) without_keys: Vec<String>,
}

/// The differences of one weight in several messages.
pub(super) struct Group {
    pub(super) noticeable: bool,
    pub(super) heading: &'static str,
    /// Each difference once, with the messages that have it.
    pub(super) lines: Vec<String>,
}

impl Change {
    pub(super) fn of(name: &str, found: snapshot::Comparison) -> Option<Self> {
        let snapshot::Comparison { differences, diff, .. } = found;
        (!differences.is_empty()).then(|| Self { name: name.to_owned(), diff, differences })
    }

    pub(super) fn has_other_key(&self) -> bool {
        self.differences.iter().any(|own| own.topic == Topic::Key)
    }

    /// What has changed in words, and then the diff.
    pub(super) fn in_full(&self) -> String {
        let words = by_weight(std::slice::from_ref(self)).into_iter();
        words.map(|group| format!("{}:\n  {}\n", group.heading, group.lines.join("\n  "))).collect::<String>()
            + &self.diff
    }
}

/// What partners will notice, and then the rest. No group is empty.
pub(super) fn by_weight(changes: &[Change]) -> Vec<Group> {
    let mut messages = BTreeMap::<_, Vec<_>>::new();
    for change in changes {
        change.differences.iter().for_each(|own| messages.entry(own).or_default().push(&*change.name));
    }
    let group = |(noticeable, heading)| {
        let own = messages.iter().filter(|(difference, _)| difference.noticeable == noticeable);
        let lines = own.map(|(difference, names)| format!("{difference} ({})", names.join(", "))).collect();
        Group { noticeable, heading, lines }
    };
    let groups = [(true, "Partners will notice"), (false, "Partners are unlikely to notice")].map(group);
    groups.into_iter().filter(|group| !group.lines.is_empty()).collect()
}

impl Report {
    /// The normalized text of each message, by names such as `idp-response`.
    pub(super) fn snapshots(&self) -> BTreeMap<String, Stored<'_>> {
        let mut snapshots = BTreeMap::new();
        for target in &self.targets {
            for (name, text) in &target.snapshots {
                let (text, format) = (text.as_deref().unwrap_or(ABSENT), target.snapshot_format.unwrap_or(1));
                snapshots.insert(format!("{}-{name}", target.role.key()), Stored { text, format });
            }
        }
        snapshots
    }

    pub(super) fn changes_by_weight(&self) -> Vec<Group> {
        by_weight(&self.snapshot_changes)
    }

    /// Compares the messages with the snapshots in a folder. Records new ones and, with `accept`, changed and old ones.
    pub(crate) fn compare_snapshots(&mut self, folder: &Path, accept: bool) -> Result<Comparison, Diagnostic> {
        let (mut comparison, mut changes) = (Comparison::default(), Vec::new());
        for (name, new) in self.snapshots() {
            let path = folder.join(format!("{name}.txt"));
            if path.try_exists()? {
                comparison.compared += 1;
                let (text, format) = read(&path)?;
                let found = snapshot::compare(Stored { text: &text, format }, new, Options::default());
                if !accept {
                    comparison.without_keys.extend(found.misses_keys.then(|| name.clone()));
                    changes.extend(Change::of(&name, found));
                    continue;
                }
                if found.differences.is_empty() && !found.misses_keys && format == FORMAT {
                    continue;
                }
            }
            put(&path, format!("{HEADING} {FORMAT}\n{}", new.text))?;
            comparison.recorded.push(name);
        }
        self.snapshot_changes = changes;
        Ok(comparison)
    }

    /// Whether a case got a message to record. Every run has the metadata, so that counts only if a case tested it.
    pub(crate) fn has_snapshot(&self) -> bool {
        let has_message =
            |target: &TargetInfo| target.snapshots.iter().any(|(name, text)| name != "metadata" && text.is_some());
        self.targets.iter().any(has_message)
            || self.cases.iter().any(|entry| entry.topic().ends_with("/metadata"))
            || self.is_one_of_several_shards()
    }
}

/// The text and its format. Editors and version control add and drop blank lines and spaces at the ends of lines.
fn read(path: &Path) -> Result<(String, u32), Diagnostic> {
    let source = Source::read(path)?;
    let mut lines = source.text.lines().map(str::trim_end).filter(|line| !line.is_empty());
    let heading = lines.next().unwrap_or("");
    let Some(format) = (1..=FORMAT).find(|format| heading == format!("{HEADING} {format}")) else {
        let message =
            format!("a snapshot that this samlspec reads starts with `{HEADING} {FORMAT}`, or an earlier one");
        return Err(source.diagnostic_at_line(1, message));
    };
    Ok((lines.map(|line| format!("{line}\n")).collect(), format))
}
