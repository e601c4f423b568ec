//! Waiting for a product to come up, reading its metadata, and opening browsers for it.

use std::sync::Arc;
use std::time::Duration;

use tokio::time::Instant;
use url::Url;

use super::neighbour;
use super::target::Target;
use crate::agent::{Agent, AgentError, Browsers, Client, Page, Scope, without_query};
use crate::base::{Diagnostic, blocking, config, limits, text};
use crate::net::{Site, discovery_service};
use crate::saml::metadata::Entity;
use crate::target_file::{Container, Partner, Registration, TargetFile};
use crate::xml::{Document, XmlError};

/// Covers a product that a CI script started on the line before, and keeps a typo from costing long.
const WAIT: Duration = Duration::from_secs(10);
/// Keycloak takes a minute on two cores.
const CONTAINER_WAIT: Duration = Duration::from_secs(300);
const POLL_INTERVAL: Duration = Duration::from_millis(250);
const MAX_METADATA_REDIRECTS: usize = 5;

/// A product that is up, with the HTTP client and the scope for reaching it.
#[derive(Debug)]
pub(crate) struct Connection {
    pub(crate) target: Arc<Target>,
    client: Client,
    scope: Arc<Scope>,
    /// Without these, the HTTP agent stands in for a browser.
    pub(crate) browsers: Option<Arc<Browsers>>,
}

impl std::ops::Deref for Connection {
    type Target = Target;

    fn deref(&self) -> &Target {
        &self.target
    }
}

impl Connection {
    /// Waits for the product and reads its metadata. `ours` are the mocks that it is to talk to.
    pub(crate) async fn open(
        file: TargetFile,
        ours: &[Entity],
        container: Option<&Container>,
    ) -> Result<Self, Diagnostic> {
        let mock_endpoints = ours.iter().flat_map(endpoints).chain(ours.iter().filter_map(discovery_service)).collect();
        let (client, mut scope) = (file.client()?, Scope { mock_endpoints, ..scope_of(&file) });
        let waiter = Waiter::new(&file, &client, &scope, container);
        waiter.until_ready(&file).await?;
        let is_downloaded = file.metadata.clone().is_some_and(|place| config::WebUrl::try_from(place).is_ok());
        let target = match file.metadata.clone() {
            Some(place) => waiter.read_metadata(file, &place).await?,
            None => Target::described(file.clone(), file.described()?)
                .map_err(|cause| file.diagnostic("entity_id", cause))?,
        };
        let Target { file, entity, .. } = &target;
        // Metadata from a file does not show that the product is up.
        let sso = entity.single_sign_on.first().and_then(|endpoint| Url::parse(&endpoint.location).ok());
        if !is_downloaded && let Some(url) = file.session.as_ref().map(|session| &session.url.0).or(sso.as_ref()) {
            waiter.fetch(url, false).await.map_err(|cause| Diagnostic::in_file(&file.source.path, cause))?;
        }
        scope.sites.extend(endpoints(entity));
        tracing::info!("the {} is up, and its metadata describes {}", file.role, entity.entity_id);
        Ok(Self { target: Arc::new(target), client, scope: Arc::new(scope), browsers: None })
    }

    /// Waits for the product and runs `hooks.setup` for these partners. `registration` gets what undoes that,
    /// even if it fails half-way.
    pub(crate) async fn register(
        file: &mut TargetFile,
        partners: &[Partner],
        container: Option<&Container>,
        registration: &mut Vec<Registration>,
    ) -> Result<(), Diagnostic> {
        if file.hooks.is_empty() {
            return Ok(());
        }
        let (client, scope) = (file.client()?, scope_of(file));
        let waiter = Waiter::new(file, &client, &scope, container);
        waiter.until_ready(file).await?;
        let agent = Agent::new(client.clone(), Arc::new(scope.clone()), None);
        let hooks = registration.push_mut(Registration::new(file, agent, partners));
        hooks.set_up(file, async || waiter.pause().await.is_ok()).await
    }

    /// A browser with no cookies.
    pub(crate) fn browser(&self) -> Agent {
        Agent::new(self.client.clone(), self.scope.clone(), self.browsers.clone())
    }

    /// A browser in which a person may go to any site.
    pub(crate) fn browser_for_person(&self) -> Agent {
        Agent::new(
            self.client.clone(),
            Arc::new(Scope { is_open: true, ..(*self.scope).clone() }),
            self.browsers.clone(),
        )
    }

    /// A browser that stops at this partner's endpoints, as others stop at our mock's.
    pub(crate) fn browser_facing(&self, partner: &Entity) -> Agent {
        let mock_endpoints = endpoints(partner).collect();
        Agent::new(
            self.client.clone(),
            Arc::new(Scope { mock_endpoints, ..(*self.scope).clone() }),
            self.browsers.clone(),
        )
    }

