//! The front page, the pages that it advertises, and the assets.

use axum::http::header::CONTENT_TYPE;
use axum::routing;

use crate::crash::{UNWRAPPED_NONE, crash, crash_quietly};
use crate::html::{each, links, money};
use crate::reply::{Delivery, Outcome, Reply};
use crate::server::{Routes, get};
use crate::stock::{PRODUCTS, cards};
use crate::visit::Visit;

pub fn routes() -> Routes {
    let asset =
        |media_type, content| routing::get(move || async move { ([(CONTENT_TYPE, media_type)], content) });
    Routes::new()
        .route("/", get(front_page))
        .route("/offers", get(|_| Reply::redirect("/offers/current")))
        .route("/offers/current", get(current_offers))
        .route("/bestsellers", get(bestsellers))
        .route("/recommendations", get(recommend_products))
        .route("/gift-cards", get(gift_card_designs))
        .route("/stock-report", get(stock_report))
        .route("/price-list.csv", get(price_list))
        .route("/partner", get(|_| Reply::redirect("https://tea-merchant.invalid/welcome")))
        .route("/assets/shop.css", asset("text/css; charset=utf-8", include_str!("../../assets/shop.css")))
        .route("/assets/logo.svg", asset("image/svg+xml", include_str!("../../assets/logo.svg")))
}

fn front_page(_: &mut Visit) -> Reply {
    let featured = cards(PRODUCTS.iter().step_by(31).take(4));
    let more = links([
        ("/offers", "Offers of the week"),
        ("/bestsellers", "Bestsellers"),
        ("/recommendations", "Picked for you"),
        ("/gift-cards", "Gift cards"),
        ("/stock-report", "What is in stock"),
        ("/price-list.csv", "Price list"),
        ("/partner", "Tea from our partner"),
    ]);
    let content = format!("<p>Things for the home that last.</p>\n{featured}<h2>More to see</h2>\n{more}");
    Reply::page("Welcome", content)
}

fn current_offers(visit: &mut Visit) -> Reply {
    if visit.is_faulty() {
        return Reply::redirect("/offers");
    }
    Reply::page("Offers of the week", cards(PRODUCTS.iter().filter(|product| product.cents < 600).take(4)))
}

fn bestsellers(visit: &mut Visit) -> Reply {
    let page = Reply::page("Bestsellers", cards(PRODUCTS.iter().take(8)));
    if visit.is_faulty() { page.with_delivery(Delivery::Slow) } else { page }
}

fn recommend_products(visit: &mut Visit) -> Outcome {
    if visit.is_faulty() {
        crash_quietly!("range end index 4 out of range for slice of length 0");
    }
    Ok(Reply::page("Picked for you", cards(PRODUCTS.iter().skip(40).take(4))))
}

fn gift_card_designs(visit: &mut Visit) -> Outcome {
    if visit.is_faulty() {
        crash!("{UNWRAPPED_NONE}");
    }
    Ok(Reply::message("Gift cards", "Our stores sell gift cards in three designs: fern, kettle and plain."))
}

fn stock_report(visit: &mut Visit) -> Reply {
    let page = Reply::message("What is in stock", &format!("All {} products are in stock.", PRODUCTS.len()));
    if visit.is_faulty() { page.with_delivery(Delivery::Never) } else { page }
}

fn price_list(visit: &mut Visit) -> Reply {
    let rows = each(PRODUCTS.iter(), |product| format!("{},{}\r\n", product.name, money(product.cents)));
    let file = Reply::file("text/csv; charset=utf-8", format!("product,price\r\n{rows}"));
    if visit.is_faulty() { file.with_delivery(Delivery::Broken) } else { file }
}
