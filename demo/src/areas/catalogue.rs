//! The product list. Its facets combine into thousands of URLs, a trap for a walk.

use crate::crash::{UNWRAPPED_ERROR, crash};
use crate::html::{each, link};
use crate::reply::{Outcome, Reply};
use crate::server::{Routes, get};
use crate::stock::{COLOURS, MATERIALS, PRICE_BANDS, PRODUCTS, Product, ROOMS, cards};
use crate::visit::Visit;

const PAGE_SIZE: usize = 12;

struct Facet {
    name: &'static str,
    choices: &'static [&'static str],
    of: fn(&Product) -> &'static str,
}

const FACETS: [Facet; 4] = [
    Facet { name: "colour", choices: COLOURS, of: |product| product.colour },
    Facet { name: "material", choices: MATERIALS, of: |product| product.material },
    Facet { name: "room", choices: ROOMS, of: |product| product.room },
    Facet { name: "price", choices: PRICE_BANDS, of: Product::price_band },
];

/// What is chosen of each of [`FACETS`].
type Chosen = [Option<&'static str>; 4];

pub fn routes() -> Routes {
    Routes::new().route("/products", get(list_products))
}

fn list_products(visit: &mut Visit) -> Outcome {
    let chosen = chosen_facets(visit)?;
    let fits = |product: &&Product| {
        FACETS
            .iter()
            .zip(chosen)
            .all(|(facet, choice)| choice.is_none_or(|choice| choice == (facet.of)(product)))
    };
    let found: Vec<_> = PRODUCTS.iter().filter(fits).collect();
    let last = found.len().div_ceil(PAGE_SIZE).max(1);
    let page = page_number(visit, last)?;

    let near = (1..=last).filter(|&other| other == 1 || other == last || other.abs_diff(page) <= 2);
    let pages = each(near, |other| {
        let text = other.to_string();
        if other == page { format!("<b>{text}</b>\n") } else { link(&url(chosen, other), &text) + "\n" }
    });
    let cards = cards(found.into_iter().skip((page - 1) * PAGE_SIZE).take(PAGE_SIZE));
    Ok(Reply::page("Products", format!("{}{cards}<nav>Page {pages}</nav>", facet_links(chosen))))
}

fn chosen_facets(visit: &Visit) -> Result<Chosen, Reply> {
    if visit.is_faulty() && visit.query.is_repeated("colour") {
        crash!("{UNWRAPPED_ERROR}: Error(\"duplicate field `colour`\")");
    }
    let mut chosen = Chosen::default();
    for (facet, choice) in FACETS.iter().zip(&mut chosen) {
        if let Some(wanted) = visit.query.one(facet.name)? {
            let known = facet.choices.iter().find(|&&known| known == wanted);
            *choice = Some(*known.ok_or_else(Reply::not_found)?);
        }
    }
    Ok(chosen)
}

fn page_number(visit: &Visit, last: usize) -> Result<usize, Reply> {
    let page = visit.query.one("page")?.unwrap_or("1").parse().ok();
    if visit.is_faulty() && page == Some(0) {
        crash!("attempt to subtract with overflow");
    }
    page.filter(|page| (1..=last).contains(page)).ok_or_else(Reply::not_found)
}

fn facet_links(chosen: Chosen) -> String {
    each(FACETS.iter().enumerate(), |(index, facet)| {
        let choices = each(facet.choices.iter().copied().map(Some).chain([None]), |choice| {
            let mut changed = chosen;
            changed[index] = choice;
            let text = choice.unwrap_or("any");
            if changed == chosen { format!("<b>{text}</b>\n") } else { link(&url(changed, 1), text) + "\n" }
        });
        format!("<nav>By {}: {choices}</nav>\n", facet.name)
    })
}

fn url(chosen: Chosen, page: usize) -> String {
    let facets =
        FACETS.iter().zip(chosen).filter_map(|(facet, choice)| Some(format!("{}={}", facet.name, choice?)));
    let query: Vec<_> = facets.chain((page > 1).then(|| format!("page={page}"))).collect();
    if query.is_empty() { "/products".to_owned() } else { format!("/products?{}", query.join("&")) }
}
