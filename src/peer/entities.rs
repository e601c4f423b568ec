//! Our side during a run. The target trusts its keys, so it issues no message to any visitor:
//! the suite writes each message itself, and its browser intercepts the target's.

use std::sync::Arc;

use axum::Router;
use axum::http::{HeaderMap, StatusCode, Uri};
use axum::routing::{any, get};
use jiff::Timestamp;
use url::Url;

use super::calls::Backchannel;
use super::profile::ProfileIdp;
use super::publication::Publication;
use crate::base::{Diagnostic, clock, new_id};
use crate::net::{Keys, Site, idp_entity, logout_endpoints, second_idp_entity, web};
use crate::saml::binding::{Binding, looks_like_xml};
use crate::saml::metadata::{Endpoint, Entity, Role};
use crate::saml::{message, publish, time};
use crate::xml::{Document, KeyPair, Signer, Tag, XmlError};

/// The entities that a target registers: one IdP or two, or two SPs.
#[derive(Debug)]
pub(crate) struct TestPeer {
    pub(crate) site: Site,
    pub(crate) keys: Keys,
    pub(crate) role: Role,
    /// There is at least one.
    pub(crate) entities: Vec<Entity>,
    pub(crate) backchannel: Arc<Backchannel>,
    /// Signs our metadata, for a target that pins it.
    pub(crate) metadata_key: Option<KeyPair>,
    pub(crate) publication: Arc<Publication>,
    /// When our metadata expires, if the target needs it to.
    pub(crate) valid_until: Option<Timestamp>,
    /// What our IdPs are like, if a chosen profile says so.
    pub(crate) profile: Option<Arc<ProfileIdp>>,
}

/// The names of our SPs, in routes and file names.
const SPS: [&str; 2] = ["first", "second"];
const IDPS: [&str; 2] = ["idp", "second-idp"];

impl TestPeer {
    /// Our side for a target in the role `target`.
    pub(crate) fn facing(target: Role, site: Site, keys: Keys) -> Self {
        let (role, entities) = match target {
            Role::Sp => (Role::Idp, vec![idp_entity(&site, &keys)]),
            Role::Idp => (Role::Sp, vec![first_sp(&site, &keys), second_sp(&site, &keys)]),
        };
        Self {
            site,
            keys,
            role,
            entities,
            backchannel: Arc::default(),
            metadata_key: None,
            valid_until: None,
            profile: None,
            publication: Arc::default(),
        }
    }

    /// With another customer's IdP beside ours.
    pub(crate) fn with_second_idp(mut self) -> Self {
        self.entities.push(second_idp_entity(&self.site, &self.keys));
        self
    }

    pub(crate) fn signing_metadata(self, metadata_key: Option<KeyPair>) -> Self {
        Self { metadata_key, ..self }
    }

    pub(crate) fn under(self, profile: Option<ProfileIdp>) -> Self {
        Self { profile: profile.filter(|_| self.role == Role::Idp).map(Arc::new), ..self }
    }

    /// Parses metadata of ours, and makes it that of the profile's IdP if there is one.
    pub(crate) fn metadata_document(&self, metadata: &Tag) -> Result<Document, XmlError> {
        let mut document = message::document(metadata)?;
        let entity_id = document.root().attribute("entityID").unwrap_or("").to_owned();
        self.profile.iter().for_each(|idp| idp.metadata.apply(&mut document, &entity_id));
        Ok(document)
    }

    /// The entity whose metadata cases change: our IdP, or the SP that has to sign.
    pub(crate) fn reloaded(&self) -> &Entity {
        &self.entities[usize::from(self.role == Role::Sp)]
    }

    /// Where the metadata of the entity with this number is served.
    pub(crate) fn metadata_url(&self, entity: usize) -> Url {
        match (self.role, entity) {
            (Role::Idp, 0) => self.site.url("/metadata"),
            _ => self.site.url(&format!("/{}/metadata", if self.role == Role::Sp { SPS } else { IDPS }[entity])),
        }
    }

    pub(crate) fn reloaded_url(&self) -> Url {
        self.metadata_url(usize::from(self.role == Role::Sp))
    }

    /// Our first IdP, or both our SPs. The second IdP is another customer's, so it is registered by itself.
    pub(crate) fn metadata(&self) -> String {
        self.metadata_of(if self.role == Role::Idp { &self.entities[..1] } else { &self.entities })
    }

    /// These entities in one document.
    pub(crate) fn metadata_of(&self, entities: &[Entity]) -> String {
        self.to_xml(&match entities {
            [only] => publish::entity_descriptor(only, self.role),
            several => publish::aggregate(several.iter().map(|entity| publish::entity_descriptor(entity, self.role))),
        })
    }

