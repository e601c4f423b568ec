//! The entries of a configuration that were removed or replaced while the mock ran.

use std::path::Path;

use serde::{Deserialize, Serialize};
use serde_json::Value;

use crate::base::store::{Store, StoreError};
use crate::base::text;

/// An entry that is set aside. That lasts until the entry itself changes, so an edit of the file always counts.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub(super) struct Override {
    /// The user's name, or the partner's entity ID.
    pub(super) name: String,
    pub(super) digest: String,
}

/// The file beside the stored `kind`, such as `users`.
pub(super) fn store(folder: Option<&Path>, kind: &str) -> Store {
    Store(folder.map(|folder| folder.join(format!("{kind}-overridden.json"))))
}

/// Those whose entry is still among the `configured` digests. It forgets the others.
pub(super) fn load(store: &Store, configured: &[&str]) -> Result<Vec<Override>, StoreError> {
    let (kept, stale): (Vec<_>, Vec<_>) =
        store.load::<Override>()?.into_iter().partition(|own| configured.contains(&&*own.digest));
    if !stale.is_empty() {
        store.save(&kept)?;
    }
    Ok(kept)
}

/// Identifies an entry by its settings and the `content` that they name. Keys with no value do not count.
pub(super) fn digest(settings: &impl Serialize, content: &str) -> String {
    fn prune(value: &mut Value) {
        if let Value::Object(keys) = value {
            keys.retain(|_, value| !value.is_null());
            keys.values_mut().for_each(prune);
        }
    }
    let mut settings = serde_json::to_value(settings).unwrap_or_default();
    prune(&mut settings);
    settings.sort_all_objects();
    text::hex(&openssl::sha::sha256(format!("{settings}{}", text::unix_lines(content)).as_bytes()))
}
