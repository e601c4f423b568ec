//! Steps that judge the target's metadata.

use reqwest::header::CONTENT_TYPE;
use url::Url;

use super::definition::Steps;
use super::world::World;
use crate::base::clock;
use crate::driver::require_available;
use crate::outcome::{Need, Stop, skip_unless};
use crate::rules;
use crate::saml::metadata::entities;
use crate::saml::names::MD;
use crate::xml::{Document, Element, Signature};

const MEDIA_TYPE: &str = "application/samlmetadata+xml";

pub(crate) fn steps<W: World>(steps: &mut Steps<W>) {
    steps
        .given("the target has metadata", "Skips if the target file describes it in place of that.")
        .run(|w, ()| published(w).map(drop));
    steps
        .given("the metadata is signed", "Skips if it is not.")
        .run(|w, ()| skip_unless(Signature::within(published(w)?).next().is_some(), "the metadata is not signed"));
    steps
        .then(
            "the metadata keeps the cited rules",
            "Those of the scenario's tags. Skips if no check of theirs applies.",
        )
        .checking(&["EntityDescriptor"])
        .run(|w, ()| {
            let profiles = w.context().policy.profiles;
            let cited = w.context().case.as_ref().map(|case| case.requirements.clone()).unwrap_or_default();
            let entity = published(w)?;
            let applies = cited.is_empty() || cited.iter().any(|own| rules::concerns_entity(own, entity, clock::now()));
            skip_unless(applies, "the condition under which the rule applies does not hold for this metadata")?;
            let findings = rules::check_metadata(entity, clock::now(), profiles);
            w.context().judge_findings("the metadata", &findings)
        });
    steps.then("no other entity has the target's ID", "In the document that its metadata came in.").run(|w, ()| {
        let target = w.target();
        let is_target = |entity: &Element<'_>| entity.attribute("entityID") == Some(&target.entity.entity_id);
        let count = entities(published(w)?.document.root()).filter(is_target).count();
        w.context().judge(count <= 1, "one entity has the ID", format!("entities with the ID: {count}"))
    });
    steps
        .then(
            "the metadata at the entity ID is published rightly",
            "With its media type, and as that one entity. Skips if there is none, or if that is on another host.",
        )
        .needs(Need::Pages)
        .run_async(async |w, ()| check_well_known(w).await);
    steps.then("the metadata has a signing key", "In a form that can be read.").run(|w, ()| {
        published(w)?;
        let count = w.target().entity.signing_keys.len();
        w.context().judge(count > 0, "the metadata has a signing key", format!("signing keys in the metadata: {count}"))
    });
}

/// What stands in for missing metadata is our own writing, and not to be judged.
pub(super) fn published(world: &impl World) -> Result<Element<'_>, Stop> {
    let is_library = world.target().file.library.is_some();
    let reason = if is_library { "the harness gives no metadata" } else { "the target file names no metadata" };
    skip_unless(world.target().is_published, reason)?;
    Ok(world.target().entity_descriptor())
}

async fn check_well_known(world: &mut impl World) -> Result<(), Stop> {
    published(world)?;
    let (id, none) = (world.target().entity.entity_id.clone(), || Stop::skip("there is no metadata at the entity ID"));
    // An entity ID need not be an address, so it is not an error if nothing is there.
    let navigation = world.context().agent()?.open(&Url::parse(&id).map_err(|_| none())?).await;
    let navigation = navigation.map_err(|cause| if cause.is_shut_out() { none() } else { cause.into() })?;
    require_available(&navigation)?;
    let document =
        Document::from_bytes(&navigation.page().body[..]).ok().filter(|document| document.root().namespace() == MD);
    let (document, media_type) = (document.ok_or_else(none)?, navigation.page().header(CONTENT_TYPE));
    let root = document.root();
    let stated = root.attribute("entityID").unwrap_or("").trim();
    world.context().judge(
        media_type.to_lowercase().starts_with(MEDIA_TYPE) && stated == id,
        &format!("an EntityDescriptor for {id} as {MEDIA_TYPE}"),
        format!("an {} for {stated:?} comes as {media_type:?}", root.name()),
    )
}
