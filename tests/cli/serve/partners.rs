//! Editing partners, and partners whose metadata comes late.

use std::sync::{Arc, OnceLock};

use reqwest::{Method, StatusCode};
use serde_json::{Value, json};

use super::{Serve, logs_in};
use crate::Folder;
use crate::mock_sp::browser::Browser;

const METADATA: &str = r#"<EntityDescriptor xmlns="urn:oasis:names:tc:SAML:2.0:metadata" entityID="urn:app">
    <SPSSODescriptor protocolSupportEnumeration="urn:oasis:names:tc:SAML:2.0:protocol">
    <AssertionConsumerService Binding="urn:oasis:names:tc:SAML:2.0:bindings:HTTP-POST" Location="https://app.test/acs" index="0"/>
    </SPSSODescriptor></EntityDescriptor>"#;

/// A metadata URL that answers 503 until it is given its text.
async fn late_url() -> (String, Arc<OnceLock<&'static str>>) {
    let (listener, text) = (tokio::net::TcpListener::bind("127.0.0.1:0").await.unwrap(), Arc::new(OnceLock::new()));
    let (url, served) = (format!("http://{}/metadata", listener.local_addr().unwrap()), text.clone());
    let answer = move || std::future::ready(served.get().copied().ok_or(StatusCode::SERVICE_UNAVAILABLE));
    tokio::spawn(axum::serve(listener, axum::Router::new().fallback(answer)).into_future());
    (url, text)
}

/// Returns once the mock's first attempt at such a URL is over.
async fn has_failed(mock: &Serve) {
    while !mock.get("/api/info").await["problems"].to_string().contains("answered 503") {}
}

/// The partners, but for the port, which is another after a restart.
async fn listed(mock: &Serve) -> Value {
    mock.get("/api/partners").await.to_string().replace(&mock.url, "").parse().unwrap()
}

async fn edit(mock: &Serve, entity_id: &str, changes: Value) -> u16 {
    mock.call(Method::PATCH, &format!("/api/partners?entity_id={entity_id}"), changes).await.0
}

#[tokio::test]
async fn an_edit_keeps_the_other_settings_the_files_content_and_the_order_over_a_restart() {
    let config = "[idp]\npartners = [{ entity_id = 'urn:first', acs = 'https://first.test/' },\n\
        { metadata = 'app.xml', certificate = 'app.crt', lifetime = 7, encrypt = false }]";
    let certificate = std::fs::read_to_string(crate::project("fixtures/releases/d6e2d4a/state/sp.crt")).unwrap();
    let folder = Folder::with(&[("idp.toml", config), ("app.xml", METADATA), ("app.crt", &certificate)]);
    let idp = Serve::start(&folder, &["idp", "idp.toml"]);
    let before = listed(&idp).await;
    for (entity_id, changes, status) in [
        ("urn:none", json!({}), 404),
        ("urn:app", json!({"entity_id": "urn:other"}), 400),
        ("urn:app", json!({"xml": METADATA.replace("urn:app", "urn:other")}), 400),
        ("urn:app", json!({"certificate": "app.crt"}), 400),
        ("urn:app", json!({"encrypt": true}), 400),
        ("urn:app", json!({"sing": "both"}), 400),
        ("urn:first", json!({"acs": null}), 400),
    ] {
        assert_eq!(edit(&idp, entity_id, changes.clone()).await, status, "{changes}");
    }
    assert_eq!(listed(&idp).await, before);

    let changes = [json!({"sign": "assertion"}), json!({"encrypt": null}), json!({"slo": "https://app.test/slo"})];
    assert_eq!(futures::future::join_all(changes.map(|own| edit(&idp, "urn:app", own))).await, [204; 3]);
    let edited = listed(&idp).await;
    let settings =
        json!({"slo": "https://app.test/slo", "certificate": certificate, "sign": "assertion", "lifetime": 7});
    assert_eq!(
        (&edited[1]["settings"], &edited[1]["signing_certificates"]),
        (&settings, &before[1]["signing_certificates"])
    );
    drop(idp);

    let idp = Serve::start(&folder, &["idp", "idp.toml"]);
    assert_eq!(listed(&idp).await, edited);
    assert_eq!(edit(&idp, "urn:app", json!({"acs": "https://moved.test/"})).await, 204);
    assert_eq!(
        idp.post("/api/responses", json!({"user": "bob", "sp": "urn:app"})).await["acs_url"],
        "https://moved.test/"
    );
    idp.post("/api/reset", Value::Null).await;
    assert_eq!(listed(&idp).await, before);
}

