//! A target that is one service of a compose file.

use serde_json::{Map, Value, json};

use super::ContainerTable;
use super::engine::{Engine, Program, digest};
use super::running::{Container, Content, Leftovers, Owner};
use super::start::ContainerError;
use crate::base::source::Source;
use crate::base::{blocking, on_path};

/// The user's compose files, as a project of our own.
#[derive(Debug)]
pub(super) struct Project {
    compose: Program,
    name: String,
    service: String,
    /// Holds the file with our additions.
    _folder: tempfile::TempDir,
}

impl Project {
    /// Reads the files and builds their images.
    pub(super) async fn build(
        engine: &Engine,
        table: &ContainerTable,
        source: &Source,
    ) -> Result<Self, ContainerError> {
        let name = format!("samlspec-{}", digest(&std::path::absolute(&source.path)?));
        let mut compose = find_compose(engine).await?;
        compose.options.extend(["-p".to_owned(), name.clone()]);
        for path in table.compose_files() {
            let path = std::path::absolute(source.resolve(path))?;
            compose.options.extend(["-f".to_owned(), path.to_string_lossy().into_owned()]);
        }
        let listed = compose.run(["config", "--services"]).await?;
        // podman-compose prints other lines too.
        let mut services: Vec<_> = listed.lines().filter(|line| !line.is_empty() && !line.contains(' ')).collect();
        services.sort_unstable();
        let service = match (&table.service, &services[..]) {
            (Some(name), _) if services.contains(&&**name) => name.clone(),
            (None, [only]) => (*only).to_owned(),
            _ => return Err(ContainerError::Service(services.join(", "))),
        };
        let folder = tempfile::tempdir()?;
        let path = folder.path().join("samlspec.json");
        std::fs::write(&path, additions(engine, table, &services, &service).to_string().replace('$', "$$"))?;
        compose.options.extend(["-f".to_owned(), path.to_string_lossy().into_owned()]);
        compose.run(["build"]).await?;
        Ok(Self { compose, name, service, _folder: folder })
    }

    pub(super) async fn start(
        &self,
        engine: &Engine,
        files: &[(String, Content)],
    ) -> Result<Container, ContainerError> {
        let label = format!("com.docker.compose.project={}", self.name);
        let leftovers = || Leftovers { client: engine.client.clone(), label: Some(label.clone()) };
        // A run that was killed may have left its own.
        let mut earlier = leftovers();
        blocking(move || earlier.remove()).await?;
        let owner = Owner::Client(leftovers());
        self.compose.run(["up", "--no-start"]).await?;
        let filters = [&label, &format!("com.docker.compose.service={}", self.service)]
            .map(|own| format!("--filter=label={own}"));
        let ids = engine.client.run(["ps", "--all", "--quiet", &filters[0], &filters[1]]).await?;
        let id = ids.split_whitespace().next().ok_or_else(|| ContainerError::NotCreated(self.service.clone()))?;
        let container = Container { client: engine.client.clone(), id: id.to_owned(), owner };
        container.write(files).await?;
        self.compose.run(["up", "--detach", "--no-recreate"]).await?;
        Ok(container)
    }
}

async fn find_compose(engine: &Engine) -> Result<Program, ContainerError> {
    let mut plugin = engine.client.clone();
    plugin.options.push("compose".to_owned());
    if plugin.run(["version"]).await.is_ok() {
        return Ok(plugin);
    }
    // A pod has no label, so it would be left behind.
    let (name, options) = match engine.is_podman && engine.client.options.is_empty() {
        true => ("podman-compose", vec!["--in-pod=false".to_owned()]),
        false => ("docker-compose", Vec::new()),
    };
    Ok(Program { path: on_path(&[name]).ok_or(ContainerError::NoCompose)?, options })
}

/// A compose file that gives each service a name for this machine, and the target's service what the table says.
fn additions(engine: &Engine, table: &ContainerTable, services: &[&str], target: &str) -> Value {
    let service = |name: &&str| {
        let mut keys = Map::new();
        keys.extend(engine.extra_host().map(|host| ("extra_hosts".to_owned(), json!([host]))));
        let ports: Vec<_> = table.ports.iter().map(ToString::to_string).collect();
        let stated = [
            ("ports", ports.is_empty(), json!(ports)),
            ("command", table.command.is_empty(), json!(table.command)),
            ("environment", table.env.is_empty(), json!(table.env)),
        ];
        let stated = stated.into_iter().filter(|(_, is_empty, _)| *name == target && !is_empty);
        keys.extend(stated.map(|(key, _, value)| (key.to_owned(), value)));
        ((*name).to_owned(), Value::Object(keys))
    };
    json!({ "services": services.iter().map(service).collect::<Map<_, _>>() })
}
