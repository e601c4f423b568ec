//! `samlspec inspect`.

use std::ffi::OsString;
use std::io::{self, IsTerminal, Write};
use std::path::{Path, PathBuf};

use clap::Args;
use jiff::Timestamp;

use super::output::{show_json, show_with};
use super::{Standard, confined, exit_code};
use crate::base::{Diagnostic, limits, text};
use crate::inspect::{self, Options, Reading, Trust};
use crate::xml::KeyPair;

/// Shorter than any message in base64.
const LONGEST_BARE_NAME: usize = 100;

#[derive(Debug, Args)]
pub(super) struct Arguments {
    /// A file, `-` for standard input, or the text itself: XML, base64, a URL, a POST body, an HTML form or HAR
    input: Option<OsString>,
    /// Trust this certificate, or the keys in this metadata (repeatable)
    #[arg(long, value_name = "FILE")]
    cert: Vec<PathBuf>,
    /// The IdP's metadata, to trust its keys; or the SP's, to learn whether it should accept the response (repeatable)
    #[arg(long, value_name = "FILE")]
    metadata: Vec<PathBuf>,
    /// Decrypt with this private key, in PEM or DER (repeatable)
    #[arg(long, value_name = "FILE")]
    key: Vec<PathBuf>,
    /// Judge as of this time, such as 2030-01-31T12:00:00Z [default: now, or each HAR entry's time]
    #[arg(long, value_name = "TIME", value_parser = instant)]
    at: Option<Timestamp>,
    /// Show and judge only this entity of an aggregate
    #[arg(long, value_name = "ENTITY_ID")]
    entity: Option<String>,
    /// Print JSON
    #[arg(long)]
    json: bool,
    /// Also print the decoded and decrypted XML, with the line numbers that findings use
    #[arg(long)]
    xml: bool,
    /// Also write a copy with no passwords, cookies, personal values or usable signatures, to attach to a ticket
    #[arg(long, value_name = "FILE")]
    redact: Option<PathBuf>,
    #[command(flatten)]
    standard: Standard,
}

pub(super) fn inspect(arguments: &Arguments) -> Result<u8, Diagnostic> {
    if let Some(outcome) = confined::outcome() {
        return outcome;
    }
    let copy = arguments.redact.as_deref().map(|path| arguments.place_for_copy(path)).transpose()?;
    let options = arguments.options()?;
    let reading = arguments.reading()?;
    if let Some(wanted) = options.entity.as_deref().filter(|wanted| reading.entity_ids().all(|id| id != *wanted)) {
        return Err(no_such_entity(wanted, &reading));
    }
    let inspection = reading.judge(&options);
    if let Some(path) = copy {
        replace(&path, &inspect::redact(&reading, &inspection, &options))
            .map_err(|cause| Diagnostic::in_file(&path, format!("cannot write the copy: {cause}")))?;
    }
    if arguments.json { show_json(&inspection.as_json()) } else { show_with(|out| inspection.write_text(out)) }?;
    Ok(exit_code(inspection.outcome()))
}

impl Arguments {
    fn options(&self) -> Result<Options, Diagnostic> {
        let mut trust = Trust::default();
        for path in &self.cert {
            trust.add(read_file(path)?).map_err(|cause| Diagnostic::in_file(path, cause))?;
        }
        for path in &self.metadata {
            trust.add_metadata(read_file(path)?).map_err(|cause| Diagnostic::in_file(path, cause))?;
        }
        let (keys, policy) = (private_keys(&self.key)?, self.standard.policy());
        let entity = self.entity.as_deref().map(|id| id.trim().to_owned());
        Ok(Options { trust, keys, key_holder: None, at: self.at, now: Timestamp::now(), policy, entity, xml: self.xml })
    }

    /// Refuses a file that is also read, by whatever name.
    fn place_for_copy(&self, path: &Path) -> Result<PathBuf, Diagnostic> {
        let Ok(existing) = path.canonicalize() else { return Ok(path.to_owned()) };
        let input = self.input.as_ref().filter(|input| *input != "-").map_or(Path::new("/dev/stdin"), Path::new);
        let mut read = self.cert.iter().chain(&self.metadata).chain(&self.key).map(PathBuf::as_path).chain([input]);
        let cause = match existing.is_file() {
            _ if read.any(|own| own.canonicalize().is_ok_and(|own| own == existing)) => "this is an input",
            false => "this is not a plain file",
            true => return Ok(existing),
        };
        Err(Diagnostic::in_file(path, format!("{cause}, which --redact never overwrites")).with_fix("Name a new file."))
    }

