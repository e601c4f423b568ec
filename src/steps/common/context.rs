//! The state of a running case, whichever role is under test.

use std::sync::Arc;

use url::Url;

use super::logout::OpenSessions;
use super::world::Fixture;
use crate::agent::{Agent, End, Exchange, Navigation, Page, Shown, Storage, trail};
use crate::compose::Draft;
use crate::driver::{Answer, Delivery, Driver, DriverError, PageDriver, ReceivedMessage, require_available};
use crate::outcome::{Basis, Branch, Case, Effect, Need, ProtocolPath, Step, Stop};
use crate::packs::Policy;
use crate::peer::{Call, CallWatcher, TestPeer};
use crate::rules::Finding;
use crate::vendors::Vendor;
use crate::xml::KeyPair;

const NEEDS_PAGES: &str =
    "the case needs a web app around the library, and a harness only starts a login and takes its response";

/// The driver, the message to send, and what the target has answered.
#[derive(Debug)]
pub(crate) struct CaseContext {
    /// Absent in a control.
    pub(crate) case: Option<Arc<Case>>,
    /// The further path that the steps take.
    pub(crate) path: ProtocolPath,
    pub(crate) policy: Policy,
    pub(crate) driver: Box<dyn Driver>,
    peer: Arc<TestPeer>,
    /// Text that marks a page with a 5xx status as an orderly refusal.
    refusal: Option<String>,
    pub(crate) draft: Option<Draft>,
    /// The target's calls to resolve the draft's artifact, before its last delivery.
    earlier_artifact_calls: Vec<Call>,
    /// Collects such calls since the last delivery.
    artifact_watcher: Option<Arc<CallWatcher>>,
    pub(crate) answer: Option<Answer>,
    /// At an SP, the names of the user and of the victim.
    pub(crate) users: Option<[String; 2]>,
    /// The last message from the target.
    pub(crate) inbox: Option<ReceivedMessage>,
    pub(crate) decryption_keys: Vec<KeyPair>,
    /// A value that a step has kept for a later one.
    pub(crate) noted: Option<String>,
    pub(crate) sessions: OpenSessions,
    /// The key that a step has added to our metadata.
    pub(crate) new_key: Option<KeyPair>,
    pub(crate) done: Vec<Step>,
    /// What the last step that judged saw, which becomes the detail of a pass.
    pub(crate) seen: String,
    /// Whom the last look at the session found.
    pub(crate) shown: Option<Shown>,
    /// The changes at a vendor, or for one, that would mend the breach.
    pub(crate) settings: Vec<String>,
    /// Where the judged message is from, if another case has got it.
    pub(crate) origin: Option<String>,
    /// The verdict rests on a refusal, which a transient failure could also cause, so a control has to confirm it.
    pub(crate) rests_on_refusal: bool,
    /// Wait for a session after any answer that is not an error. Set in a repeat and in the first login.
    pub(crate) is_patient: bool,
    /// The request is unsigned, so the IdP may take what it says as mere advice (Profiles 4.1.4.1).
    pub(crate) advisory: bool,
    /// The target took a message, and then hung, turned us away or broke a limit. That is no reason to skip.
    pub(crate) misbehaved: bool,
}

impl CaseContext {
    pub(crate) fn new(case: Option<Arc<Case>>, fixture: &Fixture) -> Self {
        let Fixture { target, peer, .. } = fixture;
        let mut driver = (fixture.new_driver)();
        if let Some(Ok(real)) = driver.pages().map(|pages| pages.agent.real()) {
            real.cross_site = case.as_ref().is_some_and(|case| case.has_tag("browser"));
        }
        let keys = &peer.keys;
        Self {
            path: case.as_ref().map(|case| case.path.clone()).unwrap_or_default(),
            case,
            policy: fixture.policy,
            driver,
            peer: peer.clone(),
            refusal: target.file.refusal().map(str::to_owned),
            draft: None,
            earlier_artifact_calls: Vec::new(),
            artifact_watcher: None,
            answer: None,
            users: None,
            inbox: None,
            // One case reports a target that encrypts for a signing key of ours. The other cases still run.
            decryption_keys: [&keys.encryption, &keys.partner, &keys.second, &keys.signing].map(KeyPair::clone).into(),
            noted: None,
            new_key: None,
            sessions: Default::default(),
            done: Vec::new(),
            seen: String::new(),
            shown: None,
            settings: Vec::new(),
            origin: None,
            rests_on_refusal: false,
            is_patient: false,
            advisory: false,
            misbehaved: false,
        }
    }

    pub(crate) fn draft(&mut self) -> Result<&mut Draft, Stop> {
        self.draft.as_mut().ok_or(Stop::error("there is no message yet: start with a step that begins a login"))
    }

    pub(crate) fn answer(&self) -> Result<&Answer, Stop> {
        self.answer.as_ref().ok_or(Stop::error("no message has been sent yet"))
    }

