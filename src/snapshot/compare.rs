//! Comparing two snapshots of one message by what they say.

use std::collections::{BTreeSet, HashMap, VecDeque};
use std::hash::Hash;

use similar::TextDiff;
use strum::IntoEnumIterator;

use super::difference::{Difference, Topic};
use super::lifetime::Lifetime;
use super::node::{Node, local};
use super::{ABSENT, FORMAT, Label, Snapshot, Stored, keys};
use crate::base::text::excerpt;
use crate::saml::names::last_part;

/// The attributes that tell an element from its siblings of the same name.
const IDENTIFYING: [&str; 5] = ["Name", "Binding", "use", "contactType", "xml:lang"];
const LONGEST_VALUE: usize = 200;

#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Options {
    /// Keys differ only by their kinds and sizes.
    pub(crate) ignore_keys: bool,
}

#[derive(Debug, Default)]
pub(crate) struct Comparison {
    /// The gravest first. Empty if the message is the same.
    pub(crate) differences: Vec<Difference>,
    /// A unified diff, without the noise.
    pub(crate) diff: String,
    /// One side has no fingerprints where the other has, or could have. So another key would not show.
    pub(crate) misses_keys: bool,
}

pub(crate) fn compare(old: Stored<'_>, new: Stored<'_>, options: Options) -> Comparison {
    let is_outdated = old.format.min(new.format) < FORMAT;
    let has_fingerprints = [old, new].map(|side| keys::has_fingerprints(side.text));
    let is_blind = [old, new].iter().any(|side| keys::has_keys(side.text) && !keys::has_fingerprints(side.text));
    let misses_keys = if has_fingerprints.contains(&true) { is_blind || is_outdated } else { is_blind && is_outdated };
    let mut texts = [old, new].map(|side| match options.ignore_keys || misses_keys {
        true => keys::without_fingerprints(side.text),
        false => side.text.to_owned(),
    });
    let mut found = Comparison::default();
    if let [Some(mut old), Some(mut new)] = texts.each_ref().map(|text| Snapshot::parse(text)) {
        if is_outdated {
            [&mut old, &mut new].into_iter().for_each(Snapshot::reduce_to_format_1);
        }
        // Format 1 counted from one reading of the clock, however busy the product was.
        found.differences = between(&old, &mut new, if is_outdated { 2 } else { 1 });
        found.misses_keys = misses_keys && !options.ignore_keys;
        texts = [old, new].map(|side| side.to_string());
    } else if texts[0] != texts[1] {
        let text = match texts.each_ref().map(|text| text == ABSENT) {
            [true, _] => "the target now sends this message",
            [_, true] => "the target no longer sends this message",
            _ => "the texts differ, and one of them is not readable as a snapshot",
        };
        found.differences.push(Difference::new(Topic::Content, text.to_owned()));
    }
    let diff = TextDiff::from_lines(&texts[0], &texts[1]).unified_diff().context_radius(2).to_string();
    Comparison { diff, ..found }
}

/// Where two lifetimes agree, `new` gets the old one's text.
fn between(old: &Snapshot, new: &mut Snapshot, steps: u32) -> Vec<Difference> {
    let found = keys::differences(old, new);
    let has_other_keys = !found.is_empty();
    let mut walk = Walk { steps, has_other_keys, path: Vec::new(), found };
    for (label, (topic, subject)) in Label::iter().filter_map(|label| Some((label, label.subject()?))) {
        let [before, after] = [old, new].map(|side| side.values(label).collect::<BTreeSet<_>>());
        let only = |own: &BTreeSet<&str>, other| {
            Some(own.difference(other).copied().collect::<Vec<_>>().join(", ")).filter(|text| !text.is_empty())
        };
        walk.value(topic, subject, only(&before, &after).as_deref(), only(&after, &before).as_deref());
    }
    if old.root.name == new.root.name {
        walk.element(&old.root, &mut new.root);
    } else {
        walk.value(Topic::Content, "the message", Some(&old.root.name), Some(&new.root.name));
    }
    let found: BTreeSet<_> = walk.found.into_iter().collect();
    found.into_iter().filter(|own| !(has_other_keys && own.topic == Topic::KeyForm)).collect()
}

/// A walk through both trees at once.
struct Walk<'a> {
    /// How far two lifetimes may be apart.
    steps: u32,
    /// That has been said already, and better than the text of a `KeyInfo` would.
    has_other_keys: bool,
    /// The old elements from the root down.
    path: Vec<&'a Node>,
    found: Vec<Difference>,
}

impl<'a> Walk<'a> {
    fn element(&mut self, old: &'a Node, new: &mut Node) {
        self.path.push(old);
        let names: BTreeSet<_> = old.attributes.keys().chain(new.attributes.keys()).cloned().collect();
        for name in names {
            let sides = [old, new].map(|side| side.attribute(&name));
            if let [Some(before), Some(after)] = sides.map(|value| Lifetime::parse(value?))
                && before.agrees_with(&after, &name, self.steps)
            {
                new.attributes.insert(name, before.to_string());
            } else {
                let subject = format!("{name} of {}", self.place());
                self.value(self.topic(Some(local(&name))), &subject, sides[0], sides[1]);
            }
        }
        if !(self.has_other_keys && self.path.iter().any(|node| node.local_name() == "KeyInfo")) {
            let [before, after] = [old, new].map(|side| Some(&*side.text).filter(|text| !text.is_empty()));
            self.value(self.topic(None), &self.place(), before, after);
        }
        self.children(old, new);
        self.path.pop();
    }

