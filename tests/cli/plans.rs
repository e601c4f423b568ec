//! Test plans, and holding a report to its plan.

use serde_json::{Value, json};

use super::evidence::{AUDIENCE, disown, make_key, rewrite, seal, write};
use super::{Folder, Outcome, project};

const EXPIRED: &str = "sp/conditions/expired";
const ON_PATH: &str = "sp/conditions/audience-wrong@unsolicited";
const ACME: [(&str, &str); 3] = [
    ("pack.toml", "format = 1\ntitle = 'Acme'\n"),
    ("requirements.tsv", "id\tsource\tlevel\tparty\trequirement\nACME-1\tPolicy\tMUST\tsp\tEndpoints use TLS.\n"),
    (
        "checks.toml",
        "[[check]]\nrequirement = 'ACME-1'\nin = 'EntityDescriptor'\neach = './/@Location'\nmatches = '^https:'\nmessage = 'no TLS'\n",
    ),
];

type Edit = fn(&mut Value);

fn case<'a>(report: &'a mut Value, id: &str) -> &'a mut Value {
    report["cases"].as_array_mut().unwrap().iter_mut().find(|case| case["id"] == id).unwrap()
}

fn remove(report: &mut Value, id: &str) {
    report["cases"].as_array_mut().unwrap().retain(|case| case["id"] != id);
}

/// Gives a case another outcome, and leaves no field that tells of the old one.
fn flip(report: &mut Value, id: &str, outcome: &str) {
    let case = case(report, id);
    case.as_object_mut().unwrap().retain(|key, _| !["breaks", "cause", "expected"].contains(&&**key));
    (case["outcome"], case["requirement_outcomes"]) = (outcome.into(), json!({}));
    case["step_results"].as_array_mut().unwrap().iter_mut().for_each(|step| step["outcome"] = outcome.into());
    case["exchanges"].as_array_mut().unwrap().iter_mut().for_each(|exchange| exchange["failed"] = false.into());
}

fn without(report: &mut Value, id: &str, key: &str) {
    for exchange in case(report, id)["exchanges"].as_array_mut().unwrap() {
        exchange.as_object_mut().unwrap().remove(key);
    }
}

/// Each edit, with the counts adjusted, has to keep `evidence` from signing, in these words.
#[track_caller]
fn assert_refused(folder: &Folder, edits: &[(Edit, &str)]) {
    for (edit, words) in edits {
        let mut report = folder.report();
        (report["summary"], report["findings"]) = (json!({}), json!([]));
        edit(&mut report);
        write(folder, "edited.json", &report.to_string());
        let Outcome { code, err, .. } = seal(folder, "edited.json --out refused -v");
        assert!(code == 2 && err.contains(words) && !err.contains("no MUST was seen"), "{words}\n{err}");
        assert!(!folder.path().join("refused").exists());
    }
}

fn sealed_run(folder: Folder, options: &str) -> Folder {
    make_key(&folder, "vendor");
    folder.line(&format!("run {options} --report out"));
    let sealed = seal(&folder, "out --out bundle");
    assert!(sealed.code == 0 && sealed.err.contains("0 of those disagree"), "{}", sealed.err);
    folder
}

fn sp_run() -> Folder {
    let cases = format!("--case {AUDIENCE} --case {EXPIRED} --case sp/signature/both");
    sealed_run(Folder::with(&[]), &format!("--defect ignores-audience {cases} --paths single"))
}

