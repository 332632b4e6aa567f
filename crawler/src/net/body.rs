//! Reading a body that may be endless, huge or a compression bomb.

use std::time::Duration;

use http::header;
use tokio::time::{Instant, timeout_at};

use super::content_encoding::ContentEncoding;
use super::transport::root_cause;
use crate::base::{Failure, Response};

/// The most bytes of a body that are kept, after decompression.
pub const MAX_BODY_BYTES: usize = 10 << 20;

/// The most bytes that are read of an image, a film, a font or an archive, which no check looks into.
pub const MAX_MEDIA_BYTES: usize = 256 << 10;

/// How long a body may take to end or to make [`BODY_PROGRESS`].
pub const BODY_STALL_TIMEOUT: Duration = Duration::from_secs(2);

/// The bytes that earn a body another [`BODY_STALL_TIMEOUT`].
pub const BODY_PROGRESS: usize = 64 << 10;

/// The longest that any body is read.
pub const BODY_TIMEOUT: Duration = Duration::from_secs(10);

pub(crate) async fn read(incoming: reqwest::Response) -> Result<Response, Failure> {
    read_up_to(incoming, None).await
}

/// The same with a limit of its own, in place of that for the response's type.
pub(crate) async fn read_up_to(
    mut incoming: reqwest::Response,
    max_bytes: Option<usize>,
) -> Result<Response, Failure> {
    let headers = std::mem::take(incoming.headers_mut());
    let mut response = Response { status: incoming.status(), headers, body: Vec::new(), cut_short: None };
    let media_type = response.media_type().unwrap_or_default();
    if matches!(media_type.as_str(), "text/event-stream" | "multipart/x-mixed-replace") {
        response.cut_short = Some("an event stream".to_owned());
        return Ok(response);
    }
    let max_bytes = max_bytes.unwrap_or(if is_media(&media_type) { MAX_MEDIA_BYTES } else { MAX_BODY_BYTES });
    response.body.reserve(
        incoming.content_length().and_then(|length| length.try_into().ok()).unwrap_or(0).min(MAX_MEDIA_BYTES),
    );
    let end = Instant::now() + BODY_TIMEOUT;
    let (mut deadline, mut goal) = (Instant::now() + BODY_STALL_TIMEOUT, BODY_PROGRESS);
    response.cut_short = loop {
        let chunk = match timeout_at(deadline, incoming.chunk()).await {
            Ok(Ok(Some(chunk))) => chunk,
            Ok(Ok(None)) => break None,
            // The status of an error page says more than its torn end.
            Ok(Err(_)) if response.status.is_server_error() => break Some("broken off".to_owned()),
            Ok(Err(error)) => {
                return Err(Failure::Broken(format!("the body cannot be read: {}", root_cause(&error))));
            }
            Err(_) => {
                let limit = if deadline == end { BODY_TIMEOUT } else { BODY_STALL_TIMEOUT };
                break Some(format!("still arriving after {} s", limit.as_secs()));
            }
        };
        let room = max_bytes - response.body.len();
        response.body.extend_from_slice(&chunk[..chunk.len().min(room)]);
        if chunk.len() > room {
            break Some(too_large(max_bytes));
        }
        if response.body.len() >= goal {
            (deadline, goal) =
                (end.min(Instant::now() + BODY_STALL_TIMEOUT), response.body.len() + BODY_PROGRESS);
        }
    };
    decode(&mut response, max_bytes)?;
    Ok(response)
}

fn decode(response: &mut Response, max_bytes: usize) -> Result<(), Failure> {
    for layer in ContentEncoding::layers(&response.headers) {
        let encoded = std::mem::take(&mut response.body);
        let result = layer.decode(&encoded, max_bytes + 1, &mut response.body);
        if response.body.len() > max_bytes {
            response.body.truncate(max_bytes);
            response.cut_short = Some(too_large(max_bytes));
        }
        match result {
            Err(_) if response.cut_short.is_some() => {}
            Err(_) if response.status.is_server_error() => response.cut_short = Some("broken off".to_owned()),
            Err(error) => return Err(Failure::Broken(format!("the body cannot be read: {error}"))),
            Ok(()) => {}
        }
        response.headers.remove(header::CONTENT_ENCODING);
        response.headers.remove(header::CONTENT_LENGTH);
    }
    Ok(())
}

fn too_large(max_bytes: usize) -> String {
    match max_bytes {
        MAX_MEDIA_BYTES => format!("media larger than {} KiB", max_bytes >> 10),
        _ => format!("larger than {} MiB", max_bytes >> 20),
    }
}

fn is_media(media_type: &str) -> bool {
    match media_type.split_once('/') {
        Some(("image", subtype)) => subtype != "svg+xml",
        Some(("application", subtype)) => matches!(subtype, "octet-stream" | "pdf" | "zip" | "gzip" | "wasm"),
        Some((kind, _)) => matches!(kind, "audio" | "video" | "font"),
        None => false,
    }
}
