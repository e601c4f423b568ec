//! Results as text for a person.

use console::{StyledObject, style};

use super::Report;
use super::baseline::Stale;
use super::entry::Entry;
use super::findings::Finding;
use super::snapshots::Change;
use super::vendors::VendorVerdict;
use crate::base::text;
use crate::outcome::{Impact, Outcome, TargetInfo};

/// A change longer than this is a whole element, which the steps describe better.
const MAX_CHANGE_LINES: usize = 8;

/// Findings by their cause, the gravest first, and errors in full. With `verbose` every case is shown.
pub(crate) fn render(report: &Report, verbose: bool) -> String {
    let mut blocks: Vec<_> = report.targets.iter().map(heading).collect();
    let (all, vendors) = (verbose || report.cases.len() == 1, report.vendors());
    // The vendors' lines take the place of the findings.
    let findings = if all || vendors.is_empty() { report.findings() } else { Vec::new() };
    let failures: Vec<_> = findings.iter().filter(|finding| finding.outcome == Outcome::Fail).collect();
    if failures.len() > 1 {
        let lines: String = failures.iter().map(|finding| format!("  {}", title(finding))).collect();
        blocks.push(format!("{}\n{lines}", style("What to fix, the gravest first:").bold()));
    }
    blocks.extend(findings.iter().map(|finding| cases_of(report, finding, all)));
    for target in &report.targets {
        let is_listed = |entry: &&Entry| all && !entry.is_finding() && entry.outcome != Outcome::Error;
        blocks.push(report.of(target).filter(is_listed).map(line).collect());
        // After a failed control, the cases have nothing to add to its diagnosis.
        let is_shown = |entry: &&Entry| {
            (entry.outcome == Outcome::Error && target.error.is_none()) || (all && entry.baselined.is_some())
        };
        blocks.extend(report.of(target).filter(is_shown).map(|entry| evidence(report, entry)));
    }
    let stale_line = |Stale { id, detail }: &Stale| format!("{} {id}: {detail}\n", style("STALE").red().bold());
    let mut stale: String = report.stale.iter().map(stale_line).collect();
    if let Some(file) = &report.baseline
        && !stale.is_empty()
    {
        stale += &format!("Remove these from {file}, or run with --update-baseline.\n");
    }
    blocks.push(stale);
    blocks.extend(report.snapshot_changes.iter().map(change));
    blocks.extend(report.changes_by_weight().iter().map(|own| list(own.heading, &own.lines)));
    if !report.snapshot_changes.is_empty() {
        blocks.push("If these changes are meant, run with --update-snapshots.\n".to_owned());
    }
    if report.snapshot_changes.iter().any(Change::has_other_key) {
        let way_out = "put `ephemeral_keys = true` at the top of its target file";
        blocks.push(format!("If the product makes new keys at each start, {way_out}.\n"));
    }
    blocks.push(if vendors.is_empty() { conclusion(report) } else { verdicts(report, &vendors, all) });
    blocks.retain(|block| !block.is_empty());
    blocks.join("\n")
}

/// A line for each vendor. Before those, unless they were `shown`, the cases of a lone vendor, or else the findings.
fn verdicts(report: &Report, vendors: &[VendorVerdict<'_>], shown: bool) -> String {
    let is_listed =
        |entry: &&&Entry| !shown && entry.outcome != Outcome::Error && (vendors.len() == 1 || entry.is_finding());
    let in_full = |entry: &&Entry| {
        format!("{} {}: {}\n", label(entry.outcome), text::printable(&entry.id), text::excerpt(&entry.detail, 1000))
    };
    let cases: String = vendors.iter().flat_map(|vendor| &vendor.cases).filter(is_listed).map(in_full).collect();
    let width = vendors.iter().map(|own| own.vendor.name.chars().count()).max().unwrap_or(0) + 1;
    let line = |own: &VendorVerdict<'_>| {
        let name = style(format!("{:width$}", format!("{}:", text::printable(&own.vendor.name)))).bold();
        format!("{name} {}\n", tinted(own.outcome(), text::printable(&own.summary)))
    };
    let (gap, lines) = (if cases.is_empty() { "" } else { "\n" }, vendors.iter().map(line).collect::<String>());
    format!("{cases}{gap}{lines}\n{}\n{}", style(crate::vendors::CAVEAT).dim(), totals(report))
}

fn conclusion(report: &Report) -> String {
    let standing = |(name, outcome, summary): (&str, Outcome, String)| {
        format!("{:12} {}\n", format!("{name}:"), tinted(outcome, summary))
    };
    let headline = style(text::printable(&report.headline())).bold();
    format!("{headline}\n{}{}", report.standings().map(standing).concat(), totals(report))
}

fn totals(report: &Report) -> String {
    let shard = report.shard.as_ref().map(|shard| format!(" of shard {shard}")).unwrap_or_default();
    let left_out = match report.left_out.len() {
        0 => String::new(),
        count => format!("; filters left out {count}"),
    };
    format!(
        "{}{shard} in {:.1} s: {}{left_out}\n",
        text::counted(report.cases.len(), "case"),
        report.seconds,
        style(report.tally()).bold()
    )
}

fn title(finding: &Finding<'_>) -> String {
    let impact = tinted(finding.outcome, format!("{:8}", finding.impact).to_uppercase()).bold();
    format!("{impact} {} {}\n", text::printable(&finding.summary), style(format!("({})", finding.extent())).dim())
}

