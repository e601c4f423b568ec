//! The valid features of a message on which each `choke` defect crashes. These only recognize their case.

use std::collections::HashSet;

use super::registry::Defect;
use crate::base::{clock, text};
use crate::mock::Incoming;
use crate::saml::binding::Fields;
use crate::saml::metadata::Role;
use crate::saml::names::{EMAIL_ADDRESS, PERSISTENT, SAML, TRANSIENT};
use crate::saml::time;
use crate::xml::{DS, Element, Path, XSI};

type Test = fn(&Incoming<'_>) -> bool;

#[rustfmt::skip]
const AT_AN_SP: &[(&str, Test)] = &[
    ("chokes-on-wrapped-base64", |m| m.field().contains('\n')),
    ("chokes-on-extra-field", |m| m.form().decoded().len() > 2),
    ("chokes-on-byte-order-mark", |m| m.bytes().starts_with(b"\xef\xbb\xbf")),
    ("chokes-on-utf16", |m| m.bytes().contains(&0)),
    ("chokes-on-declaration", |m| m.contains("<?xml ")),
    ("chokes-on-indentation", |m| m.contains(">\n  <")),
    ("chokes-on-crlf", |m| m.contains("\r\n")),
    ("chokes-on-signature-line-ends", |m| m.any("SignatureValue", |v| v.contains('\r'))),
    ("chokes-on-inherited-prefix", |m| m.root().resolve_prefix("ds") == Some(DS)),
    ("chokes-on-repeated-declarations", |m| m.select("Audience").iter().any(|e| e.declarations().count() > 0)),
    ("chokes-on-default-assertion-namespace", |m| m.contains("<Assertion ")),
    ("chokes-on-default-protocol-namespace", |m| m.contains("<Response ")),
    ("chokes-on-default-signature-namespace", |m| m.contains("<Signature ")),
    ("chokes-on-unusual-prefixes", |m| m.root().prefix().is_some_and(|p| !p.starts_with("saml"))),
    ("chokes-on-milliseconds", |m| m.any("Assertion/@IssueInstant", |t| t.len() == 24)),
    ("chokes-on-long-fraction", |m| m.any("Assertion/@IssueInstant", |t| t.len() > 27)),
    ("chokes-on-zoneless-time", |m| m.any("Assertion/@IssueInstant", |t| t.len() == 19)),
    ("chokes-on-old-authentication", |m| m.ages("AuthnStatement/@AuthnInstant", |hours| hours > 4)),
    ("chokes-on-long-lifetime", |m| m.ages("Conditions/@NotOnOrAfter", |hours| hours < 0)),
    ("chokes-on-repeated-restriction", |m| m.select("AudienceRestriction").len() > 1),
    ("chokes-on-repeated-attribute", |m| { let mut seen = HashSet::new(); !m.values("Attribute/@Name").into_iter().all(|n| seen.insert(n)) }),
    ("chokes-on-empty-value", |m| m.select("AttributeValue").iter().any(|v| v.text().is_empty() && v.attributes().count() == 0)),
    ("chokes-on-nil-value", |m| m.select("AttributeValue").iter().any(|v| v.attribute_in(XSI, "nil").is_some())),
    ("chokes-on-valueless-attribute", |m| m.select("Attribute").iter().any(|a| a.child(SAML, "AttributeValue").is_none())),
    ("chokes-on-non-ascii", |m| m.any("AttributeValue", |v| !v.is_ascii())),
    ("chokes-on-astral-characters", |m| m.any("AttributeValue", |v| v.chars().any(|c| c.len_utf16() > 1))),
    ("chokes-on-carriage-return", |m| m.any("AttributeValue", |v| v.contains('\r'))),
    ("chokes-on-escaped-markup", |m| m.any("AttributeValue", |v| v.contains("$&"))),
    ("chokes-on-foreign-attribute", |m| m.select("Attribute").iter().any(|a| a.attributes().any(|a| !a.namespace.is_empty()))),
    ("chokes-on-no-name-format", |m| m.select("Attribute").iter().any(|a| a.attribute("NameFormat").is_none() && a.attribute("Name").is_some_and(|n| n.starts_with("http")))),
    ("chokes-on-statement-order", |m| m.select("Assertion").iter().any(|a| a.elements().last().is_some_and(|last| last.name() == "AuthnStatement"))),
    ("chokes-on-padded-name", |m| m.any("Subject/NameID", |v| v.trim() != v)),
    ("chokes-on-long-name", |m| m.any("Subject/NameID", |v| v.len() > 128)),
    ("chokes-on-name-punctuation", |m| m.any("Subject/NameID", |v| v.contains(['+', '\'']))),
    ("chokes-on-persistent-name", |m| m.any("Subject/NameID/@Format", |f| f == PERSISTENT)),
    ("chokes-on-transient-name", |m| m.any("Subject/NameID/@Format", |f| f == TRANSIENT)),
    ("chokes-on-opaque-name", |m| m.any("Subject/NameID/@Format", |f| f == PERSISTENT) && m.any("Subject/NameID", |v| !v.contains('@'))),
    ("chokes-on-issuer-format", |m| m.any("Issuer/@Format", |f| f != EMAIL_ADDRESS)),
    ("chokes-on-unknown-context", |m| m.any("AuthnContextClassRef", |c| !c.starts_with("urn:oasis:"))),
    ("chokes-on-id-punctuation", |m| m.any("Assertion/@ID", |id| id.contains('.'))),
    ("chokes-on-entra-id", |m| m.contains("<Assertion ") && m.contains("<Signature ")),
    ("chokes-on-ad-fs", |m| m.contains("<Assertion ") && m.has("Response/@Consent")),
    ("chokes-on-okta", |m| m.contains("<saml2:") && m.contains("PrefixList=\"xs\"")),
    ("chokes-on-pingfederate", |m| !m.has("KeyInfo") && m.any("Assertion/@ID", |id| id.contains('.'))),
    ("chokes-on-long-id", |m| m.any("Assertion/@ID", |id| id.len() > 64)),
    ("chokes-on-oaep-sha256", |m| m.contains("mgf1p") && m.any("EncryptionMethod/DigestMethod/@Algorithm", |a| a.ends_with("sha256"))),
    ("chokes-on-mixed-oaep-hashes", |m| m.contains("#mgf1sha1") && m.any("EncryptionMethod/DigestMethod/@Algorithm", |a| a.ends_with("sha256"))),
];

#[rustfmt::skip]
const AT_AN_IDP: &[(&str, Test)] = &[
    ("chokes-on-no-relay-state", |m| m.received.relay_state.is_none()),
    ("chokes-on-default-protocol-namespace", |m| m.contains("<AuthnRequest ")),
    ("chokes-on-default-assertion-namespace", |m| m.contains("<Issuer ")),
    ("chokes-on-declaration", |m| m.contains("<?xml ")),
    ("chokes-on-byte-order-mark", |m| m.bytes().starts_with(b"\xef\xbb\xbf")),
    ("chokes-on-indentation", |m| m.contains(">\n  <")),
    ("chokes-on-wrapped-base64", |m| m.field().contains('\n')),
    ("chokes-on-extra-field", |m| m.form().decoded().len() > 2),
    ("chokes-on-milliseconds", |m| m.any("*/@IssueInstant", |t| t.len() == 24)),
    ("chokes-on-nanoseconds", |m| m.any("*/@IssueInstant", |t| t.len() == 30)),
    ("chokes-on-zoneless-time", |m| m.any("*/@IssueInstant", |t| t.len() == 19)),
    ("chokes-on-clock-ahead", |m| m.any("*/@IssueInstant", |t| seconds_ahead(t) > 30)),
    ("chokes-on-clock-behind", |m| m.any("*/@IssueInstant", |t| seconds_ahead(t) < -90)),
    ("chokes-on-long-id", |m| m.any("*/@ID", |id| id.len() > 64)),
    ("chokes-on-provider-name", |m| m.any("*/@ProviderName", |name| !name.is_ascii())),
    ("chokes-on-subject", |m| m.any("Subject/NameID", |name| name.starts_with("alice"))),
    ("chokes-on-parameter-order", |m| m.query().find("SigAlg=").is_some_and(|at| Some(at) < m.query().find("SAMLRequest="))),
    ("chokes-on-signature-without-relay-state", |m| m.query().contains("SigAlg=") && m.received.relay_state.is_none()),
];

const AT_BOTH: &[(&str, Test)] = &[("logout-chokes-on-wrapped-base64", |m| m.field().contains('\n'))];

pub(super) fn chokes_on(defect: &Defect, message: &Incoming<'_>) -> bool {
    let own = if defect.role == Role::Sp { AT_AN_SP } else { AT_AN_IDP };
    own.iter().chain(AT_BOTH).any(|(key, is_present)| *key == defect.key && is_present(message))
}

impl Incoming<'_> {
    /// The query as it was written.
    pub(super) fn query(&self) -> &str {
        self.http.url.query().unwrap_or("")
    }

    fn form(&self) -> Fields<'_> {
        Fields::parse(self.http.form.as_deref().unwrap_or(""))
    }

    fn field(&self) -> String {
        self.form().get(self.received.field).unwrap_or_default()
    }

    fn bytes(&self) -> Vec<u8> {
        text::from_base64(&self.field()).unwrap_or_default()
    }

    pub(super) fn contains(&self, text: &str) -> bool {
        self.received.xml.contains(text)
    }

    fn select(&self, path: &str) -> Vec<Element<'_>> {
        path.parse::<Path>().map(|path| path.select(self.root())).unwrap_or_default()
    }

    fn values(&self, path: &str) -> Vec<String> {
        path.parse::<Path>().map(|path| path.values(self.root())).unwrap_or_default()
    }

    fn has(&self, path: &str) -> bool {
        !self.values(path).is_empty()
    }

    fn any(&self, path: &str, test: fn(&str) -> bool) -> bool {
        self.values(path).iter().any(|value| test(value))
    }

    /// Tests the whole hours from a time in the message to the message's IssueInstant.
    fn ages(&self, path: &str, test: fn(i64) -> bool) -> bool {
        let times = |path| self.values(path).into_iter().filter_map(|text| time::parse(&text));
        let issued = times("*/@IssueInstant").next();
        times(path).any(|time| issued.is_some_and(|issued| test(issued.duration_since(time).as_hours())))
    }
}

fn seconds_ahead(text: &str) -> i64 {
    time::parse(text).map_or(0, |time| time.duration_since(clock::now()).as_secs())
}
