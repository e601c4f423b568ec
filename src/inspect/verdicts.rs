//! The verdicts as text: whether the messages pass, whether the SP should accept one, and why the login failed.

use console::style;

use super::Inspection;
use super::acceptance::Acceptance;
use super::block::{Block, shown};
use super::cause::Reason;
use super::clock::{Clock, Clocks, difference};
use super::diagnosis::{Diagnosis, Login};
use super::explanation::Explanation;
use super::signature::{Protection, Verdict};
use crate::outcome;
use crate::packs::Level;

pub(super) fn acceptance(acceptance: &Acceptance) -> String {
    let verdict = match acceptance.reasons.first() {
        Some(reason) => format!("{}, because {}", style("should refuse it").red().bold(), shown(&reason.text)),
        None => {
            let extent = if acceptance.unchecked.is_empty() { "" } else { " that could be checked" };
            format!("{}, because all{extent} fits its metadata", style("should accept it").green().bold())
        }
    };
    Block(format!("The SP {verdict}\n"))
        .row("sp", [&acceptance.sp])
        .row("also", texts(acceptance.reasons.get(1..).unwrap_or_default()))
        .row("in doubt", texts(&acceptance.doubts))
        .row("not checked", &acceptance.unchecked)
        .0
}

/// Left out for a good login with good clocks.
pub(super) fn clocks(clocks: &Clocks, diagnosis: Option<&Diagnosis>) -> String {
    let parties = || clocks.idp.iter().chain(&clocks.sp);
    let has_failed = diagnosis.is_some_and(|diagnosis| diagnosis.login == Login::Failed);
    if !parties().any(|clock| has_failed || clock.is_off()) {
        return String::new();
    }
    let own = clocks.capture_ahead_seconds.map(|ahead| {
        format!(
            "the capturing machine's own clock is off: it is {} the parties', which is allowed for",
            difference(ahead)
        )
    });
    let describe = |clock: &Clock| clock.describe(clocks.against);
    Block::new("Clocks", "")
        .row("IdP", clocks.idp.as_ref().map(describe))
        .row("SP", clocks.sp.as_ref().map(describe))
        .row("capture", own)
        .0
}

pub(super) fn conclusion(inspection: &Inspection) -> String {
    let count = |counted: fn(&Explanation) -> usize| inspection.explanations().map(counted).sum::<usize>();
    let bad_signatures = count(|e| e.signatures.iter().filter(|s| s.bad).count());
    let unchecked = count(|e| e.signatures.iter().filter(|s| s.verdict == Verdict::Unsupported).count());
    let missing_signatures =
        count(|e| usize::from(e.unproven && !e.signatures.iter().any(|s| s.bad || s.verdict == Verdict::Unsupported)));
    let undecrypted = count(|e| e.encrypted.iter().filter(|part| !part.decrypted).count());
    let refused = inspection.messages.iter().filter(|message| message.should_be_refused()).count();
    let counts = [
        (refused, "response that the SP should refuse", "responses that the SP should refuse"),
        (bad_signatures, "bad signature", "bad signatures"),
        (unchecked, "unchecked signature", "unchecked signatures"),
        (missing_signatures, "missing signature", "missing signatures"),
        (count(|e| levels(e).iter().filter(|level| **level == Level::Must).count()), "MUST broken", "MUSTs broken"),
        (count(|e| levels(e).iter().filter(|level| **level != Level::Must).count()), "warning", "warnings"),
        (undecrypted, "part not decrypted", "parts not decrypted"),
        (inspection.unreadable.len(), "unreadable message", "unreadable messages"),
    ];
    let parts = counts.into_iter().filter(|(count, ..)| *count > 0);
    let parts = parts.map(|(count, one, many)| format!("{count} {}", if count == 1 { one } else { many }));
    let word = match inspection.outcome() {
        outcome::Verdict::Pass => style("PASS").green(),
        outcome::Verdict::Fail => style("FAIL").red(),
        outcome::Verdict::Error => style("ERROR").magenta(),
    };
    let names_user = |e: &&Explanation| !e.assertions.is_empty() || !e.encrypted.is_empty();
    let unverified = inspection.explanations().filter(names_user).any(|e| e.protection != Protection::Trusted);
    let is_redacted = inspection.messages.iter().any(|message| message.is_unverifiable);
    let unverified = (is_redacted || (unverified && inspection.outcome() == outcome::Verdict::Pass))
        .then(|| "the sender is not verified".to_owned());
    let summary = parts.chain(unverified).reduce(|a, b| format!("{a}, {b}")).unwrap_or("no findings".to_owned());
    format!("{}: {summary}\n", word.bold())
}

/// Of each finding; for an aggregate, of each rule, as its summary has them.
fn levels(explanation: &Explanation) -> Vec<Level> {
    match explanation.summary.as_ref().filter(|summary| summary.is_of_several()) {
        Some(summary) => summary.levels(),
        None => explanation.findings.iter().map(|finding| finding.level).collect(),
    }
}

pub(super) fn diagnosis(diagnosis: &Diagnosis) -> String {
    let (headline, lead) = match diagnosis.login {
        Login::Succeeded => (style("The login succeeded").green(), ""),
        Login::Failed => (style("The login failed").red(), "Likeliest reason:"),
        Login::Unknown => {
            (style("The capture does not show how the login ended").yellow(), "Likeliest reason, if it failed:")
        }
    };
    let block = Block(format!("{}: {}\n", headline.bold(), shown(&diagnosis.evidence)));
    let likeliest = diagnosis.likeliest.as_ref().map(|own| format!("{} {}\n", style(lead).bold(), shown(&own.text)));
    block.row("less likely", texts(&diagnosis.others)).0 + &likeliest.unwrap_or_default()
}

fn texts(reasons: &[Reason]) -> impl Iterator<Item = &String> {
    reasons.iter().map(|reason| &reason.text)
}
