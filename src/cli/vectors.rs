//! `samlspec vectors`.

use clap::{Args, ValueEnum};
use jiff::{SignedDuration, Timestamp};

use super::output::{show_json, tell};
use crate::base::{Diagnostic, text};
use crate::catalogue::{PathDepth, Selection};
use crate::saml::metadata::Role;
use crate::steps::{self, Placement};
use crate::vectors::{self, Settings};

/// Our certificates start a year before this, and cases date messages back by less.
const EARLIEST: Timestamp = Timestamp::constant(1_609_459_200, 0);
/// They last for twenty years from now.
const FURTHEST: SignedDuration = SignedDuration::from_hours(19 * 365 * 24);

#[derive(Debug, Args)]
pub(super) struct Arguments {
    /// The time at which the messages are valid, such as 2030-01-01T00:00:00Z, or `now`
    #[arg(long, value_name = "TIME", default_value = "2030-01-01T00:00:00Z", value_parser = instant)]
    now: Timestamp,
    /// The signatures with which the library takes a response. Plain cases have the first of the default's that is named
    #[arg(long, value_name = "WHAT", value_delimiter = ',', default_value = "assertion,response,both")]
    signed: Vec<Signed>,
    /// Take the case with this id, or those whose ids start with it; ID@PATH takes one on that path
    #[arg(long, value_name = "ID")]
    case: Vec<String>,
    /// Leave out the case with this id, or those whose ids start with it; or a path, as ID@PATH or @PATH
    #[arg(long, value_name = "ID")]
    exclude: Vec<String>,
    /// On which paths each security case is written [default: single; plain for a case named by its whole id]
    #[arg(long, value_name = "DEPTH")]
    paths: Option<PathDepth>,
}

#[derive(Debug, Clone, Copy, ValueEnum)]
enum Signed {
    Assertion,
    Response,
    Both,
}

pub(super) fn vectors(arguments: &Arguments) -> Result<u8, Diagnostic> {
    let selection =
        Selection { ids: arguments.case.clone(), excluded: arguments.exclude.clone(), ..Selection::default() };
    let all = steps::load(&[], selection.policy.profiles)?;
    let mut cases = selection.apply(&all)?;
    cases.retain(|case| case.role == Role::Sp);
    if cases.is_empty() {
        return Err("none of the chosen cases is for an SP".into());
    }
    let placement = |signed: &Signed| match signed {
        Signed::Assertion => Placement::Assertion,
        Signed::Response => Placement::Response,
        Signed::Both => Placement::Both,
    };
    let settings = Settings {
        now: arguments.now,
        placements: arguments.signed.iter().map(placement).collect(),
        paths: selection.paths(arguments.paths, &all)?,
        policy: selection.policy,
    };
    let written = tokio::runtime::Runtime::new()?.block_on(vectors::write(&cases, &settings))?;
    let (count, left_out) =
        (text::counted(written.vectors.len(), "vector"), text::counted(written.left_out.len(), "case"));
    let code = show_json(&written)?;
    tell(&format!("{count}. `left_out` lists {left_out} that can be none, each with its reason.\n"));
    Ok(code)
}

/// In whole seconds, as the messages have it.
fn instant(text: &str) -> Result<Timestamp, String> {
    let time = if text == "now" { Timestamp::now() } else { super::inspect::instant(text)? };
    if time < EARLIEST || time > Timestamp::now() + FURTHEST {
        return Err("the certificates would not be valid then: give a time from 2021 to 19 years from now".to_owned());
    }
    Ok(Timestamp::constant(time.as_second(), 0))
}
