//! Where a mock is, as others see it.

use std::collections::HashMap;
use std::sync::{Arc, Mutex};
use std::time::Instant;

use axum::Router;
use axum::extract::Path;
use axum::http::Uri;
use axum::routing::any;
use url::{Host, Url};

use super::{lock, random_hex};

/// A public base URL, which may have a path.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) struct Site(pub(crate) Url);

/// URLs that cases plant in messages, to learn whether a target fetches what a message names.
#[derive(Debug, Clone, Default)]
pub(crate) struct Tripwires(Arc<Mutex<HashMap<String, Option<Instant>>>>);

impl Site {
    /// The URL of one of the mock's routes, such as `/sso?a=b`.
    pub(crate) fn url(&self, route: &str) -> Url {
        let (path, query) = route.split_once('?').map_or((route, None), |(path, query)| (path, Some(query)));
        let mut url = self.0.clone();
        url.set_path(&format!("{}{path}", self.prefix()));
        url.set_query(query);
        url
    }

    /// The public URL of a request that reached the mock.
    pub(crate) fn url_of(&self, uri: &Uri) -> Url {
        self.url(uri.path_and_query().map_or("/", |route| route.as_str()))
    }

    /// Serves the routes under the base URL's path too, since a proxy may or may not strip it.
    pub(crate) fn mount(&self, routes: Router) -> Router {
        match self.prefix() {
            "" => routes,
            prefix => Router::new().without_v07_checks().nest(prefix, routes.clone()).fallback_service(routes),
        }
    }

    pub(crate) fn is_loopback(&self) -> bool {
        match self.0.host() {
            Some(Host::Ipv4(address)) => address.is_loopback(),
            Some(Host::Ipv6(address)) => address.is_loopback(),
            _ => self.0.domain() == Some("localhost"),
        }
    }

    fn prefix(&self) -> &str {
        self.0.path().trim_end_matches('/')
    }
}

impl Tripwires {
    /// A new URL on the site, which answers with nothing and remembers having been fetched.
    pub(crate) fn plant(&self, site: &Site) -> Url {
        let token = random_hex(8);
        lock(&self.0).insert(token.clone(), None);
        site.url(&format!("/tripwire/{token}"))
    }

    pub(crate) fn fetched_at(&self, url: &Url) -> Option<Instant> {
        let token = url.path().rsplit('/').next().unwrap_or("");
        lock(&self.0).get(token).copied().flatten()
    }

    pub(crate) fn routes(&self) -> Router {
        let planted = self.clone();
        let record = move |Path(token): Path<String>| async move {
            lock(&planted.0).entry(token).and_modify(|fetched| *fetched = fetched.or(Some(Instant::now())));
        };
        Router::new().route("/tripwire/{token}", any(record))
    }
}
