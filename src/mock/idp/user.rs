//! One user of the mock IdP, and the examples.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::User;
use crate::base::config::Values;
use crate::mock::overrides;
use crate::saml::response::Attribute;
use crate::vendors::{IdpFacts, Situation};

/// The attribute that makes a user a guest, say, at a mock that stands in for a vendor.
pub(super) const SITUATION: &str = "situation";

/// A user, as the configuration and the API describe one.
#[derive(Debug, Clone, Default, Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct UserSettings {
    pub(crate) name: String,
    /// The default is the name.
    pub(crate) password: Option<String>,
    /// The NameID in the emailAddress format. The default is the `mail` or `email` attribute.
    pub(crate) email: Option<String>,
    #[serde(default)]
    pub(crate) attributes: BTreeMap<String, Values>,
}

impl User {
    /// The values of an attribute. `name` and `email` stand for the user's own, unless attributes have those names.
    pub(super) fn field(&self, name: &str) -> Option<Vec<String>> {
        match (self.attributes.iter().find(|attribute| attribute.name == name), name) {
            (Some(attribute), _) => Some(attribute.values.clone()),
            (None, "name") => Some(vec![self.name.clone()]),
            (None, "email") => Some(vec![self.email.clone()]),
            (None, _) => None,
        }
    }
}

impl UserSettings {
    pub(super) fn check(&self) -> Result<(), &'static str> {
        if self.name.trim().is_empty() {
            Err("a user needs a name")
        } else if self.attributes.keys().any(|name| name.trim().is_empty()) {
            Err("an attribute needs a name")
        } else {
            Ok(())
        }
    }

    /// Checks a user who is added or changed. One in a file is let in with no email address, and refused at a login.
    pub(super) fn checked_anew(self) -> Result<Self, &'static str> {
        self.check()?;
        if self.user().email.trim().is_empty() {
            return Err("the NameID would be empty: give `email` a value, or leave it and an empty mail attribute out");
        }
        Ok(self)
    }

    /// With no spaces around the names and the email address. Attributes that then have one name are merged.
    pub(super) fn trimmed(&self) -> Self {
        let mut attributes = BTreeMap::<String, Values>::new();
        for (name, values) in &self.attributes {
            let merge =
                |earlier: &mut Values| *earlier = Values::Several([earlier.as_slice(), values.as_slice()].concat());
            attributes.entry(name.trim().to_owned()).and_modify(merge).or_insert_with(|| values.clone());
        }
        let email = self.email.as_ref().map(|email| email.trim().to_owned());
        Self { name: self.name.trim().to_owned(), password: self.password.clone(), email, attributes }
    }

    pub(super) fn digest(&self) -> String {
        overrides::digest(self, "")
    }

    pub(super) fn user(&self) -> User {
        let stated = ["mail", "email"].iter().find_map(|name| self.attributes.get(*name)?.as_slice().first().cloned());
        let local = self.name.split_whitespace().collect::<Vec<_>>().join(".");
        let made_up = || if local.contains('@') { local.clone() } else { format!("{local}@example.org") };
        let attributes = self.attributes.iter().map(|(name, values)| Attribute::new(name, values.as_slice().to_vec()));
        User {
            account: None,
            name: self.name.clone(),
            password: self.password.clone().unwrap_or(self.name.clone()),
            email: self.email.clone().or(stated).unwrap_or_else(made_up),
            attributes: attributes.collect(),
        }
    }
}

/// Alice and Bob, and a user in each situation that the vendor knows.
pub(super) fn examples(vendor: Option<&IdpFacts>) -> Vec<UserSettings> {
    let one = |value: &str| Values::One(value.to_owned());
    let example = |given_name: &str, password: &str, groups: &[&str]| {
        let name = given_name.to_lowercase();
        let groups = Values::Several(groups.iter().map(ToString::to_string).collect());
        let attributes = [
            ("mail", one(&format!("{name}@example.org"))),
            ("givenName", one(given_name)),
            ("sn", one("Example")),
            ("groups", groups),
        ];
        let attributes = attributes.into_iter().map(|(name, values)| (name.to_owned(), values)).collect();
        UserSettings { name, password: Some(password.to_owned()), email: None, attributes }
    };
    let known = Situation::KEYS.into_iter().filter(|(_, own)| vendor.is_some_and(|facts| own.is_known_at(facts)));
    let situated = known.map(|(key, _)| UserSettings {
        name: key.to_owned(),
        attributes: [(SITUATION.to_owned(), one(key))].into(),
        ..UserSettings::default()
    });
    let usual = [example("Alice", "wonderland", &["staff", "admins"]), example("Bob", "the-builder", &["staff"])];
    usual.into_iter().chain(situated).collect()
}
