//! Who may use the control API and the managing pages.

use std::path::Path;
use std::sync::Arc;

use askama::Template;
use axum::body::to_bytes;
use axum::extract::{OriginalUri, Request, State};
use axum::http::header::{
    AUTHORIZATION, CACHE_CONTROL, CONTENT_SECURITY_POLICY, HOST, ORIGIN, SET_COOKIE, WWW_AUTHENTICATE,
};
use axum::http::request::Parts;
use axum::http::{HeaderMap, HeaderName, HeaderValue, Method, StatusCode};
use axum::middleware::Next;
use axum::response::{IntoResponse, Response};
use url::Url;

use super::api::Problem;
use crate::base::{random_hex, store};
use crate::net::Site;
use crate::net::web::{self, cookie};
use crate::saml::binding::{Fields, encode_component};

pub(super) const COOKIE: &str = "samlspec-token";
/// The query with which the form for the token posts to the page that showed it.
const FROM_FORM: &str = "with-token";
const MAX_FORM: usize = 16 << 10;
const POLICY: &str = "default-src 'none'; style-src 'unsafe-inline'; script-src 'self'; connect-src 'self'; img-src data:; frame-ancestors 'none'";

#[derive(Debug)]
pub(super) struct Guard {
    /// There is one unless the server can be reached from this machine only.
    pub(super) token: Option<Token>,
    pub(super) site: Site,
}

#[derive(Debug)]
pub(super) enum Token {
    /// The user's own, which is never shown.
    Given(String),
    /// It is new at each start. A browser that has shown it gets the `pass`, which a restart keeps.
    Generated { token: String, pass: String },
}

#[derive(Template)]
#[template(path = "serve/token.html")]
struct TokenForm {
    title: &'static str,
    was_wrong: bool,
}

impl Token {
    pub(super) fn generate(state: Option<&Path>) -> Self {
        let stored = state.map(|folder| folder.join("browser-pass")).and_then(|path| {
            store::create(&path, random_hex(16).as_bytes()).and_then(|()| std::fs::read_to_string(path)).ok()
        });
        let pass = stored.filter(|pass| pass.len() >= 32).unwrap_or_else(|| random_hex(16));
        Self::Generated { token: random_hex(16), pass }
    }

    /// What is accepted. The second goes into a browser's cookie.
    fn secrets(&self) -> [&str; 2] {
        match self {
            Self::Given(token) => [token, token],
            Self::Generated { token, pass } => [token, pass],
        }
    }
}

impl Guard {
    /// The URL of a mock's overview page, with the token if that was generated.
    pub(super) fn link(&self, site: &Site) -> Url {
        match &self.token {
            Some(Token::Generated { token, .. }) => site.url(&format!("/?token={token}")),
            _ => site.url("/"),
        }
    }

    fn is_token(&self, given: &str) -> bool {
        let digest = |text: &str| openssl::sha::sha256(text.as_bytes());
        self.token.iter().flat_map(Token::secrets).any(|secret| openssl::memcmp::eq(&digest(secret), &digest(given)))
    }

    /// Gives a browser that has shown the token its cookie, and sends it on to the page that it asked for.
    fn let_in(&self, given: &str, request: &Parts) -> Option<Response> {
        let [_, pass] = self.token.as_ref().filter(|_| self.is_token(given))?.secrets();
        let secure = if self.site.0.scheme() == "https" { "; Secure" } else { "" };
        let name = cookie_name(&request.headers);
        let line = format!("{name}={}; Path=/; HttpOnly; SameSite=Lax{secure}", encode_component(pass));
        let path = request.extensions.get::<OriginalUri>().map_or(request.uri.path(), |uri| uri.path());
        let page = format!("./{}", path.rsplit('/').next().unwrap_or(""));
        Some(([(SET_COOKIE, line)], web::redirect(&page)).into_response())
    }

