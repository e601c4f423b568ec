//! `application/x-www-form-urlencoded` text, keeping each value as it was written.

use url::form_urlencoded;

use super::BindingError;

/// The fields of a query or form body, still encoded.
#[derive(Debug)]
pub(crate) struct Fields<'a>(pub(super) Vec<(&'a str, &'a str)>);

impl<'a> Fields<'a> {
    pub(crate) fn parse(encoded: &'a str) -> Self {
        let pairs = encoded.split('&').filter(|pair| !pair.is_empty());
        Self(pairs.map(|pair| pair.split_once('=').unwrap_or((pair, ""))).collect())
    }

    /// The decoded value of the first field of this name.
    pub(crate) fn get(&self, name: &str) -> Option<String> {
        self.0.iter().find(|(key, _)| *key == name).map(|(_, value)| decode_component(value))
    }

    pub(crate) fn count(&self) -> usize {
        self.0.len()
    }

    pub(crate) fn decoded(&self) -> Vec<(String, String)> {
        self.0.iter().map(|(name, value)| (decode_component(name), decode_component(value))).collect()
    }

    /// The encoded value of a field that may appear only once.
    pub(super) fn single(&self, name: &'static str) -> Result<Option<&'a str>, BindingError> {
        let mut values = self.0.iter().filter(|(key, _)| *key == name).map(|(_, value)| *value);
        match (values.next(), values.next()) {
            (first, None) => Ok(first),
            _ => Err(BindingError::Repeated(name)),
        }
    }
}

pub(super) fn encode(fields: &[(impl AsRef<str>, impl AsRef<str>)]) -> String {
    form_urlencoded::Serializer::new(String::new()).extend_pairs(fields).finish()
}

pub(crate) fn encode_component(value: &str) -> String {
    form_urlencoded::byte_serialize(value.as_bytes()).collect()
}

pub(super) fn decode_component(value: &str) -> String {
    percent_encoding::percent_decode_str(&value.replace('+', " ")).decode_utf8_lossy().into_owned()
}
