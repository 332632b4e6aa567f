//! A server with a weak assertion and a panic: `cargo run --example till -- 8000`.

use std::collections::HashMap;
use std::error::Error;

use axum::Router;
use axum::extract::Query;
use axum::response::Html;
use axum::routing::get;
use stumble_probe::{TraceLayer, ensure};

const BILL: u32 = 100;

/// Rounds up, so three people pay too much.
fn share(people: u32) -> u32 {
    ensure!(cents = BILL.div_ceil(people) => cents * people == BILL, "for {people} people")
}

async fn split(Query(query): Query<HashMap<String, String>>) -> Html<String> {
    let people: u8 = query.get("people").and_then(|people| people.parse().ok()).unwrap_or(1);
    Html(format!("<!doctype html><title>Till</title><a href='/?people=3'>{} each</a>", share(people.into())))
}

#[tokio::main(flavor = "current_thread")]
async fn main() -> Result<(), Box<dyn Error>> {
    stumble_probe::install_panic_hook();
    let port = std::env::args().nth(1).ok_or("give a port")?;
    let listener = tokio::net::TcpListener::bind(format!("127.0.0.1:{port}")).await?;
    println!("http://{}/", listener.local_addr()?);
    Ok(axum::serve(listener, Router::new().route("/", get(split)).layer(TraceLayer)).await?)
}
