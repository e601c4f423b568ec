//! `samlspec check`.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use clap::Args;
use console::style;

use super::browser::BrowserArguments;
use super::output::{complain, show};
use super::profile::PackParser;
use super::{BROKEN, Standard, quoted};
use crate::agent::Exchange;
use crate::base::{Diagnostic, text};
use crate::outcome::{Case, Outcome, Run, TargetInfo};
use crate::packs::Pack;
use crate::runner::{self, Options, Product};
use crate::suite::start_model;
use crate::target_file::TargetFile;
use crate::{report, steps};

/// A hop is one line, and the diagnosis quotes the page that matters in full.
const ANSWER_LENGTH: usize = 70;
/// As much as shows a product's last error with its cause.
const LOG_LINES: usize = 10;

/// No sound SP accepts an assertion that is unsigned, or whose signature does not verify.
const SIGNATURE_CASES: [&str; 2] = ["idp/signature/covers-the-assertion", "idp/signature/verifies"];
/// It starts from an IdP's `login.url`.
const UNSOLICITED_CASE: &str = "idp/unsolicited/no-inresponseto";

#[derive(Debug, Args)]
pub(super) struct Arguments {
    /// The target file
    target: PathBuf,
    /// Log in with our IdP as this profile has it, where it has one of its own
    #[arg(long, value_name = "NAME|FOLDER", value_delimiter = ',', value_parser = PackParser)]
    profile: Vec<&'static Pack>,
    #[command(flatten)]
    browser: BrowserArguments,
    /// Where to save what that browser shows if the login fails
    #[arg(long, value_name = "FILE", default_value = "samlspec-check.png")]
    screenshot: PathBuf,
}

pub(super) fn check(arguments: &Arguments) -> Result<u8, Diagnostic> {
    let standard = Standard { profile: arguments.profile.clone(), strict: false };
    check_file(&arguments.target, &standard, &arguments.browser, &arguments.screenshot)
}

pub(super) fn check_file(
    path: &Path,
    standard: &Standard,
    browser: &BrowserArguments,
    screenshot: &Path,
) -> Result<u8, Diagnostic> {
    let file = TargetFile::read(path)?;
    let runtime = tokio::runtime::Runtime::new()?;
    let _model = start_model(&runtime, &file)?;
    let has_link = file.login.url.is_some();
    let is_wanted = |case: &&Arc<Case>| {
        case.role == file.role && (SIGNATURE_CASES.contains(&&*case.id) || (has_link && case.id == UNSOLICITED_CASE))
    };
    let cases: Vec<_> = steps::built_in().iter().filter(is_wanted).cloned().collect();
    let Run { target, results } = runtime.block_on(browser.with(async |browsers, interrupt| {
        let options = Options { browsers, policy: standard.policy(), ..Options::default() };
        runner::run(Product::Configured(Box::new(file)), &cases, &options, interrupt).await
    }))?;
    let TargetInfo { role, entity_id, controls, mut error, mut exchanges, mut picture, log, metadata, .. } = target;
    let (link, signatures): (Vec<_>, Vec<_>) =
        results.into_iter().partition(|result| result.case.id == UNSOLICITED_CASE);
    let unsigned = signatures.iter().find(|result| result.outcome == Outcome::Fail);
    let source = if metadata.is_some() { "its metadata" } else { "the target file" };
    let mut lines: Vec<_> = entity_id.iter().map(|id| format!("{source} describes the {role} {id}")).collect();
    lines.extend(controls);
    if error.is_none() {
        if !signatures.is_empty() && unsigned.is_none() {
            lines.push("its signature covers the assertion, and verifies".to_owned());
        }
        lines.push("a second login works too".to_owned());
        for result in link {
            match result.outcome {
                Outcome::Error => {
                    (error, exchanges, picture) = (Some(result.detail), result.exchanges, result.screenshot)
                }
                _ => lines.push("`login.url` starts a login at the IdP".to_owned()),
            }
        }
    }
    let line = |line: &String| format!("{}  {}\n", style("ok").green(), text::printable(line));
    show(&lines.iter().map(line).collect::<String>())?;
    let Some(diagnosis) = error else {
        if let Some(result) = unsigned {
            complain(&format!("no SP can trust this IdP's response: {}\n{}", result.detail, result.case.fix));
            return Ok(BROKEN);
        }
        let words: Vec<_> = [quoted(path)].into_iter().chain(standard.flags()).chain(browser.flags()).collect();
        return show(&text::printable(&format!("\nNext: samlspec run {} --report out\n", words.join(" "))));
    };
    show(&hops(&exchanges))?;
    if let Some(log) = log.filter(|log| !log.trim().is_empty() && !exchanges.is_empty()) {
        show(&text::printable(&format!("The target's log ends:\n{}\n\n", text::last_lines(&log, LOG_LINES))))?;
    }
    if let Some(picture) = picture {
        let saved = report::put(screenshot, picture).map_err(|cause| cause.to_string());
        let line = saved.map(|()| format!("The browser's last page is in {}", screenshot.display()));
        show(&text::printable(&format!("{}\n\n", line.unwrap_or_else(|cause| cause))))?;
    }
    Ok(complain(&diagnosis))
}

/// The browser's requests, with a mark at the one that failed, or else at the last.
fn hops(exchanges: &[Exchange]) -> String {
    let Some(last) = exchanges.len().checked_sub(1) else { return String::new() };
    let blamed = exchanges.iter().position(|exchange| exchange.failed).unwrap_or(last);
    let line = |(index, exchange): (usize, &Exchange)| {
        let place = text::printable(exchange.url.split('?').next().unwrap_or_default());
        let carrying = if exchange.message.is_some() { " (SAML)" } else { "" };
        let status = exchange.status.map(|status| format!("{status} ")).unwrap_or_default();
        let answer = text::excerpt(&exchange.answer, ANSWER_LENGTH);
        let line = format!("{:>2}  {:4} {place}{carrying} -> {status}{answer}", index + 1, exchange.method);
        let line = line.trim_end();
        if index == blamed { format!("{}\n", style(format!("> {line}")).red().bold()) } else { format!("  {line}\n") }
    };
    let lines: String = exchanges.iter().enumerate().map(line).collect();
    format!("\nThe login went wrong at hop {}:\n{lines}\n", blamed + 1)
}
