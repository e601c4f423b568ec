//! The mock IdP and SP, as axum servers.

mod authenticate;
mod bounded;
mod hooks;
pub(crate) mod idp;
mod incoming;
mod logout;
mod logout_request;
mod logout_round;
mod outgoing;
mod overrides;
mod product;
mod refusal;
pub(crate) mod registry;
pub(crate) mod sp;
mod vendor;

pub(crate) use bounded::Bounded;
pub(crate) use hooks::{Checker, Hooks};
pub(crate) use incoming::Incoming;
pub(crate) use logout::{Logout, Participant, Party};
pub(crate) use logout_request::LogoutRequest;
pub(crate) use outgoing::{Outgoing, Phase};
pub(crate) use product::{Home, Product};
pub(crate) use refusal::{Mismatch, Refusal, RefusalKind};

/// The clock skew allowed: the low end of the three to five minutes that the errata suggest.
const SKEW: jiff::SignedDuration = jiff::SignedDuration::from_mins(3);
