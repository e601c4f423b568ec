//! Which rules apply, and at which level.

use std::collections::HashMap;
use std::sync::LazyLock;

use serde::{Deserialize, Serialize};

use super::pack::Pack;
use super::requirement::{Level, Requirement};
use crate::saml::metadata::Role;

/// The choices that decide between `fail` and `warn`.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Policy {
    /// Rules that are tolerated by default count in full, and a warning fails the run.
    pub(crate) strict: bool,
    pub(crate) profiles: Profiles,
    pub(crate) gate: Gate,
}

/// Which kinds of finding fail a run.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, strum::EnumString, strum::Display, Serialize, Deserialize)]
#[strum(serialize_all = "lowercase")]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Gate {
    /// Only a broken MUST
    Conformance,
    /// Only a takeover, a misuse or an exposure
    Security,
    /// Either
    #[default]
    Both,
}

/// The packs that are chosen besides the base standard.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Profiles(&'static [&'static Pack]);

impl Policy {
    /// Whether the requirement is from the base standard or from a chosen profile. `role` is the target's, if known.
    pub(crate) fn applies(self, requirement: &Requirement, role: Option<Role>) -> bool {
        let fits = |profile: &&Pack| role.is_none_or(|role| profile.concerns(role));
        let is_demanded =
            requirement.is_core || self.profiles.iter().filter(fits).any(|profile| profile.demands(requirement));
        is_demanded && !self.overrides(requirement)
    }

    /// Whether a chosen profile contradicts the requirement, so that a product cannot meet both.
    pub(crate) fn overrides(self, requirement: &Requirement) -> bool {
        let lists = |pack: &Pack| pack.manifest.overrides.iter().any(|id| id == requirement.id);
        // Finding the packs in use takes far longer than the first test.
        self.profiles.loaded().any(lists) && self.profiles.packs_in_use().any(lists)
    }

    /// The level of a breach that has `level` by the requirement's own source.
    pub(crate) fn level_of(self, requirement: &Requirement, role: Option<Role>, level: Level) -> Level {
        if !self.applies(requirement, role) {
            Level::Practice
        } else if requirement.is_tolerated && !self.strict {
            level.min(Level::Should)
        } else {
            level
        }
    }
}

impl Profiles {
    pub(crate) fn iter(self) -> impl Iterator<Item = &'static Pack> {
        self.0.iter().copied()
    }

    /// Their names, or `core` if there are none.
    pub(crate) fn names(self) -> Vec<String> {
        let core = if self.0.is_empty() { Pack::profiles().next() } else { None };
        self.iter().chain(core).map(ToString::to_string).collect()
    }

    /// All that a case may cite: those of every built-in pack, then those of the user's.
    pub(crate) fn requirements(self) -> Vec<&'static Requirement> {
        self.loaded().flat_map(|pack| &pack.requirements).collect()
    }

    /// The requirements that they add to the base standard.
    pub(crate) fn demanded(self) -> Vec<&'static Requirement> {
        let all = self.packs_in_use().flat_map(|pack| &pack.requirements);
        all.filter(|requirement| self.iter().any(|profile| profile.demands(requirement))).collect()
    }

    /// They, and the packs of the requirements that they include.
    pub(crate) fn packs_in_use(self) -> impl Iterator<Item = &'static Pack> {
        let uses = |profile: &Pack, pack: &Pack| {
            std::ptr::eq(profile, pack) || pack.requirements.iter().any(|requirement| profile.demands(requirement))
        };
        self.loaded().filter(move |pack| self.iter().any(|profile| uses(profile, pack)))
    }

    /// A requirement of a built-in pack or of one of these.
    pub(crate) fn requirement(self, id: &str) -> Option<&'static Requirement> {
        built_in_requirement(id).or_else(|| self.iter().flat_map(|pack| &pack.requirements).find(|own| own.id == id))
    }

    fn loaded(self) -> impl Iterator<Item = &'static Pack> {
        Pack::built_in().iter().chain(self.iter().filter(|pack| pack.folder.is_some()))
    }
}

impl FromIterator<&'static Pack> for Profiles {
    fn from_iter<I: IntoIterator<Item = &'static Pack>>(packs: I) -> Self {
        let mut chosen: Vec<_> = packs.into_iter().filter(|pack| !pack.manifest.base).collect();
        chosen.sort_by_key(|pack| (&pack.folder, Pack::built_in().iter().position(|own| own.name == pack.name)));
        chosen.dedup_by_key(|pack| (&pack.name, &pack.folder));
        Self(chosen.leak())
    }
}

/// A requirement of a built-in pack. The checks that are code can report no others.
pub(crate) fn built_in_requirement(id: &str) -> Option<&'static Requirement> {
    static BY_ID: LazyLock<HashMap<&str, &Requirement>> =
        LazyLock::new(|| Profiles::default().requirements().into_iter().map(|own| (own.id, own)).collect());
    BY_ID.get(id).copied()
}
