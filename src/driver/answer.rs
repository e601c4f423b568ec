//! The target's answer to a delivered message.

use std::collections::BTreeMap;

use super::interface::DriverError;
use crate::agent::{AgentError, Navigation, Page};
use crate::base::text;

#[derive(Debug, Clone)]
#[expect(clippy::large_enum_variant, reason = "a case has one, and it is nearly always the large one")]
pub(crate) enum Answer {
    Page(Navigation),
    /// The target closed the connection.
    Reset(AgentError),
    Library(Verdict),
    /// The driver delivered the message, but cannot see an answer.
    Unseen,
}

/// What a library has made of a response.
#[derive(Debug, Clone)]
pub(crate) enum Verdict {
    Accepted { user: String, attributes: BTreeMap<String, Vec<String>> },
    Refused(String),
    Crashed(String),
}

impl Answer {
    pub(crate) fn navigation(&self) -> Option<&Navigation> {
        match self {
            Self::Page(navigation) => Some(navigation),
            Self::Reset(_) | Self::Library(_) | Self::Unseen => None,
        }
    }

    pub(crate) fn pages(&self) -> &[Page] {
        self.navigation().map_or(&[], |navigation| &navigation.pages)
    }

    pub(crate) fn is_crash(&self) -> bool {
        // A SOAP fault has the status 500, but is an orderly refusal.
        let has_crashed =
            |page: &Page| page.status.is_server_error() && !page.is_soap_fault() && page.soap_message().is_none();
        matches!(self, Self::Reset(_) | Self::Library(Verdict::Crashed(_))) || self.last_page().is_some_and(has_crashed)
    }

    /// Whether it is a crash with no word from the product itself.
    pub(crate) fn is_silence(&self) -> bool {
        matches!(self, Self::Reset(_)) || (self.is_crash() && self.last_page().is_some_and(Page::is_unavailable))
    }

    /// Whether it looks like a success, whoever is logged in.
    pub(crate) fn is_success(&self) -> bool {
        matches!(self, Self::Library(Verdict::Accepted { .. }))
            || self.navigation().is_some_and(|navigation| navigation.page().status.as_u16() < 400)
    }

    /// The last that the target has said: a page, or the failure of a step's call from there.
    pub(crate) fn last_page(&self) -> Option<&Page> {
        self.navigation().map(|navigation| navigation.failed_call().unwrap_or(navigation.page()))
    }

    pub(crate) fn route(&self) -> String {
        self.navigation().map(Navigation::route).unwrap_or_default()
    }

    pub(crate) fn describe(&self) -> String {
        match self {
            Self::Page(navigation) => navigation.describe(),
            Self::Reset(error) => error.to_string(),
            Self::Library(verdict) => verdict.to_string(),
            Self::Unseen => "no answer is seen".to_owned(),
        }
    }
}

impl std::fmt::Display for Verdict {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self {
            Self::Accepted { user, .. } => write!(f, "the library accepted the user {:?}", text::excerpt(user, 300)),
            Self::Refused(reason) => write!(f, "the library refused: {}", text::excerpt(reason, 300)),
            Self::Crashed(reason) => write!(f, "the library threw: {}", text::excerpt(reason, 300)),
        }
    }
}

/// A rate limiter's or a gateway's answer is no verdict on our message. The exception is 502, which means a crash.
pub(crate) fn require_available(navigation: &Navigation) -> Result<(), DriverError> {
    match navigation
        .pages
        .iter()
        .chain(navigation.failed_call())
        .find(|page| page.is_unavailable() && page.status != 502)
    {
        Some(page) => Err(DriverError::Unavailable { seen: navigation.describe(), is_rate_limit: page.status == 429 }),
        None => Ok(()),
    }
}
