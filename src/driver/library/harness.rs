//! A harness: one process at a time, one line at a time, and a new process in place of one that has failed.

use std::path::PathBuf;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Duration;

use serde::de::DeserializeOwned;
use tokio::sync::Mutex;

use super::process::{Log, Process};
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
    is_closed: bool,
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
        let mut state = self.state.lock().await;
        state.is_closed = true;
        state.end().await;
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
        if state.is_closed || partner.is_some_and(|own| own != state.generation || !state.is_in_step) {
            trail::update(|trail| trail.is_disturbed = true);
            return Err(HarnessError::Replaced);
        }
        if partner.is_none() && (!state.is_in_step || state.process.as_mut().is_none_or(Process::has_ended)) {
            self.start(&mut state).await?;
        }
        *partner = Some(state.generation);
        if let Some(interval) = self.interval {
            tokio::time::sleep(interval).await;
        }
        state.logged = self.log.position();
        self.exchange(&mut state, operation, self.timeout).await
    }

    async fn start(&self, state: &mut State) -> Result<Ready, HarnessError> {
        state.end().await;
        let program = self.command.first().cloned().unwrap_or_default();
        tracing::info!("starting the harness {program}");
        state.logged = self.log.position();
        let started = Process::start(&self.command, &self.folder, &self.log);
        state.process = Some(started.map_err(|cause| HarnessError::Start { program, cause })?);
        state.generation.0 += 1;
        let ready = self.exchange(state, Operation::Setup(Box::new(self.setup.clone())), self.start_timeout).await;
        state.is_in_step = ready.is_ok();
        ready
    }

    async fn exchange<T: DeserializeOwned>(
        &self,
        state: &mut State,
        operation: Operation,
        limit: Duration,
    ) -> Result<T, HarnessError> {
        state.lines += 1;
        let (id, name) = (state.lines, operation.name());
        let may_crash = matches!(operation, Operation::Consume { .. });
        let failed = |reason: &str| HarnessError::Failed { operation: name, reason: text::excerpt(reason, 800) };
        let mut line = serde_json::to_vec(&Line::new(id, operation)).map_err(|cause| failed(&cause.to_string()))?;
        line.push(b'\n');
        let read = |answer: &[u8]| match parse(answer)? {
            Envelope { id: other, .. } if other != id => Err(format!("its `id` is not {id}")),
            Envelope { crashed: Some(reason), .. } if !may_crash => Ok(Err(failed(&reason))),
            _ => parse(answer).map(Ok),
        };
        state.is_in_step = false;
        match state.process.as_mut().ok_or(HarnessError::Replaced)?.ask(&line, limit, read).await {
            Ok(answer) => {
                state.is_in_step = true;
                answer
            }
            Err(fault) => {
                state.end().await;
                let log = quote(&self.log.since(state.logged));
                Err(HarnessError::Unanswered { operation: name, fault: fault.to_string(), log })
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

fn parse<T: DeserializeOwned>(answer: &[u8]) -> Result<T, String> {
    if !answer.trim_ascii_start().starts_with(b"{") {
        return Err("it is no JSON object; logs belong on standard error".to_owned());
    }
    serde_json::from_slice(answer).map_err(|cause| cause.to_string())
}

fn quote(log: &str) -> String {
    let end = text::last_lines(log.trim_end(), LOG_LINES);
    let lines: String = end.lines().map(|line| format!("\n  {}", text::excerpt(line, 300))).collect();
    if lines.is_empty() { lines } else { format!(". Its standard error ends:{lines}") }
}
