//! Reading a pack: `pack.toml`, and perhaps `requirements.tsv`, `uncovered.tsv`, checks and `features/`.

use std::path::{Path, PathBuf};
use std::sync::LazyLock;

use serde::Deserialize;

use super::check::Check;
use super::files::Files;
use super::requirement::{Gap, Requirement};
use super::table::{one_of, read_table};
use crate::base::{Diagnostic, config, text};
use crate::saml::metadata::Role;

const FORMAT: u32 = 1;
const KEYWORDS: [&str; 5] = ["MUST", "SHOULD", "MAY", "SCHEMA", "PROSE"];

/// A set of requirements. Its text is leaked, so that cases and results can borrow it for the whole process.
#[derive(Debug)]
pub(crate) struct Pack {
    /// The name of its folder.
    pub(crate) name: String,
    /// Absent for a built-in pack.
    pub(crate) folder: Option<PathBuf>,
    pub(crate) files: Files,
    pub(crate) manifest: Manifest,
    pub(crate) requirements: Vec<Requirement>,
}

/// `pack.toml`.
#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Manifest {
    format: u32,
    pub(crate) title: String,
    /// Its place in listings.
    #[serde(default)]
    order: u32,
    /// It applies under every profile.
    #[serde(default)]
    pub(super) base: bool,
    /// `false` for one that only holds requirements for others to include.
    profile: Option<bool>,
    /// The roles that can claim it. The default is both.
    #[serde(default)]
    roles: Vec<Role>,
    /// Requirements of the built-in packs that it demands too: ids, or the starts of ids.
    #[serde(default)]
    includes: Vec<String>,
    /// The ids of built-in requirements that it contradicts, and that do not apply under it.
    #[serde(default)]
    pub(crate) overrides: Vec<String>,
    #[serde(default)]
    tolerated: Vec<String>,
}

