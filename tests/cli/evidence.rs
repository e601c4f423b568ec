//! Bundles of evidence: making one, its statement, and what `verify` notices.

use std::process::Command;

use serde_json::{Value, json};

use super::{Folder, Outcome};

pub(super) const AUDIENCE: &str = "sp/conditions/audience-wrong";

pub(super) fn openssl(folder: &Folder, line: &str) -> String {
    let output = Command::new("openssl").args(line.split(' ')).current_dir(folder.path()).output().unwrap();
    assert!(output.status.success(), "{output:?}");
    String::from_utf8(output.stdout).unwrap()
}

pub(super) fn make_key(folder: &Folder, name: &str) {
    let key = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=vendor";
    openssl(folder, &format!("{key} -keyout {name}.key -out {name}.crt"));
}

pub(super) fn write(folder: &Folder, name: &str, content: &str) {
    std::fs::write(folder.path().join(name), content).unwrap();
}

/// `options` start with the report.
pub(super) fn seal(folder: &Folder, options: &str) -> Outcome {
    folder.line(&format!("evidence {options} --product App --key vendor.key --cert vendor.crt"))
}

/// Changes a file of `bundle` and signs the manifest again, as the holder of the key can.
pub(super) fn rewrite(folder: &Folder, name: &str, content: &str) {
    write(folder, &format!("bundle/{name}"), content);
    let mut manifest: Value = serde_json::from_str(&folder.read("bundle/manifest.json")).unwrap();
    manifest["files"][name] = openssl(folder, &format!("dgst -sha256 -r bundle/{name}"))[..64].into();
    sign(folder, &manifest);
}

/// Has `bundle` say that another build made it, so that its pages are not compared.
pub(super) fn disown(folder: &Folder) {
    let mut manifest: Value = serde_json::from_str(&folder.read("bundle/manifest.json")).unwrap();
    manifest["build"] = "other".into();
    sign(folder, &manifest);
}

fn sign(folder: &Folder, manifest: &Value) {
    write(folder, "bundle/manifest.json", &manifest.to_string());
    openssl(folder, "dgst -sha256 -sign vendor.key -out bundle/manifest.sig bundle/manifest.json");
}

/// A run in which one case fails, and a baseline excuses that.
fn baselined_run(options: &str) -> Folder {
    let folder = Folder::with(&[("b.toml", &format!("format = 1\nknown.'{AUDIENCE}' = 'Accepted risk'"))]);
    make_key(&folder, "vendor");
    let cases = format!("--case {AUDIENCE} --case sp/metadata/signature");
    let run = folder.line(&format!("run --defect ignores-audience {cases} {options} --baseline b.toml --report out"));
    assert_eq!(run.code, 0, "{}{}", run.out, run.err);
    folder
}

fn has_anywhere(folder: &Folder, bundle: &str, words: &str) -> bool {
    let manifest: Value = serde_json::from_str(&folder.read(&format!("{bundle}/manifest.json"))).unwrap();
    manifest["files"].as_object().unwrap().keys().any(|name| folder.read(&format!("{bundle}/{name}")).contains(words))
}

#[test]
fn verify_notices_any_change_to_a_bundle() {
    let folder = baselined_run("");
    make_key(&folder, "forger");
    assert_eq!([seal(&folder, "out --out bundle").code, seal(&folder, "out --out bundle").code], [0, 2]);
    openssl(&folder, "x509 -in vendor.crt -pubkey -noout -out public.pem");
    openssl(&folder, "dgst -sha256 -verify public.pem -signature bundle/manifest.sig bundle/manifest.json");

    let verify = || folder.line("verify bundle --cert vendor.crt");
    let others = ["verify bundle --cert forger.crt", "verify bundle"].map(|line| folder.line(line).code);
    assert_eq!((verify().code, others), (0, [1, 2]));
    let manifest: Value = serde_json::from_str(&folder.read("bundle/manifest.json")).unwrap();
    let mut names: Vec<_> = manifest["files"].as_object().unwrap().keys().map(String::as_str).collect();
    assert!(names.contains(&"metadata/sp-target.xml") && names.contains(&"metadata/sp-samlspec.xml"));
    names.extend(["manifest.json", "manifest.sig"]);
    for path in names.iter().map(|name| folder.path().join("bundle").join(name)) {
        let content = std::fs::read(&path).unwrap();
        std::fs::write(&path, [&content[..], b" "].concat()).unwrap();
        let altered = verify().code;
        std::fs::remove_file(&path).unwrap();
        assert_eq!([altered, verify().code], [1, 1], "{path:?}");
        std::fs::write(&path, content).unwrap();
    }
    write(&folder, "bundle/metadata/more.xml", "");
    assert!(verify().out.contains("metadata/more.xml was added"));
}

