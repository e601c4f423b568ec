//! Stands for the container engine in a build without one. No container can be started.

use super::{ContainerTable, Partners};
use crate::base::config::diagnostic_at;
use crate::base::source::Source;
use crate::base::{Diagnostic, lacks_feature};

#[derive(Debug)]
pub(crate) enum Built {}

#[derive(Debug)]
pub(crate) enum Container {}

impl ContainerTable {
    pub(crate) async fn build(&self, source: &Source) -> Result<Built, Diagnostic> {
        Err(diagnostic_at(source, "container", lacks_feature("a container", "containers")))
    }

    pub(crate) async fn start(&self, _: &Source, built: &Built, _: Partners) -> Result<Container, Diagnostic> {
        match *built {}
    }

    pub(crate) async fn restart(&self, container: &Container, _: Partners) -> Result<(), Diagnostic> {
        match *container {}
    }
}

impl Container {
    pub(crate) async fn is_running(&self) -> bool {
        match *self {}
    }

    pub(crate) async fn log(&self) -> String {
        match *self {}
    }

    pub(crate) async fn fetch(&self, _: &url::Url) {}

    pub(crate) async fn read(&self, _: &str) -> Result<Vec<u8>, Diagnostic> {
        match *self {}
    }

    pub(crate) async fn remove(self) -> Result<(), Diagnostic> {
        match self {}
    }
}
