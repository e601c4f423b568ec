//! What a release offered keeps working, and what it wrote opens whole. See `fixtures/README.md`.

use std::collections::BTreeSet;
use std::path::Path;
use std::process::Command;

use regex::Regex;
use reqwest::Method;
use serde_json::{Value, json};

use super::serve::Serve;
use super::{Folder, Outcome, project};

/// The run that left the baseline, the shards and the bundle.
const STORED_RUN: &str = "run --defect ignores-audience --defect accepts-unsigned --case sp/conditions/audience-wrong \
    --case sp/signature/missing --case sp/signature/both --case sp/metadata/signature";

/// A copy of each release's files.
pub(super) fn releases() -> Vec<Folder> {
    let copy = |release: std::io::Result<std::fs::DirEntry>| {
        let folder = Folder::with(&[]);
        copy_tree(&release.unwrap().path(), folder.path());
        folder
    };
    let all: Vec<_> = std::fs::read_dir(project("fixtures/releases")).unwrap().map(copy).collect();
    assert!(!all.is_empty());
    all
}

fn copy_tree(from: &Path, to: &Path) {
    std::fs::create_dir_all(to).unwrap();
    for entry in std::fs::read_dir(from).unwrap().map(Result::unwrap) {
        if entry.path().is_dir() {
            copy_tree(&entry.path(), &to.join(entry.file_name()));
        } else {
            std::fs::copy(entry.path(), to.join(entry.file_name())).unwrap();
        }
    }
}

fn command(folder: &Folder, line: &str) -> Outcome {
    folder.run(&line.split_whitespace().collect::<Vec<_>>())
}

fn rows(folder: &Folder, file: &str) -> Vec<Vec<String>> {
    folder.read(file).lines().map(|line| line.split('\t').map(str::to_owned).collect()).collect()
}

#[test]
fn case_ids_defects_and_requirements_are_all_still_there() {
    for release in releases() {
        for (file, listing) in [
            ("cases.txt", "list --profile saml2int,iip,oasis-idp,oasis-sp"),
            ("defects.txt", "list --defects"),
            ("requirements.txt", "coverage"),
        ] {
            let (then, listing) = (release.read(file), command(&release, listing).out);
            let now: BTreeSet<_> = listing.lines().filter_map(|line| line.split(' ').next()).collect();
            assert_eq!(then.lines().filter(|name| !now.contains(name)).collect::<Vec<_>>(), [""; 0], "{file}");
        }
    }
}

#[test]
fn steps_and_their_parameters_are_all_still_there() {
    for release in releases() {
        let listing = command(&release, "list --steps").out;
        let [sp, idp, parameters] = listing.split("\n\n# ").collect::<Vec<_>>()[..] else { panic!("{listing}") };
        for row in rows(&release, "steps.tsv") {
            let listed: Vec<_> = match &*row[0] {
                "sp" => sp.lines().collect(),
                "idp" => idp.lines().collect(),
                name => {
                    parameters.lines().skip_while(|line| *line != name).nth(1).unwrap().trim().split(" | ").collect()
                }
            };
            assert!(listed.contains(&&*row[1]), "{row:?}");
        }
    }
}

#[test]
fn commands_flags_and_their_values_are_all_still_there() {
    for release in releases() {
        for row in rows(&release, "flags.tsv") {
            // Arguments are taken in order, so a wrong one is refused before the help is shown.
            let outcome = release.run(&[&row[0], &row[1], "--help"]);
            assert!(outcome.code == 0 || outcome.err.contains("a value is required"), "{row:?}: {}", outcome.err);
        }
    }
}

#[tokio::test]
async fn the_mocks_have_their_routes_and_open_their_state() {
    for release in releases() {
        for (role, partners) in [("idp", 2), ("sp", 1)] {
            let mock = Serve::start(&release, &[role, "--state", &format!("state/{role}")]);
            assert_eq!(mock.get("/api/info").await["certificate"], release.read(&format!("state/{role}.crt")));
            assert_eq!(mock.get("/api/partners").await.as_array().unwrap().len(), partners);
            for row in rows(&release, "routes.tsv").iter().filter(|row| row[0] == role) {
                let method: Method = row[1].parse().unwrap();
                let status = mock.call(method, &row[2], Value::Null).await.0;
                assert!(status != 404 && status != 405, "{row:?}: {status}");
            }
        }
    }
}

/// The mocks know us only by the metadata that the release printed, and carol only from their state.
#[test]
fn target_files_and_key_folders_work_with_the_metadata_that_was_registered() {
    for release in releases() {
        for (role, cases, passes) in [
            ("sp", "--tag mine", 2),
            ("sp", "--case sp/signature/second-key --case sp/encryption/assertion --case sp/logout/by-post", 3),
            ("idp", "--case idp/attributes/expected-values --case idp/request-signature/second-key", 2),
        ] {
            let mock = Serve::start(&release, &[role, "--state", &format!("state/{role}")]);
            let line = format!("run {role}.toml {cases} --report out");
            let mut run = release.command(&line.split(' ').collect::<Vec<_>>());
            let output = run.env("TARGET", &mock.url).output().unwrap();
            assert!(output.status.success(), "{output:?}");
            assert_eq!(release.report()["summary"]["pass"], passes, "{line}");
        }
    }
}

