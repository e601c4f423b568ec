//! Steps that change a message's XML.

use super::definition::Steps;
use super::parameters::{DocString, Table, Time, Xml};
use super::world::World;
use crate::compose::{Draft, Party, Side};
use crate::outcome::Stop;
use crate::saml::names::known_prefix;
use crate::xml::Path;

pub(crate) fn steps<W: World>(steps: &mut Steps<W>) {
    steps
        .when("{party} sets {path} to {string}", "Sets an attribute, or an element's text.")
        .run(|w, (party, path, text): (Party, Path, String)| edit(w, party)?.set(&path, &text));
    steps
        .when("{party} sets {path} to {time}", "Sets it to an instant.")
        .run(|w, (party, path, time): (Party, Path, Time)| edit(w, party)?.set(&path, &time.0));
    steps.when("{party} sets:", "The same for each row of a data table: a path, and its value.").run(
        |w, (party, table): (Party, Table<Path>)| {
            let draft = edit(w, party)?;
            table.0.iter().try_for_each(|(path, cells)| match &cells[..] {
                [value] => draft.set(path, value),
                _ => Err(Stop::error("each row of this table has two cells: a path and its value")),
            })
        },
    );
    steps
        .when("{party} sets the content of {path} to {xml}", "Replaces all that is inside an element.")
        .run(|w, (party, path, xml): (Party, Path, Xml)| edit(w, party)?.set_content(&path, &xml.0));
    steps
        .when("{party} sets the content of {path} to:", "The same, from a doc string.")
        .run(|w, (party, path, xml): (Party, Path, DocString)| edit(w, party)?.set_content(&path, &xml.0));
    steps
        .when("{party} removes {path}", "Removes an element or an attribute.")
        .run(|w, (party, path): (Party, Path)| edit(w, party)?.remove(&path));
    steps
        .when("{party} adds {xml} to {path}", "Adds elements where the schema has them, or else last.")
        .run(|w, (party, xml, path): (Party, Xml, Path)| edit(w, party)?.add(&path, &xml.0));
    steps
        .when("{party} adds to {path}:", "The same, from a doc string.")
        .run(|w, (party, path, xml): (Party, Path, DocString)| edit(w, party)?.add(&path, &xml.0));
    steps
        .when("{party} puts {xml} {side} {path}", "Adds a sibling, whatever the schema says.")
        .run(|w, (party, xml, side, path): (Party, Xml, Side, Path)| edit(w, party)?.put(&xml.0, side, &path));
    steps
        .when("{party} duplicates {path}", "Puts a copy after the element.")
        .run(|w, (party, path): (Party, Path)| edit(w, party)?.duplicate(&path));
    steps
        .when("{party} moves {path} {side} {path}", "Moves the first element that the path names.")
        .run(|w, (party, path, side, sibling): (Party, Path, Side, Path)| edit(w, party)?.shift(&path, side, &sibling));
    steps
        .when("{party} ends every time with {string}", "Writes this in place of the Z of each time.")
        .run(|w, (party, text): (Party, String)| edit(w, party).map(|draft| draft.end_times_with(&text)));
    steps
        .when(
            "{party} writes the prefix {string} as {string}",
            "Renames a customary prefix; an empty name makes it the default namespace.",
        )
        .run(|w, (party, old, new): (Party, String, String)| {
            edit(w, party)?.document.change_prefix(known_prefix(&old)?, &new);
            Ok(())
        });
    steps
        .when("{party} declares every prefix on the root", "And nowhere else.")
        .run(|w, party: Party| edit(w, party).map(|draft| draft.document.hoist_declarations()));
    steps
        .when("{party} declares its prefix on every element", "Needed or not.")
        .run(|w, party: Party| edit(w, party).map(|draft| draft.document.repeat_declarations()));
    steps
        .when("{party} indents the XML", "Puts each element on a line of its own.")
        .run(|w, party: Party| edit(w, party).map(|draft| draft.document.indent()));
}

/// The draft, if `party` may change it at this point.
pub(crate) fn edit(world: &mut impl World, party: Party) -> Result<&mut Draft, Stop> {
    world.context().draft()?.for_party(party)
}
