//! The limits on what is read. docs/limits.md has them for users.

use std::fmt;
use std::fs::File;
use std::io::{self, Read, Seek, Write};
use std::path::Path;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Limit {
    pub(crate) most: usize,
    /// What is counted, as it follows the number in a sentence.
    what: &'static str,
    in_mebibytes: bool,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
#[error("this is over the limit of {0}")]
pub(crate) struct Exceeded(pub(crate) Limit);

/// Twice the largest federation's aggregate. Refusing a larger file still fits in 256 MB of memory.
pub(crate) const FILE: Limit = Limit::mebibytes(200, "for a file or for metadata");
/// A user in 2,000 groups makes a message of about 0.5 MiB.
pub(crate) const MESSAGE: Limit = Limit::mebibytes(16, "for a message");
/// That user's message has some 10,000.
pub(crate) const MESSAGE_NODES: Limit = Limit::count(400_000, "tags and attributes in a message");
/// An aggregate of 100 MB has about 3 million.
pub(crate) const METADATA_NODES: Limit = Limit::count(10_000_000, "tags and attributes in metadata");
/// SAML nests about a dozen levels deep, and a wrapped signature twice that.
pub(crate) const DEPTH: Limit = Limit::count(100, "levels of nesting");
/// An aggregate's root declares some thirty namespaces.
pub(crate) const ATTRIBUTES: Limit = Limit::count(256, "attributes on one element");
/// Canonicalization visits each of these at each element.
pub(crate) const NAMESPACES: Limit = Limit::count(256, "namespace declarations in scope");
/// Each element has a copy of it. The longest in use have about 100.
pub(crate) const NAMESPACE_LENGTH: Limit = Limit::count(512, "bytes in the name of a namespace");
/// A real one has two, or one for each of a few assertions.
pub(crate) const SIGNATURES: Limit = Limit::count(100, "signatures in a message");
/// Each costs an RSA operation. A user in 2,000 groups, each an encrypted attribute, has half as many.
pub(crate) const ENCRYPTED_KEYS: Limit = Limit::count(4_000, "encrypted keys in a message");
/// A signed entity in a signed group in a signed aggregate is covered three times.
pub(crate) const COVERINGS: Limit = Limit::count(8, "times that signatures may cover a large document");
/// A URL in a URL in a JSON string in a mail's attachment has five.
pub(crate) const ENCODINGS: Limit = Limit::count(8, "layers of encoding around a message");
/// A day's debug log of a small site. Nobody reads more.
pub(crate) const MESSAGES: Limit = Limit::count(1_000, "messages in one text");
/// A text of the greatest size is read a few times over, once for each layer and for each way to read it.
pub(crate) const SEARCH: Limit = Limit::mebibytes(256, "read and decoded in the search of one text");
/// Some 100,000 findings. Past that, one more is kept for each requirement, so the verdict stays the same.
pub(crate) const FINDINGS: Limit = Limit::mebibytes(16, "for the findings on one document");
/// A message at its own limit, with its text, its sender's metadata and its request.
pub(crate) const CHECKED_NODES: Limit = Limit::count(1_000_000, "nodes in what one of a pack's checks reads");
/// Expressions are read and evaluated by recursion.
pub(crate) const XPATH: Limit = Limit::count(2_000, "bytes in an XPath");
pub(crate) const XPATH_DEPTH: Limit = Limit::count(50, "levels of brackets and operators in an XPath");
/// A login page with its scripts inlined is a few MiB.
pub(crate) const PAGE: Limit = Limit::mebibytes(8, "for the pages of one navigation");
/// The scripts of a development build come to over 10 MiB.
pub(crate) const RESOURCE: Limit = Limit::mebibytes(16, "for whatever else a real browser loads");

impl Limit {
    const fn count(most: usize, what: &'static str) -> Self {
        Self { most, what, in_mebibytes: false }
    }

    const fn mebibytes(most: usize, what: &'static str) -> Self {
        Self { most: most << 20, what, in_mebibytes: true }
    }

    pub(crate) fn admit(self, amount: usize) -> Result<(), Exceeded> {
        if amount <= self.most { Ok(()) } else { Err(Exceeded(self)) }
    }
}

impl fmt::Display for Limit {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.in_mebibytes {
            return write!(f, "{} MiB {}", self.most >> 20, self.what);
        }
        let digits = self.most.to_string();
        let groups: Vec<_> = digits.as_bytes().rchunks(3).rev().map(String::from_utf8_lossy).collect();
        write!(f, "{} {}", groups.join(","), self.what)
    }
}

