//! Bounded parsing, editing, signatures and encryption. Knows nothing of SAML.

mod algorithm;
mod bounds;
mod build;
mod canonical;
mod certificate;
mod certificate_facts;
mod decrypted;
mod document;
mod edit;
mod element;
mod encryption;
mod key_info;
mod keys;
mod malformed;
mod names;
mod outline;
mod packing;
mod path;
mod reference;
mod signature;
pub(crate) mod xpath;

#[cfg(test)]
pub(crate) mod tests;

pub(crate) use algorithm::{Hash, KeyKind, SignatureAlgorithm, short_name};
pub(crate) use build::{Tag, escape};
pub(crate) use certificate::{Certificate, certificate_pem, certificates_in};
pub(crate) use certificate_facts::CERTIFICATE_FACTS;
pub(crate) use document::{Document, NodeId, XmlError};
pub(crate) use edit::Place;
pub(crate) use element::{Element, Node};
pub(crate) use encryption::{
    Cipher, ELEMENT_TYPE, EncryptedData, Encrypter, EncryptionFault, KeyPlacement, KeyTransport, Padding,
};
pub(crate) use key_info::{certificate_tag, key_value_tag, keys_in};
pub(crate) use keys::{KeyError, KeyPair, PublicKey};
pub(crate) use malformed::SyntaxFault;
pub(crate) use names::{DS, XENC, XML, XSI};
pub(crate) use packing::Packing;
pub(crate) use path::{Path, PathError};
pub(crate) use reference::{ENVELOPED, EXCLUSIVE, Reference, algorithm_of};
pub(crate) use signature::{Signature, SignatureFault, Signer};
