//! What a finding lets somebody do, and the causes that findings are grouped by.

use std::sync::LazyLock;

use serde::{Deserialize, Serialize};

use crate::packs::Gate;

/// What a breach of a case lets somebody do, whatever the standard says. The gravest comes first.
#[derive(
    Debug,
    Clone,
    Copy,
    PartialEq,
    Eq,
    PartialOrd,
    Ord,
    Serialize,
    Deserialize,
    strum::Display,
    strum::EnumString,
    strum::VariantNames,
)]
#[cfg_attr(feature = "cli", derive(clap::ValueEnum))]
#[serde(rename_all = "lowercase")]
#[strum(serialize_all = "lowercase")]
#[non_exhaustive]
pub enum Impact {
    /// Somebody gets in as a user whom no trusted IdP vouched for, or gets that user's assertion
    Takeover,
    /// A message or a session works where or when it must not
    Misuse,
    /// A message makes the product fetch, reveal, run or redirect
    Exposure,
    /// A valid login or logout fails
    Lockout,
    /// Anything else
    Hygiene,
}

/// What a finding can break.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Standard {
    /// A MUST or a rule of the schema that binds the target, or a user's own rule of that level.
    Conformance,
    Security,
    /// What the target file says that the product has and demands.
    Expectation,
    /// What a vendor needs, in a run that asks about that vendor.
    Compatibility,
}

/// One defect that several cases can show: a line of `features/causes.tsv`.
#[derive(Debug)]
pub(crate) struct Cause {
    pub(crate) id: &'static str,
    pub(crate) impact: Impact,
    /// The causes that this one may only be a consequence of.
    pub(crate) follows_from: Vec<&'static str>,
    /// What somebody can do, or what goes wrong, in a sentence.
    pub(crate) finding: &'static str,
    pub(crate) fix: &'static str,
}

impl Impact {
    /// Whether a breach makes the target unsafe.
    pub(crate) fn is_unsafe(self) -> bool {
        self <= Self::Exposure
    }
}

impl Standard {
    /// Whether breaking it fails a run with this gate.
    pub(crate) fn is_gated_by(self, gate: Gate) -> bool {
        !matches!((self, gate), (Self::Conformance, Gate::Security) | (Self::Security, Gate::Conformance))
    }
}

impl Cause {
    pub(crate) fn all() -> &'static [Self] {
        static ALL: LazyLock<Vec<Cause>> = LazyLock::new(|| {
            let parse = |line: &'static str| match line.split('\t').collect::<Vec<_>>()[..] {
                [id, impact, follows_from, finding, fix] => Cause {
                    id,
                    impact: impact.parse().expect("an impact"),
                    follows_from: follows_from.split(' ').filter(|id| *id != "-").collect(),
                    finding,
                    fix,
                },
                _ => panic!("a row of causes.tsv has five columns"),
            };
            include_str!("../../features/causes.tsv").lines().skip(1).map(parse).collect()
        });
        &ALL
    }

    pub(crate) fn find(id: &str) -> Option<&'static Self> {
        Self::all().iter().find(|cause| cause.id == id)
    }

    /// The cause of a crash, in any case.
    pub(crate) fn of_crash() -> Option<&'static Self> {
        Self::find("crash")
    }
}
