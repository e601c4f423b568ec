//! Finding the container engine that the user has chosen, and running its client.

use std::ffi::OsStr;
use std::path::{Path, PathBuf};
use std::process::Stdio;

use serde_json::Value;
use tokio::io::AsyncWriteExt;
use tokio::process::Command;

use super::start::ContainerError;
use crate::base::{on_path, text};

const DEFAULT_SOCKET: &str = "/var/run/docker.sock";
const TLS_PORT: &str = ":2376";

#[derive(Debug, Clone)]
pub(super) struct Engine {
    pub(super) client: Program,
    pub(super) is_podman: bool,
    /// testcontainers finds the same engine by itself. It knows neither contexts nor Podman.
    pub(super) is_default: bool,
}

/// A client with the options that come before its subcommand.
#[derive(Debug, Clone)]
pub(super) struct Program {
    pub(super) path: PathBuf,
    pub(super) options: Vec<String>,
}

impl Engine {
    /// In the order of the `docker` client: `DOCKER_HOST`, and then the current context. Podman comes last.
    pub(super) async fn find() -> Result<Self, ContainerError> {
        let (docker, podman) = (on_path(&["docker"]), on_path(&["podman"]));
        let by_docker = |is_default| Self { client: Program::new("docker"), is_podman: false, is_default };
        let by_podman = |client| Self { client, is_podman: true, is_default: false };
        if let Some(host) = variable("DOCKER_HOST") {
            let has_tls = ["DOCKER_TLS_VERIFY", "DOCKER_TLS"].into_iter().any(|name| variable(name).is_some());
            check_address(&host, has_tls, "DOCKER_HOST")?;
            return Ok(match podman.filter(|_| docker.is_none() || host.contains("podman")) {
                Some(path) => by_podman(Program { path, options: vec!["--url".to_owned(), host] }),
                None => by_docker(true),
            });
        }
        // Podman's stand-in for `docker` has no such subcommand, or prints something else.
        let printed = Program::new("docker").run(["context", "inspect"]).await.unwrap_or_default();
        let context = &serde_json::from_str::<Value>(&printed).unwrap_or_default()[0];
        if let (Some(name), Some(host)) = (context["Name"].as_str(), context["Endpoints"]["docker"]["Host"].as_str())
            && name != "default"
        {
            let has_keys = context["TLSMaterial"].as_object().is_some_and(|keys| !keys.is_empty());
            let has_tls = has_keys || context["Endpoints"]["docker"]["SkipTLSVerify"] == true;
            check_address(host, has_tls, &format!("the Docker context {name}"))?;
            return Ok(by_docker(false));
        }
        let has_docker =
            docker.is_some() && !context.is_null() && (cfg!(windows) || Path::new(DEFAULT_SOCKET).exists());
        Ok(podman.filter(|_| !has_docker).map_or(by_docker(true), |path| by_podman(Program::new(path))))
    }

    /// What names this machine inside a container. Podman adds a name of its own.
    pub(super) fn extra_host(&self) -> Option<&'static str> {
        (!self.is_podman).then_some("host.docker.internal:host-gateway")
    }

    /// Builds with the client, since testcontainers' builder cannot choose a network.
    pub(super) async fn build(&self, dockerfile: &Path) -> Result<String, ContainerError> {
        let tag = format!("samlspec-target:{}", digest(dockerfile));
        let mut command = self.client.command();
        command.args(["build", "--force-rm", "--tag", &tag, "--file"]).arg(dockerfile);
        command.args(variable("SAMLSPEC_BUILD_NETWORK").map(|network| format!("--network={network}")));
        command.arg(dockerfile.parent().unwrap_or(dockerfile));
        finish(command, None, &format!("building {}", dockerfile.display())).await.map(|_| tag)
    }
}

impl Program {
    pub(super) fn new(path: impl Into<PathBuf>) -> Self {
        Self { path: path.into(), options: Vec::new() }
    }

    pub(super) fn command(&self) -> Command {
        let mut command = Command::new(&self.path);
        command.args(&self.options).stdin(Stdio::null()).kill_on_drop(true);
        command
    }

    /// Gives what it prints.
    pub(super) async fn run(&self, words: impl IntoIterator<Item: AsRef<OsStr>>) -> Result<String, ContainerError> {
        Ok(String::from_utf8_lossy(&self.run_with(words, None).await?).into_owned())
    }

    pub(super) async fn run_with(
        &self,
        words: impl IntoIterator<Item: AsRef<OsStr>>,
        input: Option<&[u8]>,
    ) -> Result<Vec<u8>, ContainerError> {
        let (mut command, mut words) = (self.command(), words.into_iter().peekable());
        // The later words may hold secrets.
        let subcommand = words.peek().map(|word| word.as_ref().to_string_lossy().into_owned()).unwrap_or_default();
        command.args(words);
        let name = self.path.file_stem().unwrap_or_default().to_string_lossy();
        let compose = self.options.first().filter(|word| *word == "compose").map_or("", |_| " compose");
        finish(command, input, &format!("`{name}{compose} {subcommand}`")).await
    }
}

async fn finish(mut command: Command, input: Option<&[u8]>, what: &str) -> Result<Vec<u8>, ContainerError> {
    let program = PathBuf::from(command.as_std().get_program());
    let missing = |cause| ContainerError::Client { program: program.clone(), cause };
    command.stdout(Stdio::piped()).stderr(Stdio::piped()).stdin(input.map_or(Stdio::null(), |_| Stdio::piped()));
    let mut child = command.spawn().map_err(missing)?;
    let pipe = child.stdin.take();
    // If it stops reading, its own complaint says why.
    let feed = async { pipe?.write_all(input?).await.ok() };
    let output = tokio::join!(feed, child.wait_with_output()).1.map_err(missing)?;
    if output.status.success() {
        return Ok(output.stdout);
    }
    let log = [output.stdout, output.stderr].concat();
    let output = text::last_lines(&console::strip_ansi_codes(&String::from_utf8_lossy(&log)), 40);
    Err(ContainerError::Failed { what: what.to_owned(), output })
}

/// The product's ports are published on the engine's loopback, and our client would speak to it in clear text.
fn check_address(address: &str, has_tls: bool, source: &str) -> Result<(), ContainerError> {
    let (scheme, rest) = address.split_once("://").unwrap_or(("tcp", address));
    let protocol = match scheme {
        "unix" | "npipe" => return Ok(()),
        "ssh" => "SSH",
        _ if has_tls || scheme == "https" || rest.trim_end_matches('/').ends_with(TLS_PORT) => "TLS",
        _ => return Ok(()),
    };
    Err(ContainerError::Remote { source_name: source.to_owned(), address: address.to_owned(), protocol })
}

fn variable(name: &str) -> Option<String> {
    std::env::var(name).ok().filter(|value| !value.is_empty())
}

/// A short name that is the same for a file at each run.
pub(super) fn digest(path: &Path) -> String {
    text::hex(&openssl::sha::sha256(path.as_os_str().as_encoded_bytes())[..8])
}
