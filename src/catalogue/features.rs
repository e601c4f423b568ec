//! Reading feature files into cases.

use std::collections::HashSet;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use gherkin::{Feature, GherkinEnv, Rule, Scenario};
use include_dir::{Dir, File, include_dir};

use super::tags::Tags;
use crate::base::source::{Source, files_under};
use crate::base::{Diagnostic, text};
use crate::outcome::{Case, Effect, Impact, ProtocolPath, Step, Traits};
use crate::packs::Requirement;
use crate::rules;
use crate::saml::metadata::Role;

static EMBEDDED: Dir<'_> = include_dir!("$CARGO_MANIFEST_DIR/features");

/// The requirements that cases may cite, and the steps that they may use.
#[derive(Clone, Copy)]
pub(crate) struct Language<'a> {
    pub(crate) requirements: &'a [&'static Requirement],
    pub(crate) define: Define,
}

/// Matches a step to its definition, or says what is wrong with it.
type Define = fn(Role, &Step) -> Result<(Traits, Judgement), String>;

/// How a step checks the cited rules.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Judgement {
    /// The root elements of the documents that it checks. Empty if it checks no rules.
    pub(crate) roots: &'static [&'static str],
    /// It has no expectation besides those rules.
    pub(crate) only_rules: bool,
}

/// The feature files under each of `folders`.
pub(crate) fn sources_in(folders: &[PathBuf]) -> Result<Vec<Source>, Diagnostic> {
    let mut sources = Vec::new();
    for folder in folders {
        sources.extend(files_under(folder, "feature")?);
    }
    Ok(sources)
}

/// `cases`, and those of the sources.
pub(crate) fn read_all(
    mut cases: Vec<Arc<Case>>,
    sources: &[Source],
    language: Language<'_>,
) -> Result<Vec<Arc<Case>>, Diagnostic> {
    let mut ids: HashSet<_> = cases.iter().map(|case| case.id.clone()).collect();
    for source in sources {
        for (line, case) in read_feature(source, language)? {
            if !ids.insert(case.id.clone()) {
                return Err(source.diagnostic_at_line(line, format!("there is already a case with the id {}", case.id)));
            }
            cases.push(Arc::new(case));
        }
    }
    cases.sort_by_key(|case| case.role);
    Ok(cases)
}

/// The built-in feature files.
pub(crate) fn embedded() -> Vec<Source> {
    let mut files: Vec<_> = EMBEDDED.dirs().flat_map(Dir::files).collect();
    files.sort_by_key(|file| file.path().file_name());
    let source =
        |file: &File<'_>| Source::new(Path::new("features").join(file.path()), file.contents_utf8().unwrap_or(""));
    files.into_iter().map(source).collect()
}

/// The cases of one file, each with its line.
fn read_feature(source: &Source, language: Language<'_>) -> Result<Vec<(usize, Case)>, Diagnostic> {
    let feature = Feature::parse(format!("{}\n", source.text), GherkinEnv::default()).map_err(|error| {
        // The parser gives its position only in its message: `Error at LINE:COLUMN: …`.
        let line = error.to_string().split([' ', ':']).find_map(|word| word.parse().ok()).unwrap_or(1);
        source.diagnostic_at_line(line, "this is not Gherkin: expected a tag, Feature, Scenario, Examples or a step")
    })?;
    let loose = feature.scenarios.iter().map(|scenario| (scenario, None));
    let ruled = feature.rules.iter().flat_map(|rule| rule.scenarios.iter().map(move |scenario| (scenario, Some(rule))));
    let (topic, mut cases) = (source.path.file_stem().unwrap_or_default().to_string_lossy(), Vec::new());
    for (scenario, rule) in loose.chain(ruled) {
        for instance in instances(in_context(&feature, rule, scenario), source)? {
            for role in roles_of(&instance, source) {
                let (line, case) = (instance.position.line, read_case(&instance, role, &topic, source, language)?);
                if !case.does(Effect::Judges) {
                    let cause = "the scenario has no step that judges the target, so it could never fail";
                    return Err(source.diagnostic_at_line(line, cause));
                }
                cases.push((line, case));
            }
        }
    }
    if cases.is_empty() {
        return Err(Diagnostic::in_file(&source.path, "the feature has no scenario"));
    }
    Ok(cases)
}

