//! Whether a replay that showed no fault got to where the fault was. Only then is the fault gone.

use http::StatusCode;
use stumble_report::Step;
use url::Url;

use crate::action::{has_edge_case, is_write};
use crate::auth::guard::is_login_form;
use crate::base::{Parameters, canary, segments};
use crate::execute::Outcome;
use crate::observe::Verdict;
use crate::route::ids;

/// A longer number is more likely an edge case than a row's id.
const MAX_ID_DIGITS: usize = 5;
const MAX_PLAIN_CHARS: usize = 80;

/// What a step met.
#[derive(Debug, Clone, Copy)]
pub struct Landing<'a> {
    asked: &'a Url,
    landed: &'a Url,
    route: &'a str,
    status: Option<StatusCode>,
    shows_login: bool,
    is_refused: bool,
}

impl<'a> Landing<'a> {
    pub fn of(outcome: &'a Outcome) -> Self {
        Self {
            asked: &outcome.exchange.request.url,
            landed: &outcome.exchange.url,
            route: &outcome.route,
            status: outcome.exchange.status(),
            shows_login: outcome.page.as_ref().is_some_and(|page| page.forms.iter().any(is_login_form)),
            is_refused: outcome.verdict == Some(Verdict::Refused),
        }
    }

    /// How the step `index` of `steps` went astray, if it did.
    pub fn why_astray(&self, steps: &[Step], index: usize) -> Option<String> {
        let step = &steps[index];
        let is_moved = self.asked.path().trim_end_matches('/') != self.landed.path().trim_end_matches('/');
        if let Some(next) = steps.get(index + 1) {
            // A form whose page is then left was there only for what it stores.
            let is_set_up = is_write(step) && !has_edge_case(step) && matches!(next, Step::Open { .. });
            return (is_set_up && self.is_refused && !is_moved)
                .then(|| "the form that sets it up was refused".to_owned());
        }

        // A refusal is the usual fix for made-up input, and for a state that the steps themselves built.
        let is_typed_url = matches!(step, Step::Open { .. });
        let is_changed =
            has_edge_case(step) || (!is_write(step) && step.values().is_some_and(|it| !it.is_empty()));
        if is_changed || (is_typed_url && looks_made_up(self.asked)) || steps[..index].iter().any(is_write) {
            return None;
        }
        // Withdrawing a page's action is a fix too. A row or a whole page that is missing says nothing.
        let is_action = self.route.contains('?') && ids(self.asked).is_empty();
        match self.status.map(|status| status.as_u16()) {
            _ if is_moved && self.shows_login && !is_write(step) => {
                Some("the application asks for a login".to_owned())
            }
            Some(status @ (401 | 403)) => Some(format!("the visitor is refused with {status}")),
            Some(status @ (404 | 410)) if is_typed_url && !is_action => {
                Some(format!("the page is not there ({status})"))
            }
            _ if is_moved && is_typed_url => Some(format!("it leads on to {}", self.landed.path())),
            _ => None,
        }
    }
}

/// Whether a segment or a parameter is unlike what applications put in their own links.
fn looks_made_up(url: &Url) -> bool {
    let is_unusual = |text: &str| {
        let is_number = text.bytes().all(|byte| byte.is_ascii_digit());
        !text.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"-_.".contains(&byte))
            || text.starts_with('-')
            || text.len() > MAX_PLAIN_CHARS
            || canary::is_in(text)
            || (is_number && (text.len() > MAX_ID_DIGITS || text.bytes().all(|byte| byte == b'0')))
    };
    segments(url).filter(|segment| !segment.is_empty()).any(is_unusual)
        || url.parameters().any(|(name, value)| name.ends_with(']') || is_unusual(&value))
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    fn url(path: &str) -> Url {
        format!("http://localhost{path}").parse().unwrap()
    }

    fn open(path: &str) -> Step {
        Step::Open { url: path.to_owned() }
    }

    fn submit() -> Step {
        serde_json::from_value(
            json!({"do": "submit", "form": {"button": "Go", "method": "POST", "url": "/go"}}),
        )
        .unwrap()
    }

    fn is_astray(steps: &[Step], index: usize, (asked, landed): (&str, &str), status: u16) -> bool {
        let landing = Landing {
            asked: &url(asked),
            landed: &url(landed),
            route: landed,
            status: StatusCode::from_u16(status).ok(),
            shows_login: landed == "/login",
            is_refused: status == 422,
        };
        landing.why_astray(steps, index).is_some()
    }

    #[test]
    fn an_ordinary_url_must_lead_to_its_page() {
        let opens = |path, landed, status| is_astray(&[open(path)], 0, (path, landed), status);
        assert!(!opens("/orders/12", "/orders/12", 200) && !opens("/orders/12", "/orders/12/", 200));
        for (landed, status) in [("/orders/12", 404), ("/orders/12", 403), ("/login", 200), ("/orders", 200)]
        {
            assert!(opens("/orders/12", landed, status), "{landed} {status}");
        }
    }

    #[test]
    fn a_refusal_of_a_made_up_url_is_the_fix() {
        for path in
            ["/orders/0", "/orders/-1", "/orders/2147483648", "/list?page=", "/list?q=%27", "/a?b[]=1"]
        {
            assert!(!is_astray(&[open(path)], 0, (path, path), 404), "{path}");
        }
    }

    #[test]
    fn an_action_may_be_withdrawn_but_its_row_must_be_there() {
        let is_missing = |path| is_astray(&[open(path)], 0, (path, path), 404);
        assert!(!is_missing("/help?do=print") && is_missing("/help/7?do=print"));
    }

    #[test]
    fn what_the_steps_wrote_may_rightly_be_gone_but_must_have_been_accepted() {
        let steps = [submit(), open("/orders/12")];
        assert!(!is_astray(&steps, 1, ("/orders/12", "/orders/12"), 404));
        assert!(!is_astray(&steps, 0, ("/go", "/orders"), 200));
        assert!(is_astray(&steps, 0, ("/go", "/go"), 422));
        assert!(!is_astray(&[submit()], 0, ("/go", "/go"), 422));
    }
}
