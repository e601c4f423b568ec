//! XML without what its writer was free to choose: prefixes, the place of declarations, and the order of sets.

use std::collections::BTreeMap;
use std::fmt;
use std::time::Duration;

use regex::regex;

use super::noise::{self, Noise};
use crate::saml::names::{ALGORITHM_SUPPORT, DISCOVERY, ENTITY_ATTRIBUTES, PREFIXES, SHIBBOLETH, UI};
use crate::xml::{self, Element, XML, XSI, escape};

const MORE_PREFIXES: [(&str, &str); 6] = [
    ("xml", XML),
    ("mdui", UI),
    ("mdattr", ENTITY_ATTRIBUTES),
    ("alg", ALGORITHM_SUPPORT),
    ("shibmd", SHIBBOLETH),
    ("idpdisc", DISCOVERY),
];
/// Products keep these in hash tables.
const UNORDERED: [&str; 4] = ["Attribute", "AttributeValue", "RequestedAttribute", "Audience"];

/// An element. A namespace always has the same prefix here, so names compare as text.
#[derive(Debug, Clone, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct Node {
    pub(super) name: String,
    pub(super) attributes: BTreeMap<String, String>,
    pub(super) text: String,
    pub(super) children: Vec<Node>,
    /// The prefixes that its name and its attributes use.
    namespaces: BTreeMap<String, String>,
}

impl Node {
    pub(super) fn of(root: Element<'_>, took: Duration) -> Self {
        Self::read(root, &Noise::of(root, took))
    }

    fn read(element: Element<'_>, noise: &Noise) -> Self {
        let mut node = Self::default();
        node.name = node.qualified(element.namespace(), element.name());
        for attribute in element.attributes() {
            let value = match (attribute.namespace, attribute.name) {
                (XSI, "type") => node.type_name(element, attribute.value.trim()),
                (_, name) => noise.attribute(element, name, attribute.value),
            };
            let name = node.qualified(attribute.namespace, attribute.name);
            node.attributes.insert(name, value);
        }
        node.children = element.elements().map(|child| Self::read(child, noise)).collect();
        for run in node.children.chunk_by_mut(|a, b| a.name == b.name && a.is_unordered()) {
            run.sort();
        }
        let pieces = element.nodes().filter_map(|own| match own {
            xml::Node::Text(text) | xml::Node::CData(text) => Some(text),
            _ => None,
        });
        // White space around a value stays as one space, since not every partner trims it.
        let text = regex!(r"[ \t\r\n]+").replace_all(&pieces.collect::<String>(), " ").into_owned();
        let is_layout = text == " " || !node.children.is_empty();
        node.text = noise.text(element, if is_layout { text.trim() } else { &text });
        node
    }

    fn qualified(&mut self, namespace: &str, name: &str) -> String {
        if namespace.is_empty() {
            return name.to_owned();
        }
        let namespace = noise::scrubbed(namespace);
        let customary = PREFIXES.iter().chain(&MORE_PREFIXES).find(|(_, own)| *own == namespace);
        // A number would shift when another namespace is added.
        let made_up = || format!("ns{}", &super::keys::fingerprint(namespace.as_bytes())[..6]);
        let prefix = customary.map_or_else(made_up, |(prefix, _)| (*prefix).to_owned());
        let qualified = format!("{prefix}:{name}");
        self.namespaces.insert(prefix, namespace);
        qualified
    }

    /// One whose prefix is not declared is marked, since the declarations of other elements could lend it a meaning.
    fn type_name(&mut self, element: Element<'_>, value: &str) -> String {
        let (prefix, name) = value.split_once(':').unwrap_or(("", value));
        match element.resolve_prefix(prefix) {
            Some(namespace) => self.qualified(namespace, name),
            None => format!("[undeclared]:{name}"),
        }
    }

    pub(super) fn local_name(&self) -> &str {
        local(&self.name)
    }

    pub(super) fn is_unordered(&self) -> bool {
        UNORDERED.contains(&self.local_name())
    }

    pub(super) fn attribute(&self, name: &str) -> Option<&str> {
        self.attributes.get(name).map(|value| &**value)
    }

    /// This element and all inside it.
    pub(super) fn subtree(&self) -> Vec<&Self> {
        std::iter::once(self).chain(self.children.iter().flat_map(Self::subtree)).collect()
    }

    fn write(&self, f: &mut fmt::Formatter<'_>, depth: usize) -> fmt::Result {
        let Self { name, attributes, text, children, .. } = self;
        let margin = "  ".repeat(depth);
        write!(f, "{margin}<{name}")?;
        attributes.iter().try_for_each(|(name, value)| write!(f, " {name}=\"{}\"", escape(value)))?;
        if depth == 0 {
            let used: BTreeMap<_, _> = self.subtree().into_iter().flat_map(|node| &node.namespaces).collect();
            for (prefix, namespace) in used.into_iter().filter(|(prefix, _)| *prefix != "xml") {
                write!(f, "\n    xmlns:{prefix}=\"{}\"", escape(namespace))?;
            }
        }
        match (&**text, &children[..]) {
            ("", []) => writeln!(f, "/>"),
            (_, []) => writeln!(f, ">{}</{name}>", escape(text)),
            _ => {
                writeln!(f, ">{}", escape(text))?;
                children.iter().try_for_each(|child| child.write(f, depth + 1))?;
                writeln!(f, "{margin}</{name}>")
            }
        }
    }
}

/// A name without its prefix.
pub(super) fn local(name: &str) -> &str {
    name.split_once(':').map_or(name, |(_, local)| local)
}

impl fmt::Display for Node {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.write(f, 0)
    }
}
