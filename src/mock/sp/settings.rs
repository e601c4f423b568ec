//! The configuration of the mock SP and its partners.

use std::sync::Arc;

use axum::Router;
use axum::http::Uri;
use axum::middleware::map_response_with_state;
use serde::{Deserialize, Serialize};
use url::Url;

use super::layout::{self, Consumer};
use super::login::Login;
use super::options::{Check, RequestBinding, RequestOptions, ResponseOptions, Signed};
use super::profile::Mapping;
use super::{HOME, Sp, State, cookies};
use crate::base::source::Source;
use crate::base::{Diagnostic, blocking, lock};
use crate::mock::product::{Home, Product};
use crate::mock::registry::{self, Origin, Partner, Refresh, Registry, Wanted};
use crate::mock::vendor::in_words_of;
use crate::net::{OwnKey, web};
use crate::saml::binding::Binding;
use crate::saml::metadata::{Entity, Role};
use crate::saml::response::Attribute;
use crate::vendors::Vendor;
use crate::xml::KeyPair;

/// The `[sp]` table.
#[derive(Debug, Clone, Default, Deserialize)]
#[serde(deny_unknown_fields, default)]
pub(crate) struct Settings {
    /// The vendor that it stands in for.
    #[serde(rename = "as")]
    pub(crate) vendor: Option<&'static Vendor>,
    entity_id: Option<String>,
    /// Metadata that was written for this SP, as a URL or a file.
    metadata: Option<String>,
    key: Option<OwnKey>,
    create_key: bool,
    encryption: Option<bool>,
    required_attributes: Vec<String>,
    /// The names of the defects to switch on. The mock itself knows none.
    pub(crate) defects: Vec<String>,
    acs: Option<Vec<Consumer>>,
    pub(super) login: Login,
    pub(super) request: RequestOptions,
    pub(super) response: ResponseOptions,
    pub(super) profile: Mapping,
    partners: Vec<PartnerSettings>,
}

/// One IdP of the SP.
#[derive(Debug, Clone, Default, Deserialize, Serialize)]
#[serde(deny_unknown_fields, default)]
pub(crate) struct PartnerSettings {
    pub(super) name: Option<String>,
    metadata: Option<String>,
    /// It is stored beside the settings.
    #[serde(skip_serializing)]
    xml: Option<String>,
    entity_id: Option<String>,
    sso: Option<String>,
    /// Where it takes logout messages by Redirect, if its metadata does not say.
    #[serde(skip_serializing_if = "Option::is_none")]
    slo: Option<String>,
    certificate: Option<String>,
    signed_by: Option<String>,
    refresh: Option<Refresh>,
    /// The bindings by which it has to take requests.
    must_offer: Vec<RequestBinding>,
    pub(super) request: RequestOptions,
    pub(super) response: ResponseOptions,
}

impl registry::Settings for PartnerSettings {
    const ROLE: Role = Role::Idp;

    fn origin(&self) -> Origin<'_> {
        Origin {
            metadata: self.metadata.as_deref(),
            xml: self.xml.as_deref(),
            entity_id: self.entity_id.as_deref(),
            endpoint: self.sso.as_deref(),
            slo: self.slo.as_deref(),
            certificate: self.certificate.as_deref(),
            signed_by: self.signed_by.as_deref(),
            refresh: self.refresh,
        }
    }

    fn name(&self) -> Option<&str> {
        self.name.as_deref().map(str::trim).filter(|name| !name.is_empty())
    }

    fn obstacle(&self, idp: &Entity, defaults: &Self) -> Option<String> {
        let verifies = self.response.over(&defaults.response).check_signature.unwrap_or_default() == Check::Enforce;
        let cause = match &idp.signing_keys[..] {
            keys if !verifies || keys.iter().any(|key| key.kind().is_some()) => return None,
            [] => "has no signing key, so each of its responses would be refused; give its `certificate`",
            _ => "has no RSA, EC or DSA key for signing, so each of its responses would be refused",
        };
        Some(format!("{} {cause}", idp.entity_id))
    }

    fn check(&self, idp: &Entity) -> Result<(), String> {
        let mut needed = self.must_offer.iter().chain(&self.request.binding).map(|binding| Binding::from(*binding));
        match needed.find(|binding| idp.single_sign_on.iter().all(|endpoint| endpoint.binding != *binding)) {
            Some(binding) => Err(format!("{} takes no requests by {binding}", idp.entity_id)),
            None => Ok(()),
        }
    }
}

impl Product for Sp {
    const ROLE: Role = Role::Sp;
    type Settings = Settings;
    type Partner = PartnerSettings;

    async fn open(home: Home, settings: &Settings) -> Result<Self, Diagnostic> {
        let (given, place) = (settings.clone(), home.clone());
        let own = blocking(move || given.own_key(&place)).await?;
        let defaults = PartnerSettings { response: settings.response.clone(), ..PartnerSettings::default() };
        let registry = Registry::open(&settings.partners, defaults, home.file(), home.folder.as_deref()).await?;
        let Home { site, keys, source, .. } = home.clone();
        let (signing, decryption) = own.map_or((keys.signing, keys.encryption), |own| (own.clone(), own));
        let mut sp = Self::trusting(site, signing, registry).decrypting_with(
            settings.encryption.unwrap_or(settings.vendor.is_none()).then_some(decryption).into_iter().collect(),
        );
        sp.settings = settings.clone();
        let configured = sp.configure(home.file()).await.and_then(|()| Ok(sp.check_settings()?));
        configured.map_err(|cause| format!("{}: {cause}", source.path.display()))?;
        Ok(sp)
    }

