//! The routes that senders use. An ingest key opens these, and they give nothing back but an id.

use std::sync::Arc;

use axum::extract::{Request, State};
use axum::http::{HeaderMap, HeaderName, StatusCode, header};
use axum::response::{IntoResponse, Response};
use axum::routing::{get, post};
use axum::{Json, Router};
use serde_json::{Value, json};
use tokio::sync::mpsc;

use super::admission::Admission;
use super::body::Encoding;
use super::metrics::Metrics;
use super::refusal::Refusal;
use super::{Batch, envelope, report, run, sentry};
use crate::{Event, ProjectId, Store, StoreError};

const ROUTES: [(&str, Format); 4] = [
    ("envelope", Format::Envelope),
    ("store", Format::Event),
    ("report", Format::Report),
    ("run", Format::Run),
];

/// Any page may report: the key is the only credential, and no response tells anything.
const CROSS_ORIGIN: [(HeaderName, &str); 2] =
    [(header::ACCESS_CONTROL_ALLOW_ORIGIN, "*"), (header::ACCESS_CONTROL_EXPOSE_HEADERS, "retry-after")];
const PREFLIGHT: [(HeaderName, &str); 3] = [
    (header::ACCESS_CONTROL_ALLOW_METHODS, "POST"),
    (header::ACCESS_CONTROL_ALLOW_HEADERS, "*, authorization"),
    (header::ACCESS_CONTROL_MAX_AGE, "3600"),
];

#[derive(Clone, Copy, PartialEq, Eq)]
enum Format {
    Envelope,
    Event,
    Report,
    Run,
}

/// Where events go.
pub(super) enum Destination {
    Store(Store),
    Channel { key: String, events: mpsc::Sender<Event> },
}

struct Ingest {
    destination: Destination,
    admission: Admission,
    metrics: Metrics,
}

/// The routes that write to `store`, with `/healthz` and `/metrics`. They check the ingest key themselves.
pub fn router(store: Store) -> Router {
    to(Destination::Store(store))
}

pub(super) fn to(destination: Destination) -> Router {
    let mut router = Router::new().route("/healthz", get(health)).route("/metrics", get(metrics));
    for (name, format) in ROUTES {
        let methods = post(move |State(ingest), request| respond(ingest, format, request))
            .options(async || (StatusCode::NO_CONTENT, CROSS_ORIGIN, PREFLIGHT));
        router = router.route(&format!("/api/{{project}}/{name}"), methods.clone());
        router = router.route(&format!("/api/{{project}}/{name}/"), methods);
    }
    router.with_state(Arc::new(Ingest {
        destination,
        admission: Admission::new(),
        metrics: Metrics::default(),
    }))
}

async fn respond(ingest: Arc<Ingest>, format: Format, request: Request) -> Response {
    let response = (CROSS_ORIGIN, ingest.take(format, request).await.map(Json)).into_response();
    ingest.metrics.count_response(response.status());
    response
}

async fn health(State(ingest): State<Arc<Ingest>>) -> (StatusCode, &'static str) {
    if ingest.destination.is_writable().await {
        (StatusCode::OK, "ok\n")
    } else {
        (StatusCode::SERVICE_UNAVAILABLE, "reports cannot be stored\n")
    }
}

async fn metrics(State(ingest): State<Arc<Ingest>>) -> impl IntoResponse {
    let is_writable = ingest.destination.is_writable().await;
    ([(header::CONTENT_TYPE, "text/plain; version=0.0.4")], ingest.metrics.text(is_writable))
}

impl Ingest {
    async fn take(&self, format: Format, request: Request) -> Result<Value, Refusal> {
        let (head, body) = request.into_parts();
        let project = head.uri.path().split('/').nth(2).and_then(|number| number.parse().ok());
        let project = project.ok_or(Refusal::BadProject)?;
        let query: Value = url::form_urlencoded::parse(head.uri.query().unwrap_or("").as_bytes()).collect();
        let key = key_in(&head.headers).or(query["sentry_key"].as_str()).map(str::to_owned);
        match &key {
            Some(key) => self.destination.check_key(project, key).await?,
            None if format == Format::Envelope => {}
            None => return Err(Refusal::NoKey),
        }

        let content_type = head.headers.get(header::CONTENT_TYPE);
        let claims_json = content_type.is_some_and(|name| name.as_bytes().starts_with(b"application/json"));
        let reading = self.admission.read(body, Encoding::of(&head.headers)?, move |input| match format {
            Format::Envelope => envelope::read(input),
            Format::Event => sentry::read(input),
            Format::Report => report::read(input, &query, claims_json),
            Format::Run => run::read(input),
        });
        let (mut batch, _ticket) = reading.await?;
        if key.is_none() {
            self.destination.check_key(project, &batch.key.take().ok_or(Refusal::NoKey)?).await?;
        }

        let id = batch.run.as_ref().map(|run| &run.run.id).or(batch.events.first().map(|event| &event.id));
        let reply = id.map_or_else(|| json!({}), |id| json!({"id": id}));
        let (events, dropped) = (batch.events.len(), batch.dropped.clone());
        self.destination.deliver(project, batch).await?;
        self.metrics.count_items(events, &dropped);
        Ok(reply)
    }
}

/// The key in `Sentry sentry_key=KEY, sentry_version=7`.
fn key_in(headers: &HeaderMap) -> Option<&str> {
    let values =
        ["x-sentry-auth", "authorization"].into_iter().filter_map(|name| headers.get(name)?.to_str().ok());
    let key =
        values.flat_map(|value| value.split([' ', ','])).find_map(|pair| pair.strip_prefix("sentry_key="));
    key.map(|key| key.trim_matches('"'))
}

impl Destination {
    async fn check_key(&self, project: ProjectId, key: &str) -> Result<(), Refusal> {
        let is_right = match self {
            _ if key.contains(char::is_control) => false,
            Self::Store(store) => store.check_key(project, key).await?,
            Self::Channel { key: own, .. } => own == key,
        };
        if is_right { Ok(()) } else { Err(Refusal::WrongKey) }
    }

    async fn deliver(&self, project: ProjectId, batch: Batch) -> Result<(), Refusal> {
        match self {
            Self::Store(store) => {
                if !batch.events.is_empty() {
                    store.record(project, batch.events).await?;
                }
                if let Some(run) = batch.run {
                    if !batch.gone.is_empty() {
                        store.resolve_gone(project, batch.gone, &run.run).await?;
                    }
                    store.record_round(project, run).await?;
                }
                for (kind, count) in batch.dropped {
                    store.count_dropped(project, kind, count).await?;
                }
            }
            Self::Channel { events, .. } => {
                for event in batch.events {
                    events.send(event).await.or(Err(Refusal::Unavailable("the run is over")))?;
                }
            }
        }
        Ok(())
    }

    async fn is_writable(&self) -> bool {
        match self {
            Self::Store(store) => store.health().await.is_ok_and(|health| health.is_writable),
            Self::Channel { events, .. } => !events.is_closed(),
        }
    }
}

/// What ails the database is for whoever runs the inbox, not for senders.
impl From<StoreError> for Refusal {
    fn from(error: StoreError) -> Self {
        match error {
            StoreError::NotFound => Self::WrongKey,
            StoreError::Invalid(cause) => Self::Malformed(cause),
            _ => Self::Unavailable("the inbox cannot store reports now"),
        }
    }
}