/// The scenario with the backgrounds and the tags of its rule and its feature.
pub(crate) fn in_context(feature: &Feature, rule: Option<&Rule>, scenario: &Scenario) -> Scenario {
    let mut scenario = scenario.clone();
    let backgrounds = feature.background.iter().chain(rule.and_then(|rule| rule.background.as_ref()));
    scenario.steps.splice(0..0, backgrounds.flat_map(|background| background.steps.clone()));
    scenario.tags.extend(rule.into_iter().flat_map(|rule| &rule.tags).chain(&feature.tags).cloned());
    scenario
}

/// An outline once for each row of its examples. Only column names are replaced, so XML is safe.
fn instances(scenario: Scenario, source: &Source) -> Result<Vec<Scenario>, Diagnostic> {
    if scenario.examples.is_empty() {
        return Ok(vec![scenario]);
    }
    let mut all = Vec::new();
    for examples in &scenario.examples {
        let table =
            examples.table.as_ref().and_then(|table| table.rows.split_first()).filter(|(_, rows)| !rows.is_empty());
        let (columns, rows) =
            table.ok_or_else(|| source.diagnostic_at_line(examples.position.line, "the examples have no rows"))?;
        // The parser gives only the line on which a table starts.
        let start = examples.table.as_ref().map_or(0, |table| table.position.line);
        let lines = (1..).zip(source.text.lines()).skip(start).filter(|(_, line)| line.trim_start().starts_with('|'));
        for (row, (line, _)) in rows.iter().zip(lines) {
            let fill = |text: &mut String| {
                for (column, value) in columns.iter().zip(row) {
                    *text = text.replace(&format!("<{column}>"), value);
                }
            };
            let mut instance = Scenario { examples: Vec::new(), ..scenario.clone() };
            instance.position.line = line;
            instance.tags.splice(0..0, examples.tags.clone());
            let steps = instance.steps.iter_mut().flat_map(|step| {
                let cells = step.table.iter_mut().flat_map(|table| table.rows.iter_mut().flatten());
                std::iter::once(&mut step.value).chain(&mut step.docstring).chain(cells)
            });
            steps.chain(&mut instance.tags).chain(&mut instance.description).chain([&mut instance.name]).for_each(fill);
            if instance.name == scenario.name {
                instance.name = format!("{} {}", scenario.name, row.first().map_or("", String::as_str));
            }
            all.push(instance);
        }
    }
    Ok(all)
}

/// The roles that a scenario tests: by its tags, or else by its folder's name, or else the SP.
fn roles_of(scenario: &Scenario, source: &Source) -> Vec<Role> {
    let tagged = |role: &Role| scenario.tags.iter().any(|tag| tag.trim_start_matches('@') == role.key());
    let tagged: Vec<_> = [Role::Sp, Role::Idp].into_iter().filter(tagged).collect();
    match source.path.parent().and_then(Path::file_name).and_then(|name| name.to_str()) {
        _ if !tagged.is_empty() => tagged,
        Some("idp") => vec![Role::Idp],
        Some("both") => vec![Role::Sp, Role::Idp],
        _ => vec![Role::Sp],
    }
}

