//! The basket, and the coupon whose code another page shows.

use std::collections::BTreeMap;

use crate::crash::{UNWRAPPED_NONE, crash};
use crate::form::{Field, Form, Kind};
use crate::html::{each, link, money};
use crate::reply::{Outcome, Reply};
use crate::server::{Routes, get, post};
use crate::stock::Product;
use crate::visit::Visit;

const MAX_LINES: usize = 20;
const MAX_QUANTITY: usize = 99;

#[derive(Default)]
pub struct Basket {
    /// Quantities by product id.
    pub lines: BTreeMap<usize, usize>,
    has_coupon: bool,
    last_removed: Option<usize>,
}

impl Basket {
    pub fn count(&self) -> usize {
        self.lines.values().sum()
    }

    pub fn total(&self) -> usize {
        let full: usize = self.products().map(|(product, quantity)| product.cents * quantity).sum();
        if self.has_coupon { full - full / 10 } else { full }
    }

    fn products(&self) -> impl Iterator<Item = (&'static Product, usize)> {
        self.lines.iter().filter_map(|(&id, &quantity)| Some((Product::with_id(id)?, quantity)))
    }
}

pub fn routes() -> Routes {
    Routes::new()
        .route("/basket", get(show_basket))
        .route("/basket/add", post(add_line))
        .route("/basket/lines/{id}", post(change_quantity))
        .route("/basket/lines/{id}/remove", post(remove_line))
        .route("/basket/coupon", post(redeem_coupon))
        .route("/coupons", get(show_coupon))
}

fn show_basket(visit: &mut Visit) -> Reply {
    let lines: Vec<_> = visit.session.basket.products().collect();
    let rows = each(lines, |(product, quantity)| {
        let change = quantity_form(product.id, quantity).html(visit);
        let remove = Form::post(format!("/basket/lines/{}/remove", product.id), "Remove", []).html(visit);
        format!("<li>{}, {}\n{change}{remove}</li>\n", product.link(), money(product.cents * quantity))
    });
    let basket = &visit.session.basket;
    let contents = if rows.is_empty() {
        "<p>Your basket is empty.</p>\n".to_owned()
    } else {
        let discount = if basket.has_coupon { ", with a tenth off" } else { "" };
        let (total, checkout) = (money(basket.total()), link("/checkout", "Go to the checkout"));
        format!(
            "<ul class=\"cards\">\n{rows}</ul>\n<p>In all <strong>{total}</strong>{discount}. {checkout}</p>\n"
        )
    };
    let coupons = link("/coupons", "Get a coupon");
    Reply::page("Your basket", format!("{contents}{}<p>{coupons}</p>", coupon_form().html(visit)))
}

pub fn add_form(product: &Product) -> Form {
    let fields = [
        Field::new("product", "", Kind::Hidden).holding(product.id.to_string()),
        Field::new("quantity", "Quantity", Kind::Number(1, 20)).holding("1"),
    ];
    Form::post("/basket/add", "Add to basket", fields)
}

fn add_line(visit: &mut Visit) -> Outcome {
    let product = posted_product(visit)?;
    let form = add_form(product).read(visit).accept(visit)?;
    let lines = &mut visit.session.basket.lines;
    let quantity = lines.get(&product.id).unwrap_or(&0) + form.number("quantity");
    if quantity > MAX_QUANTITY || (lines.len() >= MAX_LINES && !lines.contains_key(&product.id)) {
        return Err(form.refuse(visit, "quantity", "Your basket cannot hold that much."));
    }
    lines.insert(product.id, quantity);
    Ok(Reply::redirect("/basket"))
}

fn posted_product(visit: &Visit) -> Result<&'static Product, Reply> {
    let product = visit.posted.one("product")?.and_then(|id| Product::with_id(id.parse().ok()?));
    if visit.is_faulty() && product.is_none() {
        crash!("{UNWRAPPED_NONE}");
    }
    product.ok_or_else(Reply::not_found)
}

fn quantity_form(id: usize, quantity: usize) -> Form {
    let field = Field::new("quantity", "Quantity (0 removes it)", Kind::Number(0, MAX_QUANTITY));
    Form::post(format!("/basket/lines/{id}"), "Update", [field.holding(quantity.to_string())])
}

fn change_quantity(visit: &mut Visit) -> Outcome {
    let id = visit.id()?;
    let held = *visit.session.basket.lines.get(&id).ok_or_else(Reply::not_found)?;
    let quantity = quantity_form(id, held).read(visit).accept(visit)?.number("quantity");
    // The faulty shop keeps a line of nothing, which the checkout then trips over.
    if visit.is_faulty() || quantity > 0 {
        visit.session.basket.lines.insert(id, quantity);
    } else {
        visit.session.basket.lines.remove(&id);
    }
    Ok(Reply::redirect("/basket"))
}

fn remove_line(visit: &mut Visit) -> Outcome {
    let id = visit.id()?;
    if visit.session.basket.lines.remove(&id).is_some() {
        visit.session.basket.last_removed = Some(id);
    } else if visit.is_faulty() && visit.session.basket.last_removed == Some(id) {
        crash!("removal index (is 0) should be < len (is 0)");
    }
    Ok(Reply::redirect("/basket"))
}

fn show_coupon(visit: &mut Visit) -> Reply {
    let (code, basket) = (&visit.session.coupon, link("/basket", "your basket"));
    let content = format!(
        "<p>Your coupon code: <strong>{code}</strong></p>\n<p>Enter it in {basket} for a tenth off.</p>"
    );
    Reply::page("Coupons", content)
}

fn coupon_form() -> Form {
    Form::post("/basket/coupon", "Apply the coupon", [Field::new("code", "Coupon code", Kind::Text(20))])
}

fn redeem_coupon(visit: &mut Visit) -> Outcome {
    let form = coupon_form().read(visit).accept(visit)?;
    if form.text("code") != visit.session.coupon {
        return Err(form.refuse(visit, "code", "This coupon code is not valid."));
    }
    if !can_spread_discount(visit)? {
        return Err(form.refuse(visit, "code", "Your basket must hold something first."));
    }
    if visit.session.basket.has_coupon {
        if visit.is_faulty() {
            crash!("UNIQUE constraint failed: redemptions.code");
        }
        return Err(form.refuse(visit, "code", "This coupon is already in use."));
    }
    visit.session.basket.has_coupon = true;
    Ok(Reply::redirect("/basket"))
}

fn can_spread_discount(visit: &Visit) -> Result<bool, Reply> {
    let is_empty = visit.session.basket.lines.is_empty();
    if visit.is_faulty() && is_empty {
        crash!("attempt to calculate the remainder with a divisor of zero");
    }
    Ok(!is_empty)
}
