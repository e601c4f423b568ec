//! Findings, and their levels.

use std::collections::btree_map::{BTreeMap, Entry};

use serde::Serialize;

use super::checks::coded_roots;
use super::tally::{Place, Tally};
use crate::base::{limits, text};
use crate::packs::{Level, Policy, Requirement, built_in_requirement};
use crate::xml::Element;

const LONGEST_MESSAGE: usize = 4_000;

/// A violation of a requirement.
#[derive(Debug, Clone, PartialEq, Eq, Serialize)]
pub(crate) struct Finding {
    pub(crate) requirement: &'static str,
    pub(crate) level: Level,
    pub(crate) message: String,
    /// The line of the XML, or 1 for a finding about the binding.
    pub(crate) line: usize,
    /// The entity that it is about, where `inspect` reads metadata.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) entity_id: Option<Box<str>>,
    /// It only says how many findings are left out.
    #[serde(skip)]
    pub(crate) is_surplus: bool,
    /// It says that a signed element was changed, which `inspect` may be able to explain.
    #[serde(skip)]
    pub(crate) is_digest_mismatch: bool,
}

impl Finding {
    pub(crate) fn new(requirement: &'static str, level: Level, line: usize, message: String) -> Self {
        Self { requirement, level, message, line, entity_id: None, is_surplus: false, is_digest_mismatch: false }
    }
}

#[derive(Debug, Default)]
pub(super) struct Findings(pub(super) Vec<Finding>, Surplus, Option<Tally>);

/// Bounds the memory of a document's findings.
#[derive(Debug, Default)]
struct Surplus {
    bytes_kept: usize,
    /// Past the limit: for each requirement and level, the line of the one finding that is still kept, and the count of the rest.
    left_out: BTreeMap<(&'static str, Level), (usize, usize)>,
}

impl Findings {
    pub(super) fn tallied(tally: Tally) -> Self {
        Self(Vec::new(), Surplus::default(), Some(tally))
    }

    pub(super) fn take_tally(&mut self) -> Tally {
        self.2.take().unwrap_or_default().finished()
    }

    pub(super) fn add(&mut self, requirement: &'static str, at: Element<'_>, message: impl Into<String>) {
        self.add_at_level(level_of(requirement), requirement, at, message);
    }

    /// A schema violation counts as a MUST, whatever the requirement's own level.
    pub(super) fn schema_error(&mut self, requirement: &'static str, at: Element<'_>, message: impl Into<String>) {
        self.add_at_level(Level::Must, requirement, at, message);
    }

    /// For a violation that has no line in the XML.
    pub(super) fn add_outside(&mut self, requirement: &'static str, message: String) {
        self.0.push(Finding::new(requirement, level_of(requirement), 1, message));
    }

    /// For a likely but unproven violation, which is reported as a SHOULD.
    pub(super) fn warn(&mut self, requirement: &'static str, at: Element<'_>, message: impl Into<String>) {
        self.add_at_level(Level::Should, requirement, at, message);
    }

    fn add_at_level(&mut self, level: Level, requirement: &'static str, at: Element<'_>, message: impl Into<String>) {
        debug_assert!(coded_roots(requirement).next().is_some(), "checks.tsv lacks {requirement}");
        self.keep(level, requirement, at, message.into());
    }

    /// For a check that a pack states as data.
    pub(super) fn add_declared(&mut self, requirement: &Requirement, at: Element<'_>, message: String) {
        self.keep(requirement.level(), requirement.id, at, message);
    }

    fn keep(&mut self, level: Level, requirement: &'static str, at: Element<'_>, message: String) {
        let entity_id = match self.2.as_mut().map(|tally| tally.count(requirement, level, at)) {
            Some(Place::OutOfScope) => return,
            Some(Place::Entity(id)) => Some(id),
            Some(Place::Aggregate) | None => None,
        };
        let Surplus { bytes_kept, left_out } = &mut self.1;
        if limits::FINDINGS.admit(*bytes_kept).is_err() {
            match left_out.entry((requirement, level)) {
                Entry::Occupied(mut entry) => return entry.get_mut().1 += 1,
                Entry::Vacant(entry) => drop(entry.insert((at.line(), 0))),
            }
        }
        // A finding may quote a value of any length.
        let message = if message.len() > LONGEST_MESSAGE { text::excerpt(&message, LONGEST_MESSAGE) } else { message };
        let entity_id = entity_id.map(|id| id[..id.floor_char_boundary(LONGEST_MESSAGE)].into());
        *bytes_kept += size_of::<Finding>() + message.capacity() + entity_id.as_deref().map_or(0, str::len);
        self.0.push(Finding { entity_id, ..Finding::new(requirement, level, at.line(), message) });
    }

    pub(super) fn sorted(mut self) -> Vec<Finding> {
        for ((requirement, level), (line, count)) in self.1.left_out.into_iter().filter(|(_, (_, count))| *count > 0) {
            let message =
                format!("{count} more findings of this kind are left out, past the limit of {}", limits::FINDINGS);
            self.0.push(Finding { is_surplus: true, ..Finding::new(requirement, level, line, message) });
        }
        self.0.sort_by_key(|finding| finding.line);
        self.0.dedup();
        self.0
    }
}

fn level_of(requirement: &str) -> Level {
    built_in_requirement(requirement).map_or(Level::Practice, Requirement::level)
}

/// Drops the findings of profiles that are not chosen, and sets the level of the others by the policy.
pub(crate) fn apply_policy(policy: Policy, findings: &mut Vec<Finding>) {
    findings.retain_mut(|finding| {
        let Some(requirement) =
            policy.profiles.requirement(finding.requirement).filter(|own| policy.applies(own, None))
        else {
            return false;
        };
        finding.level = policy.level_of(requirement, None, finding.level);
        true
    });
}
