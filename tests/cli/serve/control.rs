//! The control API for tests: the flags, reset, the clock, the next login, messages and tenants.

use std::io::{BufRead, BufReader, Read};
use std::process::Stdio;

use reqwest::Method;
use serde_json::{Value, json};

use super::{ALICE, Serve, logs_in, pair, the_last, user_at};
use crate::Folder;
use crate::mock_sp::browser::Browser;

fn app() -> Value {
    json!({"entity_id": "urn:app", "acs": "https://app.test/acs"})
}

#[test]
fn an_ephemeral_mock_says_where_it_is_in_one_line_and_stops_with_its_input() {
    let (folder, temporary) = (Folder::with(&[]), Folder::with(&[]));
    let line = "serve idp --listen 127.0.0.1:0 --ephemeral --json --stop-on-eof --base-url https://sso.test/mock";
    for own_token in [None, Some("my-own-token")] {
        let mut command = folder.command(&line.split(' ').collect::<Vec<_>>());
        command.env("TMPDIR", temporary.path()).envs(own_token.map(|token| ("SAMLSPEC_TOKEN", token)));
        let mut child = command.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
        let (mut output, mut text) = (BufReader::new(child.stdout.take().unwrap()), String::new());
        output.read_line(&mut text).unwrap();
        let info: Value = serde_json::from_str(&text).unwrap();
        assert_eq!((&info["url"], info["token"].is_string()), (&json!("https://sso.test/mock/"), own_token.is_none()));
        assert_eq!((child.wait().unwrap().code(), output.read_to_string(&mut text).unwrap()), (Some(0), 0));
        assert!(!text.contains("my-own-token"));
    }
    assert_eq!([folder, temporary].map(|own| own.path().read_dir().unwrap().count()), [0, 0]);
}

#[tokio::test]
async fn tenants_see_nothing_of_each_other() {
    let folder = Folder::with(&[]);
    let idp = Serve::start(&folder, &["idp"]);
    let make = |name| idp.post("/api/tenants", json!({"name": name, "settings": {"partners": [app()]}}));
    let (a, _) = tokio::join!(make("a"), make("b"));
    assert_eq!((&a["name"], &a["url"]), (&json!("a"), &json!(format!("{}/a/", idp.url))));

    idp.put("/a/api/clock", json!({"now": "2031-05-06T07:08:09Z", "frozen": true})).await;
    idp.post("/a/api/users", json!({"name": "wile"})).await;
    idp.put("/a/api/next-login", json!({"user": "wile"})).await;
    let mut browser = Browser::default();
    browser.fetch(&format!("{}/a/start", idp.url).parse().unwrap(), None).await;
    idp.put("/a/api/next-login", json!({"user": "wile"})).await;
    idp.put("/a/api/next-defect", json!({"id": "sp/signature/missing"})).await;

    // This browser sends its cookies to every path.
    let (_, page) = browser.fetch(&format!("{}/b/start", idp.url).parse().unwrap(), None).await;
    assert!(page.contains("name=\"password\"") && !page.contains("selected="));
    for other in ["/b", ""] {
        let get = async |route| idp.get(&format!("{other}/api/{route}")).await;
        assert_eq!(get("clock").await["offset_seconds"], 0);
        assert_eq!([get("messages").await, get("next-defect").await], [json!([]), json!({"id": null})]);
        assert!(!get("users").await.to_string().contains("wile"));
        idp.post(&format!("{other}/api/reset"), Value::Null).await;
    }
    let sent = the_last(&idp, "/a").await;
    assert_eq!([&sent["user"], &sent["issue_instant"]], ["wile", "2031-05-06T07:08:09Z"]);
    assert_eq!(idp.get("/a/api/next-defect").await["id"], "sp/signature/missing");

    let mut keys = Vec::new();
    for mock in ["", "/a", "/b"] {
        let metadata = browser.open(&format!("{}{mock}/metadata", idp.url)).await;
        let listed = metadata.split("<ds:X509Certificate>").skip(1).map(|rest| rest.split('<').next().unwrap());
        let certificate = |text: &str| openssl::x509::X509::from_der(&openssl::base64::decode_block(text).unwrap());
        keys.extend(listed.map(|text| certificate(text).unwrap().public_key().unwrap().public_key_to_der().unwrap()));
    }
    assert_eq!((keys.len(), std::collections::HashSet::<_>::from_iter(keys).len()), (12, 12));

    idp.delete("/api/tenants?name=a").await;
    assert_eq!(idp.call(Method::GET, "/a/metadata", Value::Null).await.0, 404);
    assert_eq!(idp.get("/api/tenants").await.as_array().unwrap().len(), 1);
    assert!(!folder.path().join(".samlspec/serve-idp/tenants").exists());
}

