//! The 300 products. They are computed, so no visitor can change them.

use std::sync::LazyLock;

use crate::html::{each, link, money};

pub const COLOURS: &[&str] = &["amber", "blue", "charcoal", "cream", "green", "plum", "rust"];
pub const MATERIALS: &[&str] = &["brass", "clay", "enamel", "glass", "oak", "stone"];
pub const ROOMS: &[&str] = &["bathroom", "garden", "hall", "kitchen", "study"];
pub const PRICE_BANDS: &[&str] = &["budget", "everyday", "fine", "heirloom"];

const RANGES: &str = "Alder Bramble Cove Dune Ember Fjord Grove Harbour Isle Juniper";
const THINGS: &str = "teapot mug bowl jug vase planter tray lamp clock mirror candlestick coaster plate jar \
    ladle mortar bookend hook basin pitcher tumbler platter trivet lantern caddy sieve funnel scoop bell dish";

pub struct Product {
    pub id: usize,
    pub name: String,
    pub slug: String,
    pub cents: usize,
    pub grams: usize,
    pub colour: &'static str,
    pub material: &'static str,
    pub room: &'static str,
}

pub static PRODUCTS: LazyLock<Vec<Product>> = LazyLock::new(|| {
    let things = THINGS.split(' ');
    let names =
        RANGES.split(' ').flat_map(|range| things.clone().map(move |thing| format!("{range} {thing}")));
    names.zip(1..).map(|(name, id)| Product::new(id, name)).collect()
});

impl Product {
    /// The one row whose weight was never entered.
    const UNWEIGHED: usize = 217;

    fn new(id: usize, name: String) -> Self {
        Self {
            id,
            slug: name.to_lowercase().replace(' ', "-"),
            name,
            cents: 450 + id * 37 % 76 * 100,
            grams: if id == Self::UNWEIGHED { 0 } else { 120 + id * 53 % 90 * 10 },
            colour: COLOURS[id % COLOURS.len()],
            material: MATERIALS[id / 2 % MATERIALS.len()],
            room: ROOMS[id / 3 % ROOMS.len()],
        }
    }

    pub fn with_id(id: usize) -> Option<&'static Self> {
        PRODUCTS.get(id.checked_sub(1)?)
    }

    pub fn url(&self) -> String {
        format!("/products/{}", self.slug)
    }

    pub fn link(&self) -> String {
        link(&self.url(), &self.name)
    }

    pub fn price_band(&self) -> &'static str {
        PRICE_BANDS[self.cents / 2000]
    }
}

/// A grid of products.
pub fn cards(products: impl IntoIterator<Item = &'static Product>) -> String {
    let cards = each(products, |product| {
        let (colour, link, price) = (product.colour, product.link(), money(product.cents));
        format!("<li><div class=\"swatch {colour}\"></div>{link}<br>{price}</li>\n")
    });
    if cards.is_empty() {
        return "<p>We have nothing like that.</p>\n".to_owned();
    }
    format!("<ul class=\"cards\">\n{cards}</ul>\n")
}
