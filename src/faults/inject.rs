//! Giving a mock its defects: hooks inside it, and a layer around its routes.

use std::sync::Arc;

use axum::Router;
use axum::body::Body;
use axum::extract::{Request, State};
use axum::middleware::{Next, from_fn_with_state};
use axum::response::Response;

use super::conditions::Situation;
use super::hooks::DefectHooks;
use super::http::open;
use super::registry::Defects;
use super::visit::Visit;
use super::{idp_browser, sp_browser};
use crate::mock::idp::Idp;
use crate::mock::sp::Sp;
use crate::mock::{Outgoing, Party, Product, Refusal};
use crate::net::web;
use crate::saml::metadata::Entity;

/// A mock that can be given defects.
pub(crate) trait Injectable: Product {
    /// The mock and its routes, both unchanged if no defect is for its role.
    fn with_defects(self, defects: &Defects) -> (Arc<Self>, Router);
}

impl Injectable for Sp {
    fn with_defects(mut self, defects: &Defects) -> (Arc<Self>, Router) {
        let Some(hooks) = DefectHooks::new(&self, &self.site, defects) else { return routed(self) };
        self.hooks = hooks.clone();
        hooks.alter_entity_id(&mut self.entity);
        let (sp, routes) = routed(self);
        let routes = routes.layer(from_fn_with_state((sp.clone(), hooks.clone()), around_sp));
        (sp, routes.layer(from_fn_with_state(hooks.on.clone(), sp_browser::layer)))
    }
}

impl Injectable for Idp {
    fn with_defects(mut self, defects: &Defects) -> (Arc<Self>, Router) {
        let Some(hooks) = DefectHooks::new(&self, &self.site, defects) else { return routed(self) };
        self.hooks = hooks.clone();
        hooks.alter_entity_id(&mut self.entity);
        let (idp, routes) = routed(self);
        let routes = routes.layer(from_fn_with_state((idp.clone(), hooks.clone()), around_idp));
        (idp, routes.layer(from_fn_with_state((hooks.on.clone(), hooks.last.clone()), idp_browser::layer)))
    }
}

fn routed<P: Product>(product: P) -> (Arc<P>, Router) {
    let product = Arc::new(product);
    (product.clone(), product.router())
}

async fn around_sp(State((sp, hooks)): State<(Arc<Sp>, Arc<DefectHooks>)>, request: Request, next: Next) -> Response {
    let (visit, mut request) = hooks.open(request).await;
    let own = hooks.before_sp(&sp, &visit, &mut request).await;
    let (page, visit) = hooks.answer(&*sp, visit, request, own, next).await;
    hooks.after_sp(&visit, page)
}

async fn around_idp(
    State((idp, hooks)): State<(Arc<Idp>, Arc<DefectHooks>)>,
    request: Request,
    next: Next,
) -> Response {
    let (visit, mut request) = hooks.open(request).await;
    let own = hooks.before_idp(&idp, &visit, &mut request);
    let (page, visit) = hooks.answer(&*idp, visit, request, own, next).await;
    hooks.after_idp(&idp, &visit, page).await
}

impl DefectHooks {
    fn alter_entity_id(&self, entity: &mut Entity) {
        if self.has("entity-id-is-a-word") {
            entity.entity_id = "samlspec".to_owned();
        }
    }

    async fn open(&self, request: Request) -> (Visit, Request<()>) {
        let (request, body) = open(request).await;
        let visit = Visit { uri: request.uri().clone(), headers: request.headers().clone(), body, ..Visit::default() };
        let has_failed_before = visit.field("SAMLart").is_some_and(|artifact| self.recall(&artifact).is_some());
        (Visit { has_failed_before, ..visit }, request)
    }

    /// The mock's response, unless a defect has its `own`, with the defects that both roles share applied.
    async fn answer(
        &self,
        party: &dyn Party,
        visit: Visit,
        request: Request<()>,
        own: Option<Response>,
        next: Next,
    ) -> (Response, Visit) {
        if let Some(page) = own {
            return (page, visit);
        }
        let request = request.map(|()| Body::from(visit.body.clone()));
        let (mut page, visit) = visit.during(next.run(request)).await;
        if let Some(refusal) = page.extensions().get::<Refusal>().cloned() {
            visit.field("SAMLart").into_iter().for_each(|artifact| self.remember(&artifact, "refused"));
            // Not every refusal comes from a check that can be waived.
            if let Err(Refusal::Crash(cause)) = self.alter_refusal(refusal, Situation::default()) {
                return (web::crash(cause), visit);
            }
        }
        match visit.uri.path() {
            "/slo" if self.has("logout-only-clears-cookie") => page = web::with_cookie(page, party.cookie(), ""),
            "/slo/response" if self.has("logout-waits-for-response") => {
                party.end_session(&visit.cookie(party.cookie()).unwrap_or_default())
            }
            _ => {}
        }
        let changed = match page.extensions().get::<Arc<Outgoing>>().cloned() {
            Some(message) => self.alter_page(&message, page).await,
            None if visit.uri.path() == "/metadata" => self.alter_metadata(page, party).await,
            None => Ok(page),
        };
        (changed.unwrap_or_else(web::crash), visit)
    }
}
