//! The message that a case sends: edited, signed, encrypted, perhaps tampered with, and put in its binding.

mod artifact;
mod choice;
mod diff;
mod draft;
mod editing;
mod encryption;
mod envelope;
mod signing;
mod wire;

pub(crate) use artifact::ArtifactDelivery;
pub(crate) use choice::{Field, Hiding, KeyName, Party, Side, Style, choices};
pub(crate) use draft::Draft;
pub(crate) use encryption::{Method, keys_of};
pub(crate) use wire::Wire;
