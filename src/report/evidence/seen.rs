//! What a case's recorded exchanges show of one step's claim.

use crate::outcome::Basis;

#[derive(Debug)]
pub(super) enum Seen {
    Holds,
    /// With what was seen, in words.
    Breach(Basis, String),
    /// What the step must have judged is not in the report.
    Lost,
    Unknown(Obstacle),
}

/// Why a result cannot be judged again.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, strum::Display)]
pub(super) enum Obstacle {
    #[strum(to_string = "on a further path, where a report keeps no exchanges")]
    Abridged,
    #[strum(to_string = "resting on more than a message or a session")]
    Behaviour,
    #[strum(to_string = "resting on headers, encodings or other details that are not recorded")]
    Unrecorded,
    #[strum(to_string = "with a message whose plaintext is not recorded")]
    Encrypted,
    #[strum(to_string = "with a secret masked in the message")]
    Masked,
    #[strum(to_string = "of a case that is not in this samlspec's plan as it stands there")]
    OtherCase,
}

impl Seen {
    pub(super) fn of(holds: bool, observed: impl Into<String>) -> Self {
        if holds { Self::Holds } else { Self::Breach(Basis::Behaviour, observed.into()) }
    }
}
