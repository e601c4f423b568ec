//! Keeping passwords, cookies and tokens out of results.

use std::sync::LazyLock;

use aho_corasick::{AhoCorasick, MatchKind};
use regex::{Captures, Regex};

use super::result::{CaseResult, Run, TargetInfo};
use crate::agent::Exchange;
use crate::base::text::{MASK, excerpt};
use crate::saml::binding::encode_component;
use crate::xml::escape;

/// Where an excerpt was cut.
const CUT: &str = "…";
/// One character at a cut would match some secret by chance, and gives none away.
const SHORTEST_PART: usize = 2;

impl Run {
    /// Hides each secret wherever the target or an error may have repeated it, and whatever looks like one.
    pub(crate) fn mask(&mut self, secrets: &[String]) {
        let TargetInfo { error, log, exchanges, controls, metadata, aggregate, snapshots, entity_id, .. } =
            &mut self.target;
        let own = [error, log, metadata, aggregate, entity_id]
            .into_iter()
            .chain(snapshots.values_mut())
            .flatten()
            .chain(controls);
        let mut everywhere = forms(secrets.iter());
        let mut all_cookies = hide(own.collect(), &mut [], exchanges, &everywhere);
        all_cookies.extend(self.results.iter_mut().flat_map(|result| result.hide(&everywhere)));
        // A product's log has the sessions of all the cases.
        everywhere.extend(all_cookies);
        self.target.log.iter_mut().for_each(|log| replace_many(log, &everywhere));
    }
}

impl CaseResult {
    /// The same for a result that belongs to no run.
    #[cfg(feature = "cucumber")]
    pub(crate) fn mask(&mut self, secrets: &[String]) {
        self.hide(&forms(secrets.iter()));
    }

    fn hide(&mut self, secrets: &[String]) -> Vec<String> {
        let own = self.expected.iter_mut().chain([&mut self.detail]);
        hide(own.collect(), &mut self.change, &mut self.exchanges, secrets)
    }
}

/// Masks the secrets, and the cookies and tokens that these exchanges got. Gives the latter.
fn hide<'a>(
    mut texts: Vec<&'a mut String>,
    change: &'a mut [String],
    exchanges: &'a mut [Exchange],
    secrets: &[String],
) -> Vec<String> {
    let values: Vec<_> = exchanges.iter_mut().flat_map(|exchange| std::mem::take(&mut exchange.secrets)).collect();
    // A cookie that only repeats what a message says anyway, such as the request's ID or the user, is no secret.
    let is_public = |value: &String| {
        let mut texts = exchanges.iter().flat_map(|exchange| exchange.message.iter().chain(&exchange.relay_state));
        texts.any(|text| text.contains(value))
    };
    let cookies = forms(values.iter().filter(|value| !is_public(value)));
    // What a case has put in a message may look like a secret, but the evidence needs it.
    let payloads: Vec<_> = change.iter().filter(|line| line.starts_with('+')).cloned().collect();
    for Exchange { url, answer, relay_state, message, reply, dropped_cookies, plaintexts, .. } in exchanges {
        texts.extend(plaintexts.values_mut());
        texts.extend(
            [url, answer].into_iter().chain([relay_state, message, reply].into_iter().flatten()).chain(dropped_cookies),
        );
    }
    for text in texts.into_iter().chain(change) {
        replace(text, secrets);
        replace(text, &cookies);
        hide_by_name(text, &payloads);
    }
    cookies
}

/// Each secret in every encoding in which it may appear, longest first.
fn forms<'a>(secrets: impl Iterator<Item = &'a String>) -> Vec<String> {
    let written = |secret: &String| {
        let in_json = serde_json::Value::from(&**secret).to_string();
        let in_html = html_escape::encode_quoted_attribute(secret).into_owned();
        // An excerpt has the white space folded.
        let folded = excerpt(secret, usize::MAX);
        [
            secret.clone(),
            encode_component(secret),
            escape(secret),
            in_html,
            in_json[1..in_json.len() - 1].to_owned(),
            folded,
        ]
    };
    let mut forms: Vec<_> =
        secrets.filter(|secret| !secret.is_empty()).flat_map(written).filter(|form| !form.is_empty()).collect();
    // One secret may be a part of another.
    forms.sort_by(|a, b| b.len().cmp(&a.len()).then(a.cmp(b)));
    forms.dedup();
    forms
}

fn replace(text: &mut String, secrets: &[String]) {
    for secret in secrets.iter().filter(|secret| text.contains(*secret)).collect::<Vec<_>>() {
        *text = text.replace(secret, MASK);
    }
    hide_at_cuts(text, secrets);
}

