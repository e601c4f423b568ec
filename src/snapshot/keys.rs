//! The target's keys in a snapshot, and what has become of them.

use std::collections::BTreeMap;
use std::fmt;

use regex::regex;

use super::difference::{Difference, Topic};
use super::node::Node;
use super::{Label, Snapshot};
use crate::base::text;
use crate::xml::{DS, Element, PublicKey, keys_in};

const OPAQUE: &str = "[value]";
const CERTIFICATE: &str = "X509Certificate";
/// Of each form of a key without a certificate, the element that tells it from others.
const BARE: [&str; 4] = ["Modulus", "Y", "PublicKey", "DEREncodedKeyValue"];

/// What a key is for.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord)]
enum Purpose {
    /// Metadata offers it in this role descriptor, for signing or encryption.
    Published { descriptor: String, usage: &'static str },
    /// It has signed this part of the message.
    Signed(String),
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Key<'a> {
    /// Its kind, its size and any fingerprint.
    key: &'a str,
    certificate: Option<&'a str>,
}

/// The start of the SHA-256 digest.
pub(super) fn fingerprint(bytes: &[u8]) -> String {
    text::hex(&openssl::sha::sha256(bytes)[..8])
}

pub(super) fn placeholder(key: &PublicKey) -> String {
    let kind = key.kind().map_or("Other".to_owned(), |kind| format!("{kind:?}"));
    let certificate = key.certificate.as_ref().map(|own| format!(", certificate {}", fingerprint(own.der())));
    format!(
        "[{kind} key of {} bits, key {}{}]",
        key.bits(),
        fingerprint(&key.to_der()),
        certificate.unwrap_or_default()
    )
}

/// The placeholder for the text of an element in a `KeyInfo`. Names and serial numbers only follow the key.
pub(super) fn in_key_info(element: Element<'_>, text: &str) -> String {
    let is_certificate = element.name() == CERTIFICATE;
    if !is_certificate && !BARE.contains(&element.name()) {
        return OPAQUE.to_owned();
    }
    if text.starts_with('[') {
        return text.to_owned();
    }
    let holder = if is_certificate { Some(element) } else { element.parent() };
    let known = holder.and_then(|holder| keys_in(holder).pop()).map(|key| placeholder(&key));
    let found = known.unwrap_or_else(|| match is_certificate {
        true => "[no certificate]".to_owned(),
        false => format!("[bare key, key {}]", fingerprint(text.replace(' ', "").as_bytes())),
    });
    // Any other key is the recipient's or the user's, and so ours.
    let is_targets = element.ancestors_and_self().any(|own| own.is(DS, "Signature") || own.name() == "KeyDescriptor");
    if is_targets { found } else { without_fingerprints(&found) }
}

pub(super) fn without_fingerprints(text: &str) -> String {
    regex!(r", key [0-9a-f]{16}(, certificate [0-9a-f]{16})?\]").replace_all(text, "]").into_owned()
}

pub(super) fn has_keys(text: &str) -> bool {
    regex!(r"\[(\w+ key of [0-9]+ bits|bare key)").is_match(text)
}

pub(super) fn has_fingerprints(text: &str) -> bool {
    without_fingerprints(text) != text
}

pub(super) fn forget_bare_keys(node: &mut Node) {
    if BARE.contains(&node.local_name()) {
        OPAQUE.clone_into(&mut node.text);
    }
    node.children.iter_mut().for_each(forget_bare_keys);
}

impl<'a> Key<'a> {
    fn parse(placeholder: &'a str) -> Option<Self> {
        let inner = placeholder.strip_prefix('[')?.strip_suffix(']').filter(|_| placeholder != OPAQUE)?;
        let (key, certificate) = inner.split_once(", certificate ").unzip();
        Some(Self { key: key.unwrap_or(inner), certificate })
    }

    /// A bare key beside a certificate only repeats it.
    fn all_in(holder: &'a Node) -> Vec<Self> {
        let inside = holder.subtree();
        let named = |names: &[&str]| -> Vec<_> {
            let found = inside.iter().filter(|node| names.contains(&node.local_name()));
            found.filter_map(|node| Self::parse(&node.text)).collect()
        };
        Some(named(&[CERTIFICATE])).filter(|keys| !keys.is_empty()).unwrap_or_else(|| named(&BARE))
    }
}

impl fmt::Display for Key<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "[{}]", self.key)
    }
}

