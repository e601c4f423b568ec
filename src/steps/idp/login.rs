//! Steps that draft a request, and that take the user through a login.

use std::time::Duration;

use url::Url;

use super::IdpWorld;
use super::fixture::{RequestPath, SessionUse};
use super::paths::{REQUEST, RequestChoice};
use crate::agent::trail;
use crate::base::{clock, random_hex};
use crate::compose::{Draft, Party, Wire};
use crate::driver::SESSION_DELAY;
use crate::outcome::{Branch, Dimension, Effect, Need, Stop, absent_unless, skip_unless};
use crate::saml::binding::Binding;
use crate::saml::message;
use crate::saml::request::AuthnRequest;
use crate::steps::common::{Sender, Signing, Steps, World};
use crate::target_file::{Account, LoginAttempt, Registered};
use crate::xml::Signer;

pub(super) fn steps(steps: &mut Steps<IdpWorld>) {
    steps
        .given(
            "{request} from {sender}",
            "Drafts an AuthnRequest that the IdP takes, or skips. The browser keeps its cookies.",
        )
        .varies(REQUEST)
        .run_async(async |w, (signing, sender): (Signing, Sender)| {
            w.choose(RequestChoice::new(signing, sender, None)).await
        });
    steps
        .given("{request} from {sender} by {binding}", "The same, by one binding.")
        .varies(REQUEST)
        .not_on(&[Branch::Redirect, Branch::Post])
        .run_async(async |w, (signing, sender, binding): (Signing, Sender, Binding)| {
            w.choose(RequestChoice::new(signing, sender, Some(binding))).await
        });
    steps
        .given(
            "the user has a session at the IdP",
            "Logs in, and skips if the IdP asks for the password at the next request.",
        )
        .fixes(Dimension::Session)
        .not_on(&[Branch::Ecp])
        .run_async(async |w, ()| w.open_session().await);
    steps
        .given("the IdP has released the message", "Skips unless its last answer holds an assertion.")
        .run(|w, ()| skip_unless(w.has_released(), format!("the IdP released no message: {}", w.context.outcome())));
    steps
        .given("the IdP asks for a password", "Skips if it knows the user by other means. The case reuses no session.")
        .run(|w, ()| {
            w.leave_kept_session();
            skip_unless(w.fixture.first_login()?.prompted, "the IdP asks for no password")
        });
    steps
        .given(
            "the IdP has been given {registered}",
            "Skips if `[registered]` in the target file says that it has not.",
        )
        .run(|w, what: Registered| w.require_registered(what));
    steps
        .given(
            "the IdP knows the SP's other ACS",
            "By `[registered]`. If that does not say, skips if it answers there neither by URL nor by index.",
        )
        .fixes(Dimension::Sp)
        .not_on(&[Branch::Ecp])
        .run_async(async |w, ()| {
            w.require_registered(Registered::OtherAcs)?;
            let is_stated = w.target().file.has_registered(Registered::OtherAcs).is_some();
            skip_unless(
                is_stated || w.knows_other_consumer().await?,
                "the IdP answers at only one ACS of our SP; if it has been given the others, say so in [registered]",
            )
        });
    steps
        .given("a login started at the IdP", "Opens `login.url` and logs in. Skips if there is none.")
        .run_async(async |w, ()| w.start_at_idp().await);
    steps
        .when("the request goes to the IdP's {binding} endpoint", "Drafts it anew. Skips if the metadata has none.")
        .fixes(Dimension::Binding)
        .run(|w, binding: Binding| {
            absent_unless(w.fixture.offers(binding), format!("the IdP's metadata has no {binding} endpoint"))?;
            w.draft_request(RequestPath { binding, ..w.path })
        });
    steps.when("the request names no ACS", "Removes its URL and its binding.").run(|w, ()| w.name_consumer(None));
    steps
        .when("the request names the ACS with the index {string}", "In place of its URL and its binding.")
        .run(|w, text: String| w.name_consumer(Some(&text)));
    steps
        .when(
            "the user logs in with the request",
            "Signs it if no step has, sends it, and answers whatever the IdP asks.",
        )
        .does(Effect::Delivers)
        .run_async(async |w, ()| w.log_in_with_request(w.account()).await);
    steps
        .when("the other user logs in with the request", "The same. Skips unless the target file has `login.other`.")
        .does(Effect::Delivers)
        .needs(Need::MainAccount)
        .fixes(Dimension::Session)
        .run_async(async |w, ()| {
            let other = w.target().file.login.other.clone();
            w.leave_kept_session();
            w.log_in_with_request(Some(other.ok_or(Stop::skip("the target file has no `login.other`"))?)).await
        });
    steps.when("a second passes", "So that two instants differ.").run_async(async |_, ()| {
        tokio::time::sleep(Duration::from_millis(1100)).await;
        Ok(())
    });
}

