//! The request at which something was seen.

use http::Method;
use url::Url;

use crate::base::Request;

#[derive(Debug)]
pub struct RequestInfo {
    /// The step's first request.
    pub request: Request,
    /// The method, URL and route of its last.
    pub method: Method,
    pub url: Url,
    pub route: String,
    /// The URL that the route was told from.
    pub unchanged: Url,
    pub status: Option<u16>,
    pub made_up: bool,
    pub took_too_long: bool,
    pub in_browser: bool,
    pub trace_id: String,
}
