//! A script's calls are chained without a document.

use axum::Router;

use super::{one_at_a_time, walk};
use crate::chains::{library, replayed_calls};
use crate::site::shows;
use crate::stumble::Stumble;

/// None of its calls fails, and it leaves nothing broken.
const PAGE: &str = r#"<h1>Library</h1><script type=module>
  const headers = {"content-type": "application/json"};
  const call = async (method, path, body) =>
    (await fetch("/api/" + path, {method, headers, body: JSON.stringify(body)})).json();
  const shelf = await call("POST", "shelves", {name: "Poems"});
  const book = (await call("POST", "books", {title: "Odes", shelfId: shelf.id})).data;
  await call("GET", `books/${book.id}`);
  await call("POST", `books/${book.id}/lend`, {});
  const spare = await call("POST", "shelves", {name: "Spare"});
  await call("DELETE", `shelves/${spare.id}`);
</script>"#;

#[test]
fn what_a_script_sends_once_and_in_order_is_sent_twice_and_out_of_order() {
    let (_browser, stumble) = (one_at_a_time(), Stumble::new());
    let site = |last_id| library(last_id, Router::new().route("/", shows(PAGE)));
    let report = serde_json::to_value(walk(&stumble, &site(0).url, 400, &[])).unwrap();
    for (route, rest) in [
        ("GET /api/books/{id}", ["DELETE /api/shelves/N", "GET /api/books/N"]),
        ("POST /api/books/{id}/lend", ["POST /api/books/N/lend"; 2]),
    ] {
        assert_eq!(replayed_calls(&stumble, &report, route, &site(70_000))[2..], rest);
    }
}
