//! The mock IdP's HTTP routes.

use std::sync::Arc;

use axum::Router;
use axum::extract::State;
use axum::http::{HeaderMap, StatusCode, Uri};
use axum::response::Response;
use axum::routing::{any, get, post};
use url::Url;

use super::request::Login;
use super::{Idp, artifact, ecp};
use crate::mock::incoming::{Inbound, Incoming};
use crate::mock::logout;
use crate::mock::product::metadata_page;
use crate::mock::refusal::Refusal;
use crate::net::web;
use crate::rules::is_location;
use crate::saml::binding::{Fields, HttpMessage};
use crate::saml::metadata::Role;

impl Idp {
    pub(crate) fn routes(self: &Arc<Self>) -> Router {
        Router::new()
            .route("/metadata", get(metadata))
            .route("/sso", any(single_sign_on))
            .route("/artifact", post(artifact::resolve))
            .route("/other-artifact", post(artifact::resolve))
            .route("/ecp", post(ecp::single_sign_on))
            .route("/start", get(start_or_resume))
            .route("/resume", get(start_or_resume))
            .route("/login", get(login_page).post(log_in))
            .with_state(self.clone())
            .merge(if self.settings.has_logout() { logout::routes(self) } else { Router::new() })
    }

    /// The login that a link to `/start` begins, or that is waiting at `/resume`.
    fn login_at(&self, url: &Url) -> Result<Login, Refusal> {
        let query = url.query().unwrap_or("");
        let is = |route| is_location(self.site.url(route).as_str(), url);
        if is("/start") {
            self.linked(query)
        } else if is("/resume") {
            self.waiting_login(&Fields::parse(query))
        } else {
            Err(Refusal::unusable("`return` is no address at which a login goes on here"))
        }
    }
}

fn refuse(refusal: Refusal) -> Response {
    refusal.page(StatusCode::BAD_REQUEST, "Request refused")
}

async fn metadata(State(idp): State<Arc<Idp>>) -> Response {
    match idp.vendor() {
        Some(vendor) => idp.metadata_as(vendor).unwrap_or_else(web::crash),
        None => metadata_page(&idp.published(), Role::Idp),
    }
}

async fn single_sign_on(State(idp): State<Arc<Idp>>, request: Inbound) -> Response {
    let incoming = match Incoming::read(&request.http, &*idp.hooks) {
        Ok(incoming) => incoming,
        Err(refusal) => return refuse(refusal),
    };
    match idp.accept(&incoming) {
        Ok(login) => idp.proceed(login, &request).await,
        Err(refusal) => idp.unregistered_page(&incoming).unwrap_or_else(|| refuse(refusal)),
    }
}

async fn start_or_resume(State(idp): State<Arc<Idp>>, uri: Uri, headers: HeaderMap) -> Response {
    let request = Inbound { http: HttpMessage::get(idp.site.url_of(&uri)), headers };
    match idp.login_at(&request.http.url) {
        Ok(login) => idp.proceed(login, &request).await,
        Err(refusal) => refuse(refusal),
    }
}

/// The login page for the login at `return`. It never redirects there, so it is no open redirect.
async fn login_page(State(idp): State<Arc<Idp>>, uri: Uri, headers: HeaderMap) -> Response {
    let back = web::query(&uri).get("return").and_then(|url| Url::parse(&url).ok());
    match back.ok_or(Refusal::unusable("no login is under way; start at the SP")).and_then(|url| idp.login_at(&url)) {
        Ok(login) => idp.ask_for_password(login, &headers, None),
        Err(refusal) => refuse(refusal),
    }
}

async fn log_in(State(idp): State<Arc<Idp>>, headers: HeaderMap, body: String) -> Response {
    let fields = Fields::parse(&body);
    let mut login = match idp.waiting_login(&fields) {
        Ok(login) => login,
        Err(refusal) => return refuse(refusal),
    };
    login.defect = fields.get("defect").filter(|id| !id.is_empty());
    let (name, password) = (fields.get("username").unwrap_or_default(), fields.get("password").unwrap_or_default());
    match idp.authenticate(&name, &password).await {
        Ok(user) => {
            // The page has shown the next defect, so what its form says is the user's last word on that.
            if let Some(shown) = login.shown.as_ref().filter(|_| fields.get("defect").is_some()) {
                idp.injection.withdraw(shown);
            }
            idp.sign_in(&login, user, &headers).await
        }
        Err(denial) => idp.ask_for_password(login, &headers, Some((&name, &denial))),
    }
}
