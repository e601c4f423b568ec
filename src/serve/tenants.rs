//! The further mocks of a server, each under its name: those of its configuration, and those made while it runs.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex};

use axum::Router;
use axum::extract::{Request, State};
use axum::http::StatusCode;
use axum::response::Response;
use hyper::service::Service;
use hyper_util::service::TowerToHyperService;
use serde::Deserialize;
use serde_json::{Map, Value};
use url::Url;

use super::Mode;
use super::api::Problem;
use super::guard::Guard;
use super::mount::{Mount, Served};
use crate::base::config::WebUrl;
use crate::base::source::Source;
use crate::base::{Diagnostic, blocking, lock, random_hex, text};
use crate::mock::Home;
use crate::net::{Keys, Site};
use crate::vendors::Vendor;

/// The first parts of routes, which a tenant cannot have as its name.
const RESERVED: [&str; 15] = [
    "api", "assets", "health", "log", "partners", "users", "metadata", "sso", "slo", "acs", "login", "logout", "start",
    "resume", "whoami",
];
/// A configuration may have had a tenant of such a name from before the route.
const ALSO_RESERVED: [&str; 3] = ["private", "continue", "other-artifact"];
const MAX_NAME: usize = 100;
pub(super) const NAME_RULE: &str =
    "a tenant's name is letters, digits, - and _, and is not one of the mock's own routes";

/// What the mocks of one server share.
pub(super) struct Host<P> {
    pub(super) guard: Arc<Guard>,
    pub(super) mode: Mode,
    /// The main mock's.
    keys: Keys,
    tenants: Mutex<BTreeMap<String, Tenant<P>>>,
}

struct Tenant<P> {
    mount: Arc<Mount<P>>,
    routes: Router,
}

/// A tenant to make.
#[derive(Debug, Default, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct TenantSpec {
    pub(super) name: Option<String>,
    /// The server's URL as the tenant's users reach it.
    pub(super) base_url: Option<WebUrl>,
    /// The keys of a `[tenants.NAME]` table.
    pub(super) settings: Option<Map<String, Value>>,
}

pub(super) fn is_name(name: &str) -> bool {
    name.starts_with(char::is_alphanumeric)
        && name.chars().all(|c| c.is_ascii_alphanumeric() || "-_".contains(c))
        && !RESERVED.contains(&name)
}

impl<P: Served> Host<P> {
    pub(super) fn new(guard: Guard, mode: Mode, keys: Keys) -> Arc<Self> {
        Arc::new(Self { guard: Arc::new(guard), mode, keys, tenants: Mutex::default() })
    }

    pub(super) fn tenants(&self) -> Vec<Arc<Mount<P>>> {
        lock(&self.tenants).values().map(|tenant| tenant.mount.clone()).collect()
    }

    /// Keys for a tenant that stores none.
    pub(super) async fn new_keys(&self) -> Result<Keys, Diagnostic> {
        let main = self.keys.clone();
        Ok(blocking(move || main.for_tenant()).await?)
    }

    /// Starts to serve a tenant, unless its name is taken.
    pub(super) fn admit(&self, name: &str, mount: &Arc<Mount<P>>) -> bool {
        let routes = Router::new().nest_service(&format!("/{name}"), mount.routes(&self.guard));
        let mut tenants = lock(&self.tenants);
        let tenant = tenants.entry(name.to_owned()).or_insert(Tenant { mount: mount.clone(), routes });
        Arc::ptr_eq(&tenant.mount, mount)
    }

    /// The routes of the whole server.
    pub(super) fn routes(self: &Arc<Self>, main: &Arc<Mount<P>>) -> Router {
        let routes = Router::new().fallback(dispatch).with_state((self.clone(), main.routes(&self.guard)));
        self.guard.site.mount(routes)
    }
}

async fn dispatch<P: Served>(State((host, main)): State<(Arc<Host<P>>, Router)>, request: Request) -> Response {
    let name = request.uri().path().split('/').nth(1).unwrap_or("");
    let routes = lock(&host.tenants).get(name).map_or(main, |tenant| tenant.routes.clone());
    let Ok(response) = TowerToHyperService::new(routes).call(request).await;
    response
}

