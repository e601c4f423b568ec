//! `--profile NAME|FOLDER`.

use std::ffi::OsStr;

use clap::builder::{PossibleValue, StringValueParser, TypedValueParser};
use clap::{Arg, Command};

use crate::base::text;
use crate::packs::Pack;
use crate::vendors::Vendor;

/// Loads the pack, and lists the built-in ones in the help.
#[derive(Debug, Clone)]
pub(super) struct PackParser;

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
