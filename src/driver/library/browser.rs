//! One browser at a harness. It notes who was accepted, and leaves all else to the harness and its library.

use std::sync::Arc;
use std::time::Instant;

use super::harness::{Generation, Harness};
use super::protocol::{Consumed, Departure, Operation};
use crate::agent::{Exchange, Fingerprint, HarnessAnswer, trail};
use crate::driver::{
    Answer, Delivery, Driver, DriverError, LoginRequest, LoginStart, ReceivedMessage, Reply, SessionQuery, SessionView,
    Verdict,
};
use crate::saml::binding::HttpMessage;
use crate::target_file::Reading;

#[derive(Debug)]
pub(crate) struct LibraryDriver {
    harness: Arc<Harness>,
    /// The attribute whose values a session shows.
    attribute: String,
    browser: String,
    process: Option<Generation>,
    /// The last user who was accepted, and their values of `attribute`.
    session: Option<(String, Vec<String>)>,
    log: Vec<Exchange>,
}

impl LibraryDriver {
    pub(crate) fn new(harness: &Arc<Harness>, attribute: &str) -> Self {
        let (harness, attribute) = (harness.clone(), attribute.to_owned());
        Self { browser: harness.new_browser(), harness, attribute, process: None, session: None, log: Vec::new() }
    }
}

impl Driver for LibraryDriver {
    fn start_login<'a>(&'a mut self, _user: &'a str, _start: LoginStart<'a>) -> Reply<'a, LoginRequest> {
        Box::pin(async move {
            let login = Operation::Login { browser: self.browser.clone() };
            let request = HttpMessage::from(self.harness.ask::<Departure>(login, &mut self.process).await?);
            self.log.push(Exchange::handed_over(&request));
            let message = ReceivedMessage::sent_on(request, None, &[])?;
            let message = message.ok_or(DriverError::Unreadable("the answer to `login` has no SAMLRequest".into()))?;
            let relay_state = message.received.relay_state.clone();
            Ok(LoginRequest::of(message, relay_state))
        })
    }

    fn deliver(&mut self, delivery: Delivery) -> Reply<'_, Answer> {
        Box::pin(async move {
            let (line, asked) = (Operation::consume(&self.browser, &delivery)?, Instant::now());
            let verdict = self.harness.ask(line, &mut self.process).await.map(|Consumed(verdict)| verdict);
            let (kind, reason) = match &verdict {
                Ok(Verdict::Accepted { .. }) => (Some(HarnessAnswer::Accepted), ""),
                Ok(Verdict::Refused(reason)) => (Some(HarnessAnswer::Refused), &**reason),
                Ok(Verdict::Crashed(reason)) => (Some(HarnessAnswer::Crashed), &**reason),
                Err(_) => (None, ""),
            };
            let answer = verdict.as_ref().map_or_else(ToString::to_string, ToString::to_string);
            self.log.push(Exchange::with_harness(&delivery.request, kind, answer, asked));
            trail::update(|trail| trail.answers.extend(kind.map(|kind| Fingerprint::of_harness(kind, reason))));
            let verdict = verdict?;
            if let Verdict::Accepted { user, attributes } = &verdict {
                self.session = Some((user.clone(), attributes.get(&self.attribute).cloned().unwrap_or_default()));
            }
            Ok(Answer::Library(verdict))
        })
    }

    fn read_session<'a>(&'a mut self, _query: SessionQuery<'a>) -> Reply<'a, SessionView> {
        let session = self.session.clone().map(|(user, values)| (Reading::Named(user), values));
        let (reading, values) = session.unwrap_or((Reading::Nobody, Vec::new()));
        Box::pin(async { Ok(SessionView { reading, values, account: None, greeted: None, page: None }) })
    }

    fn forget(&mut self) {
        (self.browser, self.session) = (self.harness.new_browser(), None);
    }

    fn drop_session(&mut self) {
        self.session = None;
    }

    fn log(&mut self) -> &mut Vec<Exchange> {
        &mut self.log
    }
}
