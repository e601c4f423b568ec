//! The words of a command that repeats a run.

use std::path::Path;

use crate::agent::BrowserChoice;
use crate::packs::{Pack, Policy};

pub(crate) fn policy_flags(policy: Policy) -> Vec<String> {
    let flag = |pack: &Pack| format!("--profile {}", pack.folder.as_deref().map_or(pack.to_string(), quoted));
    policy.profiles.iter().map(flag).chain(policy.strict.then(|| "--strict".to_owned())).collect()
}

pub(crate) fn browser_flags(choice: &BrowserChoice) -> Vec<String> {
    let webdriver = choice.public_webdriver().map(|address| format!("--webdriver {}", quoted(Path::new(&address))));
    let proxy = Some(choice.proxy_host).filter(|host| *host != BrowserChoice::USUAL_PROXY_HOST);
    let proxy = proxy.map(|host| format!("--browser-proxy {host}"));
    [format!("--browser {}", choice.brand)].into_iter().chain(webdriver).chain(proxy).collect()
}

/// A path as a POSIX shell needs it.
pub(crate) fn quoted(path: &Path) -> String {
    let text = path.display().to_string();
    let plain = text.chars().all(|c| c.is_alphanumeric() || "/._-:".contains(c));
    if plain { text } else { format!("'{}'", text.replace('\'', r"'\''")) }
}
