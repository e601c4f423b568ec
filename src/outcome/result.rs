//! The results of cases and of runs.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::Duration;

use serde::{Deserialize, Serialize};

use super::case::Case;
use super::impact::{Cause, Standard};
use super::path::ProtocolPath;
use crate::agent::Exchange;
use crate::packs::Level;
use crate::saml::metadata::Role;

/// A case's verdict.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, strum::Display, strum::EnumIter)]
#[serde(rename_all = "lowercase")]
#[strum(serialize_all = "lowercase")]
#[non_exhaustive]
pub enum Outcome {
    /// The target did what the case expects.
    Pass,
    /// It did not, but that breaks no MUST and is not unsafe, or the gate leaves it out.
    Warn,
    /// The case does not apply, or could not have seen the fault.
    Skip,
    /// A MUST is broken, or the target is unsafe.
    Fail,
    /// There is no verdict.
    Error,
}

/// The answer for a whole run or inspection, as the command's exit code gives it.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, strum::Display)]
#[serde(rename_all = "lowercase")]
#[strum(serialize_all = "lowercase")]
#[non_exhaustive]
pub enum Verdict {
    /// Nothing has failed: exit code 0.
    Pass,
    /// A rule is broken, or the target is unsafe: exit code 1.
    Fail,
    /// There is no verdict: exit code 2.
    Error,
}

/// One case's verdict and its evidence.
#[derive(Debug, Clone)]
pub(crate) struct CaseResult {
    pub(crate) case: Arc<Case>,
    pub(crate) outcome: Outcome,
    pub(crate) level: Level,
    /// What the finding breaks, whatever the gate.
    pub(crate) breaks: Vec<Standard>,
    /// The finding's cause, which for a crash is not the case's.
    pub(crate) cause: Option<&'static Cause>,
    /// The outcome for each requirement that the case tests.
    pub(crate) requirements: BTreeMap<&'static str, Outcome>,
    /// How the path of its message differed from that of the controls.
    pub(crate) path_taken: ProtocolPath,
    /// It was skipped because the target does not have its path.
    pub(crate) is_off_path: bool,
    /// Its last draft has reached the target.
    pub(crate) was_sent: bool,
    /// How often the case was run.
    pub(crate) attempts: usize,
    /// What was seen, or why nothing was.
    pub(crate) detail: String,
    pub(crate) expected: Option<String>,
    /// The changes after which it would pass, as words that can follow "works once".
    pub(crate) settings: Vec<String>,
    /// How the message differed from one that the target accepts: lines that start with `-` or `+`.
    pub(crate) change: Vec<String>,
    pub(crate) exchanges: Vec<Exchange>,
    pub(crate) duration: Duration,
    /// How long each step took, up to the one that ended the case.
    pub(crate) step_times: Vec<Duration>,
    /// The last message from the target, normalized, if the case keeps a snapshot.
    pub(crate) snapshot: Option<String>,
    /// What a real browser showed at the end, as PNG.
    pub(crate) screenshot: Option<Vec<u8>>,
}

/// What was tested.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct TargetInfo {
    /// The target file, or the built-in product.
    pub(crate) name: String,
    /// Its name and version, as the target file gives them.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) product: Option<String>,
    pub(crate) role: Role,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) entity_id: Option<String>,
    /// The start of its cases' ids, where that is not its role.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) cases_under: Option<String>,
    /// What the controls found out.
    #[serde(default)]
    pub(crate) controls: Vec<String>,
    /// Why the run could not be finished or cannot be trusted.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) error: Option<String>,
    /// The exchanges of a control that failed.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(crate) exchanges: Vec<Exchange>,
    /// What a real browser showed then, as PNG.
    #[serde(skip)]
    pub(crate) picture: Option<Vec<u8>>,
    /// What the target's container wrote, or its harness to standard error.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) log: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) metadata: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) our_metadata: Option<String>,
    /// The aggregate that `metadata` came in, with `<!--entity-->` in place of all its entities.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) aggregate: Option<String>,
    /// Both sides' metadata in the other shards of a merged run, where it differs.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(crate) other_shards: Vec<ShardMetadata>,
    /// Its normalized messages by name; `None` where it sent none.
    #[serde(default)]
    pub(crate) snapshots: BTreeMap<String, Option<String>>,
    /// Absent in a report whose snapshots have format 1.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) snapshot_format: Option<u32>,
    /// Absent if the run ended before its cases.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) further_paths: Option<PathAccount>,
}

/// A product that is started for each shard may have other keys and addresses in each.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct ShardMetadata {
    pub(crate) metadata: Option<String>,
    pub(crate) our_metadata: Option<String>,
}

/// Accounts for the cases on further paths that a run has no result for.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub(crate) struct PathAccount {
    /// The branches that the target may have, by its metadata and the controls.
    pub(crate) tried: Vec<String>,
    /// The ids that were dropped, since the target lacks the path or the plain case has no verdict either.
    pub(crate) dropped: Vec<String>,
}

/// The results for one target.
#[derive(Debug, Clone)]
pub(crate) struct Run {
    pub(crate) target: TargetInfo,
    pub(crate) results: Vec<CaseResult>,
}

impl TargetInfo {
    pub(crate) fn new(name: String, product: Option<String>, role: Role) -> Self {
        Self {
            name,
            product,
            role,
            entity_id: None,
            cases_under: None,
            controls: Vec::new(),
            error: None,
            exchanges: Vec::new(),
            picture: None,
            log: None,
            metadata: None,
            our_metadata: None,
            snapshots: Default::default(),
            snapshot_format: Some(crate::snapshot::FORMAT),
            further_paths: None,
            aggregate: None,
            other_shards: Vec::new(),
        }
    }

    pub(crate) fn both_metadata(&self) -> ShardMetadata {
        ShardMetadata { metadata: self.metadata.clone(), our_metadata: self.our_metadata.clone() }
    }
}

impl CaseResult {
    /// The same evidence, with no verdict.
    pub(crate) fn withdrawn(self, reason: &str) -> Self {
        Self {
            exchanges: self.exchanges,
            change: self.change,
            duration: self.duration,
            step_times: self.step_times,
            ..Self::undecided(&self.case, self.level, reason)
        }
    }

    /// A case that has no verdict.
    pub(crate) fn undecided(case: &Arc<Case>, level: Level, reason: &str) -> Self {
        Self {
            case: case.clone(),
            outcome: Outcome::Error,
            level,
            detail: reason.to_owned(),
            expected: None,
            settings: Vec::new(),
            change: Vec::new(),
            exchanges: Vec::new(),
            duration: Duration::ZERO,
            step_times: Vec::new(),
            snapshot: None,
            screenshot: None,
            breaks: Vec::new(),
            cause: None,
            requirements: case.tested().map(|requirement| (requirement.id, Outcome::Error)).collect(),
            path_taken: ProtocolPath::default(),
            is_off_path: false,
            was_sent: false,
            attempts: 0,
        }
    }
}
