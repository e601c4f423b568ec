//! A report's files.

use std::path::{Path, PathBuf};

use serde::Deserialize;
use serde_json::Value;

use super::entry::Cited;
use super::{FORMAT, Report, cucumber, html, junit, markdown, upgrade};
use crate::base::source::Source;
use crate::base::{Diagnostic, TypedError, limits, random_hex};
use crate::outcome::TargetInfo;
use crate::packs::built_in_requirement;

#[derive(Debug, thiserror::Error)]
#[error("cannot write {}: {cause}", path.display())]
pub(crate) struct WriteError {
    pub(super) path: PathBuf,
    #[source]
    pub(super) cause: std::io::Error,
}

impl TypedError for WriteError {}

const FILES: [&str; 5] = ["report.json", "junit.xml", "summary.md", "index.html", "cucumber.json"];
const SCREENSHOTS: &str = "screenshots";

/// Makes the folder and clears an earlier report from it, so that none is taken for this run's.
pub(crate) fn prepare(folder: &Path) -> Result<(), WriteError> {
    check_writable(folder)?;
    // Another tool may keep its pictures in the same place.
    let is_ours = |name: &str| name.ends_with(".png") && (name.starts_with("sp_") || name.starts_with("idp_"));
    let pictures = std::fs::read_dir(folder.join(SCREENSHOTS)).into_iter().flatten().flatten();
    let pictures = pictures.filter(|file| is_ours(&file.file_name().to_string_lossy())).map(|file| file.path());
    for path in FILES.map(|name| folder.join(name)).into_iter().filter(|path| path.exists()).chain(pictures) {
        std::fs::remove_file(&path).map_err(|cause| WriteError { path, cause })?;
    }
    Ok(())
}

/// Makes the folder and writes a file in it, so that a bad path shows before the run and not at its end.
pub(crate) fn check_writable(folder: &Path) -> Result<(), WriteError> {
    let folder = if folder.as_os_str().is_empty() { Path::new(".") } else { folder };
    let try_out = || {
        std::fs::create_dir_all(folder)?;
        let probe = folder.join(format!(".samlspec-{}", random_hex(8)));
        std::fs::write(&probe, "a full disk takes an empty file").and(std::fs::remove_file(&probe))
    };
    try_out().map_err(|cause| WriteError { path: folder.to_owned(), cause })
}

/// Whether writing to `path` would destroy a report, or one of the files beside it.
pub(super) fn is_part_of_report(path: &Path) -> bool {
    let is_beside = FILES.iter().any(|name| path.ends_with(name)) && path.with_file_name(FILES[0]).exists();
    path.is_file() && (is_beside || Report::read(path).is_ok())
}

/// The id is sanitized, since it may come from somebody else's report and must not lead out of the folder.
pub(super) fn screenshot_path(id: &str) -> String {
    format!("{SCREENSHOTS}/{}.png", id.replace(|c: char| !c.is_alphanumeric() && c != '-', "_"))
}

/// Writes a file, and any folder that it needs.
pub(crate) fn put(path: &Path, content: impl AsRef<[u8]>) -> Result<(), WriteError> {
    let written = path.parent().map_or(Ok(()), std::fs::create_dir_all).and_then(|()| std::fs::write(path, content));
    written.map_err(|cause| WriteError { path: path.to_owned(), cause })
}

impl Report {
    /// Reads a `report.json`, or the one in a folder, with its screenshots.
    pub(crate) fn read(path: &Path) -> Result<Self, Diagnostic> {
        #[derive(Deserialize)]
        struct Head {
            format: u32,
            #[serde(rename = "cases")]
            _cases: serde::de::IgnoredAny,
            #[serde(default)]
            requirements: Vec<Cited>,
        }
        let source = Source::read(&if path.is_dir() { path.join(FILES[0]) } else { path.to_owned() })?;
        let error =
            |cause| Diagnostic::in_file(&source.path, format!("this is not a report.json of `samlspec run`: {cause}"));
        let Head { format, requirements, .. } = serde_json::from_str(&source.text).map_err(error)?;
        if format != FORMAT {
            let message = format!("it has the format {format}, and this samlspec reads {FORMAT}");
            return Err(Diagnostic::in_file(&source.path, message));
        }
        let mut content: Value = serde_json::from_str(&source.text).map_err(error)?;
        upgrade::add_impacts(&mut content);
        upgrade::mark_unsent_requests(&mut content);
        let stated_counts = Deserialize::deserialize(&content["summary"]).unwrap_or_default();
        let findings = content["findings"].as_array().into_iter().flatten();
        let ids = findings.flat_map(|own| [&own["cases"], &own["consequences"]]).filter_map(Value::as_array).flatten();
        let stated_findings = ids.filter_map(Value::as_str).map(str::to_owned).collect();
        let mut report = Self { stated_counts, stated_findings, ..serde_json::from_value(content).map_err(error)? };
        // An old report lacks the requirements' text, and gets the built-in one.
        let cited = |id: &String| {
            requirements.iter().find(|rule| rule.id == *id).cloned().or(built_in_requirement(id).map(Cited::of))
        };
        for entry in &mut report.cases {
            entry.rules = entry.about.requirements.iter().filter_map(cited).collect();
            if entry.screenshot.is_some() {
                entry.picture = limits::read_file(source.resolve(screenshot_path(&entry.id))).ok();
            }
        }
        Ok(report)
    }

    pub(crate) fn write(&self, folder: &Path) -> Result<(), WriteError> {
        self.files().into_iter().try_for_each(|(name, content)| put(&folder.join(name), content))
    }

    /// The path and the content of each file.
    pub(super) fn files(&self) -> Vec<(String, Vec<u8>)> {
        let renderers = [Self::to_json, junit::render, markdown::render, html::render, cucumber::render];
        let texts = std::thread::scope(|scope| {
            let running = renderers.map(|render| scope.spawn(move || render(self)));
            running.map(|thread| thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)))
        });
        let files = FILES.iter().zip(texts).map(|(name, text)| ((*name).to_owned(), text.into_bytes()));
        let pictures = self.cases.iter().filter_map(|entry| Some((screenshot_path(&entry.id), entry.picture.clone()?)));
        let of_control = |target: &TargetInfo| {
            Some((screenshot_path(&format!("{}/control", target.role.key())), target.picture.clone()?))
        };
        files.chain(pictures).chain(self.targets.iter().filter_map(of_control)).collect()
    }
}
