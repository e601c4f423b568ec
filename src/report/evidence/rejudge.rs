//! Judging each result again, wherever it follows from what the report has recorded.

use std::collections::{BTreeMap, HashMap};
use std::sync::Arc;

use super::messages::Parties;
use super::seen::{Obstacle, Seen};
use super::sessions::Sessions;
use crate::base::text::excerpt;
use crate::outcome::{Basis, Case, CaseResult, Cause, Claim, Effect, Ending, Outcome, Step, Stop, grade};
use crate::packs::Policy;
use crate::peer::ProfileIdp;
use crate::report::Report;
use crate::report::entry::Entry;
use crate::report::plan::Plan;
use crate::saml::metadata::Role;

#[derive(Debug)]
pub(super) enum Review {
    Agrees,
    Open(Obstacle),
    /// The run skipped the case or had no verdict, and nothing speaks against that.
    NoResult,
    /// A finding whose breach the exchanges do not show. It counts, since no signer gains by making one up.
    Unseen,
    Disagrees(Box<Disagreement>),
}

#[derive(Debug)]
pub(super) struct Disagreement {
    pub(super) reason: String,
    /// The result that the exchanges give, where that is a finding.
    pub(super) result: Option<CaseResult>,
    /// No other version's rules or levels could explain it.
    pub(super) is_certain: bool,
}

struct Judge<'a> {
    policy: Policy,
    /// The report records all that this samlspec would.
    is_own: bool,
    /// That of a profile, which may exempt an SP from cases.
    idp: Option<ProfileIdp>,
    parties: BTreeMap<Role, Parties>,
    sessions: Sessions<'a>,
    passes: Vec<&'a Case>,
    /// For the messages of each case that sends its own, the first case that has them.
    senders: HashMap<Vec<&'a str>, &'a str>,
}

/// The plan's case for each entry of the report, on the entry's path.
pub(super) fn cases_of(report: &Report, plans: &[Plan]) -> Vec<Option<Arc<Case>>> {
    let cases: HashMap<_, _> = plans.iter().flat_map(|plan| &plan.cases).map(|case| (&*case.id, case)).collect();
    let case_of = |entry: &Entry| match (cases.get(entry.plain_id())?, entry.further_path()) {
        (case, Some(path)) => Some(Arc::new(case.on(path.parse().ok()?))),
        (case, None) => Some(Arc::clone(case)),
    };
    report.cases.iter().map(case_of).collect()
}

/// A review of each entry. `cases` are those of [`cases_of`].
pub(super) fn review(report: &Report, cases: &[Option<Arc<Case>>], policy: Policy, is_own: bool) -> Vec<Review> {
    let parties = report.targets.iter().map(|own| (own.role, Parties::of(report, own, policy.profiles))).collect();
    let (sessions, passes, senders) = Default::default();
    let idp = ProfileIdp::of(policy.profiles).ok().flatten();
    let mut judge = Judge { policy, is_own, idp, parties, sessions, passes, senders };
    let known: Vec<_> = (report.cases.iter().zip(cases))
        .map(|(entry, case)| case.as_ref().filter(|case| entry.brief || has_steps_of(entry, case)))
        .collect();
    for (entry, case) in report.cases.iter().zip(&known).filter_map(|(entry, case)| Some((entry, (*case)?))) {
        judge.sessions.learn(entry, case);
        judge.passes.extend((entry.outcome == Outcome::Pass && case.path.is_empty()).then_some(&**case));
        if let Some(messages) = own_messages(entry, case) {
            judge.senders.entry(messages).or_insert(&entry.id);
        }
    }
    let review = |(entry, case): (&Entry, Option<&Arc<Case>>)| match (entry.outcome, case) {
        (Outcome::Error, _) | (Outcome::Skip, None) => Review::NoResult,
        (Outcome::Skip, _) if entry.step_results.is_empty() => Review::NoResult,
        (_, None) => Review::Open(Obstacle::OtherCase),
        _ if entry.brief => Review::Open(Obstacle::Abridged),
        (_, Some(case)) => judge.review(entry, case),
    };
    report.cases.iter().zip(known).map(review).collect()
}

