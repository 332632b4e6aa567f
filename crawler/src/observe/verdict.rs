//! Whether an application took a form.
//!
//! Few say so by their status. The evidence is weighed from the strongest down: the status, an error
//! page, marked complaints, a demand to sign in, news of success, and whether the form came back.

use http::{Method, StatusCode};
use stumble_report::compiled;
use stumble_report::{Value, Values};

use super::complaint::{
    added_messages, announces_success, declares_error, new_lines, newly_marked, reads_like_error,
};
use super::new_complaints;
use super::reason::{Reason, Verdict};
use crate::auth::guard::is_login_form;
use crate::base::{Exchange, Failure, Response, canary};
use crate::lexicon::{Concept, is_sign_out};
use crate::page::{Form, Kind, Page, is_editable, same_form};

/// What came of sending `form` of the page `from` with `values`. `landed` is the response, if it is a page.
pub fn verdict(
    from: &Page,
    form: &Form,
    values: &Values,
    exchange: &Exchange,
    landed: Option<&Page>,
) -> Verdict {
    reason(from, form, values, exchange, landed).conclude()
}

pub(super) fn reason(
    from: &Page,
    form: &Form,
    values: &Values,
    exchange: &Exchange,
    landed: Option<&Page>,
) -> Reason {
    // A 307 or 308 only passes the same request on.
    let moved_on = !exchange.redirects.is_empty() && exchange.method == Method::GET;
    let response = match &exchange.outcome {
        Ok(response) => response,
        Err(Failure::Barred { url, .. }) if !exchange.redirects.is_empty() => {
            let is_login = Concept::LoginPath.is_in(url.path());
            return if is_login { Reason::RedirectedToLogin } else { Reason::RedirectedAway };
        }
        Err(_) => return Reason::NoResponse,
    };
    let reports_error = |query: Option<&str>| {
        query.is_some_and(|query| {
            compiled!(r"(?i)(^|&)(err|errors?|failed|invalid)(=[^&0]|&|$)|=(error|failed)\b").is_match(query)
        })
    };
    match (response.status, landed) {
        // The form may have done its work before it sent the visitor to a page that is gone.
        (StatusCode::NOT_FOUND | StatusCode::GONE, _) if moved_on => Reason::LandingGone,
        (status, _) if status.is_client_error() => Reason::ClientError,
        (status, _) if !status.is_success() => Reason::OtherStatus,
        _ if moved_on && exchange.request.method == Method::POST && reports_error(exchange.url.query()) => {
            Reason::ErrorInQuery
        }
        (_, None) => of_data(response),
        (_, Some(landed)) => {
            Landing { from, form, values, landed, moved_on }.reason(&exchange.request.method)
        }
    }
}

/// What came of a form that a script handled. `exchange` is its write, if it made one.
pub fn verdict_in_page(from: &Page, values: &Values, exchange: &Exchange, landed: Option<&Page>) -> Verdict {
    reason_in_page(from, values, exchange, landed).conclude()
}

pub(super) fn reason_in_page(
    from: &Page,
    values: &Values,
    exchange: &Exchange,
    landed: Option<&Page>,
) -> Reason {
    let complains = |landed: &Page| {
        !newly_marked(from, landed).is_empty()
            || new_complaints(from, landed).iter().any(|line| landed.url == from.url && !canary::is_in(line))
    };
    match &exchange.outcome {
        Ok(response) if response.status.is_client_error() => Reason::ClientError,
        Ok(response) if response.status.is_success() && exchange.request.method != Method::GET => {
            of_data(response)
        }
        // A mere click does whatever it is for, even if that is to show an error.
        Ok(response)
            if response.status.is_success() && !values.is_empty() && landed.is_some_and(complains) =>
        {
            Reason::Complaint
        }
        Ok(response) if response.status.is_success() => Reason::NoComplaint,
        Ok(_) => Reason::OtherStatus,
        Err(_) => Reason::NoResponse,
    }
}

/// Whether the response to an API's call has a status of success, and admits no error in its body.
pub fn is_accepted_call(response: &Response) -> bool {
    response.status.is_success() && !matches!(of_data(response), Reason::ErrorInData)
}

/// The evidence in a response that is not a page.
fn of_data(response: &Response) -> Reason {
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
    if is_refused { Reason::ErrorInData } else { Reason::CleanData }
}

/// A page that answered a form with a status of success.
struct Landing<'a> {
    from: &'a Page,
    form: &'a Form,
    values: &'a Values,
    landed: &'a Page,
    /// Whether a redirect led to it.
    moved_on: bool,
}

