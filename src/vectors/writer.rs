//! Making a vector of a case: its own steps run once for each answer to each response, so that the vector
//! judges as a run does.

use std::sync::{Arc, Mutex};

use jiff::Timestamp;

use super::format::{AttributeCheck, FORMAT, Judgement, LeftOut, Outcomes, Turn, Vector, Vectors};
use super::recorder::{Recorder, Supposed, Tape};
use crate::base::clock::{Clock, Setting};
use crate::base::{Diagnostic, lock};
use crate::catalogue::PathSelection;
use crate::driver::ValueRule;
use crate::driver::library::{Line, Operation, Ready, Setup, idp_site};
use crate::net::Keys;
use crate::outcome::{Branch, Case, CaseResult, Effect, Need, Outcome, ProtocolPath};
use crate::packs::Policy;
use crate::peer::TestPeer;
use crate::runner::attempt_once;
use crate::saml::metadata::Role;
use crate::steps::{Fixture, Paths, Placement, Probes, SpFixture, SpWorld, takes_valid_message};
use crate::target_file::{Identity, TargetFile};

/// One case pads its message to many times this, which would be most of the file.
const LARGEST_RESPONSE: usize = 1 << 20;
const NO_RESPONSE: &str =
    "it has no fixed response: it rests on the library's own request or metadata, or searches for what it takes";
const USER: Supposed = Supposed::User(None);

#[derive(Debug)]
pub(crate) struct Settings {
    pub(crate) now: Timestamp,
    /// Those that the library takes.
    pub(crate) placements: Vec<Placement>,
    pub(crate) paths: PathSelection,
    pub(crate) policy: Policy,
}

struct Writer {
    fixture: Arc<SpFixture>,
    tape: Arc<Mutex<Tape>>,
    attribute: String,
    /// The `id` of the last line.
    lines: u64,
}

/// A case, with the user and the victim that it has in each play.
struct Cast<'a> {
    case: &'a Arc<Case>,
    user: Identity,
    victim: Identity,
}

/// A case as far as a script has answers for it.
struct Play {
    tape: Tape,
    result: CaseResult,
}

/// How the answers to one response are judged.
struct Table {
    outcomes: Outcomes,
    /// With no value of the attribute, and with values that break its rule.
    of_values: Option<(Outcome, Option<Outcome>)>,
}

pub(crate) async fn write(cases: &[Arc<Case>], settings: &Settings) -> Result<Vectors, Diagnostic> {
    Clock::new(Setting::Frozen(settings.now)).scope(Box::pin(write_now(cases, settings))).await
}

async fn write_now(cases: &[Arc<Case>], settings: &Settings) -> Result<Vectors, Diagnostic> {
    let (file, ours) = (TargetFile::of_any_library()?, TestPeer::facing(Role::Sp, idp_site()?, Keys::generate()?));
    let (setup, attribute) = (Setup::new(&file, &ours)?, file.shown_attribute().unwrap_or_default().to_owned());
    let (target, tape) = (setup.target(file, Ready::DECRYPTING)?, Arc::default());
    let (own_tape, own_attribute) = (Arc::clone(&tape), attribute.clone());
    let common = Fixture::without_pages(target, Arc::new(ours), settings.policy, move || {
        Recorder::new(&own_tape, &own_attribute)
    });
    let fixture = Arc::new(SpFixture::new(Fixture { probes: Arc::new(Probes::assuming_yes()), ..common }));
    settings.placements.iter().for_each(|placement| fixture.accept(*placement));
    let mut usual = SpWorld::new(&fixture, None);
    usual.start(None).await.map_err(|stop| stop.detail().to_owned())?;
    *lock(&fixture.usual_path) = usual.path_taken();

    let (mut writer, branches) = (Writer { fixture, tape, attribute, lines: 0 }, usual.branches());
    let setup = writer.line(Operation::Setup(Box::new(setup)));
    let (mut vectors, mut left_out) = (Vec::new(), Vec::new());
    for case in cases {
        match writer.vector(case).await {
            Ok(vector) => vectors.push(vector),
            Err(reason) => left_out.push(LeftOut { id: case.id.clone(), reason }),
        }
        // As in a run, a further path on which the case does not apply leaves no trace.
        for further in settings.paths.further(case, &branches) {
            if cases.iter().all(|chosen| chosen.id != further.id) {
                vectors.extend(writer.vector(&further).await);
            }
        }
    }
    Ok(Vectors { format: FORMAT, samlspec: env!("CARGO_PKG_VERSION"), now: settings.now, setup, vectors, left_out })
}

