//! A container that has been created, and its removal.

use std::path::PathBuf;
use std::process::Stdio;
use std::time::Duration;

use futures::StreamExt;
use testcontainers::core::ExecCommand;
use testcontainers::{ContainerAsync, GenericImage};
use tokio::io::{AsyncRead, AsyncReadExt};

use super::engine::Program;
use super::start::ContainerError;
use crate::base::blocking;

/// The end of a log is what explains a failure.
const MAX_LOG: usize = 1 << 20;
/// A container may write faster than its log can be read.
const LOG_TIMEOUT: Duration = Duration::from_secs(10);
/// A container's first process often ignores SIGTERM, and is killed after this long.
const STOP_SECONDS: &str = "2";

/// A running container, which is removed when this is dropped.
#[derive(Debug)]
pub(crate) struct Container {
    pub(super) client: Program,
    pub(super) id: String,
    pub(super) owner: Owner,
}

/// What removes a container.
#[derive(Debug)]
pub(super) enum Owner {
    Testcontainers(Box<ContainerAsync<GenericImage>>),
    Client(Leftovers),
}

/// The containers, networks and volumes that have a label. Those that a compose file calls external do not have it.
#[derive(Debug)]
pub(super) struct Leftovers {
    pub(super) client: Program,
    pub(super) label: Option<String>,
}

/// What is copied to a path in a container.
#[derive(Debug)]
pub(super) enum Content {
    Text(String),
    /// A file or a folder on this machine.
    Local(PathBuf),
}

impl Container {
    pub(crate) async fn is_running(&self) -> bool {
        if let Owner::Testcontainers(container) = &self.owner {
            return container.is_running().await.unwrap_or(true);
        }
        let state = self.client.run(["inspect", "--format", "{{.State.Running}}", &self.id]).await;
        !state.is_ok_and(|state| state.trim() == "false")
    }

    /// The end of its standard output, then that of its standard error.
    pub(crate) async fn log(&self) -> String {
        if let Owner::Testcontainers(container) = &self.owner {
            return end_of(container.stdout(false)).await + &end_of(container.stderr(false)).await;
        }
        let mut command = self.client.command();
        let mut child = command.args(["logs", &self.id]).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().ok();
        let streams = child.as_mut().and_then(|child| child.stdout.take().zip(child.stderr.take()));
        let Some((output, errors)) = streams else { return String::new() };
        let (output, errors) = tokio::join!(end_of(output), end_of(errors));
        output + &errors
    }

    /// Makes the container request a URL, with curl, wget or bash. The caller sees whether the request arrived.
    pub(crate) async fn fetch(&self, url: &url::Url) {
        const SCRIPT: &str = r#"curl -ksm5 --noproxy '*' "$1" || wget -qT5 -t1 -O- --no-proxy --no-check-certificate "$1" ||
        bash -c 'exec 3<>"/dev/tcp/$1/$2" && printf "GET %s HTTP/1.0\r\n\r\n" "$3" >&3 && cat <&3' - "$2" "$3" "$4""#;
        let port = url.port_or_known_default().unwrap_or_default().to_string();
        let command = ["sh", "-c", SCRIPT, "-", url.as_str(), url.host_str().unwrap_or_default(), &port, url.path()];
        let fetch = async {
            match &self.owner {
                Owner::Testcontainers(own) => {
                    own.exec(ExecCommand::new(command)).await.ok()?.stdout_to_vec().await.ok()
                }
                Owner::Client(_) => self.client.run_with(["exec", &self.id].iter().chain(&command), None).await.ok(),
            }
        };
        let _ = tokio::time::timeout(LOG_TIMEOUT, fetch).await;
    }

    pub(crate) async fn read(&self, path: &str) -> Result<Vec<u8>, ContainerError> {
        if let Owner::Testcontainers(container) = &self.owner {
            return Ok(container.copy_file_from(path, Vec::new()).await?);
        }
        let archive = self.client.run_with(["cp", &format!("{}:{path}", self.id), "-"], None).await?;
        let mut bytes = Vec::new();
        if let Some(entry) = tokio_tar::Archive::new(&*archive).entries()?.next().await {
            entry?.read_to_end(&mut bytes).await?;
        }
        Ok(bytes)
    }

