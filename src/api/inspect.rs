//! `samlspec::inspect`.

use std::collections::BTreeMap;
use std::fmt;
use std::time::SystemTime;

use jiff::Timestamp;

use crate::base::{Error, ErrorKind, limits};
use crate::inspect::explanation::Explanation;
use crate::inspect::{self as inspector, Options, Protection, Trust};
use crate::outcome::Verdict;
use crate::packs::Level;
use crate::saml::response::Attribute;
use crate::xml::KeyPair;

/// What is known besides the input of [`inspect`], named as the options of `samlspec inspect`.
#[derive(Clone, Default)]
#[must_use]
pub struct InspectOptions {
    certificates: Vec<Vec<u8>>,
    metadata: Vec<Vec<u8>>,
    keys: Vec<Vec<u8>>,
    at: Option<SystemTime>,
    profiles: Vec<String>,
    strict: bool,
}

/// What an input holds, and what is wrong with it. It displays as the command's output.
#[derive(Debug)]
#[must_use = "a message that breaks a rule is no `Err`: look at `verdict`"]
pub struct Inspection {
    whole: inspector::Inspection,
    messages: Vec<Message>,
}

/// One message of the input, or its metadata. [`Inspection::to_json`] has the rest.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Message {
    /// The name of its root element, such as `AuthnRequest`.
    pub kind: String,
    /// Whom it claims to come from.
    pub issuer: Option<String>,
    /// The user of its first assertion, or the one that a request names.
    pub name_id: Option<String>,
    /// Those of its first assertion.
    pub attributes: BTreeMap<String, Vec<String>>,
    /// A valid signature by one of the given keys covers each of its assertions, or itself if it has none.
    pub is_trusted: bool,
    /// The requirements that it breaks.
    pub findings: Vec<Finding>,
}

/// A requirement that a message breaks.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Finding {
    /// Its id, such as `core-2.5.1.4-a`.
    pub requirement: String,
    /// How much it matters.
    pub level: Level,
    /// What is wrong.
    pub message: String,
    /// The line of the XML.
    pub line: usize,
}

/// Explains and checks XML, base64, a URL, a POST body, an HTML form or a HAR file, as `samlspec inspect` does.
/// It contacts nothing.
///
/// ```
/// # #[tokio::main(flavor = "current_thread")] async fn main() -> Result<(), samlspec::Error> {
/// # let idp = samlspec::MockIdp::start().await?;
/// # idp.add_sp("https://app.test/sp", "https://app.test/acs").await?;
/// let response = idp.unsolicited_response("https://app.test/sp", "alice").await?;
/// let options = samlspec::InspectOptions::new().cert(idp.certificate());
/// let inspection = samlspec::inspect(response.saml_response, options)?;
/// assert!(inspection.messages()[0].is_trusted);
/// # Ok(()) }
/// ```
pub fn inspect(input: impl AsRef<[u8]>, options: InspectOptions) -> Result<Inspection, Error> {
    let options = options.read()?;
    let input = limits::read(input.as_ref()).map_err(|cause| Error::new(ErrorKind::Unreadable, cause))?;
    let whole = inspector::read(input).map_err(|cause| Error::new(ErrorKind::Unreadable, cause))?.judge(&options);
    Ok(Inspection { messages: whole.explanations().map(Message::of).collect(), whole })
}

impl InspectOptions {
    /// No keys, the base standard, and the time now.
    pub fn new() -> Self {
        Self::default()
    }

    /// Trusts this certificate, in PEM, DER or base64. It can be repeated, like `metadata` and `key`.
    pub fn cert(mut self, certificate: impl Into<Vec<u8>>) -> Self {
        self.certificates.push(certificate.into());
        self
    }

    /// Gives the IdP's metadata, to trust its keys, or the SP's, to learn whether it should accept the response.
    pub fn metadata(mut self, xml: impl Into<Vec<u8>>) -> Self {
        self.metadata.push(xml.into());
        self
    }

    /// Decrypts with this private key, in PEM or DER.
    pub fn key(mut self, key: impl Into<Vec<u8>>) -> Self {
        self.keys.push(key.into());
        self
    }

    /// Judges as of this time.
    pub fn at(mut self, time: SystemTime) -> Self {
        self.at = Some(time);
        self
    }

    /// Applies the rules of this profile too, or of the pack in this folder.
    pub fn profile(mut self, name: impl Into<String>) -> Self {
        self.profiles.push(name.into());
        self
    }

    /// Fails on warnings too.
    pub fn strict(mut self) -> Self {
        self.strict = true;
        self
    }

    fn read(self) -> Result<Options, Error> {
        let wrong = |option: &str, cause: &dyn fmt::Display| Error::of_setup(format!("`{option}`: {cause}"));
        let mut trust = Trust::default();
        self.certificates.into_iter().try_for_each(|own| trust.add(own)).map_err(|cause| wrong("cert", &cause))?;
        self.metadata
            .into_iter()
            .try_for_each(|own| trust.add_metadata(own))
            .map_err(|cause| wrong("metadata", &cause))?;
        let keys = self.keys.iter().map(|key| KeyPair::from_private_key(key)).collect::<Result<_, _>>();
        Ok(Options {
            trust,
            keys: keys.map_err(|cause| wrong("key", &cause))?,
            key_holder: None,
            at: self.at.map(Timestamp::try_from).transpose().map_err(|cause| wrong("at", &cause))?,
            now: Timestamp::now(),
            policy: super::policy(&self.profiles, self.strict)?,
            entity: None,
            xml: false,
        })
    }
}

impl Inspection {
    /// A pass says that no MUST is broken. Whose signature it is, only [`Message::is_trusted`] says.
    pub fn verdict(&self) -> Verdict {
        self.whole.outcome()
    }

    /// The messages in their order. There is at least one.
    pub fn messages(&self) -> &[Message] {
        &self.messages
    }

    /// What `samlspec inspect --json` prints.
    pub fn to_json(&self) -> String {
        serde_json::to_string_pretty(&self.whole.as_json()).unwrap_or_default()
    }
}

impl Message {
    fn of(explanation: &Explanation) -> Self {
        let findings = explanation.findings.iter().map(|finding| Finding {
            requirement: finding.requirement.to_owned(),
            level: finding.level,
            message: finding.message.clone(),
            line: finding.line,
        });
        let attributes = explanation.assertions.first().map(|first| Attribute::by_name(&first.attributes));
        Self {
            kind: explanation.kind.clone(),
            issuer: explanation.issuer.clone(),
            name_id: explanation.name_id.clone(),
            attributes: attributes.unwrap_or_default(),
            is_trusted: explanation.protection == Protection::Trusted,
            findings: findings.collect(),
        }
    }
}

impl fmt::Display for Inspection {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut text = Vec::new();
        self.whole.write_text(&mut text).map_err(|_| fmt::Error)?;
        f.write_str(&console::strip_ansi_codes(&String::from_utf8_lossy(&text)))
    }
}

/// Leaves out the private keys.
impl fmt::Debug for InspectOptions {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("InspectOptions").field("at", &self.at).field("profiles", &self.profiles).finish_non_exhaustive()
    }
}
