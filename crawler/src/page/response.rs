//! From a response to a page: what its request and its headers add to its body.

use std::sync::Arc;

use encoding_rs::UTF_8;
use url::Url;

use super::link::{self, Base};
use super::scripted::value_of;
use super::{Document, Link, LinkKind, Page, TooComplex, htmx, is_page, sitemap_links, style_links};
use crate::base::{Exchange, Response};

/// Changes to a page, each with its markup in a `template`.
const TURBO_STREAM: &str = "text/vnd.turbo-stream.html";

/// The response parsed, if it is a page or a part of one.
pub fn document(exchange: &Exchange, response: &Response) -> Option<Result<Document, TooComplex>> {
    let is_stream = response.media_type().is_some_and(|it| it == TURBO_STREAM);
    if is_download(response) || (!is_stream && !is_page(response.content_type(), &response.body)) {
        return None;
    }
    // A fragment's URLs are relative to the page that it goes into.
    let is_inserted = is_stream
        || (exchange.redirects.is_empty()
            && value_of(&exchange.request.headers, htmx::REQUEST_HEADER).is_some());
    let base = exchange.request.referrer.as_ref().filter(|_| is_inserted).unwrap_or(&exchange.url);
    Some(Document::parse(base, response.content_type(), &response.body).map(|mut document| {
        let page = Arc::make_mut(&mut document.page);
        page.url.clone_from(&exchange.url);
        page.links.extend(refresh(&exchange.url, response));
        document
    }))
}

/// Whether a browser saves the response and does not show it.
pub fn is_download(response: &Response) -> bool {
    let disposition = response.headers.get(http::header::CONTENT_DISPOSITION);
    let kind = disposition.and_then(|value| value.as_bytes().get(.."attachment".len()));
    response.status.is_success() && kind.is_some_and(|kind| kind.eq_ignore_ascii_case(b"attachment"))
}

/// A page with the links of a response that is none: a style sheet, a sitemap, or one with a `Refresh` header.
pub fn links_only(exchange: &Exchange) -> Option<Arc<Page>> {
    let (url, response) = (&exchange.url, exchange.outcome.as_ref().ok()?);
    let links = if response.media_type().is_some_and(|it| it == "text/css") {
        style_links(url, &String::from_utf8_lossy(&response.body))
    } else {
        sitemap_links(url, &response.body).or_else(|| Some(vec![refresh(url, response)?]))?
    };
    Some(Arc::new(Page { links, ..Page::blank(url.clone()) }))
}

fn refresh(url: &Url, response: &Response) -> Option<Link> {
    let header = String::from_utf8_lossy(response.headers.get("refresh")?.as_bytes());
    let url = Base { url: url.clone(), encoding: UTF_8 }.resolve(link::refresh(&header)?)?;
    Some(Link { url, kind: LinkKind::Frame, text: String::new() })
}