impl Pack {
    pub(crate) fn built_in() -> &'static [Self] {
        static PACKS: LazyLock<Vec<Pack>> = LazyLock::new(|| {
            let read = |files| Pack::read(files).unwrap_or_else(|error| panic!("a built-in pack is invalid: {error}"));
            let mut packs: Vec<_> = Files::built_in().map(read).collect();
            packs.sort_by_key(|pack| pack.manifest.order);
            packs
        });
        &PACKS
    }

    /// The built-in packs that `--profile` takes by name.
    pub(crate) fn profiles() -> impl Iterator<Item = &'static Self> {
        Self::built_in().iter().filter(|pack| pack.manifest.profile != Some(false))
    }

    /// A built-in profile by its name, or else the pack in a folder.
    pub(crate) fn open(given: &str) -> Result<&'static Self, Diagnostic> {
        if let Some(pack) = Self::profiles().find(|pack| pack.name == given) {
            return Ok(pack);
        }
        let folder = Path::new(given);
        if !folder.is_dir() {
            let names: Vec<_> = Self::profiles().map(|pack| &*pack.name).collect();
            let cause =
                format!("there is no profile or folder `{given}`.{}", text::suggestion(given, names.iter().copied()));
            return Err(
                Diagnostic::new(cause).with_fix(format!("Give a pack's folder, or one of {}.", names.join(", ")))
            );
        }
        let mut pack = Self { folder: Some(folder.to_owned()), ..Self::read(Files::Folder(folder.to_owned()))? };
        pack.requirements.iter().flat_map(|own| &own.checks).try_for_each(|check| check.assertion().map(drop))?;
        pack.check_against_built_in(folder)?;
        // A report names its profiles, and must not seem to be for one of ours.
        if Self::built_in().iter().any(|other| other.name == pack.name) {
            pack.name.insert_str(0, "own-");
        }
        Ok(Box::leak(Box::new(pack)))
    }

    /// Whether a product in this role can claim the profile.
    pub(crate) fn concerns(&self, role: Role) -> bool {
        self.manifest.roles.is_empty() || self.manifest.roles.contains(&role)
    }

    /// Whether the requirement is one of the pack's own, or one that it includes.
    pub(super) fn demands(&self, requirement: &Requirement) -> bool {
        self.requirements.as_ptr_range().contains(&std::ptr::from_ref(requirement))
            || self.manifest.includes.iter().any(|start| requirement.id.starts_with(start))
    }

    fn read(files: Files) -> Result<Self, Diagnostic> {
        let missing = || {
            Diagnostic::in_file(&files.path(), "there is no pack.toml here")
                .with_fix("A pack starts with one; see docs/own-pack.md.")
        };
        let source = files.read("pack.toml")?.ok_or_else(missing)?;
        let (manifest, _): (Manifest, _) = config::parse(&source, |_| true)?;
        if manifest.format != FORMAT {
            let cause = format!("this pack has the format {}, and this samlspec reads {FORMAT}", manifest.format);
            return Err(config::diagnostic_at(&source, "format", cause));
        }
        let mut requirements: Vec<Requirement> = Vec::new();
        read_table(
            files.read("requirements.tsv")?,
            ["id", "source", "level", "party", "requirement"],
            |[id, source, level, party, text]| {
                if id.is_empty() || id.contains(|c: char| c.is_whitespace() || ":@()".contains(c)) {
                    return Err(format!("{id:?} cannot be a tag, so it cannot be an id"));
                }
                if requirements.iter().any(|earlier| earlier.id == id) {
                    return Err(format!("there is already a requirement {id}"));
                }
                let (keyword, party) =
                    (one_of("level", level, &KEYWORDS)?, one_of("party", party, &["sp", "idp", "both"])?);
                let is_tolerated = manifest.tolerated.iter().any(|own| own == id);
                requirements.push(Requirement {
                    id,
                    source,
                    keyword,
                    party,
                    text,
                    is_core: manifest.base,
                    is_tolerated,
                    uncovered: None,
                    checks: Vec::new(),
                });
                Ok(())
            },
        )?;
        read_table(files.read("uncovered.tsv")?, ["id", "kind", "reason"], |[id, kind, reason]| {
            let requirement =
                requirements.iter_mut().find(|own| own.id == id).ok_or(format!("this pack has no requirement {id}"))?;
            let kind =
                kind.parse().map_err(|_| format!("there is no kind `{kind}`: give one of hidden, control, open"))?;
            requirement.uncovered.replace(Gap { kind, reason }).map_or(Ok(()), |_| Err(format!("{id} is here twice")))
        })?;
        if let Some(id) = manifest.tolerated.iter().find(|id| requirements.iter().all(|own| own.id != *id)) {
            return Err(config::diagnostic_at(&source, "tolerated", format!("this pack has no requirement {id}")));
        }
        for source in files.read("checks.toml")?.into_iter().chain(files.under("checks", "toml")?) {
            Check::read_all(source)?.into_iter().try_for_each(|check| assign(check, &mut requirements))?;
        }
        Ok(Self { name: files.name()?, folder: None, files, manifest, requirements })
    }

    fn check_against_built_in(&self, folder: &Path) -> Result<(), Diagnostic> {
        let ours = || Self::built_in().iter().flat_map(|pack| &pack.requirements);
        let error_in = |file: &str, cause: String| Err(Diagnostic::in_file(&folder.join(file), cause));
        if let Some(own) = self.requirements.iter().find(|own| ours().any(|other| other.id == own.id)) {
            return error_in(
                "requirements.tsv",
                format!("{} is the id of a built-in requirement; list it under `includes`", own.id),
            );
        }
        if let Some(id) = self.manifest.overrides.iter().find(|id| ours().all(|other| other.id != *id)) {
            return error_in("pack.toml", format!("`overrides` has {id:?}, which is no built-in requirement's id"));
        }
        match self.manifest.includes.iter().find(|start| ours().all(|other| !other.id.starts_with(*start))) {
            Some(start) => error_in("pack.toml", format!("`includes` has {start:?}, which starts no requirement's id")),
            None if self.manifest.base => error_in("pack.toml", "only a built-in pack can be `base`".to_owned()),
            None => Ok(()),
        }
    }
}

impl std::fmt::Display for Pack {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(&self.name)
    }
}

/// Gives a check to its requirement.
fn assign(check: Check, requirements: &mut [Requirement]) -> Result<(), Diagnostic> {
    let id = check.requirement();
    let Some(place) = requirements.iter().position(|own| own.id == id) else {
        let suggestion = text::suggestion(id, requirements.iter().map(|own| own.id));
        return Err(check.diagnostic(format!("this pack's requirements.tsv has no {id}.{suggestion}")));
    };
    let requirement = &mut requirements[place];
    if let Some(subject) = check.subjects.iter().find(|own| own.maker().is_some_and(|role| !requirement.binds(role))) {
        let cause = format!("{id} binds the {}, which makes no {subject}", requirement.party);
        return Err(check.diagnostic(cause).with_fix("What a product must refuse takes a scenario in features/."));
    }
    requirement.checks.push(check);
    Ok(())
}
