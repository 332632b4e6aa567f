//! Whether an application took a form.
//!
//! Few say so by their status. The evidence is weighed from the strongest down: the status, an error
//! page, marked complaints, a demand to sign in, news of success, and whether the form came back.

use http::{Method, StatusCode};
use stumble_report::compiled;
use stumble_report::{Value, Values};

use super::complaint::{announces_success, declares_error, new_lines, newly_marked, reads_like_error};
use super::new_complaints;
use crate::auth::guard::is_login_form;
use crate::base::{Exchange, Failure, Response, canary};
use crate::lexicon::is_sign_out;
use crate::page::{Form, Kind, Page, is_editable, same_form};

/// What the application made of a submitted form.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Verdict {
    /// It did what the form is for.
    Accepted,
    /// It turned the input down.
    Refused,
    /// It crashed, or its answer does not tell.
    Unclear,
}

/// What came of sending `form` of the page `from` with `values`. `landed` is the answer, if it is a page.
pub fn verdict(
    from: &Page,
    form: &Form,
    values: &Values,
    exchange: &Exchange,
    landed: Option<&Page>,
) -> Verdict {
    // A 307 or 308 only passes the same request on.
    let moved_on = !exchange.redirects.is_empty() && exchange.method == Method::GET;
    let response = match &exchange.outcome {
        Ok(response) => response,
        Err(Failure::Barred { url, .. }) if !exchange.redirects.is_empty() => {
            let is_login = compiled!("(?i)log_?-?in|sign_?-?in|auth").is_match(url.path());
            return if is_login { Verdict::Unclear } else { Verdict::Accepted };
        }
        Err(_) => return Verdict::Unclear,
    };
    let reports_error = |query: Option<&str>| {
        query.is_some_and(|query| {
            compiled!(r"(?i)(^|&)(err|errors?|failed|invalid)(=[^&0]|&|$)|=(error|failed)\b").is_match(query)
        })
    };
    match (response.status, landed) {
        // The form may have done its work before it sent the visitor to a page that is gone.
        (StatusCode::NOT_FOUND | StatusCode::GONE, _) if moved_on => Verdict::Unclear,
        (status, _) if status.is_client_error() => Verdict::Refused,
        (status, _) if !status.is_success() => Verdict::Unclear,
        _ if moved_on && exchange.request.method == Method::POST && reports_error(exchange.url.query()) => {
            Verdict::Refused
        }
        (_, None) => of_data(response),
        (_, Some(landed)) => {
            Answer { from, form, values, landed, moved_on }.verdict(&exchange.request.method)
        }
    }
}

/// What came of a form that a script handled. `exchange` is its write, if it made one.
pub fn verdict_in_page(from: &Page, values: &Values, exchange: &Exchange, landed: Option<&Page>) -> Verdict {
    let complains = |landed: &Page| {
        !newly_marked(from, landed).is_empty()
            || new_complaints(from, landed).iter().any(|line| landed.url == from.url && !canary::is_in(line))
    };
    match &exchange.outcome {
        Ok(response) if response.status.is_client_error() => Verdict::Refused,
        Ok(response) if response.status.is_success() && exchange.request.method != Method::GET => {
            of_data(response)
        }
        // A mere click does whatever it is for, even if that is to show an error.
        Ok(response)
            if response.status.is_success() && !values.is_empty() && landed.is_some_and(complains) =>
        {
            Verdict::Refused
        }
        Ok(response) if response.status.is_success() => Verdict::Accepted,
        _ => Verdict::Unclear,
    }
}

/// The verdict on an answer that is not a page.
fn of_data(response: &Response) -> Verdict {
    use serde_json::Value as Json;
    let is_refused = if let Ok(Json::Object(object)) = serde_json::from_slice(&response.body) {
        object.iter().any(|(key, value)| match (key.as_str(), value) {
            ("error" | "errors", Json::String(text)) => !text.is_empty(),
            ("error" | "errors", Json::Array(items)) => !items.is_empty(),
            ("error" | "errors", Json::Object(items)) => !items.is_empty(),
            ("error", Json::Bool(true)) | ("ok" | "success", Json::Bool(false)) => true,
            ("status", Json::String(status)) => matches!(status.as_str(), "error" | "fail" | "failed"),
            _ => false,
        })
    } else {
        str::from_utf8(&response.body).is_ok_and(|text| reads_like_error(text) || declares_error(text))
    };
    if is_refused { Verdict::Refused } else { Verdict::Accepted }
}

