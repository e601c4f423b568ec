//! `serve`: the server around the mocks, its API and its state.

mod behaviour;
#[cfg(unix)]
mod chromium;
mod control;
mod partners;

use std::io::{BufRead, BufReader};
use std::process::{Child, Stdio};

use reqwest::Method;
use serde_json::{Value, json};

use super::Folder;
use crate::mock_sp::ALICE;
use crate::mock_sp::browser::Browser;

/// A running `samlspec serve`, which is killed when this is dropped.
pub(super) struct Serve {
    child: Child,
    /// With no slash at its end.
    pub(super) url: String,
    pub(super) welcome: String,
}

impl Serve {
    /// Starts one on a free port, unless `arguments` say where.
    pub(super) fn start(folder: &Folder, arguments: &[&str]) -> Self {
        let listen: &[&str] = if arguments.contains(&"--listen") { &[] } else { &["--listen", "127.0.0.1:0"] };
        let mut child = folder
            .command(&[&["serve", "--quiet"], arguments, listen].concat())
            .stdout(Stdio::piped())
            .spawn()
            .unwrap();
        let mut lines = BufReader::new(child.stdout.as_mut().unwrap()).lines().map(Result::unwrap);
        let welcome =
            lines.by_ref().take_while(|line| !line.starts_with("Keys and partners")).collect::<Vec<_>>().join("\n");
        let link = welcome.lines().next().expect("the server starts").rsplit(' ').next().unwrap();
        Self { url: link.split('?').next().unwrap().trim_end_matches('/').to_owned(), child, welcome }
    }

    pub(super) async fn call(&self, method: Method, route: &str, body: Value) -> (u16, Value) {
        let response =
            client().request(method, format!("{}{route}", self.url)).body(body.to_string()).send().await.unwrap();
        (response.status().as_u16(), serde_json::from_str(&response.text().await.unwrap()).unwrap_or_default())
    }

    pub(super) async fn get(&self, route: &str) -> Value {
        let (status, body) = self.call(Method::GET, route, Value::Null).await;
        assert_eq!(status, 200, "{body}");
        body
    }

    pub(super) async fn put(&self, route: &str, body: Value) -> Value {
        let (status, body) = self.call(Method::PUT, route, body).await;
        assert_eq!(status, 200, "{body}");
        body
    }

    pub(super) async fn delete(&self, route: &str) {
        assert_eq!(self.call(Method::DELETE, route, Value::Null).await, (204, Value::Null));
    }

    pub(super) async fn post(&self, route: &str, body: Value) -> Value {
        let (status, body) = self.call(Method::POST, route, body).await;
        assert!(status < 300, "{status}: {body}");
        body
    }
}

impl Drop for Serve {
    fn drop(&mut self) {
        self.child.kill().unwrap();
        self.child.wait().unwrap();
    }
}

pub(super) fn client() -> reqwest::Client {
    static CLIENT: std::sync::LazyLock<reqwest::Client> = std::sync::LazyLock::new(|| {
        reqwest::Client::builder()
            .no_proxy()
            .redirect(reqwest::redirect::Policy::none())
            .pool_max_idle_per_host(0)
            .build()
            .unwrap()
    });
    CLIENT.clone()
}

pub(super) fn free_address() -> String {
    super::test_ports::free_address().to_string()
}

/// An IdP and an SP that have each other's metadata.
async fn pair(folder: &Folder) -> (Serve, Serve) {
    let idp = Serve::start(folder, &["idp"]);
    let sp = Serve::start(folder, &["sp", "--partner", &format!("{}/metadata", idp.url)]);
    idp.post("/api/partners", json!({"metadata": format!("{}/metadata", sp.url)})).await;
    (idp, sp)
}

/// The newest entry in the log of the mock at this path.
async fn the_last(mock: &Serve, tenant: &str) -> Value {
    mock.get(&format!("{tenant}/api/messages")).await.as_array_mut().unwrap().pop().unwrap()
}