#[test]
fn a_page_that_was_rewritten_and_signed_again_is_refused() {
    let folder = baselined_run("");
    seal(&folder, "out --out bundle");
    let pages = ["STATEMENT.md", "statement.html", "index.html"];
    for name in pages {
        rewrite(&folder, name, &folder.read(&format!("bundle/{name}")).replace(AUDIENCE, "nothing"));
    }
    for words in ["was rewritten", "does not name the failure"] {
        let Outcome { code, out, .. } = folder.line("verify bundle --cert vendor.crt");
        assert!(code == 1 && pages.iter().all(|name| out.contains(&format!("{name} {words}"))), "{out}");
        assert!(out.contains("Conformance: fail") && out.contains(&format!("Failed: 1\n  {AUDIENCE}")), "{out}");
        disown(&folder);
    }
}

#[test]
fn the_statement_counts_a_baselined_failure_and_keeps_internal_matters_out() {
    let folder = baselined_run("--defect request-cacheable --case sp/request/not-cached --gate security");
    let mut report = folder.report();
    report["targets"][0]["log"] = "a line of the log".into();
    write(&folder, "out/report.json", &report.to_string());
    assert_eq!(seal(&folder, "out --out bundle").code, 0);
    assert_eq!(seal(&folder, "out --out open --with-reasons --with-logs").code, 0);
    for words in ["Accepted risk", "a line of the log"] {
        assert_eq!([has_anywhere(&folder, "bundle", words), has_anywhere(&folder, "open", words)], [false, true]);
    }
    assert_eq!(folder.line("verify open --cert vendor.crt").code, 0);
    for bundle in ["bundle", "open"] {
        let statement = folder.read(&format!("{bundle}/STATEMENT.md"));
        for words in [
            "| Conformance | **fail** |",
            "samlspec's own SP, so the results say nothing of App",
            "## Failed: 1\n",
            "## Warnings: 1\n",
            "| core-2.5.1.4-a | MUST | fail |",
            "| core-2.5.1.2-a | MUST | not tested |",
            "- sp/metadata/signature (demanded): the metadata is not signed",
            "- sp/replay/same-browser (demanded, security)",
        ] {
            assert!(statement.contains(words), "{words}\n{statement}");
        }
    }
}

#[test]
fn the_statement_has_the_vendors_and_says_when_the_product_is_named_otherwise() {
    let folder = baselined_run("");
    folder.line("run --vendor okta --case sp/okta/login --report okta");
    let mut report = folder.report();
    let target = report["targets"][0].as_object_mut().unwrap();
    target.extend([("name".into(), json!("app.toml")), ("product".into(), json!("<b>App</b> 0.9"))]);
    target.remove("metadata");
    write(&folder, "out/report.json", &report.to_string());
    assert_eq!(seal(&folder, "out --out bundle --vendors out").code, 2);
    assert_eq!(seal(&folder, "out --out bundle --vendors okta").code, 0);
    let (page, verified) = (folder.read("bundle/statement.html"), folder.line("verify bundle --cert vendor.crt"));
    assert!(page.contains("which differs from the report") && !page.contains("<b>"), "{page}");
    assert!(page.contains("works as it comes with Okta") && page.contains("against another entity"), "{page}");
    assert!(verified.code == 0 && verified.out.contains(r#"differs from the report's: "<b>App</b> 0.9""#));
}
