//! A mock's partners: those of its configuration, and those added at run time, which are stored.

mod origin;

use std::path::Path;
use std::sync::{Arc, Mutex};

use jiff::{SignedDuration, Timestamp};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use crate::base::source::Source;
use crate::base::store::Store;
use crate::base::{Diagnostic, blocking, clock, lock};
use crate::saml::metadata::{Entity, Role};
use crate::xml::PublicKey;

use origin::Loaded;
pub(crate) use origin::{Origin, Refresh};

/// How soon a fetch that failed is tried again.
const RETRY: SignedDuration = SignedDuration::from_secs(1);

/// One partner's settings.
pub(crate) trait Settings: Clone + Default + Serialize + DeserializeOwned + Send + Sync + 'static {
    /// The partner's role.
    const ROLE: Role;

    fn origin(&self) -> Origin<'_>;

    /// Fails if the settings ask for something that the partner's metadata does not allow.
    fn check(&self, _entity: &Entity) -> Result<(), String> {
        Ok(())
    }
}

#[derive(Debug, Clone)]
pub(crate) struct Partner<S> {
    pub(crate) entity: Arc<Entity>,
    pub(crate) settings: S,
    pub(crate) xml: String,
    pub(crate) valid_until: Option<Timestamp>,
    /// It comes from the configuration, and so is not stored.
    pub(crate) configured: bool,
}

#[derive(Debug, Default)]
pub(crate) struct Registry<S> {
    partners: Mutex<Vec<Arc<Partner<S>>>>,
    /// The metadata URLs, and when each is due.
    fetches: tokio::sync::Mutex<Vec<Fetch<S>>>,
    store: Store,
    source: Source,
}

#[derive(Debug)]
struct Fetch<S> {
    settings: S,
    configured: bool,
    /// The entity that it served last time.
    entity_id: Option<String>,
    due: Timestamp,
    problem: Option<String>,
}

#[derive(Serialize, Deserialize)]
struct Stored<S> {
    settings: S,
    xml: String,
}

impl<S: Settings> Registry<S> {
    /// Partners with the default settings, which are not stored.
    pub(crate) fn of(entities: &[Entity]) -> Self {
        let partner = |entity: &Entity| Partner {
            entity: Arc::new(entity.clone()),
            settings: S::default(),
            xml: String::new(),
            valid_until: None,
            configured: true,
        };
        Self { partners: Mutex::new(entities.iter().map(partner).map(Arc::new).collect()), ..Self::default() }
    }

    /// The partners that `source` configures, and those stored in `folder`. A URL is fetched on
    /// [`Self::catch_up`], since the partner may need our metadata before it can serve its own.
    pub(crate) async fn open(configured: &[S], source: &Source, folder: Option<&Path>) -> Result<Self, Diagnostic> {
        let store = Store(folder.map(|folder| folder.join(format!("{}s.json", S::ROLE.key()))));
        let registry = Self { store, source: source.clone(), ..Self::default() };
        let mut fetches = Vec::new();
        for Stored { settings, xml } in registry.store.load::<Stored<S>>()? {
            let loaded = settings.origin().restore(S::ROLE, xml)?;
            fetches.extend(Fetch::after(&settings, &loaded, false));
            registry.put(settings, loaded, false)?;
        }
        for (index, settings) in configured.iter().cloned().enumerate() {
            if settings.origin().url().is_some() {
                fetches.push(Fetch { settings, configured: true, entity_id: None, due: Timestamp::MIN, problem: None });
                continue;
            }
            let loaded = settings.origin().load(S::ROLE, Some(source)).await;
            let added = loaded.and_then(|loaded| registry.put(settings, loaded, true));
            added.map_err(|cause| format!("{}: partner {}: {cause}", source.path.display(), index + 1))?;
        }
        *registry.fetches.lock().await = fetches;
        Ok(registry)
    }

    /// All partners, including those whose metadata has expired.
    pub(crate) fn listed(&self) -> Vec<Arc<Partner<S>>> {
        lock(&self.partners).clone()
    }

    /// The partners whose metadata has not expired.
    pub(crate) fn all(&self) -> Vec<Arc<Partner<S>>> {
        let mut partners = self.listed();
        partners.retain(|partner| partner.valid_until.is_none_or(|end| end > clock::now()));
        partners
    }

    pub(crate) fn find(&self, entity_id: &str) -> Option<Arc<Partner<S>>> {
        self.all().into_iter().find(|partner| partner.entity.entity_id == entity_id)
    }

