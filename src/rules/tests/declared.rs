//! The built-in packs' checks, against `fixtures/packs/`: documents that keep them all, and edits that break each.

use std::collections::BTreeSet;
use std::fs;
use std::path::{Path, PathBuf};

use regex::{Captures, Regex, regex};

use crate::packs::{Check, Pack};
use crate::rules::Context;
use crate::rules::declared::{Declared, Specimen};
use crate::saml::binding::{Binding, Received};
use crate::saml::metadata::{Entity, is_metadata};
use crate::saml::names::SAML;
use crate::xml::{DS, Document, Signature};

fn place_of(check: &Check) -> String {
    format!("{}:{}", check.source.path.display(), check.line)
}

/// The requirement, the check's place and the message of each breach.
fn breaches(pack: &'static Pack, xml: &str, fixtures: &[(PathBuf, String)]) -> Vec<(&'static str, String, String)> {
    let document = Document::parse(xml).unwrap_or_else(|error| panic!("{error} in {xml}"));
    let (root, now) = (document.root(), "2027-01-01T00:00:00Z".parse().unwrap());
    let issuer = root.child(SAML, "Issuer").map(|issuer| issuer.trimmed_text());
    let others: Vec<_> =
        fixtures.iter().filter(|_| issuer.is_some()).map(|(_, xml)| Document::parse(xml).unwrap()).collect();
    let receiver = Entity { entity_id: "https://idp.example".to_owned(), ..Entity::default() };
    let received = Received {
        binding: Binding::Post,
        field: "SAMLRequest",
        location: "https://idp.example/sso".parse().unwrap(),
        xml: xml.to_owned(),
        relay_state: regex!("<!-- RelayState: (.*?) -->").captures(xml).map(|found| found[1].to_owned()),
        query_signature: None,
        departures: Vec::new(),
    };
    let context = Context {
        received: Some(&received),
        sender_metadata: others.iter().map(Document::root).find(|own| own.attribute("entityID") == issuer.as_deref()),
        receiver: Some(&receiver),
        now: Some(now),
        ..Context::default()
    };
    let specimens: Vec<_> = if is_metadata(root) {
        Specimen::in_metadata(root, now).collect()
    } else {
        Specimen::in_message(root, root, context).collect()
    };
    // An edit breaks any signature, so the fixtures have none that verifies.
    let verifies = |signature: Signature<'_>| {
        signature.0.child(DS, "SignatureValue").is_none_or(|own| own.trimmed_text() != "broken")
    };
    let (declared, mut found) = (Declared::of([pack].into_iter().collect()), Vec::new());
    for specimen in specimens {
        // A logout message does not say which role has sent it.
        let sender = specimen
            .context
            .sender_metadata
            .and_then(|own| own.elements().find(|role| role.name().ends_with("SSODescriptor")));
        let sender = sender.map(Entity::read);
        let context = Context { sender: sender.as_ref(), ..specimen.context };
        declared.check_one(&Specimen { verifies, context, ..specimen }, &mut |requirement, check, _, message| {
            found.push((requirement.id, place_of(check), message));
        });
    }
    found
}

/// What is wrong with the pack's checks or its fixtures.
fn problems_of(pack: &'static Pack) -> Vec<String> {
    let checks = || pack.requirements.iter().flat_map(|requirement| &requirement.checks);
    let mut problems: Vec<_> = checks().filter_map(|check| Some(check.assertion().err()?.to_string())).collect();
    if !problems.is_empty() || checks().count() == 0 {
        return problems;
    }
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("fixtures/packs").join(&pack.name);
    let read =
        |name: &str| fs::read_to_string(folder.join(name)).unwrap_or_else(|error| panic!("{pack}: {name}: {error}"));
    let paths = fs::read_dir(&folder).unwrap().map(|entry| entry.unwrap().path());
    let fixtures: Vec<_> = paths
        .filter(|path| path.extension().is_some_and(|ending| ending == "xml"))
        .map(|path| (path.clone(), fs::read_to_string(path).unwrap()))
        .collect();
    for (path, xml) in &fixtures {
        problems.extend(breaches(pack, xml, &fixtures).iter().map(|breach| format!("{}: {breach:?}", path.display())));
    }
    let mut untripped: BTreeSet<_> = checks().map(place_of).collect();
    for row in read("faults.tsv").lines().skip(1).filter(|row| !row.is_empty()) {
        let mut cells = row.split('\t');
        let [requirement, file, find, replace] = std::array::from_fn(|_| cells.next().unwrap_or(""));
        let replace = regex!(r"\{file:([^}]+)\}").replace_all(replace, |found: &Captures<'_>| read(&found[1]));
        let edited = Regex::new(&format!("(?s){find}")).unwrap().replace(&read(file), replace).into_owned();
        let mut found = breaches(pack, &edited, &fixtures);
        found.retain(|(id, ..)| *id == requirement);
        problems.extend(found.is_empty().then(|| format!("{pack}: this edit breaks nothing: {row}")));
        untripped.retain(|place| found.iter().all(|(_, tripped, _)| tripped != place));
    }
    problems.into_iter().chain(untripped.iter().map(|place| format!("{place}: no edit trips this check"))).collect()
}

#[test]
fn each_check_of_a_built_in_pack_passes_good_documents_and_catches_a_fault() {
    let problems: Vec<_> = Pack::built_in().iter().flat_map(problems_of).collect();
    assert!(problems.is_empty(), "{}", problems.join("\n"));
}
