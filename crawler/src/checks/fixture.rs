//! Observations for the tests of checks, made without a server.

use std::time::Duration;

use http::{HeaderMap, HeaderValue, StatusCode, header};
use url::Url;

use super::{Cause, Definition, Fault, Observation, Rendering, html};
use crate::base::{Exchange, Request, Response};
use crate::net::browser::{Flaw, FlawKind, Part, ScriptError, ScriptErrorKind, ScriptFrame, Trouble, Width};
use crate::page::Document;
use crate::values::Typed;

/// A `GET` and its response. A test may change the fields before it runs a check.
#[derive(Debug)]
pub struct Fixture {
    /// What was sent and answered.
    pub exchange: Exchange,
    /// Whether the request held a made-up value.
    pub made_up: bool,
    /// What the run has typed.
    pub typed: Typed,
    /// What a browser saw.
    pub rendering: Option<Rendering>,
}

fn absolute(url: &str) -> Url {
    Url::parse("http://shop.test/").and_then(|base| base.join(url)).expect("a valid URL")
}

impl Fixture {
    /// A response from `url`, which may be a path alone.
    pub fn new(url: &str, status: u16, content_type: &str, body: impl Into<Vec<u8>>) -> Self {
        let request = Request::open(absolute(url));
        let content_type = HeaderValue::from_str(content_type).expect("a valid header");
        let exchange = Exchange {
            redirects: Vec::new(),
            method: request.method.clone(),
            url: request.url.clone(),
            request,
            trace_id: "0".repeat(32),
            wait: Duration::ZERO,
            slow: Duration::from_secs(2),
            outcome: Ok(Response {
                status: StatusCode::from_u16(status).expect("a valid status"),
                headers: HeaderMap::from_iter([(header::CONTENT_TYPE, content_type)]),
                body: body.into(),
                cut_short: None,
            }),
        };
        Self { exchange, made_up: false, typed: Typed::default(), rendering: None }
    }

    /// A good response from `/` with exactly this source.
    pub fn html(source: &str) -> Self {
        Self::new("/", 200, "text/html; charset=utf-8", source)
    }

    /// A whole page around `body`, which starts on line 2.
    pub fn page(body: &str) -> Self {
        Self::html(&format!(
            "<!DOCTYPE html><html><head><title>Shop</title></head><body>\n{body}\n</body></html>"
        ))
    }

    /// The same from another URL.
    #[must_use]
    pub fn at(mut self, url: &str) -> Self {
        self.exchange.url = absolute(url);
        self.exchange.request.url = absolute(url);
        self
    }

    /// The same with another status.
    #[must_use]
    pub fn status(mut self, status: u16) -> Self {
        let response = self.exchange.outcome.as_mut().expect("a response");
        response.status = StatusCode::from_u16(status).expect("a valid status");
        self
    }

    /// The same for a request that held a made-up value.
    #[must_use]
    pub fn made_up(self) -> Self {
        Self { made_up: true, ..self }
    }

    /// The same in a browser, after an error in `function` of the script at `url`.
    #[must_use]
    pub fn script_error(mut self, kind: ScriptErrorKind, message: &str, function: &str, url: &str) -> Self {
        let frames = vec![ScriptFrame { function: function.into(), url: url.into(), line: 1, column: 1 }];
        let error = ScriptError { kind, message: message.into(), frames, after: Trouble::None };
        self.rendering.get_or_insert_default().errors.push(error);
        self
    }

    /// The same in a browser, with a flaw in elements of these kinds.
    #[must_use]
    pub fn flaw(mut self, kind: FlawKind, signatures: &[&str]) -> Self {
        let part = |signature: &&str| Part { signature: (*signature).into(), text: String::new(), handle: 0 };
        let flaw =
            Flaw { kind, parts: signatures.iter().map(part).collect(), pixels: 40, width: Width::Desktop };
        self.rendering.get_or_insert_default().flaws.push(flaw);
        self
    }

    /// The response parsed, if it is a page.
    pub fn document(&self) -> Option<Document> {
        let response = self.exchange.outcome.as_ref().ok()?;
        let content_type = response.content_type().filter(|name| name.contains("html"))?;
        Document::parse(&self.exchange.url, Some(content_type), &response.body).ok()
    }

    /// What `check` finds when a visitor opens the URL.
    pub fn run(&self, check: &Definition) -> Vec<Fault> {
        self.run_after(check, Cause::Opened)
    }

    /// What it finds when a visitor comes by the first link of the page `from`.
    pub fn run_followed(&self, check: &Definition, from: &Self) -> Vec<Fault> {
        let page = from.document().expect("a page").page;
        self.run_after(check, Cause::Followed { from: &page, link: &page.links[0] })
    }

    /// What it finds after any cause.
    pub fn run_after(&self, check: &Definition, cause: Cause<'_>) -> Vec<Fault> {
        check.judge.expect("a check of observations")(&Observation {
            exchange: &self.exchange,
            document: self.document().as_ref(),
            route: &format!("{} {}", self.exchange.method, self.exchange.url.path()),
            cause,
            made_up: self.made_up,
            typed: &self.typed,
            markup: html::Shared::default(),
            rendering: self.rendering.as_ref(),
        })
    }

    /// The messages of [`Self::run`].
    pub fn messages(&self, check: &Definition) -> Vec<String> {
        self.run(check).into_iter().map(|fault| fault.message).collect()
    }

    /// Whether each fault of [`Self::run`] is only a warning.
    pub fn doubts(&self, check: &Definition) -> Vec<bool> {
        self.run(check).iter().map(Fault::is_doubtful).collect()
    }

    /// The keys of [`Self::run`].
    pub fn keys(&self, check: &Definition) -> Vec<String> {
        self.run(check).into_iter().map(|fault| fault.key).collect()
    }
}
