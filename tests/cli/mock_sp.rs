//! The options of `serve sp`, against our mock IdP.

pub(super) mod browser;
#[cfg(unix)]
pub(super) mod chromium;
mod keycloak;

use browser::{Browser, form};
use serde_json::json;

use super::serve::{Serve, client, free_address};
use super::{Folder, snapshot};

pub(super) const ALICE: &[(&str, &str)] = &[("username", "alice"), ("password", "wonderland")];

/// An SP with this configuration, in which `IDP` is the URL of an IdP that knows it.
async fn pair(config: &str) -> (Serve, Serve, Folder) {
    let folder = Folder::with(&[]);
    let idp = Serve::start(&folder, &["idp"]);
    std::fs::write(folder.path().join("sp.toml"), config.replace("IDP", &idp.url)).unwrap();
    let sp = Serve::start(&folder, &["sp", "sp.toml"]);
    idp.post("/api/partners", json!({"metadata": format!("{}/metadata", sp.url)})).await;
    (idp, sp, folder)
}

const PARTNER: &str = "[[sp.partners]]\nname = 'one'\nmetadata = 'IDP/metadata'\n";

async fn log_in(browser: &mut Browser, link: &str) -> String {
    let page = browser.open(link).await;
    browser.submit(&page, ALICE).await
}

/// The outcomes of the suite's cases for an SP with these keys under `[sp]`, and for its IdP.
fn outcomes(general: &str, partner: &str, steps: &str, cases: &[&str]) -> (Vec<String>, String) {
    let (sp, mock) = (free_address(), free_address());
    let target = format!(
        "model = 'test'\nrole = 'sp'\nmetadata = 'http://{sp}/metadata'\nfeatures = ['own']\nmock.listen = '{mock}'\n\
         login.url = 'http://{sp}/login'\nsession = {{ url = 'http://{sp}/whoami', user = 'as <b>([^<]*)' }}\n\
         server.listen = '{sp}'\n[sp]\n{general}\n[[sp.partners]]\nmetadata = 'http://{mock}/metadata'\n{partner}"
    );
    let folder =
        Folder::with(&[("t.toml", &target), ("own/own.feature", &format!("Feature: Own\nScenario: Case\n{steps}"))]);
    let cases = cases.iter().chain(&["sp/own/"]).flat_map(|case| ["--case", case]);
    let run = folder
        .run(&["run", "t.toml", "--paths", "plain", "--report", "out"].into_iter().chain(cases).collect::<Vec<_>>());
    assert_eq!(run.code, 0, "{}{}", run.out, run.err);
    let report = folder.report();
    (
        report["cases"].as_array().unwrap().iter().map(|case| case["outcome"].as_str().unwrap().to_owned()).collect(),
        run.out,
    )
}

#[test]
fn a_partners_options_take_the_place_of_the_general_ones_key_by_key() {
    let general =
        "entity_id = 'urn:example:sp'\nrequest = { binding = 'post', name_id_format = 'persistent', passive = true }";
    let steps = "Given a login started at '/login?force_authn=true&passive=false'
        Then the target sends a message by POST
        And the request has no signature
        And 'AuthnRequest/Issuer' is 'urn:example:sp'
        And the request's 'NameIDPolicy/@Format' matches 'emailAddress$'
        And the request's 'AuthnRequest/@ProtocolBinding' matches 'Artifact$'
        And 'AuthnRequest/@ForceAuthn' is 'true'
        And 'AuthnRequest/@IsPassive' is 'false'
        When the IdP signs and sends the response
        Then the user is logged in";
    let partner = "request = { sign = false, name_id_format = 'emailAddress', response_binding = 'artifact' }";
    let (outcomes, out) = outcomes(general, partner, steps, &["sp/request/signed-as-announced"]);
    assert_eq!(outcomes, ["pass", "pass"], "{out}");
}

#[test]
fn each_demand_on_a_response_refuses_what_lacks_it() {
    let solicited = "Given a login started at the SP";
    for (general, start, reason) in [
        (
            "response.signed = 'assertion'",
            &*format!("{solicited}\nWhen the IdP will sign the Response"),
            "the assertion has no signature",
        ),
        (
            "response.signed = 'response'",
            &format!("{solicited}\nWhen the IdP will sign the assertion"),
            "the Response has no signature",
        ),
        (
            "response.signed = 'both'",
            &format!("{solicited}\nWhen the IdP will sign the Response"),
            "the assertion has no signature",
        ),
        (
            "response.encrypted = true",
            &format!("{solicited}\nWhen the IdP will not encrypt 'Assertion'"),
            "is not encrypted",
        ),
        ("response.unsolicited = false", "Given an unsolicited response", "takes no unsolicited"),
        (
            "required_attributes = ['role']",
            &format!("{solicited}\nWhen the IdP removes 'AttributeStatement'"),
            "the role attribute is missing",
        ),
    ] {
        let steps = format!(
            "{start}\nWhen the IdP signs and sends the response\nThen the page shows '{reason}'\nAnd nobody is logged in"
        );
        let (outcomes, out) = outcomes(general, "", &steps, &[]);
        assert_eq!(outcomes, ["pass"], "{general}: {out}");
    }
}

#[test]
fn by_default_no_attribute_is_needed_and_a_link_from_the_idp_leads_to_any_own_page() {
    let steps = "Given an unsolicited response
        When the IdP removes 'AttributeStatement'
        And RelayState is '{acs|origin}/private/report'
        And the IdP signs and sends the response
        Then the browser is at '/private/report'
        And the user is logged in
        When the browser opens '/metadata'
        Then the page does not show 'use=\"encryption\"'";
    let (outcomes, out) = outcomes("encryption = false", "", steps, &[]);
    assert_eq!(outcomes, ["pass"], "{out}");
}

