//! Our side of a target file: where the mock listens, and its keys.

use std::path::{Path, PathBuf};

use jiff::{SignedDuration, Timestamp};
use openssl::pkey::PKey;
use serde::Deserialize;
use url::Url;

use crate::base::config::{self, WebUrl, diagnostic_at};
use crate::base::source::Source;
use crate::base::{Diagnostic, limits, text};
use crate::net::{KEYS_VARIABLE, KeyStore, Keys, Site, Tls};
use crate::peer::TestPeer;
use crate::saml::metadata::Role;
use crate::saml::time;
use crate::xml::{KeyPair, certificates_in};

/// Core 8.3.6.
const MAX_ENTITY_ID: usize = 1024;

/// The `[mock]` table.
#[derive(Debug, Clone, Deserialize)]
#[serde(deny_unknown_fields, default)]
pub(crate) struct MockTable {
    pub(crate) listen: String,
    pub(crate) base_url: Option<WebUrl>,
    /// Serve HTTPS, with a certificate of our own making unless one is named.
    pub(crate) tls: bool,
    pub(crate) tls_certificate: Option<PathBuf>,
    pub(crate) tls_key: Option<PathBuf>,
    pub(crate) keys: PathBuf,
    /// The table's name in the file, for diagnostics.
    #[serde(skip)]
    pub(crate) table: &'static str,
    /// The target pins a key for our metadata, so that is signed and has a `validUntil`.
    pub(crate) sign_metadata: bool,
    /// The user states that the target can call our base URL.
    pub(crate) reachable: bool,
    /// In place of the URLs of our metadata.
    pub(crate) entity_id: Option<String>,
    pub(crate) second_entity_id: Option<String>,
    pub(crate) valid_until: Option<ValidUntil>,
}

/// When our metadata expires: a date, an instant, or a number of days from now such as `90d`.
#[derive(Debug, Clone, Copy, Deserialize)]
#[serde(try_from = "toml::Value")]
pub(crate) struct ValidUntil(Timestamp);

impl std::str::FromStr for ValidUntil {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let now = Timestamp::now();
        let in_days =
            |days: &str| now.checked_add(SignedDuration::from_hours(24 * i64::from(days.parse::<u16>().ok()?))).ok();
        let instant =
            text.strip_suffix('d').map_or(time::parse(text).or(time::parse(&format!("{text}T00:00:00Z"))), in_days);
        let instant = instant.ok_or("give a date such as 2030-01-01, or a number of days such as 90d")?;
        if instant > now {
            Ok(Self(instant))
        } else {
            Err("this is in the past, so no product would take our metadata")
        }
    }
}

impl TryFrom<toml::Value> for ValidUntil {
    type Error = &'static str;

    fn try_from(value: toml::Value) -> Result<Self, Self::Error> {
        value.as_str().map_or(value.to_string(), str::to_owned).parse()
    }
}

/// The part of a target file that decides our metadata.
#[derive(Debug, Deserialize)]
pub(crate) struct OurSide {
    pub(crate) role: Role,
    #[serde(default)]
    pub(crate) mock: MockTable,
    library: Option<serde::de::IgnoredAny>,
    #[serde(skip)]
    pub(crate) source: Source,
}

impl OurSide {
    /// Reads nothing else, so that the target's secrets need not be set.
    pub(crate) fn read(path: &Path) -> Result<Self, Diagnostic> {
        Self::parse(Source::read(path)?)
    }

    pub(crate) fn parse(source: Source) -> Result<Self, Diagnostic> {
        let (side, _): (Self, _) = config::parse(&source, |key| matches!(key, "role" | "mock" | "library"))?;
        if side.library.is_some() {
            let message = "a library needs no metadata of ours: each run gives its harness new metadata in `setup`";
            return Err(diagnostic_at(&source, "library", message));
        }
        side.mock.check(&source, false)?;
        Ok(Self { source, ..side })
    }
}

impl Default for MockTable {
    fn default() -> Self {
        Self {
            listen: "127.0.0.1:7000".to_owned(),
            base_url: None,
            tls: false,
            tls_certificate: None,
            tls_key: None,
            keys: ".samlspec".into(),
            table: "mock",
            sign_metadata: false,
            reachable: false,
            entity_id: None,
            second_entity_id: None,
            valid_until: None,
        }
    }
}

