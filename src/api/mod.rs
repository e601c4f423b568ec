//! The Rust API for `run` and `inspect`.

#[cfg(feature = "inspect")]
mod inspect;
#[cfg(feature = "run")]
mod report;
#[cfg(feature = "run")]
mod run;
#[cfg(feature = "run")]
mod target;
#[cfg(feature = "run")]
mod worker;

#[cfg(feature = "inspect")]
pub use inspect::{Finding, InspectOptions, Inspection, Message, inspect};
#[cfg(feature = "run")]
pub use report::{CaseReport, Report};
#[cfg(feature = "run")]
pub use run::{RunOptions, run};
#[cfg(feature = "run")]
pub use target::Target;
#[cfg(feature = "cucumber")]
pub(crate) use worker::Worker;

use crate::base::Error;
use crate::packs::{Pack, Policy};

fn policy(profiles: &[String], strict: bool) -> Result<Policy, Error> {
    let profiles = profiles.iter().map(|name| Pack::open(name).map_err(Error::of_setup)).collect::<Result<_, _>>()?;
    Ok(Policy { strict, profiles, ..Policy::default() })
}
