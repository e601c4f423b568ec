//! Signing a message, rightly or wrongly, and tampering with its signatures.

use super::choice::Hiding;
use super::draft::Draft;
use crate::base::{new_id, text};
use crate::outcome::Stop;
use crate::saml::binding::{Binding, field_for};
use crate::saml::names::MD;
use crate::saml::schema;
use crate::xml::{DS, KeyPair, NodeId, Path, Place, Signature, Signer};

impl Draft {
    /// Replaces the signatures by one on each of `owners`.
    pub(crate) fn place_signatures(&mut self, owners: &[NodeId]) -> Result<(), Stop> {
        self.signatures().into_iter().for_each(|signature| self.document.remove(signature));
        owners.iter().try_for_each(|owner| self.add_signature(*owner))
    }

    /// Sets whether the message itself is signed: in the query by Redirect, and otherwise in the XML.
    pub(crate) fn sign_message(&mut self, signed: bool) -> Result<(), Stop> {
        self.wire.signs_query = signed;
        let in_xml = signed && self.wire.binding != Binding::Redirect;
        self.place_signatures(in_xml.then_some(self.document.root().id).as_slice())
    }

    /// Signature wrapping: a copy with a new ID takes the signature, and holds the original in its Extensions.
    pub(crate) fn wrap(&mut self) -> Result<(), Stop> {
        let original = self.document.root().id;
        let signature = *self.signatures().first().ok_or(Stop::misfit("the message has no XML signature"))?;
        self.document.remove(signature);
        let forgery = self.document.copy(original).ok_or(Stop::error("the message cannot be copied"))?;
        self.document.replace(original, forgery);
        self.document.set_attribute(forgery, "ID", &new_id());
        schema::insert(&mut self.document, forgery, signature);
        let prefix = if self.document.root().namespace() == MD { "md" } else { "samlp" };
        let extensions = format!("<{prefix}:Extensions><ext:Wrapper/></{prefix}:Extensions>");
        let extensions = schema::add(&mut self.document, forgery, &extensions)?[0];
        let wrapper = self.document.element(extensions).elements().next().map_or(extensions, |wrapper| wrapper.id);
        self.document.place(original, Place::LastIn(wrapper));
        Ok(())
    }

    /// The reference is left as `#` until signing, since a step may still change the ID.
    pub(crate) fn add_signature(&mut self, owner: NodeId) -> Result<(), Stop> {
        schema::add(&mut self.document, owner, &self.signer.template("").to_string())?;
        Ok(())
    }

    pub(crate) fn sign(&mut self) -> Result<(), Stop> {
        let root = self.document.root().id;
        self.complete_signatures(root)?;
        self.while_encrypted(root, |draft| {
            draft.wire.sign_query(field_for(draft.document.root().name()), &draft.document, &draft.signer)
        })?;
        self.signed = true;
        Ok(())
    }

    /// Fills in the signatures in `top`, innermost first.
    pub(crate) fn complete_signatures(&mut self, top: NodeId) -> Result<(), Stop> {
        let mut signatures: Vec<_> =
            Signature::within(self.document.element(top)).map(|signature| signature.0).collect();
        signatures.sort_by_key(|signature| std::cmp::Reverse(signature.ancestors_and_self().count()));
        for id in signatures.into_iter().map(|signature| signature.id).collect::<Vec<_>>() {
            self.refer_to_whole_if_unnamed(id);
            self.while_encrypted(self.owner_of(id), |draft| {
                Ok(draft.signer_of(id).complete(&mut draft.document, id)?)
            })?;
            let signature = self.document.element(id);
            let values = signature.subtree().filter(|part| matches!(part.name(), "DigestValue" | "SignatureValue"));
            self.original_values.extend(values.map(|value| (value.id, value.text())));
            if self.to_break.contains(&id)
                && let Some(value) = signature.child(DS, "SignatureValue")
            {
                let (value, text) = (value.id, corrupted(&value.text()).unwrap_or_default());
                self.document.set_text(value, &text);
            }
        }
        Ok(())
    }

    /// A message or an assertion whose ID a step has removed can still be signed, as a whole document.
    fn refer_to_whole_if_unnamed(&mut self, signature: NodeId) {
        if self.document.element(self.owner_of(signature)).attribute("ID").is_none() {
            let references = Signature(self.document.element(signature)).references();
            let own: Vec<_> =
                references.iter().filter(|reference| reference.uri() == "#").map(|reference| reference.0.id).collect();
            own.into_iter().for_each(|reference| self.document.set_attribute(reference, "URI", ""));
        }
    }

    pub(crate) fn break_signature_of(&mut self, path: &Path) -> Result<(), Stop> {
        let own = self.signatures_of(path)?;
        self.to_break.extend(own);
        Ok(())
    }