impl From<Exceeded> for io::Error {
    fn from(exceeded: Exceeded) -> Self {
        Self::new(io::ErrorKind::FileTooLarge, exceeded)
    }
}

/// The content of a file, within [`FILE`].
pub(crate) fn read_file(path: impl AsRef<Path>) -> io::Result<Vec<u8>> {
    let file = File::open(path)?;
    let facts = file.metadata()?;
    if facts.is_file() { read_exactly(file, facts.len()) } else { read(file) }
}

/// All that a stream gives, within [`FILE`].
pub(crate) fn read(mut source: impl Read) -> io::Result<Vec<u8>> {
    let mut spool = Spool::new(FILE);
    io::copy(&mut source, &mut spool)?;
    spool.into_bytes()
}

fn read_exactly(source: impl Read, length: u64) -> io::Result<Vec<u8>> {
    FILE.admit(usize::try_from(length).unwrap_or(usize::MAX))?;
    let mut bytes = Vec::new();
    bytes.try_reserve_exact(length as usize)?;
    source.take(FILE.most as u64 + 1).read_to_end(&mut bytes)?;
    FILE.admit(bytes.len())?;
    Ok(bytes)
}

/// Buffers a stream. Beyond a message's size it goes to disk, so that an endless stream takes no memory.
#[derive(Debug)]
pub(crate) struct Spool {
    store: tempfile::SpooledTempFile,
    length: usize,
    limit: Limit,
}

impl Spool {
    pub(crate) fn new(limit: Limit) -> Self {
        Self { store: tempfile::spooled_tempfile(MESSAGE.most), length: 0, limit }
    }

    pub(crate) fn into_bytes(self) -> io::Result<Vec<u8>> {
        match self.store.into_inner() {
            tempfile::SpooledData::InMemory(cursor) => Ok(cursor.into_inner()),
            tempfile::SpooledData::OnDisk(mut file) => {
                file.rewind()?;
                read_exactly(file, self.length as u64)
            }
        }
    }
}

impl Write for Spool {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.length += bytes.len();
        self.limit.admit(self.length)?;
        self.store.write_all(bytes).map(|()| bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        self.store.flush()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_endless_stream_is_refused_and_a_long_one_comes_back_whole() {
        let refusal = read(io::repeat(b'a')).unwrap_err();
        assert_eq!(refusal.to_string(), "this is over the limit of 200 MiB for a file or for metadata");
        let long: Vec<u8> = (0..=250).collect::<Vec<_>>().repeat(MESSAGE.most / 200);
        assert!(read(&long[..]).unwrap() == long);
    }

    #[test]
    fn the_manual_states_each_limit() {
        let manual = include_str!("../../docs/limits.md");
        let all = [FILE, MESSAGE, MESSAGE_NODES, METADATA_NODES, DEPTH, ATTRIBUTES, NAMESPACES, NAMESPACE_LENGTH];
        for limit in all.into_iter().chain([
            SIGNATURES,
            ENCRYPTED_KEYS,
            COVERINGS,
            FINDINGS,
            ENCODINGS,
            MESSAGES,
            SEARCH,
            PAGE,
            RESOURCE,
        ]) {
            assert!(manual.contains(&limit.to_string()), "{limit}");
        }
    }
}
