//! Every case can fail, and every defect is caught.

use std::collections::BTreeSet;

use super::*;
use crate::faults::Defect;
use crate::outcome::{Case, Cause, Outcome};
use crate::packs::{Level, Policy};
use crate::xml::tests::xmlsec1;
use crate::xml::{DS, Document, Signature};

/// Caught by the opening controls, before any case.
const CAUGHT_BY_CONTROLS: [&str; 2] = ["refuses-everything", "idp-refuses-everything"];

/// No plain case catches these.
const CAUGHT_ON_PATHS: [&str; 2] = ["accepts-unsigned-when-unsolicited", "idp-accepts-any-acs-in-session"];

/// The MUST cases whose own defect gives only a warning. Every other one has to fail.
const ONLY_WARN: [&str; 13] = [
    // The defect is a crash that logs nobody in.
    "sp/ciphertext/plaintext-that-is-no-assertion",
    "sp/encryption/encryptedattribute",
    "sp/relay-state/altered",
    "sp/response/success-without-an-assertion",
    "idp/acs/unknown-index",
    // The message makes a breach likely, and cannot prove it.
    "sp/metadata/not-expired",
    "sp/request/id-is-long-enough",
    "idp/artifact/the-response-inside",
    "idp/assertion/one-subject",
    "idp/ecp/content",
    "idp/metadata/not-expired",
    "idp/name-id/persistent-qualifiers",
    "idp/response/ids-are-long-enough",
];

fn of(role: Role) -> Vec<Arc<Case>> {
    cases(&[&format!("{}/", role.key())])
}

fn assert_snapshot(name: &str, lines: &[String]) {
    insta::with_settings!({snapshot_path => "../../../snapshots", prepend_module_to_snapshot => false, omit_expression => true}, {
        insta::assert_snapshot!(name, lines.join("\n"));
    });
}

#[test]
fn ids_levels_and_impacts_change_only_on_purpose() {
    let lines: Vec<_> =
        CASES.iter().map(|case| format!("{} {} {}", case.id, case.level(Policy::default()), case.impact)).collect();
    assert_snapshot("cases", &lines);
}

#[test]
fn each_case_says_why_and_what_to_do_and_each_defect_is_named() {
    let mut unnamed: BTreeSet<_> = Defect::all().iter().map(|defect| &*defect.name).collect();
    for case in CASES.iter() {
        assert!(case.cause.is_some() && !case.description.is_empty() && !case.fix.is_empty(), "{}", case.id);
        for defect in Defect::all().iter().filter(|defect| case.defects().any(|name| name == defect.name)) {
            unnamed.remove(&*defect.name);
            unnamed.remove(defect.same_as().unwrap_or_default());
        }
    }
    assert_eq!(unnamed, CAUGHT_BY_CONTROLS.into_iter().chain(CAUGHT_ON_PATHS).collect());
}

#[tokio::test(flavor = "multi_thread")]
async fn each_case_trips_on_its_defects() {
    trip_cases(false).await;
}

#[tokio::test(flavor = "multi_thread")]
#[ignore = "takes minutes: `scripts/lab sweeps` runs it"]
async fn each_case_for_a_browser_trips_on_its_defects() {
    browsers::in_browser(crate::agent::Brand::Chromium, trip_cases(true)).await;
}

async fn trip_cases(for_browser: bool) {
    let (mut missed, crash) = (Vec::new(), Cause::of_crash().map(|cause| cause.id));
    // The whole catalogue takes minutes, so whoever works on one topic can name the start of its ids.
    let (starts, all) = (std::env::var("SAMLSPEC_CASES").unwrap_or_default(), under_every_profile());
    let chosen = cases_under(all, &starts.split_whitespace().collect::<Vec<_>>());
    for case in chosen.iter().filter(|case| case.has_tag("browser") == for_browser) {
        let policy = if case.has_tag("profile") || case.has_tag("feature") { all } else { Policy::default() };
        for defect in case.defects() {
            let run = run_under(policy, case.role, &[defect], std::slice::from_ref(case)).await;
            let outcome = run.results[0].outcome;
            let tripped = match case.level(policy) {
                _ if ONLY_WARN.contains(&&*case.id) => outcome == Outcome::Warn,
                Level::Must => outcome == Outcome::Fail,
                _ if case.impact.is_unsafe() && run.results[0].cause.map(|cause| cause.id) != crash => {
                    outcome == Outcome::Fail
                }
                _ => matches!(outcome, Outcome::Fail | Outcome::Warn),
            };
            if run.target.error.is_some() || !tripped {
                missed.push(format!("{} under {defect}: {} {:?}", case.id, run.results[0].detail, run.target.error));
            }
        }
    }
    assert_eq!(missed, [""; 0]);
}

