//! The target file.

use std::collections::{BTreeMap, BTreeSet};
use std::error::Error;
use std::path::{Path, PathBuf};
use std::time::Duration;

use openssl::x509::X509;
use reqwest::Certificate;
use reqwest::header::{HeaderMap, HeaderName, HeaderValue};
use serde::Deserialize;
use url::Url;

use super::container::ContainerTable;
use super::expect::ExpectTable;
use super::hooks::{HooksTable, PARTNER_VALUES};
use super::identity::IdentityTable;
use super::library::LibraryTable;
use super::login::LoginTable;
use super::logout::LogoutTable;
use super::metadata::RefreshTable;
use super::mock::MockTable;
use super::profile_users::ProfileUsers;
use super::registered::{Registered, RegisteredTable};
use super::second_idp::SecondIdpTable;
use super::session::SessionTable;
use super::step::Step;
use super::{secrets, values};
use crate::agent::{Client, Settings};
use crate::base::config::{self, Seconds, WebUrl};
use crate::base::source::Source;
use crate::base::{Diagnostic, limits};
use crate::saml::metadata::Role;
use crate::xml::certificates_in;

/// Longer than the slowest first login that was measured, a cold Keycloak's, on two cores.
pub(crate) const TIMEOUT: Duration = Duration::from_secs(30);
/// Outlasts a lock-out of some seconds, and the restart of a small application.
const RECOVERY: Duration = Duration::from_secs(30);
/// An administration tool on the JVM takes many seconds to start, and a mail some more to arrive.
const COMMAND_TIMEOUT: Duration = Duration::from_secs(120);
/// The tables of a configuration for `serve`.
const MODEL_TABLES: [&str; 4] = ["server", "idp", "sp", "tenants"];

/// What is under test, and how to drive it. The default is an SP of which nothing is said.
#[derive(Debug, Clone, Default, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct TargetFile {
    pub(crate) role: Role,
    /// Its name and version, for reports.
    pub(crate) product: Option<String>,
    /// A URL or a path.
    pub(crate) metadata: Option<String>,
    pub(crate) entity_id: Option<String>,
    /// These describe a product that has no metadata.
    pub(super) acs: Option<WebUrl>,
    pub(super) sso: Option<WebUrl>,
    pub(super) slo: Option<WebUrl>,
    pub(super) certificate: Option<PathBuf>,
    pub(super) encryption_certificate: Option<PathBuf>,
    /// The certificate of the key that has to have signed the metadata.
    pub(super) metadata_certificate: Option<PathBuf>,
    /// It makes new keys at each start, so snapshots do not tell them apart.
    #[serde(default)]
    pub(crate) ephemeral_keys: bool,
    pub(crate) wait: Option<Seconds>,
    #[serde(default)]
    pub(crate) mock: MockTable,
    #[serde(default)]
    pub(crate) login: LoginTable,
    #[serde(default)]
    pub(crate) logout: LogoutTable,
    pub(crate) session: Option<SessionTable>,
    #[serde(default)]
    pub(crate) identity: IdentityTable,
    /// The only users that the SP admits.
    #[serde(default)]
    pub(crate) users: Vec<IdentityTable>,
    pub(crate) second_idp: Option<SecondIdpTable>,
    #[serde(default)]
    pub(crate) http: HttpTable,
    pub(crate) container: Option<ContainerTable>,
    pub(crate) library: Option<LibraryTable>,
    #[serde(default)]
    pub(crate) hooks: HooksTable,
    pub(super) registered: Option<RegisteredTable>,
    /// Folders of features that go with this target.
    #[serde(default)]
    pub(crate) features: Vec<PathBuf>,
    /// The target is one of our mocks, set up by the [`MODEL_TABLES`] to behave as this product does.
    pub(crate) model: Option<String>,
    pub(crate) refresh: Option<RefreshTable>,
    #[serde(default)]
    pub(crate) expect: ExpectTable,
    #[serde(skip)]
    pub(crate) source: Source,
    /// The users of our IdP, if a chosen profile describes them.
    #[serde(skip)]
    pub(crate) profile: Option<ProfileUsers>,
    /// The least time between two requests.
    #[serde(skip)]
    pub(crate) interval: Option<Duration>,
    /// Text that no report may show.
    #[serde(skip)]
    pub(crate) secrets: Vec<String>,
    /// The names that stand for a value in braces.
    #[serde(skip)]
    pub(super) declared: BTreeSet<String>,
    /// What `hooks.setup` has captured.
    #[serde(skip)]
    pub(super) set_up: BTreeMap<String, String>,
}

