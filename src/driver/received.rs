//! A message that the target has sent.

use jiff::Timestamp;

use super::interface::DriverError;
use crate::agent::{Navigation, Page};
use crate::peer::Call;
use crate::saml::binding::{Binding, BindingError, HttpMessage, Received, SAML_REQUEST};
use crate::saml::encrypted;
use crate::saml::foreign::Foreign;
use crate::saml::message::status_codes;
use crate::saml::names::{SAML, SUCCESS, last_part};
use crate::vendors;
use crate::xml::{Document, Element, Hash, KeyPair, Signature, SignatureAlgorithm, escape};

/// A message as it reached our mock, or as the browser was to take it elsewhere.
#[derive(Debug, Clone)]
pub(crate) struct ReceivedMessage {
    pub(crate) received: Received,
    pub(crate) document: Document,
    /// `document` decrypted, if our keys can do that.
    plain: Document,
    decryption_error: Option<encrypted::DecryptionError>,
    /// The target's page that sent the browser on, or that answered our call.
    pub(crate) carrier: Option<Page>,
    /// The call in which the target brought it to our mock.
    pub(crate) call: Option<Call>,
    /// The target put a `?` after our endpoint's own query.
    pub(crate) had_second_question_mark: bool,
    /// The target wrote our endpoint's `&` into its request as it is, which is not XML.
    pub(crate) had_bare_ampersand: bool,
    pub(crate) time: Timestamp,
}

impl ReceivedMessage {
    /// The message that the last page of a navigation sends on, or holds as a SOAP answer.
    pub(crate) fn after(navigation: &Navigation, keys: &[KeyPair]) -> Result<Option<Self>, DriverError> {
        let carrier = (!navigation.sent_by_script).then(|| navigation.page().clone());
        let Some(http) = navigation.unsent.clone() else {
            return navigation.page().soap_message().map(|received| Self::new(received, carrier, keys)).transpose();
        };
        Self::sent_on(http, carrier, keys)
    }

    /// The message in a request that the browser is to make.
    pub(super) fn sent_on(
        mut http: HttpMessage,
        carrier: Option<Page>,
        keys: &[KeyPair],
    ) -> Result<Option<Self>, DriverError> {
        let broken = http.url.query().filter(|query| query.contains('?') && http.decode().is_err());
        let repaired = broken.map(|query| query.replacen('?', "&", 1));
        if repaired.is_some() {
            http.url.set_query(repaired.as_deref());
        }
        match http.decode() {
            Err(BindingError::NoMessage) => Ok(None),
            decoded => {
                let mut received = decoded.map_err(unreadable)?;
                let had_bare_ampersand = escape_endpoint(&mut received);
                let message = Self::new(received, carrier, keys)?;
                Ok(Some(Self { had_second_question_mark: repaired.is_some(), had_bare_ampersand, ..message }))
            }
        }
    }

    pub(crate) fn new(received: Received, carrier: Option<Page>, keys: &[KeyPair]) -> Result<Self, DriverError> {
        let document = received.document().map_err(unreadable)?;
        Foreign::of(document.root()).map(unreadable).map_or(Ok(()), Err)?;
        let (plain, decryption_error) = match encrypted::decrypt(&document, keys) {
            Ok(plain) => (plain, None),
            Err(error) => (document.clone(), Some(error)),
        };
        let time = Timestamp::now();
        Ok(Self {
            plain,
            decryption_error,
            document,
            received,
            carrier,
            time,
            call: None,
            had_second_question_mark: false,
            had_bare_ampersand: false,
        })
    }

    /// Why a successful response cannot be decrypted. No case may pass on content that the checks did not see.
    pub(crate) fn hidden(&self) -> Option<String> {
        if self.is_success() { self.decryption_error.as_ref().map(ToString::to_string) } else { None }
    }

    pub(crate) fn of_call(call: Call, keys: &[KeyPair]) -> Result<Self, DriverError> {
        let message = Self::new(call.received.clone(), None, keys)?;
        Ok(Self { call: Some(call), ..message })
    }

