//! Reading who is logged in at an SP.

use std::collections::{BTreeMap, BTreeSet};

use regex::Regex;
use reqwest::header::{ACCEPT, CONTENT_TYPE, HeaderValue};
use serde::Deserialize;
use serde_json::Value;

use super::calibration::Calibration;
use super::file::TargetFile;
use super::identity::Identity;
use super::secrets;
use super::step::{ACCEPTS_JSON, JSON, check_names};
use super::values::{Values, names_in};
use crate::agent::{Agent, AgentError, Call, End, Navigation, Page, without_query};
use crate::base::Diagnostic;
use crate::base::config::WebUrl;
use crate::saml::binding::HttpMessage;

/// The attribute that cases change and look for, unless another is named.
pub(super) const USUAL_ATTRIBUTE: &str = "displayName";

/// The `[session]` table.
#[derive(Debug, Clone, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct SessionTable {
    pub(crate) url: WebUrl,
    #[serde(default)]
    headers: BTreeMap<String, String>,
    /// A JSON body, which makes the request a POST.
    post: Option<Value>,
    user: Option<Pattern>,
    json: Option<String>,
    /// The page names no user, but only a logged-in browser reaches it.
    #[serde(default)]
    pub(crate) bounce: bool,
    /// What `user` or `json` finds when nobody is logged in.
    nobody: Option<String>,
    /// A pattern, or a JSON pointer, for what tells two accounts with one name apart.
    account: Option<String>,
    /// A pattern, or a JSON pointer, for the values of the attribute `{name}`.
    attributes: Option<String>,
    /// An attribute that the page shows.
    attribute: Option<String>,
}

#[derive(Debug, Clone, Deserialize)]
#[serde(try_from = "String")]
pub(crate) struct Pattern(Regex);

/// Whom a session page shows.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) enum Reading {
    Nobody,
    Named(String),
    /// Somebody, but the page does not say who.
    Unnamed,
}

impl TryFrom<String> for Pattern {
    type Error = String;

    fn try_from(source: String) -> Result<Self, String> {
        let pattern = Regex::new(&source).map_err(|cause| {
            let cause = cause.to_string();
            format!("this is not a regular expression: {}", cause.rsplit("error: ").next().unwrap_or(&cause))
        })?;
        match pattern.captures_len() {
            1 => Err("the pattern needs a group in parentheses around what it finds".to_owned()),
            _ => Ok(Self(pattern)),
        }
    }
}

impl Pattern {
    pub(super) fn as_str(&self) -> &str {
        self.0.as_str()
    }

    pub(super) fn find_all(&self, page: &Page) -> Vec<String> {
        let first_group = |found: regex::Captures<'_>| {
            unescape(found.iter().skip(1).flatten().next().map_or("", |m| m.as_str()), page)
        };
        self.0.captures_iter(&page.text()).map(first_group).collect()
    }
}

impl SessionTable {
    pub(super) fn check(&self, file: &TargetFile) -> Result<(), Diagnostic> {
        if [self.user.is_some(), self.json.is_some(), self.bounce].into_iter().filter(|set| *set).count() > 1 {
            return Err(file.diagnostic("session", "give only one of `user`, `json` and `bounce`"));
        }
        if self.json.as_ref().is_some_and(|pointer| !pointer.starts_with('/')) {
            return Err(file.diagnostic("session.json", "give a JSON pointer, such as \"/user/email\""));
        }
        for (key, source) in [("session.attributes", &self.attributes), ("session.account", &self.account)] {
            if let Some(source) = source.as_ref().filter(|source| !source.starts_with('/')) {
                Pattern::try_from(source.replace("{name}", "name")).map_err(|cause| file.diagnostic(key, cause))?;
            }
        }
        for (key, template) in self.templates() {
            check_names(&template, &file.declared).map_err(|cause| file.diagnostic(key, cause))?;
        }
        let sample = Values { known: BTreeMap::new(), declared: &BTreeSet::new() };
        sample
            .headers(&self.headers)
            .map(drop)
            .map_err(|cause| file.diagnostic("session.headers", format!("it {cause}")))
    }

    fn templates(&self) -> impl Iterator<Item = (&'static str, String)> {
        let headers = self.headers.values().map(|value| ("session.headers", value.clone()));
        headers.chain(self.post.as_ref().map(|body| ("session.post", body.to_string())))
    }

    /// Whether the session request has a value that a step captures, so that cookies are not all of a session.
    pub(crate) fn uses_token(&self, file: &TargetFile) -> bool {
        let is_captured = |name: &str| file.steps().any(|(_, step)| step.captured().any(|own| own == name));
        let is_token = |name: &str| is_captured(name) && !file.set_up.contains_key(name);
        self.templates().map(|(_, text)| text).chain([self.url.to_string()]).any(|text| names_in(&text).any(is_token))
    }

