//! Bounds the memory that requests hold, by making the others wait.
//!
//! SDKs throw events away after a refusal, so a busy inbox answers late, and refuses only when a request
//! has waited long. Many small bodies may be in flight, which lets the store commit them together. A body
//! that turns out large needs one of a few further places, and is read off the runtime's threads.

use std::future::poll_fn;
use std::io::{BufRead, Read};
use std::pin::Pin;
use std::sync::Arc;
use std::time::Duration;

use axum::body::{Body, HttpBody};
use tokio::sync::{OwnedSemaphorePermit, Semaphore};
use tokio::time::timeout;

use super::Batch;
use super::body::{self, Encoding};
use super::refusal::Refusal;

const MAX_REQUESTS: usize = 192;
const MAX_LARGE_REQUESTS: usize = 2;
/// The most bytes of a small body, as sent and when decompressed.
const SMALL: usize = 64 * 1024;
const MAX_BODY_BYTES: usize = 10 * 1024 * 1024;
const QUEUE_TIMEOUT: Duration = Duration::from_secs(20);
const UPLOAD_TIMEOUT: Duration = Duration::from_mins(1);
const IDLE_TIMEOUT: Duration = Duration::from_secs(10);

pub(super) struct Admission {
    requests: Arc<Semaphore>,
    large_requests: Arc<Semaphore>,
}

/// A request's share of memory, to be kept until its events are stored.
pub(super) struct Ticket {
    _any: OwnedSemaphorePermit,
    large: Option<OwnedSemaphorePermit>,
}

impl Admission {
    pub(super) fn new() -> Self {
        Self {
            requests: Arc::new(Semaphore::new(MAX_REQUESTS)),
            large_requests: Arc::new(Semaphore::new(MAX_LARGE_REQUESTS)),
        }
    }

    /// Receives a body when there is room, and hands it to `reader` decompressed.
    pub(super) async fn read(
        &self,
        body: Body,
        encoding: Encoding,
        reader: impl FnOnce(&mut dyn BufRead) -> Result<Batch, Refusal> + Send + 'static,
    ) -> Result<(Batch, Ticket), Refusal> {
        let mut ticket = Ticket { _any: wait_for(&self.requests).await?, large: None };
        let sent =
            timeout(UPLOAD_TIMEOUT, self.receive(body, &mut ticket)).await.or(Err(Refusal::Slow))??;
        if ticket.large.is_none() {
            let mut plain = Vec::with_capacity(SMALL / 4);
            let outcome = body::decompress(&sent, encoding)?.take(SMALL as u64).read_to_end(&mut plain);
            if outcome.is_ok_and(|length| length < SMALL) {
                return Ok((reader(&mut plain.as_slice())?, ticket));
            }
            drop(plain);
            ticket.large = Some(wait_for(&self.large_requests).await?);
        }
        let reading = tokio::task::spawn_blocking(move || {
            let batch = reader(&mut std::io::BufReader::new(body::decompress(&sent, encoding)?))?;
            Ok((batch, ticket))
        });
        reading.await.or(Err(Refusal::Unavailable("the inbox is stopping")))?
    }

    async fn receive(&self, mut body: Body, ticket: &mut Ticket) -> Result<Vec<u8>, Refusal> {
        let mut sent = Vec::new();
        loop {
            let next = poll_fn(|context| Pin::new(&mut body).poll_frame(context));
            let Some(frame) = timeout(IDLE_TIMEOUT, next).await.or(Err(Refusal::Slow))? else {
                return Ok(sent);
            };
            let frame =
                frame.map_err(|error| Refusal::Malformed(format!("the body is cut short: {error}")))?;
            let Some(chunk) = frame.data_ref() else { continue };
            let length = sent.len() + chunk.len();
            if length > MAX_BODY_BYTES {
                return Err(Refusal::too_large("the body", MAX_BODY_BYTES));
            }
            if length > SMALL && ticket.large.is_none() {
                ticket.large = Some(wait_for(&self.large_requests).await?);
            }
            sent.extend_from_slice(chunk);
        }
    }
}

async fn wait_for(places: &Arc<Semaphore>) -> Result<OwnedSemaphorePermit, Refusal> {
    let place = timeout(QUEUE_TIMEOUT, Arc::clone(places).acquire_owned()).await;
    place.ok().and_then(Result::ok).ok_or(Refusal::Unavailable("the inbox is too busy"))
}
