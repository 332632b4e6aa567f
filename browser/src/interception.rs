//! Each request of a page stops here, and goes on as the crawler's relay says.

use std::sync::Arc;
use std::time::Duration;

use base64::prelude::{BASE64_STANDARD, Engine};
use chromiumoxide::cdp::browser_protocol::fetch::{
    ContinueRequestParams, FailRequestParams, FulfillRequestParams, HeaderEntry, RequestId,
};
use chromiumoxide::cdp::browser_protocol::network::ErrorReason;
use http::HeaderValue;
use http::header::CACHE_CONTROL;
use serde_json::Value as Json;
use stumble_crawler::browser::{Destination, PageRequest, Passage};
use stumble_crawler::driver::Response;

use crate::connection::text;
use crate::context::Context;
use crate::locked;

/// The relay has its own limits, but a slow `--rate` can queue a request for long.
const RELAY_TIMEOUT: Duration = Duration::from_mins(5);
/// How long the page may take to receive a response. It never does if its script ignores the body.
const DELIVERY: Duration = Duration::from_millis(400);

pub fn handle(context: &Arc<Context>, session: &str, event: &Json) {
    let (id, load) = (RequestId::new(text(&event["requestId"])), text(&event["networkId"]).to_owned());
    let (connection, to) = (&context.connection, Some(session));
    let is_main_frame = locked(&context.state).pages.iter().any(|page| event["frameId"] == *page.target);
    let Some(request) = page_request(event, is_main_frame) else {
        connection.send(to, &FailRequestParams::new(id, ErrorReason::Aborted));
        return;
    };
    // After any other failure a navigation shows the browser's error page, in place of the application's.
    let failure = if request.destination.is_document() { ErrorReason::Aborted } else { ErrorReason::Failed };
    match context.relay.passage(&request) {
        Passage::Blocked => drop(connection.send(to, &FailRequestParams::new(id, failure))),
        Passage::Direct { headers, patience } => {
            context.wait_for(&load, patience);
            context.proxy.permit(&request.method, &request.url);
            let headers = headers.into_iter().map(|(name, value)| HeaderEntry::new(name, value)).collect();
            connection.send(
                to,
                &ContinueRequestParams { headers: Some(headers), ..ContinueRequestParams::new(id) },
            );
        }
        Passage::Relayed => {
            context.wait_for(&load, RELAY_TIMEOUT);
            let (relay, context, session) =
                (context.relay.clone(), Arc::downgrade(context), session.to_owned());
            tokio::spawn(async move {
                let destination = request.destination;
                let mut relayed = relay.send(request).await;
                if let Some(response) = &mut relayed {
                    keep_for_the_visit(response, destination);
                }
                let Some(context) = context.upgrade() else { return };
                context.wait_at_most(&load, DELIVERY);
                match relayed {
                    Some(response) => context.connection.send(Some(&session), &fulfilment(id, &response)),
                    None => context.connection.send(Some(&session), &FailRequestParams::new(id, failure)),
                };
            });
        }
    }
}

fn page_request(event: &Json, is_main_frame: bool) -> Option<PageRequest> {
    let request = &event["request"];
    let destination = match text(&event["resourceType"]) {
        "Document" if is_main_frame => Destination::Page,
        "Document" => Destination::Frame,
        "Script" => Destination::Script,
        "Stylesheet" => Destination::Style,
        "Image" => Destination::Image,
        "Font" => Destination::Font,
        "XHR" | "Fetch" => Destination::Data,
        "EventSource" | "Media" => Destination::Stream,
        _ => Destination::Other,
    };
    let headers = request["headers"].as_object()?.iter();
    let parts = request["postDataEntries"].as_array().into_iter().flatten();
    let body: Option<Vec<_>> =
        parts.map(|part| BASE64_STANDARD.decode(part["bytes"].as_str()?).ok()).collect();
    Some(PageRequest {
        method: text(&request["method"]).parse().ok()?,
        url: text(&request["url"]).parse().ok()?,
        headers: headers.map(|(name, value)| (name.clone(), text(value).to_owned())).collect(),
        body: body
            .filter(|parts| !parts.is_empty() || request["hasPostData"] != true)
            .map(|parts| parts.concat()),
        destination,
    })
}

/// A development server has its files fetched for every page. They do not change during one visit.
fn keep_for_the_visit(response: &mut Response, destination: Destination) {
    let is_lasting = matches!(destination, Destination::Style | Destination::Font)
        || matches!(destination, Destination::Script | Destination::Image)
            && !response
                .headers
                .get(CACHE_CONTROL)
                .is_some_and(|it| it.to_str().is_ok_and(|it| it.contains("no-store")));
    if is_lasting && response.status == http::StatusCode::OK {
        response.headers.insert(CACHE_CONTROL, HeaderValue::from_static("max-age=600"));
        for name in ["pragma", "vary"] {
            response.headers.remove(name);
        }
    }
}

fn fulfilment(id: RequestId, response: &Response) -> FulfillRequestParams {
    // The body is whole and decoded by now. Speculation rules could use a tunnel that the proxy has opened.
    let is_kept = |name: &http::HeaderName| {
        !matches!(name.as_str(), "content-length" | "transfer-encoding" | "speculation-rules")
    };
    let headers = response.headers.iter().filter(|(name, _)| is_kept(name));
    let lines: Vec<_> =
        headers.map(|(name, value)| [name.as_str().as_bytes(), b": ", value.as_bytes()].concat()).collect();
    FulfillRequestParams {
        binary_response_headers: Some(BASE64_STANDARD.encode(lines.join(&0)).into()),
        body: Some(BASE64_STANDARD.encode(&response.body).into()),
        // The browser refuses a status for which it knows no phrase.
        response_phrase: Some(response.status.canonical_reason().unwrap_or("Unknown").to_owned()),
        ..FulfillRequestParams::new(id, response.status.as_u16())
    }
}
