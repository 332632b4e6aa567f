//! The card studio, which a script builds: its empty shell, and the requests that the script makes.

use axum::http::StatusCode;
use axum::http::header::CONTENT_TYPE;
use axum::routing;
use serde_json::json;

use crate::crash::{UNWRAPPED_NONE, crash};
use crate::reply::{HTML, Outcome, Reply};
use crate::server::{Routes, get, post};
use crate::visit::Visit;

const CARDS_A_SHEET: u64 = 12;

pub fn routes() -> Routes {
    let asset =
        |media_type, content| routing::get(move || async move { ([(CONTENT_TYPE, media_type)], content) });
    Routes::new()
        .route("/studio", get(shell))
        .route("/studio/{*view}", get(shell))
        .route("/studio/api/designs", get(list_designs))
        .route("/studio/api/envelopes", get(count_envelopes))
        .route("/studio/api/cards", post(print_cards))
        .route(
            "/assets/studio.js",
            asset("text/javascript; charset=utf-8", include_str!("../../assets/studio.js")),
        )
        .route(
            "/assets/studio.css",
            asset("text/css; charset=utf-8", include_str!("../../assets/studio.css")),
        )
}

fn shell(visit: &mut Visit) -> Reply {
    let mode = if visit.is_faulty() { "faulty" } else { "mended" };
    let page = format!(
        r#"<!DOCTYPE html>
<html lang="en" class="{mode}">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>Card studio · Kettle &amp; Fern</title>
<link rel="stylesheet" href="/assets/shop.css">
<link rel="stylesheet" href="/assets/studio.css">
<script type="module" src="/assets/studio.js"></script>
</head>
<body><noscript>The card studio needs JavaScript.</noscript></body>
</html>
"#
    );
    Reply::file(HTML, page)
}

fn list_designs(_: &mut Visit) -> Reply {
    let designs = json!([
        {"id": 1, "name": "Fern in the rain", "colour": "green", "price": "€2.40"},
        {"id": 2, "name": "Copper kettle", "colour": "rust", "price": "€2.90"},
        {"id": 3, "name": "Plum blossom", "colour": "plum", "price": "€3.10"},
    ]);
    Reply::json(&designs)
}

fn count_envelopes(visit: &mut Visit) -> Outcome {
    if visit.is_faulty() {
        crash!("{UNWRAPPED_NONE}");
    }
    Ok(Reply::json(&json!({"left": 240})))
}

/// The page always sends one fold, so only a changed request has none.
fn print_cards(visit: &mut Visit) -> Outcome {
    let order = &visit.posted.json;
    let (Some(_), Some(folds @ 0..=3)) = (order["greeting"].as_str(), order["layout"]["folds"].as_u64())
    else {
        return Err(refusal());
    };
    if folds == 0 && visit.is_faulty() {
        crash!("attempt to divide by zero");
    }
    let sheet = CARDS_A_SHEET.checked_div(folds).ok_or_else(refusal)?;
    Ok(Reply::json(&json!({"sheet": sheet})))
}

fn refusal() -> Reply {
    let error = json!({"error": "A card needs a greeting and one to three folds."});
    Reply::json(&error).with_status(StatusCode::UNPROCESSABLE_ENTITY)
}
