//! The mock SP as a vendor's. Its `request` and `response` options are the settings that an administrator has changed.

use super::Sp;
use super::options::RequestOptions;
use super::trusted_idp::TrustedIdp;
use crate::base::clock;
use crate::mock::incoming::Incoming;
use crate::mock::refusal::Refusal;
use crate::saml::binding::Binding;
use crate::saml::response::Attribute;
use crate::vendors::{Message, Request, SpChange, Subject, Vendor};
use crate::xml::Element;

impl Sp {
    pub(crate) fn vendor(&self) -> Option<&'static Vendor> {
        self.settings.vendor
    }

    /// Gives the entity the vendor's metadata, before the settings are applied to it.
    pub(super) fn adopt_vendor(&mut self) -> Result<(), String> {
        let Some(vendor) = self.vendor() else { return Ok(()) };
        let facts = vendor.as_sp().ok_or(format!("{} is an IdP, so it is for `samlspec serve idp`", vendor.title))?;
        let (entity, response) = (&mut self.entity, &mut self.settings.response);
        entity.entity_id = vendor.metadata.entity_id().unwrap_or(&entity.entity_id).to_owned();
        entity.assertion_consumers.retain(|acs| acs.binding == Binding::Post);
        entity.signed_requests = facts.request.as_ref().is_some_and(|request| request.signed_with().is_some());
        entity
            .requested_attributes
            .extend(vendor.required_attributes().map(|name| (Attribute::new(name, vec![]), true)));
        vendor.metadata.apply_to(entity);
        response.unsolicited = response.unsolicited.or(facts.takes_unsolicited());
        Ok(())
    }

    /// Whether it stands in for a vendor whose logins start only at the IdP.
    pub(super) fn sends_no_requests(&self) -> bool {
        self.vendor().and_then(Vendor::as_sp).is_some_and(|facts| facts.request.is_none())
    }
}

impl TrustedIdp<'_> {
    /// How the vendor sends its request, with the options for this IdP.
    pub(super) fn vendors_request(&self) -> Option<Request> {
        let facts = self.vendor()?.as_sp()?;
        let request = facts.request.as_ref()?;
        let mut changes = facts.settings.iter().flat_map(|setting| &setting.choices).map(|choice| &choice.sets);
        let signs = self.request.sign == Some(true) && request.signed_with().is_none();
        let signing = changes.find(|change| signs && matches!(change, SpChange::SignedWith(_)));
        Some(signing.map_or(request.clone(), |change| request.with(change)))
    }

    /// Refuses a response for the first demand that it does not meet. `root` is the response as far as it is decrypted.
    pub(super) fn check_demands(
        &self,
        message: &Incoming<'_>,
        root: Element<'_>,
        before_decryption: bool,
    ) -> Result<(), Refusal> {
        let Some(vendor) = self.vendor() else { return Ok(()) };
        let message = Message { received: &message.received, sealed: message.root(), root, now: clock::now() };
        let first = vendor.unmet(message).into_iter().find(|(demand, _)| match demand.of {
            Subject::EncryptedAssertions => true,
            Subject::Signed if demand.setting.is_some() && self.response.signed.is_some() => false,
            _ => !before_decryption,
        });
        first.map_or(Ok(()), |(_, objection)| Err(Refusal::Vendor(objection)))
    }
}

impl RequestOptions {
    /// Whether any option changes the request's content beyond its flags, so that a vendor's layout cannot be used.
    pub(super) fn shapes_content(&self) -> bool {
        let Self { name_id_format, allow_create, response_binding, acs_index, context, .. } = self;
        name_id_format.is_some()
            || allow_create.is_some()
            || response_binding.is_some()
            || acs_index.is_some()
            || context.is_some()
    }
}
