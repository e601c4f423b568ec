//! One mock with its pages, API and log.

use std::sync::{Arc, Weak};

use axum::Router;
use axum::extract::{Request, State};
use axum::http::{StatusCode, Uri};
use axum::middleware::{Next, from_fn_with_state, map_response_with_state};
use axum::response::{IntoResponse, Response};
use axum::routing::get;
use serde_json::{Value, json};

use super::guard::{self, Guard};
use super::log::{self, Log};
use super::on_demand::INJECTOR;
use super::tenants::Host;
use super::{api, onward, pages};
use crate::base::Diagnostic;
use crate::base::clock::Clock;
use crate::faults::{Defects, Injectable};
use crate::mock::Home;
use crate::mock::idp::Idp;
use crate::mock::registry::Wanted;
use crate::mock::sp::Sp;
use crate::net::{Site, web};
use crate::saml::artifact::Artifact;
use crate::saml::binding::artifact::Carried;
use crate::saml::binding::{Binding, HttpMessage};
use crate::saml::message::issuer;
use crate::saml::names::SAML;
use crate::vendors::Vendor;

/// What differs between serving an IdP and an SP.
pub(crate) trait Served: Injectable {
    /// The names of the defects that its settings switch on.
    fn defects(settings: &Self::Settings) -> &[String];

    fn vendor(&self) -> Option<&'static Vendor>;

    /// The mock as an IdP, if it is one: only that has users and makes defects.
    fn idp(&self) -> Option<&Idp> {
        None
    }
}

impl Served for Sp {
    fn defects(settings: &Self::Settings) -> &[String] {
        &settings.defects
    }

    fn vendor(&self) -> Option<&'static Vendor> {
        self.vendor()
    }
}

impl Served for Idp {
    fn defects(settings: &Self::Settings) -> &[String] {
        &settings.defects
    }

    fn vendor(&self) -> Option<&'static Vendor> {
        self.vendor()
    }

    fn idp(&self) -> Option<&Idp> {
        Some(self)
    }
}

pub(super) struct Mount<P> {
    pub(super) product: Arc<P>,
    router: Router,
    pub(super) defects: Defects,
    pub(super) site: Site,
    /// A tenant's.
    pub(super) name: Option<String>,
    /// It comes from the configuration file, and not from the API.
    pub(super) is_configured: bool,
    pub(super) host: Weak<Host<P>>,
    /// All that it does runs under this.
    pub(super) clock: Clock,
    pub(super) log: Log,
}

impl<P: Served> Mount<P> {
    pub(super) async fn open(
        host: &Arc<Host<P>>,
        name: Option<String>,
        home: Home,
        settings: &P::Settings,
    ) -> Result<Arc<Self>, Diagnostic> {
        let (site, is_configured) = (home.site.clone(), home.reads_files);
        let product = P::open(home, settings).await?;
        if let Some(idp) = product.idp() {
            idp.injection.enable(&*INJECTOR);
        }
        let defects = Defects::named(P::defects(settings))?.of(P::ROLE);
        let (product, router) = product.with_defects(&defects);
        let (log, host) = (Log::new(host.mode.prints()), Arc::downgrade(host));
        Ok(Arc::new(Self { product, router, defects, site, name, is_configured, host, clock: Clock::default(), log }))
    }

    pub(super) fn routes(self: &Arc<Self>, guard: &Arc<Guard>) -> Router {
        let managing = pages::routes().merge(api::routes()).with_state(self.clone());
        self.router
            .clone()
            .fallback(not_found)
            .layer(from_fn_with_state(self.clone(), log::record))
            .merge(managing.route_layer(from_fn_with_state(guard.clone(), guard::admit)))
            .layer(map_response_with_state(self.clone(), onward::add_links))
            .layer(from_fn_with_state(self.clone(), set_apart))
            .route("/health", get(axum::Json(json!({"status": "ok"}))))
    }

