//! The pieces that the text for a person is made of.

use std::io::{self, Write};

use console::{Style, style};

use crate::base::text;
use crate::packs::Level;

/// Escapes untrusted text, so that it can neither control the terminal nor start a new line.
pub(super) fn shown(text: &str) -> String {
    text::printable(text).replace('\n', "\\n")
}

pub(super) fn level_label(level: Level) -> String {
    let colour = if level == Level::Must { Style::new().red() } else { Style::new().yellow() };
    colour.bold().apply_to(format!("{:<6}", level.to_string().to_uppercase())).to_string()
}

/// A heading, and labelled rows under it.
pub(super) struct Block(pub(super) String);

impl Block {
    pub(super) fn new(title: &str, rest: &str) -> Self {
        Self(format!("{} {}", style(shown(title)).bold(), shown(rest)).trim_end().to_owned() + "\n")
    }

    pub(super) fn row(self, label: &str, values: impl IntoIterator<Item = impl AsRef<str>>) -> Self {
        self.styled(label, values.into_iter().map(|value| shown(value.as_ref())))
    }

    /// For values that are already safe to show.
    pub(super) fn styled(mut self, label: &str, values: impl IntoIterator<Item = String>) -> Self {
        for (index, value) in values.into_iter().enumerate() {
            let label = format!("{:<11}", if index == 0 { label } else { "" });
            self.0 += format!("  {} {value}", style(label).dim()).trim_end();
            self.0.push('\n');
        }
        self
    }
}

/// Writes blocks as they are made, with a blank line between them.
pub(super) struct Printer<'a> {
    out: &'a mut dyn Write,
    has_begun: bool,
}

impl<'a> Printer<'a> {
    pub(super) fn new(out: &'a mut dyn Write) -> Self {
        Self { out, has_begun: false }
    }

    pub(super) fn blocks(&mut self, blocks: impl IntoIterator<Item = String>) -> io::Result<()> {
        let mut filled = blocks.into_iter().filter(|block| !block.is_empty());
        filled.try_for_each(|block| self.next_block()?.write_all(block.as_bytes()))
    }

    /// For a block that is too long to hold.
    pub(super) fn next_block(&mut self) -> io::Result<&mut dyn Write> {
        if std::mem::replace(&mut self.has_begun, true) {
            self.out.write_all(b"\n")?;
        }
        Ok(self.out)
    }
}
