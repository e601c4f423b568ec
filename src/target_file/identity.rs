//! The users that we assert to an SP.

use std::collections::BTreeMap;

use jiff::Timestamp;
use serde::Deserialize;

use super::file::TargetFile;
use super::profile_users::Mark;
use crate::base::config::Values;
use crate::base::{Diagnostic, new_id, random_hex};
use crate::saml::metadata::Entity;
use crate::saml::names::{self, EMAIL_ADDRESS, ENCRYPTED, UNSPECIFIED};
use crate::saml::request::AuthnRequest;
use crate::saml::response::{Assertion, Attribute, NameId};
use crate::saml::sso;

/// An e-mail address is valid in every NameID format, and some SPs want one whatever the format.
const ADDRESS: &str = "{user}@example.org";

/// The `[identity]` table, or one of the `[[users]]`. `{user}` in a value is new for each user.
#[derive(Debug, Clone, Default, Deserialize)]
#[serde(deny_unknown_fields, default)]
pub(crate) struct IdentityTable {
    pub(crate) name_id: Option<String>,
    format: Option<String>,
    /// The attribute that the SP takes the user from, in place of the NameID.
    pub(crate) attribute: Option<String>,
    shown_as: Option<String>,
    pub(crate) required: Option<Vec<String>>,
    pub(crate) attributes: Option<BTreeMap<String, Values>>,
}

#[derive(Debug, Clone, Default)]
pub(crate) struct Identity {
    /// The value by which the SP knows the user: the NameID, or the identifying attribute's.
    pub(crate) name: String,
    /// What the session page shows for them.
    pub(crate) shown_as: String,
    /// What else it may show, where a vendor sends other identifiers for them too.
    pub(crate) aliases: Vec<String>,
    pub(crate) name_id: String,
    pub(crate) attributes: Vec<Attribute>,
    /// What the session page may show of a profile's user, until a login has told.
    pub(super) marks: Vec<Mark>,
}

impl IdentityTable {
    pub(super) fn check(&self, file: &TargetFile) -> Result<(), Diagnostic> {
        if self.format.as_ref().is_some_and(|format| !format.contains(':') && names::name_id_format(format).is_none()) {
            let message = "give a URI, or one of emailAddress, persistent, transient and unspecified";
            return Err(file.diagnostic("identity.format", message));
        }
        if file.users.iter().any(Self::has_common_keys) {
            return Err(file.diagnostic("users", "`format`, `attribute` and `required` go in [identity]"));
        }
        let sample = |known| Identity::new(file, &Entity::default(), known);
        let (first, second) = (sample(file.users.first()), sample(file.users.get(1)));
        if first.shown_as.trim().is_empty() || first.is_shown_by(&second.shown_as) || first.name == second.name {
            return Err(match file.users.len() {
                0 | 1 => file.diagnostic(
                    "identity",
                    "every user would have the same name: put {user} in it, or list fixed users under [[users]]",
                ),
                _ => file.diagnostic("users", "the first two users have the same name"),
            });
        }
        Ok(())
    }

    /// Whether it has a key that only `[identity]` can have, since it holds for all users.
    pub(super) fn has_common_keys(&self) -> bool {
        self.format.is_some() || self.attribute.is_some() || self.required.is_some()
    }

    /// The NameID format: the configured one, or else the one that the SP asks for.
    fn format_for(&self, sp: &Entity, request: &AuthnRequest) -> String {
        let configured = self.format.as_deref().map(|format| names::name_id_format(format).unwrap_or(format));
        let asked = request.name_id_format.as_deref().filter(|format| ![UNSPECIFIED, ENCRYPTED].contains(format));
        let listed = || {
            let mut formats = sp.name_id_formats.iter().map(String::as_str).filter(|format| *format != ENCRYPTED);
            formats.clone().find(|format| *format == EMAIL_ADDRESS).or(formats.next())
        };
        configured.or(asked).or_else(listed).unwrap_or(EMAIL_ADDRESS).to_owned()
    }

    /// Whether the target file or the request leaves no choice of NameID format.
    pub(crate) fn fixes_format(&self, request: &AuthnRequest) -> bool {
        self.format.is_some() || request.name_id_format.as_ref().is_some_and(|format| format != UNSPECIFIED)
    }
}

impl TargetFile {
    /// Whether the SP's session page shows users under other names than those that are asserted.
    pub(crate) fn renames_users(&self) -> bool {
        self.users.iter().chain([&self.identity]).any(|table| table.shown_as.is_some())
    }

    /// Whether an attribute's value differs from user to user, if this file gives one.
    pub(super) fn varies(&self, name: &str) -> Option<bool> {
        let values = |table: &IdentityTable| Some(table.attributes.as_ref()?.get(name)?.as_slice().concat());
        let is_listed = self.users.iter().any(|user| values(user).is_some());
        if is_listed { Some(true) } else { values(&self.identity).map(|text| text.contains("{user}")) }
    }
}

