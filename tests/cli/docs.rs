//! The manual is held to the product: its commands, files, links and generated pages.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

use regex::Regex;
use serde_json::Value;

use super::{Folder, project};

/// What a fragment of a target file is put into.
const SP_TARGET: &str =
    "role = 'sp'\nmetadata = 'sp.xml'\nlogin.url = 'https://app.test/'\nsession.url = 'https://app.test/'";
const REGENERATE: &str = "UPDATE_DOCS=1 cargo test --test cli generated";

/// A fenced block of a page.
struct Block {
    page: String,
    language: String,
    text: String,
}

fn files(folder: &str, extension: &str) -> Vec<PathBuf> {
    let paths = std::fs::read_dir(project(folder)).unwrap().map(|entry| entry.unwrap().path());
    paths.filter(|path| path.extension().is_some_and(|own| own == extension)).collect()
}

fn pages() -> Vec<(PathBuf, String)> {
    let paths =
        files("docs", "md").into_iter().chain(["README.md", "CONTRIBUTING.md"].map(|name| project(name).into()));
    paths.map(|path| (path.clone(), read(&path))).collect()
}

fn read(path: &Path) -> String {
    std::fs::read_to_string(path).unwrap()
}

fn fence() -> Regex {
    Regex::new(r"(?ms)^ *```(\w*)\n(.*?)^ *```$").unwrap()
}

fn blocks(languages: &[&str]) -> Vec<Block> {
    let mut blocks = Vec::new();
    for (path, text) in pages() {
        let page = path.file_name().unwrap().to_string_lossy();
        let block = |found: regex::Captures<'_>| Block {
            page: page.to_string(),
            language: found[1].to_owned(),
            text: found[2].to_owned(),
        };
        blocks.extend(fence().captures_iter(&text).map(block).filter(|block| languages.contains(&&*block.language)));
    }
    assert!(!blocks.is_empty());
    blocks
}

/// The arguments of each `samlspec` command in a script, up to a comment, a pipe or a redirection.
fn commands(script: &str) -> Vec<Vec<String>> {
    let command = Regex::new(r"(?m)(?:^ *(?:\$ |- |run: )?|\| )samlspec ([a-z].*)").unwrap();
    let word = Regex::new(r#"'[^']*'|"[^"]*"|\S+"#).unwrap();
    let shard = Regex::new(r"\$(\{\{[^}]*\}\}|CI_NODE_\w+)").unwrap();
    let script = shard.replace_all(script, "1").replace("\\\n", " ");
    let words = |found: regex::Captures<'_>| {
        let words = word.find_iter(&found[1]).map(|word| word.as_str());
        let own = words.take_while(|word| !word.starts_with(['#', '>', '<', '|', '&']));
        own.map(|word| word.trim_matches(['"', '\'']).to_owned()).collect()
    };
    command.captures_iter(&script).map(words).collect()
}

/// Has `run` read a target file and its features, and stop before it contacts anything.
#[track_caller]
pub(super) fn load_target(folder: &Folder, path: &str) {
    let error = error_of(folder, &["run", path, "--case", "no-such-case"], path);
    assert!(error.contains("no-such-case"), "{error}");
}

/// Has `serve` read a configuration, and stop before it listens or contacts anything.
#[track_caller]
fn load_configuration(folder: &Folder, role: &str, path: &str) {
    let error = error_of(folder, &["serve", role, path, "--listen", "no-address"], path);
    assert!(error.contains("a host and a port"), "{error}");
}

/// Runs a command with the variables that a file names.
fn error_of(folder: &Folder, arguments: &[&str], file: &str) -> String {
    let text = read(&folder.path().join(file));
    let variable = Regex::new(r"\$\{(\w+)\}").unwrap();
    let variables = variable.captures_iter(&text).map(|found| (found[1].to_owned(), "value"));
    let output = folder.command(arguments).envs(variables).output().unwrap();
    format!("{}\n{text}", String::from_utf8_lossy(&output.stderr))
}

