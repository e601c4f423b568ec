//! What the mocks do when people change them, click twice, or give them a partner that hangs.

use std::collections::BTreeMap;

use futures::FutureExt;
use reqwest::Method;
use serde_json::{Value, json};
use tokio::io::AsyncWriteExt;

use super::{ALICE, Serve, client, logs_in, pair, the_last, user_at};
use crate::Folder;
use crate::mock_sp::browser::{Browser, form};

async fn sign_in(link: &str) -> Browser {
    let mut browser = Browser::default();
    let page = browser.open(link).await;
    browser.submit(&page, ALICE).await;
    browser
}

/// Signs in with this defect chosen on the login page, and gives the page on which that ends.
async fn submit_with(browser: &mut Browser, page: &str, defect: &str) -> String {
    browser.submit(&page.replace("<select ", "<input "), &[ALICE, &[("defect", defect)]].concat()).await
}

fn asks_for_password(page: &str) -> bool {
    page.contains("name=\"password\"")
}

#[tokio::test]
async fn only_the_partner_whose_metadata_hangs_waits_for_it() {
    let (folder, slow) = (Folder::with(&[]), tokio::net::TcpListener::bind("127.0.0.1:0").await.unwrap());
    let url = format!("http://{}/metadata", slow.local_addr().unwrap());
    std::fs::write(
        folder.path().join("idp.toml"),
        format!("[[idp.partners]]\nmetadata = '{url}'\nentity_id = 'urn:slow'"),
    )
    .unwrap();
    let idp = Serve::start(&folder, &["idp", "idp.toml"]);
    let sp = Serve::start(&folder, &["sp", "--partner", &url, "--partner", &format!("{}/metadata", idp.url)]);
    idp.post("/api/partners", json!({"metadata": format!("{}/metadata", sp.url)})).await;
    let mut fetches = [slow.accept().await.unwrap().0, slow.accept().await.unwrap().0];
    let mut waiting = tokio::spawn(client().get(format!("{}/start?sp=urn:slow", idp.url)).send());

    assert_eq!(user_at(&sign_in(&format!("{}/login", sp.url)).await, &sp).await, "alice@example.org");
    for mock in [&idp, &sp] {
        assert_eq!(mock.get("/api/info").await["problems"], json!([format!("{url} has not answered yet")]));
        assert!(Browser::default().open(&format!("{}/partners", mock.url)).await.contains("has not answered yet"));
    }
    assert!((&mut waiting).now_or_never().is_none());
    let own = format!("{}/metadata", sp.url);
    let metadata = Browser::default().open(&own).await.replace(&own, "urn:slow");
    for fetch in &mut fetches {
        let answer = format!("HTTP/1.1 200 OK\r\nContent-Length: {}\r\n\r\n{metadata}", metadata.len());
        fetch.write_all(answer.as_bytes()).await.unwrap();
    }
    assert!(asks_for_password(&waiting.await.unwrap().unwrap().text().await.unwrap()));
    assert_eq!(idp.get("/api/partners").await[0]["entity_id"], "urn:slow");
}

