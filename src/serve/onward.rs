//! Links from the pages on which a login or a logout ends. The mock itself knows nothing of the managing pages.

use std::sync::Arc;

use askama::Template;
use axum::body::to_bytes;
use axum::extract::State;
use axum::http::header::CONTENT_LENGTH;
use axum::response::Response;
use url::Url;

use super::mount::{Mount, Served};
use crate::net::web::{self, LastPage};

#[derive(Template)]
#[template(path = "serve/onward.html")]
struct Onward {
    links: Vec<(&'static str, Url)>,
}

pub(super) async fn add_links<P: Served>(State(mount): State<Arc<Mount<P>>>, response: Response) -> Response {
    let Some(LastPage { offers_login }) = response.extensions().get().copied() else { return response };
    let mut links = if offers_login { Vec::new() } else { mount.product.ways_in() };
    let pages = [("Messages", "/log"), ("Partners", "/partners"), ("Overview", "/")];
    links.extend(pages.map(|(name, route)| (name, mount.site.url(route))));
    let (mut parts, body) = response.into_parts();
    let (Ok(body), Ok(links)) = (to_bytes(body, usize::MAX).await, Onward { links }.render()) else {
        return web::crash("the page cannot be written");
    };
    parts.headers.remove(CONTENT_LENGTH);
    Response::from_parts(parts, String::from_utf8_lossy(&body).replacen("</main>", &(links + "\n</main>"), 1).into())
}
