//! How a built-in product reloads a partner's signing keys from metadata, and the defects in that.

use std::sync::{Arc, Mutex};
use std::time::Duration;

use axum::Router;
use axum::http::StatusCode;
use axum::routing::get;
use jiff::SignedDuration;
use reqwest::redirect;
use tokio::sync::OnceCell;

use super::registry::Defects;
use crate::base::{Diagnostic, clock, lock};
use crate::mock::Product;
use crate::net::web;
use crate::saml::metadata::{Entity, Role};
use crate::saml::names::MD;
use crate::saml::provenance::{self, Distrust};
use crate::saml::time;
use crate::xml::{Document, Element, PublicKey, Signature, SignatureFault};

const TIMEOUT: Duration = Duration::from_secs(10);
/// A stolen copy stays usable for this long at most.
const MAX_VALIDITY: SignedDuration = SignedDuration::from_hours(28 * 24);

/// The signed metadata at one partner's entity ID.
#[derive(Debug)]
pub(crate) struct Feed {
    entity_id: String,
    role: Role,
    pinned: PublicKey,
    defects: Defects,
    keys: Mutex<Vec<PublicKey>>,
    /// Made on first use, since that reads all the system's certificates.
    client: OnceCell<reqwest::Client>,
}

impl Feed {
    /// For the product in the role `own`.
    pub(crate) fn new(own: Role, partner: &Entity, pinned: PublicKey, defects: &Defects) -> Arc<Self> {
        Arc::new(Self {
            entity_id: partner.entity_id.clone(),
            role: if own == Role::Sp { Role::Idp } else { Role::Sp },
            pinned,
            defects: defects.of(own),
            keys: Mutex::new(partner.signing_keys.clone()),
            client: OnceCell::new(),
        })
    }

    /// `/reload`, which responds when the reload is done.
    pub(crate) fn routes(self: Arc<Self>, product: Arc<impl Product>) -> Router {
        let reload = async move || {
            let outcome = self.reload().await;
            product.registry().set_signing_keys(&self.entity_id, &lock(&self.keys));
            match outcome {
                Ok(()) => web::notice(StatusCode::OK, "Metadata", "It is reloaded."),
                Err(cause) => web::notice(StatusCode::OK, "Metadata", &format!("The earlier copy stays: {cause}")),
            }
        };
        Router::new().route("/reload", get(reload))
    }

    async fn reload(&self) -> Result<(), Diagnostic> {
        let fetched = self.fetch().await;
        if fetched.is_err() && self.defects.has("refresh-forgets-on-outage") {
            lock(&self.keys).clear();
        }
        let (loaded, mut keys) = (self.read(&fetched?)?, lock(&self.keys));
        if self.defects.has("refresh-keeps-dropped-keys") {
            keys.extend(loaded);
        } else if !self.defects.has("refresh-keeps-first-copy") {
            *keys = loaded;
        }
        Ok(())
    }

    async fn fetch(&self) -> Result<Vec<u8>, Diagnostic> {
        let client = self.client.get_or_try_init(async || self.new_client()).await?;
        Ok(client.get(&self.entity_id).send().await?.error_for_status()?.bytes().await?.into())
    }

    fn new_client(&self) -> reqwest::Result<reqwest::Client> {
        let stops =
            [(301, "refresh-stops-at-moved"), (302, "refresh-stops-at-found"), (307, "refresh-stops-at-temporary")];
        let defects = self.defects.clone();
        let policy = redirect::Policy::custom(move |hop| {
            let stops_here = stops.iter().any(|(status, defect)| hop.status() == *status && defects.has(defect));
            if stops_here { hop.stop() } else { redirect::Policy::default().redirect(hop) }
        });
        reqwest::Client::builder().no_proxy().timeout(TIMEOUT).redirect(policy).build()
    }

    fn read(&self, bytes: &[u8]) -> Result<Vec<PublicKey>, Diagnostic> {
        let (document, now) = (Document::from_bytes(bytes)?, clock::now());
        let root = document.root();
        let descriptor = self.role.find(root, Some(&self.entity_id))?;
        for check in
            [provenance::verify(root, std::slice::from_ref(&self.pinned)), provenance::check_in_date(descriptor, now)]
        {
            check.or_else(|error| if self.ignores(&error, root) { Ok(()) } else { Err(error) })?;
        }
        let end = root.attribute("validUntil").and_then(time::parse);
        let is_acceptable = match end {
            Some(end) => end <= now + MAX_VALIDITY || self.defects.has("refresh-accepts-distant-end"),
            None => self.defects.has("refresh-accepts-endless"),
        };
        if !is_acceptable {
            return Err("it has no validUntil within four weeks".into());
        }
        let traits = [
            ("refresh-takes-one-entity", root.is(MD, "EntitiesDescriptor")),
            ("refresh-chokes-on-byte-order-mark", !bytes.starts_with(b"<")),
            ("refresh-chokes-on-foreign-role", root.child(MD, "RoleDescriptor").is_some()),
            ("refresh-chokes-on-extensions", root.child(MD, "Extensions").is_some()),
        ];
        if traits.into_iter().any(|(defect, present)| present && self.defects.has(defect)) {
            return Err("it cannot be parsed".into());
        }
        let unmarked = descriptor.children(MD, "KeyDescriptor").all(|key| key.attribute("use").is_none());
        let expired = |key: &PublicKey| {
            let description = key.certificate.as_ref().and_then(|certificate| certificate.description());
            description.is_some_and(|(_, end)| end < clock::now())
        };
        let mut keys = Entity::read(descriptor).signing_keys;
        keys.retain(|key| {
            !((unmarked && self.defects.has("refresh-skips-key-without-use"))
                || (expired(key) && self.defects.has("refresh-skips-expired-certificate")))
        });
        Ok(keys)
    }

    fn ignores(&self, error: &Distrust, root: Element<'_>) -> bool {
        let verifies = |keys: fn(Signature<'_>, &PublicKey) -> Vec<PublicKey>| {
            Signature::on(root).all(|signature| signature.verify(&keys(signature, &self.pinned)).is_ok())
        };
        let (defect, plausible) = match error {
            Distrust::Unsigned => ("refresh-accepts-unsigned", true),
            Distrust::Wrapped { .. } => ("refresh-accepts-wrapped", true),
            Distrust::Transform { .. } => ("refresh-accepts-any-transform", verifies(|_, pinned| vec![pinned.clone()])),
            Distrust::Signature(SignatureFault::DigestMismatch { .. }) => ("refresh-ignores-digest", true),
            Distrust::Signature(_) => {
                ("refresh-trusts-embedded-certificate", verifies(|signature, _| signature.embedded_keys()))
            }
            Distrust::Expired { is_root: false, .. } => ("refresh-ignores-inner-expiry", true),
            Distrust::Expired { .. } | Distrust::UnreadableEnd { .. } => ("refresh-ignores-expiry", true),
        };
        plausible && self.defects.has(defect)
    }
}
