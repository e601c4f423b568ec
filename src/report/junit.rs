//! `junit.xml`.

use std::collections::HashMap;

use super::entry::Entry;
use super::findings::Finding;
use super::{Report, terminal};
use crate::outcome::Outcome;
use crate::xml::Tag;

/// One `testcase`.
struct Test {
    name: String,
    class: String,
    seconds: f64,
    ending: Option<Ending>,
}

/// The name and the whole of the element that says how a test ended, if it did not pass.
type Ending = (&'static str, Tag);

pub(super) fn render(report: &Report) -> String {
    let (mut suites, findings) = (Vec::new(), report.findings());
    let places: HashMap<_, _> = findings
        .iter()
        .flat_map(|finding| finding.entries().map(move |entry| (entry, finding)))
        .enumerate()
        .map(|(place, (entry, finding))| (&*entry.id, (place, finding)))
        .collect();
    let property = |(name, _, summary): (&str, _, String)| {
        Tag::new("property").attribute("name", name.to_lowercase()).attribute("value", summary)
    };
    let of_run =
        |name: &str, class: &str, ending| Test { name: name.into(), class: class.into(), seconds: 0.0, ending };
    for target in &report.targets {
        // A failed control must turn the build red even if every case has a verdict.
        let control = target.error.iter().map(|error| of_run("controls", target.role.key(), ended("error", error, "")));
        let mut entries: Vec<_> = report.of(target).map(|entry| (places.get(&*entry.id), entry)).collect();
        entries.sort_by_key(|(found, _)| found.map_or(usize::MAX, |(place, _)| *place));
        let tests = entries.into_iter().map(|(found, entry)| test(report, entry, found.map(|(_, finding)| *finding)));
        let properties = Tag::new("properties").children(report.standings().map(property));
        suites.push(suite(&target.name, Some(properties), control.chain(tests).collect()));
    }
    let stale = report.stale.iter().map(|stale| of_run(&stale.id, "baseline", ended("failure", &stale.detail, "")));
    let changes = report.snapshot_changes.iter();
    let changed = changes.map(|change| {
        of_run(&change.name, "snapshots", ended("failure", "the message has changed", &change.in_full()))
    });
    let others: Vec<_> = stale.chain(changed).collect();
    suites.extend((!others.is_empty()).then(|| suite("baseline and snapshots", None, others)));
    let all = Tag::new("testsuites").attribute("name", "samlspec").attribute("time", format!("{:.3}", report.seconds));
    format!("<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n{}\n", all.children(suites))
}

fn suite(name: &str, properties: Option<Tag>, tests: Vec<Test>) -> Tag {
    let count = |wanted| tests.iter().flat_map(|test| &test.ending).filter(|(kind, _)| *kind == wanted).count();
    let suite = Tag::new("testsuite")
        .attribute("name", name)
        .attribute("tests", tests.len())
        .attribute("failures", count("failure"))
        .attribute("errors", count("error"))
        .attribute("skipped", count("skipped"))
        // The sum of no numbers is -0.
        .attribute("time", format!("{:.3}", tests.iter().map(|test| test.seconds).sum::<f64>().abs()));
    suite.children(properties).children(tests.into_iter().map(|Test { name, class, seconds, ending }| {
        let case = Tag::new("testcase").attribute("name", name).attribute("classname", class);
        case.attribute("time", format!("{seconds:.3}")).children(ending.map(|(_, tag)| tag))
    }))
}

fn test(report: &Report, entry: &Entry, finding: Option<&Finding<'_>>) -> Test {
    let evidence = || console::strip_ansi_codes(&terminal::evidence(report, entry)).into_owned();
    let ending = match (entry.outcome, &entry.baselined) {
        (Outcome::Pass, _) => None,
        (Outcome::Skip, _) => ended("skipped", &entry.detail, ""),
        (Outcome::Error, _) => ended("error", &entry.detail, &evidence()),
        (_, Some(reason)) if report.counts_against(entry) => ended("skipped", &format!("known failure: {reason}"), ""),
        _ if report.fails(entry) => {
            // CI servers group failures by their message and their type.
            let failure = ended("failure", finding.map_or(&entry.detail, |finding| &finding.summary), &evidence());
            failure.map(|(kind, tag)| (kind, tag.attribute("type", entry.impact_found())))
        }
        _ => Some(("", Tag::new("system-out").text(evidence()))),
    };
    Test { name: entry.id.clone(), class: entry.topic().replace('/', "."), seconds: entry.seconds, ending }
}

fn ended(kind: &'static str, message: &str, text: &str) -> Option<Ending> {
    Some((kind, Tag::new(kind).attribute("message", message).text(text)))
}