    /// A file name and a document for each entity.
    pub(crate) fn metadata_files(&self) -> Vec<(String, String)> {
        self.documents().map(|(name, xml)| (format!("{name}.xml"), xml)).collect()
    }

    /// Each entity's name and metadata.
    fn documents(&self) -> impl Iterator<Item = (&'static str, String)> {
        let names = if self.role == Role::Sp { SPS } else { IDPS };
        names.into_iter().zip(self.entities.chunks(1).map(|entity| self.metadata_of(entity)))
    }

    pub(crate) fn routes(&self) -> Router {
        let serve = |xml: String| get(async move || web::metadata(xml));
        let mut routes = Router::new().route("/metadata", serve(self.metadata()));
        for (name, xml) in self.documents() {
            routes = routes.route(&format!("/{name}/metadata"), serve(xml));
        }
        let (site, backchannel) = (self.site.clone(), self.backchannel.clone());
        let others = async move |uri: Uri, headers: HeaderMap, body: String| {
            if looks_like_xml(body.as_bytes()) {
                return backchannel.receive(&site.url_of(&uri), headers, body);
            }
            let text = "This mock answers only the logins that its test run started.";
            web::notice(StatusCode::FORBIDDEN, "Tests are running", text)
        };
        let route = if self.role == Role::Sp { "/second/metadata" } else { "/metadata" };
        let usual = self.to_xml(&publish::entity_descriptor(self.reloaded(), self.role));
        self.publication.in_front_of(routes.route("/{*page}", any(others)), &self.site, route, usual)
    }

    fn to_xml(&self, metadata: &Tag) -> String {
        let dated = metadata.clone().optional("validUntil", self.valid_until.map(time::format));
        // A profile's IdP signs its metadata. That is registered as a file, so it gets no expiry unasked.
        let Some(key) = self.metadata_key.as_ref().or(self.profile.as_ref().map(|_| &self.keys.signing)) else {
            return dated.to_string();
        };
        let sign = || -> Result<String, Diagnostic> {
            let mut document = self.metadata_document(&match (&self.metadata_key, self.valid_until) {
                (None, _) => dated.attribute("ID", "_samlspec"),
                (_, Some(_)) => dated.attribute("ID", new_id()),
                (_, None) => publish::dated(dated, &new_id(), clock::now()),
            })?;
            let root = document.root().id;
            message::sign(&mut document, root, &Signer::suiting(key.clone()))?;
            Ok(document.to_xml())
        };
        sign().expect("our own metadata can be signed")
    }
}

/// An SP that need not sign. Its default ACS is listed first, for IdPs that take only one.
fn first_sp(site: &Site, keys: &Keys) -> Entity {
    let consumer = |route, index| Endpoint::new(Binding::Post, site.url(route)).indexed(index);
    Entity {
        entity_id: site.url("/first/metadata").into(),
        identifier_signal: Some("any"),
        signing_keys: vec![keys.signing.public.clone(), keys.second.public.clone()],
        encryption_keys: vec![keys.encryption.public.clone()],
        assertion_consumers: vec![
            Endpoint { is_default: Some(true), ..consumer("/first/acs", 5) },
            consumer("/first/other-acs", 2),
            consumer("/first/query-acs?tenant=a&copy=b", 7),
            Endpoint::new(Binding::Artifact, site.url("/first/artifact-acs")).indexed(8),
            Endpoint::new(Binding::Paos, site.url("/first/paos-acs")).indexed(9),
        ],
        single_logout: logout_endpoints(site, "/first", &[Binding::Redirect, Binding::Post, Binding::Soap]),
        ..Entity::default()
    }
}

/// An SP that signs all its requests. Its default ACS is neither the first nor of the lowest index.
fn second_sp(site: &Site, keys: &Keys) -> Entity {
    let consumer = |route, index| Endpoint::new(Binding::Post, site.url(route)).indexed(index);
    Entity {
        entity_id: site.url("/second/metadata").into(),
        signing_keys: vec![keys.partner.public.clone(), keys.second.public.clone()],
        // A key for both purposes is published without `use`.
        encryption_keys: vec![keys.partner.public.clone()],
        assertion_consumers: vec![
            consumer("/second/acs", 0),
            Endpoint { is_default: Some(true), ..consumer("/second/other-acs", 1) },
            Endpoint::new(Binding::Artifact, site.url("/second/artifact-acs")).indexed(2),
            Endpoint::new(Binding::Paos, site.url("/second/paos-acs")).indexed(3),
        ],
        single_logout: logout_endpoints(site, "/second", &[Binding::Redirect, Binding::Post]),
        signed_requests: true,
        want_assertions_signed: true,
        ..Entity::default()
    }
}