/// A failure has its first case in full, and a line for each other. A warning has a line for its first, and the others' ids.
fn cases_of(report: &Report, finding: &Finding<'_>, all: bool) -> String {
    let others = finding.entries().skip(1).filter(|entry| !entry.brief);
    let line = |entry: &Entry| line(entry) + &further_paths(finding, entry);
    let cases = if all {
        finding.entries().map(|entry| evidence(report, entry)).collect()
    } else if finding.outcome == Outcome::Fail {
        evidence(report, finding.first())
            + &further_paths(finding, finding.first())
            + &others.map(line).collect::<String>()
    } else {
        let ids = others.map(|entry| &*entry.id).collect::<Vec<_>>().join(" ");
        let also = format!("  {} {}\n", style("also     ").dim(), text::printable(&ids));
        line(finding.first()) + if ids.is_empty() { "" } else { &also }
    };
    title(finding) + &cases
}

/// The paths on which a plain case went the same way.
fn further_paths(finding: &Finding<'_>, plain: &Entry) -> String {
    let alike = finding.entries().filter(|entry| entry.brief && entry.plain_id() == plain.id);
    let paths = alike.filter_map(Entry::further_path).collect::<Vec<_>>().join(" ");
    if paths.is_empty() { paths } else { format!("  {} {}\n", style("also on  ").dim(), text::printable(&paths)) }
}

/// The warning for a baseline that has just been updated to excuse these unsafe findings.
pub(super) fn excused(findings: &[Finding<'_>]) -> String {
    let Some(gravest) = findings.first() else { return String::new() };
    let what = if gravest.impact == Impact::Takeover { "A TAKEOVER" } else { "UNSAFE BEHAVIOUR" };
    let lines: String =
        findings.iter().map(|finding| format!("  {}           {}\n", title(finding), finding.first().id)).collect();
    let warning = format!("WARNING: THE BASELINE NOW EXCUSES {what}. Runs will pass although:");
    format!("\n{}\n{lines}", style(warning).red().bold())
}

/// What was sent, expected and seen, the rules, and how to fix and repeat the case.
pub(super) fn evidence(report: &Report, entry: &Entry) -> String {
    let mut change = entry.change.clone();
    if change.len() > MAX_CHANGE_LINES {
        change = vec![format!("{} lines differ from a valid message; --report keeps them", change.len())];
    }
    let rules = entry.rules().filter(|rule| entry.outcome_for(rule) != Some(Outcome::Pass));
    let rules = rules.map(|rule| format!("{} ({}, {}): {}", rule.id, rule.keyword, rule.source, rule.text));
    let fields = [
        ("why", vec![entry.about.description.clone()]),
        ("case", entry.about.place().into_iter().collect()),
        ("steps", entry.about.steps.clone()),
        ("sent", change),
        ("expected", entry.expected.iter().cloned().collect()),
        ("happened", vec![entry.detail.clone()]),
        ("breaks", entry.what_it_breaks().into_iter().collect()),
        ("rule", rules.collect()),
        ("fix", entry.expected.iter().map(|_| entry.about.fix.clone()).collect()),
        ("known", entry.baselined.iter().cloned().collect()),
        ("repeat", vec![report.repeat(entry)]),
    ];
    let mut block = format!("{} {}\n", label(entry.outcome), style(text::printable(&entry.id)).bold());
    for (name, values) in fields {
        for (index, line) in values.iter().flat_map(|value| value.lines()).enumerate() {
            let name = format!("{:<9}", if index == 0 { name } else { "" });
            block += &format!("  {} {}\n", style(name).dim(), text::printable(line));
        }
    }
    block
}

pub(super) fn change(change: &Change) -> String {
    let mut block = format!("{} {}\n", style("CHANGED").red().bold(), text::printable(&change.name));
    for line in change.diff.lines() {
        let shown = style(text::printable(line));
        let shown = match line.chars().next() {
            Some('+') => shown.green(),
            Some('-') => shown.red(),
            _ => shown.dim(),
        };
        block += &format!("  {shown}\n");
    }
    block
}

pub(super) fn list(heading: &str, lines: &[String]) -> String {
    let lines: String = lines.iter().map(|line| format!("  {}\n", text::printable(line))).collect();
    format!("{}\n{lines}", style(format!("{heading}:")).bold())
}

fn heading(target: &TargetInfo) -> String {
    let entity = target.entity_id.as_ref().map(|id| format!(" ({})", text::excerpt(id, 200))).unwrap_or_default();
    let notes: String = target.controls.iter().map(|note| format!("  {}\n", text::printable(note))).collect();
    format!("Testing {}{entity}\n{notes}", style(text::printable(&target.name)).bold())
}

fn line(entry: &Entry) -> String {
    let detail = style(text::excerpt(&entry.detail, 200)).dim();
    format!("{} {}: {detail}\n", label(entry.outcome), text::printable(&entry.id))
}

fn label(outcome: Outcome) -> StyledObject<String> {
    tinted(outcome, outcome.to_string().to_uppercase()).bold()
}

fn tinted(outcome: Outcome, text: String) -> StyledObject<String> {
    let text = style(text);
    match outcome {
        Outcome::Pass => text.green(),
        Outcome::Warn => text.yellow(),
        Outcome::Skip => text.dim(),
        Outcome::Fail => text.red(),
        Outcome::Error => text.magenta(),
    }
}