    fn reading(&self) -> Result<Reading, Diagnostic> {
        let (name, bytes) = match &self.input {
            None if io::stdin().is_terminal() => {
                return Err("give a file or the message itself, or pipe one in".into());
            }
            Some(input) if Path::new(input).exists() => (Path::new(input), read_file(Path::new(input))?),
            Some(input) if input != "-" => {
                return match inspect::read(input.as_encoded_bytes().to_vec()) {
                    Err(_) if is_file_name(&input.to_string_lossy()) => Err(missing(Path::new(input))),
                    outcome => Ok(outcome?),
                };
            }
            _ => {
                let name = Path::new("standard input");
                (name, limits::read(io::stdin()).map_err(|cause| unreadable(name, &cause))?)
            }
        };
        inspect::read(bytes).map_err(|cause| Diagnostic::in_file(name, cause))
    }
}

fn no_such_entity(wanted: &str, reading: &Reading) -> Diagnostic {
    if reading.entity_ids().next().is_none() {
        return "--entity picks an entity out of metadata, and the input describes none".into();
    }
    // People remember a host, and seldom the whole ID.
    let part = wanted.trim_end_matches('/').to_lowercase();
    let similar: Vec<_> = reading.entity_ids().filter(|id| id.to_lowercase().contains(&part)).take(5).collect();
    let diagnostic = Diagnostic::new(format!("there is no entity {wanted:?} in this metadata"));
    match similar.is_empty() {
        true => diagnostic.with_fix("Give its whole entity ID. --json lists them all."),
        false => diagnostic
            .with_fix(format!("Give its whole entity ID, such as {}", text::excerpt(&similar.join(" or "), 500))),
    }
}

/// Writes a new file and renames it, so that neither half a copy nor another link to the old file is ever written.
fn replace(path: &Path, content: &str) -> io::Result<()> {
    let folder = path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
    let mut file = tempfile::NamedTempFile::new_in(folder)?;
    file.write_all(content.as_bytes())?;
    file.persist(path).map(drop).map_err(|error| error.error)
}

pub(super) fn private_keys(paths: &[PathBuf]) -> Result<Vec<KeyPair>, Diagnostic> {
    let key = |path: &PathBuf| KeyPair::from_private_key(&read_file(path)?).map_err(|e| Diagnostic::in_file(path, e));
    paths.iter().map(key).collect()
}

/// Whether an argument that is no message was meant as a path.
fn is_file_name(argument: &str) -> bool {
    let is_message = argument.contains(['<', '{', '=', '\n']) || argument.contains("://") || argument.is_empty();
    !is_message && (argument.len() <= LONGEST_BARE_NAME || argument.contains(['.', '\\']))
}

fn missing(path: &Path) -> Diagnostic {
    let folder = path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
    let entries = folder.read_dir().into_iter().flatten().flatten();
    let names: Vec<_> = entries.filter_map(|entry| entry.file_name().into_string().ok()).collect();
    let typed = path.file_name().unwrap_or_default().to_string_lossy();
    let suggestion = text::suggestion(&typed, names.iter().map(String::as_str));
    Diagnostic::in_file(path, format!("there is no such file.{suggestion}"))
}

pub(super) fn read_file(path: &Path) -> Result<Vec<u8>, Diagnostic> {
    limits::read_file(path).map_err(|cause| unreadable(path, &cause))
}

fn unreadable(name: &Path, cause: &io::Error) -> Diagnostic {
    match cause.kind() {
        io::ErrorKind::NotFound => missing(name),
        io::ErrorKind::OutOfMemory => Diagnostic::in_file(name, "it needs more memory than the process may have"),
        _ => Diagnostic::in_file(name, format!("cannot read it: {cause}")),
    }
}

/// A time with no zone is in UTC, as in SAML.
pub(super) fn instant(text: &str) -> Result<Timestamp, String> {
    let mut readings = ["", "Z", "T00:00:00Z"].into_iter().map(|rest| format!("{}{rest}", text.trim()));
    readings.find_map(|reading| reading.parse().ok()).ok_or("write it like 2030-01-31T12:00:00Z".to_owned())
}