    /// By an archive, which makes the folders on the way. testcontainers copies only into a container that it is creating.
    pub(super) async fn write(&self, files: &[(String, Content)]) -> Result<(), ContainerError> {
        if files.is_empty() {
            return Ok(());
        }
        let mut archive = tokio_tar::Builder::new(Vec::new());
        for (path, content) in files {
            let path = path.trim_start_matches('/');
            let bytes = match content {
                Content::Local(folder) if folder.is_dir() => {
                    archive.append_dir_all(path, folder).await?;
                    continue;
                }
                Content::Local(file) => std::fs::read(file)?,
                Content::Text(text) => text.clone().into_bytes(),
            };
            let mut header = tokio_tar::Header::new_gnu();
            header.set_size(bytes.len() as u64);
            // The product may run as any user, whatever our umask is.
            header.set_mode(0o644);
            header.set_mtime(jiff::Timestamp::now().as_second().unsigned_abs());
            archive.append_data(&mut header, path, &*bytes).await?;
        }
        let archive = archive.into_inner().await?;
        self.client.run_with(["cp", "-", &format!("{}:/", self.id)], Some(&archive)).await.map(drop)
    }

    pub(super) async fn start(&self) -> Result<(), ContainerError> {
        self.client.run(["start", &self.id]).await.map(drop)
    }

    pub(super) async fn stop(&self) -> Result<(), ContainerError> {
        self.client.run(["stop", "-t", STOP_SECONDS, &self.id]).await.map(drop)
    }

    pub(crate) async fn remove(self) -> Result<(), ContainerError> {
        match self.owner {
            Owner::Testcontainers(container) => Ok(container.rm().await?),
            Owner::Client(mut leftovers) => blocking(move || leftovers.remove()).await,
        }
    }
}

impl Leftovers {
    /// Blocks, so that it can be done on a drop.
    pub(super) fn remove(&mut self) -> Result<(), ContainerError> {
        let Some(label) = self.label.take() else { return Ok(()) };
        let run = |words: &[&str], more: &[&str]| {
            let output = self.client.command().as_std_mut().args(words).args(more).output();
            let output = output.map_err(|cause| ContainerError::Client { program: self.client.path.clone(), cause })?;
            let complaint = String::from_utf8_lossy(&output.stderr).trim().to_owned();
            let failure = ContainerError::Failed { what: format!("`{}`", words.join(" ")), output: complaint };
            output.status.success().then(|| String::from_utf8_lossy(&output.stdout).into_owned()).ok_or(failure)
        };
        let kinds: [(&[&str], &[&str]); 4] = [
            // Podman would wait ten seconds before it removes a running one.
            (&["ps"], &["kill"]),
            (&["ps", "--all"], &["rm", "--force", "--volumes"]),
            (&["network", "ls"], &["network", "rm"]),
            (&["volume", "ls"], &["volume", "rm"]),
        ];
        for (list, remove) in kinds {
            let ids = run(list, &["--quiet", "--filter", &format!("label={label}")])?;
            let ids: Vec<_> = ids.split_whitespace().collect();
            match (!ids.is_empty()).then(|| run(remove, &ids)) {
                Some(Err(cause)) if remove != ["kill"] => return Err(cause),
                _ => {}
            }
        }
        Ok(())
    }
}

impl Drop for Leftovers {
    fn drop(&mut self) {
        if let Err(cause) = self.remove() {
            tracing::warn!("cannot remove the containers: {cause}");
        }
    }
}

/// The last [`MAX_LOG`] bytes of a stream, read in bounded memory.
async fn end_of(mut stream: impl AsyncRead + Unpin) -> String {
    let mut kept = Vec::new();
    let read = async {
        while (&mut stream).take(MAX_LOG as u64).read_to_end(&mut kept).await.is_ok_and(|count| count > 0) {
            kept.drain(..kept.len().saturating_sub(MAX_LOG));
        }
    };
    let _ = tokio::time::timeout(LOG_TIMEOUT, read).await;
    String::from_utf8_lossy(&kept).into_owned()
}
