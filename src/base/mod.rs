//! What every layer needs: configuration files, diagnostics, limits and text.

pub(crate) mod clock;
pub(crate) mod config;
mod diagnostic;
mod error;
pub(crate) mod journal;
pub(crate) mod limits;
mod program;
mod random;
pub(crate) mod source;
pub(crate) mod store;
mod sync;
pub(crate) mod text;

#[cfg(not(all(feature = "browsers", feature = "containers", feature = "ldap")))]
pub(crate) use diagnostic::lacks_feature;
pub(crate) use diagnostic::{Diagnostic, TypedError};
pub use error::{Error, ErrorKind};
pub(crate) use program::{command_in, on_path, output_of};
pub(crate) use random::{new_id, random_hex, randomized};
pub(crate) use sync::{blocking, lock};