#[test]
fn every_command_in_the_docs_and_the_ci_examples_parses() {
    let folder = Folder::with(&[("acme/pack.toml", "format = 1\ntitle = 'Acme'")]);
    let scripts = blocks(&["", "sh", "console", "yaml"]).into_iter().map(|block| block.text);
    let mut all: Vec<_> = scripts
        .chain(files("examples", "yml").iter().map(|path| read(path)))
        .flat_map(|script| commands(&script))
        .collect();
    all.sort();
    all.dedup();
    assert!(all.len() > 15);
    for words in all {
        // Arguments are taken in order, so a wrong one is refused before the help is shown.
        let outcome = folder.run(&words.iter().map(String::as_str).chain(["--help"]).collect::<Vec<_>>());
        assert_eq!(outcome.code, 0, "samlspec {}\n{}", words.join(" "), outcome.err);
    }
}

#[test]
fn commands_that_need_no_product_print_what_the_docs_show() {
    let varying = Regex::new(r"127\.0\.0\.1:\d+|samlspec[0-9a-f]{10}").unwrap();
    let mut shown = 0;
    for Block { page, language, text } in blocks(&["", "sh", "console"]) {
        for words in commands(&text) {
            let offline = match &*words[0] {
                "list" | "completions" | "coverage" => !words.iter().any(|word| word.contains(['.', '/'])),
                "inspect" => words[1].starts_with("fixtures/"),
                "run" => words.len() > 1 && words[1] == "--defect",
                _ => false,
            };
            if !offline {
                continue;
            }
            let in_project = |word: &String| if word.starts_with("fixtures/") { project(word) } else { word.clone() };
            let words: Vec<_> = words.iter().map(in_project).collect();
            let outcome = Folder::with(&[]).run(&words.iter().map(String::as_str).collect::<Vec<_>>());
            assert!(outcome.code < 2, "{page}: {}", outcome.err);
            if language == "console" && commands(&text).len() == 1 {
                let output = varying.replace_all(&outcome.out, "…").replace(&project(""), "");
                for line in text.lines().skip(1).filter(|line| line.trim() != "…") {
                    assert!(
                        output.contains(&*varying.replace_all(line, "…")),
                        "{page} shows\n{line}\nbut not\n{output}"
                    );
                }
                shown += usize::from(page == "README.md");
            }
        }
    }
    assert!(shown > 0, "the README shows no output");
}

#[test]
fn every_target_file_and_configuration_in_the_docs_loads() {
    for Block { page, text, .. } in blocks(&["toml"]) {
        let table: toml::Table = text.parse().unwrap_or_else(|cause| panic!("{page}: {cause}"));
        let has = |key| table.contains_key(key);
        let folder = Folder::with(&[
            ("t.toml", &text),
            ("compose.yaml", ""),
            ("federation.pem", include_str!("../../fixtures/idp.pem")),
        ]);
        if has("role") {
            load_target(&folder, "t.toml");
        } else if has("server") || has("idp") || has("sp") || has("tenants") {
            load_configuration(&folder, if has("sp") { "sp" } else { "idp" }, "t.toml");
        } else if has("check") || has("title") {
            let pack = super::packs::example(&[(if has("check") { "checks.toml" } else { "pack.toml" }, &text)]);
            let listing = pack.line("list --profile acme --case sp/acme/");
            assert_eq!(listing.code, 0, "{page}: {}", listing.err);
        } else if has("known") {
            let outcome = folder.run(&["run", "--case", "sp/conditions/expired", "--baseline", "t.toml"]);
            assert_eq!(outcome.code, 0, "{page}: {}{}", outcome.out, outcome.err);
        } else {
            let mut whole: toml::Table = SP_TARGET.parse().unwrap();
            whole.extend(table);
            std::fs::write(folder.path().join("t.toml"), whole.to_string()).unwrap();
            load_target(&folder, "t.toml");
        }
    }
}

