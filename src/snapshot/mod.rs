//! A message as text that two runs of one product share, and what differs between two such texts.

mod compare;
mod difference;
mod keys;
mod lifetime;
mod node;
mod noise;
#[cfg(test)]
mod tests;

use std::fmt;
use std::time::Duration;

use strum::IntoEnumIterator;

use crate::base::text::excerpt;
use crate::xml::{Document, Element, PublicKey};

pub(crate) use compare::{Comparison, Options, compare};
pub(crate) use difference::{Difference, Topic};
use node::Node;

/// Format 1 has no fingerprints, no lines on signers or on what is encrypted, and the product's own prefixes.
pub(crate) const FORMAT: u32 = 2;
/// Stands for a message that the target did not send.
pub(crate) const ABSENT: &str = "(no such message)\n";

/// A snapshot's text, with the format in which it was recorded.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Stored<'a> {
    pub(crate) text: &'a str,
    pub(crate) format: u32,
}

/// What a recording has to know beyond the message.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Recorder {
    /// The target makes new keys at each start, so only their kinds and sizes are kept.
    pub(crate) ephemeral_keys: bool,
    /// The longest that the target can have worked on the message.
    pub(crate) took: Duration,
}

/// The start of a line that says what the decrypted XML does not.
#[derive(Debug, Clone, Copy, PartialEq, Eq, strum::Display, strum::EnumIter)]
pub(crate) enum Label {
    #[strum(to_string = "by")]
    Delivery,
    #[strum(to_string = "with")]
    RelayState,
    #[strum(to_string = "query signed with")]
    QuerySignature,
    #[strum(to_string = "encrypted with")]
    Cipher,
    #[strum(to_string = "key transport with")]
    KeyTransport,
    #[strum(to_string = "has")]
    Encrypted,
    #[strum(to_string = "signer of")]
    Signer,
}

#[derive(Debug, Clone, PartialEq, Eq)]
struct Snapshot {
    lines: Vec<(Label, String)>,
    root: Node,
}

impl Recorder {
    pub(crate) fn text(self, lines: Vec<(Label, String)>, root: Element<'_>) -> String {
        let lines =
            lines.into_iter().map(|(label, text)| (label, noise::scrubbed(&excerpt(&text, usize::MAX)))).collect();
        let text = Snapshot { lines, root: Node::of(root, self.took) }.to_string();
        if self.ephemeral_keys { keys::without_fingerprints(&text) } else { text }
    }
}

/// The line that says which key signed `part`. Without a key: none that the target has made known.
pub(crate) fn signer(part: &str, key: Option<&PublicKey>) -> (Label, String) {
    (Label::Signer, format!("{part} {}", key.map_or("[unknown key]".to_owned(), keys::placeholder)))
}

impl Snapshot {
    /// The XML is normalized again, which brings that of format 1 up to date.
    fn parse(text: &str) -> Option<Self> {
        let (head, xml) = text.split_at(if text.starts_with('<') { 0 } else { text.find("\n<")? });
        let line = |line: &str| {
            Label::iter().find_map(|label| Some((label, line.strip_prefix(&label.to_string())?.trim().to_owned())))
        };
        let lines = head.lines().map(|text| line(&noise::scrubbed(text))).collect::<Option<_>>()?;
        Some(Self { lines, root: Node::of(Document::parse(xml).ok()?.root(), Duration::ZERO) })
    }

    fn values(&self, label: Label) -> impl Iterator<Item = &str> {
        self.lines.iter().filter(move |(own, _)| *own == label).map(|(_, value)| &**value)
    }

    /// Leaves out what format 1 did not record.
    fn reduce_to_format_1(&mut self) {
        self.lines.retain(|(label, _)| !matches!(label, Label::KeyTransport | Label::Encrypted | Label::Signer));
        keys::forget_bare_keys(&mut self.root);
    }
}

impl fmt::Display for Snapshot {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.lines.iter().try_for_each(|(label, value)| writeln!(f, "{label} {value}"))?;
        self.root.fmt(f)
    }
}