#[test]
fn our_metadata_keeps_each_entity_id_endpoint_and_key() {
    let part = Regex::new(r#"entityID="[^"]*"|<md:\w+Service [^>]*>|X509Certificate>[^<]+"#).unwrap();
    for release in releases() {
        for (target, registered) in [("sp.toml", "registered-idp.xml"), ("idp.toml", "registered-sps.xml")] {
            let (then, now) = (release.read(registered), release.run(&["metadata", target]).out);
            let (kept, lost): (Vec<_>, Vec<_>) =
                part.find_iter(&then).map(|found| found.as_str()).partition(|part| now.contains(part));
            assert!(kept.len() > 5 && lost.is_empty(), "{lost:?}");
        }
    }
}

#[test]
fn a_baseline_still_excuses_and_an_update_leaves_it_as_it_is() {
    for release in releases() {
        let stored = release.read("baseline.toml");
        assert_eq!(command(&release, STORED_RUN).code, 1);
        assert_eq!(command(&release, &format!("{STORED_RUN} --baseline baseline.toml")).code, 0);
        assert_eq!(command(&release, &format!("{STORED_RUN} --baseline baseline.toml --update-baseline")).code, 0);
        assert_eq!(release.read("baseline.toml"), stored);
    }
}

#[test]
fn snapshots_of_an_unchanged_product_show_no_change() {
    for release in releases() {
        let run = command(&release, "run --tag snapshot --snapshots snapshots");
        assert!(run.code == 0 && !run.out.contains("Recorded"), "{}", run.out);
        assert_eq!(command(&release, "run --tag snapshot --snapshots snapshots --defect idp-day-long-bearer").code, 1);
    }
}

#[test]
fn a_bundle_verifies_and_a_report_opens_whole() {
    let audience_fails = Regex::new(r"core-2.5.1.4-a +MUST +fail").unwrap();
    for release in releases() {
        assert_eq!(command(&release, "verify bundle --cert vendor.crt").code, 0);
        assert_eq!(command(&release, "merge shard-1.json shard-2.json --report out").code, 1);
        assert_eq!(command(&release, "diff bundle out").code, 0);
        assert!(command(&release, "matrix bundle").out.contains("| conditions | 1F |"));
        let coverage = command(&release, "coverage bundle").out;
        assert!(audience_fails.is_match(&coverage));

        let merged = release.report();
        for shard in ["shard-1.json", "shard-2.json"] {
            let stored: Value = serde_json::from_str(&release.read(shard)).unwrap();
            for case in stored["cases"].as_array().unwrap() {
                let kept = merged["cases"].as_array().unwrap().iter().find(|own| own["id"] == case["id"]).unwrap();
                assert_eq!(fields_of(kept, case), *case);
            }
        }
    }
}

#[test]
fn a_new_report_has_the_fields_and_keeps_to_the_schema_of_each_release() {
    for release in releases() {
        command(&release, &format!("{STORED_RUN} --baseline baseline.toml --report out"));
        let stored: Value = serde_json::from_str(&release.read("bundle/report.json")).unwrap();
        assert_eq!(field_names(&stored, "").difference(&field_names(&release.report(), "")).next(), None);
        let check = "import json, jsonschema\n\
            jsonschema.validate(json.load(open('out/report.json')), json.load(open('report.schema.json')))";
        let checked =
            Command::new("/usr/bin/python3").args(["-c", check]).current_dir(release.path()).output().unwrap();
        assert!(checked.status.success(), "{}", String::from_utf8_lossy(&checked.stderr));
    }
}

/// `value` with only the fields that `model` has, at any depth.
fn fields_of(value: &Value, model: &Value) -> Value {
    match model {
        Value::Object(fields) => {
            fields.iter().map(|(name, own)| (name.clone(), fields_of(&value[name], own))).collect()
        }
        Value::Array(items) => items.iter().enumerate().map(|(index, own)| fields_of(&value[index], own)).collect(),
        _ => json!(value),
    }
}

fn field_names(value: &Value, path: &str) -> BTreeSet<String> {
    let within = |(name, inner): (&String, &Value)| {
        let path = format!("{path}/{name}");
        field_names(inner, &path).into_iter().chain([path])
    };
    match value {
        Value::Object(fields) => fields.iter().flat_map(within).collect(),
        Value::Array(items) => items.iter().flat_map(|item| field_names(item, path)).collect(),
        _ => BTreeSet::new(),
    }
}

#[tokio::test]
async fn the_rust_api_of_d6e2d4a_is_still_there() -> Result<(), samlspec::MockError> {
    let _: fn() -> std::process::ExitCode = samlspec::main;
    let idp = samlspec::MockIdp::with_config("").await?;
    let _: [String; 3] = [idp.url(), idp.metadata_url(), idp.certificate()];
    let _: [&str; 2] = [idp.entity_id(), idp.sso_url()];
    idp.add_sp("https://app.test/sp", "https://app.test/acs").await?;
    idp.add_user("carol", "secret", &[("groups", "ops")])?;
    idp.set_next_defect("sp/conditions/expired")?;
    assert!(idp.add_sp_metadata("").await.is_err() && idp.response_to("", "carol").await.is_err());
    let samlspec::SamlResponse { acs_url, saml_response, relay_state, .. } =
        idp.unsolicited_response("https://app.test/sp", "carol").await?;
    assert_eq!((&*acs_url, saml_response.is_empty(), relay_state), ("https://app.test/acs", false, None));
    samlspec::MockIdp::start().await.map(drop)
}
