//! The page that lists the partners, with the forms to register and to edit one.

use askama::Template;
use axum::extract::State;
use axum::http::Uri;
use serde_json::{Value, json};
use url::Url;

use super::api::{At, parameter};
use super::mount::{Mount, Served};
use super::pages::{Frame, Page, render};
use crate::mock::registry::{Partner, Settings};
use crate::saml::binding::Binding;
use crate::saml::metadata::Endpoint;
use crate::saml::names::{EMAIL_ADDRESS, PERSISTENT, TRANSIENT, UNSPECIFIED, last_part};
use crate::saml::time;

/// An SP's options in the forms: the key, its label, the words for its default, and its usual values.
const OPTIONS: [(&str, &str, &str, &[&str]); 4] = [
    ("name_id_format", "NameID", "default", &[EMAIL_ADDRESS, PERSISTENT, TRANSIENT, UNSPECIFIED]),
    ("sign", "Sign", "default", &["both", "assertion", "response"]),
    ("encrypt", "Encrypt", "if it has a key", &["true", "false"]),
    ("binding", "Binding", "as it asks", &["POST", "Artifact"]),
];

#[derive(Template)]
#[template(path = "serve/partners.html")]
struct Partners {
    frame: Frame,
    partners: Vec<Listed>,
    problems: Vec<String>,
    overrides: Vec<String>,
    /// What the form to register one starts with.
    new: FormValues,
}

struct Listed {
    entity_id: String,
    link: Url,
    facts: Vec<(String, String)>,
    configured: bool,
    obstacle: Option<String>,
    fields: FormValues,
    /// Its metadata leaves these open.
    takes_slo: bool,
    takes_certificate: bool,
}

/// What a form shows, by the keys of a partner's settings.
struct FormValues(Value);

impl FormValues {
    fn get(&self, key: &str) -> String {
        text_of(&self.0[key]).unwrap_or_default()
    }

    /// The value and the words of each choice, the one that is set among them.
    fn choices(&self, key: &str, default: &str, usual: &[&str]) -> Vec<(String, String)> {
        let unusual = Some(self.get(key)).filter(|own| !own.is_empty() && !usual.contains(&&**own));
        let choice = |value: &str| match value {
            "" => (String::new(), default.to_owned()),
            "true" => (value.to_owned(), "yes".to_owned()),
            "false" => (value.to_owned(), "no".to_owned()),
            _ => (value.to_owned(), last_part(value).to_owned()),
        };
        [""].into_iter().chain(usual.iter().copied()).chain(unusual.as_deref()).map(choice).collect()
    }
}

impl Listed {
    fn new<P: Served>(mount: &Mount<P>, partner: &Partner<P::Partner>) -> Self {
        let (entity, origin, mut settings) = (&partner.entity, partner.settings.origin(), json!(partner.settings));
        let named = |name: &'static str| {
            move |endpoint: &Endpoint| (format!("{name} ({})", endpoint.binding), endpoint.location.clone())
        };
        let mut facts: Vec<_> = (entity.single_sign_on.iter().map(named("Login")))
            .chain(entity.assertion_consumers.iter().map(named("ACS")))
            .chain(entity.single_logout.iter().map(named("Logout")))
            .collect();
        let keys =
            format!("{} for signing, {} for encryption", entity.signing_keys.len(), entity.encryption_keys.len());
        facts.push(("Keys".to_owned(), keys));
        facts.extend(partner.valid_until.map(|end| ("Valid until".to_owned(), time::format(end))));
        let chosen = settings.as_object().into_iter().flatten();
        let chosen = chosen.filter(|(key, _)| !matches!(&***key, "entity_id" | "acs" | "sso" | "slo" | "certificate"));
        facts.extend(chosen.filter_map(|(key, value)| Some((key.clone(), text_of(value)?))));
        // The form takes no file's name.
        settings["metadata"] = json!(origin.url());
        Self {
            entity_id: entity.entity_id.clone(),
            link: mount.product.login_link(partner),
            facts,
            configured: partner.is_configured(),
            obstacle: mount.product.registry().obstacle(partner),
            fields: FormValues(settings),
            takes_slo: origin.slo.is_some() || entity.logout_endpoint(&[Binding::Redirect]).is_none(),
            takes_certificate: origin.certificate.is_some() || entity.signing_keys.is_empty(),
        }
    }
}

fn text_of(value: &Value) -> Option<String> {
    value.as_str().map(str::to_owned).or(value.as_bool().map(|flag| flag.to_string()))
}

pub(super) async fn partners<P: Served>(State(mount): At<P>, uri: Uri) -> Page {
    let problems = mount.product.registry().catch_up().await;
    let partners = mount.product.registry().listed().iter().map(|partner| Listed::new(&mount, partner)).collect();
    let new = FormValues(json!({"entity_id": parameter(&uri, "entity_id").ok(), "acs": parameter(&uri, "acs").ok()}));
    let (frame, [_, overrides]) = (mount.frame("Partners"), mount.overrides());
    render(&Partners { frame, partners, problems, overrides, new })
}
