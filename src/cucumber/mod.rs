//! Our mocks and steps beside your own, in a `World` of the `cucumber` crate. `docs/cucumber.md` is the guide.
//!
//! ```no_run
//! use cucumber::World as _;
//! use samlspec::cucumber::Saml;
//!
//! #[derive(Debug, Default, cucumber::World)]
//! struct World {
//!     saml: Saml,
//! }
//!
//! impl AsMut<Saml> for World {
//!     fn as_mut(&mut self) -> &mut Saml {
//!         &mut self.saml
//!     }
//! }
//!
//! #[tokio::main]
//! async fn main() {
//!     let steps = samlspec::cucumber::steps(World::collection());
//!     World::cucumber().steps(steps).fail_on_skipped().run_and_exit("tests/features").await;
//! }
//! ```

mod mock_steps;
mod state;
mod target;

use std::sync::LazyLock;

use cucumber::step::{Collection, Context, Step};
use futures::future::LocalBoxFuture;
use regex::{Regex, regex};
pub use state::Saml;
pub use target::RunningTarget;

use crate::base::text;

static OF_MOCKS: LazyLock<Regex> = LazyLock::new(|| any_of(mock_steps::expressions()));
static OF_CASES: LazyLock<Regex> = LazyLock::new(|| any_of(crate::steps::expressions()));

/// Adds our steps to yours: those of the mocks, and all that `samlspec list --steps` shows.
pub fn steps<W: AsMut<Saml>>(own: Collection<W>) -> Collection<W> {
    let kinds: [(&Regex, Step<W>); 2] = [(&OF_MOCKS, at_mocks), (&OF_CASES, at_target)];
    kinds.into_iter().fold(own, |all, (regex, step)| {
        all.given(None, regex.clone(), step).when(None, regex.clone(), step).then(None, regex.clone(), step)
    })
}

fn at_mocks<W: AsMut<Saml>>(world: &mut W, context: Context) -> LocalBoxFuture<'_, ()> {
    Box::pin(async move { fail_on(mock_steps::run(world.as_mut(), &context.step).await) })
}

fn at_target<W: AsMut<Saml>>(world: &mut W, _: Context) -> LocalBoxFuture<'_, ()> {
    Box::pin(async move { fail_on(world.as_mut().scenario.step().await) })
}

/// A step of the `cucumber` crate has no other way to fail.
fn fail_on(outcome: Result<(), String>) {
    if let Err(cause) = outcome {
        panic!("{}", text::printable(&cause));
    }
}

/// One expression for many, since the `cucumber` crate refuses a line that two match. Ours take the first.
fn any_of<'a>(expressions: impl Iterator<Item = &'a Regex>) -> Regex {
    let unnamed = |own: &Regex| regex!(r"\(\?P<\w+>").replace_all(own.as_str(), "(?:").into_owned();
    let all: std::collections::BTreeSet<_> = expressions.map(unnamed).collect();
    Regex::new(&Vec::from_iter(all).join("|")).expect("valid expressions")
}
