//! Which requirements the checks can report, and in which kinds of document.
//!
//! A case that cited any other requirement would pass without checking anything.

use crate::packs::Requirement;

/// Requirements that only say that others apply, and so are broken when those are.
const UMBRELLAS: [&str; 4] = ["core-3.5-a", "prof-4.2.2-a", "SDP-IDP01", "SDP-SP39"];

/// The names of the root elements in which the requirement is checked.
fn roots(requirement: &Requirement) -> impl Iterator<Item = &'static str> {
    let declared = requirement.checks.iter().flat_map(|check| &check.subjects).map(|subject| subject.root());
    coded_roots(requirement.id).chain(declared)
}

/// The same for the checks that are code.
pub(super) fn coded_roots(requirement: &str) -> impl Iterator<Item = &'static str> {
    let rows = include_str!("checks.tsv").lines().skip(1).filter_map(|line| line.split_once('\t'));
    rows.filter(move |(_, ids)| ids.split(' ').any(|id| id == requirement)).flat_map(|(roots, _)| roots.split(' '))
}

pub(crate) fn is_checked(requirement: &Requirement) -> bool {
    roots(requirement).next().is_some()
}

/// Whether the requirement is checked in a document with any of these root elements.
pub(crate) fn is_checked_in(requirement: &Requirement, wanted: &[&str]) -> bool {
    roots(requirement).any(|root| wanted.contains(&root))
}

pub(crate) fn is_umbrella(requirement: &str) -> bool {
    UMBRELLAS.contains(&requirement)
}

#[cfg(test)]
mod tests {
    use include_dir::{Dir, include_dir};

    use super::*;
    use crate::packs::Profiles;

    fn checks_in(folder: &Dir<'_>) -> String {
        let others = ["tests", "checks.rs", "checks.tsv", "policy.rs"];
        let is_check = |path: &std::path::Path| !others.iter().any(|other| path.ends_with(other));
        let files = folder.files().filter(|file| is_check(file.path())).filter_map(|file| file.contents_utf8());
        files.map(str::to_owned).chain(folder.dirs().filter(|dir| is_check(dir.path())).map(checks_in)).collect()
    }

    #[test]
    fn the_table_has_just_the_requirements_that_the_checks_name() {
        let (code, schema) =
            (checks_in(&include_dir!("$CARGO_MANIFEST_DIR/src/rules")), include_str!("../saml/schema.tsv"));
        for Requirement { id, .. } in Profiles::default().requirements() {
            let named = code.contains(&format!("\"{id}\"")) || schema.contains(&format!("\t{id}\t"));
            assert_eq!(coded_roots(id).next().is_some(), named, "{id}");
        }
    }
}
