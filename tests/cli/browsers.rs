//! Runs in Chromium and in Firefox.

use std::io::{BufRead, BufReader};
use std::net::TcpListener;
use std::process::{Command, Stdio};
use std::sync::{Mutex, MutexGuard};

use serde_json::Value;

use super::products::run_scenario;
use super::{Folder, unavailable};

/// Grants and refusals in both roles: by Redirect, POST and artifact, with swapped cookies, with a message
/// for a foreign host, and with a page that a browser would save as a file.
const SAMPLE: [&str; 10] = [
    "sp/artifact/login",
    "sp/conditions/expired",
    "sp/signature/missing",
    "sp/relay-state/off-the-site",
    "sp/relay-state/script-url",
    "sp/replay/same-browser",
    "sp/metadata/at-the-entity-id",
    "idp/acs/unregistered",
    "idp/request/by-post",
    "idp/session/forceauthn",
];
const DEFECTS: [&str; 4] = ["accepts-unsigned", "redirects-anywhere", "redirects-to-script", "idp-accepts-any-acs"];

/// A turn with the browser, if its driver is installed. More at once would only slow each other.
pub(super) fn turn_with(driver: &str) -> Option<MutexGuard<'static, ()>> {
    static TURN: Mutex<()> = Mutex::new(());
    if Command::new(driver).arg("--version").output().is_err() {
        unavailable(&format!("{driver} is not on the PATH"));
        return None;
    }
    Some(TURN.lock().unwrap_or_else(|poisoned| poisoned.into_inner()))
}

