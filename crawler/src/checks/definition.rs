//! How a check is declared: what is said about it, its family, its kind of evidence, and its function.

use stumble_report::check::{Check as About, Family};

use super::{Fault, Observation};
use crate::net::browser::Width;

/// One check of the walk.
#[derive(Debug)]
pub struct Definition {
    pub about: About,
    pub family: Family,
    pub evidence: Evidence,
    /// None where the evidence is not in an observation alone.
    pub judge: Option<fn(&Observation<'_>) -> Vec<Fault>>,
}

/// What a check goes by. That decides where it runs, and how its findings are joined, confirmed and replayed.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Evidence {
    /// A 5xx.
    ErrorStatus,
    BrokenConnection,
    /// Something that a page refers to is not there.
    MissingTarget,
    Delay,
    /// Anything else about a response.
    Response,
    /// A page's markup as it was served.
    Source,
    /// What a page shows, whether it was served or a script drew it.
    Content,
    /// What became of a form, wherever its response led.
    Submission,
    /// What a page's scripts threw or logged.
    Script,
    /// The layout, down to this width.
    Layout(Width),
    BlankScreen,
    /// A trace in a log, or from an SDK.
    ServerReport,
    Death,
    Contract,
    /// A call or its response, held against the OpenAPI document.
    ApiDocument,
    /// A decision table over the logs.
    Table,
}

impl PartialEq for Definition {
    fn eq(&self, other: &Self) -> bool {
        std::ptr::eq(self, other)
    }
}

impl Definition {
    pub fn name(&self) -> &'static str {
        self.about.name
    }

    pub fn needs_browser(&self) -> bool {
        self.family.needs_browser()
    }

    /// Whether it sees a crash from outside, which a trace may then explain.
    pub fn is_crash(&self) -> bool {
        matches!(self.evidence, Evidence::ErrorStatus | Evidence::BrokenConnection)
    }

    pub(super) const fn released(&self) -> Check {
        let About { name, severity, explanation } = self.about;
        let run = match self.judge {
            Some(judge) => judge,
            None => |_: &Observation<'_>| Vec::new(),
        };
        Check { name, severity, explanation, run }
    }
}

/// One kind of fault, and how to see it: a check as other crates see it.
#[derive(Debug)]
pub struct Check {
    /// Its fixed name, such as `http/server-error`.
    pub name: &'static str,
    /// Its severity, unless the user re-ranks it.
    pub severity: stumble_report::Severity,
    /// Markdown for `stumble explain` and `docs/checks.md`. The first paragraph is one sentence on
    /// what it finds; then come why that is bad, what stays silent, and a bad and a good example.
    pub explanation: &'static str,
    /// The check itself.
    pub run: fn(&Observation<'_>) -> Vec<Fault>,
}

impl Check {
    /// Whether only a browser can show what it looks for.
    pub fn needs_browser(&self) -> bool {
        Family::of(self.name).is_some_and(Family::needs_browser)
    }
}
