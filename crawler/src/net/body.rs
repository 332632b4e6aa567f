//! Reading a body that may be endless, huge or a compression bomb.

use std::time::Duration;

use tokio::time::{Instant, timeout_at};

use super::transport::root_cause;
use crate::base::{Failure, Response};

/// The most bytes of a body that are kept, after decompression.
pub const LARGEST_BODY: usize = 10 << 20;

/// The most bytes that are read of an image, a film, a font or an archive, which no check looks into.
pub const LARGEST_MEDIA: usize = 256 << 10;

/// How long a body may take to end or to make [`BODY_PROGRESS`].
pub const BODY_PATIENCE: Duration = Duration::from_secs(2);

/// The bytes that earn a body another [`BODY_PATIENCE`].
pub const BODY_PROGRESS: usize = 64 << 10;

/// The longest that any body is read.
pub const LONGEST_BODY: Duration = Duration::from_secs(10);

pub(crate) async fn read(answer: reqwest::Response) -> Result<Response, Failure> {
    read_up_to(answer, None).await
}

/// The same with a limit of its own, in place of that for the answer's type.
pub(crate) async fn read_up_to(
    mut answer: reqwest::Response,
    largest: Option<usize>,
) -> Result<Response, Failure> {
    let headers = std::mem::take(answer.headers_mut());
    let mut response = Response { status: answer.status(), headers, body: Vec::new(), cut_short: None };
    let media_type = response.media_type().unwrap_or_default();
    if matches!(media_type.as_str(), "text/event-stream" | "multipart/x-mixed-replace") {
        response.cut_short = Some("an event stream".to_owned());
        return Ok(response);
    }
    let largest = largest.unwrap_or(if is_media(&media_type) { LARGEST_MEDIA } else { LARGEST_BODY });
    response.body.reserve(
        answer.content_length().and_then(|length| length.try_into().ok()).unwrap_or(0).min(LARGEST_MEDIA),
    );
    let end = Instant::now() + LONGEST_BODY;
    let (mut deadline, mut goal) = (Instant::now() + BODY_PATIENCE, BODY_PROGRESS);
    response.cut_short = loop {
        let chunk = match timeout_at(deadline, answer.chunk()).await {
            Ok(Ok(Some(chunk))) => chunk,
            Ok(Ok(None)) => break None,
            // The status of an error page says more than its torn end.
            Ok(Err(_)) if response.status.is_server_error() => break Some("broken off".to_owned()),
            Ok(Err(error)) => {
                return Err(Failure::Broken(format!("the body cannot be read: {}", root_cause(&error))));
            }
            Err(_) => {
                let limit = if deadline == end { LONGEST_BODY } else { BODY_PATIENCE };
                break Some(format!("still arriving after {} s", limit.as_secs()));
            }
        };
        let room = largest - response.body.len();
        response.body.extend_from_slice(&chunk[..chunk.len().min(room)]);
        if chunk.len() > room {
            break Some(match largest {
                LARGEST_MEDIA => format!("media larger than {} KiB", largest >> 10),
                _ => format!("larger than {} MiB", largest >> 20),
            });
        }
        if response.body.len() >= goal {
            (deadline, goal) = (end.min(Instant::now() + BODY_PATIENCE), response.body.len() + BODY_PROGRESS);
        }
    };
    Ok(response)
}

fn is_media(media_type: &str) -> bool {
    match media_type.split_once('/') {
        Some(("image", subtype)) => subtype != "svg+xml",
        Some(("application", subtype)) => matches!(subtype, "octet-stream" | "pdf" | "zip" | "gzip" | "wasm"),
        Some((kind, _)) => matches!(kind, "audio" | "video" | "font"),
        None => false,
    }
}
