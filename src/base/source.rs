//! Files that users write, and diagnostics at a line of one.

use std::path::{Path, PathBuf};

use super::diagnostic::{Diagnostic, Location};
use super::{limits, text};

/// A file's text, with LF line ends.
#[derive(Debug, Clone, Default)]
pub(crate) struct Source {
    pub(crate) path: PathBuf,
    pub(crate) text: String,
}

impl Source {
    pub(crate) fn new(path: impl Into<PathBuf>, text: &str) -> Self {
        Self { path: path.into(), text: text::unix_lines(text) }
    }

    pub(crate) fn read(path: &Path) -> Result<Self, Diagnostic> {
        let bytes = limits::read_file(path)
            .map_err(|cause| Diagnostic::in_file(path, format!("cannot read it: {cause}")).caused_by(cause))?;
        let text = text::decode(&bytes).map_err(|cause| Diagnostic::in_file(path, cause))?;
        Ok(Self::new(path, &text))
    }

    /// A path that the file names, which is relative to the file.
    pub(crate) fn resolve(&self, named: impl AsRef<Path>) -> PathBuf {
        self.path.parent().unwrap_or(Path::new("")).join(named)
    }

    pub(crate) fn diagnostic_at_line(&self, number: usize, message: impl ToString) -> Diagnostic {
        let line = self.text.lines().nth(number.saturating_sub(1)).unwrap_or("");
        let unseen = line.chars().position(|c| c == '\u{a0}');
        let hint = unseen.map(|at| format!(" (column {} is a no-break space)", at + 1)).unwrap_or_default();
        let place = Location { path: self.path.clone(), line: Some((number, text::excerpt(line, 160))) };
        Diagnostic::new(message.to_string() + &hint).at(place)
    }

    pub(crate) fn diagnostic_at_byte(&self, offset: usize, message: impl ToString) -> Diagnostic {
        self.diagnostic_at_line(self.line_at(offset), message)
    }

    pub(crate) fn line_at(&self, offset: usize) -> usize {
        memchr::memchr_iter(b'\n', &self.text.as_bytes()[..offset.min(self.text.len())]).count() + 1
    }
}

/// The file itself, or else the files with this ending at any depth in the folder. There is at least one.
pub(crate) fn files_under(path: &Path, ending: &str) -> Result<Vec<Source>, Diagnostic> {
    let files =
        paths_under(path, ending).map_err(|cause| Diagnostic::in_file(path, format!("cannot read it: {cause}")))?;
    if files.is_empty() {
        return Err(Diagnostic::in_file(path, format!("there is no .{ending} file here")));
    }
    files.iter().map(|file| Source::read(file)).collect()
}

fn paths_under(path: &Path, ending: &str) -> std::io::Result<Vec<PathBuf>> {
    if path.is_file() {
        return Ok(vec![path.to_owned()]);
    }
    let mut files = Vec::new();
    for entry in std::fs::read_dir(path)? {
        let entry = entry?;
        let hidden = entry.file_name().as_encoded_bytes().starts_with(b".");
        if !hidden && (entry.file_type()?.is_dir() || entry.path().extension().is_some_and(|own| own == ending)) {
            files.extend(paths_under(&entry.path(), ending)?);
        }
    }
    files.sort();
    Ok(files)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_space_that_only_looks_like_one_is_pointed_out() {
        let diagnostic = Source::new("a.toml", "a = 1\né\u{a0}= 2").diagnostic_at_line(2, "expected `=`");
        assert_eq!(diagnostic.cause, "expected `=` (column 2 is a no-break space)");
    }
}