impl IdpWorld {
    /// Says whether a plain request, sent on this path, gets an assertion.
    pub(crate) async fn try_login(&mut self, path: RequestPath) -> Result<bool, Stop> {
        self.prepare_request(path).await?;
        if path.binding == Binding::Soap {
            return Ok(self.try_sending_as_client().await? == Ok(true));
        }
        self.context.send_signed().await?;
        self.answer_pages(self.account()).await?;
        Ok(self.has_assertion())
    }

    pub(crate) async fn log_in(&mut self, path: RequestPath) -> Result<(), Stop> {
        self.try_login(path).await?;
        self.require_assertion()
    }

    pub(super) fn require_assertion(&self) -> Result<(), Stop> {
        if self.has_assertion() {
            return Ok(());
        }
        Err(Stop::error(format!("a valid request got no assertion: {}", self.context.outcome())))
    }

    /// Drafts a request, and opens the session that its path needs.
    pub(super) async fn prepare_request(&mut self, path: RequestPath) -> Result<(), Stop> {
        if path.session != SessionUse::None {
            Box::pin(self.log_in(self.usual_path()?)).await?;
        }
        if path.binding == Binding::Soap { self.draft_for_client(path) } else { self.draft_request(path) }
    }

    pub(super) fn require_registered(&self, what: Registered) -> Result<(), Stop> {
        let reason = format!("[registered] says that the IdP has not been given {what}");
        skip_unless(self.target().file.has_registered(what) != Some(false), reason)
    }

    pub(super) fn has_assertion(&self) -> bool {
        self.context.inbox.as_ref().is_some_and(|response| response.is_success() && response.has_assertion())
    }

    /// Plays the SP of this path, with the key that it names.
    pub(super) fn use_path(&mut self, path: RequestPath) {
        self.path = path;
        self.keys = self.fixture.peer.keys.clone();
        if path.sp == 1 {
            std::mem::swap(&mut self.keys.signing, &mut self.keys.partner);
        }
        if path.key == Some(1) {
            std::mem::swap(&mut self.keys.signing, &mut self.keys.second);
        }
    }

    pub(super) fn draft_request(&mut self, path: RequestPath) -> Result<(), Stop> {
        self.use_path(path);
        let endpoint = self.target().entity.single_sign_on.iter().find(|endpoint| endpoint.binding == path.binding);
        let location = &endpoint.ok_or(Stop::error("the IdP has no such endpoint"))?.location;
        let request = AuthnRequest {
            acs_url: Some(self.consumer(0)?),
            protocol_binding: Some(Binding::Post.uri().to_owned()),
            ..AuthnRequest::default()
        };
        let tag = request
            .tag(&message::header(self.ours(), location, None, clock::now()))
            .optional("ForceAuthn", (path.session == SessionUse::Forced).then_some(true))
            .optional("IsPassive", (path.session == SessionUse::Passive).then_some(true));
        let document = message::document(&tag)?;
        let wire =
            Wire::new(path.binding, self.fixture.peer.site.url("/login"), Url::parse(location)?, Some(random_hex(8)));
        let mut draft = Draft::new(document, wire, Signer::new(self.keys.signing.clone()), &[])?;
        draft.sign_message(path.key.is_some())?;
        draft.mark_accepted();
        self.context.draft = Some(draft);
        if path.binding == Binding::Soap { Ok(()) } else { self.resume_session() }
    }

