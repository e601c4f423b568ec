//! `samlspec init --record` and `--har`.

use std::path::Path;
use std::sync::Arc;

use toml_edit::{DocumentMut, InlineTable, value};
use url::{Position, Url};

use super::Standard;
use super::browser::{BrowserArguments, interrupted};
use super::check::check_file;
use super::init::{Arguments, free_port, next_steps, numbered};
use super::init_product::Product;
use super::output::{print, show};
use super::quoted;
use crate::agent::{Agent, BrowserChoice, Scope};
use crate::base::config::without_variables;
use crate::base::source::Source;
use crate::base::{Diagnostic, limits, text};
use crate::inspect::traffic_in;
use crate::learn::{Lesson, Recording, Watched, table_in, watch};
use crate::net::Site;
use crate::runner::{self, Options};
use crate::saml::metadata::Role;
use crate::suite::{start_model, with_browsers};
use crate::target_file::{OurSide, TargetFile};
use crate::xml::certificate_pem;

/// Where products keep their metadata, seen from their ACS.
const METADATA_PLACES: [&str; 2] = ["metadata", "../metadata/"];

pub(super) fn record(arguments: &Arguments) -> Result<u8, Diagnostic> {
    let (output, base) = (arguments.output(), arguments.base());
    // Before the person goes to any trouble.
    if output.exists() {
        return Err(arguments.unwritable(&std::io::ErrorKind::AlreadyExists.into()));
    }
    let folder = |path: &Path| std::path::absolute(path).ok()?.parent()?.canonicalize().ok();
    if folder(&output).is_none() {
        return Err(arguments.unwritable(&std::io::ErrorKind::NotFound.into()));
    }
    if base.as_deref().is_some_and(|base| base.exists() && folder(base) != folder(&output)) {
        return Err("write the new file to the folder of the one in --from, to which its paths are relative".into());
    }
    let (base, product) = (base.as_deref().map(OurSide::read).transpose()?, arguments.product()?);
    let stated = if arguments.role.as_deref() == Some(Role::Idp.key()) { Role::Idp } else { Role::Sp };
    let role = base.as_ref().map(|side| side.role).or(product.as_ref().map(|own| own.role)).unwrap_or(stated);
    let recording = match &arguments.har {
        Some(path) => read_har(path)?,
        None => arguments.watch(role, base.as_ref().map(|side| &side.source))?,
    };
    let lesson = recording.lesson(role)?;
    let mut file = match &base {
        Some(side) => side.source.text.parse()?,
        None => arguments.describe(role, product, &lesson)?,
    };
    lesson.apply(&mut file);
    arguments.write(&file.to_string())?;

    let name = quoted(&output);
    let wrote = format!("Wrote {name} from {}\n\n", text::counted(recording.hops.len(), "request"));
    let is_registered = base.is_some() && arguments.har.is_none() && (recording.user.is_some() || role == Role::Idp);
    if is_registered && (lesson.notes.is_empty() || TargetFile::read(&output).is_ok()) {
        show(&text::printable(&(wrote + &lesson.notes.iter().map(|note| format!("{note}\n")).collect::<String>())))?;
        return check_file(&output, &Standard::default(), &BrowserArguments::default(), Path::new(""));
    }
    let steps = next_steps(role, &name).into_iter().skip(usize::from(is_registered));
    print(&text::printable(&(wrote + &numbered(lesson.notes.iter().cloned().chain(steps).collect()))))
}

fn read_har(path: &Path) -> Result<Recording, Diagnostic> {
    let bytes = limits::read_file(path).map_err(|cause| format!("cannot read {}: {cause}", path.display()))?;
    let hops = traffic_in(bytes).map_err(|cause| Diagnostic::in_file(path, cause))?;
    Ok(Recording { hops, ..Recording::default() })
}

/// The file in `--from`, with stand-ins for what is yet to be recorded.
fn completed(base: &Source, role: Role, url: Option<&Url>) -> Result<TargetFile, Diagnostic> {
    let mut file: DocumentMut = base.text.parse()?;
    if let Some(url) = url.filter(|_| role == Role::Sp) {
        let root = format!("{}/", &url[..Position::BeforePath]);
        if !table_in(&mut file, "login").contains_key("idp_initiated") {
            table_in(&mut file, "login").entry("url").or_insert(value(&root));
        }
        table_in(&mut file, "session").entry("url").or_insert(value(&root));
    }
    TargetFile::parse(Source::new(&base.path, &file.to_string()))
}

