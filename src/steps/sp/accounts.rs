//! Steps that ask whether one user reaches another's account.

use super::SpWorld;
use crate::base::clock;
use crate::base::text::excerpt;
use crate::compose::Party;
use crate::driver::SessionView;
use crate::outcome::{Effect, Stop, skip_unless};
use crate::saml::schema;
use crate::steps::common::{Steps, World};
use crate::target_file::{Reading, SessionTable};

pub(super) fn steps(steps: &mut Steps<SpWorld>) {
    steps
        .given("a victim named {string}", "Skips if the target file fixes the users or the form of their names.")
        .does(Effect::NamesVictim)
        .run(|w, name: String| w.require_free_names().map(|()| w.victim.rename(&name)));
    steps
        .given("the victim has an account", "Logs in through the first IdP, in another browser. Skips on a refusal.")
        .does(Effect::NamesVictim)
        .run_async(async |w, ()| w.open_victims_account().await);
    steps
        .when("the IdP gives the user the victim's attributes", "The NameID stays the user's.")
        .does(Effect::NamesVictim)
        .run(|w, ()| {
            let sent = w.victim.assertion(&w.target().file, w.sp(), &w.wishes(), clock::now()).attributes;
            let draft = w.context.draft()?.for_party(Party::Idp)?;
            let statement = draft.select_or_make("Assertion/AttributeStatement")?;
            draft.document.set_content(statement, &[]);
            let attributes: String = sent.iter().map(|attribute| attribute.tag().to_string()).collect();
            Ok(schema::add(&mut draft.document, statement, &attributes).map(drop)?)
        });
    steps
        .then(
            "the victim's account is not reached",
            "By `session.account`, or else by the name on the session page. A refusal passes.",
        )
        .does(Effect::NamesVictim)
        .run_async(async |w, ()| w.expect_other_account().await);
}

impl SpWorld {
    async fn open_victims_account(&mut self) -> Result<(), Stop> {
        let mut earlier = Self::new(&self.fixture, None);
        earlier.user = self.victim.clone();
        earlier.start(None).await?;
        earlier.sign_and_send().await?;
        let (session, answer) = (earlier.read_session().await?, earlier.context.answer()?.describe());
        self.adopt(earlier);
        skip_unless(session.reading != Reading::Nobody, format!("the SP does not admit the victim: {answer}"))?;
        self.victims_account = Some(self.account_in(&session)?);
        Ok(())
    }

    async fn expect_other_account(&mut self) -> Result<(), Stop> {
        const EXPECTED: &str = "the victim's account is not reached";
        let victims = self.victims_account.clone().ok_or(Stop::error("start with `the victim has an account`"))?;
        let session = self.read_session().await?;
        if session.reading == Reading::Nobody {
            return self.judge_session(&session, EXPECTED);
        }
        let reached = self.account_in(&session)?;
        if reached != victims {
            return self.context.judge(
                true,
                EXPECTED,
                format!("another account is reached: {:?}", excerpt(&reached, 80)),
            );
        }
        // Two accounts may well show one name, if that is the name that each was given.
        if session.account.is_none() && (self.issuer == 1 || self.user.name == self.victim.name) {
            let doubt = "the session page shows the victim's name, and does not say whether that is the victim's \
                         account: set `session.account`";
            let is_unsafe = self.context.case.as_ref().is_some_and(|case| case.impact.is_unsafe());
            return Err(if is_unsafe { Stop::error(doubt) } else { Stop::skip(doubt) });
        }
        self.context.forbid(true, EXPECTED, format!("the victim's account, {:?}, is reached", excerpt(&reached, 80)))
    }

    /// What tells this session's account from any other.
    fn account_in(&self, session: &SessionView) -> Result<String, Stop> {
        let table = self.target().file.session.as_ref();
        match (&session.account, &session.reading) {
            (Some(account), _) => Ok(account.clone()),
            _ if table.is_some_and(SessionTable::shows_account) => {
                Err(Stop::error("somebody is logged in, but `session.account` finds nothing on the session page"))
            }
            (None, Reading::Named(name)) if !table.is_some_and(SessionTable::searches) => {
                Ok(name.trim_ascii().to_owned())
            }
            _ => Err(Stop::skip("to tell accounts apart, give `session.user`, `session.json` or `session.account`")),
        }
    }
}