    /// The SOAP envelope that the message came in.
    pub(crate) fn envelope(&self) -> Option<Document> {
        let xml = match (&self.call, self.received.binding) {
            (Some(call), _) => call.envelope.clone(),
            (None, Binding::Soap | Binding::Paos) => self.carrier.as_ref()?.text(),
            (None, _) => return None,
        };
        Document::parse(&xml).ok()
    }

    /// The root of the decrypted message.
    pub(crate) fn root(&self) -> Element<'_> {
        self.plain.root()
    }

    pub(crate) fn for_vendor(&self) -> vendors::Message<'_> {
        vendors::Message { received: &self.received, sealed: self.document.root(), root: self.root(), now: self.time }
    }

    pub(crate) fn is_success(&self) -> bool {
        status_codes(self.root()).first() == Some(&SUCCESS)
    }

    pub(crate) fn has_assertion(&self) -> bool {
        ["Assertion", "EncryptedAssertion"].iter().any(|name| self.root().child(SAML, name).is_some())
    }

    /// The URIs of the algorithms of all its signatures.
    pub(crate) fn signature_algorithms(&self) -> Vec<String> {
        let in_xml = Signature::within(self.root())
            .map(|signature| signature.algorithm().map_or("an unknown algorithm", |a| a.uri));
        let in_query = self.received.query_signature.iter().map(|signature| &*signature.algorithm);
        in_query.chain(in_xml).map(str::to_owned).collect()
    }

    pub(crate) fn uses_sha1(&self) -> bool {
        let uris = self.signature_algorithms();
        uris.iter().filter_map(|uri| SignatureAlgorithm::from_uri(uri)).any(|algorithm| algorithm.hash == Hash::Sha1)
    }

    /// Its name, its status and whether it has an assertion, for comparing answers.
    pub(crate) fn kind(&self) -> String {
        format!("{} {:?} {}", self.root().name(), status_codes(self.root()), self.has_assertion())
    }

    /// What it is and where it went, for a verdict.
    pub(crate) fn describe(&self) -> String {
        let codes: Vec<_> = status_codes(self.root()).into_iter().map(last_part).collect();
        let status = if codes.is_empty() { String::new() } else { format!(" with the status {}", codes.join("/")) };
        let assertion = if self.has_assertion() { " and an assertion" } else { "" };
        let Received { binding, location, .. } = &self.received;
        let transport = match binding {
            Binding::Soap => "came by SOAP".to_owned(),
            _ => format!("went by {binding} to {location}"),
        };
        let name = self.root().name();
        format!("{} {name}{status}{assertion} {transport}", if name.starts_with('A') { "an" } else { "a" })
    }
}

/// Mends a request that holds its endpoint's URL unescaped, so that one case fails and the others can run.
fn escape_endpoint(received: &mut Received) -> bool {
    let url = received.location.as_str();
    let is_bare = received.field == SAML_REQUEST
        && url.contains('&')
        && received.xml.contains(url)
        && received.document().is_err();
    if is_bare {
        received.xml = received.xml.replace(url, &escape(url));
    }
    is_bare
}

fn unreadable(cause: impl ToString) -> DriverError {
    DriverError::Unreadable(cause.to_string())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::base::text;
    use crate::saml::binding::HttpMessage;

    #[test]
    fn only_a_request_with_a_bare_ampersand_is_mended() {
        let mended = |field, destination| {
            let xml = text::to_base64(format!("<Message Destination='{destination}'/>"));
            let http = HttpMessage::post("http://idp.test/sso?a=1&b=2".parse().unwrap(), &[(field, xml)]);
            let mut received = http.decode().unwrap();
            (escape_endpoint(&mut received), received.document().is_ok())
        };
        assert_eq!(mended("SAMLRequest", "http://idp.test/sso?a=1&b=2"), (true, true));
        assert_eq!(mended("SAMLRequest", "http://idp.test/sso?a=1&amp;b=2"), (false, true));
        assert_eq!(mended("SAMLResponse", "http://idp.test/sso?a=1&b=2"), (false, false));
    }
}
