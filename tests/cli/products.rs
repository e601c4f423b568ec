//! Third-party products, in containers: the parts of `scripts/lab` that fit the tests' time.

use std::path::Path;
use std::process::Command;
use std::sync::{Mutex, MutexGuard};

use serde_json::Value;

use super::{Folder, project, unavailable};

/// The right to start a container, if there is an engine.
pub(super) fn turn(name: &str) -> Option<MutexGuard<'static, ()>> {
    // Two products starting at once on two cores run into their time-outs.
    static ONE_AT_A_TIME: Mutex<()> = Mutex::new(());
    if !Command::new("docker").arg("version").output().is_ok_and(|output| output.status.success()) {
        unavailable(&format!("{name} needs a running Docker engine"));
        return None;
    }
    Some(ONE_AT_A_TIME.lock().unwrap_or_else(|poisoned| poisoned.into_inner()))
}

/// The report of a run that came to a verdict.
pub(super) fn run_scenario(name: &str, options: &[&str]) -> Option<Value> {
    let _turn = turn(name)?;
    let folder = Folder::with(&[]);
    let run = folder.run(&[&["run", &project(&format!("scenarios/{name}.toml")), "--report", "out"], options].concat());
    assert!(run.code < 2, "{}{}", run.out, run.err);
    Some(folder.report())
}

/// Runs a part of the lab with `binary` as samlspec.
fn lab(binary: &Path, folder: &Folder, arguments: &[&str]) -> (bool, String) {
    let mut command = Command::new(project("scripts/lab"));
    let output = command.args(arguments).arg("--out").arg(folder.path()).env("SAMLSPEC", binary).output().unwrap();
    (output.status.success(), String::from_utf8([output.stdout, output.stderr].concat()).unwrap())
}

fn run_part(name: &str, paths: &str) -> Option<Folder> {
    let _turn = turn(name)?;
    let folder = Folder::with(&[]);
    let (as_expected, output) = lab(env!("CARGO_BIN_EXE_samlspec").as_ref(), &folder, &[name, "--paths", paths]);
    assert!(as_expected, "{output}");
    Some(folder)
}

/// Holds a product's whole catalogue to its baseline. The cases in `features`, and the one on encryption, have to pass.
fn run_product(name: &str, paths: &str, features: &[&str]) {
    let Some(folder) = run_part(name, paths) else { return };
    let report: Value = serde_json::from_str(&folder.read(&format!("{name}/report.json"))).unwrap();
    assert!(report["summary"]["pass"].as_u64() > report["summary"]["skip"].as_u64());
    let role = report["targets"][0]["role"].as_str().unwrap();
    for feature in features.iter().chain(&["encryption/assertion"]) {
        let id = format!("{role}/{feature}");
        let case = report["cases"].as_array().unwrap().iter().find(|case| case["id"] == *id).unwrap();
        assert_eq!(case["outcome"], "pass", "{id}: {}", case["detail"]);
    }
}

#[cfg(unix)]
#[test]
fn the_lab_objects_to_a_finding_with_no_cause_a_cause_with_no_finding_and_an_outcome_that_varies() {
    use std::os::unix::fs::PermissionsExt;
    let script = r#"#!/bin/sh
case $6 in *run-2) outcome=skip ;; *) outcome=warn ;; esac
mkdir -p "$6"
echo '{"verdict": "pass", "summary": {}, "targets": [],
  "cases": [{"id": "sp/new", "outcome": "'$outcome'", "detail": "odd"}]}' >"$6/report.json"
"#;
    let folder = Folder::with(&[("samlspec", script)]);
    let binary = folder.path().join("samlspec");
    std::fs::set_permissions(&binary, std::fs::Permissions::from_mode(0o755)).unwrap();
    let (as_expected, output) = lab(&binary, &folder, &["python3-saml", "--runs", "2"]);
    assert!(!as_expected);
    for fault in [
        "warn sp/new has no cause: odd",
        "sp/subject/recipient-absent is in the baseline, but is no finding",
        "sp/new was warn in the first run and skip in run 2",
    ] {
        assert!(output.contains(fault), "{output}");
    }
}

