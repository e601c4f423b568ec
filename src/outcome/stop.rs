//! Why a case ends before its last step.

use crate::agent::AgentError;
use crate::driver::DriverError;
use crate::packs::{Level, Requirement};
use crate::saml::names::UnknownPrefix;
use crate::target_file::LoginError;
use crate::xml::{KeyError, PathError, SignatureFault, XmlError};

#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) enum Stop {
    Breach {
        expected: String,
        observed: String,
        basis: Basis,
    },
    Skip(String),
    /// The target lacks an optional feature: a skip, unless the chosen profile demands the feature.
    Absent(String),
    /// The target does not have the case's path, so the case is left out unless it was asked for.
    OffPath(String),
    /// A step names something that the message lacks. That is an error in a plain case, and off the path in any other.
    Misfit(String),
    Error(String),
}

/// The kind of evidence for a breach, which decides its level and how it is confirmed.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) enum Basis {
    /// The target did not do as the case expects. A transient failure could cause that too.
    Behaviour,
    /// The target did what it must not, which no transient failure could cause.
    Proof,
    /// The standard allows what the target did, here.
    Allowed,
    Crash,
    /// A message of the target's breaks these rules.
    Rules(Vec<BrokenRule>),
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) struct BrokenRule {
    pub(crate) requirement: &'static Requirement,
    /// The finding's level, which is below the requirement's if it is only a suspicion.
    pub(crate) level: Level,
}

impl Stop {
    pub(crate) fn breach(expected: impl Into<String>, observed: impl Into<String>) -> Self {
        Self::breach_by(Basis::Behaviour, expected, observed)
    }

    pub(crate) fn breach_by(basis: Basis, expected: impl Into<String>, observed: impl Into<String>) -> Self {
        Self::Breach { expected: expected.into(), observed: observed.into(), basis }
    }

    pub(crate) fn skip(reason: impl ToString) -> Self {
        Self::Skip(reason.to_string())
    }

    pub(crate) fn absent(reason: impl ToString) -> Self {
        Self::Absent(reason.to_string())
    }

    pub(crate) fn misfit(cause: impl ToString) -> Self {
        Self::Misfit(cause.to_string())
    }

    pub(crate) fn error(cause: impl ToString) -> Self {
        Self::Error(cause.to_string())
    }

    pub(crate) fn detail(&self) -> &str {
        match self {
            Self::Breach { observed: text, .. } | Self::Skip(text) | Self::Absent(text) | Self::Error(text) => text,
            Self::OffPath(text) | Self::Misfit(text) => text,
        }
    }
}

/// Goes on if `applies`, and otherwise skips the case.
pub(crate) fn skip_unless(applies: bool, reason: impl ToString) -> Result<(), Stop> {
    if applies { Ok(()) } else { Err(Stop::skip(reason)) }
}

/// Goes on if the target has a feature, and otherwise ends the case as [`Stop::Absent`].
pub(crate) fn absent_unless(present: bool, reason: impl ToString) -> Result<(), Stop> {
    if present { Ok(()) } else { Err(Stop::absent(reason)) }
}

macro_rules! errors_stop_a_case {
    ($($error:ty),*) => {
        $(impl From<$error> for Stop {
            fn from(cause: $error) -> Self {
                Self::error(cause)
            }
        })*
    };
}

errors_stop_a_case!(XmlError, SignatureFault, KeyError, PathError, UnknownPrefix, url::ParseError);

impl From<AgentError> for Stop {
    fn from(cause: AgentError) -> Self {
        if matches!(cause, AgentError::Unfit(_)) { Self::skip(cause) } else { Self::error(cause) }
    }
}

impl From<LoginError> for Stop {
    fn from(cause: LoginError) -> Self {
        if let LoginError::Agent(cause) = cause { cause.into() } else { Self::error(cause) }
    }
}

impl From<DriverError> for Stop {
    fn from(cause: DriverError) -> Self {
        match cause {
            DriverError::Agent(cause) => cause.into(),
            DriverError::Login(cause) => cause.into(),
            DriverError::NoRequests | DriverError::NotForHarness => Self::skip(cause),
            _ => Self::error(cause),
        }
    }
}