/// In one pass, since a long log and the cookies of thousands of cases would otherwise take minutes.
fn replace_many(text: &mut String, secrets: &[String]) {
    let Ok(finder) = AhoCorasick::builder().match_kind(MatchKind::LeftmostLongest).build(secrets) else {
        return replace(text, secrets);
    };
    *text = finder.replace_all(text, &vec![MASK; secrets.len()]);
    hide_at_cuts(text, secrets);
}

fn hide_at_cuts(text: &mut String, secrets: &[String]) {
    if text.contains(CUT) {
        let mut pieces: Vec<_> = text.split(CUT).map(str::to_owned).collect();
        let last = pieces.len() - 1;
        pieces[..last].iter_mut().for_each(|piece| hide_start_of_secret(piece, secrets));
        pieces[1..].iter_mut().for_each(|piece| hide_end_of_secret(piece, secrets));
        *text = pieces.join(CUT);
    }
}

/// For the text before a cut, which may have gone through a secret.
fn hide_start_of_secret(piece: &mut String, secrets: &[String]) {
    let starts =
        secrets.iter().flat_map(|secret| secret.char_indices().skip(SHORTEST_PART).map(|(at, _)| &secret[..at]));
    if let Some(length) = starts.filter(|start| piece.ends_with(start)).map(str::len).max() {
        piece.replace_range(piece.len() - length.., MASK);
    }
}

fn hide_end_of_secret(piece: &mut String, secrets: &[String]) {
    let ends = secrets
        .iter()
        .flat_map(|secret| secret.char_indices().rev().skip(SHORTEST_PART - 1).map(|(at, _)| &secret[at..]));
    if let Some(length) = ends.filter(|end| piece.starts_with(end)).map(str::len).max() {
        piece.replace_range(..length, MASK);
    }
}

/// Masks values by the names that they stand under in URLs, JSON and headers, and JSON Web Tokens.
fn hide_by_name(text: &mut String, payloads: &[String]) {
    static NAMED: LazyLock<Regex> = LazyLock::new(|| {
        let name = r"[\w.-]*(?:token|secret|passw(?:or)?d|pwd|sess(?:ion)?_?id|session_?code|api_?key|ticket|csrf|authstate)|code|sid";
        let before =
            format!(r#"[?&;#](?:{name})=|"(?:{name})"\s*:\s*"|\b(?:authorization|cookie): (?:bearer |basic )?"#);
        Regex::new(&format!(r#"(?i)({before})[^&\s"<]+|(://)[^/\s:@"<]*:[^/\s@"<]+@|\beyJ[\w-]{{8,}}\.[\w.-]+"#))
            .expect("a valid pattern")
    });
    let mask = |found: &Captures<'_>| {
        if payloads.iter().any(|payload| payload.contains(&found[0])) {
            return found[0].to_owned();
        }
        format!("{}{MASK}", found.get(1).or(found.get(2)).map_or("", |name| name.as_str()))
    };
    if let std::borrow::Cow::Owned(masked) = NAMED.replace_all(text, mask) {
        *text = masked;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn what_is_named_like_a_secret_is_masked() {
        let mut text = r#"/a;jsessionid=1?session_code=2&year=3 {"access_token": "4"} eyJhbGciOiJub25lIn0.e30. http://u:5@h/ Authorization: Bearer 6"#.to_owned();
        hide_by_name(&mut text, &[]);
        let masked = r#"/a;jsessionid=[masked]&year=3 {"access_token": "[masked]"} [masked] http://[masked]h/ Authorization: Bearer [masked]"#;
        assert_eq!(text, masked);
    }

    #[test]
    fn a_log_keeps_no_part_of_a_secret_that_starts_with_another() {
        let mut log = "set abc123, then abc123456, then abc12…".to_owned();
        replace_many(&mut log, &["abc123".to_owned(), "abc123456".to_owned()]);
        assert_eq!(log, "set [masked], then [masked], then [masked]…");
    }

    #[test]
    fn a_secret_that_an_excerpt_has_cut_is_masked_wherever_the_cut_is() {
        let secrets = forms(["two  wörds-4711".to_owned()].iter());
        for length in 7..20 {
            let mut text = excerpt("said two  wörds-4711 to us", length);
            replace(&mut text, &secrets);
            assert_eq!(text, "said [masked]…");
        }
        let mut text = "…ds-4711 to us".to_owned();
        replace(&mut text, &secrets);
        assert_eq!(text, "…[masked] to us");
    }
}
