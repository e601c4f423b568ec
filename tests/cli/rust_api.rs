//! The Rust API, as another crate sees it.

use std::time::{Duration, SystemTime};

use samlspec::{
    Error, ErrorKind, Gate, Impact, InspectOptions, Level, MockError, MockIdp, MockSp, Outcome, PathDepth, RunOptions,
    SamlResponse, Target, Verdict,
};
use serde_json::Value;

use super::Folder;
use super::serve::free_address;

const CASE: &str = "sp/conditions/audience-wrong";
const SP: &str = "https://app.test/sp";

/// A target for an SP that runs in the test's own runtime.
pub(super) fn sp_target(sp: &MockSp, folder: &Folder) -> Target {
    let (url, ours, keys) = (sp.url(), free_address(), folder.path().join("keys"));
    Target::toml(&format!(
        "role = 'sp'\nmetadata = '{url}metadata'\nwait = 0.1\nmock = {{ listen = '{ours}', keys = {keys:?} }}\n\
         login.url = '{url}login'\nsession = {{ url = '{url}whoami', user = 'Signed in as <b>([^<]*)</b>' }}"
    ))
}

fn kind<T>(outcome: Result<T, Error>) -> ErrorKind {
    outcome.err().expect("an error").kind()
}

#[tokio::test]
async fn run_tests_an_application_on_the_callers_own_thread() {
    for (config, verdict) in [("", Verdict::Pass), ("sp.defects = ['ignores-audience']", Verdict::Fail)] {
        let (sp, folder) = (MockSp::with_config(config).await.unwrap(), Folder::with(&[]));
        let target = sp_target(&sp, &folder);
        sp.add_idp_metadata(&target.our_metadata().unwrap()).await.unwrap();
        let options = RunOptions::new().case(CASE).paths(PathDepth::Single).report(folder.path().join("out"));
        let report = tokio::spawn(samlspec::run(target, options)).await.unwrap().unwrap();
        assert_eq!((report.verdict(), report.error()), (verdict, None), "{report}");
        let case = &report.cases()[0];
        assert_eq!((&*case.id, case.impact, case.fails_the_run), (CASE, Impact::Misuse, verdict == Verdict::Fail));
        assert!(report.cases().iter().any(|case| case.id == format!("{CASE}@unsolicited")));
        assert_eq!(serde_json::from_str::<Value>(&report.to_json()).unwrap(), folder.report());
    }
}

#[tokio::test]
#[should_panic(expected = "FAIL sp/conditions/audience-wrong")]
async fn a_failed_run_panics_with_its_findings() {
    samlspec::run(Target::built_in(&["ignores-audience"]), RunOptions::new().case(CASE)).await.unwrap().assert_pass();
}

#[tokio::test]
#[should_panic(expected = "the verdict is `error`")]
async fn a_run_with_no_verdict_is_no_pass() {
    let (trusts_nobody, folder) = (MockSp::start().await.unwrap(), Folder::with(&[]));
    let report = samlspec::run(sp_target(&trusts_nobody, &folder), RunOptions::new().case(CASE)).await.unwrap();
    assert!(report.error().is_some_and(|error| report.to_string().contains(error.lines().next().unwrap())));
    report.assert_pass();
}

#[tokio::test]
async fn the_options_mean_what_the_flags_mean() {
    let (defect, folder) = ("ignores-audience", Folder::with(&[]));
    let flags = "--tag impact:misuse --requirement core-2.5.1.4-a --exclude sp/empty/ --profile saml2int --gate security \
                 --paths plain --strict --jobs 1";
    folder.line(&format!("run --defect {defect} {flags} --report out"));
    let options = RunOptions::new().tag("impact:misuse").requirement("core-2.5.1.4-a").exclude("sp/empty/");
    let options = options.profile("saml2int").gate(Gate::Security).paths(PathDepth::Plain).strict().jobs(0);
    let report = samlspec::run(Target::built_in(&[defect]), options).await.unwrap();
    let (ours, commands) = (serde_json::from_str::<Value>(&report.to_json()).unwrap(), folder.report());
    for field in ["verdict", "summary", "command", "filters", "left_out", "gate", "profiles", "strict", "paths"] {
        assert_eq!(ours[field], commands[field], "{field}");
    }

    folder.line(&format!("run --defect {defect} --case {CASE} --baseline known.toml --update-baseline"));
    let options = RunOptions::new().case(CASE).baseline(folder.path().join("known.toml"));
    let report = samlspec::run(Target::built_in(&[defect]), options).await.unwrap();
    let case = &report.cases()[0];
    assert_eq!((report.verdict(), case.outcome, case.fails_the_run), (Verdict::Pass, Outcome::Fail, false));
}

