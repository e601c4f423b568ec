//! A target's HTTP response, and what a browser would do with it unprompted.

use std::rc::Rc;

use axum::body::Bytes;
use encoding_rs::{Encoding, UTF_8};
use reqwest::StatusCode;
use reqwest::header::{AsHeaderName, CONTENT_TYPE, HeaderMap, LOCATION, RETRY_AFTER, SET_COOKIE};
use scraper::{ElementRef, Html};
use url::Url;

use super::client::AgentError;
use super::form::Form;
use super::markup;
use super::scope::without_query;
use crate::base::{limits, text};
use crate::rules::Carrier;
use crate::saml::binding::{BindingError, HttpMessage, Received, soap};

/// A logout has a frame for each SP of the session.
const MAX_FRAMES: usize = 50;

#[derive(Debug, Clone)]
pub(crate) struct Page {
    pub(crate) url: Url,
    pub(crate) status: StatusCode,
    pub(crate) headers: HeaderMap,
    pub(crate) body: Bytes,
}

impl Page {
    /// All the values of a header, joined by commas.
    pub(crate) fn header(&self, name: impl AsHeaderName) -> String {
        let values: Vec<_> = self.headers.get_all(name).iter().map(|v| String::from_utf8_lossy(v.as_bytes())).collect();
        values.join(", ")
    }

    /// The values of the cookies that it sets, if they are long enough to be secrets.
    pub(super) fn cookie_values(&self) -> Vec<String> {
        const SHORTEST_SECRET: usize = 12;
        let lines = self.headers.get_all(SET_COOKIE).iter().filter_map(|line| line.to_str().ok());
        let values = lines.filter_map(|line| Some(line.split(';').next()?.split_once('=')?.1.trim_matches(['"', ' '])));
        values.filter(|value| value.len() >= SHORTEST_SECRET).map(str::to_owned).collect()
    }

    /// Where a redirect leads.
    pub(crate) fn location(&self) -> Option<String> {
        (self.status.is_redirection() && self.headers.contains_key(LOCATION)).then(|| self.header(LOCATION))
    }

    /// The same as a URL, if it is one.
    pub(crate) fn redirect(&self) -> Option<Url> {
        self.url.join(&self.location()?).ok()
    }

    /// Whether the answer is a gateway's or a rate limiter's, and so says nothing of the request.
    pub(crate) fn is_unavailable(&self) -> bool {
        matches!(self.status.as_u16(), 408 | 429 | 502..=504)
            || (self.status.as_u16() >= 400 && self.headers.contains_key(RETRY_AFTER))
    }

    pub(crate) fn text(&self) -> String {
        let content_type = self.header(CONTENT_TYPE).to_lowercase();
        let label = content_type.split_once("charset=").map(|(_, label)| label.trim_matches(['"', ' ', ';']));
        let encoding = label.and_then(|label| Encoding::for_label(label.as_bytes())).unwrap_or(UTF_8);
        encoding.decode(&self.body).0.into_owned()
    }

    /// Whether a browser would render the page as markup.
    pub(crate) fn is_html(&self) -> bool {
        let content_type = self.header(CONTENT_TYPE).to_lowercase();
        content_type.contains("html") || (content_type.is_empty() && self.body.trim_ascii_start().starts_with(b"<"))
    }

    /// Refuses markup that is over a limit, since we could not tell what the page does.
    pub(super) fn checked(self) -> Result<Self, AgentError> {
        match self.is_html().then(|| markup::parse(&self.text())) {
            Some(Err(excess)) => Err(AgentError::Markup { url: without_query(&self.url), excess }),
            _ => Ok(self),
        }
    }

    /// Empty if the text is over a markup limit, which [`Self::checked`] allows only for a page that is not HTML.
    pub(crate) fn html(&self) -> Rc<Html> {
        markup::parse(&self.text()).unwrap_or_else(|_| Html::parse_document("").into())
    }

    pub(crate) fn has_element(&self, name: &str) -> bool {
        self.is_html() && named(&self.html(), name).next().is_some()
    }

    /// Whether it has a script that may do more than submit a SAML message.
    pub(crate) fn has_own_script(&self) -> bool {
        self.has_element("script") && (self.automatic_form().is_none() || self.text().contains("Storage"))
    }

    /// What a browser loads for the elements of this name, such as `iframe`.
    pub(crate) fn sources(&self, name: &str, wanted: fn(&Url) -> bool) -> Result<Vec<Url>, AgentError> {
        let Some(html) = self.html_with(name) else { return Ok(Vec::new()) };
        let sources = named(&html, name).filter_map(|element| self.url.join(element.attr("src")?).ok());
        let sources: Vec<_> = sources.filter(wanted).take(MAX_FRAMES + 1).collect();
        if sources.len() > MAX_FRAMES {
            return Err(AgentError::TooManyFrames { url: without_query(&self.url), limit: MAX_FRAMES });
        }
        Ok(sources)
    }

    pub(crate) fn carrier(&self) -> Carrier {
        Carrier::new(self.status.as_u16(), |name| self.header(name))
    }

