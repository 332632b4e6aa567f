//! Walking an API by its OpenAPI document.

use axum::Router;
use axum::extract::Path;
use axum::http::{HeaderMap, StatusCode, header};
use axum::routing::{any, get, post};

use crate::site::{Site, page, shows};
use crate::stumble::Stumble;

const SHELVES: &str = "openapi: 3.0.3
servers: [{url: 'https://shop.invalid/v1'}]
paths:
  /shelves/{shelf}/books:
    post:
      parameters: [{name: shelf, in: path, example: novels, schema: {type: string}}]
      requestBody:
        content:
          application/json:
            schema: {required: [title], properties: {title: {type: string}, copies: {type: integer}}}
      responses: {default: {description: Any}}
";

/// An API without a page, which crashes on a negative number of copies.
fn shelves() -> Router {
    let add = |Path(_): Path<String>, body: axum::body::Bytes| async move {
        let book: serde_json::Value = serde_json::from_slice(&body).unwrap_or_default();
        match book["copies"].as_i64() {
            _ if !book["title"].is_string() || !(book.get("copies").is_none() || book["copies"].is_i64()) => {
                StatusCode::BAD_REQUEST
            }
            Some(..0) => StatusCode::INTERNAL_SERVER_ERROR,
            _ => StatusCode::CREATED,
        }
    };
    Router::new().route("/v1/shelves/{shelf}/books", post(add))
}

#[test]
fn an_api_without_a_page_is_walked_by_the_document_that_it_serves() {
    let site = Site::serve(shelves().route("/v3/api-docs", get(SHELVES)));
    for start in ["/", "/v3/api-docs"] {
        let outcome = Stumble::new().walk(&format!("{}{start}", site.url), &[]);
        outcome.exits(1).says("OpenAPI document /v3/api-docs: 1 operation, 1 called, 1 answered with a 2xx");
        assert_eq!(outcome.checks(), ["http/server-error"]);
        assert_eq!(outcome.report()["findings"][0]["route"], "POST /v1/shelves/{id}/books");
    }
    Stumble::new().walk(&site.url, &["--read-only", "--openapi", "off"]).exits(2).says("--openapi");
}

#[test]
fn a_finding_replays_without_the_file_that_led_to_it() {
    let (site, stumble) = (Site::serve(shelves()), Stumble::new());
    let (_, paths) = SHELVES.split_once("books:\n").unwrap();
    stumble.write("books.yaml", paths);
    stumble.write("api.yaml", "openapi: 3.1.0\npaths:\n  /v1/shelves/{shelf}/books: {$ref: books.yaml}\n");
    stumble.walk(&site.url, &["--openapi", "api.yaml"]).exits(1);
    stumble.run(&["replay", &stumble.saved_findings()[0]]).exits(1);
}

#[test]
fn a_viewer_leads_to_its_document_and_no_ref_leads_elsewhere() {
    let other = Site::sound();
    let document = serde_json::json!({ "openapi": "3.0.0", "servers": [{ "url": other.url }], "paths": {
        "/ping": { "get": { "responses": { "default": {} } } },
        "/far": { "$ref": format!("{}/far.json", other.url) },
    } });
    let script = format!("var options = {{ \"swaggerDoc\": {document} }};");
    let router = Router::new()
        .route("/api-docs/", shows("<div id=swagger-ui></div><script src='./swagger-ui-init.js'></script>"))
        .route("/api-docs/swagger-ui-init.js", get(script))
        .route("/ping", get("pong"));
    let site = Site::serve(router);
    for flags in [&[][..], &["--openapi", "/api-docs/"]] {
        Stumble::new().walk(&site.url, flags).exits(0).says("1 answered with a 2xx").says("far.json");
    }
    assert_eq!(other.requests(), [""; 0]);
}

#[test]
fn a_named_document_that_cannot_be_read_is_an_error() {
    let (site, other, stumble) = (Site::sound(), Site::sound(), Stumble::new());
    stumble.write("broken.json", "{\"openapi\": ");
    stumble.write("empty.yaml", "openapi: 3.1.0");
    for (named, cause) in [
        ("missing.yaml", "missing.yaml"),
        ("broken.json", "not valid JSON"),
        ("empty.yaml", "no operation"),
        ("/missing.json", "404"),
        ("/about", "names no document"),
        (&format!("{}/openapi.json", other.url), "another site"),
    ] {
        stumble.walk(&site.url, &["--openapi", named]).exits(2).says("OpenAPI document").says(cause);
    }
    assert_eq!(other.requests(), [""; 0]);
}

#[test]
fn a_write_has_the_csrf_header_and_spares_the_account() {
    let document = "{openapi: 3.1.0, paths: {/notes: {post: {}}, /me: {delete: {}}, /secret: {post: {}},
        '/users/{id}': {delete: {parameters: [{name: id, in: path, schema: {type: integer}}]}}}}";
    let note = |headers: HeaderMap| async move {
        if headers.get("x-csrftoken").is_some_and(|it| it == "0123456789") {
            StatusCode::OK
        } else {
            StatusCode::FORBIDDEN
        }
    };
    let router = Router::new()
        .route("/", get(([(header::SET_COOKIE, "csrftoken=0123456789")], page("Notes"))))
        .route("/notes", post(note))
        .route("/users/{id}", any(StatusCode::NOT_FOUND));
    let (site, stumble) = (Site::serve(router), Stumble::new());
    stumble.write("api.yaml", document);
    stumble.write("stumble.toml", "openapi = 'api.yaml'\ncookie = ['sid=abcdefgh']\nexclude = ['/secret']");
    stumble
        .walk(&site.url, &[])
        .says("4 operations, 2 called, 1 answered")
        .says("delete the signed-in account");
    let is_harmful =
        |request: &&String| ["DELETE /me", "DELETE /users/1", "POST /secret"].contains(&request.as_str());
    assert_eq!(site.requests().iter().find(is_harmful), None);
}

#[test]
fn an_api_that_refuses_every_call_is_inconclusive() {
    let router = Router::new().route("/openapi.json", get(SHELVES)).fallback(StatusCode::UNAUTHORIZED);
    let site = Site::serve(router);
    let outcome = Stumble::new().walk(&site.url, &[]);
    outcome.says("refused the visitor").says("the first got 401");
}