    /// The last message from the target. Without one, a step that reads it has nothing to judge.
    pub(crate) fn inbox(&self) -> Result<&ReceivedMessage, Stop> {
        self.inbox.as_ref().ok_or_else(|| Stop::skip(format!("the target sent no message: {}", self.outcome())))
    }

    /// Describes the target's answer to our last message.
    pub(crate) fn outcome(&self) -> String {
        let page = || self.answer.as_ref().map_or("none was asked for".to_owned(), Answer::describe);
        self.inbox.as_ref().map_or_else(page, ReceivedMessage::describe)
    }

    /// Warns if the target crashed on the last message. `harmless` says what went right all the same.
    pub(crate) fn expect_no_crash(&self, harmless: &str) -> Result<(), Stop> {
        let answer = self.answer()?;
        let orderly =
            self.refusal.as_ref().zip(answer.last_page()).is_some_and(|(text, page)| page.text().contains(text));
        if answer.is_crash() && self.inbox.is_none() && !orderly {
            let observed = format!("{harmless}, but the target crashed: {}", answer.describe());
            return Err(Stop::breach_by(Basis::Crash, "an orderly refusal", observed));
        }
        Ok(())
    }

    /// Warns if the last message got no answer from the product itself, so that no case passes on silence.
    pub(crate) fn expect_an_answer(&mut self) -> Result<(), Stop> {
        if !self.answer.as_ref().is_some_and(Answer::is_silence) {
            return Ok(());
        }
        self.rests_on_refusal = true;
        self.expect_no_crash("no rule was seen to be broken")
    }

    /// Goes on in a browser with no cookies.
    pub(crate) fn change_browser(&mut self) {
        self.driver.forget();
    }

    pub(crate) fn exchanges(&mut self) -> Vec<Exchange> {
        let mut exchanges = std::mem::take(self.driver.log());
        exchanges.extend(self.sessions.calls().iter().map(exchange_of));
        Exchange::put_in_order(&mut exchanges);
        exchanges
    }

    pub(crate) async fn send(&mut self) -> Result<(), Stop> {
        let (delivery, resolver) = self.draft()?.deliver()?;
        let watcher =
            resolver.map(|own| self.peer.backchannel.expect(move |call| own.reply(&call.received.document().ok()?)));
        self.earlier_artifact_calls = self.artifact_calls();
        self.artifact_watcher = watcher.clone();
        let user = self.claimed_user();
        let answer = self.driver.deliver(Delivery { user, ..delivery }).await;
        self.driver.log().extend(watcher.iter().flat_map(|watcher| watcher.calls()).map(|call| exchange_of(&call)));
        self.misbehaved |= matches!(&answer, Err(DriverError::Agent(error)) if !error.is_shut_out())
            || matches!(answer, Err(DriverError::Harness(_)));
        self.record_answer(answer?)
    }

    /// Whom a response would log in. On a sign-up page an attacker types the victim's name, not their own.
    fn claimed_user(&self) -> Option<String> {
        let ([user, victim], root) = (self.users.as_ref()?, self.draft.as_ref()?.document.root());
        if matches!(root.name(), "LogoutRequest" | "LogoutResponse") {
            return None;
        }
        let may_be_forged = self.case.as_ref().is_some_and(|case| case.does(Effect::NamesVictim));
        let is_forged = || root.text().contains(victim) || !root.text().contains(user);
        Some(if may_be_forged && is_forged() { victim } else { user }.clone())
    }

    /// Sends the draft, after signing it if no step has.
    pub(crate) async fn send_signed(&mut self) -> Result<(), Stop> {
        self.draft()?.ensure_signed()?;
        self.send().await
    }

    /// Starts afresh with another message.
    pub(crate) fn begin(&mut self, draft: Draft) {
        self.draft = Some(draft);
        (self.answer, self.artifact_watcher) = (None, None);
        self.earlier_artifact_calls.clear();
    }

    pub(crate) fn artifact_calls(&self) -> Vec<Call> {
        let latest = self.artifact_watcher.iter().flat_map(|watcher| watcher.calls());
        self.earlier_artifact_calls.iter().cloned().chain(latest).collect()
    }

    /// The driver, for a step that has declared [`Need::Pages`].
    pub(crate) fn pages(&mut self) -> Result<&mut PageDriver, Stop> {
        // A further ACS may be one for ECP.
        let is_at_further_acs = self.path.branches().any(|branch| matches!(branch, Branch::Acs(_)));
        debug_assert!(
            is_at_further_acs || self.case.iter().all(|case| case.traits().needs.contains(&Need::Pages)),
            "a step needs pages, and does not say so"
        );
        self.driver.pages().ok_or(Stop::skip(NEEDS_PAGES))
    }

    pub(crate) fn agent(&mut self) -> Result<&mut Agent, Stop> {
        Ok(&mut self.pages()?.agent)
    }

