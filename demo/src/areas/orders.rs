//! The checkout, and what a visitor can do with an order afterwards.

use std::time::Duration;

use axum::http::StatusCode;
use stumble_probe::weak_assert;

use crate::crash::{UNWRAPPED_NONE, crash, crash_quietly};
use crate::form::{Field, Form, Kind, TOKEN};
use crate::html::{escape, link, links, money};
use crate::reply::{Outcome, Reply};
use crate::server::{Routes, get, post};
use crate::store::push_bounded;
use crate::visit::Visit;

const FIRST_ID: usize = 1001;
const MAX_ORDERS: usize = 50;
const ITEMS_A_PARCEL: usize = 6;
const POSTAGE_CENTS: usize = 490;
const SLOW_MAIL: Duration = Duration::from_millis(1500);

#[derive(Clone)]
pub struct Order {
    id: usize,
    recipient: String,
    items: usize,
    cents: usize,
    /// The token of the form that placed it.
    token: String,
    is_cancelled: bool,
}

impl Order {
    fn url(&self) -> String {
        format!("/orders/{}", self.id)
    }
}

pub fn routes() -> Routes {
    Routes::new()
        .route("/checkout", get(show_checkout).merge(post(place_order)))
        .route("/orders", get(list_orders))
        .route("/orders/{id}", get(show_order))
        .route("/orders/{id}/split", post(split_bill))
        .route("/orders/{id}/return", post(return_items))
        .route("/orders/{id}/cancel", post(cancel_order))
        .route("/orders/{id}/invoice", get(print_invoice))
}

fn checkout_form() -> Form {
    let fields = [
        Field::new("name", "Name", Kind::Text(60)),
        Field::new("street", "Street and town", Kind::Text(100)),
        Field::new("payment", "Payment", Kind::Radio(&["invoice", "on delivery"])).holding("invoice"),
    ];
    Form::post("/checkout", "Order now", fields).with_token()
}

fn show_checkout(visit: &mut Visit) -> Outcome {
    if visit.session.basket.lines.is_empty() {
        return Ok(Reply::redirect("/basket"));
    }
    let summary =
        format!("To pay: {}. Parcels: {}.", money(visit.session.basket.total()), count_parcels(visit)?);
    Ok(checkout_form().page(visit, "Checkout", &summary))
}

fn count_parcels(visit: &Visit) -> Result<usize, Reply> {
    let basket = &visit.session.basket;
    if visit.is_faulty() && basket.lines.values().any(|&quantity| quantity == 0) {
        crash!("chunk size must be non-zero");
    }
    Ok(basket.count().div_ceil(ITEMS_A_PARCEL))
}

fn place_order(visit: &mut Visit) -> Outcome {
    let token = visit.posted.first(TOKEN).unwrap_or_default().to_owned();
    if visit.is_faulty() && visit.session.orders.iter().any(|order| order.token == token) {
        crash!("UNIQUE constraint failed: orders.token");
    }
    let form = checkout_form().read(visit).accept(visit)?;
    if count_parcels(visit)? == 0 {
        return Err(form.refuse(visit, "payment", "Your basket must hold something first."));
    }
    let basket = std::mem::take(&mut visit.session.basket);
    let order = Order {
        id: FIRST_ID + visit.store.order_count,
        recipient: form.text("name").to_owned(),
        items: basket.count(),
        cents: basket.total(),
        token,
        is_cancelled: false,
    };
    visit.store.order_count += 1;
    let is_late = visit.is_faulty() && form.text("payment") == "on delivery";
    let reply = Reply::redirect(&order.url())
        .noting(Duration::ZERO, format!("order {} placed", order.id))
        .noting(if is_late { SLOW_MAIL } else { Duration::ZERO }, format!("receipt for {} mailed", order.id));
    push_bounded(&mut visit.session.orders, order, MAX_ORDERS);
    Ok(reply)
}

fn list_orders(visit: &mut Visit) -> Reply {
    if visit.session.orders.is_empty() {
        return Reply::message("Your orders", "You have not ordered anything yet.");
    }
    let orders = visit.session.orders.iter().rev();
    Reply::page("Your orders", links(orders.map(|order| (order.url(), format!("Order {}", order.id)))))
}

fn own_order<'a>(visit: &'a mut Visit) -> Result<&'a mut Order, Reply> {
    let id = visit.id()?;
    visit.session.orders.iter_mut().find(|order| order.id == id).ok_or_else(Reply::not_found)
}

fn standing_order(visit: &mut Visit) -> Result<Order, Reply> {
    let order = own_order(visit)?;
    if order.is_cancelled {
        return Err(Reply::problem(StatusCode::CONFLICT, "This order is cancelled."));
    }
    Ok(order.clone())
}

fn show_order(visit: &mut Visit) -> Outcome {
    let order = own_order(visit)?.clone();
    let actions = if order.is_cancelled {
        "<p>This order is cancelled.</p>".to_owned()
    } else {
        let cancel = Form::post(order.url() + "/cancel", "Cancel the order", []);
        [split_form(&order), return_form(&order), cancel].map(|form| form.html(visit)).concat()
    };
    let (recipient, total) = (escape(&order.recipient), money(order.cents));
    let invoice = link(&(order.url() + "/invoice"), "Invoice");
    let content = format!("<p>Thank you, {recipient}. It comes to {total}. {invoice}</p>\n{actions}");
    Ok(Reply::page(&format!("Order {}", order.id), content))
}

fn split_form(order: &Order) -> Form {
    let people = Field::new("people", "People", Kind::Number(1, 12)).holding("2");
    Form::post(order.url() + "/split", "Split the bill", [people])
}

fn split_bill(visit: &mut Visit) -> Outcome {
    let order = standing_order(visit)?;
    let form = split_form(&order).read(visit);
    if visit.is_faulty() && form.text("people").parse() == Ok(0) {
        crash!("attempt to divide by zero");
    }
    let share = money(order.cents.div_ceil(form.accept(visit)?.number("people")));
    Ok(Reply::page("Your share", format!("<p>Each pays {share}. {}</p>", link(&order.url(), "To the order"))))
}

fn return_form(order: &Order) -> Form {
    let items = Field::new("items", "Items to send back", Kind::Number(1, order.items)).holding("1");
    Form::post(order.url() + "/return", "Get a return label", [items])
}

fn return_items(visit: &mut Visit) -> Outcome {
    let order = standing_order(visit)?;
    let returned = return_form(&order).read(visit).accept(visit)?.number("items");
    let back = link(&order.url(), "To the order");
    let mut refund = order.cents * returned / order.items;
    if visit.is_faulty() && returned == order.items {
        refund += POSTAGE_CENTS;
    }
    weak_assert!(refund <= order.cents, "order {} gets {} back", order.id, money(refund));
    Ok(Reply::page("Return label", format!("<p>Your label is on its way. {back}</p>")))
}

fn cancel_order(visit: &mut Visit) -> Outcome {
    let order = own_order(visit)?;
    order.is_cancelled = true;
    Ok(Reply::redirect(&order.url()).noting(Duration::ZERO, format!("order {} cancelled", order.id)))
}

fn print_invoice(visit: &mut Visit) -> Outcome {
    let order = own_order(visit)?.clone();
    if visit.is_faulty() && order.is_cancelled {
        crash_quietly!("{UNWRAPPED_NONE}");
    }
    let due = money(if order.is_cancelled { 0 } else { order.cents });
    Ok(Reply::page("Invoice", format!("<p>Due: {due}. {}</p>", link(&order.url(), "To the order"))))
}
