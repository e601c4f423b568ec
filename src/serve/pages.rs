//! The managing pages. Their forms go through the control API, by `assets/pages.js`, but for the overview's.

use std::sync::Arc;

use askama::Template;
use axum::Router;
use axum::extract::State;
use axum::http::header::CONTENT_TYPE;
use axum::http::{HeaderMap, Uri};
use axum::response::{Html, IntoResponse, Response};
use axum::routing::get;
use url::Url;

use super::api::{At, Problem, after, parameter};
use super::control::ClockReading;
use super::entry::Entry;
use super::mount::{Mount, Served};
use super::partners_page::partners;
use crate::base::blocking;
use crate::mock::idp::{Choice, Section, UserSettings};
use crate::mock::registry::Settings;
use crate::net::web;
use crate::saml::binding::Fields;
use crate::saml::metadata::Role;

const SCRIPT: &str = include_str!("../../templates/serve/pages.js");

/// What every page shows around its content.
pub(super) struct Frame {
    pub(super) title: &'static str,
    pub(super) base: Url,
    pub(super) role: Role,
    pub(super) tenant: Option<String>,
}

#[derive(Template)]
#[template(path = "serve/overview.html")]
struct Overview<'a> {
    frame: Frame,
    facts: Vec<(String, String)>,
    certificate: String,
    /// The entity ID and the name of each.
    partners: Vec<(String, String)>,
    siblings: Vec<(String, Url)>,
    /// Absent while it shows the system's time.
    clock: Option<ClockReading>,
    trial: Option<Trial<'a>>,
}

/// The part of an IdP's overview on which a defect is chosen.
struct Trial<'a> {
    sections: Vec<Section<'a>>,
    search: String,
    next: Option<&'a Choice>,
    next_login: Option<String>,
    /// Who this browser is signed in as.
    user: Option<String>,
}

#[derive(Template)]
#[template(path = "serve/users.html")]
struct Users {
    frame: Frame,
    users: Vec<ListedUser>,
    overrides: Vec<String>,
}

struct ListedUser {
    settings: UserSettings,
    /// The one in effect.
    email: String,
    /// The attributes as the form takes them.
    lines: String,
}

#[derive(Template)]
#[template(path = "serve/log.html")]
struct LogPage {
    frame: Frame,
    edition: String,
    entries: Vec<Entry>,
}

#[derive(Template)]
#[template(path = "serve/entries.html")]
struct Entries {
    entries: Vec<Entry>,
}

pub(super) type Page = Result<Html<String>, Problem>;

pub(super) fn routes<P: Served>() -> Router<Arc<Mount<P>>> {
    Router::new()
        .route("/", get(overview).post(act))
        .route("/partners", get(partners))
        .route("/users", get(users))
        .route("/log", get(log))
        .route("/log/entries", get(entries))
        .route("/assets/pages.js", get(([(CONTENT_TYPE, "text/javascript")], SCRIPT)))
}

impl<P: Served> Mount<P> {
    pub(super) fn frame(&self, title: &'static str) -> Frame {
        Frame { title, base: self.site.url("/"), role: P::ROLE, tenant: self.name.clone() }
    }
}

impl Frame {
    pub(super) fn is_idp(&self) -> bool {
        self.role == Role::Idp
    }

    /// The role of the mock's partners.
    pub(super) fn other(&self) -> Role {
        if self.is_idp() { Role::Sp } else { Role::Idp }
    }
}

async fn overview<P: Served>(State(mount): At<P>, uri: Uri, headers: HeaderMap) -> Page {
    mount.product.registry().catch_up().await;
    let trial = mount.product.idp().map(|idp| {
        let (choices, next, search) =
            (idp.injection.choices(), idp.injection.next(), parameter(&uri, "q").unwrap_or_default());
        Trial {
            sections: Section::all_of(choices, &search),
            search,
            next: choices.iter().find(|choice| Some(&choice.id) == next.as_ref()),
            next_login: idp.next_login(),
            user: idp.session(&headers).map(|session| session.user.name.clone()),
        }
    });
    let partners = mount.product.registry().listed().into_iter().map(|partner| {
        let entity_id = &partner.entity.entity_id;
        (entity_id.clone(), partner.settings.name().unwrap_or(entity_id).to_owned())
    });
    render(&Overview {
        frame: mount.frame("Overview"),
        facts: mount.facts(),
        certificate: mount.certificate(),
        partners: partners.collect(),
        siblings: mount.siblings(),
        clock: Some(mount.read_clock()).filter(|clock| clock.frozen || clock.offset_seconds != 0),
        trial,
    })
}

/// The overview's forms, which need no script: choosing a defect, sending one now, and signing out.
async fn act<P: Served>(State(mount): At<P>, headers: HeaderMap, body: String) -> Response {
    match carry_out(&mount, &headers, &Fields::parse(&body)) {
        Ok(onward) => web::redirect(onward.as_str()),
        Err(problem) => web::notice(problem.status, "Request refused", &problem.cause),
    }
}

/// Returns where the browser goes next.
fn carry_out<P: Served>(mount: &Mount<P>, headers: &HeaderMap, fields: &Fields<'_>) -> Result<Url, Problem> {
    let idp = mount.idp()?;
    let mut back = mount.site.url("/");
    back.set_fragment(Some("defects"));
    Ok(match (fields.get("choose"), fields.get("send"), fields.get("sign_out")) {
        (Some(id), None, None) => {
            idp.injection.set_next(Some(&*id).filter(|id| !id.is_empty())).map_err(Problem::bad)?;
            back
        }
        (None, Some(id), None) => {
            let partner = fields.get("sp").and_then(|entity_id| mount.product.registry().find(&entity_id));
            let link = mount.product.login_link(&*partner.ok_or(Problem::missing("partner"))?);
            idp.injection.set_next(Some(&id)).map_err(Problem::bad)?;
            link
        }
        (None, None, Some(_)) => idp.logout_url().unwrap_or_else(|| {
            idp.sign_out(headers);
            back
        }),
        _ => return Err(Problem::bad("give one of the fields `choose`, `send` and `sign_out`")),
    })
}

async fn users<P: Served>(State(mount): At<P>) -> Page {
    let (users, [overrides, _]) = (&mount.idp()?.users, mount.overrides());
    let listed = users.listed().into_iter().filter_map(|user| {
        let attributes = user.attributes.iter();
        let lines =
            attributes.flat_map(|(name, values)| values.as_slice().iter().map(move |own| format!("{name}={own}")));
        let lines = lines.collect::<Vec<_>>().join("\n");
        Some(ListedUser { settings: users.settings_of(&user.name)?, email: user.email?, lines })
    });
    render(&Users { frame: mount.frame("Users"), users: listed.collect(), overrides })
}

async fn log<P: Served>(State(mount): At<P>) -> Page {
    let edition = mount.log.records().edition;
    blocking(move || render(&LogPage { frame: mount.frame("Messages"), edition, entries: mount.entries(0) })).await
}

/// The entries that an open page lacks, which are all of them if it shows another edition of the log.
async fn entries<P: Served>(State(mount): At<P>, uri: Uri) -> Result<Response, Problem> {
    let (records, after) = (mount.log.records(), after(&uri)?);
    let is_stale = after > records.last_number || parameter(&uri, "edition").is_ok_and(|own| own != records.edition);
    let page = blocking(move || render(&Entries { entries: mount.entries(if is_stale { 0 } else { after }) })).await?;
    Ok(([("samlspec-edition", records.edition)], page).into_response())
}

pub(super) fn render(template: &impl Template) -> Page {
    template.render().map(Html).map_err(Problem::internal)
}
