//! Changing a message's XML.

use super::choice::Side;
use super::draft::Draft;
use crate::outcome::Stop;
use crate::saml::names::PREFIXES;
use crate::saml::{schema, time};
use crate::xml::{Path, Place};

impl Draft {
    pub(crate) fn set(&mut self, path: &Path, value: &str) -> Result<(), Stop> {
        for element in self.select(path)? {
            schema::set(&mut self.document, element, path, value)?;
        }
        Ok(())
    }

    pub(crate) fn remove(&mut self, path: &Path) -> Result<(), Stop> {
        let mut removed = false;
        for element in self.select(path)? {
            match path.attribute.as_deref() {
                Some(name) => {
                    removed |= self.document.remove_attribute(element, name.rsplit(':').next().unwrap_or(name))
                }
                None if element == self.document.root().id => return Err(Stop::error("the root cannot be removed")),
                None => {
                    self.document.remove(element);
                    removed = true;
                }
            }
        }
        if removed { Ok(()) } else { Err(Stop::misfit(format!("the message has no {path}"))) }
    }

    pub(crate) fn set_content(&mut self, path: &Path, xml: &str) -> Result<(), Stop> {
        for element in self.select(path)? {
            let nodes = self.document.fragment(xml, &PREFIXES)?;
            self.document.set_content(element, &nodes);
        }
        Ok(())
    }

    pub(crate) fn add(&mut self, path: &Path, xml: &str) -> Result<(), Stop> {
        for element in self.select(path)? {
            schema::add(&mut self.document, element, xml)?;
        }
        Ok(())
    }

    pub(crate) fn put(&mut self, xml: &str, side: Side, path: &Path) -> Result<(), Stop> {
        for element in self.select(path)? {
            let mut nodes = self.document.fragment(xml, &PREFIXES)?;
            if side == Side::After {
                nodes.reverse();
            }
            nodes.into_iter().for_each(|node| self.document.place(node, Place::beside(element, side == Side::Before)));
        }
        Ok(())
    }

    pub(crate) fn duplicate(&mut self, path: &Path) -> Result<(), Stop> {
        for element in self.select(path)? {
            let copy = self.document.copy(element).ok_or(Stop::error(format!("{path} cannot be copied")))?;
            self.document.place(copy, Place::After(element));
        }
        Ok(())
    }

    pub(crate) fn shift(&mut self, path: &Path, side: Side, sibling: &Path) -> Result<(), Stop> {
        let (element, sibling) = (self.select(path)?[0], self.select(sibling)?[0]);
        if self.document.element(sibling).ancestors_and_self().any(|ancestor| ancestor.id == element) {
            return Err(Stop::error(format!("{path} cannot be moved into itself")));
        }
        self.document.place(element, Place::beside(sibling, side == Side::Before));
        Ok(())
    }

    pub(crate) fn end_times_with(&mut self, ending: &str) {
        let mut times = Vec::new();
        for element in self.document.root().subtree() {
            let own = element.attributes().filter(|attribute| time::parse(attribute.value).is_some());
            times.extend(
                own.map(|attribute| (element.id, attribute.name.to_owned(), attribute.value.replace('Z', ending))),
            );
        }
        for (element, name, value) in times {
            self.document.set_attribute(element, &name, &value);
        }
    }
}
