//! Steps about a login that fails at the IdP, and what the SP then tells the user.

use std::collections::BTreeSet;

use super::SpWorld;
use crate::agent::Navigation;
use crate::compose::Party;
use crate::outcome::{Dimension, Need, Stop, skip_unless};
use crate::saml::message::Status;
use crate::steps::common::{Placement, Steps, World, noted};
use crate::xml::Tag;

/// A page with fewer words is a shell that its scripts fill.
const FEWEST_WORDS: usize = 3;

pub(super) fn steps(steps: &mut Steps<SpWorld>) {
    steps
        .when(
            "the IdP reports a failed login with the message {string}",
            "A signed Response with AuthnFailed, this StatusMessage and no assertion.",
        )
        .fixes(Dimension::Signature)
        .run(|w, message: String| w.report_failure(message));
    steps
        .then(
            "the page has words that it lacks after each of {string}",
            "Other status messages, with commas between. A word with a digit does not count, so a bare code is no reason.",
        )
        .needs(Need::Pages)
        .run_async(async |w, others: String| w.expect_own_words(&others).await);
}

impl SpWorld {
    fn report_failure(&mut self, message: String) -> Result<(), Stop> {
        let status =
            Status("Responder", Some("AuthnFailed")).tag().child(Tag::new("samlp:StatusMessage").text(&message));
        let draft = self.context.draft()?.for_party(Party::Idp)?;
        draft.remove(&"Assertion".parse()?)?;
        draft.set_content(&"Status".parse()?, &status.inner())?;
        self.context.noted = Some(message);
        self.place_signatures(Placement::Response)
    }

    async fn expect_own_words(&mut self, others: &str) -> Result<(), Stop> {
        let (message, first) = (noted(self)?, self.last_navigation()?);
        let mut unlike = Vec::new();
        for other in others.split(',').map(str::trim).filter(|other| *other != message) {
            unlike.push((other, self.page_after(other).await?));
        }
        // What changes from one time to the next says nothing about the error.
        let again = self.page_after(&message).await?;
        let (words, expected) = (&first.words() & &again.words(), format!("the page says what {message:?} means"));
        let Some((other, page)) = unlike.iter().find(|(_, page)| words.is_subset(&page.words())) else {
            return self.context.judge(true, &expected, first.describe());
        };
        let may_draw = !self.context.agent()?.runs_scripts() && first.page().has_own_script();
        let has_hint = !(&unseen(&first) & &unseen(&again)).is_subset(&unseen(page));
        skip_unless(
            !(may_draw && (has_hint || words.len() < FEWEST_WORDS)),
            "a script may put the reason on the page: run the case with --browser",
        )?;
        let observed = format!("the page says no more than after {other:?}: {}", first.describe());
        self.context.judge(false, &expected, observed)
    }

    /// Where another browser ends whose login fails with this message.
    async fn page_after(&mut self, message: &str) -> Result<Navigation, Stop> {
        let mut other = self.rehearsal();
        other.start(None).await?;
        other.report_failure(message.to_owned())?;
        other.sign_and_send().await?;
        other.last_navigation()
    }

    fn last_navigation(&self) -> Result<Navigation, Stop> {
        self.context.answer()?.navigation().cloned().ok_or(Stop::skip("the SP's answer is no page"))
    }
}

/// What a script could read in the last page's address and source, and the user does not see.
fn unseen(navigation: &Navigation) -> BTreeSet<String> {
    let tokens = |text: &str| text.split(|c: char| !c.is_alphanumeric()).map(str::to_owned).collect::<BTreeSet<_>>();
    let page = navigation.page();
    &tokens(&format!("{} {}", page.url, page.text())) - &tokens(&page.visible_text())
}
