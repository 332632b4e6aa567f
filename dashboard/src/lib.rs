//! The crash inbox's pages, and the server that offers them beside the collector's ingest routes.
//!
//! ```text
//! request → access (host, site, password) → pages or api → store
//!         → ingest, which asks only for a project's key
//! ```
//!
//! Pages are rendered on the server and hold no script and no inline style, so the content security
//! policy forbids both. Nothing that a report says becomes markup or a link.

mod access;
mod api;
mod chart;
mod document;
mod filter;
mod layout;
mod pages;
mod parameters;
mod problem;
mod text;
mod visit;

use std::net::SocketAddr;
use std::sync::Arc;

use axum::Router;
use axum::http::header::CONTENT_TYPE;
use axum::middleware::from_fn_with_state;
use axum::routing::{get, post};
use axum::serve::ListenerExt;
use stumble_collector::{Store, ingest};
use tokio::net::TcpListener;
use url::Url;

use crate::access::Access;
use crate::pages::{actions, events, issue, list, login, overview, projects, runs};
use crate::problem::Problem;

pub use crate::visit::dsn;

/// Who may use the dashboard, and under which name.
#[derive(Clone, Default)]
pub struct Settings {
    /// What guards all reading and changing.
    pub password: Option<String>,
    /// The URL under which others reach the server, such as that of a proxy.
    pub public_url: Option<Url>,
}

/// What every request shares.
#[derive(Clone)]
struct Inbox {
    store: Store,
    access: Arc<Access>,
}

/// Answers reports and readers until `stop` comes, and then finishes the requests in flight.
pub async fn serve(
    listener: TcpListener,
    store: Store,
    settings: Settings,
    stop: impl Future<Output = ()> + Send + 'static,
) -> std::io::Result<()> {
    let access = Arc::new(Access::new(listener.local_addr()?.ip(), settings));
    let router = ingest::router(store.clone()).merge(router(Inbox { store, access }));
    // Without the option a connection is slower, not wrong.
    let listener = listener.tap_io(|stream| drop(stream.set_nodelay(true)));
    let service = router.into_make_service_with_connect_info::<SocketAddr>();
    axum::serve(listener, service).with_graceful_shutdown(stop).await
}

fn router(inbox: Inbox) -> Router {
    let asset = |media_type, text| get(([(CONTENT_TYPE, media_type)], text));
    let icon = asset("image/svg+xml", include_str!("../assets/icon.svg"));
    Router::new()
        .route("/", get(list::show))
        .route("/projects", get(projects::list).post(projects::create))
        .route("/projects/{project}", get(list::show))
        .route("/projects/{project}/issues", get(list::show).post(actions::on_many))
        .route("/projects/{project}/issues/{issue}", get(issue::show).post(actions::on_one))
        .route("/projects/{project}/issues/{issue}/events", get(events::list))
        .route("/projects/{project}/issues/{issue}/events/{event}", get(issue::show))
        .route("/projects/{project}/issues/{issue}/events/{event}/replay.json", get(events::replay))
        .route("/projects/{project}/issues/{issue}/events/{event}/event.json", get(events::whole))
        .route("/projects/{project}/issues/{issue}/events/{event}/screenshot.jpg", get(events::screenshot))
        .route("/projects/{project}/overview", get(overview::show))
        .route("/projects/{project}/runs", get(runs::show))
        .route("/projects/{project}/setup", get(projects::setup))
        .route("/projects/{project}/key", post(projects::rotate_key))
        .route("/api/{project}/issues", get(api::issues))
        .route("/api/{project}/issues/", get(api::issues))
        .route("/login", get(login::show).post(login::sign_in))
        .route("/logout", post(login::sign_out))
        .fallback(async || Problem::missing("There is no such page."))
        .route_layer(from_fn_with_state(inbox.clone(), access::require_password))
        .route("/assets/style.css", asset("text/css; charset=utf-8", document::STYLE))
        .route("/assets/icon.svg", icon.clone())
        .route("/favicon.ico", icon)
        .layer(from_fn_with_state(inbox.clone(), access::guard))
        .with_state(inbox)
}
