//! `EncryptedAssertion`, `EncryptedID` and `EncryptedAttribute`: Core 2.2.4, 2.3.4, 2.7.3.2 and 6.
//!
//! A signature covers what is inside its element in encrypted form. So a response's signature verifies
//! on the original, and an assertion's after [`decrypt_assertions`], but neither after [`decrypt`].

use std::collections::BTreeMap;

use super::names::SAML;
use super::schema;
use crate::base::{journal, text};
use crate::xml::{Document, Element, EncryptedData, Encrypter, EncryptionFault, KeyPair, NodeId, Tag};

/// Each wrapper, and the elements that it may hold.
const WRAPPERS: [(&str, &[&str]); 3] = [
    ("saml:EncryptedAssertion", &["Assertion"]),
    ("saml:EncryptedID", &["NameID", "BaseID", "Assertion"]),
    ("saml:EncryptedAttribute", &["Attribute"]),
];

#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[error("the {element} at line {line} cannot be decrypted: {fault}")]
pub(crate) struct DecryptionError {
    pub(crate) element: String,
    pub(crate) line: usize,
    pub(crate) fault: EncryptionFault,
}

/// A copy with each encrypted assertion, and then each identifier and attribute, replaced by its plaintext.
pub(crate) fn decrypt(document: &Document, keys: &[KeyPair]) -> Result<Document, DecryptionError> {
    let opened = decrypt_assertions(document, keys)?;
    open_all(&opened, encrypted_parts(opened.root()), keys)
}

/// A copy with only the encrypted assertions replaced by their plaintext.
pub(crate) fn decrypt_assertions(document: &Document, keys: &[KeyPair]) -> Result<Document, DecryptionError> {
    open_all(document, encrypted_assertions(document.root()), keys)
}

/// What each encrypted element of a message holds, by a digest of its ciphertext. It stands in for the keys.
pub(crate) type Plaintexts = BTreeMap<String, String>;

/// `None` unless all of them can be decrypted.
pub(crate) fn plaintexts(mut document: Document, keys: &[KeyPair]) -> Option<Plaintexts> {
    let mut all = Plaintexts::new();
    for of_assertions in [true, false] {
        let wrappers =
            if of_assertions { encrypted_assertions(document.root()) } else { encrypted_parts(document.root()) };
        for wrapper in wrappers {
            let holder = EncryptedData::inside(document.element(wrapper)).ok()?.decrypt(keys).ok()?;
            all.insert(label(document.element(wrapper)), holder.root().to_standalone_xml());
            unwrap(&mut document, wrapper, &holder).ok()?;
        }
    }
    Some(all)
}

/// As [`open`], with no keys.
pub(crate) fn reopen(document: &mut Document, wrapper: NodeId, known: &Plaintexts) -> Result<NodeId, EncryptionFault> {
    let xml = known.get(&label(document.element(wrapper))).ok_or(EncryptionFault::WrongKey)?;
    unwrap(document, wrapper, &Document::parse(xml).map_err(EncryptionFault::NotXml)?)
}

fn label(wrapper: Element<'_>) -> String {
    text::hex(&openssl::sha::sha256(wrapper.text().as_bytes())[..8])
}

/// The `EncryptedAssertion` elements in or at `top`, less those in advice, which may be meant for others.
pub(crate) fn encrypted_assertions(top: Element<'_>) -> Vec<NodeId> {
    outside_advice(top, &["EncryptedAssertion"])
}

/// Likewise the `EncryptedID` and `EncryptedAttribute` elements.
pub(crate) fn encrypted_parts(top: Element<'_>) -> Vec<NodeId> {
    outside_advice(top, &["EncryptedID", "EncryptedAttribute"])
}

/// Replaces one wrapper by its plaintext, all of which counts as being on the wrapper's line.
pub(crate) fn open(document: &mut Document, wrapper: NodeId, keys: &[KeyPair]) -> Result<NodeId, EncryptionFault> {
    let holder = EncryptedData::inside(document.element(wrapper))?.decrypt(keys)?;
    unwrap(document, wrapper, &holder)
}

