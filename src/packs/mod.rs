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
pub use policy::Gate;
pub(crate) use policy::{Policy, Profiles, built_in_requirement};
pub use requirement::Level;
pub(crate) use requirement::{Gap, GapKind, Requirement};
