//! Bringing up our mock and the target, and taking them down again.

use std::path::PathBuf;
use std::sync::{Arc, OnceLock};

use super::controls::ControlFailure;
use super::idp_controls::IdpControls;
use super::normalize;
use super::schedule::{Options, Progress, run_cases};
use super::sp_controls::SpControls;
use super::workbench::Workbench;
use crate::base::source::Source;
use crate::base::{Diagnostic, blocking};
use crate::driver::library::{Harness, LibraryDriver, Setup, idp_site};
use crate::driver::{Connection, TargetSite};
use crate::faults::{Defects, Feed, Injectable};
use crate::mock::idp::Idp;
use crate::mock::sp::Sp;
use crate::net::{KEYS_VARIABLE, Keys, Listener, Server, Site};
use crate::outcome::{Case, CaseResult, Run, TargetInfo};
use crate::peer::{ProfileIdp, TestPeer, Tripwires};
use crate::saml::enclosure;
use crate::saml::metadata::Role;
use crate::steps::{Fixture, Reach, SpFixture};
use crate::target_file::{Container, OurSide, Partner, ProfileUsers, Registration, TargetFile};
use crate::xml::{KeyError, KeyPair};

/// What a run tests.
#[derive(Debug, Clone)]
pub(crate) enum Product {
    Configured(Box<TargetFile>),
    BuiltIn(Role, Defects),
}

/// What has been started for a run. It outlives an interrupt, so that it can be taken down in order.
#[derive(Default)]
struct Running {
    servers: Vec<Server>,
    container: Option<Container>,
    harness: Option<Arc<Harness>>,
    registrations: Vec<Registration>,
    /// The key folder, if this run has made the keys and does not register them.
    new_keys: Option<PathBuf>,
}

/// A target that is up, before any control.
enum Started {
    /// A library has no site.
    Sp(Box<SpFixture>, Option<Arc<TargetSite>>),
    Idp(Arc<TargetSite>),
}

/// The entities to register with a target.
pub(crate) fn our_side(side: &OurSide, with_second_idp: bool) -> Result<TestPeer, Diagnostic> {
    let site = side.mock.site(&side.source, None)?;
    side.mock.tls(&side.source, &site)?;
    let ours = side.mock.peer(side.role, site, side.mock.key_store(&side.source).keys()?, with_second_idp);
    Ok(ours.signing_metadata(side.mock.metadata_key(&side.source)?))
}

/// Runs the cases, until they are done or `interrupt` comes. Whatever happens, each has a result.
pub(crate) async fn run(
    product: Product,
    cases: &[Arc<Case>],
    options: &Options,
    interrupt: impl Future<Output = ()>,
) -> Run {
    // Boxed, since a debug build has a copy of such a future in the stack frame of each caller.
    let work = async |started: Started, run: &mut Run| match started {
        Started::Sp(fixture, site) => {
            Box::pin(run_cases(Box::pin(SpControls::open(*fixture, site)), run, options)).await
        }
        Started::Idp(site) => {
            Box::pin(run_cases(Box::pin(IdpControls::open(site, options.policy)), run, options)).await
        }
    };
    Box::pin(supervise(product, cases, options, interrupt, work)).await
}

/// Gives `work` an SP that has passed the opening controls. The run has the results that it returns.
pub(crate) async fn at_sp(
    product: Product,
    options: &Options,
    interrupt: impl Future<Output = ()>,
    work: impl AsyncFnOnce(&Workbench) -> Result<Vec<CaseResult>, ControlFailure>,
) -> Run {
    let work = async |started: Started, run: &mut Run| {
        let Started::Sp(fixture, site) = started else { return Err(ControlFailure::new("the target is no SP")) };
        options.report(Progress::Phase("controls"));
        let controls = SpControls::open(*fixture, site).await?;
        run.results = work(&Workbench::new(controls, options)).await?;
        Ok(())
    };
    supervise(product, &[], options, interrupt, work).await
}

/// Runs the cases that come to the desk, once the opening controls have passed and until it is closed.
#[cfg(feature = "cucumber")]
pub(crate) async fn attend(product: Product, desk: super::paced::Desk, interrupt: impl Future<Output = ()>) -> Run {
    let options = Options::default();
    let work = async |started: Started, _: &mut Run| match started {
        Started::Sp(fixture, site) => desk.serve(SpControls::open(*fixture, site).await?, &options).await,
        Started::Idp(site) => desk.serve(IdpControls::open(site, options.policy).await?, &options).await,
    };
    Box::pin(supervise(product, &[], &options, interrupt, work)).await
}

