//! Why a real browser cannot be used.

use std::net::IpAddr;
use std::time::Duration;

use super::browser_choice::Brand;
use crate::base::TypedError;

/// Why a browser cannot be used.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
pub(crate) enum BrowserError {
    #[cfg(not(feature = "browsers"))]
    #[error("{}", crate::base::lacks_feature("a real browser", "browsers"))]
    NotBuilt,
    #[error("{} is not on the PATH. Install it, or name a running one with --webdriver. {}", .0.driver(), .0.installation())]
    NoDriver(Brand),
    #[error("{} is not on the PATH, and {} finds it nowhere else. {}", .0, .0.driver(), .0.installation())]
    NoBrowser(Brand),
    #[error("{name} cannot start a browser: {cause}")]
    Driver { name: &'static str, cause: String },
    #[error("the WebDriver server at {address} gives no {brand} session: {cause}")]
    Refused { address: String, brand: Brand, cause: String },
    #[error("the browser's proxy cannot listen on {host}: {cause}")]
    Proxy { host: IpAddr, cause: String },
    #[error(
        "the browser does not reach its proxy on {0}. If it runs in a container or on another machine, \
         give this machine's address with --browser-proxy."
    )]
    Unreachable(IpAddr),
    #[error("the browser did not show the page that it was sent to, and stays at {0:?}")]
    Stuck(String),
    #[error("the browser did not come to rest within the limit of {0:?}; a script on the page may never end")]
    Frozen(Duration),
    #[error("the browser shows a page of its own, not the target's")]
    OwnPage,
    #[error("the browser kept its cookies for {0} when told to clear them")]
    KeepsCookies(String),
    #[error("there is no display on which to show a browser; use a desktop, or --webdriver with a browser on one")]
    NoDisplay,
    #[error("the browser's window was closed")]
    Closed,
    #[error("nobody signed in within {0:?}")]
    NobodyCame(Duration),
    #[error("the browser failed: {0}")]
    Command(String),
    #[error(transparent)]
    Address(#[from] url::ParseError),
}

impl TypedError for BrowserError {}

#[cfg(feature = "browsers")]
impl From<fantoccini::error::CmdError> for BrowserError {
    fn from(cause: fantoccini::error::CmdError) -> Self {
        Self::Command(first_line(&cause))
    }
}

/// Drivers add their version and a stack trace to each message.
pub(super) fn first_line(cause: &impl ToString) -> String {
    cause.to_string().lines().next().unwrap_or("").to_owned()
}