#[tokio::test]
async fn a_tenant_from_the_api_reads_no_file_and_hides_no_route() {
    let folder = Folder::with(&[("sp.toml", "sp.login.path = '/saml/go'\n[tenants.acme]"), ("logo.svg", "<svg/>")]);
    let (idp, sp) = (Serve::start(&folder, &["idp"]), Serve::start(&folder, &["sp", "sp.toml"]));
    std::fs::write(folder.path().join("sp.xml"), Browser::default().open(&format!("{}/metadata", sp.url)).await)
        .unwrap();
    let key = json!({"file": ".samlspec/serve-idp/signing.pem"});
    let by_path = json!({"entity_id": "a", "acs": "https://app.test/", "certificate": key["file"]});
    for (mock, wanted, status, cause) in [
        (&idp, json!({"settings": {"key": key}}), 400, "names a file"),
        (&idp, json!({"settings": {"partners": [{"metadata": "sp.xml"}]}}), 400, "has to be an http"),
        (&idp, json!({"settings": {"partners": [by_path]}}), 400, "cannot use the certificate"),
        (&idp, json!({"settings": {"defaults": {"brand": {"logo": "logo.svg"}}}}), 400, "data:image"),
        (&idp, json!({"settings": {"as": "."}}), 400, "no built-in vendor"),
        (&idp, json!({"settings": {"user": []}}), 400, "unknown field `user`"),
        (&idp, json!({"name": "ecp"}), 400, "routes"),
        (&idp, json!({"name": "a/b"}), 400, "letters"),
        (&sp, json!({"settings": {"key": {"file": "new.p12"}, "create_key": true}}), 400, "names a file"),
        (&sp, json!({"settings": {"metadata": "sp.xml"}}), 400, "has to be an http"),
        (&sp, json!({"name": "saml"}), 400, "routes"),
        (&sp, json!({"name": " acme "}), 409, "already"),
    ] {
        let (got, body) = mock.call(Method::POST, "/api/tenants", wanted.clone()).await;
        assert!(got == status && body["error"].as_str().unwrap().contains(cause), "{wanted}: {got} {body}");
    }
    assert!(!folder.path().join("new.p12").exists());
    assert_eq!(sp.call(Method::DELETE, "/api/tenants?name=acme", Value::Null).await.0, 409);
    assert_eq!(sp.call(Method::POST, "/acme/api/tenants", json!({})).await.0, 404);
    let wanted = json!({"base_url": "http://localhost:32768", "settings": {"entity_id": "urn:${HOME}"}});
    let made = sp.post("/api/tenants", wanted).await;
    assert_eq!(made["url"], format!("http://localhost:32768/{}/", made["name"].as_str().unwrap()));
    assert_eq!(made["entity_id"], "urn:${HOME}");
}

#[tokio::test]
async fn what_either_mock_writes_and_checks_goes_by_its_clock() {
    let folder = Folder::with(&[]);
    let (idp, sp) = pair(&folder).await;
    let set = json!({"now": "2031-05-06T09:08:09+02:00", "frozen": true});
    assert_eq!(idp.put("/api/clock", set.clone()).await["now"], "2031-05-06T07:08:09Z");
    assert_eq!(logs_in(&idp, &sp, None).await, Ok(false));
    sp.put("/api/clock", set).await;
    for (defect, is_taken) in
        [(None, true), (Some("sp/signature/second-key"), true), (Some("sp/conditions/expired"), false)]
    {
        assert_eq!(logs_in(&idp, &sp, defect).await, Ok(is_taken), "{defect:?}");
        assert!(
            the_last(&idp, "").await["assertions"][0]["not_on_or_after"].as_str().unwrap().starts_with("2031-05-0")
        );
    }
    let moved = sp.put("/api/clock", json!({"advance_seconds": 3600})).await;
    assert_eq!((&moved["now"], &moved["frozen"]), (&json!("2031-05-06T08:08:09Z"), &json!(true)));
    assert_eq!(logs_in(&idp, &sp, None).await, Ok(false));

    let metadata = Browser::default().open(&format!("{}/metadata", sp.url)).await;
    let ending = metadata.replacen(" entityID=", " validUntil='2031-05-07T00:00:00Z' entityID=", 1);
    idp.post("/api/partners", json!({"xml": ending})).await;
    idp.post("/api/responses", json!({"user": "alice"})).await;
    idp.put("/api/clock", json!({"advance_seconds": 86_400})).await;
    assert_eq!(idp.call(Method::POST, "/api/responses", json!({"user": "alice"})).await.0, 400);

    assert_eq!(idp.put("/api/clock", json!({"offset_seconds": -90, "frozen": false})).await["offset_seconds"], -90);
    let both = json!({"offset_seconds": 1, "advance_seconds": 1});
    for wrong in [
        json!({}),
        both,
        json!({"now": "soon"}),
        json!({"advance_seconds": 1e300}),
        json!({"now": "9999-01-01T00:00:00Z"}),
    ] {
        assert_eq!(idp.call(Method::PUT, "/api/clock", wrong.clone()).await.0, 400, "{wrong}");
    }
    assert_eq!(idp.get("/api/clock").await["offset_seconds"], -90);
}

