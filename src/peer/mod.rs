//! Our side during a run: its metadata, the back channel and canary URLs. It logs nobody in.

mod calls;
mod edits;
mod entities;
mod levels;
mod person;
mod profile;
mod publication;
mod tripwire;

pub(crate) use calls::{Call, CallWatcher};
pub(crate) use entities::TestPeer;
pub(crate) use person::Person;
pub(crate) use profile::ProfileIdp;
pub(crate) use publication::Edition;
pub(crate) use tripwire::Tripwires;
