//! `http/broken-link`

use http::{Method, StatusCode};
use stumble_report::Severity;

use crate::base::canary;
use crate::checks::{About, Cause, Definition, Evidence, Family, Fault, Observation, Submission};
use crate::page::Kind;

pub static CHECK: Definition = Definition {
    about: About {
        name: "http/broken-link",
        severity: Severity::Error,
        explanation: "\
A link or a form of the application leads to a URL that does not exist.

The application offered the way itself, so a visitor who takes it meets a dead end. A link is broken
if it answers 404 or 410; a form, if its action answers 404 or 405.

Silent: 401, 403 and 429; URLs that Stumble altered, or that came from text it typed; forms for
one object, which may have been deleted; and a search that answers 404 when it finds nothing.

```html
<a href=/abuot>About us</a>  <!-- bad -->
<a href=/about>About us</a>  <!-- good -->
```",
    },
    family: Family::Http,
    evidence: Evidence::MissingTarget,
    judge: Some(run),
};

fn run(observation: &Observation<'_>) -> Vec<Fault> {
    let fault = match observation.cause {
        Cause::Submitted(submission) => broken_form(observation, &submission),
        _ => super::missing_target(observation).filter(|(link, _)| link.kind.is_navigation()).map(
            |(link, status)| {
                let target = super::path_and_query(&link.url);
                let message = match link.text.as_str() {
                    "" => format!("the link to {target} answers {status}"),
                    text => format!("the link {text:?} to {target} answers {status}"),
                };
                Fault::new(observation.route, message)
            },
        ),
    };
    fault.into_iter().collect()
}

fn broken_form(observation: &Observation<'_>, submission: &Submission<'_>) -> Option<Fault> {
    let exchange = observation.exchange;
    let path = exchange.url.path();
    let has_id = submission.route.contains('{') || canary::is_in(path);
    if observation.made_up || has_id || !exchange.redirects.is_empty() {
        return None;
    }
    let status = exchange.status()?;
    let is_broken = status == StatusCode::METHOD_NOT_ALLOWED
        || (status == StatusCode::NOT_FOUND && !may_be_about_the_values(observation, submission));
    let message = format!("the form that sends {} {path} gets {status}", exchange.method);
    is_broken.then(|| Fault::new(submission.route, message))
}

/// Whether a 404 may mean that the form's action exists, and did not find what the fields name.
fn may_be_about_the_values(observation: &Observation<'_>, submission: &Submission<'_>) -> bool {
    let url = &observation.exchange.url;
    let picks_an_object = submission.form.controls.iter().any(|control| {
        let name = control.name.to_ascii_lowercase();
        let is_key = ["id", "code", "number", "slug", "sku"].iter().any(|key| name.ends_with(key));
        is_key || (control.kind == Kind::Hidden && control.value.parse::<u64>().is_ok())
    });
    let answers_the_form = observation.document.is_some_and(|document| {
        let page = &document.page;
        canary::is_in(&page.text) || page.forms.iter().any(|form| form.action.path() == url.path())
    });
    let is_search =
        observation.exchange.method == Method::GET && url.query().is_some_and(|it| !it.is_empty());
    is_search || picks_an_object || answers_the_form || url.path() == submission.from.url.path()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::checks::fixture::Fixture;
    use crate::observe::Verdict;

    #[test]
    fn a_link_that_the_application_made_is_broken_by_404_and_410_alone() {
        let from = Fixture::page("<a href=/abuot>About</a>");
        let response = |status| Fixture::page("").at("/abuot").status(status);
        let expected = Fault::new("GET /abuot", "the link \"About\" to /abuot answers 404 Not Found");
        assert_eq!(response(404).run_followed(&CHECK, &from), [expected]);
        assert_eq!(response(410).run_followed(&CHECK, &from).len(), 1);
        for status in [200, 401, 403, 429] {
            assert_eq!(response(status).run_followed(&CHECK, &from), []);
        }
        assert_eq!(response(404).run(&CHECK), []);
        assert_eq!(response(404).made_up().run_followed(&CHECK, &from), []);
        assert_eq!(response(404).run_followed(&CHECK, &Fixture::page("<a href=/zqabcde>x</a>")), []);
        assert_eq!(response(404).run_followed(&CHECK, &Fixture::page("<img src=/abuot>")), []);
    }

    fn submit(fields: &str, route: &str, status: u16) -> usize {
        let source = format!("<form method=post action=/send>{fields}</form>");
        let from = Fixture::page(&source).document().unwrap().page;
        let mut response = Fixture::page("Not found").at("/send").status(status);
        response.exchange.method = Method::POST;
        let (values, verdict) = (&stumble_report::Values::new(), Verdict::Refused);
        let submission =
            Submission { from: &from, form: &from.forms[0], button: None, values, route, verdict };
        response.run_after(&CHECK, Cause::Submitted(submission)).len()
    }

    #[test]
    fn a_form_is_broken_unless_it_may_have_named_something_that_is_gone() {
        assert_eq!(submit("<input name=message>", "POST /send", 404), 1);
        assert_eq!(submit("<input name=order_id>", "POST /send", 405), 1);
        assert_eq!(submit("<input name=order_id>", "POST /send", 404), 0);
        assert_eq!(submit("<input type=hidden name=item value=7>", "POST /send", 404), 0);
        assert_eq!(submit("", "POST /{id}", 404), 0);
    }
}