impl Judge<'_> {
    fn review(&self, entry: &Entry, case: &Arc<Case>) -> Review {
        let disagree = |reason: &str, is_certain| {
            let reason = format!("it is recorded as {}, but {reason}", entry.outcome);
            Review::Disagrees(Box::new(Disagreement { reason, result: None, is_certain }))
        };
        let last = case.steps.len().saturating_sub(1);
        let stated = entry.step_results.iter().position(|step| step.outcome != Outcome::Pass).unwrap_or(last).min(last);
        let is_odd_skip = entry.outcome == Outcome::Skip && self.others_got_past(case, stated);
        let end = if is_odd_skip { last } else { stated };
        let judging = case.steps.iter().enumerate().filter(|(_, step)| step.does(Effect::Judges));
        let seen: Vec<_> = judging.map(|(index, _)| (index, self.see(entry, case, index, end))).collect();
        let breach = seen.iter().find_map(|(_, seen)| match seen {
            Seen::Breach(basis, observed) => Some((basis.clone(), observed.clone())),
            _ => None,
        });
        if let Some((basis, observed)) = breach {
            return self.compare(entry, case, basis, &observed).unwrap_or(Review::Agrees);
        }
        if entry.exchanges.is_empty() && needs_exchanges(case) && (entry.outcome == Outcome::Pass || is_odd_skip) {
            return disagree("it has none of the exchanges that its steps make", true);
        }
        let sender = own_messages(entry, case).and_then(|messages| self.senders.get(&messages));
        if let Some(other) = sender.filter(|other| **other != entry.id) {
            return disagree(&format!("it and {other} have the very same messages, as no two cases do"), true);
        }
        let is_crash = entry.cause.as_deref() == Cause::of_crash().map(|cause| cause.id);
        let obstacle = seen.iter().find_map(|(_, seen)| match seen {
            Seen::Unknown(obstacle) => Some(*obstacle),
            Seen::Lost => Some(Obstacle::Unrecorded),
            _ => None,
        });
        match (entry.outcome, seen.iter().find(|(index, _)| *index == end)) {
            (Outcome::Skip, _) => Review::NoResult,
            (Outcome::Pass, _) if self.is_own && seen.iter().any(|(_, seen)| matches!(seen, Seen::Lost)) => {
                disagree("what it judged is not in the report", false)
            }
            (Outcome::Pass, _) => obstacle.map_or(Review::Agrees, Review::Open),
            (_, Some((_, Seen::Holds))) if is_crash => Review::Agrees,
            (_, Some((_, Seen::Holds))) if self.is_own => Review::Unseen,
            // Its breach cannot be seen again, but what such a breach breaks follows from the plan.
            (_, Some(_)) if !is_crash && has_one_grade(case, &case.steps[end], self.policy) => {
                let graded = self.compare(entry, case, Basis::Behaviour, &entry.detail);
                graded.unwrap_or(Review::Open(obstacle.unwrap_or(Obstacle::Unrecorded)))
            }
            _ => Review::Open(obstacle.unwrap_or(Obstacle::Behaviour)),
        }
    }

    /// What the exchanges show of the step at `index`, in a case that ran up to the step at `end`.
    fn see(&self, entry: &Entry, case: &Case, index: usize, end: usize) -> Seen {
        let (Some(claim), Some(parties)) = (case.steps[index].traits.claim, self.parties.get(&case.role)) else {
            return Seen::Unknown(Obstacle::Behaviour);
        };
        // After a step that may have acted, the last message is no longer the one that was judged.
        let is_last = index <= end && case.steps[index..=end].iter().all(|step| step.traits.claim.is_some());
        let ends_with_message = entry.exchanges.last().is_some_and(|last| last.targets_message().is_some());
        match claim {
            Claim::NoSession | Claim::Session | Claim::NoOtherSession => {
                self.sessions.judge(entry, index, claim, index == end)
            }
            _ if index <= end && is_of_metadata(claim) => parties.judge_metadata(case),
            // A step is skipped if the last answer had no message, and an earlier one may have.
            _ if !is_last || (entry.outcome == Outcome::Skip && !ends_with_message) => {
                Seen::Unknown(Obstacle::Behaviour)
            }
            Claim::Rules { roots, alone } => parties.judge_message(case, &entry.exchanges, roots, alone),
            _ => parties.judge_answer(claim, &entry.exchanges),
        }
    }

    /// The disagreement, if the entry makes less of a breach than the plan does.
    fn compare(&self, entry: &Entry, case: &Arc<Case>, basis: Basis, observed: &str) -> Option<Review> {
        let is_certain = !entry.is_finding() && !matches!(basis, Basis::Rules(_));
        let stop = Some(Stop::breach_by(basis, "", observed));
        let advisory = case.steps.iter().any(|step| step.traits.may_advise);
        let result = grade(case, self.policy, Ending { stop, seen: "", advisory });
        if entry.is_finding() && result.breaks.iter().all(|standard| entry.breaks.contains(standard)) {
            return None;
        }
        let reason = if entry.is_finding() {
            format!("it is recorded as {} with less broken than the plan has it: {observed}", entry.outcome)
        } else {
            format!("it is recorded as {}, but {observed}", entry.outcome)
        };
        let reason = excerpt(&reason, 300);
        Some(Review::Disagrees(Box::new(Disagreement { reason, result: Some(result), is_certain })))
    }

    /// Whether a case that needs no less has passed with the same steps, up to the one at which this was skipped.
    fn others_got_past(&self, case: &Case, step: usize) -> bool {
        let traits = case.traits();
        let has_start = |other: &Case| {
            let same = case.steps[..=step].iter().zip(&other.steps).filter(|(a, b)| a.to_string() == b.to_string());
            other.role == case.role && same.count() == step + 1
        };
        let needs_no_less = |other: &Case| other.traits().needs.is_superset(&traits.needs);
        case.path.is_empty()
            && case.expectation.is_none()
            && case.vendor.is_none()
            && !self.idp.as_ref().is_some_and(|idp| idp.may_exempt(&case.id))
            && !case.steps[step].does(Effect::Judges)
            && self.passes.iter().any(|other| has_start(other) && needs_no_less(other))
    }
}

