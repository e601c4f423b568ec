//! The mocks for daily work: a server around them, with pages, a control API and a log.

mod api;
mod control;
mod embedded;
mod embedded_idp;
mod embedded_sp;
mod entry;
mod guard;
mod idp_api;
mod log;
mod mount;
mod on_demand;
mod onward;
mod pages;
mod partners_page;
mod rate_limit;
mod tenants;

use std::collections::BTreeMap;
use std::fs::File;
use std::path::PathBuf;
use std::sync::Arc;

pub use embedded_idp::{MockIdp, SamlResponse};
pub use embedded_sp::{MockSp, SamlRequest, Session};
use serde::Deserialize;
use serde_json::Value;

use crate::base::config::{self, WebUrl};
use crate::base::source::Source;
use crate::base::{Diagnostic, blocking, store};
use crate::mock::Home;
use crate::net::{KeyStore, Keys, Listener, Server, Site};
use crate::saml::metadata::Role;
use crate::target_file::MockTable;

use guard::{Guard, Token};
use mount::Mount;
pub(crate) use mount::Served;
use tenants::Host;

/// A configuration file, for a mock whose settings are `S`.
#[derive(Debug, Default, Deserialize)]
#[serde(deny_unknown_fields, default)]
pub(crate) struct Config<S> {
    pub(crate) server: ServerTable,
    #[serde(rename = "idp", alias = "sp")]
    pub(crate) main: S,
    tenants: BTreeMap<String, S>,
    #[serde(skip)]
    source: Source,
}

/// The `[server]` table.
#[derive(Debug, Default, Deserialize)]
#[serde(deny_unknown_fields, default)]
pub(crate) struct ServerTable {
    pub(crate) listen: Option<String>,
    pub(crate) base_url: Option<WebUrl>,
    pub(crate) tls: bool,
    tls_certificate: Option<PathBuf>,
    tls_key: Option<PathBuf>,
    pub(crate) state: Option<PathBuf>,
    pub(crate) token: Option<String>,
}

/// Whether a server stores its keys and partners, and whether it prints.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Mode {
    /// Its state is in a folder. With `quiet` off it prints a line for each message.
    Lasting { quiet: bool },
    /// It leaves nothing behind.
    Ephemeral { quiet: bool },
    /// It leaves nothing behind and prints nothing.
    Passing,
}

/// A running server, which stops when this is dropped.
pub(crate) struct Serving<P: Served> {
    main: Arc<Mount<P>>,
    host: Arc<Host<P>>,
    state: Option<PathBuf>,
    _server: Server,
    /// They keep other servers out of its state folders.
    _claims: Vec<File>,
}

impl Mode {
    fn prints(self) -> bool {
        matches!(self, Self::Lasting { quiet: false } | Self::Ephemeral { quiet: false })
    }
}

impl<S: serde::de::DeserializeOwned + Default> Config<S> {
    /// Reads a configuration for a mock in `role`, or the tables of one that a model's target file has.
    pub(crate) fn parse(source: Source, role: Role) -> Result<Self, Diagnostic> {
        #[derive(Deserialize)]
        struct Peek {
            model: Option<String>,
            idp: Option<serde::de::IgnoredAny>,
            sp: Option<serde::de::IgnoredAny>,
        }
        let (peek, _): (Peek, _) = config::parse(&source, |key| matches!(key, "model" | "idp" | "sp"))?;
        let other = if role == Role::Idp { peek.sp.map(|_| "sp") } else { peek.idp.map(|_| "idp") };
        if let Some(other) = other {
            return Err(config::diagnostic_at(&source, other, format!("this table is for `samlspec serve {other}`")));
        }
        let wanted = if peek.model.is_some() {
            |key: &str| matches!(key, "server" | "idp" | "sp" | "tenants")
        } else {
            |_: &str| true
        };
        let (config, _): (Self, _) = config::parse(&source, wanted)?;
        if let Some(name) = config.tenants.keys().find(|name| !tenants::is_name(name)) {
            return Err(config::diagnostic_at(&source, &format!("tenants.{name}"), tenants::NAME_RULE));
        }
        Ok(Self { source, ..config })
    }
}

