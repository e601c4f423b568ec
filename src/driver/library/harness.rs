//! A harness: one process at a time, one line at a time, and a new process in place of one that has failed.

use std::io;
use std::path::PathBuf;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Duration;

use serde::de::DeserializeOwned;
use tokio::sync::{Mutex, watch};

use super::process::{Fault, Log, Process};
use super::protocol::{Envelope, Line, Operation, Ready, Setup};
use crate::agent::trail;
use crate::base::text;
use crate::driver::HarnessError;
use crate::target_file::TargetFile;

/// As much as shows an exception with its cause.
const LOG_LINES: usize = 10;

#[derive(Debug)]
pub(crate) struct Harness {
    command: Vec<String>,
    folder: PathBuf,
    setup: Setup,
    start_timeout: Duration,
    timeout: Duration,
    /// The pause before each line.
    interval: Option<Duration>,
    state: Mutex<State>,
    /// It is outside the state, which a line that waits for its answer keeps locked.
    is_closed: watch::Sender<bool>,
    log: Log,
    browsers: AtomicU64,
}

#[derive(Debug, Default)]
struct State {
    process: Option<Process>,
    /// The process has answered every line so far, so that it can take another.
    is_in_step: bool,
    /// How many processes have been started.
    generation: Generation,
    lines: u64,
    /// How long the log was before the last line.
    logged: usize,
    /// An answer to a line that had one already. Either may be the library's, and the first has been judged.
    second_answer: Option<String>,
}

/// Tells the processes of a harness apart.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(super) struct Generation(u64);

impl Harness {
    pub(crate) fn new(file: &TargetFile, setup: Setup) -> Self {
        Self {
            command: file.library.as_ref().map(|table| table.command.clone()).unwrap_or_default(),
            folder: file.folder(),
            setup,
            start_timeout: file.start_timeout(),
            timeout: file.timeout(),
            interval: file.interval,
            state: Mutex::default(),
            is_closed: watch::Sender::new(false),
            log: Log::default(),
            browsers: AtomicU64::new(0),
        }
    }

    /// Starts the first process.
    pub(crate) async fn open(&self) -> Result<Ready, HarnessError> {
        self.start(&mut *self.state.lock().await).await
    }

    /// Ends the process for good, and gives what all have written to standard error.
    pub(crate) async fn close(&self) -> String {
        self.is_closed.send_replace(true);
        self.state.lock().await.end().await;
        self.log.since(0)
    }

    pub(super) fn new_browser(&self) -> String {
        format!("b{}", self.browsers.fetch_add(1, Ordering::Relaxed) + 1)
    }

    /// All the lines of one caller go to one process, which `partner` keeps. Another would have forgotten the
    /// request and the used assertions, and so refuse or accept a response for the wrong reason.
    pub(super) async fn ask<T: DeserializeOwned>(
        &self,
        operation: Operation,
        partner: &mut Option<Generation>,
    ) -> Result<T, HarnessError> {
        let mut state = self.state.lock().await;
        trail::update(|trail| trail.requests += 1);
        if let Some(answer) = &state.second_answer {
            return Err(HarnessError::AnsweredTwice(answer.clone()));
        }
        if *self.is_closed.borrow() || partner.is_some_and(|own| own != state.generation || !state.is_in_step) {
            return Err(HarnessError::Replaced);
        }
        if !state.is_in_step {
            self.start(&mut state).await?;
        }
        *partner = Some(state.generation);
        if let Some(interval) = self.interval {
            tokio::time::sleep(interval).await;
        }
        state.logged = self.log.position();
        self.exchange(&mut state, operation).await
    }

    async fn start(&self, state: &mut State) -> Result<Ready, HarnessError> {
        state.end().await;
        let program = self.command.first().cloned().unwrap_or_default();
        tracing::info!("starting the harness {program}");
        state.logged = self.log.position();
        let started = Process::start(&self.command, &self.folder, &self.log);
        state.process = Some(started.map_err(|cause| {
            let advice = if cause.kind() == io::ErrorKind::NotFound { self.advice_on(&program) } else { "" };
            HarnessError::Start { program, cause, advice }
        })?);
        state.generation.0 += 1;
        let ready = self.exchange(state, Operation::Setup(Box::new(self.setup.clone()))).await;
        state.is_in_step = ready.is_ok();
        ready
    }

