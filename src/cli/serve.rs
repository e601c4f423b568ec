//! `samlspec serve`.

use std::path::PathBuf;

use clap::Args;
use serde_json::json;
use tokio::runtime::Runtime;

use super::browser::interrupted;
use super::output::{print, tell};
use crate::base::Diagnostic;
use crate::base::config::WebUrl;
use crate::base::source::Source;
use crate::base::text::printable;
use crate::mock::idp::Idp;
use crate::mock::sp::Sp;
use crate::serve::{Config, Mode, Served, Serving};
use crate::vendors::Vendor;

#[derive(Debug, Args)]
pub(super) struct Arguments {
    /// What to be
    #[arg(value_parser = ["idp", "sp"])]
    role: String,
    /// The configuration file
    config: Option<PathBuf>,
    /// Behave as this vendor does, refusals included (see `list --vendors`)
    #[arg(long = "as", value_name = "VENDOR")]
    vendor: Option<String>,
    /// [default: 127.0.0.1:7000 for an IdP, 127.0.0.1:7001 for an SP]
    #[arg(long, value_name = "ADDR")]
    listen: Option<String>,
    /// The URL at which others reach it, if that is not its address
    #[arg(long, value_name = "URL", value_parser = |text: &str| WebUrl::try_from(text.to_owned()))]
    base_url: Option<WebUrl>,
    /// Serve HTTPS, with a certificate of its own making unless the configuration names one
    #[arg(long)]
    tls: bool,
    /// Where keys, partners and users are kept [default: .samlspec/serve-ROLE]
    #[arg(long, value_name = "DIR")]
    state: Option<PathBuf>,
    /// The metadata of a partner (repeatable)
    #[arg(long, value_name = "URL|FILE")]
    partner: Vec<String>,
    /// For an IdP: log every browser in as this user, with no page
    #[arg(long, value_name = "USER")]
    auto_login: Option<String>,
    /// Print no line for each message
    #[arg(long, short)]
    quiet: bool,
    /// Use no state folder, and leave nothing behind
    #[arg(long, conflicts_with = "state")]
    ephemeral: bool,
    /// Once it listens, print one line of JSON that says where, and nothing else on standard output
    #[arg(long)]
    json: bool,
    /// Stop when standard input closes, so that a test that is killed leaves no server
    #[arg(long)]
    stop_on_eof: bool,
}

pub(super) fn serve(arguments: &Arguments) -> Result<u8, Diagnostic> {
    allow_more_connections();
    let runtime = Runtime::new()?;
    let vendor = arguments.vendor.as_deref().map(Vendor::open).transpose()?;
    if let Some(vendor) = vendor.filter(|vendor| vendor.role().key() != arguments.role) {
        let (cause, role) = (format!("{} is an {}", vendor.title, vendor.role()), vendor.role().key());
        return Err(Diagnostic::new(cause).with_fix(format!("Run `samlspec serve {role} --as {}`.", vendor.name)));
    }
    if arguments.role == "idp" {
        let mut config = arguments.config::<Idp>()?;
        config.main.vendor = vendor.or(config.main.vendor);
        config.main.auto_login = arguments.auto_login.clone().or(config.main.auto_login);
        return runtime.block_on(arguments.until_interrupted::<Idp>(config));
    }
    if arguments.auto_login.is_some() {
        return Err("--auto-login is for an IdP".into());
    }
    let mut config = arguments.config::<Sp>()?;
    config.main.vendor = vendor.or(config.main.vendor);
    runtime.block_on(arguments.until_interrupted::<Sp>(config))
}

impl Arguments {
    fn config<P: Served>(&self) -> Result<Config<P::Settings>, Diagnostic> {
        let mut config =
            Config::parse(self.config.as_deref().map(Source::read).transpose()?.unwrap_or_default(), P::ROLE)?;
        let server = &mut config.server;
        server.listen = self.listen.clone().or(server.listen.take());
        server.base_url = self.base_url.clone().or(server.base_url.take());
        server.state = self.state.as_ref().map(std::path::absolute).transpose()?.or(server.state.take());
        server.token = std::env::var("SAMLSPEC_TOKEN").ok().or(server.token.take());
        server.tls |= self.tls;
        for given in &self.partner {
            let metadata =
                if WebUrl::try_from(given.clone()).is_ok() { given.into() } else { std::path::absolute(given)? };
            P::configured_partners(&mut config.main).push(serde_json::from_value(json!({"metadata": metadata}))?);
        }
        Ok(config)
    }

    async fn until_interrupted<P: Served>(&self, config: Config<P::Settings>) -> Result<u8, Diagnostic> {
        let quiet = self.quiet;
        let mode = if self.ephemeral { Mode::Ephemeral { quiet } } else { Mode::Lasting { quiet } };
        // Polled first, so that a signal is handled before anybody learns that the server is up.
        let mut interrupt = std::pin::pin!(interrupted());
        let serving = tokio::select! {
            biased;
            () = &mut interrupt => return Ok(0),
            serving = Serving::<P>::start(config, mode) => serving?,
        };
        print(&if self.json { format!("{}\n", serving.announcement()) } else { printable(&serving.welcome()) })?;
        let report = async {
            for problem in serving.catch_up().await {
                let line = printable(&format!("Not yet registered, and tried again at each login: {problem}\n"));
                if self.json {
                    tell(&line);
                } else {
                    print(&line)?;
                }
            }
            std::future::pending().await
        };
        tokio::select! {
            () = interrupt => Ok(0),
            () = end_of_input(), if self.stop_on_eof => Ok(0),
            failure = report => failure,
        }
    }
}

/// It reads on a thread of its own, since the runtime would wait for a read when it shuts down.
async fn end_of_input() {
    let (ended, end) = tokio::sync::oneshot::channel();
    std::thread::spawn(move || ended.send(std::io::copy(&mut std::io::stdin(), &mut std::io::sink())));
    let _ = end.await;
}

/// A shell on macOS allows 256 open files, which a few stalled clients use up.
#[cfg(unix)]
fn allow_more_connections() {
    use rustix::process::{Resource, Rlimit, getrlimit, setrlimit};

    /// The most that macOS grants.
    const WANTED: u64 = 10_240;
    let Rlimit { current, maximum } = getrlimit(Resource::Nofile);
    let wanted = maximum.map_or(WANTED, |maximum| maximum.min(WANTED));
    if current.is_some_and(|current| current < wanted) {
        // It serves with the lower limit too.
        let _ = setrlimit(Resource::Nofile, Rlimit { current: Some(wanted), maximum });
    }
}

#[cfg(not(unix))]
fn allow_more_connections() {}
