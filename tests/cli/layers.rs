//! The shape of the source tree.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};
use std::sync::LazyLock;

use regex::Regex;

use super::project;

/// Imports that the order of the layers would allow.
const NEVER: [(&[&str], &[&str]); 4] = [
    (&["steps"], &["mock", "faults"]),
    (&["agent", "driver", "pair", "report"], &["mock"]),
    (&["mock"], &["faults", "steps", "catalogue"]),
    (&["compose", "vendors", "rules", "packs", "saml", "xml"], &["tokio", "axum", "reqwest", "clap"]),
];

/// A module's path, without `crate`.
type Module = Vec<String>;

/// The folder and the code of each module, less comments and tests.
static MODULES: LazyLock<BTreeMap<Module, (PathBuf, String)>> = LazyLock::new(|| {
    let module = |file: PathBuf| {
        let path = file.strip_prefix(project("src")).unwrap().with_extension("");
        let name: Module = path.iter().filter(|part| *part != "mod").map(|part| part.display().to_string()).collect();
        let is_code = file.extension().unwrap() == "rs" && !["lib", "main"].contains(&&*name[0]);
        let text = std::fs::read_to_string(&file).unwrap();
        let lines = text.split("\nmod tests {").next().unwrap().lines();
        let code = lines.filter(|line| !line.trim_start().starts_with("//")).collect::<Vec<_>>().join("\n");
        (is_code && !name.contains(&"tests".to_owned())).then(|| (name, (file.parent().unwrap().to_owned(), code)))
    };
    sources(project("src").as_ref()).into_iter().filter_map(module).collect()
});

/// The modules that define what each module names. A re-export is no use of its own.
static IMPORTS: LazyLock<BTreeMap<&Module, BTreeSet<Module>>> = LazyLock::new(|| {
    let export = Regex::new(r"(?m)^pub\S* use [^;]*;").unwrap();
    let used = |module, code: &str| -> BTreeSet<_> {
        paths(&export.replace_all(code, "")).iter().filter_map(|path| definer(module, path)).collect()
    };
    MODULES.iter().map(|(module, (_, code))| (module, used(module, code))).collect()
});

fn read(path: &str) -> String {
    std::fs::read_to_string(project(path)).unwrap()
}

fn sources(path: &Path) -> Vec<PathBuf> {
    match path.read_dir() {
        Ok(entries) => entries.flat_map(|entry| sources(&entry.unwrap().path())).collect(),
        Err(_) => vec![path.to_owned()],
    }
}

fn found(pattern: &str, text: &str) -> Vec<String> {
    Regex::new(pattern).unwrap().captures_iter(text).map(|parts| parts[1].to_owned()).collect()
}

/// Each path in the code, with `a::{b, c::d}` as `a::b` and `a::c::d`.
fn paths(code: &str) -> Vec<Vec<String>> {
    static PATH: LazyLock<Regex> = LazyLock::new(|| Regex::new(r"((?:\w+::)+)(?:\{([\w\s:,{}]*)\};|(\w+))").unwrap());
    let mut all = Vec::new();
    for parts in PATH.captures_iter(code) {
        let names = parts.get(2).or(parts.get(3)).unwrap().as_str();
        assert!(!names.contains('{'), "write the nested import {} as several", &parts[0]);
        let whole = names.split(',').filter_map(|name| name.split_whitespace().next());
        all.extend(whole.map(|name| format!("{}{name}", &parts[1]).split("::").map(str::to_owned).collect()));
    }
    all
}

/// The module that defines what `path` names in `module`, if it is one of ours.
fn definer(module: &Module, path: &[String]) -> Option<Module> {
    static USE: LazyLock<Regex> = LazyLock::new(|| Regex::new(r"(?m)^(?:pub\S* )?use [^;]*;").unwrap());
    let mut current = module.clone();
    for (index, part) in path.iter().enumerate() {
        let child = [&current[..], std::slice::from_ref(part)].concat();
        match &**part {
            "crate" => current.clear(),
            "super" => drop(current.pop()),
            "self" => {}
            _ if MODULES.contains_key(&child) => current = child,
            _ if index == 0 => return None,
            _ => {
                let mut imported = USE.find_iter(&MODULES.get(&current)?.1).flat_map(|line| paths(line.as_str()));
                return match imported.find(|other| other.last() == Some(part)) {
                    Some(other) => definer(&current, &other),
                    None => Some(current),
                };
            }
        }
    }
    Some(current).filter(|found| MODULES.contains_key(found))
}

fn reaches(from: &Module, to: &Module) -> bool {
    let (mut seen, mut next) = (BTreeSet::new(), vec![from]);
    while let Some(module) = next.pop() {
        next.extend(IMPORTS[module].iter().filter(|used| seen.insert(*used)));
    }
    seen.contains(to)
}

fn imports() -> impl Iterator<Item = (&'static Module, &'static Module)> {
    IMPORTS.iter().flat_map(|(module, used)| used.iter().map(move |used| (*module, used)))
}

#[track_caller]
fn assert_none<'a>(imports: impl Iterator<Item = (&'a Module, &'a Module)>) {
    let named: Vec<_> = imports.map(|(user, used)| format!("{} uses {}", user.join("::"), used.join("::"))).collect();
    assert!(named.is_empty(), "{named:#?}");
}

#[test]
fn imports_are_followed_through_re_exports() {
    let module = |name: &str| name.split("::").map(str::to_owned).collect::<Module>();
    assert!(IMPORTS[&module("steps::sp::login")].contains(&module("xml::document")));
    assert!(reaches(&module("cli"), &module("base::text")) && !reaches(&module("base::text"), &module("cli")));
}

#[test]
fn each_module_uses_only_those_below_it_in_the_manual() {
    let rows = found(r"(?m)^\| (`\w+`[^|]*)\|", read("docs/architecture.md").split("\n## ").next().unwrap());
    let layers = found(r"`(\w+)`", &rows.concat());
    assert_eq!(found(r"(?m)^(?:pub )?mod (\w+);", &read("src/lib.rs").replace("pub mod fuzz;", "")), layers);
    let rank = |module: &Module| layers.iter().position(|layer| *layer == module[0]).unwrap();
    assert_none(imports().filter(|(user, used)| rank(used) < rank(user)));
}

#[test]
fn forbidden_imports_are_absent() {
    for (users, unwanted) in NEVER {
        let is_among = |module: &Module, names: &[&str]| names.contains(&&*module[0]);
        assert_none(imports().filter(|(user, used)| is_among(user, users) && is_among(used, unwanted)));
        for (module, (_, code)) in MODULES.iter().filter(|(module, _)| is_among(module, users)) {
            assert_none(paths(code).iter().filter(|path| is_among(path, unwanted)).map(|path| (module, path)));
        }
    }
}

#[test]
fn no_files_import_each_other_in_a_circle_across_folders() {
    assert_none(imports().filter(|(user, used)| MODULES[*user].0 != MODULES[*used].0 && reaches(used, user)));
}

#[test]
fn each_dependency_is_used() {
    let text = |folder| -> String {
        sources(project(folder).as_ref()).iter().map(|file| std::fs::read_to_string(file).unwrap()).collect()
    };
    let (manifest, code): (toml::Table, _) = (read("Cargo.toml").parse().unwrap(), text("src") + &text("tests"));
    let names = ["dependencies", "dev-dependencies"].map(|table| manifest[table].as_table().unwrap().keys());
    let unused: Vec<_> =
        names.into_iter().flatten().filter(|name| !code.contains(&format!("{}::", name.replace('-', "_")))).collect();
    assert!(unused.is_empty(), "{unused:?}");
}
