//! The plan that a customer asks for.

use super::account::GapKind;
use super::audit::Audit;
use super::origin::Origin;
use crate::base::Diagnostic;
use crate::base::text::counted;
use crate::packs::Pack;
use crate::report::plan::files_of;
use crate::saml::metadata::Role;

/// It asks for nothing if it has no part.
#[derive(Debug, Default)]
pub(crate) struct Demand {
    pub(crate) profiles: Vec<&'static Pack>,
    pub(crate) role: Option<Role>,
    pub(crate) digest: Option<String>,
}

impl Demand {
    /// A sentence for each way in which the report is not a whole run of that plan.
    pub(super) fn unmet_by(&self, audit: &Audit) -> Result<Vec<String>, Diagnostic> {
        let (report, mut unmet) = (&audit.results, Vec::new());
        if self.profiles.is_empty() && self.role.is_none() && self.digest.is_none() {
            return Ok(unmet);
        }
        for pack in &self.profiles {
            unmet.extend(lack_of(pack, audit)?);
        }
        if let Some(role) = self.role.filter(|role| audit.plans.iter().all(|plan| plan.record.role != *role)) {
            unmet.push(format!("the report is not of an {role}"));
        }
        // The report's own word for its digest is worth nothing.
        let has_digest =
            |digest: &&String| audit.plans.iter().any(|plan| plan.record.digest.eq_ignore_ascii_case(digest));
        if let Some(digest) = self.digest.as_ref().filter(|digest| audit.origin != Origin::Same || !has_digest(digest))
        {
            unmet.push(format!("this samlspec does not find the report's plan to have the digest {digest}"));
        }
        for kind in [GapKind::Filtered, GapKind::Newer] {
            let count = audit.gaps(kind).filter(|gap| gap.demanded || gap.security).count();
            unmet.extend((count > 0).then(|| format!("{kind}: {} for a MUST or for security", counted(count, "case"))));
        }
        let lacks_account = report.targets.iter().any(|target| target.further_paths.is_none());
        let others = [
            (!audit.has_catalogue(), "the run follows no profile's test plan"),
            (report.targets.iter().any(|target| target.error.is_some()), "the run has no verdict"),
            (audit.leaves_out_paths, "further paths were left out"),
            (lacks_account && audit.has_catalogue(), "the report has no account of its further paths"),
        ];
        unmet.extend(others.into_iter().filter(|(is_so, _)| *is_so).map(|(_, text)| text.to_owned()));
        Ok(unmet)
    }
}

fn lack_of(pack: &'static Pack, audit: &Audit) -> Result<Option<String>, Diagnostic> {
    let report = &audit.results;
    if audit.plans.iter().all(|plan| !pack.concerns(plan.record.role)) {
        return Ok(Some(format!("the profile {pack} is not for the role that was tested")));
    }
    if pack.folder.is_none() {
        let is_base = Pack::profiles().next().is_some_and(|base| base.name == pack.name);
        let is_run = is_base || report.profiles.contains(&pack.name);
        return Ok((!is_run).then(|| format!("the run was not for the profile {pack}")));
    }
    let own = files_of(pack)?;
    let mut carried = report.packs.iter().filter(|(name, _)| report.profiles.contains(name));
    Ok(match report.packs.get(&pack.name) {
        _ if carried.any(|(_, files)| *files == own) => None,
        Some(files) if *files != own => {
            let paths = own.keys().chain(files.keys().filter(|path| !own.contains_key(*path)));
            let paths: Vec<_> = paths.filter(|path| own.get(*path) != files.get(*path)).map(String::as_str).collect();
            Some(format!("the run's pack {pack} differs from yours in {}", paths.join(", ")))
        }
        _ => Some(format!("the report does not carry the pack {pack} as one of its profiles")),
    })
}