/// The same, given the result of [`EncryptedData::decrypt`] for the wrapper's data.
pub(crate) fn unwrap(document: &mut Document, wrapper: NodeId, holder: &Document) -> Result<NodeId, EncryptionFault> {
    let outer = document.element(wrapper);
    let inner = holder.root().elements().next().ok_or(EncryptionFault::NotOneElement)?;
    if !wrappers_for(inner).any(|name| name.strip_prefix("saml:") == Some(outer.name())) {
        return Err(wrong_element(outer.name(), inner));
    }
    document.make_room_for(holder)?;
    document.substitute(wrapper, inner).ok_or(EncryptionFault::NotOneElement)
}

/// Replaces an `Assertion`, `NameID` or `Attribute` by its wrapper, and gives that.
pub(crate) fn encrypt(document: &mut Document, id: NodeId, encrypter: &Encrypter) -> Result<NodeId, EncryptionFault> {
    let plaintext = document.element(id).to_standalone_xml();
    encrypt_as(document, id, plaintext.as_bytes(), encrypter)
}

/// As [`encrypt`], but the wrapper holds `plaintext`, whatever that is.
pub(crate) fn encrypt_as(
    document: &mut Document,
    id: NodeId,
    plaintext: &[u8],
    encrypter: &Encrypter,
) -> Result<NodeId, EncryptionFault> {
    let element = document.element(id);
    let name = wrappers_for(element).next().ok_or_else(|| wrong_element("encrypted element", element))?;
    let wrapper = Tag::new(name).children(encrypter.encrypt(plaintext)?);
    let nodes = document.fragment(&wrapper.to_string(), &[("saml", SAML)])?;
    let wrapper = *nodes.first().ok_or(EncryptionFault::NotOneElement)?;
    // Nobody but the receiver has the key, so this is a mock's one chance to log what it sends.
    journal::with(|journal| {
        journal.plaintexts.push((label(document.element(wrapper)), held(document.element(id), plaintext)));
    });
    document.replace(id, wrapper);
    Ok(wrapper)
}

/// A plaintext as [`Plaintexts`] has it: inside an element that declares the namespaces of its place.
fn held(place: Element<'_>, plaintext: &[u8]) -> String {
    let declare = |(prefix, namespace): (&str, &str)| {
        let colon = if prefix.is_empty() { "" } else { ":" };
        format!(" xmlns{colon}{prefix}=\"{}\"", html_escape::encode_double_quoted_attribute(namespace))
    };
    let declarations: String = place.namespaces_in_scope().into_iter().map(declare).collect();
    format!("<holder{declarations}>{}</holder>", String::from_utf8_lossy(plaintext))
}

fn open_all(document: &Document, wrappers: Vec<NodeId>, keys: &[KeyPair]) -> Result<Document, DecryptionError> {
    let mut copy = document.clone();
    for wrapper in wrappers.into_iter().map(|id| document.element(id)) {
        let locate = |fault| DecryptionError { element: wrapper.name().to_owned(), line: wrapper.line(), fault };
        open(&mut copy, wrapper.id, keys).map_err(locate)?;
    }
    Ok(copy)
}

fn outside_advice(top: Element<'_>, names: &[&str]) -> Vec<NodeId> {
    let wanted = |element: &Element<'_>| {
        names.iter().any(|name| element.is(SAML, name)) && !element.ancestors_and_self().any(|e| e.is(SAML, "Advice"))
    };
    top.subtree().filter(wanted).map(|element| element.id).collect()
}

