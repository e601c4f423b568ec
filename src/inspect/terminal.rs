//! An inspection as text for a person.

use std::io;

use console::{Style, measure_text_width, style};
use jiff::Timestamp;
use serde_json::{Map, Value};

use super::block::{Block, Printer, level_label, shown};
use super::content::{AssertionSummary, EntitySummary};
use super::explanation::{EncryptedSummary, Explanation};
use super::key::KeySummary;
use super::message::Message;
use super::signature::{Protection, SignatureSummary, Verdict};
use super::summary::Summary;
use super::{Inspection, listing, verdicts};
use crate::rules::Finding;
use crate::saml::names::last_part;
use crate::saml::response::Attribute;
use crate::saml::time;

/// For entities, signatures, findings or an attribute's values. A federation has thousands; `--json` has them all.
const MAX_LISTED: usize = 25;
/// Some IdPs send each group as an attribute of its own.
const MAX_ATTRIBUTES: usize = 5_000;
/// A longer attribute name pushes its values to the next line.
const MAX_NAME_WIDTH: usize = 28;

pub(super) fn write(inspection: &Inspection, out: &mut dyn io::Write) -> io::Result<()> {
    let mut printer = Printer::new(out);
    for (number, message) in (1..).zip(&inspection.messages) {
        let explanation = &message.explanation;
        printer.blocks(match message.entry {
            Some(entry) => Some(divider("Entry", entry, explanation.at)),
            None => (inspection.messages.len() > 1).then(|| divider("Message", number, None)),
        })?;
        listing::write(message, &mut printer)?;
        let mut blocks = Vec::new();
        if let ("Assertion", [only]) = (&*explanation.kind, &explanation.assertions[..]) {
            blocks.push(assertion(header(message), only, explanation));
        } else {
            blocks.push(header(message).0);
            blocks.extend(listed(&explanation.assertions, |summary| {
                let place = format!("{} at line {}", summary.id.as_deref().unwrap_or("with no ID"), summary.line);
                assertion(Block::new("Assertion", &place), summary, explanation)
            }));
        }
        // The first few of a federation's entities would say nothing of the rest.
        if explanation.entities.len() <= MAX_LISTED {
            blocks.extend(explanation.entities.iter().map(entity));
        }
        blocks.extend(listed(&explanation.encrypted, encrypted));
        blocks.extend(listed(&explanation.signatures, signature));
        match &explanation.summary {
            Some(summary) if summary.is_of_several() => blocks.extend(summary.blocks(&explanation.findings)),
            summary => {
                blocks.push(listed(&explanation.findings, finding).concat());
                blocks.extend(summary.as_ref().map(Summary::rules_under_profile));
            }
        }
        blocks.push(message.notes.iter().map(|note| format!("{} {}\n", style("hint:").cyan(), shown(note))).collect());
        blocks.extend(message.acceptance.as_ref().map(verdicts::acceptance));
        printer.blocks(blocks)?;
    }
    let unreadable = |error: &String| format!("{} {}\n", style("UNREADABLE").magenta().bold(), shown(error));
    let diagnosis = inspection.diagnosis.as_ref();
    printer.blocks([
        inspection.unreadable.iter().map(unreadable).collect(),
        verdicts::clocks(&inspection.clocks, diagnosis),
        verdicts::conclusion(inspection),
        diagnosis.map(verdicts::diagnosis).unwrap_or_default(),
    ])
}

impl Block {
    fn details(self, details: &Map<String, Value>) -> Self {
        details.iter().fold(self, |block, (key, value)| block.row(&key.replace('_', " "), value.as_str().map(short)))
    }
}

fn divider(noun: &str, number: usize, at: Option<Timestamp>) -> String {
    let title = format!("── {noun} {number}{} ", at.map(|at| format!(", {}", time::format(at))).unwrap_or_default());
    format!("{}\n", style(format!("{title:─<72}")).bold())
}

