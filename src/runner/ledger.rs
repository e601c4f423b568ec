//! Deciding which results can be trusted, and which cases have to run again.
//!
//! A transient fault at the target (a 502, a "slow down" page, a lock-out) looks like a refusal. So an answer counts
//! only if it is *familiar*: a valid login got one like it, or some case did repeatedly. A case with an unfamiliar
//! answer is repeated, as is one that fails the run. A target that has answered inconsistently (*unsteady*) needs
//! more repeats.

use std::collections::{HashMap, HashSet};
use std::hash::{DefaultHasher, Hash, Hasher};
use std::sync::Arc;

use super::attempt::Attempt;
use crate::agent::trail::Trail;
use crate::base::{lock, text};
use crate::outcome::{Basis, CaseResult, Outcome};
use crate::steps::Probes;

/// A case that has not settled by then is an error.
const MAX_ATTEMPTS: usize = 40;
/// Optional repeats stop when the extra requests reach this percentage of the planned ones.
const SPARE_REQUESTS: usize = 35;
/// In a run of a few cases that percentage would allow none.
const FEWEST_SPARE_REQUESTS: usize = 40;

/// All the attempts of a run.
pub(super) struct Ledger {
    probes: Arc<Probes>,
    /// Whether a warning fails the run.
    strict: bool,
    cases: Vec<Vec<Entry>>,
    logins: Vec<Traits>,
    failed_logins: Vec<Traits>,
    /// For the opening controls and the first attempt at each case.
    planned_requests: usize,
    extra_requests: usize,
}

struct Entry {
    attempt: Attempt,
    traits: Traits,
    standing: Standing,
}

/// Whether the next control login after an attempt worked.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Standing {
    Pending,
    Confirmed,
    Void,
}

/// A hashed property by which answers are compared.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
enum Trait {
    Route(u64),
    Crash(u64),
    Word(u64),
    /// A probe for a feature of the target, whose "no" is not yet confirmed.
    Denial(u64),
}

type Traits = HashSet<Trait>;

enum Status<'a> {
    Settled(&'a Entry),
    /// It has to run again. Repeating another case that has all the `open` traits does as well.
    Unsettled {
        open: Traits,
    },
    /// Its result stands, but it is repeated if requests can be spared.
    Likely {
        entry: &'a Entry,
        open: Traits,
        doubt: Doubt,
    },
    Erratic,
}

/// Why an optional repeat is worth its requests, the most urgent reason first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Doubt {
    UnfamiliarWords,
    ProvedOnlyOnce,
    /// A security case got a crash, or an answer that does not tell a refusal from a fault.
    UnclearAnswer,
}

/// A case that should run again. With no `doubt` it has to.
struct Repeat {
    case: usize,
    open: Traits,
    doubt: Option<Doubt>,
    cost: usize,
}

impl Ledger {
    pub(super) fn new(probes: Arc<Probes>, cases: usize, opening_requests: usize, strict: bool) -> Self {
        let opening = std::mem::take(&mut *lock(&probes.logins));
        Self {
            cases: (0..cases).map(|_| Vec::new()).collect(),
            logins: opening.iter().map(traits_of).collect(),
            failed_logins: Vec::new(),
            planned_requests: opening_requests,
            extra_requests: 0,
            probes,
            strict,
        }
    }

    pub(super) fn has_run(&self, case: usize) -> bool {
        !self.cases[case].is_empty()
    }

    /// `standing` is `Void` if a valid login has failed while the attempt ran.
    pub(super) fn record(&mut self, case: usize, attempt: Attempt, standing: Standing) {
        let Trail { requests, second_looks, .. } = attempt.trail;
        let extra = if self.has_run(case) { requests } else { second_looks.min(requests) };
        self.planned_requests += requests - extra;
        self.extra_requests += extra;
        let standing = if attempt.needs_control { standing } else { Standing::Confirmed };
        let entry = Entry { traits: traits_of(&attempt.trail), attempt, standing };
        let should_repeat_itself = standing != Standing::Void && !entry.attempt.trail.is_race;
        if should_repeat_itself && self.counted(case).any(|other| !other.went_like(&entry)) {
            tracing::info!("{} has gone another way than before", entry.attempt.result.case.id);
            self.probes.note_unsteady();
        }
        self.cases[case].push(entry);
    }