#[derive(Debug, Clone, Default, Deserialize)]
#[serde(deny_unknown_fields, default)]
pub(crate) struct HttpTable {
    headers: BTreeMap<String, String>,
    ca: Option<PathBuf>,
    timeout: Option<Seconds>,
    recovery: Option<Seconds>,
    settle: Option<Seconds>,
    /// Text on the page with which the target refuses a message, where that has a 5xx status.
    pub(super) refusal: Option<String>,
    pub(crate) allow: Vec<WebUrl>,
}

impl TargetFile {
    pub(crate) fn read(path: &Path) -> Result<Self, Diagnostic> {
        Self::parse(Source::read(path)?)
    }

    pub(crate) fn parse(source: Source) -> Result<Self, Diagnostic> {
        let (mut file, secrets): (Self, _) = config::parse(&source, |key| !MODEL_TABLES.contains(&key))?;
        file.source = source;
        file.secrets = secrets.into_iter().chain(file.stated_secrets()).collect();
        let captured = file.steps().flat_map(|(_, step)| step.captured());
        file.declared = captured.chain(values::BUILT_IN).map(str::to_owned).collect();
        let (tables, _): (BTreeMap<String, serde::de::IgnoredAny>, _) =
            config::parse(&file.source, |key| MODEL_TABLES.contains(&key))?;
        if file.model.is_none()
            && let Some(table) = tables.keys().next()
        {
            let message = format!("[{table}] is for `samlspec serve`, or for a target file with `model`");
            return Err(file.diagnostic(table, message));
        }
        file.settle_library()?;
        file.login.check(&file)?;
        file.check_steps()?;
        if let Some(registered) = &file.registered {
            let is_for_idp =
                if file.role == Role::Idp { Ok(()) } else { Err("[registered] is for an IdP; is `role` right?") };
            is_for_idp.and(registered.check()).map_err(|cause| file.diagnostic("registered", cause))?;
        }
        file.mock.check(&file.source, file.registers_us())?;
        if let Some(session) = &file.session {
            session.check(&file)?;
        } else if file.role == Role::Sp && file.library.is_none() {
            let message = "an SP needs a [session] table with the `url` of a page that shows who is logged in";
            return Err(file.diagnostic("role", message));
        }
        if file.role == Role::Sp {
            file.identity.check(&file)?;
        }
        file.second_idp.iter().try_for_each(|second| second.check(&file))?;
        file.container.iter().try_for_each(|container| container.check(&file.source))?;
        file.http_settings()?;
        file.check_metadata_keys()?;
        file.expect.check(&file)?;
        Ok(file)
    }

    fn stated_secrets(&self) -> Vec<String> {
        let tokens = self.http.headers.iter().flat_map(|(name, value)| secrets::of_header(name, value));
        let in_steps = self.steps().flat_map(|(_, step)| step.secrets()).chain(self.hooks.secrets());
        tokens
            .chain(in_steps)
            .chain(self.session.iter().flat_map(SessionTable::secrets))
            .chain(self.login.secrets())
            .collect()
    }

    /// Every step, with the key of its list.
    pub(super) fn steps(&self) -> impl Iterator<Item = (&'static str, &Step)> {
        let second = self.second_idp.as_ref().and_then(|second| second.steps.as_deref()).unwrap_or_default();
        let lists = [
            ("login.steps", &*self.login.steps),
            ("login.after", &self.login.after),
            ("second_idp.steps", second),
            ("logout.steps", &self.logout.steps),
            ("hooks.setup", &self.hooks.setup),
            ("hooks.teardown", &self.hooks.teardown),
        ];
        lists.into_iter().flat_map(|(key, steps)| steps.iter().map(move |step| (key, step)))
    }

    fn check_steps(&self) -> Result<(), Diagnostic> {
        let mut in_hooks = self.declared.clone();
        in_hooks.extend(PARTNER_VALUES.iter().flat_map(|name| [(*name).to_owned(), format!("second_{name}")]));
        for (key, step) in self.steps() {
            let is_hook = key.starts_with("hooks.");
            if step.run.is_some() && !is_hook {
                return Err(self.diagnostic(key, "only [hooks] can `run` a command"));
            }
            step.check(if is_hook { &in_hooks } else { &self.declared })
                .map_err(|cause| self.diagnostic(key, cause))?;
        }
        Ok(())
    }

