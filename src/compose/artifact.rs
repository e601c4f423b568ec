//! Sending a draft by artifact: the browser takes the artifact, and our mock answers the call for it.

use super::signing::corrupted;
use super::wire::Wire;
use crate::base::{clock, randomized};
use crate::outcome::{Stop, skip_unless};
use crate::saml::artifact::{self, Artifact};
use crate::saml::binding::HttpMessage;
use crate::saml::binding::artifact::Carried;
use crate::saml::message::{self, Header, Status};
use crate::saml::metadata::Entity;
use crate::xml::{DS, Document, KeyPair, Path, Signer};

/// An artifact, and how our mock answers for it. It answers every time, so only the target can refuse a replay.
#[derive(Debug, Clone)]
pub(crate) struct ArtifactDelivery {
    pub(crate) artifact: String,
    pub(crate) in_form: bool,
    pub(crate) answer: Resolution,
    /// Why the case does not apply to the Artifact binding.
    pub(crate) unfit: Option<&'static str>,
    /// The changes that steps have made, in words.
    pub(crate) changes: Vec<String>,
}

/// Answers the call for one artifact.
#[derive(Debug)]
pub(crate) struct Resolver {
    artifact: String,
    answer: Resolution,
    message: String,
}

/// How to write the `ArtifactResponse`.
#[derive(Debug, Clone)]
pub(crate) struct Resolution {
    issuer: Entity,
    pub(crate) key: Option<KeyPair>,
    pub(crate) corrupt: bool,
    pub(crate) empty: bool,
    edits: Vec<(Path, String)>,
}

impl ArtifactDelivery {
    pub(crate) fn new(issuer: &Entity, key: &KeyPair) -> Self {
        Self {
            artifact: Artifact::new(&issuer.entity_id, 0, randomized([0; 20])).to_string(),
            in_form: false,
            answer: Resolution {
                issuer: issuer.clone(),
                key: Some(key.clone()),
                corrupt: false,
                empty: false,
                edits: Vec::new(),
            },
            unfit: None,
            changes: Vec::new(),
        }
    }
}

impl Wire {
    /// The request that brings the artifact to the target, and the answer to its call.
    pub(crate) fn by_artifact(&self, document: &Document) -> Result<(HttpMessage, Resolver), Stop> {
        let plain = self.prologue.is_empty()
            && self.epilogue.is_empty()
            && self.replacements.is_empty()
            && self.styles.is_empty()
            && self.fields.is_empty();
        skip_unless(plain, "the response goes by artifact, so it is no form field or document of its own")?;
        let delivery = self.artifact_delivery.clone().ok_or(Stop::error("start with `a login by artifact`"))?;
        let ArtifactDelivery { artifact, in_form, answer, unfit, .. } = delivery;
        if let Some(reason) = unfit {
            return Err(Stop::skip(reason));
        }
        let carried = Carried {
            artifact: artifact.clone(),
            in_form,
            location: self.to.clone(),
            relay_state: self.relay_state.clone(),
        };
        Ok((carried.request(), Resolver { artifact, answer, message: document.to_xml() }))
    }
}

impl Resolver {
    /// The `ArtifactResponse`, if the request is for this artifact.
    pub(crate) fn reply(&self, request: &Document) -> Option<String> {
        if artifact::asked_for(request.root())? != self.artifact {
            return None;
        }
        Some(self.answer.write(request.root().attribute("ID"), &self.message).ok()?.to_xml())
    }
}

impl Resolution {
    /// Sets an attribute or a text of the `ArtifactResponse` itself.
    pub(crate) fn set(&mut self, path: Path, value: &str) -> Result<(), Stop> {
        if path.select(self.write(None, "")?.root()).is_empty() {
            return Err(Stop::error(format!("the ArtifactResponse has no {path}")));
        }
        self.edits.push((path, value.to_owned()));
        Ok(())
    }

    fn write(&self, request: Option<&str>, message: &str) -> Result<Document, Stop> {
        let header = Header { destination: None, ..message::header(&self.issuer, "", request, clock::now()) };
        let mut document = artifact::response(&header, Status::SUCCESS, if self.empty { "" } else { message })?;
        for (path, value) in &self.edits {
            // The message comes last, so the first match is outside it.
            let Some(element) = path.select(document.root()).first().map(|element| element.id) else { continue };
            match &path.attribute {
                Some(name) => document.set_attribute(element, name, value),
                None => document.set_text(element, value),
            }
        }
        let Some(key) = &self.key else { return Ok(document) };
        let root = document.root().id;
        message::sign(&mut document, root, &Signer::new(key.clone()))?;
        let value = document.root().descendants(DS, "SignatureValue").next();
        if self.corrupt
            && let Some((id, text)) = value.and_then(|value| Some((value.id, corrupted(&value.text())?)))
        {
            document.set_text(id, &text);
        }
        Ok(document)
    }
}
