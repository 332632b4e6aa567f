//! The checks. Each is a pure function of an [`Observation`], in a file of its own.

/// Lists the checks of a family, each the `CHECK` of a module of that name.
macro_rules! family {
    ($item:ident: $($module:ident,)+) => {
        pub(super) static DEFINITIONS: &[&$crate::checks::Definition] = &[$(&$module::CHECK),+];
        /// The checks of this family.
        pub $item CHECKS: &[&$crate::checks::Check] = &[$(&$module::CHECK.released()),+];
    };
}

mod api;
pub(crate) mod contract;
mod contract_violated;
mod definition;
#[cfg(test)]
pub mod fixture;
pub mod form;
pub mod html;
pub mod http;
pub mod render;
pub(crate) mod rule;
pub mod script;
pub mod server;
mod spec_violated;

pub(crate) use api::Conformance;
pub(crate) use contract::{Contract, Readings, judge as judge_contracts};
pub use definition::Check;
pub(crate) use definition::{Definition, Evidence};
pub(crate) use rule::Rule;

use stumble_report::check::{Check as About, Family};
use stumble_report::trace::TraceKind;
use stumble_report::{Excerpt, StackTrace, Values};

use crate::base::{Exchange, Response};
use crate::net::browser::{Flaw, Framing, ScriptError};
use crate::page::{Document, Form, Link, Page};
use crate::values::Typed;

pub(crate) static CONTRACT: &Definition = &contract_violated::CHECK;
pub(crate) static TABLE: &Definition = &spec_violated::CHECK;
pub(crate) static DEATH: &Definition = &server::died::CHECK;

/// `contract/violated`, in its released form.
pub static CONTRACT_VIOLATED: Check = CONTRACT.released();
/// `spec/violated`, in its released form.
pub static SPEC_VIOLATED: Check = TABLE.released();

/// The most faults that one check reports on one page. The rest show once those are fixed.
const MAX_FAULTS: usize = 10;
/// How the key of a doubtful fault starts. [`Fault`] is released, and can take no field for that.
const DOUBT_MARK: &str = "doubtful: ";

/// Every check of the walk.
pub fn all() -> impl Iterator<Item = &'static Check> {
    [http::CHECKS, html::CHECKS, form::CHECKS, api::CHECKS, server::CHECKS, script::CHECKS, render::CHECKS]
        .into_iter()
        .flatten()
        .copied()
        .chain([&CONTRACT_VIOLATED, &SPEC_VIOLATED])
}

pub(crate) fn definitions() -> impl Iterator<Item = &'static Definition> {
    let families = [
        http::DEFINITIONS,
        html::DEFINITIONS,
        form::DEFINITIONS,
        api::DEFINITIONS,
        server::DEFINITIONS,
        script::DEFINITIONS,
        render::DEFINITIONS,
    ];
    families.into_iter().flatten().copied().chain([CONTRACT, TABLE])
}

/// The check that a saved finding names.
pub(crate) fn named(name: &str) -> Option<&'static Definition> {
    definitions().find(|check| check.name() == name)
}

/// Whether the finding's evidence is the application's death, which shows without its log.
#[doc(hidden)]
pub fn is_death(finding: &stumble_report::Finding) -> bool {
    named(&finding.check).is_some_and(|check| matches!(check.evidence, Evidence::Death))
}

/// The check that a server's trace of this kind is a finding of.
pub(crate) fn for_trace(kind: TraceKind) -> &'static Definition {
    match kind {
        TraceKind::Exception => &server::exception::CHECK,
        TraceKind::Assertion => &server::assertion::CHECK,
        TraceKind::Warning | TraceKind::Deprecation => &server::warning::CHECK,
    }
}

/// What each check that `is_wanted` finds.
pub(crate) fn run(
    is_wanted: impl Fn(&Definition) -> bool,
    observation: &Observation<'_>,
) -> Vec<(&'static Definition, Fault)> {
    let mut faults = Vec::new();
    for check in definitions().filter(|check| is_wanted(check)) {
        if let Some(judge) = check.judge {
            faults.extend(judge(observation).into_iter().map(|fault| (check, fault)));
        }
    }
    faults
}

/// The first fault of each key.
fn distinct(faults: impl Iterator<Item = Fault>) -> Vec<Fault> {
    let mut kept: Vec<Fault> = Vec::new();
    // Making a fault counts lines, so a table with the same fault in each row is not read to its end.
    for fault in faults.take(20 * MAX_FAULTS) {
        if kept.len() < MAX_FAULTS && kept.iter().all(|other| other.key != fault.key) {
            kept.push(fault);
        }
    }
    kept
}

