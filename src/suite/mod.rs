//! A whole run, from the choice of cases to the report. The command line and the Rust API both come here.

mod choice;
mod command;
mod comparison;
mod request;
mod surroundings;
mod vendors;

pub(crate) use choice::Choice;
pub(crate) use command::{browser_flags, policy_flags, quoted};
pub(crate) use comparison::Comparison;
pub(crate) use request::{Request, TargetSource};
pub(crate) use surroundings::{Interrupt, start_model, with_browsers};
