//! The cases that run a pack's checks. Without them a check that no scenario cites would never be looked at.

use std::collections::BTreeSet;
use std::sync::Arc;

use gherkin::{LineCol, Scenario, Step, StepType};

use super::features::{Language, read_case};
use crate::base::Diagnostic;
use crate::outcome::Case;
use crate::packs::{Check, Pack, Policy, Profiles, Requirement, Subject, Variable};
use crate::saml::metadata::Role;

/// One case for each requirement that the profiles demand, each role that it binds, and each thing that it checks.
pub(crate) fn cases_of_checks(profiles: Profiles, language: Language<'_>) -> Result<Vec<Arc<Case>>, Diagnostic> {
    let (policy, mut cases) = (Policy { profiles, ..Policy::default() }, Vec::<Arc<Case>>::new());
    for pack in profiles.packs_in_use() {
        for (requirement, role) in pack.requirements.iter().flat_map(|own| [(own, Role::Sp), (own, Role::Idp)]) {
            if requirement.binds(role) && policy.applies(requirement, Some(role)) {
                cases.extend(cases_of(pack, requirement, role, language)?.into_iter().map(Arc::new));
            }
        }
    }
    let mut ids = BTreeSet::new();
    match cases.iter().find(|case| !ids.insert(&case.id)) {
        Some(case) => {
            Err(format!("two requirements would have the case {}: give them ids that differ more", case.id).into())
        }
        None => Ok(cases),
    }
}

fn cases_of(
    pack: &Pack,
    requirement: &Requirement,
    role: Role,
    language: Language<'_>,
) -> Result<Vec<Case>, Diagnostic> {
    let subjects: BTreeSet<_> = requirement.checks.iter().flat_map(|check| &check.subjects).collect();
    let mut occasions: Vec<_> = subjects.into_iter().filter_map(|subject| occasion(*subject, role)).collect();
    occasions.dedup();
    let mut cases = Vec::new();
    for (name, steps) in occasions {
        let is_run = |check: &&Check| check.subjects.iter().any(|own| occasion(*own, role) == Some((name, steps)));
        let checks: Vec<_> = requirement.checks.iter().filter(is_run).collect();
        let Some(first) = checks.first() else { continue };
        let assertions = checks.iter().map(|check| check.assertion()).collect::<Result<Vec<_>, _>>()?;
        let needs_metadata = assertions.iter().any(|own| own.variables.contains(&Variable::Metadata));
        let position = LineCol { line: first.line, col: 1 };
        let step = |(keyword, text): (&str, &str)| {
            let step = Step::builder().keyword(keyword.to_owned()).ty(StepType::Given);
            step.value(text.to_owned()).position(position).build()
        };
        let lines = needs_metadata.then_some("Given the target has metadata").into_iter().chain(steps.iter().copied());
        let fix = checks.iter().find_map(|check| check.fix()).map(|fix| format!("Fix: {fix}"));
        let scenario = Scenario::builder()
            .keyword("Scenario".to_owned())
            .name(if cases.is_empty() { requirement.id.to_owned() } else { format!("{} {name}", requirement.id) })
            .description(Some(format!("{}\n{}", requirement.text, fix.unwrap_or_default())))
            .steps(lines.filter_map(|line| line.split_once(' ')).map(step).collect())
            // On another path our request asks for something else, which the check's author did not have in mind.
            .tags([requirement.id, &format!("pack:{pack}"), "profile", "no-paths"].map(str::to_owned).into())
            .position(position);
        cases.push(read_case(&scenario.build(), role, &pack.name, &first.source, language)?);
    }
    Ok(cases)
}

/// A name for when a target in this role shows the subject, and the steps that get there and check it.
fn occasion(subject: Subject, role: Role) -> Option<(&'static str, &'static [&'static str])> {
    const REQUEST: &str = "Then the request keeps the cited rules";
    const RESPONSE: &str = "Then the response keeps the cited rules";
    Some(match (subject, role) {
        (Subject::EntityDescriptor, _) => ("metadata", &["Then the metadata keeps the cited rules"]),
        (Subject::AuthnRequest, Role::Sp) => ("request", &["Given a request from the SP", REQUEST]),
        (Subject::Response | Subject::Assertion, Role::Idp) => {
            ("response", &["Given the response to a plain login", RESPONSE])
        }
        (Subject::ErrorResponse, Role::Idp) => ("error response", &["Given an error response from the IdP", RESPONSE]),
        (Subject::LogoutRequest, _) => (
            "logout request",
            &["Given the user has started a logout at the target", "And the target has sent a LogoutRequest", REQUEST],
        ),
        (Subject::LogoutResponse, _) => (
            "logout response",
            &[
                "Given a session, and a LogoutRequest that would end it",
                "When the logout message reaches the target",
                "Given the target has sent a LogoutResponse",
                RESPONSE,
            ],
        ),
        _ => return None,
    })
}
