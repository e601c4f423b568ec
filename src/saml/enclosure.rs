//! The aggregate around one entity, which may state its lifetime and its extensions for it.

use super::names::MD;
use crate::xml::{Element, escape};

const ENTITY: &str = "<!--entity-->";

/// The groups around an `EntityDescriptor`, with a mark in its place and with no other entity.
pub(crate) fn around(entity: Element<'_>) -> Option<String> {
    let wrap = |inner: String, group: Element<'_>| {
        let attribute = |name| Some(format!(" {name}=\"{}\"", escape(group.attribute(name)?)));
        let attributes: String =
            ["ID", "Name", "validUntil", "cacheDuration"].into_iter().filter_map(attribute).collect();
        let own = group.elements().filter(|child| !matches!(child.name(), "EntityDescriptor" | "EntitiesDescriptor"));
        let own: String = own.map(|child| child.to_standalone_xml()).collect();
        format!(r#"<md:EntitiesDescriptor xmlns:md="{MD}"{attributes}>{own}{inner}</md:EntitiesDescriptor>"#)
    };
    entity.parent().map(|_| entity.ancestors_and_self().skip(1).fold(ENTITY.to_owned(), wrap))
}

/// An entity's XML in what [`around`] gave.
pub(crate) fn with(enclosure: Option<&str>, entity: &str) -> String {
    enclosure.unwrap_or(ENTITY).replacen(ENTITY, entity, 1)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::saml::metadata::entities;
    use crate::xml::Document;

    #[test]
    fn an_entity_keeps_what_its_groups_state_and_loses_its_neighbours() {
        let whole = Document::parse(&format!(
            r#"<EntitiesDescriptor xmlns="{MD}" validUntil="2030"><Extensions/><EntityDescriptor entityID="a"/>
            <EntitiesDescriptor Name="x&amp;y"><EntityDescriptor entityID="b"/></EntitiesDescriptor></EntitiesDescriptor>"#
        ))
        .unwrap();
        let entity = entities(whole.root()).last().unwrap();
        let again = Document::parse(&with(around(entity).as_deref(), &entity.to_standalone_xml())).unwrap();
        let [only] = entities(again.root()).collect::<Vec<_>>()[..] else { panic!("not one entity") };
        assert_eq!((only.attribute("entityID"), only.parent().unwrap().attribute("Name")), (Some("b"), Some("x&y")));
        assert!(again.root().attribute("validUntil") == Some("2030") && again.root().child(MD, "Extensions").is_some());
        assert_eq!(around(again.root()), None);
    }
}