    fn router(self: &Arc<Self>) -> Router {
        in_words_of(self.vendor(), self.routes()).layer(map_response_with_state(self.clone(), cookies::scope))
    }

    fn entity(&self) -> &Entity {
        &self.entity
    }

    fn registry(&self) -> &Arc<Registry<PartnerSettings>> {
        &self.registry
    }

    fn private_keys(&self) -> Vec<KeyPair> {
        self.decryption_keys.clone()
    }

    fn login_link(&self, partner: &Partner<PartnerSettings>) -> Url {
        let mut link = self.site.url(self.settings.login.route());
        let examples = self.settings.login.parameters.iter().map(|name| (name, "example"));
        link.query_pairs_mut().append_pair("idp", &partner.entity.entity_id).extend_pairs(examples);
        link
    }

    fn login_route(&self) -> &str {
        self.settings.login.route()
    }

    /// With ForceAuthn the IdP shows its login page again, where another user or another defect can be chosen.
    fn ways_in(&self) -> Vec<(&'static str, Url)> {
        let login = self.settings.login.plain_link(&self.site).filter(|_| !self.sends_no_requests());
        let again = login.map(|mut link| {
            link.set_query(Some("force_authn=true"));
            ("Sign in again", link)
        });
        again.into_iter().chain([("Who am I", self.site.url(HOME))]).collect()
    }

    fn configured_partners(settings: &mut Settings) -> &mut Vec<PartnerSettings> {
        &mut settings.partners
    }

    fn linked_partner(&self, uri: &Uri) -> Option<Wanted> {
        let (path, login) = (uri.path(), &self.settings.login);
        let named = web::query(uri).get("idp").filter(|name| !name.is_empty()).or(login.default_idp.clone());
        (path == login.route() || path.starts_with("/private/")).then(|| named.map_or(Wanted::Any, Wanted::Named))
    }

    fn forget_visitors(&self) {
        *lock(&self.state) = State::default();
        self.logouts.clear();
        self.hooks.on_reset();
    }
}

impl Settings {
    fn own_key(&self, home: &Home) -> Result<Option<KeyPair>, Diagnostic> {
        if self.create_key {
            self.key.as_ref().ok_or("`create_key` needs `key`, which names the file")?.create(home.file_for("key")?)?;
        }
        self.key.as_ref().map(|key| key.load(home.file_for("key")?)).transpose()
    }
}

impl Sp {
    /// Applies the settings to the entity, and takes their defaults from its metadata.
    async fn configure(&mut self, file: Option<&Source>) -> Result<(), Diagnostic> {
        self.adopt_vendor()?;
        let Self { entity, settings, site, .. } = self;
        entity.entity_id = settings.entity_id.clone().unwrap_or(entity.entity_id.clone());
        match (settings.metadata.as_deref(), &settings.acs) {
            (Some(_), Some(_)) => return Err("give the ACS entries in `acs` or in `metadata`, not in both".into()),
            (None, Some(listed)) => entity.assertion_consumers = layout::consumers(listed, site),
            (None, None) => {}
            (metadata, None) => {
                let origin = Origin { metadata, entity_id: settings.entity_id.as_deref(), ..Origin::default() };
                layout::adopt(entity, origin.load(Role::Sp, file).await?.entity, site)?;
            }
        }
        entity.signed_requests = *settings.request.sign.get_or_insert(entity.signed_requests);
        settings.response.signed =
            settings.response.signed.or(entity.want_assertions_signed.then_some(Signed::Assertion));
        entity.want_assertions_signed = settings.response.wants_signed(Signed::Assertion);
        if let Some(format) = &settings.request.name_id_format {
            entity.name_id_formats = vec![format.0.clone()];
        }
        let required = settings.required_attributes.iter().map(|name| (Attribute::new(name, vec![]), true));
        entity.requested_attributes.extend(required);
        Ok(())
    }

    fn check_settings(&self) -> Result<(), String> {
        let Settings { login, request, response, profile, partners, .. } = &self.settings;
        if self.entity.entity_id.trim().is_empty() {
            return Err("the entity ID is empty".to_owned());
        }
        if layout::consumer_routes(&self.entity, &self.site)?.contains_key(login.route()) {
            return Err(format!("{} cannot be both the login link and an ACS", login.route()));
        }
        for partner in partners.iter().chain([&PartnerSettings::default()]) {
            self.consumer(&partner.request.over(request))?;
            if partner.response.over(response).encrypted == Some(true) && self.decryption_keys.is_empty() {
                return Err("`response.encrypted` needs a key, which `encryption = false` takes away".to_owned());
            }
        }
        profile.check(&login.parameters)
    }

    /// The entity as it is published. It promises signed requests only while every IdP gets them.
    pub(super) fn published(&self) -> Entity {
        let added = self.registry.listed();
        let mut partners = added.iter().map(|partner| &partner.settings).chain(&self.settings.partners);
        let signed_requests =
            self.entity.signed_requests && partners.all(|partner| partner.request.sign != Some(false));
        Entity { signed_requests, ..self.entity.clone() }
    }
}
