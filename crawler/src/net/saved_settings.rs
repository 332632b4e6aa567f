//! Settings that a script or a call saves as JSON: what their URL showed at first, and putting that back.

use http::Method;
use indexmap::IndexMap;
use serde_json::{Map, Value as Json};
use url::Url;

use super::{Http, Session, hazard};
use crate::base::{Body, Request, locked};
use crate::lexicon::Concept;

const MAX_URLS: usize = 100;

type Fields = Map<String, Json>;

#[derive(Debug, Default)]
pub(super) struct SavedSettings {
    /// None where a `GET` shows no object.
    first: IndexMap<Url, Option<Fields>>,
    /// The latest save of each that is not put back.
    pending: IndexMap<Url, (Session, Request)>,
}

/// Notes a `request` that is about to be sent, if it saves settings. Before the first, it reads them.
pub async fn note(session: &Session, request: &Request) {
    if !saves_settings(request) || session.http.bar(&request.method, &request.url).is_some() {
        return;
    }
    let (saved, url) = (&session.http.shared.saved_settings, &request.url);
    let (is_known, is_full) = {
        let saved = locked(saved);
        (saved.first.contains_key(url), saved.first.len() >= MAX_URLS)
    };
    if !is_known && !is_full {
        let shown = read(session, request).await;
        // An anonymous visitor may be refused what another can read, and its save is then refused too.
        if shown.is_some() || session.http.has_login() {
            locked(saved).first.entry(url.clone()).or_insert(shown);
        }
    }
    let mut saved = locked(saved);
    // A list's URL, too, may show an object, but not with the fields of a new row.
    let first = saved.first.get(url).and_then(Option::as_ref);
    let is_readable = first.is_some_and(|first| sent(request).keys().any(|name| first.contains_key(name)));
    if is_readable && (session.http.has_login() || !saved.pending.contains_key(url)) {
        saved.pending.insert(url.clone(), (session.clone(), request.clone()));
    }
}

/// Saves the first values wherever others show, and gives the requests whose values stay changed.
pub async fn put_back(http: &Http) -> Vec<Request> {
    let (saved, mut failed) = (&http.shared.saved_settings, Vec::new());
    let pending = locked(saved).pending.clone();
    for (url, (session, request)) in pending {
        let first = locked(saved).first.get(&url).cloned().flatten().unwrap_or_default();
        if !restore(&session, &request, &first).await {
            failed.push(request.clone());
        }
        // Only now, since the run may end meanwhile. A later save stays.
        locked(saved).pending.retain(|_, (_, latest)| *latest != request);
    }
    failed
}

pub fn has_pending(http: &Http) -> bool {
    !locked(&http.shared.saved_settings).pending.is_empty()
}

/// Forgets the saves that are not put back, and gives their requests.
pub fn abandon(http: &Http) -> Vec<Request> {
    let pending = std::mem::take(&mut locked(&http.shared.saved_settings).pending);
    pending.into_values().map(|(_, request)| request).collect()
}

async fn restore(session: &Session, request: &Request, first: &Fields) -> bool {
    let sent = sent(request);
    let mut own = first.clone();
    own.retain(|name, _| sent.contains_key(name));
    // A time stamp changes with every save.
    let is_back = |shown: Fields| {
        let mut kept = first.iter().filter(|(name, _)| !Concept::Stamp.is_in(name));
        kept.all(|(name, value)| shown.get(name) == Some(value))
    };
    // A server may refuse the fields that it only shows.
    for values in [first, &own] {
        if read(session, request).await.is_some_and(is_back) {
            return true;
        }
        let bytes = Json::Object(values.clone()).to_string().into_bytes();
        let body = request.body.as_ref().map(|body| Body { content_type: body.content_type.clone(), bytes });
        session.clone().send(Request { body, ..request.clone() }).await;
    }
    read(session, request).await.is_some_and(is_back)
}

async fn read(session: &Session, save: &Request) -> Option<Fields> {
    let mut request = Request { method: Method::GET, body: None, ..save.clone() };
    request.headers.retain(|(name, _)| !name.to_ascii_lowercase().starts_with("content-"));
    let response = session.clone().send(request).await.outcome.ok()?;
    fields(&response.body).filter(|_| response.status.is_success())
}

fn sent(request: &Request) -> Fields {
    request.body.as_ref().and_then(|body| fields(&body.bytes)).unwrap_or_default()
}

fn fields(json: &[u8]) -> Option<Fields> {
    serde_json::from_slice(json).ok()
}

fn saves_settings(request: &Request) -> bool {
    matches!(request.method, Method::POST | Method::PUT | Method::PATCH)
        && request.body.as_ref().is_some_and(|body| body.content_type.contains("json"))
        && Concept::SettingsPage.is_in(request.url.path())
        && !hazard::words(&request.url).into_iter().any(hazard::is_row)
}

#[cfg(test)]
mod tests {
    use std::sync::{Arc, Mutex};

    use axum::routing::get;

    use super::*;
    use crate::net::tests::serve;

    #[tokio::test]
    async fn saved_settings_are_put_back_and_other_writes_stay() {
        let stored = Arc::new(Mutex::new(r#"{"theme":"light"}"#.to_owned()));
        let (shown, saved) = (stored.clone(), stored.clone());
        let resource = get(move || std::future::ready(locked(&shown).clone()))
            .put(move |body: String| async move { *locked(&saved) = body });
        let settings = serve(axum::Router::new().route("/{*path}", resource)).await;
        let (http, start) = (Http::new(&settings).unwrap(), &settings.start);

        for (path, theme) in [("/api/settings", "light"), ("/api/notes", "dark")] {
            let body = Body { content_type: "application/json".into(), bytes: br#"{"theme":"dark"}"#.into() };
            let save =
                Request { method: Method::PUT, body: Some(body), ..Request::open(start.join(path).unwrap()) };
            note(&http.session(), &save).await;
            http.session().send(save).await;
            assert!(locked(&stored).contains("dark"));
            assert_eq!(put_back(&http).await, []);
            assert!(locked(&stored).contains(theme), "{path}");
        }
        assert_eq!(abandon(&http), []);
    }
}