#[tokio::test]
async fn a_user_chooses_an_idp_sees_the_session_and_signs_out() {
    let other = "[[sp.partners]]\nname = '<two>'\nentity_id = 'urn:example:two'\nsso = 'IDP/sso'";
    let (idp, sp, _folder) = pair(&format!("{PARTNER}{other}")).await;
    let (mut browser, whoami) = (Browser::default(), format!("{}/whoami", sp.url));
    let chooser = browser.open(&format!("{}/login?passive=0", sp.url)).await;
    assert!(chooser.contains("idp=urn%3Aexample%3Atwo") && chooser.contains("passive=0") && !chooser.contains("<two>"));
    let page = log_in(&mut browser, &format!("{}/login?idp=one", sp.url)).await;
    assert!(page.contains("Signed in as <b>alice@example.org</b>"), "{page}");
    let session = browser.json(&whoami).await;
    assert_eq!(
        (&session["user"], &session["idp"]),
        (&json!("alice@example.org"), &json!(format!("{}/metadata", idp.url)))
    );
    assert!(
        session["name_id_format"].as_str().unwrap().ends_with("emailAddress") && session["session_index"].is_string()
    );
    assert!(browser.submit(&page, &[]).await.contains("You are signed out."));
    assert_eq!(browser.json(&whoami).await, json!({"user": null}));
    assert!(browser.open(&format!("{}/login?idp=one", sp.url)).await.contains("type=\"password\""));
}

#[tokio::test]
async fn one_idps_key_does_not_vouch_for_another() {
    let (first, sp, folder) = pair(PARTNER).await;
    std::fs::write(folder.path().join("twin.toml"), format!("idp.entity_id = '{}/metadata'", first.url)).unwrap();
    let twin =
        Serve::start(&folder, &["idp", "twin.toml", "--state", "twin", "--partner", &format!("{}/metadata", sp.url)]);
    let metadata = Browser::default().open(&format!("{}/metadata", twin.url)).await;
    sp.post("/api/partners", json!({"xml": metadata.replace(&format!("{}/metadata", first.url), "urn:example:twin")}))
        .await;
    assert!(log_in(&mut Browser::default(), &format!("{}/start", twin.url)).await.contains("not verify with any"));
    assert!(log_in(&mut Browser::default(), &format!("{}/start", first.url)).await.contains("Signed in as"));
}

#[tokio::test]
async fn a_post_with_no_cookies_logs_in_the_browser_that_asked_and_no_other() {
    let (_idp, sp, _folder) = pair(PARTNER).await;
    let (mut lax, login) = (Browser { lax: true, ..Browser::default() }, format!("{}/login", sp.url));
    assert!(log_in(&mut lax, &login).await.contains("Signed in as"));
    assert!(lax.paths.ends_with(&["/acs", "/continue", "/whoami"].map(String::from)));

    let request = lax.fetch(&login.parse().unwrap(), None).await.0.unwrap();
    let response = lax.fetch(&request, None).await.1;
    assert!(form(&response, &[]).1.contains("SAMLResponse"));
    let mut other = Browser::default();
    assert!(other.submit(&response, &[]).await.contains("this browser did not start the login"));
    assert!(other.json(&format!("{}/whoami", sp.url)).await["user"].is_null());
}

#[tokio::test]
async fn cookies_keep_to_the_path_and_the_scheme_of_a_proxy() {
    let (folder, address) = (Folder::with(&[]), free_address());
    std::fs::write(
        folder.path().join("sp.toml"),
        "sp.partners = [{ entity_id = 'urn:idp', sso = 'https://idp.test/' }]",
    )
    .unwrap();
    let _sp = Serve::start(&folder, &["sp", "sp.toml", "--listen", &address, "--base-url", "https://sp.test/app"]);
    for path in ["/app/login", "/login"] {
        let answer = client().get(format!("http://{address}{path}")).send().await.unwrap();
        let lines: Vec<_> = answer.headers().get_all("set-cookie").iter().map(|line| line.to_str().unwrap()).collect();
        assert!(
            !lines.is_empty() && lines.iter().all(|line| line.contains("; Path=/app/;") && line.contains("; Secure")),
            "{lines:?}"
        );
    }
}

#[tokio::test]
async fn with_no_idp_the_login_page_says_how_to_add_one() {
    let folder = Folder::with(&[]);
    let sp = Serve::start(&folder, &["sp"]);
    let page = Browser::default().open(&format!("{}/login", sp.url)).await;
    assert!(page.contains(&format!("{}/metadata", sp.url)) && page.contains(&format!("{}/partners", sp.url)));
}

#[test]
fn a_configuration_that_cannot_work_is_refused_with_its_fault() {
    let mistakes = [
        "acs = [{ path = '/{id}' }]",
        "acs = [{ path = '/metadata' }]",
        "acs = [{ path = '/login' }]",
        "acs = [{ path = '/acs' }, { path = '/acs', binding = 'artifact' }]",
        "acs = []",
        "request.acs_index = 7",
        "request.response_binding = 'redirect'",
        "request.name_id_format = 'email'",
        "response.encrypted = true\nencryption = false",
        "profile.user = 'id'",
        "profile.fields = [{ name = 'group', attributes = [], parameter = 'group' }]",
        "create_key = true",
        "entity_id = ''",
    ];
    let refusal = |keys: &str| {
        let run = Folder::with(&[("sp.toml", &format!("[sp]\n{keys}"))]).run(&[
            "serve",
            "sp",
            "sp.toml",
            "--listen",
            "127.0.0.1:0",
        ]);
        assert_eq!(run.code, 2);
        format!("{keys}\n{}", run.err)
    };
    snapshot("sp-mistakes", &mistakes.map(refusal).join("\n"));
}
