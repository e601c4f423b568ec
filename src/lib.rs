//! A SAML 2.0 conformance and interoperability test suite.
//!
//! Each module uses only those that are declared after it, which a test checks.

#[cfg(fuzzing)]
#[doc(hidden)]
pub mod fuzz;
#[cfg(all(test, not(fuzzing)))]
#[allow(unreachable_pub, reason = "it is public in the fuzzer's build")]
mod fuzz;

mod cli;

mod report;

mod serve;

mod pair;

mod compat;
mod inspect;
mod learn;

mod explore;
mod vectors;

mod runner;

mod steps;

mod catalogue;

mod compose;

mod outcome;

mod driver;

mod target_file;

mod agent;

mod peer;

mod faults;

mod mock;

mod net;

mod snapshot;

mod vendors;

mod rules;

mod packs;

mod saml;

mod xml;

mod base;

pub use cli::main;
pub use serve::{MockError, MockIdp, SamlResponse};
