//! Stands for the LDAP directory in a build without one. A configuration that has the table is refused.

use serde::{Deserialize, Deserializer};

use super::User;
use super::credentials::Denial;
use crate::base::lacks_feature;

#[derive(Debug, Clone)]
pub(super) enum Directory {}

impl Directory {
    pub(super) async fn log_in(&self, _name: &str, _password: &str) -> Result<User, Denial> {
        match *self {}
    }
}

impl<'de> Deserialize<'de> for Directory {
    fn deserialize<D: Deserializer<'de>>(_: D) -> Result<Self, D::Error> {
        Err(serde::de::Error::custom(lacks_feature("a directory", "ldap")))
    }
}
