//! A pack's `idp.toml`: what our IdP is like under that profile.

use serde::Deserialize;

use super::edits::Edits;
use super::levels::Levels;
use super::person::{self, Person};
use crate::base::source::Source;
use crate::base::{Diagnostic, config, text};
use crate::packs::{Pack, Profiles};
use crate::saml::metadata::Entity;
use crate::saml::request::AuthnRequest;
use crate::vendors::{Format, Signed, pattern};

/// It has the entity ID, the keys and the URLs of our usual IdP, so that one registration serves both.
#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct ProfileIdp {
    pub(crate) name_id_format: Option<Format>,
    /// The signatures that cases start from, if the SP takes them.
    pub(crate) signed: Option<Signed>,
    #[serde(default)]
    pub(crate) levels: Levels,
    /// Those that identify a user best come first.
    #[serde(default)]
    pub(crate) attributes: Vec<ProfileAttribute>,
    #[serde(default)]
    pub(crate) metadata: Edits,
    #[serde(default)]
    pub(crate) response: Edits,
    #[serde(default)]
    pub(crate) logout: Edits,
    #[serde(default)]
    skip: Vec<Exemption>,
    #[serde(skip)]
    source: Source,
}

#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct ProfileAttribute {
    pub(crate) name: String,
    /// A pattern. With a placeholder, the value differs from user to user.
    value: String,
    /// It is sent whether or not the SP asks for it.
    #[serde(default)]
    always: bool,
}

/// Cases that ask of an SP what the profile does not.
#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
struct Exemption {
    /// Whole ids, or starts of ids that end in a slash.
    cases: Vec<String>,
    /// Those among them that apply all the same.
    #[serde(default)]
    except: Vec<String>,
    reason: String,
    /// It holds only at a level that has no session.
    #[serde(default)]
    without_session: bool,
}

impl Exemption {
    fn lists(&self, id: &str) -> bool {
        let plain_id = id.split('@').next().unwrap_or(id);
        let is_in = |list: &[String]| list.iter().any(|name| names(name, plain_id));
        is_in(&self.cases) && !is_in(&self.except)
    }
}

impl ProfileIdp {
    /// That of a chosen profile, or else of a pack that one includes.
    pub(crate) fn of(profiles: Profiles) -> Result<Option<Self>, Diagnostic> {
        for packs in [profiles.iter().collect::<Vec<_>>(), profiles.packs_in_use().collect()] {
            let mut found = Vec::new();
            for pack in packs {
                found.extend(Self::read(pack)?.map(|idp| (pack, idp)));
            }
            if let [(first, _), (second, _), ..] = &found[..] {
                let cause = format!("the profiles {first} and {second} each have an IdP of their own");
                return Err(Diagnostic::new(cause).with_fix("Test against one of them at a time."));
            }
            if let Some((_, idp)) = found.pop() {
                return Ok(Some(idp));
            }
        }
        Ok(None)
    }

    pub(crate) fn source_in(pack: &Pack) -> Result<Option<Source>, Diagnostic> {
        pack.files.read("idp.toml")
    }

    pub(crate) fn read(pack: &Pack) -> Result<Option<Self>, Diagnostic> {
        let Some(source) = Self::source_in(pack)? else { return Ok(None) };
        let idp = Self { source: source.clone(), ..config::parse(&source, |_| true)?.0 };
        let at = |key, outcome: Result<(), String>| outcome.map_err(|cause| config::diagnostic_at(&source, key, cause));
        at("attributes", idp.attributes.iter().try_for_each(|own| pattern::check(&own.value, &person::FIELDS)))?;
        at("levels", idp.levels.check())?;
        at("metadata", idp.metadata.check())?;
        at("response", idp.response.check())?;
        at("logout", idp.logout.check())?;
        Ok(Some(idp))
    }

    /// Refuses an exemption that names none of these cases.
    pub(crate) fn check_exemptions(&self, ids: &[&str]) -> Result<(), Diagnostic> {
        let mut named = self.skip.iter().flat_map(|own| own.cases.iter().chain(&own.except));
        named.find(|name| !ids.iter().any(|id| names(name, id))).map_or(Ok(()), |name| {
            let cause = format!("there is no case {name}.{}", text::suggestion(name, ids.iter().copied()));
            Err(config::diagnostic_at(&self.source, "skip", cause))
        })
    }

    /// Why the case does not apply to an SP that sends this request.
    pub(crate) fn exemption(&self, id: &str, request: &AuthnRequest) -> Option<&str> {
        let applies = |own: &&Exemption| own.lists(id) && !(own.without_session && self.levels.has_session(request));
        self.skip.iter().find(applies).map(|own| &*own.reason)
    }

    /// Whether the case does not apply to some SP, whatever its request.
    pub(crate) fn may_exempt(&self, id: &str) -> bool {
        self.skip.iter().any(|own| own.lists(id))
    }

    /// Whether the attribute goes to an SP that sends this request. One that lists no attributes gets them all.
    pub(crate) fn releases(&self, name: &str, sp: &Entity, request: &AuthnRequest) -> bool {
        let is_on_request = self.attributes.iter().any(|own| own.name == name && !own.always);
        let mut services = sp.attribute_services.iter();
        match services.find(|(index, _)| Some(*index) == request.attribute_service) {
            _ if !is_on_request || sp.requested_attributes.is_empty() => true,
            Some((_, names)) => names.iter().any(|own| own == name),
            None => sp.requested_attributes.iter().any(|(wanted, _)| wanted.name == name),
        }
    }
}

impl ProfileAttribute {
    pub(crate) fn value_for(&self, person: &Person) -> String {
        pattern::fill(&self.value, &|field| person.field(field)).unwrap_or_default()
    }

    pub(crate) fn is_personal(&self) -> bool {
        self.value.contains('{')
    }

    /// A value without the text before and after it that every user's has.
    pub(crate) fn personal_part<'v>(&self, value: &'v str) -> &'v str {
        let (Some((start, _)), Some((_, end))) = (self.value.split_once('{'), self.value.rsplit_once('}')) else {
            return value;
        };
        value.strip_prefix(start).and_then(|rest| rest.strip_suffix(end)).unwrap_or(value)
    }
}

fn names(name: &str, id: &str) -> bool {
    if name.ends_with('/') { id.starts_with(name) } else { id == name }
}
