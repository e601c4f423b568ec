//! The mock IdP's settings for one SP.

use std::collections::BTreeMap;
use std::num::NonZeroU32;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::brand::Brand;
use super::policy::encryption_key;
use super::signing::Algorithm;
use super::start::Link;
use super::{Idp, User};
use crate::base::config::{Values, WebUrl};
use crate::mock::registry::{self, Origin, Partner, Refresh, Settings as _};
use crate::saml::binding::Binding;
use crate::saml::metadata::{Entity, Role};
use crate::saml::names::{self, ENCRYPTED, ENTITY, TRANSIENT, UNSPECIFIED};
use crate::saml::response::Attribute;

#[derive(Debug, Clone, Default, Deserialize, Serialize)]
#[serde(deny_unknown_fields, default)]
pub(crate) struct PartnerSettings {
    pub(super) name: Option<String>,
    metadata: Option<String>,
    /// It is stored beside the settings.
    #[serde(skip_serializing)]
    xml: Option<String>,
    entity_id: Option<String>,
    acs: Option<String>,
    /// Where it takes logout messages by Redirect, if its metadata does not say.
    slo: Option<String>,
    certificate: Option<String>,
    signed_by: Option<String>,
    refresh: Option<Refresh>,
    /// The links that start a login for it.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub(super) links: Vec<Link>,

    /// For a request that names none.
    pub(super) name_id_format: Option<Format>,
    pub(super) name_id_attribute: Option<String>,
    pub(super) sign: Option<Sign>,
    pub(super) algorithm: Option<Algorithm>,
    pub(super) encrypt: Option<bool>,
    pub(super) binding: Option<Delivery>,
    pub(super) signed_requests: Option<bool>,
    /// The names under which each of a user's fields is sent. No other field is.
    pub(super) attributes: Option<BTreeMap<String, Values>>,
    /// Of an assertion, in seconds.
    pub(super) lifetime: Option<NonZeroU32>,
    /// For a login that starts at the IdP with none.
    pub(super) relay_state: Option<String>,
    /// Where a browser with no session is sent: a URL, or a path of the IdP.
    pub(super) login_url: Option<String>,
    #[serde(skip_serializing_if = "Brand::is_empty")]
    pub(super) brand: Brand,
}

/// The URI of a NameID format.
#[derive(Debug, Clone, Deserialize, Serialize)]
#[serde(try_from = "String")]
pub(super) struct Format(pub(super) String);

/// What is signed in a successful response.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize, Serialize)]
#[serde(rename_all = "lowercase")]
pub(super) enum Sign {
    Both,
    Assertion,
    Response,
}

/// The binding of a response.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize, Serialize)]
pub(super) enum Delivery {
    #[serde(rename = "POST")]
    Post,
    Artifact,
    Redirect,
}

impl registry::Settings for PartnerSettings {
    const ROLE: Role = Role::Sp;

    fn origin(&self) -> Origin<'_> {
        Origin {
            metadata: self.metadata.as_deref(),
            xml: self.xml.as_deref(),
            entity_id: self.entity_id.as_deref(),
            endpoint: self.acs.as_deref(),
            slo: self.slo.as_deref(),
            certificate: self.certificate.as_deref(),
            signed_by: self.signed_by.as_deref(),
            refresh: self.refresh,
        }
    }

    fn name(&self) -> Option<&str> {
        self.name.as_deref().map(str::trim).filter(|name| !name.is_empty())
    }

    fn check(&self, sp: &Entity) -> Result<(), String> {
        self.brand.check()?;
        let login_url = self.login_url.as_ref().filter(|url| !url.starts_with('/'));
        login_url.cloned().map(WebUrl::try_from).transpose().map_err(|cause| format!("`login_url`: {cause}"))?;
        let format = self.name_id_format.as_ref().map(|format| &*format.0);
        let listed = &sp.name_id_formats;
        if let Some(format) = format
            && !listed.is_empty()
            && !listed.iter().any(|own| own == format || own == UNSPECIFIED)
        {
            return Err(format!("`name_id_format` is {format}, but the SP's metadata lists {}", listed.join(", ")));
        }
        let (keyless, lacks) = (sp.signing_keys.is_empty(), |binding| sp.default_consumer(binding).is_none());
        let mut names = self.attributes.iter().flatten().flat_map(|(_, names)| names.as_slice());
        let error = match self.binding {
            Some(Delivery::Post) if lacks(Binding::Post) => "`binding` is POST, but the SP has no such ACS",
            Some(Delivery::Artifact) if lacks(Binding::Artifact) => "`binding` is Artifact, but the SP has no such ACS",
            Some(Delivery::Artifact) if keyless => {
                "`binding` is Artifact, but the SP has no key with which to sign an ArtifactResolve; give its `certificate`"
            }
            Some(Delivery::Redirect) if lacks(Binding::Redirect) && lacks(Binding::Post) => {
                "`binding` is Redirect, but the SP has no ACS for Redirect or POST"
            }
            _ if self.sign == Some(Sign::Response) && sp.want_assertions_signed => {
                "`sign` is \"response\", but the SP's metadata has WantAssertionsSigned"
            }
            _ if self.encrypt == Some(true) && encryption_key(sp).is_none() => {
                "`encrypt` is on, but the SP's metadata has no RSA key for encryption"
            }
            _ if self.signed_requests == Some(true) && keyless => {
                "`signed_requests` is on, but the SP has no signing key; give its `certificate`"
            }
            _ if self.signed_requests == Some(false) && sp.signed_requests && !keyless => {
                "`signed_requests` is off, but the SP's metadata has AuthnRequestsSigned"
            }
            _ if names.any(|name| name.trim().is_empty()) => "`attributes` maps a field to an empty name",
            _ if self.name_id_attribute.is_some() && format == Some(TRANSIENT) => {
                "a transient NameID is random, so it cannot come from `name_id_attribute`"
            }
            _ => return Ok(()),
        };
        Err(error.to_owned())
    }
}

