//! Where a partner's metadata comes from: a URL, a file, inline XML, or an entity ID and an endpoint.

use std::time::Duration;

use jiff::{SignedDuration, Timestamp};
use reqwest::redirect::Policy;
use serde::{Deserialize, Serialize};
use url::Url;

use crate::base::config::WebUrl;
use crate::base::source::Source;
use crate::base::{Diagnostic, blocking, clock, limits};
use crate::net::backchannel;
use crate::saml::binding::Binding;
use crate::saml::certificates::{mispacked_in_role, warn_of_mispacked};
use crate::saml::metadata::{Endpoint, Entity, Role};
use crate::saml::{provenance, publish, time};
use crate::xml::{Document, Element, PublicKey, certificates_in};

/// A federation's aggregate takes a while.
pub(super) const TIMEOUT: Duration = Duration::from_secs(60);

/// The settings that identify a partner.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Origin<'a> {
    /// A URL, or in a configuration file also a path.
    pub(crate) metadata: Option<&'a str>,
    pub(crate) xml: Option<&'a str>,
    /// Picks one entity of an aggregate, or with `endpoint` stands in for metadata.
    pub(crate) entity_id: Option<&'a str>,
    /// The ACS of an SP, or the login endpoint of an IdP.
    pub(crate) endpoint: Option<&'a str>,
    /// Where it takes logout messages by Redirect, besides any place that its metadata names.
    pub(crate) slo: Option<&'a str>,
    /// The partner's signing certificate, for metadata that has none.
    pub(crate) certificate: Option<&'a str>,
    /// The certificate of the key that has to have signed the metadata.
    pub(crate) signed_by: Option<&'a str>,
    pub(crate) refresh: Option<Refresh>,
}

/// When metadata from a URL is fetched again: after `factor` of its remaining life, within bounds in seconds.
#[derive(Debug, Clone, Copy, PartialEq, Deserialize, Serialize)]
#[serde(deny_unknown_fields, default)]
pub(crate) struct Refresh {
    factor: f64,
    min: f64,
    max: f64,
}

#[derive(Debug, Clone)]
pub(crate) struct Loaded {
    pub(crate) entity: Entity,
    /// The document as it came, or the one entity of an aggregate.
    pub(crate) xml: String,
    pub(crate) valid_until: Option<Timestamp>,
    /// When to fetch it again, if it is from a URL.
    pub(crate) due: Option<Timestamp>,
}

impl Default for Refresh {
    fn default() -> Self {
        Self { factor: 0.99, min: 900.0, max: 900.0 }
    }
}

impl Refresh {
    fn delay(self, life: Option<SignedDuration>) -> SignedDuration {
        let seconds = life.map_or(self.max, |life| life.as_secs_f64() * self.factor).min(self.max).max(self.min);
        SignedDuration::try_from_secs_f64(seconds).unwrap_or(SignedDuration::MAX)
    }
}

impl Origin<'_> {
    pub(crate) fn url(&self) -> Option<Url> {
        web_url(self.metadata?.trim())
    }

    /// Loads a partner in `role`. Files are read only for a configuration `file`, and relative to it.
    pub(crate) async fn load(&self, role: Role, file: Option<&Source>) -> Result<Loaded, Diagnostic> {
        let text = match (self.metadata, self.xml, self.entity_id.zip(self.endpoint)) {
            (Some(path), None, None) => Document::decode(&match self.url() {
                Some(url) => download(url).await?,
                None => read(path, file)?,
            })?,
            (None, Some(xml), None) => xml.trim_start_matches('\u{feff}').to_owned(),
            (None, None, Some((entity_id, endpoint))) => minimal_metadata(role, entity_id, endpoint)?,
            _ => {
                let endpoint = if role == Role::Sp { "acs" } else { "sso" };
                return Err(format!("give one of: `metadata`; `xml`; `entity_id` with `{endpoint}`").into());
            }
        };
        let pinned = self.signed_by.map(|pinned| keys(pinned, file)).transpose()?;
        let (document, text) = blocking(move || {
            let document = Document::parse(&text)?;
            pinned.iter().try_for_each(|keys| provenance::verify(document.root(), keys))?;
            Ok::<_, Diagnostic>((document, text))
        })
        .await?;
        let descriptor = self.descriptor(role, &document)?;
        provenance::check_in_date(descriptor, clock::now())?;
        let mut loaded = self.describe(descriptor, file)?;
        // Without its key, the partner's signatures would be refused or go unchecked, and nothing would say why.
        match mispacked_in_role(descriptor, Some("signing")).first() {
            Some(fault) if loaded.entity.signing_keys.is_empty() => {
                return Err(format!("the metadata has no signing key that can be read: {fault}").into());
            }
            _ => warn_of_mispacked(descriptor),
        }
        if descriptor.parent() == Some(document.root()) {
            loaded.xml = text;
        }
        Ok(loaded)
    }

    /// Reads metadata that was accepted earlier, whose signature may have gone with its aggregate.
    pub(super) fn restore(&self, role: Role, xml: String) -> Result<Loaded, Diagnostic> {
        let document = Document::parse(&xml)?;
        Ok(Loaded { xml, ..self.describe(self.descriptor(role, &document)?, None)? })
    }

    /// Each setting that gives certificates, with those as text.
    pub(super) fn certificates(&self, file: Option<&Source>) -> Result<Vec<(&'static str, String)>, Diagnostic> {
        let text =
            |keys: Vec<PublicKey>| keys.iter().filter_map(|key| Some(key.certificate.as_ref()?.to_pem())).collect();
        let given = [("certificate", self.certificate), ("signed_by", self.signed_by)].into_iter();
        given.filter_map(|(key, given)| Some(keys(given?, file).map(|keys| (key, text(keys))))).collect()
    }

    fn descriptor<'d>(&self, role: Role, document: &'d Document) -> Result<Element<'d>, Diagnostic> {
        let find = |entity_id| role.find(document.root(), entity_id);
        Ok(find(self.entity_id).or_else(|_| find(self.entity_id.map(str::trim)))?)
    }

    fn describe(&self, descriptor: Element<'_>, file: Option<&Source>) -> Result<Loaded, Diagnostic> {
        let mut entity = Entity::read(descriptor);
        if entity.signing_keys.is_empty()
            && let Some(certificate) = self.certificate
        {
            entity.signing_keys = keys(certificate, file)?;
        }
        if let Some(location) = entity.locations().find(|location| web_url(location).is_none()) {
            return Err(format!("the endpoint {location:?} is not an http or https URL").into());
        }
        if let Some(slo) = self.slo {
            WebUrl::try_from(slo.to_owned()).map_err(|cause| format!("`slo`: {cause}"))?;
            entity.single_logout.push(Endpoint::new(Binding::Redirect, slo.trim()));
        }
        let now = clock::now();
        let stated = |name| descriptor.ancestors_and_self().filter_map(move |holder| holder.attribute(name));
        let valid_until = stated("validUntil").filter_map(time::parse).min();
        let cached = stated("cacheDuration").filter_map(|span| {
            let relative = jiff::SpanRelativeTo::days_are_24_hours();
            span.trim().parse::<jiff::Span>().ok()?.to_duration(relative).ok()
        });
        let life = cached.chain(valid_until.map(|end| end.duration_since(now))).min();
        let delay = self.refresh.unwrap_or_default().delay(life);
        let due = self.url().is_some().then(|| now.saturating_add(delay).unwrap_or(Timestamp::MAX));
        Ok(Loaded { entity, xml: descriptor.parent().unwrap_or(descriptor).to_standalone_xml(), valid_until, due })
    }
}

