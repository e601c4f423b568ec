//! Choosing a real browser.

use std::net::{IpAddr, Ipv4Addr};

use url::Url;

use super::scope::without_query;
use crate::base::on_path;

#[derive(Debug, Clone, Copy, PartialEq, Eq, strum::Display)]
#[cfg_attr(feature = "cli", derive(clap::ValueEnum))]
#[strum(serialize_all = "lowercase")]
pub(crate) enum Brand {
    Chromium,
    Firefox,
}

/// Which browser to use, and where it is.
#[derive(Debug, Clone)]
pub(crate) struct BrowserChoice {
    pub(crate) brand: Brand,
    /// A grid or a running driver. Without one, we start a driver for each browser.
    pub(crate) webdriver: Option<Url>,
    /// The address of this machine at which the browser reaches its proxy.
    pub(crate) proxy_host: IpAddr,
    /// It has a window, for a person to use.
    pub(crate) is_visible: bool,
}

impl Brand {
    pub(crate) fn driver(self) -> &'static str {
        match self {
            Self::Chromium => "chromedriver",
            Self::Firefox => "geckodriver",
        }
    }

    /// Chromium, unless only Firefox has its driver here.
    fn installed() -> Self {
        let has_driver = |brand: &Self| on_path(&[brand.driver()]).is_some();
        [Self::Chromium, Self::Firefox].into_iter().find(has_driver).unwrap_or(Self::Chromium)
    }

    pub(crate) fn installation(self) -> &'static str {
        match self {
            Self::Chromium => "On Debian: `apt install chromium chromium-driver`.",
            Self::Firefox => "On Debian: `apt install firefox-esr` and `cargo install geckodriver --locked`.",
        }
    }
}

impl Default for BrowserChoice {
    fn default() -> Self {
        Self { brand: Brand::installed(), webdriver: None, proxy_host: Self::USUAL_PROXY_HOST, is_visible: false }
    }
}

impl BrowserChoice {
    pub(crate) const USUAL_PROXY_HOST: IpAddr = IpAddr::V4(Ipv4Addr::LOCALHOST);

    /// The WebDriver server's address, without the credentials that a hosted grid wants in it.
    pub(crate) fn public_webdriver(&self) -> Option<String> {
        self.webdriver.as_ref().map(without_query)
    }
}