    /// The message in the page, if that is a SOAP envelope.
    pub(crate) fn soap_message(&self) -> Option<Received> {
        let text = self.text();
        text.contains(soap::ENVELOPE).then(|| soap::decode(&self.url, &text).ok()).flatten()
    }

    /// Whether the page is a SOAP fault, which is an orderly refusal whatever its status.
    pub(crate) fn is_soap_fault(&self) -> bool {
        matches!(soap::decode(&self.url, &self.text()), Err(BindingError::SoapFault { .. }))
    }

    pub(crate) fn forms(&self) -> Vec<Form> {
        Form::all_in(&self.html(), &self.url)
    }

    /// The start of what a person would read, or where a redirect leads.
    pub(crate) fn summary(&self) -> String {
        if let Some(location) = self.location() {
            return text::excerpt(location.split(['?', '#']).next().unwrap_or(""), EXCERPT_LENGTH);
        }
        if !self.is_html() {
            return text::excerpt(&self.text(), EXCERPT_LENGTH);
        }
        // Menus of links and languages would push the reason for a refusal out of the excerpt.
        let html = self.html();
        let texts = texts_outside(&html, &["title", "nav", "select", "a"]).filter(|text| text.trim() != "|");
        text::excerpt_of(texts, EXCERPT_LENGTH)
    }

    /// All that a person would read.
    pub(crate) fn visible_text(&self) -> String {
        if self.is_html() { texts_outside(&self.html(), &[]).collect::<Vec<_>>().join(" ") } else { self.text() }
    }

    /// The request that the page makes by itself: a form with a SAML message, one that the page
    /// submits on load, or an immediate refresh.
    pub(crate) fn automatic_request(&self) -> Option<HttpMessage> {
        self.automatic_form().map(|form| form.submit(None)).or_else(|| self.refresh().map(HttpMessage::get))
    }

    pub(super) fn automatic_form(&self) -> Option<Form> {
        let html = self.html_with("<form")?;
        let forms = Form::all_in(&html, &self.url);
        let on_load = named(&html, "body").any(|body| body.attr("onload").is_some_and(|code| code.contains("submit")));
        let mut unattended = forms.iter().filter(|form| !form.asks_for_input());
        unattended.find(|form| form.carries_saml() || (on_load && forms.len() == 1)).cloned()
    }

    /// Parses the page only if it is HTML and contains `word`.
    pub(super) fn html_with(&self, word: &str) -> Option<Rc<Html>> {
        (self.is_html() && self.text().to_ascii_lowercase().contains(word)).then(|| self.html())
    }

    /// The target of the first link whose text holds `words`.
    pub(crate) fn link(&self, words: &str) -> Option<Url> {
        let html = self.html();
        let reads =
            |link: &ElementRef<'_>| link.text().collect::<String>().to_lowercase().contains(&words.to_lowercase());
        named(&html, "a").filter(reads).find_map(|link| self.url.join(link.attr("href")?).ok())
    }
}

/// All pages of a navigation stay in memory, so they share one size limit.
pub(super) fn check_total<'a>(pages: impl IntoIterator<Item = &'a Page>) -> Result<(), AgentError> {
    let mut total = 0;
    let over = pages.into_iter().find(|page| {
        total += page.body.len();
        total > limits::PAGE.most
    });
    over.map_or(Ok(()), |page| Err(AgentError::TooLarge { url: without_query(&page.url), limit: limits::PAGE }))
}

/// The texts that a browser shows, less those in the elements of these names.
fn texts_outside<'a>(html: &'a Html, names: &'a [&str]) -> impl Iterator<Item = &'a str> {
    let is_left_out = |element: ElementRef<'_>| {
        let name = element.value().name();
        matches!(name, "script" | "style" | "noscript" | "textarea" | "template") || names.contains(&name)
    };
    let nodes = html.tree.root().descendants();
    nodes
        .filter(move |node| node.value().is_text() && !node.ancestors().filter_map(ElementRef::wrap).any(is_left_out))
        .filter_map(|node| node.value().as_text().map(|text| &**text))
}

pub(super) fn named<'a>(html: &'a Html, name: &'a str) -> impl Iterator<Item = ElementRef<'a>> {
    html.root_element().descendent_elements().filter(move |element| element.value().name() == name)
}

/// Enough of a page to hold the reason for a refusal, which SimpleSAMLphp starts some 400 characters in.
const EXCERPT_LENGTH: usize = 800;

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_summary_has_the_reason_that_follows_a_long_apology() {
        let apology = "Please report this error to your administrator. ".repeat(10);
        let page = Page {
            url: Url::parse("http://app.test/acs").unwrap(),
            status: StatusCode::FORBIDDEN,
            headers: HeaderMap::from_iter([(CONTENT_TYPE, "text/html".parse().unwrap())]),
            body: format!("<nav>Home</nav><p>{apology}</p><p>The assertion has expired.</p>").into(),
        };
        assert_eq!(page.summary(), format!("{apology}The assertion has expired."));
    }
}
