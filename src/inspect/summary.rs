//! The findings on metadata by rule, which stays readable for an aggregate of thousands of entities.

use console::style;
use serde::ser::SerializeStruct;
use serde::{Serialize, Serializer};

use super::block::{level_label, shown};
use crate::base::text;
use crate::packs::Level;
use crate::rules::{Breach, Finding, Tally};

/// For the entities under a rule, and for the findings under each of those.
const MAX_SHOWN: usize = 3;
/// Longer than nearly every real entity ID.
const LONGEST_ID: usize = 200;

#[derive(Debug, Clone)]
pub(crate) struct Summary(pub(super) Tally);

/// Each entity is counted by its worst finding.
#[derive(Serialize)]
struct EntityCounts {
    total: usize,
    failing: usize,
    warned: usize,
}

#[derive(Serialize)]
struct Rule<'a> {
    requirement: &'a str,
    level: Level,
    source: &'a str,
    text: &'a str,
    by_aggregate: bool,
    count: usize,
    entity_ids: EntityIds<'a>,
}

/// Written one by one, since every rule may name every entity.
struct EntityIds<'a>(&'a Tally, &'a [u32]);

impl Summary {
    pub(super) fn is_of_several(&self) -> bool {
        self.0.entity_count() > 1
    }

    /// The level of each rule that is broken.
    pub(super) fn levels(&self) -> Vec<Level> {
        self.0.breaches().iter().map(|breach| breach.level).collect()
    }

    /// Each rule with its first few entities and their findings, and then the totals.
    pub(super) fn blocks(&self, findings: &[Finding]) -> Vec<String> {
        let EntityCounts { total, failing, warned } = self.entity_counts();
        let clean = total - failing - warned;
        let mut totals = format!(
            "{total} entities: {failing} with a MUST broken, {warned} with only warnings, {clean} with no finding\n"
        );
        totals += &format!("{} --entity ENTITY_ID shows one entity, and --json lists all\n", style("hint:").cyan());
        self.0.breaches().into_iter().map(|breach| self.block(breach, findings)).chain([totals]).collect()
    }

    /// The text of each rule, to go under one entity's findings. Without a profile, the findings say enough.
    pub(super) fn rules_under_profile(&self) -> String {
        let breaches = Some(self.0.breaches()).filter(|all| all.iter().any(|own| !own.requirement.is_core));
        breaches.into_iter().flatten().map(|breach| heading(breach, "")).collect()
    }

    fn block(&self, breach: &Breach, findings: &[Finding]) -> String {
        let is_own = |own: &&Finding| own.requirement == breach.requirement.id && own.level == breach.level;
        let lines_of = |entity: Option<&str>| {
            let own =
                findings.iter().filter(is_own).filter(|own| own.entity_id.as_deref() == entity && !own.is_surplus);
            let line = |own: &Finding| format!("         line {}: {}\n", own.line, shown(&own.message));
            own.take(MAX_SHOWN).map(line).collect::<String>()
        };
        let count = breach.entities.len();
        let entities = (count > 0).then(|| format!("{count} {}", if count == 1 { "entity" } else { "entities" }));
        let culprits: Vec<_> =
            breach.is_by_aggregate.then(|| "the aggregate".to_owned()).into_iter().chain(entities).collect();
        let mut block = heading(breach, &format!(": {}", culprits.join(" and "))) + &lines_of(None);
        for id in breach.entities.iter().take(MAX_SHOWN).map(|entity| self.0.id(*entity)) {
            let name = if id.is_empty() { "(no entity ID)".to_owned() } else { shown(&text::excerpt(id, LONGEST_ID)) };
            block += &format!("       {}\n{}", style(name).cyan(), lines_of(Some(id)));
        }
        block + &if count > MAX_SHOWN { format!("       … and {} more\n", count - MAX_SHOWN) } else { String::new() }
    }

    fn entity_counts(&self) -> EntityCounts {
        let mut worst = vec![None; self.0.entity_count()];
        for breach in self.0.breaches() {
            for entity in &breach.entities {
                worst[*entity as usize].get_or_insert(breach.level);
            }
        }
        let failing = worst.iter().filter(|level| **level == Some(Level::Must)).count();
        EntityCounts { total: worst.len(), failing, warned: worst.iter().flatten().count() - failing }
    }
}

fn heading(breach: &Breach, culprits: &str) -> String {
    let (rule, source) = (breach.requirement, format!("({})", shown(breach.requirement.source)));
    let title = style(format!("{}{culprits}", shown(rule.id))).bold();
    format!("{} {title} {}\n       {}\n", level_label(breach.level), style(source).dim(), shown(rule.text))
}

impl Serialize for Summary {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let breaches = self.0.breaches().into_iter();
        let rules = breaches.map(|Breach { requirement, level, is_by_aggregate, entities }| Rule {
            requirement: requirement.id,
            level: *level,
            source: requirement.source,
            text: requirement.text,
            by_aggregate: *is_by_aggregate,
            count: entities.len(),
            entity_ids: EntityIds(&self.0, entities),
        });
        let mut fields = serializer.serialize_struct("Summary", 2)?;
        fields.serialize_field("entities", &self.entity_counts())?;
        fields.serialize_field("rules", &rules.collect::<Vec<_>>())?;
        fields.end()
    }
}

impl Serialize for EntityIds<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_seq(self.1.iter().map(|entity| self.0.id(*entity)))
    }
}
