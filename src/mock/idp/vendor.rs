//! The mock IdP as a vendor's. A partner's options are the settings that an administrator has changed.

use axum::response::Response;

use super::partner::{PartnerSettings, Sign};
use super::request::Login;
use super::user::SITUATION;
use super::{Idp, User};
use crate::base::{Diagnostic, clock};
use crate::mock::incoming::Incoming;
use crate::mock::outgoing::Outgoing;
use crate::mock::refusal::Refusal;
use crate::net::web;
use crate::saml::binding::Binding;
use crate::saml::message::{self, Header, Status};
use crate::saml::metadata::{Endpoint, Entity, Role};
use crate::saml::names::PREFIXES;
use crate::saml::publish;
use crate::saml::response::Assertion;
use crate::vendors::{Change, Configuration, Message, NameIdRule, Objection, Person, RequestSignatures};
use crate::vendors::{Check, Signed, Situation, Vendor};
use crate::xml::{Place, Tag, XSI, certificate_tag};

const WS_FEDERATION: &str = "http://docs.oasis-open.org/wsfed/federation/200706";

impl Idp {
    pub(crate) fn vendor(&self) -> Option<&'static Vendor> {
        self.settings.vendor
    }

    /// How the vendor, if there is one, is set up for an SP.
    pub(super) fn configuration(&self, sp: &Entity, options: &PartnerSettings) -> Option<Configuration> {
        let mut configuration = Configuration::new(self.vendor()?, sp)?;
        let offered = || configuration.choices().map(|selected| selected.change());
        let signed = options.sign.map(|sign| match sign {
            Sign::Both => Signed::Both,
            Sign::Assertion => Signed::Assertion,
            Sign::Response => Signed::Response,
        });
        let encryption = match options.encrypt {
            Some(true) if configuration.encryption.is_none() => {
                offered().find(|change| matches!(change, Change::Encryption(_))).cloned()
            }
            Some(false) => Some(Change::Plain),
            _ => None,
        };
        let name_id = options.name_id_format.as_ref().map(|format| {
            let is_it = |change: &&Change| matches!(change, Change::NameId(rule) if rule.format.0 == format.0);
            offered().find(is_it).cloned().unwrap_or(Change::NameId(NameIdRule::of(&format.0)))
        });
        let signatures = options.signed_requests.map(|required| match required {
            true => Change::RequestSignatures(RequestSignatures::Required),
            false => Change::RequestSignatures(RequestSignatures::Ignored),
        });
        [signed.map(Change::Signed), encryption, name_id, signatures]
            .iter()
            .flatten()
            .for_each(|own| configuration.apply(own));
        configuration.algorithm = options.algorithm.map_or(configuration.algorithm, |algorithm| algorithm.0);
        Some(configuration)
    }

    /// Applies the vendor's own rules to a request. One that it answers with a status gets that as its error.
    pub(super) fn vet(
        &self,
        login: &mut Login,
        request: Option<&Incoming<'_>>,
        is_signed: bool,
    ) -> Result<(), Refusal> {
        let Some(configuration) = self.configuration(&login.partner, &login.options) else { return Ok(()) };
        let unmet = request.and_then(|Incoming { received, document, .. }| {
            let message = Message { received, sealed: document.root(), root: document.root(), now: clock::now() };
            configuration.vendor.unmet(message).into_iter().next()
        });
        let objection = unmet.map(|(_, objection)| objection);
        objection
            .or_else(|| configuration.objection(&login.partner, &login.request, is_signed))
            .map_or(Ok(()), |own| login.object(own))
    }

    /// Where a vendor answers a request for an unregistered ACS, if it does: with an error, at the default one.
    pub(super) fn status_for(&self, refusal: Refusal, sp: &Entity) -> Result<(Endpoint, Option<Objection>), Refusal> {
        let vendor = self.vendor().filter(|_| matches!(refusal, Refusal::UnregisteredAcs(_)));
        let objection = vendor.map(|vendor| vendor.objection(Check::UnregisteredAcs, &refusal));
        match (objection.filter(|objection| objection.status.is_some()), sp.default_consumer(Binding::Post)) {
            (Some(objection), Some(default)) => Ok((default.clone(), Some(objection))),
            _ => Err(refusal),
        }
    }

    /// Why the vendor would not answer for this user.
    pub(super) fn objection_to(&self, login: &Login, user: &User) -> Option<Objection> {
        let configuration = self.configuration(&login.partner, &login.options)?;
        configuration.objection_to(&person(user, &configuration), &login.request, login.force)
    }

    pub(super) fn assertion_as(&self, mut configuration: Configuration, login: &Login, user: &User) -> Assertion {
        let (mut person, options) = (person(user, &configuration), &login.options);
        for attribute in options.attributes.iter().flat_map(|_| options.attributes_of(user)) {
            if attribute.name != configuration.facts.groups_attribute() {
                configuration.attributes.push(configuration.added(&attribute.name, attribute.values));
            } else if person.groups.is_empty() {
                person.groups = attribute.values;
            }
        }
        let mut assertion =
            configuration.assertion(&person, [&self.entity, &login.partner], &login.request, clock::now());
        if let Some(value) = options.name_id_attribute.as_ref().and_then(|field| user.field(field)?.into_iter().next())
        {
            assertion.name_id.value = value;
        }
        assertion
    }

    /// A successful response in the vendor's layout, not yet sealed.
    pub(super) fn write_as(
        &self,
        configuration: &Configuration,
        login: &Login,
        header: &Header,
        assertion: &Assertion,
    ) -> Result<Outgoing, Diagnostic> {
        let Login { partner, consumer, .. } = login;
        let signer = configuration.signer(self.signer(&login.options)?.key);
        let document =
            configuration.response(header, assertion, &signer).ok_or("the pack's layout cannot be filled")?;
        Ok(Outgoing {
            relay_state: login.relay_state.clone(),
            prologue: configuration.prologue(),
            encrypter: configuration.encryption_for(partner).map(|(encryption, key)| encryption.encrypter(key.clone())),
            ..Outgoing::new(document, partner, consumer.binding, consumer.location.parse()?, signer)
        })
    }

    /// The metadata, with what an SP's parser has to pass over in the vendor's.
    pub(super) fn metadata_as(&self, vendor: &Vendor) -> Result<Response, Diagnostic> {
        let entity = self.published();
        let mut document = message::document(&publish::entity_descriptor(&entity, Role::Idp))?;
        let first = document.root().elements().next().map(|role| role.id);
        if let Some(first) = first.filter(|_| vendor.metadata.has_ws_federation_roles()) {
            let key = |key| Tag::new("md:KeyDescriptor").attribute("use", "signing").child(certificate_tag(key));
            let role = Tag::new("md:RoleDescriptor")
                .attribute("xmlns:xsi", XSI)
                .attribute("xmlns:fed", WS_FEDERATION)
                .attribute("xsi:type", "fed:SecurityTokenServiceType")
                .attribute("protocolSupportEnumeration", WS_FEDERATION)
                .children(entity.signing_keys.iter().map(key));
            document
                .fragment(&role.to_string(), &PREFIXES)?
                .into_iter()
                .for_each(|own| document.place(own, Place::Before(first)));
        }
        let mark = if vendor.metadata.has_byte_order_mark() { "\u{feff}" } else { "" };
        Ok(web::metadata(format!("{mark}{}", document.to_xml())))
    }
}

impl Login {
    /// Answers with the vendor's status if it has one, and otherwise ends on its error page.
    pub(super) fn object(&mut self, objection: Objection) -> Result<(), Refusal> {
        let status: Status = objection.status.ok_or_else(|| Refusal::Vendor(objection.clone()))?;
        (self.error, self.error_message) = (Some(status), Some(objection.as_shown()));
        Ok(())
    }
}

fn person(user: &User, configuration: &Configuration) -> Person {
    let first = |name| user.field(name)?.into_iter().next();
    let person =
        Person { given_name: first("givenName"), surname: first("sn"), ..Person::new(&user.name, &user.email) };
    let situation = first(SITUATION).and_then(|key| Situation::by_key(&key));
    situation.and_then(|situation| person.clone().being(situation, configuration.facts)).unwrap_or(person)
}