impl<P: Served> Mount<P> {
    /// Makes a tenant that lives in memory. Its settings read no file and no environment variable.
    pub(super) async fn add_tenant(&self, wanted: TenantSpec) -> Result<Arc<Self>, Problem> {
        let host = self.as_host()?;
        let name = wanted.name.map_or_else(|| format!("t-{}", random_hex(6)), |name| name.trim().to_owned());
        if !is_name(&name) || name.len() > MAX_NAME || self.has_route(&name) {
            return Err(Problem::bad(format!("{NAME_RULE}; it has at most {MAX_NAME} characters")));
        }
        let taken = || Problem::new(StatusCode::CONFLICT, format!("there is a tenant {name} already"));
        if lock(&host.tenants).contains_key(&name) {
            return Err(taken());
        }
        let settings = read_settings::<P>(wanted.settings.unwrap_or_default())?;
        let server = wanted.base_url.map_or(self.site.clone(), |url| Site(url.0));
        let home = Home {
            site: Site(server.url(&format!("/{name}"))),
            keys: host.new_keys().await.map_err(Problem::internal)?,
            source: Source::new("settings", ""),
            reads_files: false,
            folder: None,
        };
        let mount = Self::open(&host, Some(name.clone()), home, &settings).await.map_err(Problem::bad)?;
        if host.admit(&name, &mount) { Ok(mount) } else { Err(taken()) }
    }

    pub(super) fn tenants(&self) -> Result<Vec<Arc<Self>>, Problem> {
        Ok(self.as_host()?.tenants())
    }

    pub(super) fn remove_tenant(&self, name: &str) -> Result<(), Problem> {
        let (host, name) = (self.as_host()?, name.trim());
        let mut tenants = lock(&host.tenants);
        if tenants.get(name).ok_or(Problem::missing("tenant"))?.mount.is_configured {
            return Err(Problem::new(StatusCode::CONFLICT, format!("{name} is in the configuration; remove it there")));
        }
        tenants.remove(name);
        Ok(())
    }

    /// The name and the address of each mock of the server, if there are several.
    pub(super) fn siblings(&self) -> Vec<(String, Url)> {
        let Some(host) = self.host.upgrade() else { return Vec::new() };
        let link = |name: &String| (name.clone(), host.guard.site.url(&format!("/{name}/")));
        let tenants: Vec<_> = lock(&host.tenants).keys().map(link).collect();
        let main = (!tenants.is_empty()).then(|| ("main".to_owned(), host.guard.site.url("/")));
        main.into_iter().chain(tenants).collect()
    }

    fn as_host(&self) -> Result<Arc<Host<P>>, Problem> {
        let host = self.host.upgrade().filter(|_| self.name.is_none());
        host.ok_or(Problem::new(StatusCode::NOT_FOUND, "only the main mock has tenants"))
    }

    /// Whether a tenant of this name would hide one of this mock's routes.
    fn has_route(&self, name: &str) -> bool {
        let (base, login) = (self.site.url("/"), self.product.login_route());
        let routes = self.product.entity().locations().filter_map(|location| location.strip_prefix(base.as_str()));
        let mut routes = routes.chain([login.trim_start_matches('/')]).chain(ALSO_RESERVED);
        routes.any(|route| route.split(['/', '?']).next() == Some(name))
    }
}

fn read_settings<P: Served>(settings: Map<String, Value>) -> Result<P::Settings, Problem> {
    // Any other name would be read as a folder.
    if let Some(name) = settings.get("as").and_then(Value::as_str).filter(|name| Vendor::find(name).is_none()) {
        let hint = text::suggestion(name, Vendor::names());
        return Err(Problem::bad(format!("settings: `as`: there is no built-in vendor `{name}`.{hint}")));
    }
    serde_json::from_value(Value::Object(settings)).map_err(|cause| Problem::bad(format!("settings: {cause}")))
}
