//! A check that is missing from one path turns the run red.

use futures::{StreamExt, stream};

use super::*;
use crate::catalogue::{PathDepth, PathSelection};
use crate::faults::Defect;
use crate::outcome::{Branch, CaseResult, ProtocolPath};
use crate::saml::binding::Binding;
use crate::saml::metadata::Endpoint;

const SP_PATHS: [&str; 7] =
    ["unsolicited", "encrypted", "signed-response", "signed-both", "artifact", "ecp", "in-session"];
const IDP_PATHS: [&str; 7] = ["signed", "post", "ecp", "in-session", "passive", "forced", "second-sp"];
const LOGOUT_PATHS: [&str; 2] = ["logout-post", "logout-soap"];

async fn run_at_depth(product: Product, cases: &[Arc<Case>], depth: PathDepth) -> Run {
    let options = Options { paths: PathSelection::of(depth), ..Options::default() };
    let run = run(product, cases, &options, std::future::pending()).await;
    assert_eq!(run.target.error, None);
    run
}

fn ids_with(outcome: Outcome, run: &Run) -> Vec<&str> {
    run.results.iter().filter(|result| result.outcome == outcome).map(|result| &*result.case.id).collect()
}

/// Whether a default run of these cases would fail. Of their further paths only this one is tried.
async fn turns_red(role: Role, defects: &Defects, cases: &[&Arc<Case>], branch: Branch) -> bool {
    let on_path =
        cases.iter().filter(|case| case.runs_on(branch)).map(|case| case.on(ProtocolPath::from_iter([branch])));
    let cases: Vec<_> = on_path.map(Arc::new).chain(cases.iter().copied().cloned()).collect();
    let run = run_at_depth(Product::BuiltIn(role, defects.clone()), &cases, PathDepth::Plain).await;
    run.results.iter().any(|result| result.outcome == Fail)
}

/// A security check is a defect that only waives refusals, and that a security case catches.
#[tokio::test(flavor = "multi_thread")]
#[ignore = "takes minutes: `scripts/lab sweeps` runs it"]
async fn each_security_check_that_is_taken_out_of_one_path_turns_the_run_red() {
    let all = cases(&[]);
    let security: Vec<_> = all.iter().filter(|case| case.impact.is_unsafe() && !case.has_tag("browser")).collect();
    let mut removals = Vec::new();
    for defect in Defect::all().iter().filter(|defect| defect.skips_a_whole_check()) {
        let own: Vec<_> =
            security.iter().copied().filter(|case| case.defects().any(|name| name == defect.name)).collect();
        let paths: &[&str] = match (own.first(), defect.role) {
            (None, _) => &[],
            // The call for an artifact has only one path.
            (Some(_), _) if own.iter().all(|case| case.id.contains("/artifact/")) => &[],
            (Some(case), _) if case.has_tag("logout") || case.path_rules.allow(Branch::LogoutSoap) => &LOGOUT_PATHS,
            (_, Role::Sp) => &SP_PATHS,
            (_, Role::Idp) => &IDP_PATHS,
        };
        removals.extend(paths.iter().map(|path| (defect, own.clone(), *path)));
    }
    assert!(removals.len() > 200, "{}", removals.len());
    let try_out = async |(defect, own, path): (&'static Defect, Vec<&Arc<Case>>, &'static str)| {
        let (defects, branch) = (Defects::only_on(defect, path), path.parse().unwrap());
        let cause = |case: &Case| case.cause.map(|cause| cause.id);
        let is_akin = |case: &&Arc<Case>| case.role == defect.role && own.iter().any(|own| cause(own) == cause(case));
        let akin: Vec<_> = security.iter().copied().filter(is_akin).collect();
        let is_red = turns_red(defect.role, &defects, &own, branch).await
            || turns_red(defect.role, &defects, &akin, branch).await;
        (!is_red).then(|| format!("{} on {path}", defect.name))
    };
    let green: Vec<_> = stream::iter(removals).map(try_out).buffered(3).filter_map(std::future::ready).collect().await;
    let unexplained: Vec<_> =
        green.iter().filter(|removal| !HARMLESS.iter().any(|(known, _)| known == removal)).collect();
    let outdated: Vec<_> = HARMLESS.iter().filter(|(known, _)| !green.iter().any(|removal| removal == known)).collect();
    assert!(unexplained.is_empty() && outdated.is_empty(), "{unexplained:#?} {outdated:#?}");
}

