//! Meeting what a request asks for: the NameID, the subject and the authentication context.

use super::request::Login;
use super::{Idp, User};
use crate::base::{new_id, text};
use crate::net::SCOPE;
use crate::saml::message::Status;
use crate::saml::metadata::Entity;
use crate::saml::names::{
    EMAIL_ADDRESS, ENCRYPTED, PASSWORD_PROTECTED_TRANSPORT, PERSISTENT, SUBJECT_ID, TRANSIENT, UNSPECIFIED,
};
use crate::saml::response::{Attribute, NameId};
use crate::xml::{KeyKind, PublicKey};

/// The contexts that a password meets, weakest first.
const CONTEXTS: [&str; 3] = [
    "urn:oasis:names:tc:SAML:2.0:ac:classes:unspecified",
    "urn:oasis:names:tc:SAML:2.0:ac:classes:Password",
    PASSWORD_PROTECTED_TRANSPORT,
];
pub(super) const INVALID_POLICY: Status = Status("Requester", Some("InvalidNameIDPolicy"));

/// The OIDs by which saml2int names our users' attributes. `groups` goes as `isMemberOf`.
const OIDS: [(&str, &str); 4] = [
    ("mail", "0.9.2342.19200300.100.1.3"),
    ("givenName", "2.5.4.42"),
    ("sn", "2.5.4.4"),
    ("groups", "1.3.6.1.4.1.5923.1.5.1.1"),
];

impl Idp {
    pub(super) fn name_id(&self, login: &Login, user: &User) -> Result<NameId, Status> {
        let asked = login.request.name_id_format.as_deref().filter(|format| *format != UNSPECIFIED);
        let (options, usual) = (&login.options, usual_format(login));
        let format = match asked.or(login.subject.as_ref().and_then(|subject| subject.format.as_deref())) {
            Some(format @ (PERSISTENT | TRANSIENT | EMAIL_ADDRESS)) => format,
            None if self.saml2int => TRANSIENT,
            None | Some(UNSPECIFIED) => usual,
            Some(ENCRYPTED) if encryption_key(&login.partner).is_some() => usual,
            Some(other) if other == usual => usual,
            Some(_) => return Err(INVALID_POLICY),
        };
        let qualifier = &login.partner.entity_id;
        if login.request.sp_name_qualifier.as_ref().is_some_and(|asked| asked != qualifier) {
            return Err(INVALID_POLICY);
        }
        let qualified = format == PERSISTENT || login.request.sp_name_qualifier.is_some();
        let source = if format == usual && format != TRANSIENT { options.name_id_attribute.as_ref() } else { None };
        let taken = |field: &String| user.field(field)?.into_iter().find(|value| !value.trim().is_empty());
        let taken = source.map(|field| taken(field).ok_or(INVALID_POLICY)).transpose()?;
        let name_id = NameId {
            value: taken.unwrap_or_else(|| match format {
                PERSISTENT => self.pseudonym(qualifier, &user.name),
                TRANSIENT => new_id(),
                EMAIL_ADDRESS => user.email.clone(),
                _ => user.name.clone(),
            }),
            format: Some(format.to_owned()),
            name_qualifier: (format == PERSISTENT).then(|| self.entity.entity_id.clone()),
            sp_name_qualifier: qualified.then(|| qualifier.clone()),
        };
        match &login.subject {
            Some(subject) if subject.value == name_id.value => Ok(subject.clone()),
            Some(_) => Err(Status("Responder", Some("UnknownPrincipal"))),
            None => Ok(name_id),
        }
    }

    pub(super) fn context_class(&self, login: &Login) -> Result<String, Status> {
        let listed = &login.request.context_classes;
        let contexts: Vec<_> = match &self.settings.contexts[..] {
            [] => CONTEXTS.into(),
            configured => configured.iter().map(|class| &*class.0).collect(),
        };
        let strongest = contexts.len() - 1;
        if listed.is_empty() {
            return Ok(contexts[strongest].to_owned());
        }
        let mut ranks = listed.iter().filter_map(|class| contexts.iter().position(|known| known == class));
        let rank = match login.request.comparison.as_deref() {
            Some("minimum") => ranks.next().map(|_| strongest),
            Some("maximum") => ranks.max(),
            Some("better") => ranks.any(|rank| rank < strongest).then_some(strongest),
            _ => ranks.next(),
        };

        rank.map(|rank| contexts[rank].to_owned()).ok_or(Status("Responder", Some("NoAuthnContext")))
    }

    /// A value that stays the same as long as the IdP keeps its key, and that nobody else can work out.
    pub(crate) fn pseudonym(&self, scope: &str, name: &str) -> String {
        let secret = self.keys.signing.private.private_key_to_der().unwrap_or_default();
        text::hex(&openssl::sha::sha256(&[&secret, scope.as_bytes(), b"\0", name.as_bytes()].concat())[..20])
    }

    pub(crate) fn with_saml2int(self, saml2int: bool) -> Self {
        Self { saml2int, ..self }
    }

    /// The attributes of an assertion about the user.
    pub(super) fn release(&self, login: &Login, user: &User) -> Vec<Attribute> {
        if !self.saml2int {
            return login.options.attributes_of(user);
        }
        let by_uri = |attribute: &Attribute| {
            let (_, oid) = OIDS.iter().find(|(name, _)| *name == attribute.name)?;
            let renamed = Attribute::new(&format!("urn:oid:{oid}"), attribute.values.clone());
            Some(Attribute { friendly_name: Some(attribute.name.clone()), ..renamed })
        };
        let identifier =
            Attribute::new(SUBJECT_ID, vec![format!("{}@{SCOPE}", self.pseudonym(SUBJECT_ID, &user.name))]);
        [identifier].into_iter().chain(user.attributes.iter().filter_map(by_uri)).collect()
    }
}

/// The format for a request that names none: the configured one, or else one that the SP's metadata lists.
fn usual_format(login: &Login) -> &str {
    let (options, listed) = (&login.options, &login.partner.name_id_formats);
    let own = if options.name_id_attribute.is_some() { UNSPECIFIED } else { EMAIL_ADDRESS };
    let suits = listed.iter().any(|format| format == own || format == UNSPECIFIED);
    let other =
        listed.iter().find(|format| !suits && [EMAIL_ADDRESS, PERSISTENT, TRANSIENT].contains(&format.as_str()));
    options.name_id_format.as_ref().map(|format| &format.0).or(other).map_or(own, String::as_str)
}

pub(super) fn encryption_key(partner: &Entity) -> Option<&PublicKey> {
    partner.encryption_keys.iter().find(|key| key.kind() == Some(KeyKind::Rsa))
}
