//! What an entity's metadata says about one of its roles.

use serde::{Deserialize, Serialize};

use super::binding::Binding;
use super::foreign::{Foreign, is_ws_federation};
use super::names::{DISCOVERY, MD, REGISTRATION, SAMLP, SHIBBOLETH};
use super::response::Attribute;
use crate::base::TypedError;
use crate::xml::{DS, Element, PublicKey, keys_in};

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Deserialize, Serialize, strum::Display)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Role {
    #[default]
    #[strum(to_string = "SP")]
    Sp,
    #[strum(to_string = "IdP")]
    Idp,
}

/// One entity in one role.
#[derive(Debug, Clone, Default)]
pub(crate) struct Entity {
    pub(crate) entity_id: String,
    pub(crate) signing_keys: Vec<PublicKey>,
    pub(crate) encryption_keys: Vec<PublicKey>,
    pub(crate) name_id_formats: Vec<String>,
    pub(crate) single_sign_on: Vec<Endpoint>,
    pub(crate) assertion_consumers: Vec<Endpoint>,
    pub(crate) single_logout: Vec<Endpoint>,
    pub(crate) artifact_resolution: Vec<Endpoint>,
    /// `AuthnRequestsSigned` of an SP, `WantAuthnRequestsSigned` of an IdP.
    pub(crate) signed_requests: bool,
    pub(crate) want_assertions_signed: bool,
    /// The attributes that an SP asks for, and whether it requires each.
    pub(crate) requested_attributes: Vec<(Attribute, bool)>,
    /// The index of each `AttributeConsumingService`, and the names that it asks for. Read, but never published.
    pub(crate) attribute_services: Vec<(u16, Vec<String>)>,
    /// The domains in which an IdP may assert scoped identifiers.
    pub(crate) scopes: Vec<String>,
    /// Where an SP takes the answers of a discovery service.
    pub(crate) discovery_responses: Vec<String>,
    /// Which subject identifier an SP needs, such as `any`. Published, but never read from metadata.
    pub(crate) identifier_signal: Option<&'static str>,
    /// Published, but never read from metadata.
    pub(crate) presentation: Option<Presentation>,
}

/// The display and contact details that federations require.
#[derive(Debug, Clone)]
pub(crate) struct Presentation {
    pub(crate) name: String,
    pub(crate) logo: String,
    /// An IdP's `errorURL`, or an SP's `PrivacyStatementURL`.
    pub(crate) help: String,
    /// A `mailto:` URI.
    pub(crate) contact: String,
}

/// Where an entity takes messages by one binding.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) struct Endpoint {
    pub(crate) binding: Binding,
    pub(crate) location: String,
    pub(crate) response_location: Option<String>,
    pub(crate) index: Option<u16>,
    pub(crate) is_default: Option<bool>,
}

/// Why a document does not describe the entity that is wanted.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
pub(crate) enum MetadataError {
    #[error("this is not SAML 2.0 metadata: its root element is <{root}>")]
    NotMetadata { root: String },
    #[error("this is not SAML 2.0 metadata: {0}")]
    Foreign(Foreign),
    #[error("the metadata describes no SAML 2.0 {role} (no {})", role.descriptor())]
    NoRole { role: Role },
    #[error("the metadata is for WS-Federation, and describes no SAML 2.0 {role} (no {})", role.descriptor())]
    WsFederation { role: Role },
    #[error("the metadata has no {role} with the entity ID {entity_id:?}")]
    NoSuchEntity { role: Role, entity_id: String },
    #[error("the metadata describes {count} {role}s; choose one with `entity_id`, such as {first:?}")]
    Several { role: Role, count: usize, first: String },
}

impl TypedError for MetadataError {}

