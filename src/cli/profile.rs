//! `--profile NAME|FOLDER`.

use std::ffi::OsStr;
use std::sync::Arc;

use clap::builder::{PossibleValue, StringValueParser, TypedValueParser};
use clap::{Arg, Command};

use super::output;
use crate::base::text;
use crate::outcome::Case;
use crate::packs::{Pack, Profiles};
use crate::vendors::Vendor;

/// Loads the pack, and lists the built-in ones in the help.
#[derive(Debug, Clone)]
pub(super) struct PackParser;

/// Names the requirements of a user's pack that nothing tests, so that a green run is not taken to cover them.
pub(super) fn note_untested(profiles: Profiles, cases: &[Arc<Case>]) {
    for pack in profiles.iter().filter(|pack| pack.folder.is_some()) {
        let is_cited = |requirement| cases.iter().any(|case| case.requirements.contains(&requirement));
        let untested = pack.requirements.iter().filter(|own| own.uncovered.is_none() && !is_cited(own));
        let ids: Vec<_> = untested.filter(|own| own.checks.is_empty()).map(|own| own.id).collect();
        if !ids.is_empty() {
            output::note(&format!("{pack} has no check and no scenario for {}; see docs/own-pack.md", ids.join(", ")));
        }
    }
}

impl TypedValueParser for PackParser {
    type Value = &'static Pack;

    fn parse_ref(&self, command: &Command, argument: Option<&Arg>, value: &OsStr) -> Result<Self::Value, clap::Error> {
        let open = |given: String| match (Pack::open(&given), Vendor::find(&given)) {
            (Err(_), Some(vendor)) => Err(format!("{} is a vendor: give --vendor {}", vendor.title, vendor.name)),
            (pack, _) => pack.map_err(|error| text::printable(&error.to_string())),
        };
        StringValueParser::new().try_map(open).parse_ref(command, argument, value)
    }

    fn possible_values(&self) -> Option<Box<dyn Iterator<Item = PossibleValue> + '_>> {
        Some(Box::new(Pack::profiles().map(|pack| PossibleValue::new(&*pack.name).help(&*pack.manifest.title))))
    }
}
