//! What `serve` needs of a mock in either role.

use std::path::PathBuf;
use std::sync::Arc;

use axum::Router;
use axum::http::Uri;
use axum::response::Response;
use serde::de::DeserializeOwned;
use url::Url;

use super::registry::{self, Registry, Wanted};
use crate::base::Diagnostic;
use crate::base::source::Source;
use crate::net::{Keys, SCOPE, Site, web};
use crate::saml::metadata::{Entity, Presentation, Role};
use crate::saml::{message, publish};
use crate::xml::KeyPair;

/// A mock that users configure and keep running.
pub(crate) trait Product: Sized + Send + Sync + 'static {
    const ROLE: Role;
    type Settings: DeserializeOwned + Default + Clone + Send + Sync;
    type Partner: registry::Settings;

    fn open(home: Home, settings: &Self::Settings) -> impl Future<Output = Result<Self, Diagnostic>> + Send;
    fn router(self: &Arc<Self>) -> Router;
    fn entity(&self) -> &Entity;
    fn registry(&self) -> &Arc<Registry<Self::Partner>>;
    fn private_keys(&self) -> Vec<KeyPair>;
    /// Where a login with a partner starts at this mock.
    fn login_link(&self, partner: &registry::Partner<Self::Partner>) -> Url;
    /// The path of those links.
    fn login_route(&self) -> &str;
    /// Where a person can go on after a refusal or a logout, and what to call that.
    fn ways_in(&self) -> Vec<(&'static str, Url)>;
    fn configured_partners(settings: &mut Self::Settings) -> &mut Vec<Self::Partner>;
    /// The partner of the login that a request to one of its routes starts, if that is such a link.
    fn linked_partner(&self, uri: &Uri) -> Option<Wanted>;
    /// Forgets its sessions, its logins under way and all else that visitors have left.
    fn forget_visitors(&self);
}

/// A mock's address, keys and files.
#[derive(Debug, Clone)]
pub(crate) struct Home {
    pub(crate) site: Site,
    pub(crate) keys: Keys,
    /// The configuration file, to which its paths are relative.
    pub(crate) source: Source,
    /// Its settings may name files. Those that came through the API may not.
    pub(crate) reads_files: bool,
    /// Where partners and users that are added at run time are stored, if anywhere.
    pub(crate) folder: Option<PathBuf>,
}

impl Home {
    pub(super) fn file(&self) -> Option<&Source> {
        self.reads_files.then_some(&self.source)
    }

    /// The configuration file, for a setting that can only name a file.
    pub(super) fn file_for(&self, key: &str) -> Result<&Source, Diagnostic> {
        self.file().ok_or_else(|| format!("`{key}` names a file, which only a configuration file may do").into())
    }
}

/// Adds the UI and contact details that saml2int requires in metadata.
pub(super) fn presented(entity: Entity, role: Role) -> Entity {
    let presentation = Presentation {
        name: format!("The samlspec {role}"),
        logo: format!("https://{SCOPE}/logo.png"),
        help: format!("https://{SCOPE}/help"),
        contact: format!("mailto:sso@{SCOPE}"),
    };
    Entity { identifier_signal: (role == Role::Sp).then_some("subject-id"), presentation: Some(presentation), ..entity }
}

pub(super) fn metadata_page(entity: &Entity, role: Role) -> Response {
    let document = message::document(&publish::entity_descriptor(entity, role));
    document.map_or_else(web::crash, |document| web::metadata(document.to_xml()))
}