impl Role {
    pub(crate) fn descriptor(self) -> &'static str {
        match self {
            Self::Sp => "SPSSODescriptor",
            Self::Idp => "IDPSSODescriptor",
        }
    }

    /// The role as case ids and target files write it.
    pub(crate) fn key(self) -> &'static str {
        match self {
            Self::Sp => "sp",
            Self::Idp => "idp",
        }
    }

    /// Why no entity has this role.
    fn lacking(self, root: Element<'_>) -> MetadataError {
        let roles = || entities(root).flat_map(Element::elements);
        let misplaced = roles().find(|role| role.name() == self.descriptor());
        match misplaced.and_then(|role| Foreign::outside(role, self.descriptor(), MD)) {
            Some(cause) => MetadataError::Foreign(cause),
            None if roles().any(is_ws_federation) => MetadataError::WsFederation { role: self },
            None => MetadataError::NoRole { role: self },
        }
    }

    /// The descriptor of this role in a document, for the only entity with one or for `entity_id`.
    pub(crate) fn find<'d>(self, root: Element<'d>, entity_id: Option<&str>) -> Result<Element<'d>, MetadataError> {
        if !is_metadata(root) {
            let other = || MetadataError::NotMetadata { root: root.name().to_owned() };
            return Err(Foreign::of(root).map_or_else(other, MetadataError::Foreign));
        }

        let descriptor = |entity: Element<'d>| {
            let mut candidates = entity.children(MD, self.descriptor());
            candidates.find(speaks_saml2).or(entity.child(MD, self.descriptor()))
        };
        let found: Vec<_> = entities(root)
            .filter(|entity| entity_id.is_none_or(|id| entity.attribute("entityID") == Some(id)))
            .filter_map(descriptor)
            .collect();
        match (&found[..], entity_id) {
            ([only], _) | ([only, ..], Some(_)) => Ok(*only),
            ([], None) => Err(self.lacking(root)),
            ([], Some(id)) => Err(MetadataError::NoSuchEntity { role: self, entity_id: id.to_owned() }),
            ([first, ..], None) => {
                Err(MetadataError::Several { role: self, count: found.len(), first: entity_id_of(*first).to_owned() })
            }
        }
    }
}

pub(crate) fn is_metadata(root: Element<'_>) -> bool {
    root.is(MD, "EntityDescriptor") || root.is(MD, "EntitiesDescriptor")
}

pub(crate) fn speaks_saml2(descriptor: &Element<'_>) -> bool {
    descriptor.attribute("protocolSupportEnumeration").is_some_and(|list| list.contains(SAMLP))
}

/// Every `EntityDescriptor` of a single or aggregate document.
pub(crate) fn entities(root: Element<'_>) -> impl Iterator<Item = Element<'_>> {
    let mut pending = vec![root];
    std::iter::from_fn(move || {
        loop {
            let next = pending.pop()?;
            if next.is(MD, "EntityDescriptor") {
                return Some(next);
            } else if next.is(MD, "EntitiesDescriptor") {
                pending.extend(next.elements().filter(|own| is_metadata(*own)).collect::<Vec<_>>().into_iter().rev());
            }
        }
    })
}

/// Whether a document is a federation's aggregate. Some products wrap their own single entity in a group, too.
pub(crate) fn is_federated(root: Element<'_>) -> bool {
    let has = |holder, name| extensions(holder, REGISTRATION, name).next().is_some();
    root.is(MD, "EntitiesDescriptor")
        && (has(root, "PublicationInfo")
            || entities(root).enumerate().any(|(number, entity)| number > 0 || has(entity, "RegistrationInfo")))
}

/// The extensions of one kind that an entity, a role or a group has.
pub(crate) fn extensions<'d>(
    holder: Element<'d>,
    namespace: &'static str,
    name: &'static str,
) -> impl Iterator<Item = Element<'d>> {
    // Only a signature may come before it, and an aggregate has thousands of children.
    let list = holder.elements().take(2).find(|child| child.is(MD, "Extensions"));
    list.into_iter().flat_map(move |list| list.children(namespace, name))
}

