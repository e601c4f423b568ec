//! A profile with an IdP of its own. The built-in SP knows nothing of SPID, so a front stands in for that.

use super::sp_targets::serve_behind;
use super::*;
use crate::saml::time;
use crate::xml::{Document, Path};

const L2: &str = "https://www.spid.gov.it/SpidL2";

async fn run_for(profile: &str, product: Product, ids: &[&str]) -> Run {
    let policy = under(profile);
    let selection = Selection { ids: ids.iter().map(ToString::to_string).collect(), policy, ..Selection::default() };
    let mut chosen = selection.apply(&load(&[], policy.profiles).unwrap()).unwrap();
    chosen.sort_by_key(|case| ids.iter().position(|id| case.id.starts_with(id)));
    run(product, &chosen, &options(policy), std::future::pending()).await
}

/// Has the SP ask for level 2 by the second of two sets of attributes. Nobody checks the request's signature.
fn asking_as_spid(routes: Router) -> Router {
    let services = "<md:AttributeConsumingService index='0'><md:RequestedAttribute Name='email'/>\
        </md:AttributeConsumingService><md:AttributeConsumingService index='4'>\
        <md:RequestedAttribute Name='spidCode'/><md:RequestedAttribute Name='dateOfBirth'/>\
        </md:AttributeConsumingService>";
    let old = regex::regex!("(?s)<md:AttributeConsumingService.*</md:AttributeConsumingService>");
    let metadata = rewriting("/metadata", move |_, xml| old.replace(&xml, services).into_owned().into_response());
    metadata(routes).layer(from_fn(async |request: Request, next: Next| {
        let mut response = next.run(request).await;
        let location = response.headers().get(header::LOCATION).and_then(|url| url.to_str().ok()?.parse().ok());
        let Some(sent) = location.and_then(|url| HttpMessage::get(url).decode().ok()) else {
            return response;
        };
        let request = sent.document().unwrap();
        let xml = format!(
            "<AuthnRequest xmlns='urn:oasis:names:tc:SAML:2.0:protocol' ID='{}' AttributeConsumingServiceIndex='4' \
             IssueInstant='{:.3}'><RequestedAuthnContext Comparison='minimum'><AuthnContextClassRef \
             xmlns='urn:oasis:names:tc:SAML:2.0:assertion'>{L2}</AuthnContextClassRef></RequestedAuthnContext>\
             </AuthnRequest>",
            request.root().attribute("ID").unwrap(),
            jiff::Timestamp::now() + jiff::SignedDuration::from_millis(1_500),
        );
        let field = data_encoding::BASE64.encode(xml.as_bytes());
        let form = format!(
            "<body onload='document.forms[0].submit()'><form method=post action='https://idp.test/base/sso'>\
             <input type=hidden name=SAMLRequest value='{field}'></form>"
        );
        let cookies = std::mem::take(response.headers_mut());
        let mut page = Html(form).into_response();
        for cookie in cookies.get_all(header::SET_COOKIE) {
            page.headers_mut().append(header::SET_COOKIE, cookie.clone());
        }
        page
    }))
}

/// A target file whose session page shows an attribute as the user. The built-in SP demands `mail`.
fn showing(attribute: &str) -> String {
    format!(
        "[login]\nurl = 'SP/login'\n[identity]\nattributes = {{ mail = 'a@example.org' }}\n\
         [session]\nurl = 'SP/whoami'\nuser = 'data-name=\"{attribute}\">([^<]*)'"
    )
}

fn sent(run: &Run, path: &str) -> Vec<String> {
    let response = run.results[0].exchanges.iter().rfind(|exchange| exchange.url.ends_with("/acs")).unwrap();
    path.parse::<Path>().unwrap().values(Document::parse(response.message.as_ref().unwrap()).unwrap().root())
}