    /// Gives a partner other signing keys, until its metadata is loaded again.
    pub(crate) fn set_signing_keys(&self, entity_id: &str, signing_keys: &[PublicKey]) {
        for partner in lock(&self.partners).iter_mut().filter(|partner| partner.entity.entity_id == entity_id) {
            let entity = Arc::new(Entity { signing_keys: signing_keys.to_vec(), ..Entity::clone(&partner.entity) });
            *partner = Arc::new(Partner { entity, ..Partner::clone(partner) });
        }
    }

    /// Registers and stores a partner, in place of any with the same entity ID.
    pub(crate) async fn add(&self, settings: S) -> Result<Arc<Partner<S>>, Diagnostic> {
        let loaded = settings.origin().load(S::ROLE, None).await?;
        let fetch = Fetch::after(&settings, &loaded, false);
        let mut fetches = self.fetches.lock().await;
        let partner = self.change(|| self.put(settings, loaded, false)).await?;
        fetches.retain(|other| other.entity_id.as_ref() != Some(&partner.entity.entity_id));
        fetches.extend(fetch);
        Ok(partner)
    }

    /// Returns whether there was such a partner.
    pub(crate) async fn remove(&self, entity_id: &str) -> Result<bool, Diagnostic> {
        let mut fetches = self.fetches.lock().await;
        let is_named = |partner: &mut Arc<Partner<S>>| partner.entity.entity_id == entity_id;
        let removed = self.change(|| Ok(lock(&self.partners).extract_if(.., is_named).count() > 0)).await?;
        fetches.retain(|fetch| fetch.entity_id.as_deref() != Some(entity_id));
        Ok(removed)
    }

    /// Fetches the metadata that is due, and returns the failures. After one, the earlier copy stays in use.
    pub(crate) async fn catch_up(&self) -> Vec<String> {
        let mut fetches = self.fetches.lock().await;
        for fetch in fetches.iter_mut().filter(|fetch| fetch.due <= clock::now()) {
            let loaded = fetch.settings.origin().load(S::ROLE, fetch.configured.then_some(&self.source)).await;
            let next = async {
                let loaded = loaded?;
                let next = Fetch::after(&fetch.settings, &loaded, fetch.configured);
                self.change(|| self.put(fetch.settings.clone(), loaded, fetch.configured)).await.map(|_| next)
            };
            match next.await {
                Ok(next) => next.into_iter().for_each(|next| *fetch = next),
                Err(cause) => (fetch.due, fetch.problem) = (clock::now() + RETRY, Some(cause.to_string())),
            }
        }
        fetches.iter().filter_map(|fetch| fetch.problem.clone()).collect()
    }

    /// Makes a change and stores it, or else does neither. The caller holds `fetches`, so changes take turns.
    async fn change<T>(&self, make: impl FnOnce() -> Result<T, Diagnostic>) -> Result<T, Diagnostic> {
        let before = self.listed();
        let outcome = make()?;
        let stored = self.listed().into_iter().filter(|partner| !partner.configured);
        let entries: Vec<_> =
            stored.map(|partner| Stored { settings: partner.settings.clone(), xml: partner.xml.clone() }).collect();
        if entries.is_empty() && before.iter().all(|partner| partner.configured) {
            return Ok(outcome);
        }
        let store = self.store.clone();
        blocking(move || store.save(&entries)).await.inspect_err(|_| *lock(&self.partners) = before)?;
        Ok(outcome)
    }

    fn put(&self, settings: S, loaded: Loaded, configured: bool) -> Result<Arc<Partner<S>>, Diagnostic> {
        settings.check(&loaded.entity)?;
        let Loaded { entity, xml, valid_until, .. } = loaded;
        let partner = Arc::new(Partner { entity: Arc::new(entity), settings, xml, valid_until, configured });
        let mut partners = lock(&self.partners);
        match partners.iter_mut().find(|other| other.entity.entity_id == partner.entity.entity_id) {
            Some(earlier) => *earlier = partner.clone(),
            None => partners.push(partner.clone()),
        }
        Ok(partner)
    }
}

impl<S: Clone> Fetch<S> {
    fn after(settings: &S, loaded: &Loaded, configured: bool) -> Option<Self> {
        let entity_id = Some(loaded.entity.entity_id.clone());
        Some(Self { settings: settings.clone(), configured, entity_id, due: loaded.due?, problem: None })
    }
}
