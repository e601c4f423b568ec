//! What the user of a real browser does.

use std::time::Duration;

use url::Url;

use super::gesture::{Action, Gesture};
use crate::saml::binding::HttpMessage;

/// How long a person has to sign in: long enough to find a phone and a password.
pub(crate) const PERSONS_PATIENCE: Duration = Duration::from_secs(600);

#[derive(Debug, Clone, Copy)]
pub(crate) enum Move<'a> {
    /// Makes a request from a page of ours on the origin of the URL, or else from the address bar.
    Request(&'a HttpMessage, Option<&'a Url>),
    /// Fills in a form or follows a link on the page with this URL.
    Gesture(&'a Gesture, &'a Url),
    /// Does this once the page has its elements, if that is within the time.
    Act(&'a Action, Duration),
    /// Presses the button of a form that holds a SAML message.
    Continue,
    Back,
    Reload,
    /// Waits for the page to change by itself.
    Wait,
    OpenTab,
    /// Closes the tab, and so comes back to the one before it.
    CloseTab,
}
