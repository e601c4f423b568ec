//! A driver with no target. It writes down what a case sends, and answers as it is told to.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex};

use crate::agent::Exchange;
use crate::base::{lock, new_id, random_hex};
use crate::driver::library::Operation;
use crate::driver::{
    Answer, Delivery, Driver, DriverError, LoginRequest, LoginStart, Reply, SessionQuery, SessionView, ValueRule,
    Verdict,
};
use crate::target_file::Reading;

/// A name that no case sends.
const STRANGER: &str = "somebody else";

/// An answer that a library may give.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(super) enum Supposed {
    Refused,
    Crashed,
    /// With these values of the attribute, or else with those that the user has.
    User(Option<Vec<String>>),
    Victim,
    Other,
}

/// One play of a case, in all its browsers.
#[derive(Debug, Default)]
pub(super) struct Tape {
    /// The answer to each response. The play ends at the first that has none.
    pub(super) script: Vec<Supposed>,
    pub(super) lines: Vec<Recorded>,
    /// The case had a response beyond the script.
    pub(super) goes_on: bool,
}

#[derive(Debug)]
pub(super) struct Recorded {
    pub(super) operation: Operation,
    /// The victim and the user, as the step that looked at the session knew them.
    pub(super) names: Option<[String; 2]>,
    /// A step has judged the attribute's values.
    pub(super) has_values_judged: bool,
    pub(super) rule: Option<ValueRule>,
}

#[derive(Debug)]
pub(super) struct Recorder {
    tape: Arc<Mutex<Tape>>,
    attribute: String,
    browser: String,
    /// The place on the tape of this browser's last response.
    last: Option<usize>,
    session: Option<Supposed>,
    log: Vec<Exchange>,
}

impl Tape {
    pub(super) fn responses(&self) -> impl Iterator<Item = &Recorded> {
        self.lines.iter().filter(|line| line.response().is_some())
    }

    fn record(&mut self, operation: Operation) -> usize {
        self.lines.push(Recorded { operation, names: None, has_values_judged: false, rule: None });
        self.lines.len() - 1
    }
}

impl Recorded {
    pub(super) fn response(&self) -> Option<&str> {
        if let Operation::Consume { saml_response, .. } = &self.operation { Some(saml_response) } else { None }
    }
}

impl Recorder {
    pub(super) fn new(tape: &Arc<Mutex<Tape>>, attribute: &str) -> Self {
        let (tape, attribute) = (tape.clone(), attribute.to_owned());
        Self { tape, attribute, browser: random_hex(8), last: None, session: None, log: Vec::new() }
    }

    fn annotate(&self, change: impl FnOnce(&mut Recorded)) {
        if let Some(place) = self.last {
            lock(&self.tape).lines.get_mut(place).map(change);
        }
    }

    fn answer(&mut self, delivery: &Delivery) -> Result<Answer, DriverError> {
        let (operation, mut tape) = (Operation::consume(&self.browser, delivery)?, lock(&self.tape));
        let Some(supposed) = tape.script.get(tape.responses().count()).cloned() else {
            tape.goes_on = true;
            return Err(DriverError::NotForHarness);
        };
        self.last = Some(tape.record(operation));
        Ok(Answer::Library(match supposed {
            Supposed::Refused => Verdict::Refused(String::new()),
            Supposed::Crashed => Verdict::Crashed(String::new()),
            accepted => {
                self.session = Some(accepted);
                Verdict::Accepted { user: String::new(), attributes: BTreeMap::new() }
            }
        }))
    }
}

impl Driver for Recorder {
    fn start_login<'a>(&'a mut self, _user: &'a str, _start: LoginStart<'a>) -> Reply<'a, LoginRequest> {
        let id = new_id();
        lock(&self.tape).record(Operation::Remember { browser: self.browser.clone(), request_id: id.clone() });
        Box::pin(async {
            Ok(LoginRequest { id: Some(id), content: Default::default(), relay_state: None, message: None })
        })
    }

    fn deliver(&mut self, delivery: Delivery) -> Reply<'_, Answer> {
        Box::pin(std::future::ready(self.answer(&delivery)))
    }

    fn read_session<'a>(&'a mut self, query: SessionQuery<'a>) -> Reply<'a, SessionView> {
        let [victim, user] = query.users;
        self.annotate(|line| line.names = Some([victim.shown_as.clone(), user.shown_as.clone()]));
        let own = user.attributes.iter().filter(|own| own.name == self.attribute).flat_map(|own| own.values.clone());
        let (reading, values) = match &self.session {
            Some(Supposed::User(Some(values))) => (Reading::Named(user.shown_as.clone()), values.clone()),
            Some(Supposed::User(None)) => (Reading::Named(user.shown_as.clone()), own.collect()),
            Some(Supposed::Victim) => (Reading::Named(victim.shown_as.clone()), own.collect()),
            Some(_) => (Reading::Named(STRANGER.to_owned()), own.collect()),
            None => (Reading::Nobody, Vec::new()),
        };
        Box::pin(async { Ok(SessionView { reading, values, account: None, greeted: None, page: None }) })
    }

    fn forget(&mut self) {
        (self.browser, self.last, self.session) = (random_hex(8), None, None);
    }

    fn drop_session(&mut self) {
        self.session = None;
    }

    fn note_values_judged(&mut self, rule: Option<&ValueRule>) {
        self.annotate(|line| (line.has_values_judged, line.rule) = (true, rule.cloned()));
    }

    fn log(&mut self) -> &mut Vec<Exchange> {
        &mut self.log
    }
}
