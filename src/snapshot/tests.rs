use std::sync::LazyLock;

use jiff::{SignedDuration, Timestamp};

use super::*;
use crate::saml::names::{MD, SAML, SAMLP, XS};
use crate::xml::{DS, KeyPair, XSI, certificate_tag, key_value_tag};

const RESPONSE: &str = include_str!("../../fixtures/response.xml");
const OLD_RESPONSE: &str = r#"by POST to http://sp.test:[port]/acs
<ns0:Response xmlns:ns0="urn:oasis:names:tc:SAML:2.0:protocol" ID="[id]" IssueInstant="[time]">
  <ns1:Assertion xmlns:ns1="urn:oasis:names:tc:SAML:2.0:assertion" IssueInstant="[time]">
    <ns1:Conditions NotBefore="[time -5 s]" NotOnOrAfter="[time +85 s]"/>
  </ns1:Assertion>
</ns0:Response>
"#;

static KEYS: LazyLock<[KeyPair; 2]> = LazyLock::new(|| ["a", "b"].map(|name| KeyPair::p256(name, &[]).unwrap()));

fn record_with(recorder: Recorder, xml: &str) -> String {
    recorder.text(Vec::new(), Document::parse(xml).unwrap().root())
}

fn record(xml: &str) -> String {
    record_with(Recorder::default(), xml)
}

fn compared(old: &str, format: u32, new: &str) -> Comparison {
    compare(Stored { text: old, format }, Stored { text: new, format: FORMAT }, Options::default())
}

fn topics(old: &str, new: &str) -> Vec<Topic> {
    compared(old, FORMAT, new).differences.iter().map(|own| own.topic).collect()
}

fn words(old: &str, new: &str) -> String {
    compared(old, FORMAT, new).differences.iter().map(ToString::to_string).collect::<Vec<_>>().join("\n")
}

/// A response whose assertion is issued `late` seconds after the first reading of the clock, from which the bounds count.
fn timed(late: f64, not_before: f64, lifetime: f64) -> String {
    let at = |seconds| "2030-01-02T03:00:00Z".parse::<Timestamp>().unwrap() + SignedDuration::from_secs_f64(seconds);
    let (issued, start, end) = (at(late), at(not_before), at(lifetime));
    let xml = format!(
        r#"<Response xmlns="{SAMLP}" ID="_a" IssueInstant="{issued}"><Assertion xmlns="{SAML}" IssueInstant="{issued}">
        <Conditions NotBefore="{start}" NotOnOrAfter="{end}"/></Assertion></Response>"#
    );
    let recorder = Recorder { took: Duration::from_secs_f64(late), ..Recorder::default() };
    recorder.text(
        vec![(Label::Delivery, "POST to http://sp.test:8000/acs".to_owned())],
        Document::parse(&xml).unwrap().root(),
    )
}

fn metadata(inside: &str) -> String {
    format!(
        r#"<EntityDescriptor xmlns="{MD}" xmlns:ds="{DS}" entityID="urn:a"><SPSSODescriptor>{inside}</SPSSODescriptor></EntityDescriptor>"#
    )
}

fn publishing(usage: &str, keys: &[&KeyPair]) -> String {
    let descriptor =
        |key: &&KeyPair| format!("<KeyDescriptor {usage}>{}</KeyDescriptor>", certificate_tag(&key.public));
    metadata(&keys.iter().map(descriptor).collect::<String>())
}

#[test]
fn no_lifetime_has_a_boundary_at_which_a_tick_shows() {
    for lifetime in (600..=650).map(|tenths| f64::from(tenths) / 10.0) {
        for late in [0.1, 1.0, 2.5, 4.9] {
            assert_eq!(topics(&timed(0.0, -30.0, lifetime), &timed(late, -30.0, lifetime)), [], "{lifetime} {late}");
        }
        assert_eq!(topics(&timed(0.0, -30.0, lifetime), &timed(0.0, -30.0, lifetime + 10.1)), [Topic::Lifetime]);
    }
}

#[test]
fn a_slow_login_does_not_show_and_hides_no_other_lifetime() {
    for late in [0.0, 5.0, 17.0, 44.0] {
        assert_eq!(topics(&timed(0.0, 0.0, 90.0), &timed(late, 0.0, 90.0)), [], "{late}");
        for other in [60.0, 120.0] {
            assert_eq!(topics(&timed(late, 0.0, 90.0), &timed(late, 0.0, other)), [Topic::Lifetime], "{late}");
        }
    }
    // A start that is dated back is no reading of the clock.
    let said = words(&timed(0.0, -30.0, 300.0), &timed(0.0, -30.0, 330.0));
    assert_eq!(said, "Lifetime: NotOnOrAfter of Conditions changed from +300 s to +330 s.");
    assert_eq!(topics(&timed(0.0, -30.0, 300.0), &timed(0.0, 0.0, 300.0)), [Topic::Lifetime]);
}

