//! The response of a case, made for a real login at the mock IdP.
//!
//! The case's own steps run up to the one that sends, on a driver that has only this login and no way to the SP.

use std::sync::{Arc, LazyLock, Mutex};

use futures::future::BoxFuture;

use crate::agent::Exchange;
use crate::base::Diagnostic;
use crate::driver::{
    Answer, Delivery, Driver, DriverError, LoginRequest, LoginStart, Reply, SessionQuery, SessionView, Target,
};
use crate::mock::idp::{Choice, FaultInjector, Injected, PendingLogin};
use crate::outcome::{Case, Claim, Effect, Impact, Step, Stop};
use crate::packs::Policy;
use crate::peer::TestPeer;
use crate::saml::logout::SessionName;
use crate::saml::metadata::{Entity, Role};
use crate::saml::names::{SAML, UNSPECIFIED};
use crate::saml::request::AuthnRequest;
use crate::steps::{self, Algorithms, Fixture, Placement, SpFixture, SpWorld, World};
use crate::target_file::{Identity, Reading, TargetFile};

/// The cases that send one response to a login.
#[derive(Debug)]
pub(super) struct OnDemand {
    cases: Vec<Arc<Case>>,
    choices: Vec<Choice>,
}

/// A driver whose only login is the one waiting at the IdP. It cannot send a message, so each counts as accepted.
#[derive(Debug)]
struct WaitingLogin {
    request: Option<LoginRequest>,
    log: Vec<Exchange>,
}

/// Shared, so that the cases are read once however many IdPs the process has.
pub(super) static INJECTOR: LazyLock<OnDemand> = LazyLock::new(OnDemand::new);

impl OnDemand {
    fn new() -> Self {
        let cases: Vec<_> = steps::built_in().iter().filter(|case| preparation(case).is_some()).cloned().collect();
        let choice = |case: &Arc<Case>| {
            let expected = case.steps.iter().skip_while(|step| !step.does(Effect::Judges)).map(|step| &*step.text);
            Choice {
                id: case.id.clone(),
                name: case.name.clone(),
                description: case.description.clone(),
                expected: expected.collect::<Vec<_>>().join(", and "),
                valid: is_valid(case),
            }
        };
        Self { choices: cases.iter().map(choice).collect(), cases }
    }
}

impl FaultInjector for OnDemand {
    fn choices(&self) -> &[Choice] {
        &self.choices
    }

    fn answer<'a>(&'a self, choice: &'a str, login: PendingLogin<'a>) -> BoxFuture<'a, Result<Injected, Diagnostic>> {
        Box::pin(async move {
            let case = self.cases.iter().find(|case| case.id == choice).ok_or("there is no such case")?;
            let made = make(case, login).await;
            made.map_err(|stop| format!("{choice} cannot be made for this login: {}", stop.detail()).into())
        })
    }
}

impl Driver for WaitingLogin {
    fn start_login<'a>(&'a mut self, _user: &'a str, _start: LoginStart<'a>) -> Reply<'a, LoginRequest> {
        Box::pin(async { self.request.clone().ok_or(DriverError::NoRequests) })
    }

    fn deliver(&mut self, _delivery: Delivery) -> Reply<'_, Answer> {
        Box::pin(async { Ok(Answer::Unseen) })
    }

    fn read_session<'a>(&'a mut self, _query: SessionQuery<'a>) -> Reply<'a, SessionView> {
        Box::pin(async {
            Ok(SessionView { reading: Reading::Unnamed, account: None, values: Vec::new(), greeted: None, page: None })
        })
    }

    fn log(&mut self) -> &mut Vec<Exchange> {
        &mut self.log
    }
}

async fn make(case: &Arc<Case>, login: PendingLogin<'_>) -> Result<Injected, Stop> {
    let mut world = SpWorld::new(&Arc::new(fixture_for(&login)?), Some(case.clone()));
    world.user = Identity::named(&login.assertion.name_id.value).with(login.assertion.attributes.clone());
    login.victim.iter().for_each(|victim| world.victim.rename(victim));
    for step in preparation(case).unwrap_or_default() {
        SpWorld::vocabulary().run(&mut world, step).await?;
        if step.does(Effect::StartsLogin)
            && let Ok(draft) = world.context().draft()
        {
            let statement = draft.document.root().descendants(SAML, "AuthnStatement").next().map(|own| own.id);
            let index = &login.assertion.session_index;
            statement.into_iter().for_each(|id| draft.document.set_attribute(id, "SessionIndex", index));
        }
    }
    let draft = world.context().draft()?;
    draft.ensure_signed()?;
    let name = draft.document.root().child(SAML, "Assertion").and_then(SessionName::opened_by);
    Ok(Injected { message: draft.deliver()?.0.request, name })
}

/// The SP as the IdP knows it. Every placement of the signature counts as accepted.
fn fixture_for(login: &PendingLogin<'_>) -> Result<SpFixture, Stop> {
    let name_id_formats = login.assertion.name_id.format.iter().cloned().chain([UNSPECIFIED.to_owned()]).collect();
    let (mut file, relay_state) = (TargetFile::default(), login.relay_state.map(str::to_owned));
    (file.login.idp_initiated, file.login.relay_state) = (login.request.is_none(), relay_state.clone());
    let request = login.request.map(|(id, content)| LoginRequest {
        id: Some(id.to_owned()),
        content: AuthnRequest { acs_url: Some(login.consumer.to_owned()), ..content.clone() },
        relay_state,
        message: None,
    });
    let common = Fixture {
        target: Arc::new(Target::described(file, Entity { name_id_formats, ..login.partner.clone() })?),
        peer: Arc::new(TestPeer {
            entities: vec![login.idp.clone()],
            ..TestPeer::facing(Role::Sp, login.site.clone(), login.keys.clone())
        }),
        policy: Policy::default(),
        probes: Arc::default(),
        usual_path: Mutex::default(),
        new_driver: Box::new(move || Box::new(WaitingLogin { request: request.clone(), log: Vec::new() })),
    };
    Ok(SpFixture {
        placements: Mutex::new(vec![Placement::Both, Placement::Assertion, Placement::Response]),
        encryption: Mutex::new(login.encrypts.then_some(Algorithms::COMMON[0])),
        ..SpFixture::new(common)
    })
}

/// Whether the fault that a case looks for is the refusal of a valid response.
fn is_valid(case: &Case) -> bool {
    let mut claims = case.steps.iter().filter_map(|step| step.traits.claim);
    claims.next_back().map_or(case.impact == Impact::Lockout, |claim| claim == Claim::Session)
}

/// The steps before the one that sends, if the case starts a login, sends one response and then only checks.
fn preparation(case: &Case) -> Option<&[Step]> {
    let (before, after) = case.steps.split_at(case.steps.iter().position(|step| step.does(Effect::Delivers))?);
    let is_simple = case.role == Role::Sp
        && before.first()?.does(Effect::StartsLogin)
        && before.iter().all(|step| step.traits.needs.is_empty() && !step.does(Effect::ChangesSession))
        && after[1..].iter().all(|step| step.does(Effect::Judges))
        && case.expectation.is_none()
        && !case.has_tag("serial")
        && !case.has_tag("browser");
    is_simple.then_some(before)
}
