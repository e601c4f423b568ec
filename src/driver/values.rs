//! What a case demands of the values that a session has for an attribute.

use serde::Serialize;

#[derive(Debug, Clone, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum ValueRule {
    /// Exactly these, in any order.
    Are(Vec<String>),
    /// No others.
    Among(Vec<String>),
    OneContains(String),
    NoneIs(String),
}

impl ValueRule {
    pub(crate) fn holds_for(&self, found: &[String]) -> bool {
        match self {
            Self::Are(wanted) => found.len() == wanted.len() && wanted.iter().all(|value| found.contains(value)),
            Self::Among(allowed) => found.iter().all(|value| allowed.contains(value)),
            Self::OneContains(text) => found.iter().any(|value| value.contains(text)),
            Self::NoneIs(value) => !found.contains(value),
        }
    }
}

impl std::fmt::Display for ValueRule {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self {
            Self::Are(wanted) => write!(f, "as {wanted:?}"),
            Self::Among(allowed) => write!(f, "with no more than {allowed:?}"),
            Self::OneContains(text) => write!(f, "with {text:?}"),
            Self::NoneIs(value) => write!(f, "without {value:?}"),
        }
    }
}
