//! `{name}` and `{name|filter}` in a step's strings.

use std::sync::LazyLock;

use jiff::SignedDuration;
use regex::Regex;
use url::Url;

use super::world::World;
use crate::base::{clock, new_id, text};
use crate::outcome::{Effect, Need, Stop, Traits, skip_unless};
use crate::saml::time;
use crate::xml;

static VARIABLE: LazyLock<Regex> =
    LazyLock::new(|| Regex::new(r"\{([a-z0-9][a-z0-9 ]*)(?:\|(\w+))?\}").expect("a valid pattern"));

/// A name, and how to get its value in a case.
pub(crate) type Variable<W> = (&'static str, fn(&mut W) -> Result<String, Stop>);

type Filter = (&'static str, fn(&str) -> String);

const FILTERS: [Filter; 8] = [
    ("further", |value| {
        let (path, query) = value.split_at(value.find('?').unwrap_or(value.len()));
        format!("{}/other{query}", path.trim_end_matches('/'))
    }),
    ("upper", str::to_uppercase),
    ("short", |value| {
        let mut chars = value.trim_end_matches('/').chars();
        chars.next_back();
        chars.as_str().to_owned()
    }),
    ("origin", |value| Url::parse(value).map_or_else(|_| value.to_owned(), |url| url.origin().ascii_serialization())),
    ("elsewhere", |value| {
        Url::parse(value).map_or_else(
            |_| value.to_owned(),
            |url| format!("https://attacker.example{}", &url[url::Position::BeforePath..]),
        )
    }),
    ("east", |value| {
        let shifted = time::parse(value).and_then(|time| time.checked_add(SignedDuration::from_hours(5)).ok());
        shifted.map_or_else(|| value.to_owned(), |time| time::format(time).replace('Z', "+05:00"))
    }),
    ("long", |value| format!("{}.{value}", "x".repeat(150))),
    ("longest", |value| format!("{value:x>255}")),
];

/// Checks that the variables and filters in `text` exist, and adds their needs and effects to `traits`.
pub(crate) fn check<W: World>(text: &str, traits: &mut Traits) -> Result<(), String> {
    for found in VARIABLE.captures_iter(text) {
        let (name, names) = (&found[1], W::VARIABLES.iter().map(|(name, _)| *name));
        if common(name).is_none() && !names.clone().any(|known| known == name) {
            return Err(format!("there is no variable {{{name}}}.{}", text::suggestion(name, names)));
        }
        match name {
            "tripwire" => traits.needs.insert(Need::BackChannel),
            "attribute" => traits.needs.insert(Need::Attributes),
            "second idp" => traits.needs.insert(Need::SecondIdp),
            "victim" => traits.effects.insert(Effect::NamesVictim),
            _ => false,
        };
        if let Some(filter) = found.get(2).map(|filter| filter.as_str())
            && filter_named(filter).is_none()
        {
            return Err(format!("there is no filter `{filter}`"));
        }
    }
    Ok(())
}

pub(crate) fn fill<W: World>(text: &str, as_xml: bool, world: &mut W) -> Result<String, Stop> {
    let mut filled = String::new();
    let mut rest = 0;
    for found in VARIABLE.captures_iter(text) {
        let name = &found[1];
        let mut value = match W::VARIABLES.iter().find(|(known, _)| *known == name) {
            Some((_, get)) => get(world)?,
            None => common(name).ok_or_else(|| Stop::error(format!("there is no variable {{{name}}}")))?,
        };
        if let Some((filter, apply)) = found.get(2).and_then(|filter| filter_named(filter.as_str())) {
            let changed = apply(&value);
            skip_unless(
                changed != value || filter == "origin",
                format!("{value:?} has no `{filter}` form that differs from it"),
            )?;
            value = changed;
        }
        filled.push_str(&text[rest..found.get_match().start()]);
        filled.push_str(&if as_xml { xml::escape(&value) } else { value });
        rest = found.get_match().end();
    }
    Ok(filled + &text[rest..])
}

pub(crate) fn noted(world: &mut impl World) -> Result<String, Stop> {
    world.context().noted.clone().ok_or(Stop::error("no step has noted a value"))
}

/// The URL that the draft goes to.
pub(crate) fn endpoint(world: &mut impl World) -> Result<String, Stop> {
    Ok(world.context().draft()?.wire.to.to_string())
}

pub(crate) fn session_name(world: &mut impl World) -> Result<String, Stop> {
    Ok(world.context().sessions.name(0)?.name_id.value.clone())
}

pub(crate) fn session_index(world: &mut impl World) -> Result<String, Stop> {
    world.context().sessions.name(0)?.index.clone().ok_or(Stop::skip("the assertion has no SessionIndex"))
}

/// The instant that `3 minutes ago` or `1 hour from now` means.
pub(crate) fn relative_time(words: &str) -> Option<String> {
    let (count, rest) = words.split_once(' ')?;
    let (unit, direction) = rest.split_once(' ')?;
    let units = [("second", 1), ("minute", 60), ("hour", 3_600), ("day", 86_400)];
    let seconds =
        i64::from(count.parse::<u32>().ok()?) * units.iter().find(|(name, _)| *name == unit.trim_end_matches('s'))?.1;
    let sign = [("ago", -1), ("from now", 1)].iter().find(|(name, _)| *name == direction)?.1;
    clock::now().checked_add(SignedDuration::from_secs(sign * seconds)).ok().map(time::format)
}

fn filter_named(name: &str) -> Option<Filter> {
    FILTERS.into_iter().find(|(known, _)| *known == name)
}

/// The value of a variable that needs no world.
fn common(name: &str) -> Option<String> {
    match name {
        "new id" => Some(new_id()),
        "256 characters" => Some("0123456789abcdef".repeat(16)),
        "byte order mark" => Some('\u{feff}'.into()),
        _ => relative_time(name),
    }
}
