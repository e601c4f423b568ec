//! The `[login]` table, and the steps of a login at an SP.

use std::collections::HashSet;
use std::sync::{Arc, OnceLock};
use std::time::Duration;

use serde::Deserialize;
use url::Url;

use super::credentials::Account;
use super::file::TargetFile;
use super::flow::{Flow, StepError};
use super::second_factor::{CodeLedger, Manual, Totp};
use super::step::{Kind, Step};
use super::values::{self, ValueError};
use crate::agent::{Agent, AgentError, End, Halt, Navigation};
use crate::base::Diagnostic;
use crate::base::config::WebUrl;
use crate::saml::binding::Binding;
use crate::saml::metadata::Role;

/// How long a real browser waits for a page after the ACS, which may well not come.
const SHORT_PATIENCE: Duration = Duration::from_secs(2);

#[derive(Debug, Clone, Default, Deserialize)]
#[serde(deny_unknown_fields, default)]
pub(crate) struct LoginTable {
    username: Option<String>,
    password: Option<String>,
    totp: Option<Totp>,
    otp_command: Option<Vec<String>>,
    /// A person signs in at the IdP.
    pub(crate) manual: Option<Manual>,
    /// A second account at an IdP.
    pub(crate) other: Option<Account>,
    /// Further accounts at an IdP, with which cases run side by side.
    pub(crate) accounts: Vec<Account>,
    /// Where a login starts at the target. At an IdP, it leads to an unsolicited response.
    pub(crate) url: Option<WebUrl>,
    pub(super) steps: Vec<Step>,
    /// The steps that follow an SP's ACS.
    pub(super) after: Vec<Step>,
    /// How plain requests go to an IdP.
    binding: Option<RequestBinding>,
    /// The SP sends no requests: logins start only at the IdP.
    pub(crate) idp_initiated: bool,
    /// What an unsolicited response must carry.
    pub(crate) relay_state: Option<String>,
    /// A protected page that starts a login and that the user should end on.
    pub(crate) deep_link: Option<WebUrl>,
    /// Where a login starts that goes by our discovery service.
    pub(crate) discovery: Option<WebUrl>,
    #[serde(skip)]
    codes: CodeLedger,
    /// How many of `steps` the first login took to reach our IdP. The others are for pages after the ACS.
    #[serde(skip)]
    steps_to_idp: Arc<OnceLock<usize>>,
    /// The last hop of the page on which a person first signed in.
    #[serde(skip)]
    pub(super) persons_page: Arc<OnceLock<String>>,
}

#[derive(Debug, Clone, Copy, Deserialize)]
#[serde(rename_all = "lowercase")]
enum RequestBinding {
    #[serde(alias = "Redirect")]
    Redirect,
    #[serde(alias = "POST")]
    Post,
}