#[test]
fn a_report_that_lacks_cases_or_misstates_its_run_is_not_signed() {
    assert_refused(
        &sp_run(),
        &[
            (|report| remove(report, AUDIENCE), "Missing: 1 (1 that the profile demands, 1 for security)"),
            (|report| remove(report, ON_PATH), "audience-wrong@unsolicited (demanded, security)"),
            (
                |report| {
                    remove(report, EXPIRED);
                    report["left_out"].as_array_mut().unwrap().push(EXPIRED.into());
                },
                "Missing: 1 ",
            ),
            (|report| report["filters"] = json!([]), "Left out by filters: 0"),
            (|report| report["summary"] = json!({"fail": 0}), "its summary counts 0 fail"),
            (|report| report["plans"] = json!([]), "it has lost the record of its plan"),
            (|report| report["profiles"] = json!(["saml2int"]), "its plan is for other profiles"),
            (|report| report["targets"][0]["role"] = "idp".into(), "its plan is for another role"),
            (|report| *case(report, AUDIENCE) = case(report, EXPIRED).clone(), "it is in the report twice"),
            (|report| case(report, AUDIENCE)["impact"] = "hygiene".into(), "differs from the plan in its impact"),
            (|report| case(report, AUDIENCE)["requirements"] = json!([]), "differs from the plan in its requirements"),
        ],
    );
}

#[test]
fn a_result_that_its_session_belies_is_named() {
    assert_refused(
        &sp_run(),
        &[
            (|report| case(report, AUDIENCE)["outcome"] = "pass".into(), "it has the details of one"),
            (|report| flip(report, AUDIENCE, "pass"), "audience-wrong: it is recorded as pass, but the session page"),
            (|report| flip(report, AUDIENCE, "skip"), "audience-wrong: it is recorded as skip, but the session page"),
            (|report| flip(report, AUDIENCE, "warn"), "audience-wrong: it is recorded as warn with less broken"),
            (
                |report| {
                    flip(report, AUDIENCE, "pass");
                    without(report, AUDIENCE, "answer");
                },
                "it is recorded as pass, but the user is logged in",
            ),
            (
                |report| {
                    flip(report, AUDIENCE, "skip");
                    case(report, AUDIENCE)["exchanges"] = json!([]);
                },
                "it has none of the exchanges",
            ),
            (
                |report| {
                    flip(report, AUDIENCE, "pass");
                    case(report, AUDIENCE)["exchanges"] = case(report, EXPIRED)["exchanges"].clone();
                },
                "have the very same messages",
            ),
            (|report| without(report, EXPIRED, "session"), "what it judged is not in the report"),
        ],
    );
}

#[test]
fn a_result_that_its_message_or_the_metadata_belies_is_named() {
    const RESPONSE: &str = "idp/assertion/audience";
    const METADATA: &str = "idp/metadata/endpoints";
    const REQUEST: &str = "idp/request-signature/absent-by-post";
    let defects =
        "--defect idp-no-audience --defect idp-metadata-response-location --defect idp-request-accepts-unsigned-post";
    assert_refused(
        &sealed_run(Folder::with(&[]), &format!("{defects} --case {RESPONSE} --case {METADATA} --case {REQUEST}")),
        &[
            (|report| flip(report, RESPONSE, "pass"), "(prof-4.1.4.2-n)"),
            (|report| flip(report, METADATA, "pass"), "idp/metadata/endpoints: it is recorded as pass, but"),
            (|report| flip(report, REQUEST, "pass"), "it is recorded as pass, but the IdP sent an assertion"),
        ],
    );
}

#[test]
fn verify_gives_its_own_verdict_whatever_plan_or_build_a_bundle_claims() {
    let folder = sp_run();
    let verify = |options: &str| folder.line(&format!("verify bundle --cert vendor.crt {options}"));
    let honest: Value = serde_json::from_str(&verify("--json").out).unwrap();
    assert_eq!(honest["reports"][0]["conformance"]["outcome"], "fail");
    assert_eq!(honest["reports"][0]["judged_again"]["agree"], 3);
    let Outcome { code, out, .. } = verify("--profile saml2int --role idp --plan 00");
    for words in ["not for the profile saml2int", "not of an IdP", "the digest 00", "for a MUST or for security"] {
        assert!(code == 1 && out.contains(words), "{words}\n{out}");
    }

    disown(&folder);
    let mut report = folder.report();
    report["plans"][0]["digest"] = "other".into();
    rewrite(&folder, "report.json", &report.to_string());
    let Outcome { code, out, .. } = verify("");
    assert!(code == 0 && out.contains("The report's plan is not this samlspec's"), "{out}");
    report["cases"].as_array_mut().unwrap().retain(|case| case["outcome"] != "fail");
    (report["summary"], report["findings"]) = (json!({}), json!([]));
    rewrite(&folder, "report.json", &report.to_string());
    let Outcome { code, out, .. } = verify("");
    assert!(code == 1 && out.contains("Missing: 1 ") && !out.contains("no MUST was seen"), "{out}");
}