    fn signatures_of(&self, path: &Path) -> Result<Vec<NodeId>, Stop> {
        let (owners, mut signatures) = (self.select(path)?, self.signatures());
        signatures.retain(|id| owners.contains(&self.owner_of(*id)));
        if signatures.is_empty() { Err(Stop::misfit(format!("{path} has no signature"))) } else { Ok(signatures) }
    }

    fn owner_of(&self, signature: NodeId) -> NodeId {
        self.document.element(signature).parent().map_or(signature, |owner| owner.id)
    }

    /// Signs everything with this key from here on.
    pub(crate) fn take_key(&mut self, key: &KeyPair) -> Result<(), Stop> {
        self.change_signer(None, |signer| signer.take_key(key.clone()))
    }

    fn signer_of(&self, signature: NodeId) -> Signer {
        self.other_signers.iter().rfind(|(id, _)| *id == signature).map_or(&self.signer, |(_, signer)| signer).clone()
    }

    /// Changes who signs the elements that `owners` names, or everything, and updates the algorithms and certificates.
    pub(crate) fn change_signer(&mut self, owners: Option<&Path>, change: impl Fn(&mut Signer)) -> Result<(), Stop> {
        let signatures = owners.map_or_else(|| Ok(self.signatures()), |path| self.signatures_of(path))?;
        for id in signatures {
            let mut signer = self.signer_of(id);
            change(&mut signer);
            let parts: Vec<_> =
                self.document.element(id).subtree().map(|part| (part.id, part.name().to_owned())).collect();
            for (part, name) in parts {
                match &*name {
                    "SignatureMethod" => self.document.set_attribute(part, "Algorithm", signer.algorithm.uri),
                    "DigestMethod" => self.document.set_attribute(part, "Algorithm", signer.algorithm.hash.uri()),
                    "X509Certificate" => {
                        let certificate = signer.key.public.certificate_base64().unwrap_or_default();
                        let lines = signer.line_end.as_ref().map(|line_end| text::wrap(&certificate, 76, line_end));
                        self.document.set_text(part, &lines.unwrap_or(certificate));
                    }
                    _ => {}
                }
            }
            self.other_signers.push((id, signer));
        }
        if owners.is_none() {
            change(&mut self.signer);
        }
        Ok(())
    }

    pub(crate) fn add_to_key_info(&mut self, xml: &str) -> Result<(), Stop> {
        for key_info in self.select(&"Signature/KeyInfo".parse()?)? {
            schema::add(&mut self.document, key_info, xml)?;
        }
        Ok(())
    }

    pub(crate) fn corrupt(&mut self, path: &Path) -> Result<(), Stop> {
        for element in self.select(path)? {
            let value = corrupted(&self.document.element(element).text())
                .ok_or(Stop::error(format!("{path} holds no base64")))?;
            self.document.set_text(element, &value);
        }
        Ok(())
    }

    pub(crate) fn hide_digests(&mut self, hiding: Hiding) -> Result<(), Stop> {
        // The assertion's signature comes later in the document, and the Response's digest covers it.
        for id in self.signatures().into_iter().rev() {
            let (digest, slot, signed, uri) = self.while_encrypted(self.owner_of(id), |draft| {
                let signature = Signature(draft.document.element(id));
                let reference = *signature.references().first().ok_or(Stop::error("the signature has no reference"))?;
                let digest = text::to_base64(reference.digest_of(reference.target()?)?);
                let slot = reference.0.child(DS, "DigestValue").ok_or(Stop::error("the reference has no digest"))?;
                Ok((digest, slot.id, slot.text(), reference.uri().to_owned()))
            })?;
            match hiding {
                Hiding::Comment => {
                    let nodes = self.document.fragment(&format!("<!--{digest}-->{signed}"), &[])?;
                    self.document.set_content(slot, &nodes);
                }
                Hiding::SecondSignedInfo => {
                    let info = self.signer.signed_info(&uri, &digest);
                    schema::add(&mut self.document, id, &info.to_string())?;
                }
                Hiding::Extensions => {
                    let extensions = self.select_or_make("Response/Extensions")?;
                    schema::add(&mut self.document, extensions, &format!("<ds:DigestValue>{digest}</ds:DigestValue>"))?;
                }
            }
        }
        Ok(())
    }
}

/// A base64 value with one bit flipped, where it leaves an RSA signature below the modulus.
pub(crate) fn corrupted(value: &str) -> Option<String> {
    let mut bytes = text::from_base64(value).ok()?;
    *bytes.last_mut()? ^= 1;
    Some(text::to_base64(bytes))
}
