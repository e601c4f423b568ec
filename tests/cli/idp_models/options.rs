//! The options of the mock IdP, each by what an SP or a person sees.

use reqwest::Method;
use serde_json::json;

use super::visitor::{ACS, Visitor, message, request};
use crate::Folder;
use crate::serve::{Serve, free_address};

const UNCHECKABLE: &str = "<Signature xmlns='http://www.w3.org/2000/09/xmldsig#'/>";

/// An IdP with these `[idp]` keys, and the SP `urn:sp` with those.
fn idp(keys: &str, partner: &str) -> (Serve, Folder) {
    let config = format!("[idp]\n{keys}\n[[idp.partners]]\nentity_id = 'urn:sp'\nacs = '{ACS}'\n{partner}");
    let folder = Folder::with(&[("idp.toml", &config)]);
    (Serve::start(&folder, &["idp", "idp.toml"]), folder)
}

async fn response(partner: &str) -> String {
    let (idp, _folder) = idp("auto_login = 'alice'", partner);
    Visitor::at(&idp).send(&request("urn:sp", "")).await.response()
}

/// Runs the whole suite on an IdP with these keys, and those for our two SPs.
fn assert_conforms(keys: &str, first: &str, second: &str) {
    let (ours, theirs) = (free_address(), free_address());
    let partner = |name, keys| format!("[[idp.partners]]\nmetadata = 'http://{ours}/{name}/metadata'\n{keys}\n");
    let target = format!(
        "model = 'options'\nrole = 'idp'\nmetadata = 'http://{theirs}/metadata'\nmock.listen = '{ours}'\n\
         server.listen = '{theirs}'\nlogout.url = 'http://{theirs}/logout'\n\
         login = {{ username = 'alice', password = 'wonderland', url = 'http://{theirs}/start' }}\n[idp]\n{keys}\n{}{}",
        partner("first", first),
        partner("second", second),
    );
    let folder = Folder::with(&[("t.toml", &target)]);
    let run = folder.run(&["run", "t.toml", "--paths", "plain", "--report", "out"]);
    assert_eq!(run.code, 0, "{}{}", run.out, run.err);
    assert!(folder.report()["summary"]["pass"].as_u64().unwrap() > 230, "{}", run.out);
}

#[test]
#[ignore = "takes minutes: `scripts/lab sweeps` runs it"]
fn the_suite_fails_nothing_with_ecdsa_artifacts_and_persistent_names() {
    let first = "sign = 'assertion'\nalgorithm = 'ecdsa-sha384'\nbinding = 'Artifact'\nname_id_format = 'persistent'";
    assert_conforms("key_kind = 'ec'\ncontexts = ['Password', 'urn:example:mfa']", first, "encrypt = false");
}

#[test]
#[ignore = "takes minutes: `scripts/lab sweeps` runs it"]
fn the_suite_fails_nothing_with_dsa_mapped_attributes_and_required_signatures() {
    let first = "sign = 'response'\nencrypt = false\nsigned_requests = true\nname_id_attribute = 'givenName'\n\
                 attributes = { mail = ['1st', 'a:b c', 'urn:oid:0.9.2342.19200300.100.1.3'] }\nrelay_state = '/home'";
    let keys = "key_kind = 'dsa'\nkey_info = 'key_value'\nform_fields = 'textarea'\ncanonicalization = 'inclusive'";
    assert_conforms(keys, first, "attributes = {}\nname_id_format = 'transient'\nlifetime = 60");
}

#[test]
#[ignore = "takes minutes: `scripts/lab sweeps` runs it"]
fn the_suite_fails_nothing_with_automatic_login() {
    assert_conforms("auto_login = 'alice'\nspare_keys = false", "algorithm = 'rsa-sha512'", "sign = 'assertion'");
}

#[tokio::test]
async fn an_sps_options_shape_its_response() {
    let signatures = |xml: &str| {
        let (outer, inner) = xml.split_once("<saml:Assertion").unwrap();
        [outer, inner].map(|part| part.contains("<ds:Signature"))
    };
    let plain = response("").await;
    assert!(signatures(&plain) == [true, true] && plain.contains("emailAddress\">alice@example.org<"));
    let xml =
        response("sign = 'assertion'\nalgorithm = 'ecdsa-sha256'\nname_id_attribute = 'givenName'\nattributes = {}")
            .await;
    assert!(signatures(&xml) == [false, true] && xml.contains("#ecdsa-sha256") && xml.contains("unspecified\">Alice<"));
    assert!(!xml.contains("AttributeStatement"));
    let xml =
        response("sign = 'response'\nname_id_format = 'urn:example:f'\nlifetime = 7200\nattributes.name = '1 id'")
            .await;
    assert!(signatures(&xml) == [true, false] && xml.contains("\"urn:example:f\">alice<"));
    assert!(xml.contains("<saml:Attribute Name=\"1 id\"><saml:AttributeValue>alice<"), "{xml}");
    let time =
        |name: &str| xml.split(name).nth(1).unwrap().split('"').nth(1).unwrap().parse::<jiff::Timestamp>().unwrap();
    assert!((7190..=7200).contains(&time("NotOnOrAfter=").duration_since(time("IssueInstant=")).as_secs()));
    assert!(response("name_id_attribute = 'lacking'").await.contains("InvalidNameIDPolicy"));
}

