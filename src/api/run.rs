//! `samlspec::run`.

use std::path::PathBuf;

use super::report::Report;
use super::target::Target;
use super::worker::Worker;
use crate::base::Error;
use crate::catalogue::PathDepth;
use crate::packs::{Gate, Policy};
use crate::suite::{Choice, Comparison, Request};

/// The options of [`run`], named as those of `samlspec run`. The default runs every case.
#[derive(Debug, Clone, Default)]
#[must_use]
pub struct RunOptions {
    choice: Choice,
    profiles: Vec<String>,
    strict: bool,
    gate: Gate,
    paths: Option<PathDepth>,
    jobs: Option<usize>,
    comparison: Comparison,
    folder: Option<PathBuf>,
}

/// Tests a product, as `samlspec run` does, and prints nothing.
///
/// An `Err` means that the run could not start or its report could not be written. All that the product does wrong is
/// in the [`Report`], also that it cannot be reached. The run has threads of its own, so an application on the caller's
/// runtime goes on answering. Dropping the future ends the run.
///
/// ```
/// # #[tokio::main(flavor = "current_thread")] async fn main() -> Result<(), samlspec::Error> {
/// use samlspec::{RunOptions, Target, Verdict};
///
/// let careless = Target::built_in(&["ignores-audience"]);
/// let report = samlspec::run(careless, RunOptions::new().case("sp/conditions/audience-wrong")).await?;
/// assert_eq!(report.verdict(), Verdict::Fail);
/// # Ok(()) }
/// ```
pub async fn run(target: impl Into<Target>, options: RunOptions) -> Result<Report, Error> {
    let target = target.into();
    let worker = Worker::start(move |interrupt| {
        let (folder, mut prepared) =
            (options.folder.clone(), options.request(target)?.prepare().map_err(Error::of_setup)?);
        let notes = std::mem::take(&mut prepared.notes);
        let (report, _) = prepared.run(None, interrupt).map_err(Error::of_setup)?;
        folder.map(|folder| report.write(&folder)).transpose().map_err(Error::of_setup)?;
        Ok(Report::new(report, notes))
    });
    worker?.outcome().await
}

impl RunOptions {
    /// The default options.
    pub fn new() -> Self {
        Self::default()
    }

    /// Takes the case with this id, or those whose ids start with it. It can be repeated, like the other filters.
    pub fn case(mut self, id: impl Into<String>) -> Self {
        self.choice.selection.ids.push(id.into());
        self
    }

    /// Takes the cases with this tag, or that meet this tag expression.
    pub fn tag(mut self, expression: impl Into<String>) -> Self {
        self.choice.selection.tags.push(expression.into());
        self
    }

    /// Takes the cases that cite this requirement.
    pub fn requirement(mut self, id: impl Into<String>) -> Self {
        self.choice.selection.requirements.push(id.into());
        self
    }

    /// Leaves out the case with this id, or those whose ids start with it.
    pub fn exclude(mut self, id: impl Into<String>) -> Self {
        self.choice.selection.excluded.push(id.into());
        self
    }

    /// Adds the cases of the feature files in this folder.
    pub fn features(mut self, folder: impl Into<PathBuf>) -> Self {
        self.choice.features.push(folder.into());
        self
    }

    /// Takes only the cases that say whether the product works with this vendor.
    pub fn vendor(mut self, name: impl Into<String>) -> Self {
        self.choice.vendors.push(name.into());
        self
    }

    /// Applies the rules of this profile too, or of the pack in this folder.
    pub fn profile(mut self, name: impl Into<String>) -> Self {
        self.profiles.push(name.into());
        self
    }

    /// Fails on warnings too.
    pub fn strict(mut self) -> Self {
        self.strict = true;
        self
    }

    /// Sets what fails the run.
    pub fn gate(mut self, gate: Gate) -> Self {
        self.gate = gate;
        self
    }

    /// Sets on which of the target's paths each security case runs.
    pub fn paths(mut self, depth: PathDepth) -> Self {
        self.paths = Some(depth);
        self
    }

    /// Sets how many cases run side by side, which is at least one.
    pub fn jobs(mut self, count: usize) -> Self {
        self.jobs = Some(count.clamp(1, u16::MAX.into()));
        self
    }

    /// Names the file of known failures, in place of the one beside the target file.
    pub fn baseline(mut self, file: impl Into<PathBuf>) -> Self {
        self.comparison.baseline = Some(file.into());
        self
    }

    /// Writes the report's files into this folder.
    pub fn report(mut self, folder: impl Into<PathBuf>) -> Self {
        self.folder = Some(folder.into());
        self
    }

    fn request(self, target: Target) -> Result<Request, Error> {
        let Self { mut choice, profiles, strict, gate, paths, jobs, comparison, folder } = self;
        if !choice.vendors.is_empty() && !choice.features.is_empty() {
            return Err(Error::of_setup("`vendor` takes only the vendors' cases, so it cannot go with `features`"));
        }
        choice.selection.policy = Policy { gate, ..super::policy(&profiles, strict)? };
        Ok(Request {
            target: target.0,
            choice,
            paths,
            jobs,
            browser: None,
            comparison,
            shard: None,
            rate: None,
            folder,
        })
    }
}
