//! Our mocks and steps beside a team's own, in a `World` of the `cucumber` crate.

use std::path::{Path, PathBuf};

use cucumber::writer::Stats;
use cucumber::{World as _, WriterExt, cli, given, then, when, writer};
use samael::metadata::{EntityDescriptor, HTTP_REDIRECT_BINDING};
use samael::service_provider::{ServiceProvider, ServiceProviderBuilder};
use samlspec::cucumber::{RunningTarget, Saml};
use samlspec::{ErrorKind, MockSp, Target};

use super::rust_api::sp_target;
use super::serve::client;
use super::{Folder, project};

#[derive(Default, cucumber::World)]
struct World {
    saml: Saml,
    application: Option<ServiceProvider>,
    request_ids: Vec<String>,
}

impl std::fmt::Debug for World {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        self.saml.fmt(f)
    }
}

impl AsMut<Saml> for World {
    fn as_mut(&mut self) -> &mut Saml {
        &mut self.saml
    }
}

impl World {
    fn login(&self) -> Result<String, String> {
        let (application, response) = (self.application.as_ref().unwrap(), self.saml.response.as_ref().unwrap());
        let ids: Vec<_> = self.request_ids.iter().map(String::as_str).collect();
        let assertion = application.parse_base64_response(&response.saml_response, Some(&ids));
        Ok(assertion.map_err(|refusal| refusal.to_string())?.subject.unwrap().name_id.unwrap().value)
    }
}

#[given("the application trusts the mock IdP")]
async fn trusts(world: &mut World) {
    let metadata: EntityDescriptor = world.saml.idp.as_ref().unwrap().metadata().await.unwrap().parse().unwrap();
    let mut builder = ServiceProviderBuilder::default();
    builder.entity_id("https://app.test/sp".to_owned()).acs_url("https://app.test/acs".to_owned());
    world.application = Some(builder.allow_idp_initiated(true).idp_metadata(metadata).build().unwrap());
}

#[when("the application starts a login")]
fn starts(world: &mut World) {
    let application = world.application.as_mut().unwrap();
    application.allow_idp_initiated = false;
    let sso = application.sso_binding_location(HTTP_REDIRECT_BINDING).unwrap();
    let request = application.make_authentication_request(&sso).unwrap();
    world.saml.request = Some(request.redirect("").unwrap().unwrap().into());
    world.request_ids.push(request.id);
}

#[then(expr = "the application logs in {string}")]
fn logs_in(world: &mut World, user: String) {
    assert_eq!(world.login(), Ok(user));
}

#[then(expr = "the application refuses it, saying {string}")]
fn refuses(world: &mut World, reason: String) {
    let refusal = world.login().unwrap_err();
    assert!(refusal.contains(&reason), "{refusal}");
}

#[then(expr = "the page {string} greets them")]
async fn greets(world: &mut World, url: String) {
    let page = client().get(&url).header("cookie", world.saml.cookies(&url).unwrap()).send().await.unwrap();
    assert!(page.text().await.unwrap().contains(&format!("<b>{}</b>", world.saml.user().unwrap())));
}

#[when(expr = "the SP at {string} forgets its IdP")]
async fn forgets(_: &mut World, url: String) {
    assert!(client().post(format!("{url}api/reset")).send().await.unwrap().status().is_success());
}

/// What the `cucumber` crate printed, and how many steps passed and failed.
struct Played {
    text: String,
    passed: usize,
    failed: usize,
}

async fn play(features: impl AsRef<Path>, target: Option<&RunningTarget>) -> Played {
    let (log, target) = (tempfile::NamedTempFile::new().unwrap(), target.cloned());
    let writer = writer::Basic::new(log.reopen().unwrap(), writer::Coloring::Never, 0).summarized();
    let writer = World::cucumber::<PathBuf>()
        .steps(samlspec::cucumber::steps(World::collection()))
        .before(move |feature, rule, scenario, world| {
            target.iter().for_each(|target| world.saml.begin(target, feature, rule, scenario));
            Box::pin(async {})
        })
        .with_writer(writer)
        .fail_on_skipped()
        .with_cli(cli::Opts::<_, _, _, cli::Empty>::default())
        .run(features.as_ref().to_owned())
        .await;
    let text = std::fs::read_to_string(log.path()).unwrap();
    assert_eq!(writer.parsing_errors() + writer.hook_errors(), 0, "{text}");
    Played { text, passed: writer.passed_steps(), failed: writer.failed_steps() }
}