impl<P: Served> Serving<P> {
    pub(crate) async fn start(config: Config<P::Settings>, mode: Mode) -> Result<Self, Diagnostic> {
        let Config { server, main, tenants, source } = config;
        let scratch = tempfile::tempdir()?;
        let state = matches!(mode, Mode::Lasting { .. })
            .then(|| source.resolve(server.state.unwrap_or(format!(".samlspec/serve-{}", P::ROLE.key()).into())));
        let default_port = if P::ROLE == Role::Idp { 7000 } else { 7001 };
        let table = MockTable {
            listen: server.listen.unwrap_or(format!("127.0.0.1:{default_port}")),
            base_url: server.base_url,
            tls: server.tls,
            tls_certificate: server.tls_certificate,
            tls_key: server.tls_key,
            keys: std::path::absolute(state.as_deref().unwrap_or(scratch.path()))?,
            table: "server",
            ..MockTable::default()
        };
        table.check(&source, true)?;
        let listener = Listener::bind(&table.listen).await?;
        let site = table.site(&source, Some(listener.address.port()))?;
        let folder_of = |name: &str| state.as_ref().map(|state| state.join("tenants").join(name));
        let folders = state.clone().into_iter().chain(tenants.keys().filter_map(|name| folder_of(name)));
        let claims = folders.filter_map(|folder| store::claim(&folder).transpose()).collect::<Result<_, _>>()?;
        let exposed = !listener.address.ip().is_loopback() || !site.is_loopback();
        let token = match server.token.filter(|token| !token.is_empty()) {
            Some(token) => Some(Token::Given(token)),
            None => exposed.then(|| Token::generate(state.as_deref())),
        };

        let keys = match state.clone() {
            Some(folder) => stored_keys(folder).await?,
            None => blocking(Keys::generate).await?,
        };
        let host = Host::new(Guard { token, site: site.clone() }, mode, keys.clone());
        let home = |site, keys, folder| Home { site, keys, source: source.clone(), reads_files: true, folder };
        let main = Mount::open(&host, None, home(site.clone(), keys, state.clone()), &main).await?;
        for (name, settings) in tenants {
            let keys = match folder_of(&name) {
                Some(folder) => stored_keys(folder).await?,
                None => host.new_keys().await?,
            };
            let home = home(Site(site.url(&format!("/{name}"))), keys, folder_of(&name));
            host.admit(&name, &Mount::open(&host, Some(name.clone()), home, &settings).await?);
        }
        let tls = blocking(move || table.tls(&source, &site)).await?;
        let server = listener.serve(host.routes(&main), tls.as_ref())?;
        Ok(Self { main, host, state, _server: server, _claims: claims })
    }

    /// What to paste into the other side, and where to go next.
    pub(crate) fn welcome(&self) -> String {
        let mut text = String::new();
        for mount in self.mounts() {
            text += &format!("Mock {} at {}\n\n", P::ROLE, self.host.guard.link(&mount.site));
            for (label, value) in mount.facts() {
                text += &format!("  {label:<22}{value}\n");
            }
            for defect in mount.defects.iter() {
                text += &format!("  {:<22}{}: {}\n", "Defect switched on", defect.name, defect.summary);
            }
            text.extend(mount.overrides().concat().iter().map(|sentence| format!("  {sentence}\n")));
            text += &format!("\n{}\n", mount.certificate());
        }
        text.extend(self.state.as_ref().map(|state| format!("Keys and partners are kept in {}.\n", state.display())));
        match &self.host.guard.token {
            Some(Token::Given(_)) => text += "The API and the managing pages need the token that you set.\n",
            Some(Token::Generated { token, .. }) => {
                text += &format!("The API and the managing pages need the token {token}\n");
            }
            None => {}
        }
        text
    }

    /// The same for a program: the object of `/api/info`, and the token if it was generated.
    pub(crate) fn announcement(&self) -> Value {
        let mut info = self.main.info();
        if let Some(Token::Generated { token, .. }) = &self.host.guard.token {
            info["token"] = token.clone().into();
        }
        info
    }

    /// Starts to fetch the partners' metadata, and returns the failures that show soon.
    pub(crate) async fn catch_up(&self) -> Vec<String> {
        let mounts = self.mounts();
        futures::future::join_all(mounts.iter().map(|mount| mount.product.registry().catch_up())).await.concat()
    }

    /// The main mock, then the tenants.
    fn mounts(&self) -> Vec<Arc<Mount<P>>> {
        [vec![self.main.clone()], self.host.tenants()].concat()
    }
}

async fn stored_keys(folder: PathBuf) -> Result<Keys, Diagnostic> {
    Ok(blocking(move || KeyStore { folder, secret: None }.keys()).await?)
}