fn wrappers_for(element: Element<'_>) -> impl Iterator<Item = &'static str> {
    let holds = move |(_, names): &(&str, &[&str])| names.iter().any(|name| element.is(SAML, name));
    WRAPPERS.into_iter().filter(holds).map(|(wrapper, _)| wrapper)
}

fn wrong_element(wrapper: &str, found: Element<'_>) -> EncryptionFault {
    EncryptionFault::WrongElement { wrapper: wrapper.to_owned(), found: schema::qualified_name(found) }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::saml::message;
    use crate::xml::EXCLUSIVE;
    use crate::xml::Signature;
    use crate::xml::Signer;
    use crate::xml::tests::KEY;

    const RESPONSE: &str = r#"<R xmlns="urn:r" xmlns:s="urn:oasis:names:tc:SAML:2.0:assertion" xmlns:t="urn:t">
<s:Assertion ID="_1"><s:NameID>ann</s:NameID><s:Attribute Name="t:a"/></s:Assertion></R>"#;

    fn find(document: &Document, name: &str) -> NodeId {
        document.root().descendants(SAML, name).next().unwrap().id
    }

    fn encrypt_named(document: &mut Document, name: &str) {
        let id = find(document, name);
        encrypt(document, id, &Encrypter::new(vec![KEY.public.clone()])).unwrap();
    }

    fn encrypted_as(plaintext: &str) -> Document {
        let mut document = Document::parse(RESPONSE).unwrap();
        let id = find(&document, "Assertion");
        encrypt_as(&mut document, id, plaintext.as_bytes(), &Encrypter::new(vec![KEY.public.clone()])).unwrap();
        Document::parse(&document.to_xml()).unwrap()
    }

    fn verifies(document: &Document) -> bool {
        Signature::within(document.root()).next().unwrap().verify_decrypted(std::slice::from_ref(&KEY.public)).is_ok()
    }

    #[test]
    fn an_assertions_signature_verifies_once_only_the_assertion_is_opened() {
        let mut document = Document::parse(RESPONSE).unwrap();
        encrypt_named(&mut document, "NameID");
        encrypt_named(&mut document, "Attribute");
        let assertion = find(&document, "Assertion");
        message::sign(&mut document, assertion, &Signer::new(KEY.clone())).unwrap();
        encrypt_named(&mut document, "Assertion");
        let keys = [KEY.clone()];
        assert!(verifies(&decrypt_assertions(&document, &keys).unwrap()));
        let plain = decrypt(&document, &keys).unwrap();
        assert!(!verifies(&plain));
        assert_eq!(plain.element(find(&plain, "NameID")).text(), "ann");
        assert_eq!(plain.element(find(&plain, "Attribute")).attribute("Name"), Some("t:a"));
    }

    #[test]
    fn an_assertion_that_was_signed_apart_verifies_among_other_namespaces() {
        let mut apart =
            Document::parse(&format!(r#"<s:Assertion xmlns:s="{SAML}" ID="_1">ann</s:Assertion>"#)).unwrap();
        let (root, signer) = (apart.root().id, Signer::new(KEY.clone()));
        let inclusive =
            signer.template("_1").to_string().replace(EXCLUSIVE, "http://www.w3.org/TR/2001/REC-xml-c14n-20010315");
        let template = schema::add(&mut apart, root, &inclusive).unwrap()[0];
        signer.complete(&mut apart, template).unwrap();
        let opened = |xml: &str| decrypt_assertions(&encrypted_as(xml), std::slice::from_ref(&KEY)).unwrap();
        assert!(verifies(&opened(&apart.to_xml())));
        assert!(!verifies(&opened(&apart.to_xml().replace(">ann<", ">bob<"))));
    }

    #[test]
    fn the_plaintext_declares_the_prefixes_in_scope_unless_it_is_written_in_context() {
        let document = Document::parse(RESPONSE).unwrap();
        let assertion = document.element(find(&document, "Assertion"));
        assert_eq!(Document::parse(&assertion.to_standalone_xml()).unwrap().root().resolve_prefix("t"), Some("urn:t"));
        assert!(Document::parse(&assertion.to_xml_in_context()).is_err());
        let plain = decrypt(&encrypted_as(&assertion.to_xml_in_context()), std::slice::from_ref(&KEY)).unwrap();
        assert_eq!(plain.element(find(&plain, "NameID")).line(), 2);
    }

    #[test]
    fn plaintexts_count_toward_their_message_together() {
        let assertion = format!("<s:Assertion>{}</s:Assertion>", "<Signature/>".repeat(60));
        let mut document = encrypted_as(&assertion);
        assert!(decrypt(&document, std::slice::from_ref(&KEY)).is_ok());
        let wrapper = document.element(find(&document, "EncryptedAssertion")).to_xml_in_context();
        document = Document::parse(&document.to_xml().replace("</R>", &format!("{wrapper}</R>"))).unwrap();
        let error = decrypt(&document, std::slice::from_ref(&KEY)).unwrap_err().to_string();
        assert!(error.ends_with("over the limit of 100 signatures in a message"), "{error}");
    }

    #[test]
    fn a_wrapper_holds_only_its_own_kind() {
        let error = decrypt(&encrypted_as("<s:NameID>ann</s:NameID>"), std::slice::from_ref(&KEY)).unwrap_err();
        let expected = "the EncryptedAssertion at line 2 cannot be decrypted: the saml:NameID does not belong in an EncryptedAssertion";
        assert_eq!(error.to_string(), expected);
    }
}
