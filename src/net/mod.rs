//! Listening, TLS, base URLs, pages, SOAP calls and the key store.

pub(crate) mod backchannel;
mod entity;
mod keys;
mod own_key;
mod server;
mod site;
#[cfg(test)]
pub(crate) mod test_ports;
pub(crate) mod web;

pub(crate) use entity::{SCOPE, SECOND_SCOPE, discovery_service, idp_entity, logout_endpoints, second_idp_entity};
pub(crate) use keys::{KEYS_VARIABLE, KeyStore, Keys};
pub(crate) use own_key::OwnKey;
pub(crate) use server::{Listener, Server, Tls};
pub(crate) use site::Site;
