//! What an SP's session page looks like with and without a session.

use std::collections::BTreeSet;

use reqwest::StatusCode;
use serde_json::Value;

use super::identity::Identity;
use super::session::unescape;
use crate::agent::{End, Fingerprint, Navigation, Page};

/// Enough of the text before a name to be particular to it, such as `gned in as <b>`.
const MARKER_LENGTH: usize = 14;

/// What the page looked like in the controls.
#[derive(Debug, Clone, Default)]
pub(crate) struct Calibration {
    /// The URL and status that a new browser ends on.
    anonymous_hop: String,
    /// The words that this page had each time.
    anonymous_words: BTreeSet<String>,
    logged_in_words: BTreeSet<String>,
    pub(crate) blank_is_nobody: bool,
    logged_in_status: Option<StatusCode>,
    /// The text before the user's name and the character after it, if an anonymous page lacks it.
    marker: Option<(String, char)>,
}

impl Calibration {
    pub(crate) fn learn_anonymous(&mut self, navigations: &[Navigation]) {
        self.anonymous_hop = navigations.last().map(Navigation::last_hop).unwrap_or_default();
        self.anonymous_words =
            navigations.iter().map(Navigation::words).reduce(|all, own| &all & &own).unwrap_or_default();
    }

    /// Whether a page that names nobody shows that there is no session. It may have an added notice, but
    /// must have most of the words that distinguish a new browser's page from a logged-in one.
    pub(crate) fn reads_as_anonymous(&self, navigation: &Navigation) -> bool {
        if navigation.end == End::Mock {
            return true;
        }
        if navigation.last_hop() != self.anonymous_hop {
            return navigation.page().status == StatusCode::UNAUTHORIZED;
        }
        let distinctive = &self.anonymous_words - &self.logged_in_words;
        distinctive.is_empty() || distinctive.intersection(&navigation.words()).count() * 2 > distinctive.len()
    }

    /// Whether the page is an error or leads away, where a new browser's does not.
    pub(crate) fn is_out_of_order(&self, navigation: &Navigation) -> bool {
        let page = navigation.page();
        let is_odd =
            page.is_unavailable() || page.status.is_server_error() || matches!(navigation.end, End::Elsewhere(_));
        is_odd && navigation.last_hop() != self.anonymous_hop
    }

    pub(crate) fn differs_from_anonymous(&self, navigation: &Navigation) -> bool {
        self.novelty_of(navigation).is_some() || !self.reads_as_anonymous(navigation)
    }

    /// How the page differs from a new browser's, if it does.
    pub(crate) fn novelty_of(&self, navigation: &Navigation) -> Option<Fingerprint> {
        let (route, words) = (navigation.last_hop(), &navigation.words() - &self.anonymous_words);
        (route != self.anonymous_hop || !words.is_empty()).then_some(Fingerprint { route, words, crashed: false })
    }

    /// Notes how a logged-in page differs, so that a session under a name we never sent is seen too.
    pub(crate) fn learn(&mut self, anonymous: &Page, navigation: &Navigation, user: &Identity) {
        let logged_in = navigation.page();
        self.logged_in_words = navigation.words();
        self.logged_in_status = Some(logged_in.status);
        let (text, anonymous) = (plain(logged_in), plain(anonymous));
        let name = user.shown_as.to_lowercase();
        self.marker = text.match_indices(&name).find_map(|(at, _)| {
            // Digits are ids and times, which differ from one user to the next.
            let before: Vec<_> =
                text[..at].chars().rev().take_while(|c| !c.is_ascii_digit()).take(MARKER_LENGTH).collect();
            let marker: String = before.into_iter().rev().collect();
            let after = text[at + name.len()..].chars().next().unwrap_or('\n');
            (marker.contains(char::is_alphabetic) && !anonymous.contains(&marker)).then_some((marker, after))
        });
    }

    pub(super) fn search(&self, page: &Page, candidates: &[&Identity]) -> Option<String> {
        if self.logged_in_status.map_or(!page.status.is_success(), |status| status != page.status) {
            return None;
        }
        let text = plain(page);
        let sent = candidates.iter().flat_map(|user| user.traces()).find(|own| holds_whole(&text, &own.to_lowercase()));
        sent.cloned().or_else(|| {
            let (marker, after) = self.marker.as_ref()?;
            Some(text.split_once(marker)?.1.split(*after).next()?.chars().take(300).collect())
        })
    }
}

/// Whether `name` is in the text, and not just as a part of a longer name.
fn holds_whole(text: &str, name: &str) -> bool {
    fn continues(mut rest: impl Iterator<Item = char>) -> bool {
        rest.find(|c| !".@_+-'".contains(*c)).is_some_and(char::is_alphanumeric)
    }
    text.match_indices(name)
        .any(|(at, _)| !continues(text[..at].chars().rev()) && !continues(text[at + name.len()..].chars()))
}

/// The page in lower case, with the escapes of its format undone.
fn plain(page: &Page) -> String {
    let text = page.text();
    match serde_json::from_str::<Value>(&text) {
        Ok(json) => json.to_string(),
        Err(_) => unescape(&text, page),
    }
    .to_lowercase()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_name_inside_a_longer_one_is_not_found() {
        for text in ["hello a@b.org.", "<b>a@b.org</b>", "'a@b.org'", "a@b.org"] {
            assert!(holds_whole(text, "a@b.org"), "{text}");
        }
        for text in ["a@b.org.evil.example", "evil.a@b.org", "aa@b.org", "a@b.organ"] {
            assert!(!holds_whole(text, "a@b.org"), "{text}");
        }
    }
}
