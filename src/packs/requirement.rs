//! One requirement: a line of a pack's `requirements.tsv`.

use std::sync::LazyLock;

use regex::Regex;
use serde::{Deserialize, Serialize};

use super::check::Check;
use crate::saml::metadata::Role;

/// How binding a rule is, weakest first.
#[derive(
    Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, strum::Display, strum::EnumString,
)]
#[serde(rename_all = "lowercase")]
#[strum(serialize_all = "lowercase")]
#[non_exhaustive]
pub enum Level {
    /// Good practice with no rule behind it.
    Practice,
    /// A SHOULD.
    Should,
    /// A MUST, or a rule of the schema.
    Must,
}

/// One requirement of the standard or of a deployment profile.
#[derive(Debug)]
pub(crate) struct Requirement {
    pub(crate) id: &'static str,
    pub(crate) source: &'static str,
    /// `MUST`, `SHOULD` or `MAY`; `SCHEMA` for a rule of the schema, and `PROSE` for text that has none of those words.
    pub(crate) keyword: &'static str,
    pub(crate) party: &'static str,
    pub(crate) text: &'static str,
    /// It is from the base standard, and so applies under every profile.
    pub(crate) is_core: bool,
    /// A breach fails only a strict run.
    pub(super) is_tolerated: bool,
    pub(crate) uncovered: Option<Gap>,
    /// Those that its pack states as data. `rules` has others as code.
    pub(crate) checks: Vec<Check>,
}

/// No two requirements that are loaded together have one id.
impl PartialEq for Requirement {
    fn eq(&self, other: &Self) -> bool {
        self.id == other.id
    }
}

impl Eq for Requirement {}

/// Why a requirement has no case: a line of `uncovered.tsv`.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
pub(crate) struct Gap {
    pub(crate) kind: GapKind,
    pub(crate) reason: &'static str,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, strum::Display, strum::EnumString)]
#[serde(rename_all = "lowercase")]
#[strum(serialize_all = "lowercase")]
pub(crate) enum GapKind {
    Hidden,
    Control,
    Open,
}

impl Requirement {
    /// Whether a tag that is not an id was meant as one: it starts or ends as ids do, or is a typo away from one.
    pub(crate) fn could_be_id(tag: &str, known: &[&Self]) -> bool {
        static SECTION: LazyLock<Regex> =
            LazyLock::new(|| Regex::new(r"[0-9]\.[0-9]+-[a-z]$").expect("a valid pattern"));
        let starts_as_one = tag.split_once('-').is_some_and(|(source, rest)| {
            !rest.starts_with(char::is_lowercase)
                && known.iter().any(|requirement| requirement.id.split('-').next() == Some(source))
        });
        let lower = tag.to_lowercase();
        // A ticket's number is two letters away from a short id.
        let is_near = |requirement: &Self| {
            strsim::damerau_levenshtein(&lower, &requirement.id.to_lowercase())
                <= if requirement.id.len() < 10 { 1 } else { 2 }
        };
        starts_as_one
            || SECTION.is_match(tag)
            || (tag.contains(char::is_numeric) && !tag.contains(':') && known.iter().copied().any(is_near))
    }

    pub(crate) fn level(&self) -> Level {
        match self.keyword {
            "MUST" | "SCHEMA" => Level::Must,
            "SHOULD" | "PROSE" => Level::Should,
            _ => Level::Practice,
        }
    }

    pub(crate) fn binds(&self, role: Role) -> bool {
        self.party == "both" || self.party == role.key()
    }

    /// Whether a case that cites the requirement can show its breach.
    pub(crate) fn is_tested_by(&self, role: Role, advisory: bool) -> bool {
        self.binds(role) && !(self.is_core && advisory)
    }
}