#[tokio::test]
async fn a_login_that_starts_here_has_the_sps_relay_state_and_binding() {
    let (idp, _folder) = idp("auto_login = 'alice'", "relay_state = 'home'\nbinding = 'Redirect'");
    for (query, relay_state) in [("", "home"), ("?RelayState=deep", "deep")] {
        let page = Visitor::at(&idp).get(&format!("/start{query}")).await;
        let location = page.header("location");
        assert!(location.starts_with(&format!("{ACS}?SAMLResponse=")), "{location}");
        assert!(location.contains(&format!("&RelayState={relay_state}&SigAlg=")), "{location}");
    }
}

#[tokio::test]
async fn the_metadata_lists_the_keys_that_sign() {
    for (keys, partner, count) in [
        ("", "", 3),
        ("key_kind = 'ec'", "", 1),
        ("spare_keys = false", "", 1),
        ("spare_keys = false", "algorithm = 'ecdsa-sha256'", 2),
    ] {
        let (idp, _folder) = idp(keys, partner);
        assert_eq!(Visitor::at(&idp).get("/metadata").await.body.matches("use=\"signing\"").count(), count, "{keys}");
    }
}

#[tokio::test]
async fn options_that_the_metadata_does_not_allow_are_refused() {
    let (idp, _folder) = idp("", "");
    let xml = format!(
        "<EntityDescriptor xmlns='urn:oasis:names:tc:SAML:2.0:metadata' entityID='urn:other'><SPSSODescriptor \
         WantAssertionsSigned='true' protocolSupportEnumeration='urn:oasis:names:tc:SAML:2.0:protocol'><NameIDFormat>urn:f\
         </NameIDFormat><AssertionConsumerService index='0' Location='{ACS}' \
         Binding='urn:oasis:names:tc:SAML:2.0:bindings:HTTP-POST'/></SPSSODescriptor></EntityDescriptor>"
    );
    for (key, value, cause) in [
        ("sign", json!("response"), "has WantAssertionsSigned"),
        ("encrypt", json!(true), "no RSA key for encryption"),
        ("binding", json!("Artifact"), "no such ACS"),
        ("signed_requests", json!(true), "no signing key"),
        ("name_id_format", json!("persistent"), "metadata lists urn:f"),
        ("name_id_format", json!("persistant"), "is no NameID format"),
        ("algorithm", json!("hmac-sha1"), "there is no algorithm"),
        ("slo", json!("sp.test/slo"), "starts with http"),
        ("brand", json!({"colour": "red"}), "is no colour"),
        ("brand", json!({"logo": "logo.png"}), "data:image"),
    ] {
        let (status, answer) = idp.call(Method::POST, "/api/partners", json!({"xml": xml, key: value})).await;
        assert!(status == 400 && answer["error"].as_str().unwrap().contains(cause), "{key}: {answer}");
    }
}

#[test]
fn a_mistake_in_the_configuration_is_named() {
    for (keys, cause) in [
        ("auto_login = 'alise'", "Did you mean `alice`?"),
        ("defaults.algorithm = 'dsa-sha1'", "no key for dsa-sha1"),
        ("defaults.acs = 'http://sp.test'", "the defaults are options only"),
        ("defaults.brand.logo = 'absent.png'", "cannot use the logo absent.png"),
        ("bindings = ['Redirect']", "needs POST"),
        ("deviations.allowed_acs = []", "limits `any_sp`"),
        ("ldap = { url = 'ldap://127.0.0.1', user_dn = 'uid=me' }", "idp.toml:2: `user_dn` or `filter` needs {user}"),
    ] {
        let folder = Folder::with(&[("idp.toml", &format!("[idp]\n{keys}"))]);
        let outcome = folder.run(&["serve", "idp", "idp.toml", "--listen", "127.0.0.1:0"]);
        assert!(outcome.code == 2 && outcome.err.contains(cause), "{keys}: {}", outcome.err);
    }
}