async fn play_scenario(steps: &str, target: Option<&RunningTarget>) -> Played {
    play(Folder::with(&[("own.feature", &format!("Feature: Own\nScenario: Own\n{steps}\n"))]).path(), target).await
}

#[track_caller]
fn assert_fails(played: Played, words: &str) {
    assert!(played.failed == 1 && played.text.contains(words), "{}", played.text);
}

/// One test, since the `cucumber` crate swaps the process's panic hook while it runs.
#[tokio::test]
async fn the_cucumber_crate_runs_our_steps_beside_a_teams_own() {
    the_mocks_acceptance_features().await;
    a_step_of_the_mocks_can_fail().await;
    the_catalogues_features_pass_at_a_sound_product_and_fail_at_a_careless_one().await;
    a_teams_steps_run_between_ours().await;
}

async fn the_mocks_acceptance_features() {
    let played = play(project("tests/features"), None).await;
    assert!(played.failed == 0 && played.passed > 100, "{}", played.text);
}

async fn a_step_of_the_mocks_can_fail() {
    let login = "Given a mock IdP\nAnd a mock SP\nAnd the mocks trust each other\nWhen the mock SP starts a login\n\
                 And the mock IdP answers for \"alice\"\nAnd the mock SP receives the response\nThen the mock SP";
    for (rest, words) in [
        ("logs in \"bob@example.org\"", "it logged in \"alice@example.org\""),
        ("refuses the response, saying \"\"", "it logged in"),
        ("sees the attribute \"groups\" with the value \"ops\"", "admins"),
    ] {
        assert_fails(play_scenario(&format!("{login} {rest}"), None).await, words);
    }
    assert_fails(play_scenario("When the mock IdP is reset", None).await, "there is no mock IdP");
    assert_fails(play_scenario("Given a login started at the SP", None).await, "Saml::begin");
}

async fn the_catalogues_features_pass_at_a_sound_product_and_fail_at_a_careless_one() {
    for (defect, feature, words) in [
        ("remembers-nothing", "sp/replay", "expected  nobody is logged in"),
        ("idp-no-audience", "idp/assertion", "(prof-4.1.4.2-n)"),
    ] {
        // A defect of another topic chooses the role.
        let sound: &[&str] = if feature.starts_with("idp") { &["idp-ignores-force-authn"] } else { &[] };
        let feature = project(&format!("features/{feature}.feature"));
        let played = play(&feature, Some(&RunningTarget::start(Target::built_in(sound)).await.unwrap())).await;
        // What `samlspec run` would skip fails here.
        let untestable = played.text.matches("cannot be tested at this target").count();
        assert!(played.failed == untestable && untestable <= 1 && played.passed > 20, "{}", played.text);
        let played = play(&feature, Some(&RunningTarget::start(Target::built_in(&[defect])).await.unwrap())).await;
        assert!(played.failed > untestable && played.text.contains(words), "{}", played.text);
    }
}

async fn a_teams_steps_run_between_ours() {
    let (sp, folder) = (MockSp::start().await.unwrap(), Folder::with(&[]));
    let described = sp_target(&sp, &folder);
    assert_eq!(RunningTarget::start(described.clone()).await.unwrap_err().kind(), ErrorKind::Target);
    sp.add_idp_metadata(&described.our_metadata().unwrap()).await.unwrap();
    let target = RunningTarget::start(described).await.unwrap();
    let (start, send) = ("Given a login started at the SP", "When the IdP signs and sends the response");
    let scenario = async |steps: String| play_scenario(&steps, Some(&target)).await;

    let played = scenario(format!("{start}\n{send}\nThen the page \"{}whoami\" greets them", sp.url())).await;
    assert_eq!((played.passed, played.failed), (3, 0), "{}", played.text);
    assert_fails(scenario(format!("{start}\n{send}\nThen nobody is logged in")).await, "expected  nobody is logged in");
    assert_fails(scenario(format!("{start}\nWhen the user presses Back")).await, "cannot be tested at this target");
    // An SP that has come to refuse everything does not pass for one that refuses this.
    let forgets = format!("When the SP at \"{}\" forgets its IdP", sp.url());
    assert_fails(scenario(format!("{start}\n{forgets}\n{send}\nThen nobody is logged in")).await, "no longer works");
    target.stop().await.unwrap();
    assert_fails(scenario(start.to_owned()).await, "has been stopped");
}
