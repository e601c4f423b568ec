//! The lines that a harness gets, and its answers.

use std::collections::BTreeMap;

use jiff::Timestamp;
use serde::{Deserialize, Serialize};
use url::Url;

use crate::base::{Diagnostic, clock};
use crate::driver::{Carrier, Delivery, DriverError, Target, Verdict};
use crate::net::Site;
use crate::peer::TestPeer;
use crate::saml::binding::{Binding, Fields, HttpMessage, RELAY_STATE, SAML_RESPONSE};
use crate::saml::metadata::{Entity, Role};
use crate::target_file::TargetFile;
use crate::xml::{Document, KeyError, KeyPair};

const VERSION: u32 = 1;

/// Where our IdP seems to be. The name is reserved, and the same in each run, as snapshots need it to be.
pub(crate) fn idp_site() -> Result<Site, url::ParseError> {
    Url::parse("https://idp.samlspec.test").map(Site)
}

#[derive(Debug, Clone, Serialize)]
pub(crate) struct Line {
    /// The answer repeats it, so that a stray line is never taken for a verdict.
    pub(crate) id: u64,
    now: Timestamp,
    #[serde(flatten)]
    pub(crate) operation: Operation,
}

#[derive(Debug, Clone, Serialize)]
#[serde(tag = "op", rename_all = "lowercase")]
pub(crate) enum Operation {
    Setup(Box<Setup>),
    Login { browser: String },
    Remember { browser: String, request_id: String },
    Consume { browser: String, url: Url, saml_response: String, relay_state: Option<String> },
}

#[derive(Debug, Clone, Serialize)]
pub(crate) struct Setup {
    protocol: u32,
    idp: IdpSettings,
    sp: SpSettings,
    #[serde(skip)]
    entity: Entity,
}

#[derive(Debug, Clone, Serialize)]
struct IdpSettings {
    entity_id: String,
    sso_url: String,
    certificates: Vec<String>,
    metadata: String,
}

#[derive(Debug, Clone, Serialize)]
struct SpSettings {
    entity_id: String,
    acs_url: String,
    key: String,
    certificate: String,
}

/// What any answer may have.
#[derive(Debug, Deserialize)]
pub(super) struct Envelope {
    pub(super) id: u64,
    pub(super) crashed: Option<String>,
}

/// The answer to `setup`.
#[derive(Debug, Deserialize)]
pub(crate) struct Ready {
    protocol: u32,
    metadata: Option<String>,
    #[serde(default)]
    decrypts: bool,
}

/// The answer to `login`.
#[derive(Debug, Deserialize)]
pub(super) struct Departure {
    url: Url,
    form: Option<BTreeMap<String, String>>,
}

/// The answer to `consume`.
#[derive(Debug, Deserialize)]
#[serde(try_from = "StatedVerdict")]
pub(super) struct Consumed(pub(super) Verdict);

#[derive(Deserialize)]
struct StatedVerdict {
    user: Option<String>,
    attributes: Option<serde_json::Value>,
    refused: Option<String>,
    crashed: Option<String>,
}

impl Line {
    pub(crate) fn new(id: u64, operation: Operation) -> Self {
        Self { id, now: clock::now(), operation }
    }
}

impl Operation {
    /// The line for a delivery. It has to carry all of it, or a case would pass on a change that the library never saw.
    pub(crate) fn consume(browser: &str, Delivery { request, carrier, .. }: &Delivery) -> Result<Self, DriverError> {
        let form = request.form.as_deref().filter(|_| matches!(carrier, Carrier::Browser(_)));
        let fields = form.map(Fields::parse).ok_or(DriverError::NotForHarness)?;
        let relay_state = fields.get(RELAY_STATE);
        let is_all = fields.count() == 1 + usize::from(relay_state.is_some());
        let saml_response = fields.get(SAML_RESPONSE).filter(|_| is_all).ok_or(DriverError::NotForHarness)?;
        Ok(Self::Consume { browser: browser.to_owned(), url: request.url.clone(), saml_response, relay_state })
    }

    pub(super) fn name(&self) -> &'static str {
        match self {
            Self::Setup(_) => "setup",
            Self::Login { .. } => "login",
            Self::Remember { .. } => "remember",
            Self::Consume { .. } => "consume",
        }
    }
}