impl MockTable {
    /// The mock's public address. `bound` is the port that was given for a configured port 0.
    pub(crate) fn site(&self, source: &Source, bound: Option<u16>) -> Result<Site, Diagnostic> {
        let error = || self.diagnostic(source, "listen", "give a host and a port, such as \"127.0.0.1:7000\"");
        let (host, port) = self.listen.rsplit_once(':').ok_or_else(error)?;
        let port = bound.unwrap_or(port.parse().map_err(|_| error())?);
        let host = match host {
            "0.0.0.0" => "127.0.0.1",
            "[::]" => "[::1]",
            host => host,
        };
        let scheme = if self.tls || self.tls_certificate.is_some() { "https" } else { "http" };
        let own =
            Url::parse(&format!("{scheme}://{host}:{port}")).ok().filter(|url| url.path() == "/").ok_or_else(error)?;
        Ok(Site(self.base_url.as_ref().map_or(own, |url| url.0.clone())))
    }

    pub(crate) fn key_store(&self, source: &Source) -> KeyStore {
        // The mocks of `serve` keep their keys with their state.
        let secret =
            std::env::var(KEYS_VARIABLE).ok().filter(|secret| self.table == "mock" && !secret.trim().is_empty());
        KeyStore { folder: source.resolve(&self.keys), secret }
    }

    /// Our entities for a target in this role, as the table has them.
    pub(crate) fn peer(&self, target: Role, site: Site, keys: Keys, with_second_idp: bool) -> TestPeer {
        let ours = TestPeer::facing(target, site, keys);
        let mut ours = if with_second_idp { ours.with_second_idp() } else { ours };
        for (entity, chosen) in ours.entities.iter_mut().zip([&self.entity_id, &self.second_entity_id]) {
            chosen.iter().for_each(|id| id.trim().clone_into(&mut entity.entity_id));
        }
        TestPeer { valid_until: self.valid_until.map(|until| until.0), ..ours }
    }

    pub(crate) fn metadata_key(&self, source: &Source) -> Result<Option<KeyPair>, Diagnostic> {
        let pair = self.sign_metadata.then(|| self.key_store(source).metadata()).transpose();
        pair.map_err(|cause| self.diagnostic(source, "sign_metadata", cause))
    }

    pub(crate) fn tls(&self, source: &Source, site: &Site) -> Result<Option<Tls>, Diagnostic> {
        let Some((certificate, key)) = self.tls_certificate.as_ref().zip(self.tls_key.as_ref()) else {
            let host = site.0.host_str().unwrap_or("localhost").trim_matches(['[', ']']);
            let pair = self.tls.then(|| self.key_store(source).tls(host)).transpose();
            let pair = pair.map_err(|cause| self.diagnostic(source, "tls", cause))?;
            return Ok(pair.map(|pair| Tls { key: pair.private, chain: vec![pair.certificate] }));
        };
        let read = |key: &str, path: &Path| {
            limits::read_file(source.resolve(path))
                .map_err(|cause| self.diagnostic(source, key, format!("cannot read the file: {cause}")))
        };
        let chain = certificates_in(&read("tls_certificate", certificate)?)
            .map_err(|cause| self.diagnostic(source, "tls_certificate", cause))?;
        let pem = text::decode(&read("tls_key", key)?).unwrap_or_default();
        let key = PKey::private_key_from_pem_passphrase(pem.as_bytes(), b"")
            .map_err(|_| self.diagnostic(source, "tls_key", "the file holds no unencrypted private key in PEM form"))?;
        Ok(Some(Tls { key, chain }))
    }

    /// `registers_anew` says that the target is given our metadata at every run.
    pub(crate) fn check(&self, source: &Source, registers_anew: bool) -> Result<(), Diagnostic> {
        if self.site(source, None)?.0.port() == Some(0) && !registers_anew && source.path.is_file() {
            let message = "port 0 would change our metadata at every run; choose a port";
            return Err(self.diagnostic(source, "listen", message));
        }
        for (key, id) in [("entity_id", &self.entity_id), ("second_entity_id", &self.second_entity_id)] {
            let is_unfit = |id: &str| id.is_empty() || id.len() > MAX_ENTITY_ID || id.contains(char::is_control);
            if id.as_deref().map(str::trim).is_some_and(is_unfit) {
                return Err(self.diagnostic(source, key, format!("give one line of 1 to {MAX_ENTITY_ID} characters")));
            }
        }
        if self.entity_id.is_some() && self.entity_id == self.second_entity_id {
            return Err(self.diagnostic(source, "second_entity_id", "our two entities need different IDs"));
        }
        if self.tls_certificate.is_some() != self.tls_key.is_some() {
            return Err(self.diagnostic(source, "tls_key", "give both `tls_certificate` and `tls_key`, or neither"));
        }
        Ok(())
    }

    fn diagnostic(&self, source: &Source, key: &str, message: impl ToString) -> Diagnostic {
        diagnostic_at(source, &format!("{}.{key}", self.table), message)
    }
}