/// Why the browser does not get through the target's pages.
#[derive(Debug, thiserror::Error)]
pub(crate) enum LoginError {
    #[error(transparent)]
    Agent(#[from] AgentError),
    #[error("{list} step {number} {cause}. {}", .seen.describe())]
    Step { list: &'static str, number: usize, cause: StepError, seen: Box<Navigation> },
    #[error("{list} step {number} {cause}")]
    Call { list: &'static str, number: usize, cause: StepError },
    #[error("cannot get a one-time code: {0}")]
    Code(String),
}

impl LoginError {
    /// For the step with this index, which was taken when the browser had got `seen`.
    pub(super) fn of(list: &'static str, index: usize, cause: StepError, seen: &Navigation) -> Self {
        match cause {
            StepError::Agent(cause) => cause.into(),
            StepError::Lacks(_) | StepError::NotCaptured(_) => {
                Self::Step { list, number: index + 1, cause, seen: Box::new(seen.clone()) }
            }
            _ => Self::Call { list, number: index + 1, cause },
        }
    }
}

impl LoginTable {
    pub(super) fn check(&self, file: &TargetFile) -> Result<(), Diagnostic> {
        if file.role == Role::Sp && file.library.is_none() && self.url.is_some() == self.idp_initiated {
            let message = "give either the `url` at which a login starts, or `idp_initiated = true` if logins start only at the IdP";
            return Err(file.diagnostic("login", message));
        }
        if self.username.is_some() != self.password.is_some() {
            return Err(file.diagnostic("login", "give both `username` and `password`"));
        }
        if file.role == Role::Sp && self.username.is_some() {
            return Err(file.diagnostic("login.username", "`username` and `password` are for an IdP; is `role` right?"));
        }
        let of_one_role = [
            ("totp", self.totp.is_some(), Role::Idp),
            ("otp_command", self.otp_command.is_some(), Role::Idp),
            ("manual", self.manual.is_some(), Role::Idp),
            ("binding", self.binding.is_some(), Role::Idp),
            ("after", !self.after.is_empty(), Role::Sp),
        ];
        if let Some((key, _, role)) = of_one_role.iter().find(|(_, is_set, role)| *is_set && *role != file.role) {
            return Err(file.diagnostic(&format!("login.{key}"), format!("`{key}` is for an {role}; is `role` right?")));
        }
        if self.manual.is_some() && (self.username.is_some() || !self.steps.is_empty()) {
            return Err(
                file.diagnostic("login.manual", "a person signs in, so leave out `username`, `password` and `steps`")
            );
        }
        if self.username.is_none() && (self.totp.is_some() || self.otp_command.is_some()) {
            return Err(file.diagnostic("login", "a second factor goes with `username` and `password`"));
        }
        self.all_accounts().try_for_each(|account| account.check()).map_err(|cause| file.diagnostic("login", cause))?;
        if self.steps.iter().any(|step| step.uses("otp")) && !self.account().is_some_and(|own| own.has_code()) {
            return Err(file.diagnostic("login.steps", "{otp} needs `totp` or `otp_command`"));
        }
        let names: HashSet<_> = self.accounts.iter().map(|account| &account.username).chain(&self.username).collect();
        if !self.accounts.is_empty() && names.len() != self.accounts.len() + 1 {
            let message = "give `username` and `password` too, and each account only once";
            return Err(file.diagnostic("login.accounts", message));
        }
        Ok(())
    }

    pub(super) fn secrets(&self) -> Vec<String> {
        self.all_accounts().flat_map(Account::secrets).collect()
    }

    fn all_accounts(&self) -> impl Iterator<Item = Account> {
        self.account().into_iter().chain(self.other.clone()).chain(self.accounts.clone())
    }

    /// The same login, from another URL and perhaps by other steps.
    pub(super) fn starting_at(&self, url: Option<WebUrl>, steps: Option<Vec<Step>>) -> Self {
        Self { url, steps: steps.unwrap_or(self.steps.clone()), steps_to_idp: Arc::default(), ..self.clone() }
    }

    /// The account with which to log in at an IdP, unless that lets the browser in by other means.
    pub(crate) fn account(&self) -> Option<Account> {
        if self.manual.is_some() {
            return Some(Account { is_person: true, may_sign_in: true, ..Account::default() });
        }
        let (totp, otp_command, codes) = (self.totp.clone(), self.otp_command.clone(), self.codes.clone());
        Some(Account { totp, otp_command, codes, ..Account::new(self.username.clone()?, self.password.clone()?) })
    }

    /// The bindings by which to try a plain request, in order.
    pub(crate) fn bindings(&self) -> &'static [Binding] {
        match self.binding {
            Some(RequestBinding::Redirect) => &[Binding::Redirect],
            Some(RequestBinding::Post) => &[Binding::Post],
            None => &[Binding::Redirect, Binding::Post],
        }
    }

    pub(crate) fn has_steps_after(&self) -> bool {
        self.steps_after().next().is_some()
    }

    pub(crate) fn captures_after(&self) -> bool {
        self.after.iter().any(|step| !step.capture.is_empty())
    }

    /// The numbers of the `steps` that a login does not need on its way to our IdP.
    pub(crate) fn spare_steps(&self) -> std::ops::Range<usize> {
        self.steps_to_idp.get().map_or(0..0, |taken| taken + 1..self.steps.len() + 1)
    }

    /// Each with its list and its index there.
    fn steps_after(&self) -> impl Iterator<Item = (&'static str, usize, &Step)> {
        let spare = self.spare_steps().map(|number| ("login", number - 1, &self.steps[number - 1]));
        let spare = spare.filter(|(.., step)| step.kind() == Kind::Page);
        spare.chain(self.after.iter().enumerate().map(|(index, step)| ("`after`", index, step)))
    }

    /// Opens `url` as the start of a new login, and takes the steps until the browser is sent to our mock.
    pub(crate) async fn start(
        &self,
        file: &TargetFile,
        agent: &mut Agent,
        url: &Url,
        user: &str,
    ) -> Result<Navigation, LoginError> {
        agent.storage.values.extend(values::fresh());
        let first = agent.open(&file.url_for(url, agent, user)).await?;
        let (mut flow, mut taken) = (Flow::new(file, agent, first, user), 0);
        for step in &self.steps {
            let has_left = flow.window.end != End::Page && step.kind() == Kind::Page;
            if has_left || (flow.window.end == End::Mock && step.kind() != Kind::Look) {
                break;
            }
            let mut outcome = Box::pin(flow.take(step, file.timeout())).await;
            // The page may have changed while the step waited, and the error has to be about what it shows now.
            if matches!(outcome, Err(StepError::Lacks(_)))
                && let Some(later) = flow.agent.wait_on(&flow.window).await?
            {
                flow.show(later);
                if flow.window.end == End::Mock {
                    break;
                }
                outcome = Box::pin(flow.take(step, Duration::ZERO)).await;
            }
            outcome.map_err(|cause| LoginError::of("login", taken, cause, flow.latest()))?;
            taken += 1;
        }
        let mut navigation = flow.window;
        if let Some(later) = agent.wait_on(&navigation).await? {
            navigation = later;
        }
        if navigation.end == End::Mock && self.url.as_deref() == Some(url) {
            self.steps_to_idp.get_or_init(|| taken);
        }
        Ok(navigation)
    }

    /// Takes the steps that follow the ACS's answer. With `is_patient`, a real browser waits for their pages.
    pub(crate) async fn finish(
        &self,
        file: &TargetFile,
        agent: &mut Agent,
        answer: Navigation,
        user: &str,
        is_patient: bool,
    ) -> Result<Navigation, AgentError> {
        if !self.has_steps_after() {
            return Ok(answer);
        }
        // A browser that has started no login makes up its own, as an attacker would.
        if !agent.storage.values.contains_key("pkce_verifier") {
            agent.storage.values.extend(values::fresh());
        }
        let mut flow = Flow::new(file, agent, answer, user);
        let is_from_start = |name: &str| self.steps.iter().any(|step| step.captured().any(|own| own == name));
        for (list, index, step) in self.steps_after() {
            let cause = match Box::pin(flow.take(step, if is_patient { SHORT_PATIENCE } else { Duration::ZERO })).await
            {
                Ok(()) | Err(StepError::Lacks(_)) => continue,
                Err(StepError::Agent(cause)) => return Err(cause),
                Err(StepError::Value(ValueError::Missing(name))) if is_from_start(&name) => {
                    return Err(AgentError::Unfit(
                        "a step after the ACS needs a value from `login.steps`, and this browser has started no login",
                    ));
                }
                Err(cause) => cause,
            };
            let answer = if let StepError::Failed(call) = &cause { Some(call.page().clone()) } else { None };
            flow.window.halt = Some(Box::new(Halt { reason: format!("{list} step {} {cause}", index + 1), answer }));
            break;
        }
        Ok(flow.window)
    }
}
