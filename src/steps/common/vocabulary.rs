//! Matching a scenario's lines to step definitions, and running them.

use std::collections::HashMap;
use std::sync::Mutex;

use cucumber_expressions::Expression;
use regex::Regex;

use super::definition::{Definition, Steps, Usage};
use super::parameters::{Argument, DocString, Parameter, Sender, Signing, Table, Xml, parameter_types};
use super::variables;
use super::world::World;
use crate::base::{lock, text};
use crate::catalogue::Judgement;
use crate::compose::{KeyName, Party};
use crate::outcome::{Dimension, Effect, Need, Step, Stop, Traits};
use crate::saml::spelling;
use crate::xml::Path;

/// All the steps for one role.
pub(crate) struct Vocabulary<W> {
    definitions: Vec<(Regex, Definition<W>)>,
    /// The index of the definition for each text that has been looked up.
    matched: Mutex<HashMap<String, usize>>,
}

impl<W: World> Vocabulary<W> {
    pub(crate) fn new(define: fn(&mut Steps<W>)) -> Self {
        let mut steps = Steps(Vec::new());
        define(&mut steps);
        let parameters: HashMap<_, _> = parameter_types().into_iter().collect();
        let compile = |definition: Definition<W>| {
            let regex = Expression::regex_with_parameters(definition.usage.pattern, &parameters);
            (regex.expect("a valid expression"), definition)
        };
        Self { definitions: steps.0.into_iter().map(compile).collect(), matched: Mutex::default() }
    }

    pub(crate) async fn run(&self, world: &mut W, step: &Step) -> Result<(), Stop> {
        let (definition, mut arguments) = self.find(step).map_err(Stop::Error)?;
        for (argument, name) in arguments.iter_mut().zip(definition.types) {
            for text in argument.texts() {
                *text = variables::fill(text, [Xml::NAME, DocString::NAME].contains(name), world)?;
            }
        }
        (definition.run)(world, arguments).await?;
        world.context().done.push(step.clone());
        if step.does(Effect::Delivers) { world.after_delivery() } else { Ok(()) }
    }

    #[cfg(feature = "cucumber")]
    pub(crate) fn expressions(&self) -> impl Iterator<Item = &Regex> {
        self.definitions.iter().map(|(regex, _)| regex)
    }

    pub(crate) fn usage(&self) -> Vec<Usage> {
        self.definitions.iter().map(|(_, definition)| definition.usage).collect()
    }

    /// What a step needs, does and judges by, or else what is wrong with it.
    pub(crate) fn define(&self, step: &Step) -> Result<(Traits, Judgement), String> {
        let (definition, arguments) = self.find(step)?;
        (definition.check)(arguments.clone())?;
        let mut traits = definition.declared.traits.clone();
        // Only rules can be checked in a response that another case has asked for.
        if !traits.paths.drafts && !definition.declared.judgement.only_rules && definition.usage.keyword != "Given" {
            traits.paths.fixes.insert(Dimension::Responses);
        }
        for (mut argument, name) in arguments.into_iter().zip(definition.types.iter().copied()) {
            argument.texts().into_iter().try_for_each(|text| variables::check::<W>(text, &mut traits))?;
            if name == Party::NAME && <Party as Parameter>::read(argument.clone())? == Party::Attacker {
                traits.effects.insert(Effect::Tampers);
            }
            if name == KeyName::NAME && <KeyName as Parameter>::read(argument.clone())? == KeyName::SecondIdp {
                traits.needs.insert(Need::SecondIdp);
            }
            if name == Sender::NAME && <Sender as Parameter>::read(argument.clone())? != Sender::First {
                traits.paths.fixes.insert(Dimension::Sp);
            }
            if name == Signing::NAME {
                traits.may_advise |= <Signing as Parameter>::read(argument.clone())? == Signing::PreferablySigned;
            }
            let paths = match name {
                Path::NAME if definition.declared.reads_message => vec![<Path as Parameter>::read(argument)?],
                Table::<Path>::NAME if definition.declared.reads_message => {
                    <Table<Path> as Parameter>::read(argument)?.0.into_iter().map(|(path, _)| path).collect()
                }
                _ => Vec::new(),
            };
            for path in paths {
                spelling::check(&path).map_err(|error| format!("{path} can name nothing: {error}"))?;
            }
        }
        Ok((traits, definition.declared.judgement))
    }

    fn matching(&self, text: &str) -> Option<&(Regex, Definition<W>)> {
        if let Some(index) = lock(&self.matched).get(text) {
            return self.definitions.get(*index);
        }
        let index = self.definitions.iter().position(|(regex, _)| regex.is_match(text))?;
        lock(&self.matched).insert(text.to_owned(), index);
        self.definitions.get(index)
    }

    fn find(&self, step: &Step) -> Result<(&Definition<W>, Vec<Argument>), String> {
        let found = self.matching(&step.text).and_then(|(regex, own)| Some((regex.captures(&step.text)?, own)));
        let (captures, definition) = found.ok_or_else(|| {
            let patterns = self.definitions.iter().map(|(_, definition)| definition.usage.pattern);
            format!(
                "there is no such step.{} `samlspec list --steps` shows them all.",
                text::suggestion(&step.text, patterns)
            )
        })?;
        let below = step.doc_string.clone().map(Argument::Text).or(step.table.clone().map(Argument::Table));
        match definition.types.last().filter(|name| [DocString::NAME, Table::<Path>::NAME].contains(name)) {
            Some(name) if below.is_none() => return Err(format!("this step takes a {name} under it")),
            None if below.is_some() => {
                return Err("only a step that ends in a colon takes a doc string or a data table".to_owned());
            }
            _ => {}
        }
        let values = captures.iter().skip(1).flatten().map(|value| Argument::Text(unquote(value.as_str())));
        Ok((definition, values.chain(below).collect()))
    }
}

fn unquote(value: &str) -> String {
    let inner = value.strip_prefix(['"', '\'']).and_then(|rest| rest.strip_suffix(['"', '\'']));
    inner.map_or_else(|| value.to_owned(), unescape)
}

/// The text that stands between the quotes of a step's string.
pub(crate) fn unescape(inner: &str) -> String {
    let mut text = String::new();
    let mut chars = inner.chars();
    while let Some(c) = chars.next() {
        text.push(match if c == '\\' { chars.next() } else { None } {
            Some('n') => '\n',
            Some('r') => '\r',
            Some('t') => '\t',
            Some('u') if let Some(coded) = code_point(chars.as_str()) => {
                chars.nth(3);
                coded
            }
            Some(escaped) => escaped,
            None => c,
        });
    }
    text
}

/// The character that four hexadecimal digits at the start of `text` stand for.
fn code_point(text: &str) -> Option<char> {
    let digits = text.get(..4).filter(|digits| digits.chars().all(|c| c.is_ascii_hexdigit()))?;
    char::from_u32(u32::from_str_radix(digits, 16).ok()?)
}
