//! An error as the user sees it: its place, its cause and its fix.

use std::error::Error;
use std::fmt;
use std::path::{Path, PathBuf};
use std::sync::Arc;

#[derive(Debug, Clone)]
pub(crate) struct Diagnostic {
    place: Option<Box<Location>>,
    pub(crate) cause: String,
    /// What the user can do about it, as a sentence.
    fix: Option<String>,
    source: Option<Arc<dyn Error + Send + Sync>>,
}

/// A file, and perhaps the number and the text of one of its lines.
#[derive(Debug, Clone)]
pub(crate) struct Location {
    pub(crate) path: PathBuf,
    pub(crate) line: Option<(usize, String)>,
}

impl Diagnostic {
    pub(crate) fn new(cause: impl ToString) -> Self {
        Self { place: None, cause: cause.to_string(), fix: None, source: None }
    }

    pub(crate) fn in_file(path: &Path, cause: impl ToString) -> Self {
        Self::new(cause).at(Location { path: path.to_owned(), line: None })
    }

    pub(crate) fn at(self, place: Location) -> Self {
        Self { place: Some(Box::new(place)), ..self }
    }

    pub(crate) fn with_fix(self, fix: impl ToString) -> Self {
        Self { fix: Some(fix.to_string()), ..self }
    }

    pub(crate) fn caused_by(self, source: impl Error + Send + Sync + 'static) -> Self {
        Self { source: Some(Arc::new(source)), ..self }
    }

    /// The chain of typed errors that it was made from.
    pub(crate) fn sources(&self) -> impl Iterator<Item = &(dyn Error + 'static)> {
        std::iter::successors(self.source.as_deref().map(|error| error as &dyn Error), |error| (*error).source())
    }

    /// Rewrites the quoted line and the cause, if there is a line.
    pub(crate) fn reworded(mut self, reword: impl FnOnce(&str, &str) -> (String, String)) -> Self {
        if let Some((_, line)) = self.place.as_mut().and_then(|place| place.line.as_mut()) {
            (*line, self.cause) = reword(line, &self.cause);
        }
        self
    }
}

/// Why `what` cannot be had from a build without this cargo feature.
#[cfg(not(all(feature = "browsers", feature = "containers", feature = "ldap")))]
pub(crate) fn lacks_feature(what: &str, feature: &str) -> String {
    format!("{what} needs the cargo feature `{feature}`, which this build of samlspec lacks")
}

/// An error of a lower layer that `?` may turn into a diagnostic.
pub(crate) trait TypedError: Error + Send + Sync + 'static {
    /// What the user can do about it, as a sentence.
    fn fix(&self) -> Option<String> {
        None
    }
}

impl TypedError for askama::Error {}
impl TypedError for openssl::error::ErrorStack {}
impl TypedError for reqwest::Error {}
impl TypedError for serde_json::Error {}
impl TypedError for std::io::Error {}
impl TypedError for std::num::ParseIntError {}
impl TypedError for toml_edit::TomlError {}
impl TypedError for url::ParseError {}

impl<E: TypedError> From<E> for Diagnostic {
    fn from(error: E) -> Self {
        Self { cause: error.to_string(), fix: error.fix(), source: Some(Arc::new(error)), place: None }
    }
}

impl From<String> for Diagnostic {
    fn from(cause: String) -> Self {
        Self::new(cause)
    }
}

impl From<&str> for Diagnostic {
    fn from(cause: &str) -> Self {
        Self::new(cause)
    }
}

impl Error for Diagnostic {}

impl fmt::Display for Diagnostic {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let stop = if self.cause.ends_with(['.', '?']) { "" } else { "." };
        let text =
            format!("{}{}", self.cause, self.fix.as_ref().map(|fix| format!("{stop} {fix}")).unwrap_or_default());
        match self.place.as_deref() {
            Some(Location { path, line: Some((number, line)) }) => {
                write!(f, "{}:{number}: {text}\n{number:>5} | {line}", path.display())
            }
            Some(Location { path, line: None }) => write!(f, "{}: {text}", path.display()),
            None => f.write_str(&text),
        }
    }
}
