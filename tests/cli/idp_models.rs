//! The mock IdP's options, and the models of ONECount and Higgins.

mod directory;
mod options;
mod visitor;

use std::process::Command;
use std::time::Duration;

use serde_json::{Value, json};
use visitor::{ACS, Visitor, request};

use super::inspect::samples::samples;
use super::serve::Serve;
use super::{Folder, project, unavailable};

/// A folder with a copy of a model, so that its keys and its state go there.
fn model(name: &str) -> Folder {
    let folder =
        Folder::with(&[("model.toml", &std::fs::read_to_string(project(&format!("scenarios/{name}.toml"))).unwrap())]);
    std::fs::create_dir(folder.path().join(name)).unwrap();
    for file in std::fs::read_dir(project(&format!("scenarios/{name}"))).unwrap().map(Result::unwrap) {
        std::fs::copy(file.path(), folder.path().join(name).join(file.file_name())).unwrap();
    }
    folder
}

/// Runs a model, holds its own cases to passing, and gives the ids of the cases that fail.
fn departures(name: &str, own_cases: usize) -> Vec<String> {
    let folder = model(name);
    let run = folder.run(&["run", "model.toml", "--paths", "plain", "--report", "out"]);
    assert!(run.code < 2, "{}{}", run.out, run.err);
    let report = folder.report();
    let id = |case: &Value| case["id"].as_str().unwrap().to_owned();
    let (own, others): (Vec<_>, Vec<_>) =
        report["cases"].as_array().unwrap().iter().partition(|case| id(case).starts_with(&format!("idp/{name}-")));
    assert_eq!(own.iter().filter(|case| case["outcome"] != "pass").collect::<Vec<_>>(), Vec::<&&Value>::new());
    assert_eq!(own.len(), own_cases);
    others.into_iter().filter(|case| case["outcome"] == "fail").map(id).collect()
}

#[test]
fn onecount_behaves_as_described_and_breaks_no_rule() {
    assert_eq!(departures("onecount", 15), [""; 0]);
}

#[test]
#[ignore = "takes minutes: `scripts/lab sweeps` runs it"]
fn higgins_behaves_as_described_and_fails_exactly_what_the_manual_lists() {
    let manual = std::fs::read_to_string(project("docs/mock-idp.md")).unwrap();
    let mut listed: Vec<_> = manual.split('`').filter(|code| code.starts_with("idp/")).collect();
    let mut failed = departures("higgins", 19);
    listed.sort_unstable();
    failed.sort_unstable();
    assert_eq!(failed, listed);
}

#[tokio::test]
async fn xmlsec1_verifies_the_higgins_models_response_by_its_key_value() {
    let folder = model("higgins");
    let idp = Serve::start(&folder, &["idp", "model.toml"]);
    let xml = Visitor::at(&idp).log_in(&request("urn:any", ""), "saba", "testpass").await.response();
    let verifies = |xml: &str| {
        std::fs::write(folder.path().join("response.xml"), xml).unwrap();
        Command::new("xmlsec1").args(["--verify", "response.xml"]).current_dir(folder.path()).output()
    };
    let Ok(checked) = verifies(&xml) else { return unavailable("xmlsec1 is not installed") };
    assert!(checked.status.success(), "{}", String::from_utf8_lossy(&checked.stderr));
    assert!(!verifies(&xml.replace(">saba<", ">root<")).unwrap().status.success());

    let certificate = idp.get("/api/info").await["certificate"].clone();
    drop(idp);
    assert_eq!(Serve::start(&folder, &["idp", "model.toml"]).get("/api/info").await["certificate"], certificate);
}

#[tokio::test]
async fn the_higgins_model_verifies_and_answers_the_published_request() {
    let Some(samples) = samples() else { return };
    let sample = std::fs::read_to_string(samples.join("higgins/authn-request.url")).unwrap();
    let folder = model("higgins");
    // The sample is signed for Higgins' own address.
    let config = folder.read("model.toml").replace("[idp.deviations]", "[idp.deviations]\nignore_destination = true");
    std::fs::write(folder.path().join("model.toml"), config).unwrap();
    let idp = Serve::start(&folder, &["idp", "model.toml"]);
    let mut visitor = Visitor::at(&idp);
    let page = visitor.get(&format!("/sso?{}", sample.trim().split_once('?').unwrap().1)).await;
    assert!(!page.body.contains("was not checked"));
    let page = visitor.sign_in(&page, "saba", "testpass").await;
    assert!(page.body.contains("action=\"http://localhost/org.eclipse.higgins.saml2idp.test/SAMLEndpoint\""));
    assert!(page.field("RelayState") == "Test relay state!!" && page.response().contains(">saba</saml:NameID>"));
}

