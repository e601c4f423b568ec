//! Choosing the further paths on which a case runs.

use std::sync::Arc;

use crate::outcome::{Branch, Case, ProtocolPath};

/// How far a case strays from its own path.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, strum::Display, strum::EnumString)]
#[cfg_attr(feature = "cli", derive(clap::ValueEnum))]
#[strum(serialize_all = "lowercase")]
#[non_exhaustive]
pub enum PathDepth {
    /// Only on the path that its steps describe
    #[default]
    Plain,
    /// Also on each path that differs in one dimension
    Single,
    /// Also on each path that differs in two
    Pairs,
}

/// The paths of a run. The default is none.
#[derive(Debug, Clone, Default)]
pub(crate) struct PathSelection {
    pub(crate) depth: PathDepth,
    /// The ids of cases that are wanted on no further path.
    pub(super) plain_only: Vec<String>,
    /// Paths that are left out: of the case with this id, or with none of every case.
    pub(super) excluded: Vec<(Option<String>, ProtocolPath)>,
}

impl PathSelection {
    #[cfg(test)]
    pub(crate) fn of(depth: PathDepth) -> Self {
        Self { depth, ..Self::default() }
    }

    /// The case on each further path that can be made of `branches`, which are those that the target may have.
    pub(crate) fn further(&self, case: &Case, branches: &[Branch]) -> Vec<Arc<Case>> {
        if self.depth == PathDepth::Plain || !case.path.is_empty() || self.plain_only.contains(&case.id) {
            return Vec::new();
        }
        let branches: Vec<_> = branches.iter().copied().filter(|branch| case.runs_on(*branch)).collect();
        let mut paths: Vec<_> = branches.iter().map(|branch| ProtocolPath::from_iter([*branch])).collect();
        if self.depth == PathDepth::Pairs {
            for (index, first) in branches.iter().enumerate() {
                let partners = branches[index + 1..].iter().filter(|second| first.goes_with(**second));
                paths.extend(partners.map(|second| ProtocolPath::from_iter([*first, *second])));
            }
        }
        let is_excluded = |path: &ProtocolPath| {
            self.excluded.iter().any(|(id, own)| id.as_ref().is_none_or(|id| *id == case.id) && path.includes(own))
        };
        paths.into_iter().filter(|path| !is_excluded(path)).map(|path| Arc::new(case.on(path))).collect()
    }
}