impl Arguments {
    fn watch(&self, role: Role, base: Option<&Source>) -> Result<Recording, Diagnostic> {
        let given = self.record.clone().flatten().map(|url| url.0);
        let file = base.map(|base| completed(base, role, given.as_ref())).transpose()?;
        let url = given.or(file.as_ref().filter(|_| role == Role::Sp).and_then(|file| Some(file.login.url.clone()?.0)));
        if url.is_none() && (file.is_none() || role == Role::Sp) {
            return Err("give --record the URL of the application's first page".into());
        }
        let (runtime, client) = (tokio::runtime::Runtime::new()?, self.client()?);
        let _model = file.as_ref().map(|file| start_model(&runtime, file)).transpose()?;
        let choice = BrowserChoice { is_visible: true, ..self.browser.choice().unwrap_or_default() };
        let invite = || {
            show(match role {
                Role::Sp => "Log in, in the browser's window, and go to a page that shows your name or address.\n",
                Role::Idp => "Sign in at the IdP, in the browser's window.\n",
            })
        };
        runtime.block_on(with_browsers(Some(choice), interrupted(), async |browsers, interrupt| {
            let pool = browsers.clone().ok_or("no browser has started")?;
            let Some(file) = file else {
                let agent = Agent::new(
                    client,
                    Arc::new(Scope { sites: url.iter().cloned().collect(), is_open: true, ..Scope::default() }),
                    browsers,
                );
                invite()?;
                return tokio::select! {
                    () = interrupt => Err("the recording was interrupted".into()),
                    recording = watch(Watched { role, url, site: None }, agent, &pool) => recording,
                };
            };
            let options = Options { browsers, ..Options::default() };
            let work = runner::at_target(file, &options, interrupt, async |site| {
                invite()?;
                watch(Watched { role, url, site: Some(site) }, site.connection.browser_for_person(), &pool).await
            });
            work.await
        }))?
    }

    /// The start of a new file: what the product is, and our side.
    fn describe(&self, role: Role, product: Option<Product>, lesson: &Lesson) -> Result<DocumentMut, Diagnostic> {
        let product = product.or_else(|| self.find_metadata(role, lesson));
        let mut file = DocumentMut::new();
        file["role"] = value(role.key());
        let port = product.as_ref().map(|own| free_port(&own.entity));
        for (key, text) in product.map_or_else(|| self.keys_from_messages(role, lesson), |own| Ok(own.keys))? {
            file[key] = value(without_variables(&text));
        }
        let mock = table_in(&mut file, "mock");
        match &lesson.our_site {
            Some(site) => {
                let is_plain = site.host_str() == Some("127.0.0.1") && site.scheme() == "http" && site.path() == "/";
                let host = if Site(site.clone()).is_loopback() { "127.0.0.1" } else { "0.0.0.0" };
                mock.insert("listen", value(format!("{host}:{}", site.port().unwrap_or(7000))));
                if !is_plain {
                    mock.insert("base_url", value(without_variables(site.as_str().trim_end_matches('/'))));
                }
            }
            None => drop(mock.insert(
                "listen",
                value(format!("127.0.0.1:{}", port.unwrap_or_else(|| free_port(&Default::default())))),
            )),
        }
        let headers: InlineTable = self.headers()?.into_iter().map(|header| (header.name, header.template)).collect();
        if !headers.is_empty() {
            table_in(&mut file, "http").insert("headers", value(headers));
        }
        if let Some(path) = &self.ca {
            table_in(&mut file, "http").insert("ca", value(without_variables(&self.seen_from_output(path)?)));
        }
        Ok(file)
    }

    /// Looks only at the site that the person has logged in at.
    fn find_metadata(&self, role: Role, lesson: &Lesson) -> Option<Product> {
        let (endpoint, id) = lesson.endpoint.as_ref().zip(lesson.entity_id.as_ref()).filter(|_| self.har.is_none())?;
        let places = [&**id].into_iter().chain(METADATA_PLACES).filter_map(|place| endpoint.join(place).ok());
        let mut found =
            places.filter(|url| url.origin() == endpoint.origin()).filter_map(|url| self.product_in(url.as_str()).ok());
        found.find(|product| product.role == role && product.entity.entity_id == *id)
    }

    fn keys_from_messages(&self, role: Role, lesson: &Lesson) -> Result<Vec<(&'static str, String)>, Diagnostic> {
        let lacking = |what: &str| format!("the recording does not show the {role}'s {what}; give its metadata too");
        let entity_id = self.entity_id.clone().or(lesson.entity_id.clone()).ok_or(lacking("entity ID"))?;
        let endpoint = lesson.endpoint.as_ref().ok_or(lacking("endpoint"))?.to_string();
        if role == Role::Sp {
            return Ok(vec![("entity_id", entity_id), ("acs", endpoint)]);
        }
        let path = self.certificate.clone().unwrap_or(self.output().with_extension("pem"));
        let mut named = self.seen_from_output(&path);
        if self.certificate.is_none() {
            named = Ok(path.file_name().unwrap_or_default().to_string_lossy().into_owned());
            let pem = certificate_pem(lesson.certificate.as_ref().ok_or(lacking("certificate"))?);
            let written = std::fs::File::create_new(&path)
                .and_then(|mut file| std::io::Write::write_all(&mut file, pem.as_bytes()));
            written.map_err(|cause| format!("cannot write the IdP's certificate to {}: {cause}", path.display()))?;
        }
        Ok(vec![("entity_id", entity_id), ("sso", endpoint), ("certificate", named?)])
    }
}
