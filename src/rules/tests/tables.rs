//! The tables in `fixtures/rules`: a valid message with one change, and exactly the findings that it gets.
//!
//! A row is the findings, then changes in threes as [`MessageFixture::change`] takes them, all separated by `|`.
//! A `?` marks a finding below the level of a MUST. A row is about either the base standard or the
//! deployment profiles; `-` is no finding under the first, and `+` none under the second.

use std::collections::BTreeSet;

use jiff::Timestamp;

use super::fixture;
use super::message_fixture::MessageFixture;
use crate::packs::{Level, built_in_requirement};
use crate::rules::check_metadata;
use crate::rules::findings::Finding;
use crate::saml::names::MD;
use crate::xml::Document;

const SOLICITED: &str = "sign-message answered";

#[test]
fn responses_and_assertions() {
    check_table(
        &MessageFixture::new("response", &format!("post {SOLICITED} encrypt-assertion")).answering("authn-request"),
    );
}

#[test]
fn authentication_requests() {
    check_table(&MessageFixture::new("authn-request", "redirect sign-message"));
}

#[test]
fn logout_messages() {
    check_table(&MessageFixture::new("logout-request", "redirect sign-message"));
    check_table(&MessageFixture::new("logout-response", &format!("redirect {SOLICITED}")).answering("logout-request"));
}

#[test]
fn artifact_messages() {
    check_table(&MessageFixture::new("artifact-resolve", "bare sign-message"));
    let mut message = MessageFixture::new("artifact-response", &format!("bare {SOLICITED} encrypt-assertion"))
        .answering("artifact-resolve");
    let end = "</samlp:ArtifactResponse>";
    message.change("message", end, &(fixture("rules/response.xml") + end));
    check_table(&message);
}

#[test]
fn metadata() {
    check_table(&MessageFixture::new("idp", "metadata"));
    check_table(&MessageFixture::new("sp", "metadata"));
}

#[test]
fn an_aggregate_lists_each_entity_once() {
    let repeats = |second: &str| {
        let (first, second) = (fixture("rules/idp.xml"), fixture(second));
        let aggregate =
            Document::parse(&format!("<EntitiesDescriptor xmlns='{MD}'>{first}{second}</EntitiesDescriptor>")).unwrap();
        check_metadata(aggregate.root(), Timestamp::UNIX_EPOCH, Default::default())
            .iter()
            .any(|finding| finding.requirement == "meta-2.2.1-a")
    };
    assert!(repeats("rules/idp.xml") && !repeats("rules/sp.xml"));
}

#[test]
fn a_finding_in_a_decrypted_part_is_on_the_line_of_the_encrypted_element() {
    let line_of = |how| {
        let mut message = MessageFixture::new("response", how);
        message.change("message", "SessionIndex=\"_session\"", "");
        message.findings().iter().find(|finding| finding.requirement == "prof-4.1.4.2-m").unwrap().line
    };
    // The root's three lines become one when it is written again.
    assert_eq!((line_of("bare"), line_of("bare encrypt-assertion")), (15, 4));
}

fn check_table(valid: &MessageFixture) {
    let is_core = |id: &str| built_in_requirement(id).unwrap_or_else(|| panic!("no requirement {id}")).is_core;
    let label =
        |finding: &Finding| format!("{}{}", finding.requirement, if finding.level < Level::Must { "?" } else { "" });
    let of_valid = valid.findings();
    let mut wrong = Vec::new();
    // An embedded response is not signed itself, which saml2int would want.
    if of_valid.iter().any(|finding| valid.name != "artifact-response" || is_core(finding.requirement)) {
        wrong.push(format!("the valid message gets {of_valid:#?}"));
    }
    let table = fixture(&format!("rules/{}.table", valid.name));
    for (index, row) in table.lines().enumerate().filter(|(_, row)| !row.is_empty() && !row.starts_with('#')) {
        let cells: Vec<_> = row.split('|').map(str::trim).collect();
        let mut message = valid.clone();
        cells[1..].chunks(3).for_each(|change| message.change(change[0], change[1], change[2]));
        let expected: BTreeSet<_> = cells[0].split(' ').filter(|id| id.len() > 1).map(str::to_owned).collect();
        let about_core = expected.first().map_or(cells[0] == "-", |id| is_core(id.trim_end_matches('?')));
        let mut findings = message.findings();
        findings.retain(|finding| is_core(finding.requirement) == about_core);
        if findings.iter().map(label).collect::<BTreeSet<_>>() != expected {
            wrong.push(format!("{}.table, line {}: {row}\n  gets {findings:?}", valid.name, index + 1));
        }
    }
    assert!(wrong.is_empty(), "{}", wrong.join("\n"));
}
