//! `inspect`. The helpers, and what the user reads.

mod acceptance;
mod captures;
mod causes;
mod diagnosis;
mod federations;
mod forms;
mod har;
mod pasted;
mod redaction;
pub(super) mod samples;
mod signatures;

use std::io::Write;

use base64::Engine;
use flate2::Compression;
use flate2::write::DeflateEncoder;
use serde_json::Value;

use super::{Folder, Outcome, project, snapshot};

const AT: &str = "2025-03-01T12:00:01Z";
const RESPONSE: &str = include_str!("../../fixtures/response.xml");
const REQUEST_URL: &str = include_str!("../../fixtures/request.url");
const IDP_PEM: &str = include_str!("../../fixtures/idp.pem");
const SP_PEM: &str = include_str!("../../fixtures/sp.pem");
const TRUSTING: [&str; 4] = ["--cert", "idp.pem", "--at", AT];

fn folder() -> Folder {
    Folder::with(&[("idp.pem", IDP_PEM), ("sp.pem", SP_PEM)])
}

impl Folder {
    fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        std::fs::write(self.path().join(name), content).unwrap();
    }

    fn inspect(&self, input: impl AsRef<[u8]>, flags: &[&str]) -> Outcome {
        self.write("input", input);
        self.run(&[&["inspect", "input"], flags].concat())
    }

    /// The exit code and the JSON.
    fn explain(&self, input: impl AsRef<[u8]>, flags: &[&str]) -> (i32, Value) {
        let run = self.inspect(input, &[flags, &["--json"]].concat());
        (run.code, serde_json::from_str(&run.out).unwrap_or_else(|_| panic!("{}", run.err)))
    }
}

/// The requirements of the findings at one level.
fn cited<'a>(explanation: &'a Value, level: &str) -> Vec<&'a str> {
    let findings = explanation["findings"].as_array().unwrap().iter().filter(|finding| finding["level"] == level);
    findings.map(|finding| finding["requirement"].as_str().unwrap()).collect()
}

/// From the start of `start` to the end of `end`.
fn span<'a>(text: &'a str, start: &str, end: &str) -> &'a str {
    let rest = &text[text.find(start).unwrap()..];
    &rest[..rest.find(end).unwrap() + end.len()]
}

fn assertion() -> &'static str {
    span(RESPONSE, "<saml:Assertion ", "</saml:Assertion>")
}

fn unsigned(xml: &str) -> String {
    xml.replace(span(xml, "<ds:Signature ", "</ds:Signature>"), "")
}

fn base64(bytes: impl AsRef<[u8]>) -> String {
    base64::engine::general_purpose::STANDARD.encode(bytes)
}

fn wrapped(text: &str, line_end: &str) -> String {
    let characters: Vec<_> = text.chars().collect();
    characters.chunks(76).map(String::from_iter).collect::<Vec<_>>().join(line_end)
}

fn utf16(text: &str) -> Vec<u8> {
    format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect()
}

fn escaped(text: &str) -> String {
    url::form_urlencoded::byte_serialize(text.as_bytes()).collect()
}

fn deflated(bytes: impl AsRef<[u8]>) -> Vec<u8> {
    let mut encoder = DeflateEncoder::new(Vec::new(), Compression::default());
    encoder.write_all(bytes.as_ref()).unwrap();
    encoder.finish().unwrap()
}

fn form(xml: &str, relay_state: &str) -> String {
    format!(
        "<!DOCTYPE html><body onload=\"document.forms[0].submit()\"><form method=post action=\"https://sp.example.org/acs\">\
         <input type=hidden name=SAMLResponse value=\"{}\"><input type=hidden name=RelayState value=\"{relay_state}\"></form>",
        base64(xml).replace('+', "&#x2b;")
    )
}

fn metadata(entity_id: &str, role: &str, pem: &str) -> String {
    let certificate: String = pem.lines().filter(|line| !line.starts_with('-')).collect();
    let service = if role == "IDP" { "SingleSignOnService" } else { "AssertionConsumerService index=\"0\"" };
    let path = if role == "IDP" { "sso" } else { "acs" };
    format!(
        r#"<EntityDescriptor xmlns="urn:oasis:names:tc:SAML:2.0:metadata" entityID="{entity_id}">
<{role}SSODescriptor protocolSupportEnumeration="urn:oasis:names:tc:SAML:2.0:protocol"><KeyDescriptor use="signing">
<KeyInfo xmlns="http://www.w3.org/2000/09/xmldsig#"><X509Data><X509Certificate>{certificate}</X509Certificate></X509Data>
</KeyInfo></KeyDescriptor><{service} Binding="urn:oasis:names:tc:SAML:2.0:bindings:HTTP-POST" Location="{entity_id}/{path}"/>
</{role}SSODescriptor></EntityDescriptor>"#
    )
}

