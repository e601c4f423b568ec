//! Reaching a SAML library through a harness: a process that answers JSON lines. docs/libraries.md has the protocol.

mod browser;
mod harness;
mod process;
mod protocol;

pub(crate) use browser::LibraryDriver;
pub(crate) use harness::Harness;
pub(crate) use protocol::{Line, Operation, Ready, Setup, idp_site};
