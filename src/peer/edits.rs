//! How a profile's IdP writes a document otherwise than our usual one.

use serde::Deserialize;

use crate::saml::names::PREFIXES;
use crate::saml::schema;
use crate::vendors::{Named, pattern};
use crate::xml::{self, Document, NodeId, Path};

/// Made in the order of the fields. A path that names nothing in a document changes nothing there.
#[derive(Debug, Default, Deserialize)]
#[serde(deny_unknown_fields, default)]
pub(crate) struct Edits {
    remove: Vec<Named<Path>>,
    /// A path and its value.
    set: Vec<(Named<Path>, String)>,
    /// An element's path, and XML to put in it.
    add: Vec<(Named<Path>, String)>,
}

impl Edits {
    /// Tries each value out, so that none can fail in a run.
    pub(super) fn check(&self) -> Result<(), String> {
        self.set.iter().chain(&self.add).try_for_each(|(_, text)| pattern::check(text, &["idp"]))?;
        let mut scratch = Document::parse("<scratch/>").map_err(|cause| cause.to_string())?;
        let root = scratch.root().id;
        for (Named(path), value) in &self.set {
            schema::set(&mut scratch, root, path, value).map_err(|cause| cause.to_string())?;
        }
        for (Named(path), xml) in &self.add {
            scratch.fragment(xml, &PREFIXES).map_err(|cause| format!("what is added to {path}: {cause}"))?;
        }
        Ok(())
    }

    /// `idp` is the entity ID of the document's issuer.
    pub(crate) fn apply(&self, document: &mut Document, idp: &str) {
        let fill = |text: &str, idp: &str| pattern::fill(text, &|_| Some(idp.to_owned())).unwrap_or_default();
        for Named(path) in &self.remove {
            for element in select(document, path) {
                match &path.attribute {
                    Some(name) => drop(document.remove_attribute(element, name.rsplit(':').next().unwrap_or(name))),
                    None if element != document.root().id => document.remove(element),
                    None => {}
                }
            }
        }
        // `check` has ruled the errors out.
        for (Named(path), value) in &self.set {
            for element in select(document, path) {
                let _ = schema::set(document, element, path, &fill(value, idp));
            }
        }
        for (Named(path), added) in &self.add {
            for element in select(document, path) {
                let _ = schema::add(document, element, &fill(added, &xml::escape(idp)));
            }
        }
    }
}

fn select(document: &Document, path: &Path) -> Vec<NodeId> {
    path.select(document.root()).iter().map(|element| element.id).collect()
}