#[test]
fn every_scenario_loads() {
    let folder = Folder::with(&[]);
    for path in files("scenarios", "toml").iter().filter(|path| !path.to_string_lossy().ends_with(".baseline.toml")) {
        let (file, path): (toml::Table, _) = (read(path).parse().unwrap(), path.to_str().unwrap());
        load_target(&folder, path);
        if file.contains_key("model") {
            load_configuration(&folder, file["role"].as_str().unwrap(), path);
        }
    }
}

#[test]
fn the_case_in_the_guide_passes_on_the_built_in_sp_and_fails_on_a_careless_one() {
    let feature = blocks(&["gherkin"]).into_iter().find(|block| block.page == "writing-cases.md").unwrap();
    let folder = Folder::with(&[("mine/tenant.feature", &feature.text)]);
    let run = ["run", "--features", "mine", "--case", "sp/tenant/"];
    assert_eq!(folder.run(&run).code, 0);
    assert_eq!(folder.run(&[&run[..], &["--defect", "ignores-audience"]].concat()).code, 1);
}

#[test]
fn links_lead_to_files_and_headings_and_the_readme_lists_every_page() {
    let (link, readme) = (Regex::new(r"\]\(([^)#:]*)(?:#([^)]*))?\)").unwrap(), read(project("README.md").as_ref()));
    let code = Regex::new("`[^`\n]*`").unwrap();
    let anchor = |line: &str| {
        let words = line.trim_start_matches('#').trim().to_lowercase().replace(' ', "-");
        words.replace(|c: char| !c.is_alphanumeric() && !"-_".contains(c), "")
    };
    let mut faults = Vec::new();
    for (path, text) in pages() {
        let name = path.file_name().unwrap().to_string_lossy();
        if name != "README.md" && !readme.contains(&format!("{name})")) {
            faults.push(format!("the README does not list {name}"));
        }
        let prose = code.replace_all(&fence().replace_all(&text, ""), "").into_owned();
        for found in link.captures_iter(&prose) {
            let target = if found[1].is_empty() { path.clone() } else { path.parent().unwrap().join(&found[1]) };
            let has = |wanted: regex::Match<'_>| {
                read(&target).lines().any(|line| line.starts_with('#') && anchor(line) == wanted.as_str())
            };
            if !target.exists() || !found.get(2).is_none_or(has) {
                faults.push(format!("{name} has the dead link {}", &found[0]));
            }
        }
    }
    assert!(faults.is_empty(), "{faults:#?}");
}

#[test]
fn the_generated_pages_are_current() {
    let folder = Folder::with(&[]);
    let steps = steps_page(&folder.run(&["list", "--steps"]).out);
    let everything = "saml2int,iip,oasis-idp,oasis-sp";
    let listed = |arguments: &[&str]| {
        let outcome = folder.run(arguments);
        serde_json::from_str::<Value>(&outcome.out).expect(&outcome.err)["cases"].as_array().unwrap().clone()
    };
    let cases = cases_page(&listed(&["list", "--json"]), &listed(&["list", "--json", "--profile", everything]));
    for (name, page) in [("docs/steps.md", steps), ("docs/cases.md", cases)] {
        let page = format!("<!-- Generated by `{REGENERATE}`. -->\n{page}");
        if std::env::var_os("UPDATE_DOCS").is_some() {
            std::fs::write(project(name), &page).unwrap();
        }
        assert!(read(project(name).as_ref()) == page, "{name} is out of date: run `{REGENERATE}`");
    }
}

/// Text for a table's cell.
fn cell(text: &str) -> String {
    let text = text.split_whitespace().collect::<Vec<_>>().join(" ").replace('|', "\\|");
    let outside_code =
        |(index, part): (usize, &str)| if index % 2 == 0 { part.replace('<', "&lt;") } else { part.to_owned() };
    text.split('`').enumerate().map(outside_code).collect::<Vec<_>>().join("`")
}

