//! What the Rust API's two mocks have in common.

use std::sync::Arc;

use axum::Router;
use axum::body::Body;
use axum::http::header::{ACCEPT, CONTENT_TYPE, COOKIE, HOST};
use axum::http::{Method, Request};
use hyper::service::Service;
use hyper_util::service::TowerToHyperService;
use serde_json::Value;
use url::{Position, Url};

use super::control::ClockChange;
use super::entry::Direction;
use super::log::page_of;
use super::mount::{Mount, Served};
use super::{Config, Mode, Serving};
use crate::agent::Page;
use crate::base::Error;
use crate::base::source::Source;

/// A server with one mock, on a free port unless it is configured otherwise.
pub(super) struct Embedded<P: Served> {
    serving: Serving<P>,
    routes: TowerToHyperService<Router>,
}

impl<P: Served> Embedded<P> {
    pub(super) async fn start(toml: &str) -> Result<Self, Error> {
        let mut config = Config::parse(Source::new("configuration", toml), P::ROLE).map_err(Error::of_setup)?;
        config.server.listen.get_or_insert("127.0.0.1:0".to_owned());
        let serving = Serving::<P>::start(config, Mode::Passing).await.map_err(Error::of_setup)?;
        Ok(Self { routes: TowerToHyperService::new(serving.main.routes(&serving.host.guard)), serving })
    }

    pub(super) fn mount(&self) -> &Arc<Mount<P>> {
        &self.serving.main
    }

    pub(super) fn url(&self, route: &str) -> Url {
        self.mount().site.url(route)
    }

    pub(super) async fn metadata(&self) -> Result<String, Error> {
        let page = self.visit(Method::GET, self.url("/metadata"), "", String::new()).await?;
        if page.status.is_success() { Ok(page.text()) } else { Err(Error::of_setup(page.reason())) }
    }

    pub(super) async fn register(&self, settings: Value) -> Result<(), Error> {
        let settings = serde_json::from_value(settings).map_err(Error::of_setup)?;
        self.mount().add_partner(settings, true).await.map(drop).map_err(|problem| Error::of_setup(problem.cause))
    }

    pub(super) async fn reset(&self) -> Result<(), Error> {
        self.mount().reset(&[]).await.map_err(|problem| Error::of_setup(problem.cause))
    }

    pub(super) fn advance_clock(&self, seconds: i64) -> Result<(), Error> {
        let change = ClockChange { advance_seconds: Some(seconds as f64), ..ClockChange::default() };
        self.mount().set_clock(change).map(drop).map_err(|problem| Error::of_setup(problem.cause))
    }

    pub(super) fn received(&self) -> Vec<String> {
        let entries = self.mount().entries(0).into_iter();
        entries
            .filter(|entry| entry.direction == Direction::Received)
            .map(|entry| entry.raw.unwrap_or(entry.xml))
            .collect()
    }

    /// Goes through the routes but not the network, so that TLS and a proxy's `base_url` do not matter.
    pub(super) async fn visit(&self, method: Method, url: Url, cookies: &str, body: String) -> Result<Page, Error> {
        let base = self.url("/");
        let route = url[Position::BeforePath..].strip_prefix(base.path()).unwrap_or_default();
        let request = Request::builder()
            .method(method)
            .uri(format!("/{route}"))
            .header(HOST, &base[Position::BeforeHost..Position::AfterPort])
            .header(ACCEPT, "application/json")
            .header(CONTENT_TYPE, "application/x-www-form-urlencoded")
            .header(COOKIE, cookies);
        let failed = |cause: &dyn std::fmt::Display| Error::of_setup(format!("{url}: {cause}"));
        let request = request.body(Body::from(body)).map_err(|cause| failed(&cause))?;
        let Ok(response) = self.routes.call(request).await;
        page_of(response, url.clone()).await.map_err(|cause| failed(&cause))
    }
}

impl<P: Served> std::fmt::Debug for Embedded<P> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        self.url("/").as_str().fmt(f)
    }
}