/// The `shibmd:Scope` elements of a role and of its entity.
pub(crate) fn scopes(descriptor: Element<'_>) -> impl Iterator<Item = Element<'_>> {
    descriptor.ancestors_and_self().take(2).flat_map(|holder| extensions(holder, SHIBBOLETH, "Scope"))
}

fn entity_id_of(descriptor: Element<'_>) -> &str {
    descriptor.parent().and_then(|entity| entity.attribute("entityID")).unwrap_or("").trim()
}

impl Entity {
    /// Reads a role descriptor. Endpoints with bindings from outside SAML 2.0 are left out.
    pub(crate) fn read(descriptor: Element<'_>) -> Self {
        let keys = |purpose| {
            descriptor
                .children(MD, "KeyDescriptor")
                .filter(|key| key.attribute("use").is_none_or(|stated| stated == purpose))
                .flat_map(|key| key.children(DS, "KeyInfo").flat_map(keys_in))
                .collect()
        };
        let endpoints = |name| descriptor.children(MD, name).filter_map(Endpoint::read).collect();
        let flag = |name| descriptor.flag(name).unwrap_or(false);
        let services: Vec<_> = descriptor.children(MD, "AttributeConsumingService").collect();
        let requested = default_of(&services, |service| service.flag("isDefault"))
            .into_iter()
            .flat_map(|service| service.children(MD, "RequestedAttribute"))
            .map(|wanted| (Attribute::read(wanted), wanted.flag("isRequired").unwrap_or(false)));
        let names_in = |service: &Element<'_>| {
            let names = service.children(MD, "RequestedAttribute").map(|wanted| Attribute::read(wanted).name);
            Some((service.attribute("index")?.trim().parse().ok()?, names.collect()))
        };
        let formats = descriptor.children(MD, "NameIDFormat");
        Self {
            entity_id: entity_id_of(descriptor).to_owned(),
            signing_keys: keys("signing"),
            encryption_keys: keys("encryption"),
            name_id_formats: formats.map(Element::trimmed_text).collect(),
            single_sign_on: endpoints("SingleSignOnService"),
            assertion_consumers: endpoints("AssertionConsumerService"),
            single_logout: endpoints("SingleLogoutService"),
            artifact_resolution: endpoints("ArtifactResolutionService"),
            signed_requests: flag("AuthnRequestsSigned") || flag("WantAuthnRequestsSigned"),
            want_assertions_signed: flag("WantAssertionsSigned"),
            requested_attributes: requested.collect(),
            attribute_services: services.iter().filter_map(names_in).collect(),
            scopes: scopes(descriptor).map(Element::trimmed_text).collect(),
            discovery_responses: extensions(descriptor, DISCOVERY, "DiscoveryResponse")
                .filter_map(|endpoint| Some(endpoint.attribute("Location")?.trim().to_owned()))
                .collect(),
            identifier_signal: None,
            presentation: None,
        }
    }

    /// The default ACS among those with this binding.
    pub(crate) fn default_consumer(&self, binding: Binding) -> Option<&Endpoint> {
        let candidates: Vec<_> = self.assertion_consumers.iter().filter(|e| e.binding == binding).collect();
        default_of(&candidates, |endpoint| endpoint.is_default).copied()
    }

    /// The logout endpoint with the first of `bindings` that the entity has.
    pub(crate) fn logout_endpoint(&self, bindings: &[Binding]) -> Option<&Endpoint> {
        bindings.iter().find_map(|binding| self.single_logout.iter().find(|endpoint| endpoint.binding == *binding))
    }

    /// Every URL at which the entity takes messages.
    pub(crate) fn locations(&self) -> impl Iterator<Item = &str> {
        [&self.single_sign_on, &self.assertion_consumers, &self.single_logout, &self.artifact_resolution]
            .into_iter()
            .flatten()
            .flat_map(|endpoint| [Some(&*endpoint.location), endpoint.response_location.as_deref()])
            .flatten()
    }
}

/// The default among indexed elements, by Metadata 2.2.3.
pub(crate) fn default_of<T>(items: &[T], is_default: impl Fn(&T) -> Option<bool>) -> Option<&T> {
    let marked = |mark| items.iter().find(|item| is_default(item) == mark);
    marked(Some(true)).or(marked(None)).or(items.first())
}

impl Endpoint {
    pub(crate) fn new(binding: Binding, location: impl Into<String>) -> Self {
        Self { binding, location: location.into(), response_location: None, index: None, is_default: None }
    }

    pub(crate) fn indexed(self, index: u16) -> Self {
        Self { index: Some(index), ..self }
    }

    /// Where a response goes.
    pub(crate) fn for_responses(&self) -> &str {
        self.response_location.as_deref().unwrap_or(&self.location)
    }

    fn read(element: Element<'_>) -> Option<Self> {
        Some(Self {
            binding: Binding::from_uri(element.attribute("Binding")?.trim())?,
            location: element.attribute("Location")?.trim().to_owned(),
            response_location: element.attribute("ResponseLocation").map(|url| url.trim().to_owned()),
            index: element.attribute("index").and_then(|index| index.trim().parse().ok()),
            is_default: element.flag("isDefault"),
        })
    }
}
