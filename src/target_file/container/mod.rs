//! A target that the run starts in a container and removes afterwards.

#[cfg(feature = "containers")]
mod compose;
#[cfg(feature = "containers")]
mod engine;
#[cfg(feature = "containers")]
mod running;
#[cfg_attr(not(feature = "containers"), path = "no_engine.rs")]
mod start;

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use serde::Deserialize;

use crate::base::Diagnostic;
use crate::base::config::{Values, WebUrl, diagnostic_at};
use crate::base::source::Source;
use crate::peer::TestPeer;
#[cfg(feature = "containers")]
pub(crate) use running::Container;
#[cfg(not(feature = "containers"))]
pub(crate) use start::Container;

/// The `[container]` table.
#[derive(Debug, Clone, Default, Deserialize)]
#[serde(deny_unknown_fields, default)]
pub(crate) struct ContainerTable {
    image: Option<String>,
    dockerfile: Option<PathBuf>,
    compose: Option<Values>,
    /// The service of the compose files that is the product.
    service: Option<String>,
    command: Vec<String>,
    ports: Vec<Port>,
    env: BTreeMap<String, String>,
    /// The file on this machine for each path in the container.
    files: BTreeMap<String, PathBuf>,
    /// Where our metadata goes in the container: a file, or a folder (ending in `/`) with a file an entity.
    metadata: Option<String>,
    /// Where an SP keeps its private keys for decryption, in the container.
    pub(crate) decryption_keys: Vec<String>,
    /// A URL that answers with success once the product is up.
    pub(crate) ready: Option<WebUrl>,
}

/// A port on this machine's loopback, mapped to one of the container's.
#[derive(Debug, Clone, Copy, Deserialize)]
#[serde(try_from = "String")]
struct Port {
    host: u16,
    container: u16,
}

/// The metadata that a container is given.
#[derive(Debug)]
pub(crate) struct Partners {
    /// All of them in one document.
    pub(crate) together: String,
    /// A file name and a document for each.
    pub(crate) files: Vec<(String, String)>,
}

impl TryFrom<String> for Port {
    type Error = &'static str;

    fn try_from(text: String) -> Result<Self, Self::Error> {
        let (host, container) = text.split_once(':').unwrap_or((&text, &text));
        match (host.parse(), container.parse()) {
            (Ok(host), Ok(container)) => Ok(Self { host, container }),
            _ => Err("give this machine's port and the container's, such as \"8000:80\""),
        }
    }
}

impl std::fmt::Display for Port {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "127.0.0.1:{}:{}", self.host, self.container)
    }
}

impl From<&TestPeer> for Partners {
    fn from(ours: &TestPeer) -> Self {
        Self { together: ours.metadata_of(&ours.entities), files: ours.metadata_files() }
    }
}

impl ContainerTable {
    pub(super) fn check(&self, source: &Source) -> Result<(), Diagnostic> {
        let origins = [self.image.is_some(), self.dockerfile.is_some(), self.compose_files().next().is_some()];
        if origins.into_iter().filter(|is_given| *is_given).count() != 1 {
            return Err(diagnostic_at(source, "container", "give either `image` or `dockerfile` or `compose`"));
        }
        if self.service.is_some() && self.compose.is_none() {
            return Err(diagnostic_at(source, "container.service", "`service` goes with `compose`"));
        }
        let dockerfile = self.dockerfile.iter().map(|path| ("container.dockerfile", &**path));
        let compose = self.compose_files().map(|path| ("container.compose", path));
        for (key, path) in dockerfile.chain(compose).chain(self.files.values().map(|path| ("container.files", &**path)))
        {
            let path = source.resolve(path);
            if !path.exists() {
                return Err(diagnostic_at(source, key, format!("{} does not exist", path.display())));
            }
        }
        Ok(())
    }

    fn compose_files(&self) -> impl Iterator<Item = &Path> {
        self.compose.iter().flat_map(Values::as_slice).map(Path::new)
    }

    pub(crate) fn takes_metadata(&self) -> bool {
        self.metadata.is_some()
    }
}
