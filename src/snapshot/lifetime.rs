//! A validity bound, as its distance from the message's own instants.
//!
//! A product reads its clock several times for one message, and a busy one lets seconds pass in between. Which reading
//! a bound was counted from is unknown, so its distance from each is kept, and two bounds agree if any of these do.

use std::collections::BTreeMap;
use std::fmt;
use std::time::Duration;

use jiff::Timestamp;
use regex::regex;

use crate::saml::time;
use crate::xml::Element;

const SESSION_END: &str = "SessionNotOnOrAfter";

/// In seconds, rounded to the attribute's [`step`].
#[derive(Debug, Clone, PartialEq, Eq)]
pub(super) struct Lifetime {
    /// From the nearest `IssueInstant`, or for a session from `AuthnInstant`.
    pub(super) seconds: i64,
    /// From the other readings, where that makes a difference.
    others: BTreeMap<String, i64>,
}

/// A session is counted from some instant during the login, which the message may not show.
fn step(attribute: &str) -> u32 {
    if attribute == SESSION_END { 30 } else { 5 }
}

impl Lifetime {
    /// `took` is the longest that the product can have worked on the message.
    pub(super) fn of(element: Element<'_>, attribute: &str, took: Duration) -> Option<Self> {
        if !["NotBefore", "NotOnOrAfter", SESSION_END].contains(&attribute) {
            return None;
        }
        let instant = |holder: Element<'_>, name: &str| time::parse(holder.attribute(name)?);
        let bound = instant(element, attribute)?;
        let (holder, issued) =
            element.ancestors_and_self().find_map(|own| Some((own, instant(own, "IssueInstant")?)))?;
        // An earlier instant was dated back on purpose, or belongs to an earlier login.
        let reading = |name| {
            let is_recent = |own: &Timestamp| issued.duration_since(*own).as_secs_f64() <= took.as_secs_f64() + 1.0;
            holder.elements().find_map(|child| instant(child, name)).filter(is_recent)
        };
        let readings = [
            ("IssueInstant", Some(issued)),
            ("Response", holder.parent().and_then(|response| instant(response, "IssueInstant"))),
            ("AuthnInstant", reading("AuthnInstant")),
            ("NotBefore", reading("NotBefore").filter(|start| *start <= issued)),
        ];
        let step = f64::from(step(attribute));
        let from = |start| ((bound.duration_since(start).as_secs_f64() / step).round() * step) as i64;
        let seconds = from(instant(element, "AuthnInstant").unwrap_or(issued));
        let others = readings.into_iter().filter_map(|(name, start)| Some((name.to_owned(), from(start?))));
        Some(Self { seconds, others: others.filter(|(_, own)| *own != seconds).collect() })
    }

    pub(super) fn parse(text: &str) -> Option<Self> {
        let found = regex!(r"^\[time ([+-][0-9]+) s(.*)\]$").captures(text)?;
        let others = regex!(r"([+-][0-9]+) s from (\w+)").captures_iter(&found[2]);
        let others = others.map(|own| Some((own[2].to_owned(), own[1].parse().ok()?))).collect::<Option<_>>()?;
        Some(Self { seconds: found[1].parse().ok()?, others })
    }

    /// Whether the two are at most `steps` apart. With one step allowed, no rounding can tell two close bounds apart.
    pub(super) fn agrees_with(&self, other: &Self, attribute: &str, steps: u32) -> bool {
        let from = |lifetime: &Self, reading: &str| lifetime.others.get(reading).copied().unwrap_or(lifetime.seconds);
        let named = self.others.keys().chain(other.others.keys()).map(|name| (from(self, name), from(other, name)));
        named.chain([(self.seconds, other.seconds)]).any(|(a, b)| a.abs_diff(b) <= u64::from(steps * step(attribute)))
    }
}

impl fmt::Display for Lifetime {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "[time {:+} s", self.seconds)?;
        self.others.iter().try_for_each(|(reading, seconds)| write!(f, ", {seconds:+} s from {reading}"))?;
        write!(f, "]")
    }
}
