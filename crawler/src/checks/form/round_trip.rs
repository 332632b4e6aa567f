//! A form's submission and its response, for the tests.

use http::{Method, StatusCode};
use stumble_report::{Value, Values};

use crate::base::Hop;
use crate::checks::fixture::Fixture;
use crate::checks::{Cause, Definition, Fault, Submission};
use crate::observe::verdict;

/// A form around `controls`.
pub fn form(controls: &str) -> String {
    format!("<form method=post action=/notes>{controls}<button>Go</button></form>")
}

fn values(pairs: &[(&str, &str)]) -> Values {
    pairs.iter().map(|(name, text)| ((*name).to_owned(), Value::text(*text))).collect()
}

/// `page`, seen after `text` was typed into `field` somewhere else.
pub fn after_typing(field: &str, text: &str, page: Fixture) -> Fixture {
    page.typed.record("POST /notes", &values(&[(field, text)]));
    page
}

/// What `check` finds in `response` to the form on the page `from`. A response from another URL than
/// `/` came by a redirect.
pub fn submit(check: &Definition, from: &str, pairs: &[(&str, &str)], mut response: Fixture) -> Vec<Fault> {
    let from = Fixture::page(from).document().expect("a page").page;
    let (form, values) = (&from.forms[0], &values(pairs));
    let exchange = &mut response.exchange;
    exchange.request = form.request(&from.url, None, values);
    if exchange.url.path() == "/" {
        exchange.method = exchange.request.method.clone();
    } else {
        let hop = Hop { method: Method::POST, url: form.action.clone(), status: StatusCode::SEE_OTHER };
        exchange.redirects.push(hop);
    }
    let landed = response.document().expect("a page").page;
    let verdict = verdict(&from, form, values, &response.exchange, Some(&landed));
    let submission = Submission { from: &from, form, button: None, values, route: "POST /notes", verdict };
    response.run_after(check, Cause::Submitted(submission))
}
