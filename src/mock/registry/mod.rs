//! A mock's partners: those of its configuration, and those added at run time, which are stored.

mod edit;
mod fetch;
mod origin;
mod roster;

use std::path::Path;
use std::sync::{Arc, Mutex};

use jiff::Timestamp;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use tokio::sync::Notify;

use super::overrides::{self, Override};
use crate::base::source::Source;
use crate::base::store::Store;
use crate::base::{Diagnostic, blocking, clock, lock};
use crate::saml::metadata::{Entity, Role};
use crate::xml::PublicKey;

use fetch::Fetch;
pub(crate) use fetch::Wanted;
use origin::Loaded;
pub(crate) use origin::{Origin, Refresh};
use roster::{Provenance, Roster};

/// One partner's settings.
pub(crate) trait Settings: Clone + Default + Serialize + DeserializeOwned + Send + Sync + 'static {
    /// The partner's role.
    const ROLE: Role;

    fn origin(&self) -> Origin<'_>;

    /// What people call it.
    fn name(&self) -> Option<&str>;

    /// Fails if the settings ask for something that the partner's metadata does not allow.
    fn check(&self, _entity: &Entity) -> Result<(), String> {
        Ok(())
    }

    /// Why no login with this partner can succeed, at a mock with these `defaults`.
    fn obstacle(&self, _entity: &Entity, _defaults: &Self) -> Option<String> {
        None
    }
}

#[derive(Debug, Clone)]
pub(crate) struct Partner<S> {
    pub(crate) entity: Arc<Entity>,
    pub(crate) settings: S,
    pub(crate) xml: String,
    pub(crate) valid_until: Option<Timestamp>,
    /// It stays when the partner is replaced, and is another once the partner was removed.
    pub(super) registration: u64,
    provenance: Provenance,
    /// What it is listed by: its own provenance, or that of the partner whose place it took.
    rank: Provenance,
}

#[derive(Debug, Default)]
pub(crate) struct Registry<S> {
    roster: Mutex<Roster<S>>,
    /// Held while saving, so that changes take turns and logins need not wait for the disk.
    saving: Mutex<()>,
    /// Tells of each fetch that ends.
    fetched: Notify,
    configured: Vec<Configured<S>>,
    defaults: S,
    store: Store,
    overrides: Store,
    /// The configuration file. With none, no file is read.
    file: Option<Source>,
}

/// An entry of the configuration.
#[derive(Debug)]
struct Configured<S> {
    settings: S,
    /// Absent if it comes from a URL.
    loaded: Option<Loaded>,
    digest: String,
}

#[derive(Serialize, Deserialize)]
struct Stored<S> {
    settings: S,
    xml: String,
}

impl<S> Partner<S> {
    /// Whether it comes from the configuration, and so is not stored.
    pub(crate) fn is_configured(&self) -> bool {
        self.provenance.entry().is_some()
    }
}

impl<S: Settings> Registry<S> {
    /// Partners with the default settings, which are not stored.
    pub(crate) fn of(entities: &[Entity]) -> Arc<Self> {
        let partner = |(index, entity): (usize, &Entity)| Partner {
            entity: Arc::new(entity.clone()),
            settings: S::default(),
            xml: String::new(),
            valid_until: None,
            registration: index as u64,
            provenance: Provenance::Configured(index),
            rank: Provenance::Configured(index),
        };
        let partners = entities.iter().enumerate().map(partner).map(Arc::new).collect();
        Arc::new(Self { roster: Mutex::new(Roster { partners, ..Roster::default() }), ..Self::default() })
    }

