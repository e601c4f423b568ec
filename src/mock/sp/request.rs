//! Writing the SP's `AuthnRequest`.

use axum::response::Response;
use url::Url;

use super::Sp;
use super::options::{Context, RelayState, RequestOptions};
use super::trusted_idp::TrustedIdp;
use crate::base::{Diagnostic, clock, random_hex};
use crate::mock::outgoing::Outgoing;
use crate::saml::binding::Binding;
use crate::saml::message::{self, Header};
use crate::saml::metadata::{Endpoint, default_of};
use crate::saml::names::{SAMLP, UNSPECIFIED};
use crate::saml::request::AuthnRequest;
use crate::saml::time;
use crate::vendors::Request;
use crate::xml::{Document, Signer};

impl Sp {
    /// The ACS that a request with these options names.
    pub(super) fn consumer(&self, options: &RequestOptions) -> Result<&Endpoint, String> {
        let all = &self.entity.assertion_consumers;
        match (options.acs_index, options.response_binding.map(Binding::from)) {
            (Some(index), binding) => {
                let fits = |acs: &&Endpoint| acs.index == Some(index) && binding.is_none_or(|own| own == acs.binding);
                let suffix = binding.map(|own| format!(" and the binding {own}")).unwrap_or_default();
                all.iter().find(fits).ok_or(format!("no ACS has the index {index}{suffix}"))
            }
            (None, Some(binding)) => {
                self.entity.default_consumer(binding).ok_or(format!("no ACS has the binding {binding}"))
            }
            (None, None) => default_of(all, |acs| acs.is_default).ok_or("the SP has no ACS".to_owned()),
        }
    }
}

impl TrustedIdp<'_> {
    /// Starts a login that is to end on the page `return_to`.
    pub(super) fn start_login(&self, browser: &str, return_to: &str) -> Result<Response, Diagnostic> {
        let vendors = self.vendors_request();
        let binding = self.request.binding.map(Binding::from).or(vendors.as_ref().map(Request::binding));
        let bindings = binding.map_or(vec![Binding::Redirect, Binding::Post], |own| vec![own]);
        let offered =
            bindings.iter().find_map(|binding| self.idp.single_sign_on.iter().find(|sso| sso.binding == *binding));
        let offered = offered.ok_or_else(|| format!("the IdP takes no requests by {}", bindings[0]))?;
        let endpoint = Url::parse(&offered.location)?;
        let document = self.write_request(&message::header(&self.entity, endpoint.as_str(), None, clock::now()))?;
        let mut signer = Signer::new(self.key.clone());
        signer.algorithm = vendors.as_ref().and_then(Request::signed_with).unwrap_or(signer.algorithm);
        let mut message = Outgoing::new(document, &self.idp, offered.binding, endpoint, signer);
        message.relay_state = Some(match self.request.relay_state {
            Some(RelayState::Url) => self.site.url(return_to).into(),
            Some(RelayState::Handle) => random_hex(16),
            None => vendors.as_ref().and_then(Request::relay_state).unwrap_or_else(|| random_hex(16)),
        });
        if self.request.sign.unwrap_or(self.entity.signed_requests) {
            message.sign_message()?;
        }
        message.seal(&*self.hooks)?;
        self.remember(&message, browser, return_to);
        message.send()
    }

    fn write_request(&self, header: &Header) -> Result<Document, Diagnostic> {
        let (options, consumer) = (&self.request, self.consumer(&self.request)?);
        let format = options.name_id_format.as_ref().map(|format| format.0.clone());
        let request = AuthnRequest {
            acs_url: options.acs_index.is_none().then(|| consumer.location.clone()),
            acs_index: options.acs_index,
            protocol_binding: options.acs_index.is_none().then(|| consumer.binding.uri().to_owned()),
            name_id_format: format.or(options.allow_create.map(|_| UNSPECIFIED.to_owned())),
            sp_name_qualifier: None,
            attribute_service: None,
            context_classes: options.context.iter().flat_map(Context::class_uris).collect(),
            comparison: options.context.as_ref().map(|context| context.comparison.to_string()),
        };
        let mut document = match self.vendor().zip(self.vendors_request()).filter(|_| !options.shapes_content()) {
            Some((vendor, own)) => own.write(vendor, header, &consumer.location)?,
            None => message::document(&request.tag(header))?,
        };
        for (name, flag) in [("ForceAuthn", options.force_authn), ("IsPassive", options.passive)] {
            flag.into_iter().for_each(|flag| document.set_attribute(document.root().id, name, &flag.to_string()));
        }
        if options.zoneless_time == Some(true) {
            let instant = time::format(header.issue_instant);
            document.set_attribute(document.root().id, "IssueInstant", instant.trim_end_matches('Z'));
        }
        let policy = document.root().child(SAMLP, "NameIDPolicy").map(|policy| policy.id);
        if let Some((policy, allowed)) = policy.zip(options.allow_create) {
            document.set_attribute(policy, "AllowCreate", &allowed.to_string());
        }
        Ok(document)
    }
}