async fn user_at(browser: &Browser, sp: &Serve) -> Value {
    browser.json(&format!("{}/whoami", sp.url)).await["user"].take()
}

/// Logs alice in at the SP with a response of this defect, and says whether a session came of it.
async fn logs_in(idp: &Serve, sp: &Serve, defect: Option<&str>) -> Result<bool, Value> {
    let cookies = |response: &reqwest::Response| {
        let lines = response.headers().get_all("set-cookie").iter();
        lines.map(|line| line.to_str().unwrap().split(';').next().unwrap()).collect::<Vec<_>>().join("; ")
    };
    let start = client().get(format!("{}/login", sp.url)).send().await.unwrap();
    let wanted = json!({"user": "alice", "request": start.headers()["location"].to_str().unwrap(), "defect": defect});
    let (status, form) = idp.call(Method::POST, "/api/responses", wanted).await;
    if status != 200 {
        return Err(form);
    }
    let mut body = url::form_urlencoded::Serializer::new(String::new());
    body.append_pair("SAMLResponse", form["saml_response"].as_str().unwrap());
    body.extend_pairs(form["relay_state"].as_str().map(|value| ("RelayState", value)));
    let post = client().post(form["acs_url"].as_str().unwrap()).header("cookie", cookies(&start)).body(body.finish());
    let session = cookies(&post.send().await.unwrap());
    let page = client().get(format!("{}/whoami", sp.url)).header("cookie", session).send().await.unwrap();
    Ok(page.text().await.unwrap().contains("Signed in as"))
}

#[test]
fn our_own_suite_finds_nothing_to_fail_in_either_mock() {
    for (role, tables) in [
        ("idp", "[login]\nusername = 'alice'\npassword = 'wonderland'\nurl = 'URL/start'"),
        ("sp", "[login]\nurl = 'URL/login'\n[session]\nurl = 'URL/whoami'\nuser = 'Signed in as <b>([^<]*)</b>'"),
    ] {
        let (ours, theirs) = (free_address(), free_address());
        let target = format!(
            "role = '{role}'\nmetadata = 'URL/metadata'\nmock.listen = '{ours}'\nlogout.url = 'URL/logout'\n{tables}"
        );
        let folder = Folder::with(&[("t.toml", &target.replace("URL", &format!("http://{theirs}")))]);
        let files = folder.run(&["metadata", "t.toml", "--split", "ours"]).out;
        let partners: Vec<_> = files.lines().flat_map(|file| ["--partner", file]).collect();
        let _mock = Serve::start(&folder, &[&[role, "--listen", &theirs], &partners[..]].concat());
        let run = folder.run(&["run", "t.toml", "--report", "out"]);
        assert_eq!(run.code, 0, "{}{}", run.out, run.err);
        assert!(folder.report()["summary"]["pass"].as_u64().unwrap() > 250);
    }
}

#[tokio::test]
async fn each_defect_on_offer_has_the_effect_that_its_case_expects() {
    let folder = Folder::with(&[]);
    let (idp, sp) = pair(&folder).await;
    let defects = idp.get("/api/defects").await;
    let (mut wrong, mut declined) = (Vec::new(), Vec::new());
    for defect in defects.as_array().unwrap() {
        let (id, expected) = (defect["id"].as_str().unwrap(), defect["expected"].as_str().unwrap());
        match (logs_in(&idp, &sp, Some(id)).await, expected) {
            (Ok(true), "nobody is logged in") | (Ok(false), "the user is logged in") => wrong.push(id.to_owned()),
            (Err(_), _) => declined.push(id),
            _ => {}
        }
    }
    assert_eq!(wrong, [""; 0]);
    // This SP takes encrypted assertions with one key, and the API gives only forms.
    assert_eq!(
        declined,
        [
            "sp/advisories/response-that-inflates-to-11-mib",
            "sp/advisories/nested-entities",
            "sp/content/no-issuer-on-the-response",
            "sp/encoding/character-reference",
            "sp/encryption/second-key-in-its-metadata",
            "sp/response/by-redirect"
        ]
    );
    assert!(defects.as_array().unwrap().len() > 200);
}

