//! One product's page, and its reviews, which all visitors share.

use crate::areas::basket;
use crate::crash::crash;
use crate::form::{Field, Form, Kind};
use crate::html::{each, escape, money};
use crate::reply::{Outcome, Reply};
use crate::server::{Routes, get, post};
use crate::stock::{PRODUCTS, Product};
use crate::store::push_bounded;
use crate::visit::Visit;

const MAX_REVIEWS: usize = 5;

pub struct Review {
    author: String,
    stars: usize,
    text: String,
}

pub fn routes() -> Routes {
    Routes::new()
        .route("/products/{slug}", get(show_product))
        .route("/products/{slug}/reviews", post(add_review))
}

fn named_product(visit: &Visit) -> Result<&'static Product, Reply> {
    PRODUCTS.iter().find(|product| product.slug == visit.segment).ok_or_else(Reply::not_found)
}

fn show_product(visit: &mut Visit) -> Outcome {
    let product = named_product(visit)?;
    let Product { colour, material, room, .. } = product;
    let (price, per_kilo) = (money(product.cents), price_per_kilo(visit, product)?);
    let reviews = each(visit.store.reviews.get(&product.id).into_iter().flatten().rev(), |review| {
        let (stars, text, author) = ("★".repeat(review.stars), escape(&review.text), escape(&review.author));
        format!("<blockquote><p>{stars} {text}</p><p>— <bdi>{author}</bdi></p></blockquote>\n")
    });
    let (add, review) = (basket::add_form(product).html(visit), review_form(product).html(visit));
    let content = format!(
        "<div class=\"swatch {colour}\"></div>
<p>Made of {material}, finished in {colour}, and at home in the {room}.</p>
<p><strong>{price}</strong> {per_kilo}</p>
{add}<h2>Reviews</h2>
{reviews}{review}"
    );
    Ok(Reply::page(&product.name, content))
}

fn price_per_kilo(visit: &Visit, product: &Product) -> Result<String, Reply> {
    if visit.is_faulty() && product.grams == 0 {
        crash!("attempt to divide by zero");
    }
    Ok(each((product.cents * 1000).checked_div(product.grams), |cents| format!("({} a kilo)", money(cents))))
}

fn review_form(product: &Product) -> Form {
    let fields = [
        Field::new("author", "Your name", Kind::Text(40)),
        Field::new("stars", "Stars", Kind::Select(&["5", "4", "3", "2", "1"])),
        Field::new("text", "Your review", Kind::Lines(400)),
    ];
    Form::post(format!("{}/reviews", product.url()), "Post the review", fields)
}

fn add_review(visit: &mut Visit) -> Outcome {
    let product = named_product(visit)?;
    let form = review_form(product).read(visit).accept(visit)?;
    let review = Review {
        author: form.text("author").into(),
        stars: form.number("stars"),
        text: form.text("text").into(),
    };
    push_bounded(visit.store.reviews.entry(product.id).or_default(), review, MAX_REVIEWS);
    Ok(Reply::redirect(&product.url()))
}