/// What came of one step.
#[derive(Debug)]
pub struct Observation<'a> {
    /// What was sent and answered.
    pub exchange: &'a Exchange,
    /// The response parsed, if it is a page that arrived whole.
    pub document: Option<&'a Document>,
    /// The method and folded URL of the last request sent, such as `GET /orders/{id}`.
    pub route: &'a str,
    /// What the visitor did.
    pub cause: Cause<'a>,
    /// Whether the request held a value that the application never offered or that its form forbids.
    pub made_up: bool,
    /// The text that the run has typed so far, on any page.
    pub typed: &'a Typed,
    /// Work on this observation that several `html/` checks share.
    pub markup: html::Shared,
    /// What a browser saw, if `document` is the page on its screen.
    pub rendering: Option<&'a Rendering>,
}

/// What only a browser can tell of a page.
#[derive(Debug, Default)]
#[expect(clippy::struct_excessive_bools, reason = "each is a fact of its own")]
pub struct Rendering {
    /// What its scripts threw and logged during the step.
    pub errors: Vec<ScriptError>,
    /// What is wrong with its layout, if that was measured.
    pub flaws: Vec<Flaw>,
    /// Whether it shows nothing, and nothing else accounts for that.
    pub is_blank: bool,
    /// Whether its script does not yield.
    pub is_hung: bool,
    /// Whether one of its scripts was blocked or did not load.
    pub lacks_script: bool,
    /// The same for a style sheet.
    pub lacks_style: bool,
    /// Whether it is a pop-up that the visitor opened by its URL.
    pub lacks_opener: bool,
}

impl Observation<'_> {
    /// The response, if there was one.
    pub fn response(&self) -> Option<&Response> {
        self.exchange.outcome.as_ref().ok()
    }

    /// What the application made of the form, if the visitor submitted one.
    pub fn verdict(&self) -> Option<crate::observe::Verdict> {
        if let Cause::Submitted(submission) = self.cause { Some(submission.verdict) } else { None }
    }
}

/// What a visitor did to cause an [`Observation`].
#[derive(Debug, Clone, Copy)]
pub enum Cause<'a> {
    /// It typed a URL, or reloaded.
    Opened,
    /// It followed a link of the page that it had just loaded, or loaded a resource of it.
    Followed {
        /// That page.
        from: &'a Page,
        /// The link, as the page has it.
        link: &'a Link,
    },
    /// It submitted a form.
    Submitted(Submission<'a>),
}

/// A form as it was submitted.
#[derive(Debug, Clone, Copy)]
pub struct Submission<'a> {
    /// The page that holds the form.
    pub from: &'a Page,
    /// The form.
    pub form: &'a Form,
    /// The button, as an index into the form's controls.
    pub button: Option<usize>,
    /// The fields that the visitor set. Shown codes are already text.
    pub values: &'a Values,
    /// The folded route that the form sends to, such as `POST /orders/{id}/split`.
    pub route: &'a str,
    /// What the application made of it.
    pub verdict: crate::observe::Verdict,
}

/// What a check saw in one observation.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Fault {
    /// What tells this cause from others of the same check. It goes into the finding's id, so it holds
    /// no origin, line number, row id or generated text, and no route unless the route is the cause.
    pub key: String,
    /// What is wrong, in one line of plain words.
    pub message: String,
    /// The place in the page's source.
    pub excerpt: Option<Excerpt>,
    /// A stack trace that the response shows. Its fingerprint then identifies the cause, not `key`.
    pub trace: Option<StackTrace>,
    /// The stack of a page's script.
    pub script_stack: Option<String>,
    /// What a screenshot of it should show.
    pub framing: Framing,
}

impl Fault {
    /// A fault without an excerpt or a trace.
    pub fn new(key: impl Into<String>, message: impl Into<String>) -> Self {
        Self { key: key.into(), message: message.into(), ..Self::default() }
    }

    /// The same as a warning, if there is a `doubt` that a person would meet it or call it a fault.
    pub(crate) fn with_doubt(mut self, doubt: Option<&str>) -> Self {
        if let Some(doubt) = doubt {
            self.key.insert_str(0, DOUBT_MARK);
            self.message = format!("{}, {doubt}", self.message);
        }
        self
    }

    pub(crate) fn is_doubtful(&self) -> bool {
        self.key.starts_with(DOUBT_MARK)
    }

    /// Its key, which is the same with a doubt and without.
    pub(crate) fn cause(&self) -> &str {
        self.key.strip_prefix(DOUBT_MARK).unwrap_or(&self.key)
    }
}