#[tokio::test]
async fn the_next_defect_is_used_once_and_shows_in_both_logs() {
    let folder = Folder::with(&[]);
    let (idp, sp) = pair(&folder).await;
    let (status, typo) = idp.call(Method::PUT, "/api/next-defect", json!({"id": "sp/conditions/expird"})).await;
    assert!(status == 400 && typo["error"].as_str().unwrap().contains("Did you mean `sp/conditions/expired`?"));
    idp.call(Method::PUT, "/api/next-defect", json!({"id": "sp/conditions/expired"})).await;
    assert_eq!([logs_in(&idp, &sp, None).await, logs_in(&idp, &sp, None).await], [Ok(false), Ok(true)]);

    let log = sp.get("/api/messages").await;
    let kinds: Vec<_> = log
        .as_array()
        .unwrap()
        .iter()
        .map(|entry| format!("{} {}", entry["direction"], entry["kind"]).replace('"', ""))
        .collect();
    assert_eq!(kinds, ["sent AuthnRequest", "received Response", "sent AuthnRequest", "received Response"]);
    assert!(
        log[1]["refusal"].as_str().unwrap().contains("expired")
            && log[1]["findings"].to_string().contains("core-2.5.1.2-b")
    );
    assert_eq!((&log[3]["refusal"], &log[3]["name_id"]), (&Value::Null, &json!("alice@example.org")));
    assert_eq!(sp.get(&format!("/api/messages?after={}", log[2]["number"])).await.as_array().unwrap().len(), 1);
}

#[test]
fn a_signal_right_after_the_welcome_stops_it_in_order() {
    let folder = Folder::with(&[]);
    for signal in ["TERM", "INT"] {
        let mut server = Serve::start(&folder, &["idp"]);
        super::send_signal(signal, &server.child);
        assert_eq!(server.child.wait().unwrap().code(), Some(0));
    }
}

#[tokio::test]
async fn keys_partners_and_users_survive_a_kill() {
    let folder = Folder::with(&[]);
    let idp = Serve::start(&folder, &["idp"]);
    idp.post("/api/partners", json!({"entity_id": "urn:app", "acs": "https://app.test/acs", "name": "App"})).await;
    idp.post("/api/users", json!({"name": "carol", "attributes": {"groups": ["a", "b"]}})).await;
    let state = async |idp: &Serve| {
        [
            idp.get("/api/info").await["certificate"].take(),
            idp.get("/api/partners").await[0]["settings"].take(),
            idp.get("/api/users").await,
        ]
    };
    let before = state(&idp).await;
    drop(idp);
    assert_eq!(state(&Serve::start(&folder, &["idp"])).await, before);
    assert_eq!((&before[1]["name"], &before[2][2]["attributes"]["groups"]), (&json!("App"), &json!(["a", "b"])));
}

