//! Bringing up our side and the target.

use std::path::PathBuf;
use std::sync::{Arc, OnceLock};

use super::normalize;
use super::schedule::{Options, Progress};
use crate::base::source::Source;
use crate::base::{Diagnostic, blocking};
use crate::driver::library::{Harness, LibraryDriver, Setup, idp_site};
use crate::driver::{Connection, TargetSite};
use crate::faults::{Defects, Feed, Injectable};
use crate::mock::idp::Idp;
use crate::mock::sp::Sp;
use crate::net::{Keys, Listener, Server, Site};
use crate::outcome::TargetInfo;
use crate::peer::{ProfileIdp, TestPeer, Tripwires};
use crate::saml::enclosure;
use crate::saml::metadata::Role;
use crate::steps::{Fixture, Reach, SpFixture};
use crate::target_file::{Container, Partner, ProfileUsers, Registration, TargetFile};
use crate::xml::{KeyError, KeyPair};

/// What a run tests.
#[derive(Debug, Clone)]
pub(crate) enum Product {
    Configured(Box<TargetFile>),
    BuiltIn(Role, Defects),
}

/// What has been started for a run. It outlives an interrupt, so that it can be taken down in order.
#[derive(Default)]
pub(super) struct Running {
    servers: Vec<Server>,
    pub(super) container: Option<Container>,
    pub(super) harness: Option<Arc<Harness>>,
    pub(super) registrations: Vec<Registration>,
    /// The key folder, if this run has made the keys and does not register them.
    pub(super) new_keys: Option<PathBuf>,
}

/// A target that is up, before any control.
pub(super) enum Started {
    /// A library has no site.
    Sp(Box<SpFixture>, Option<Arc<TargetSite>>),
    Idp(Arc<TargetSite>),
}

impl Product {
    pub(crate) fn role(&self) -> Role {
        match self {
            Self::Configured(file) => file.role,
            Self::BuiltIn(role, _) => *role,
        }
    }
}

impl Running {
    pub(super) async fn connect(
        &mut self,
        product: Product,
        info: &mut TargetInfo,
        options: &Options,
    ) -> Result<Started, Diagnostic> {
        let started = match product {
            Product::Configured(file) if file.library.is_some() => Box::pin(self.start_library(*file, options)).await?,
            product => self.start_site(product, options).await?,
        };
        let (target, ours) = match &started {
            Started::Sp(fixture, _) => (&fixture.target, &fixture.peer),
            Started::Idp(site) => (&site.connection.target, &site.peer),
        };
        info.entity_id = Some(target.entity.entity_id.clone());
        let published = target.is_published.then(|| target.entity_descriptor());
        info.metadata = published.map(|descriptor| descriptor.to_standalone_xml());
        info.aggregate = published.and_then(enclosure::around);
        info.our_metadata = Some(ours.metadata());
        info.snapshots.insert("metadata".to_owned(), published.map(|own| normalize::metadata(own, target)));
        Ok(started)
    }

    async fn start_site(&mut self, product: Product, options: &Options) -> Result<Started, Diagnostic> {
        let tripwires = Tripwires::default();
        let (mut target, ours, port) = self.start(product, &tripwires, options).await?;
        target.browsers = options.browsers.clone();
        let site = TargetSite::new(target, ours);
        if site.connection.file.role == Role::Idp {
            return Ok(Started::Idp(site));
        }
        let reach = Reach::find(&site.connection, &site.peer.site, port, self.container.as_ref(), &tripwires).await;
        let fixture = SpFixture { tripwires, reach, ..SpFixture::new(Fixture::on_site(&site, options.policy)) };
        Ok(Started::Sp(Box::new(fixture), Some(site)))
    }

    /// Nothing is registered with a library, so no key is stored, and only the tripwires are served.
    async fn start_library(&mut self, mut file: TargetFile, options: &Options) -> Result<Started, Diagnostic> {
        if options.browsers.is_some() {
            return Err(file.diagnostic("library", "a library has no pages for a browser; leave out --browser"));
        }
        let listener =
            Listener::bind(&file.mock.listen).await.map_err(|cause| file.diagnostic("mock.listen", cause))?;
        let (site, tripwires) = (file.mock.site(&file.source, Some(listener.address.port()))?, Tripwires::default());
        self.servers.push(listener.serve(site.mount(tripwires.routes()), None)?);
        let ours = TestPeer::facing(Role::Sp, idp_site()?, blocking(|| process_keys(&MOCK_KEYS)).await?);
        let ours = Arc::new(ours.under(ProfileIdp::of(options.policy.profiles)?));
        file.profile = ours.profile.clone().map(ProfileUsers::new);
        options.report(Progress::Phase("starting the harness"));
        let setup = Setup::new(&file, &ours)?;
        let harness = self.harness.insert(Arc::new(Harness::new(&file, setup.clone()))).clone();
        let ready = harness.open().await.map_err(|cause| file.diagnostic("library.command", cause))?;
        // The command may run anywhere, so only its user knows whether it can call us.
        let reach = file.mock.reachable.then_some(Reach::Stated);
        let attribute = file.shown_attribute().unwrap_or_default().to_owned();
        let new_driver = move || LibraryDriver::new(&harness, &attribute);
        let common = Fixture::without_pages(setup.target(file, ready)?, ours, options.policy, new_driver);
        let fixture = SpFixture { tripwires, tripwire_site: Some(site), reach, ..SpFixture::new(common) };
        Ok(Started::Sp(Box::new(fixture), None))
    }

