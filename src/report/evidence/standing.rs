//! What an audit shows, in the words that `evidence`, `verify` and the statement share.

use serde::Serialize;
use serde_json::{Value, json};
use strum::IntoEnumIterator;

use super::account::{Gap, GapKind};
use super::audit::Audit;
use crate::base::text::{counted, excerpt};
use crate::outcome::{Outcome, Standard, TargetInfo};
use crate::saml::metadata::Entity;
use crate::xml::Document;

/// So many lines of a list are shown, unless all are asked for.
const LINES: usize = 10;
/// In the name on each key of samlspec's own SP and IdP.
const MOCK: &str = "CN=samlspec mock";

/// The answer to one of the two questions.
#[derive(Debug, Serialize)]
pub(super) struct Standing {
    pub(super) outcome: Grade,
    pub(super) summary: String,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, strum::Display)]
#[serde(rename_all = "kebab-case")]
#[strum(serialize_all = "lowercase")]
pub(super) enum Grade {
    Pass,
    Fail,
    #[strum(to_string = "not shown")]
    NotShown,
}

impl Audit {
    pub(super) fn standing(&self, standard: Standard) -> Standing {
        let bears = |gap: &&Gap| if standard == Standard::Security { gap.security } else { gap.demanded };
        let count = |kind| self.gaps(kind).filter(bears).count();
        let lacking =
            self.gaps(GapKind::Skipped).filter(|gap| gap.shows_feature && standard != Standard::Security).count();
        let obstacles = [
            (!self.holds(), "the report does not hold to its plan".to_owned()),
            (!self.has_catalogue(), "the run follows no profile's test plan".to_owned()),
            (
                count(GapKind::Filtered) > 0,
                format!("filters left out {} for it", counted(count(GapKind::Filtered), "case")),
            ),
            (
                lacking > 0,
                format!("the run skipped {} for a feature that the profile demands", counted(lacking, "case")),
            ),
            (self.leaves_out_paths && standard == Standard::Security, "further paths were left out".to_owned()),
        ];
        let obstacles: Vec<_> = obstacles.into_iter().filter(|(is_so, _)| *is_so).map(|(_, text)| text).collect();
        let (found, obstacles) = (self.results.summary_of(standard), obstacles.join("; "));
        let (outcome, mut summary) = match self.results.outcome_of(standard) {
            Outcome::Fail if obstacles.is_empty() => (Grade::Fail, found),
            Outcome::Fail => (Grade::Fail, format!("{found}; {obstacles}")),
            _ if !obstacles.is_empty() => (Grade::NotShown, obstacles),
            Outcome::Pass => (Grade::Pass, found),
            _ => (Grade::NotShown, found),
        };
        if count(GapKind::Newer) > 0 {
            summary += &format!("; this samlspec has {} more for it than the one that ran", count(GapKind::Newer));
        }
        Standing { outcome, summary }
    }

    /// The plans as the report names them, or else as far as they can be told.
    pub(super) fn plan_names(&self) -> Vec<String> {
        match (&self.results.plans[..], &self.plans[..]) {
            ([], []) => vec!["none: the report is of logins between products".to_owned()],
            ([], ours) => ours.iter().map(|plan| format!("{}, with no digest recorded", plan.record.name())).collect(),
            (recorded, _) => recorded.iter().map(ToString::to_string).collect(),
        }
    }

    /// Where what was tested may not be what the signer names, or was let off some of the standard.
    pub(super) fn cautions(&self, product: Option<&str>) -> Vec<String> {
        let caution = |target: &TargetInfo| match (product, &target.product) {
            _ if is_mock(target) => Some(format!(
                "What was tested is samlspec's own {}, so the results say nothing of {}.",
                target.role,
                product.unwrap_or("any other product")
            )),
            (Some(named), Some(tested)) if named.trim() != tested.trim() => {
                Some(format!("The signer names the product {named:?}, which differs from the report's: {tested:?}."))
            }
            _ => None,
        };
        let unfinished =
            |target: &TargetInfo| Some(format!("The run has no verdict: {}", target.error.as_ref()?.lines().next()?));
        let targets = || self.results.targets.iter();
        let profiles = self.plans.first().into_iter().flat_map(|plan| plan.policy.profiles.iter());
        let waivers =
            profiles.filter(|pack| pack.folder.is_some() && !pack.manifest.overrides.is_empty()).map(|pack| {
                format!("The pack {pack} is not samlspec's, and sets aside {}.", pack.manifest.overrides.join(", "))
            });
        targets().filter_map(caution).chain(targets().filter_map(unfinished)).chain(waivers).collect()
    }

    /// Such as `Skipped: 12, of which the plan demands 3, and 4 are for security`.
    pub(super) fn extent_of(&self, kind: GapKind) -> String {
        let count = |is_meant: fn(&&Gap) -> bool| self.gaps(kind).filter(is_meant).count();
        let (demanded, security) = (count(|gap| gap.demanded), count(|gap| gap.security));
        match count(|_| true) {
            0 => format!("{kind}: 0"),
            all => format!("{kind}: {all} ({demanded} that the profile demands, {security} for security)"),
        }
    }

    pub(super) fn judged_again(&self) -> String {
        let (judged, open) = (self.agreeing + self.disagreeing.len(), self.open.values().sum::<usize>());
        let rest = (open > 0).then(|| format!(". The other {open} could not be, and rest on the signer's word"));
        format!(
            "{judged} of {} were judged again from the recorded messages, and {} of those disagree{}",
            counted(judged + open, "result"),
            self.disagreeing.len(),
            rest.unwrap_or_default()
        )
    }

