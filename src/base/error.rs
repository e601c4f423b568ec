//! The error of the Rust API.

use std::io;

use super::Diagnostic;

/// Why samlspec cannot do what was asked. Its text names the place and the cause.
#[derive(Debug, Clone, thiserror::Error)]
#[error("{message}")]
pub struct Error {
    kind: ErrorKind,
    message: String,
}

/// What sort of [`Error`] it is.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ErrorKind {
    /// A target file, a mock's configuration, a partner's metadata, a key or an option is wrong.
    Configuration,
    /// The input is no SAML that can be read.
    Unreadable,
    /// A mock has no such user, partner or case.
    NotFound,
    /// A mock has refused a message, as a correct product would.
    Refused,
    /// A file cannot be read or written, or a port cannot be bound.
    Io,
    /// The target cannot be reached, or a valid login does not work at it.
    Target,
}

impl Error {
    /// What to branch on, since the text may change.
    pub fn kind(&self) -> ErrorKind {
        self.kind
    }

    pub(crate) fn new(kind: ErrorKind, cause: impl ToString) -> Self {
        Self { kind, message: cause.to_string() }
    }

    /// For a failure in setting something up, which is the configuration's unless the system has caused it.
    pub(crate) fn of_setup(cause: impl Into<Diagnostic>) -> Self {
        let cause = cause.into();
        let is_io = cause.sources().any(|source| source.is::<io::Error>());
        Self::new(if is_io { ErrorKind::Io } else { ErrorKind::Configuration }, cause)
    }
}
