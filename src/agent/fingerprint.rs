//! A response without its IDs, times and names, so that two responses can be compared.

use std::collections::BTreeSet;

use url::Url;

use super::exchange::HarnessAnswer;
use super::navigation::{End, Navigation};
use super::page::Page;

/// A longer run of letters is taken for a token.
const LONGEST_WORD: usize = 20;
/// A page that has more is a list of something.
const MOST_WORDS: usize = 2_000;

#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub(crate) struct Fingerprint {
    /// The path and the status of each page on the way, and where the last one leads.
    pub(crate) route: String,
    /// The words of the last page and of its query.
    pub(crate) words: BTreeSet<String>,
    /// The connection was closed, or the last page has a 5xx status.
    pub(crate) crashed: bool,
}

impl Fingerprint {
    pub(super) fn of_reset(url: &str) -> Self {
        let route = format!("{} closed", Url::parse(url).as_ref().map(normalized_path).unwrap_or_default());
        Self { route, crashed: true, ..Self::default() }
    }

    pub(crate) fn of_harness(answer: HarnessAnswer, reason: &str) -> Self {
        Self { route: answer.to_string(), words: words_in([reason]), crashed: answer == HarnessAnswer::Crashed }
    }
}

impl Navigation {
    pub(crate) fn fingerprint(&self) -> Fingerprint {
        Fingerprint { route: self.route(), words: self.words(), crashed: self.page().status.is_server_error() }
    }

    pub(crate) fn route(&self) -> String {
        let before = &self.pages[..self.pages.len() - 1];
        before.iter().map(|page| format!("{}, ", hop(page))).chain([self.last_hop()]).collect()
    }

    /// The first page's status, and where it redirects to.
    pub(crate) fn first_hop(&self) -> String {
        let onward = self.pages[0].redirect();
        format!("{} {}", hop(&self.pages[0]), onward.as_ref().map(normalized_path).unwrap_or_default())
    }

    /// The last page, and where it leads.
    pub(crate) fn last_hop(&self) -> String {
        let onward = match &self.end {
            End::Page => String::new(),
            End::Mock => ", our mock".to_owned(),
            End::Elsewhere(address) => {
                format!(", {}", Url::parse(address).ok().as_ref().and_then(Url::host_str).unwrap_or("elsewhere"))
            }
        };
        hop(self.page()) + &onward
    }

    pub(crate) fn words(&self) -> BTreeSet<String> {
        let page = self.page();
        // A SAML message is compared by its status, and a redirect's body is not shown.
        if self.end == End::Mock || page.location().is_some() || page.soap_message().is_some() {
            return BTreeSet::new();
        }
        let query = page.url.query_pairs().map(|(_, value)| value.into_owned());
        let texts: Vec<_> = query.chain([page.visible_text()]).collect();
        words_in(texts.iter().map(String::as_str))
    }
}

fn words_in<'a>(texts: impl IntoIterator<Item = &'a str>) -> BTreeSet<String> {
    let is_between_words = |c: char| c.is_whitespace() || "\",{}[]<>".contains(c);
    texts.into_iter().flat_map(|text| text.split(is_between_words)).filter_map(word).take(MOST_WORDS).collect()
}

fn hop(page: &Page) -> String {
    format!("{} {}", normalized_path(&page.url), page.status.as_u16())
}

fn normalized_path(url: &Url) -> String {
    let segments = url.path().split('/').map(|segment| segment.split(';').next().unwrap_or(segment));
    segments
        .map(|segment| if segment.split('.').all(|part| word(part).is_some()) { segment } else { "*" })
        .collect::<Vec<_>>()
        .join("/")
}

/// The word in lower case, unless it may be an ID, an address or a token.
fn word(token: &str) -> Option<String> {
    let token = token.trim_matches(|c: char| ".:;!?'()…".contains(c));
    let is_plain = token.chars().all(|c| c.is_alphabetic() || "-_'".contains(c));
    let is_in_one_case = !token.chars().skip(1).any(char::is_uppercase) || !token.chars().any(char::is_lowercase);
    // Some scripts have no spaces between their words.
    let is_short = !token.is_ascii() || token.len() <= LONGEST_WORD;
    (!token.is_empty() && is_plain && is_in_one_case && is_short).then(|| token.to_lowercase())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::saml::binding::HttpMessage;

    fn navigation(url: &str, body: &str) -> Navigation {
        let url = Url::parse(url).unwrap();
        let status = reqwest::StatusCode::FORBIDDEN;
        let page = Page { url: url.clone(), status, headers: Default::default(), body: body.to_owned().into() };
        Navigation::new(vec![page], End::Page, HttpMessage::get(url), None)
    }

    #[test]
    fn ids_names_and_times_make_no_difference_but_words_and_paths_do() {
        let of = |url, body| navigation(url, body).fingerprint();
        let one =
            of("http://a.test/e/7f3a?s=kQzPw", "<p>Refused: al1@example.org at 12:01 (aGvsBg)<script>one</script>");
        assert_eq!(
            one,
            of("http://a.test/e/9c1b?s=ZpWqa", "<p>Refused: bo2@example.org at 12:02 (bHwtCh)<script>two</script>")
        );
        assert_ne!(one.words, of("http://a.test/e/7f3a", "<p>Slow down").words);
        assert_ne!(one.words, of("http://a.test/e/7f3a?s=busy", "<p>Refused at").words);
        assert_ne!(one.route, of("http://a.test/wait/7f3a", "<p>Refused at").route);
    }
}