fn header(message: &Message) -> Block {
    let e = &message.explanation;
    let form = match (&e.binding, message.entry) {
        (Some(binding), Some(_)) => format!("({binding} binding)"),
        _ => format!("({})", message.form),
    };
    let request = message.answers_entry.map(|entry| format!(" (entry {entry})")).unwrap_or_default();
    let status = e.status.iter().map(|code| short(code)).collect::<Vec<_>>().join(" / ");
    let colour = if status == "Success" { Style::new() } else { Style::new().red().bold() };
    let sent_to = message.sent_to.as_ref().filter(|url| e.destination.as_deref() != Some(url.as_str()));
    let shows_user = e.assertions.is_empty() && e.artifact.is_none();
    // An assertion that stays encrypted may have a signature of its own.
    let unknown = matches!(&*e.kind, "Response" | "EncryptedAssertion")
        && !e.encrypted.is_empty()
        && e.protection == Protection::Unsigned;
    let block = Block::new(&e.kind, &form)
        .row("issuer", e.issuer.as_ref().filter(|issuer| e.entities.iter().all(|own| own.entity_id != **issuer)))
        .row("user", if shows_user { &e.name_id } else { &None })
        .row("id", &e.id)
        .row("issued", &e.issue_instant)
        .row("destination", &e.destination)
        .row("sent to", sent_to)
        .row("answers", e.in_response_to.as_ref().map(|id| format!("{id}{request}")))
        .row("relay state", &e.relay_state)
        .styled("status", (!status.is_empty()).then(|| colour.apply_to(shown(&status)).to_string()))
        .details(&e.details)
        .styled("signed", (shows_user && !unknown).then(|| protection(e.protection, e.unproven)))
        .row("http answer", message.http_answer.as_ref().map(ToString::to_string));
    match &e.artifact {
        Some(artifact) => block
            .row("type", [artifact.type_code.to_string()])
            .row("endpoint", [format!("index {}", artifact.endpoint_index)])
            .row("source id", [&artifact.source_id])
            .row("handle", [&artifact.message_handle]),
        None => block,
    }
}

fn assertion(block: Block, summary: &AssertionSummary, message: &Explanation) -> String {
    let format = summary.name_id_format.as_deref().map(|format| format!(" ({})", shown(short(format))));
    let user =
        summary.name_id.as_deref().map(|name| style(shown(name)).bold().to_string() + &format.unwrap_or_default());
    block
        .row("issuer", summary.issuer.as_ref().filter(|issuer| Some(*issuer) != message.issuer.as_ref()))
        .styled("user", user)
        .styled("signed", [protection(summary.protection, message.unproven)])
        .row("audience", &summary.audiences)
        .styled("valid", validity(summary, message.at))
        .details(&summary.details)
        .styled("attributes", attributes(&summary.attributes))
        .0
}

fn protection(protection: Protection, needed: bool) -> String {
    let (yellow, red) = (Style::new().yellow(), Style::new().red().bold());
    let (colour, text) = match protection {
        Protection::Trusted => (Style::new().green(), "yes, with the trusted key"),
        Protection::Valid => (if needed { red } else { yellow }, "yes, but not with a trusted key"),
        Protection::Unchecked => (if needed { red } else { yellow }, "not known: its signature cannot be checked"),
        Protection::Unsigned => (if needed { red } else { Style::new() }, "no"),
        Protection::Broken => (red, "NO: no valid signature covers this"),
        Protection::Wrapped if needed => (red, "NO: no valid signature covers this, only other content (wrapping)"),
        Protection::Wrapped => (yellow, "only in parts"),
    };
    colour.apply_to(text).to_string()
}

fn validity(summary: &AssertionSummary, at: Option<Timestamp>) -> Option<String> {
    let (start, end) = (summary.not_before.as_deref(), summary.not_on_or_after.as_deref());
    let bounds = [start.map(|start| format!("from {start}")), end.map(|end| format!("until {end}"))];
    let period = shown(&bounds.into_iter().flatten().reduce(|from, until| format!("{from} {until}"))?);
    let state = match (start.and_then(time::parse), at, end.and_then(time::parse)) {
        (_, Some(at), Some(end)) if end <= at => " (expired)",
        (Some(start), Some(at), _) if at < start => " (not yet)",
        _ => return Some(period),
    };
    Some(format!("{period}{}", style(state).red()))
}