pub(crate) fn read_case(
    scenario: &Scenario,
    role: Role,
    topic: &str,
    source: &Source,
    language: Language<'_>,
) -> Result<Case, Diagnostic> {
    let diagnostic = |message: String| source.diagnostic_at_line(scenario.position.line, message);
    // A column of examples may fill one tag with several.
    let tags = scenario.tags.iter().flat_map(|tag| tag.split_whitespace()).map(|tag| tag.trim_start_matches('@'));
    let in_full = |tag: &str| match tag.strip_prefix("defect:") {
        Some(name) if role == Role::Idp => format!("defect:idp-{name}"),
        _ => tag.to_owned(),
    };
    let mut tags: Vec<_> = tags.map(in_full).collect();
    if tags.iter().any(|tag| tag.starts_with("snapshot:")) {
        tags.push("snapshot".to_owned());
    }
    let Tags { requirements, cause, impact, level: own_level, expectation, vendor, mut path_rules } =
        Tags::of(&tags, language.requirements).map_err(diagnostic)?;
    let impact = impact.or(cause.map(|cause| cause.impact)).unwrap_or(Impact::Hygiene);
    // A feature's tag that the scenario overrides must not select the case.
    tags.retain(|tag| !tag.starts_with("impact:") && !tag.starts_with("cause:"));
    tags.extend(cause.map(|cause| format!("cause:{}", cause.id)).into_iter().chain([format!("impact:{impact}")]));
    let (mut steps, mut judgements) = (Vec::new(), Vec::new());
    for step in scenario.steps.iter().map(read_step) {
        let (traits, judgement) =
            (language.define)(role, &step).map_err(|cause| source.diagnostic_at_line(step.line, cause))?;
        judgements.extend(traits.effects.contains(&Effect::Judges).then_some(judgement));
        path_rules.add(&traits.paths);
        steps.push(Step { traits, ..step });
    }
    check_citations(&requirements, &judgements, tags.iter().any(|tag| tag == "feature")).map_err(diagnostic)?;
    let (topic, name) = (slug(topic), slug(&scenario.name));
    if name.is_empty() {
        return Err(diagnostic("the scenario needs a name, which becomes its id".to_owned()));
    }
    let id = format!("{}/{topic}/{name}", role.key());
    let prose = scenario.description.as_deref().unwrap_or("");
    let (description, fix) = prose.split_once("Fix:").unwrap_or((prose, cause.map_or("", |cause| cause.fix)));
    Ok(Case {
        fix: text::excerpt(fix, 2000),
        id,
        role,
        name: scenario.name.clone(),
        description: text::excerpt(description, 2000),
        place: Some((source.path.display().to_string(), scenario.position.line)),
        tags,
        requirements,
        steps,
        impact,
        cause,
        own_level,
        expectation,
        vendor,
        path_rules,
        path: ProtocolPath::default(),
    })
}

pub(crate) fn read_step(step: &gherkin::Step) -> Step {
    // What follows the opening quotes on their line is the content type.
    let content =
        |text: &String| textwrap::dedent(text.split_once('\n').map_or(&**text, |(_, rest)| rest)).trim().to_owned();
    Step {
        keyword: step.keyword.trim().to_owned(),
        text: step.value.trim().to_owned(),
        doc_string: step.docstring.as_ref().map(content),
        table: step.table.as_ref().map(|table| table.rows.clone()),
        line: step.position.line,
        traits: Traits::default(),
    }
}

/// Refuses a scenario that would pass a requirement which none of its steps looks at.
fn check_citations(cited: &[&Requirement], judgements: &[Judgement], shows_feature: bool) -> Result<(), String> {
    let roots: Vec<_> = judgements.iter().flat_map(|judgement| judgement.roots).copied().collect();
    if roots.is_empty() {
        return Ok(());
    }
    if cited.is_empty() {
        return Err("the scenario checks the cited rules, and cites none: tag it with a requirement".to_owned());
    }
    let (checked, others): (Vec<&Requirement>, Vec<_>) =
        cited.iter().partition(|requirement| rules::is_checked_in(requirement, &roots));
    let judges_more = judgements.iter().any(|judgement| !judgement.only_rules);
    let is_covered = |requirement: &Requirement| {
        judges_more || rules::is_umbrella(requirement.id) || (shows_feature && !requirement.is_core)
    };
    match others.iter().find(|requirement| checked.is_empty() || !is_covered(requirement)) {
        Some(requirement) => Err(format!(
            "`keeps the cited rules` has no check for {} in this kind of document, so it could never fail. \
             `samlspec list --requirement {0}` shows any case that tests it by other steps.",
            requirement.id
        )),
        None => Ok(()),
    }
}

fn slug(name: &str) -> String {
    let name = name.to_lowercase().replace('\'', "");
    name.split(|c: char| !c.is_alphanumeric()).filter(|word| !word.is_empty()).collect::<Vec<_>>().join("-")
}
