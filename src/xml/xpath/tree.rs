//! Parts of documents in XPath's data model. Each entity of an aggregate is copied by itself, so memory stays small.

use std::borrow::Cow;
use std::cmp::Ordering;

use jiff::Timestamp;
use xpath_eval::{ExpandedName, Node as _, NodeKind};

use crate::base::limits::{self, Exceeded};
use crate::xml::certificate_facts::facts_of;
use crate::xml::{DS, Element, Node};

/// The namespace of the attributes that say what the certificate in a `ds:X509Certificate` holds.
pub(crate) const X509: &str = "urn:samlspec:x509";

/// Nodes in document order, each before its attributes and its children. It starts with an empty document.
#[derive(Debug)]
pub(crate) struct Tree<'d>(Vec<Entry<'d>>);

#[derive(Debug)]
struct Entry<'d> {
    kind: NodeKind,
    parent: Option<usize>,
    /// The place after all that is inside it.
    end: usize,
    namespace: &'d str,
    name: Cow<'d, str>,
    value: Cow<'d, str>,
    /// The element that it is, or is part of.
    origin: Option<Element<'d>>,
}

#[derive(Debug, Clone, Copy)]
pub(crate) struct TreeNode<'t> {
    tree: &'t Tree<'t>,
    place: usize,
}

impl Default for Tree<'_> {
    fn default() -> Self {
        let mut tree = Self(Vec::new());
        tree.push(NodeKind::Root, None, None);
        tree
    }
}

impl<'d> Tree<'d> {
    /// Copies an element as a document of its own, and gives its place. `enters` says whose content is copied.
    pub(crate) fn add(
        &mut self,
        top: Element<'d>,
        enters: &dyn Fn(Element<'d>) -> bool,
        now: Timestamp,
    ) -> Result<usize, Exceeded> {
        let root = self.0.len();
        self.push(NodeKind::Root, None, Some(top));
        self.copy(top, root, enters, now)?;
        self.0[root].end = self.0.len();
        Ok(root + 1)
    }

    pub(crate) fn node(&self, place: usize) -> TreeNode<'_> {
        TreeNode { tree: self, place }
    }

    fn copy(
        &mut self,
        element: Element<'d>,
        parent: usize,
        enters: &dyn Fn(Element<'d>) -> bool,
        now: Timestamp,
    ) -> Result<(), Exceeded> {
        let (place, origin) = (self.0.len(), Some(element));
        limits::CHECKED_NODES.admit(place)?;
        let own = self.push(NodeKind::Element, Some(parent), origin);
        (own.namespace, own.name) = (element.namespace(), element.name().into());
        // A document must not be able to state the facts of its own certificates.
        let stated = element.attributes().filter(|own| own.namespace != X509);
        let facts = if element.is(DS, "X509Certificate") { facts_of(&element.text(), now) } else { Vec::new() };
        let facts = facts.into_iter().map(|(name, value)| (X509, name.into(), value.into()));
        for attribute in stated.map(|own| (own.namespace, own.name.into(), own.value.into())).chain(facts) {
            let own = self.push(NodeKind::Attribute, Some(place), origin);
            (own.namespace, own.name, own.value) = attribute;
        }
        let (mut children, is_entered) = (element.elements(), enters(element));
        for node in element.nodes().take_while(|_| is_entered) {
            match (node, self.0.last_mut()) {
                (Node::Element, _) => children.next().map_or(Ok(()), |child| self.copy(child, place, enters, now))?,
                (Node::Text(text) | Node::CData(text), Some(last))
                    if last.kind == NodeKind::Text && last.parent == Some(place) =>
                {
                    last.value.to_mut().push_str(text);
                }
                (Node::Text(text) | Node::CData(text), _) => {
                    self.push(NodeKind::Text, Some(place), origin).value = text.into();
                }
                // No signature covers a comment, so none may change a result.
                (Node::Comment(_) | Node::Instruction(..), _) => {}
            }
        }
        self.0[place].end = self.0.len();
        Ok(())
    }

    fn push(&mut self, kind: NodeKind, parent: Option<usize>, origin: Option<Element<'d>>) -> &mut Entry<'d> {
        let end = self.0.len() + 1;
        self.0.push(Entry { kind, parent, end, namespace: "", name: "".into(), value: "".into(), origin });
        &mut self.0[end - 1]
    }
}

impl<'t> TreeNode<'t> {
    /// The element that it is, or is part of.
    pub(crate) fn element(self) -> Option<Element<'t>> {
        self.entry().origin
    }

    pub(crate) fn text(self) -> String {
        self.string_value()
    }

    fn entry(self) -> &'t Entry<'t> {
        &self.tree.0[self.place]
    }

    /// Its attributes, and then its children.
    fn parts(self) -> impl Iterator<Item = Self> {
        let at = move |place| (place < self.entry().end).then_some(Self { place, ..self });
        std::iter::successors(at(self.place + 1), move |part| at(part.entry().end))
    }
}

impl PartialEq for TreeNode<'_> {
    fn eq(&self, other: &Self) -> bool {
        self.place == other.place
    }
}

impl Eq for TreeNode<'_> {}

impl<'t> xpath_eval::Node<'t> for TreeNode<'t> {
    fn kind(self) -> NodeKind {
        self.entry().kind
    }

    fn parent(self) -> Option<Self> {
        self.entry().parent.map(|place| Self { place, ..self })
    }

    fn children(self) -> impl Iterator<Item = Self> + 't {
        self.parts().skip_while(|part| part.kind() == NodeKind::Attribute)
    }

    fn attributes(self) -> impl Iterator<Item = Self> + 't {
        self.parts().take_while(|part| part.kind() == NodeKind::Attribute)
    }

    fn namespaces(self) -> impl Iterator<Item = Self> + 't {
        std::iter::empty()
    }

    fn expanded_name(self) -> Option<ExpandedName> {
        let Entry { namespace, name, .. } = self.entry();
        let namespace_uri = (!namespace.is_empty()).then(|| (*namespace).to_owned());
        (!name.is_empty()).then(|| ExpandedName { namespace_uri, local_name: name.to_string() })
    }

    /// An element's name with no prefix is taken in any namespace, as in the paths of steps.
    fn has_expanded_name(self, namespace: Option<&str>, name: &str) -> bool {
        let own = self.entry();
        own.name == name
            && namespace.map_or(own.kind == NodeKind::Element || own.namespace.is_empty(), |uri| uri == own.namespace)
    }

    fn string_value(self) -> String {
        let inside = self.tree.0[self.place..self.entry().end].iter().skip(1);
        let texts = inside.filter(|entry| entry.kind == NodeKind::Text);
        [self.entry()].into_iter().chain(texts).map(|entry| &*entry.value).collect()
    }

    fn document_order(self, other: Self) -> Ordering {
        self.place.cmp(&other.place)
    }
}
