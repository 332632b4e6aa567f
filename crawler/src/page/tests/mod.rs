mod chromium;
mod properties;
mod reading;
mod scripts;
mod values;

use std::sync::Arc;

use url::Url;

use super::{Document, Page};

fn url() -> Url {
    Url::parse("http://shop.test/a/page?q=1").unwrap()
}

pub fn page(html: &str) -> Arc<Page> {
    Document::parse(&url(), Some("text/html"), html.as_bytes()).unwrap().page
}
