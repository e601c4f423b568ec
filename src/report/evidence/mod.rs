//! A report as evidence: a signed bundle, held to its test plan when it is made and when it is checked.

mod account;
mod audit;
mod bundle;
mod consistency;
mod demand;
mod messages;
mod origin;
mod recorded;
mod rejudge;
mod seen;
mod sessions;
mod standing;
mod statement;
mod verify;

pub(crate) use bundle::{Bundle, Internal};
pub(crate) use demand::Demand;
pub(crate) use verify::{Verification, verify};
