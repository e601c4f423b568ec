//! The properties. Beside them, no input may cause a panic.

use std::sync::LazyLock;

use serde_json::{Value, json};

use super::seeds::{ENDPOINT, KEY, RELAY_STATE, REQUEST, SECRET, SIGNED, encrypted};
use crate::base::text;
use crate::inspect::{self, Inspection, Options, Trust};
use crate::saml::artifact::Artifact;
use crate::saml::binding::artifact::Carried;
use crate::saml::binding::{HttpMessage, post};
use crate::xml::{DS, Document, Element, EncryptedData, Node, Packing, Signature, XENC, escape, keys_in};

pub(super) static OPTIONS: LazyLock<Options> = LazyLock::new(|| {
    let (mut trust, now) = (Trust::default(), "2030-01-01T00:00:00Z".parse().unwrap());
    trust.add(KEY.certificate.to_der().unwrap()).unwrap();
    Options {
        trust,
        keys: vec![KEY.clone()],
        key_holder: None,
        at: None,
        now,
        policy: Default::default(),
        entity: None,
        xml: true,
    }
});

/// A query signature verifies for only one message and RelayState, and what is decoded can be sent on unchanged.
pub(super) fn bindings(input: &[u8]) {
    for received in requests(input).iter().flat_map(HttpMessage::decode) {
        if received.query_signature.as_ref().is_some_and(|s| s.verify(std::slice::from_ref(&KEY.public)).is_ok()) {
            assert_eq!((&*received.xml, received.relay_state.as_deref()), (REQUEST, Some(RELAY_STATE)));
        }
        // Text that was in another encoding still declares that one.
        if received.xml.is_ascii() && received.xml.starts_with("<s") && !received.xml.contains('\0') {
            let fields = post::fields(received.field, received.xml.as_bytes(), received.relay_state.as_deref());
            let again = HttpMessage::post(ENDPOINT.clone(), &fields).decode().unwrap();
            assert_eq!((again.xml, again.relay_state), (received.xml, received.relay_state));
        }
    }
}

/// An artifact is written as it was read.
pub(super) fn artifacts(input: &[u8]) {
    if let Ok(artifact) = Artifact::read(input) {
        assert_eq!(artifact.bytes(), input);
    }
    let carried: Vec<_> = requests(input).iter().filter_map(Carried::by).collect();
    for one in &carried {
        assert_eq!(Carried::by(&one.request()).as_ref(), Some(one));
    }
    let values = carried.iter().map(|one| &*one.artifact).chain(std::str::from_utf8(input));
    for artifact in values.flat_map(Artifact::parse) {
        assert_eq!(Artifact::parse(&artifact.to_string()), Ok(artifact));
    }
}

/// No mutation of a signed message verifies with other content.
pub(super) fn signatures(input: &[u8]) {
    static GENUINE: LazyLock<Vec<Value>> =
        LazyLock::new(|| SIGNED.iter().flat_map(|xml| verified(&Document::parse(xml).unwrap())).collect());
    let found = Document::from_bytes(input).map(|document| verified(&document)).unwrap_or_default();
    assert!(found.iter().all(|content| GENUINE.contains(content)), "other content verifies: {found:?}");
    if !found.is_empty() {
        inspection(input);
    }
}

/// An authenticated cipher gives the plaintext or nothing, and any plaintext gives one element or nothing.
pub(super) fn decryption(input: &[u8]) {
    static SEALED: LazyLock<Document> = LazyLock::new(|| Document::from_bytes(&encrypted()[0]).unwrap());
    static PLAIN: LazyLock<Value> = LazyLock::new(|| content(Document::parse(SECRET).unwrap().root(), None));
    let keys = std::slice::from_ref(&*KEY);
    let document = Document::from_bytes(input).ok();
    let opened = match document.as_ref().and_then(data_in) {
        Some(data) => data.decrypt(keys).inspect(|holder| {
            let inner = content(holder.root().elements().next().unwrap(), None);
            assert!(!data.cipher().unwrap().is_authenticated() || inner == *PLAIN, "other content: {inner}");
        }),
        None => data_in(&SEALED).unwrap().decrypt_by(keys, |_, _, _| Ok(input.to_vec())),
    };
    assert!(opened.iter().all(|holder| holder.root().elements().count() == 1));
}

