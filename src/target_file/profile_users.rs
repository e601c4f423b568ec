//! The users of a profile's IdP. The SP may show any of their attributes, and the first login tells which.

use std::sync::{Arc, OnceLock};

use regex::{Captures, Regex};

use super::file::TargetFile;
use super::identity::Identity;
use crate::peer::{Person, ProfileIdp};
use crate::saml::metadata::Entity;
use crate::saml::request::AuthnRequest;
use crate::saml::response::Attribute;

#[derive(Debug, Clone)]
pub(crate) struct ProfileUsers {
    pub(crate) idp: Arc<ProfileIdp>,
    first: Arc<OnceLock<Sample>>,
}

/// A value that tells a user from the others.
#[derive(Debug, Clone)]
pub(super) struct Mark {
    /// Absent for the NameID.
    attribute: Option<String>,
    value: String,
    /// The value without what every user's has, since an SP may leave that off.
    part: String,
}

/// How the session page showed one user.
#[derive(Debug)]
struct Sample {
    text: String,
    marks: Vec<Mark>,
    /// The attribute that a forgery has to change for the page to show somebody else.
    attribute: Option<String>,
}

impl ProfileUsers {
    pub(crate) fn new(idp: Arc<ProfileIdp>) -> Self {
        Self { idp, first: Arc::default() }
    }

    /// The attributes of a new person. `user` is what `{user}` stands for.
    pub(super) fn attributes(&self, user: &str) -> Vec<Attribute> {
        let person = Person::new(user);
        self.idp.attributes.iter().map(|own| Attribute::new(&own.name, vec![own.value_for(&person)])).collect()
    }

    /// Sets the user's name and `shown_as`, where the target file does not.
    pub(super) fn name(&self, user: &mut Identity, file: &TargetFile, sp: &Entity, has_shown_as: bool) {
        let marks = self.marks_of(user, file);
        let is_named = |mark: &&Mark| match self.first.get() {
            Some(sample) => mark.attribute == sample.attribute,
            None => mark.attribute.as_ref().is_none_or(|name| self.idp.releases(name, sp, &AuthnRequest::default())),
        };
        if let Some(mark) = marks.iter().find(is_named).filter(|_| file.identity.attribute.is_none()) {
            user.name.clone_from(&mark.value);
        }
        match self.first.get() {
            _ if has_shown_as => {}
            Some(sample) => user.shown_as = sample.text_for(&marks),
            None => (user.shown_as, user.marks) = (user.name.clone(), marks),
        }
    }

    /// Learns how the SP shows users, if `text` has something of this one.
    pub(crate) fn learn(&self, user: &mut Identity, text: &str) {
        let (text, lower) = (text.trim(), text.trim().to_lowercase());
        let whole = user.marks.iter().find(|mark| mark.value.to_lowercase() == lower);
        let Some(mark) = whole.or(user.marks.iter().find(|mark| lower.contains(&mark.part.to_lowercase()))) else {
            return;
        };
        let attribute = mark.attribute.clone();
        self.first.get_or_init(|| Sample { text: text.to_owned(), marks: std::mem::take(&mut user.marks), attribute });
        text.clone_into(&mut user.shown_as);
    }

    fn marks_of(&self, user: &Identity, file: &TargetFile) -> Vec<Mark> {
        let personal = self.idp.attributes.iter().filter(|own| file.varies(&own.name).unwrap_or(own.is_personal()));
        let marks = personal.filter_map(|own| {
            let value = user.attributes.iter().find(|attribute| attribute.name == own.name)?.values.first()?;
            let part = own.personal_part(value).to_owned();
            Some(Mark { attribute: Some(own.name.clone()), value: value.clone(), part })
        });
        let name_id = Mark { attribute: None, value: user.name_id.clone(), part: user.name_id.clone() };
        marks.chain([name_id]).filter(|mark| !mark.part.is_empty()).collect()
    }
}

impl Mark {
    pub(super) fn forms(&self) -> [&String; 2] {
        [&self.value, &self.part]
    }
}

impl Sample {
    /// The text with another user's marks in place of this one's.
    fn text_for(&self, marks: &[Mark]) -> String {
        let mut parts: Vec<_> = self.marks.iter().map(|mark| regex::escape(&mark.part)).collect();
        parts.sort_by_key(|part| std::cmp::Reverse(part.len()));
        let replacement = |found: &Captures<'_>| {
            let old = self.marks.iter().find(|mark| mark.part.to_lowercase() == found[0].to_lowercase());
            let new = old.and_then(|old| marks.iter().find(|mark| mark.attribute == old.attribute));
            new.map_or(&found[0], |mark| &mark.part).to_owned()
        };
        let pattern = Regex::new(&format!("(?i){}", parts.join("|")));
        pattern.map_or(self.text.clone(), |pattern| pattern.replace_all(&self.text, replacement).into_owned())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::packs::Pack;

    #[test]
    fn the_first_login_tells_how_any_later_user_is_shown() {
        type Show = fn(&dyn Fn(&str) -> String) -> String;
        let ways: [(&str, Show); 5] = [
            ("fiscalNumber", |of| of("fiscalNumber")),
            ("fiscalNumber", |of| of("fiscalNumber").replace("TINIT-", "").to_lowercase()),
            ("spidCode", |of| format!("spid:{}", of("spidCode"))),
            ("email", |of| of("email")),
            ("familyName", |of| format!("{} {}", of("name"), of("familyName").to_uppercase())),
        ];
        for (attribute, show) in ways {
            let users = ProfileUsers::new(ProfileIdp::read(Pack::open("spid").unwrap()).unwrap().unwrap().into());
            let file = TargetFile { profile: Some(users.clone()), ..TargetFile::default() };
            let new_user = || Identity::new(&file, &Entity::default(), None);
            let value = |user: &Identity, name: &str| {
                user.attributes.iter().find(|own| own.name == name).unwrap().values[0].clone()
            };
            let shown = |user: &Identity| show(&|name| value(user, name));
            let (mut first, stranger) = (new_user(), shown(&new_user()));
            users.learn(&mut first, &stranger);
            assert!(!first.is_shown_by(&stranger));
            let text = shown(&first);
            users.learn(&mut first, &text);
            let later = new_user();
            assert!(first.is_shown_by(&text) && later.is_shown_by(&shown(&later)) && !later.is_shown_by(&text));
            assert_eq!(later.name, value(&later, attribute));
        }
    }
}
