//! Standard output and standard error. On GitHub Actions, nothing in them may count as a workflow command.

use std::io::{self, BufWriter, ErrorKind, Write};

use super::UNDECIDED;
use crate::base::{Diagnostic, random_hex, text};

pub(super) fn is_on_github() -> bool {
    std::env::var("GITHUB_ACTIONS").is_ok_and(|value| value == "true")
}

/// Prints text for a person, which may hold a target's or a file's words.
pub(super) fn show(text: &str) -> Result<u8, Diagnostic> {
    print(&guarded(text))
}

/// The same for text that is too long to hold. It has to end with a line break.
pub(super) fn show_with(write: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<u8, Diagnostic> {
    print_with(|out| {
        let token = is_on_github().then(|| random_hex(16));
        token.iter().try_for_each(|token| writeln!(out, "::stop-commands::{token}"))?;
        write(out)?;
        token.iter().try_for_each(|token| writeln!(out, "::{token}::"))
    })
}

/// Prints JSON. Guard lines would make it invalid, so a workflow command in it is escaped instead.
pub(super) fn show_json(value: &impl serde::Serialize) -> Result<u8, Diagnostic> {
    print_with(|out| {
        serde_json::to_writer_pretty(Commandless(&mut *out), value)?;
        writeln!(out)
    })
}

/// Prints text as it is.
pub(super) fn print(text: &str) -> Result<u8, Diagnostic> {
    print_with(|out| out.write_all(text.as_bytes()))
}

/// A reader such as `head` may close the pipe early, which is no error.
fn print_with(write: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<u8, Diagnostic> {
    let mut out = BufWriter::with_capacity(64 << 10, io::stdout().lock());
    match write(&mut out).and_then(|()| out.flush()) {
        Err(cause) if cause.kind() != ErrorKind::BrokenPipe => Err(format!("cannot write the output: {cause}").into()),
        _ => Ok(0),
    }
}

/// Escapes `##[` in JSON. The serializer writes a string in one piece, up to a character that it escapes.
struct Commandless<'a>(&'a mut dyn Write);

impl Write for Commandless<'_> {
    fn write(&mut self, piece: &[u8]) -> io::Result<usize> {
        let mut rest = piece;
        while let Some(at) = rest.contains(&b'#').then(|| memchr::memmem::find(rest, b"##[")).flatten() {
            self.0.write_all(&rest[..at])?;
            self.0.write_all(br"#\u0023[")?;
            rest = &rest[at + 3..];
        }
        self.0.write_all(rest).map(|()| piece.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        self.0.flush()
    }
}

/// Like `show`, on standard error.
pub(super) fn tell(text: &str) {
    let _ = io::stderr().write_all(guarded(text).as_bytes());
}

pub(super) fn complain(message: &str) -> u8 {
    remark(console::style("error:").red(), message);
    UNDECIDED
}

pub(super) fn note(message: &str) {
    remark(console::style("note:"), message);
}

fn remark(label: console::StyledObject<&str>, message: &str) {
    let label = label.for_stderr().bold();
    // With standard error gone there is nowhere left to say so.
    let _ = std::io::stderr().write_all(guarded(&format!("{label} {}\n", text::printable(message))).as_bytes());
}

fn guarded(text: &str) -> String {
    if text.is_empty() || !is_on_github() {
        return text.to_owned();
    }
    let token = random_hex(16);
    format!("::stop-commands::{token}\n{}\n::{token}::\n", text.trim_end_matches('\n'))
}

/// Sends our own log to standard error. That of the libraries stays out, since it would show headers and passwords.
pub(super) fn start_log(verbosity: u8) {
    use tracing_subscriber::prelude::*;
    let level = match verbosity {
        0 => tracing::Level::WARN,
        1 => tracing::Level::INFO,
        _ => tracing::Level::DEBUG,
    };
    let lines =
        tracing_subscriber::fmt::layer().with_timer(tracing_subscriber::fmt::time::uptime()).with_writer(|| LogLine);
    let ours = tracing_subscriber::filter::Targets::new().with_target(env!("CARGO_CRATE_NAME"), level);
    // A program that calls `main` may have a subscriber of its own, which then gets the events.
    let _ = tracing_subscriber::registry().with(lines).with(ours).try_init();
}

/// Keeps a target's words in the log from acting on a terminal or on a workflow.
struct LogLine;

impl Write for LogLine {
    fn write(&mut self, line: &[u8]) -> std::io::Result<usize> {
        std::io::stderr().write_all(guarded(&text::printable(&String::from_utf8_lossy(line))).as_bytes())?;
        Ok(line.len())
    }

    fn flush(&mut self) -> std::io::Result<()> {
        Ok(())
    }
}
