//! Products that use the Artifact binding where most use POST.

use super::*;
use crate::saml::binding::Binding;
use crate::saml::metadata::Endpoint;

/// Runs cases against the product that `build` makes from its site and our side, which it can call.
async fn run_against(role: Role, tables: &str, build: impl FnOnce(Site, &TestPeer) -> Router, ids: &[&str]) -> Run {
    let (listener, mock) = (listen().await, free_address());
    let site = |address| Site(format!("http://{address}").parse().unwrap());
    let (ours, address) = (TestPeer::facing(role, site(mock), key_store().keys().unwrap()), listener.address);
    let _server = listener.serve(build(site(address), &ours), None).unwrap();
    let text = format!("role = '{}'\nmetadata = 'URL/metadata'\n{tables}\n[mock]\nlisten = '{mock}'", role.key());
    run_on(configured(&text.replace("URL/", &format!("http://{address}/"))), &cases(ids)).await
}

/// The built-in SP asks for the first ACS that it lists.
async fn run_sp(arrange: fn(&mut Vec<Endpoint>), defect_names: &[&str], ids: &[&str]) -> Run {
    let build = |site, ours: &TestPeer| {
        let mut sp = Sp::example(site, ours.keys.untrusted.clone(), &ours.entities);
        arrange(&mut sp.entity.assertion_consumers);
        sp.with_defects(&defects(defect_names)).1
    };
    let tables = "[login]\nurl = 'URL/login'\n[session]\nurl = 'URL/whoami'\nuser = 'Signed in as <b>([^<]*)</b>'";
    run_against(Role::Sp, tables, build, ids).await
}

/// The built-in IdP, having registered each of our ACS URLs for artifacts.
async fn run_idp(defect_names: &[&str], ids: &[&str]) -> Run {
    let build = |site, ours: &TestPeer| {
        let mut partners = ours.entities.clone();
        partners.iter_mut().flat_map(|sp| &mut sp.assertion_consumers).for_each(|acs| acs.binding = Binding::Artifact);
        Idp::new(site, ours.keys.clone(), &partners).with_defects(&defects(defect_names)).1
    };
    run_against(Role::Idp, "[login]\nusername = 'alice'\npassword = 'wonderland'", build, ids).await
}

fn only_artifact(consumers: &mut Vec<Endpoint>) {
    consumers.retain(|acs| acs.binding == Binding::Artifact);
}

#[tokio::test(flavor = "multi_thread")]
async fn an_sp_that_asks_for_artifacts_is_judged_by_artifact_and_not_by_the_rules_for_post() {
    let ids = ["sp/conditions/audience-empty", "sp/encoding/utf-16", "sp/signature/missing"];
    for arrange in [only_artifact, |consumers: &mut Vec<Endpoint>| consumers.swap(0, 1)] {
        assert_eq!(outcomes(&run_sp(arrange, &[], &ids).await), [Pass, Skip, Skip]);
        assert_eq!(outcomes(&run_sp(arrange, &["artifact-ignores-audience"], &ids).await), [Fail, Skip, Skip]);
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn a_sound_sp_with_only_an_artifact_acs_breaks_no_case() {
    let run = run_sp(only_artifact, &[], &["sp/"]).await;
    assert!(outcomes(&run).iter().filter(|outcome| **outcome == Pass).count() > 100);
    assert_eq!(neither_passed_nor_skipped(&run), [""; 0]);
}

#[tokio::test(flavor = "multi_thread")]
async fn an_sp_that_lists_neither_binding_gets_no_request_for_them() {
    let run = run_sp(|consumers| consumers.truncate(1), &[], &["sp/artifact/", "sp/ecp/"]).await;
    assert!(outcomes(&run).iter().all(|outcome| *outcome == Skip));
    assert!(run.results.iter().all(|result| result.exchanges.is_empty()));
}

#[tokio::test(flavor = "multi_thread")]
async fn an_assertion_that_comes_by_artifact_unasked_is_no_refusal() {
    let ids = ["idp/refusal/destination-wrong"];
    assert_eq!(outcomes(&run_idp(&[], &ids).await), [Pass]);
    assert_eq!(outcomes(&run_idp(&["idp-request-ignores-destination"], &ids).await), [Fail]);
    let run = run_idp(&["idp-artifact-loses-messages"], &ids).await;
    assert!(diagnosis(&run).starts_with("the IdP sent an artifact, but no message for it"));
    assert_eq!(run.results[0].outcome, Error);
}