#[tokio::test]
async fn a_change_to_a_user_reaches_their_session_and_their_artifacts() {
    let folder = Folder::with(&[("sp.toml", "sp.request.response_binding = 'artifact'")]);
    let idp = Serve::start(&folder, &["idp"]);
    let sp = Serve::start(&folder, &["sp", "sp.toml", "--partner", &format!("{}/metadata", idp.url)]);
    idp.post("/api/partners", json!({"metadata": format!("{}/metadata", sp.url)})).await;
    let link = format!("{}/login", sp.url);
    let mut browser = sign_in(&link).await;
    let steps = |log: Value| {
        let step = |entry: &Value| format!("{} {}", entry["direction"], entry["kind"]).replace('"', "");
        log.as_array().unwrap().iter().map(step).collect::<Vec<_>>()
    };
    let calls = ["sent AuthnRequest", "received Artifact", "sent ArtifactResolve", "received ArtifactResponse"];
    assert_eq!(steps(sp.get("/api/messages").await), calls);
    let resolved = the_last(&idp, "").await;
    assert!(resolved["user"] == "alice" && resolved["plaintext"].as_str().unwrap().contains(">alice@example.org<"));

    let artifact = async |browser: &mut Browser| {
        let request = browser.fetch(&link.parse().unwrap(), None).await.0.unwrap();
        browser.fetch(&request, None).await.0.unwrap()
    };
    let stale = artifact(&mut browser).await;
    assert_eq!(idp.call(Method::PATCH, "/api/users?name=alice", json!({"email": "new@example.org"})).await.0, 204);
    assert_eq!(idp.get("/api/users").await[0]["name"], "alice");
    assert!(browser.open(stale.as_str()).await.contains("no message for the artifact"));
    browser.open(&link).await;
    assert_eq!(user_at(&browser, &sp).await, "new@example.org");

    let stale = artifact(&mut browser).await;
    idp.delete("/api/users?name=alice").await;
    assert!(browser.open(stale.as_str()).await.contains("no message for the artifact"));
    idp.post("/api/users", json!({"name": "alice"})).await;
    assert!(asks_for_password(&browser.open(&link).await));
}

#[tokio::test]
async fn a_change_to_a_partner_reaches_its_logins_its_logouts_and_its_sessions() {
    let folder = Folder::with(&[]);
    let (idp, sp) = pair(&folder).await;
    let (link, entity_id) = (format!("{}/login", sp.url), format!("{}/metadata", sp.url));
    let mut browser = Browser::default();
    let page = browser.open(&link).await;
    idp.delete(&format!("/api/partners?entity_id={entity_id}")).await;
    assert!(browser.submit(&page, ALICE).await.contains("is no longer registered"));
    idp.post("/api/partners", json!({"entity_id": entity_id, "acs": "https://moved.test/acs"})).await;
    assert!(browser.submit(&page, ALICE).await.contains("is no longer an ACS"));
    idp.post("/api/partners", json!({"metadata": entity_id, "name_id_attribute": "givenName"})).await;
    browser.submit(&page, ALICE).await;
    assert_eq!(user_at(&browser, &sp).await, "Alice");

    idp.delete(&format!("/api/partners?entity_id={entity_id}")).await;
    assert!(browser.open(&format!("{}/logout", idp.url)).await.contains("perhaps not everywhere"));
    assert_eq!(user_at(&browser, &sp).await, "Alice");
    sp.delete(&format!("/api/partners?entity_id={}/metadata", idp.url)).await;
    sp.post("/api/partners", json!({"metadata": format!("{}/metadata", idp.url)})).await;
    assert_eq!(user_at(&browser, &sp).await, Value::Null);
}