    /// Records a control login, which confirms or voids the attempts since the previous one.
    pub(super) fn record_login(&mut self, trail: &Trail, worked: bool) {
        self.extra_requests += trail.requests;
        if worked {
            self.logins.push(traits_of(trail));
        } else {
            self.failed_logins.push(traits_of(trail));
            self.probes.note_unsteady();
        }
        self.settle_pending(worked);
    }

    /// Confirms or voids the attempts since the last control login.
    pub(super) fn settle_pending(&mut self, is_confirmed: bool) {
        if is_confirmed {
            self.probes.vouch();
        } else {
            self.probes.doubt();
        }
        for entry in self.cases.iter_mut().flatten().filter(|entry| entry.standing == Standing::Pending) {
            entry.standing = if is_confirmed { Standing::Confirmed } else { Standing::Void };
        }
    }

    /// For when the opening controls turn out to have been misled.
    pub(super) fn void_all(&mut self) {
        self.cases.iter_mut().flatten().for_each(|entry| entry.standing = Standing::Void);
        self.probes.forget();
    }

    /// The cases to run next.
    pub(super) fn wanted(&self) -> Vec<usize> {
        let familiar = self.familiar();
        let repeat = |case| match self.status(case, &familiar) {
            Status::Unsettled { open } => Some(Repeat { case, open, doubt: None, cost: 0 }),
            Status::Likely { open, doubt, entry } => {
                Some(Repeat { case, open, doubt: Some(doubt), cost: entry.attempt.trail.requests })
            }
            Status::Settled(_) | Status::Erratic => None,
        };
        let mut repeats: Vec<_> = (0..self.cases.len()).filter_map(repeat).collect();
        repeats.sort_by_key(|repeat| (repeat.doubt, repeat.case));
        // Required repeats may take several rounds, so optional ones wait until none is left.
        let optional_only = repeats.first().is_some_and(|repeat| repeat.doubt.is_some());
        let budget = FEWEST_SPARE_REQUESTS.max(self.planned_requests * SPARE_REQUESTS / 100);
        let mut spare = budget.saturating_sub(self.extra_requests);
        let (mut covered, mut wanted) = (Traits::new(), Vec::new());
        for Repeat { case, open, doubt, cost } in repeats {
            if (open.is_empty() || !open.is_subset(&covered)) && doubt.is_some() == optional_only && cost <= spare {
                spare -= cost;
                covered.extend(open);
                wanted.push(case);
            }
        }
        wanted.sort_unstable();
        wanted
    }

    /// The result of each case that has run.
    pub(super) fn results(&self) -> impl Iterator<Item = (usize, CaseResult)> {
        let familiar = self.familiar();
        (0..self.cases.len()).filter_map(move |case| {
            let last = &self.cases[case].last()?.attempt.result;
            let result = match self.status(case, &familiar) {
                Status::Settled(entry) | Status::Likely { entry, .. } => entry.attempt.result.clone(),
                Status::Erratic => self.erratic(case)?,
                Status::Unsettled { .. } if last.outcome == Outcome::Error => last.clone(),
                Status::Unsettled { .. } => {
                    last.clone().withdrawn(&format!("{}; but the run ended before this was confirmed", last.detail))
                }
            };
            Some((case, CaseResult { attempts: self.cases[case].len(), ..result }))
        })
    }