#[tokio::test]
async fn an_edit_at_the_sp_takes_effect_needs_no_fetch_and_leaves_no_idp_without_a_key() {
    let folder = Folder::with(&[]);
    let (idp, sp) = super::pair(&folder).await;
    let entity_id = format!("{}/metadata", idp.url);
    idp.post("/api/partners", json!({"metadata": format!("{}/metadata", sp.url), "encrypt": false})).await;
    assert_eq!(logs_in(&idp, &sp, None).await, Ok(true));
    assert_eq!(edit(&sp, &entity_id, json!({"response": {"encrypted": true}})).await, 204);
    assert_eq!(logs_in(&idp, &sp, None).await, Ok(false));
    drop(idp);
    assert_eq!(edit(&sp, &entity_id, json!({"sso": "https://idp.test/sso"})).await, 400);
    assert_eq!(edit(&sp, &entity_id, json!({"name": "corp"})).await, 204);
    assert_eq!(sp.get("/api/partners").await[0]["settings"]["metadata"], entity_id);
}

#[tokio::test]
async fn a_login_finds_a_partner_that_came_up_just_after_a_failed_fetch() {
    let (folder, (url, text)) = (Folder::with(&[]), late_url().await);
    let idp = Serve::start(&folder, &["idp", "--partner", &url]);
    has_failed(&idp).await;
    let request = r#"<AuthnRequest xmlns="urn:oasis:names:tc:SAML:2.0:protocol" ID="a" Version="2.0" IssueInstant="2030-01-01T00:00:00Z"><Issuer xmlns="urn:oasis:names:tc:SAML:2.0:assertion">urn:app</Issuer></AuthnRequest>"#;
    let body = format!("SAMLRequest={}", openssl::base64::encode_block(request.as_bytes()).replace('+', "%2B"));
    let sso = format!("{}/sso", idp.url).parse().unwrap();
    let log_in = async || Browser::default().fetch(&sso, Some(body.clone())).await.1;
    assert!(log_in().await.contains("metadata URL cannot be read at present"));
    text.set(METADATA).unwrap();
    assert!(log_in().await.contains("name=\"password\""));
}

#[tokio::test]
async fn a_change_made_before_the_configured_url_answers_is_not_undone() {
    let (url, text) = late_url().await;
    let config = format!(
        "[[idp.partners]]\nmetadata = '{url}'\n[[tenants.acme.partners]]\nmetadata = '{url}'\nentity_id = 'urn:app'"
    );
    let folder = Folder::with(&[("idp.toml", &config)]);
    let idp = Serve::start(&folder, &["idp", "idp.toml"]);
    has_failed(&idp).await;
    idp.post("/api/partners", json!({"entity_id": "urn:app", "acs": "https://mine.test/"})).await;
    idp.delete("/acme/api/partners?entity_id=urn:app").await;
    text.set(METADATA).unwrap();
    while idp.get("/api/info").await["problems"] != json!([]) {
        Browser::default().open(&format!("{}/start?sp=urn:unknown", idp.url)).await;
    }
    drop(idp);
    let idp = Serve::start(&folder, &["idp", "idp.toml"]);
    assert!(idp.welcome.contains("urn:app was changed here") && idp.welcome.contains("urn:app was removed here"));
    assert_eq!(idp.get("/api/partners").await[0]["settings"]["acs"], "https://mine.test/");
    assert_eq!(idp.get("/acme/api/partners").await, json!([]));
}
