//! What snapshots and `diff` say of changed keys, old snapshots, and cases that are no longer tested.

use serde_json::{Value, json};

use super::releases::releases;
use super::serve::Serve;
use super::{Folder, Outcome};

/// The target is a mock with stored keys, on a new port each time.
fn run(release: &Folder, role: &str, options: &str) -> Outcome {
    let mock = Serve::start(release, &[role, "--state", &format!("state/{role}")]);
    let text = release.read(&format!("{role}.toml")).replace("${TARGET}", &mock.url);
    std::fs::write(release.path().join("target.toml"), text).unwrap();
    let case = if role == "idp" { "idp/response/structure" } else { "sp/request/structure" };
    release.line(&format!("run target.toml --case {case} --snapshots kept {options}"))
}

#[test]
fn another_key_shows_unless_the_product_is_said_to_make_new_ones() {
    for (role, signed) in [("idp", "Assertion"), ("sp", "query")] {
        let release = releases().remove(0);
        assert_eq!(run(&release, role, "--report a").code, 0);
        let state = release.path().join("state").join(role);
        std::fs::copy(state.join("untrusted.pem"), state.join("signing.pem")).unwrap();

        let changed = run(&release, role, "--report b");
        assert!(changed.out.contains("ephemeral_keys = true"), "{}", changed.out);
        for said in [changed.out, release.line("diff a b").out, release.read("b/summary.md")] {
            let noticed = said.split_once("Partners will notice:").expect(&said).1;
            assert!(noticed.contains("the signing key was replaced"), "{said}");
            assert!(noticed.contains(&format!("the key that signs the {signed} was replaced")), "{said}");
            assert!(!said.contains("unlikely") && !said.contains("the encryption key"), "{said}");
        }
        assert_eq!(
            [changed.code, release.line("diff a b").code, release.line("diff a b --ignore-keys").code],
            [1, 1, 0]
        );

        let name = format!("{role}.toml");
        std::fs::write(release.path().join(&name), format!("ephemeral_keys = true\n{}", release.read(&name))).unwrap();
        assert_eq!(run(&release, role, "").code, 0);
    }
}

#[test]
fn old_snapshots_are_said_to_hold_no_key_until_they_are_updated() {
    let release = releases().remove(0);
    let run = |options: &str| release.line(&format!("run --case sp/request/structure --snapshots snapshots {options}"));
    let stored = release.read("snapshots/sp-metadata.txt");
    let old = run("");
    assert!(old.code == 0 && old.out.contains("hold no key") && old.out.contains("--update-snapshots"), "{}", old.out);
    assert_eq!(release.read("snapshots/sp-metadata.txt"), stored);
    assert_eq!(run("--update-snapshots").code, 0);
    assert!(release.read("snapshots/sp-metadata.txt").starts_with("# samlspec snapshot, format 2\n"));
    let new = run("");
    assert!(new.code == 0 && !new.out.contains("hold no key"), "{}", new.out);
    assert!(release.line("diff bundle bundle").err.contains("holds no key"));
}

#[test]
fn diff_sorts_cases_and_a_regression_is_never_green() {
    let folder = Folder::with(&[]);
    assert_eq!(folder.line("run --case sp/subject/recipient-wrong --paths single --report out").code, 0);
    let report = folder.report();
    let cases = report["cases"].as_array().unwrap();
    let on_path = cases.iter().position(|case| case["id"].as_str().unwrap().contains('@')).unwrap();
    let without = |report: &mut Value, at| report["cases"].as_array_mut().unwrap().remove(at);
    let diff = |edit: &dyn Fn(&mut Value), line: &str| {
        let mut edited = report.clone();
        edit(&mut edited);
        std::fs::write(folder.path().join("edited.json"), edited.to_string()).unwrap();
        folder.line(line)
    };
    let regression = |edit: &dyn Fn(&mut Value), heading: &str, said: &str| {
        let found = diff(edit, "diff out edited.json --fail-on regression");
        assert!(found.code == 1 && found.out.starts_with(heading) && found.out.contains(said), "{}", found.out);
    };
    let (worse, untested) = ("Cases that got worse", "Cases that are no longer tested");
    for (outcome, heading) in [("skip", untested), ("error", untested), ("warn", worse), ("fail", worse)] {
        let edit = |report: &mut Value| report["cases"][0]["outcome"] = json!(outcome);
        regression(&edit, heading, &format!("pass -> {outcome}"));
        let back =
            ["any", "regression"].map(|what| diff(&edit, &format!("diff edited.json out --fail-on {what}")).code);
        assert_eq!(back, [1, 0]);
    }
    regression(&|report| report["left_out"] = json!([without(report, 0)["id"]]), untested, "a filter left it out");
    // A run that takes more paths does not excuse one that is gone.
    for paths in ["single", "pairs"] {
        let edit = |report: &mut Value| {
            without(report, on_path);
            report["paths"] = json!(paths);
        };
        regression(&edit, untested, "on this path");
    }
    assert_eq!(diff(&|report| report["targets"][0]["error"] = json!("down"), "diff out edited.json").code, 2);
}
