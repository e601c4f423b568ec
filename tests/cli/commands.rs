//! `run`, `metadata` and `list`.

use std::net::TcpListener;
use std::os::unix::fs::PermissionsExt;
use std::process::Stdio;

use regex::Regex;
use serde_json::Value;

use super::{Folder, project, snapshot};

fn target(port: u16) -> String {
    format!(
        "role = \"sp\"\nmetadata = \"http://127.0.0.1:{port}/metadata\"\nwait = 0\n\n\
         [mock]\nlisten = \"127.0.0.1:0\"\nbase_url = \"https://idp.test\"\n\n\
         [login]\nurl = \"http://127.0.0.1:{port}/login\"\n\n[session]\nurl = \"http://127.0.0.1:{port}/whoami\"\n"
    )
}

fn closed_port() -> u16 {
    super::test_ports::free_address().port()
}

#[test]
fn a_failure_shows_what_was_sent_the_rule_and_how_to_repeat_it() {
    let folder = Folder::with(&[]);
    let run = folder.run(&[
        "run",
        "--defect",
        "ignores-audience",
        "--case",
        "sp/conditions/audience-wrong",
        "--report",
        "out",
    ]);
    assert_eq!((run.code, &*run.err), (1, ""));
    snapshot("failure", &Regex::new(r":\d{4,5}|[0-9a-f]{10}@|\d+\.\d s").unwrap().replace_all(&run.out, "…"));
    let repeat = run.out.lines().find_map(|line| line.strip_prefix("  repeat    samlspec ")).unwrap();
    assert_eq!(folder.run(&repeat.split(' ').collect::<Vec<_>>()).code, 1);
    let case = &folder.report()["cases"][0];
    assert_eq!(
        (&case["outcome"], &case["level"], &case["requirements"][0]),
        (&"fail".into(), &"must".into(), &"core-2.5.1.4-a".into())
    );
    assert!(folder.read("out/junit.xml").contains(r#"tests="1" failures="1" errors="0""#));
}

#[test]
fn a_warning_fails_only_a_strict_run() {
    let arguments = ["run", "--defect", "accepts-dtd", "--case", "sp/xml/dtd"];
    let folder = Folder::with(&[]);
    assert_eq!((folder.run(&arguments).code, folder.run(&[&arguments[..], &["--strict"]].concat()).code), (0, 1));
}

#[test]
fn a_failed_control_exits_2_and_still_writes_the_report() {
    let folder = Folder::with(&[("t.toml", &target(closed_port()))]);
    for arguments in [&["run", "t.toml"][..], &["run", "--defect", "refuses-everything"]] {
        let run = folder.run(&[arguments, &["--report", "out"]].concat());
        assert_eq!((run.code, &folder.report()["summary"]["pass"]), (2, &0.into()), "{}", run.err);
        assert!(folder.read("out/junit.xml").contains(r#"<testcase name="controls""#));
    }
}

#[test]
fn an_interrupt_exits_2_and_still_writes_the_report() {
    let silent = TcpListener::bind("127.0.0.1:0").unwrap();
    let folder = Folder::with(&[("t.toml", &target(silent.local_addr().unwrap().port()))]);
    let child = folder
        .command(&["run", "t.toml", "--report", "out"])
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap();
    let _connection = silent.accept().unwrap();
    super::send_signal("INT", &child);
    assert_eq!(child.wait_with_output().unwrap().status.code(), Some(2));
    assert!(folder.report()["targets"][0]["error"].as_str().unwrap().contains("interrupted"));
}

#[test]
fn metadata_needs_no_target_and_no_secret_and_keeps_its_keys_private() {
    let file = target(closed_port()) + "[http]\nheaders = { X-Token = \"${SAMLSPEC_UNSET}\" }\n";
    let folder = Folder::with(&[("conf/t.toml", &file)]);
    let (first, second) = (folder.run(&["metadata", "conf/t.toml"]), folder.run(&["metadata", "conf/t.toml"]));
    assert_eq!((first.code, &first.out), (0, &second.out));
    assert!(
        first.out.contains(r#"entityID="https://idp.test/metadata""#)
            && first.out.matches(r#"use="signing""#).count() > 1
    );
    let key = std::fs::metadata(folder.path().join("conf/.samlspec/signing.pem")).unwrap();
    assert_eq!(key.permissions().mode() & 0o777, 0o600);
}

#[test]
fn a_mistake_in_a_target_file_is_shown_at_its_line() {
    let mistakes = [
        ("wait = 0", "wait = \"soon\""),
        ("[login]\nurl", "[login]\nuri"),
        ("url = \"http://127.0.0.1:1/whoami\"", "url = \"127.0.0.1:1/whoami\""),
        ("/whoami\"", "/whoami\"\nuser = \"Hello (.*\""),
        ("/whoami\"", "/whoami\"\nuser = \"Hello\""),
        ("/whoami\"", "/whoami\"\n[identity]\nname_id = \"alice\""),
        ("/login\"", "/login?token=${SAMLSPEC_UNSET}\""),
        ("127.0.0.1:0", "7000"),
        ("\"sp\"", "\"client\""),
        ("\"sp\"", "\"sp"),
        ("http://127.0.0.1:1/metadata", "page.html"),
    ];
    let complaint = |(old, new)| {
        let run = Folder::with(&[("t.toml", &target(1).replace(old, new)), ("page.html", "<!DOCTYPE html><p>Log in")])
            .run(&["run", "t.toml"]);
        assert_eq!(run.code, 2);
        run.err.split_inclusive('\n').filter(|line| !line.starts_with('[')).collect::<String>()
    };
    snapshot("target-mistakes", &mistakes.map(complaint).concat());
}

#[test]
fn the_documented_feature_runs_and_catches_its_fault() {
    let guide = std::fs::read_to_string(project("docs/writing-cases.md")).unwrap();
    let feature = guide.split("```gherkin\n").nth(1).unwrap().split("```").next().unwrap();
    let folder = Folder::with(&[("mine/tenant.feature", &format!("\u{feff}{}", feature.replace('\n', "\r\n")))]);
    let arguments = ["run", "--features", "mine", "--case", "sp/tenant/"];
    assert_eq!(folder.run(&arguments).code, 0);
    assert_eq!(folder.run(&[&arguments[..], &["--defect", "matches-audience-prefix"]].concat()).code, 1);
}

#[test]
fn a_mistake_in_a_feature_is_shown_at_its_line() {
    let scenarios = [
        "Scenario: A\n Then nobody is loged in",
        "Scenario: A\n When the IdP sets \"//a\" to \"b\"\n Then nobody is logged in",
        "Scenario: A\n When RelayState is \"{victm}\"\n Then nobody is logged in",
        "Scenario: A\n Given a login started at the SP",
        "@core-9.9-z\nScenario: A\n Then nobody is logged in",
        "Scenario: A\n Then nobody is logged in\nScenario: a\n Then nobody is logged in",
        "Scenario: A\n Then nobody is logged in\n Whatever",
    ];
    let complaint = |scenario| {
        Folder::with(&[("f/a.feature", &format!("Feature: F\n{scenario}"))]).run(&["list", "--features", "f"]).err
    };
    snapshot("feature-mistakes", &scenarios.map(complaint).concat());
}

#[test]
fn cases_are_chosen_by_id_tag_and_requirement() {
    let folder = Folder::with(&[]);
    let ids = |filter: &[&str]| {
        let listing: Value = serde_json::from_str(&folder.run(&[&["list", "--json"], filter].concat()).out).unwrap();
        assert!(listing["format"] == 1 && listing["cases"][0].get("outcome").is_none());
        listing["cases"]
            .as_array()
            .unwrap()
            .iter()
            .map(|case| case["id"].as_str().unwrap().to_owned())
            .collect::<Vec<_>>()
    };
    assert_eq!(ids(&["--case", "sp/conditions/expired"]), ["sp/conditions/expired"]);
    assert_eq!(ids(&["--case", "sp/replay"]), ids(&["--tag", "@replay"]));
    assert_eq!(ids(&["--requirement", "core-4.1.2"]), ["sp/response/assertion-of-version-3"]);
    let typo = folder.run(&["run", "--case", "sp/conditions/expird"]);
    assert!(typo.code == 2 && typo.err.contains("Did you mean `sp/conditions/expired`?"), "{}", typo.err);
}

#[test]
fn the_log_goes_to_standard_error_and_only_on_request() {
    let log = |flags| Folder::with(&[]).line(&format!("run --case sp/conditions/expired {flags}"));
    let [quiet, stages, requests] = ["", "-v", "-vv"].map(log);
    assert!(!quiet.err.contains("INFO"), "{}", quiet.err);
    assert!(stages.err.contains("sp/conditions/expired") && !stages.err.contains("/acs"), "{}", stages.err);
    assert!(requests.err.contains("/acs") && !requests.out.contains("DEBUG"), "{}", requests.err);
}
