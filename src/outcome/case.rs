//! A case as it is known before it runs, and its level.

use std::collections::BTreeSet;

use serde::{Deserialize, Serialize};

use super::impact::{Cause, Impact};
use super::path::{Branch, PathRules, ProtocolPath};
use crate::packs::{Level, Policy, Requirement};
use crate::saml::metadata::Role;
use crate::target_file::Expectation;
use crate::vendors::Vendor;

/// One scenario, or one row of an outline's examples.
#[derive(Debug, Clone)]
pub(crate) struct Case {
    pub(crate) id: String,
    pub(crate) role: Role,
    pub(crate) name: String,
    pub(crate) description: String,
    /// The file and the line of its scenario, or of its row of examples. A case of `pair` has none.
    pub(crate) place: Option<(String, usize)>,
    /// What to do about a breach.
    pub(crate) fix: String,
    /// Without the `@`; requirements are tags too.
    pub(crate) tags: Vec<String>,
    pub(crate) requirements: Vec<&'static Requirement>,
    pub(crate) steps: Vec<Step>,
    pub(crate) impact: Impact,
    pub(crate) cause: Option<&'static Cause>,
    /// Set by a tag, in place of the level of its requirements.
    pub(crate) own_level: Option<Level>,
    /// What the target file has to state for the case to run.
    pub(crate) expectation: Option<Expectation>,
    /// The vendor that its steps play.
    pub(crate) vendor: Option<&'static Vendor>,
    /// The paths that its steps and its tags allow.
    pub(crate) path_rules: PathRules,
    /// How it differs from the case as written. Its id ends in this, after an `@`.
    pub(crate) path: ProtocolPath,
}

/// One line of a scenario, with the doc string or the data table under it.
#[derive(Debug, Clone)]
pub(crate) struct Step {
    /// As it is written, so perhaps `And`.
    pub(crate) keyword: String,
    pub(crate) text: String,
    pub(crate) doc_string: Option<String>,
    pub(crate) table: Option<Vec<Vec<String>>>,
    pub(crate) line: usize,
    pub(crate) traits: Traits,
}

/// What a step needs, and what it does. Those of a case are the union of its steps'.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct Traits {
    pub(crate) needs: BTreeSet<Need>,
    pub(crate) effects: BTreeSet<Effect>,
    #[serde(skip)]
    pub(crate) paths: PathRules,
    #[serde(skip)]
    pub(crate) claim: Option<Claim>,
    /// It may send a request unsigned, whose content the IdP may then take as mere advice.
    #[serde(skip)]
    pub(crate) may_advise: bool,
}

/// What a step expects, where the recorded exchanges can show whether that holds.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Claim {
    NoSession,
    /// The user's.
    Session,
    /// The user's or none.
    NoOtherSession,
    Assertion,
    NoAssertion,
    NoStrayAssertion,
    /// The cited rules hold in the last document with one of these roots. With `alone`, the step expects nothing else.
    Rules {
        roots: &'static [&'static str],
        alone: bool,
    },
}

/// What a step needs beyond starting a login, delivering a message and reading who is logged in.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Need {
    /// The target's pages, headers and cookies.
    Pages,
    /// A real browser.
    Browser,
    /// The target has to be able to call our side.
    BackChannel,
    /// The session has to show an attribute.
    Attributes,
    /// The user at an IdP has to be the one whom the target file describes.
    MainAccount,
    /// The SP has to trust our second IdP too.
    SecondIdp,
}

/// What a step does.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Effect {
    /// It starts a plain login at an SP, and drafts the response.
    StartsLogin,
    /// It sends the draft.
    Delivers,
    /// It opens a session, or goes on in another browser.
    ChangesSession,
    /// It brings in a second user, whom no IdP has vouched for.
    NamesVictim,
    /// The attacker changes or sends a signed message.
    Tampers,
    Judges,
}

impl Step {
    pub(crate) fn does(&self, effect: Effect) -> bool {
        self.traits.effects.contains(&effect)
    }
}

impl std::fmt::Display for Step {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{} {}", self.keyword, self.text)?;
        self.doc_string.iter().try_for_each(|text| write!(f, "\n{}", textwrap::indent(text, "  ")))?;
        self.table.iter().flatten().try_for_each(|row| write!(f, "\n  | {} |", row.join(" | ")))
    }
}

