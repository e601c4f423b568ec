//! The statement: a page for a security team, and then each finding, gap and requirement.

use std::collections::BTreeMap;

use askama::Template;

use super::audit::Audit;
use super::standing::{Grade, describe};
use crate::base::text::{counted, excerpt};
use crate::outcome::{Outcome, Standard};
use crate::packs::{Level, Requirement};
use crate::report::entry::Entry;
use crate::report::findings::Finding;
use crate::report::markdown::filters;
use crate::report::plan::Plan;
use crate::report::{GRAVEST_FIRST, Report};

/// So many findings fit on the first page.
const GRAVEST: usize = 4;
/// So many cases are named beside a requirement.
const NAMED: usize = 3;

pub(super) struct Statement<'a> {
    pub(super) audit: &'a Audit,
    /// That of a second report, which asks about vendors.
    pub(super) of_vendors: Option<&'a Audit>,
    /// As the bundle has it, so perhaps with the baseline's reasons.
    pub(super) report: &'a Report,
    pub(super) product: &'a str,
    pub(super) signer: String,
}

#[derive(Template)]
#[template(path = "report/statement.md", escape = "none")]
struct Markdown<'a>(&'a Statement<'a>);

#[derive(Template)]
#[template(path = "report/statement.html")]
struct Page<'a>(&'a Statement<'a>);

/// One line of the verdict.
struct Verdict {
    subject: String,
    word: String,
    class: Outcome,
    summary: String,
}

/// A requirement, and what the run shows of it.
struct Row {
    requirement: &'static Requirement,
    outcome: Option<Outcome>,
    /// Why it has no outcome, or the cases that give it.
    basis: String,
}