    /// The page that carried the last message from the target.
    pub(crate) fn carrier(&self) -> Result<&Page, Stop> {
        let reason = "the message came by a call, from a script or from a harness, not in a page";
        self.inbox()?.carrier.as_ref().ok_or(Stop::skip(reason))
    }

    /// Whether the last message from the target has this root element.
    pub(crate) fn has_received(&self, root: &str) -> bool {
        self.inbox.as_ref().is_some_and(|message| message.root().name() == root)
    }

    /// Whether the last answer has sent the browser to our mock.
    pub(crate) fn is_at_mock(&self) -> Result<bool, Stop> {
        Ok(self.answer()?.navigation().is_some_and(|navigation| navigation.end == End::Mock))
    }

    pub(crate) fn storage(&mut self) -> Result<Storage, Stop> {
        Ok(self.agent()?.storage.clone())
    }

    /// Opens a URL, and takes the pages that it leads to as the target's answer.
    pub(crate) async fn open(&mut self, url: &Url) -> Result<(), Stop> {
        let navigation = self.agent()?.open(url).await?;
        self.record(navigation)
    }

    /// Takes a navigation as the target's answer.
    pub(crate) fn record(&mut self, navigation: Navigation) -> Result<(), Stop> {
        self.record_answer(Answer::Page(navigation))
    }

    fn record_answer(&mut self, answer: Answer) -> Result<(), Stop> {
        if let Some(navigation) = answer.navigation() {
            require_available(navigation).inspect_err(|_| self.misbehaved = true)?;
            self.inbox = ReceivedMessage::after(navigation, &self.decryption_keys)?;
            self.inbox.iter().for_each(|message| trail::note(&navigation.route(), &message.kind()));
        } else {
            self.inbox = None;
        }
        self.answer = Some(answer);
        Ok(())
    }

    /// Passes if `holds`, and otherwise ends the case with a breach. `observed` is the detail either way.
    pub(crate) fn judge(&mut self, holds: bool, expected: &str, observed: impl Into<String>) -> Result<(), Stop> {
        self.seen = observed.into();
        if holds { Ok(()) } else { Err(Stop::breach(expected, &self.seen)) }
    }

    /// The vendor that the case plays.
    pub(crate) fn vendor(&self) -> Result<&'static Vendor, Stop> {
        let vendor = self.case.as_ref().and_then(|case| case.vendor);
        vendor.ok_or(Stop::error("the scenario names no vendor: tag it with one, such as @vendor:entra-id"))
    }

    /// A breach that ends once `settings` are changed. With none, nothing is known to mend it.
    pub(crate) fn breach_until(&mut self, settings: Vec<String>, expected: &str, observed: &str) -> Stop {
        let cure =
            if settings.is_empty() { String::new() } else { format!("; it works once {}", settings.join(", and ")) };
        self.settings = settings;
        Stop::breach(expected, format!("{observed}{cure}"))
    }

    /// Like `judge`, for something that the target must not do, and that no transient failure could cause.
    pub(crate) fn forbid(&mut self, happened: bool, expected: &str, observed: impl Into<String>) -> Result<(), Stop> {
        self.seen = observed.into();
        self.rests_on_refusal |= !happened;
        if happened { Err(Stop::breach_by(Basis::Proof, expected, &self.seen)) } else { Ok(()) }
    }

    /// `goes_on` says whether the cookies from before the login have the user's session.
    pub(crate) fn forbid_session_in_old_cookies(&mut self, goes_on: bool) -> Result<(), Stop> {
        let observed = if goes_on { "a copy of them has the user's session" } else { "a copy of them has no session" };
        self.forbid(goes_on, "the login changes the session's cookie", observed)
    }

    /// Judges by the findings that fall under the requirements which the case cites.
    pub(crate) fn judge_findings(&mut self, what: &str, findings: &[Finding]) -> Result<(), Stop> {
        let case = self.case.as_ref().filter(|case| !case.requirements.is_empty());
        let case = case.ok_or(Stop::error("the scenario cites no requirement: tag it with one"))?;
        let (broken, mut messages) = case.broken_by(findings, self.policy);
        messages.dedup();
        self.seen = format!("{what} conforms to these rules");
        let origin = self.origin.as_ref().map(|origin| format!(", {origin}")).unwrap_or_default();
        if broken.is_empty() {
            self.seen += &origin;
            Ok(())
        } else {
            Err(Stop::breach_by(Basis::Rules(broken), &self.seen, messages.join("; ") + &origin))
        }
    }
}

fn exchange_of(call: &Call) -> Exchange {
    let exchange = Exchange::of_target("POST", call.received.location.to_string(), "answered by samlspec", call.time);
    Exchange { message: Some(call.received.xml.clone()), reply: call.reply.clone(), ..exchange }
}
