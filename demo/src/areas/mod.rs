//! The shop's pages, one file an area. Each area lists its own routes.

pub mod account;
pub mod api;
pub mod basket;
mod catalogue;
mod club;
mod contact;
mod delivery;
mod events;
mod front;
mod guides;
pub mod hampers;
mod help;
mod information;
mod journal;
mod labels;
pub mod lists;
mod login;
pub mod orders;
pub mod preferences;
pub mod product;
mod repairs;
mod search;
mod services;
mod studio;
mod tea;
mod workshops;

use axum::http::StatusCode;

use crate::reply::Reply;
use crate::server::{Routes, respond};
use crate::visit::Visit;

pub fn routes() -> Routes {
    let areas = [
        account::routes(),
        api::routes(),
        basket::routes(),
        catalogue::routes(),
        club::routes(),
        contact::routes(),
        delivery::routes(),
        events::routes(),
        front::routes(),
        guides::routes(),
        hampers::routes(),
        help::routes(),
        information::routes(),
        journal::routes(),
        labels::routes(),
        lists::routes(),
        login::routes(),
        orders::routes(),
        preferences::routes(),
        product::routes(),
        repairs::routes(),
        search::routes(),
        services::routes(),
        studio::routes(),
        tea::routes(),
        workshops::routes(),
    ];
    areas
        .into_iter()
        .fold(Routes::new(), Routes::merge)
        .method_not_allowed_fallback(|server, request| respond(server, request, wrong_method))
        .fallback(|server, request| respond(server, request, |_| Reply::not_found()))
}

fn wrong_method(_: &mut Visit) -> Reply {
    Reply::problem(StatusCode::METHOD_NOT_ALLOWED, "This address does not work that way.")
}