    /// The configured partners, and those stored in `folder`. A URL is not fetched yet, since the partner may
    /// need our metadata before it can serve its own.
    pub(crate) async fn open(
        listed: &[S],
        defaults: S,
        file: Option<&Source>,
        folder: Option<&Path>,
    ) -> Result<Arc<Self>, Diagnostic> {
        let kind = format!("{}s", S::ROLE.key());
        let store = Store(folder.map(|folder| folder.join(format!("{kind}.json"))));
        let mut roster = Roster::default();
        for Stored { settings, xml } in store.load::<Stored<S>>()? {
            let loaded = settings.origin().restore(S::ROLE, xml)?;
            roster.register(settings, loaded, Provenance::Stored)?;
        }
        let mut configured = Vec::new();
        for (index, settings) in listed.iter().enumerate() {
            let place = file.map(|file| format!("{}: ", file.path.display())).unwrap_or_default();
            let entry = Configured::load(settings.clone(), file).await;
            configured.push(entry.map_err(|cause| format!("{place}partner {}: {cause}", index + 1))?);
        }
        let overrides = overrides::store(folder, &kind);
        roster.overrides =
            overrides::load(&overrides, &configured.iter().map(|entry| &*entry.digest).collect::<Vec<_>>())?;
        for (index, entry) in configured.iter().enumerate() {
            match roster.overrides.iter().find(|own| own.digest == entry.digest).cloned() {
                Some(aside) => roster.rank_as(&aside.name, entry.provenance(index)),
                None => entry.enter(index, &mut roster)?,
            }
        }
        let (roster, file) = (Mutex::new(roster), file.cloned());
        Ok(Arc::new(Self { roster, configured, defaults, store, overrides, file, ..Self::default() }))
    }

    /// All partners, including those whose metadata has expired.
    pub(crate) fn listed(&self) -> Vec<Arc<Partner<S>>> {
        lock(&self.roster).partners.clone()
    }

    /// The partners whose metadata has not expired.
    pub(crate) fn all(&self) -> Vec<Arc<Partner<S>>> {
        let (mut partners, now) = (self.listed(), clock::now());
        partners.retain(|partner| partner.valid_until.is_none_or(|end| end > now));
        partners
    }

    pub(crate) fn find(&self, entity_id: &str) -> Option<Arc<Partner<S>>> {
        self.all().into_iter().find(|partner| partner.entity.entity_id == entity_id)
    }

    /// A partner, expired or not.
    pub(crate) fn registered(&self, entity_id: &str) -> Option<Arc<Partner<S>>> {
        let roster = lock(&self.roster);
        roster.position(roster.meant_by(entity_id)).map(|at| roster.partners[at].clone())
    }

    pub(super) fn holds(&self, registration: u64) -> bool {
        lock(&self.roster).partners.iter().any(|partner| partner.registration == registration)
    }

    /// The entity IDs of the configured partners that were removed or replaced.
    pub(crate) fn overridden(&self) -> Vec<String> {
        lock(&self.roster).overrides.iter().map(|own| own.name.clone()).collect()
    }

    /// Why no login with this partner can succeed.
    pub(crate) fn obstacle(&self, partner: &Partner<S>) -> Option<String> {
        partner.settings.obstacle(&partner.entity, &self.defaults)
    }

    /// Gives a partner other signing keys, until its metadata is loaded again.
    pub(crate) fn set_signing_keys(&self, entity_id: &str, signing_keys: &[PublicKey]) {
        let partners = &mut lock(&self.roster).partners;
        for partner in partners.iter_mut().filter(|partner| partner.entity.entity_id == entity_id) {
            let entity = Arc::new(Entity { signing_keys: signing_keys.to_vec(), ..Entity::clone(&partner.entity) });
            *partner = Arc::new(Partner { entity, ..Partner::clone(partner) });
        }
    }

    /// Registers and stores a partner. Unless `replace` is set it leaves one with the same entity ID, and gives that ID.
    pub(crate) async fn add_if(
        self: &Arc<Self>,
        settings: S,
        replace: bool,
    ) -> Result<Result<Arc<Partner<S>>, String>, Diagnostic> {
        let loaded = settings.origin().load(S::ROLE, None).await?;
        self.check_usable(&settings, &loaded.entity)?;
        self.change(move |registry, roster| {
            let entity_id = &loaded.entity.entity_id;
            if !replace && roster.position(entity_id).is_some() {
                return Ok(Err(entity_id.clone()));
            }
            registry.set_aside(entity_id, roster);
            roster.register(settings, loaded, Provenance::Added).map(Ok)
        })
        .await
    }