impl Landing<'_> {
    fn reason(&self, method: &Method) -> Reason {
        let Self { from, form, landed, moved_on, .. } = *self;
        let lines = new_lines(from, landed);
        if let Some(reason) = self.of_error_page(&lines) {
            return reason;
        }
        let again = same_form(form, &landed.forms);
        let succeeded = announces_success(from, landed);
        // After a success, the next page may well carry a warning of its own.
        let is_complaint =
            |text: &&str| !(succeeded && moved_on) || reads_like_error(text) || declares_error(text);
        if newly_marked(from, landed).iter().any(is_complaint) {
            return Reason::MarkedComplaint;
        }
        if again.is_some_and(|again| again.controls.iter().any(|control| control.invalid)) {
            return Reason::InvalidField;
        }
        if self.demands_login(again, succeeded) {
            return Reason::LoginDemanded;
        }
        if method == Method::GET {
            let complains = lines.iter().any(|line| declares_error(line));
            return if complains { Reason::Complaint } else { Reason::NoComplaint };
        }
        let complaints = new_complaints(from, landed);
        let is_declared = complaints.iter().any(|line| declares_error(line));
        let shows_typed = self.shows_typed(&lines);
        if !is_declared && succeeded && (moved_on || complaints.is_empty()) {
            return Reason::Success;
        }
        if again.is_none() {
            // The help texts of a next step sound like complaints; a bare page with such words is one.
            let asks_more = landed
                .forms
                .iter()
                .any(|next| next.controls.iter().any(is_editable) && same_form(next, &from.forms).is_none());
            let is_refused =
                is_declared || !complaints.is_empty() && !asks_more && !shows_typed && !succeeded;
            return if is_refused { Reason::Complaint } else { Reason::FormGone };
        }
        if !complaints.is_empty() && (is_declared || !(moved_on && shows_typed)) {
            return Reason::Complaint;
        }
        // An old complaint is either a fixture of the page or the same refusal once more.
        let repeats_complaint =
            landed.complaints.iter().any(|text| reads_like_error(text) || declares_error(text));
        match (moved_on, shows_typed) {
            _ if again.is_some_and(|again| self.may_be_refusal(again, shows_typed)) => Reason::UnknownMessage,
            (_, true) => Reason::ShowsInput,
            (false, _) if repeats_complaint => Reason::RepeatedComplaint,
            (true, _) if repeats_complaint && lines.is_empty() => Reason::OldComplaint,
            (false, _) if lines.is_empty() && landed.text.len() == from.text.len() => {
                if landed.complaints.is_empty() { Reason::Unchanged } else { Reason::RepeatedComplaint }
            }
            _ => Reason::MovedOrChanged,
        }
    }

    /// Whether the form came back at once, with a sentence that neither the markup nor the lexicon explains.
    fn may_be_refusal(&self, again: &Form, shows_typed: bool) -> bool {
        let messages = added_messages(self.from, self.landed);
        if self.moved_on || self.values.is_empty() || messages.is_empty() {
            return false;
        }
        // A form that has done its work mostly comes back blank, and a result mostly has a number.
        let keeps_input = self
            .values
            .iter()
            .any(|(name, value)| again.initial(name) == *value && self.form.initial(name) != *value);
        keeps_input || !shows_typed && !messages.iter().any(|line| line.contains(char::is_numeric))
    }

    fn of_error_page(&self, lines: &[&str]) -> Option<Reason> {
        // A status may come first, as in "403 - Forbidden".
        let is_crash = |line: &&str| Concept::CrashPage.is_in(&compiled!(r"^\W*500\b").replace(line, ""));
        let is_denial = |line: &&str| Concept::DenialPage.is_in(&compiled!(r"^\W*40\d\b").replace(line, ""));
        let title = Some(self.landed.title.as_str()).filter(|title| *title != self.from.title);
        if title.iter().chain(lines).any(is_crash) {
            return Some(Reason::CrashPage);
        }
        title.iter().chain(lines.iter().take(2)).any(is_denial).then_some(Reason::DenialPage)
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

    /// Whether a new line that is no complaint holds a canary that was just typed.
    fn shows_typed(&self, lines: &[&str]) -> bool {
        let typed: Vec<_> = self.values.values().filter_map(Value::as_text).flat_map(canary::find).collect();
        let is_typed =
            |shown: regex::Match<'_>| typed.iter().any(|it| it.as_str().eq_ignore_ascii_case(shown.as_str()));
        lines.iter().any(|line| canary::find(line).any(is_typed) && !reads_like_error(line))
    }
}