    /// The URLs that the file names. The browser may visit their hosts.
    pub(crate) fn sites(&self) -> impl Iterator<Item = Url> {
        let second = self.second_idp.iter().flat_map(|second| [&second.login, &second.acs, &second.slo]);
        let Self { login, logout, acs, sso, slo, .. } = self;
        let own =
            [&login.url, &login.deep_link, &login.discovery, &logout.url, acs, sso, slo].into_iter().chain(second);
        let own = own
            .chain(self.container.iter().map(|table| &table.ready))
            .chain(self.refresh.iter().map(|table| &table.url));
        let own = own.flatten().chain(self.session.iter().map(|session| &session.url)).chain(&self.http.allow);
        let texts = self.metadata.iter().chain(self.steps().filter_map(|(_, step)| step.address()));
        texts.filter_map(|text| WebUrl::try_from(text.clone()).ok()).chain(own.cloned()).map(|url| url.0)
    }

    /// Whether a run gives the product our metadata.
    pub(crate) fn registers_us(&self) -> bool {
        self.container.is_some() || self.library.is_some() || !self.hooks.setup.is_empty()
    }

    /// Whether the IdP has been told this, if the file says.
    pub(crate) fn has_registered(&self, what: Registered) -> Option<bool> {
        self.registered.as_ref()?.says(what)
    }

    /// Where commands run.
    pub(crate) fn folder(&self) -> PathBuf {
        self.source.resolve(".")
    }

    pub(super) fn command_timeout(&self) -> Duration {
        self.timeout().max(COMMAND_TIMEOUT)
    }

    /// With at least this time between two requests.
    pub(crate) fn paced(self, interval: Option<Duration>) -> Self {
        Self { interval, ..self }
    }

    /// A diagnostic that points at the line of a dotted key.
    pub(crate) fn diagnostic(&self, key: &str, message: impl ToString) -> Diagnostic {
        config::diagnostic_at(&self.source, key, message)
    }

    /// The text that marks an orderly refusal, whatever its status.
    pub(crate) fn refusal(&self) -> Option<&str> {
        self.http.refusal.as_deref().filter(|text| !text.is_empty())
    }

    /// For one request.
    pub(crate) fn timeout(&self) -> Duration {
        let of_library = self.library.as_ref().and_then(|table| table.timeout);
        self.http.timeout.or(of_library).map_or(TIMEOUT, |seconds| seconds.0)
    }

    /// How long valid logins may fail before the run is given up.
    pub(crate) fn recovery(&self) -> Duration {
        self.http.recovery.map_or(RECOVERY, |seconds| seconds.0)
    }

    pub(crate) fn client(&self) -> Result<Client, Diagnostic> {
        Ok(self.plain_client()?.paced(self.interval).settling(self.http.settle.map(|seconds| seconds.0)))
    }

    fn plain_client(&self) -> Result<Client, Diagnostic> {
        // Making one reads the system's certificates, which takes longer than a short run.
        static PLAIN: std::sync::OnceLock<Client> = std::sync::OnceLock::new();
        let make = || Client::new(self.http_settings()?).map_err(|cause| self.diagnostic("http", cause));
        if !self.http.headers.is_empty() || self.http.ca.is_some() || self.http.timeout.is_some() {
            return make();
        }
        let client = PLAIN.get().cloned().map_or_else(make, Ok)?;
        Ok(PLAIN.get_or_init(|| client).clone())
    }

    fn http_settings(&self) -> Result<Settings, Diagnostic> {
        let mut headers = HeaderMap::new();
        for (name, value) in &self.http.headers {
            let (Ok(name), Ok(value)) = (HeaderName::try_from(name), HeaderValue::try_from(value.trim())) else {
                let message = format!("{name:?} or its value cannot go in an HTTP header");
                return Err(self.diagnostic(&format!("http.headers.{name}"), message));
            };
            headers.insert(name, value);
        }
        let authorities = self.http.ca.as_ref().map(|path| authorities_in(&self.source.resolve(path))).transpose();
        let authorities = authorities.map_err(|cause| self.diagnostic("http.ca", cause))?.unwrap_or_default();
        Ok(Settings { headers, authorities, timeout: self.timeout() })
    }
}

/// The certificates of a private CA.
pub(crate) fn authorities_in(path: &Path) -> Result<Vec<Certificate>, String> {
    read_certificates(path, |certificate| Ok(Certificate::from_der(&certificate.to_der()?)?))
}

/// Reads a file of certificates, and converts each.
pub(crate) fn read_certificates<T>(
    path: &Path,
    convert: fn(X509) -> Result<T, Box<dyn Error>>,
) -> Result<Vec<T>, String> {
    let read = || certificates_in(&limits::read_file(path)?)?.into_iter().map(convert).collect::<Result<_, _>>();
    read().map_err(|cause| format!("cannot use {}: {cause}", path.display()))
}
