//! One wrong edit to a message: a verb, a path and perhaps a value. `{site}` in a value is the mock's base URL.

use jiff::{SignedDuration, Timestamp};
use percent_encoding::percent_decode_str;

use crate::base::{Diagnostic, clock};
use crate::mock::Outgoing;
use crate::net::Site;
use crate::saml::binding::{RELAY_STATE, encode_component};
use crate::saml::names::{PREFIXES, SAML};
use crate::saml::{schema, time};
use crate::xml::{Document, Element, Node, NodeId, Path, Place, Signature, SignatureAlgorithm};

#[derive(Debug)]
pub(super) struct Mutation {
    verb: Verb,
    /// The path `RelayState` stands for that of a message which the mock writes.
    path: Path,
    value: &'static str,
}

/// Times are changed by minutes.
#[derive(Debug, Clone, Copy, PartialEq, Eq, strum::EnumString)]
#[strum(serialize_all = "kebab-case")]
#[rustfmt::skip]
enum Verb {
    // Of a text or an attribute
    Set, Same, Prefix, Suffix, Replace, Cut, Before, BeforeNode, AfterNode, Time, Shift, Offset,
    Trim, Lowercase, Latin1, Encode, Decode, Escape, Unescape,
    // Of an element. `first` and `last` remove its other siblings of that name.
    Remove, Add, Precede, After, Copy, First, Last, Indent,
    // Of a message's signature
    Sign, Unsign, Algorithm,
}

impl Mutation {
    pub(super) fn parse(text: &'static str) -> Option<Self> {
        let mut words = text.splitn(3, ' ');
        Some(Self {
            verb: words.next()?.parse().ok()?,
            path: words.next()?.parse().ok()?,
            value: words.next().unwrap_or(""),
        })
    }

    pub(super) fn is_in_assertion(&self, document: &Document) -> bool {
        let targets = self.path.select(document.root());
        targets.into_iter().flat_map(Element::ancestors_and_self).any(|element| element.is(SAML, "Assertion"))
    }

    /// Changes a message that the mock writes.
    pub(super) fn write(&self, message: &mut Outgoing, site: &Site) -> Result<(), Diagnostic> {
        if self.path.names().eq([(RELAY_STATE, None)]) {
            message.relay_state = message.relay_state.take().and_then(|old| self.new_text(&old, None, site));
            return Ok(());
        }
        for id in self.targets(&message.document) {
            match self.verb {
                Verb::Sign => message.add_signature(id)?,
                Verb::Unsign => unsign(message),
                Verb::Algorithm => {
                    message.signer.algorithm = SignatureAlgorithm::from_name(self.value).ok_or("no such algorithm")?
                }
                _ => self.apply(&mut message.document, id, site)?,
            }
        }
        Ok(())
    }

    /// Changes a message that it reads. Only `set` makes an attribute that is not there.
    pub(super) fn read(&self, document: &mut Document, site: &Site) -> Result<(), Diagnostic> {
        for id in self.targets(document) {
            if self.verb == Verb::Set
                || self.path.attribute.iter().all(|name| document.element(id).attribute(name).is_some())
            {
                self.apply(document, id, site)?;
            }
        }
        Ok(())
    }

    fn targets(&self, document: &Document) -> Vec<NodeId> {
        self.path.select(document.root()).iter().map(|element| element.id).collect()
    }

