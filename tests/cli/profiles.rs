//! `--profile` and `samlspec coverage`.

use serde_json::{Value, json};

use super::{Folder, project};

fn json_of(folder: &Folder, arguments: &[&str]) -> Value {
    serde_json::from_str(&folder.run(&[arguments, &["--json"]].concat()).out).unwrap()
}

fn row<'a>(coverage: &'a Value, id: &str) -> Option<&'a Value> {
    coverage["requirements"].as_array().unwrap().iter().find(|row| row["id"] == id)
}

#[test]
fn a_profile_is_named_in_the_report_and_coverage_shows_the_rows_outcomes() {
    let folder = Folder::with(&[]);
    let cases = ["--case", "sp/interop/request-by-redirect", "--case", "sp/conditions/expired"];
    let run = folder.run(
        &[&["run", "--profile", "saml2int", "--defect", "request-by-post", "--report", "out"], &cases[..]].concat(),
    );
    assert!(run.code == 1 && run.out.contains("--profile saml2int --case sp/interop/"), "{}{}", run.out, run.err);
    assert_eq!(folder.report()["profiles"], json!(["saml2int"]));

    let coverage = json_of(&folder, &["coverage", "out"]);
    let outcome = |id| &row(&coverage, id).unwrap()["outcome"];
    assert_eq!(
        [outcome("SDP-SP02"), outcome("core-2.5.1.2-b"), outcome("SDP-SP04")],
        [&json!("fail"), &json!("pass"), &Value::Null]
    );
    assert_eq!(row(&coverage, "SDP-SP02").unwrap()["cases"], json!(["sp/interop/request-by-redirect"]));
    assert_eq!(row(&coverage, "SDP-SP20").unwrap()["uncovered"]["kind"], "hidden");
    assert!(folder.run(&["coverage", "out/report.json"]).out.contains("MUST rows in this report: 1 fail, 0 error"));
}

#[test]
fn coverage_under_a_profile_has_its_rows_and_the_base_standards() {
    let coverage = json_of(&Folder::with(&[]), &["coverage", "--profile", "oasis-sp-lite"]);
    let has = ["core-1.3.1-a", "conf-3.2-a", "conf-3.2-b", "SDP-G01"].map(|id| row(&coverage, id).is_some());
    assert_eq!(has, [true, true, false, false]);
}

#[test]
fn coverage_refuses_what_is_no_report() {
    let listing = r#"{"format": 1, "cases": [{"id": "sp/a/b"}]}"#;
    let folder = Folder::with(&[("list.json", listing), ("next.json", r#"{"format": 2, "cases": []}"#)]);
    for (file, cause) in
        [("list.json", "missing field `outcome`"), ("next.json", "it has the format 2"), ("none.json", "none.json")]
    {
        let run = folder.run(&["coverage", file]);
        assert!(run.code == 2 && run.err.contains(cause), "{}", run.err);
    }
}

#[test]
fn inspect_applies_a_profile_only_when_it_is_chosen() {
    let (folder, response) = (Folder::with(&[]), project("fixtures/response.xml"));
    let of_saml2int =
        |more: &[&str]| {
            let findings = json_of(&folder, &[&["inspect", &response], more].concat())["findings"].clone();
            findings.as_array().unwrap().iter().any(|finding| {
                finding["requirement"].as_str().unwrap().starts_with("SDP-") && finding["level"] == "must"
            })
        };
    assert!(of_saml2int(&["--profile", "iip,saml2int"]) && !of_saml2int(&[]) && !of_saml2int(&["--profile", "iip"]));
}

#[test]
fn a_mode_for_the_other_role_is_a_mistake() {
    let run = Folder::with(&[]).run(&["run", &project("scenarios/node-saml.toml"), "--profile", "oasis-idp"]);
    assert!(run.code == 2 && run.err.contains("the target is an SP"), "{}", run.err);
}

#[test]
fn a_profiles_idp_has_signed_metadata_with_the_usual_entity_id_keys_and_endpoints() {
    let folder = Folder::with(&[("t.toml", "role = 'sp'\nmetadata = 'sp.xml'\nsession.url = 'https://app.test/'")]);
    let (usual, spid) = (folder.line("metadata t.toml").out, folder.line("metadata t.toml --profile spid").out);
    let facts = regex::Regex::new(r#"(entityID|Location)="[^"]*"|<ds:X509Certificate>[^<]*"#).unwrap();
    assert!(facts.find_iter(&spid).all(|fact| usual.contains(fact.as_str())), "{spid}");
    for part in ["<ds:SignatureValue>", "WantAuthnRequestsSigned=\"true\"", "<md:Organization>"] {
        assert!(spid.contains(part) && !usual.contains(part), "{part}");
    }
    assert!(!spid.contains("validUntil") && spid.matches("<md:NameIDFormat>").count() == 1);
    std::fs::write(folder.path().join("idp.xml"), spid).unwrap();
    let inspection = folder.line("inspect idp.xml");
    assert_eq!(inspection.code, 0, "{}", inspection.out);
    let both = folder.line("run --profile spid,cie");
    assert!(both.code == 2 && both.err.contains("each have an IdP"), "{}", both.err);
}