#[tokio::test]
async fn a_change_to_what_is_configured_lasts_until_its_entry_is_edited() {
    let config = "[idp]\nauto_login = 'gone'\nusers = [{ name = 'gone' }, { name = 'changed' }]\npartners = [\n\
        { entity_id = 'urn:gone', acs = 'https://old.test/' }, { entity_id = 'urn:changed', acs = 'https://old.test/' }]";
    let folder = Folder::with(&[("idp.toml", config)]);
    let start = || Serve::start(&folder, &["idp", "idp.toml"]);
    let idp = start();
    idp.delete("/api/users?name=gone").await;
    idp.delete("/api/partners?entity_id=urn:gone").await;
    idp.post("/api/users", json!({"name": "changed", "email": "new@example.org"})).await;
    idp.post("/api/partners", json!({"entity_id": "urn:changed", "acs": "https://new.test/"})).await;
    drop(idp);
    let listed = async |idp: &Serve, route, field| {
        idp.get(route)
            .await
            .as_array()
            .unwrap()
            .iter()
            .map(|own| own.pointer(field).unwrap().clone())
            .collect::<Vec<_>>()
    };
    let idp = start();
    assert_eq!(listed(&idp, "/api/users", "/email").await, ["new@example.org"]);
    assert_eq!(listed(&idp, "/api/partners", "/settings/acs").await, ["https://new.test/"]);
    for (page, sentence) in [("users", "gone was removed here"), ("partners", "urn:changed was changed here")] {
        assert!(Browser::default().open(&format!("{}/{page}", idp.url)).await.contains(sentence));
        assert!(idp.welcome.contains(sentence));
    }
    drop(idp);
    let edited = config.replace("old.test", "edited.test").replace("name = 'gone'", "name = 'gone', password = 'x'");
    std::fs::write(folder.path().join("idp.toml"), edited).unwrap();
    let idp = start();
    assert_eq!(listed(&idp, "/api/users", "/name").await, ["gone", "changed"]);
    assert_eq!(listed(&idp, "/api/partners", "/settings/acs").await, ["https://edited.test/"; 2]);
}

#[tokio::test]
async fn names_are_trimmed_and_no_name_id_is_empty_but_stored_users_open_whole() {
    let stored = json!({"format": 1, "entries": [{"name": " old "}, {"name": "old"}, {"name": "blank", "email": ""}]});
    let folder = Folder::with(&[(".samlspec/serve-idp/users.json", &stored.to_string())]);
    let (idp, sp) = pair(&folder).await;
    idp.post("/api/users", json!({"name": " carol\t", "attributes": {" mail ": "c@example.org"}})).await;
    let users = idp.get("/api/users").await;
    let names: Vec<_> = users.as_array().unwrap().iter().map(|user| user["name"].as_str().unwrap()).collect();
    assert_eq!((&names[2..], &users[5]["email"]), (&[" old ", "old", "blank", "carol"][..], &json!("c@example.org")));
    let mut browser = Browser::default();
    let page = browser.open(&format!("{}/login", sp.url)).await;
    let refused = browser.submit(&page, &[("username", "blank"), ("password", "blank")]).await;
    assert!(refused.contains("InvalidNameIDPolicy"), "{refused}");
    for empty in [json!({"name": "e", "email": " "}), json!({"name": "e", "attributes": {"mail": ""}})] {
        let (status, body) = idp.call(Method::POST, "/api/users", empty).await;
        assert!(status == 400 && body["error"].as_str().unwrap().contains("NameID would be empty"));
    }
    let page = browser.open(&format!("{}/login?force_authn=true", sp.url)).await;
    browser.submit(&page, &[("username", "carol "), ("password", "carol")]).await;
    assert_eq!(user_at(&browser, &sp).await, "c@example.org");
}

#[tokio::test]
async fn the_log_has_the_defect_the_user_the_plaintext_and_unreadable_input_but_no_password() {
    let folder = Folder::with(&[]);
    let (idp, sp) = pair(&folder).await;
    for (defect, is_sound) in [(None, true), (Some("sp/conditions/expired"), false)] {
        assert_eq!(logs_in(&idp, &sp, defect).await, Ok(is_sound));
        let (sent, received) = (the_last(&idp, "").await, the_last(&sp, "").await);
        assert_eq!(
            [&sent["user"], &sent["defect"], &sent["protection"]],
            [&json!("alice"), &json!(defect), &json!("trusted")]
        );
        assert!(!sent["xml"].as_str().unwrap().contains("alice") && sent["name_id"] == "alice@example.org");
        assert_eq!(sent["plaintext"], received["plaintext"]);
        assert_eq!(sent["findings"][0]["requirement"], received["findings"][0]["requirement"]);
        assert_eq!(sent["findings"] == json!([]), is_sound);
    }
    assert_eq!(logs_in(&idp, &sp, Some("sp/xml/cut-off")).await, Ok(false));
    let sent = the_last(&idp, "").await;
    assert!(sent["kind"] == "Unreadable" && sent["plaintext"].as_str().unwrap().contains(">alice@example.org<"));
    for (url, body, raw) in [
        (format!("{}/sso", idp.url), "request=oops", "request=oops"),
        (format!("{}/sso", idp.url), "SAMLRequest=PGE%2BPC9iPg==", "<a></b>"),
        (format!("{}/artifact", idp.url), "<Envelope", "<Envelope"),
        (format!("{}/acs", sp.url), "SAMLResponse=!", "SAMLResponse=!"),
    ] {
        client().post(&url).body(body).send().await.unwrap();
        let entry = the_last(if url.ends_with("/acs") { &sp } else { &idp }, "").await;
        assert!(entry["kind"] == "Unreadable" && entry["raw"] == raw && entry["refusal"].is_string(), "{entry}");
    }
    client().post(format!("{}/login", idp.url)).body("password=SAMLRequest-secret").send().await.unwrap();
    assert!(!idp.get("/api/messages").await.to_string().contains("secret"));
}

