//! Reading the user and their attributes from a valid assertion.

use super::session::Session;
use super::trusted_idp::TrustedIdp;
use crate::base::{clock, text};
use crate::mock::SKEW;
use crate::mock::hooks::Checker;
use crate::mock::logout::Participant;
use crate::mock::refusal::Refusal;
use crate::saml::logout::SessionName;
use crate::saml::names::{SAML, SUBJECT_ID};
use crate::saml::response::Attribute;
use crate::saml::time;
use crate::xml::Element;

/// What tells one account from another.
#[derive(Debug)]
pub(crate) struct AccountKey {
    pub(crate) idp: String,
    pub(crate) name: String,
    /// The NameID's qualifiers, unless they are the IdP and this SP, as they are when left out.
    pub(crate) foreign_qualifiers: [Option<String>; 2],
}

impl TrustedIdp<'_> {
    pub(super) fn session_for(&self, checker: Checker<'_>, assertion: Element<'_>) -> Result<Session, Refusal> {
        let name_id = assertion.child(SAML, "Subject").and_then(|subject| subject.child(SAML, "NameID"));
        let attributes = attributes_of(assertion);
        let user =
            subject_id(checker, assertion, &attributes)?.or(name_id.map(Element::text)).ok_or(Refusal::NoName)?;
        checker.require(!user.trim().is_empty(), assertion, Refusal::EmptyName)?;
        for (Attribute { name, .. }, _) in self.entity.requested_attributes.iter().filter(|(_, required)| *required) {
            match attributes.iter().find(|attribute| attribute.name == *name) {
                Some(found) if found.values.iter().any(|value| !value.is_empty()) => {}
                Some(_) => checker.refuse(assertion, Refusal::EmptyAttribute(name.clone()))?,
                None => checker.refuse(assertion, Refusal::MissingAttribute(name.clone()))?,
            }
        }
        let name = SessionName::opened_by(assertion);
        let has_ended = name.as_ref().is_some_and(|name| self.logouts.has_ended(name));
        checker.require(!has_ended, assertion, Refusal::LoggedOut)?;
        let participants = name.into_iter().map(|name| Participant::new(&self.idp, name)).collect();
        let statement = assertion.child(SAML, "AuthnStatement");
        let stated = |name| Some(statement?.attribute(name)?.to_owned());
        let class = statement.and_then(|statement| statement.descendants(SAML, "AuthnContextClassRef").next());
        let end = stated("SessionNotOnOrAfter").and_then(|end| time::parse(&end)?.checked_add(SKEW).ok());
        let foreign = |(name, own)| name_id?.attribute(name).filter(|stated| *stated != own).map(str::to_owned);
        let qualifiers = [("NameQualifier", &*self.idp.entity_id), ("SPNameQualifier", &*self.entity.entity_id)];
        let mut key = AccountKey {
            idp: self.idp.entity_id.clone(),
            name: user.clone(),
            foreign_qualifiers: qualifiers.map(foreign),
        };
        self.hooks.on_account(assertion, &mut key);
        Ok(Session {
            user,
            account: text::hex(&openssl::sha::sha256(format!("{key:?}").as_bytes())[..8]),
            idp: self.idp.entity_id.clone(),
            name_id: name_id.map(Element::text),
            name_id_format: name_id.and_then(|name_id| name_id.attribute("Format")).map(str::to_owned),
            session_index: stated("SessionIndex"),
            authn_instant: stated("AuthnInstant"),
            authn_context: class.map(|class| class.text().trim().to_owned()),
            expires: stated("SessionNotOnOrAfter"),
            // An end in the past was refused earlier, unless that check is off.
            ends: end.filter(|end| *end > clock::now()),
            attributes,
            participants,
            registration: self.registration,
            ..Session::default()
        })
    }
}

/// The subject-id attribute, which names the user wherever it is sent.
fn subject_id(
    checker: Checker<'_>,
    assertion: Element<'_>,
    attributes: &[Attribute],
) -> Result<Option<String>, Refusal> {
    let scopes = &checker.sender.scopes;
    // Most IdPs outside federations publish no scopes, and then it is an attribute like any other.
    let attribute = attributes.iter().find(|attribute| attribute.name == SUBJECT_ID && !scopes.is_empty());
    let Some(value) = attribute.and_then(|attribute| attribute.values.first()) else { return Ok(None) };
    let in_scope = value.split_once('@').is_some_and(|(_, scope)| scopes.iter().any(|own| own == scope));
    checker.require(in_scope, assertion, Refusal::OutOfScope)?;
    Ok(Some(value.clone()))
}

/// The attributes, with those of one name merged.
fn attributes_of(assertion: Element<'_>) -> Vec<Attribute> {
    let mut merged: Vec<Attribute> = Vec::new();
    for element in Attribute::elements(assertion) {
        let values = element.children(SAML, "AttributeValue").map(Element::text).collect();
        let mut attribute = Attribute { values, ..Attribute::read(element) };
        match merged.iter_mut().find(|earlier| earlier.name == attribute.name) {
            Some(earlier) => earlier.values.append(&mut attribute.values),
            None => merged.push(attribute),
        }
    }
    merged
}
