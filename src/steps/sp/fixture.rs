//! What the controls have learnt about an SP, for all its cases.

use std::sync::{Mutex, OnceLock};

use super::encryption::Algorithms;
use super::tripwire::Reach;
use crate::base::lock;
use crate::net::Site;
use crate::peer::Tripwires;
use crate::saml::request::AuthnRequest;
use crate::steps::common::{Fixture, Placement};

/// An SP under test.
pub(crate) struct SpFixture {
    pub(crate) common: Fixture,
    pub(crate) tripwires: Tripwires,
    /// Where the tripwires are, if that is not our IdP's site.
    pub(crate) tripwire_site: Option<Site>,
    pub(crate) reach: Option<Reach>,
    /// The signature placements that the SP accepts. Cases start from the first.
    pub(crate) placements: Mutex<Vec<Placement>>,
    /// How every assertion is encrypted, for an SP that takes no plain one.
    pub(crate) encryption: Mutex<Option<Algorithms>>,
    /// What the SP asked for in the first login.
    pub(crate) first_request: OnceLock<AuthnRequest>,
}

impl std::ops::Deref for SpFixture {
    type Target = Fixture;

    fn deref(&self) -> &Fixture {
        &self.common
    }
}

impl SpFixture {
    pub(crate) fn new(common: Fixture) -> Self {
        Self {
            common,
            tripwires: Tripwires::default(),
            tripwire_site: None,
            reach: None,
            placements: Mutex::default(),
            encryption: Mutex::default(),
            first_request: OnceLock::new(),
        }
    }

    pub(crate) fn tripwire_site(&self) -> &Site {
        self.tripwire_site.as_ref().unwrap_or(&self.peer.site)
    }

    pub(crate) fn placements(&self) -> Vec<Placement> {
        lock(&self.placements).clone()
    }

    /// Records that the SP accepts a placement. That of a profile's IdP goes first.
    pub(crate) fn accept(&self, placement: Placement) {
        let usual = self.peer.profile.as_ref().and_then(|idp| idp.signed).map(Placement::from);
        let mut accepted = lock(&self.placements);
        *accepted = Placement::ALL.into_iter().filter(|own| *own == placement || accepted.contains(own)).collect();
        accepted.sort_by_key(|own| Some(*own) != usual);
    }

    pub(crate) fn demanded_encryption(&self) -> Option<Algorithms> {
        *lock(&self.encryption)
    }
}