impl Writer {
    /// The error says why the case can be no vector.
    async fn vector(&mut self, case: &Arc<Case>) -> Result<Vector, String> {
        let needs = case.traits().needs;
        if needs.contains(&Need::Pages) {
            return Err("it needs a web app around the library".to_owned());
        } else if let Some(expectation) = case.expectation {
            return Err(format!("it runs only for a target file that has {expectation}"));
        }
        let world = SpWorld::new(&self.fixture, Some(case.clone()));
        let (cast, mut tables) = (Cast { case, user: world.user, victim: world.victim }, Vec::new());
        let mut play = self.play(&cast, &[]).await;
        if !play.tape.goes_on {
            let is_about_response = case.does(Effect::Delivers) || needs.contains(&Need::BackChannel);
            return Err(if is_about_response { play.misfit() } else { NO_RESPONSE.to_owned() });
        } else if needs.contains(&Need::BackChannel) {
            return Err("it needs a server of ours, to see whether the library fetches a URL".to_owned());
        }
        let control = self.control(case).await.ok_or("no valid message takes its path")?;
        while play.tape.goes_on {
            let (table, next) = self.judge_next(&cast, &play.tape.script).await?;
            tables.push(table);
            play = next;
        }
        if play.tape.lines.iter().any(|line| line.response().is_some_and(|own| own.len() > LARGEST_RESPONSE)) {
            return Err("its response is larger than 1 MiB".to_owned());
        }
        Ok(Vector {
            id: case.id.clone(),
            title: case.name.clone(),
            requirements: case.requirements.iter().map(|requirement| requirement.id).collect(),
            level: play.result.level,
            impact: case.impact,
            change: play.result.change,
            control: self.turns(control.0, vec![control.1], &cast),
            lines: self.turns(play.tape, tables, &cast),
        })
    }

    /// The valid login that the case changes. A library may lack any path but the usual one.
    async fn control(&self, case: &Case) -> Option<(Tape, Table)> {
        let mut trial = SpWorld::new(&self.fixture, None).trial_on(case.path.clone());
        self.rewind(&[USER]);
        if takes_valid_message(&mut trial, case).await != Ok(true) {
            // A plain case need not start from a login that works.
            case.path.is_empty().then_some(())?;
            trial = trial.trial_on(ProtocolPath::default());
            self.rewind(&[USER]);
            trial.start(None).await.ok()?;
            trial.log_in().await.ok()?;
        }
        let path = trial.path_taken();
        let refused = if path == self.fixture.usual_path() { Outcome::Error } else { Outcome::Skip };
        let (user, victim, other) = (Outcome::Pass, Outcome::Error, Outcome::Error);
        let outcomes = Outcomes { refused, crashed: refused, user, victim, other };
        // The logins before the last were started only to compare paths.
        let mut tape = self.rewind(&[]);
        tape.lines.drain(..tape.lines.len().saturating_sub(if path.has(Branch::Unsolicited) { 1 } else { 2 }));
        Some((tape, Table { outcomes, of_values: None }))
    }

