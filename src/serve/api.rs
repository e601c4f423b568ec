//! The JSON control API. `openapi.json` describes it.

use std::sync::Arc;

use axum::Router;
use axum::body::Bytes;
use axum::extract::{DefaultBodyLimit, State};
use axum::http::header::{CONTENT_TYPE, IF_NONE_MATCH};
use axum::http::{HeaderMap, StatusCode, Uri};
use axum::response::{IntoResponse, Json, Response};
use axum::routing::get;
use serde::de::DeserializeOwned;
use serde_json::{Value, json};

use super::mount::{Mount, Served};
use super::{control, idp_api};
use crate::base::{blocking, text};
use crate::mock::registry::{Partner, Wanted};
use crate::net::web;
use crate::saml::metadata::Endpoint;
use crate::saml::time;
use crate::xml::PublicKey;

/// One entity's metadata, with its logos.
const MAX_BODY: usize = 16 << 20;

pub(super) type At<P> = State<Arc<Mount<P>>>;

/// An API error. Its status is its kind: 400 bad input, 404 no such thing, 409 or 412 it exists, 500 our own failure.
#[derive(Debug)]
pub(super) struct Problem {
    pub(super) status: StatusCode,
    pub(super) cause: String,
    /// The name or the entity ID of what a request may not replace.
    existing: Option<String>,
}

pub(super) fn routes<P: Served>() -> Router<Arc<Mount<P>>> {
    Router::new()
        .route("/api/openapi.json", get(([(CONTENT_TYPE, "application/json")], include_str!("openapi.json"))))
        .route("/api/info", get(info))
        .route("/api/partners", get(partners).post(add_partner).patch(edit_partner).delete(remove_partner))
        .route("/api/partners/metadata", get(partner_metadata))
        .route("/api/messages", get(messages).delete(clear_messages))
        .merge(idp_api::routes())
        .merge(control::routes())
        .method_not_allowed_fallback(async || {
            Problem::new(StatusCode::METHOD_NOT_ALLOWED, "this route takes other methods")
        })
        .layer(DefaultBodyLimit::max(MAX_BODY))
}

impl Problem {
    pub(super) fn new(status: StatusCode, cause: impl ToString) -> Self {
        Self { status, cause: cause.to_string(), existing: None }
    }

    pub(super) fn bad(cause: impl ToString) -> Self {
        Self::new(StatusCode::BAD_REQUEST, cause)
    }

    pub(super) fn internal(cause: impl ToString) -> Self {
        Self::new(StatusCode::INTERNAL_SERVER_ERROR, cause)
    }

    /// For a request that may not replace what is there.
    pub(super) fn exists(what: &str, name: &str) -> Self {
        let cause = format!("there is a {what} {name:?} already");
        Self { existing: Some(name.to_owned()), ..Self::new(StatusCode::PRECONDITION_FAILED, cause) }
    }

    pub(super) fn missing(what: &str) -> Self {
        Self::new(StatusCode::NOT_FOUND, format!("there is no such {what}"))
    }
}

impl IntoResponse for Problem {
    fn into_response(self) -> Response {
        let mut body = json!({"error": self.cause});
        if let Some(existing) = self.existing {
            body["existing"] = existing.into();
        }
        (self.status, Json(body)).into_response()
    }
}

/// Reads a body as JSON whatever its type says, since `curl -d` calls it a form.
pub(super) fn parse<T: DeserializeOwned>(body: &[u8]) -> Result<T, Problem> {
    serde_json::from_str(&text::decode(body).map_err(Problem::bad)?)
        .map_err(|cause| Problem::bad(format!("cannot read the JSON: {cause}")))
}

pub(super) fn parameter(uri: &Uri, name: &str) -> Result<String, Problem> {
    web::query(uri).get(name).ok_or_else(|| Problem::bad(format!("give the query parameter `{name}`")))
}

/// Whether a request may replace what exists, which `If-None-Match: *` forbids.
pub(super) fn may_replace(headers: &HeaderMap) -> bool {
    headers.get(IF_NONE_MATCH).is_none_or(|value| value != "*")
}

impl<P: Served> Mount<P> {
    pub(super) async fn add_partner(
        &self,
        settings: P::Partner,
        replace: bool,
    ) -> Result<Arc<Partner<P::Partner>>, Problem> {
        let added = self.clock.scope(self.product.registry().add_if(settings, replace)).await;
        added.map_err(Problem::bad)?.map_err(|entity_id| Problem::exists("partner", &entity_id))
    }

