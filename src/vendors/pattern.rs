//! Text with `{placeholders}`.

use regex::regex;

use crate::base::{random_hex, text};

/// More would only make a message large.
const LONGEST_RANDOM: usize = 1000;

/// The text with each placeholder replaced, or nothing if `value_of` lacks one. Values are not read again.
pub(crate) fn fill(pattern: &str, value_of: &dyn Fn(&str) -> Option<String>) -> Option<String> {
    let (mut filled, mut rest) = (String::new(), 0);
    for found in regex!(r"\{([^{}]+)\}").captures_iter(pattern) {
        let whole = found.get(0)?;
        filled += &pattern[rest..whole.start()];
        filled += &random(&found[1]).or_else(|| value_of(&found[1]))?;
        rest = whole.end();
    }
    Some(filled + &pattern[rest..])
}

/// Refuses a placeholder that is neither random nor one of `known`, since it would silently drop its value.
pub(crate) fn check(pattern: &str, known: &[&str]) -> Result<(), String> {
    let mut names = regex!(r"\{([^{}]+)\}").captures_iter(pattern).map(|found| found[1].to_owned());
    match names.find(|name| random(name).is_none() && !known.contains(&&**name)) {
        Some(name) => Err(format!("there is no placeholder {{{name}}}.{}", text::suggestion(&name, known.to_vec()))),
        None => Ok(()),
    }
}

/// The first 32 of some hexadecimal digits, as a UUID of version 4.
pub(super) fn uuid(hex: &str) -> String {
    let part = |start, end| hex.get(start..end).unwrap_or("");
    format!("{}-{}-4{}-a{}-{}", part(0, 8), part(8, 12), part(13, 16), part(17, 20), part(20, 32))
}

/// `uuid`, or `hex`, `digits` or `letters` with a count.
fn random(name: &str) -> Option<String> {
    if name == "uuid" {
        return Some(uuid(&random_hex(16)));
    }
    let (kind, count) = name.split_once(' ')?;
    let alphabet = match kind {
        "hex" => "0123456789abcdef",
        "digits" => "0123456789",
        "letters" => "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz",
        _ => return None,
    };
    let bytes = crate::base::randomized(vec![0; count.parse().ok().filter(|count| *count <= LONGEST_RANDOM)?]);
    Some(bytes.iter().map(|byte| char::from(alphabet.as_bytes()[usize::from(*byte) % alphabet.len()])).collect())
}