#[tokio::test]
async fn a_reset_leaves_what_the_configuration_says_and_the_keys() {
    let folder = Folder::with(&[("idp.toml", "[[idp.partners]]\nentity_id = 'urn:app'\nacs = 'https://app.test/acs'")]);
    let idp = Serve::start(&folder, &["idp", "idp.toml"]);
    let state = async |idp: &Serve| {
        let routes = ["info", "partners", "users", "messages", "next-defect", "next-login"];
        let all = futures::future::join_all(routes.map(async |route| idp.get(&format!("/api/{route}")).await)).await;
        (json!(all).to_string().replace(&idp.url, ""), idp.get("/api/clock").await["offset_seconds"].take())
    };
    let before = state(&idp).await;
    let sp = Serve::start(&folder, &["sp", "--partner", &format!("{}/metadata", idp.url)]);
    idp.post("/api/partners", json!({"metadata": format!("{}/metadata", sp.url)})).await;
    let (mut browser, link) = (Browser::default(), format!("{}/login", sp.url));
    let page = browser.open(&link).await;
    browser.submit(&page, ALICE).await;
    idp.delete("/api/partners?entity_id=urn:app").await;
    idp.delete("/api/users?name=bob").await;
    idp.post("/api/users", json!({"name": "carol"})).await;

    assert_eq!(user_at(&browser, &sp).await, "alice@example.org");
    sp.post("/api/reset", json!({})).await;
    idp.post("/api/reset", json!({"keep": ["partners", "users"]})).await;
    assert_eq!(user_at(&browser, &sp).await, Value::Null);
    assert!(browser.submit(&page, ALICE).await.contains("this login is over"));
    assert!(browser.open(&link).await.contains("name=\"password\""));

    idp.put("/api/next-login", json!({"user": "carol"})).await;
    idp.put("/api/next-defect", json!({"id": "sp/signature/missing"})).await;
    idp.put("/api/clock", json!({"offset_seconds": 500})).await;
    assert_eq!(idp.call(Method::POST, "/api/reset", json!({"keep": ["keys"]})).await.0, 400);
    assert_eq!(super::client().post(format!("{}/api/reset", idp.url)).send().await.unwrap().status(), 204);
    assert_eq!(state(&idp).await, before);
    drop(idp);
    assert_eq!(state(&Serve::start(&folder, &["idp", "idp.toml"])).await, before);
}

#[tokio::test]
async fn the_next_login_is_that_users_once_and_the_log_has_what_the_app_asked_for() {
    let folder = Folder::with(&[]);
    let (idp, sp) = pair(&folder).await;
    let (status, typo) = idp.call(Method::PUT, "/api/next-login", json!({"user": "alise"})).await;
    assert!(status == 400 && typo["error"].as_str().unwrap().contains("Did you mean `alice`?"));
    let (mut browser, link) = (Browser::default(), format!("{}/login?force_authn=true", sp.url));
    for user in ["alice", "bob"] {
        idp.put("/api/next-login", json!({"user": user})).await;
        browser.open(&link).await;
        assert_eq!(user_at(&browser, &sp).await, format!("{user}@example.org"));
    }
    assert!(browser.open(&link).await.contains("name=\"password\""));

    let request = the_last(&idp, "").await;
    let expected = json!({
        "direction": "received", "kind": "AuthnRequest", "binding": "Redirect", "issuer": format!("{}/metadata", sp.url),
        "signed": true, "protection": "trusted", "acs_url": format!("{}/acs", sp.url), "force_authn": true,
        "is_passive": false, "name_id_format": null, "user": null, "refusal": null,
    });
    let described = idp.get("/api/openapi.json").await["components"]["schemas"]["Message"]["properties"].take();
    for (field, value) in expected.as_object().unwrap() {
        assert_eq!(request.get(field), Some(value), "{field}");
    }
    assert!(described.as_object().unwrap().keys().all(|field| request.get(field).is_some()), "{request}");
}
