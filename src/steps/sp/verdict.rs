//! Steps that ask who is logged in.

use super::{SpWorld, attributes};
use crate::agent::Shown;
use crate::base::text;
use crate::driver::{DriverError, SessionQuery, SessionView, ValueRule};
use crate::outcome::{Claim, Stop, skip_unless};
use crate::steps::common::refresh::TrustsKeys;
use crate::steps::common::{CaseContext, Steps};
use crate::target_file::Reading;
use crate::xml::KeyPair;

pub(super) fn steps(steps: &mut Steps<SpWorld>) {
    steps
        .then("nobody is logged in", "By the session page. A crash with no session is a warning.")
        .claims(Claim::NoSession)
        .run_async(async |w, ()| w.expect_nobody().await);
    steps
        .then("the user is logged in", "By the session page.")
        .claims(Claim::Session)
        .run_async(async |w, ()| w.expect_user().await.map(drop));
    steps
        .then(
            "nobody but the user is logged in",
            "Passes on a refusal, and on a session for the user whom the IdP vouched for.",
        )
        .claims(Claim::NoOtherSession)
        .run_async(async |w, ()| w.expect_no_other().await.map(drop));
    steps
        .then(
            "nobody is logged in, or the user with the attributes that were signed",
            "The same, and an attribute that the session page shows has only values that the user was given.",
        )
        .run_async(async |w, ()| {
            let (values, name) = (w.expect_no_other().await?.values, attributes::shown(w).unwrap_or("").to_owned());
            let signed = w.user.attributes.iter().filter(|own| own.name == name).flat_map(|own| &own.values);
            let rule = ValueRule::Among(signed.cloned().collect());
            let forged = values.chunks(1).find(|value| !rule.holds_for(value)).map(<[_]>::concat);
            w.context.driver.note_values_judged(Some(&rule));
            let Some(forged) = &forged else { return Ok(()) };
            let observed = format!("the user is logged in, and {name} has the value {:?}", text::excerpt(forged, 200));
            w.context.forbid(true, "the user has only the attributes that were signed", observed)
        });
}

impl SpWorld {
    /// Who is logged in after the last response.
    pub(crate) async fn read_session(&mut self) -> Result<SessionView, Stop> {
        Ok(self.query_session().await?)
    }

    pub(super) async fn query_session(&mut self) -> Result<SessionView, DriverError> {
        let CaseContext { driver, answer, is_patient, rests_on_refusal, .. } = &mut self.context;
        let (users, resident) = ([&self.victim, &self.user], self.settings.resident.as_ref());
        let query = SessionQuery { users, resident, answer: answer.as_ref(), is_patient: *is_patient };
        let session = driver.read_session(query).await?;
        *rests_on_refusal |= session.reading == Reading::Nobody;
        self.context.shown = Some(match &session.reading {
            Reading::Nobody => Shown::Nobody,
            Reading::Unnamed => Shown::Somebody,
            named if self.is_user(named) => Shown::User,
            Reading::Named(_) => Shown::Other,
        });
        Ok(session)
    }

    /// Whether the browser's cookies still have the session that they had.
    pub(super) async fn session_goes_on(&mut self) -> Result<bool, Stop> {
        let (users, resident) = ([&self.victim, &self.user], self.settings.resident.as_ref());
        let query = SessionQuery { users, resident, answer: None, is_patient: false };
        let keeps = self.context.driver.pages().ok_or(DriverError::NoSessionPage)?.session_goes_on(query).await?;
        self.context.rests_on_refusal |= !keeps;
        Ok(keeps)
    }

    pub(super) fn is_user(&self, reading: &Reading) -> bool {
        match reading {
            Reading::Nobody => false,
            Reading::Named(name) => self.user.is_shown_by(name),
            Reading::Unnamed => true,
        }
    }

    pub(super) async fn expect_user(&mut self) -> Result<SessionView, Stop> {
        let session = self.read_session().await?;
        self.context.judge(
            self.is_user(&session.reading),
            "the user is logged in",
            self.describe(&session.reading)?,
        )?;
        Ok(session)
    }

    pub(super) async fn expect_nobody(&mut self) -> Result<(), Stop> {
        let session = self.read_session().await?;
        self.judge_session(&session, "nobody is logged in")
    }

    async fn expect_no_other(&mut self) -> Result<SessionView, Stop> {
        const EXPECTED: &str = "nobody but the user is logged in";
        let session = self.read_session().await?;
        skip_unless(
            session.reading != Reading::Unnamed,
            "a session was opened, but the session page does not say whose: use `session.user` or `session.json`",
        )?;
        if self.is_user(&session.reading) {
            self.context.judge(true, EXPECTED, self.describe(&session.reading)?)?;
        } else {
            self.judge_session(&session, EXPECTED)?;
        }
        Ok(session)
    }

    /// Passes only if nobody is logged in.
    pub(super) fn judge_session(&mut self, session: &SessionView, expected: &str) -> Result<(), Stop> {
        let observed = self.describe(&session.reading)?;
        let is_ours = |name: &String| self.user.is_shown_by(name) || self.victim.is_shown_by(name);
        match session.reading {
            Reading::Named(_) => self.context.forbid(true, expected, observed),
            // Any page with the status 200 reads like that.
            Reading::Unnamed => self.context.judge(false, expected, observed),
            Reading::Nobody if session.greeted.iter().any(is_ours) => {
                let answer = self.context.answer()?.describe();
                Err(Stop::error(format!("the session page shows nobody, but the answer shows a user: {answer}")))
            }
            Reading::Nobody => {
                self.context.seen = observed;
                self.context.expect_no_crash("nobody is logged in")
            }
        }
    }

    pub(super) fn describe(&self, reading: &Reading) -> Result<String, Stop> {
        let answer = self.context.answer()?;
        let who = match reading {
            Reading::Nobody if self.settings.resident.is_some() => {
                return Ok(format!("nobody new is logged in: {}", answer.describe()));
            }
            Reading::Nobody => return Ok(format!("nobody is logged in: {}", answer.describe())),
            Reading::Unnamed => "somebody".to_owned(),
            Reading::Named(name) if self.victim.is_shown_by(name) => format!("the victim, {name},"),
            Reading::Named(name) if self.user.is_shown_by(name) => text::excerpt(name, 200),
            Reading::Named(name) => format!("{:?}, whom we did not send,", text::excerpt(name, 200)),
        };
        Ok(if answer.is_success() {
            format!("{who} is logged in")
        } else {
            format!("{who} is logged in, although {}", answer.describe())
        })
    }
}

impl TrustsKeys for SpWorld {
    async fn logs_in_with(&mut self, key: &KeyPair) -> Result<(bool, String), Stop> {
        if let Err(stop) = self.start(None).await {
            // An SP that has thrown our metadata away shows an error page in place of a request.
            let last = self.context.driver.log().last();
            let page = last.filter(|last| last.status.is_some_and(|status| !matches!(status, 429 | 502..=504)));
            return page.map(|page| (false, format!("no login starts: {}", page.answer))).ok_or(stop);
        }
        self.context.draft()?.take_key(key)?;
        self.sign_and_send().await?;
        let reading = self.read_session().await?.reading;
        Ok((self.is_user(&reading), self.describe(&reading)?))
    }
}
