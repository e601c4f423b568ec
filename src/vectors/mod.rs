//! The cases as test vectors: fixed messages, each with the outcome of every answer that a library may give.

mod format;
mod recorder;
mod writer;

pub(crate) use writer::{Settings, write};