impl Case {
    /// The name under which the target's last message is kept. It becomes part of a file's name.
    pub(crate) fn snapshot(&self) -> Option<&str> {
        if self.path.is_empty() { self.tags.iter().find_map(|tag| tag.strip_prefix("snapshot:")) } else { None }
    }

    pub(crate) fn has_tag(&self, tag: &str) -> bool {
        self.tags.iter().any(|own| own == tag)
    }

    /// The vendor whose verdict in `run --vendor` rests on this case.
    pub(crate) fn compatibility(&self) -> Option<&'static Vendor> {
        self.vendor.filter(|_| self.has_tag("compatibility"))
    }

    /// The defects of the built-in product that the case is there to catch.
    #[cfg(test)]
    pub(crate) fn defects(&self) -> impl Iterator<Item = &str> {
        self.tags.iter().filter_map(|tag| tag.strip_prefix("defect:"))
    }

    pub(crate) fn traits(&self) -> Traits {
        let mut traits = Traits::default();
        for step in &self.steps {
            traits.needs.extend(&step.traits.needs);
            traits.effects.extend(&step.traits.effects);
        }
        if self.has_tag("browser") {
            traits.needs.extend([Need::Pages, Need::Browser]);
        }
        for branch in self.path.branches() {
            match branch {
                Branch::Ecp | Branch::InSession => traits.needs.insert(Need::Pages),
                Branch::Artifact => traits.needs.insert(Need::BackChannel),
                _ => false,
            };
        }
        traits
    }

    /// The same case on a further path.
    pub(crate) fn on(&self, path: ProtocolPath) -> Self {
        Self { id: format!("{}@{path}", self.id), path, ..self.clone() }
    }

    /// Whether a run takes it along this branch unasked. Any case that only checks rules is held to every response.
    pub(crate) fn runs_on(&self, branch: Branch) -> bool {
        let is_wanted = self.impact.is_unsafe() || self.has_tag("paths") || branch == Branch::OtherResponses;
        // These are about the target as a whole, or change what all cases share.
        let is_plain = self.has_tag("no-paths") || self.has_tag("serial") || self.expectation.is_some();
        is_wanted && !is_plain && self.path_rules.allow(branch)
    }

    pub(crate) fn does(&self, effect: Effect) -> bool {
        self.steps.iter().any(|step| step.does(effect))
    }

    /// The highest level among the requirements that it cites for the target's role.
    pub(crate) fn level(&self, policy: Policy) -> Level {
        let level_of = |requirement: &Requirement| self.level_of(policy, requirement, requirement.level());
        self.own_level.or(self.applicable_requirements().map(level_of).max()).unwrap_or(Level::Practice)
    }

    /// The level, in this case, of a breach that has `level` by the requirement's own source.
    ///
    /// `@advisory` marks a case that is stricter than the base standard. A profile may be as strict.
    pub(crate) fn level_of(&self, policy: Policy, requirement: &Requirement, level: Level) -> Level {
        let level = policy.level_of(requirement, Some(self.role), level);
        if requirement.is_core && self.has_tag("advisory") { level.min(Level::Should) } else { level }
    }

    /// The requirements for the target's role that the case cites, other than as advice.
    pub(crate) fn tested(&self) -> impl Iterator<Item = &'static Requirement> {
        self.applicable_requirements()
            .filter(|requirement| requirement.is_tested_by(self.role, self.has_tag("advisory")))
    }

    /// Whether the case is there only for profiles that are not chosen.
    pub(crate) fn is_outside(&self, policy: Policy) -> bool {
        self.has_tag("profile") && self.profile_requirements(policy).next().is_none()
    }

    /// The requirement of the highest level by which a chosen profile demands the feature that this case shows.
    pub(crate) fn demand(&self, policy: Policy) -> Option<&'static Requirement> {
        if !self.has_tag("feature") {
            return None;
        }
        let demands = self.profile_requirements(policy).filter(|requirement| requirement.level() > Level::Practice);
        demands.max_by_key(|requirement| requirement.level())
    }

    fn applicable_requirements(&self) -> impl Iterator<Item = &'static Requirement> {
        self.requirements.iter().copied().filter(|requirement| requirement.binds(self.role))
    }

    fn profile_requirements(&self, policy: Policy) -> impl Iterator<Item = &'static Requirement> {
        self.applicable_requirements()
            .filter(move |requirement| !requirement.is_core && policy.applies(requirement, Some(self.role)))
    }
}
