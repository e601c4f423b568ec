//! `scenarios/spid-sp-test.tsv`, which leads from the official SPID test to our cases, and the manual's tables of it.

use std::fs;

use regex::{NoExpand, Regex};
use serde_json::Value;

use super::{Folder, project};

const PAGE: &str = "docs/spid-sp-test.md";

#[test]
fn each_official_test_leads_to_cases_that_exist_and_the_generated_tables_are_current() {
    let listing = Folder::with(&[]).run(&["list", "--json", "--profile", "spid"]);
    let listing: Value = serde_json::from_str(&listing.out).expect(&listing.err);
    let exists = |id: &str| listing["cases"].as_array().unwrap().iter().any(|case| case["id"] == id);
    let (mut tables, mut last_part) = (String::new(), "");
    let mapping = fs::read_to_string(project("scenarios/spid-sp-test.tsv")).unwrap();
    for row in mapping.lines().skip(1) {
        let mut cells = row.split('\t');
        let [part, test, subject, cases, remark] = std::array::from_fn(|_| cells.next().unwrap_or(""));
        assert!(cases.split_whitespace().all(exists), "there is no such case: {row}");
        assert!(!cases.is_empty() || !remark.is_empty(), "neither a case nor a reason: {row}");
        if std::mem::replace(&mut last_part, part) != part {
            tables += &format!("\n### {part}\n\n| Test | Cases | Remark |\n|---|---|---|\n");
        }
        let test = if subject.is_empty() { test.to_owned() } else { format!("{test}: {subject}") };
        let cases: Vec<_> = cases.split_whitespace().map(|id| format!("`{id}`")).collect();
        let cases = if cases.is_empty() { "none".to_owned() } else { cases.join(", ") };
        tables += &format!("| {test} | {cases} | {remark} |\n");
    }
    let page = fs::read_to_string(project(PAGE)).unwrap();
    let place = Regex::new("(?s)<!-- mapping -->.*<!-- /mapping -->").unwrap();
    assert!(place.is_match(&page));
    let current = place.replace(&page, NoExpand(&format!("<!-- mapping -->\n{tables}\n<!-- /mapping -->")));
    if std::env::var_os("UPDATE_DOCS").is_some() {
        fs::write(project(PAGE), &*current).unwrap();
    } else {
        assert!(current == page, "{PAGE} is out of date: run `UPDATE_DOCS=1 cargo test --test cli generated`");
    }
}
