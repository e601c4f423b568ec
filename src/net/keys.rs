//! The mocks' keys: created on first use and stored, or generated for one process.

use std::collections::BTreeMap;
use std::io::{self, Read};
use std::path::PathBuf;

use flate2::read::GzDecoder;
use flate2::write::GzEncoder;

use crate::base::{TypedError, limits, store, text};
use crate::xml::{KeyError, KeyPair};

/// The environment variable with the keys of a CI run.
pub(crate) const KEYS_VARIABLE: &str = "SAMLSPEC_KEYS";
/// Every certificate has this subject, so that an untrusted one looks like a trusted one.
const SUBJECT: &str = "samlspec mock";

#[derive(Debug, Clone)]
pub(crate) struct Keys {
    pub(crate) signing: KeyPair,
    /// Listed after the first in our metadata, as during a key rollover.
    pub(crate) second: KeyPair,
    pub(crate) ecdsa: KeyPair,
    pub(crate) encryption: KeyPair,
    /// The signing key of our second SP, or of our second IdP.
    pub(crate) partner: KeyPair,
    /// Never listed in any metadata.
    pub(crate) untrusted: KeyPair,
}

/// A folder with one PEM file, key and certificate together, for each key.
#[derive(Debug, Clone)]
pub(crate) struct KeyStore {
    pub(crate) folder: PathBuf,
    /// What [`Self::export`] has made of another folder. Its keys come before this one's.
    pub(crate) secret: Option<String>,
}

#[derive(Debug, thiserror::Error)]
pub(crate) enum KeyStoreError {
    #[error("cannot use the key file {}: {cause}", path.display())]
    Io { path: PathBuf, cause: io::Error },
    #[error("cannot use the key file {}: {cause}. Restore it, or delete it and register the new metadata.", path.display())]
    Key { path: PathBuf, cause: KeyError },
    #[error("{KEYS_VARIABLE} is not the line that `samlspec keys` prints; was it cut off?")]
    Secret,
}

impl TypedError for KeyStoreError {}

type Make = fn() -> Result<KeyPair, KeyError>;

impl Keys {
    pub(crate) fn generate() -> Result<Self, KeyError> {
        Self::gather(|_, make| make())
    }

    /// Keys for another mock of the same server. It shares only those that no served mock lists in its metadata.
    pub(crate) fn for_tenant(&self) -> Result<Self, KeyError> {
        Self::gather(|name, make| match name {
            "partner" => Ok(self.partner.clone()),
            "untrusted" => Ok(self.untrusted.clone()),
            _ => make(),
        })
    }

    /// Finding primes takes most of a first run's time, so the keys are made in parallel.
    fn gather<E: Send>(get: impl Fn(&str, Make) -> Result<KeyPair, E> + Sync) -> Result<Self, E> {
        let rsa: Make = || KeyPair::rsa(SUBJECT);
        let wanted = [
            ("signing", rsa),
            ("second", rsa),
            ("encryption", rsa),
            ("partner", rsa),
            ("untrusted", rsa),
            ("ecdsa", || KeyPair::p256(SUBJECT, &[])),
        ];
        let get = &get;
        let [signing, second, encryption, partner, untrusted, ecdsa] = std::thread::scope(|scope| {
            wanted
                .map(|(name, make)| scope.spawn(move || get(name, make)))
                .map(|thread| thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)))
        });
        Ok(Self {
            signing: signing?,
            second: second?,
            encryption: encryption?,
            partner: partner?,
            untrusted: untrusted?,
            ecdsa: ecdsa?,
        })
    }
}

impl KeyStore {
    pub(crate) fn keys(&self) -> Result<Keys, KeyStoreError> {
        Keys::gather(|name, make| self.key(name, make))
    }

    /// Whether [`Self::keys`] has yet to make them.
    pub(crate) fn is_new(&self) -> bool {
        self.secret.is_none() && !self.folder.join("signing.pem").exists()
    }