    fn status(&self, case: usize, familiar: &Traits) -> Status<'_> {
        let (all, unsteady) = (&self.cases[case], self.probes.is_unsteady());
        if let Some(entry) = self.counted(case).find(|entry| matches!(entry.attempt.basis, Some(Basis::Rules(_)))) {
            return Status::Settled(entry);
        }
        let proofs: Vec<_> = all.iter().filter(|entry| entry.attempt.basis == Some(Basis::Proof)).collect();
        let status = match (&proofs[..], self.vote(case, familiar)) {
            ([_, entry, ..], _) => Status::Settled(entry),
            ([entry], _) if !unsteady => Status::Likely { entry, open: Traits::new(), doubt: Doubt::ProvedOnlyOnce },
            // Later refusals never turn a breach that was seen once into a pass.
            ([_], _) if self.counted(case).count() > self.probes.repetitions() * 2 => Status::Erratic,
            ([_], _) => Status::Unsettled { open: Traits::new() },
            ([], status) => status,
        };
        if matches!(status, Status::Unsettled { .. }) && all.len() >= MAX_ATTEMPTS { Status::Erratic } else { status }
    }

    /// The status by a majority of the attempts that have a verdict.
    fn vote(&self, case: usize, familiar: &Traits) -> Status<'_> {
        let (unsteady, repetitions) = (self.probes.is_unsteady(), self.probes.repetitions());
        let judged: Vec<_> = self.judged(case).collect();
        let Some((leader, lead)) = leader_of(&judged) else { return self.status_of_errors(case) };
        let is_familiar =
            |entry: &&Entry| entry.traits.is_subset(familiar) && !(unsteady && entry.attempt.trail.ambiguous);
        let trusted: Vec<_> = judged.iter().copied().filter(is_familiar).collect();
        let settled = match leader_of(&trusted) {
            Some((entry, count)) if count == trusted.len() && count >= self.sightings_for(entry) => Some(entry),
            _ => (lead >= repetitions).then_some(leader),
        };
        let entry = settled.unwrap_or(leader);
        let denials = entry.attempt.trail.denials.iter().filter(|question| self.probes.settled(question).is_none());
        let mut open: Traits = denials.map(|question| Trait::Denial(hash(question))).collect();
        if settled.is_none() {
            if lead < self.sightings_for(entry) || (unsteady && entry.attempt.trail.ambiguous) {
                return Status::Unsettled { open: Traits::new() };
            }
            open.extend(entry.traits.difference(familiar));
        }
        // A finding that rests on a refusal in new words may be a lock-out's, so its repeat is not optional.
        let is_doubtful_finding =
            matches!(entry.attempt.result.outcome, Outcome::Warn | Outcome::Fail) && entry.attempt.needs_control;
        let is_only_wording = !unsteady && !is_doubtful_finding && open.iter().all(|own| matches!(own, Trait::Word(_)));
        let is_unclear = entry.attempt.trail.ambiguous || entry.traits.iter().any(|own| matches!(own, Trait::Crash(_)));
        match (open.is_empty(), judged.len()) {
            (true, 1) if is_unclear && entry.attempt.result.case.impact.is_unsafe() => {
                Status::Likely { entry, open, doubt: Doubt::UnclearAnswer }
            }
            (true, _) if settled.is_some() => Status::Settled(entry),
            (false, 1) if is_only_wording => Status::Likely { entry, open, doubt: Doubt::UnfamiliarWords },
            (false, _) if is_only_wording => Status::Settled(entry),
            _ => Status::Unsettled { open },
        }
    }

    fn status_of_errors(&self, case: usize) -> Status<'_> {
        let errors: Vec<_> = self.counted(case).collect();
        let enough = |entry: &Entry| match &entry.attempt {
            attempt if attempt.trail.requests == 0 => 1,
            attempt if attempt.stalled => 2,
            _ if self.probes.is_unsteady() => self.probes.repetitions() * 3,
            _ => self.probes.repetitions(),
        };
        match errors.last() {
            Some(entry) if errors.len() >= enough(entry) => Status::Settled(entry),
            _ => Status::Unsettled { open: Traits::new() },
        }
    }

    /// How often a result has to be seen even if its answers are familiar.
    fn sightings_for(&self, entry: &Entry) -> usize {
        let result = &entry.attempt.result;
        if entry.attempt.trail.requests == 0 {
            return 1;
        }
        let is_red = !result.breaks.is_empty() || (self.strict && result.outcome == Outcome::Warn);
        1 + usize::from(is_red) + usize::from(self.probes.is_unsteady() && entry.attempt.needs_control)
    }

    /// The traits of the target's normal answers.
    fn familiar(&self) -> Traits {
        let (unsteady, repetitions) = (self.probes.is_unsteady(), self.probes.repetitions());
        let of_logins = typical(self.logins.iter(), |_| if unsteady { 2 } else { 1 });
        let mut familiar = of_logins.clone();
        let lead = |own: Trait| if matches!(own, Trait::Word(_)) && !unsteady { 2 } else { repetitions };
        for case in 0..self.cases.len() {
            familiar.extend(typical(self.judged(case).map(|entry| &entry.traits), lead));
        }
        if unsteady {
            let mimicked = self.mimicked(&familiar, &of_logins);
            familiar.retain(|own| !matches!(own, Trait::Crash(_)) && !mimicked.contains(own));
        }
        familiar
    }

    /// The familiar traits that a transient fault has had too, as when a lock-out shows the usual refusal.
    fn mimicked(&self, familiar: &Traits, of_logins: &Traits) -> Traits {
        let is_disguised = |traits: &&Traits| traits.is_subset(familiar);
        let mut mimicked: Traits = self.failed_logins.iter().filter(is_disguised).flatten().copied().collect();
        for case in 0..self.cases.len() {
            let judged: Vec<_> = self.judged(case).collect();
            let Some((leader, _)) = leader_of(&judged) else { continue };
            let outvoted = judged.iter().filter(|entry| entry.verdict() != leader.verdict()).map(|entry| &entry.traits);
            mimicked.extend(outvoted.filter(is_disguised).flat_map(|traits| traits - &leader.traits));
        }
        &mimicked - of_logins
    }

    /// An error that says what was seen, with the evidence of the gravest attempt.
    fn erratic(&self, case: usize) -> Option<CaseResult> {
        let all = self.cases[case].iter().map(|entry| &entry.attempt.result);
        let (mut gravest, mut summaries) = (None, Vec::new());
        for outcome in [Outcome::Fail, Outcome::Warn, Outcome::Pass, Outcome::Skip, Outcome::Error] {
            let results: Vec<_> = all.clone().filter(|result| result.outcome == outcome).collect();
            if let Some(&first) = results.first() {
                gravest.get_or_insert(first);
                summaries.push(format!("{} {outcome} ({})", results.len(), text::excerpt(&first.detail, 200)));
            }
        }
        let reason = format!("the result did not settle in {} attempts: {}", all.len(), summaries.join(", "));
        Some(gravest?.clone().withdrawn(&reason))
    }

    /// The attempts that neither a failed control nor an overturned probe has invalidated.
    fn counted(&self, case: usize) -> impl Iterator<Item = &Entry> {
        let is_overturned =
            |entry: &Entry| entry.attempt.trail.denials.iter().any(|own| self.probes.settled(own) == Some(true));
        self.cases[case].iter().filter(move |entry| entry.standing != Standing::Void && !is_overturned(entry))
    }

    fn judged(&self, case: usize) -> impl Iterator<Item = &Entry> {
        self.counted(case).filter(|entry| entry.attempt.result.outcome != Outcome::Error)
    }
}