    /// Sends the request, and logs in as `account` if the IdP asks.
    pub(super) async fn log_in_with_request(&mut self, account: Option<Account>) -> Result<(), Stop> {
        if self.context.path.has(Branch::Ecp) && self.path.binding == Binding::Soap {
            return self.send_as_client(account).await;
        }
        self.context.send_signed().await?;
        if self.answer_pages(account).await? {
            self.fixture.check_password(self.account()).await?;
        }
        Ok(())
    }

    /// Fills in the IdP's login pages. Says whether it asked for the password a second time.
    pub(super) async fn answer_pages(&mut self, account: Option<Account>) -> Result<bool, Stop> {
        (self.prompted, self.was_rejected) = (false, false);
        let Some(navigation) = self.context.answer()?.navigation().cloned() else { return Ok(false) };
        self.fixture.ensure_unlocked()?;
        self.storage_before_login = Some(self.context.storage()?);
        let attempt =
            Box::pin(self.fixture.target.file.walk(self.context.agent()?, navigation, account.as_ref())).await?;
        let LoginAttempt { navigation, gave_password, rejected } = attempt;
        (self.prompted, self.was_rejected) = (gave_password, rejected);
        self.context.record(navigation)?;
        self.follow_artifact().await?;
        self.keep_session()?;
        self.collect_response()?;
        Ok(rejected)
    }

    fn name_consumer(&mut self, index: Option<&str>) -> Result<(), Stop> {
        let document = &mut self.context.draft()?.for_party(Party::Sp)?.document;
        let root = document.root().id;
        document.remove_attribute(root, "AssertionConsumerServiceURL");
        document.remove_attribute(root, "ProtocolBinding");
        if let Some(index) = index {
            document.set_attribute(root, "AssertionConsumerServiceIndex", index);
        }
        Ok(())
    }

    pub(super) async fn knows_other_consumer(&mut self) -> Result<bool, Stop> {
        let fixture = &self.fixture;
        let other = &fixture.peer.entities[0].assertion_consumers[1];
        let probe = async {
            for index in [None, other.index] {
                let mut world = Self::new(fixture, None).in_kept_session();
                world.draft_request(world.usual_path()?)?;
                match index {
                    Some(index) => world.name_consumer(Some(&index.to_string()))?,
                    None => {
                        let url = "AuthnRequest/@AssertionConsumerServiceURL".parse()?;
                        world.context.draft()?.set(&url, &other.location)?;
                    }
                }
                world.log_in_with_request(world.account()).await?;
                if world.has_assertion() && world.context.inbox()?.received.location.as_str() == other.location {
                    return Ok(true);
                }
            }
            Ok(false)
        };
        fixture.probes.answer("knows our other ACS", probe).await
    }

    async fn open_session(&mut self) -> Result<(), Stop> {
        let path = self.usual_path()?;
        self.log_in(path).await?;
        let first = self.context.inbox.clone();
        self.log_in(path).await?;
        if self.prompted {
            tokio::time::sleep(SESSION_DELAY).await;
            self.log_in(path).await?;
        }
        self.context.inbox = first;
        // An IdP that overlooks the session for a moment asks for the password, as if it had heeded ForceAuthn.
        trail::update(|trail| trail.ambiguous = true);
        skip_unless(!self.prompted, "the IdP keeps no session: it asks for the password at every request")
    }

    pub(super) async fn start_at_idp(&mut self) -> Result<(), Stop> {
        self.resume_session()?;
        let (file, agent) = (&self.fixture.target.file, self.context.agent()?);
        let url = file.login.url.as_ref().ok_or(Stop::skip("the target file has no `login.url`"))?;
        let navigation = agent.open(&file.url_for(url, agent, "")).await?;
        self.context.draft = None;
        self.context.record(navigation)?;
        self.answer_pages(self.account()).await?;
        if !self.has_assertion() {
            let advice =
                "It has to be the IdP's link that logs a user in at one of our SPs. If there is none, leave it out.";
            return Err(Stop::error(format!("`login.url` led to no assertion: {}\n{advice}", self.context.outcome())));
        }
        let location = self.context.inbox()?.received.location.as_str();
        self.path.sp = usize::from(self.fixture.peer.entities[1].locations().any(|own| own == location));
        Ok(())
    }
}
