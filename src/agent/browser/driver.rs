//! Finding and starting a WebDriver server, and the capabilities that we ask for.

use std::net::SocketAddr;
use std::path::PathBuf;
use std::process::{Child, Command, Stdio};
use std::time::Duration;

use regex::regex;
use serde_json::{Value, json};
use tempfile::TempDir;
use url::Url;

use super::START_TIMEOUT;
use crate::agent::browser_choice::Brand;
use crate::agent::browser_error::BrowserError;
use crate::base::{on_path, text};

const CHROMIUM_FLAGS: [&str; 13] = [
    "--window-size=1100,800",
    "--disable-gpu",
    "--disable-dev-shm-usage",
    "--no-first-run",
    "--disable-quic",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--disable-extensions",
    "--disable-back-forward-cache",
    "--disable-features=HttpsUpgrades,HttpsFirstBalancedModeAutoEnable,LocalNetworkAccessChecks,AutofillServerCommunication",
    "--force-webrtc-ip-handling-policy=disable_non_proxied_udp",
    "--proxy-bypass-list=<-loopback>",
];

/// A driver that we started. It and its browser end when this is dropped.
#[derive(Debug)]
pub(super) struct Driver {
    process: Child,
    /// Holds the driver's output and the browser's profile.
    folder: TempDir,
}

impl Driver {
    /// Starts a driver on a loopback port of its own choice, and gives its address.
    pub(super) async fn start(brand: Brand) -> Result<(Self, Url), BrowserError> {
        let name = brand.driver();
        let program = on_path(&[name]).ok_or(BrowserError::NoDriver(brand))?;
        let failed = |cause: &dyn std::fmt::Display| BrowserError::Driver { name, cause: cause.to_string() };
        let spawn = || {
            let folder = tempfile::Builder::new().prefix("samlspec-").tempdir()?;
            let log = std::fs::File::create(folder.path().join("log"))?;
            let mut command = Command::new(program);
            command.arg("--port=0").env("TMPDIR", folder.path());
            command.stdin(Stdio::null()).stdout(log.try_clone()?).stderr(log);
            // A process group lets us kill the driver and its browser together, and shields them from Ctrl-C.
            #[cfg(unix)]
            std::os::unix::process::CommandExt::process_group(&mut command, 0);
            Ok::<_, std::io::Error>(Self { process: command.spawn()?, folder })
        };
        let mut driver = spawn().map_err(|cause| failed(&cause))?;
        let announcement = regex!(r"(?:successfully on port |Listening on \S+:)(\d+)\D");
        let deadline = tokio::time::Instant::now() + START_TIMEOUT;
        loop {
            let log = std::fs::read_to_string(driver.folder.path().join("log")).unwrap_or_default();
            if let Some(found) = announcement.captures(&log) {
                return Ok((driver, format!("http://127.0.0.1:{}", &found[1]).parse().map_err(|e| failed(&e))?));
            }
            if !matches!(driver.process.try_wait(), Ok(None)) || tokio::time::Instant::now() > deadline {
                return Err(failed(&format!("it opened no port. Its output ends:\n{}", text::last_lines(&log, 10))));
            }
            tokio::time::sleep(Duration::from_millis(20)).await;
        }
    }
}

impl Drop for Driver {
    fn drop(&mut self) {
        #[cfg(unix)]
        {
            use rustix::process::{Pid, Signal, kill_process_group};
            let _ = kill_process_group(Pid::from_child(&self.process), Signal::KILL);
        }
        let _ = (self.process.kill(), self.process.wait());
    }
}

impl Brand {
    /// The browser's program. Where that is not on the PATH, the driver may still know where it is.
    pub(super) fn program(self) -> Option<PathBuf> {
        // On Ubuntu only Google's own build is allowed the user namespaces that its sandbox needs.
        let (variable, names): (_, &[&str]) = match self {
            Self::Chromium => {
                ("CHROME_BIN", &["google-chrome", "google-chrome-stable", "chromium", "chromium-browser"])
            }
            Self::Firefox => ("FIREFOX_BIN", &["firefox-esr", "firefox"]),
        };
        let named = std::env::var(variable).ok().filter(|name| !name.is_empty());
        named.map(|name| on_path(&[&name]).unwrap_or(name.into())).or_else(|| on_path(names))
    }

    /// A browser that sends everything to `proxy`.
    pub(super) fn capabilities(
        self,
        proxy: SocketAddr,
        scripts: bool,
        is_our_child: bool,
        is_headless: bool,
    ) -> serde_json::Map<String, Value> {
        let (name, key, mut options) = match self {
            Self::Chromium => {
                let mut flags = CHROMIUM_FLAGS.map(str::to_owned).to_vec();
                flags.push(format!("--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE {}", proxy.ip()));
                flags.extend(is_headless.then(|| "--headless".to_owned()));
                // Chromium does not start as root with its sandbox on.
                flags.extend((is_our_child && is_root()).then(|| "--no-sandbox".to_owned()));
                let prefs = json!({
                    "profile.managed_default_content_settings.javascript": if scripts { 1 } else { 2 },
                    "profile.mixed_forms_warnings": false,
                    "profile.password_manager_leak_detection": false,
                    "credentials_enable_service": false,
                });
                ("chrome", "goog:chromeOptions", json!({"args": flags, "prefs": prefs}))
            }
            Self::Firefox => {
                let prefs = json!({
                    "javascript.enabled": scripts,
                    "network.proxy.allow_hijacking_localhost": true,
                    "network.proxy.testing_localhost_is_secure_when_hijacked": true,
                    "network.proxy.failover_direct": false,
                    "network.proxy.allow_bypass": false,
                    "network.dns.disablePrefetch": true,
                    "network.trr.mode": 5,
                    "media.peerconnection.enabled": false,
                    "dom.security.https_first": false,
                    "security.warn_submit_secure_to_insecure": false,
                    "browser.sessionhistory.max_total_viewers": 0,
                    "devtools.jsonview.enabled": false,
                    "dom.confirm_repost.testing.always_accept": true,
                });
                let flags = &["-headless", "-width=1100", "-height=800"][usize::from(!is_headless)..];
                ("firefox", "moz:firefoxOptions", json!({"args": flags, "prefs": prefs}))
            }
        };
        if is_our_child && let Some(program) = self.program() {
            options["binary"] = program.to_string_lossy().into();
        }
        let capabilities = json!({
            "browserName": name,
            // The certificate is our proxy's. The proxy checks the target's.
            "acceptInsecureCerts": true,
            "pageLoadStrategy": "none",
            "unhandledPromptBehavior": "ignore",
            "proxy": {"proxyType": "manual", "httpProxy": proxy.to_string(), "sslProxy": proxy.to_string()},
            key: options,
        });
        capabilities.as_object().cloned().unwrap_or_default()
    }
}

/// Whether a window of a browser that we start could be seen.
pub(super) fn has_display() -> bool {
    !cfg!(target_os = "linux") || ["DISPLAY", "WAYLAND_DISPLAY"].iter().any(|name| std::env::var_os(name).is_some())
}

fn is_root() -> bool {
    #[cfg(unix)]
    return rustix::process::geteuid().is_root();
    #[cfg(not(unix))]
    false
}
