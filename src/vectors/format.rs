//! The file of vectors. `schemas/vectors.schema.json` describes it.

use jiff::Timestamp;
use serde::Serialize;

use crate::driver::ValueRule;
use crate::driver::library::Line;
use crate::outcome::{Impact, Outcome};
use crate::packs::Level;

pub(super) const FORMAT: u32 = 1;

#[derive(Debug, Serialize)]
pub(crate) struct Vectors {
    pub(super) format: u32,
    pub(super) samlspec: &'static str,
    pub(super) now: Timestamp,
    pub(super) setup: Line,
    pub(crate) vectors: Vec<Vector>,
    pub(crate) left_out: Vec<LeftOut>,
}

#[derive(Debug, Serialize)]
pub(crate) struct Vector {
    pub(super) id: String,
    pub(super) title: String,
    pub(super) requirements: Vec<&'static str>,
    pub(super) level: Level,
    pub(super) impact: Impact,
    /// How the last message differs from the control's.
    pub(super) change: Vec<String>,
    /// A valid login on the same path.
    pub(super) control: Vec<Turn>,
    pub(super) lines: Vec<Turn>,
}

#[derive(Debug, Serialize)]
pub(crate) struct LeftOut {
    pub(super) id: String,
    pub(super) reason: String,
}

/// A line for the harness, and for a response also how its answer is judged.
#[derive(Debug, Serialize)]
pub(super) struct Turn {
    pub(super) send: Line,
    #[serde(flatten)]
    pub(super) judgement: Option<Judgement>,
}

#[derive(Debug, Serialize)]
pub(super) struct Judgement {
    pub(super) expect: Expected,
    pub(super) user: String,
    pub(super) victim: String,
    pub(super) outcomes: Outcomes,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) attribute: Option<AttributeCheck>,
}

/// [`Outcomes`] in a word.
#[derive(Debug, Clone, Copy, Serialize)]
#[serde(rename_all = "lowercase")]
pub(super) enum Expected {
    Refuse,
    Accept,
    Either,
}

/// What each answer leads to. After a pass, the vector goes on.
#[derive(Debug, Clone, Copy, Serialize)]
pub(super) struct Outcomes {
    pub(super) refused: Outcome,
    pub(super) crashed: Outcome,
    pub(super) user: Outcome,
    pub(super) victim: Outcome,
    pub(super) other: Outcome,
}

#[derive(Debug, Serialize)]
pub(super) struct AttributeCheck {
    pub(super) name: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) values: Option<ValueRule>,
    pub(super) if_none: Outcome,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) if_wrong: Option<Outcome>,
}

impl Outcomes {
    pub(super) fn expected(&self) -> Expected {
        match (self.refused, self.user) {
            // A skip for a refusal means that a correct library may lack what the response uses.
            (Outcome::Pass, Outcome::Pass | Outcome::Skip) | (Outcome::Skip, _) => Expected::Either,
            (Outcome::Pass, _) => Expected::Refuse,
            _ => Expected::Accept,
        }
    }
}
