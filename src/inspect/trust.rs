//! What `--cert` and `--metadata` say about the parties.

use std::collections::HashSet;

use super::content::roles;
use super::explanation::sender_of;
use crate::base::text;
use crate::saml::foreign::Foreign;
use crate::saml::metadata::{Entity, Role, entities, is_metadata};
use crate::xml::{DS, Document, Element, PublicKey, XmlError, certificates_in, keys_in};

/// Certificates, which may be anyone's, and metadata, which says whose keys are whose.
#[derive(Debug, Default)]
pub(crate) struct Trust {
    keys: Vec<PublicKey>,
    metadata: Vec<Document>,
}

/// Why a file gives nothing to trust.
#[derive(Debug, thiserror::Error)]
pub(crate) enum TrustError {
    #[error("this is neither a certificate (PEM, DER or base64) nor metadata")]
    Unknown,
    #[error("this is a private key with no certificate; to decrypt, give it with --key")]
    PrivateKey,
    #[error("this is not metadata: its root element is <{0}>")]
    NotMetadata(String),
    #[error("this is not metadata; give a certificate with --cert")]
    NoMetadata,
    #[error(transparent)]
    Foreign(#[from] Foreign),
    #[error(transparent)]
    Xml(#[from] XmlError),
}

impl Trust {
    /// Adds certificates or metadata.
    pub(crate) fn add(&mut self, bytes: Vec<u8>) -> Result<(), TrustError> {
        if text::first_character(&bytes) != Some('<') {
            let is_private = || text::decode(&bytes).is_ok_and(|text| text.contains("PRIVATE KEY"));
            let unusable = |_| if is_private() { TrustError::PrivateKey } else { TrustError::Unknown };
            let keys = certificates_in(&bytes).map_err(unusable)?.into_iter().map(PublicKey::from_certificate);
            self.keys.extend(keys.collect::<Result<Vec<_>, _>>().map_err(|_| TrustError::Unknown)?);
            return Ok(());
        }
        let document = Document::from_bytes(bytes)?;
        match document.root() {
            root if is_metadata(root) => self.metadata.push(document),
            root if root.namespace() == DS && !keys_in(root).is_empty() => self.keys.extend(keys_in(root)),
            root if let Some(foreign) = Foreign::of(root) => return Err(foreign.into()),
            root => return Err(TrustError::NotMetadata(root.name().to_owned())),
        }
        Ok(())
    }

    /// Adds metadata, and nothing else.
    pub(crate) fn add_metadata(&mut self, bytes: Vec<u8>) -> Result<(), TrustError> {
        let count = self.metadata.len();
        match self.add(bytes) {
            Ok(()) | Err(TrustError::Unknown) if self.metadata.len() == count => Err(TrustError::NoMetadata),
            outcome => outcome,
        }
    }

    pub(super) fn is_empty(&self) -> bool {
        self.keys.is_empty() && self.metadata.is_empty()
    }

    /// The sender as metadata describes it. `role` is absent if the message does not tell.
    pub(super) fn described(&self, entity_id: &str, role: Option<Role>) -> Option<Entity> {
        let mut found = self.named(entity_id).filter(|(own, _)| role.is_none_or(|role| role == *own));
        let (_, mut entity) = found.next()?;
        entity.signing_keys.extend(found.flat_map(|(_, other)| other.signing_keys).chain(self.keys.clone()));
        Some(entity)
    }

    /// The presumed sender of a message whose issuer no metadata describes. It may have no keys.
    pub(super) fn presumed(&self, role: Option<Role>) -> Entity {
        let sole = self.singles().find(|(own, _)| self.keys.is_empty() && role.is_none_or(|role| role == *own));
        sole.map_or_else(|| Entity { signing_keys: self.keys.clone(), ..Entity::default() }, |(_, entity)| entity)
    }

    /// The descriptor of the other party: one that is named, or that has the message's `Destination`, or else the
    /// only one in its file.
    pub(super) fn receiver(&self, role: Role, names: &[String], message: Element<'_>) -> Option<Element<'_>> {
        let (sender, destination) = (sender_of(message), message.attribute("Destination").map(str::trim));
        let names: HashSet<_> = names.iter().map(String::as_str).collect();
        let is_named = |entity: &Element<'_>| entity.attribute("entityID").is_some_and(|id| names.contains(id.trim()));
        let is_other = |entity: &Element<'_>| entity.attribute("entityID").map(str::trim) != sender.as_deref();
        let descriptor = |entity| role.find(entity, None).ok().filter(|_| is_other(&entity));
        let is_target = |descriptor: &Element<'_>| {
            destination.is_some() && descriptor.elements().any(|own| own.attribute("Location") == destination)
        };
        // A file with both roles may stand for the sender although the message has another issuer.
        let is_described = self.entity_ids().any(|id| Some(id) == sender.as_deref());
        let presumed =
            (!is_described).then(|| self.presumed(Some(if role == Role::Sp { Role::Idp } else { Role::Sp })));
        let is_presumed = |entity: &Element<'_>| {
            presumed.as_ref().is_some_and(|sender| entity.attribute("entityID") == Some(&sender.entity_id))
        };
        let alone = self.metadata.iter().filter_map(|document| {
            let mut candidates = entities(document.root()).filter(|own| !is_presumed(own)).filter_map(descriptor);
            candidates.next().filter(|_| candidates.next().is_none())
        });
        let named = self.entities().filter(is_named).filter_map(descriptor);
        named.chain(self.entities().filter_map(descriptor).filter(is_target)).chain(alone).next()
    }

    /// Whether all that is given is the metadata of SPs, none of which is the sender.
    pub(super) fn has_only_recipients(&self, sender: &str) -> bool {
        let has = |role: Role| self.entities().any(|entity| role.find(entity, None).is_ok());
        self.keys.is_empty() && has(Role::Sp) && !has(Role::Idp) && self.entity_ids().all(|id| id != sender)
    }

    pub(super) fn entity(&self, entity_id: &str) -> Option<Element<'_>> {
        self.entities().find(|entity| entity.attribute("entityID").map(str::trim) == Some(entity_id))
    }

    pub(super) fn entity_ids(&self) -> impl Iterator<Item = &str> {
        self.entities().filter_map(|entity| entity.attribute("entityID")).map(str::trim)
    }

    fn named(&self, entity_id: &str) -> impl Iterator<Item = (Role, Entity)> {
        self.entities().filter(move |e| e.attribute("entityID").map(str::trim) == Some(entity_id)).flat_map(roles)
    }

    /// The entities of the files that describe only one.
    fn singles(&self) -> impl Iterator<Item = (Role, Entity)> {
        let alone = self.metadata.iter().map(Document::root).filter(|root| entities(*root).nth(1).is_none());
        alone.flat_map(entities).flat_map(roles)
    }

    fn entities(&self) -> impl Iterator<Item = Element<'_>> {
        self.metadata.iter().flat_map(|document| entities(document.root()))
    }
}
