//! The mock IdP's users: those of its configuration, and those added at run time, which are stored.

use std::path::Path;
use std::sync::{Arc, Mutex};

use super::User;
use super::user::{UserSettings, examples};
use crate::base::store::Store;
use crate::base::{Diagnostic, lock, text};
use crate::mock::overrides::{self, Override};
use crate::vendors::IdpFacts;

#[derive(Debug, Default)]
pub(crate) struct Users {
    list: Mutex<List>,
    /// Held while saving, so that changes take turns and logins need not wait for the disk.
    saving: Mutex<()>,
    /// Those of the configuration, or else the examples.
    configured: Vec<UserSettings>,
    store: Store,
    overrides: Store,
    /// They are the examples, whose passwords are no secret.
    examples: bool,
}

#[derive(Debug, Clone, Default)]
struct List {
    entries: Vec<Entry>,
    /// The configured users that were removed.
    removed: Vec<Override>,
    last_account: u64,
}

#[derive(Debug, Clone)]
struct Entry {
    settings: UserSettings,
    user: Arc<User>,
    is_stored: bool,
}

impl Users {
    pub(super) fn examples() -> Self {
        let (configured, mut list) = (examples(None), List::default());
        configured.iter().for_each(|user| list.put(user.clone(), false));
        Self { list: Mutex::new(list), configured, examples: true, ..Self::default() }
    }

    /// The configured users, or else the examples, and those stored in `folder`. A vendor has further examples.
    pub(super) fn open(
        given: Option<&[UserSettings]>,
        folder: Option<&Path>,
        vendor: Option<&IdpFacts>,
    ) -> Result<Self, Diagnostic> {
        let configured =
            given.map_or_else(|| examples(vendor), |given| given.iter().map(UserSettings::trimmed).collect());
        let (store, overrides) =
            (Store(folder.map(|folder| folder.join("users.json"))), overrides::store(folder, "users"));
        let digests: Vec<_> = configured.iter().map(UserSettings::digest).collect();
        let removed = overrides::load(&overrides, &digests.iter().map(String::as_str).collect::<Vec<_>>())?;
        let mut list = List { removed, ..List::default() };
        for (user, digest) in configured.iter().zip(&digests) {
            user.check()?;
            if list.removed.iter().all(|removed| removed.digest != *digest) {
                list.put(user.clone(), false);
            }
        }
        for user in store.load::<UserSettings>()? {
            user.check()?;
            list.put(user, true);
        }
        Ok(Self { list: Mutex::new(list), configured, store, overrides, examples: given.is_none(), ..Self::default() })
    }

    /// The users, each with the email address that is in effect.
    pub(crate) fn listed(&self) -> Vec<UserSettings> {
        let with_email =
            |entry: &Entry| UserSettings { email: Some(entry.user.email.clone()), ..entry.settings.clone() };
        lock(&self.list).entries.iter().map(with_email).collect()
    }

    /// A user as they were given, with no default filled in.
    pub(crate) fn settings_of(&self, name: &str) -> Option<UserSettings> {
        lock(&self.list).get(name).map(|entry| entry.settings.clone())
    }

    /// The names of the configured users that were removed or changed.
    pub(crate) fn overridden(&self) -> Vec<String> {
        let list = lock(&self.list);
        let names = self.configured.iter().map(|user| user.name.clone());
        names.filter(|name| list.get(name).is_none_or(|entry| entry.is_stored)).collect()
    }

    /// Adds and stores a user, replacing any of the same name. It waits for the disk, as each change does.
    pub(crate) fn add(&self, user: UserSettings) -> Result<(), Diagnostic> {
        self.add_if(user, true).map(drop)
    }

    /// The same, but unless `replace` is set it leaves a user who exists. Returns whether it added this one.
    pub(crate) fn add_if(&self, given: UserSettings, replace: bool) -> Result<bool, Diagnostic> {
        self.change(|list| {
            let earlier = list.get(&given.name).map(|entry| entry.user.name.clone());
            let adds = replace || earlier.is_none();
            let user = given.trimmed().checked_anew()?;
            if adds {
                list.put(UserSettings { name: earlier.unwrap_or(user.name), ..user }, true);
            }
            Ok(adds)
        })
    }