#[cfg(unix)]
#[test]
fn the_lab_objects_to_a_harness_that_differs_or_judges_too_little() {
    use std::os::unix::fs::PermissionsExt;
    let samlspec = r#"#!/bin/sh
[ "$1" = vectors ] && exec echo '{"setup": {"id": 1, "protocol": 1}, "vectors": [{"id": "sp/a", "control": [], "lines": []}]}'
case $2 in harness/*) a=warn b=skip ;; *) a=fail b=pass ;; esac
mkdir -p "$5"
echo '{"cases": [{"id": "sp/a", "outcome": "'$a'"}, {"id": "sp/b", "outcome": "'$b'"}]}' >"$5/report.json"
"#;
    let docker = "#!/bin/sh\nread -r line\necho '{\"id\": 1, \"protocol\": 1}'\n";
    let folder = Folder::with(&[("samlspec", samlspec), ("docker", docker)]);
    for name in ["samlspec", "docker"] {
        std::fs::set_permissions(folder.path().join(name), std::fs::Permissions::from_mode(0o755)).unwrap();
    }
    let mut command = Command::new(project("scripts/lab"));
    command.env("PATH", format!("{}:{}", folder.path().display(), std::env::var("PATH").unwrap()));
    command.env("SAMLSPEC", folder.path().join("samlspec")).args(["harnesses", "--out"]).arg(folder.path());
    let done = command.output().unwrap();
    let output = String::from_utf8([done.stdout, done.stderr].concat()).unwrap();
    assert!(!done.status.success());
    for fault in [
        "samael: sp/a is warn, but fail by the web app",
        "samael: sp/a is warn, but pass by the vectors",
        "samael: the harness and the web app judge only 1 of 2 cases",
        "samael: docs/products.md differs",
    ] {
        assert!(output.contains(fault), "{output}");
    }
    assert!(!output.contains("does not name"), "{output}");
}

#[test]
fn the_harness_of_python3_saml_gets_the_verdicts_of_its_web_app() {
    let Some(_turn) = turn("harness/python3-saml") else { return };
    let expected = [
        ("sp/attributes/several-values", "pass"),
        ("sp/conditions/expired", "pass"),
        ("sp/encryption/assertion", "pass"),
        ("sp/signature/missing@unsolicited", "pass"),
        ("sp/subject/recipient-absent", "fail"),
    ];
    let folder = Folder::with(&[]);
    let mut command = Command::new(env!("CARGO_BIN_EXE_samlspec"));
    command.args(["run", &project("harness/docker.toml"), "--report", "out"]).env("HARNESS", "python3-saml");
    let done = command.args(expected.iter().flat_map(|(id, _)| ["--case", id])).current_dir(folder.path()).output();
    let done = done.unwrap();
    assert_eq!(done.status.code(), Some(1), "{}", String::from_utf8_lossy(&done.stderr));
    let report = folder.report();
    for (id, outcome) in expected {
        let case = report["cases"].as_array().unwrap().iter().find(|case| case["id"] == id).unwrap();
        assert_eq!(case["outcome"], outcome, "{id}: {}", case["detail"]);
    }
}

#[test]
fn a_case_fails_the_release_before_a_fix_and_passes_the_one_after() {
    run_part("CVE-2025-47949", "plain");
}

#[test]
fn python3_saml() {
    run_product("python3-saml", "plain", &[]);
}

#[test]
fn node_saml_demands_a_signature_that_entra_id_makes_only_once_told_to() {
    let Some(report) = run_scenario("node-saml", &["--vendor", "entra-id", "--no-baseline"]) else { return };
    let vendor = &report["vendors"][0];
    assert_eq!(
        vendor["settings"],
        serde_json::json!(["Signing Option is set to \"Sign SAML response and assertion\""])
    );
    assert!(vendor["summary"].as_str().unwrap().contains("AADSTS75011"), "{vendor}");
}

#[test]
fn shibboleth_sp() {
    run_product("shibboleth-sp", "plain", &["artifact/login", "ecp/login", "tenant/second-names-a-user-of-the-first"]);
}

#[test]
fn shibboleth_sp_is_tested_on_further_paths() {
    let options = ["--case", "sp/signature/missing", "--case", "sp/conditions/expired", "--paths", "single"];
    let Some(report) = run_scenario("shibboleth-sp", &options) else { return };
    for id in ["sp/signature/missing@ecp", "sp/signature/missing@encrypted", "sp/conditions/expired@artifact"] {
        let case = report["cases"].as_array().unwrap().iter().find(|case| case["id"] == id);
        assert_eq!(case.unwrap()["outcome"], "pass", "{id}");
    }
}

#[test]
fn keycloak_idp() {
    run_product("keycloak-idp", "plain", &["artifact/resolution", "ecp/login"]);
}

#[test]
fn simplesamlphp_idp() {
    run_product("simplesamlphp-idp", "plain", &["artifact/resolution", "ecp/login"]);
    let options = ["--case", "idp/acs/unregistered", "--paths", "single"];
    let Some(report) = run_scenario("simplesamlphp-idp", &options) else { return };
    let case = report["cases"].as_array().unwrap().iter().find(|case| case["id"] == "idp/acs/unregistered@in-session");
    assert_eq!(case.unwrap()["outcome"], "pass");
}

#[test]
#[ignore = "takes minutes: `scripts/lab sweeps` runs it"]
fn shibboleth_sp_reloads_our_metadata_and_uses_discovery() {
    let options = ["--profile", "saml2int,iip", "--tag", "refresh", "--tag", "discovery"];
    let Some(report) = run_scenario("shibboleth-sp-federated", &options) else { return };
    let others = report["cases"].as_array().unwrap().iter().filter(|case| case["outcome"] != "pass");
    let others: Vec<_> = others.map(|case| format!("{} {}", case["outcome"], case["id"]).replace('"', "")).collect();
    assert_eq!(others, ["warn sp/refresh/ws-federation-role"]);
}
