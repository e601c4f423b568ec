//! What to test.

use std::path::{Path, PathBuf};

use crate::base::source::Source;
use crate::base::{Error, ErrorKind};
use crate::runner;
use crate::suite::TargetSource;
use crate::target_file::OurSide;

/// The product to test. A path converts into the target that its file describes.
#[derive(Debug, Clone)]
pub struct Target(pub(crate) TargetSource);

impl Target {
    /// The product that this target file describes.
    pub fn file(path: impl Into<PathBuf>) -> Self {
        Self(TargetSource::File(path.into()))
    }

    /// The same from a target file's text, for an application whose port is known only once it runs.
    /// Paths in it are relative to the current folder.
    pub fn toml(text: &str) -> Self {
        Self(TargetSource::Text(Source::new("TARGET", text)))
    }

    /// Our own SP and IdP, with these defects switched on. With any, only the role that has them is tested.
    pub fn built_in(defects: &[&str]) -> Self {
        Self(TargetSource::BuiltIn(defects.iter().map(ToString::to_string).collect()))
    }

    /// The metadata to register with the product, as `samlspec metadata` prints it. It needs only `role` and
    /// `[mock]` of the target file, and makes our keys in `mock.keys` if there are none.
    pub fn our_metadata(&self) -> Result<String, Error> {
        let side = match &self.0 {
            TargetSource::File(path) => OurSide::read(path),
            TargetSource::Text(source) => OurSide::parse(source.clone()),
            TargetSource::BuiltIn(_) => {
                return Err(Error::new(ErrorKind::Configuration, "the built-in products need no metadata of ours"));
            }
        };
        Ok(side.and_then(|side| runner::our_side(&side, false)).map_err(Error::of_setup)?.metadata())
    }
}

impl<P: AsRef<Path>> From<P> for Target {
    fn from(path: P) -> Self {
        Self::file(path.as_ref())
    }
}
