//! A library behind a harness, and the same cases as vectors.

use std::collections::BTreeMap;
use std::process::Command;

use serde_json::Value;

use super::evidence::{AUDIENCE, make_key, seal, write};
use super::{Folder, project};

const DTD: &str = "sp/xml/dtd";
/// Cases of each check that the toy has, and of each kind of expectation.
const CASES: &str = "--case sp/conditions/audience-wrong --case sp/subject/confirmation-expired --case sp/replay/ \
    --case sp/subject/inresponseto-wrong --case sp/attributes/several-values --case sp/account/ --case sp/xml/dtd";

type Outcomes = BTreeMap<String, String>;

/// A folder whose `t.toml` runs the toy harness. `rest` follows `command` in `[library]`.
fn toy(quirks: &str, rest: &str) -> Folder {
    let words = ["python3", "toy.py"].into_iter().chain(quirks.split_whitespace());
    let target = format!("role = 'sp'\n[library]\ncommand = {:?}\n{rest}", words.collect::<Vec<_>>());
    Folder::with(&[("t.toml", &target), ("toy.py", include_str!("../../fixtures/harness/toy.py"))])
}

fn outcomes_in(report: &Value) -> Outcomes {
    let text = |value: &Value| value.as_str().unwrap().to_owned();
    report["cases"].as_array().unwrap().iter().map(|case| (text(&case["id"]), text(&case["outcome"]))).collect()
}

fn case(folder: &Folder, id: &str) -> Value {
    folder.report()["cases"].as_array().unwrap().iter().find(|case| case["id"] == id).unwrap().clone()
}

fn played(folder: &Folder, file: &str, harness: &[&str]) -> Outcomes {
    let mut player = Command::new("python3");
    let output = player.arg(project("scripts/play-vectors")).arg(file).args(harness).current_dir(folder.path());
    let output = output.output().unwrap();
    let lines = String::from_utf8(output.stdout).unwrap();
    assert!(!lines.is_empty(), "{}", String::from_utf8_lossy(&output.stderr));
    lines.lines().map(|line| line.split_once(' ').unwrap()).map(|(outcome, id)| (id.into(), outcome.into())).collect()
}

/// A run drops a case on a path that the library lacks, and the vector is skipped.
#[track_caller]
fn assert_agree(vectors: &Outcomes, live: &Outcomes) {
    let differs = |(id, own): &(&String, &String)| live.get(*id).map_or("skip", String::as_str) != **own;
    let differences: Vec<_> = vectors.iter().filter(differs).map(|(id, own)| (id, own, live.get(id))).collect();
    assert!(differences.is_empty(), "{differences:#?}");
}