#[test]
fn a_state_file_that_cannot_be_read_is_named_and_left_alone() {
    for (content, cause) in
        [(r#"{"format": 2, "entries": {}}"#, "a later samlspec"), (r#"{"format": 1, "entr"#, "line 1")]
    {
        let folder = Folder::with(&[("state/sps.json", content)]);
        let run = folder.run(&["serve", "idp", "--state", "state", "--listen", "127.0.0.1:0"]);
        assert!(run.code == 2 && run.err.contains("sps.json") && run.err.contains(cause), "{}", run.err);
        assert_eq!(folder.read("state/sps.json"), content);
    }
}

#[tokio::test]
async fn another_sites_page_cannot_drive_it() {
    let folder = Folder::with(&[]);
    let idp = Serve::start(&folder, &["idp"]);
    let status = async |route: &str, name: &str, value: &str| {
        client()
            .post(format!("{}{route}", idp.url))
            .header(name, value)
            .body(r#"{"name": "mallory"}"#)
            .send()
            .await
            .unwrap()
            .status()
    };
    for (name, value) in [
        ("origin", "https://attacker.example"),
        ("origin", "null"),
        ("host", "attacker.example"),
        ("sec-fetch-site", "same-site"),
    ] {
        assert_eq!(status("/api/users", name, value).await, 403, "{name}");
    }
    assert_eq!(status("/api/users", "origin", &idp.url).await, 201);
    let (code, file) = idp.call(Method::POST, "/api/partners", json!({"metadata": "Cargo.toml"})).await;
    assert!(code == 400 && file["error"].as_str().unwrap().contains("has to be an http or https URL"));
    assert_eq!(
        idp.call(Method::POST, "/api/partners", json!({"entity_id": "a", "acs": "javascript:alert(1)"})).await.0,
        400
    );
}

#[tokio::test]
async fn behind_a_proxy_it_names_the_public_url_and_wants_its_token() {
    let (folder, address) = (Folder::with(&[]), free_address());
    let idp = Serve::start(&folder, &["idp", "--listen", &address, "--base-url", "https://sso.test/mock"]);
    assert!(idp.welcome.contains("https://sso.test/mock/metadata") && idp.welcome.contains("BEGIN CERTIFICATE"));
    let token = idp.welcome.split("?token=").nth(1).unwrap().lines().next().unwrap();
    let status = async |route: &str, token: &str| {
        client().get(format!("http://{address}{route}")).bearer_auth(token).send().await.unwrap().status()
    };
    for route in ["/", "/partners", "/users", "/log", "/log/entries", "/api/info", "/mock/api/messages"] {
        assert_eq!([status(route, "wrong").await, status(route, token).await], [401, 200], "{route}");
    }
    for route in ["/health", "/metadata", "/mock/metadata"] {
        assert_eq!(status(route, "wrong").await, 200, "{route}");
    }
}

#[tokio::test]
async fn tenants_have_their_own_keys_users_and_partners() {
    let config = "[tenants.acme]\nusers = [{ name = 'wile' }]\npartners = [{ entity_id = 'urn:app', acs = 'https://app.test/acs' }]";
    let folder = Folder::with(&[("idp.toml", config)]);
    let idp = Serve::start(&folder, &["idp", "idp.toml"]);
    let (main, acme) = (idp.get("/api/info").await, idp.get("/acme/api/info").await);
    assert!(main["certificate"] != acme["certificate"] && acme["entity_id"] == format!("{}/acme/metadata", idp.url));
    let status = async |route, user| idp.call(Method::POST, route, json!({"user": user})).await.0;
    assert_eq!(
        [
            status("/acme/api/responses", "wile").await,
            status("/acme/api/responses", "alice").await,
            status("/api/responses", "alice").await
        ],
        [200, 400, 400]
    );
}

#[tokio::test]
async fn it_serves_https_and_signs_with_a_key_of_the_users_own() {
    let folder = Folder::with(&[]);
    let openssl = |line: &str| {
        assert!(
            std::process::Command::new("openssl")
                .args(line.split(' '))
                .current_dir(folder.path())
                .output()
                .unwrap()
                .status
                .success()
        )
    };
    openssl("req -x509 -newkey rsa:2048 -passout pass:secret -subj /CN=own -keyout own.key -out own.crt");
    openssl("pkcs12 -export -in own.crt -inkey own.key -passin pass:secret -passout pass:secret -out own.p12");
    for key in ["file = 'own.p12'", "file = 'own.key', certificate = 'own.crt'"] {
        let config = |password| {
            std::fs::write(folder.path().join("idp.toml"), format!("idp.key = {{ {key}, password = '{password}' }}"))
                .unwrap()
        };
        config("wrong");
        assert!(folder.run(&["serve", "idp", "idp.toml", "--listen", "127.0.0.1:0"]).err.contains("password"));
        config("secret");
        let idp = Serve::start(&folder, &["idp", "idp.toml", "--tls"]);
        assert!(idp.welcome.contains(folder.read("own.crt").trim()));
        let root =
            reqwest::Certificate::from_pem(folder.read(".samlspec/serve-idp/tls-127.0.0.1.crt").as_bytes()).unwrap();
        let trusting = reqwest::Client::builder().no_proxy().tls_certs_merge([root]).build().unwrap();
        assert!(
            idp.url.starts_with("https:")
                && trusting.get(format!("{}/health", idp.url)).send().await.unwrap().status() == 200
        );
    }
}

#[tokio::test]
async fn text_stays_text_on_every_page() {
    let folder = Folder::with(&[]);
    let idp = Serve::start(&folder, &["idp"]);
    let markup = "\"'><probe>";
    idp.post("/api/partners", json!({"entity_id": markup, "acs": "https://app.test/acs", "name": markup})).await;
    idp.post("/api/users", json!({"name": markup, "attributes": {markup: markup}})).await;
    let request = r#"<AuthnRequest xmlns="urn:oasis:names:tc:SAML:2.0:protocol" Destination="&lt;probe>"><probe/></AuthnRequest>"#;
    let encoded = openssl::base64::encode_block(request.as_bytes()).replace('+', "%2B");
    client()
        .post(format!("{}/sso", idp.url))
        .body(format!("SAMLRequest={encoded}&RelayState=<probe>"))
        .send()
        .await
        .unwrap();
    for route in ["/partners?entity_id=%22><probe>", "/users", "/log", "/start"] {
        let page = client().get(format!("{}{route}", idp.url)).send().await.unwrap().text().await.unwrap();
        assert!(page.contains("probe") && !page.contains("<probe"), "{route}: {page}");
    }
}

#[tokio::test]
async fn the_api_is_as_its_description_says() {
    let folder = Folder::with(&[]);
    let idp = Serve::start(&folder, &["idp"]);
    let description = idp.get("/api/openapi.json").await;
    let sources = ["api", "idp_api", "control"]
        .map(|name| std::fs::read_to_string(super::project(&format!("src/serve/{name}.rs"))).unwrap())
        .concat();
    for route in sources
        .split(".route(\"")
        .skip(1)
        .map(|rest| rest.split('"').next().unwrap())
        .filter(|route| !route.ends_with(".json"))
    {
        for method in [Method::GET, Method::POST, Method::PUT, Method::PATCH, Method::DELETE] {
            let operation = &description["paths"][route][method.as_str().to_lowercase()];
            let (status, body) = idp.call(method.clone(), route, json!({})).await;
            assert_eq!(status != 405, operation.is_object(), "{method} {route}");
            let schema = &operation["responses"][status.to_string()]["content"]["application/json"]["schema"];
            let schema = schema["$ref"].as_str().map_or(schema, |path| description.pointer(&path[1..]).unwrap());
            assert!(
                body.as_object()
                    .into_iter()
                    .flatten()
                    .all(|(key, _)| status >= 400 || schema["properties"][key].is_object()),
                "{route}: {body}"
            );
        }
    }
}

#[test]
fn a_mistake_in_a_configuration_is_shown_at_its_line() {
    let complaint = |config| Folder::with(&[("c.toml", config)]).run(&["serve", "idp", "c.toml"]).err;
    let configs =
        ["[server]\nlisten = '7000'", "[sp]", "[tenants.api]", "[[idp.users]]\npassword = 'x'", "[server]\nport = 1"];
    super::snapshot("configuration-mistakes", &configs.map(complaint).concat());
}

#[test]
fn the_defects_that_are_on_are_announced_at_the_start() {
    let folder = Folder::with(&[("sp.toml", "sp.defects = ['ignores-audience']")]);
    let welcome = Serve::start(&folder, &["sp", "sp.toml"]).welcome.clone();
    assert!(welcome.contains("Defect switched on") && welcome.contains("ignores-audience"), "{welcome}");
    assert!(!Serve::start(&folder, &["sp"]).welcome.contains("Defect switched on"));
}
