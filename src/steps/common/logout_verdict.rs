//! Steps that ask what a logout has done.

use super::definition::Steps;
use super::logout::{Sessions, has_ended};
use super::parameters::{LogoutMessage, SessionState};
use super::world::World;
use crate::agent::Shown;
use crate::agent::Storage;
use crate::outcome::{Claim, Stop, skip_unless};
use crate::saml::names::{SAML, SAMLP};
use crate::saml::response::NameId;

pub(crate) fn steps<W: Sessions>(steps: &mut Steps<W>) {
    steps.given("the target has sent a LogoutResponse", "Skips if it has not.").run(|w, ()| {
        skip_unless(
            w.context().has_received("LogoutResponse"),
            format!("the target sent no LogoutResponse: {}", w.context().outcome()),
        )
    });
    steps
        .then("the session has ended", "An SP shows nobody; an IdP asks for the password. A crash is a warning.")
        .claims(Claim::NoSession)
        .run_async(async |w, ()| {
            let goes_on = !has_ended(w).await?;
            judge_session(w, goes_on, false, "the session")?;
            w.context().expect_no_crash("the session has ended")
        });
    steps
        .then("the session goes on", "The user is still logged in, and no logout has begun. A crash is a warning.")
        .claims(Claim::Session)
        .run_async(async |w, ()| {
            let context = w.context();
            // Keycloak keeps the session until that request has had its answer.
            if context.has_received("LogoutRequest") {
                let observed = format!("the target passes the logout on: {}", context.outcome());
                return Err(Stop::breach("the session goes on", observed));
            }
            let storage = context.storage()?;
            expect_session(w, storage, true, "the session").await?;
            w.context().expect_no_crash("the session goes on")
        });
    steps
        .then("the cookies from before the logout are of no use", "A copy of them finds no session.")
        .claims(Claim::NoSession)
        .run_async(async |w, ()| {
            let storage = w.context().sessions.storage.clone();
            expect_session(w, storage, false, "for a copy of the cookies, the session").await
        });
    steps.then("the other session {fate}", "That in the other browser.").run_async(async |w, state: SessionState| {
        let storage = w.context().sessions.other_browser.clone().ok_or(Stop::error("the user has no other session"))?;
        expect_session(w, storage, state == SessionState::GoesOn, "the other session").await
    });
    steps.then("the target sends a {logout}", "To our mock.").run(|w, kind: LogoutMessage| {
        let context = w.context();
        context.judge(context.has_received(&kind.to_string()), &format!("the target sends a {kind}"), context.outcome())
    });
    steps.then("the target sends no LogoutResponse", "To any address.").run(|w, ()| {
        let context = w.context();
        context.judge(!context.has_received("LogoutResponse"), "the target sends no LogoutResponse", context.outcome())
    });
    steps.then("the status says whether the session has ended", "Success if it has, and an error if not.").run_async(
        async |w, ()| {
            let success = w.context().inbox()?.is_success();
            let goes_on = !has_ended(w).await?;
            let observed = format!("the session {}, and {}", state(goes_on), w.context().outcome());
            w.context().judge(success != goes_on, "Success exactly if the session has ended", observed)
        },
    );
    steps.then("the LogoutRequest names the user as the assertion did", "With the same Format and qualifiers.").run(
        |w, ()| {
            let entity = entity_number(w);
            let context = w.context();
            let named = context.inbox()?.root().child(SAML, "NameID").map(NameId::read).map(NameId::normal);
            let named = named.ok_or(Stop::skip("the LogoutRequest has no NameID that we can read"))?;
            let asserted = context.sessions.name(entity)?.name_id.clone().normal();
            context.judge(
                named == asserted,
                &asserted.tag().to_string(),
                format!("the LogoutRequest names {}", named.tag()),
            )
        },
    );
    steps.then("the LogoutRequest has the SessionIndex of the assertion", "Skips if it has none at all.").run(
        |w, ()| {
            let entity = entity_number(w);
            let context = w.context();
            let indexes = context.inbox()?.root().children(SAMLP, "SessionIndex");
            let listed: Vec<_> = indexes.map(|index| index.text().trim().to_owned()).collect();
            skip_unless(!listed.is_empty(), "the LogoutRequest has no SessionIndex")?;
            let own = context.sessions.name(entity)?.index.clone().unwrap_or_default();
            context.judge(
                listed.contains(&own),
                &format!("the SessionIndex {own:?}"),
                format!("the LogoutRequest lists {listed:?}"),
            )
        },
    );
}

async fn expect_session(world: &mut impl Sessions, storage: Storage, wanted: bool, which: &str) -> Result<(), Stop> {
    let goes_on = world.has_session(storage).await?;
    judge_session(world, goes_on, wanted, which)
}

fn judge_session(world: &mut impl World, goes_on: bool, wanted: bool, which: &str) -> Result<(), Stop> {
    let context = world.context();
    context.rests_on_refusal |= !goes_on;
    context.shown = Some(if goes_on { Shown::Somebody } else { Shown::Nobody });
    context.judge(
        goes_on == wanted,
        &format!("{which} {}", state(wanted)),
        format!("{which} {}: {}", state(goes_on), context.outcome()),
    )
}

fn state(goes_on: bool) -> SessionState {
    if goes_on { SessionState::GoesOn } else { SessionState::HasEnded }
}

fn entity_number(world: &impl World) -> usize {
    usize::from(world.ours().entity_id != world.peer().entities[0].entity_id)
}
