//! What a check asserts: its expressions, compiled and held to what a SAML document can have.

use std::collections::BTreeMap;

use regex::{Regex, regex};
use serde::Deserialize;
use strum::VariantNames;
use toml::Spanned;

use super::check::Subject;
use crate::base::config::Values;
use crate::base::source::Source;
use crate::base::{Diagnostic, text};
use crate::saml::names::{ALGORITHM_SUPPORT, DISCOVERY, ENTITY_ATTRIBUTES, PREFIXES, REGISTRATION, SHIBBOLETH, UI};
use crate::saml::spelling;
use crate::xml::XML;
use crate::xml::xpath::{Scope, X509, XPath, XPathError};

/// Bound besides the customary prefixes of the standard itself.
const MORE_PREFIXES: [(&str, &str); 9] = [
    ("mdui", UI),
    ("mdrpi", REGISTRATION),
    ("mdattr", ENTITY_ATTRIBUTES),
    ("shibmd", SHIBBOLETH),
    ("idpdisc", DISCOVERY),
    ("init", "urn:oasis:names:tc:SAML:profiles:SSO:request-init"),
    ("alg", ALGORITHM_SUPPORT),
    ("xml", XML),
    ("x509", X509),
];

/// What the checks of one file share.
#[derive(Debug)]
pub(super) struct Preamble {
    pub(super) namespaces: BTreeMap<String, String>,
    pub(super) variables: BTreeMap<String, Spanned<String>>,
}

/// A `[[check]]` as the file has it.
#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Written {
    pub(super) requirement: Spanned<String>,
    #[serde(rename = "in")]
    pub(super) subjects: Spanned<Values>,
    when: Option<Spanned<String>>,
    each: Option<Spanned<String>>,
    test: Option<Spanned<String>>,
    matches: Option<Spanned<String>>,
    not_matches: Option<Spanned<String>>,
    one_of: Option<Vec<String>>,
    unique: Option<Spanned<Unique>>,
    message: Spanned<String>,
    pub(super) fix: Option<String>,
}

#[derive(Debug, Deserialize)]
#[serde(untagged, expecting = "give true, or an XPath in quotes")]
enum Unique {
    Text(bool),
    By(String),
}

/// What has to hold for each of some nodes.
#[derive(Debug)]
pub(crate) struct Assertion {
    pub(crate) when: Option<XPath>,
    pub(crate) each: Option<XPath>,
    pub(crate) test: Option<XPath>,
    pub(crate) matches: Option<Regex>,
    pub(crate) not_matches: Option<Regex>,
    pub(crate) one_of: Option<Vec<String>>,
    pub(crate) unique: Option<XPath>,
    /// Pieces of text, each perhaps followed by a value.
    pub(crate) message: Vec<(String, Option<XPath>)>,
    /// The file's variables that it uses, each after those that it is made of.
    pub(crate) definitions: Vec<(String, XPath)>,
    /// Those that any of its expressions uses.
    pub(crate) variables: Vec<Variable>,
}

/// What a check can know besides the XML.
#[derive(Debug, Clone, Copy, PartialEq, Eq, strum::EnumString, strum::Display, VariantNames)]
#[strum(serialize_all = "snake_case")]
pub(crate) enum Variable {
    Metadata,
    Request,
    Receiver,
    Binding,
    Location,
    RelayState,
    Encrypted,
    Lifetime,
    Signed,
    SignatureAlgorithm,
    SignedByOwnKey,
    InAggregate,
    Federated,
    ValidFor,
}

impl Variable {
    /// Whether it can ever be known of such a subject. If not, the check would always be left out.
    fn describes(self, subject: Subject) -> bool {
        match self {
            Self::Signed | Self::SignatureAlgorithm | Self::SignedByOwnKey => true,
            Self::InAggregate | Self::Federated | Self::ValidFor => subject.is_metadata(),
            Self::Request => subject.root().ends_with("Response"),
            Self::Lifetime => matches!(subject, Subject::Assertion | Subject::EntitiesDescriptor),
            _ => !subject.is_metadata(),
        }
    }
}

