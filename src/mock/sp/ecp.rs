//! Logging in an ECP client, which carries the request and the response in SOAP envelopes.

use std::sync::Arc;

use axum::extract::State;
use axum::http::header::CONTENT_TYPE;
use axum::http::{HeaderMap, HeaderValue};
use axum::response::Response;

use super::Sp;
use super::routes::refuse;
use super::trusted_idp::TrustedIdp;
use crate::base::{Diagnostic, clock, random_hex};
use crate::mock::incoming::{Inbound, Incoming};
use crate::mock::outgoing::Outgoing;
use crate::mock::refusal::Refusal;
use crate::net::{backchannel, web};
use crate::saml::binding::{Binding, HttpMessage, Received, soap};
use crate::saml::ecp;
use crate::saml::message::{self, Header};
use crate::saml::request::AuthnRequest;
use crate::xml::{Document, Signer};

pub(super) const CONSUMER: &str = "/paos-acs";

pub(super) async fn consume(State(sp): State<Arc<Sp>>, Inbound { http, headers }: Inbound) -> Response {
    sp.read_envelope(&http).map_or_else(refuse, |incoming| sp.admit(&incoming, &headers))
}

impl Sp {
    pub(super) fn is_ecp_client(&self, headers: &HeaderMap) -> bool {
        let accept = web::header(headers, "accept");
        ecp::is_client(accept, web::header(headers, "paos")) && self.entity.default_consumer(Binding::Paos).is_some()
    }

    fn read_envelope<'a>(&self, http: &'a HttpMessage) -> Result<Incoming<'a>, Refusal> {
        let body = http.form.as_deref().unwrap_or("");
        let received = soap::decode(&http.url, body)?;
        let relay_state = ecp::relay_state(Document::parse(body)?.root());
        self.hooks.on_receive(http, Received { binding: Binding::Paos, relay_state, ..received })
    }
}

impl TrustedIdp<'_> {
    /// Starts a login that is to end on the page `return_to`.
    pub(super) fn start_ecp(&self, browser: &str, return_to: &str) -> Result<Response, Diagnostic> {
        // The client chooses the IdP's endpoint.
        let header = Header { destination: None, ..message::header(&self.entity, "", None, clock::now()) };
        let consumer = &self.entity.default_consumer(Binding::Paos).ok_or("the SP has no PAOS ACS")?.location;
        let request = AuthnRequest {
            acs_url: Some(consumer.clone()),
            protocol_binding: Some(Binding::Paos.uri().to_owned()),
            ..AuthnRequest::default()
        };
        let (document, signer) = (message::document(&request.tag(&header))?, Signer::new(self.key.clone()));
        let mut message = Outgoing::new(document, &self.idp, Binding::Paos, self.site.0.clone(), signer);
        message.relay_state = Some(random_hex(16));
        if self.request.sign != Some(false) {
            message.sign_message()?;
        }
        message.seal(&*self.hooks)?;
        self.remember(&message, browser, return_to);
        let blocks =
            ecp::request_blocks(&self.entity.entity_id, consumer, message.relay_state.as_deref().unwrap_or(""));
        let mut page = backchannel::reply(soap::envelope(&blocks, &message.document.to_xml()));
        page.headers_mut().insert(CONTENT_TYPE, HeaderValue::from_static(ecp::MEDIA_TYPE));
        Ok(message.carried_by(page))
    }
}
