//! Gating CI: baselines, snapshots, shards and the report's files.

use std::process::Command;

use serde_json::Value;

use super::{Folder, Outcome, project};

const AUDIENCE: &str = "sp/conditions/audience-wrong";
const EXPIRED: &str = "sp/conditions/expired";

/// Runs two cases against the built-in SP.
fn run(folder: &Folder, options: &str) -> Outcome {
    folder.line(&format!("run --case {AUDIENCE} --case {EXPIRED} {options}"))
}

fn write(folder: &Folder, name: &str, content: &str) {
    std::fs::write(folder.path().join(name), content).unwrap();
}

#[test]
fn a_baseline_excuses_what_it_lists_and_nothing_new() {
    let folder = Folder::with(&[]);
    assert_eq!(run(&folder, "--defect ignores-audience --baseline b.toml --update-baseline").code, 0);
    let known = run(&folder, "--defect ignores-audience --baseline b.toml --report out");
    assert!(known.code == 0 && known.out.contains("1 fail (1 in the baseline)"), "{}", known.out);
    assert!(folder.read("out/junit.xml").contains(r#"failures="0" errors="0" skipped="1""#));
    let news = run(&folder, "--defect ignores-audience --defect ignores-expiry --baseline b.toml");
    assert!(
        news.code == 1 && news.out.contains(&format!("FAIL {EXPIRED}")) && !news.out.contains(AUDIENCE),
        "{}",
        news.out
    );
}

#[test]
fn an_entry_that_passes_or_names_no_case_fails_the_run_until_an_update_drops_just_that() {
    let kept = "\n# Ours to mend.\n\"sp/replay/same-browser\" = \"not run here\"\n'sp/conditions/expired' = 'See the ticket.' # soon\n";
    let file = format!(
        "\u{feff}format = 1\r\n[known]\r\n\"{AUDIENCE}\" = \"mended\"\r\n\"sp/conditions/expird\" = \"typo\"{kept}"
    );
    let folder = Folder::with(&[("b.toml", &file)]);
    let stale = run(&folder, "--defect ignores-expiry --baseline b.toml");
    assert_eq!(stale.code, 1);
    assert!(
        stale.out.contains(&format!("STALE {AUDIENCE}: the case now passes"))
            && stale.out.contains("Did you mean `sp/conditions/expired`?")
    );
    assert_eq!(run(&folder, "--defect ignores-expiry --baseline b.toml --update-baseline").code, 0);
    assert_eq!(folder.read("b.toml"), format!("format = 1\n[known]{kept}"));
}

#[test]
fn no_baseline_excuses_an_error_or_is_updated_by_one() {
    let file = format!("format = 1\nknown = {{ '{AUDIENCE}' = 'known', '{EXPIRED}' = 'known' }}\n");
    let folder = Folder::with(&[("b.toml", &file)]);
    assert_eq!(run(&folder, "--defect refuses-everything --baseline b.toml --update-baseline").code, 2);
    assert_eq!(folder.read("b.toml"), file);
}

#[test]
fn a_mistake_in_a_baseline_is_shown_at_its_line() {
    let files =
        ["format = 2", "format = 1\n[known]\n'sp/a' = ' '", "format = 1\n[known]\nsp/a = 'x'", "format = 1\n[knwon]"];
    super::snapshot(
        "baseline-mistakes",
        &files.map(|file| run(&Folder::with(&[("b.toml", file)]), "--baseline b.toml").err).concat(),
    );
}

#[test]
fn snapshots_stay_quiet_until_a_message_changes_and_then_until_that_is_accepted() {
    let folder = Folder::with(&[]);
    let run = |options: &str| folder.line(&format!("run --tag snapshot --snapshots snaps {options}"));
    assert!(run("--report a").out.contains("idp-logout-request") && run("--report b").code == 0);
    let same = folder.line("diff a b");
    assert_eq!((same.code, &*same.out), (0, ""));

    let changed = run("--defect idp-day-long-bearer --report c");
    assert!(changed.code == 1 && changed.out.contains("CHANGED idp-response"), "{}", changed.out);
    let differences = folder.line("diff a c");
    assert!(
        differences.code == 1
            && differences.out.contains("[time +300 s]")
            && differences.out.contains("[time +86400 s]")
    );
    assert_eq!(
        [run("--defect idp-day-long-bearer --update-snapshots").code, run("--defect idp-day-long-bearer").code],
        [0, 0]
    );
}

#[test]
fn shards_merge_into_the_whole_run_and_only_if_each_is_there_once() {
    let folder = Folder::with(&[]);
    let options = "run --defect ignores-audience --case sp/conditions/audience";
    folder.line(&format!("{options} --report whole"));
    for index in 1..=3 {
        folder.line(&format!("{options} --shard {index}/3 --report s{index}"));
    }
    run(&folder, "--defect ignores-audience --shard 3/3 --report other");
    assert_eq!(folder.line("merge s3 s1/report.json s2 --report out").code, 1);
    assert_eq!(folder.line("diff whole out").code, 0);
    let ids = |name| {
        serde_json::from_str::<Value>(&folder.read(name)).unwrap()["cases"]
            .as_array()
            .unwrap()
            .iter()
            .map(|case| case["id"].clone())
            .collect::<Vec<_>>()
    };
    assert_eq!(ids("out/report.json"), ids("whole/report.json"));
    for (shards, cause) in [
        ("s1 s3", "shard 2 of 3 is missing"),
        ("s1 s2 s2 s3", "shard 2 is there twice"),
        ("s1 s2 other", "the choice of cases"),
        ("whole", "not the report of a shard"),
    ] {
        let refused = folder.line(&format!("merge {shards} --report out"));
        assert!(
            refused.code == 2 && refused.err.contains(cause) && !folder.path().join("out/report.json").exists(),
            "{}",
            refused.err
        );
    }
}

#[test]
fn the_report_keeps_to_its_schema_and_text_stays_text_in_every_file() {
    let feature = "Feature: F\nScenario: Markup\n<probe> | `a`\nFix: <probe>\nGiven a login started at the SP\n\
        When the IdP sets \"NameID\" to \"<probe>\\n::error::probe\"\nAnd the IdP signs and sends the response\nThen nobody is logged in";
    let folder = Folder::with(&[
        ("f/mine.feature", feature),
        ("b.toml", "format = 1\nknown.'<probe>' = 'x'"),
        ("snaps/sp-metadata.txt", "# samlspec snapshot, format 1\n<probe>"),
    ]);
    let line = "run --features f --case sp/mine --case sp/replay --strict --baseline b.toml --snapshots snaps --shard 1/1 --report out";
    let output = folder.command(&line.split(' ').collect::<Vec<_>>()).env("GITHUB_ACTIONS", "true").output().unwrap();
    let out = String::from_utf8(output.stdout).unwrap();
    let token = out.lines().next().unwrap().strip_prefix("::stop-commands::").unwrap();
    let commands: Vec<_> = out
        .split_once(&format!("\n::{token}::\n"))
        .unwrap()
        .1
        .lines()
        .map(|line| line.split("::").nth(1).unwrap())
        .collect();
    assert!(commands[0].starts_with("error title=hygiene%3A Markup%3A \"<probe> %3A%3Aerror"), "{commands:?}");
    assert_eq!(commands[1..], ["error title=Baseline entry <probe>", "error title=Snapshot sp-metadata"]);

    for file in ["out/index.html", "out/junit.xml"] {
        assert!(folder.read(file).contains("probe") && !folder.read(file).contains("<probe"), "{file}");
    }
    let summary = folder.read("out/summary.md");
    assert!(
        summary
            .lines()
            .filter(|line| !line.starts_with("    "))
            .flat_map(|line| line.split('`').step_by(2))
            .all(|outside| !outside.contains("<probe"))
    );

    // Later releases may add fields, but this one has to describe all of its own.
    let schema = std::fs::read_to_string(project("schemas/report.schema.json")).unwrap();
    write(
        &folder,
        "closed.json",
        &schema.replace(r#""properties": {"#, r#""additionalProperties": false, "properties": {"#),
    );
    let check = "import json, jsonschema, junitparser\n\
        jsonschema.validate(json.load(open('out/report.json')), json.load(open('closed.json')))\n\
        print(sum(isinstance(r, junitparser.Failure) for s in junitparser.JUnitXml.fromfile('out/junit.xml') for c in s for r in c.result))";
    let checked = Command::new("/usr/bin/python3").args(["-c", check]).current_dir(folder.path()).output().unwrap();
    assert_eq!(String::from_utf8_lossy(&checked.stdout), "3\n", "{}", String::from_utf8_lossy(&checked.stderr));
}