fn has_steps_of(entry: &Entry, case: &Case) -> bool {
    entry.about.steps.iter().cloned().eq(case.steps.iter().map(ToString::to_string))
}

fn is_of_metadata(claim: Claim) -> bool {
    matches!(claim, Claim::Rules { roots: ["EntityDescriptor"], .. })
}

fn needs_exchanges(case: &Case) -> bool {
    let mut claims = case.steps.iter().filter_map(|step| step.traits.claim);
    case.does(Effect::Delivers) || case.does(Effect::StartsLogin) || claims.any(|claim| !is_of_metadata(claim))
}

/// Whether every breach at this step is as grave as any other.
fn has_one_grade(case: &Case, step: &Step, policy: Policy) -> bool {
    !matches!(step.traits.claim, Some(Claim::Rules { .. } | Claim::NoStrayAssertion))
        && case.demand(policy).is_none()
        && case.expectation.is_none()
}

/// The messages of a case that sends one of its own, which has a random ID.
fn own_messages<'a>(entry: &'a Entry, case: &Case) -> Option<Vec<&'a str>> {
    let messages: Vec<_> = entry.exchanges.iter().filter_map(|exchange| exchange.message.as_deref()).collect();
    let has_sent =
        case.does(Effect::Delivers) && matches!(entry.outcome, Outcome::Pass | Outcome::Fail | Outcome::Warn);
    (has_sent && messages.iter().any(|message| message.contains(" ID="))).then_some(messages)
}