impl Assertion {
    pub(super) fn compile(
        written: &Written,
        subjects: &[Subject],
        preamble: &Preamble,
        source: &Source,
    ) -> Result<Self, Diagnostic> {
        let mut compiler =
            Compiler { subjects, preamble, source, variables: Vec::new(), definitions: Vec::new(), begun: Vec::new() };
        let mut xpath = |text: &Option<Spanned<String>>| {
            text.as_ref().map(|text| compiler.xpath(text.get_ref(), text.span().start)).transpose()
        };
        let (when, each, test) = (xpath(&written.when)?, xpath(&written.each)?, xpath(&written.test)?);
        let unique = match written.unique.as_ref().map(|own| (own.get_ref(), own.span().start)) {
            Some((Unique::Text(true), at)) => Some(compiler.xpath(".", at)?),
            Some((Unique::By(key), at)) => Some(compiler.xpath(key, at)?),
            _ => None,
        };
        let (matches, not_matches) = (compiler.pattern(&written.matches)?, compiler.pattern(&written.not_matches)?);
        let message = compiler.message(&written.message)?;
        let one_of = written.one_of.clone();
        let tests_text = matches.is_some() || not_matches.is_some() || one_of.is_some() || unique.is_some();
        let fault = match (&each, &written.each) {
            (Some(each), Some(text)) if !each.gives_nodes => {
                Some((text, "`each` has to select elements or attributes"))
            }
            (None, _) if tests_text => {
                Some((&written.requirement, "this check needs `each`, to say whose text it tests"))
            }
            _ if test.is_none() && !tests_text => Some((
                &written.requirement,
                "this check could never fail: give `test`, `matches`, `not_matches`, `one_of` or `unique`",
            )),
            _ => None,
        };
        match fault {
            Some((text, cause)) => Err(source.diagnostic_at_byte(text.span().start, cause)),
            None => Ok(Self {
                when,
                each,
                test,
                matches,
                not_matches,
                one_of,
                unique,
                message,
                variables: compiler.variables,
                definitions: compiler.definitions,
            }),
        }
    }
}

struct Compiler<'a> {
    subjects: &'a [Subject],
    preamble: &'a Preamble,
    source: &'a Source,
    variables: Vec<Variable>,
    definitions: Vec<(String, XPath)>,
    /// A variable that is made of itself is met again before it is defined, and so is unknown there.
    begun: Vec<&'a str>,
}

impl Compiler<'_> {
    fn xpath(&mut self, text: &str, at: usize) -> Result<XPath, Diagnostic> {
        for used in regex!(r"\$([\w.-]+)").captures_iter(text) {
            if let Some((name, value)) = self.preamble.variables.get_key_value(&used[1])
                && !self.begun.contains(&&**name)
            {
                self.begun.push(name);
                let xpath = self.xpath(value.get_ref(), value.span().start)?;
                self.definitions.push((name.clone(), xpath));
            }
        }
        let diagnostic = |cause: String| self.source.diagnostic_at_byte(at, cause);
        let namespace = |prefix: &str| {
            let customary = PREFIXES.iter().chain(&MORE_PREFIXES).find(|(own, _)| *own == prefix);
            self.preamble.namespaces.get(prefix).cloned().or(customary.map(|(_, uri)| (*uri).to_owned()))
        };
        let holds_nodes = |name: &str| match self.definitions.iter().find(|(own, _)| own == name) {
            Some((_, xpath)) => Some(xpath.gives_nodes),
            None => Some(matches!(name.parse().ok()?, Variable::Metadata | Variable::Request)),
        };
        let xpath =
            XPath::parse(text, Scope { namespace: &namespace, holds_nodes: &holds_nodes }).map_err(|error| {
                let fix = match error {
                    XPathError::Prefix(_) => "Add it under [namespaces].".to_owned(),
                    XPathError::Variable(_) => {
                        format!("Define it under [variables], or give one of ${}.", Variable::VARIANTS.join(", $"))
                    }
                    _ => "docs/own-pack.md has the language.".to_owned(),
                };
                diagnostic(error.to_string()).with_fix(fix)
            })?;
        xpath.names.iter().try_for_each(spelling::check_name).map_err(diagnostic)?;
        for variable in xpath.variables.iter().filter_map(|name| name.parse::<Variable>().ok()) {
            if let Some(subject) = self.subjects.iter().find(|subject| !variable.describes(**subject)) {
                return Err(diagnostic(format!("`${variable}` is never known in a check of {subject}")));
            }
            self.variables.push(variable);
        }
        Ok(xpath)
    }

    fn pattern(&self, text: &Option<Spanned<String>>) -> Result<Option<Regex>, Diagnostic> {
        let compile = |text: &Spanned<String>| {
            Regex::new(text.get_ref()).map_err(|error| {
                let cause = text::last_lines(&error.to_string(), 1).replace("error: ", "");
                self.source.diagnostic_at_byte(text.span().start, format!("this is not a regular expression: {cause}"))
            })
        };
        text.as_ref().map(compile).transpose()
    }

    fn message(&mut self, text: &Spanned<String>) -> Result<Vec<(String, Option<XPath>)>, Diagnostic> {
        let pieces = regex!(r"(?s)(.*?)(?:\{([^{}]+)\}|\z)").captures_iter(text.get_ref());
        let piece = |found: regex::Captures<'_>| {
            let value = found.get(2).map(|inner| self.xpath(inner.as_str(), text.span().start)).transpose()?;
            Ok((found[1].to_owned(), value))
        };
        pieces.map(piece).collect()
    }
}
