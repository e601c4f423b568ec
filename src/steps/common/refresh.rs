//! Steps that change our published metadata, and that see the effect through logins.
//!
//! Each edition of the metadata lists a new key, so a login with that key shows whether the target loaded it.

use axum::http::StatusCode;

use super::definition::Steps;
use super::refresh_delivery::{publish, restore};
use super::world::World;
use crate::base::{blocking, clock, new_id};
use crate::compose::{Draft, Party, Wire};
use crate::outcome::{Stop, skip_unless};
use crate::peer::Edition;
use crate::saml::binding::Binding;
use crate::saml::metadata::Entity;
use crate::saml::{publish as write, schema};
use crate::xml::{KeyPair, Place, Signer, Tag, certificate_tag};

const SUBJECT: &str = "samlspec rollover";

/// A world whose target can be asked whether it trusts a key.
pub(crate) trait TrustsKeys: World {
    /// Whether a login that is signed with this key works, and what was seen.
    fn logs_in_with(&mut self, key: &KeyPair) -> impl Future<Output = Result<(bool, String), Stop>> + Send;
}

pub(crate) fn steps<W: TrustsKeys>(steps: &mut Steps<W>) {
    steps
        .given(
            "the target reloads our metadata",
            "Drafts that of our IdP or second SP. Skips unless the target file has `[refresh]`.",
        )
        .run(|w, ()| draft(w));
    steps
        .given(
            "the target picks up new keys",
            "The same, and skips unless a key that we add to it comes to be trusted.",
        )
        .run_async(async |w, ()| {
            draft(w)?;
            let works = picks_up(w, Kind::Ecdsa).await? || picks_up(w, Kind::Rsa).await?;
            skip_unless(works, "the target does not pick up a new key from our metadata")
        });
    steps
        .given("the target pins the key of our metadata", "Skips unless the target file has `mock.sign_metadata`.")
        .run(|w, ()| skip_unless(w.peer().metadata_key.is_some(), "the target file has no `mock.sign_metadata`"));
    steps.given("the new key has come to be trusted", "It has to be, since the target picks up new keys.").run_async(
        async |w, ()| {
            let (trusted, seen) = try_new_key(w).await?;
            if trusted { Ok(()) } else { Err(Stop::error(format!("the target did not pick up this key: {seen}"))) }
        },
    );
    steps.when("{party} adds a new key to the metadata", "One for signing, made for this case.").run_async(
        async |w, party: Party| {
            let key = new_key(w).await?;
            add_key(w, party, key)
        },
    );
    steps
        .when(
            "{party} adds a new key with an expired certificate to the metadata",
            "The same, in a certificate that ended years ago.",
        )
        .run_async(async |w, party: Party| {
            let key = new_key(w).await?.expired(SUBJECT)?;
            add_key(w, party, key)
        });
    steps
        .when("our mock puts the metadata in an aggregate", "Between two other entities, under a new root.")
        .run(|w, ()| aggregate(w));
    steps.when("our mock signs the metadata", "If the target pins our key.").run(|w, ()| w.context().draft()?.sign());
    steps
        .when(
            "our mock publishes the metadata",
            "Signs it if no step has, and waits until the target has fetched it. The case needs the tag `@serial`.",
        )
        .run_async(async |w, ()| publish_draft(w, None).await);
    steps
        .when("our mock publishes the metadata behind a redirect with the status {string}", "The same, at another URL.")
        .run_async(async |w, text: String| {
            let status = text.parse().ok().filter(StatusCode::is_redirection);
            publish_draft(w, Some(status.ok_or(Stop::error("give a status such as 302"))?)).await
        });
    steps
        .when("our mock publishes its usual metadata", "This also happens after the case.")
        .run_async(async |w, ()| restore(w).await);
    steps
        .when("our metadata cannot be fetched", "Its URL answers 503, until the target has tried it.")
        .run_async(async |w, ()| publish(w, Edition::Unavailable).await);
    steps
        .then("the new key is trusted", "A login that is signed with it works.")
        .run_async(async |w, ()| expect(w, true).await);
    steps
        .then("the new key is not trusted", "Such a login is refused.")
        .run_async(async |w, ()| expect(w, false).await);
}

#[derive(Debug, Clone, Copy)]
enum Kind {
    Ecdsa,
    Rsa,
}

impl Kind {
    async fn generate(self) -> Result<KeyPair, Stop> {
        Ok(match self {
            Self::Ecdsa => KeyPair::p256(SUBJECT, &[])?,
            Self::Rsa => blocking(|| KeyPair::rsa(SUBJECT)).await?,
        })
    }
}

