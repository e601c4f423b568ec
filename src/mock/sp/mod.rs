//! The mock service provider. It is correct unless a higher layer replaces its hooks.

mod artifact;
mod assertion;
mod cookies;
mod ecp;
mod encryption;
mod hooks;
mod identity;
mod layout;
mod login;
mod options;
mod profile;
mod replay;
mod request;
mod response;
mod routes;
mod session;
mod settings;
mod signatures;
mod trusted_idp;
mod vendor;

use std::sync::{Arc, Mutex};

use super::bounded::Bounded;
use super::hooks::Correct;
use super::logout::Logouts;
use super::product::presented;
use super::registry::Registry;
use crate::net::{Site, logout_endpoints};
use crate::saml::binding::Binding;
use crate::saml::metadata::{Endpoint, Entity, Role};
use crate::saml::names::{EMAIL_ADDRESS, PERSISTENT, TRANSIENT, UNSPECIFIED};
use crate::saml::response::Attribute;
use crate::xml::KeyPair;

pub(crate) use cookies::BROWSER;
pub(crate) use hooks::{SpHooks, Verified};
pub(crate) use identity::AccountKey;
pub(crate) use session::HOME;
use session::Session;
use settings::{PartnerSettings, Settings};

/// The attribute without which the example SP opens no session.
const REQUIRED_ATTRIBUTE: &str = "mail";

/// A mock SP that trusts the IdPs of its registry.
#[derive(Debug)]
pub(crate) struct Sp {
    pub(crate) site: Site,
    pub(crate) entity: Entity,
    key: KeyPair,
    decryption_keys: Vec<KeyPair>,
    registry: Arc<Registry<PartnerSettings>>,
    settings: Settings,
    pub(crate) hooks: Arc<dyn SpHooks>,
    state: Mutex<State>,
    logouts: Logouts,
}

#[derive(Debug, Default)]
struct State {
    /// The requests that it has sent, by ID.
    requests: Bounded<SentRequest>,
    /// The page that each RelayState handle stands for.
    return_to: Bounded<String>,
    artifacts: Bounded<()>,
    used_ids: replay::UsedIds,
    sessions: Bounded<Session>,
    held: Bounded<cookies::PendingSession>,
    /// The profiles of registered users.
    profiles: Bounded<Vec<profile::Entry>>,
}

/// An `AuthnRequest` that the SP has sent.
#[derive(Debug)]
struct SentRequest {
    browser: String,
    idp: String,
    is_answered: bool,
    parameters: Vec<profile::Entry>,
}

impl Sp {
    /// An SP with the default settings that trusts these IdPs, the first by default. Its metadata offers all that the cases can test.
    pub(crate) fn example(site: Site, key: KeyPair, idps: &[Entity]) -> Self {
        let mut sp = Self::trusting(site, key, Registry::of(idps));
        sp.settings.login.default_idp = idps.first().map(|idp| idp.entity_id.clone());
        let entity = Entity {
            discovery_responses: vec![sp.site.url(login::DISCOVERY_RESPONSE).into()],
            requested_attributes: vec![(Attribute::new(REQUIRED_ATTRIBUTE, vec![]), true)],
            ..sp.entity
        };
        Self { entity: presented(entity, Role::Sp), ..sp }
    }

    fn trusting(site: Site, key: KeyPair, registry: Arc<Registry<PartnerSettings>>) -> Self {
        let entity = Entity {
            entity_id: site.url("/metadata").into(),
            signing_keys: vec![key.public.clone()],
            name_id_formats: [EMAIL_ADDRESS, PERSISTENT, TRANSIENT, UNSPECIFIED].map(str::to_owned).into(),
            assertion_consumers: vec![
                Endpoint::new(Binding::Post, site.url("/acs")).indexed(0),
                Endpoint::new(Binding::Artifact, site.url("/artifact-acs")).indexed(1),
                Endpoint::new(Binding::Paos, site.url(ecp::CONSUMER)).indexed(2),
            ],
            single_logout: logout_endpoints(&site, "", &[Binding::Redirect, Binding::Post, Binding::Soap]),
            signed_requests: true,
            ..Entity::default()
        };
        Self {
            site,
            entity,
            key,
            decryption_keys: Vec::new(),
            registry,
            settings: Settings::default(),
            hooks: Arc::new(Correct),
            state: Mutex::default(),
            logouts: Logouts::default(),
        }
    }
}
