//! What the steps of both roles have in common: their context, their definitions, and the steps for either.

pub(crate) mod browsing;
mod context;
mod definition;
mod editing;
mod encryption;
pub(crate) mod logout;
mod logout_frames;
mod logout_started;
mod logout_verdict;
pub(crate) mod pages;
mod parameters;
mod paths;
mod probes;
mod published;
pub(crate) mod received;
pub(crate) mod refresh;
mod refresh_delivery;
mod signing;
mod variables;
mod vocabulary;
mod wire;
mod world;

use crate::outcome::Need;

pub(crate) use context::CaseContext;
pub(crate) use definition::{Steps, Usage};
pub(crate) use logout_started::{await_call, take_call};
pub(crate) use parameters::{
    AnswerKind, ArtifactForm, CipherMode, DocString, Forged, MessageKind, Placement, Sender, Signing, Table, Xml,
    parameter_types,
};
pub(crate) use paths::{Paths, confirm_path, takes_valid_message};
pub(crate) use probes::Probes;
pub(crate) use refresh_delivery::restore;
pub(crate) use variables::{Variable, endpoint, noted, session_index, session_name};
pub(crate) use vocabulary::Vocabulary;
#[cfg(feature = "cucumber")]
pub(crate) use vocabulary::unescape;
pub(crate) use world::{Fixture, World};

/// The steps that edit, sign, encrypt and send our message.
pub(crate) fn composing_steps<W: World>(steps: &mut Steps<W>) {
    editing::steps(steps);
    signing::steps(steps);
    encryption::steps(steps);
    wire::steps(steps);
}

/// The steps that look at the target's messages, metadata and pages, and at its reloading of our metadata.
pub(crate) fn observing_steps<W: refresh::TrustsKeys>(steps: &mut Steps<W>) {
    received::steps(steps);
    published::steps(steps);
    steps.needing(&[Need::Pages], pages::steps);
    steps.needing(&[Need::Pages, Need::BackChannel], refresh::steps);
}