    /// The object of `/api/info`.
    pub(super) fn info(&self) -> Value {
        let entity = self.product.entity();
        json!({
            "role": P::ROLE,
            "name": self.name,
            "url": self.site.url("/"),
            "entity_id": entity.entity_id,
            "metadata_url": self.site.url("/metadata"),
            "certificate": self.certificate(),
            "single_sign_on": api::endpoints(&entity.single_sign_on),
            "assertion_consumers": api::endpoints(&entity.assertion_consumers),
            "single_logout": api::endpoints(&entity.single_logout),
            "problems": self.product.registry().problems(),
        })
    }

    /// A sentence for each user and partner that is not as the configuration has it.
    pub(super) fn overrides(&self) -> [Vec<String>; 2] {
        let (users, registry) = (self.product.idp().map(|idp| &idp.users), self.product.registry());
        let sentence = |name: &str, is_there: bool, ends: bool| {
            let change = if is_there { "changed" } else { "removed" };
            let until = if ends { ", until that entry of the configuration is edited" } else { "" };
            format!("{name} was {change} here, which overrides the configuration and lasts over a restart{until}.")
        };
        let user = |name: String| {
            let is_there = users.is_some_and(|users| users.settings_of(&name).is_some());
            sentence(&name, is_there, !is_there)
        };
        let partner = |id: String| sentence(&id, registry.registered(&id).is_some(), true);
        let users = users.iter().flat_map(|users| users.overridden()).map(user).collect();
        [users, registry.overridden().into_iter().map(partner).collect()]
    }

    /// The values to configure a partner with.
    pub(super) fn facts(&self) -> Vec<(String, String)> {
        let entity = self.product.entity();
        let mut facts = vec![
            ("Metadata URL".to_owned(), self.site.url("/metadata").into()),
            ("Entity ID".to_owned(), entity.entity_id.clone()),
        ];
        facts.extend(self.product.vendor().map(|vendor| ("A model of".to_owned(), vendor.title.clone())));
        for (name, endpoints) in [
            ("Login URL", &entity.single_sign_on),
            ("ACS URL", &entity.assertion_consumers),
            ("Logout URL", &entity.single_logout),
        ] {
            for endpoint in endpoints.iter().filter(|at| matches!(at.binding, Binding::Redirect | Binding::Post)) {
                facts.push((format!("{name} ({})", endpoint.binding), endpoint.location.clone()));
            }
        }
        facts
    }

    /// The signing certificate, in PEM.
    pub(super) fn certificate(&self) -> String {
        let keys = &self.product.entity().signing_keys;
        keys.first().and_then(|key| Some(key.certificate.as_ref()?.to_pem())).unwrap_or_default()
    }
}

/// The partner that a message says it is from.
pub(super) fn sender_of(http: &HttpMessage) -> Option<Wanted> {
    if let Some(carried) = Carried::by(http) {
        return Artifact::parse(&carried.artifact).ok().map(Wanted::IssuerOf);
    }
    let document = http.decode().ok()?.document().ok()?;
    let name = issuer(document.root()).or_else(|| issuer(document.root().child(SAML, "Assertion")?));
    Some(name.map_or(Wanted::Any, Wanted::Named))
}

async fn not_found(uri: Uri) -> Response {
    let problem = api::Problem::missing("route or tenant");
    match uri.path().contains("/api/") {
        true => problem.into_response(),
        false => web::notice(StatusCode::NOT_FOUND, "Not found", &problem.cause),
    }
}

/// Runs a request under the mock's own clock, and scopes a tenant's cookies to its own path.
async fn set_apart<P: Served>(State(mount): State<Arc<Mount<P>>>, request: Request, next: Next) -> Response {
    let mut response = mount.clock.scope(next.run(request)).await;
    if mount.name.is_some() {
        let path = format!("; Path={};", mount.site.0.path());
        let is_shared = |line: &str| line.starts_with(guard::COOKIE);
        web::edit_cookies(&mut response, |line| {
            if is_shared(line) { line.to_owned() } else { line.replace("; Path=/;", &path) }
        });
    }
    response
}
