//! Messages, metadata and bindings. No I/O: the time is passed in.

pub(crate) mod algorithms;
pub(crate) mod artifact;
pub(crate) mod binding;
pub(crate) mod certificates;
pub(crate) mod ecp;
pub(crate) mod enclosure;
pub(crate) mod encrypted;
pub(crate) mod foreign;
pub(crate) mod logout;
pub(crate) mod message;
pub(crate) mod metadata;
pub(crate) mod names;
pub(crate) mod provenance;
pub(crate) mod publish;
pub(crate) mod request;
pub(crate) mod response;
pub(crate) mod schema;
pub(crate) mod spelling;
pub(crate) mod sso;
pub(crate) mod time;

#[cfg(test)]
mod tests;