impl Statement<'_> {
    pub(super) fn files(&self) -> Result<[(String, Vec<u8>); 2], askama::Error> {
        let texts = [("STATEMENT.md", Markdown(self).render()?), ("statement.html", Page(self).render()?)];
        Ok(texts.map(|(name, text)| (name.to_owned(), format!("{text}\n").into())))
    }

    fn cautions(&self) -> Vec<String> {
        let mut cautions = self.audit.cautions(Some(self.product));
        let ids = |audit: &Audit| audit.results.targets.iter().map(|own| own.entity_id.clone()).collect::<Vec<_>>();
        if let Some(other) = self.of_vendors.filter(|other| ids(other) != ids(self.audit)) {
            let targets: Vec<_> = other.results.targets.iter().map(describe).collect();
            cautions.push(format!("The vendors were tried against another entity: {}.", targets.join("; ")));
        }
        cautions
    }

    fn facts(&self) -> Vec<(&'static str, String)> {
        let report = self.report;
        let mut facts: Vec<_> = report.targets.iter().map(|target| ("Product as tested", describe(target))).collect();
        let extents = self.audit.plans.iter().map(|plan| format!("; {}", plan.extent())).chain([String::new()]);
        facts.extend(
            self.audit.plan_names().into_iter().zip(extents).map(|(name, extent)| ("Test plan", name + &extent)),
        );
        let browser = report.browser.as_deref().unwrap_or("an HTTP client");
        let (paths, strict) = (report.paths.as_deref().unwrap_or("plain"), if report.strict { ", strict" } else { "" });
        let run = format!("{} with samlspec {} and {browser}; paths: {paths}{strict}", report.started, report.version);
        facts.push(("Run", run));
        facts.extend((!report.filters.is_empty()).then(|| ("Filters", excerpt(&report.filters.join(" "), 200))));
        facts.push(("Signed by", self.signer.clone()));
        facts
    }

    fn verdicts(&self) -> Vec<Verdict> {
        let of_standard = |(subject, standard): (&str, _)| {
            let standing = self.audit.standing(standard);
            let class = match standing.outcome {
                Grade::Pass => Outcome::Pass,
                Grade::Fail => Outcome::Fail,
                Grade::NotShown => Outcome::Warn,
            };
            Verdict {
                subject: subject.to_owned(),
                word: standing.outcome.to_string(),
                class,
                summary: standing.summary,
            }
        };
        let mut all =
            Vec::from([("Conformance", Standard::Conformance), ("Security", Standard::Security)].map(of_standard));
        let vendors = self.vendors();
        let class = GRAVEST_FIRST.into_iter().find(|outcome| vendors.iter().any(|own| own.class == *outcome));
        let named = |(outcome, words)| {
            let titles: Vec<_> = vendors.iter().filter(|own| own.class == outcome).map(|own| &*own.subject).collect();
            (!titles.is_empty()).then(|| format!("{words} {}", titles.join(", ")))
        };
        let kinds = [
            (Outcome::Pass, "works as it comes with"),
            (Outcome::Warn, "works once changed with"),
            (Outcome::Fail, "has a fault with"),
            (Outcome::Error, "has no verdict with"),
        ];
        let summary =
            Some(kinds.into_iter().filter_map(named).collect::<Vec<_>>().join("; ")).filter(|_| class.is_some());
        all.push(Verdict {
            subject: "Vendors".to_owned(),
            word: class.map_or("not tested".to_owned(), |outcome| outcome.to_string()),
            class: class.unwrap_or(Outcome::Skip),
            summary: summary.unwrap_or("the bundle has no run against a vendor's model".to_owned()),
        });
        all
    }

    fn vendors(&self) -> Vec<Verdict> {
        let verdicts = [self.audit].into_iter().chain(self.of_vendors).flat_map(|audit| audit.results.vendors());
        let verdict = |own: crate::report::vendors::VendorVerdict<'_>| Verdict {
            subject: own.vendor.title.clone(),
            word: own.outcome().to_string(),
            class: own.outcome(),
            summary: own.summary,
        };
        verdicts.map(verdict).collect()
    }

    fn sections(&self) -> [(&'static str, Outcome); 2] {
        [("Failed", Outcome::Fail), ("Warnings", Outcome::Warn)]
    }

    fn count(&self, outcome: Outcome) -> usize {
        self.audit.results.count(outcome)
    }

    fn findings(&self, outcome: Outcome) -> Vec<Finding<'_>> {
        self.audit.results.group(self.audit.results.with(outcome))
    }

    /// The sentences of the first page on what was found.
    fn gravest(&self) -> Vec<String> {
        let failures = self.findings(Outcome::Fail);
        let line = |own: &Finding<'_>| format!("{}: {} ({})", own.impact, excerpt(&own.summary, 170), own.extent());
        let more = failures.len().saturating_sub(GRAVEST);
        let more = (more > 0).then(|| format!("and {} on the following pages", counted(more, "more finding")));
        failures.iter().take(GRAVEST).map(line).chain(more).collect()
    }

    /// A case's result, with the baseline's reason if the signer has left that in.
    fn line(&self, entry: &Entry) -> String {
        let reason = self.report.cases.iter().find(|own| own.id == entry.id).and_then(|own| own.baselined.as_ref());
        let reason = reason.map(|reason| format!(" (the signer's reason: {reason})")).unwrap_or_default();
        format!("{}{reason}", excerpt(&entry.detail, 200))
    }

    fn requirements(&self) -> Vec<(&Plan, Vec<Row>)> {
        let plans = self.audit.plans.iter().filter(|plan| plan.record.vendors.is_none());
        plans.map(|plan| (plan, self.rows(plan))).collect()
    }

    /// Each requirement that binds the role under the plan's profiles.
    fn rows(&self, plan: &Plan) -> Vec<Row> {
        let (role, mut shown) = (plan.record.role, BTreeMap::<&str, Vec<(Option<Outcome>, &str)>>::new());
        let mut entries = BTreeMap::<_, Vec<_>>::new();
        self.audit.results.cases.iter().for_each(|entry| entries.entry(entry.plain_id()).or_default().push(entry));
        for case in &plan.cases {
            for requirement in case.tested() {
                let own = entries.get(&*case.id).into_iter().flatten();
                let outcomes = own.map(|entry| (Some(outcome_for(entry, requirement)), &*entry.id));
                let unrun = (!entries.contains_key(&*case.id)).then_some((None, &*case.id));
                shown.entry(requirement.id).or_default().extend(outcomes.chain(unrun));
            }
        }
        let row = |requirement: &'static Requirement| {
            let cases = shown.get(requirement.id).map_or(&[][..], Vec::as_slice);
            let with = |outcome| cases.iter().filter(|(own, _)| *own == outcome).map(|(_, id)| *id).collect::<Vec<_>>();
            let outcome = GRAVEST_FIRST.into_iter().find(|outcome| !with(Some(*outcome)).is_empty());
            let (ids, unrun) = (with(outcome), with(None).len());
            let mut basis = match outcome {
                None if cases.is_empty() => {
                    requirement.uncovered.map_or("No case tests it.", |gap| gap.reason).to_owned()
                }
                None => String::new(),
                Some(Outcome::Pass | Outcome::Skip) => counted(ids.len(), "case"),
                _ if ids.len() > NAMED => format!("{} and {} more", ids[..NAMED].join(", "), ids.len() - NAMED),
                _ => ids.join(", "),
            };
            if unrun > 0 {
                basis += &format!("{}{} not run", if basis.is_empty() { "" } else { "; " }, counted(unrun, "case"));
            }
            Row { requirement, outcome, basis }
        };
        let all = plan.policy.profiles.requirements().into_iter();
        all.filter(|own| own.binds(role) && plan.policy.applies(own, Some(role))).map(row).collect()
    }
}

impl Row {
    fn word(&self) -> String {
        self.outcome.map_or("not tested".to_owned(), |outcome| outcome.to_string())
    }
}

/// Such as `Of 120 MUST requirements that bind an SP: 2 fail, 100 pass, 18 not tested`.
fn totals(plan: &Plan, rows: &[Row]) -> String {
    let musts: Vec<_> = rows.iter().filter(|row| row.requirement.level() == Level::Must).collect();
    let part = |outcome| {
        let own: Vec<_> = musts.iter().filter(|row| row.outcome == outcome).collect();
        own.first().map(|row| format!("{} {}", own.len(), row.word()))
    };
    let parts: Vec<_> = GRAVEST_FIRST.map(Some).into_iter().chain([None]).filter_map(part).collect();
    format!("Of {} that bind an {}: {}", counted(musts.len(), "MUST requirement"), plan.record.role, parts.join(", "))
}

/// A finding may spare some of its case's requirements, but the report is not believed that it spares all.
fn outcome_for(entry: &Entry, requirement: &Requirement) -> Outcome {
    let stated = &entry.requirement_outcomes;
    let wanted: &[_] =
        if entry.breaks.contains(&Standard::Conformance) { &[Outcome::Fail] } else { &[Outcome::Fail, Outcome::Warn] };
    let is_credible = entry.is_finding() && stated.values().any(|outcome| wanted.contains(outcome));
    stated.get(requirement.id).copied().filter(|_| is_credible).unwrap_or(entry.outcome)
}
