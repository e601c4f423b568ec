//! Products against each other: logins and logouts between an IdP and SPs, of which we are only the browser.

mod browser;
mod cases;
mod login;
mod logout;
mod messages;
mod sessions;
mod setup;

use std::sync::Arc;
use std::time::Instant;

use crate::agent::Browsers;
use crate::base::Diagnostic;
use crate::driver::Connection;
use crate::inspect;
use crate::net::Site;
use crate::outcome::{CaseResult, Outcome, Run, Stop, TargetInfo};
use crate::packs::{Level, Policy};
use crate::runner::Progress;
use crate::saml::binding::Binding;
use crate::saml::metadata::{Endpoint, Role};
use crate::target_file::{SessionTable, TargetFile};
use crate::xml::KeyPair;

use browser::Browser;
use cases::Flow;
use setup::Containers;

/// The target files of an IdP and of the SPs to try it with, in that order.
#[derive(Debug)]
pub(crate) struct Lineup {
    files: Vec<TargetFile>,
}

pub(crate) struct Options {
    pub(crate) policy: Policy,
    /// Private keys of any of the SPs, with which to read what is encrypted for them.
    pub(crate) keys: Vec<KeyPair>,
    pub(crate) browsers: Option<Arc<Browsers>>,
    pub(crate) progress: Arc<dyn Fn(Progress) + Send + Sync>,
}

/// The IdP and one SP, both up.
struct Pair<'a> {
    idp: &'a Connection,
    sp: &'a Connection,
    session: &'a SessionTable,
    inspection: inspect::Options,
}

struct TargetFailure {
    /// The target's place in the lineup.
    index: usize,
    cause: Diagnostic,
}

impl TargetFailure {
    fn at<E: Into<Diagnostic>>(index: usize) -> impl Fn(E) -> Self {
        move |cause| Self { index, cause: cause.into() }
    }
}

impl Lineup {
    pub(crate) fn new(idp: TargetFile, sps: Vec<TargetFile>) -> Result<Self, Diagnostic> {
        let files: Vec<_> = std::iter::once(idp).chain(sps).collect();
        for (index, file) in files.iter().enumerate() {
            if file.role != if index == 0 { Role::Idp } else { Role::Sp } {
                let message = format!("this is an {}, but `pair` takes one IdP first and then the SPs", file.role);
                return Err(file.diagnostic("role", message));
            }
            if file.library.is_some() {
                return Err(file.diagnostic("library", "`pair` takes a browser through pages, and a library has none"));
            }
            if files[..index].iter().skip(1).any(|other| name(other) == name(file)) {
                let message =
                    format!("another SP's file has the name {:?}, so their cases would share ids", name(file));
                return Err(Diagnostic::in_file(&file.source.path, message));
            }
        }
        Ok(Self { files })
    }

    /// The ids of all its cases.
    pub(crate) fn ids(&self) -> Vec<String> {
        self.files[1..].iter().flat_map(|sp| cases::of(&name(sp))).map(|case| case.id.clone()).collect()
    }

    /// Tries each pair, until all are done or `interrupt` comes. Each target has a run, and an SP's has the cases.
    pub(crate) async fn run(self, options: &Options, interrupt: impl Future<Output = ()>) -> Vec<Run> {
        let mut runs: Vec<_> = self.files.iter().map(untried).collect();
        let mut containers = Containers::default();
        let outcome = tokio::select! {
            biased;
            () = interrupt => Err(TargetFailure { index: 0, cause: "the run was interrupted".into() }),
            outcome = self.test(&mut containers, &mut runs, options) => outcome,
        };
        if let Err(TargetFailure { index, cause }) = outcome {
            runs[index].target.error = Some(cause.to_string());
        }
        (options.progress)(Progress::Phase("removing the containers"));
        let mut secrets = containers.remove(&mut runs).await;
        // Each target has seen the other's secrets, and the IdP's log has the sessions of every pair.
        secrets.extend(self.files.iter().flat_map(|file| file.secrets.clone()));
        runs[0].results = runs.iter().flat_map(|run| run.results.clone()).collect();
        runs.iter_mut().for_each(|run| run.mask(&secrets));
        runs[0].results.clear();
        runs
    }