#[test]
fn format_1_differs_only_by_a_real_change() {
    for late in [0.0, 5.0, 30.0] {
        assert_eq!(compared(OLD_RESPONSE, 1, &timed(late, 0.0, 90.0)).differences, [], "{late}");
    }
    let shorter = compared(OLD_RESPONSE, 1, &timed(0.0, 0.0, 60.0));
    assert_eq!(shorter.differences.len(), 1);
    let changed: Vec<_> = shorter.diff.lines().filter(|line| line.starts_with('+')).collect();
    assert_eq!(changed, [r#"+    <saml:Conditions NotBefore="[time -5 s]" NotOnOrAfter="[time +60 s]"/>"#]);
}

#[test]
fn prefixes_order_and_random_values_do_not_show() {
    let one = format!(
        r#"<a:Assertion xmlns:a="{SAML}" xmlns:i="{XSI}" xmlns:t="{XS}" xmlns:e="urn:e" ID="id-NkQ7rTz0aPw3LmXy" IssueInstant="2030-01-02T03:00:00Z">
        <e:InclusiveNamespaces PrefixList="a t"/><a:AttributeStatement>
        <a:Attribute Name="g" e:x="1"><a:AttributeValue i:type="t:string">x</a:AttributeValue><a:AttributeValue>y</a:AttributeValue></a:Attribute>
        <a:Attribute Name="run"><a:AttributeValue>id-NkQ7rTz0aPw3LmXy at 2030-01-02T03:00:00Z, samlspec0123456789, http%3A%2F%2Fh%3A8000</a:AttributeValue></a:Attribute>
        <a:Attribute Name="at"><a:AttributeValue>1893553200</a:AttributeValue></a:Attribute>
        </a:AttributeStatement></a:Assertion>"#
    );
    let other = format!(
        r#"<Assertion xmlns="{SAML}" IssueInstant="2030-01-02T04:00:00Z" ID="id-Zb81VuqK5sHd0CeR"><InclusiveNamespaces xmlns="urn:e" PrefixList="xsd"/>
        <AttributeStatement><Attribute Name="at"><AttributeValue>1893556800</AttributeValue></Attribute>
        <Attribute Name="run"><AttributeValue>id-Zb81VuqK5sHd0CeR at 2030-01-02T04:00:00Z, SAMLSPECABCDEF0123, http%3A%2F%2Fh%3A41234</AttributeValue></Attribute>
        <Attribute xmlns:f="urn:e" f:x="1" Name="g"><AttributeValue><![CDATA[y]]></AttributeValue>
        <AttributeValue xmlns:xsi="{XSI}" xmlns:xsd="{XS}" xsi:type="xsd:string">x</AttributeValue></Attribute></AttributeStatement></Assertion>"#
    );
    assert_eq!(record(&one), record(&other));
    for (from, to) in
        [("Schema\" ", "Other\" "), (">x<", "> x<"), ("1893556800", "1234567890"), ("f=\"urn:e", "f=\"urn:f")]
    {
        let changed = other.replace(from, to);
        assert!(!topics(&record(&one), &record(&changed)).is_empty(), "{to}");
    }
}

#[test]
fn a_recorded_text_reads_back_as_it_is() {
    for text in [record(RESPONSE), timed(20.0, 0.0, 90.0), record(&publishing("", &[&KEYS[0]]))] {
        assert_eq!(Snapshot::parse(&text).unwrap().to_string(), text);
    }
}

#[test]
fn a_key_that_is_replaced_added_withdrawn_or_renewed_is_called_that() {
    let [a, b] = &*KEYS;
    let renewed = a.clone().expired("a").unwrap();
    let changes: [(&[_], &[_], _, _); 5] = [
        (&[a], &[b], Topic::Key, "the signing key was replaced"),
        (&[a], &[b, a], Topic::FurtherKey, "was added beside the signing key"),
        (&[a, b], &[b], Topic::Key, "was withdrawn"),
        (&[a], &[&renewed], Topic::Certificate, "is the same, but its certificate changed"),
        (&[a, b], &[b, a], Topic::Order, "another order"),
    ];
    for (old, new, topic, said) in changes {
        let [old, new] = [old, new].map(|keys| record(&publishing("use='signing'", keys)));
        assert_eq!(topics(&old, &new), [topic]);
        assert!(words(&old, &new).contains(said), "{}", words(&old, &new));
    }
    let said = words(&record(&publishing("", &[a])), &record(&publishing("use='signing'", &[a])));
    assert!(said.starts_with("Key: the encryption key [Ecdsa key of 256 bits, key ") && said.ends_with("withdrawn."));
}

#[test]
fn ephemeral_keys_differ_only_by_kind_or_size() {
    let rsa = KeyPair::rsa("c").unwrap();
    let ephemeral = |key| {
        record_with(Recorder { ephemeral_keys: true, ..Recorder::default() }, &publishing("use='signing'", &[key]))
    };
    assert_eq!(ephemeral(&KEYS[0]), ephemeral(&KEYS[1]));
    assert_eq!(topics(&ephemeral(&KEYS[0]), &ephemeral(&rsa)), [Topic::Key]);
    let mixed = compared(&ephemeral(&KEYS[0]), FORMAT, &record(&publishing("use='signing'", &[&KEYS[1]])));
    assert!(mixed.differences.is_empty() && mixed.misses_keys);

    // Format 1 has no trace of a key without a certificate.
    let value = key_value_tag(&rsa.public).unwrap().to_string();
    let bare = record(&metadata(&format!("<KeyDescriptor><ds:KeyInfo>{value}</ds:KeyInfo></KeyDescriptor>")));
    let old = regex::regex!(r"\[Rsa[^\]]*\]").replace(&bare, "[value]");
    let found = compared(&old, 1, &bare);
    assert!(old != bare && found.differences.is_empty() && found.misses_keys);
}

#[test]
fn the_key_that_a_message_is_encrypted_for_is_ours() {
    let sealed = |key: &KeyPair| {
        record(&format!("<EncryptedKey xmlns:ds='{DS}'>{}</EncryptedKey>", certificate_tag(&key.public)))
    };
    assert_eq!(sealed(&KEYS[0]), sealed(&KEYS[1]));
}

#[test]
fn changes_are_sorted_by_whether_partners_will_notice() {
    let consumers = [
        "<AssertionConsumerService Binding='b:POST' Location='/1'/>",
        "<AssertionConsumerService Binding='b:POST' Location='/2'/>",
    ];
    let formats = ["<NameIDFormat>a</NameIDFormat>", "<NameIDFormat>b</NameIDFormat>"];
    let contact = "<ContactPerson><EmailAddress>x@a.test</EmailAddress></ContactPerson>";
    let usual = metadata(&[&formats.concat(), &consumers.concat(), contact].concat());
    let swapped = |[a, b]: [&str; 2]| usual.replace(&[a, b].concat(), &[b, a].concat());
    let changes = [
        (
            usual.replace("urn:a", "urn:b"),
            true,
            r#"Entity ID: entityID of EntityDescriptor changed from "urn:a" to "urn:b"."#,
        ),
        (
            usual.replace("/2", "/3"),
            true,
            r#"Endpoint: Location of AssertionConsumerService "POST" changed from "/2" to "/3"."#,
        ),
        (usual.replace(formats[0], ""), true, r#"NameID: SPSSODescriptor no longer has NameIDFormat "a"."#),
        (usual.replace(contact, &format!("{contact}<Novel/>")), true, "Content: SPSSODescriptor now has Novel."),
        (swapped(consumers), true, "Endpoint: the elements in SPSSODescriptor are in another order."),
        (swapped(formats), false, "Order: the elements in SPSSODescriptor are in another order."),
        (usual.replace("x@", "y@"), false, r#"Contact: EmailAddress changed from "x@a.test" to "y@a.test"."#),
    ];
    for (changed, noticeable, said) in changes {
        let found = compared(&record(&usual), FORMAT, &record(&changed)).differences;
        assert_eq!(
            found.iter().map(|own| (own.noticeable, own.to_string())).collect::<Vec<_>>(),
            [(noticeable, said.to_owned())]
        );
    }
}

#[test]
fn each_part_of_a_response_has_its_topic() {
    let changes = [
        ("rsa-sha256", "rsa-sha512", Topic::Algorithm),
        ("nameid-format:emailAddress", "nameid-format:unspecified", Topic::NameId),
        ("Name=\"groups\"", "Name=\"roles\"", Topic::Attribute),
        ("status:Success", "status:Responder", Topic::Status),
        ("PasswordProtectedTransport", "Password", Topic::AuthnContext),
    ];
    for (from, to, topic) in changes {
        let mut found = topics(&record(RESPONSE), &record(&RESPONSE.replace(from, to)));
        found.dedup();
        assert_eq!(found, [topic], "{from}");
    }
    let unsigned = regex::regex!(r"(?s)<ds:Signature[ >].*?</ds:Signature>").replace(RESPONSE, "");
    assert_eq!(topics(&record(RESPONSE), &record(&unsigned)), [Topic::Signature]);
    assert_eq!(words(&record(RESPONSE), ABSENT), "Content: the target no longer sends this message.");
}
