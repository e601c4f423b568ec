//! The part of the control API that is for tests: reset, the clock, and tenants.

use std::ops::RangeInclusive;
use std::sync::Arc;

use axum::Router;
use axum::body::Bytes;
use axum::extract::State;
use axum::http::{StatusCode, Uri};
use axum::response::Json;
use axum::routing::{get, post};
use jiff::{SignedDuration, Timestamp};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::api::{At, Problem, parameter, parse};
use super::mount::{Mount, Served};
use crate::base::blocking;
use crate::base::clock::Setting;

/// The years 1970 to 8999, in seconds. A message's times lie on both sides of the clock's.
const TIMES: RangeInclusive<i64> = 0..=221_845_391_999;

/// What a reset may leave as it is.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(super) enum Keep {
    Partners,
    Users,
}

#[derive(Debug, Default, Deserialize)]
#[serde(deny_unknown_fields, default)]
struct Reset {
    keep: Vec<Keep>,
}

/// At most one of the first three. What is left out stays as it is.
#[derive(Debug, Clone, Copy, Default, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct ClockChange {
    pub(super) now: Option<Timestamp>,
    pub(super) offset_seconds: Option<f64>,
    pub(super) advance_seconds: Option<f64>,
    pub(super) frozen: Option<bool>,
}

#[derive(Debug, Clone, Copy, Serialize)]
pub(super) struct ClockReading {
    /// In whole seconds, as messages have it.
    pub(super) now: Timestamp,
    /// How far it is ahead of the system's clock.
    pub(super) offset_seconds: i64,
    pub(super) frozen: bool,
}

pub(super) fn routes<P: Served>() -> Router<Arc<Mount<P>>> {
    Router::new()
        .route("/api/reset", post(reset))
        .route("/api/clock", get(clock).put(set_clock))
        .route("/api/tenants", get(tenants).post(add_tenant).delete(remove_tenant))
}

impl<P: Served> Mount<P> {
    /// Makes the mock what its configuration says. Its keys and its tenants stay.
    pub(super) async fn reset(&self, keep: &[Keep]) -> Result<(), Problem> {
        if !keep.contains(&Keep::Users) {
            let product = self.product.clone();
            blocking(move || product.idp().map_or(Ok(()), |idp| idp.users.reset())).await.map_err(Problem::internal)?;
        }
        if !keep.contains(&Keep::Partners) {
            self.product.registry().reset().await.map_err(Problem::internal)?;
        }
        self.product.forget_visitors();
        self.clock.change(|setting| *setting = Setting::default());
        self.log.clear();
        Ok(())
    }

    pub(super) fn read_clock(&self) -> ClockReading {
        self.clock.change(|setting| ClockReading::of(*setting, Timestamp::now()))
    }

    pub(super) fn set_clock(&self, change: ClockChange) -> Result<ClockReading, Problem> {
        self.clock.change(|setting| {
            let real = Timestamp::now();
            *setting = change.apply(*setting, real).map_err(Problem::bad)?;
            Ok(ClockReading::of(*setting, real))
        })
    }
}

impl ClockChange {
    fn apply(self, setting: Setting, real: Timestamp) -> Result<Setting, &'static str> {
        let after =
            |start: Timestamp, seconds| start.checked_add(SignedDuration::try_from_secs_f64(seconds).ok()?).ok();
        let time = match (self.now, self.offset_seconds, self.advance_seconds, self.frozen) {
            (Some(time), None, None, _) => Some(time),
            (None, Some(offset), None, _) => after(real, offset),
            (None, None, Some(advance), _) => after(setting.at(real), advance),
            (None, None, None, Some(_)) => Some(setting.at(real)),
            _ => return Err("give one of `now`, `offset_seconds` and `advance_seconds`, or `frozen`, or both"),
        };
        let time = time.filter(|time| TIMES.contains(&time.as_second()));
        let time = time.ok_or("the clock has to stay within the years 1970 to 8999")?;
        let frozen = self.frozen.unwrap_or(matches!(setting, Setting::Frozen(_)));
        Ok(if frozen { Setting::Frozen(time) } else { Setting::Running(time.duration_since(real)) })
    }
}

impl ClockReading {
    fn of(setting: Setting, real: Timestamp) -> Self {
        let now = setting.at(real);
        Self {
            now: Timestamp::from_second(now.as_second()).unwrap_or(now),
            offset_seconds: now.duration_since(real).as_secs_f64().round() as i64,
            frozen: matches!(setting, Setting::Frozen(_)),
        }
    }
}

/// Reads a body that may be left out.
fn parse_optional<T: DeserializeOwned + Default>(body: &[u8]) -> Result<T, Problem> {
    if body.trim_ascii().is_empty() { Ok(T::default()) } else { parse(body).map(Option::unwrap_or_default) }
}

async fn reset<P: Served>(State(mount): At<P>, body: Bytes) -> Result<StatusCode, Problem> {
    mount.reset(&parse_optional::<Reset>(&body)?.keep).await.map(|()| StatusCode::NO_CONTENT)
}

async fn clock<P: Served>(State(mount): At<P>) -> Json<ClockReading> {
    Json(mount.read_clock())
}

async fn set_clock<P: Served>(State(mount): At<P>, body: Bytes) -> Result<Json<ClockReading>, Problem> {
    mount.set_clock(parse(&body)?).map(Json)
}

async fn tenants<P: Served>(State(mount): At<P>) -> Result<Json<Value>, Problem> {
    Ok(Json(mount.tenants()?.iter().map(|tenant| tenant.info()).collect()))
}

async fn add_tenant<P: Served>(State(mount): At<P>, body: Bytes) -> Result<(StatusCode, Json<Value>), Problem> {
    Ok((StatusCode::CREATED, Json(mount.add_tenant(parse_optional(&body)?).await?.info())))
}

async fn remove_tenant<P: Served>(State(mount): At<P>, uri: Uri) -> Result<StatusCode, Problem> {
    mount.remove_tenant(&parameter(&uri, "name")?).map(|()| StatusCode::NO_CONTENT)
}