#[test]
fn a_report_of_an_earlier_release_is_held_to_the_cases_that_it_had() {
    let stored = std::fs::read_to_string(project("fixtures/releases/d6e2d4a/bundle/report.json")).unwrap();
    let folder = Folder::with(&[("out/report.json", &stored)]);
    make_key(&folder, "vendor");
    let Outcome { code, err, .. } = seal(&folder, "out --out bundle");
    assert!(code == 0 && err.contains("Missing: 0") && err.contains("Newer than the report"), "{err}");
    assert_refused(
        &folder,
        &[
            (|report| remove(report, AUDIENCE), "Missing: 1 "),
            (
                |report| {
                    let case = case(report, AUDIENCE).as_object_mut().unwrap();
                    case.remove("expected");
                    case["outcome"] = "pass".into();
                },
                "it is recorded as pass, but the session page",
            ),
        ],
    );
}

#[test]
fn a_bundle_carries_a_users_pack_and_is_held_to_the_customers_copy() {
    let copies =
        ["acme", "ours/acme", "strict/acme"].map(|folder| ACME.map(|(name, text)| (format!("{folder}/{name}"), text)));
    let files: Vec<_> = copies.iter().flatten().map(|(path, text)| (&**path, *text)).collect();
    let folder = Folder::with(&[&files[..], &[("acme/secret.toml", "")]].concat());
    write(&folder, "ours/acme/checks.toml", &format!("\u{feff}{}", ACME[2].1.replace('\n', "\r\n")));
    write(&folder, "strict/acme/checks.toml", &ACME[2].1.replace("https:", "https://acme"));
    let digest = |options: &str| {
        serde_json::from_str::<Value>(&folder.line(&format!("plan --role sp --json {options}")).out).unwrap()["digest"]
            .clone()
    };
    let (ours, strict) = (digest("--profile ours/acme --strict"), digest("--profile strict/acme"));

    let folder = sealed_run(folder, "--profile acme --case sp/acme/");
    assert!(folder.report()["plans"][0]["digest"] == ours && ours != strict);
    std::fs::remove_dir_all(folder.path().join("acme")).unwrap();
    assert_eq!(folder.read("bundle/packs/acme/checks.toml"), ACME[2].1);
    assert!(!folder.path().join("bundle/packs/acme/secret.toml").exists());
    let verify = |options: &str| folder.line(&format!("verify bundle --cert vendor.crt {options}"));
    assert_eq!(verify("").code, 0);
    let differs = "the run's pack acme differs from yours in checks.toml";
    assert!(
        verify("--profile strict/acme").out.contains(differs)
            && !verify("--profile ours/acme").out.contains("pack acme")
    );
    assert_refused(
        &folder,
        &[
            (|report| flip(report, "sp/acme/acme-1", "pass"), "it is recorded as pass, but no TLS (ACME-1)"),
            (|report| report["packs"] = json!({}), "neither built in nor carried"),
            (|report| report["packs"]["acme"]["../x"] = "".into(), "no path inside a folder"),
        ],
    );
}

#[test]
fn a_pack_that_sets_the_standard_aside_is_named_on_the_first_page() {
    let folder = Folder::with(&[("lax/pack.toml", "format = 1\ntitle = 'Lax'\noverrides = ['core-2.5.1.4-a']")]);
    let folder = sealed_run(folder, &format!("--profile lax --case {EXPIRED}"));
    for text in [folder.read("bundle/statement.html"), folder.line("verify bundle --cert vendor.crt").out] {
        assert!(text.contains("and sets aside core-2.5.1.4-a."), "{text}");
    }
}
