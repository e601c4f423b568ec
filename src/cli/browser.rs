//! The options that choose a real browser.

use std::net::IpAddr;
use std::sync::Arc;

use clap::Args;
use url::Url;

use crate::agent::{Brand, BrowserChoice, Browsers};
use crate::base::Diagnostic;
use crate::suite::{self, Interrupt};

#[derive(Debug, Default, Args)]
pub(super) struct BrowserArguments {
    /// Use a real browser, whose driver is started for the run
    #[arg(long, value_name = "NAME")]
    browser: Option<Brand>,
    /// Take the browser from this Selenium Grid or running driver [default browser: chromium]
    #[arg(long, value_name = "URL", value_parser = web_address)]
    webdriver: Option<Url>,
    /// This machine's IP address as that browser sees it, where the browser's proxy listens [default: 127.0.0.1]
    #[arg(long, value_name = "IP", requires = "webdriver")]
    browser_proxy: Option<IpAddr>,
}

impl BrowserArguments {
    pub(super) fn choice(&self) -> Option<BrowserChoice> {
        Some(BrowserChoice {
            brand: self.browser.or(self.webdriver.as_ref().map(|_| Brand::Chromium))?,
            webdriver: self.webdriver.clone(),
            proxy_host: self.browser_proxy.unwrap_or(BrowserChoice::USUAL_PROXY_HOST),
            is_visible: false,
        })
    }

    /// The options that repeat this choice on a command line.
    pub(super) fn flags(&self) -> Vec<String> {
        self.choice().iter().flat_map(suite::browser_flags).collect()
    }

    /// Does `work` with the chosen browsers, if there are any, and closes them afterwards.
    pub(super) async fn with<T>(
        &self,
        work: impl AsyncFnOnce(Option<Arc<Browsers>>, Interrupt) -> T,
    ) -> Result<T, Diagnostic> {
        suite::with_browsers(self.choice(), interrupted(), work).await
    }
}

fn web_address(text: &str) -> Result<Url, &'static str> {
    let url = Url::parse(text).ok().filter(|url| matches!(url.scheme(), "http" | "https"));
    url.ok_or("give an http or https URL, such as http://127.0.0.1:4444")
}

/// Waits for Ctrl-C, or for the signal with which CI cancels a job.
pub(super) async fn interrupted() {
    #[cfg(unix)]
    if let Ok(mut terminate) = tokio::signal::unix::signal(tokio::signal::unix::SignalKind::terminate()) {
        return tokio::select! {
            Ok(()) = tokio::signal::ctrl_c() => (),
            _ = terminate.recv() => (),
        };
    }
    if tokio::signal::ctrl_c().await.is_err() {
        std::future::pending::<()>().await;
    }
}