    /// Tries each answer to the response that follows `script`. Gives the play of one that passes.
    async fn judge_next(&self, cast: &Cast<'_>, script: &[Supposed]) -> Result<(Table, Play), String> {
        let with = async |answer: Supposed| self.play(cast, &[script, &[answer]].concat()).await;
        let (mut user, refused, mut of_values) = (with(USER).await, with(Supposed::Refused).await, None);
        let judged = user.tape.responses().last().filter(|line| line.has_values_judged);
        if let Some(rule) = judged.map(|line| line.rule.clone()) {
            let mut if_wrong = None;
            if let Some((right, wrong)) = rule.map(examples_of) {
                user = with(Supposed::User(Some(right))).await;
                if_wrong = Some(with(Supposed::User(Some(wrong))).await.outcome());
            }
            of_values = Some((with(Supposed::User(Some(Vec::new()))).await.outcome(), if_wrong));
        }
        // A run would go on with the name that it was given, which a vector cannot.
        let as_another = |play: Play| if play.tape.goes_on { Outcome::Skip } else { play.outcome() };
        let outcomes = Outcomes {
            refused: refused.outcome(),
            crashed: with(Supposed::Crashed).await.outcome(),
            user: user.outcome(),
            victim: as_another(with(Supposed::Victim).await),
            other: as_another(with(Supposed::Other).await),
        };
        let table = Table { outcomes, of_values };
        match (outcomes.user, outcomes.refused) {
            (Outcome::Pass, Outcome::Pass) if user.place() != refused.place() => {
                Err("what it sends next depends on the library's answer".to_owned())
            }
            (Outcome::Pass, _) => Ok((table, user)),
            (_, Outcome::Pass) => Ok((table, refused)),
            _ => Err(user.misfit()),
        }
    }

    async fn play(&self, cast: &Cast<'_>, script: &[Supposed]) -> Play {
        let mut world = SpWorld::new(&self.fixture, Some(cast.case.clone()));
        (world.user, world.victim) = (cast.user.clone(), cast.victim.clone());
        self.rewind(script);
        let result = Box::pin(attempt_once(world, cast.case.clone())).await;
        Play { tape: self.rewind(&[]), result }
    }

    /// Starts a new tape, and gives the old one.
    fn rewind(&self, script: &[Supposed]) -> Tape {
        std::mem::replace(&mut lock(&self.tape), Tape { script: script.to_vec(), ..Tape::default() })
    }

    fn turns(&mut self, tape: Tape, tables: Vec<Table>, cast: &Cast<'_>) -> Vec<Turn> {
        let (mut tables, mut turns) = (tables.into_iter(), Vec::new());
        for line in tape.lines {
            let table = if line.response().is_some() { tables.next() } else { None };
            let [victim, user] = line.names.unwrap_or([cast.victim.shown_as.clone(), cast.user.shown_as.clone()]);
            let judgement = table.map(|Table { outcomes, of_values }| {
                let (name, values) = (self.attribute.clone(), line.rule);
                let attribute = of_values.map(|(if_none, if_wrong)| AttributeCheck { name, values, if_none, if_wrong });
                Judgement { expect: outcomes.expected(), user, victim, outcomes, attribute }
            });
            turns.push(Turn { send: self.line(line.operation), judgement });
        }
        turns
    }

    fn line(&mut self, operation: Operation) -> Line {
        self.lines += 1;
        Line::new(self.lines, operation)
    }
}

impl Play {
    fn outcome(&self) -> Outcome {
        if self.tape.goes_on { Outcome::Pass } else { self.result.outcome }
    }

    fn misfit(&self) -> String {
        format!("it does not apply to the vectors' SP: {}", self.result.detail)
    }

    /// How far it got: its steps, and its lines.
    fn place(&self) -> (bool, usize, usize) {
        (self.tape.goes_on, self.result.step_times.len(), self.tape.lines.len())
    }
}

/// Values that keep the rule, and values that break it.
fn examples_of(rule: ValueRule) -> (Vec<String>, Vec<String>) {
    let odd = vec!["\0".to_owned()];
    match rule {
        ValueRule::Are(values) | ValueRule::Among(values) => (values, odd),
        ValueRule::OneContains(text) => (vec![text], odd),
        ValueRule::NoneIs(value) => (odd, vec![value]),
    }
}