/// Gives `work` a target that is up, with no control before it.
pub(crate) async fn at_target<T>(
    file: TargetFile,
    options: &Options,
    interrupt: impl Future<Output = ()>,
    work: impl AsyncFnOnce(&TargetSite) -> Result<T, Diagnostic>,
) -> Result<T, Diagnostic> {
    let mut outcome = None;
    let work = async |started: Started, _: &mut Run| {
        let (Started::Sp(_, Some(site)) | Started::Idp(site)) = started else {
            return Err(ControlFailure::new("a [library] has no pages"));
        };
        outcome = Some(work(&site).await?);
        Ok(())
    };
    let run = Box::pin(supervise(Product::Configured(Box::new(file)), &[], options, interrupt, work)).await;
    run.target.error.iter().filter(|_| outcome.is_some()).for_each(|error| tracing::warn!("{error}"));
    outcome.ok_or_else(|| run.target.error.unwrap_or_default().into())
}

/// Brings both sides up, does `work` until it is done or `interrupt` comes, and takes them down.
async fn supervise(
    product: Product,
    cases: &[Arc<Case>],
    options: &Options,
    interrupt: impl Future<Output = ()>,
    work: impl AsyncFnOnce(Started, &mut Run) -> Result<(), ControlFailure>,
) -> Run {
    let (name, label, mut secrets) = match &product {
        Product::Configured(file) => {
            let model =
                file.model.as_ref().map(|name| format!(", a model of {name} and not the product")).unwrap_or_default();
            (format!("{}{model}", file.source.path.display()), file.product.clone(), file.secrets.clone())
        }
        Product::BuiltIn(role, _) => (format!("the built-in {role}"), None, Vec::new()),
    };
    let undecided = |case: &Arc<Case>| CaseResult::undecided(case, case.level(options.policy), "not run");
    let target = TargetInfo::new(name, label, product.role());
    let mut run = Run { target, results: cases.iter().map(undecided).collect() };
    let mut running = Running::default();
    let outcome = tokio::select! {
        biased;
        () = interrupt => Err(ControlFailure::new("the run was interrupted, so its verdicts were not confirmed by a closing control")),
        outcome = async { work(running.connect(product, &mut run.target, options).await?, &mut run).await } => outcome,
    };
    if let Err(ControlFailure { mut diagnosis, exchanges }) = outcome {
        if let Some(folder) = running.new_keys.filter(|_| run.target.controls.is_empty() && !exchanges.is_empty()) {
            let fact = format!("Our keys in {} were made just now", folder.display());
            diagnosis +=
                &format!("\n{fact}, so metadata that was registered earlier has others. In CI, set {KEYS_VARIABLE}.");
        }
        if let Some(browsers) = options.browsers.as_ref().filter(|_| !exchanges.is_empty()) {
            run.target.picture = browsers.last_screenshot().await;
        }
        (run.target.error, run.target.exchanges) = (Some(diagnosis), exchanges);
    }
    secrets.extend(tear_down(running.registrations, &mut run.target).await);
    if let Some(container) = running.container {
        options.report(Progress::Phase("removing the container"));
        remove_container(container, &mut run.target).await;
    }
    if let Some(harness) = running.harness {
        run.target.log = Some(harness.close().await).filter(|log| !log.is_empty());
    }
    run.mask(&secrets);
    run
}

/// Runs `hooks.teardown`. Gives the secrets that the hooks have captured.
pub(crate) async fn tear_down(registrations: Vec<Registration>, target: &mut TargetInfo) -> Vec<String> {
    let mut secrets = Vec::new();
    for mut registration in registrations {
        if let Err(cause) = registration.tear_down().await {
            target.error.get_or_insert(cause.to_string());
        }
        secrets.extend(registration.secrets(
            &[&target.entity_id, &target.metadata, &target.our_metadata].map(|text| text.as_deref().unwrap_or("")),
        ));
    }
    secrets
}

/// Keeps its log for the report.
pub(crate) async fn remove_container(container: Container, target: &mut TargetInfo) {
    target.log = Some(container.log().await);
    if let Err(cause) = container.remove().await {
        target.error.get_or_insert(format!("cannot remove the container: {cause}"));
    }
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
    async fn connect(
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