fn attributes(attributes: &[Attribute]) -> Vec<String> {
    let name = |attribute: &Attribute| match attribute.friendly_name.as_ref().filter(|name| **name != attribute.name) {
        Some(friendly) => shown(&format!("{friendly} ({})", attribute.name)),
        None => shown(&attribute.name),
    };
    let widths = attributes.iter().map(|attribute| measure_text_width(&name(attribute)));
    let width = widths.max().filter(|width| *width <= MAX_NAME_WIDTH);
    let mut rows = Vec::new();
    for attribute in attributes.iter().take(MAX_ATTRIBUTES) {
        let mut lead = Some(name(attribute));
        if width.is_none() || attribute.values.is_empty() {
            rows.extend(lead.take().map(|name| style(name).cyan().to_string()));
        }
        for value in listed(&attribute.values, |value| shown(value.trim())) {
            let name = lead.take().unwrap_or_default();
            let padding = " ".repeat(width.unwrap_or(0).saturating_sub(measure_text_width(&name)));
            rows.push(format!("{}{padding}  {}", style(name).cyan(), value.trim_end()));
        }
    }
    let rest = attributes.len().saturating_sub(MAX_ATTRIBUTES);
    rows.extend((rest > 0).then(|| format!("… and {rest} more, which --json lists")));
    rows
}

fn signature(summary: &SignatureSummary) -> String {
    let word = match summary.verdict {
        Verdict::Trusted => style("TRUSTED").green(),
        _ if summary.bad => style("BAD").red(),
        Verdict::Valid => style("VALID").yellow(),
        _ => style("UNCHECKED").yellow(),
    };
    let place = if summary.in_query {
        "in the query".to_owned()
    } else {
        format!("on the {} at line {}", summary.element, summary.line)
    };
    let covers = summary.covers.iter().map(|covered| match (&covered.element, covered.id.as_deref().unwrap_or("")) {
        (name, _) if summary.in_query => format!("the {name}, RelayState and SigAlg"),
        (name, id) if covered.whole => format!("{name} {id}"),
        (name, id) => format!("{name} {id}, less what its transforms leave out"),
    });
    Block::new("Signature", &place)
        .styled("result", [format!("{}: {}", word.bold(), shown(&summary.detail))])
        .row("covers", covers)
        .row("algorithm", &summary.algorithm)
        .row("key", summary.key.iter().flat_map(key))
        .0
}

fn encrypted(summary: &EncryptedSummary) -> String {
    let result = match (&summary.error, summary.decrypted) {
        (Some(error), _) => style(format!("no: {}", shown(error))).red().bold(),
        (None, true) => style("yes".to_owned()).green(),
        (None, false) => style("no, so nothing in it is shown or checked".to_owned()).yellow(),
    };
    Block::new(&summary.element, &format!("at line {}", summary.line))
        .styled("decrypted", [result.to_string()])
        .row("cipher", summary.cipher)
        .row("key sent by", summary.key_transport)
        .row("for the key", summary.key.iter().flat_map(key))
        .0
}

fn entity(summary: &EntitySummary) -> String {
    let mut block = Block::new(&summary.role.to_string(), &summary.entity_id);
    for endpoints in summary.endpoints.chunk_by(|a, b| a.service == b.service) {
        let rows = endpoints.iter().map(|endpoint| {
            let index = endpoint.index.map(|index| format!(" (index {index})")).unwrap_or_default();
            format!("{:<8} {}{index}", endpoint.binding, endpoint.location)
        });
        block = block.row(endpoints[0].service, rows);
    }
    block = block.row("id formats", summary.name_id_formats.iter().map(|format| short(format)));
    summary.keys.iter().fold(block, |block, own| block.row(own.source, key(own))).0
}

fn key(summary: &KeySummary) -> Vec<String> {
    let end = summary.not_after.map(|end| format!(", until {}", end.strftime("%Y-%m-%d"))).unwrap_or_default();
    let subject = summary.subject.as_deref().unwrap_or("no certificate");
    let first = format!("{subject} ({} {}{end})", summary.kind, summary.bits);
    std::iter::once(first).chain(summary.sha256.as_ref().map(|digest| format!("SHA-256 {digest}"))).collect()
}

fn finding(finding: &Finding) -> String {
    let level = level_label(finding.level);
    let rule = style(format!("[{}]", finding.requirement)).dim();
    format!("{level} line {:<3} {} {rule}\n", finding.line, shown(&finding.message))
}

fn listed<T>(items: &[T], show: impl Fn(&T) -> String) -> Vec<String> {
    let rest = items.len().saturating_sub(MAX_LISTED);
    let more = (rest > 0).then(|| format!("… and {rest} more, which --json lists\n"));
    items.iter().take(MAX_LISTED).map(show).chain(more).collect()
}

/// One of the standard's URNs by its last part, and anything else in full.
fn short(value: &str) -> &str {
    if value.starts_with("urn:oasis:names:tc:SAML:") && !value.contains(' ') { last_part(value) } else { value }
}