#[test]
fn a_good_response_shows_who_for_whom_and_until_when() {
    let run = folder().inspect(RESPONSE, &TRUSTING);
    assert_eq!((run.code, &*run.err), (0, ""));
    snapshot("inspect-response", &run.out);
}

#[test]
fn the_manual_shows_the_real_output() {
    let command = "inspect fixtures/response.xml --cert fixtures/idp.pem --at 2025-03-01T12:00:00Z";
    let output = folder().command(&command.split(' ').collect::<Vec<_>>()).current_dir(project("")).output().unwrap();
    let shown = format!("$ samlspec {command}\n{}```", String::from_utf8(output.stdout).unwrap());
    assert!(include_str!("../../docs/reading-a-message.md").contains(&shown), "{shown}");
}

#[test]
fn an_expired_assertion_fails_with_a_hint_that_works() {
    let (code, json) = folder().explain(RESPONSE, &[]);
    assert_eq!(code, 1);
    assert!(cited(&json, "must").contains(&"core-2.5.1.2-b"), "{json}");
    let time = json["notes"][0].as_str().unwrap().split_once("--at ").unwrap().1;
    for time in [time, "2025-03-01 12:00:00", "2025-03-01T13:00:00+01:00"] {
        assert_eq!(folder().inspect(RESPONSE, &["--at", time]).code, 0, "{time}");
    }
    assert!(folder().inspect(RESPONSE, &["--at", "noon"]).err.contains("write it like"));
}

#[test]
fn a_finding_names_the_line_that_the_listing_shows() {
    let broken = RESPONSE.replace("status:Success", "status:Fine");
    let (_, json) = folder().explain(&broken, &["--at", AT, "--xml"]);
    let finding = json["findings"].as_array().unwrap().iter().find(|f| f["requirement"] == "core-3.2.2.2-a").unwrap();
    assert_eq!((&finding["line"], &json["xml"]), (&4.into(), &broken.clone().into()));
    snapshot("inspect-xml", &folder().inspect(base64(unsigned(&broken)), &["--at", AT, "--xml"]).out);
}

#[test]
fn tolerated_rules_fail_only_when_strict() {
    let idp = metadata("https://idp.example.org", "IDP", IDP_PEM);
    let (code, json) = folder().explain(&idp, &[]);
    assert_eq!((code, cited(&json, "should")), (0, vec!["meta-2.3.1-a"]));
    let (code, json) = folder().explain(&idp, &["--strict"]);
    assert_eq!((code, cited(&json, "must")), (1, vec!["meta-2.3.1-a"]));
    snapshot("inspect-metadata", &folder().inspect(idp, &[]).out);
}

#[test]
fn a_sender_cannot_steer_the_terminal_or_add_a_line() {
    let hostile = "\u{9b}2J\u{202e}&#10;PASS: no findings";
    let xml = ["zoe@example.org", "staff", "displayName", "https://idp.example.org", "_session-71ae", "Success"]
        .iter()
        .fold(RESPONSE.to_owned(), |xml, value| xml.replace(value, hostile));
    let body = format!("SAMLResponse={}&RelayState=%1b%5b2J%0APASS", escaped(&base64(xml)));
    let out = folder().inspect(body, &["--at", AT, "--xml"]).out;
    assert!(out.contains(r"user        \u{9b}2J\u{202e}\nPASS"), "{out}");
    assert!(!out.contains(['\u{1b}', '\u{9b}', '\u{202e}']) && !out.contains("\nPASS"), "{out}");
}

#[test]
fn colour_changes_nothing_but_the_colour() {
    let folder = folder();
    let plain = folder.inspect(RESPONSE, &TRUSTING).out;
    let mut command = folder.command(&[&["inspect", "input"], &TRUSTING[..]].concat());
    let coloured = String::from_utf8(command.env("CLICOLOR_FORCE", "1").output().unwrap().stdout).unwrap();
    assert_ne!(coloured, plain);
    assert_eq!(console::strip_ansi_codes(&coloured), plain);
}