#[test]
fn a_run_finds_the_check_that_a_library_lacks_on_each_path_and_its_evidence_holds() {
    let folder = toy("any-audience", "");
    let cases = "--case sp/conditions/audience-wrong --case sp/replay/ --case sp/request/ --case sp/logout/by-post";
    let run = folder.line(&format!("run t.toml {cases} --paths single --report out"));
    assert_eq!(run.code, 1, "{}{}", run.out, run.err);
    assert!(run.out.contains(&format!("samlspec run t.toml --case {AUDIENCE}")), "{}", run.out);
    let outcomes = outcomes_in(&folder.report());
    let failed: Vec<_> = outcomes.iter().filter(|(_, own)| *own == "fail").map(|(id, _)| id.clone()).collect();
    assert_eq!(failed, ["", "@signed-both", "@signed-response", "@unsolicited"].map(|path| AUDIENCE.to_owned() + path));
    assert_eq!([&outcomes["sp/replay/same-browser"], &outcomes["sp/replay/many-at-once"]], ["pass", "skip"]);
    assert!(case(&folder, "sp/logout/by-post")["detail"].as_str().unwrap().contains("needs a web app"));
    let last = case(&folder, AUDIENCE)["exchanges"][1].clone();
    assert_eq!((&last["harness"], &last["failed"], &last["status"]), (&"accepted".into(), &true.into(), &Value::Null));
    assert!(!folder.path().join(".samlspec").exists());

    make_key(&folder, "vendor");
    assert!(seal(&folder, "out --out bundle").code < 2);
    let verdict: Value = serde_json::from_str(&folder.line("verify bundle --cert vendor.crt --json").out).unwrap();
    assert!(verdict.to_string().contains(r#""holds":true"#), "{verdict:#}");
    assert!(verdict.to_string().contains(r#""cautions":[]"#), "{verdict:#}");
}

#[test]
fn samlspec_keeps_no_replay_cache_and_no_request_for_a_harness() {
    let folder = toy("forgets any-request", "");
    folder.line("run t.toml --case sp/replay/ --case sp/subject/inresponseto-wrong --paths plain --report out");
    assert!(
        outcomes_in(&folder.report())
            .values()
            .all(|outcome| outcome == "fail" || outcome == "warn" || outcome == "skip")
    );
    assert_eq!(case(&folder, "sp/replay/same-browser")["outcome"], "fail");
}

#[test]
fn only_a_refusal_passes_and_a_process_that_fails_is_replaced() {
    for (quirk, outcome, words) in [
        ("", "pass", "the library refused: a DTD"),
        ("throws", "warn", "the library threw: TypeError"),
        (
            "exits",
            "error",
            "ended (exit status: 3) and did not answer. Its standard error ends:\n  a DTD, of all things",
        ),
        // Its child keeps the output open.
        ("exits spawns", "error", "ended (exit status: 3) and did not answer"),
        ("verbose", "pass", "the library refused: a DTD"),
        ("chatters", "error", "logs belong on standard error): DEBUG parsing"),
        ("miscounts", "error", "its `id` is not"),
        ("latin-1", "error", "it is not UTF-8"),
        ("nameless", "error", "a user with no name is \"\""),
        ("hedges", "error", "exactly one of `user`, `refused` and `crashed`"),
    ] {
        let folder = toy(quirk, "");
        folder.line(&format!("run t.toml --case {DTD} --case {AUDIENCE} --report out"));
        let dtd = case(&folder, DTD);
        assert!(dtd["outcome"] == outcome && dtd["detail"].as_str().unwrap().contains(words), "{quirk}: {dtd:#}");
        assert_eq!(case(&folder, AUDIENCE)["outcome"], "pass", "{quirk}");
        assert!(folder.report()["targets"][0]["log"].as_str().unwrap().contains("a DTD, of all things"));
    }
}

#[test]
fn a_refusal_that_a_second_answer_follows_is_no_pass() {
    let folder = toy("repeats", "[http]\nrecovery = 0");
    let run = folder.line(&format!("run t.toml --case {DTD} --report out"));
    assert!(run.code == 2 && run.err.contains("has answered a line twice"), "{}{}", run.out, run.err);
    assert_eq!(case(&folder, DTD)["outcome"], "error");
}

#[test]
fn a_new_process_does_not_vouch_for_the_refusals_of_the_last() {
    // The first process refuses all that follows the opening controls, and ends at the DTD.
    let (folder, expired) = (toy("wears exits any-time", ""), "sp/subject/confirmation-expired");
    folder.line(&format!("run t.toml --case {AUDIENCE} --case {expired} --case {DTD} --jobs 4 --report out"));
    let outcomes = outcomes_in(&folder.report());
    assert_eq!([&outcomes[AUDIENCE], &outcomes[expired], &outcomes[DTD]], ["pass", "fail", "error"]);
}

#[test]
fn a_change_that_no_line_can_carry_is_skipped() {
    let (folder, id) = (toy("", ""), "sp/encoding/extra-form-field");
    folder.line(&format!("run t.toml --case {id} --report out"));
    assert_eq!(case(&folder, id)["outcome"], "skip");
}

#[test]
fn a_harness_that_does_not_answer_gives_no_verdict() {
    for (key, first) in [("wait", ""), ("library.timeout", r#"{"id": 1, "protocol": 1}"#)] {
        let command = ["python3", "-c", "import sys; print(sys.argv[1], flush=True); sys.stdin.read()", first];
        let folder = Folder::with(&[("t.toml", &format!("role = 'sp'\n{key} = 0.1\nlibrary.command = {command:?}"))]);
        let run = folder.line(&format!("run t.toml --case {DTD}"));
        assert!(run.code == 2 && run.err.contains("did not answer within 100ms"), "{}{}", run.out, run.err);
        assert!(run.err.contains(&format!("`{key}` sets how long")), "{}", run.err);
    }
}

#[cfg(target_os = "linux")]
#[test]
fn an_interrupt_does_not_wait_for_a_harness_that_hangs_and_leaves_no_process() {
    use std::process::Stdio;
    use std::time::{Duration, Instant};

    /// The limit only keeps a broken build from hanging.
    #[track_caller]
    fn wait_until(mut holds: impl FnMut() -> bool) {
        let start = Instant::now();
        while !holds() {
            assert!(start.elapsed() < Duration::from_secs(300));
            std::thread::sleep(Duration::from_millis(20));
        }
    }

    for arguments in [["run", "t.toml", "--case", DTD], ["explore", "t.toml", "--seed", "1"]] {
        let folder = toy("hangs spawns", "timeout = 600");
        let mut command = folder.command(&arguments);
        let mut child = command.stdout(Stdio::null()).stderr(Stdio::null()).spawn().unwrap();
        wait_until(|| folder.path().join("hanging").exists() || child.try_wait().unwrap().is_some());
        super::send_signal("INT", &child);
        wait_until(|| child.try_wait().unwrap().is_some());
        assert_eq!(child.wait().unwrap().code(), Some(2));
        for pid in folder.read("pids").split_whitespace() {
            // A zombie has no command line.
            wait_until(|| std::fs::read(format!("/proc/{pid}/cmdline")).unwrap_or_default().is_empty());
        }
    }
}

#[test]
fn a_fetch_is_found_and_its_absence_passes_only_if_the_harness_can_reach_us() {
    let id = "sp/xml/external-entity";
    for (quirk, rest, outcome) in [("", "", "skip"), ("", "[mock]\nreachable = true", "pass"), ("fetches", "", "fail")]
    {
        let folder = toy(quirk, rest);
        folder.line(&format!("run t.toml --case {id} --report out"));
        assert_eq!(case(&folder, id)["outcome"], outcome, "{:#}", case(&folder, id));
    }
}

#[test]
fn check_says_what_is_wrong_with_a_harness_or_its_file() {
    assert_eq!(toy("", "").line("check t.toml").code, 0);
    let file = |text: &str| Folder::with(&[("t.toml", text)]);
    for (folder, words) in [
        (toy("refuses", ""), "With both, the library refused: nothing suits me"),
        (toy("refuses decrypts", ""), "suits me\nEncrypted too, the library refused: I have no key"),
        (toy("root", ""), "the harness answers with the user \"root\""),
        (toy("newer", ""), "speaks protocol 2"),
        (toy("no-lists", ""), "`attributes` needs a list of strings for each name"),
        (toy("", "[expect]\nhas = ['encryption', 'logout']"), "`logout` cannot be tested through a harness"),
        (file("role = 'sp'\nlibrary.command = ['python3 toy.py']"), "each argument as a string of its own"),
        (file("role = 'sp'\nlibrary.command = ['t.toml']"), "Put ./ before a program"),
        (file("role = 'sp'\nlibrary.command = ['echo', '{']"), "the object does not end on this line"),
        (toy("", "[session]\nurl = 'http://a.test/'"), "`session.url` means nothing for a [library]"),
        (toy("", "[http]\ntimeout = 1"), "use `library.timeout`"),
        (file("role = 'sp'\nlibrary.command = []"), "give the program and its arguments"),
        (file("role = 'idp'\nlibrary.command = ['x']"), "[library] is for an SP"),
        (file("role = 'sp'\nlibrary.command = ['./absent']"), "cannot run ./absent"),
        (file("role = 'sp'\nlibrary.command = ['python3', '-c', 'import absent']"), "No module named 'absent'"),
    ] {
        let check = folder.line("check t.toml");
        assert!(check.code == 2 && check.err.contains(words), "{words}: {}{}", check.out, check.err);
    }
}

#[test]
fn metadata_makes_no_keys_that_a_library_would_never_get() {
    let folder = toy("", "");
    let metadata = folder.line("metadata t.toml");
    assert!(metadata.code == 2 && metadata.err.contains("a library needs no metadata"), "{}", metadata.err);
    assert!(!folder.path().join(".samlspec").exists());
}

#[test]
fn explore_finds_a_forgery_that_run_repeats() {
    let folder = toy("", "");
    assert_eq!(folder.line("explore t.toml --seed 1 --budget 30").code, 1);
    assert_eq!(folder.line("run t.toml --features explored --case sp/explored-1/ --paths plain").code, 1);
}

#[test]
fn explore_does_not_count_the_refusals_of_a_process_that_has_ended() {
    // It refuses the first attack, and ends at the second.
    let outcome = toy("fades", "").line("explore t.toml --seed 1 --budget 2");
    assert!(outcome.code == 2 && outcome.err.contains("2 got no verdict"), "{}", outcome.err);
}

#[test]
fn vectors_keep_to_their_schema_and_judge_as_a_run_does() {
    let folder = toy("", "");
    let vectors = folder.line(&format!("vectors {CASES} --exclude @signed-both --exclude @signed-response"));
    write(&folder, "vectors.json", &vectors.out);
    let schema = std::fs::read_to_string(project("schemas/vectors.schema.json")).unwrap();
    write(
        &folder,
        "closed.json",
        &schema.replace(r#""properties": {"#, r#""additionalProperties": false, "properties": {"#),
    );
    let check = "import json, jsonschema\n\
        jsonschema.validate(json.load(open('vectors.json')), json.load(open('closed.json')))";
    let output = Command::new("/usr/bin/python3").args(["-c", check]).current_dir(folder.path()).output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    let file: Value = serde_json::from_str(&vectors.out).unwrap();
    assert_eq!(file["setup"]["now"], "2030-01-01T00:00:00Z");
    assert!(file["left_out"].as_array().unwrap().iter().any(|own| own["id"] == "sp/replay/many-at-once"));
    let control = |id: &str| {
        let vector = file["vectors"].as_array().unwrap().iter().find(|own| own["id"] == id).unwrap();
        vector["control"].as_array().unwrap().last().unwrap()["expect"].clone()
    };
    assert_eq!([control(AUDIENCE), control("sp/replay/unsolicited")], ["accept", "either"]);

    let play = |quirk: &str| played(&folder, "vectors.json", &["python3", "toy.py", quirk]);
    let careful = play("");
    folder.line(&format!("run t.toml {CASES} --exclude @signed-both --exclude @signed-response --report out"));
    assert_agree(&careful, &outcomes_in(&folder.report()));
    for (quirk, id, outcome) in [
        ("any-audience", AUDIENCE, "fail"),
        ("any-time", "sp/subject/confirmation-expired", "fail"),
        ("any-request", "sp/subject/inresponseto-wrong", "fail"),
        ("forgets", "sp/replay/unsolicited", "fail"),
        ("first-value", "sp/attributes/several-values", "warn"),
        ("throws", DTD, "warn"),
    ] {
        let (careless, topic) = (play(quirk), id.rsplit_once('/').unwrap().0);
        assert_eq!([&careful[id], &careless[id]], ["pass", outcome], "{quirk}");
        assert!(careless.iter().all(|(id, own)| *own == careful[id] || id.starts_with(topic)), "{quirk}");
    }
    assert_eq!(play("verbose"), careful);
    assert_eq!(play("no-lists")["sp/attributes/several-values"], "error");
    assert!(play("refuses").values().all(|outcome| outcome == "error" || outcome == "skip"));
}

#[cfg(unix)]
#[test]
fn python3_saml_gets_the_same_verdicts_from_vectors_as_from_a_run() {
    let Some(_turn) = super::products::turn("python3-saml") else { return };
    let in_docker = project("harness/in-docker");
    let folder = Folder::with(&[(
        "t.toml",
        &format!("role = 'sp'\nwait = 900\nlibrary.command = ['{in_docker}', 'python3-saml']"),
    )]);
    let cases = "--case sp/conditions/ --case sp/replay/ --case sp/attributes/ --case sp/wrapping/ --case sp/encryption/ \
        --case sp/signature/missing@unsolicited --case sp/signature/missing@encrypted --paths plain";
    write(&folder, "vectors.json", &folder.line(&format!("vectors {cases}")).out);
    let run = folder.line(&format!("run t.toml {cases} --report out"));
    assert!(run.code < 2, "{}{}", run.out, run.err);
    let vectors = played(&folder, "vectors.json", &[&in_docker, "python3-saml"]);
    assert_agree(&vectors, &outcomes_in(&folder.report()));
    for id in ["sp/conditions/expired", "sp/attributes/several-values", "sp/signature/missing@encrypted"] {
        assert_eq!(vectors[id], "pass", "{id}");
    }
}

#[test]
fn vectors_refuse_a_time_at_which_their_certificates_are_not_valid() {
    for time in ["2019-01-01T00:00:00Z", "2100-01-01"] {
        assert!(
            Folder::with(&[]).line(&format!("vectors --now {time}")).err.contains("certificates would not be valid")
        );
    }
}