#[tokio::test]
async fn an_sp_with_no_key_may_sign_and_log_out_and_the_page_says_what_was_not_checked() {
    let (idp, _folder) = idp("", "slo = 'http://sp.test/slo'");
    let (mut visitor, signed) = (Visitor::at(&idp), request("urn:sp", UNCHECKABLE));
    assert!(visitor.send(&signed).await.body.contains("the signature was not checked"));
    assert!(!visitor.send(&request("urn:sp", "")).await.body.contains("not checked"));
    assert!(visitor.log_in(&signed, "bob", "the-builder").await.response().contains("status:Success"));
    let logout = message("LogoutRequest", "urn:sp", &format!("{UNCHECKABLE}<NameID>bob@example.org</NameID>"));
    assert!(
        Visitor::at(&idp)
            .send_to("/slo", &logout)
            .await
            .header("location")
            .starts_with("http://sp.test/slo?SAMLResponse=")
    );
    assert!(visitor.send(&signed).await.body.contains("type=\"password\""));
}

#[tokio::test]
async fn an_unregistered_sp_gets_a_link_to_the_form_that_registers_it() {
    let (idp, _folder) = idp("", "");
    let page = Visitor::at(&idp).send(&request("urn:new&amp;&lt;b>", "")).await;
    assert_eq!(page.status, 400);
    assert!(
        page.body.contains("/partners?entity_id=urn%3Anew%26%3Cb%3E&#38;acs=http%3A%2F%2Fsp.test%2Facs\""),
        "{}",
        page.body
    );
    assert!(!page.body.contains("&<b>"));
}

#[tokio::test]
async fn under_automatic_login_each_login_can_name_its_user() {
    let (idp, _folder) = idp("auto_login = 'alice'", "");
    let (mut visitor, request) = (Visitor::at(&idp), request("urn:sp", ""));
    for (route, user) in [("/sso", ">alice@"), ("/sso?login_hint=bob", ">bob@"), ("/sso", ">bob@")] {
        assert!(visitor.send_to(route, &request).await.response().contains(user), "{route}");
    }
    assert!(visitor.send_to("/sso?login_hint=eve", &request).await.body.contains("there is no user"));
    visitor.headers.push(("samlspec-user", "alice".into()));
    assert!(visitor.send(&request).await.response().contains(">alice@"));
}

#[tokio::test]
async fn the_cookie_suits_the_base_url_and_a_post_from_another_site_finds_the_session() {
    let (idp, folder) = idp("", "");
    let (mut visitor, request) = (Visitor::at(&idp), request("urn:sp", ""));
    let page = visitor.log_in(&request, "alice", "wonderland").await;
    assert!(page.header("set-cookie").ends_with("; Path=/; HttpOnly; SameSite=Lax"));
    let mut without_cookie = Visitor::at(&idp);
    without_cookie.headers.push(("origin", "http://sp.test".into()));
    let next = without_cookie.send(&request).await.header("location").replace(&idp.url, "");
    assert!(visitor.get(&next).await.response().contains(">alice@"));

    drop(idp);
    let address = free_address();
    let _proxied =
        Serve::start(&folder, &["idp", "idp.toml", "--listen", &address, "--base-url", "https://idp.test/a/b"]);
    let page = Visitor::at_url(&format!("http://{address}/a/b")).log_in(&request, "alice", "wonderland").await;
    assert!(page.header("set-cookie").ends_with("; Path=/a/b/; HttpOnly; Secure; SameSite=None"));
}

#[tokio::test]
async fn the_login_page_offers_defects_and_shows_only_the_examples_passwords() {
    let (idp, _folder) = idp("", "");
    let (mut visitor, request) = (Visitor::at(&idp), request("urn:sp", ""));
    let page = visitor.send(&request).await;
    assert!(page.body.contains("wonderland") && page.body.contains("<optgroup label=\"Conditions\">"));
    idp.post("/api/users", json!({"name": "alice", "password": "a-secret"})).await;
    let body = visitor.send(&request).await.body;
    assert!(!body.contains("a-secret") && !body.contains("the-builder"));
    let token = page.field("token");
    let fields =
        [("token", &*token), ("username", "alice"), ("password", "a-secret"), ("defect", "sp/signature/missing")];
    assert!(!visitor.post("/login", &fields).await.response().contains("<ds:Signature"));
}

#[tokio::test]
async fn a_throttled_user_gets_in_once_the_time_has_passed() {
    let (idp, _folder) = idp("throttle = { attempts = 1, seconds = 3 }", "");
    let log_in = async |password| Visitor::at(&idp).log_in(&request("urn:sp", ""), "bob", password).await;
    assert_eq!([log_in("wrong").await.status, log_in("the-builder").await.status], [200, 429]);
    tokio::time::sleep(std::time::Duration::from_secs(3)).await;
    assert!(log_in("the-builder").await.response().contains(">bob@"));
}
