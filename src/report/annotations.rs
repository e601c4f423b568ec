//! Annotations for a job on GitHub Actions.

use super::Report;
use super::findings::Finding;
use crate::base::text::{self, counted};
use crate::outcome::Outcome;

/// GitHub shows no more annotations of a kind for one step.
const MOST: usize = 10;
const CASES_NAMED: usize = 5;

struct Annotation {
    level: &'static str,
    title: String,
    message: String,
}

/// The workflow commands for the gravest problems, and for how many more there are.
pub(crate) fn annotations(report: &Report) -> String {
    let error =
        |title: &str, message: &str| Annotation { level: "error", title: title.into(), message: message.into() };
    let mut all: Vec<_> =
        report.targets.iter().filter_map(|target| Some(error("No verdict", target.error.as_ref()?))).collect();
    let (failures, warnings): (Vec<_>, Vec<_>) =
        report.findings().into_iter().partition(|finding| finding.outcome == Outcome::Fail);
    // After a failed control, the cases have nothing to add to its diagnosis.
    if all.is_empty()
        && let Some(first) = report.with(Outcome::Error).next()
    {
        let title = format!("No verdict in {}", counted(report.count(Outcome::Error), "case"));
        all.push(error(&title, &format!("{}: {}\n{}", first.id, first.detail, report.repeat(first))));
    }
    let of_finding = |level, finding: &Finding<'_>| {
        let first = finding.first();
        let ids: Vec<_> = finding.entries().take(CASES_NAMED).map(|entry| &*entry.id).collect();
        let lines =
            [&first.detail, finding.fix, &format!("{}: {}", finding.extent(), ids.join(", ")), &report.repeat(first)];
        Annotation { level, title: format!("{}: {}", finding.impact, finding.summary), message: lines.join("\n") }
    };
    all.extend(failures.iter().map(|finding| of_finding("error", finding)));
    all.extend(report.stale.iter().map(|stale| error(&format!("Baseline entry {}", stale.id), &stale.detail)));
    all.extend(
        report.snapshot_changes.iter().map(|change| error(&format!("Snapshot {}", change.name), &change.in_full())),
    );
    all.extend(warnings.iter().map(|finding| of_finding("warning", finding)));
    if all.len() > MOST {
        let rest = all.split_off(MOST - 1);
        let titles: Vec<_> = rest.iter().map(|annotation| &*annotation.title).collect();
        all.push(Annotation {
            level: rest[0].level,
            title: format!("{} more", rest.len()),
            message: titles.join("\n"),
        });
    }
    let command = |Annotation { level, title, message }: &Annotation| {
        format!("::{level} title={}::{}\n", escape(title).replace(':', "%3A").replace(',', "%2C"), escape(message))
    };
    all.iter().map(command).collect()
}

fn escape(text: &str) -> String {
    text::printable(text).replace('%', "%25").replace('\n', "%0A")
}
