//! Checking a bundle: its signature, then its report against its plan, and then its pages against its report.

use std::collections::BTreeMap;
use std::path::Path;

use openssl::hash::MessageDigest;
use openssl::sign::Verifier;
use openssl::x509::X509;
use serde_json::{Value, json};

use super::bundle::{BUILD, Bundle, CERTIFICATE, FORMAT, MANIFEST, Manifest, SIGNATURE, VENDORS, describe, digest};
use super::demand::Demand;
use crate::base::{Diagnostic, limits, text};
use crate::outcome::Outcome;
use crate::report::Report;
use crate::xml::certificates_in;

type Files = BTreeMap<String, Vec<u8>>;

#[derive(Debug)]
pub(crate) enum Verification {
    /// A line for each change.
    Changed(Vec<String>),
    Intact(Intact),
}

/// A bundle that is as it was signed.
#[derive(Debug)]
pub(crate) struct Intact {
    signer: String,
    pub(crate) bundle: Bundle,
    /// The files that say something else than the report.
    rewritten: Vec<String>,
    /// This build made it, and so has compared its pages in full.
    is_compared: bool,
    /// How it falls short of the plan that was asked for.
    unmet: Vec<String>,
}

/// Checks a bundle, against the vendor's certificate if that is given.
pub(crate) fn verify(folder: &Path, trusted: Option<&X509>, demand: &Demand) -> Result<Verification, Diagnostic> {
    let changed = |what: &str| Ok(Verification::Changed(vec![what.to_owned()]));
    let mut present = contents(folder, "").map_err(|cause| format!("cannot read {}: {cause}", folder.display()))?;
    let (Some(manifest), Some(signature)) = (present.remove(MANIFEST), present.remove(SIGNATURE)) else {
        return changed(&format!("{MANIFEST} or {SIGNATURE} is missing"));
    };
    let own = present.get(CERTIFICATE).and_then(|pem| certificates_in(pem).ok()?.into_iter().next());
    let Some(signer) = trusted.or(own.as_ref()) else {
        return changed(&format!("{CERTIFICATE} is missing or damaged"));
    };
    let key = signer.public_key()?;
    if !Verifier::new(MessageDigest::sha256(), &key)?.verify_oneshot(&signature, &manifest).unwrap_or(false) {
        return changed(&format!("{MANIFEST} was changed, or was not signed by {}", describe(signer)));
    }
    let manifest: Manifest = serde_json::from_slice(&manifest)?;
    if manifest.format != FORMAT {
        return Err(format!("the bundle has the format {}, and this samlspec reads {FORMAT}", manifest.format).into());
    }
    let changes = changes(&manifest.files, &present);
    if !changes.is_empty() {
        return Ok(Verification::Changed(changes));
    }
    let folders = [folder.to_owned(), folder.join(VENDORS)].into_iter().filter(|folder| folder.is_dir());
    let bundle = Bundle::of(manifest.product, folders.map(|folder| Report::read(&folder)).collect::<Result<_, _>>()?)?;
    let is_compared = manifest.build.as_deref() == Some(BUILD);
    let rewritten = if is_compared {
        differing(bundle.files(own.as_ref().unwrap_or(signer))?, present)
    } else {
        silent_on_failures(&bundle, &present)
    };
    let unmet = bundle.reports.first().map(|(_, audit)| demand.unmet_by(audit)).transpose()?.unwrap_or_default();
    Ok(Verification::Intact(Intact { signer: describe(signer), bundle, rewritten, is_compared, unmet }))
}

impl Intact {
    /// Whether it is signed, and yet not what a run of the plan that was asked for would give.
    pub(crate) fn is_refused(&self) -> bool {
        self.is_false() || !self.unmet.is_empty()
    }

    fn is_false(&self) -> bool {
        !self.rewritten.is_empty() || self.bundle.reports.iter().any(|(_, audit)| audit.is_false())
    }

