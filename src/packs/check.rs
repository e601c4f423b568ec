//! A check that a pack states as data: one `[[check]]` of its `checks.toml`.

use std::collections::BTreeMap;
use std::sync::{Arc, OnceLock};

use serde::Deserialize;
use strum::VariantNames;
use toml::Spanned;

use super::assertion::{Assertion, Preamble, Variable, Written};
use crate::base::config::Values;
use crate::base::source::Source;
use crate::base::{Diagnostic, text};
use crate::saml::metadata::Role;

/// What a check is about.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, strum::EnumString, strum::Display, VariantNames)]
pub(crate) enum Subject {
    EntityDescriptor,
    /// The root of an aggregate, without the content of its entities.
    EntitiesDescriptor,
    AuthnRequest,
    /// One whose status is Success.
    Response,
    Assertion,
    /// A `Response` with any other status.
    ErrorResponse,
    LogoutRequest,
    LogoutResponse,
    ArtifactResolve,
    ArtifactResponse,
}

#[derive(Debug)]
pub(crate) struct Check {
    pub(crate) subjects: Vec<Subject>,
    pub(crate) source: Arc<Source>,
    pub(crate) line: usize,
    written: Written,
    preamble: Arc<Preamble>,
    /// Compiled when first needed, since most commands use no built-in pack's checks.
    assertion: OnceLock<Result<Assertion, Diagnostic>>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct File {
    #[serde(default)]
    namespaces: BTreeMap<String, String>,
    #[serde(default)]
    variables: BTreeMap<String, Spanned<String>>,
    #[serde(default)]
    check: Vec<Spanned<Written>>,
}

impl Subject {
    /// The root element of the document that has it.
    pub(crate) fn root(self) -> &'static str {
        match self {
            Self::Assertion | Self::ErrorResponse => "Response",
            other => Self::VARIANTS[other as usize],
        }
    }

    /// The role that makes it, if only one does.
    pub(crate) fn maker(self) -> Option<Role> {
        match self {
            Self::AuthnRequest => Some(Role::Sp),
            Self::Response | Self::Assertion | Self::ErrorResponse => Some(Role::Idp),
            _ => None,
        }
    }

    pub(crate) fn is_metadata(self) -> bool {
        matches!(self, Self::EntityDescriptor | Self::EntitiesDescriptor)
    }
}

impl Check {
    /// The checks of a file. Its strings stand as they are, so that a pack means the same in any environment.
    pub(super) fn read_all(source: Source) -> Result<Vec<Self>, Diagnostic> {
        let explain =
            |error: toml::de::Error| source.diagnostic_at_byte(error.span().unwrap_or(0..0).start, error.message());
        let file: File = toml::from_str(&source.text).map_err(explain)?;
        if file.check.is_empty() {
            return Err(Diagnostic::in_file(&source.path, "there is no [[check]] here"));
        }
        if let Some((name, value)) = file.variables.iter().find(|(name, _)| name.parse::<Variable>().is_ok()) {
            return Err(source.diagnostic_at_byte(value.span().start, format!("there is already a variable `${name}`")));
        }
        let preamble = Arc::new(Preamble { namespaces: file.namespaces, variables: file.variables });
        let source = Arc::new(source);
        let read = |written: Spanned<Written>| {
            let line = source.line_at(written.span().start);
            let written = written.into_inner();
            let subjects = subjects(written.subjects.get_ref())
                .map_err(|cause| source.diagnostic_at_byte(written.subjects.span().start, cause))?;
            let (source, preamble) = (source.clone(), preamble.clone());
            Ok(Self { subjects, source, line, written, preamble, assertion: OnceLock::new() })
        };
        file.check.into_iter().map(read).collect()
    }

    pub(crate) fn assertion(&self) -> Result<&Assertion, Diagnostic> {
        let compile = || Assertion::compile(&self.written, &self.subjects, &self.preamble, &self.source);
        self.assertion.get_or_init(compile).as_ref().map_err(Clone::clone)
    }

    /// What to do about a breach.
    pub(crate) fn fix(&self) -> Option<&str> {
        self.written.fix.as_deref()
    }

    pub(super) fn requirement(&self) -> &str {
        self.written.requirement.get_ref().trim()
    }

    /// A diagnostic at the line that names its requirement.
    pub(super) fn diagnostic(&self, cause: String) -> Diagnostic {
        self.source.diagnostic_at_byte(self.written.requirement.span().start, cause)
    }
}

fn subjects(names: &Values) -> Result<Vec<Subject>, String> {
    let choice = format!("`in` takes {}", Subject::VARIANTS.join(", "));
    let unknown = |name| {
        format!("a check cannot be in `{name}`: {choice}.{}", text::suggestion(name, Subject::VARIANTS.iter().copied()))
    };
    let subjects = names.as_slice().iter().map(|name| name.trim().parse().map_err(|_| unknown(name)));
    Some(subjects.collect::<Result<Vec<_>, _>>()?).filter(|all| !all.is_empty()).ok_or(choice.clone())
}
