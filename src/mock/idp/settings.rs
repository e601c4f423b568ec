//! The configuration of the mock IdP.

use std::sync::Arc;

use axum::Router;
use axum::http::Uri;
use serde::Deserialize;
use url::Url;

use super::credentials::Throttle;
use super::ldap::Directory;
use super::partner::PartnerSettings;
use super::session::UserSource;
use super::signing::{Canonicalization, KeyInfo, Kind};
use super::user::UserSettings;
use super::users::Users;
use super::{Idp, State};
use crate::base::config::WebUrl;
use crate::base::{Diagnostic, blocking, lock};
use crate::mock::product::{Home, Product};
use crate::mock::registry::{Partner, Registry, Wanted};
use crate::mock::vendor::in_words_of;
use crate::net::{KeyStore, OwnKey, web};
use crate::saml::binding::Binding;
use crate::saml::metadata::{Entity, Role};
use crate::vendors::Vendor;
use crate::xml::{KeyPair, Path};

/// The `[idp]` table.
#[derive(Debug, Clone, Default, Deserialize)]
#[serde(deny_unknown_fields, default)]
pub(crate) struct Settings {
    /// The vendor that it stands in for.
    #[serde(rename = "as")]
    pub(crate) vendor: Option<&'static Vendor>,
    entity_id: Option<String>,
    key: Option<OwnKey>,
    /// The kind of signing key to make, if there is no `key`.
    key_kind: Option<Kind>,
    /// Whether the metadata lists a second RSA key and an ECDSA key after the first, as during a rollover.
    spare_keys: Option<bool>,
    pub(super) canonicalization: Canonicalization,
    pub(super) key_info: KeyInfo,
    pub(super) form_fields: FormFields,
    /// The only bindings of single sign-on.
    bindings: Option<Vec<SsoBinding>>,
    logout: Option<bool>,
    /// The authentication contexts that it claims, weakest first.
    pub(super) contexts: Vec<Context>,
    /// The user whom every browser is logged in as, with no page.
    pub(crate) auto_login: Option<String>,
    pub(super) user_from: Option<UserSource>,
    pub(super) ldap: Option<Directory>,
    pub(super) throttle: Throttle,
    pub(super) deviations: Deviations,
    /// The names of the defects to switch on. The mock itself knows none.
    pub(crate) defects: Vec<String>,
    /// The options of each SP that does not give its own.
    pub(super) defaults: PartnerSettings,
    users: Option<Vec<UserSettings>>,
    partners: Vec<PartnerSettings>,
}

/// The `[idp.deviations]` table: what real IdPs do against the standard.
#[derive(Debug, Clone, Default, Deserialize)]
#[serde(deny_unknown_fields, default)]
pub(super) struct Deviations {
    /// Answers an unregistered SP at the ACS that its request names.
    pub(super) any_sp: bool,
    /// The only places at which it does so.
    pub(super) allowed_acs: Option<Vec<WebUrl>>,
    pub(super) trust_key_info: bool,
    pub(super) ignore_destination: bool,
    /// Verifies an XML signature inside a request by Redirect.
    pub(super) redirect_xml_signature: bool,
    pub(super) empty_reference: bool,
    pub(super) omit: Vec<Omitted>,
}

/// The elements that carry a response in the POST form.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(super) enum FormFields {
    #[default]
    Input,
    Textarea,
}

/// An authentication context class.
#[derive(Debug, Clone, Deserialize)]
#[serde(from = "String")]
pub(super) struct Context(pub(super) String);

/// A part that responses lack.
#[derive(Debug, Clone, Deserialize)]
#[serde(try_from = "String")]
pub(super) struct Omitted(pub(super) Path);

#[derive(Debug, Clone, Copy, Deserialize)]
#[serde(try_from = "String")]
struct SsoBinding(Binding);

impl Product for Idp {
    const ROLE: Role = Role::Idp;
    type Settings = Settings;
    type Partner = PartnerSettings;

