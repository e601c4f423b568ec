//! Checks that turn a message or metadata into findings.

mod artifact;
mod assertion;
mod binding;
mod carrier;
mod checks;
mod context;
mod declared;
mod deployment;
mod encryption;
mod findings;
mod header;
mod logout;
mod metadata;
mod name_id;
mod request;
mod response;
mod signature;
mod soap;
mod sso;
mod structure;
mod tally;
mod typed;

use jiff::Timestamp;

use crate::packs::Profiles;
use crate::saml::names::{SAML, SAMLP};
use crate::xml::Element;

pub(crate) use binding::{check_compression, is_location};
pub(crate) use carrier::{Carrier, check_call, check_carrier, is_about_page};
pub(crate) use checks::{is_checked, is_checked_in, is_umbrella};
pub(crate) use context::{Answers, Context};
pub(crate) use declared::concerns_entity;
use declared::{Declared, Specimen};
use findings::Findings;
pub(crate) use findings::{Finding, apply_policy};
pub(crate) use soap::check_envelope;
pub(crate) use tally::{Breach, Scope, Tally};

/// Checks a protocol message or a bare assertion.
///
/// The findings of deployment profiles are always included; [`apply_policy`] drops them.
pub(crate) fn check_message(root: Element<'_>, context: Context<'_>) -> Vec<Finding> {
    let mut findings = Findings::default();
    signature::check(root, context, &mut findings);
    if root.namespace() == SAMLP {
        binding::check(root, context, &mut findings);
    }
    deployment::check_envelope(root, context, &mut findings);
    let opened = encryption::open(root, context, &mut findings);
    let (sealed, root) = (root, opened.as_ref().map_or(root, |(document, id)| document.element(*id)));
    Declared::of(context.profiles).check(Specimen::in_message(root, sealed, context), &mut findings);
    structure::check(root, &mut findings);
    check_content(root, context, &mut findings);
    findings.sorted()
}

/// The rules for each kind of message, after decryption.
fn check_content(root: Element<'_>, context: Context<'_>, findings: &mut Findings) {
    if root.is(SAML, "Assertion") {
        assertion::check(root, context, findings);
        assertion::check_parties(root, context, findings);
    }
    deployment::check_content(root, context, findings);
    if root.namespace() != SAMLP {
        return;
    }
    header::check(root, context, findings);
    if root.name().ends_with("Response") {
        response::check(root, context, findings);
    }
    match root.name() {
        "AuthnRequest" => request::check(root, context, findings),
        "Response" if sso::applies(root, context) => sso::check(root, context, findings),
        "Response" => root.children(SAML, "Assertion").for_each(|a| assertion::check_parties(a, context, findings)),
        "LogoutRequest" | "LogoutResponse" => logout::check(root, context, findings),
        "ArtifactResolve" | "ArtifactResponse" => artifact::check(root, context, findings),
        _ => {}
    }
}

/// Checks a metadata document, or one entity of an aggregate.
pub(crate) fn check_metadata(top: Element<'_>, now: Timestamp, profiles: Profiles) -> Vec<Finding> {
    let mut findings = Findings::default();
    check_document(top, now, profiles, &|_| true, &mut findings);
    findings.sorted()
}

/// Checks a metadata document, keeps only the findings that are in scope, and says which entity each is about.
pub(crate) fn survey_metadata(root: Element<'_>, now: Timestamp, scope: Scope<'_>) -> (Vec<Finding>, Tally) {
    let mut findings = Findings::tallied(Tally::new(root, scope));
    check_document(root, now, scope.policy.profiles, &|element| scope.has(element), &mut findings);
    let tally = findings.take_tally();
    (findings.sorted(), tally)
}

/// `is_wanted` spares the packs' checks, which are the slow ones, on entities whose findings would be dropped.
fn check_document(
    top: Element<'_>,
    now: Timestamp,
    profiles: Profiles,
    is_wanted: &dyn Fn(Element<'_>) -> bool,
    findings: &mut Findings,
) {
    structure::check(top, findings);
    metadata::check(top, now, findings);
    deployment::check_metadata(top, findings);
    Declared::of(profiles).check(Specimen::in_metadata(top, now).filter(|own| is_wanted(own.element)), findings);
    signature::check(top, Context::default(), findings);
}

#[cfg(test)]
mod tests;