#[tokio::test(flavor = "multi_thread")]
async fn the_built_in_products_pass_and_skip_only_the_known_cases() {
    let mut skipped = Vec::new();
    for role in [Role::Sp, Role::Idp] {
        let run = run_built_in(role, &[], &of(role)).await;
        assert!(outcomes(&run).contains(&Outcome::Pass));
        let others = run.results.iter().filter(|result| !matches!(result.outcome, Outcome::Pass | Outcome::Skip));
        assert_eq!(others.map(|result| format!("{}: {}", result.case.id, result.detail)).collect::<Vec<_>>(), [""; 0]);
        let skips = run.results.iter().filter(|result| result.outcome == Outcome::Skip);
        let lines = skips.map(|result| format!("{}: {}", result.case.id, result.detail));
        skipped.extend(lines.map(|line| regex::regex!(r"127\.0\.0\.1:\d+").replace_all(&line, "ADDRESS").into_owned()));
    }
    assert_snapshot("skipped", &skipped);
}

/// A wrong signature of ours would make any SP seem to refuse whatever the case changed.
#[tokio::test(flavor = "multi_thread")]
async fn xmlsec1_verifies_each_response_that_no_attacker_touched() {
    let topics =
        ["sp/encoding/", "sp/content/", "sp/vendor/", "sp/conditions/", "sp/subject/", "sp/xml/signed-instruction"];
    for result in run_built_in(Role::Sp, &[], &cases(&topics)).await.results {
        let sent =
            result.exchanges.iter().rfind(|exchange| exchange.method == "POST").unwrap().message.as_deref().unwrap();
        // The log holds the decoded text, which is UTF-8 whatever it was on the wire.
        let sent = sent.replace("\"UTF-16\"", "\"UTF-8\"").replace("\"ISO-8859-1\"", "\"UTF-8\"");
        let document = Document::parse(&sent).unwrap();
        if document.root().descendants(DS, "X509Certificate").next().is_some() {
            let key = Signature::within(document.root()).next().unwrap().embedded_keys().remove(0);
            let files = [("in.xml", sent.as_bytes()), ("cert.pem", &key.certificate.unwrap().to_pem().into_bytes())];
            for number in 1..=Signature::within(document.root()).count() {
                let which = format!("--node-xpath (//*[local-name()='SignatureValue']/..)[{number}]");
                let options = "--id-attr:ID Assertion --id-attr:ID Response --trusted-pem cert.pem";
                let output = xmlsec1(&format!("--verify {options} {which} in.xml"), &files);
                assert!(output.status.success(), "{}: {}", result.case.id, String::from_utf8_lossy(&output.stderr));
            }
        }
    }
}

#[tokio::test]
async fn an_sp_that_refuses_everything_gets_no_verdict() {
    let run = run_built_in(Role::Sp, &CAUGHT_BY_CONTROLS[..1], &of(Role::Sp)).await;
    assert!(diagnosis(&run).starts_with("a valid response logged nobody in"));
}

#[tokio::test]
async fn an_error_page_with_a_session_behind_it_fails() {
    let run = run_built_in(Role::Sp, &["opens-session-on-error"], &cases(&["sp/conditions/expired"])).await;
    assert_eq!(outcomes(&run), [Outcome::Fail]);
    assert!(run.results[0].detail.contains("is logged in, although"), "{}", run.results[0].detail);
}

#[tokio::test]
async fn a_tolerated_rule_fails_only_a_strict_run() {
    for (strict, outcome) in [(false, Outcome::Warn), (true, Outcome::Fail)] {
        let options = Options { policy: Policy { strict, ..Policy::default() }, ..Options::default() };
        let product = Product::BuiltIn(Role::Sp, defects(&["metadata-never-expires"]));
        assert_eq!(
            outcomes(&run(product, &cases(&["sp/metadata/has-a-lifetime"]), &options, std::future::pending()).await),
            [outcome]
        );
    }
}
