//! `samlspec list`.

use clap::Args;
use serde_json::json;

use super::Choice;
use super::output::{print, show_json};
use crate::base::{Diagnostic, text};
use crate::faults::Defect;
use crate::outcome::Case;
use crate::report;
use crate::saml::metadata::Role;
use crate::steps::{self, Usage, parameter_types};
use crate::vendors::Vendor;

#[derive(Debug, Args)]
pub(super) struct Arguments {
    #[command(flatten)]
    choice: Choice,
    /// Print JSON; for cases, in the shape of report.json without outcomes
    #[arg(long)]
    json: bool,
    /// List the defects that `run --defect` can switch on
    #[arg(long)]
    defects: bool,
    /// List the vendors that have a pack, with the years of their sources
    #[arg(long, conflicts_with_all = ["defects", "steps"])]
    vendors: bool,
    /// List the steps that feature files can use
    #[arg(long, conflicts_with_all = ["defects", "json"])]
    steps: bool,
}

pub(super) fn list(arguments: &Arguments) -> Result<u8, Diagnostic> {
    if arguments.steps {
        return print(&steps());
    }
    let (document, rows): (_, Vec<_>) = if arguments.defects {
        let defects = Defect::all();
        let entries: Vec<_> =
            defects.iter().map(|d| json!({"name": d.name, "role": d.role, "summary": d.summary, "kind": d.kind, "same_as": d.same_as()})).collect();
        let rows = defects.iter().map(|d| [d.name.clone(), d.role.key().to_owned(), d.summary.to_owned()]);
        (json!({"format": 1, "defects": entries}), rows.collect())
    } else if arguments.vendors {
        let vendors = Vendor::built_in();
        let entry = |vendor: &&Vendor| {
            let sources = vendor.sources.values().map(|source| json!({"at": source.at, "date": source.date()}));
            json!({"name": vendor.name, "role": vendor.role(), "title": vendor.title, "sources": sources.collect::<Vec<_>>()})
        };
        let row = |vendor: &&Vendor| {
            let (first, last) = vendor.years();
            let years = if first == last { first.to_string() } else { format!("{first} to {last}") };
            let about = format!("{}, from {} sources of {years}", vendor.title, vendor.sources.len());
            [vendor.name.clone(), vendor.role().key().to_owned(), about]
        };
        (
            json!({"format": 1, "vendors": vendors.iter().map(entry).collect::<Vec<_>>()}),
            vendors.iter().map(row).collect(),
        )
    } else {
        let (cases, policy) = (arguments.choice.resolve().cases()?, arguments.choice.standard.policy());
        let cited =
            |case: &Case| case.requirements.iter().map(|requirement| requirement.id).collect::<Vec<_>>().join(" ");
        let rows = cases
            .iter()
            .map(|case| [case.id.clone(), format!("{:8}  {}", case.level(policy), case.impact), cited(case)]);
        (report::listing(&cases, policy), rows.collect())
    };
    if arguments.json { show_json(&document) } else { print(&table(&rows)) }
}

fn steps() -> String {
    let entry = |usage: Usage| format!("{} {}\n    {}\n", usage.keyword, usage.pattern, usage.meaning);
    let section =
        |role| format!("# Testing an {role}\n\n{}", steps::usage(role).into_iter().map(entry).collect::<String>());
    let parameter = |(name, pattern): &(&str, String)| {
        let meaning = match *name {
            "string" | "path" | "xml" => "text in double or single quotes".to_owned(),
            "time" => "such as: 5 minutes ago | 1 hour from now".to_owned(),
            _ => pattern.replace('|', " | "),
        };
        format!("{{{name}}}\n    {meaning}\n")
    };
    let parameters: String = parameter_types().iter().map(parameter).collect();
    format!("{}\n# Parameters\n\n{parameters}", [Role::Sp, Role::Idp].map(section).join("\n"))
}

fn table(rows: &[[String; 3]]) -> String {
    let [first, second] = [0, 1].map(|column| rows.iter().map(|row| row[column].chars().count()).max().unwrap_or(0));
    let line = |[a, b, c]: &[String; 3]| text::printable(format!("{a:first$}  {b:second$}  {c}").trim_end()) + "\n";
    rows.iter().map(line).collect()
}
