//! Finding and running other programs.

use std::io;
use std::path::{Path, PathBuf};
use std::process::Stdio;
use std::time::Duration;

use super::text;

/// The first of these programs that is on the `PATH`.
pub(crate) fn on_path(names: &[&str]) -> Option<PathBuf> {
    let folders: Vec<_> = std::env::split_paths(&std::env::var_os("PATH")?).collect();
    let files = names.iter().map(|name| format!("{name}{}", std::env::consts::EXE_SUFFIX));
    files.flat_map(|file| folders.iter().map(move |folder| folder.join(&file))).find(|path| path.is_file())
}

/// A user's command, to be run in `folder` with no shell.
pub(crate) fn command_in(words: &[String], folder: &Path) -> io::Result<tokio::process::Command> {
    let (name, arguments) = words.split_first().ok_or(io::ErrorKind::InvalidInput)?;
    let folder = std::path::absolute(folder.join("."))?;
    let program = if name.contains(['/', '\\']) { folder.join(name) } else { name.into() };
    let mut command = tokio::process::Command::new(program);
    command.args(arguments).current_dir(folder).kill_on_drop(true);
    Ok(command)
}

/// Runs a user's command, and gives what it prints.
pub(crate) async fn output_of(
    words: &[String],
    folder: &Path,
    variables: impl IntoIterator<Item = (String, String)>,
    timeout: Duration,
) -> Result<String, String> {
    let name = words.first().ok_or("the command is empty")?;
    let run = async { command_in(words, folder)?.envs(variables).stdin(Stdio::null()).output().await };
    let output =
        tokio::time::timeout(timeout, run).await.map_err(|_| format!("{name} did not end within {timeout:?}"))?;
    let output = output.map_err(|cause| format!("cannot run {name}: {cause}"))?;
    if !output.status.success() {
        let complaint = text::last_lines(&String::from_utf8_lossy(&output.stderr), 10);
        return Err(format!("{name} failed ({}): {}", output.status, text::excerpt(&complaint, 800)));
    }
    Ok(String::from_utf8_lossy(&output.stdout).into_owned())
}