    /// Changes and stores a user, who keeps their name. Returns whether there is such a user.
    pub(crate) fn edit(&self, name: &str, edit: impl FnOnce(&mut UserSettings)) -> Result<bool, Diagnostic> {
        self.change(|list| {
            let Some(mut user) = list.get(name).map(|entry| entry.settings.clone()) else { return Ok(false) };
            let name = user.name.clone();
            edit(&mut user);
            list.put(UserSettings { name, ..user.trimmed().checked_anew()? }, true);
            Ok(true)
        })
    }

    /// Returns whether there was such a user.
    pub(crate) fn remove(&self, name: &str) -> Result<bool, Diagnostic> {
        self.change(|list| {
            let Some(name) = list.get(name).map(|entry| entry.user.name.clone()) else { return Ok(false) };
            list.entries.retain(|entry| entry.user.name != name);
            list.removed.retain(|removed| removed.name != name);
            let configured = self.configured.iter().filter(|user| user.name == name);
            list.removed.extend(configured.map(|user| Override { name: name.clone(), digest: user.digest() }));
            Ok(true)
        })
    }

    /// Leaves the configured users, and only those.
    pub(crate) fn reset(&self) -> Result<(), Diagnostic> {
        self.change(|list| {
            *list = List { last_account: list.last_account, ..List::default() };
            self.configured.iter().for_each(|user| list.put(user.clone(), false));
            Ok(())
        })
    }

    pub(super) fn find(&self, name: &str) -> Option<Arc<User>> {
        lock(&self.list).get(name).map(|entry| entry.user.clone())
    }

    /// A user who signed in earlier as they are now, unless they were removed or their name is now another's.
    pub(super) fn current(&self, user: &Arc<User>) -> Option<Arc<User>> {
        let listed = self.find(&user.name);
        (listed.as_ref().and_then(|listed| listed.account) == user.account).then(|| listed.unwrap_or(user.clone()))
    }

    /// Whether an assertion that was made about a user still holds.
    pub(super) fn is_unchanged(&self, user: &Arc<User>) -> bool {
        self.current(user).is_some_and(|now| now.email == user.email && now.attributes == user.attributes)
    }

    pub(super) fn all(&self) -> Vec<Arc<User>> {
        lock(&self.list).entries.iter().map(|entry| entry.user.clone()).collect()
    }

    /// The name and the password of each user, while the examples are all that there are.
    pub(super) fn example_passwords(&self) -> Vec<(String, String)> {
        let entries = &lock(&self.list).entries;
        if !self.examples || entries.iter().any(|entry| entry.is_stored) {
            return Vec::new();
        }
        entries.iter().map(|entry| (entry.user.name.clone(), entry.user.password.clone())).collect()
    }

    pub(super) fn no_such(&self, name: &str) -> String {
        format!("there is no user {name:?}.{}", text::suggestion(name, self.all().iter().map(|user| &*user.name)))
    }

    fn change<T>(&self, make: impl FnOnce(&mut List) -> Result<T, &'static str>) -> Result<T, Diagnostic> {
        let _turn = lock(&self.saving);
        let before = lock(&self.list).clone();
        let mut after = before.clone();
        let outcome = make(&mut after)?;
        if before.removed != after.removed {
            self.overrides.save(&after.removed)?;
        }
        let identity = |entry: &Entry| Arc::as_ptr(&entry.user);
        if !before.stored().map(identity).eq(after.stored().map(identity)) {
            self.store.save(&after.stored().map(|entry| &entry.settings).collect::<Vec<_>>())?;
        }
        *lock(&self.list) = after;
        Ok(outcome)
    }
}

impl List {
    /// A name is trimmed, unless a stored user has it with the spaces.
    fn get(&self, name: &str) -> Option<&Entry> {
        [name, name.trim()].into_iter().find_map(|name| self.entries.iter().find(|entry| entry.user.name == name))
    }

    fn stored(&self) -> impl Iterator<Item = &Entry> {
        self.entries.iter().filter(|entry| entry.is_stored)
    }

    fn put(&mut self, settings: UserSettings, is_stored: bool) {
        self.last_account += 1;
        let earlier = self.entries.iter_mut().find(|other| other.user.name == settings.name);
        let account = earlier.as_ref().map_or(Some(self.last_account), |earlier| earlier.user.account);
        let entry = Entry { user: Arc::new(User { account, ..settings.user() }), settings, is_stored };
        match earlier {
            Some(earlier) => *earlier = entry,
            None => self.entries.push(entry),
        }
    }
}