    /// For a program that was not found.
    fn advice_on(&self, program: &str) -> &'static str {
        match (self.folder.join(program).is_file(), program.contains(['/', '\\'])) {
            (true, true) => ". The file is there, so check the interpreter in its first line",
            (true, false) => ". Put ./ before a program that is in the target file's folder",
            _ if program.contains(' ') => ". Give the program and each argument as a string of its own",
            _ => "",
        }
    }

    async fn exchange<T: DeserializeOwned>(&self, state: &mut State, operation: Operation) -> Result<T, HarnessError> {
        state.lines += 1;
        let (id, name) = (state.lines, operation.name());
        let may_crash = matches!(operation, Operation::Consume { .. });
        let (limit, key) = match operation {
            Operation::Setup(_) => (self.start_timeout, "wait"),
            _ => (self.timeout, "library.timeout"),
        };
        let failed = |reason: &str| HarnessError::Failed { operation: name, reason: text::excerpt(reason, 800) };
        let mut line = serde_json::to_vec(&Line::new(id, operation)).map_err(|cause| failed(&cause.to_string()))?;
        line.push(b'\n');
        state.is_in_step = false;
        let (process, mut is_closed) =
            (state.process.as_mut().ok_or(HarnessError::Replaced)?, self.is_closed.subscribe());
        let answer = tokio::select! {
            answer = process.ask(&line) => answer,
            () = tokio::time::sleep(limit) => Err(Fault::Timeout { limit, key }),
            _ = is_closed.wait_for(|is_closed| *is_closed) => return Err(HarnessError::Replaced),
        };
        let read = |answer: Vec<u8>| match parse(&answer)? {
            Envelope { id: other, .. } if other != id => {
                state.second_answer = (1..id).contains(&other).then(|| shown(&answer));
                Err(Fault::Garbage { cause: format!("its `id` is not {id}"), line: shown(&answer) })
            }
            Envelope { crashed: Some(reason), .. } if !may_crash => Ok(Err(failed(&reason))),
            _ => parse(&answer).map(Ok),
        };
        match answer.and_then(read) {
            Ok(answer) => {
                state.is_in_step = true;
                answer
            }
            Err(fault) => {
                trail::update(|trail| trail.has_ended_harness = true);
                state.end().await;
                let log = quote(&self.log.since(state.logged));
                let unanswered = HarnessError::Unanswered { operation: name, fault: fault.to_string(), log };
                Err(state.second_answer.clone().map_or(unanswered, HarnessError::AnsweredTwice))
            }
        }
    }
}

impl State {
    async fn end(&mut self) {
        self.is_in_step = false;
        // It stays in place meanwhile, so that it is still ended in order if an interrupt comes.
        if let Some(process) = &mut self.process {
            process.end().await;
        }
        self.process = None;
    }
}

fn parse<T: DeserializeOwned>(answer: &[u8]) -> Result<T, Fault> {
    let garbage = |cause: &str| Fault::Garbage { cause: text::excerpt(cause, 200), line: shown(answer) };
    let json = str::from_utf8(answer).map_err(|_| garbage("it is not UTF-8"))?.trim_start_matches('\u{feff}');
    if !json.trim_start().starts_with('{') {
        return Err(garbage("it is no JSON object; logs belong on standard error"));
    }
    serde_json::from_str(json).map_err(|cause| match cause.is_eof() {
        true => garbage("the object does not end on this line"),
        false => garbage(&cause.to_string()),
    })
}

fn shown(answer: &[u8]) -> String {
    text::excerpt(&String::from_utf8_lossy(answer), 200)
}

fn quote(log: &str) -> String {
    let end = text::last_lines(log.trim_end(), LOG_LINES);
    let lines: String = end.lines().map(|line| format!("\n  {}", text::excerpt(line, 300))).collect();
    if lines.is_empty() { lines } else { format!(". Its standard error ends:{lines}") }
}
