//! The structure of each element: its children, their order and its attributes.
//!
//! `schema.tsv` is our own table, which a test compares with the OASIS schemas. Content is `empty`,
//! `mixed`, `text:TYPE` or a regular expression over child names, in which `any` is any element and
//! `other` one from another namespace. An attribute is `NAME:TYPE`, with `?` after an optional name.

use std::collections::HashMap;
use std::sync::{LazyLock, OnceLock};

use regex::{Captures, Regex, regex};

use super::names::{PREFIXES, UnknownPrefix, known_prefix, namespace_of};
use crate::xml::{Document, Element, NodeId, Path, Place, XmlError};

/// What the schema says of one element.
#[derive(Debug)]
pub(crate) struct Definition {
    /// The requirement that a violation of this definition is reported under.
    pub(crate) requirement: &'static str,
    pub(crate) content: &'static str,
    pub(crate) attributes: Vec<AttributeDefinition>,
    /// Whether attributes from other namespaces are allowed.
    pub(crate) extensible: bool,
    prefix: &'static str,
    children: OnceLock<Regex>,
}

/// What the schema says of one attribute.
#[derive(Debug)]
pub(crate) struct AttributeDefinition {
    pub(crate) name: &'static str,
    pub(crate) kind: &'static str,
    pub(crate) required: bool,
}

/// The definition of an element, if it is one that the table has.
pub(crate) fn definition(element: Element<'_>) -> Option<&'static Definition> {
    let mut same_name = table().get(element.name())?.iter();
    same_name.find(|(namespace, _)| *namespace == element.namespace()).map(|(_, definition)| definition)
}

/// The definitions by local name, each with its namespace.
pub(super) fn table() -> &'static HashMap<&'static str, Vec<(&'static str, Definition)>> {
    static TABLE: LazyLock<HashMap<&str, Vec<(&str, Definition)>>> = LazyLock::new(|| {
        let mut table: HashMap<_, Vec<_>> = HashMap::new();
        for line in include_str!("schema.tsv").lines().skip(1) {
            let columns: Vec<_> = line.split('\t').collect();
            for (prefix, name) in columns[0].split(' ').filter_map(|name| name.split_once(':')) {
                let namespace = namespace_of(prefix).expect("a customary prefix");
                table.entry(name).or_default().push((namespace, Definition::new(prefix, &columns)));
            }
        }
        table
    });
    &TABLE
}

/// Parses XML that uses the customary prefixes, and puts each node where the schema has it.
pub(crate) fn add(document: &mut Document, parent: NodeId, xml: &str) -> Result<Vec<NodeId>, XmlError> {
    let used: Vec<_> = PREFIXES.into_iter().filter(|(prefix, _)| xml.contains(prefix)).collect();
    let nodes = document.fragment(xml, &used)?;
    for node in &nodes {
        insert(document, parent, *node);
    }
    Ok(nodes)
}

/// Sets an element's text, or the attribute that the path ends in.
pub(crate) fn set(document: &mut Document, element: NodeId, path: &Path, value: &str) -> Result<(), UnknownPrefix> {
    match path.attribute.as_deref().map(|name| name.split_once(':').ok_or(name)) {
        None => document.set_text(element, value),
        Some(Err(name)) => document.set_attribute(element, name, value),
        Some(Ok(("xmlns", prefix))) => document.declare(element, prefix, value),
        Some(Ok((prefix, name))) => document.set_attribute_in(element, (prefix, known_prefix(prefix)?), name, value),
    }
    Ok(())
}

/// Puts a node where the schema has it, after others of its name, or else last.
pub(crate) fn insert(document: &mut Document, parent: NodeId, node: NodeId) {
    let holder = document.element(parent);
    let later = definition(holder).and_then(|definition| {
        let own = definition.rank(document.element(node))?;
        holder.elements().find(|sibling| definition.rank(*sibling).is_some_and(|rank| rank > own))
    });
    let place = later.map_or(Place::LastIn(parent), |sibling| Place::Before(sibling.id));
    document.place(node, place);
}

impl Definition {
    /// Whether the element's children are the right ones, in the right order and numbers.
    pub(crate) fn allows_children_of(&self, element: Element<'_>) -> bool {
        let mut names = String::new();
        element.elements().for_each(|child| names.extend(name_parts(child).into_iter().chain([";"])));
        self.children.get_or_init(|| self.compile()).is_match(&names)
    }

    fn new(prefix: &'static str, columns: &[&'static str]) -> Self {
        let attribute = |word: &'static str| {
            let (name, kind) = word.rsplit_once(':')?;
            Some(AttributeDefinition { name: name.trim_end_matches('?'), kind, required: !name.ends_with('?') })
        };
        Self {
            requirement: columns[1],
            content: columns[2],
            attributes: columns[3].split(' ').filter_map(attribute).collect(),
            extensible: columns[3].split(' ').any(|word| word == "other"),
            prefix,
            children: OnceLock::new(),
        }
    }

    fn rank(&self, child: Element<'_>) -> Option<usize> {
        let name = qualified_name(child);
        self.content_words().position(|word| word == name)
    }

    pub(super) fn content_words(&self) -> impl Iterator<Item = &'static str> {
        self.content.split([' ', '(', ')', '|', '?', '*', '+'])
    }

    fn compile(&self) -> Regex {
        let name_pattern = regex!(r"[A-Za-z:]+");
        let foreign = PREFIXES.iter().map(|(prefix, _)| *prefix).filter(|prefix| *prefix != self.prefix);
        let foreign = foreign.chain(["other"]).collect::<Vec<_>>().join("|");
        let model = name_pattern.replace_all(self.content, |word: &Captures<'_>| match &word[0] {
            "mixed" => ".*".to_owned(),
            "any" => "(?:[^;]+;)".to_owned(),
            "other" => format!("(?:(?:{foreign}):[^;]+;)"),
            word if word == "empty" || word.starts_with("text:") => String::new(),
            name => format!("(?:{name};)"),
        });
        Regex::new(&format!("^(?:{})$", model.replace(' ', ""))).expect("a valid content model")
    }
}

/// An element's name with the customary prefix of its namespace.
pub(crate) fn qualified_name(element: Element<'_>) -> String {
    name_parts(element).concat()
}

fn name_parts(element: Element<'_>) -> [&str; 3] {
    let own = element.namespace();
    match PREFIXES.iter().find(|(_, namespace)| *namespace == own) {
        Some((prefix, _)) => [prefix, ":", element.name()],
        None if own.is_empty() => ["", "", element.name()],
        None => ["other", ":", element.name()],
    }
}
