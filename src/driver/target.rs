//! What is known of a target, however it is reached.

use crate::saml::certificates::warn_of_mispacked;
use crate::saml::metadata::Entity;
use crate::saml::{message, publish};
use crate::target_file::TargetFile;
use crate::xml::{Document, Element, NodeId, XmlError};

/// A product's settings and metadata.
#[derive(Debug)]
pub(crate) struct Target {
    pub(crate) file: TargetFile,
    pub(crate) entity: Entity,
    /// Its metadata is its own, and not our writing.
    pub(crate) is_published: bool,
    metadata: Document,
    descriptor: NodeId,
}

impl Target {
    /// A target that is given as an entity, with no metadata document.
    pub(crate) fn described(file: TargetFile, entity: Entity) -> Result<Self, XmlError> {
        let metadata = message::document(&publish::entity_descriptor(&entity, file.role))?;
        let descriptor = metadata.root().elements().last().unwrap_or(metadata.root()).id;
        Ok(Self { file, entity, is_published: false, metadata, descriptor })
    }

    /// `descriptor` is that of its role.
    pub(super) fn published(file: TargetFile, metadata: Document, descriptor: NodeId) -> Self {
        warn_of_mispacked(metadata.element(descriptor));
        Self { file, entity: Entity::read(metadata.element(descriptor)), is_published: true, metadata, descriptor }
    }

    /// The product's `EntityDescriptor`.
    pub(crate) fn entity_descriptor(&self) -> Element<'_> {
        let role = self.metadata.element(self.descriptor);
        role.parent().unwrap_or(role)
    }
}