    async fn test(
        &self,
        containers: &mut Containers,
        runs: &mut [Run],
        options: &Options,
    ) -> Result<(), TargetFailure> {
        let mut targets = containers.introduce(&self.files, options).await?;
        targets.iter_mut().for_each(|target| target.browsers.clone_from(&options.browsers));
        for (target, run) in targets.iter().zip(&mut *runs) {
            run.target.entity_id = Some(target.entity.entity_id.clone());
            run.target.metadata = Some(target.entity_descriptor().to_standalone_xml());
        }
        (options.progress)(Progress::Phase("logging in and out"));
        for (index, sp) in targets.iter().enumerate().skip(1) {
            let mut keys = options.keys.clone();
            keys.retain(|key| sp.entity.encryption_keys.contains(&key.public));
            keys.extend(containers.decryption_keys(index, sp).await.map_err(TargetFailure::at(index))?);
            let pair = Pair::new(&targets[0], sp, keys, options.policy).map_err(TargetFailure::at(index))?;
            pair.test(&mut runs[index].results, options).await;
        }
        Ok(())
    }
}

impl<'a> Pair<'a> {
    fn new(idp: &'a Connection, sp: &'a Connection, keys: Vec<KeyPair>, policy: Policy) -> Result<Self, String> {
        let session = sp.file.session.as_ref().ok_or("the target file has no [session] table")?;
        let mut trust = inspect::Trust::default();
        for target in [idp, sp] {
            trust.add(target.entity_descriptor().to_standalone_xml().into()).map_err(|cause| cause.to_string())?;
        }
        let (key_holder, now) = (Some(sp.entity.entity_id.clone()), jiff::Timestamp::now());
        let inspection = inspect::Options { trust, keys, key_holder, at: None, now, policy, entity: None, xml: false };
        Ok(Self { idp, sp, session, inspection })
    }

    /// Stores each result as it comes, so that an interrupted run keeps them.
    async fn test(&self, results: &mut [CaseResult], options: &Options) {
        let mut first_login = None;
        for (flow, results) in Flow::ALL.into_iter().zip(results.chunks_mut(cases::PER_FLOW)) {
            let (start, mut browser) = (Instant::now(), Browser::new(self));
            let outcome = match (flow, &first_login) {
                (Flow::Login, _) => {
                    self.first_login(&mut browser).await.map(|login| first_login.insert(login).seen.clone())
                }
                (Flow::Logout(starter), Some(login)) => self.log_out(&mut browser, starter, login).await,
                (Flow::Logout(_), None) => Err(Stop::skip("the login does not work")),
            };
            let (messages, duration) = (browser.judge_messages(flow, &outcome), start.elapsed());
            let endings = [(outcome, browser.log)].into_iter().chain(messages);
            for (result, (ending, exchanges)) in results.iter_mut().zip(endings) {
                *result = cases::conclude(&result.case, options.policy, ending, exchanges);
            }
            results[0].duration = duration;
            if let (Outcome::Fail | Outcome::Error, Some(browsers)) = (results[0].outcome, &options.browsers) {
                results[0].screenshot = browsers.last_screenshot().await;
            }
            results.iter().for_each(|_| (options.progress)(Progress::CaseFinished));
        }
    }

    /// Why the target in this role cannot call its partner's SOAP endpoint, if we can tell that it cannot.
    fn cut_off(&self, caller: Role, endpoints: &[Endpoint]) -> Option<String> {
        let soap = endpoints.iter().find(|endpoint| endpoint.binding == Binding::Soap)?;
        let is_loopback = Site(soap.location.parse().ok()?).is_loopback();
        (is_loopback && self.side(caller).file.container.is_some())
            .then(|| format!("from its container the {caller} cannot reach {} by SOAP", soap.location))
    }

    fn side(&self, role: Role) -> &'a Connection {
        if role == Role::Idp { self.idp } else { self.sp }
    }
}

fn other(role: Role) -> Role {
    if role == Role::Idp { Role::Sp } else { Role::Idp }
}

/// A target's name in case ids and in the names of metadata files: that of its file.
fn name(file: &TargetFile) -> String {
    let stem = file.source.path.file_stem().unwrap_or_default().to_string_lossy();
    stem.replace(|c: char| !c.is_alphanumeric() && !"._".contains(c), "-")
}

fn untried(file: &TargetFile) -> Run {
    let mut target = TargetInfo::new(file.source.path.display().to_string(), file.product.clone(), file.role);
    let cases = if file.role == Role::Sp { cases::of(&name(file)) } else { Vec::new() };
    target.cases_under = cases.first().and_then(|case| Some(case.id.rsplit_once('/')?.0.to_owned()));
    Run { target, results: cases.iter().map(|case| CaseResult::undecided(case, Level::Must, "not run")).collect() }
}