    pub(super) async fn remove_partner(&self, entity_id: &str) -> Result<(), Problem> {
        let registry = self.product.registry();
        self.clock.scope(registry.wait_for(|| Some(Wanted::All))).await;
        registry.remove(entity_id).await.map_err(Problem::bad)?.then_some(()).ok_or(Problem::missing("partner"))
    }
}

async fn info<P: Served>(State(mount): At<P>) -> Json<Value> {
    mount.product.registry().catch_up().await;
    Json(mount.info())
}

async fn partners<P: Served>(State(mount): At<P>) -> Json<Value> {
    mount.product.registry().catch_up().await;
    Json(mount.product.registry().listed().iter().map(|partner| describe(&mount, partner)).collect())
}

async fn add_partner<P: Served>(State(mount): At<P>, headers: HeaderMap, body: Bytes) -> Result<Response, Problem> {
    let partner = mount.add_partner(parse(&body)?, may_replace(&headers)).await?;
    Ok((StatusCode::CREATED, Json(describe(&mount, &partner))).into_response())
}

async fn edit_partner<P: Served>(State(mount): At<P>, uri: Uri, body: Bytes) -> Result<StatusCode, Problem> {
    let (registry, entity_id, changes) = (mount.product.registry(), parameter(&uri, "entity_id")?, parse(&body)?);
    registry.catch_up().await;
    let edited = registry.edit(&entity_id, &changes).await.map_err(Problem::bad)?;
    edited.then_some(StatusCode::NO_CONTENT).ok_or(Problem::missing("partner"))
}

async fn remove_partner<P: Served>(State(mount): At<P>, uri: Uri) -> Result<StatusCode, Problem> {
    mount.remove_partner(&parameter(&uri, "entity_id")?).await.map(|()| StatusCode::NO_CONTENT)
}

async fn partner_metadata<P: Served>(State(mount): At<P>, uri: Uri) -> Result<Response, Problem> {
    let (registry, entity_id) = (mount.product.registry(), parameter(&uri, "entity_id")?);
    registry.catch_up().await;
    let partner = registry.registered(&entity_id).ok_or(Problem::missing("partner"))?;
    Ok(web::metadata(partner.xml.clone()))
}

async fn messages<P: Served>(State(mount): At<P>, uri: Uri) -> Result<Response, Problem> {
    let after = after(&uri)?;
    Ok(blocking(move || Json(mount.entries(after)).into_response()).await)
}

/// The number of the last record that the caller has.
pub(super) fn after(uri: &Uri) -> Result<u64, Problem> {
    parameter(uri, "after").map_or(Ok(0), |number| number.parse().map_err(|_| Problem::bad("`after` is not a number")))
}

async fn clear_messages<P: Served>(State(mount): At<P>) -> StatusCode {
    mount.log.clear();
    StatusCode::NO_CONTENT
}

fn describe<P: Served>(mount: &Mount<P>, partner: &Partner<P::Partner>) -> Value {
    let entity = &partner.entity;
    let certificates = |keys: &[PublicKey]| keys.iter().filter_map(|key| key.certificate_base64()).collect::<Vec<_>>();
    let mut settings = json!(partner.settings);
    settings.as_object_mut().into_iter().for_each(|settings| settings.retain(|_, value| !value.is_null()));
    json!({
        "entity_id": entity.entity_id,
        "login_url": mount.product.login_link(partner),
        "configured": partner.is_configured(),
        "valid_until": partner.valid_until.map(time::format),
        "single_sign_on": endpoints(&entity.single_sign_on),
        "assertion_consumers": endpoints(&entity.assertion_consumers),
        "single_logout": endpoints(&entity.single_logout),
        "artifact_resolution": endpoints(&entity.artifact_resolution),
        "signing_certificates": certificates(&entity.signing_keys),
        "encryption_certificates": certificates(&entity.encryption_keys),
        "settings": settings,
    })
}

pub(super) fn endpoints(endpoints: &[Endpoint]) -> Value {
    let describe = |at: &Endpoint| json!({"binding": at.binding.to_string(), "location": at.location});
    endpoints.iter().map(describe).collect()
}
