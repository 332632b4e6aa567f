//! The names and values of a query or a posted form, kept as they came: repeated, missing or malformed.

use axum::body::Bytes;
use axum::extract::{FromRequest, Multipart, Request};
use axum::http::StatusCode;
use axum::http::header::CONTENT_TYPE;

use crate::reply::Reply;

#[derive(Default)]
pub struct Parameters {
    pairs: Vec<(String, String)>,
    /// The last file sent. No form of the shop takes more than one.
    pub upload: Option<Upload>,
    /// The body, if it is JSON.
    pub json: serde_json::Value,
}

pub struct Upload {
    pub field: String,
    pub media_type: String,
    pub size: usize,
}

impl Parameters {
    pub fn parse(encoded: &[u8]) -> Self {
        Self { pairs: url::form_urlencoded::parse(encoded).into_owned().collect(), ..Self::default() }
    }

    /// Reads a body of either form encoding, within axum's limit of 2 MB.
    pub async fn from_body(request: Request) -> Result<Self, Reply> {
        let media_type = request.headers().get(CONTENT_TYPE);
        if !media_type.is_some_and(|value| value.as_bytes().starts_with(b"multipart/form-data")) {
            let body = Bytes::from_request(request, &()).await.map_err(|error| unreadable(error.status()))?;
            return Ok(Self {
                json: serde_json::from_slice(&body).unwrap_or_default(),
                ..Self::parse(&body)
            });
        }
        let mut parts =
            Multipart::from_request(request, &()).await.map_err(|error| unreadable(error.status()))?;
        let mut parameters = Self::default();
        while let Some(part) = parts.next_field().await.map_err(|error| unreadable(error.status()))? {
            let field = part.name().unwrap_or_default().to_owned();
            let is_file = part.file_name().is_some_and(|name| !name.is_empty());
            let media_type = part.content_type().unwrap_or_default().to_owned();
            let content = part.bytes().await.map_err(|error| unreadable(error.status()))?;
            if is_file {
                parameters.upload = Some(Upload { field, media_type, size: content.len() });
            } else {
                parameters.pairs.push((field, String::from_utf8_lossy(&content).into_owned()));
            }
        }
        Ok(parameters)
    }

    pub fn is_empty(&self) -> bool {
        self.pairs.is_empty()
    }

    /// The first value of `name`, also if it came as an array.
    pub fn first(&self, name: &str) -> Option<&str> {
        let found = self.pairs.iter().find(|(key, _)| key == name || is_element_of(key, name));
        found.map(|(_, value)| value.as_str())
    }

    pub fn is_repeated(&self, name: &str) -> bool {
        self.pairs.iter().filter(|(key, _)| key == name).count() > 1
    }

    pub fn is_array(&self, name: &str) -> bool {
        self.pairs.iter().any(|(key, _)| is_element_of(key, name))
    }

    /// The value of `name`, or a refusal if there are several.
    pub fn one(&self, name: &str) -> Result<Option<&str>, Reply> {
        if self.is_repeated(name) || self.is_array(name) {
            return Err(Reply::problem(StatusCode::BAD_REQUEST, &format!("“{name}” takes one value.")));
        }
        Ok(self.first(name))
    }
}

fn is_element_of(key: &str, name: &str) -> bool {
    key.strip_prefix(name).is_some_and(|rest| rest.starts_with('['))
}

fn unreadable(status: StatusCode) -> Reply {
    let status = if status.is_client_error() { status } else { StatusCode::BAD_REQUEST };
    Reply::problem(status, "What you sent is too large or incomplete.")
}