    /// For a terminal.
    pub(crate) fn to_text(&self, product: Option<&str>, in_full: bool) -> String {
        let mut text = String::new();
        let mut list = |heading: String, lines: Vec<String>| {
            text += &format!("{heading}\n");
            let shown = if in_full { lines.len() } else { LINES.min(lines.len()) };
            lines[..shown].iter().for_each(|line| text += &format!("  {}\n", excerpt(line, 400)));
            if shown < lines.len() {
                text += &format!("  and {} more, which -v shows\n", lines.len() - shown);
            }
        };
        let contradictions = "The report contradicts itself or its plan:";
        let doubts = "This samlspec cannot vouch for these; the one that made the report may:";
        for (heading, lines) in [(contradictions, &self.faults), (doubts, &self.doubts)] {
            if !lines.is_empty() {
                list(heading.to_owned(), lines.clone());
            }
        }
        let tested = self.results.targets.iter().map(|target| format!("Tested: {}", describe(target)));
        let plans = self.plan_names().into_iter().map(|name| format!("Plan: {name}"));
        let vendors = self.results.vendors().into_iter().map(|own| format!("{}: {}.", own.vendor.title, own.summary));
        let standings =
            [("Conformance", Standard::Conformance), ("Security", Standard::Security)].map(|(name, own)| {
                let Standing { outcome, summary } = self.standing(own);
                format!("{name}: {outcome}: {summary}.")
            });
        let standings = standings.into_iter().filter(|_| self.has_catalogue() || self.results.vendors().is_empty());
        for line in tested.chain(self.cautions(product)).chain(plans).chain(standings).chain(vendors) {
            list(excerpt(&line, 600), Vec::new());
        }
        let failed = self.results.with(Outcome::Fail).map(|entry| format!("{}: {}", entry.id, entry.detail));
        list(format!("Failed: {}", self.results.count(Outcome::Fail)), failed.collect());
        for (name, outcome) in [("Warnings", Outcome::Warn), ("Errors", Outcome::Error), ("Passed", Outcome::Pass)] {
            list(format!("{name}: {}", self.results.count(outcome)), Vec::new());
        }
        for kind in self.kinds_of_gap() {
            let mut gaps: Vec<_> = self.gaps(kind).collect();
            gaps.sort_by_key(|gap| (!gap.demanded, !gap.security));
            list(self.extent_of(kind), gaps.into_iter().map(ToString::to_string).collect());
        }
        list(
            format!("{}{}", self.judged_again(), if self.open.is_empty() { '.' } else { ':' }),
            self.open.iter().map(|(why, count)| format!("{count} {why}")).collect(),
        );
        if !self.notes.is_empty() {
            list("Notes:".to_owned(), self.notes.clone());
        }
        text
    }

    /// Those that every report is asked about, and any other that this one has.
    pub(super) fn kinds_of_gap(&self) -> impl Iterator<Item = GapKind> {
        GapKind::iter()
            .filter(|kind| !matches!(kind, GapKind::Absent | GapKind::Newer) || self.gaps(*kind).next().is_some())
    }

    pub(super) fn to_json(&self, product: Option<&str>) -> Value {
        let ids = |outcome| self.results.with(outcome).map(|entry| &entry.id).collect::<Vec<_>>();
        json!({
            "holds": self.holds(),
            "plans": self.results.plans,
            "cautions": self.cautions(product),
            "conformance": self.standing(Standard::Conformance),
            "security": self.standing(Standard::Security),
            "vendors": self.results.vendors(),
            "failed": ids(Outcome::Fail),
            "warnings": ids(Outcome::Warn),
            "errors": ids(Outcome::Error),
            "gaps": self.gaps,
            "judged_again": {"agree": self.agreeing, "disagree": self.disagreeing, "could_not": self.open.values().sum::<usize>()},
            "contradictions": self.faults,
            "doubts": self.doubts,
            "notes": self.notes,
        })
    }
}

impl std::fmt::Display for Gap {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let weight = match (self.demanded, self.security) {
            (true, true) => " (demanded, security)",
            (true, false) => " (demanded)",
            (false, true) => " (security)",
            (false, false) => "",
        };
        write!(f, "{}{weight}{}{}", self.id, if self.reason.is_empty() { "" } else { ": " }, self.reason)
    }
}

/// The product as the report has it.
pub(super) fn describe(target: &TargetInfo) -> String {
    let (name, entity_id) = (&target.name, target.entity_id.as_deref().unwrap_or("not reached"));
    let product = target.product.as_deref().unwrap_or("a product that the report does not name");
    format!("{product}, as the {} {entity_id}, from {name}", target.role)
}

/// By its name, or by its keys, which show it also where a target file points at `samlspec serve`.
fn is_mock(target: &TargetInfo) -> bool {
    let metadata = target.metadata.as_deref().and_then(|xml| Document::parse(xml).ok());
    let entity = metadata.as_ref().and_then(|own| target.role.find(own.root(), None).ok()).map(Entity::read);
    let mut subjects =
        entity.iter().flat_map(|own| &own.signing_keys).filter_map(|key| key.certificate.as_ref()?.description());
    target.name == format!("the built-in {}", target.role) || subjects.any(|(subject, _)| subject == MOCK)
}