    /// Asks who is logged in, with the values that this browser has.
    pub(crate) async fn open(&self, file: &TargetFile, agent: &mut Agent) -> Result<Navigation, AgentError> {
        let url = file.url_for(&self.url, agent, "");
        if self.headers.is_empty() && self.post.is_none() {
            return agent.open(&url).await;
        }
        let values = file.values(agent).or_empty();
        let unusable = |cause| AgentError::Other { url: without_query(&url), cause: format!("[session] {cause}") };
        let body = self.post.as_ref().map(|body| values.json(body)).transpose().map_err(unusable)?;
        let mut headers = values.headers(&self.headers).map_err(unusable)?;
        for (name, value, is_needed) in
            [(CONTENT_TYPE, JSON, body.is_some()), (ACCEPT, ACCEPTS_JSON, self.json.is_some())]
        {
            if is_needed {
                headers.entry(name).or_insert(HeaderValue::from_static(value));
            }
        }
        let request = HttpMessage { url: url.clone(), form: body.map(|body| body.to_string()) };
        agent.call_as_script(Call { headers, ..Call::plain(request) }, Some(&url)).await
    }

    pub(super) fn secrets(&self) -> impl Iterator<Item = String> {
        let tokens = self.headers.iter().flat_map(|(name, value)| secrets::of_header(name, value));
        tokens.filter(|token| names_in(token).next().is_none())
    }

    /// Whether the user is found by looking for the identities that were sent.
    pub(crate) fn searches(&self) -> bool {
        self.user.is_none() && self.json.is_none() && !self.bounce
    }

    /// Reads the page. Of `candidates`, the first that it shows is taken.
    pub(crate) fn read(&self, navigation: &Navigation, candidates: &[&Identity], calibration: &Calibration) -> Reading {
        let page = navigation.page();
        if navigation.end != End::Page {
            return Reading::Nobody;
        }
        if self.bounce {
            let arrived = page.url.path().trim_end_matches('/') == self.url.path().trim_end_matches('/');
            return if arrived && page.status.is_success() { Reading::Unnamed } else { Reading::Nobody };
        }
        let found = if self.searches() { calibration.search(page, candidates) } else { self.find(page) };
        let means_nobody =
            |name: &str| Some(name) == self.nobody.as_deref() || (name.is_empty() && calibration.blank_is_nobody);
        found.filter(|name| !means_nobody(name.trim())).map_or(Reading::Nobody, Reading::Named)
    }

    /// Whether the page shows the value of `session.nobody`.
    pub(crate) fn says_nobody(&self, page: &Page) -> bool {
        self.nobody.is_some() && self.find(page).as_deref().map(str::trim) == self.nobody.as_deref()
    }

    /// What `user` or `json` finds.
    pub(crate) fn find(&self, page: &Page) -> Option<String> {
        match (&self.user, &self.json) {
            (Some(pattern), _) => pattern.find_all(page).into_iter().next(),
            (_, Some(pointer)) => at_pointer(page, pointer).into_iter().next(),
            _ => None,
        }
    }

    /// The attribute whose values the page shows, if the target file says how to read them.
    pub(crate) fn shown_attribute(&self) -> Option<&str> {
        self.attributes.as_ref().map(|_| self.attribute.as_deref().unwrap_or(USUAL_ATTRIBUTE))
    }

    pub(crate) fn shows_account(&self) -> bool {
        self.account.is_some()
    }

    pub(crate) fn account_on(&self, page: &Page) -> Option<String> {
        let source = self.account.clone()?;
        let found = if source.starts_with('/') {
            at_pointer(page, &source)
        } else {
            Pattern::try_from(source).ok()?.find_all(page)
        };
        found.into_iter().next().filter(|account| !account.is_empty())
    }

    pub(crate) fn values_of(&self, name: &str, page: &Page) -> Vec<String> {
        match self.attributes.as_deref() {
            Some(pointer) if pointer.starts_with('/') => {
                at_pointer(page, &pointer.replace("{name}", &name.replace('~', "~0").replace('/', "~1")))
            }
            Some(source) => Pattern::try_from(source.replace("{name}", &regex::escape(name)))
                .map(|pattern| pattern.find_all(page))
                .unwrap_or_default(),
            None => Vec::new(),
        }
    }
}

pub(super) fn unescape(raw: &str, page: &Page) -> String {
    if page.header(CONTENT_TYPE).contains("json") {
        serde_json::from_str(&format!("\"{raw}\"")).unwrap_or_else(|_| raw.to_owned())
    } else if page.is_html() {
        html_escape::decode_html_entities(raw).into_owned()
    } else {
        raw.to_owned()
    }
}

pub(super) fn at_pointer(page: &Page, pointer: &str) -> Vec<String> {
    let json = serde_json::from_str::<Value>(&page.text()).unwrap_or_default();
    let text = |value: &Value| match value {
        Value::Null | Value::Bool(false) => None,
        Value::String(text) => Some(text.clone()),
        other => Some(other.to_string()),
    };
    match json.pointer(pointer) {
        Some(Value::Array(values)) => values.iter().filter_map(text).collect(),
        single => single.and_then(text).into_iter().collect(),
    }
}