#[tokio::test(flavor = "multi_thread")]
async fn the_response_is_the_profiles_and_follows_the_request() {
    let (_server, product) = serve_behind(None, asking_as_spid, &showing("spidCode"), &["cuts-value-at-comment"]).await;
    let expected = [
        ("sp/spid-level/level-2-is-enough", Pass),
        ("sp/spid-level/level-1-is-enough", Skip),
        ("sp/spid-level/level-1-is-too-low", Fail),
        ("sp/spid-assertion/namequalifier-absent", Fail),
        // The forgery has to be in the attribute that the page shows.
        ("sp/xml/comment-in-the-name", Fail),
        ("sp/content/persistent-nameid", Skip),
        ("sp/logout/by-post", Skip),
    ];
    let run = run_for("spid", product, &expected.map(|(id, _)| id)).await;
    assert_eq!(outcomes(&run), expected.map(|(_, outcome)| outcome), "{:#?}", neither_passed_nor_skipped(&run));
    assert_eq!(sent(&run, "Attribute/@Name"), ["mail", "spidCode", "dateOfBirth"]);
    assert_eq!(sent(&run, "Issuer/@Format"), ["urn:oasis:names:tc:SAML:2.0:nameid-format:entity"; 2]);
    assert_eq!(sent(&run, "NameID/@NameQualifier"), ["https://idp.test/base/metadata"]);
    assert_eq!(sent(&run, "NameID/@Format"), [crate::saml::names::TRANSIENT]);
    assert_eq!([sent(&run, "SignatureValue").len(), sent(&run, "AuthnStatement/@SessionIndex").len()], [2, 0]);
    let request = run.results[0].exchanges.iter().find_map(|exchange| exchange.message.as_ref()).unwrap();
    let asked_at = Document::parse(request).unwrap().root().attribute("IssueInstant").map(time::parse);
    assert!(Some(time::parse(&sent(&run, "Assertion/@IssueInstant")[0])) >= asked_at);
}

#[tokio::test(flavor = "multi_thread")]
async fn cie_sends_level_3_and_the_minimum_data_set_whatever_is_asked() {
    let (_server, product) = serve_behind(None, asking_as_spid, &showing("familyName"), &[]).await;
    let run = run_for("cie", product, &["sp/signature/both"]).await;
    assert_eq!(outcomes(&run), [Pass]);
    assert_eq!(sent(&run, "AuthnContextClassRef"), [L2.replace('2', "3")]);
    assert_eq!(sent(&run, "Attribute/@Name")[..5], ["mail", "fiscalNumber", "familyName", "name", "dateOfBirth"]);
    assert_eq!([sent(&run, "Issuer/@Format").len(), sent(&run, "AuthnStatement/@SessionIndex").len()], [0, 1]);
}

#[tokio::test(flavor = "multi_thread")]
async fn an_error_page_has_to_tell_its_code_from_the_others_in_words() {
    type Page = fn(&str) -> String;
    let pages: [(Page, Outcome); 5] = [
        (|code| format!("Accesso negato: {}", if code == "25" { "hai annullato" } else { "riprova" }), Pass),
        (|code| format!("Accesso negato: {}", if code == "21" { "tempo scaduto" } else { "riprova" }), Fail),
        (|code| format!("Accesso negato, per ErrorCode nr{code} <script src=/menu.js></script>"), Fail),
        (|_| format!("Accesso negato: {}", crate::base::random_hex(8).replace(char::is_numeric, "z")), Fail),
        (|code| format!("Accesso negato, per <p data-code={code}><script src=/errors.js></script>"), Skip),
    ];
    for (page, expected) in pages {
        let explain = move |routes: Router| {
            routes.layer(from_fn(move |request: Request, next: Next| async move {
                let (request, message) = intercept(request).await;
                let sent = message.decode().ok().map(|own| own.xml);
                match sent.as_ref().and_then(|xml| xml.split_once("ErrorCode nr")) {
                    Some((_, code)) => (StatusCode::FORBIDDEN, Html(page(&code[..2]))).into_response(),
                    None => next.run(request).await,
                }
            }))
        };
        let (_server, product) = serve_behind(None, explain, TABLES, &[]).await;
        let run = run_for("cie", product, &["sp/cie-error/code-25-cancelled"]).await;
        assert_eq!(outcomes(&run), [expected], "{}: {}", page("25"), run.results[0].detail);
    }
}

#[test]
fn a_requirement_that_a_profile_contradicts_does_not_apply_under_it() {
    let requirement = crate::packs::built_in_requirement("core-8.3.6-a").unwrap();
    assert!(under("saml2int").applies(requirement, None) && !under("spid").applies(requirement, None));
}
