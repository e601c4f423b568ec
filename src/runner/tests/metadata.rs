//! The target's metadata in a federation's aggregate, and targets that do not reload ours as they say.

use jiff::Timestamp;
use tempfile::TempDir;

use super::*;
use crate::driver::Connection;
use crate::faults::Feed;
use crate::mock::Product as _;
use crate::net::Server;
use crate::saml::metadata::Entity;
use crate::saml::{message, publish, schema};
use crate::xml::{Document, KeyPair, Signer, Tag};

const PAST: &str = "2020-01-01T00:00:00Z";

/// Two SPs, of which `urn:wanted` is in an inner group.
fn aggregate(inner_end: Option<&str>) -> Document {
    let sp = |id: &str| publish::entity_descriptor(&Entity { entity_id: id.to_owned(), ..Entity::default() }, Role::Sp);
    let inner = publish::aggregate([sp("urn:wanted")]).optional("validUntil", inner_end);
    message::document(&publish::dated(publish::aggregate([sp("urn:other"), inner]), "_root", Timestamp::now())).unwrap()
}

fn signed(mut document: Document, key: &KeyPair) -> String {
    let root = document.root().id;
    message::sign(&mut document, root, &Signer::suiting(key.clone())).unwrap();
    document.to_xml()
}

/// Loads the metadata of an SP whose session page answers.
async fn load(metadata: &[u8], top: &str, pinned: &[u8]) -> Result<Connection, String> {
    let (folder, listener) = (TempDir::new().unwrap(), listen().await);
    let url = format!("http://{}/", listener.address);
    let _server = listener.serve(axum::Router::new(), None).unwrap();
    std::fs::write(folder.path().join("md.xml"), metadata).unwrap();
    std::fs::write(folder.path().join("pinned.pem"), pinned).unwrap();
    let text = format!("role = 'sp'\nmetadata = 'md.xml'\n{top}\n[login]\nurl = '{url}'\n[session]\nurl = '{url}'");
    let file = TargetFile::parse(Source::new(folder.path().join("t.toml"), &text)).map_err(|e| e.to_string())?;
    Connection::open(file, &[], None).await.map_err(|e| e.to_string())
}

#[tokio::test]
async fn a_pinned_key_admits_only_an_aggregate_that_it_signed_whole_and_that_is_in_date() {
    let [key, other] = ["federation", "other"].map(|name| KeyPair::p256(name, &[]).unwrap());
    let (pem, top) =
        (key.certificate.to_pem().unwrap(), "entity_id = 'urn:wanted'\nmetadata_certificate = 'pinned.pem'");
    let good = signed(aggregate(None), &key);
    assert_eq!(load(good.as_bytes(), top, &pem).await.unwrap().entity.entity_id, "urn:wanted");

    let mut expired = aggregate(None);
    expired.set_attribute(expired.root().id, "validUntil", PAST);
    let signature = &good[good.find("<ds:Signature").unwrap()..good.find("</ds:Signature>").unwrap() + 15];
    let mut wrapped =
        message::document(&Tag::new("md:EntitiesDescriptor").attribute("xmlns:md", crate::saml::names::MD)).unwrap();
    let root = wrapped.root().id;
    schema::add(&mut wrapped, root, &format!("{signature}{}", good.replace(signature, ""))).unwrap();
    let refusals = [
        (aggregate(None).to_xml(), "its root element is not signed"),
        (signed(aggregate(None), &other), "does not verify with any trusted key"),
        (good.replace("urn:other", "urn:forged"), "was changed after signing"),
        (wrapped.to_xml(), "covers an inner EntitiesDescriptor and not the root"),
        (signed(expired, &key), "the EntitiesDescriptor expired at 2020"),
        (signed(aggregate(Some(PAST)), &key), "the EntitiesDescriptor expired at 2020"),
        (signed(aggregate(Some("soon")), &key), "is not a time"),
    ];
    for (metadata, cause) in refusals {
        let error = load(metadata.as_bytes(), top, &pem).await.unwrap_err();
        assert!(error.contains(cause) && error.contains("t.toml"), "{error}");
    }
    assert!(load(good.as_bytes(), top, b"none").await.unwrap_err().contains("there is no certificate in it"));
}

#[tokio::test]
async fn the_real_metadata_of_ad_fs_loads_with_its_own_key_pinned() {
    let path = concat!(env!("CARGO_MANIFEST_DIR"), "/../shared/samples/adfs/federation-metadata.xml");
    let Ok(bytes) = std::fs::read(path) else {
        // Written past the harness's capture.
        return std::io::Write::write_all(&mut std::io::stderr(), format!("SKIPPED: there is no {path}\n").as_bytes())
            .unwrap();
    };
    let document = Document::from_bytes(&bytes).unwrap();
    let key = crate::xml::Signature::on(document.root()).next().unwrap().embedded_keys().remove(0);
    let der = key.certificate.unwrap().der().to_vec();
    let target = load(&bytes, "metadata_certificate = 'pinned.pem'", &der).await.unwrap();
    assert!(!target.entity.assertion_consumers.is_empty() && !target.entity.signing_keys.is_empty());
}

/// The built-in SP with a feed of our metadata, which nothing reloads by itself, and a target file for it.
async fn subscriber(tables: &str) -> (Server, Product, String) {
    let (store, ours) = (key_store(), free_address());
    let idp = TestPeer::facing(Role::Sp, Site(format!("http://{ours}").parse().unwrap()), store.keys().unwrap());
    let feed = Feed::new(Role::Sp, idp.reloaded(), store.metadata().unwrap().public, &Defects::default());
    let listener = listen().await;
    let url = format!("http://{}", listener.address);
    let sp = Arc::new(Sp::example(Site(url.parse().unwrap()), idp.keys.untrusted.clone(), &idp.entities));
    let server = listener.serve(sp.router().merge(feed.routes(sp)), None).unwrap();
    let mock = format!("[mock]\nlisten = '{ours}'\nsign_metadata = true");
    let text = format!("role = 'sp'\nmetadata = 'SP/metadata'\n{tables}\n[session]\nurl = 'SP/whoami'\n{mock}");
    (server, configured(&text.replace("SP/", &format!("{url}/"))), url)
}

#[tokio::test(flavor = "multi_thread")]
async fn an_sp_that_reloads_on_a_timer_and_logs_in_by_discovery_gets_its_verdicts() {
    let (_server, product, url) = subscriber("[refresh]\nevery = 0.1\n[login]\nurl = 'SP/discover'").await;
    let timer = tokio::spawn(async move {
        let client = reqwest::Client::builder().no_proxy().build().unwrap();
        while client.get(format!("{url}/reload")).send().await.is_ok() {
            tokio::time::sleep(std::time::Duration::from_millis(100)).await;
        }
    });
    let run = run_on(product, &cases(&["sp/refresh/dropped-key", "sp/refresh/expired", "sp/signature/both"])).await;
    timer.abort();
    assert_eq!(outcomes(&run), [Pass; 3]);
}

#[tokio::test(flavor = "multi_thread")]
async fn a_target_that_never_fetches_gets_an_error_and_one_that_does_not_say_so_a_skip() {
    for (table, outcome) in [("[refresh]\nurl = 'SP/whoami'", Error), ("", Skip)] {
        let (_server, product, _) = subscriber(&format!("{table}\n[login]\nurl = 'SP/login'")).await;
        assert_eq!(outcomes(&run_on(product, &cases(&["sp/refresh/expired"])).await), [outcome]);
    }
}