    async fn open(mut home: Home, settings: &Settings) -> Result<Self, Diagnostic> {
        let (mut settings, source) = (settings.clone(), home.source.clone());
        let diagnostic = |key: &str, message: String| Diagnostic::in_file(&source.path, format!("`{key}`: {message}"));
        settings.check().map_err(|(key, message)| diagnostic(key, message.to_owned()))?;
        for partner in settings.partners.iter_mut().chain([&mut settings.defaults]) {
            home.file().map_or(Ok(()), |file| partner.brand.embed_logo(file))?;
            partner.brand.check().map_err(|cause| diagnostic("brand", cause.to_owned()))?;
        }
        let (given, place) = (settings.clone(), home.clone());
        let own_key = blocking(move || given.own_key(&place)).await?;
        if let Some(key) = &own_key {
            home.keys.signing = key.clone();
        }

        let mut idp = Self::new(home.site.clone(), home.keys.clone(), &[]);
        (idp.served, idp.has_own_key) = (true, own_key.is_some());
        settings.describe(&mut idp.entity);

        let folder = home.folder.as_deref();
        idp.registry = Registry::open(&settings.partners, settings.defaults.clone(), home.file(), folder).await?;
        let users = settings.users.as_deref().or(settings.ldap.as_ref().map(|_| &[][..]));
        idp.users = Users::open(users, folder, settings.vendor.and_then(Vendor::as_idp))?;
        let is_unknown = |name: &&String| idp.users.find(name).is_none() && !idp.users.overridden().contains(name);
        if let Some(name) = settings.auto_login.as_ref().filter(is_unknown) {
            return Err(diagnostic("auto_login", idp.users.no_such(name)));
        }
        idp.settings = settings;
        idp.signer(&idp.settings.defaults).map_err(|cause| diagnostic("defaults.algorithm", cause))?;
        for partner in idp.registry.listed().iter().filter(|partner| partner.is_configured()) {
            idp.options_for(&partner.entity).map_err(|cause| diagnostic("partners", cause))?;
        }
        Ok(idp)
    }

    fn router(self: &Arc<Self>) -> Router {
        in_words_of(self.vendor(), self.routes())
    }

    fn entity(&self) -> &Entity {
        &self.entity
    }

    fn registry(&self) -> &Arc<Registry<PartnerSettings>> {
        &self.registry
    }

    fn private_keys(&self) -> Vec<KeyPair> {
        vec![self.keys.encryption.clone()]
    }

    fn login_link(&self, partner: &Partner<PartnerSettings>) -> Url {
        let mut link = self.site.url(self.login_route());
        link.query_pairs_mut().append_pair("sp", &partner.entity.entity_id);
        link
    }

    fn login_route(&self) -> &str {
        "/start"
    }

    fn ways_in(&self) -> Vec<(&'static str, Url)> {
        let only = <[_; 1]>::try_from(self.registry.all()).ok();
        vec![("Start a login", only.map_or_else(|| self.site.url("/partners"), |[only]| self.login_link(&only)))]
    }

    fn configured_partners(settings: &mut Settings) -> &mut Vec<PartnerSettings> {
        &mut settings.partners
    }

    fn linked_partner(&self, uri: &Uri) -> Option<Wanted> {
        (uri.path() == self.login_route()).then(|| web::query(uri).get("sp").map_or(Wanted::Any, Wanted::Named))
    }

    fn forget_visitors(&self) {
        *lock(&self.state) = State::default();
        self.logouts.clear();
        self.injection.next().iter().for_each(|next| self.injection.withdraw(next));
        self.hooks.on_reset();
    }
}

impl Settings {
    /// Whether single sign-on may use this binding. ECP counts as SOAP in both directions.
    pub(super) fn offers(&self, binding: Binding) -> bool {
        let binding = if binding == Binding::Paos { Binding::Soap } else { binding };
        self.bindings.as_ref().is_none_or(|listed| listed.iter().any(|own| own.0 == binding))
    }