impl Identity {
    /// One of the users that the SP knows, or else a new one.
    pub(crate) fn new(file: &TargetFile, sp: &Entity, known: Option<&IdentityTable>) -> Self {
        let common = &file.identity;
        let token = format!("samlspec{}", random_hex(5));
        let fill = |template: &str| template.replace("{user}", &token);
        let setting = |pick: fn(&IdentityTable) -> &Option<String>| {
            known.and_then(|user| pick(user).as_deref()).or(pick(common).as_deref()).map(fill)
        };
        // A profile's users are known by their attributes.
        let profile = file.profile.as_ref().filter(|profile| !profile.idp.attributes.is_empty());
        let name_id = setting(|table| &table.name_id).unwrap_or(profile.map_or_else(|| fill(ADDRESS), |_| new_id()));
        let mut stated = common.attributes.clone().unwrap_or_default();
        stated.extend(known.and_then(|user| user.attributes.clone()).unwrap_or_default());
        let mut attributes: Vec<_> = stated
            .iter()
            .map(|(name, values)| Attribute::new(name, values.as_slice().iter().map(|value| fill(value)).collect()))
            .collect();
        let personal = profile.into_iter().flat_map(|profile| profile.attributes(&token));
        attributes.extend(personal.filter(|attribute| !stated.contains_key(&attribute.name)));
        let usual: &[&str] = if common.attributes.is_none() && profile.is_none() {
            &["mail", "email", "uid", "givenName", "sn"]
        } else {
            &[]
        };
        let requested = sp.requested_attributes.iter().filter(|(_, required)| *required || common.attributes.is_none());
        let named = common.attribute.iter().chain(common.required.iter().flatten()).map(String::as_str);
        let shown = file.shown_attribute();
        for name in requested.map(|(wanted, _)| &*wanted.name).chain(named).chain(usual.iter().copied()).chain(shown) {
            if !attributes.iter().any(|attribute| attribute.name == name) {
                let identifies = common.attribute.as_deref() == Some(name);
                let value = if identifies { &name_id } else { personal_name(name).unwrap_or(&name_id) };
                attributes.push(Attribute::new(name, vec![value.to_owned()]));
            }
        }
        for attribute in &mut attributes {
            if let Some((wanted, _)) = sp.requested_attributes.iter().find(|(wanted, _)| wanted.name == attribute.name)
            {
                attribute.name_format = wanted.name_format.clone().or(attribute.name_format.take());
            }
        }
        let identifying = attributes.iter().find(|attribute| Some(&attribute.name) == common.attribute.as_ref());
        let name = identifying.and_then(|attribute| attribute.values.first()).unwrap_or(&name_id).clone();
        let shown_as = setting(|table| &table.shown_as);
        let mut user = Self { name_id, attributes, ..Self::named(name) };
        shown_as.iter().for_each(|text| user.shown_as.clone_from(text));
        profile.iter().for_each(|profile| profile.name(&mut user, file, sp, shown_as.is_some()));
        user
    }

    /// A user of whom only the name is known.
    pub(crate) fn named(name: impl ToString) -> Self {
        let name = name.to_string();
        Self { shown_as: name.clone(), name_id: name.clone(), name, ..Self::default() }
    }

    pub(crate) fn with(self, attributes: Vec<Attribute>) -> Self {
        Self { attributes, ..self }
    }

    /// What a search of the session page looks for.
    pub(super) fn traces(&self) -> impl Iterator<Item = &String> {
        [&self.shown_as].into_iter().chain(self.marks.iter().flat_map(Mark::forms))
    }

    pub(crate) fn name_id(&self, table: &IdentityTable, sp: &Entity, request: &AuthnRequest) -> NameId {
        NameId {
            value: self.name_id.clone(),
            format: Some(table.format_for(sp, request)),
            name_qualifier: None,
            sp_name_qualifier: request.sp_name_qualifier.clone(),
        }
    }

    /// A valid assertion about the user, as the target file has it.
    pub(crate) fn assertion(
        &self,
        file: &TargetFile,
        sp: &Entity,
        request: &AuthnRequest,
        now: Timestamp,
    ) -> Assertion {
        let name_id = self.name_id(&file.identity, sp, request);
        let mut assertion = sso::assertion(sp, request, name_id, self.attributes.clone(), now);
        if let Some(idp) = file.profile.as_ref().map(|profile| &profile.idp) {
            assertion.attributes.retain(|attribute| idp.releases(&attribute.name, sp, request));
            idp.levels.granted(request).iter().for_each(|class| assertion.context_class.clone_from(class));
            if let Some(format) = idp.name_id_format.as_ref().filter(|_| file.identity.format.is_none()) {
                assertion.name_id.format = Some(format.0.clone());
            }
        }
        if let Some(class) = &file.expect.context {
            assertion.context_class.clone_from(class);
        }
        assertion
    }

    /// Gives the user another name, wherever the old one stood.
    pub(crate) fn rename(&mut self, name: &str) {
        let old = std::mem::replace(&mut self.name, name.to_owned());
        let values = self.attributes.iter_mut().flat_map(|attribute| &mut attribute.values);
        for value in values.chain([&mut self.name_id, &mut self.shown_as]).filter(|value| **value == old) {
            name.clone_into(value);
        }
    }

    /// Whether this text on a session page means this user. Many products fold case.
    pub(crate) fn is_shown_by(&self, text: &str) -> bool {
        let shown = text.trim().to_lowercase();
        self.aliases.iter().chain([&self.shown_as]).any(|name| name.trim().to_lowercase() == shown)
    }
}

/// A value for an attribute that holds a person's name and so identifies nobody.
fn personal_name(attribute: &str) -> Option<&'static str> {
    let name = attribute.rsplit(['/', ':']).next().unwrap_or("").to_lowercase().replace(['_', '-', ' '], "");
    match &*name {
        "givenname" | "firstname" | "2.5.4.42" => Some("Sam"),
        "sn" | "surname" | "lastname" | "familyname" | "2.5.4.4" => Some("Spec"),
        "cn" | "displayname" | "fullname" | "2.5.4.3" | "2.16.840.1.113730.3.1.241" => Some("Sam Spec"),
        _ => None,
    }
}