    /// Returns the target, our mock and its port.
    async fn start(
        &mut self,
        product: Product,
        tripwires: &Tripwires,
        options: &Options,
    ) -> Result<(Connection, Arc<TestPeer>, u16), Diagnostic> {
        let saml2int = options.policy.profiles.iter().any(|pack| pack.name == "saml2int");
        let mut bound = None;
        let (mut file, keys, built_in) = match product {
            Product::Configured(file) => {
                let store = file.mock.key_store(&file.source);
                self.new_keys = (store.is_new() && !file.registers_us()).then(|| store.folder.clone());
                let keys = blocking(move || store.keys()).await?;
                (*file, keys, None)
            }
            Product::BuiltIn(role, defects) => {
                let (listener, own) = (Listener::bind("127.0.0.1:0").await?, Listener::bind("127.0.0.1:0").await?);
                let text = match role {
                    Role::Sp => include_str!("built-in-sp.toml"),
                    Role::Idp => include_str!("built-in-idp.toml"),
                };
                let mut text = text.replace("ADDRESS", &listener.address.to_string());
                text = text.replace("PEER", &format!("http://{}", own.address));
                bound = Some(own);
                if saml2int
                    && role == Role::Idp
                    && let Some(start) = text.find("[identity]")
                {
                    text.replace_range(start.., include_str!("built-in-idp-saml2int.toml"));
                }
                let file = TargetFile::parse(Source::new("", &text))?;
                (file, blocking(|| process_keys(&MOCK_KEYS)).await?, Some((listener, defects)))
            }
        };
        let listener = match bound {
            Some(listener) => listener,
            None => Listener::bind(&file.mock.listen).await.map_err(|cause| file.diagnostic("mock.listen", cause))?,
        };
        let port = listener.address.port();
        let site = file.mock.site(&file.source, Some(port))?;
        let throwaway = KeyPair::p256("samlspec mock metadata", &[])?;
        let (own, at) = (file.clone(), site.clone());
        let stored = blocking(move || {
            Ok::<_, Diagnostic>((own.mock.metadata_key(&own.source)?, own.mock.tls(&own.source, &at)?))
        });
        let (metadata_key, tls) = stored.await?;
        let metadata_key = if built_in.is_some() { Some(throwaway.clone()) } else { metadata_key };
        let ours = file.mock.peer(file.role, site.clone(), keys, file.second_idp.is_some());
        let ours = Arc::new(ours.signing_metadata(metadata_key).under(ProfileIdp::of(options.policy.profiles)?));
        file.profile = ours.profile.clone().map(ProfileUsers::new);
        let routes = site.mount(ours.routes().merge(tripwires.routes()));
        self.servers.push(listener.serve(routes, tls.as_ref())?);
        if let Some((listener, defects)) = built_in {
            let site = Site(format!("http://{}", listener.address).parse()?);
            let feed = Feed::new(file.role, ours.reloaded(), throwaway.public, &defects);
            let keys = blocking(|| process_keys(&BUILT_IN_KEYS)).await?;
            let routes = match file.role {
                Role::Sp => {
                    let mut sp = Sp::example(site, keys.signing, &ours.entities);
                    sp.entity.requested_attributes.retain(|_| !options.for_vendors);
                    let (sp, routes) = sp.decrypting_with(vec![keys.encryption, keys.second]).with_defects(&defects);
                    routes.merge(feed.routes(sp))
                }
                Role::Idp => {
                    let (idp, routes) =
                        Idp::new(site, keys, &ours.entities).with_saml2int(saml2int).with_defects(&defects);
                    routes.merge(feed.routes(idp))
                }
            };
            self.servers.push(listener.serve(routes, None)?);
        }
        if let Some(table) = &file.container {
            options.report(Progress::Phase("building the image"));
            let built = table.build(&file.source).await?;
            options.report(Progress::Phase("starting the container"));
            self.container = Some(table.start(&file.source, &built, (&*ours).into()).await?);
        }
        options.report(Progress::Phase("waiting for the target"));
        let partners = if file.hooks.is_empty() { Vec::new() } else { Partner::all_of(&ours) };
        Connection::register(&mut file, &partners, self.container.as_ref(), &mut self.registrations).await?;
        Ok((Connection::open(file, &ours.entities, self.container.as_ref()).await?, ours, port))
    }
}

static MOCK_KEYS: OnceLock<Keys> = OnceLock::new();
static BUILT_IN_KEYS: OnceLock<Keys> = OnceLock::new();

/// Keys are slow to generate, so each set lasts as long as the process.
fn process_keys(cache: &OnceLock<Keys>) -> Result<Keys, KeyError> {
    let keys = cache.get().cloned().map_or_else(Keys::generate, Ok)?;
    Ok(cache.get_or_init(|| keys).clone())
}