    fn apply(&self, document: &mut Document, id: NodeId, site: &Site) -> Result<(), Diagnostic> {
        let element = document.element(id);
        let mut siblings =
            element.parent().into_iter().flat_map(Element::elements).filter(|e| e.name() == element.name());
        let (is_first, is_last) =
            (siblings.next() == Some(element), siblings.last().is_none_or(|last| last == element));
        match (self.verb, self.path.attribute.as_deref()) {
            (Verb::Remove, Some(name)) => drop(document.remove_attribute(id, name)),
            (Verb::First, _) if is_first => {}
            (Verb::Last, _) if is_last => {}
            (Verb::Remove | Verb::First | Verb::Last, _) => document.remove(id),
            (Verb::Add, _) => drop(schema::add(document, id, self.value)?),
            (Verb::Precede | Verb::After, _) => {
                for node in document.fragment(self.value, &PREFIXES)? {
                    document.place(node, Place::beside(id, self.verb == Verb::Precede));
                }
            }
            (Verb::Copy, _) => document.copy(id).into_iter().for_each(|copy| document.place(copy, Place::After(id))),
            (Verb::Indent, _) => document.indent(),
            (_, attribute) => {
                let old =
                    attribute.map_or_else(|| element.text(), |name| element.attribute(name).unwrap_or("").to_owned());
                match (self.new_text(&old, Some(element), site), attribute) {
                    (Some(new), Some(name)) => document.set_attribute(id, name, &new),
                    (Some(new), None) if new != old => document.set_text(id, &new),
                    _ => {}
                }
            }
        }
        Ok(())
    }

    fn new_text(&self, old: &str, element: Option<Element<'_>>, site: &Site) -> Option<String> {
        let value = &*with_site(self.value, site);
        let moved = |time: Timestamp| {
            Some(time::format(time.checked_add(SignedDuration::from_mins(value.parse().ok()?)).ok()?))
        };
        Some(match self.verb {
            Verb::Set => value.to_owned(),
            Verb::Same => value.parse::<Path>().ok()?.values(element?.document.root()).concat(),
            Verb::Prefix => format!("{value}{old}"),
            Verb::Suffix => format!("{old}{value}"),
            Verb::Replace => replaced(old, value),
            Verb::Cut => old.chars().take(value.parse().ok()?).collect(),
            Verb::Before => old.split(value).next()?.to_owned(),
            Verb::BeforeNode => pieces(element?, value).into_iter().next()?,
            Verb::AfterNode => pieces(element?, value).pop()?,
            Verb::Time => moved(clock::now())?,
            Verb::Shift => moved(time::parse(old)?)?,
            Verb::Offset => old.replace('Z', value),
            Verb::Trim => old.trim().to_owned(),
            Verb::Lowercase => old.to_ascii_lowercase(),
            Verb::Latin1 => old.bytes().map(char::from).collect(),
            Verb::Encode => encode_component(old),
            Verb::Decode => percent_decode_str(old).decode_utf8_lossy().into(),
            Verb::Escape => crate::xml::escape(old),
            Verb::Unescape => html_escape::decode_html_entities(old).into_owned(),
            _ => return None,
        })
    }
}

pub(super) fn with_site(value: &str, site: &Site) -> String {
    value.replace("{site}", site.url("/").as_str())
}

/// `text` with the replacement `OLD => NEW` made throughout.
pub(super) fn replaced(text: &str, replacement: &str) -> String {
    replacement.split_once(" =>").map_or(text.to_owned(), |(old, new)| text.replace(old, new.trim_start()))
}

/// Takes away the message's own signature.
pub(super) fn unsign(message: &mut Outgoing) {
    let own: Vec<_> = Signature::on(message.document.root()).map(|signature| signature.0.id).collect();
    own.into_iter().for_each(|signature| message.document.remove(signature));
    message.signs_query = false;
}

/// The element's text, split at each `comment`, `cdata` or `instruction`. Empty if there is no such node to split it.
pub(super) fn pieces(element: Element<'_>, kind: &str) -> Vec<String> {
    let mut pieces = vec![String::new()];
    for node in element.nodes() {
        let splits = matches!(
            (node, kind),
            (Node::Comment(_), "comment") | (Node::CData(_), "cdata") | (Node::Instruction(..), "instruction")
        );
        if splits && pieces.last().is_some_and(|last| !last.is_empty()) {
            pieces.push(String::new());
        }
        if let (Node::Text(text) | Node::CData(text), Some(last)) = (node, pieces.last_mut()) {
            last.push_str(text);
        }
    }
    if pieces.len() > 1 { pieces } else { Vec::new() }
}
