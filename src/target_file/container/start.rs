//! Building and starting a container.

use std::collections::HashMap;
use std::path::PathBuf;

use testcontainers::bollard::models::PortBinding;
use testcontainers::core::{ContainerPort, Host};
use testcontainers::runners::AsyncRunner;
use testcontainers::{GenericImage, ImageExt, TestcontainersError};

use super::compose::Project;
use super::engine::Engine;
use super::running::{Container, Content, Leftovers, Owner};
use super::{ContainerTable, Partners};
use crate::base::source::Source;
use crate::base::{TypedError, random_hex};

const PROCESS_LABEL: &str = "samlspec.process";

/// What a container is started from, once it has been built.
#[derive(Debug)]
pub(crate) struct Built {
    engine: Engine,
    origin: Origin,
}

#[derive(Debug)]
enum Origin {
    Image(String),
    Compose(Project),
}

/// Why a container does not start.
#[derive(Debug, thiserror::Error)]
pub(crate) enum ContainerError {
    #[error("cannot run the container client `{}`: {cause}", program.display())]
    Client { program: PathBuf, cause: std::io::Error },
    #[error("{what} failed:\n{output}")]
    Failed { what: String, output: String },
    #[error(
        "cannot start the container: {0}. It needs a running engine: that of DOCKER_HOST, of the current Docker context, or Podman."
    )]
    Engine(#[from] TestcontainersError),
    #[error(
        "{source_name} names an engine behind {protocol}, {address}, which was not contacted. samlspec starts containers only on \
         this machine. Choose a local engine, or start the product yourself and leave out [container]."
    )]
    Remote { source_name: String, address: String, protocol: &'static str },
    #[error("`container.compose` needs `docker compose`, `docker-compose` or `podman-compose`, and none is installed")]
    NoCompose,
    #[error("set `container.service` to the service that is the product, which is one of: {0}")]
    Service(String),
    #[error("compose has made no container for the service {0}")]
    NotCreated(String),
    #[error("cannot prepare the container's files: {0}")]
    Files(#[from] std::io::Error),
}

impl TypedError for ContainerError {}

impl ContainerTable {
    /// Finds the engine, and builds what comes from a Dockerfile.
    pub(crate) async fn build(&self, source: &Source) -> Result<Built, ContainerError> {
        let engine = Engine::find().await?;
        let origin = match (&self.image, &self.dockerfile) {
            (Some(image), _) => Origin::Image(image.clone()),
            (_, Some(path)) => Origin::Image(engine.build(&std::path::absolute(source.resolve(path))?).await?),
            _ => Origin::Compose(Project::build(&engine, self, source).await?),
        };
        Ok(Built { engine, origin })
    }

    pub(crate) async fn start(
        &self,
        source: &Source,
        Built { engine, origin }: &Built,
        partners: Partners,
    ) -> Result<Container, ContainerError> {
        let local = self.files.iter().map(|(inside, path)| (inside.clone(), Content::Local(source.resolve(path))));
        let files: Vec<_> = local.chain(self.placed(partners)).collect();
        match origin {
            Origin::Compose(project) => project.start(engine, &files).await,
            Origin::Image(image) if engine.is_default => self.start_by_api(engine, image, files).await,
            Origin::Image(image) => self.start_by_client(engine, image, &files).await,
        }
    }

    async fn start_by_api(
        &self,
        engine: &Engine,
        image: &str,
        files: Vec<(String, Content)>,
    ) -> Result<Container, ContainerError> {
        let (name, tag) = image.rsplit_once(':').filter(|(_, tag)| !tag.contains('/')).unwrap_or((image, "latest"));
        let (mut image, mut bindings) = (GenericImage::new(name, tag), HashMap::new());
        for port in &self.ports {
            image = image.with_exposed_port(ContainerPort::Tcp(port.container));
            let binding = PortBinding { host_ip: Some("127.0.0.1".to_owned()), host_port: Some(port.host.to_string()) };
            bindings.insert(format!("{}/tcp", port.container), Some(vec![binding]));
        }
        let mut request = image
            .with_label(PROCESS_LABEL, std::process::id().to_string())
            .with_host("host.docker.internal", Host::HostGateway)
            .with_host_config_modifier(move |host| {
                host.publish_all_ports = Some(false);
                host.port_bindings = Some(bindings.clone());
            });
        if !self.command.is_empty() {
            request = request.with_cmd(&self.command);
        }
        for (name, value) in &self.env {
            request = request.with_env_var(name, value);
        }
        for (path, content) in files {
            request = match content {
                Content::Local(local) => request.with_copy_to(path, local),
                Content::Text(text) => request.with_copy_to(path, text.into_bytes()),
            };
        }
        let container = request.start().await?;
        let (client, id) = (engine.client.clone(), container.id().to_owned());
        Ok(Container { client, id, owner: Owner::Testcontainers(Box::new(container)) })
    }

    async fn start_by_client(
        &self,
        engine: &Engine,
        image: &str,
        files: &[(String, Content)],
    ) -> Result<Container, ContainerError> {
        let (client, label) = (engine.client.clone(), format!("samlspec.container={}", random_hex(8)));
        let mut words = vec!["create".to_owned(), format!("--label={PROCESS_LABEL}={}", std::process::id())];
        words.push(format!("--label={label}"));
        words.extend(engine.extra_host().map(|host| format!("--add-host={host}")));
        words.extend(self.ports.iter().map(|port| format!("--publish={port}")));
        words.extend(self.env.iter().map(|(name, value)| format!("--env={name}={value}")));
        words.extend(["--".to_owned(), image.to_owned()].into_iter().chain(self.command.clone()));
        let owner = Owner::Client(Leftovers { client: client.clone(), label: Some(label) });
        let id = client.run(words).await?.trim().to_owned();
        let container = Container { client, id, owner };
        container.write(files).await?;
        container.start().await.map(|()| container)
    }

    /// Starts the same container again, with other metadata.
    pub(crate) async fn restart(&self, container: &Container, partners: Partners) -> Result<(), ContainerError> {
        container.stop().await?;
        container.write(&self.placed(partners)).await?;
        container.start().await
    }

    /// Each document with its path in the container.
    fn placed(&self, partners: Partners) -> Vec<(String, Content)> {
        match &self.metadata {
            Some(folder) if folder.ends_with('/') => {
                partners.files.into_iter().map(|(name, xml)| (format!("{folder}{name}"), Content::Text(xml))).collect()
            }
            Some(file) => vec![(file.clone(), Content::Text(partners.together))],
            None => Vec::new(),
        }
    }
}