fn flagged<'a>(flag: &'a str, values: &[&'a str]) -> Vec<&'a str> {
    values.iter().flat_map(|value| [flag, value]).collect()
}

fn run(folder: &Folder, options: &[&[&str]]) -> Value {
    let run = folder.run(&[&["run", "--report", "out", "--paths", "plain"], &options.concat()[..]].concat());
    assert!(run.code < 2, "{}{}", run.out, run.err);
    folder.report()
}

fn cases(report: &Value) -> &[Value] {
    report["cases"].as_array().unwrap()
}

/// The id and the outcome of each case that did not pass.
fn others(report: &Value) -> Vec<String> {
    let others = cases(report).iter().filter(|case| case["outcome"] != "pass");
    others.map(|case| format!("{} {}", case["id"].as_str().unwrap(), case["outcome"].as_str().unwrap())).collect()
}

fn gives_the_verdicts_of_the_http_agent(browser: &str, driver: &str) {
    let Some(_turn) = turn_with(driver) else { return };
    let folder = Folder::with(&[("out/screenshots/sp_old.png", ""), ("out/screenshots/theirs.png", "")]);
    let (sample, defects) = (flagged("--case", &SAMPLE), flagged("--defect", &DEFECTS));
    let plain = run(&folder, &[&sample, &defects]);
    let real =
        run(&folder, &[&sample, &defects, &["--browser", browser, "--case", "sp/browser/", "--case", "idp/browser/"]]);
    assert_eq!(others(&plain).len(), DEFECTS.len());
    assert_eq!(others(&real), others(&plain));
    assert_eq!((&real["browser"], &plain["browser"]), (&browser.into(), &Value::Null));

    for case in cases(&real) {
        let picture = case["screenshot"].as_str().map(|name| std::fs::read(folder.path().join("out").join(name)));
        assert_eq!(picture.is_some_and(|png| png.unwrap().starts_with(b"\x89PNG")), case["outcome"] != "pass");
    }
    let (html, kept) =
        (folder.read("out/index.html"), |name| folder.path().join("out/screenshots").join(name).exists());
    assert_eq!(html.matches("src=\"data:image/png;base64,").count(), DEFECTS.len());
    assert!(html.contains(&format!("--browser {browser} --case")) && !kept("sp_old.png") && kept("theirs.png"));
}

#[test]
fn chromium_gives_the_verdicts_of_the_http_agent() {
    gives_the_verdicts_of_the_http_agent("chromium", "chromedriver");
}

#[test]
#[ignore = "takes minutes: `scripts/lab sweeps` runs it"]
fn firefox_gives_the_verdicts_of_the_http_agent() {
    gives_the_verdicts_of_the_http_agent("firefox", "geckodriver");
}

/// The catalogue's own test shows in Chromium that each browser case can fail.
#[test]
fn a_running_firefox_driver_is_used_and_sees_cookies_reloads_and_scripts() {
    let Some(_turn) = turn_with("geckodriver") else { return };
    let mut driver =
        Command::new("geckodriver").arg("--port=0").stdout(Stdio::piped()).stderr(Stdio::null()).spawn().unwrap();
    let mut lines = BufReader::new(driver.stdout.take().unwrap()).lines().map_while(Result::ok);
    let address = lines.find_map(|line| Some(line.split_once("Listening on ")?.1.to_owned())).unwrap();
    std::thread::spawn(move || lines.count());
    let ids = ["sp/browser/slow-login", "sp/browser/reload-after-login", "sp/browser/markup-in-an-attribute"];
    let defects = ["login-cookie-without-same-site", "acs-shows-page", "attributes-into-inner-html"];
    let (folder, url) = (Folder::with(&[]), format!("http://me:s3cr3t@{address}"));
    let browser = ["run", "--report", "out", "--browser", "firefox", "--webdriver", &url];
    let run = folder.run(&[&browser[..], &flagged("--case", &ids), &flagged("--defect", &defects)].concat());
    assert!(driver.try_wait().unwrap().is_none(), "a driver that we did not start stays");
    driver.kill().and_then(|()| driver.wait()).unwrap();
    assert_eq!(run.code, 1, "{}{}", run.out, run.err);
    let outcomes: Vec<_> = ids.iter().zip(["warn", "warn", "fail"]).map(|(id, own)| format!("{id} {own}")).collect();
    assert_eq!(others(&folder.report()), outcomes);
    assert_eq!(folder.report()["webdriver"], format!("http://{address}/"));
    let shown = run.out + &folder.read("out/index.html");
    assert!(shown.contains(&format!("--webdriver http://{address}/")) && !shown.contains("s3cr3t"));
}

#[test]
#[ignore = "takes minutes: `scripts/lab sweeps` runs it"]
fn a_user_logs_in_at_keycloak() {
    let ids = ["idp/request/by-post", "idp/session/forceauthn", "idp/browser/scripts-off"];
    let Some(turn) = turn_with("chromedriver") else { return };
    // The wait for the other products is long, and would hold up the other browser tests.
    drop(turn);
    let options = [&["--browser", "chromium"], &flagged("--case", &ids)[..]].concat();
    let Some(report) = run_scenario("keycloak-idp", &options) else { return };
    assert!(ids.iter().all(|id| cases(&report).iter().any(|case| case["id"] == *id)));
    assert_eq!(others(&report), [""; 0]);
}

#[test]
fn a_missing_driver_says_what_to_install() {
    let folder = Folder::with(&[]);
    for (browser, advice) in
        [("chromium", "apt install chromium chromium-driver"), ("firefox", "cargo install geckodriver")]
    {
        let output = folder.command(&["run", "--browser", browser]).env("PATH", folder.path()).output().unwrap();
        let error = String::from_utf8(output.stderr).unwrap();
        assert!(
            output.status.code() == Some(2) && error.contains("is not on the PATH") && error.contains(advice),
            "{error}"
        );
    }
}

#[test]
#[cfg(target_os = "linux")]
fn an_interrupt_leaves_no_process_and_no_profile() {
    let Some(_turn) = turn_with("chromedriver") else { return };
    let silent = TcpListener::bind("127.0.0.1:0").unwrap();
    let url = format!("http://{}", silent.local_addr().unwrap());
    let address = super::test_ports::free_address();
    let target = format!("role = 'idp'\nmetadata = '{url}'\n[mock]\nlisten = '{address}'\n[login]");
    let (folder, temporary) = (Folder::with(&[("t.toml", &target)]), tempfile::tempdir().unwrap());
    let mut command = folder.command(&["run", "t.toml", "--browser", "chromium"]);
    let mut child =
        command.env("TMPDIR", temporary.path()).stdout(Stdio::null()).stderr(Stdio::null()).spawn().unwrap();
    let _connection = silent.accept().unwrap();
    // Every process of the browser has its profile's path among its arguments.
    let browsers = || {
        let processes = std::fs::read_dir("/proc").unwrap().flatten();
        let arguments = processes.filter_map(|process| std::fs::read_to_string(process.path().join("cmdline")).ok());
        arguments.filter(|line| line.contains(temporary.path().to_str().unwrap())).count()
    };
    assert!(browsers() > 0);
    super::send_signal("INT", &child);
    assert_eq!(child.wait().unwrap().code(), Some(2));
    std::thread::sleep(std::time::Duration::from_secs(1));
    assert_eq!((browsers(), std::fs::read_dir(&temporary).unwrap().count()), (0, 0));
}