    /// Returns whether there was such a partner.
    pub(crate) async fn remove(self: &Arc<Self>, entity_id: &str) -> Result<bool, Diagnostic> {
        let given = entity_id.to_owned();
        self.change(move |registry, roster| {
            let entity_id = roster.meant_by(&given);
            registry.set_aside(entity_id, roster);
            Ok(roster.remove(entity_id))
        })
        .await
    }

    /// Leaves the configured partners, and only those. Metadata that was fetched for one stays in use.
    pub(crate) async fn reset(self: &Arc<Self>) -> Result<(), Diagnostic> {
        self.change(|registry, roster| {
            roster.overrides.clear();
            roster.partners.retain(|partner| partner.is_configured());
            roster.fetches.retain(|fetch| fetch.provenance.entry().is_some());
            for (index, entry) in registry.configured.iter().enumerate() {
                if roster.fetches.iter().all(|fetch| fetch.provenance.entry() != Some(index)) {
                    entry.enter(index, roster)?;
                }
            }
            Ok(())
        })
        .await
    }

    fn check_usable(&self, settings: &S, entity: &Entity) -> Result<(), String> {
        settings.obstacle(entity, &self.defaults).map_or(Ok(()), Err)
    }

    /// Notes that the configuration no longer decides about this partner.
    fn set_aside(&self, entity_id: &str, roster: &mut Roster<S>) {
        let current = roster.position(entity_id).and_then(|at| roster.partners[at].provenance.entry());
        for (index, entry) in self.configured.iter().enumerate() {
            let stated = entry.loaded.as_ref().map(|loaded| &*loaded.entity.entity_id);
            let stated = stated.or(entry.settings.origin().entity_id.map(str::trim));
            let aside = Override { name: entity_id.to_owned(), digest: entry.digest.clone() };
            if (current == Some(index) || stated == Some(entity_id)) && !roster.overrides.contains(&aside) {
                roster.overrides.push(aside);
            }
        }
    }

    /// Makes a change and stores it, or else does neither.
    async fn change<T: Send + 'static>(
        self: &Arc<Self>,
        make: impl FnOnce(&Self, &mut Roster<S>) -> Result<T, Diagnostic> + Send + 'static,
    ) -> Result<T, Diagnostic> {
        let registry = self.clone();
        blocking(move || {
            let _turn = lock(&registry.saving);
            let before = lock(&registry.roster).clone();
            let mut after = before.clone();
            let outcome = make(&registry, &mut after)?;
            if !before.stored().map(Arc::as_ptr).eq(after.stored().map(Arc::as_ptr)) {
                let entry = |own: &Arc<Partner<S>>| Stored { settings: own.settings.clone(), xml: own.xml.clone() };
                registry.store.save(&after.stored().map(entry).collect::<Vec<_>>())?;
            }
            if before.overrides != after.overrides {
                registry.overrides.save(&after.overrides)?;
            }
            *lock(&registry.roster) = after;
            Ok(outcome)
        })
        .await
    }
}

impl<S: Settings> Configured<S> {
    async fn load(settings: S, file: Option<&Source>) -> Result<Self, Diagnostic> {
        let loaded = match settings.origin().url() {
            Some(_) => None,
            None => Some(settings.origin().load(S::ROLE, file).await?),
        };
        loaded.iter().try_for_each(|loaded| settings.check(&loaded.entity))?;
        let digest = overrides::digest(&settings, loaded.as_ref().map_or("", |loaded| &loaded.xml));
        Ok(Self { settings, loaded, digest })
    }

    fn provenance(&self, index: usize) -> Provenance {
        if self.loaded.is_some() { Provenance::Configured(index) } else { Provenance::Fetched(index) }
    }

    fn enter(&self, index: usize, roster: &mut Roster<S>) -> Result<(), Diagnostic> {
        match self.loaded.clone() {
            Some(loaded) => drop(roster.register(self.settings.clone(), loaded, self.provenance(index))?),
            None => roster.fetches.push(Fetch::new(self.settings.clone(), self.provenance(index), None)),
        }
        Ok(())
    }
}