#[tokio::test]
async fn higgins_test_sp_logs_in_at_its_idp_and_both_log_each_step() {
    let folder = model("higgins");
    let idp = Serve::start(&folder, &["idp", "model.toml"]);
    let config = folder.read("higgins/test-sp.toml").replace("http://127.0.0.1:18205", &idp.url);
    std::fs::write(folder.path().join("sp.toml"), config).unwrap();
    let sp = Serve::start(&folder, &["sp", "sp.toml"]);
    let (mut at_idp, mut at_sp) = (Visitor::at(&idp), Visitor::at(&sp));
    let page = at_idp.get(&at_sp.get("/login").await.header("location").replace(&idp.url, "")).await;
    let form = at_idp.sign_in(&page, "saba", "testpass").await;
    let page = at_sp
        .post("/acs", &[("SAMLResponse", &form.field("SAMLResponse")), ("RelayState", &form.field("RelayState"))])
        .await;
    assert!(at_sp.get("/whoami").await.body.contains("Signed in as <b>saba</b>"), "{}", page.body);
    for (side, steps) in
        [(&idp, ["received AuthnRequest", "sent Response"]), (&sp, ["sent AuthnRequest", "received Response"])]
    {
        let log = side.get("/api/messages").await;
        let step = |entry: &Value| format!("{} {}", entry["direction"], entry["kind"]).replace('"', "");
        assert_eq!(log.as_array().unwrap().iter().map(step).collect::<Vec<_>>(), steps);
        assert!(log[0]["xml"].as_str().unwrap().contains("SignatureValue"));
    }
}

#[tokio::test]
async fn onecounts_registry_is_whole_after_a_kill_among_writes() {
    let folder = model("onecount");
    let ours = folder.run(&["metadata", "model.toml", "--split", "ours"]);
    assert_eq!(ours.code, 0, "{}", ours.err);
    // The model's own two SPs are fetched from a test run, and there is none.
    let config = folder.read("model.toml").replace("http://127.0.0.1:17204/first/metadata", "ours/first.xml");
    let config = config.replace("http://127.0.0.1:17204/second/metadata", "ours/second.xml");
    std::fs::write(folder.path().join("model.toml"), config).unwrap();
    let first = folder.read("ours/first.xml");
    let metadata = |n: usize| {
        let dated = first.replace(" cacheDuration=", " validUntil=\"2099-01-01T00:00:00Z\"\n  cacheDuration=");
        format!("<!-- as SP {n} wrote it -->\n{}", dated.replace("/first/metadata", &format!("/sp-{n}")))
    };
    let (mut sent, mut confirmed) = (0, Vec::<(usize, Value)>::new());
    for round in 0..8 {
        let idp = Serve::start(&folder, &["idp", "model.toml"]);
        let listed = idp.get("/api/partners").await;
        for (n, partner) in &confirmed {
            let kept = listed.as_array().unwrap().iter().find(|own| own["entity_id"] == partner["entity_id"]);
            let but_link = |partner: &Value| {
                partner.as_object().unwrap().clone().into_iter().filter(|(key, _)| key != "login_url")
            };
            assert!(but_link(kept.unwrap()).eq(but_link(partner)), "SP {n}");
            let route = format!("/api/partners/metadata?entity_id={}", partner["entity_id"].as_str().unwrap());
            assert_eq!(Visitor::at(&idp).get(&route).await.body, metadata(*n));
        }
        let (url, client) = (format!("{}/api/partners", idp.url), visitor::client());
        let mut register = async || {
            sent += 1;
            let settings = json!({"xml": metadata(sent), "attributes": {"1": "Email"}, "brand": {"colour": "#123"}});
            let answer = client.post(&url).body(settings.to_string()).send().await.ok()?;
            assert_eq!(answer.status(), 201);
            confirmed.push((sent, serde_json::from_str(&answer.text().await.ok()?).unwrap()));
            Some(())
        };
        register().await.unwrap();
        let killer = std::thread::spawn(move || {
            std::thread::sleep(Duration::from_millis(20 + 13 * round));
            drop(idp);
        });
        while register().await.is_some() {}
        killer.join().unwrap();
    }
    let partner = &confirmed[0].1;
    let bindings = |key: &str| partner[key].as_array().unwrap().iter().map(|at| &at["binding"]).collect::<Vec<_>>();
    assert_eq!(bindings("single_logout"), ["Redirect", "POST", "SOAP"]);
    assert!(bindings("assertion_consumers").contains(&&json!("POST")));
    assert!(partner["signing_certificates"][1].is_string() && partner["encryption_certificates"][0].is_string());
    assert!(partner["valid_until"].as_str().unwrap().starts_with("2099-01-01"));
    assert_eq!(partner["settings"]["attributes"], json!({"1": "Email"}));
}

#[tokio::test]
async fn an_outside_login_page_sets_the_cookie_and_the_login_resumes() {
    let config = format!(
        "[idp]\nuser_from.cookie = 'who'\n[[idp.partners]]\nentity_id = 'urn:sp'\nacs = '{ACS}'\nlogin_url = 'http://login.test/?a=b'"
    );
    let folder = Folder::with(&[("idp.toml", &config)]);
    let idp = Serve::start(&folder, &["idp", "idp.toml"]);
    let mut visitor = Visitor::at(&idp);
    let away: url::Url = visitor.send(&request("urn:sp", "")).await.header("location").parse().unwrap();
    assert!(away.as_str().starts_with("http://login.test/?a=b&return=http%3A%2F%2F"));
    let back = away.query_pairs().last().unwrap().1.replace(&idp.url, "");
    visitor.headers.push(("cookie", "who=bob".into()));
    let xml = visitor.get(&back).await.response();
    assert!(xml.contains(">bob@example.org<") && xml.contains("InResponseTo=\"_request\""));
    assert!(visitor.get(&back).await.response().contains(">bob@example.org<"));
    assert!(!Visitor::at(&idp).get(&back).await.body.contains("SAMLResponse"));
    assert_eq!(visitor.get("/login?return=http://login.test/start").await.status, 400);
}
