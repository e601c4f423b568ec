//! Steps for single logout, in either role. They judge by whether the session has really ended.

use std::sync::Arc;

use url::Url;

use super::definition::Steps;
use super::world::World;
use super::{logout_frames, logout_started, logout_verdict};
use crate::agent::Storage;
use crate::base::{clock, random_hex};
use crate::compose::{Draft, Party, Wire};
use crate::outcome::{Branch, Dimension, Stop, skip_unless};
use crate::peer::{Call, CallWatcher};
use crate::saml::binding::Binding;
use crate::saml::logout::SessionName;
use crate::saml::message::{self, header};
use crate::xml::{Signer, Tag};

pub(super) const BINDINGS: [Binding; 3] = [Binding::Redirect, Binding::Post, Binding::Soap];
const BRANCHES: [(Branch, Binding); 3] = [
    (Branch::LogoutRedirect, Binding::Redirect),
    (Branch::LogoutPost, Binding::Post),
    (Branch::LogoutSoap, Binding::Soap),
];

/// What logout needs of a case's world.
pub(crate) trait Sessions: World {
    /// Logs the user in, with our entity of this number as the target's partner.
    fn open_session(&mut self, entity: usize) -> impl Future<Output = Result<SessionName, Stop>> + Send;
    /// Whether a browser with these cookies is logged in. Leaves the draft and the inbox as they are.
    fn has_session(&mut self, storage: Storage) -> impl Future<Output = Result<bool, Stop>> + Send;
    /// Gives a rehearsal the same user as its case.
    fn be_same_user_as(&mut self, _case: &Self) {}
}

/// The sessions that a case has opened.
#[derive(Debug, Default)]
pub(crate) struct OpenSessions {
    /// The session of each of our entities in this browser.
    names: [Option<SessionName>; 2],
    /// The browser's cookies before any logout.
    pub(super) storage: Storage,
    /// The cookies of another browser of the same user.
    pub(super) other_browser: Option<Storage>,
    pub(super) calls: Option<Arc<CallWatcher>>,
    /// One of the application's scripts has had a part in the logout, or would have in a real browser.
    pub(super) may_run_scripts: bool,
    /// The page whose frame has brought our mock a message.
    pub(super) window: Option<logout_frames::Window>,
}

pub(crate) fn steps<W: Sessions>(steps: &mut Steps<W>) {
    steps
        .given(
            "a session, and a LogoutRequest for it by {binding}",
            "Signed, once it is sent. Skips if the metadata has no such endpoint.",
        )
        .run_async(async |w, binding: Binding| prepare(w, binding).await);
    steps
        .given(
            "a session, and a LogoutRequest by {binding} that would end it",
            "The same, but first shows that it would.",
        )
        .varies(&[Dimension::LogoutBinding])
        .run_async(async |w, binding: Binding| prepare_proven(w, &[binding]).await);
    steps
        .given("a session, and a LogoutRequest that would end it", "The same, by Redirect or else by POST.")
        .varies(&[Dimension::LogoutBinding])
        .run_async(async |w, ()| prepare_proven(w, &BINDINGS[..2]).await);
    steps
        .given(
            "a LogoutRequest for somebody else leaves the session alone",
            "By Redirect. Skips a target that ends the browser's session whatever the request names.",
        )
        .run_async(async |w, ()| Box::pin(skip_unless_the_name_counts(w)).await);
    steps.given("the user has another session in another browser", "With a SessionIndex of its own.").run_async(
        async |w, ()| {
            let mut other = w.rehearsal();
            other.be_same_user_as(w);
            let name = other.open_session(0).await?;
            skip_unless(name.index != w.context().sessions.name(0)?.index, "both sessions have the same SessionIndex")?;
            w.context().sessions.other_browser = Some(other.context().storage()?);
            w.adopt(other);
            Ok(())
        },
    );
    steps
        .when(
            "the logout message reaches the target",
            "Signs it if no step has, sends it, and confirms if the user is asked.",
        )
        .run_async(async |w, ()| deliver(w).await);
    steps.when("the logout message reaches the target through another browser", "One with no cookies.").run_async(
        async |w, ()| {
            let own = std::mem::take(&mut w.context().agent()?.storage);
            deliver(w).await?;
            w.context().agent()?.storage = own;
            Ok(())
        },
    );
    steps
        .when("the LogoutRequest names no session", "Removes its SessionIndex.")
        .run(|w, ()| w.context().draft()?.for_party(Party::OurMock)?.remove(&"SessionIndex".parse()?));
    logout_started::steps(steps);
    logout_verdict::steps(steps);
}

impl OpenSessions {
    /// The LogoutRequests that came by SOAP.
    pub(crate) fn calls(&self) -> Vec<Call> {
        self.calls.as_ref().map(|watcher| watcher.calls()).unwrap_or_default()
    }

    pub(crate) fn name(&self, entity: usize) -> Result<&SessionName, Stop> {
        self.names[entity].as_ref().ok_or(Stop::error("no step has opened that session"))
    }
}

/// A branch for each binding by which the target takes a LogoutRequest.
pub(crate) fn branches(world: &impl World) -> Vec<Branch> {
    BRANCHES.into_iter().filter(|(_, binding)| endpoint(world, *binding).is_ok()).map(|(branch, _)| branch).collect()
}

/// The branch that a draft takes, if it is a logout message.
pub(crate) fn branch_of(draft: &Draft) -> Option<Branch> {
    let is_logout = matches!(draft.document.root().name(), "LogoutRequest" | "LogoutResponse");
    BRANCHES.into_iter().find(|(_, binding)| is_logout && *binding == draft.wire.binding).map(|(branch, _)| branch)
}

