//! Which entities of a metadata document break which rule. It counts on where findings are past their limit.

use std::collections::BTreeMap;
use std::ops::Range;

use crate::packs::{Level, Policy, Requirement};
use crate::saml::metadata::entities;
use crate::xml::Element;

/// What to judge of a metadata document, and by what.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Scope<'a> {
    pub(crate) policy: Policy,
    /// The one entity to judge, by its ID.
    pub(crate) entity: Option<&'a str>,
}

#[derive(Debug, Clone, Default)]
pub(crate) struct Tally {
    policy: Policy,
    /// Whether a finding outside the entities counts.
    is_whole: bool,
    /// For each entity, its place in the document's text and that of its ID in `ids`. There may be millions.
    entities: Vec<[Range<u32>; 2]>,
    ids: String,
    /// `None` for a requirement of a profile that is not chosen.
    requirements: BTreeMap<&'static str, Option<&'static Requirement>>,
    breaches: BTreeMap<(Level, &'static str), Breach>,
}

/// All that breaks one requirement at one level.
#[derive(Debug, Clone)]
pub(crate) struct Breach {
    pub(crate) requirement: &'static Requirement,
    pub(crate) level: Level,
    /// It is broken outside any entity, by the aggregate itself.
    pub(crate) is_by_aggregate: bool,
    /// The numbers of the entities, in the document's order.
    pub(crate) entities: Vec<u32>,
}

/// Where a finding was made.
pub(super) enum Place<'a> {
    Aggregate,
    Entity(&'a str),
    /// In another entity than the one to judge, or under a profile that is not chosen.
    OutOfScope,
}

impl Scope<'_> {
    pub(crate) fn has(self, entity: Element<'_>) -> bool {
        self.entity.is_none_or(|wanted| id_of(entity) == wanted)
    }
}

impl Tally {
    pub(super) fn new(root: Element<'_>, scope: Scope<'_>) -> Self {
        let narrow = |range: Range<usize>| range.start as u32..range.end as u32;
        let mut ids = String::new();
        let entry = |entity: Element<'_>| {
            let start = ids.len();
            ids.push_str(id_of(entity));
            [narrow(entity.markup()), narrow(start..ids.len())]
        };
        let entities = entities(root).filter(|entity| scope.has(*entity)).map(entry).collect();
        let is_whole = scope.entity.is_none();
        Self { policy: scope.policy, is_whole, entities, ids, ..Self::default() }
    }

    /// Counts a finding, unless it is out of scope.
    pub(super) fn count(&mut self, id: &'static str, level: Level, at: Element<'_>) -> Place<'_> {
        let policy = self.policy;
        let chosen = || policy.profiles.requirement(id).filter(|own| policy.applies(own, None));
        let Some(requirement) = *self.requirements.entry(id).or_insert_with(chosen) else { return Place::OutOfScope };
        let (level, start) = (policy.level_of(requirement, None, level), at.markup().start as u32);
        let next = self.entities.partition_point(|[markup, _]| markup.end <= start);
        let entity = self.entities.get(next).filter(|[markup, _]| markup.contains(&start)).map(|_| next as u32);
        if entity.is_none() && !self.is_whole {
            return Place::OutOfScope;
        }
        let new = || Breach { requirement, level, is_by_aggregate: false, entities: Vec::new() };
        let breach = self.breaches.entry((level, id)).or_insert_with(new);
        breach.is_by_aggregate |= entity.is_none();
        breach.entities.extend(entity.filter(|entity| breach.entities.last() != Some(entity)));
        entity.map_or(Place::Aggregate, |entity| Place::Entity(self.id(entity)))
    }

    /// Several passes over the document may find the same requirement broken.
    pub(super) fn finished(mut self) -> Self {
        for breach in self.breaches.values_mut() {
            breach.entities.sort_unstable();
            breach.entities.dedup();
        }
        self
    }

    pub(crate) fn forget(&mut self, requirements: &[&str]) {
        self.breaches.retain(|(_, id), _| !requirements.contains(id));
    }

    /// The highest level first, and within it what most entities break.
    pub(crate) fn breaches(&self) -> Vec<&Breach> {
        let mut breaches: Vec<_> = self.breaches.values().collect();
        breaches.sort_by_key(|own| std::cmp::Reverse((own.level, own.is_by_aggregate, own.entities.len())));
        breaches
    }

    pub(crate) fn entity_count(&self) -> usize {
        self.entities.len()
    }

    pub(crate) fn id(&self, entity: u32) -> &str {
        let [_, id] = &self.entities[entity as usize];
        &self.ids[id.start as usize..id.end as usize]
    }
}

fn id_of(entity: Element<'_>) -> &str {
    entity.attribute("entityID").unwrap_or("").trim()
}
