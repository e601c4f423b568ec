//! Dated models of other people's IdPs and SPs: what each sends, demands and lets an administrator change.

mod configuration;
mod demand;
mod fact;
mod idp;
mod layout;
mod metadata;
mod pack;
pub(crate) mod pattern;
mod person;
mod refusal;
mod response;
mod sp;
#[cfg(test)]
mod tests;
mod values;

pub(crate) use configuration::{Configuration, Selected};
pub(crate) use demand::{Demand, Message, Subject};
pub(crate) use idp::{Change, IdpFacts, NameIdRule, RequestSignatures};
pub(crate) use pack::{Facts, Vendor};
pub(crate) use person::{Person, Situation};
pub(crate) use refusal::{Check, Objection};
pub(crate) use sp::{Request, SpChange};
pub(crate) use values::{Encryption, Format, Named, Signed};

/// Goes under the verdicts wherever they are shown.
pub(crate) const CAVEAT: &str = "A vendor is a dated model of its documents and messages, and not the service itself.";
