//! The part of the control API that only an IdP has: users, defects, and responses on demand.

use std::collections::BTreeMap;
use std::sync::Arc;

use axum::Router;
use axum::body::Bytes;
use axum::extract::State;
use axum::http::{HeaderMap, StatusCode, Uri};
use axum::response::Json;
use axum::routing::{get, post};
use serde::{Deserialize, Deserializer};
use serde_json::{Value, json};

use super::SamlResponse;
use super::api::{At, Problem, may_replace, parameter, parse};
use super::log::{Exchange, carried, page_of};
use super::mount::{Mount, Served, sender_of};
use crate::base::config::Values;
use crate::base::{blocking, journal};
use crate::mock::idp::{Idp, UserSettings};
use crate::mock::registry::Wanted;
use crate::saml::binding::{Fields, HttpMessage, RELAY_STATE, SAML_RESPONSE};

/// A response that a test wants without a browser.
#[derive(Debug, Default, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct ResponseSpec {
    pub(super) user: String,
    /// The SP's request: the URL that it redirects to, or the body that it posts.
    pub(super) request: Option<String>,
    pub(super) sp: Option<String>,
    pub(super) relay_state: Option<String>,
    pub(super) defect: Option<String>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct NextDefect {
    id: Option<String>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct NextLogin {
    user: Option<String>,
}

/// What changes about a user. A key that is left out stays, and `null` is its default.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct UserChange {
    #[serde(default, deserialize_with = "given")]
    password: Option<Option<String>>,
    #[serde(default, deserialize_with = "given")]
    email: Option<Option<String>>,
    #[serde(default, deserialize_with = "given")]
    attributes: Option<Option<BTreeMap<String, Values>>>,
}

fn given<'de, D: Deserializer<'de>, T: Deserialize<'de>>(deserializer: D) -> Result<Option<T>, D::Error> {
    T::deserialize(deserializer).map(Some)
}

pub(super) fn routes<P: Served>() -> Router<Arc<Mount<P>>> {
    Router::new()
        .route("/api/users", get(users).post(add_user).patch(edit_user).delete(remove_user))
        .route("/api/defects", get(defects))
        .route("/api/next-defect", get(next_defect).put(set_next_defect))
        .route("/api/next-login", get(next_login).put(set_next_login))
        .route("/api/responses", post(respond))
}

impl<P: Served> Mount<P> {
    pub(super) fn idp(&self) -> Result<&Idp, Problem> {
        self.product.idp().ok_or(Problem::new(StatusCode::NOT_FOUND, "only an IdP has this"))
    }

    /// Makes the next login that of this user, with no page.
    pub(super) fn set_next_login(&self, user: Option<&str>) -> Result<(), Problem> {
        self.idp()?.set_next_login(user).map_err(Problem::bad)
    }

    /// Makes a response with no browser, and logs it as any other.
    pub(super) async fn response(&self, wanted: ResponseSpec) -> Result<SamlResponse, Problem> {
        let ResponseSpec { user, request, sp, relay_state, defect } = wanted;
        let (idp, url) = (self.idp()?, self.site.url("/sso"));
        let request = request.map(|text| match url::Url::parse(&text) {
            Ok(url) => HttpMessage::get(url),
            Err(_) => HttpMessage { url: url.clone(), form: Some(text) },
        });
        let answer = async {
            let named = Some(sp.clone().map_or(Wanted::Any, Wanted::Named));
            self.product.registry().wait_for(|| request.as_ref().map_or(named, sender_of)).await;
            let answer = idp.answer_for(&user, request.as_ref(), sp.as_deref(), relay_state, defect.as_deref()).await?;
            page_of(answer, url).await.map_err(|cause| cause.to_string())
        };
        let (answer, journal) = self.clock.scope(journal::during(answer)).await;
        if request.is_some() || answer.is_ok() {
            self.keep(Exchange { request, answer: answer.clone(), journal });
        }
        let page = answer.map_err(Problem::bad)?;
        let message = carried(&page).ok_or_else(|| Problem::bad(page.reason()))?;
        let fields = Fields::parse(message.form.as_deref().unwrap_or(""));
        let not_posted = Problem::bad("this response does not go by POST, so only a browser can take it");
        let saml_response = fields.get(SAML_RESPONSE).ok_or(not_posted)?;
        Ok(SamlResponse { acs_url: message.url.to_string(), saml_response, relay_state: fields.get(RELAY_STATE) })
    }
}

async fn users<P: Served>(State(mount): At<P>) -> Result<Json<Value>, Problem> {
    let describe = |user: UserSettings| json!({"name": user.name, "email": user.email, "attributes": user.attributes});
    Ok(Json(mount.idp()?.users.listed().into_iter().map(describe).collect()))
}

async fn add_user<P: Served>(State(mount): At<P>, headers: HeaderMap, body: Bytes) -> Result<StatusCode, Problem> {
    blocking(move || {
        let (users, user) = (&mount.idp()?.users, parse::<UserSettings>(&body)?);
        let exists = Problem::exists("user", user.name.trim());
        users.add_if(user, may_replace(&headers)).map_err(Problem::bad)?.then_some(StatusCode::CREATED).ok_or(exists)
    })
    .await
}

async fn edit_user<P: Served>(State(mount): At<P>, uri: Uri, body: Bytes) -> Result<StatusCode, Problem> {
    blocking(move || {
        let (users, UserChange { password, email, attributes }) = (&mount.idp()?.users, parse(&body)?);
        let edited = users.edit(&parameter(&uri, "name")?, |user| {
            user.password = password.unwrap_or(user.password.take());
            user.email = email.unwrap_or(user.email.take());
            attributes.into_iter().for_each(|attributes| user.attributes = attributes.unwrap_or_default());
        });
        edited.map_err(Problem::bad)?.then_some(StatusCode::NO_CONTENT).ok_or(Problem::missing("user"))
    })
    .await
}

async fn remove_user<P: Served>(State(mount): At<P>, uri: Uri) -> Result<StatusCode, Problem> {
    let removed = blocking(move || mount.idp()?.users.remove(&parameter(&uri, "name")?).map_err(Problem::bad)).await?;
    removed.then_some(StatusCode::NO_CONTENT).ok_or(Problem::missing("user"))
}

async fn defects<P: Served>(State(mount): At<P>) -> Result<Json<Value>, Problem> {
    Ok(Json(json!(mount.idp()?.injection.choices())))
}

async fn next_defect<P: Served>(State(mount): At<P>) -> Result<Json<Value>, Problem> {
    Ok(Json(json!({"id": mount.idp()?.injection.next()})))
}

async fn set_next_defect<P: Served>(State(mount): At<P>, body: Bytes) -> Result<Json<Value>, Problem> {
    mount.idp()?.injection.set_next(parse::<NextDefect>(&body)?.id.as_deref()).map_err(Problem::bad)?;
    next_defect(State(mount)).await
}

async fn next_login<P: Served>(State(mount): At<P>) -> Result<Json<Value>, Problem> {
    Ok(Json(json!({"user": mount.idp()?.next_login()})))
}

async fn set_next_login<P: Served>(State(mount): At<P>, body: Bytes) -> Result<Json<Value>, Problem> {
    mount.set_next_login(parse::<NextLogin>(&body)?.user.as_deref())?;
    next_login(State(mount)).await
}

async fn respond<P: Served>(State(mount): At<P>, body: Bytes) -> Result<Json<SamlResponse>, Problem> {
    mount.response(parse(&body)?).await.map(Json)
}
