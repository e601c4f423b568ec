//! A mock's state across restarts, in files that are written atomically.

use std::fs::{File, TryLockError};
use std::io::{self, ErrorKind, Write};
use std::path::{Path, PathBuf};

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use tempfile::NamedTempFile;

use super::diagnostic::TypedError;
use super::{limits, text};

const FORMAT: u32 = 1;

/// A list in a JSON file, or in no file for a mock that keeps nothing.
#[derive(Debug, Clone, Default)]
pub(crate) struct Store(pub(crate) Option<PathBuf>);

#[derive(Serialize, Deserialize)]
struct Content<T> {
    format: u32,
    entries: T,
}

/// A state file that cannot be used. It is left as it is.
#[derive(Debug, thiserror::Error)]
pub(crate) enum StoreError {
    #[error("cannot use {}: {cause}", path.display())]
    Io { path: PathBuf, cause: io::Error },
    #[error("cannot read {}: {cause}. Mend it, or move it away to start afresh.", path.display())]
    Damaged { path: PathBuf, cause: String },
    #[error("{} has the format {format}, which a later samlspec wrote; this one reads {FORMAT}", path.display())]
    Newer { path: PathBuf, format: u32 },
    #[error("another samlspec is serving from {}. Stop it, or give this one a folder of its own with --state.", folder.display())]
    InUse { folder: PathBuf },
}

impl TypedError for StoreError {}

impl Store {
    pub(crate) fn load<T: DeserializeOwned>(&self) -> Result<Vec<T>, StoreError> {
        let Some(path) = &self.0 else { return Ok(Vec::new()) };
        let bytes = match limits::read_file(path) {
            Err(cause) if cause.kind() == ErrorKind::NotFound => return Ok(Vec::new()),
            read => read.map_err(|cause| StoreError::Io { path: path.clone(), cause })?,
        };
        let damaged =
            |cause: &dyn std::fmt::Display| StoreError::Damaged { path: path.clone(), cause: cause.to_string() };
        let text = text::decode(&bytes).map_err(|cause| damaged(&cause))?;
        match serde_json::from_str::<Content<serde::de::IgnoredAny>>(&text).map_err(|cause| damaged(&cause))?.format {
            FORMAT => Ok(serde_json::from_str::<Content<Vec<T>>>(&text).map_err(|cause| damaged(&cause))?.entries),
            format => Err(StoreError::Newer { path: path.clone(), format }),
        }
    }

    pub(crate) fn save<T: Serialize>(&self, entries: &[T]) -> Result<(), StoreError> {
        let Some(path) = &self.0 else { return Ok(()) };
        let write = || {
            let json = serde_json::to_vec_pretty(&Content { format: FORMAT, entries })?;
            staged(path, &json)?.persist(path).map(drop).map_err(|error| error.error)
        };
        write().map_err(|cause| StoreError::Io { path: path.clone(), cause })
    }
}

/// Keeps other servers out of a state folder until the result is dropped, or the process ends in any way.
///
/// A folder that is read-only or has no locks is used without one.
pub(crate) fn claim(folder: &Path) -> Result<Option<File>, StoreError> {
    let path = folder.join("lock");
    let Ok(file) = create(&path, b"").and_then(|()| File::options().write(true).open(&path)) else { return Ok(None) };
    match file.try_lock() {
        Err(TryLockError::WouldBlock) => Err(StoreError::InUse { folder: folder.to_owned() }),
        outcome => Ok(outcome.ok().map(|()| file)),
    }
}

/// Writes a file of mode 0600 atomically, unless it exists: another process may have been first.
pub(crate) fn create(path: &Path, content: &[u8]) -> io::Result<()> {
    if path.exists() {
        return Ok(());
    }
    match staged(path, content)?.persist_noclobber(path) {
        Err(error) if error.error.kind() != ErrorKind::AlreadyExists => Err(error.error),
        _ => Ok(()),
    }
}

/// A synced file of mode 0600 beside `path`, ready to be renamed atomically.
fn staged(path: &Path, content: &[u8]) -> io::Result<NamedTempFile> {
    let folder = path.parent().unwrap_or(Path::new("."));
    if !folder.exists() {
        std::fs::create_dir_all(folder)?;
        std::fs::write(folder.join(".gitignore"), "*\n")?;
    }
    let mut file = NamedTempFile::new_in(folder)?;
    file.write_all(content)?;
    file.as_file().sync_all()?;
    Ok(file)
}
