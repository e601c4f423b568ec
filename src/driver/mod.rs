//! How a target is reached: start a login, deliver a message, read the session.

mod answer;
mod connection;
pub(crate) mod diagnosis;
mod discovery;
mod interface;
pub(crate) mod library;
mod neighbour;
mod pages;
mod received;
mod session;
mod target;
mod values;

pub(crate) use answer::{Answer, Verdict, require_available};
pub(crate) use connection::Connection;
pub(crate) use discovery::DiscoveryRequest;
pub(crate) use interface::{
    Carrier, Delivery, Driver, DriverError, HarnessError, LoginRequest, LoginStart, Reply, SessionQuery, SessionView,
};
pub(crate) use pages::{PageDriver, Steadiness, TargetSite, header_map};
pub(crate) use received::ReceivedMessage;
pub(crate) use session::SESSION_DELAY;
pub(crate) use target::Target;
pub(crate) use values::ValueRule;
