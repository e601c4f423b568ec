//! Steps about the session that a login opens: how many there are, what identifies one, and when it ends.

use std::time::{Duration, Instant};

use futures::future::join_all;
use jiff::SignedDuration;

use super::SpWorld;
use crate::agent::trail;
use crate::base::clock;
use crate::driver::LoginStart;
use crate::outcome::{Branch, Dimension, Effect, Need, Stop, skip_unless};
use crate::saml::time;
use crate::steps::common::{Steps, World};
use crate::target_file::Reading;

/// Enough to meet in a narrow window, and too few to load a development server.
const BROWSERS: usize = 8;
/// The range, in seconds before now, in which to look for the oldest end at which a session still opens.
const OLDEST_END: i64 = 600;
const NEWEST_END: i64 = -20;
/// The search goes by whole seconds, and so does the time in the message.
const LONGEST_LEFT: Duration = Duration::from_secs(2);
const BETWEEN_LOOKS: Duration = Duration::from_millis(200);

pub(super) fn steps(steps: &mut Steps<SpWorld>) {
    steps
        .when("the same browser starts a second login", "As in another tab. The response stays that to the first.")
        .does(Effect::ChangesSession)
        .fixes(Dimension::Start)
        .not_on(&[Branch::Ecp])
        .run_async(async |w, ()| {
            // Each tab keeps its own `state` and verifier.
            let first_tab = w.context.driver.pages().map(|pages| pages.agent.storage.values.clone());
            w.context.driver.start_login(&w.user.name, LoginStart::Usual).await?;
            w.context
                .driver
                .pages()
                .into_iter()
                .zip(first_tab)
                .for_each(|(pages, own)| pages.agent.storage.values = own);
            Ok(())
        });
    steps
        .then(
            "sent from several browsers at once, the response logs in only one",
            "Signs it if no step has. The user logs in once before. Each browser has a copy of the cookies.",
        )
        .needs(Need::Pages)
        .does(Effect::Tampers)
        .run_async(async |w, ()| w.expect_one_winner().await);
    steps
        .then("the cookies from before the login are of no use", "A copy of them finds no session.")
        .needs(Need::Pages)
        .run_async(async |w, ()| {
            w.context.agent()?.storage = w.storage_before_login.clone().ok_or(Stop::error("no response was sent"))?;
            let goes_on = w.session_goes_on().await?;
            w.context.forbid_session_in_old_cookies(goes_on)
        });
    steps
        .then(
            "a session ends at its SessionNotOnOrAfter",
            "First finds the clock skew that the SP allows, so that it has to wait only seconds.",
        )
        .needs(Need::Pages)
        .run_async(async |w, ()| w.expect_session_end().await);
}

impl SpWorld {
    async fn expect_one_winner(&mut self) -> Result<(), Stop> {
        skip_unless(self.context.agent()?.real().is_err(), "real browsers cannot be made to send at one instant")?;
        skip_unless(self.target().file.interval.is_none(), "--rate keeps requests from coming at once")?;
        self.context.draft()?.ensure_signed()?;
        // For a new user, all but one copy would fail at creating the account, and so hide a lost race.
        let mut earlier = Self { user: self.user.clone(), ..self.rehearsal() };
        let login = async {
            earlier.start(None).await?;
            earlier.log_in().await
        };
        let login = login.await;
        self.adopt(earlier);
        login?;
        let mut browsers = Vec::new();
        for _ in 0..BROWSERS {
            let mut browser = self.rehearsal();
            (browser.user, browser.context.draft) = (self.user.clone(), self.context.draft.clone());
            browser.context.users.clone_from(&self.context.users);
            browser.context.agent()?.storage = self.context.storage()?;
            browsers.push(browser);
        }
        let race = async {
            let sent = join_all(browsers.iter_mut().map(|browser| browser.context.send())).await;
            sent.into_iter().collect::<Result<(), _>>()?;
            join_all(browsers.iter_mut().map(Self::read_session)).await.into_iter().collect::<Result<Vec<_>, _>>()
        };
        // The losers' answers depend on timing, which says nothing about whether the target is steady.
        let sessions = trail::record(race).await.0?;
        trail::update(|trail| trail.is_race = true);
        browsers.into_iter().for_each(|browser| self.adopt(browser));
        let winners = sessions.iter().filter(|session| session.reading != Reading::Nobody).count();
        let shared = winners > 1 && self.session_goes_on().await?;
        skip_unless(!shared, "the SP keeps one session cookie across a login, so the browsers share one session")?;
        trail::update(|trail| trail.ambiguous |= winners == 0);
        let observed = format!("{winners} of {BROWSERS} browsers got a session");
        self.context.forbid(winners > 1, "one response opens one session", observed)
    }

    /// An SP may allow minutes of skew. So the session is given an end that lies just inside that allowance.
    async fn expect_session_end(&mut self) -> Result<(), Stop> {
        let (mut opens, mut refused, mut slowest) = (NEWEST_END, OLDEST_END + 1, Duration::ZERO);
        let (mut age, mut last) = (NEWEST_END, None);
        while age < refused {
            let (start, mut browser) = (Instant::now(), self.rehearsal());
            browser.start(None).await?;
            let end = time::format(clock::now() - SignedDuration::from_secs(age));
            browser.context.draft()?.set(&"AuthnStatement/@SessionNotOnOrAfter".parse()?, &end)?;
            if browser.try_login().await? {
                (opens, last) = (age, Some(browser));
            } else {
                refused = age;
            }
            slowest = slowest.max(start.elapsed());
            age = if age == NEWEST_END { OLDEST_END } else { (opens + refused + 1).div_euclid(2) };
        }
        let mut browser = last.ok_or(Stop::skip("the SP opens no session that is to end within seconds"))?;
        let deadline = Instant::now() + LONGEST_LEFT + slowest;
        let goes_on = loop {
            tokio::time::sleep(BETWEEN_LOOKS).await;
            let is_last_look = Instant::now() >= deadline;
            match browser.session_goes_on().await {
                Ok(true) if !is_last_look => {}
                goes_on => break goes_on,
            }
        };
        self.adopt(browser);
        let observed = match goes_on? {
            true if opens == OLDEST_END => "a session that was to end ten minutes ago goes on".to_owned(),
            true => format!("the session goes on, although the SP opens none whose end is {refused} s past"),
            false => return self.context.judge(true, "", "the session has ended"),
        };
        self.context.judge(false, "the session ends at SessionNotOnOrAfter", observed)
    }
}
