//! What a handler works with: one request, its visitor's session and the shared store.

use axum::http::HeaderValue;

use crate::Mode;
use crate::parameters::Parameters;
use crate::reply::Reply;
use crate::session::Session;
use crate::store::Store;

pub struct Visit<'a> {
    pub mode: Mode,
    /// The variable part of the path; empty if the route has none or it is not UTF-8.
    pub segment: String,
    /// The same for a second variable part.
    pub second_segment: String,
    pub query: Parameters,
    pub posted: Parameters,
    pub authorization: Option<HeaderValue>,
    /// Whether its headers say that a script asks, and wants data.
    pub is_from_script: bool,
    pub session: &'a mut Session,
    pub store: &'a mut Store,
}

impl Visit<'_> {
    pub fn is_faulty(&self) -> bool {
        self.mode == Mode::Faulty
    }

    /// The number in the path.
    pub fn id(&self) -> Result<usize, Reply> {
        self.segment.parse().map_err(|_| Reply::not_found())
    }
}
