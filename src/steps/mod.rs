//! The steps that cases are made of.

mod common;
mod idp;
mod sp;
mod vendor_cases;

use std::collections::HashSet;
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::LazyLock;

use crate::base::Diagnostic;
use crate::base::source::Source;
use crate::catalogue::{self, Judgement, Language};
use crate::outcome::{Case, Step, Traits};
use crate::packs::{Pack, Profiles, Requirement};
use crate::peer::ProfileIdp;
use crate::saml::metadata::Role;

#[cfg(feature = "cucumber")]
pub(crate) use common::unescape;
pub(crate) use common::{
    CaseContext, Fixture, Paths, Placement, Probes, Usage, World, confirm_path, parameter_types, restore,
    takes_valid_message,
};
pub(crate) use idp::{IdpFixture, IdpWorld, RecordedLogin, RequestPath};
pub(crate) use sp::{Algorithms, Reach, SpFixture, SpWorld};
pub(crate) use vendor_cases::vendor_cases;

static REQUIREMENTS: LazyLock<Vec<&Requirement>> = LazyLock::new(|| Profiles::default().requirements());

/// The built-in cases, then those of the profiles' checks, of the feature files under `folders` and of the profiles.
pub(crate) fn load(folders: &[PathBuf], profiles: Profiles) -> Result<Vec<Arc<Case>>, Diagnostic> {
    let (requirements, mut ids) = (profiles.requirements(), HashSet::new());
    if let Some(requirement) = requirements.iter().find(|requirement| !ids.insert(requirement.id)) {
        return Err(format!("two of the packs have a requirement with the id {}", requirement.id).into());
    }
    let (mut sources, language) = (catalogue::sources_in(folders)?, Language { requirements: &requirements, define });
    for pack in profiles.packs_in_use() {
        sources.extend(pack.files.under("features", "feature")?);
    }
    let known = [built_in_under(profiles), catalogue::cases_of_checks(profiles, language)?].concat();
    let cases = catalogue::read_all(known, &sources, language)?;
    let ids: Vec<_> = cases.iter().map(|case| &*case.id).collect();
    for pack in profiles.iter() {
        ProfileIdp::read(pack)?.map_or(Ok(()), |idp| idp.check_exemptions(&ids))?;
    }
    Ok(cases)
}

/// The built-in cases. They test the requirements of a pack that has its own IdP only while they play that IdP.
fn built_in_under(profiles: Profiles) -> Vec<Arc<Case>> {
    let is_idle = |pack: &&Pack| {
        matches!(ProfileIdp::source_in(pack), Ok(Some(_))) && profiles.packs_in_use().all(|used| used.name != pack.name)
    };
    let idle = Pack::built_in().iter().filter(is_idle).flat_map(|pack| &pack.requirements);
    let idle: HashSet<_> = idle.map(|requirement| requirement.id).collect();
    let narrow = |case: &Arc<Case>| {
        let mut case = case.clone();
        if case.requirements.iter().any(|requirement| idle.contains(requirement.id)) {
            let own = Arc::make_mut(&mut case);
            own.requirements.retain(|requirement| !idle.contains(requirement.id));
            own.tags.retain(|tag| !idle.contains(&**tag));
        }
        case
    };
    built_in().iter().map(narrow).collect()
}

/// The built-in cases alone.
pub(crate) fn built_in() -> &'static [Arc<Case>] {
    static CASES: LazyLock<Vec<Arc<Case>>> = LazyLock::new(|| {
        let language = Language { requirements: &Profiles::default().requirements(), define };
        catalogue::read_all(Vec::new(), &catalogue::embedded(), language).expect("the built-in cases are valid")
    });
    &CASES
}

/// The cases of one feature file.
pub(crate) fn read(source: Source) -> Result<Vec<Arc<Case>>, Diagnostic> {
    catalogue::read_all(Vec::new(), &[source], Language { requirements: &REQUIREMENTS, define })
}

/// The case that a scenario makes, whether or not one of its steps judges the target.
#[cfg(feature = "cucumber")]
pub(crate) fn read_scenario(scenario: &gherkin::Scenario, role: Role, source: &Source) -> Result<Case, Diagnostic> {
    let topic = source.path.file_stem().unwrap_or_default().to_string_lossy();
    catalogue::read_case(scenario, role, &topic, source, Language { requirements: &REQUIREMENTS, define })
}

/// The regular expression of each step, for either role.
#[cfg(feature = "cucumber")]
pub(crate) fn expressions() -> impl Iterator<Item = &'static regex::Regex> {
    SpWorld::vocabulary().expressions().chain(IdpWorld::vocabulary().expressions())
}

/// The steps that cases for this role can use.
pub(crate) fn usage(role: Role) -> Vec<Usage> {
    match role {
        Role::Sp => SpWorld::vocabulary().usage(),
        Role::Idp => IdpWorld::vocabulary().usage(),
    }
}

fn define(role: Role, step: &Step) -> Result<(Traits, Judgement), String> {
    match role {
        Role::Sp => SpWorld::vocabulary().define(step),
        Role::Idp => IdpWorld::vocabulary().define(step),
    }
}