#[tokio::test]
async fn after_a_defect_a_sign_out_at_either_side_ends_both_sessions() {
    let folder = Folder::with(&[]);
    let (idp, sp) = pair(&folder).await;
    let link = format!("{}/login", sp.url);
    for (format, defect, user, side) in [
        ("emailAddress", "sp/conditions/expired", None, &sp),
        ("emailAddress", "sp/conditions/expired", Some("bob"), &sp),
        ("transient", "sp/signature/missing", None, &sp),
        ("transient", "sp/signature/missing", None, &idp),
        ("transient", "sp/signature/second-key", None, &sp),
        ("persistent", "sp/signature/second-key", None, &idp),
    ] {
        idp.post("/api/partners", json!({"metadata": format!("{}/metadata", sp.url), "name_id_format": format})).await;
        let mut browser = sign_in(&link).await;
        idp.put("/api/next-defect", json!({"id": defect})).await;
        idp.put("/api/next-login", json!({"user": user})).await;
        browser.open(&link).await;
        let page = browser.open(&format!("{}/logout", side.url)).await;
        assert!(page.contains("You are signed out."), "{format} {defect}: {page}");
        assert!(user_at(&browser, &sp).await.is_null() && asks_for_password(&browser.open(&link).await));
    }
}

#[tokio::test]
async fn the_login_page_shows_the_next_defect_and_sends_what_it_shows() {
    let folder = Folder::with(&[]);
    let (idp, sp) = pair(&folder).await;
    let expired = "sp/conditions/expired";
    for (chosen, sent) in [(expired, json!(expired)), ("", Value::Null)] {
        let mut browser = Browser::default();
        let (back, _) = browser.fetch(&idp.url.parse().unwrap(), Some(format!("choose={expired}"))).await;
        assert!(browser.open(back.unwrap().as_str()).await.contains(&format!("(<code>{expired}</code>)")));
        let page = browser.open(&format!("{}/login", sp.url)).await;
        assert!(page.lines().any(|line| line.contains(&format!("\"{expired}\"")) && line.contains("selected")));
        submit_with(&mut browser, &page, chosen).await;
        assert_eq!(
            (&the_last(&idp, "").await["defect"], idp.get("/api/next-defect").await),
            (&sent, json!({"id": null}))
        );
    }
}

#[tokio::test]
async fn the_defects_are_searched_with_no_script_and_valid_variants_stand_apart() {
    let folder = Folder::with(&[]);
    let idp = Serve::start(&folder, &["idp"]);
    let page = Browser::default().open(&format!("{}/?q=SIGNATURE+key", idp.url)).await;
    let (defects, valid) = page.split_once("<h3>Valid variants").unwrap();
    assert!(defects.contains("sp/signature/unknown-key") && valid.contains("sp/signature/second-key<"));
    assert!(!defects.contains("sp/signature/second-key<") && !page.contains("sp/conditions/expired"));
    for defect in idp.get("/api/defects").await.as_array().unwrap() {
        let expected = defect["expected"].as_str().unwrap();
        assert!(defect["valid"] == true || !expected.starts_with("the user is logged in"), "{defect}");
        assert!(defect["valid"] == false || !expected.contains("nobody"), "{defect}");
    }
}