    /// Whether the product is a process on this machine, with no known forwarder in front of it.
    pub(crate) fn runs_here(&self) -> bool {
        let is_here = |url: Url| Site(url.clone()).is_loopback() && neighbour::is_served_here(&url);
        let location = self.entity.assertion_consumers.first().and_then(|acs| Url::parse(&acs.location).ok());
        self.file.container.is_none() && location.is_some_and(is_here)
    }

    /// Whether the URL is on a site that its target file or its metadata names.
    pub(crate) fn owns(&self, url: &Url) -> bool {
        self.scope.allows(url)
    }
}

fn scope_of(file: &TargetFile) -> Scope {
    Scope { sites: file.sites().collect(), ..Scope::default() }
}

fn endpoints(entity: &Entity) -> impl Iterator<Item = Url> {
    entity.locations().filter_map(|location| Url::parse(location).ok())
}

/// Polls a product that is starting.
struct Waiter<'a> {
    client: &'a Client,
    scope: &'a Scope,
    container: Option<&'a Container>,
    limit: Duration,
    start: Instant,
}

impl<'a> Waiter<'a> {
    fn new(file: &TargetFile, client: &'a Client, scope: &'a Scope, container: Option<&'a Container>) -> Self {
        let limit = file.wait.map_or(if container.is_some() { CONTAINER_WAIT } else { WAIT }, |seconds| seconds.0);
        Self { client, scope, container, limit, start: Instant::now() }
    }

    async fn until_ready(&self, file: &TargetFile) -> Result<(), Diagnostic> {
        let Some(url) = file.container.as_ref().and_then(|table| table.ready.as_ref()) else { return Ok(()) };
        self.fetch(url, true).await.map(drop).map_err(|cause| file.diagnostic("container.ready", cause))
    }

    async fn read_metadata(&self, file: TargetFile, place: &str) -> Result<Target, Diagnostic> {
        let error = |cause: &dyn std::fmt::Display| {
            file.diagnostic("metadata", format!("cannot use the {}'s metadata: {cause}", file.role))
        };
        let bytes: Vec<u8> = match config::WebUrl::try_from(place.to_owned()) {
            Ok(url) => self.fetch(&url, true).await.map_err(|cause| error(&cause))?.body.into(),
            Err(_) => limits::read_file(file.source.resolve(place)).map_err(|cause| error(&cause))?,
        };
        let metadata = blocking(|| Document::from_bytes(bytes)).await.map_err(|cause| match cause {
            XmlError::Html => error(&"this is an HTML page, perhaps a login page, and not metadata"),
            other => error(&other),
        })?;
        let descriptor = file.role.find(metadata.root(), file.entity_id.as_deref()).map_err(|cause| error(&cause))?;
        file.check_provenance(descriptor)?;
        let descriptor = descriptor.id;
        Ok(Target::published(file, metadata, descriptor))
    }

    /// Waits a little, unless there is no point. The error has the log of a container that has stopped.
    async fn pause(&self) -> Result<(), Option<String>> {
        if let Some(container) = self.container
            && !container.is_running().await
        {
            return Err(Some(text::last_lines(&container.log().await, 15)));
        }
        if self.start.elapsed() >= self.limit {
            return Err(None);
        }
        tokio::time::sleep(POLL_INTERVAL).await;
        Ok(())
    }

    /// The first answer that is a success or, without `needs_success`, that is not a gateway's error.
    async fn fetch(&self, url: &Url, needs_success: bool) -> Result<Page, String> {
        use AgentError::{Connect, Reset, Timeout, UntrustedCertificate};
        loop {
            let outcome =
                if needs_success { self.download(url).await } else { self.client.download(url, limits::MESSAGE).await };
            let cause = match outcome {
                Ok(page) if page.status.is_success() || !(needs_success || page.is_unavailable()) => return Ok(page),
                Ok(page) => format!("{} answered {}", without_query(&page.url), page.status.as_u16()),
                Err(error @ (Connect { .. } | UntrustedCertificate { .. } | Reset { .. } | Timeout { .. })) => {
                    error.to_string()
                }
                Err(error) => return Err(error.to_string()),
            };
            self.pause().await.map_err(|log| match log {
                Some(log) => format!("the container stopped. Its log ends:\n{log}"),
                None => format!("{cause} (tried for {:?}; `wait` sets how long)", self.limit),
            })?;
        }
    }

    async fn download(&self, url: &Url) -> Result<Page, AgentError> {
        let mut url = url.clone();
        for _ in 0..=MAX_METADATA_REDIRECTS {
            let page = self.client.download(&url, limits::FILE).await?;
            match page.redirect() {
                Some(next) if self.scope.allows(&next) => url = next,
                Some(next) => return Err(AgentError::OutOfScope { url: without_query(&next) }),
                None => return Ok(page),
            }
        }
        Err(AgentError::TooManyHops { url: without_query(&url), limit: MAX_METADATA_REDIRECTS })
    }
}
