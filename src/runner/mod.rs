//! Running cases: the controls around them, confirming results, and the built-in targets.

mod attempt;
mod controls;
mod idp_controls;
mod ledger;
mod library_controls;
mod normalize;
#[cfg(feature = "cucumber")]
pub(crate) mod paced;
mod paths;
mod running;
mod schedule;
mod setup;
mod sp_controls;
#[cfg(test)]
mod tests;
mod workbench;

pub(crate) use attempt::attempt_once;
pub(crate) use controls::ControlFailure;
pub(crate) use running::Product;
pub(crate) use schedule::{Options, Progress};
#[cfg(feature = "cucumber")]
pub(crate) use setup::attend;
pub(crate) use setup::{at_sp, at_target, our_side, remove_container, run, tear_down};
pub(crate) use workbench::Workbench;
