//! Testing an SP, with our mock as its IdP.

mod accounts;
mod artifact;
mod attributes;
mod browsing;
mod discovery;
mod ecp;
mod encryption;
mod failed_login;
mod fixture;
mod forgery;
mod identifier;
mod login;
mod login_link;
mod logout;
mod paths;
mod profile;
mod relay;
mod request;
mod sessions;
mod tenants;
mod tripwire;
mod vendor;
mod vendor_search;
mod verdict;

use std::sync::{Arc, LazyLock};

use jiff::Timestamp;
use url::Url;

use super::common::{self, CaseContext, Fixture, Placement, Steps, Variable, Vocabulary, World};
use crate::agent::Storage;
use crate::driver::LoginRequest;
use crate::net::Keys;
use crate::outcome::{Case, Effect, Need, Stop};
use crate::saml::binding::Binding;
use crate::saml::metadata::Entity;
use crate::target_file::Identity;
use crate::xml::{KeyPair, NodeId};

pub(crate) use encryption::Algorithms;
pub(crate) use fixture::SpFixture;
pub(crate) use tripwire::Reach;

/// One case against an SP.
pub(crate) struct SpWorld {
    fixture: Arc<SpFixture>,
    pub(crate) context: CaseContext,
    /// The user whom the IdP vouches for.
    pub(crate) user: Identity,
    /// The user whom a forgery names.
    pub(crate) victim: Identity,
    /// The request that is being answered, unless the login started at the IdP.
    request: Option<LoginRequest>,
    /// The IssueInstant of the last request.
    asked_at: Option<Timestamp>,
    /// The response's binding, if the case chooses it and not the SP.
    binding: Option<Binding>,
    /// Which of our IdPs writes the response.
    issuer: usize,
    /// The SP as the second IdP knows it, in a login for that IdP.
    tenant: Option<Entity>,
    /// What the session page showed when the victim logged in.
    victims_account: Option<String>,
    /// What the case's path changes.
    settings: paths::PathSettings,
    /// Where the draft has its signatures.
    placement: Option<Placement>,
    deep_link: Option<Url>,
    storage_before_login: Option<Storage>,
    /// The signed element that a forgery has replaced, and the forgery.
    wrapping: Option<(NodeId, NodeId)>,
    tripwire: Option<Url>,
    /// How the vendor that has written the draft is set up.
    vendor_login: Option<vendor::VendorLogin>,
}

impl SpWorld {
    pub(crate) fn new(fixture: &Arc<SpFixture>, case: Option<Arc<Case>>) -> Self {
        let target = &fixture.target;
        let mut known = [target.file.users.first(), target.file.users.get(1)];
        // A forgery that names a user whom the SP does not know would be refused for that alone.
        if known[1].is_none() && case.as_ref().is_some_and(|case| case.does(Effect::NamesVictim)) {
            known.reverse();
        }
        let [user, victim] = known.map(|known| Identity::new(&target.file, &target.entity, known));
        Self {
            context: CaseContext::new(case, fixture),
            fixture: fixture.clone(),
            user,
            victim,
            request: None,
            asked_at: None,
            binding: None,
            issuer: 0,
            tenant: None,
            victims_account: None,
            settings: Default::default(),
            placement: None,
            deep_link: None,
            storage_before_login: None,
            wrapping: None,
            tripwire: None,
            vendor_login: None,
        }
    }

    /// The SP that the response is for.
    fn sp(&self) -> &Entity {
        self.tenant.as_ref().unwrap_or(&self.fixture.target.entity)
    }

    /// The key with which the issuer signs.
    fn issuers_key(&self) -> &KeyPair {
        if self.issuer == 1 { &self.keys().partner } else { &self.keys().signing }
    }
}

impl World for SpWorld {
    const VARIABLES: &'static [Variable<Self>] = &[
        ("user", |w| Ok(w.user.name.clone())),
        ("name id", |w| Ok(w.user.name_id.clone())),
        ("victim", |w| Ok(w.victim.name.clone())),
        ("sp", |w| Ok(w.sp().entity_id.clone())),
        ("idp", |w| Ok(w.ours().entity_id.clone())),
        ("first idp", |w| Ok(w.peer().entities[0].entity_id.clone())),
        ("second idp", |w| Ok(tenants::second_idp(w)?.entity_id.clone())),
        ("endpoint", common::endpoint),
        ("acs", |w| w.consumer()),
        ("request", |w| w.request()?.id.clone().ok_or(Stop::skip("the SP's request has no ID"))),
        ("now in milliseconds", |w| Ok(w.now_in_milliseconds())),
        ("certificate", |w| Ok(w.keys().signing.public.certificate_base64().unwrap_or_default())),
        ("original", forgery::original_id),
        ("attribute", |w| attributes::shown(w).map(str::to_owned)),
        ("tripwire", Self::tripwire),
        ("noted", common::noted),
        ("session name", common::session_name),
        ("session index", common::session_index),
    ];

    fn vocabulary() -> &'static Vocabulary<Self> {
        static VOCABULARY: LazyLock<Vocabulary<SpWorld>> = LazyLock::new(|| Vocabulary::new(steps));
        &VOCABULARY
    }

    fn context(&mut self) -> &mut CaseContext {
        &mut self.context
    }

    fn fixture(&self) -> &Fixture {
        &self.fixture
    }

    fn ours(&self) -> &Entity {
        &self.fixture.peer.entities[self.issuer]
    }

    fn require_applicable(&self, case: &Case) -> Result<(), Stop> {
        self.require_no_exemption(case)
    }

    fn rehearsal(&self) -> Self {
        let mut rehearsal = Self::new(&self.fixture, self.context.case.clone());
        (rehearsal.settings, rehearsal.context.path) = (self.settings.clone(), self.context.path.clone());
        rehearsal
    }

    async fn open_new_browser(&mut self) -> Result<(), Stop> {
        self.context.change_browser();
        self.log_resident_in().await
    }

    fn keys(&self) -> &Keys {
        &self.fixture.peer.keys
    }
}

fn steps(steps: &mut Steps<SpWorld>) {
    login::steps(steps);
    login_link::steps(steps);
    steps.needing(&[Need::Pages, Need::Browser], browsing::steps);
    common::composing_steps(steps);
    forgery::steps(steps);
    encryption::steps(steps);
    identifier::steps(steps);
    steps.needing(&[Need::Pages], discovery::steps);
    attributes::steps(steps);
    verdict::steps(steps);
    profile::steps(steps);
    failed_login::steps(steps);
    accounts::steps(steps);
    sessions::steps(steps);
    steps.needing(&[Need::Pages, Need::SecondIdp], tenants::steps);
    tripwire::steps(steps);
    relay::steps(steps);
    steps.needing(&[Need::BackChannel], artifact::steps);
    steps.needing(&[Need::Pages], ecp::steps);
    request::steps(steps);
    vendor::steps(steps);
    common::observing_steps(steps);
    steps.needing(&[Need::Pages], logout::steps);
}