/// Logs in through our entity of this number, and remembers the session.
pub(crate) async fn add_session(world: &mut impl Sessions, entity: usize) -> Result<(), Stop> {
    let name = Box::pin(world.open_session(entity)).await?;
    let context = world.context();
    (context.sessions.names[entity], context.sessions.storage) = (Some(name), context.storage()?);
    Ok(())
}

/// Drafts a request from the entity that our mock now plays.
pub(crate) fn draft_request(world: &mut impl World, name: &SessionName, binding: Binding) -> Result<(), Stop> {
    let location = endpoint(world, binding)?;
    let tag = name.logout_request(&header(world.ours(), &location, None, clock::now()));
    draft(world, &tag, binding, &location, (binding != Binding::Soap).then(|| random_hex(8)))
}

/// The binding by which a valid request is known to end a session.
pub(crate) async fn proven_binding(world: &mut impl Sessions, bindings: &[Binding]) -> Result<Binding, Stop> {
    let offered: Vec<_> = bindings.iter().copied().filter(|binding| endpoint(world, *binding).is_ok()).collect();
    let first = *offered.first().ok_or_else(|| no_endpoint(bindings[0]))?;
    for binding in offered {
        let mut other = world.rehearsal();
        let probe = async {
            prepare(&mut other, binding).await?;
            deliver(&mut other).await?;
            has_ended(&mut other).await
        };
        if world.probes().answer(&format!("logs out by {binding}"), probe).await? {
            return Ok(binding);
        }
    }
    Err(Stop::skip(format!("even a valid LogoutRequest by {first} ends no session")))
}

/// Whether the browser's session has ended. Skips if only a script, which we stand in for, could have ended it.
pub(super) async fn has_ended(world: &mut impl Sessions) -> Result<bool, Stop> {
    let storage = world.context().storage()?;
    let (goes_on, file) = (world.has_session(storage).await?, &world.fixture().target.file);
    let uses_token = file.session.as_ref().is_some_and(|session| session.uses_token(file));
    skip_unless(
        !(goes_on && uses_token && world.context().sessions.may_run_scripts),
        "the token still works after the logout, but one of the application's scripts may have dropped it",
    )?;
    Ok(!goes_on)
}

pub(crate) async fn deliver(world: &mut impl World) -> Result<(), Stop> {
    world.context().send_signed().await?;
    confirm(world).await
}

/// Confirms the logout if the target asks the user, and loads any frames that pass it on.
pub(super) async fn confirm(world: &mut impl World) -> Result<(), Stop> {
    let Some(navigation) = world.context().answer()?.navigation().cloned() else { return Ok(()) };
    let target = world.fixture().target.clone();
    let (context, by_soap) = (world.context(), navigation.request.is_soap());
    let navigation = target.file.confirm_logout(context.agent()?, navigation).await?;
    context.sessions.may_run_scripts |= navigation.pages.iter().any(|page| page.has_own_script());
    context.record(navigation)?;
    // A server that makes a call loads no frames.
    if by_soap { Ok(()) } else { Box::pin(logout_frames::load_frames(context)).await }
}

async fn prepare(world: &mut impl Sessions, binding: Binding) -> Result<(), Stop> {
    endpoint(world, binding)?;
    add_session(world, 0).await?;
    let name = world.context().sessions.name(0)?.clone();
    draft_request(world, &name, binding)
}

async fn prepare_proven(world: &mut impl Sessions, bindings: &[Binding]) -> Result<(), Stop> {
    let bindings = world.context().path.choose(&BRANCHES).map_or(bindings.to_vec(), |binding| vec![binding]);
    let binding = Box::pin(proven_binding(world, &bindings)).await?;
    prepare(world, binding).await
}

async fn skip_unless_the_name_counts(world: &mut impl Sessions) -> Result<(), Stop> {
    endpoint(world, Binding::Redirect)?;
    let mut other = world.rehearsal();
    let probe = async {
        add_session(&mut other, 0).await?;
        let mut name = other.context().sessions.name(0)?.clone();
        (name.name_id.value, name.index) = ("somebody.else@example.org".to_owned(), Some(random_hex(16)));
        draft_request(&mut other, &name, Binding::Redirect)?;
        deliver(&mut other).await?;
        let (passed_on, storage) = (other.context().has_received("LogoutRequest"), other.context().storage()?);
        Ok(!passed_on && other.has_session(storage).await?)
    };
    let counts = world.probes().answer("reads whom a LogoutRequest names", probe).await?;
    skip_unless(counts, "even a signed LogoutRequest for somebody else ends the session")
}

fn endpoint(world: &impl World, binding: Binding) -> Result<String, Stop> {
    Ok(world.target().entity.logout_endpoint(&[binding]).ok_or(no_endpoint(binding))?.location.clone())
}

fn no_endpoint(binding: Binding) -> Stop {
    Stop::Absent(format!("the metadata has no SingleLogoutService with the {binding} binding"))
}

pub(super) fn draft(
    world: &mut impl World,
    tag: &Tag,
    binding: Binding,
    location: &str,
    relay_state: Option<String>,
) -> Result<(), Stop> {
    let wire = Wire::new(binding, world.peer().site.url("/logout"), Url::parse(location)?, relay_state);
    let mut document = message::document(tag)?;
    world.peer().profile.iter().for_each(|idp| idp.logout.apply(&mut document, &world.ours().entity_id));
    let mut draft = Draft::new(document, wire, Signer::new(world.keys().signing.clone()), &[])?;
    draft.sign_message(true)?;
    draft.mark_accepted();
    world.context().draft = Some(draft);
    Ok(())
}