/// The removals that let nobody do anything, and why.
const HARMLESS: [(&str, &str); 12] = [
    ("ignores-signatures on artifact", BACK_CHANNEL),
    ("accepts-unsigned on artifact", BACK_CHANNEL),
    ("accepts-no-reference on artifact", BACK_CHANNEL),
    ("accepts-any-transform on artifact", BACK_CHANNEL),
    (
        "ignores-destination on artifact",
        "a message in an ArtifactResponse arrives at no address, and Recipient is checked",
    ),
    ("no-replay-cache on artifact", "the artifact and the request can each still be used only once"),
    ("accepts-unsigned on signed-response", "a message on that path is signed"),
    ("accepts-unsigned on signed-both", "a message on that path is signed"),
    ("accepts-unknown-request on unsolicited", "a message on that path answers no request"),
    ("ignores-which-idp-was-asked on unsolicited", "a message on that path answers no request"),
    ("idp-accepts-any-acs on signed", SIGNED_ACS),
    ("idp-accepts-any-acs on second-sp", SIGNED_ACS),
];
const BACK_CHANNEL: &str = "the signature on the ArtifactResponse covers the response";
const SIGNED_ACS: &str = "the standard lets a signed request vouch for its ACS, so this is a warning";

#[tokio::test(flavor = "multi_thread")]
async fn a_check_that_is_missing_from_one_path_fails_only_there() {
    for (role, defect, case, failing) in [
        (Role::Sp, "accepts-unsigned-when-unsolicited", "sp/signature/missing", &["unsolicited"][..]),
        (Role::Idp, "idp-accepts-any-acs-in-session", "idp/acs/unregistered", &["in-session", "passive", "forced"]),
    ] {
        let product = Product::BuiltIn(role, defects(&[defect]));
        assert_eq!(outcomes(&run_on(product.clone(), &cases(&[case])).await), [Pass]);
        let run = run_at_depth(product, &cases(&[case]), PathDepth::Single).await;
        assert_eq!(ids_with(Fail, &run), failing.iter().map(|path| format!("{case}@{path}")).collect::<Vec<_>>());
        assert!(ids_with(Pass, &run).len() > 4);
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn a_check_that_is_missing_where_two_paths_meet_shows_only_with_pairs() {
    let audience = Defect::all().iter().find(|defect| defect.name == "ignores-audience").unwrap();
    let product = Product::BuiltIn(Role::Sp, Defects::only_on(audience, "ecp on:in-session"));
    let cases = cases(&["sp/conditions/audience-wrong"]);
    assert_eq!(ids_with(Fail, &run_at_depth(product.clone(), &cases, PathDepth::Single).await), [""; 0]);
    let run = run_at_depth(product, &cases, PathDepth::Pairs).await;
    assert_eq!(ids_with(Fail, &run), ["sp/conditions/audience-wrong@ecp+in-session"]);
    assert_eq!(ids_with(Error, &run), [""; 0]);
}

/// Runs a case on each path of an SP with a second ACS and no other binding, behind `front`.
async fn run_with_two_acss(front: impl FnOnce(Router) -> Router, defects: &Defects, tables: &str) -> Run {
    let idp = TestPeer::facing(Role::Sp, Site("https://idp.test".parse().unwrap()), key_store().keys().unwrap());
    let listener = listen().await;
    let url = format!("http://{}", listener.address);
    let mut sp = Sp::example(Site(url.parse().unwrap()), idp.keys.untrusted.clone(), &idp.entities);
    sp.entity.assertion_consumers.truncate(1);
    sp.entity.assertion_consumers.push(Endpoint::new(Binding::Post, format!("{url}/legacy-acs")).indexed(7));
    let _server = listener.serve(front(sp.with_defects(defects).1), None).unwrap();
    let mock = "[mock]\nlisten = '127.0.0.1:0'\nbase_url = 'https://idp.test'";
    let text =
        format!("role = 'sp'\nmetadata = 'SP/metadata'\n{TABLES}{tables}\n{mock}").replace("SP/", &format!("{url}/"));
    run_at_depth(configured(&text), &cases(&["sp/conditions/audience-wrong"]), PathDepth::Single).await
}

fn paths_of(run: &Run, wanted: Outcome) -> Vec<String> {
    let path = |result: &CaseResult| result.case.path.to_string();
    run.results.iter().filter(|result| result.outcome == wanted).map(path).collect()
}

#[tokio::test(flavor = "multi_thread")]
async fn each_acs_is_a_path_and_one_that_the_target_lacks_is_left_out() {
    let audience = Defect::all().iter().find(|defect| defect.name == "ignores-audience").unwrap();
    let run = run_with_two_acss(|routes| routes, &Defects::only_on(audience, "/legacy-acs"), "").await;
    assert_eq!(paths_of(&run, Fail), ["acs-7"]);
    assert_eq!(paths_of(&run, Pass), ["", "unsolicited", "signed-response", "signed-both", "in-session"]);
    assert_eq!(run.results.len(), 6);
    assert!(run.target.controls.last().unwrap().ends_with("signed-both, acs-7, in-session"));
}

#[tokio::test(flavor = "multi_thread")]
async fn an_sp_that_starts_no_login_in_a_session_is_tested_there_unsolicited() {
    let stay_home = from_fn(async |request: Request, next: Next| {
        let has_session = crate::net::web::header(request.headers(), "cookie").contains("-session=");
        if has_session && request.uri().path() == "/login" {
            return Redirect::to("/whoami").into_response();
        }
        next.run(request).await
    });
    let audience = Defect::all().iter().find(|defect| defect.name == "ignores-audience").unwrap();
    let run = run_with_two_acss(|routes| routes.layer(stay_home), &Defects::only_on(audience, "in-session"), "").await;
    assert_eq!(paths_of(&run, Fail), ["in-session"]);
}

#[tokio::test(flavor = "multi_thread")]
async fn a_session_path_needs_a_user_to_spare() {
    let audience = Defect::all().iter().find(|defect| defect.name == "ignores-audience").unwrap();
    for (users, failing) in [(1, &[][..]), (2, &["in-session"]), (3, &["in-session"])] {
        let tables: String =
            (0..users).map(|number| format!("[[users]]\nname_id = 'user{number}@example.org'\n")).collect();
        let run = run_with_two_acss(|routes| routes, &Defects::only_on(audience, "in-session"), &tables).await;
        assert_eq!(paths_of(&run, Fail), failing);
        assert_eq!(paths_of(&run, Error), [""; 0]);
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn a_rule_is_held_to_the_response_that_another_case_got() {
    let rule = "write remove AudienceRestriction if has:NameID[@Format='urn:oasis:names:tc:SAML:2.0:nameid-format:persistent']";
    let product = Product::BuiltIn(Role::Idp, Defects::of_rule(Role::Idp, rule));
    let run =
        run_at_depth(product, &cases(&["idp/assertion/audience", "idp/name-id/persistent"]), PathDepth::Single).await;
    assert_eq!(ids_with(Fail, &run), ["idp/assertion/audience@other-responses"]);
    let failure = run.results.iter().find(|result| result.outcome == Fail).unwrap();
    assert!(failure.detail.contains("in the response that idp/name-id/persistent"), "{}", failure.detail);
    assert!(!failure.exchanges.is_empty());
}