fn draft(world: &mut impl World) -> Result<(), Stop> {
    skip_unless(world.target().file.refresh.is_some(), "the target file has no [refresh] table")?;
    world.require_reachable_mock()?;
    let ours = world.peer().clone();
    let document = ours.metadata_document(&dated(write::entity_descriptor(ours.reloaded(), ours.role)))?;
    let wire = Wire::new(Binding::Post, ours.site.url("/"), ours.reloaded_url(), None);
    let signer = Signer::suiting(ours.metadata_key.as_ref().unwrap_or(&ours.keys.signing).clone());
    let signed = ours.metadata_key.is_some().then_some(document.root().id);
    world.context().draft = Some(Draft::new(document, wire, signer, signed.as_slice())?);
    Ok(())
}

fn dated(root: Tag) -> Tag {
    write::dated(root, &new_id(), clock::now())
}

/// An RSA key takes a tenth of a second or more to make, so it is only for targets that need one.
async fn new_key(world: &mut impl TrustsKeys) -> Result<KeyPair, Stop> {
    let kind = if picks_up(world, Kind::Ecdsa).await? { Kind::Ecdsa } else { Kind::Rsa };
    kind.generate().await
}

async fn picks_up(world: &mut impl TrustsKeys, kind: Kind) -> Result<bool, Stop> {
    let mut trial = world.rehearsal();
    let probe = Box::pin(async {
        draft(&mut trial)?;
        add_key(&mut trial, Party::OurMock, kind.generate().await?)?;
        let (trusted_before, _) = try_new_key(&mut trial).await?;
        skip_unless(!trusted_before, "the target trusts a key that is in no metadata")?;
        publish_draft(&mut trial, None).await?;
        try_new_key(&mut trial).await.map(|(trusted, _)| trusted)
    });
    let answer = world.probes().answer(&format!("picks up a new {kind:?} key"), probe).await;
    world.adopt(trial);
    answer
}

fn add_key(world: &mut impl World, party: Party, key: KeyPair) -> Result<(), Stop> {
    let role = format!("EntityDescriptor[1]/{}", world.peer().role.descriptor());
    let descriptor = Tag::new("md:KeyDescriptor").attribute("use", "signing").child(certificate_tag(&key.public));
    let draft = world.context().draft()?.for_party(party)?;
    let role = draft.select(&role.parse()?)?[0];
    schema::add(&mut draft.document, role, &descriptor.to_string())?;
    world.context().new_key = Some(key);
    Ok(())
}

fn aggregate(world: &mut impl World) -> Result<(), Stop> {
    let ours = world.peer().clone();
    let other = || {
        let entity_id = format!("urn:example:samlspec:{}", new_id());
        write::entity_descriptor(&Entity { entity_id, ..ours.reloaded().clone() }, ours.role)
    };
    let draft = world.context().draft()?.for_party(Party::OurMock)?;
    let (inner, document) = (draft.document.root().id, &mut draft.document);
    let group = document.fragment(&dated(write::aggregate([other(), other()])).to_string(), &[])?[0];
    document.replace(inner, group);
    let first = document.root().elements().next().map_or(group, |first| first.id);
    document.place(inner, Place::After(first));
    draft.place_signatures(ours.metadata_key.is_some().then_some(group).as_slice())
}

async fn publish_draft(world: &mut impl World, redirect: Option<StatusCode>) -> Result<(), Stop> {
    let draft = world.context().draft()?;
    draft.ensure_signed()?;
    let xml = draft.wire.bytes(&draft.document)?;
    publish(world, Edition::Changed { xml, redirect }).await
}

async fn try_new_key(world: &mut impl TrustsKeys) -> Result<(bool, String), Stop> {
    let key = world.context().new_key.clone().ok_or(Stop::error("no step has added a new key"))?;
    let mut login = world.rehearsal();
    let outcome = Box::pin(login.logs_in_with(&key)).await;
    world.adopt(login);
    outcome
}

async fn expect(world: &mut impl TrustsKeys, wanted: bool) -> Result<(), Stop> {
    let (trusted, seen) = try_new_key(world).await?;
    let context = world.context();
    context.rests_on_refusal |= !trusted;
    let state = |trusted| if trusted { "the new key is trusted" } else { "the new key is not trusted" };
    context.judge(trusted == wanted, state(wanted), format!("{}: {seen}", state(trusted)))
}
