//! Changing some of a partner's settings.

use std::sync::Arc;

use serde_json::{Map, Value, json};

use super::roster::Provenance;
use super::{Partner, Registry, Settings};
use crate::base::{Diagnostic, blocking};

/// The keys that describe a partner, of which it has one.
const SOURCES: [&str; 4] = ["metadata", "xml", "acs", "sso"];

type Keys = Map<String, Value>;

impl<S: Settings> Registry<S> {
    /// Changes and stores a partner. `null` sets a key back to its default. Returns whether there is such a partner.
    pub(crate) async fn edit(self: &Arc<Self>, entity_id: &str, changes: &Keys) -> Result<bool, Diagnostic> {
        if changes.contains_key("entity_id") {
            return Err("`entity_id` cannot be changed; register another partner".into());
        }
        let is_new_source = SOURCES.iter().any(|key| changes.get(*key).is_some_and(|value| !value.is_null()));
        let is_read_anew = SOURCES.iter().chain(&["signed_by"]).any(|key| changes.contains_key(*key));
        while let Some(partner) = self.registered(entity_id) {
            let (registry, own) = (self.clone(), partner.clone());
            let mut keys = blocking(move || registry.keys_of(&own)).await?;
            if is_new_source {
                keys.retain(|key, _| !SOURCES.contains(&&**key));
                keys.insert("entity_id".to_owned(), json!(partner.entity.entity_id));
            }
            keys.extend(changes.clone());
            keys.retain(|_, value| !value.is_null());
            let settings: S = serde_json::from_value(keys.into()).map_err(|cause| cause.to_string())?;
            // An option can be changed while the partner is down.
            let loaded = match is_read_anew {
                true => settings.origin().load(S::ROLE, None).await?,
                false => settings.origin().restore(S::ROLE, partner.xml.clone())?,
            };
            self.check_usable(&settings, &loaded.entity)?;
            let saved = self.change(move |registry, roster| {
                // After another change meanwhile, this one starts over from that.
                let is_current = roster.partners.iter().any(|own| Arc::ptr_eq(own, &partner));
                if is_current {
                    registry.set_aside(&partner.entity.entity_id, roster);
                    roster.register(settings, loaded, Provenance::Added)?;
                }
                Ok(is_current)
            });
            if saved.await? {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// A partner's settings as they can be stored, with a file's content in place of its name.
    fn keys_of(&self, partner: &Partner<S>) -> Result<Keys, Diagnostic> {
        let (mut keys, origin) = (json!(partner.settings), partner.settings.origin());
        if partner.is_configured() {
            for (key, text) in origin.certificates(self.file.as_ref())? {
                keys[key] = text.into();
            }
            if origin.url().is_none() {
                keys["metadata"] = Value::Null;
            }
        }
        Ok(keys.as_object().cloned().unwrap_or_default())
    }
}
