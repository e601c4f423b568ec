//! Steps for a logout that the target asks of our mock.

use super::definition::Steps;
use super::logout::{BINDINGS, Sessions, add_session, confirm, deliver, draft};
use super::world::World;
use crate::base::clock;
use crate::driver::ReceivedMessage;
use crate::outcome::{Stop, absent_unless, skip_unless};
use crate::peer::Call;
use crate::saml::binding::Binding;
use crate::saml::logout::logout_response;
use crate::saml::message::{self, Status, header};
use crate::xml::Signer;

pub(crate) fn steps<W: Sessions>(steps: &mut Steps<W>) {
    steps
        .given(
            "the user has started a logout at the target",
            "Logs in, opens `logout.url` and confirms. Skips if the target file has none.",
        )
        .run_async(async |w, ()| start(w).await);
    steps.given("the target has sent a LogoutRequest", "Skips if it has not.").run(|w, ()| {
        skip_unless(
            w.context().has_received("LogoutRequest"),
            format!("the target sent no LogoutRequest: {}", w.context().outcome()),
        )
    });
    steps
        .when(
            "our mock drafts a LogoutResponse",
            "Of success. Skips if the request came by SOAP, and so has had its answer.",
        )
        .run(|w, ()| draft_response(w));
    steps
        .when("our mock confirms the logout", "Drafts and delivers that response, unless SOAP has done so.")
        .run_async(async |w, ()| answer(w).await);
    steps
        .then(
            "the target takes the LogoutResponse as it takes a plain one",
            "It ends on a page of the same HTTP status.",
        )
        .run_async(async |w, ()| {
            let mut plain = w.rehearsal();
            start(&mut plain).await?;
            answer(&mut plain).await?;
            let status =
                |world: &mut W| Ok::<_, Stop>(world.context().answer()?.pages().last().map(|page| page.status));
            let (same, observed) = (status(w)? == status(&mut plain)?, w.context().answer()?.describe());
            w.context().judge(
                same,
                &format!("as after a plain one: {}", plain.context().answer()?.describe()),
                observed,
            )
        });
}

/// Has our entity of this number confirm any LogoutRequest for its session that the target makes by SOAP.
pub(crate) fn await_call(world: &mut impl World, entity: usize) -> Result<(), Stop> {
    let name = world.context().sessions.name(entity)?.clone();
    let (ours, signer) = (world.ours().clone(), Signer::new(world.keys().signing.clone()));
    let profile = world.peer().profile.clone();
    let answer = move |call: &Call| {
        let request = call.received.document().ok().filter(|document| document.root().name() == "LogoutRequest")?;
        let text = request.root().text();
        name.index.iter().chain([&name.name_id.value]).find(|value| text.contains(*value))?;
        let mut header = header(&ours, "", request.root().attribute("ID"), clock::now());
        header.destination = None;
        let mut response = message::document(&logout_response(&header, Status::SUCCESS)).ok()?;
        profile.iter().for_each(|idp| idp.logout.apply(&mut response, &ours.entity_id));
        let root = response.root().id;
        message::sign(&mut response, root, &signer).ok()?;
        Some(response.to_xml())
    };
    world.context().sessions.calls = Some(world.peer().backchannel.expect(answer));
    Ok(())
}

/// Puts the request that came by SOAP, if one did, in the inbox.
pub(crate) fn take_call(world: &mut impl World) -> Result<(), Stop> {
    let context = world.context();
    if let Some(call) = context.sessions.calls().pop() {
        context.inbox = Some(ReceivedMessage::new(call.received, None, &context.decryption_keys)?);
    }
    Ok(())
}

async fn start<W: Sessions>(world: &mut W) -> Result<(), Stop> {
    let target = world.fixture().target.clone();
    let Some(url) = target.file.logout_start() else {
        absent_unless(target.entity.logout_endpoint(&BINDINGS).is_some(), "the metadata has no SingleLogoutService")?;
        return Err(Stop::skip("the target file has no `logout.url`"));
    };
    add_session(world, 0).await?;
    await_call(world, 0)?;
    let context = world.context();
    let navigation = target.file.start_logout(context.agent()?, url).await?;
    (context.draft, context.sessions.may_run_scripts) = (None, true);
    context.record(navigation)?;
    confirm(world).await?;
    take_call(world)
}

async fn answer(world: &mut impl World) -> Result<(), Stop> {
    if world.context().inbox()?.received.binding == Binding::Soap {
        return Ok(());
    }
    draft_response(world)?;
    deliver(world).await
}

fn draft_response(world: &mut impl World) -> Result<(), Stop> {
    let request = world.context().inbox()?.clone();
    let came_by = request.received.binding;
    skip_unless(came_by != Binding::Soap, "the LogoutRequest came by SOAP")?;
    let endpoint = world.target().entity.logout_endpoint(&[came_by, Binding::Redirect, Binding::Post]).cloned();
    let endpoint = endpoint.ok_or(Stop::skip("the metadata has no endpoint for a LogoutResponse"))?;
    let header = header(world.ours(), endpoint.for_responses(), request.root().attribute("ID"), clock::now());
    draft(
        world,
        &logout_response(&header, Status::SUCCESS),
        endpoint.binding,
        endpoint.for_responses(),
        request.received.relay_state,
    )
}