    fn children(&mut self, old: &'a Node, new: &mut Node) {
        let mut partners = vec![None; old.children.len()];
        pair_by(&old.children, &new.children, &mut partners, |node| node);
        pair_by(&old.children, &new.children, &mut partners, |node| (&node.name, title(node)));
        let paired: BTreeSet<_> = partners.iter().flatten().collect();
        for (_, added) in new.children.iter().enumerate().filter(|(at, _)| !paired.contains(at)) {
            self.presence(added, "now has");
        }
        for (child, partner) in old.children.iter().zip(&partners) {
            match partner {
                Some(at) => self.element(child, &mut new.children[*at]),
                None => self.presence(child, "no longer has"),
            }
        }
        let kept: Vec<_> = old.children.iter().zip(partners).filter_map(|(own, at)| Some((own, at?))).collect();
        self.order(&kept);
    }

    /// `kept` has the old children in their order, each with its new position.
    fn order(&mut self, kept: &[(&Node, usize)]) {
        let is_kept =
            |wanted: &dyn Fn(&Node) -> bool| kept.iter().filter(|own| wanted(own.0)).is_sorted_by_key(|own| own.1);
        // Sets are sorted, so there a place only follows from a value.
        if is_kept(&|node| !node.is_unordered()) {
            return;
        }
        let is_metadata = self.path[0].local_name() == "EntityDescriptor";
        let topic = match is_metadata {
            // The first can be the default.
            true if !is_kept(&|node| node.local_name() == "AssertionConsumerService") => Topic::Endpoint,
            true => Topic::Order,
            // Partners validate a message against the schema.
            false => self.topic(None),
        };
        self.found.push(Difference::new(topic, format!("the elements in {} are in another order", self.place())));
    }

    fn presence(&mut self, child: &Node, verb: &str) {
        let value = child.attribute("Location").or(child.attribute("Algorithm")).or(child.attribute("Value"));
        let value = value.or(Some(&*child.text).filter(|text| !text.is_empty()));
        let value = value.map(|value| format!(" {}", shown(value))).unwrap_or_default();
        let text = format!("{} {verb} {}{value}", self.place(), title(child));
        self.found.push(Difference::new(self.topic(Some(child.local_name())), text));
    }

    fn value(&mut self, topic: Topic, subject: &str, old: Option<&str>, new: Option<&str>) {
        let text = match (old.map(shown), new.map(shown)) {
            _ if old == new => return,
            (Some(old), Some(new)) => format!("{subject} changed from {old} to {new}"),
            (Some(old), None) => format!("{subject} is gone; it was {old}"),
            (None, new) => format!("{subject} is new: {}", new.unwrap_or_default()),
        };
        self.found.push(Difference::new(topic, text));
    }

    fn topic(&self, last: Option<&str>) -> Topic {
        Topic::at(&self.path.iter().map(|node| node.local_name()).chain(last).collect::<Vec<_>>())
    }

    /// The current element, and its holder if that tells it from others.
    fn place(&self) -> String {
        let is_signature = |pair: &&[&Node]| pair[1].local_name() == "Signature";
        let holder = match (self.path.windows(2).rfind(is_signature), &self.path[..]) {
            (Some(pair), _) => Some(pair[0]),
            (None, [.., parent, own]) if own.local_name() == "Issuer" || identity(parent).is_some() => Some(*parent),
            _ => None,
        };
        let titles = self.path.last().copied().into_iter().chain(holder).map(title);
        titles.collect::<Vec<_>>().join(" in ")
    }
}

/// Gives old children that have no partner yet the first free new one with the same key.
fn pair_by<'a, K: Hash + Eq>(
    old: &'a [Node],
    new: &'a [Node],
    partners: &mut [Option<usize>],
    key: impl Fn(&'a Node) -> K,
) {
    let taken: BTreeSet<_> = partners.iter().flatten().copied().collect();
    let mut free = HashMap::<_, VecDeque<_>>::new();
    for (at, node) in new.iter().enumerate().filter(|(at, _)| !taken.contains(at)) {
        free.entry(key(node)).or_default().push_back(at);
    }
    for (node, partner) in old.iter().zip(partners).filter(|(_, partner)| partner.is_none()) {
        *partner = free.get_mut(&key(node)).and_then(VecDeque::pop_front);
    }
}

fn identity(node: &Node) -> Option<&str> {
    let (name, value) = IDENTIFYING.iter().find_map(|name| Some((*name, node.attribute(name)?)))?;
    Some(if name == "Binding" { last_part(value) } else { value })
}

/// Such as `Attribute "mail"`.
fn title(node: &Node) -> String {
    format!("{}{}", node.local_name(), identity(node).map(|own| format!(" {}", shown(own))).unwrap_or_default())
}

fn shown(value: &str) -> String {
    match Lifetime::parse(value) {
        Some(lifetime) => format!("{:+} s", lifetime.seconds),
        None if value.chars().count() > LONGEST_VALUE => format!("\"{}\"", excerpt(value, LONGEST_VALUE)),
        None => format!("\"{value}\""),
    }
}
