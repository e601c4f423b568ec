//! Answering an ECP client, which brings the request by SOAP and the password by HTTP Basic.

use std::sync::Arc;

use axum::extract::State;
use axum::http::header::WWW_AUTHENTICATE;
use axum::http::{HeaderMap, StatusCode};
use axum::response::{IntoResponse, Response};

use super::{Idp, Session, User};
use crate::base::text;
use crate::mock::incoming::{Inbound, Incoming};
use crate::net::backchannel::fault;
use crate::net::web;

pub(super) async fn single_sign_on(State(idp): State<Arc<Idp>>, Inbound { http, headers }: Inbound) -> Response {
    if !http.is_soap() {
        return fault("this endpoint takes only SOAP");
    }
    let login = match Incoming::read(&http, &*idp.hooks).and_then(|incoming| idp.accept(&incoming)) {
        Ok(login) => login,
        Err(refusal) => return fault(refusal),
    };
    match (login.error, idp.client(&headers).await) {
        (Some(status), _) => idp.answer_error(&login, status),
        (None, Some(user)) => idp.grant(&login, &Session::new(user), true).await,
        (None, None) => (StatusCode::UNAUTHORIZED, [(WWW_AUTHENTICATE, "Basic realm=\"samlspec\"")]).into_response(),
    }
}

impl Idp {
    /// The user whose credentials the client has sent.
    async fn client(&self, headers: &HeaderMap) -> Option<Arc<User>> {
        let credentials = web::header(headers, "authorization").split_once(' ');
        let (_, encoded) = credentials.filter(|(scheme, _)| scheme.eq_ignore_ascii_case("basic"))?;
        let credentials = String::from_utf8(text::from_base64(encoded).ok()?).ok()?;
        let (name, password) = credentials.split_once(':')?;
        self.authenticate(name, password).await.ok()
    }
}