/// Metadata for a partner that has none.
fn minimal_metadata(role: Role, entity_id: &str, endpoint: &str) -> Result<String, Diagnostic> {
    if entity_id.trim().is_empty() {
        return Err("the entity ID is empty".into());
    }
    let mut entity = Entity { entity_id: entity_id.trim().to_owned(), ..Entity::default() };
    let at = |binding| Endpoint::new(binding, endpoint.trim());
    match role {
        Role::Sp => entity.assertion_consumers = vec![at(Binding::Post).indexed(0)],
        Role::Idp => entity.single_sign_on = vec![at(Binding::Redirect), at(Binding::Post)],
    }
    Ok(publish::entity_descriptor(&entity, role).to_string())
}

/// A `javascript:` endpoint would run in the pages that post to it.
fn web_url(location: &str) -> Option<Url> {
    Url::parse(location).ok().filter(|url| matches!(url.scheme(), "http" | "https"))
}

/// The keys of a certificate that is given as its text, or as a path.
fn keys(given: &str, file: Option<&Source>) -> Result<Vec<PublicKey>, Diagnostic> {
    let certificates = match certificates_in(given.as_bytes()) {
        Err(_) if file.is_some() && !given.contains("-----") => certificates_in(&read(given, file)?),
        inline => inline,
    };
    let certificates = certificates.map_err(|cause| format!("cannot use the certificate: {cause}"))?;
    Ok(certificates.into_iter().map(PublicKey::from_certificate).collect::<Result<_, _>>()?)
}

fn read(path: &str, file: Option<&Source>) -> Result<Vec<u8>, Diagnostic> {
    let path =
        file.ok_or("`metadata` has to be an http or https URL here; send a file's content as `xml`")?.resolve(path);
    limits::read_file(&path).map_err(|cause| format!("cannot read {}: {cause}", path.display()).into())
}

async fn download(url: Url) -> Result<Vec<u8>, Diagnostic> {
    let host = url.host_str().map(str::to_owned);
    let same_host = Policy::custom(move |hop| {
        let follows = hop.url().host_str() == host.as_deref() && hop.previous().len() < 5;
        if follows { hop.follow() } else { hop.stop() }
    });
    let client = reqwest::Client::builder().no_proxy().redirect(same_host).timeout(TIMEOUT).build()?;
    let response = client.get(url.clone()).send().await.map_err(|error| {
        let cause = std::iter::successors(Some(&error as &dyn std::error::Error), |error| error.source()).last();
        format!("cannot fetch {url}: {}", cause.unwrap_or(&error))
    })?;
    if !response.status().is_success() {
        return Err(format!("{url} answered {}", response.status().as_u16()).into());
    }
    backchannel::body_of(response, limits::FILE).await
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_delay_is_a_share_of_the_remaining_life_within_its_bounds() {
        let refresh = Refresh { factor: 0.5, min: 10.0, max: 100.0 };
        let delays = [Some(60), Some(4), Some(-4), Some(900), None]
            .map(|life| refresh.delay(life.map(SignedDuration::from_secs)).as_secs());
        assert_eq!(delays, [30, 10, 10, 100, 100]);
    }
}