    /// All the keys as one line: a JSON object from their names to PEM, in gzip and base64.
    pub(crate) fn export(&self) -> Result<String, KeyStoreError> {
        self.keys()?;
        let io_error = |cause| KeyStoreError::Io { path: self.folder.clone(), cause };
        let mut all = self.in_secret()?;
        for file in std::fs::read_dir(&self.folder).into_iter().flatten().flatten() {
            if let Some(name) = file.file_name().to_string_lossy().strip_suffix(".pem") {
                let pem = text::decode(&limits::read_file(file.path()).map_err(io_error)?).unwrap_or_default();
                all.entry(name.to_owned()).or_insert(pem);
            }
        }
        let mut packed = GzEncoder::new(Vec::new(), flate2::Compression::best());
        serde_json::to_writer(&mut packed, &all).map_err(|cause| io_error(cause.into()))?;
        packed.finish().map(text::to_base64).map_err(io_error)
    }

    fn in_secret(&self) -> Result<BTreeMap<String, String>, KeyStoreError> {
        let Some(secret) = &self.secret else { return Ok(BTreeMap::new()) };
        let packed = text::from_base64(secret.trim().trim_matches(['"', '\'', '\u{feff}']))
            .map_err(|_| KeyStoreError::Secret)?;
        let json = GzDecoder::new(&packed[..]).take(limits::MESSAGE.most as u64);
        serde_json::from_reader(io::BufReader::new(json)).map_err(|_| KeyStoreError::Secret)
    }

    /// The self-signed key pair that serves HTTPS for a host.
    pub(crate) fn tls(&self, host: &str) -> Result<KeyPair, KeyStoreError> {
        let name = format!("tls-{}", host.replace(':', "-"));
        self.pinned_key(&name, || KeyPair::p256("samlspec mock TLS", &[host]))
    }

    /// A signing key for a model of a product that still uses DSA.
    pub(crate) fn dsa(&self) -> Result<KeyPair, KeyStoreError> {
        self.key("dsa", || KeyPair::dsa(SUBJECT))
    }

    /// The key pair that signs our metadata.
    pub(crate) fn metadata(&self) -> Result<KeyPair, KeyStoreError> {
        self.pinned_key("metadata", || KeyPair::rsa("samlspec mock metadata"))
    }

    /// A key whose certificate also gets a file of its own, for the target's trust store.
    fn pinned_key(&self, name: &str, make: impl Fn() -> Result<KeyPair, KeyError>) -> Result<KeyPair, KeyStoreError> {
        let pair = self.key(name, make)?;
        let path = self.folder.join(format!("{name}.crt"));
        let pem = pair.certificate.to_pem().map_err(io::Error::other);
        pem.and_then(|pem| store::create(&path, &pem)).map_err(|cause| KeyStoreError::Io { path, cause })?;
        Ok(pair)
    }

    fn key(&self, name: &str, make: impl Fn() -> Result<KeyPair, KeyError>) -> Result<KeyPair, KeyStoreError> {
        if let Some(pem) = self.in_secret()?.get(name) {
            return KeyPair::from_pem(pem.as_bytes()).map_err(|_| KeyStoreError::Secret);
        }
        let path = self.folder.join(format!("{name}.pem"));
        let io_error = |cause| KeyStoreError::Io { path: path.clone(), cause };
        let key_error = |cause| KeyStoreError::Key { path: path.clone(), cause };
        if !path.try_exists().map_err(io_error)? {
            let pem = make().and_then(|pair| pair.to_pem()).map_err(key_error)?;
            store::create(&path, &pem).map_err(io_error)?;
        }
        let bytes = limits::read_file(&path).map_err(io_error)?;
        let text = text::decode(&bytes).map_err(|_| key_error(KeyError::NoPrivateKey))?;
        KeyPair::from_pem(text.as_bytes()).map_err(key_error)
    }
}