fn steps_page(listing: &str) -> String {
    let sections: Vec<Vec<String>> = listing
        .split("\n\n# ")
        .map(|section| {
            let lines: Vec<_> = section.lines().skip(2).collect();
            lines.chunks(2).map(|pair| format!("| `{}` | {} |\n", pair[0], cell(pair[1]))).collect()
        })
        .collect();
    let [sp, idp, parameters] = &sections[..] else { panic!("{listing}") };
    let rows = |own: &[String], other: &[String], shared| -> String {
        own.iter().filter(|row| other.contains(row) == shared).cloned().collect()
    };
    let head = "| Step | Meaning |\n|---|---|\n";
    format!(
        "# Steps\n\nWhat a [case](writing-cases.md) is made of, as `samlspec list --steps` prints it. A step that ends in a\n\
         colon takes a doc string or a data table.\n\n## Testing an SP\n\n{head}{}\n## Testing an IdP\n\n{head}{}\n## Testing either\n\n{head}{}\n\
         ## Parameters\n\n| Parameter | Values |\n|---|---|\n{}",
        rows(sp, idp, false),
        rows(idp, sp, false),
        rows(sp, idp, true),
        parameters.concat()
    )
}

/// The scenarios in whose baseline each case is, and the old releases that it fails.
fn products_by_case() -> BTreeMap<String, BTreeSet<String>> {
    let mut products = BTreeMap::<_, BTreeSet<_>>::new();
    let mut add = |id: &str, product: &str| {
        products.entry(id.split('@').next().unwrap().to_owned()).or_default().insert(product.to_owned());
    };
    for path in std::fs::read_dir(project("scenarios")).unwrap().map(|entry| entry.unwrap().path()) {
        if let Some(product) = path.file_name().unwrap().to_str().unwrap().strip_suffix(".baseline.toml") {
            let baseline: toml::Table = read(&path).parse().unwrap();
            baseline["known"].as_table().unwrap().keys().for_each(|id| add(id, product));
        }
    }
    for row in read(project("scenarios/flaws/flaws.tsv").as_ref()).lines().skip(1) {
        let cells: Vec<_> = row.split('\t').collect();
        add(cells[1], cells[2]);
    }
    products
}

fn cases_page(plain: &[Value], all: &[Value]) -> String {
    let mut page = "# Cases\n\nThe built-in catalogue. The level is that of a run with no options: a broken `must` is a failure, and so is\n\
                    a takeover, a misuse or an exposure. Any other is a [warning](verdicts.md). A case marked `profile` runs only under a [profile](profiles.md). The\n\
                    requirements are those of the [packs](../packs).\n\n\
                    \"Found in\" names the [real products](products.md) on which the case fails or warns on any path, by the lab's\n\
                    baselines and published flaws. It leaves out a takeover or an exposure in a current release.\n"
        .to_owned();
    let (mut topic, products) = ("", products_by_case());
    for case in all {
        let (own, name) = case["id"].as_str().unwrap().rsplit_once('/').unwrap();
        if std::mem::replace(&mut topic, own) != own {
            page += &format!(
                "\n## `{own}/`\n\n| Case | Level | Impact | Why it matters | Requirements | Found in |\n|---|---|---|---|---|---|\n"
            );
        }
        let level = plain
            .iter()
            .find(|other| other["id"] == case["id"])
            .map_or("profile", |own| own["level"].as_str().unwrap());
        let rows: Vec<_> = case["requirements"].as_array().unwrap().iter().filter_map(Value::as_str).collect();
        page += &format!(
            "| `{name}` | {level} | {} | {} | {} | {} |\n",
            case["impact"].as_str().unwrap(),
            cell(case["description"].as_str().unwrap()),
            rows.join(", "),
            Vec::from_iter(products.get(case["id"].as_str().unwrap()).into_iter().flatten().cloned()).join(", ")
        );
    }
    page
}
