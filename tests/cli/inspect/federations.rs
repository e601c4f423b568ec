//! Metadata under the federations' profiles, and the summary by rule.

use serde_json::{Value, json};

use super::{cited, folder, span};

const AGGREGATE: &str = include_str!("../../../fixtures/packs/edugain/aggregate.xml");
const UNREGISTERED: &str = include_str!("../../../fixtures/packs/edugain/unregistered.xml");
const WRAPPED: &str = include_str!("../../../fixtures/packs/edugain/wrapped.xml");
const FEDERATION: [&str; 4] = ["--profile", "federation", "--at", "2027-01-01"];

/// Unsigned, and on one line. It has a good IdP, and five SPs with no contact, of which the last also has no logo.
fn aggregate() -> String {
    let start = AGGREGATE.rfind("<EntityDescriptor").unwrap();
    let sp = span(&AGGREGATE[start..], "<EntityDescriptor", "</EntityDescriptor>");
    let faulty = sp.replace(span(sp, "<ContactPerson", "</ContactPerson>"), "");
    let mut sps: Vec<_> = (1..=5).map(|number| faulty.replace("//sp.", &format!("//sp{number}."))).collect();
    sps[4] = sps[4].replace(span(sp, "<mdui:Logo", "</mdui:Logo>"), "");
    let signature = span(AGGREGATE, "<ds:Signature>", "</ds:Signature>");
    AGGREGATE.replace(sp, &sps.concat()).replace(signature, "").replace('\n', " ")
}

/// Each rule of the summary as its id, its level, whether the aggregate breaks it, and how many entities do.
fn rules(json: &Value) -> Value {
    let rules = json["summary"]["rules"].as_array().unwrap().iter();
    rules.map(|rule| json!([rule["requirement"], rule["level"], rule["by_aggregate"], rule["count"]])).collect()
}

#[test]
fn an_entity_is_not_asked_for_what_its_federation_will_add() {
    for own in [UNREGISTERED, WRAPPED] {
        let (code, json) = folder().explain(own, &FEDERATION);
        assert_eq!((code, &json["findings"]), (0, &json!([])));
    }
    let aggregate = aggregate();
    let registration = span(&aggregate, "<mdrpi:RegistrationInfo", "</mdrpi:RegistrationInfo>");
    let (code, json) = folder().explain(aggregate.replace(registration, ""), &FEDERATION);
    assert_eq!((code, &rules(&json)[1]), (1, &json!(["edugain-3-d", "must", false, 6])));
}

#[test]
fn an_aggregate_is_summed_up_by_rule() {
    let (code, json) = folder().explain(aggregate(), &FEDERATION);
    let expected = json!([
        ["edugain-4-a", "must", true, 0],
        ["edugain-3-f", "must", false, 5],
        ["edugain-3-j", "should", false, 1]
    ]);
    assert_eq!((code, rules(&json)), (1, expected));
    assert_eq!(json["summary"]["entities"], json!({"total": 6, "failing": 5, "warned": 0}));
    let ids: Vec<_> = (1..=5).map(|number| format!("https://sp{number}.example.edu/saml")).collect();
    assert_eq!(json["summary"]["rules"][1]["entity_ids"], json!(ids));
    let findings = json["findings"].as_array().unwrap().iter().filter(|own| own["requirement"] == "edugain-3-f");
    assert_eq!(findings.map(|own| own["entity_id"].clone()).collect::<Value>(), json!(ids));

    let text = folder().inspect(aggregate(), &FEDERATION).out;
    let block = span(&text, "MUST   edugain-3-f: 5 entities", "… and 2 more");
    assert!(block.contains("has a technical or a support contact") && block.contains(&ids[2]), "{text}");
    assert!(text.ends_with("FAIL: 2 MUSTs broken, 1 warning\n"), "{text}");
}

#[test]
fn one_entity_of_an_aggregate_is_judged_by_itself() {
    let one = |id| [&FEDERATION[..], &["--entity", id]].concat();
    let (code, json) = folder().explain(aggregate(), &one("https://sp5.example.edu/saml"));
    assert_eq!((code, cited(&json, "must"), cited(&json, "should")), (1, vec!["edugain-3-f"], vec!["edugain-3-j"]));
    assert_eq!(json["entities"].as_array().unwrap().len(), 1);
    assert_eq!(folder().inspect(aggregate(), &one("https://idp.example.edu/saml")).code, 0);
    // The fixture's signature does not verify, and no entity in it can be relied on.
    assert_eq!(folder().inspect(AGGREGATE, &one("https://idp.example.edu/saml")).code, 1);

    let unknown = folder().inspect(aggregate(), &one("sp3.example.edu"));
    assert!(unknown.code == 2 && unknown.err.contains("such as https://sp3.example.edu/saml"), "{}", unknown.err);
}

#[test]
fn the_counts_stay_right_past_the_limit_on_findings() {
    // Each finding carries the long ID, so a few thousand entities pass the limit.
    let entity = |number| format!("<EntityDescriptor entityID='urn:x:{number}:{}'/>", "x".repeat(3_000));
    let entities: String = (0..3_000).map(entity).collect();
    let xml =
        format!("<EntitiesDescriptor xmlns='urn:oasis:names:tc:SAML:2.0:metadata'>{entities}</EntitiesDescriptor>");
    let (_, json) = folder().explain(xml, &[]);
    assert!(json["findings"].as_array().unwrap().len() < 6_000);
    let rules = rules(&json);
    assert_eq!(rules[0], json!(["core-8.3.6-b", "must", false, 3_000]));
    assert_eq!(rules[1], json!(["meta-2.3.2-a", "must", false, 3_000]));
}

#[test]
fn incommon_holds_no_other_federations_entity_to_its_rules() {
    let flags = ["--profile", "incommon"];
    assert_eq!(rules(&folder().explain(aggregate(), &flags).1), json!([["incommon-members", "practice", false, 6]]));
    let (code, json) =
        folder().explain(aggregate().replace("https://federation.example.org", "https://incommon.org"), &flags);
    assert!(code == 1 && cited(&json, "must").contains(&"incommon-sirtfi"), "{json}");
}

#[test]
fn the_rules_on_protocols_and_keys_bind_an_attribute_authority_too() {
    let role = "<AttributeAuthorityDescriptor protocolSupportEnumeration='urn:oasis:names:tc:SAML:1.1:protocol'>\
        <KeyDescriptor><ds:KeyInfo><ds:KeyName>a</ds:KeyName></ds:KeyInfo></KeyDescriptor>\
        <AttributeService Binding='urn:oasis:names:tc:SAML:2.0:bindings:SOAP' Location='https://aa.example.edu/'/>\
        </AttributeAuthorityDescriptor><Organization>";
    let (_, json) = folder().explain(UNREGISTERED.replace("<Organization>", role), &FEDERATION);
    assert_eq!(cited(&json, "must"), ["meta-2.4.1-a", "mdiop-2.5.1-a"]);
}
