//! Placeholders for the values that differ between two runs of one product. A second pass changes nothing.

use std::time::Duration;

use jiff::Timestamp;
use regex::regex;

use super::keys;
use super::lifetime::Lifetime;
use crate::saml::names::{PERSISTENT, TRANSIENT};
use crate::saml::time;
use crate::xml::{DS, Element};

const ID_ATTRIBUTES: [&str; 4] = ["ID", "Id", "InResponseTo", "SessionIndex"];
/// A shorter ID could be a part of some other value by chance.
const SHORTEST_ID: usize = 16;
/// More than any real message has. Each is searched for in every value.
const MOST_IDS: usize = 32;
const DAY: u64 = 86_400;

/// What one message shows of its own noise.
pub(super) struct Noise {
    /// Products repeat these in attributes and status messages.
    ids: Vec<String>,
    issued: Option<Timestamp>,
    took: Duration,
}

impl Noise {
    pub(super) fn of(root: Element<'_>, took: Duration) -> Self {
        let ids = root.subtree().flat_map(|element| ID_ATTRIBUTES.map(|name| element.attribute(name))).flatten();
        let issued = root.attribute("IssueInstant").and_then(time::parse);
        // The ID of metadata is often made from a name that it holds.
        let ids = ids.filter(|id| id.len() >= SHORTEST_ID && issued.is_some()).take(MOST_IDS);
        Self { ids: ids.map(str::to_owned).collect(), issued, took }
    }

    pub(super) fn attribute(&self, element: Element<'_>, name: &str, value: &str) -> String {
        match name {
            _ if ID_ATTRIBUTES.contains(&name) => "[id]".to_owned(),
            "URI" if value.starts_with('#') => "#[id]".to_owned(),
            "Address" | "DNSName" => "[address]".to_owned(),
            "PrefixList" => "[prefixes]".to_owned(),
            "protocolSupportEnumeration" => {
                let mut protocols: Vec<_> = value.split_whitespace().collect();
                protocols.sort_unstable();
                protocols.join(" ")
            }
            _ => Lifetime::of(element, name, self.took).map_or_else(|| self.value(value), |own| own.to_string()),
        }
    }

    pub(super) fn text(&self, element: Element<'_>, text: &str) -> String {
        let is_opaque = [Some(TRANSIENT), Some(PERSISTENT)].contains(&element.attribute("Format"));
        match element.name() {
            "DigestValue" | "SignatureValue" | "CipherValue" | "SessionIndex" | "Artifact" => "[value]".to_owned(),
            "NameID" if is_opaque => "[id]".to_owned(),
            _ if !text.is_empty() && element.ancestors_and_self().any(|holder| holder.is(DS, "KeyInfo")) => {
                keys::in_key_info(element, text.trim())
            }
            _ => self.value(text),
        }
    }

    fn value(&self, text: &str) -> String {
        if self.is_unix_time(text) {
            return "[time]".to_owned();
        }
        scrubbed(&self.ids.iter().fold(text.to_owned(), |text, id| text.replace(id, "[id]")))
    }

    /// Whether it is about the message's own time, in seconds or milliseconds.
    fn is_unix_time(&self, text: &str) -> bool {
        let near = |(number, issued): (i64, Timestamp)| {
            [number, number / 1000].iter().any(|seconds| seconds.abs_diff(issued.as_second()) < DAY)
        };
        text.parse().ok().zip(self.issued).is_some_and(near)
    }
}

pub(super) fn scrubbed(text: &str) -> String {
    let changing = [
        (regex!(r"(https?://[^/\s<\x22]+):[0-9]{2,5}\b"), "$1:[port]"),
        (regex!(r"(?i)(https?%3A%2F%2F[a-z0-9.-]+%3A)[0-9]{2,5}\b"), "$1[port]"),
        (regex!("(?i)samlspec[0-9a-f]{10}"), "[user]"),
        (regex!("(?i)[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}|[0-9a-f]{24,}"), "[id]"),
        (regex!(r"(?-u)\d{4}-\d\d-\d\d[T ]\d\d:\d\d:\d\d(\.\d+)?(Z|[+-]\d\d:?\d\d)?"), "[time]"),
    ];
    changing
        .iter()
        .fold(text.to_owned(), |text, (pattern, placeholder)| pattern.replace_all(&text, *placeholder).into())
}