    pub(super) fn has_logout(&self) -> bool {
        self.logout != Some(false)
    }

    /// The invalid key, and why.
    fn check(&self) -> Result<(), (&'static str, &'static str)> {
        if self.vendor.is_some_and(|vendor| vendor.role() != Role::Idp) {
            Err(("as", "that vendor is an SP, so it is for `samlspec serve sp`"))
        } else if self.entity_id.as_ref().is_some_and(|id| id.trim().is_empty()) {
            Err(("entity_id", "the entity ID is empty"))
        } else if self.key.is_some() && self.key_kind.is_some() {
            Err(("key_kind", "give `key` or `key_kind`, not both"))
        } else if self.spare_keys == Some(true) && (self.key.is_some() || self.key_kind.is_some()) {
            Err(("spare_keys", "with `key` or `key_kind` the metadata lists only that key"))
        } else if !self.offers(Binding::Post) {
            Err(("bindings", "the list needs POST, by which responses go"))
        } else if self.deviations.allowed_acs.is_some() && !self.deviations.any_sp {
            Err(("deviations.allowed_acs", "`allowed_acs` limits `any_sp`, which is off"))
        } else if self.defaults.names_an_sp() {
            Err(("defaults", "the defaults are options only; say who an SP is in [[idp.partners]]"))
        } else {
            Ok(())
        }
    }

    fn own_key(&self, home: &Home) -> Result<Option<KeyPair>, Diagnostic> {
        Ok(match (&self.key, self.key_kind, &home.folder) {
            (Some(key), ..) => Some(key.load(home.file_for("key")?)?),
            (None, None, _) => None,
            (None, Some(Kind::Rsa), _) => Some(home.keys.signing.clone()),
            (None, Some(Kind::Ec), _) => Some(home.keys.ecdsa.clone()),
            (None, Some(Kind::Dsa), Some(folder)) => Some(KeyStore { folder: folder.clone(), secret: None }.dsa()?),
            (None, Some(Kind::Dsa), None) => Some(KeyPair::dsa("samlspec mock")?),
        })
    }

    /// Applies the settings to the metadata.
    fn describe(&self, entity: &mut Entity) {
        if let Some(entity_id) = &self.entity_id {
            entity.entity_id = entity_id.trim().to_owned();
        }
        if self.spare_keys == Some(false) || self.key.is_some() || self.key_kind.is_some() {
            entity.signing_keys.truncate(1);
        }
        if let Some((shown, name)) = entity.presentation.as_mut().zip(self.defaults.brand.name.as_ref()) {
            shown.name.clone_from(name);
        }
        entity.signed_requests = self.defaults.signed_requests == Some(true);
        entity.single_sign_on.retain(|endpoint| self.offers(endpoint.binding));
        if !self.has_logout() {
            entity.single_logout.clear();
        }
        if !self.offers(Binding::Artifact) {
            entity.artifact_resolution.clear();
        }
        if let Some(vendor) = self.vendor {
            vendor.metadata.apply_to(entity);
            if vendor.metadata.has_encryption_key() == Some(false) {
                entity.encryption_keys.clear();
            }
            entity.signing_keys.truncate(1 + usize::from(vendor.metadata.lists_next_key()));
        }
    }
}

impl From<String> for Context {
    fn from(class: String) -> Self {
        Self(if class.contains(':') { class } else { format!("urn:oasis:names:tc:SAML:2.0:ac:classes:{class}") })
    }
}

impl TryFrom<String> for Omitted {
    type Error = String;

    fn try_from(path: String) -> Result<Self, String> {
        path.parse::<Path>().map(Self).map_err(|cause| cause.to_string())
    }
}

impl TryFrom<String> for SsoBinding {
    type Error = &'static str;

    fn try_from(name: String) -> Result<Self, Self::Error> {
        let known = name.parse().ok().filter(|binding| *binding != Binding::Paos);
        known.map(Self).ok_or("a binding is \"Redirect\", \"POST\", \"Artifact\" or \"SOAP\"")
    }
}
