//! From Gherkin to cases, and choosing among them.

mod expression;
mod features;
mod generated;
mod paths;
mod selection;
mod tags;

pub(crate) use features::{Judgement, Language, embedded, read_all, sources_in};
#[cfg(feature = "cucumber")]
pub(crate) use features::{in_context, read_case, read_step};
pub(crate) use generated::cases_of_checks;
pub use paths::PathDepth;
pub(crate) use paths::PathSelection;
pub(crate) use selection::Selection;
