//! What a certificate holds, as the names and values that a pack's checks can test.

use std::fmt::Display;

use jiff::Timestamp;
use x509_parser::certificate::X509Certificate;
use x509_parser::extensions::{KeyUsage, ParsedExtension};
use x509_parser::prelude::FromDer;
use x509_parser::public_key::PublicKey;

use crate::base::text;

/// The bits of the key usage, in the order and the words of RFC 5280.
const USAGES: [&str; 9] = [
    "digitalSignature",
    "nonRepudiation",
    "keyEncipherment",
    "dataEncipherment",
    "keyAgreement",
    "keyCertSign",
    "cRLSign",
    "encipherOnly",
    "decipherOnly",
];

/// The names of the facts, besides `subject.OID`.
pub(crate) const CERTIFICATE_FACTS: [&str; 12] = [
    "readable",
    "key",
    "bits",
    "exponent",
    "signature",
    "days_left",
    "self_signed",
    "ca",
    "key_usage",
    "policies",
    "critical",
    "extensions",
];

pub(super) fn facts_of(base64: &str, now: Timestamp) -> Vec<(String, String)> {
    let der = text::from_base64(base64).unwrap_or_default();
    let certificate = X509Certificate::from_der(&der).ok();
    let mut facts = Vec::new();
    let mut add = |name: &str, value: &dyn Display| facts.push((name.to_owned(), value.to_string()));
    add("readable", &certificate.is_some());
    let Some((_, certificate)) = certificate else { return facts };
    match certificate.public_key().parsed() {
        Ok(PublicKey::RSA(key)) => {
            let modulus = &key.modulus[key.modulus.iter().take_while(|byte| **byte == 0).count()..];
            add("key", &"rsa");
            add("bits", &(modulus.len() * 8 - modulus.first().map_or(0, |byte| byte.leading_zeros() as usize)));
            key.try_exponent().iter().for_each(|exponent| add("exponent", exponent));
        }
        Ok(key @ (PublicKey::EC(_) | PublicKey::DSA(_))) => {
            add("key", &if matches!(key, PublicKey::EC(_)) { "ec" } else { "dsa" });
            let opened = openssl::pkey::PKey::public_key_from_der(certificate.public_key().raw);
            opened.iter().for_each(|key| add("bits", &key.bits()));
        }
        _ => add("key", &"other"),
    }
    add("signature", &certificate.signature_algorithm.algorithm.to_id_string());
    add("days_left", &(certificate.validity().not_after.timestamp() - now.as_second()).div_euclid(86_400));
    add("self_signed", &(certificate.subject() == certificate.issuer()));
    for part in certificate.subject().iter_attributes() {
        let value =
            part.as_str().map_or_else(|_| String::from_utf8_lossy(part.as_slice()).replace('\0', ""), str::to_owned);
        add(&format!("subject.{}", part.attr_type().to_id_string()), &value);
    }
    let extensions = || certificate.extensions().iter();
    add("extensions", &words(extensions().map(|own| own.oid.to_id_string())));
    add("critical", &words(extensions().filter(|own| own.critical).map(|own| own.oid.to_id_string())));
    for extension in extensions() {
        match extension.parsed_extension() {
            ParsedExtension::BasicConstraints(constraints) => add("ca", &constraints.ca),
            ParsedExtension::KeyUsage(KeyUsage { flags }) => {
                let set = USAGES.iter().enumerate().filter(|(bit, _)| flags >> bit & 1 == 1);
                add("key_usage", &words(set.map(|(_, usage)| (*usage).to_owned())));
            }
            ParsedExtension::CertificatePolicies(policies) => {
                add("policies", &words(policies.iter().map(|policy| policy.policy_id.to_id_string())));
            }
            _ => {}
        }
    }
    facts
}

fn words(items: impl Iterator<Item = String>) -> String {
    items.collect::<Vec<_>>().join(" ")
}
