//! The partners at one moment, in their order. The first is the one for a login that names none.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use super::fetch::Fetch;
use super::origin::Loaded;
use super::{Partner, Settings};
use crate::base::Diagnostic;
use crate::mock::overrides::Override;

#[derive(Debug, Clone, Default)]
pub(super) struct Roster<S> {
    pub(super) partners: Vec<Arc<Partner<S>>>,
    /// One for each metadata URL.
    pub(super) fetches: Vec<Arc<Fetch<S>>>,
    pub(super) overrides: Vec<Override>,
}

/// How a partner came in. Partners are listed in this order, whichever fetch ends first.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Provenance {
    Stored,
    /// By the configuration's entry with this index.
    Configured(usize),
    /// The same, from a URL.
    Fetched(usize),
    Added,
}

impl Provenance {
    pub(super) fn entry(self) -> Option<usize> {
        match self {
            Self::Configured(index) | Self::Fetched(index) => Some(index),
            Self::Stored | Self::Added => None,
        }
    }
}

impl<S: Settings> Roster<S> {
    pub(super) fn position(&self, entity_id: &str) -> Option<usize> {
        self.partners.iter().position(|partner| partner.entity.entity_id == entity_id)
    }

    /// The entity ID that somebody means. Spaces around it count only if a partner has them.
    pub(super) fn meant_by<'a>(&self, given: &'a str) -> &'a str {
        if self.position(given).is_some() { given } else { given.trim() }
    }

    pub(super) fn stored(&self) -> impl Iterator<Item = &Arc<Partner<S>>> {
        self.partners.iter().filter(|partner| !partner.is_configured())
    }

    /// Enters a partner in place of any with its entity ID, and with a URL also its next fetch.
    pub(super) fn register(
        &mut self,
        settings: S,
        loaded: Loaded,
        provenance: Provenance,
    ) -> Result<Arc<Partner<S>>, Diagnostic> {
        static REGISTRATIONS: AtomicU64 = AtomicU64::new(0);
        settings.check(&loaded.entity)?;
        self.fetches.retain(|fetch| !fetch.is_for(&loaded.entity.entity_id));
        self.fetches.extend(loaded.due.map(|_| Fetch::new(settings.clone(), provenance, Some(&loaded))));
        let (earlier, Loaded { entity, xml, valid_until, .. }) = (self.position(&loaded.entity.entity_id), loaded);
        let (registration, rank) = match earlier.map(|at| self.partners.remove(at)) {
            Some(earlier) => (earlier.registration, earlier.rank),
            None => (REGISTRATIONS.fetch_add(1, Ordering::Relaxed), provenance),
        };
        let place = earlier.or_else(|| self.partners.iter().position(|other| other.rank > rank));
        let partner = Partner { entity: Arc::new(entity), settings, xml, valid_until, registration, provenance, rank };
        let partner = Arc::new(partner);
        self.partners.insert(place.unwrap_or(self.partners.len()), partner.clone());
        Ok(partner)
    }

    /// Gives a stored partner the place of the configuration's entry that it has replaced.
    pub(super) fn rank_as(&mut self, entity_id: &str, rank: Provenance) {
        if let Some(at) = self.position(entity_id) {
            Arc::make_mut(&mut self.partners[at]).rank = rank;
            self.partners.sort_by_key(|partner| partner.rank);
        }
    }

    /// Returns whether there was such a partner, or one whose metadata was still to come.
    pub(super) fn remove(&mut self, entity_id: &str) -> bool {
        let fetches = self.fetches.extract_if(.., |fetch| fetch.is_for(entity_id)).count();
        self.position(entity_id).map(|at| self.partners.remove(at)).is_some() || fetches > 0
    }
}