#[tokio::test]
async fn a_partner_by_its_fields_has_a_logout_url_and_an_idp_needs_a_key() {
    let folder = Folder::with(&[]);
    let (idp, sp) = (Serve::start(&folder, &["idp"]), Serve::start(&folder, &["sp"]));
    let at = |mock: &Serve, route| format!("{}/{route}", mock.url);
    let mut fields = json!({"entity_id": at(&idp, "metadata"), "sso": at(&idp, "sso"), "slo": at(&idp, "slo")});
    let (status, body) = sp.call(Method::POST, "/api/partners", fields.clone()).await;
    assert!(status == 400 && body["error"].as_str().unwrap().contains("has no signing key"), "{body}");
    fields["certificate"] = idp.get("/api/info").await["certificate"].take();
    sp.post("/api/partners", fields).await;
    idp.post("/api/partners", json!({"entity_id": at(&sp, "metadata"), "acs": at(&sp, "acs"), "slo": at(&sp, "slo")}))
        .await;
    let mut browser = sign_in(&at(&sp, "login")).await;
    assert!(browser.open(&at(&sp, "logout")).await.contains("You are signed out."));
    assert!(asks_for_password(&browser.open(&at(&sp, "login")).await));
}

#[tokio::test]
async fn a_second_click_is_answered_alike_and_the_token_alone_gives_no_assertion() {
    let folder = Folder::with(&[]);
    let (idp, sp) = pair(&folder).await;
    let mut browser = Browser::default();
    for (defect, ends_on) in [(Some("sp/conditions/expired"), "Login refused"), (None, "Signed in as")] {
        let page = browser.open(&format!("{}/login?force_authn=true", sp.url)).await;
        idp.put("/api/next-defect", json!({"id": defect})).await;
        // The browser drops the answer to the first click, cookie and all.
        let (action, body) = form(&page, ALICE);
        assert!(
            Browser { cookies: browser.cookies.clone(), ..Browser::default() }
                .fetch(&action, Some(body))
                .await
                .1
                .contains("SAMLResponse")
        );
        assert!(browser.submit(&page, ALICE).await.contains(ends_on));

        let (mut other, token) = (Browser::default(), form(&page, &[]).1);
        assert!(asks_for_password(&other.submit(&page, &[("username", "alice")]).await));
        for _reload in 0..2 {
            assert!(asks_for_password(&other.open(&format!("{}/resume?{token}", idp.url)).await));
        }
    }
}

#[tokio::test]
async fn each_last_page_has_links_that_lead_somewhere() {
    let folder = Folder::with(&[]);
    let (idp, sp) = pair(&folder).await;
    for (mock, route, way_in) in [
        (&sp, "acs", "Sign in again"),
        (&sp, "logout", "Sign in again"),
        (&sp, "whoami", "Overview"),
        (&idp, "logout", "Start a login"),
        (&idp, "sso", "Start a login"),
        (&idp, "dropped-tenant/", "Overview"),
    ] {
        let page = Browser::default().open(&format!("{}/{route}", mock.url)).await;
        let links = page.split_once("aria-label=\"Go on\"").unwrap().1;
        assert!(links.contains(way_in), "{route}: {links}");
        for link in links.split("href=\"").skip(1).map(|rest| rest.split('"').next().unwrap()) {
            assert!(Browser::default().open(link).await.contains("<h1>"), "{link}");
        }
    }
    let stale_form = Some("send=sp/conditions/expired&sp=urn:removed".to_owned());
    assert!(Browser::default().fetch(&idp.url.parse().unwrap(), stale_form).await.1.contains("aria-label=\"Go on\""));
    for (route, expected) in [("/dropped-tenant/api/info", 404), ("/api/reset", 405)] {
        let (status, body) = idp.call(Method::GET, route, Value::Null).await;
        assert!(status == expected && body["error"].is_string(), "{route}: {status} {body}");
    }
}

