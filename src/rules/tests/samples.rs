//! Real products' messages and metadata, from `../shared/samples`, get only findings that the standard supports.

use std::collections::BTreeSet;
use std::io::Write;
use std::path::Path;

use crate::base::text;
use crate::packs::built_in_requirement;
use crate::rules::context::Context;
use crate::rules::{check_message, check_metadata};
use crate::saml::metadata::{Entity, Role};
use crate::saml::time;
use crate::xml::{Document, PublicKey, certificates_in};

const FOLDER: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../shared/samples");

/// The base requirements that each sample violates, model-labelled from its text. The others violate none.
const VIOLATIONS: [(&str, &str); 9] = [
    // NameFormat="ns"
    ("okta/assertion-inclusive-namespaces.xml", "core-1.3.2-a"),
    // The transient NameID is the user's address.
    ("adfs/response-signed-assertion.xml", "core-8.3.8-a"),
    ("adfs/federation-metadata.xml", "meta-2.3.2.2-b"),
    // It was indented after signing, and echoes a request ID in base64.
    ("google/response-reindented.xml", "core-3.2.2-e core-1.3.4-a"),
    ("onelogin/idp-metadata.xml", "meta-2.3.2.2-a"),
    ("simplesamlphp/idp-metadata.xml", "meta-2.3.2.2-a"),
    // ProtocolBinding is Redirect.
    ("keycloak/authn-request-signed.b64", "prof-4.1.2-a"),
    // entityID="IdP Entity ID"
    ("jumpcloud/idp-metadata.xml", "core-1.3.2-a"),
    // The ID has 20 hexadecimal digits.
    ("auth0/logout-response.xml", "core-1.3.4-c"),
];

/// Of the metadata, only Google's has a lifetime.
const NO_LIFETIME: &str = "meta-2.3.1-a";

#[test]
fn the_higgins_response_breaks_what_its_notes_say() {
    let Some(page) = sample("higgins/response-form.html") else { return };
    let encoded =
        page.split("<textarea").find(|field| field.contains("SAMLResponse")).unwrap().split(['>', '<']).nth(1).unwrap();
    let document = Document::from_bytes(text::from_base64(encoded).unwrap()).unwrap();
    let broken: BTreeSet<_> =
        check_message(document.root(), Context::default()).iter().map(|f| f.requirement).collect();
    for requirement in ["core-5.4.2-a", "prof-4.1.4.2-b", "prof-4.1.4.2-h", "prof-4.1.4.2-i", "prof-4.1.4.2-n"] {
        assert!(broken.contains(requirement), "{requirement} is not in {broken:?}");
    }
    assert!(!broken.contains("core-3.2.2-e"), "its DSA signature verifies");
}

#[test]
fn samples_break_only_the_rules_that_they_are_known_to() {
    let Some(index) = sample("index.tsv") else { return };
    let folder = Path::new(FOLDER);
    let mut wrong = Vec::new();
    for row in index.lines().skip(1).map(|row| row.split('\t').collect::<Vec<_>>()) {
        let [file, kind, _, certificate, _, _, valid_at, issuer, _, audience, ..] = row[..] else { panic!("{row:?}") };
        let (document, now) = (read(&folder.join(file)), time::parse(valid_at));
        let mut findings = if kind.contains("metadata") {
            check_metadata(document.root(), now.unwrap(), Default::default())
        } else {
            let sender = Entity { entity_id: issuer.to_owned(), ..trusted(&folder.join(certificate)) };
            let receiver = Entity { entity_id: audience.to_owned(), ..Entity::default() };
            let receiver = audience.contains(':').then_some(&receiver);
            check_message(document.root(), Context { sender: Some(&sender), receiver, now, ..Context::default() })
        };
        findings.retain(|finding| built_in_requirement(finding.requirement).unwrap().is_core);
        let known = VIOLATIONS.iter().filter(|(name, _)| *name == file).flat_map(|(_, ids)| ids.split(' '));
        let known = known.chain((kind.contains("metadata") && !file.starts_with("google")).then_some(NO_LIFETIME));
        if findings.iter().map(|finding| finding.requirement).collect::<BTreeSet<_>>() != known.collect() {
            wrong.push(format!("{file}: {findings:?}"));
        }
    }
    assert!(wrong.is_empty(), "{}", wrong.join("\n"));
}

/// The samples are not part of the project. Their absence is reported past the harness's capture.
fn sample(name: &str) -> Option<String> {
    let text = std::fs::read_to_string(Path::new(FOLDER).join(name)).ok();
    if text.is_none() {
        std::io::stderr().write_all(format!("SKIPPED: there is no {name} in {FOLDER}\n").as_bytes()).unwrap();
    }
    text
}

fn read(path: &Path) -> Document {
    let bytes = std::fs::read(path).unwrap();
    Document::from_bytes(text::from_base64(&String::from_utf8_lossy(&bytes)).unwrap_or(bytes)).unwrap()
}

fn trusted(path: &Path) -> Entity {
    if path.extension().is_some_and(|extension| extension == "xml") {
        return Entity::read(Role::Idp.find(read(path).root(), None).unwrap());
    }
    let certificates = certificates_in(&std::fs::read(path).unwrap()).unwrap();
    Entity {
        signing_keys: certificates.into_iter().map(|c| PublicKey::from_certificate(c).unwrap()).collect(),
        ..Entity::default()
    }
}