fn by_purpose(snapshot: &Snapshot) -> BTreeMap<Purpose, Vec<Key<'_>>> {
    let mut all = BTreeMap::<_, Vec<_>>::new();
    for holder in snapshot.root.subtree() {
        for child in &holder.children {
            let owner = || holder.local_name().to_owned();
            match child.local_name() {
                "Signature" => all.entry(Purpose::Signed(owner())).or_default().extend(Key::all_in(child)),
                "KeyDescriptor" => {
                    let is_meant = |usage: &&str| child.attribute("use").is_none_or(|own| own == *usage);
                    for usage in ["signing", "encryption"].into_iter().filter(is_meant) {
                        let purpose = Purpose::Published { descriptor: owner(), usage };
                        all.entry(purpose).or_default().extend(Key::all_in(child));
                    }
                }
                _ => {}
            }
        }
    }
    // The key that verifies counts, whatever the signature names.
    for (part, key) in snapshot.values(Label::Signer).filter_map(|line| line.split_once(' ')) {
        all.insert(Purpose::Signed(part.to_owned()), Key::parse(key).into_iter().collect());
    }
    for keys in all.values_mut() {
        keys.sort_unstable();
        keys.dedup_by(|a, b| a == b && a.key.contains(", key "));
    }
    all
}

pub(super) fn differences(old: &Snapshot, new: &Snapshot) -> Vec<Difference> {
    let mut sides = BTreeMap::<_, [Vec<_>; 2]>::new();
    for (side, snapshot) in [old, new].into_iter().enumerate() {
        for (purpose, keys) in by_purpose(snapshot) {
            sides.entry(purpose).or_default()[side] = keys;
        }
    }
    let mut found = Vec::new();
    for (purpose, [mut gone, mut added]) in sides {
        let subject = match purpose {
            Purpose::Published { usage, .. } => format!("the {usage} key"),
            // A signature that comes or goes is a difference of its own.
            Purpose::Signed(_) if gone.is_empty() || added.is_empty() => continue,
            Purpose::Signed(part) => format!("the key that signs the {part}"),
        };
        let had_keys = !gone.is_empty();
        take_pairs(&mut gone, &mut added, |a, b| a == b);
        for (before, after) in take_pairs(&mut gone, &mut added, |a, b| a.key == b.key) {
            let [from, to] = [before, after].map(|own| own.certificate.unwrap_or("none"));
            let text = format!(
                "{subject} is the same, but its certificate changed from {from} to {to}. \
                 Partners that pin the certificate need the new one"
            );
            found.push(Difference::new(Topic::Certificate, text));
        }
        let list = |keys: &[Key<'_>]| keys.iter().map(ToString::to_string).collect::<Vec<_>>().join(" and ");
        let (topic, text) = match (&*list(&gone), &*list(&added)) {
            ("", "") => continue,
            ("", added) if had_keys => (Topic::FurtherKey, format!("{added} was added beside {subject}, which stays")),
            ("", added) => (Topic::Key, format!("{subject} {added} is new, and there was none")),
            (gone, "") => (Topic::Key, format!("{subject} {gone} was withdrawn")),
            (gone, added) => (Topic::Key, format!("{subject} was replaced: {gone} by {added}")),
        };
        found.push(Difference::new(topic, text));
    }
    found
}

/// Takes each key that has a match on the other side out of both.
fn take_pairs<'a>(
    old: &mut Vec<Key<'a>>,
    new: &mut Vec<Key<'a>>,
    matches: fn(&Key<'a>, &Key<'a>) -> bool,
) -> Vec<(Key<'a>, Key<'a>)> {
    let mut pairs = Vec::new();
    old.retain(|own| {
        let partner = new.iter().position(|other| matches(own, other));
        pairs.extend(partner.map(|at| (*own, new.remove(at))));
        partner.is_none()
    });
    pairs
}