/// A page that answered a form with a status of success.
struct Answer<'a> {
    from: &'a Page,
    form: &'a Form,
    values: &'a Values,
    landed: &'a Page,
    /// Whether a redirect led to it.
    moved_on: bool,
}

impl Answer<'_> {
    fn verdict(&self, method: &Method) -> Verdict {
        let Self { from, form, landed, moved_on, .. } = *self;
        let lines = new_lines(from, landed);
        if let Some(verdict) = self.of_error_page(&lines) {
            return verdict;
        }
        let again = same_form(form, &landed.forms);
        let succeeded = announces_success(from, landed);
        // After a success, the next page may well carry a warning of its own.
        let is_complaint =
            |text: &&str| !(succeeded && moved_on) || reads_like_error(text) || declares_error(text);
        if newly_marked(from, landed).iter().any(is_complaint)
            || again.is_some_and(|again| again.controls.iter().any(|control| control.invalid))
            || self.demands_login(again, succeeded)
        {
            return Verdict::Refused;
        }
        if method == Method::GET {
            return if lines.iter().any(|line| declares_error(line)) {
                Verdict::Refused
            } else {
                Verdict::Accepted
            };
        }
        let complaints = new_complaints(from, landed);
        let is_declared = complaints.iter().any(|line| declares_error(line));
        let shows_typed = self.shows_typed(&lines);
        if !is_declared && succeeded && (moved_on || complaints.is_empty()) {
            return Verdict::Accepted;
        }
        if again.is_none() {
            // The help texts of a next step sound like complaints; a bare page with such words is one.
            let asks_more = landed
                .forms
                .iter()
                .any(|next| next.controls.iter().any(is_editable) && same_form(next, &from.forms).is_none());
            let is_refused =
                is_declared || !complaints.is_empty() && !asks_more && !shows_typed && !succeeded;
            return if is_refused { Verdict::Refused } else { Verdict::Accepted };
        }
        if !complaints.is_empty() && (is_declared || !(moved_on && shows_typed)) {
            return Verdict::Refused;
        }
        // An old complaint is either a fixture of the page or the same refusal once more.
        let repeats_complaint =
            landed.complaints.iter().any(|text| reads_like_error(text) || declares_error(text));
        match (moved_on, shows_typed) {
            (_, true) => Verdict::Accepted,
            (false, _) if repeats_complaint => Verdict::Refused,
            (true, _) if repeats_complaint && lines.is_empty() => Verdict::Unclear,
            (false, _) if lines.is_empty() && landed.text.len() == from.text.len() => {
                if landed.complaints.is_empty() { Verdict::Unclear } else { Verdict::Refused }
            }
            _ => Verdict::Accepted,
        }
    }

    fn of_error_page(&self, lines: &[&str]) -> Option<Verdict> {
        let crash = compiled!(
            r"(?i)^\W*(500\b.{0,3})?(internal server error|server error|application error|fatal error|traceback \(most|unhandled exception|uncaught |an unexpected error|something went wrong)"
        );
        let denial = compiled!(
            r"(?i)^\W*(40\d\b.{0,3})?(error|forbidden|(access|permission) denied|(page )?not found|unauthori[sz]ed|bad request)\s*($|[-|:–—.!])"
        );
        let title = Some(self.landed.title.as_str()).filter(|title| *title != self.from.title);
        if title.iter().chain(lines).any(|line| crash.is_match(line)) {
            return Some(Verdict::Unclear);
        }
        title.iter().chain(lines.iter().take(2)).any(|line| denial.is_match(line)).then_some(Verdict::Refused)
    }

    fn demands_login(&self, again: Option<&Form>, succeeded: bool) -> bool {
        if is_login_form(self.form) {
            return again.is_some_and(is_login_form) && !succeeded;
        }
        // Signing up, changing a password and signing out all rightly end at the login form.
        let ends_there = self.form.controls.iter().any(|control| control.kind == Kind::Password)
            || is_sign_out(&self.form.action, "");
        !ends_there
            && !succeeded
            && self.landed.forms.iter().any(is_login_form)
            && !self.from.forms.iter().any(is_login_form)
    }

    /// Whether a new line that is no complaint holds a mark that was just typed.
    fn shows_typed(&self, lines: &[&str]) -> bool {
        let typed: Vec<_> = self.values.values().filter_map(Value::as_text).flat_map(canary::find).collect();
        let is_typed =
            |shown: regex::Match<'_>| typed.iter().any(|it| it.as_str().eq_ignore_ascii_case(shown.as_str()));
        lines.iter().any(|line| canary::find(line).any(is_typed) && !reads_like_error(line))
    }
}
