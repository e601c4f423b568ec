//! Who was logged in, by the recorded looks at the session.

use std::collections::HashSet;

use regex::regex;

use super::recorded::sent;
use super::seen::{Obstacle, Seen};
use crate::agent::{Exchange, Shown};
use crate::outcome::{Case, Claim, Outcome};
use crate::report::entry::Entry;

/// How the session page names a user: its URL, its status and the text before the name.
type Greeting<'a> = (&'a str, Option<u16>, &'a str);

/// The greetings that a report's valid logins got.
#[derive(Debug, Default)]
pub(super) struct Sessions<'a>(HashSet<Greeting<'a>>);

impl<'a> Sessions<'a> {
    pub(super) fn learn(&mut self, entry: &'a Entry, case: &Case) {
        let claim = case.steps.last().and_then(|step| step.traits.claim);
        if entry.outcome == Outcome::Pass && claim == Some(Claim::Session) {
            self.0.extend(entry.exchanges.last().and_then(greeting).map(|(greeting, _)| greeting));
        }
    }

    /// `is_last` says that the case's exchanges end with this step's.
    pub(super) fn judge(&self, entry: &Entry, step: usize, claim: Claim, is_last: bool) -> Seen {
        let marked = entry.exchanges.iter().find(|exchange| exchange.session.is_some_and(|probe| probe.step == step));
        let probe = marked.or(entry.exchanges.last().filter(|_| is_last));
        // The page's own text counts for more than a note on it, and a report of an earlier release has only that.
        if claim == Claim::NoSession
            && let Some((greeting, name)) = probe.and_then(greeting)
            && self.0.contains(&greeting)
            && entry.exchanges.iter().rev().find_map(sent).is_some_and(|message| message.contains(name))
        {
            return Seen::of(false, format!("the session page names {name}, as it does after a valid login"));
        }
        let Some(shows) = marked.and_then(|exchange| exchange.session).map(|probe| probe.shows) else {
            return Seen::Lost;
        };
        let holds = match (claim, shows) {
            (Claim::NoOtherSession, Shown::Somebody) => return Seen::Unknown(Obstacle::Behaviour),
            (Claim::NoOtherSession, _) => shows != Shown::Other,
            (Claim::NoSession, _) => shows == Shown::Nobody,
            _ => matches!(shows, Shown::User | Shown::Somebody),
        };
        Seen::of(holds, format!("{shows} is logged in"))
    }
}

/// With the name of the user, if it is one that a run makes up.
fn greeting(exchange: &Exchange) -> Option<(Greeting<'_>, &str)> {
    let name = regex!("samlspec[0-9a-f]{10}").find(&exchange.answer)?;
    Some(((&exchange.url, exchange.status, &exchange.answer[..name.start()]), name.as_str()))
}
