//! A SAML 2.0 conformance and interoperability test suite.
//!
//! Each module uses only those that are declared after it, which a test checks.
#![cfg_attr(
    not(all(feature = "cli", feature = "browsers", feature = "containers", feature = "ldap")),
    allow(dead_code, unused_imports, reason = "the lower modules also serve the features that are off")
)]

#[cfg(fuzzing)]
#[doc(hidden)]
pub mod fuzz;
#[cfg(all(test, not(fuzzing)))]
#[allow(unreachable_pub, reason = "it is public in the fuzzer's build")]
mod fuzz;

#[cfg(feature = "cli")]
mod cli;

#[cfg(feature = "cucumber")]
pub mod cucumber;

mod api;

#[cfg(feature = "run")]
mod suite;

#[cfg(feature = "run")]
mod report;

mod serve;

#[cfg(feature = "cli")]
mod pair;

#[cfg(feature = "cli")]
mod compat;
mod inspect;
#[cfg(feature = "cli")]
mod learn;

#[cfg(feature = "cli")]
mod explore;
#[cfg(feature = "cli")]
mod vectors;

#[cfg(feature = "run")]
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

#[cfg(feature = "run")]
pub use api::{CaseReport, Report, RunOptions, Target, run};
#[cfg(feature = "inspect")]
pub use api::{Finding, InspectOptions, Inspection, Message, inspect};
pub use base::{Error, Error as MockError, ErrorKind};
pub use catalogue::PathDepth;
#[cfg(feature = "cli")]
pub use cli::main;
pub use outcome::{Impact, Outcome, Verdict};
pub use packs::{Gate, Level};
pub use serve::{MockIdp, MockSp, SamlRequest, SamlResponse, Session};
