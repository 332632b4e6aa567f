//! Faults of an API that only a sequence of calls sets off are found, and replay where the ids are others.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex};

use axum::body::Bytes;
use axum::http::{Method, StatusCode, Uri};
use axum::routing::get;
use axum::{Json, Router};
use serde_json::{Value, json};

use crate::site::{Site, shows};
use crate::stumble::Stumble;

/// Shelves, and books that stand on one.
struct Library {
    last_id: u64,
    shelves: BTreeMap<u64, Value>,
    books: BTreeMap<u64, Value>,
}

impl Library {
    /// It crashes on a book whose shelf is gone, on one whose title is empty, and on a second loan.
    fn respond(&mut self, method: &str, path: &str, mut body: Value) -> (u16, Value) {
        let segments: Vec<_> = path.split('/').skip(2).collect();
        let id = segments.get(1).and_then(|id| id.parse().ok()).unwrap_or(0);
        let is_on_shelf =
            |book: &Value| book["shelfId"].as_u64().is_some_and(|id| self.shelves.contains_key(&id));
        let (has_title, has_book) = (body["title"].is_string(), self.books.contains_key(&id));
        match (method, &segments[..]) {
            ("POST", ["shelves"]) if body["name"].is_string() => {
                self.last_id += 1;
                body["id"] = self.last_id.into();
                self.shelves.insert(self.last_id, body.clone());
                (201, body)
            }
            ("POST", ["books"]) if has_title && body["title"] != "" && is_on_shelf(&body) => {
                self.last_id += 1;
                body["id"] = self.last_id.into();
                self.books.insert(self.last_id, body.clone());
                (201, json!({"data": body}))
            }
            ("POST", [_]) => (400, Value::Null),
            ("DELETE", ["shelves", _]) if self.shelves.contains_key(&id) => {
                (200, self.shelves.remove(&id).into())
            }
            ("GET", ["books", _]) if has_book && !is_on_shelf(&self.books[&id]) => (500, Value::Null),
            ("GET", ["books", _, "cover"]) if has_book && self.books[&id]["title"] == "" => {
                (500, Value::Null)
            }
            ("GET", ["books", _] | ["books", _, "cover"]) if has_book => (200, self.books[&id].clone()),
            ("PUT", ["books", _]) if has_book && has_title => {
                self.books.get_mut(&id).unwrap()["title"] = body["title"].take();
                (200, json!({}))
            }
            ("POST", ["books", _, "lend"]) if has_book => {
                let was_lent = std::mem::replace(&mut self.books.get_mut(&id).unwrap()["lent"], true.into());
                (if was_lent == true { 500 } else { 200 }, json!({}))
            }
            _ => (404, Value::Null),
        }
    }
}

/// The library, with ids after `last_id`, beside `router`.
pub fn library(last_id: u64, router: Router) -> Site {
    let library = Arc::new(Mutex::new(Library { last_id, shelves: BTreeMap::new(), books: BTreeMap::new() }));
    Site::serve(router.fallback(move |method: Method, uri: Uri, body: Bytes| async move {
        let body = serde_json::from_slice(&body).ok().filter(Value::is_object).unwrap_or_default();
        let (status, json) = library.lock().unwrap().respond(method.as_str(), uri.path(), body);
        (StatusCode::from_u16(status).unwrap(), Json(json))
    }))
}

/// The calls of the crash on `route`, with `N` for each number, once it has replayed on the `fresh` site.
#[track_caller]
pub fn replayed_calls(stumble: &Stumble, report: &Value, route: &str, fresh: &Site) -> Vec<String> {
    let is_it = |it: &&Value| it["check"] == "http/server-error" && it["route"] == route;
    let finding = report["findings"].as_array().unwrap().iter().find(is_it);
    let finding = finding.unwrap_or_else(|| panic!("no crash on {route} in {report:#}"));
    let file = format!(".stumble/findings/{}.json", finding["id"].as_str().unwrap());
    stumble.run(&["replay", &file, "--url", &fresh.url]).exits(1);
    let line = |step: &Value| {
        let path = step["call"]["url"].as_str().unwrap_or("a page").split('/');
        let path: Vec<_> = path.map(|it| if it.parse::<u64>().is_ok() { "N" } else { it }).collect();
        format!("{} {}", step["call"]["method"].as_str().unwrap_or_default(), path.join("/"))
    };
    finding["steps"].as_array().unwrap().iter().map(line).collect()
}

fn documented() -> Router {
    let (text, number) = (json!({"type": "string"}), json!({"type": "integer"}));
    let takes = |fields: Value| {
        let required: Vec<_> = fields.as_object().unwrap().keys().collect();
        let schema = json!({"type": "object", "properties": fields, "required": required});
        json!({"requestBody": {"required": true, "content": {"application/json": {"schema": schema}}}})
    };
    let id = json!([{"name": "id", "in": "path", "required": true, "schema": number}]);
    let document = json!({"openapi": "3.1.0", "paths": {
        "/api/shelves": {"post": takes(json!({"name": text}))},
        "/api/shelves/{id}": {"parameters": id, "delete": {}},
        "/api/books": {"post": takes(json!({"title": text, "shelfId": number}))},
        "/api/books/{id}": {"parameters": id, "get": {}, "put": takes(json!({"title": text}))},
        "/api/books/{id}/cover": {"parameters": id, "get": {}},
        "/api/books/{id}/lend": {"parameters": id, "post": {}},
    }});
    Router::new().route("/", shows("Library")).route("/openapi.json", get(|| async { Json(document) }))
}

#[test]
fn the_operations_of_a_document_are_chained_and_the_least_steps_replay_with_other_ids() {
    let stumble = Stumble::new();
    let report = stumble.walk(&library(0, documented()).url, &["--steps", "5000", "--jobs", "1"]).report();
    for (route, rest) in [
        ("GET /api/books/{id}", ["DELETE /api/shelves/N", "GET /api/books/N"]),
        ("GET /api/books/{id}/cover", ["PUT /api/books/N", "GET /api/books/N/cover"]),
        ("POST /api/books/{id}/lend", ["POST /api/books/N/lend"; 2]),
    ] {
        let calls = replayed_calls(&stumble, &report, route, &library(70_000, documented()));
        assert_eq!(calls, [["POST /api/shelves", "POST /api/books"], rest].concat());
    }
}
