//! The mock identity provider. It is correct unless a higher layer replaces its hooks.

mod artifact;
mod brand;
mod choices;
mod credentials;
mod ecp;
mod hooks;
mod injection;
#[cfg_attr(not(feature = "ldap"), path = "no_ldap.rs")]
mod ldap;
mod pages;
mod partner;
mod policy;
mod request;
mod response;
mod routes;
mod session;
mod settings;
mod signing;
mod start;
mod user;
mod users;
mod vendor;
mod waiting;

use std::sync::{Arc, Mutex};

use jiff::Timestamp;

use super::bounded::Bounded;
use super::hooks::Correct;
use super::logout::{Logouts, Participant};
use super::product::presented;
use super::registry::Registry;
use crate::net::{Keys, Site, idp_entity};
use crate::saml::metadata::{Entity, Role};
use crate::saml::response::Attribute;

pub(crate) use artifact::Held;
pub(crate) use choices::{Choice, Section};
pub(crate) use hooks::IdpHooks;
pub(crate) use injection::{FaultInjector, Injected, PendingLogin};
pub(crate) use request::Login;
use settings::Settings;
pub(crate) use user::UserSettings;

#[derive(Debug)]
pub(crate) struct Idp {
    pub(crate) site: Site,
    keys: Keys,
    pub(crate) entity: Entity,
    pub(crate) users: users::Users,
    registry: Arc<Registry<partner::PartnerSettings>>,
    settings: Settings,
    pub(crate) injection: injection::Injection,
    pub(crate) hooks: Arc<dyn IdpHooks>,
    /// It follows the saml2int profile, and not the defaults of most IdPs.
    saml2int: bool,
    /// It runs from a user's configuration, and is not the built-in IdP.
    served: bool,
    /// It signs with no other key than `keys.signing`.
    has_own_key: bool,
    state: Mutex<State>,
    logouts: Logouts,
}

#[derive(Debug, Clone)]
pub(crate) struct User {
    /// A listed user has one. It stays when the user is changed, and is another once the user was removed.
    account: Option<u64>,
    pub(crate) name: String,
    password: String,
    email: String,
    attributes: Vec<Attribute>,
}

#[derive(Debug, Clone)]
pub(crate) struct Session {
    pub(crate) user: Arc<User>,
    pub(crate) since: Timestamp,
    participants: Arc<Mutex<Vec<Participant>>>,
}

#[derive(Debug, Default)]
struct State {
    /// The logins that wait for a password, by the token in their form.
    waiting: Bounded<request::Login>,
    artifacts: Bounded<artifact::Held>,
    sessions: Bounded<Session>,
    /// The user whose login the next one is.
    next_user: Option<String>,
    failures: Bounded<Arc<tokio::sync::Mutex<credentials::Failures>>>,
}

impl Idp {
    pub(crate) fn new(site: Site, keys: Keys, partners: &[Entity]) -> Self {
        Self {
            entity: presented(idp_entity(&site, &keys), Role::Idp),
            saml2int: false,
            served: false,
            has_own_key: false,
            site,
            keys,
            users: users::Users::examples(),
            registry: Registry::of(partners),
            settings: Settings::default(),
            injection: Default::default(),
            hooks: Arc::new(Correct),
            state: Mutex::default(),
            logouts: Logouts::default(),
        }
    }
}
