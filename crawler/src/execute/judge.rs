//! From a response to what the checks and the explorer make of it.

use std::sync::Arc;

use stumble_report::Values;

use super::intent::{Intent, Means};
use super::{History, Outcome, Site};
use crate::base::Exchange;
use crate::checks::{self, Cause, Definition, Fault, Observation, Readings, Submission};
use crate::observe::{self, Verdict};
use crate::page::{self, Document, Form, Page};
use crate::values::{Typed, shown_codes};

/// What is needed of a visitor to judge its responses.
#[derive(Debug, Clone, Copy)]
pub(super) struct Judge<'a> {
    pub site: &'a Site,
    pub typed: &'a Typed,
    pub history: &'a History,
}

impl Judge<'_> {
    /// The outcome under all checks and contracts, and what the contracts read.
    pub fn response(self, intent: &Intent, exchange: Exchange) -> (Outcome, Readings) {
        let mut readings = Readings::new();
        let outcome = self.observe(intent, exchange, |observation| {
            let mut faults = checks::run(|_| true, observation);
            faults.extend(self.site.api_faults(observation.exchange));
            readings = self.contracts(observation, &mut faults);
            faults
        });
        (outcome, readings)
    }

    /// The outcome with the faults that `find` sees in the observation.
    pub fn observe(
        self,
        intent: &Intent,
        exchange: Exchange,
        find: impl FnOnce(&Observation<'_>) -> Vec<(&'static Definition, Fault)>,
    ) -> Outcome {
        let (mut document, limit) = parse(&exchange);
        if let Some(document) = &mut document {
            self.site.declared.constrain(&mut Arc::make_mut(&mut document.page).forms);
        }
        self.site.declared.note(&exchange, document.as_ref().map(|document| &*document.page));
        let page = document
            .as_ref()
            .map(|document| document.page.clone())
            .or_else(|| page::response::links_only(&exchange));
        let (route, unchanged) = if exchange.redirects.is_empty() {
            (intent.route.clone(), intent.unchanged.clone())
        } else {
            (self.site.routes().of(&exchange.method, &exchange.url), exchange.url.clone())
        };
        let observation = Observation {
            exchange: &exchange,
            document: document.as_ref(),
            route: &route,
            cause: cause(intent, |from, form, values| {
                observe::verdict(from, form, values, &exchange, page.as_deref())
            }),
            made_up: intent.made_up,
            typed: self.typed,
            markup: checks::html::Shared::default(),
            rendering: None,
        };
        let (faults, verdict) = (find(&observation), observation.verdict());
        Outcome {
            exchange,
            route,
            asked_route: intent.route.clone(),
            unchanged,
            made_up: intent.made_up,
            codes: page.as_deref().map(shown_codes).unwrap_or_default(),
            page,
            verdict,
            limit,
            faults,
            browser: None,
        }
    }

    /// Adds the contracts that are broken to `faults`, and gives what all of them read from the page.
    pub fn contracts(
        self,
        observation: &Observation<'_>,
        faults: &mut Vec<(&'static Definition, Fault)>,
    ) -> Readings {
        let before =
            self.history.current().filter(|view| self.history.is_fresh(view)).map(|view| &view.readings);
        let (broken, readings) = checks::judge_contracts(&self.site.contracts, observation, before);
        faults.extend(broken.into_iter().map(|fault| (checks::CONTRACT, fault)));
        readings
    }
}

/// What the visitor did. For a form, `verdict` says what the application made of it.
pub(super) fn cause(intent: &Intent, verdict: impl FnOnce(&Page, &Form, &Values) -> Verdict) -> Cause<'_> {
    match &intent.means {
        Means::Url => Cause::Opened,
        Means::Link { from, link } => Cause::Followed { from, link },
        Means::Form { from, index, button, values } => {
            let form = &from.forms[*index];
            let _span = tracing::debug_span!("form", route = intent.route).entered();
            let verdict = verdict(from, form, values);
            Cause::Submitted(Submission {
                from,
                form,
                button: *button,
                values,
                route: &intent.route,
                verdict,
            })
        }
    }
}

/// The response as a page, or the limit that kept it from being one.
fn parse(exchange: &Exchange) -> (Option<Document>, Option<String>) {
    let Ok(response) = &exchange.outcome else { return (None, None) };
    if response.cut_short.is_some() {
        return (None, response.cut_short.clone());
    }
    match page::response::document(exchange, response).transpose() {
        Ok(document) => (document, None),
        Err(limit) => (None, Some(limit.to_string())),
    }
}