    pub(crate) fn to_text(&self, in_full: bool) -> String {
        let list = |heading: &str, lines: &[String]| {
            let lines: String = lines.iter().map(|line| format!("  {}\n", text::excerpt(line, 400))).collect();
            if lines.is_empty() { lines } else { format!("{heading}\n{lines}") }
        };
        let judgement = match (self.is_false(), self.bundle.holds()) {
            (true, _) => "But it is NOT what a run of its plan gives. Do not rely on it.",
            (false, false) => "But it could not be held to its plan. Do not rely on it yet.",
            (false, true) => "It is a self-assessment.",
        };
        let product = self.bundle.product.as_ref().map(|own| format!("Product: {}\n", text::excerpt(own, 400)));
        let pages = "Another build of samlspec wrote the bundle's pages, so they were not compared with its report in \
                     full. Where they differ from the above, the above counts.\n";
        [
            format!("The bundle is as it was signed by {}.\n{judgement}\n", text::excerpt(&self.signer, 400)),
            list("These files do not follow from its report:", &self.rewritten),
            list("It is NOT a whole run of the plan that you asked for:", &self.unmet),
            format!("\n{}{}\n", product.unwrap_or_default(), self.bundle.to_text(in_full)),
            if self.is_compared { String::new() } else { pages.to_owned() },
            "Nothing here can prove that the exchanges came from the product that is named, as you would get it, \
             or that they were not forged throughout. Only a run of your own shows that.\n"
                .to_owned(),
        ]
        .concat()
    }
}

impl Verification {
    pub(crate) fn to_json(&self) -> Value {
        let intact = match self {
            Self::Changed(changes) => return json!({"format": FORMAT, "intact": false, "changes": changes}),
            Self::Intact(intact) => intact,
        };
        let Intact { signer, bundle, rewritten, is_compared, unmet } = intact;
        let reports: Vec<_> =
            bundle.reports.iter().map(|(_, audit)| audit.to_json(bundle.product.as_deref())).collect();
        json!({
            "format": FORMAT,
            "intact": true,
            "signer": signer,
            "product": bundle.product,
            "pages_compared": is_compared,
            "rewritten": rewritten,
            "unmet": unmet,
            "reports": reports,
        })
    }
}

fn changes(signed: &BTreeMap<String, String>, present: &Files) -> Vec<String> {
    let change = |(name, signed): (&String, &String)| match present.get(name) {
        None => Some(format!("{name} is missing")),
        Some(content) => (digest(content) != *signed).then(|| format!("{name} was changed")),
    };
    let added = present.keys().filter(|name| !signed.contains_key(*name)).map(|name| format!("{name} was added"));
    signed.iter().filter_map(change).chain(added).collect()
}

/// The files that this build would write otherwise, or not at all.
fn differing(expected: Vec<(String, Vec<u8>)>, mut present: Files) -> Vec<String> {
    // A number may change in its last digit when it is read and written again.
    let without_times = |content: &[u8]| {
        let times = regex::bytes::regex!(r#""(seconds|duration)": ?[0-9.e+-]+"#);
        times.replace_all(content, b"").into_owned()
    };
    let mut differing = Vec::new();
    for (name, content) in expected {
        match present.remove(&name) {
            None => differing.push(format!("{name} is missing")),
            Some(own) if own != content && without_times(&own) != without_times(&content) => {
                differing.push(format!("{name} was rewritten"));
            }
            Some(_) => {}
        }
    }
    differing.into_iter().chain(present.into_keys().map(|name| format!("{name} was added"))).collect()
}

/// The pages that leave out a failure. Those of every release name each.
fn silent_on_failures(bundle: &Bundle, present: &Files) -> Vec<String> {
    let failures = || bundle.reports.iter().take(1).flat_map(|(report, _)| report.with(Outcome::Fail));
    let silence = |name: &str| {
        let page = String::from_utf8_lossy(present.get(name)?);
        let entry = failures().find(|entry| !page.contains(entry.plain_id()))?;
        Some(format!("{name} does not name the failure of {}", entry.id))
    };
    ["STATEMENT.md", "statement.html", "index.html"].into_iter().filter_map(silence).collect()
}

/// Every file under a folder, by its path. A link is not followed, and so counts as an empty file.
fn contents(folder: &Path, prefix: &str) -> std::io::Result<Files> {
    let mut files = BTreeMap::new();
    for entry in std::fs::read_dir(folder)? {
        let entry = entry?;
        let (name, kind) = (format!("{prefix}{}", entry.file_name().to_string_lossy()), entry.file_type()?);
        if kind.is_dir() {
            files.extend(contents(&entry.path(), &format!("{name}/"))?);
        } else {
            files.insert(name, if kind.is_file() { limits::read_file(entry.path())? } else { Vec::new() });
        }
    }
    Ok(files)
}