#[tokio::test]
async fn the_page_after_a_logout_can_be_reloaded_and_that_ends_no_new_session() {
    let folder = Folder::with(&[]);
    let (idp, sp) = pair(&folder).await;
    let link = format!("{}/login", sp.url);
    for side in [&sp, &idp] {
        let (mut browser, mut last) = (sign_in(&link).await, format!("{}/logout", side.url).parse().unwrap());
        while let (Some(next), _) = browser.fetch(&last, None).await {
            last = next;
        }
        let page = browser.open(&link).await;
        browser.submit(&page, ALICE).await;
        assert!(last.query().unwrap().contains("SAMLResponse"));
        assert!(browser.open(last.as_str()).await.contains("You are signed out."));
        assert!(!user_at(&browser, &sp).await.is_null() && !asks_for_password(&browser.open(&link).await));
    }
}

#[tokio::test]
async fn a_browser_is_let_in_at_two_servers_of_one_host_and_on_the_page_that_it_asked_for() {
    let folder =
        Folder::with(&[("idp.toml", "server.token = 'idp'\n[tenants.acme]"), ("sp.toml", "server.token = 'sp'")]);
    let (idp, sp) = (Serve::start(&folder, &["idp", "idp.toml"]), Serve::start(&folder, &["sp", "sp.toml"]));
    let (pages, mut jar) = ([format!("{}/acme", idp.url), format!("{}/", sp.url)], BTreeMap::new());
    for (page, token) in pages.iter().zip(["idp", "sp"]) {
        let mut browser = Browser::default();
        let (onward, _) = browser.fetch(&format!("{page}?token={token}").parse().unwrap(), None).await;
        assert_eq!(onward.unwrap().as_str(), page);
        jar.extend(browser.cookies.into_iter().map(|((_port, name), value)| (name.clone(), format!("{name}={value}"))));
    }
    let cookies = jar.into_values().collect::<Vec<_>>().join("; ");
    for page in pages {
        assert_eq!(client().get(page).header("cookie", &cookies).send().await.unwrap().status(), 200);
    }
}

#[tokio::test]
async fn a_second_server_on_a_state_folder_refuses_to_start() {
    let folder = Folder::with(&[("idp.toml", "[tenants.acme]")]);
    let first = Serve::start(&folder, &["idp", "idp.toml", "--state", "state"]);
    for state in ["state", "./state/tenants/acme"] {
        let second = folder.run(&["serve", "idp", "--state", state, "--listen", "127.0.0.1:0"]);
        assert!(second.code == 2 && second.err.contains("another samlspec is serving from"), "{}", second.err);
    }
    first.post("/api/users", json!({"name": "carol"})).await;
    drop(first);
    assert_eq!(Serve::start(&folder, &["idp", "--state", "state"]).get("/api/users").await[2]["name"], "carol");
}

#[test]
fn a_token_that_the_user_set_is_in_no_line_and_no_link() {
    let folder = Folder::with(&[("idp.toml", "server.token = 'my-own-token'\n[tenants.acme]")]);
    let mut command = folder.command(&["serve", "idp", "idp.toml", "--listen", "127.0.0.1:0", "--stop-on-eof", "-vv"]);
    let output = command.output().unwrap();
    let text = String::from_utf8([output.stdout, output.stderr].concat()).unwrap();
    assert!(text.contains("the token that you set") && !text.contains("my-own") && !text.contains("token="), "{text}");
}
