//! The response headers with which a server sends htmx on. Source: `handleAjaxResponse` in `htmx.js`.

use http::{HeaderMap, StatusCode};
use serde_json::Value as Json;

use super::REQUEST_HEADER;
use crate::base::{LinkKind, Request, without_userinfo};
use crate::page::scripted::value_of;

/// The request that follows, if htmx sent `request` and the response asks for another. A crash is not left behind.
pub fn redirected(request: &Request, status: StatusCode, headers: &HeaderMap) -> Option<Request> {
    value_of(&request.headers, REQUEST_HEADER).filter(|_| !status.is_server_error())?;
    let page = request.referrer.as_ref().unwrap_or(&request.url);
    let header = |name: &str| headers.get(name).map(|value| String::from_utf8_lossy(value.as_bytes()));
    let opening = |target: &str| {
        let mut url = without_userinfo(page.join(target).ok()?);
        url.set_fragment(None);
        Some(Request { referrer: Some(page.clone()), ..Request::open(url) })
    };
    if let Some(location) = header("hx-location") {
        let options = serde_json::from_str::<Json>(&location).unwrap_or_default();
        let next = opening(options["path"].as_str().unwrap_or(&location))?;
        return Some(Request { kind: LinkKind::Other, headers: request.headers.clone(), ..next });
    }
    match header("hx-redirect") {
        Some(target) => opening(&target),
        None if header("hx-refresh")? == "true" => opening(""),
        None => None,
    }
}
