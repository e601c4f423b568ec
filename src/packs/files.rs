//! A pack's files, in the binary or in a folder.

use std::path::{Path, PathBuf};

use include_dir::{Dir, include_dir};

use crate::base::Diagnostic;
use crate::base::source::{Source, files_under};

static EMBEDDED: Dir<'_> = include_dir!("$CARGO_MANIFEST_DIR/packs");

pub(crate) enum Files {
    Embedded(&'static Dir<'static>),
    Folder(PathBuf),
}

impl Files {
    pub(super) fn built_in() -> impl Iterator<Item = Self> {
        EMBEDDED.dirs().filter(|folder| !folder.path().ends_with("vendors")).map(Self::Embedded)
    }

    pub(crate) fn path(&self) -> PathBuf {
        match self {
            Self::Embedded(folder) => Path::new("packs").join(folder.path()),
            Self::Folder(folder) => folder.clone(),
        }
    }

    pub(super) fn name(&self) -> Result<String, Diagnostic> {
        let path = if let Self::Folder(folder) = self { folder.canonicalize()? } else { self.path() };
        Ok(path.file_name().unwrap_or_default().to_string_lossy().into())
    }

    /// One file, if it is there.
    pub(crate) fn read(&self, name: &str) -> Result<Option<Source>, Diagnostic> {
        match self {
            Self::Embedded(folder) => Ok(EMBEDDED.get_file(folder.path().join(name)).map(source_of)),
            Self::Folder(folder) => folder.join(name).exists().then(|| Source::read(&folder.join(name))).transpose(),
        }
    }

    /// The files with this ending at any depth in one of its folders. Such a folder with none of them is an error.
    pub(crate) fn under(&self, name: &str, ending: &str) -> Result<Vec<Source>, Diagnostic> {
        match self {
            Self::Embedded(folder) => {
                let (mut pending, mut files) = (Vec::from_iter(EMBEDDED.get_dir(folder.path().join(name))), Vec::new());
                while let Some(folder) = pending.pop() {
                    files
                        .extend(folder.files().filter(|file| file.path().extension().is_some_and(|own| own == ending)));
                    pending.extend(folder.dirs());
                }
                files.sort_by_key(|file| file.path());
                Ok(files.into_iter().map(source_of).collect())
            }
            Self::Folder(folder) if folder.join(name).is_dir() => files_under(&folder.join(name), ending),
            Self::Folder(_) => Ok(Vec::new()),
        }
    }
}

impl std::fmt::Debug for Files {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        self.path().fmt(f)
    }
}

fn source_of(file: &include_dir::File<'_>) -> Source {
    Source::new(Path::new("packs").join(file.path()), file.contents_utf8().unwrap_or(""))
}
