mod browsers;
mod by_artifact;
mod catalogue;
mod encryption;
mod evidence;
mod flaky;
mod idp_targets;
mod metadata;
mod misbehaving;
mod paths;
mod profile_idp;
mod profiles;
mod sessions;
mod sp_targets;

use std::sync::{Arc, LazyLock};

use axum::Router;
use axum::body::{Body, to_bytes};
use axum::extract::Request;
use axum::http::{StatusCode, header};
use axum::middleware::{Next, from_fn};
use axum::response::{Html, IntoResponse, Redirect, Response};

use super::*;
use crate::agent::Browsers;
use crate::base::source::Source;
use crate::catalogue::Selection;
use crate::faults::{Defects, Injectable};
use crate::mock::idp::Idp;
use crate::mock::sp::Sp;
use crate::net::test_ports::free_address;
use crate::net::{KeyStore, Keys, Listener, Site};
use crate::outcome::Outcome::{self, Error, Fail, Pass, Skip, Warn};
use crate::outcome::{Case, Run};
use crate::packs::{Pack, Policy, Profiles};
use crate::peer::{ProfileIdp, TestPeer};
use crate::saml::binding::HttpMessage;
use crate::saml::metadata::Role;
use crate::steps::load;
use crate::target_file::TargetFile;

use sp_targets::{TABLES, rewriting};

static CASES: LazyLock<Vec<Arc<Case>>> = LazyLock::new(|| load(&[], Profiles::default()).unwrap());
static KEYS: LazyLock<Keys> = LazyLock::new(|| key_store().keys().unwrap());

tokio::task_local! {
    /// Set by `browsers::in_browser`.
    static BROWSERS: Arc<Browsers>;
    /// Set by a test that has to know when the controls are over.
    static LISTENER: Arc<dyn Fn(Progress) + Send + Sync>;
}

fn options(policy: Policy) -> Options {
    let progress = LISTENER.try_get().ok();
    // With one job no control overlaps a case, so a listener knows whose each request is.
    Options {
        policy,
        browsers: BROWSERS.try_get().ok(),
        jobs: progress.as_ref().map(|_| 1),
        progress,
        ..Options::default()
    }
}

fn under(profile: &str) -> Policy {
    Policy { profiles: [Pack::open(profile).unwrap()].into_iter().collect(), ..Policy::default() }
}

/// But for those with an IdP of their own, which rule each other out.
fn under_every_profile() -> Policy {
    let profiles = Pack::profiles().filter(|pack| ProfileIdp::read(pack).unwrap().is_none()).collect();
    Policy { profiles, ..Policy::default() }
}

/// The cases whose ids start with any of `starts`.
fn cases(starts: &[&str]) -> Vec<Arc<Case>> {
    cases_under(Policy::default(), starts)
}

fn cases_under(policy: Policy, starts: &[&str]) -> Vec<Arc<Case>> {
    let ids = starts.iter().map(ToString::to_string).collect();
    Selection { ids, policy, ..Selection::default() }.apply(&CASES).unwrap()
}

fn defects(names: &[&str]) -> Defects {
    Defects::named(&names.iter().map(ToString::to_string).collect::<Vec<_>>()).unwrap()
}

fn key_store() -> KeyStore {
    KeyStore { folder: concat!(env!("OUT_DIR"), "/keys").into(), secret: None }
}

async fn listen() -> Listener {
    Listener::bind("127.0.0.1:0").await.unwrap()
}

/// The product of a target file that ends in its `[mock]` table.
fn configured(text: &str) -> Product {
    let text = format!("{text}\nkeys = '{}'", key_store().folder.display());
    Product::Configured(Box::new(TargetFile::parse(Source::new("target.toml", &text)).unwrap()))
}

async fn text_of(body: Body) -> String {
    String::from_utf8(to_bytes(body, usize::MAX).await.unwrap().into()).unwrap()
}

/// Reads a request as a SAML binding's message, and gives it back.
async fn intercept(request: Request) -> (Request, HttpMessage) {
    let (parts, body) = request.into_parts();
    let body = to_bytes(body, usize::MAX).await.unwrap();
    let form = (parts.method == "POST").then(|| String::from_utf8_lossy(&body).into_owned());
    let url = format!("http://target.test{}", parts.uri).parse().unwrap();
    (Request::from_parts(parts, Body::from(body)), HttpMessage { url, form })
}

async fn run_on(product: Product, cases: &[Arc<Case>]) -> Run {
    run(product, cases, &options(Policy::default()), std::future::pending()).await
}

async fn run_built_in(role: Role, names: &[&str], cases: &[Arc<Case>]) -> Run {
    run_on(Product::BuiltIn(role, defects(names)), cases).await
}

async fn run_under(policy: Policy, role: Role, names: &[&str], cases: &[Arc<Case>]) -> Run {
    run(Product::BuiltIn(role, defects(names)), cases, &options(policy), std::future::pending()).await
}

/// The outcomes of a run whose controls passed.
fn outcomes(run: &Run) -> Vec<Outcome> {
    assert_eq!(run.target.error, None);
    run.results.iter().map(|result| result.outcome).collect()
}

fn neither_passed_nor_skipped(run: &Run) -> Vec<String> {
    let others = run.results.iter().filter(|result| !matches!(result.outcome, Pass | Skip));
    others.map(|result| format!("{}: {}", result.case.id, result.detail)).collect()
}

/// The diagnosis of a run whose controls failed, which leaves no case passed.
fn diagnosis(run: &Run) -> &str {
    assert!(run.results.iter().all(|result| result.outcome == Error), "{:?}", run.results);
    run.target.error.as_deref().unwrap()
}
