//! HTTP responses and cookies that both mocks use.

use askama::Template;
use axum::http::header::{CACHE_CONTROL, CONTENT_TYPE, COOKIE, LOCATION, PRAGMA, SET_COOKIE};
use axum::http::{HeaderMap, HeaderValue, StatusCode, Uri};
use axum::response::{Html, IntoResponse, Response};
use url::Url;

use crate::saml::binding::{Fields, HttpMessage};

/// The name suffix of a cookie's `SameSite=None` copy.
pub(crate) const CROSS_SITE: &str = "-cross-site";

/// Marks a page on which a visit ends, to which a server may add its links.
#[derive(Debug, Clone, Copy)]
pub(crate) struct LastPage {
    /// It says itself how to log in.
    pub(crate) offers_login: bool,
}

#[derive(Template)]
#[template(path = "mock/notice.html")]
struct Notice<'a> {
    title: &'a str,
    text: &'a str,
}

#[derive(Template)]
#[template(path = "mock/post.html")]
struct PostForm<'a> {
    title: &'a str,
    action: &'a str,
    fields: Vec<(String, String)>,
}

pub(crate) fn page(status: StatusCode, template: &impl Template) -> Response {
    match template.render() {
        Ok(html) => (status, Html(html)).into_response(),
        Err(error) => (StatusCode::INTERNAL_SERVER_ERROR, error.to_string()).into_response(),
    }
}

/// A page with a heading and one paragraph.
pub(crate) fn notice(status: StatusCode, title: &str, text: &str) -> Response {
    last_page(status, &Notice { title, text }, false)
}

pub(crate) fn last_page(status: StatusCode, template: &impl Template, offers_login: bool) -> Response {
    let mut response = page(status, template);
    response.extensions_mut().insert(LastPage { offers_login });
    response
}

pub(crate) fn metadata(xml: impl IntoResponse) -> Response {
    ([(CONTENT_TYPE, "application/samlmetadata+xml")], xml).into_response()
}

pub(crate) fn redirect(location: &str) -> Response {
    match HeaderValue::from_str(location) {
        Ok(location) => (StatusCode::SEE_OTHER, [(LOCATION, location)]).into_response(),
        Err(_) => notice(StatusCode::BAD_REQUEST, "Bad address", "The address to go on to is not a URL."),
    }
}

/// Has the browser deliver a message, by a redirect or by a form that submits itself.
pub(crate) fn send(message: &HttpMessage) -> Response {
    let Some(form) = &message.form else { return uncached(redirect(message.url.as_str())) };
    post_form(&message.url, Fields::parse(form).decoded())
}

/// A page whose form submits itself.
pub(crate) fn post_form(action: &Url, fields: Vec<(String, String)>) -> Response {
    let form = PostForm { title: "One moment", action: action.as_str(), fields };
    uncached(form.render().map_or_else(crash, |html| Html(html).into_response()))
}

pub(crate) fn uncached(mut response: Response) -> Response {
    response.headers_mut().insert(CACHE_CONTROL, HeaderValue::from_static("no-cache, no-store"));
    response.headers_mut().insert(PRAGMA, HeaderValue::from_static("no-cache"));
    response
}

/// A request's header as text, which is empty if there is none.
pub(crate) fn header<'h>(headers: &'h HeaderMap, name: &str) -> &'h str {
    headers.get(name).and_then(|value| value.to_str().ok()).unwrap_or("")
}

pub(crate) fn query(uri: &Uri) -> Fields<'_> {
    Fields::parse(uri.query().unwrap_or(""))
}

pub(crate) fn cookie(headers: &HeaderMap, name: &str) -> Option<String> {
    let lines = headers.get_all(COOKIE).iter().filter_map(|line| line.to_str().ok());
    let pairs: Vec<_> = lines.flat_map(|line| line.split(';')).filter_map(|pair| pair.trim().split_once('=')).collect();
    let named = |name: &str| pairs.iter().find(|(key, _)| *key == name).map(|(_, value)| (*value).to_owned());
    named(name).or_else(|| named(&format!("{name}{CROSS_SITE}")))
}

/// Only a cookie with `SameSite=None` comes with a partner's POST. That needs `Secure`, which plain HTTP
/// often rules out, so each cookie is set both ways.
pub(crate) fn with_cookie(mut response: Response, name: &str, value: &str) -> Response {
    for (suffix, attributes) in [("", ""), (CROSS_SITE, "; SameSite=None; Secure")] {
        if let Ok(line) = HeaderValue::from_str(&format!("{name}{suffix}={value}; Path=/; HttpOnly{attributes}")) {
            response.headers_mut().append(SET_COOKIE, line);
        }
    }
    response
}

/// Replaces each `Set-Cookie` line with what `edit` makes of it.
pub(crate) fn edit_cookies(response: &mut Response, edit: impl Fn(&str) -> String) {
    for (_, value) in response.headers_mut().iter_mut().filter(|(name, _)| *name == SET_COOKIE) {
        if let Some(line) = value.to_str().ok().and_then(|line| edit(line).parse().ok()) {
            *value = line;
        }
    }
}

pub(crate) fn crash(cause: impl ToString) -> Response {
    notice(StatusCode::INTERNAL_SERVER_ERROR, "Internal server error", &cause.to_string())
}
