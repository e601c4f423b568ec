//! From Gherkin to cases, and choosing among them.

mod expression;
mod features;
mod generated;
mod paths;
mod selection;
mod tags;

pub(crate) use features::{Judgement, Language, embedded, read_all, sources_in};
pub(crate) use generated::cases_of_checks;
pub(crate) use paths::{PathDepth, PathSelection};
pub(crate) use selection::Selection;
