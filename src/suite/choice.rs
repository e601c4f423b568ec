//! Which cases there are, and which of them to take.

use std::path::PathBuf;
use std::sync::Arc;

use super::command::quoted;
use super::vendors;
use crate::base::Diagnostic;
use crate::catalogue::Selection;
use crate::outcome::Case;
use crate::packs::{Pack, Profiles};
use crate::saml::metadata::Role;
use crate::steps;

#[derive(Debug, Clone, Default)]
pub(crate) struct Choice {
    /// Folders of the user's own feature files.
    pub(crate) features: Vec<PathBuf>,
    /// With any, only their cases are there to take.
    pub(crate) vendors: Vec<String>,
    pub(crate) selection: Selection,
}

impl Choice {
    pub(crate) fn cases(&self) -> Result<Vec<Arc<Case>>, Diagnostic> {
        Ok(self.selection.apply(&self.load(&[], None)?)?)
    }

    /// All the cases to choose from. `target` is the role of the product under test, if there is only one.
    pub(super) fn load(&self, more_features: &[PathBuf], target: Option<Role>) -> Result<Vec<Arc<Case>>, Diagnostic> {
        if self.vendors.is_empty() {
            steps::load(&[&self.features, more_features].concat(), self.selection.policy.profiles)
        } else {
            vendors::cases(&self.vendors, target)
        }
    }

    /// The options that choose cases, as they were given.
    pub(super) fn filters(&self) -> Vec<String> {
        let Selection { ids, tags, requirements, excluded, .. } = &self.selection;
        let word = |value: &String| if value.contains([' ', '(']) { quoted(value.as_ref()) } else { value.clone() };
        let mut filters = Vec::new();
        for (flag, values) in [("case", ids), ("tag", tags), ("requirement", requirements), ("exclude", excluded)] {
            filters.extend(values.iter().map(|value| format!("--{flag} {}", word(value))));
        }
        filters
    }
}

/// Names the requirements of a user's pack that nothing tests, so that a green run is not taken to cover them.
pub(super) fn untested(profiles: Profiles, cases: &[Arc<Case>]) -> Vec<String> {
    let note = |pack: &'static Pack| {
        let is_cited = |requirement| cases.iter().any(|case| case.requirements.contains(&requirement));
        let untested = pack.requirements.iter().filter(|own| own.uncovered.is_none() && !is_cited(own));
        let ids: Vec<_> = untested.filter(|own| own.checks.is_empty()).map(|own| own.id).collect();
        (!ids.is_empty())
            .then(|| format!("{pack} has no check and no scenario for {}; see docs/own-pack.md", ids.join(", ")))
    };
    profiles.iter().filter(|pack| pack.folder.is_some()).filter_map(note).collect()
}