/// `inspect` calls only the signed assertion trusted, and prints no terminal escapes.
pub(super) fn inspection(input: &[u8]) {
    static GENUINE: LazyLock<Vec<Value>> =
        LazyLock::new(|| trusted(&inspect::read(SIGNED[0].clone().into()).unwrap().judge(&OPTIONS)));
    let Ok(inspection) = inspect::read(input.to_vec()).map(|reading| reading.judge(&OPTIONS)) else { return };
    assert!(trusted(&inspection).iter().all(|assertion| *assertion == GENUINE[0]), "{}", json!(inspection.as_json()));
    console::set_colors_enabled(false);
    let mut shown = Vec::new();
    inspection.write_text(&mut shown).unwrap();
    let shown = String::from_utf8(shown).unwrap();
    assert_eq!(text::printable(&shown), shown);
}

/// An `X509Certificate` with no fault gives a key, whose certificate is all that it holds.
pub(super) fn certificates(input: &[u8]) {
    for content in [text::to_base64(input), escape(&String::from_utf8_lossy(input)).to_string()] {
        let Ok(document) = Document::parse(&format!("<X509Certificate xmlns='{DS}'>{content}</X509Certificate>"))
        else {
            continue;
        };
        if Packing::of(document.root()).is_none() {
            let certificate = keys_in(document.root()).remove(0).certificate.unwrap();
            assert_eq!(certificate.der(), text::from_base64(&document.root().text()).unwrap());
        }
    }
}

/// The input as a query and as a body.
fn requests(input: &[u8]) -> [HttpMessage; 2] {
    let (text, mut url) = (String::from_utf8_lossy(input), ENDPOINT.clone());
    url.set_query(Some(&text));
    [HttpMessage::get(url), HttpMessage { url: ENDPOINT.clone(), form: Some(text.into_owned()) }]
}

fn data_in(document: &Document) -> Option<EncryptedData<'_>> {
    document.root().descendants(XENC, "EncryptedData").next().map(EncryptedData)
}

fn trusted(inspection: &Inspection) -> Vec<Value> {
    let assertions = inspection.explanations().flat_map(|message| &message.assertions).map(|found| json!(found));
    let placeless = |mut assertion: Value| {
        assertion["line"].take();
        assertion
    };
    assertions.filter(|assertion| assertion["protection"] == "trusted").map(placeless).collect()
}

fn verified(document: &Document) -> Vec<Value> {
    let covered = |signature: Signature<'_>| -> Vec<_> {
        let elements = signature.verify(std::slice::from_ref(&KEY.public)).unwrap_or_default();
        elements.into_iter().map(|element| content(element, Some(signature.0))).collect()
    };
    Signature::within(document.root()).flat_map(covered).collect()
}

/// An element's content, computed without the canonicalization that is under test.
fn content(element: Element<'_>, without: Option<Element<'_>>) -> Value {
    let mut attributes: Vec<_> = element.attributes().map(|a| (a.namespace, a.name, a.value)).collect();
    attributes.sort_unstable();
    let (mut children, mut inside, mut run) = (element.elements(), Vec::new(), String::new());
    for node in element.nodes() {
        let part = match node {
            Node::Text(text) | Node::CData(text) => {
                run.push_str(text);
                None
            }
            Node::Comment(_) => None,
            Node::Instruction(target, data) => Some(json!([target, data])),
            Node::Element => children.next().filter(|e| Some(*e) != without).map(|child| content(child, without)),
        };
        inside.extend(part.map(|part| (std::mem::take(&mut run), part)));
    }
    json!([element.namespace(), element.name(), attributes, inside, run])
}
