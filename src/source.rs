//! Files that users write, and mistakes shown at their line.

use std::fmt;
use std::path::{Path, PathBuf};

use crate::limits;
use crate::text;

/// A file's text, with LF line ends.
#[derive(Debug, Clone, Default)]
pub(crate) struct Source {
    pub(crate) path: PathBuf,
    pub(crate) text: String,
}

/// What is wrong in a file, and where.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) struct Mistake {
    path: PathBuf,
    /// The line's number and text.
    line: Option<(usize, String)>,
    pub(crate) message: String,
}

impl Source {
    pub(crate) fn new(path: impl Into<PathBuf>, text: &str) -> Self {
        Self { path: path.into(), text: text::unix_lines(text) }
    }

    pub(crate) fn read(path: &Path) -> Result<Self, Mistake> {
        let bytes =
            limits::read_file(path).map_err(|cause| Mistake::in_file(path, format!("cannot read it: {cause}")))?;
        let text = text::decode(&bytes).map_err(|cause| Mistake::in_file(path, cause))?;
        Ok(Self::new(path, &text))
    }

    /// A path that the file names, which is relative to the file.
    pub(crate) fn resolve(&self, named: impl AsRef<Path>) -> PathBuf {
        self.path.parent().unwrap_or(Path::new("")).join(named)
    }

    pub(crate) fn mistake_at_line(&self, number: usize, message: impl ToString) -> Mistake {
        let line = self.text.lines().nth(number.saturating_sub(1)).unwrap_or("");
        let unseen = line.chars().position(|c| c == '\u{a0}');
        let hint = unseen.map(|at| format!(" (column {} is a no-break space)", at + 1)).unwrap_or_default();
        let message = message.to_string() + &hint;
        Mistake { line: Some((number, text::excerpt(line, 160))), ..Mistake::in_file(&self.path, message) }
    }

    pub(crate) fn mistake_at_byte(&self, offset: usize, message: impl ToString) -> Mistake {
        self.mistake_at_line(self.text.bytes().take(offset).filter(|byte| *byte == b'\n').count() + 1, message)
    }
}

impl Mistake {
    /// The same place, with the line and the message that `reword` makes of these.
    pub(crate) fn reworded(self, reword: impl FnOnce(&str, &str) -> (String, String)) -> Self {
        let Some((number, line)) = &self.line else { return self };
        let (line, message) = reword(line, &self.message);
        Self { line: Some((*number, line)), message, ..self }
    }

    pub(crate) fn in_file(path: &Path, message: impl ToString) -> Self {
        Self { path: path.to_owned(), line: None, message: message.to_string() }
    }
}

impl fmt::Display for Mistake {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (path, message) = (self.path.display(), &self.message);
        match &self.line {
            Some((number, text)) => write!(f, "{path}:{number}: {message}\n{number:>5} | {text}"),
            None => write!(f, "{path}: {message}"),
        }
    }
}

impl std::error::Error for Mistake {}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_space_that_only_looks_like_one_is_pointed_out() {
        let mistake = Source::new("a.toml", "a = 1\né\u{a0}= 2").mistake_at_line(2, "expected `=`");
        assert_eq!(mistake.message, "expected `=` (column 2 is a no-break space)");
    }
}