#[tokio::test]
async fn a_run_that_cannot_start_is_an_error_with_a_kind() {
    let folder = Folder::with(&[("file", "")]);
    let built_in = async |options| kind(samlspec::run(Target::built_in(&[]), options).await);
    assert_eq!(kind(samlspec::run(folder.path().join("none.toml"), RunOptions::new()).await), ErrorKind::Io);
    assert_eq!(built_in(RunOptions::new().report(folder.path().join("file/out"))).await, ErrorKind::Io);
    assert_eq!(built_in(RunOptions::new().case("sp/nothing")).await, ErrorKind::Configuration);
    assert_eq!(built_in(RunOptions::new().profile("nothing")).await, ErrorKind::Configuration);
    let error = samlspec::run(Target::toml("role = 'sp'\nrol = 1"), RunOptions::new()).await.unwrap_err();
    assert!(error.kind() == ErrorKind::Configuration && error.to_string().contains(":2:"), "{error}");
}

#[tokio::test]
async fn inspect_says_what_a_message_holds_and_whose_signature_it_has() {
    let (idp, other) = (MockIdp::start().await.unwrap(), MockIdp::start().await.unwrap());
    idp.add_sp(SP, "https://app.test/acs").await.unwrap();
    let response = idp.unsolicited_response(SP, "alice").await.unwrap().saml_response;
    let inspect = |options| samlspec::inspect(&response, options).unwrap();
    let trusted = inspect(InspectOptions::new().metadata(idp.metadata().await.unwrap()));
    let message = &trusted.messages()[0];
    assert_eq!((trusted.verdict(), &*message.kind, message.is_trusted), (Verdict::Pass, "Response", true));
    assert_eq!(
        (message.name_id.as_deref(), message.issuer.as_deref()),
        (Some("alice@example.org"), Some(idp.entity_id()))
    );
    assert_eq!(message.attributes["groups"], ["staff", "admins"]);
    assert!(trusted.to_string().contains("PASS") && trusted.to_json().contains(r#""outcome": "pass""#));
    assert!(!inspect(InspectOptions::new()).messages()[0].is_trusted);
    assert_eq!(inspect(InspectOptions::new().cert(other.certificate())).verdict(), Verdict::Fail);
    let late = inspect(InspectOptions::new().at(SystemTime::now() + Duration::from_secs(86_400)));
    assert!(late.messages()[0].findings.iter().any(|finding| finding.level == Level::Must), "{late}");
    assert_eq!(kind(samlspec::inspect("hello", InspectOptions::new())), ErrorKind::Unreadable);
    assert_eq!(kind(samlspec::inspect(&response, InspectOptions::new().key("hello"))), ErrorKind::Configuration);
}

#[tokio::test]
async fn the_mock_sp_takes_a_response_behind_a_proxy_and_by_post() {
    for config in ["server = { tls = true }", "server.base_url = 'https://sp.test/app'", "sp.request.binding = 'post'"]
    {
        let (idp, sp) = (MockIdp::start().await.unwrap(), MockSp::with_config(config).await.unwrap());
        sp.add_idp_metadata(&idp.metadata().await.unwrap()).await.unwrap();
        idp.add_sp_metadata(&sp.metadata().await.unwrap()).await.unwrap();
        let request = sp.start_login().await.unwrap();
        assert_eq!(request.form.is_some(), config.contains("post"));
        let form = idp.response_to(&request.form.unwrap_or(request.url), "bob").await.unwrap();
        let response = SamlResponse::new(sp.acs_url(), &form.saml_response, form.relay_state.as_deref());
        let session = sp.consume(&response).await.unwrap();
        assert_eq!((&*session.user, &*session.idp), ("bob@example.org", idp.entity_id()));
        // The first login's session must not count for the second.
        assert_eq!(kind(sp.consume(&response).await), ErrorKind::Refused);
        assert!(
            matches!(&idp.received()[..], [request] if request.contains("AuthnRequest") && request.contains(sp.entity_id()))
        );
        assert_eq!(sp.received().len(), 2);
    }
}

#[tokio::test]
async fn the_mocks_errors_have_kinds() {
    let (idp, sp) = (MockIdp::start().await.unwrap(), MockSp::start().await.unwrap());
    assert_eq!(kind(MockSp::with_config("sp.nothing = 1").await), ErrorKind::Configuration);
    let taken = format!("server.listen = '{}'", idp.url().split('/').nth(2).unwrap());
    assert_eq!(kind(MockIdp::with_config(&taken).await), ErrorKind::Io);
    assert_eq!(kind(idp.add_sp_metadata("<a/>").await), ErrorKind::Configuration);
    assert_eq!(kind(sp.start_login().await), ErrorKind::NotFound);
    assert_eq!(kind(idp.unsolicited_response(SP, "alice").await), ErrorKind::NotFound);
    assert_eq!(kind(idp.advance_clock(i64::MAX)), ErrorKind::Configuration);
    assert_eq!(kind(idp.set_next_defect("sp/nothing")), ErrorKind::NotFound);
    sp.add_idp(idp.entity_id(), idp.sso_url(), &idp.certificate()).await.unwrap();
    let request = sp.start_login().await.unwrap().url;
    assert_eq!(kind(idp.response_to(&request, "alice").await), ErrorKind::Refused);
    assert_eq!(kind(idp.response_to(&request, "nobody").await), ErrorKind::NotFound);
    let released_name: MockError = sp.consume(&SamlResponse::new("https://other.test/", "", None)).await.unwrap_err();
    assert_eq!(released_name.kind(), ErrorKind::Refused);
}
