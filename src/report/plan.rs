//! A test plan: the cases that profiles and a role fix, with a version and a digest.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use crate::base::{Diagnostic, text};
use crate::outcome::Case;
use crate::packs::{Level, Pack, Policy, Profiles};
use crate::saml::metadata::Role;
use crate::steps;
use crate::vendors::Vendor;

/// The text of each file that is read from a pack, by its path in the pack.
pub(crate) type PackFiles = BTreeMap<String, String>;

#[derive(Debug, Clone)]
pub(crate) struct Plan {
    pub(crate) record: Record,
    pub(crate) policy: Policy,
    pub(crate) cases: Vec<Arc<Case>>,
}

/// A plan as a report names it.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Record {
    pub(crate) role: Role,
    pub(crate) profiles: BTreeSet<String>,
    /// The built-in vendors of a run that asks about vendors, whose cases take the place of the catalogue.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) vendors: Option<BTreeSet<String>>,
    /// That of the samlspec whose catalogue it is from.
    pub(crate) version: String,
    pub(crate) digest: String,
}

impl Plan {
    pub(crate) fn of(role: Role, policy: Policy, vendors: Option<&BTreeSet<String>>) -> Result<Self, Diagnostic> {
        let mut cases = match vendors {
            None => steps::load(&[], policy.profiles)?,
            Some(names) => {
                let known = names.iter().filter_map(|name| Vendor::find(name));
                known.map(steps::vendor_cases).collect::<Result<Vec<_>, _>>()?.concat()
            }
        };
        cases.retain(|case| case.role == role && !case.is_outside(policy));
        let record = Record {
            role,
            profiles: policy.profiles.names().into_iter().collect(),
            vendors: vendors.cloned(),
            version: env!("CARGO_PKG_VERSION").to_owned(),
            digest: digest(&cases, policy.profiles)?,
        };
        Ok(Self { record, policy, cases })
    }

    /// Whether the case tests a MUST that binds the role, or shows a feature that a profile demands.
    pub(crate) fn demands(&self, case: &Case) -> bool {
        case.expectation.is_none() && (case.level(self.policy) == Level::Must || self.demands_feature(case))
    }

    pub(super) fn demands_feature(&self, case: &Case) -> bool {
        case.path.is_empty() && case.demand(self.policy).is_some_and(|requirement| requirement.level() == Level::Must)
    }

    /// Such as `492 cases: 260 for a MUST, 230 for security`.
    pub(crate) fn extent(&self) -> String {
        let demanded = self.cases.iter().filter(|case| self.demands(case)).count();
        let securing = self.cases.iter().filter(|case| case.impact.is_unsafe()).count();
        format!("{}: {demanded} for a MUST, {securing} for security", text::counted(self.cases.len(), "case"))
    }

    pub(crate) fn to_json(&self) -> Value {
        let about = |case: &Arc<Case>| {
            let requirements: Vec<_> = case.tested().map(|requirement| requirement.id).collect();
            let (level, demanded) = (case.level(self.policy), self.demands(case));
            json!({"id": case.id, "level": level, "impact": case.impact, "demanded": demanded, "requirements": requirements})
        };
        let mut plan = json!(self.record);
        plan["cases"] = self.cases.iter().map(about).collect();
        plan
    }
}

impl Record {
    /// Whether the two are for one role, and differ.
    pub(super) fn is_rival_of(&self, other: &Self) -> bool {
        self.role == other.role && self != other
    }

    /// Such as `saml2int for an SP`.
    pub(crate) fn name(&self) -> String {
        let list = |names: &BTreeSet<String>| Vec::from_iter(names.iter().map(String::as_str)).join(", ");
        match &self.vendors {
            Some(vendors) => format!("vendors ({}) for an {}", list(vendors), self.role),
            None => format!("{} for an {}", list(&self.profiles), self.role),
        }
    }
}

impl std::fmt::Display for Record {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{}, version {}, digest {}", self.name(), self.version, self.digest)
    }
}

/// The files of those profiles that are a user's own.
pub(crate) fn own_packs(profiles: Profiles) -> Result<BTreeMap<String, PackFiles>, Diagnostic> {
    profiles.iter().filter(|pack| pack.folder.is_some()).map(|pack| Ok((pack.name.clone(), files_of(pack)?))).collect()
}

/// Whatever else is in a pack's folder, such as a target file, is left out.
pub(super) fn files_of(pack: &Pack) -> Result<PackFiles, Diagnostic> {
    let mut sources = [pack.files.under("checks", "toml")?, pack.files.under("features", "feature")?].concat();
    for name in ["pack.toml", "requirements.tsv", "uncovered.tsv", "checks.toml", "idp.toml"] {
        sources.extend(pack.files.read(name)?);
    }
    let root = pack.files.path();
    let name = |path: &std::path::Path| {
        let parts = path.strip_prefix(&root).unwrap_or(path).iter().map(|part| part.to_string_lossy());
        parts.collect::<Vec<_>>().join("/")
    };
    Ok(sources.into_iter().map(|source| (name(&source.path), source.text)).collect())
}

/// It depends on no path, no order of options, and neither on the gate nor on `--strict`.
fn digest(cases: &[Arc<Case>], profiles: Profiles) -> Result<String, Diagnostic> {
    let definition = |case: &Case| {
        let steps: Vec<_> = case.steps.iter().map(ToString::to_string).collect();
        let tags: BTreeSet<_> = case.tags.iter().filter(|tag| !tag.starts_with("defect:")).collect();
        json!([steps, tags, case.level(Policy { profiles, ..Policy::default() })])
    };
    let cases: BTreeMap<_, _> = cases.iter().map(|case| (&case.id, definition(case))).collect();
    let packs = Pack::profiles().take(1).chain(profiles.packs_in_use());
    let packs = packs.map(|pack| Ok((&pack.name, files_of(pack)?))).collect::<Result<BTreeMap<_, _>, Diagnostic>>()?;
    let names: BTreeSet<_> = profiles.names().into_iter().collect();
    let content = json!([names, cases, packs, env!("SAMLSPEC_CHECKS")]);
    Ok(text::hex(&openssl::sha::sha256(content.to_string().as_bytes())))
}
