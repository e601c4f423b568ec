//! The cases of the vendors that are named, by a name, a folder or `all`.

use std::sync::Arc;

use crate::base::Diagnostic;
use crate::outcome::Case;
use crate::saml::metadata::Role;
use crate::steps;
use crate::vendors::Vendor;

const ALL: &str = "all";

/// The cases of these vendors. `target` is the role of the product under test, if there is only one.
pub(super) fn cases(given: &[String], target: Option<Role>) -> Result<Vec<Arc<Case>>, Diagnostic> {
    let mut vendors: Vec<&'static Vendor> = Vec::new();
    for name in given {
        let fits = |vendor: &&Vendor| Some(vendor.role()) != target;
        let named =
            if name == ALL { Vendor::built_in().into_iter().filter(fits).collect() } else { vec![Vendor::open(name)?] };
        for vendor in named {
            if !fits(&vendor) {
                let others: Vec<_> = Vendor::built_in().into_iter().filter(fits).map(|other| &*other.name).collect();
                let cause = format!("{} is an {}, and so is the target", vendor.title, vendor.role());
                return Err(Diagnostic::new(cause).with_fix(format!("Give one of {}.", others.join(", "))));
            }
            match vendors.iter().find(|other| other.name == vendor.name) {
                None => vendors.push(vendor),
                Some(other) if other.folder == vendor.folder => {}
                Some(_) => return Err(format!("two vendors have the name {}; rename a folder", vendor.name).into()),
            }
        }
    }
    Ok(vendors.into_iter().map(steps::vendor_cases).collect::<Result<Vec<_>, _>>()?.concat())
}

/// The cases of all built-in vendors.
pub(super) fn all_cases() -> Result<Vec<Arc<Case>>, Diagnostic> {
    cases(&[ALL.to_owned()], None)
}
