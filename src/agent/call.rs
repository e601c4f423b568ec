//! Requests that a page's script would make: any method, with headers and a body of its choice.

use reqwest::Method;
use reqwest::header::{AUTHORIZATION, CONTENT_TYPE, HeaderMap};

use super::page::Page;
use crate::saml::binding::HttpMessage;

/// A request with its method and its own headers.
#[derive(Debug, Clone)]
pub(crate) struct Call {
    pub(crate) method: Method,
    pub(crate) request: HttpMessage,
    pub(crate) headers: HeaderMap,
}

/// A request of a page or a script as the browser made it, and its answer.
#[derive(Debug, Clone)]
pub(crate) struct Recorded {
    pub(crate) call: Call,
    pub(crate) is_page: bool,
    pub(crate) page: Page,
}

impl Call {
    /// As a browser makes it for an address or a form.
    pub(crate) fn plain(request: HttpMessage) -> Self {
        let method = if request.form.is_some() { Method::POST } else { Method::GET };
        Self { method, request, headers: HeaderMap::new() }
    }

    /// The call that follows this one. As in a browser, a token does not go to another origin.
    pub(super) fn redirected(mut self, next: HttpMessage, keeps_method: bool) -> Self {
        if next.url.origin() != self.request.url.origin() {
            self.headers.remove(AUTHORIZATION);
        }
        if keeps_method {
            return Self { request: next, ..self };
        }
        self.headers.remove(CONTENT_TYPE);
        Self { headers: self.headers, ..Self::plain(next) }
    }
}