impl PartnerSettings {
    /// Whether it has a setting that makes sense only for one SP.
    pub(super) fn names_an_sp(&self) -> bool {
        let Self { name, metadata, xml, entity_id, acs, slo, certificate, signed_by, .. } = self;
        [name, metadata, xml, entity_id, acs, slo, certificate, signed_by].iter().any(|key| key.is_some())
            || self.refresh.is_some()
            || !self.links.is_empty()
    }

    /// The attributes that are released to the SP.
    pub(super) fn attributes_of(&self, user: &User) -> Vec<Attribute> {
        let Some(map) = &self.attributes else { return user.attributes.clone() };
        let mut released = BTreeMap::<_, Vec<_>>::new();
        for (values, names) in map.iter().filter_map(|(field, names)| Some((user.field(field)?, names))) {
            names.as_slice().iter().for_each(|name| released.entry(name).or_default().extend(values.clone()));
        }
        released.into_iter().map(|(name, values)| Attribute::new(name, values)).collect()
    }

    /// Its name and options, with `defaults` for those that it does not give.
    fn or(&self, defaults: &Self) -> Self {
        fn pick<T: Clone>(own: &Option<T>, default: &Option<T>) -> Option<T> {
            own.as_ref().or(default.as_ref()).cloned()
        }
        Self {
            name: self.name().map(str::to_owned),
            name_id_format: pick(&self.name_id_format, &defaults.name_id_format),
            name_id_attribute: pick(&self.name_id_attribute, &defaults.name_id_attribute),
            sign: self.sign.or(defaults.sign),
            algorithm: self.algorithm.or(defaults.algorithm),
            encrypt: self.encrypt.or(defaults.encrypt),
            binding: self.binding.or(defaults.binding),
            signed_requests: self.signed_requests.or(defaults.signed_requests),
            attributes: pick(&self.attributes, &defaults.attributes),
            lifetime: self.lifetime.or(defaults.lifetime),
            relay_state: pick(&self.relay_state, &defaults.relay_state),
            login_url: pick(&self.login_url, &defaults.login_url),
            brand: self.brand.or(&defaults.brand),
            ..Self::default()
        }
    }
}

impl Idp {
    /// The registered SPs, with their settings applied.
    pub(super) fn registered(&self) -> Vec<Arc<Entity>> {
        self.registry.all().iter().map(|partner| self.with_settings(partner)).collect()
    }

    pub(super) fn registered_sp(&self, entity_id: &str) -> Option<Arc<Entity>> {
        self.registry.find(entity_id).map(|partner| self.with_settings(&partner))
    }

    /// The options of an SP, registered or not, or why they cannot be met.
    pub(super) fn options_for(&self, sp: &Entity) -> Result<Arc<PartnerSettings>, String> {
        let defaults = &self.settings.defaults;
        let options =
            self.registry.find(&sp.entity_id).map_or_else(|| defaults.clone(), |own| own.settings.or(defaults));
        let usable = options.check(sp).and_then(|()| self.signer(&options));
        if let Some(configuration) = self.configuration(sp, &options).filter(|_| options.encrypt == Some(true))
            && configuration.encryption.is_none()
        {
            return Err(format!("`encrypt` is on, but {} has no such setting", configuration.vendor.title));
        }
        usable.map(|_| Arc::new(options)).map_err(|cause| format!("for {}: {cause}", sp.entity_id))
    }

    /// The SP's metadata, with its settings applied.
    fn with_settings(&self, partner: &Partner<PartnerSettings>) -> Arc<Entity> {
        if !self.served {
            return partner.entity.clone();
        }
        let (mut sp, own, defaults) = (Entity::clone(&partner.entity), &partner.settings, &self.settings.defaults);
        // With no key there is nothing to check, whatever the SP says that it signs.
        sp.signed_requests &= !sp.signing_keys.is_empty();
        sp.signed_requests |= own.signed_requests.or(defaults.signed_requests) == Some(true);
        if own.encrypt.or(defaults.encrypt) == Some(false) {
            sp.encryption_keys.clear();
        }
        sp.assertion_consumers.retain(|acs| acs.binding == Binding::Redirect || self.settings.offers(acs.binding));
        Arc::new(sp)
    }
}

impl TryFrom<String> for Format {
    type Error = String;

    fn try_from(given: String) -> Result<Self, String> {
        let short = if given.eq_ignore_ascii_case("email") { "emailAddress" } else { given.trim() };
        match names::name_id_format(short).unwrap_or(short) {
            uri @ (ENTITY | ENCRYPTED) => Err(format!("{uri} is no format for a user's name")),
            uri if url::Url::parse(uri).is_ok() => Ok(Self(uri.to_owned())),
            _ => Err(format!(
                "{given:?} is no NameID format: give emailAddress, persistent, transient, unspecified or a URI"
            )),
        }
    }
}
