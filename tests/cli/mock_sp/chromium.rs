//! `serve sp` and `serve idp` on two sites, in a browser with no proxy of ours.

use std::io::{BufRead, BufReader};
use std::panic::{AssertUnwindSafe, resume_unwind};
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

use fantoccini::elements::Element;
use fantoccini::error::CmdError;
use fantoccini::{Client, ClientBuilder, Locator};
use futures::FutureExt;
use serde_json::json;

use crate::Folder;
use crate::browsers::turn_with;
use crate::serve::{Serve, free_address};

const FLAGS: [&str; 9] = [
    "--headless",
    "--disable-gpu",
    "--disable-quic",
    "--no-proxy-server",
    "--disable-sync",
    "--disable-background-networking",
    "--disable-component-update",
    // Otherwise it sends a cookie with a cross-site POST for the first two minutes.
    "--enable-features=SameSiteDefaultChecksMethodRigorously",
    "--host-resolver-rules=MAP *.test 127.0.0.1, MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
];

#[test]
fn logs_in_across_sites_over_plain_http() {
    let Some(_turn) = turn_with("chromedriver") else { return };
    let (folder, [idp, sp]) = (Folder::with(&[]), [free_address(), free_address()]);
    let base = |host: &str, address: &str| format!("http://{}", address.replace("127.0.0.1", host));
    let _servers =
        [("idp", &idp, &sp, &["--auto-login", "alice"][..]), ("sp", &sp, &idp, &[])].map(|(role, own, other, more)| {
            let (url, partner) = (base(&format!("{role}.test"), own), format!("http://{other}/metadata"));
            Serve::start(&folder, &[&[role, "--listen", own, "--base-url", &url, "--partner", &partner], more].concat())
        });
    let shown = in_chromium(async |browser| {
        browser.goto(&format!("{}/login", base("sp.test", &sp))).await.unwrap();
        shown(&browser, "//*[starts-with(normalize-space(text()), 'Signed in as')]/b").await.text().await.unwrap()
    });
    assert_eq!(shown, "alice@example.org");
}

/// The element at an XPath, once the page has it.
pub(crate) async fn shown(browser: &Client, path: &str) -> Element {
    let deadline = Instant::now() + Duration::from_secs(60);
    loop {
        let left = deadline.saturating_duration_since(Instant::now());
        match browser.wait().at_most(left).for_element(Locator::XPath(path)).await {
            // ChromeDriver's answer to a look during which a script leaves the page.
            Err(CmdError::NotW3C(cause)) if cause == "aborted by navigation" && !left.is_zero() => {}
            found => return found.unwrap_or_else(|error| panic!("{path}: {error}")),
        }
    }
}

/// Runs a visit in a new browser, which it closes even if the visit panics.
pub(crate) fn in_chromium<T>(visit: impl AsyncFnOnce(Client) -> T) -> T {
    let mut driver = Command::new("chromedriver").arg("--port=0").stdout(Stdio::piped()).spawn().unwrap();
    let mut lines = BufReader::new(driver.stdout.take().unwrap()).lines().map(Result::unwrap);
    let port = lines.find_map(|line| Some(line.split_once("successfully on port ")?.1.replace('.', ""))).unwrap();
    let flags: Vec<_> =
        FLAGS.into_iter().chain(rustix::process::geteuid().is_root().then_some("--no-sandbox")).collect();
    let outcome = tokio::runtime::Runtime::new().unwrap().block_on(async {
        let browser = ClientBuilder::native()
            .capabilities([("goog:chromeOptions".to_owned(), json!({"args": flags}))].into_iter().collect())
            .connect(&format!("http://127.0.0.1:{port}"))
            .await?;
        let outcome = AssertUnwindSafe(visit(browser.clone())).catch_unwind().await;
        browser.close().await?;
        Ok::<_, Box<dyn std::error::Error>>(outcome)
    });
    driver.kill().unwrap();
    driver.wait().unwrap();
    outcome.unwrap().unwrap_or_else(|panic| resume_unwind(panic))
}