impl Setup {
    /// Makes a key for the SP.
    pub(crate) fn new(file: &TargetFile, peer: &TestPeer) -> Result<Self, Diagnostic> {
        let (pair, idp) = (KeyPair::rsa("samlspec library")?, &peer.entities[0]);
        let (signing_keys, encryption_keys) = (vec![pair.public.clone()], vec![pair.public.clone()]);
        let entity = Entity { signing_keys, encryption_keys, ..file.described()? };
        let pem = |bytes: Result<Vec<u8>, _>| bytes.map(|bytes| String::from_utf8_lossy(&bytes).into_owned());
        let redirect = idp.single_sign_on.iter().find(|endpoint| endpoint.binding == Binding::Redirect);
        let certificates = idp.signing_keys.iter().filter_map(|key| Some(key.certificate.as_ref()?.to_pem()));
        let idp = IdpSettings {
            entity_id: idp.entity_id.clone(),
            sso_url: redirect.map(|endpoint| endpoint.location.clone()).unwrap_or_default(),
            certificates: certificates.collect(),
            metadata: peer.metadata(),
        };
        let sp = SpSettings {
            entity_id: entity.entity_id.clone(),
            acs_url: entity.assertion_consumers.first().map(|acs| acs.location.clone()).unwrap_or_default(),
            key: pem(pair.private.private_key_to_pem_pkcs8()).map_err(KeyError::from)?,
            certificate: pem(pair.certificate.to_pem()).map_err(KeyError::from)?,
        };
        Ok(Self { protocol: VERSION, idp, sp, entity })
    }

    /// The SP that a harness has become with this setup.
    pub(crate) fn target(&self, file: TargetFile, ready: Ready) -> Result<Target, Diagnostic> {
        let error = |cause: String| file.diagnostic("library.command", cause);
        if ready.protocol != VERSION {
            let stated = ready.protocol;
            return Err(error(format!("the harness speaks protocol {stated}, and this samlspec only {VERSION}")));
        }
        let Some(xml) = ready.metadata else {
            let mut entity = self.entity.clone();
            entity.encryption_keys.retain(|_| ready.decrypts);
            return Ok(Target::described(file, entity)?);
        };
        let unusable = |cause: &dyn std::fmt::Display| error(format!("cannot use the harness's metadata: {cause}"));
        let metadata = Document::parse(&xml).map_err(|cause| unusable(&cause))?;
        let descriptor = Role::Sp.find(metadata.root(), Some(&self.sp.entity_id));
        let descriptor = descriptor.map_err(|cause| unusable(&cause))?.id;
        Ok(Target::published(file, metadata, descriptor))
    }
}

impl Ready {
    /// That of a harness which decrypts, and has no metadata.
    pub(crate) const DECRYPTING: Self = Self { protocol: VERSION, metadata: None, decrypts: true };
}

impl From<Departure> for HttpMessage {
    fn from(Departure { url, form }: Departure) -> Self {
        match form {
            Some(fields) => Self::post(url, &fields.into_iter().collect::<Vec<_>>()),
            None => Self::get(url),
        }
    }
}

impl TryFrom<StatedVerdict> for Consumed {
    type Error = &'static str;

    fn try_from(StatedVerdict { user, attributes, refused, crashed }: StatedVerdict) -> Result<Self, Self::Error> {
        match (user, refused, crashed) {
            (Some(user), None, None) => {
                let attributes = attributes.map(serde_json::from_value).transpose();
                let attributes = attributes.map_err(|_| "`attributes` needs a list of strings for each name")?;
                Ok(Self(Verdict::Accepted { user, attributes: attributes.unwrap_or_default() }))
            }
            (None, Some(reason), None) => Ok(Self(Verdict::Refused(reason))),
            (None, None, Some(reason)) => Ok(Self(Verdict::Crashed(reason))),
            (None, None, None) => Err("it has no `user`, `refused` or `crashed`; a user with no name is \"\""),
            _ => Err("it needs a string for exactly one of `user`, `refused` and `crashed`"),
        }
    }
}
