//! The rows of `requirements.tsv`.

use std::collections::HashMap;
use std::sync::LazyLock;

use regex::Regex;
use serde::{Deserialize, Serialize};

use crate::saml::metadata::Role;

/// How much weight a rule has, weakest first.
#[derive(
    Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, strum::Display, strum::EnumString,
)]
#[serde(rename_all = "lowercase")]
#[strum(serialize_all = "lowercase")]
pub(crate) enum Level {
    /// Good practice with no rule behind it.
    Practice,
    Should,
    /// A MUST, or a rule of the schema.
    Must,
}

/// One requirement of the standard or of a deployment profile.
#[derive(Debug, PartialEq, Eq)]
pub(crate) struct Requirement {
    pub(crate) id: &'static str,
    pub(crate) source: &'static str,
    /// `MUST`, `SHOULD` or `MAY`; `SCHEMA` for a rule of the schema, and `PROSE` for text that has none of those words.
    pub(crate) keyword: &'static str,
    pub(crate) party: &'static str,
    pub(crate) text: &'static str,
}

impl Requirement {
    pub(crate) fn all() -> &'static [Self] {
        static ROWS: LazyLock<Vec<Requirement>> = LazyLock::new(|| {
            let row = |line: &'static str| match line.split('\t').collect::<Vec<_>>()[..] {
                [id, source, keyword, party, _, text, _] => Requirement { id, source, keyword, party, text },
                _ => panic!("a row of requirements.tsv has seven columns"),
            };
            include_str!("../../requirements.tsv").lines().skip(1).map(row).collect()
        });
        &ROWS
    }

    pub(crate) fn find(id: &str) -> Option<&'static Self> {
        static BY_ID: LazyLock<HashMap<&str, &Requirement>> =
            LazyLock::new(|| Requirement::all().iter().map(|row| (row.id, row)).collect());
        BY_ID.get(id).copied()
    }

    /// Whether a tag that is no id was meant as one: it starts or ends as ids do, or is a slip of the hand away from one.
    pub(crate) fn could_be_id(tag: &str) -> bool {
        static SECTION: LazyLock<Regex> =
            LazyLock::new(|| Regex::new(r"[0-9]\.[0-9]+-[a-z]$").expect("a valid pattern"));
        let starts_as_one = tag.split_once('-').is_some_and(|(source, rest)| {
            !rest.starts_with(char::is_lowercase)
                && Self::all().iter().any(|row| row.id.split('-').next() == Some(source))
        });
        let lower = tag.to_lowercase();
        // A ticket's number is two letters away from a short id.
        let is_near = |row: &Self| {
            strsim::damerau_levenshtein(&lower, &row.id.to_lowercase()) <= if row.id.len() < 10 { 1 } else { 2 }
        };
        starts_as_one
            || SECTION.is_match(tag)
            || (tag.contains(char::is_numeric) && !tag.contains(':') && Self::all().iter().any(is_near))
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

    /// Whether a case that cites the row can show its breach.
    pub(crate) fn is_tested_by(&self, role: Role, advisory: bool) -> bool {
        self.binds(role) && !(self.is_core() && advisory)
    }

    /// Whether the row is from the base standard, and so applies under every profile.
    pub(crate) fn is_core(&self) -> bool {
        ["core-", "bind-", "prof-", "meta-"].iter().any(|prefix| self.id.starts_with(prefix))
    }
}