    fn check(&self, method: &Method, headers: &HeaderMap) -> Result<(), Problem> {
        let header = |name: HeaderName| headers.get(name).map(|value| value.to_str().unwrap_or("?"));
        let host = header(HOST).unwrap_or("");
        let own = [self.site.0.origin().ascii_serialization(), format!("{}://{host}", self.site.0.scheme())];
        let foreign = header(ORIGIN).is_some_and(|origin| !own.iter().any(|own| own == origin))
            || (method != Method::GET
                && matches!(header(HeaderName::from_static("sec-fetch-site")), Some("cross-site" | "same-site")));
        if foreign {
            return Err(Problem::new(StatusCode::FORBIDDEN, "a page of another site may not use this"));
        }
        if self.token.is_none() {
            // Against DNS rebinding: any site can point a name of its own at 127.0.0.1.
            let local = Url::parse(&format!("http://{host}")).is_ok_and(|url| Site(url).is_loopback());
            let advice =
                format!("the Host {host:?} is not this machine's loopback; set `server.base_url` or `server.token`");
            return if local { Ok(()) } else { Err(Problem::new(StatusCode::FORBIDDEN, advice)) };
        }
        let bearer = header(AUTHORIZATION).and_then(|value| value.strip_prefix("Bearer ")).map(str::to_owned);
        let kept = cookie(headers, &cookie_name(headers)).or(cookie(headers, COOKIE));
        let kept = kept.and_then(|value| Fields::parse(&format!("t={value}")).get("t"));
        if bearer.into_iter().chain(kept).any(|given| self.is_token(&given)) {
            return Ok(());
        }
        let advice =
            "this needs the token that you set or that `samlspec serve` printed: send `Authorization: Bearer TOKEN`";
        Err(Problem::new(StatusCode::UNAUTHORIZED, advice))
    }
}

pub(super) async fn admit(State(guard): State<Arc<Guard>>, request: Request, next: Next) -> Response {
    let (request, body) = request.into_parts();
    let linked = web::query(&request.uri).get("token").filter(|_| request.uri.path() == "/");
    if let Some(welcome) = linked.and_then(|token| guard.let_in(&token, &request)) {
        return welcome;
    }
    let is_page =
        !request.uri.path().starts_with("/api/") && web::header(&request.headers, "accept").contains("text/html");
    let is_form = request.method == Method::POST && request.uri.query() == Some(FROM_FORM);
    let mut response = match guard.check(&request.method, &request.headers) {
        Ok(()) | Err(Problem { status: StatusCode::UNAUTHORIZED, .. }) if is_form => {
            let body = to_bytes(body, MAX_FORM).await.unwrap_or_default();
            let given = Fields::parse(&String::from_utf8_lossy(&body)).get("token").unwrap_or_default();
            [&given, given.trim()].iter().find_map(|given| guard.let_in(given, &request)).unwrap_or_else(|| ask(true))
        }
        Ok(()) => next.run(Request::from_parts(request, body)).await,
        Err(problem) if problem.status == StatusCode::UNAUTHORIZED && is_page => ask(false),
        Err(problem) if problem.status == StatusCode::UNAUTHORIZED => {
            ([(WWW_AUTHENTICATE, "Bearer")], problem).into_response()
        }
        Err(problem) => problem.into_response(),
    };
    response.headers_mut().insert(CONTENT_SECURITY_POLICY, HeaderValue::from_static(POLICY));
    response.headers_mut().insert(CACHE_CONTROL, HeaderValue::from_static("no-store"));
    response
}

/// A browser shares cookies between a host's ports, where an IdP and an SP each have a token.
fn cookie_name(headers: &HeaderMap) -> String {
    let port = web::header(headers, "host").rsplit_once(':').and_then(|(_, port)| port.parse::<u16>().ok());
    port.map_or(COOKIE.to_owned(), |port| format!("{COOKIE}-{port}"))
}

fn ask(was_wrong: bool) -> Response {
    let form = TokenForm { title: "This page needs the token", was_wrong };
    ([(WWW_AUTHENTICATE, "Bearer")], web::page(StatusCode::UNAUTHORIZED, &form)).into_response()
}
