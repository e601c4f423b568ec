//! Requirements and profiles. Ours and a user's are folders of the same form, read by the same code.

mod assertion;
mod check;
mod files;
mod pack;
mod policy;
mod requirement;
mod table;

pub(crate) use assertion::{Assertion, Variable};
pub(crate) use check::{Check, Subject};
pub(crate) use pack::Pack;
pub(crate) use policy::{Gate, Policy, Profiles, built_in_requirement};
pub(crate) use requirement::{Gap, GapKind, Level, Requirement};
