//! The `[library]` table: an SP that is a command, which answers JSON lines.

use std::time::Duration;

use serde::Deserialize;
use url::Url;

use super::expect::{Expectation, Feature};
use super::file::TargetFile;
use super::session::{SessionTable, USUAL_ATTRIBUTE};
use crate::base::Diagnostic;
use crate::base::config::{self, Seconds, WebUrl};
use crate::saml::metadata::Role;

const ENTITY_ID: &str = "https://sp.example.org/metadata";
const ACS: &str = "https://sp.example.org/acs";
/// Covers a JVM or a container that starts on a busy machine.
const WAIT: Duration = Duration::from_secs(60);

/// The keys that mean something for a library. A table's name stands for all of its keys.
const KEYS: [&str; 16] = [
    "role",
    "product",
    "entity_id",
    "acs",
    "wait",
    "features",
    "library",
    "identity",
    "users",
    "expect",
    "login.idp_initiated",
    "login.relay_state",
    "http.recovery",
    "mock.listen",
    "mock.base_url",
    "mock.reachable",
];

#[derive(Debug, Clone, Default, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct LibraryTable {
    /// The program and its arguments.
    pub(crate) command: Vec<String>,
    pub(super) timeout: Option<Seconds>,
}

impl TargetFile {
    /// A library of which nothing is said.
    pub(crate) fn of_any_library() -> Result<Self, Diagnostic> {
        let mut file = Self { library: Some(LibraryTable::default()), ..Self::default() };
        file.name_library()?;
        Ok(file)
    }

    /// Checks the file of a library, and fills in its defaults.
    pub(super) fn settle_library(&mut self) -> Result<(), Diagnostic> {
        let Some(table) = &self.library else { return Ok(()) };
        if self.role != Role::Sp {
            return Err(self.diagnostic("library", "[library] is for an SP; is `role` right?"));
        }
        if table.command.first().is_none_or(|program| program.trim().is_empty()) {
            let message = "give the program and its arguments, such as [\"python3\", \"harness.py\"]";
            return Err(self.diagnostic("library.command", message));
        }
        let stated = self.stated_keys()?;
        let is_known = |key: &str| KEYS.contains(&key) || key.split('.').next().is_some_and(|top| KEYS.contains(&top));
        if let Some(key) = stated.iter().find(|key| !is_known(key)) {
            let instead = if key == "http.timeout" { "; use `library.timeout`" } else { "" };
            return Err(self.diagnostic(key, format!("`{key}` means nothing for a [library]{instead}")));
        }
        if self.entity_id.as_ref().is_some_and(|id| id.trim().is_empty()) {
            return Err(self.diagnostic("entity_id", "the entity ID is empty"));
        }
        let needs_app = [Feature::Logout, Feature::Artifact, Feature::Ecp];
        if let Some(feature) = needs_app.into_iter().find(|feature| self.expect.states(Expectation::Has(*feature))) {
            return Err(self.diagnostic("expect.has", format!("`{feature}` cannot be tested through a harness")));
        }
        if !stated.iter().any(|key| key == "mock.listen") {
            "127.0.0.1:0".clone_into(&mut self.mock.listen);
        }
        self.name_library()
    }

    /// How long a harness may take to start and to answer its first line.
    pub(crate) fn start_timeout(&self) -> Duration {
        self.wait.map_or(WAIT, |seconds| seconds.0)
    }

    /// The attribute whose values the target shows, if it shows any.
    pub(crate) fn shown_attribute(&self) -> Option<&str> {
        let of_library = self.library.as_ref().map(|_| USUAL_ATTRIBUTE);
        self.session.as_ref().and_then(SessionTable::shown_attribute).or(of_library)
    }

    fn name_library(&mut self) -> Result<(), Diagnostic> {
        self.entity_id.get_or_insert_with(|| ENTITY_ID.to_owned());
        self.acs.get_or_insert(WebUrl(Url::parse(ACS)?));
        // Each run gives it a new key.
        self.ephemeral_keys = true;
        Ok(())
    }

    /// The keys at the top of the file, and those of its tables with a dot.
    fn stated_keys(&self) -> Result<Vec<String>, Diagnostic> {
        let (root, _): (toml::Table, _) = config::parse(&self.source, |_| true)?;
        let keys = root.iter().flat_map(|(name, value)| match value.as_table() {
            Some(table) => table.keys().map(|key| format!("{name}.{key}")).collect(),
            None => vec![name.clone()],
        });
        Ok(keys.collect())
    }
}