impl Entry {
    fn verdict(&self) -> (Outcome, usize, Option<&'static str>) {
        (self.attempt.result.outcome, self.attempt.steps, self.attempt.result.cause.map(|cause| cause.id))
    }

    fn went_like(&self, other: &Self) -> bool {
        let mut differences = self.traits.symmetric_difference(&other.traits);
        let may_differ = |own: &Trait| match own {
            Trait::Route(_) => self.attempt.trail.reuses_session,
            _ => matches!(own, Trait::Word(_)),
        };
        self.verdict() == other.verdict() && differences.all(may_differ)
    }
}

/// The most typical attempt among those with the commonest verdict, and that verdict's lead in votes.
fn leader_of<'a>(entries: &[&'a Entry]) -> Option<(&'a Entry, usize)> {
    let votes = |entry: &Entry| entries.iter().filter(|other| other.verdict() == entry.verdict()).count();
    let likes = |entry: &Entry| entries.iter().filter(|other| other.traits == entry.traits).count();
    let leader = *entries.iter().max_by_key(|entry| (votes(entry), likes(entry)))?;
    let rival = entries.iter().filter(|entry| entry.verdict() != leader.verdict()).map(|entry| votes(entry)).max();
    Some((leader, votes(leader) - rival.unwrap_or(0)))
}

/// The traits that at least `lead` more of the attempts have than lack.
fn typical<'a>(attempts: impl Iterator<Item = &'a Traits>, lead: impl Fn(Trait) -> usize) -> Traits {
    let (mut counts, mut total) = (HashMap::<Trait, usize>::new(), 0);
    for traits in attempts {
        total += 1;
        traits.iter().for_each(|own| *counts.entry(*own).or_default() += 1);
    }
    counts.into_iter().filter(|(own, count)| count * 2 >= total + lead(*own)).map(|(own, _)| own).collect()
}

fn traits_of(trail: &Trail) -> Traits {
    let mut traits = Traits::new();
    for answer in &trail.answers {
        let route = hash(&answer.route);
        traits.insert(if answer.crashed { Trait::Crash(route) } else { Trait::Route(route) });
        traits.extend(answer.words.iter().map(|word| Trait::Word(hash(&(&answer.route, word)))));
    }
    traits
}

fn hash(value: &impl Hash) -> u64 {
    let mut hasher = DefaultHasher::new();
    value.hash(&mut hasher);
    hasher.finish()
}
