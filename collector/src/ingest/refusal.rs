//! Why a request is not taken, as its sender is told.

use std::io;

use axum::Json;
use axum::http::{StatusCode, header};
use axum::response::{IntoResponse, Response};

const RETRY_AFTER_SECONDS: &str = "5";

#[derive(Debug, PartialEq, Eq, thiserror::Error)]
pub(super) enum Refusal {
    #[error("{0}")]
    Malformed(String),
    #[error("no key: send the DSN's key as `sentry_key` in the query or in the X-Sentry-Auth header")]
    NoKey,
    #[error("the key is not this project's, or there is no such project; check the DSN")]
    WrongKey,
    #[error("the project in the path must be a number, as at the end of the DSN")]
    BadProject,
    #[error("the body did not arrive in time")]
    Slow,
    #[error("{0}")]
    TooLarge(String),
    #[error("unknown Content-Encoding; use gzip, deflate, br, zstd or none")]
    UnknownEncoding,
    #[error("{0}; send it again later")]
    Unavailable(&'static str),
}

impl Refusal {
    pub(super) fn too_large(what: &str, limit: usize) -> Self {
        Self::TooLarge(format!("{what} is larger than {} MiB", limit >> 20))
    }
}

/// Bodies are read from memory, so only decompression can fail.
impl From<io::Error> for Refusal {
    fn from(error: io::Error) -> Self {
        error.downcast().unwrap_or_else(|error| {
            Self::Malformed(format!("the body cannot be decompressed as its Content-Encoding says: {error}"))
        })
    }
}

impl IntoResponse for Refusal {
    fn into_response(self) -> Response {
        let status = match self {
            Self::Malformed(_) | Self::BadProject => StatusCode::BAD_REQUEST,
            Self::NoKey => StatusCode::UNAUTHORIZED,
            Self::WrongKey => StatusCode::FORBIDDEN,
            Self::Slow => StatusCode::REQUEST_TIMEOUT,
            Self::TooLarge(_) => StatusCode::PAYLOAD_TOO_LARGE,
            Self::UnknownEncoding => StatusCode::UNSUPPORTED_MEDIA_TYPE,
            Self::Unavailable(_) => StatusCode::SERVICE_UNAVAILABLE,
        };
        let retry = status.is_server_error().then_some([(header::RETRY_AFTER, RETRY_AFTER_SECONDS)]);
        (status, retry, Json(serde_json::json!({"detail": self.to_string()}))).into_response()
    }
}
