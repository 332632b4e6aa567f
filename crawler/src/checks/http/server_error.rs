//! `http/server-error`

use http::{StatusCode, header};
use stumble_report::{Severity, trace};

use crate::checks::{About, Cause, Definition, Evidence, Family, Fault, Observation};
use crate::lexicon::PageSign;
use crate::observe::Verdict;
use crate::observe::error_page::{Sentence, headline, is_error_url};

pub static CHECK: Definition = Definition {
    about: About {
        name: "http/server-error",
        severity: Severity::Error,
        explanation: "\
The server answered with a status from 500 to 599.

The visitor gets an error page, and the request may have stopped halfway through a change. Input that
makes no sense deserves a 4xx, so a 5xx is a fault whatever was sent. So is a page whose headline is
\"Internal Server Error\" or the like, whatever its status.

Without a stack trace, the page's own sentence names the finding, and routes with the same sentence are one finding.
A stock error page has no such sentence, so each of its routes is a finding.

A warning: a 500 that turns down Stumble's input in a calm sentence, and leaves no trace in the log that is read;
and a 503 in the application's own words once the walk has written, since it may have switched something off.

Silent: a 503 with `Retry-After`, which is a planned pause, and a 501 for a request that Stumble made up.

```python
share = total / int(form['people'])    # bad: 0 and 'x' answer 500
```

```python
people = form.get('people', type=int)  # good
if not people or people < 1:
    abort(400)
```",
    },
    family: Family::Http,
    evidence: Evidence::ErrorStatus,
    judge: Some(run),
};

fn run(observation: &Observation<'_>) -> Vec<Fault> {
    let Some(response) = observation.response() else { return Vec::new() };
    if response.status.is_success() {
        return error_page(observation).into_iter().collect();
    }
    let is_fault = match response.status {
        StatusCode::NOT_IMPLEMENTED => !observation.made_up,
        StatusCode::SERVICE_UNAVAILABLE => !response.headers.contains_key(header::RETRY_AFTER),
        status => status.is_server_error(),
    };
    if !is_fault {
        return Vec::new();
    }
    let route = super::failed_route(observation);
    let Some(sentence) = Sentence::of(response, observation.document) else {
        return vec![Fault::new(
            route,
            format!("the server answered {}", super::status_in_words(response.status)),
        )];
    };
    let key = if sentence.is_technical() {
        route
    } else {
        format!("{}{}", super::SENTENCE_KEY, sentence.key(&observation.exchange.request))
    };
    vec![Fault::new(key, format!("the server answered {}: {:?}", response.status.as_u16(), sentence.0))]
}

/// The fault of a page that admits a crash under a status of success.
fn error_page(observation: &Observation<'_>) -> Option<Fault> {
    let document = observation.document?;
    let headline = headline(document, PageSign::Crash)?;
    let was_promised = is_error_url(&observation.exchange.request.url)
        || matches!(observation.cause, Cause::Followed { from, .. } if from.text.contains(&headline));
    // Above a form that came back, such words are a complaint.
    let is_complaint = observation.verdict() == Some(Verdict::Refused);
    let is_leak = || !trace::shown_on_page(&document.page.text).is_empty();
    let message = format!("the server answered with an error page: {headline:?}");
    (!was_promised && !is_complaint && !is_leak())
        .then(|| Fault::new(super::failed_route(observation), message))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::checks::fixture::Fixture;

    #[test]
    fn a_crash_is_a_fault_of_its_route_whatever_was_sent() {
        let crash = Fixture::page("").at("/split").status(500).made_up();
        assert_eq!(
            crash.run(&CHECK),
            [Fault::new("GET /split", "the server answered 500 Internal Server Error")]
        );
        assert_eq!(Fixture::page("").status(599).messages(&CHECK), ["the server answered 599"]);
    }

    #[test]
    fn refusals_and_planned_pauses_are_silent() {
        assert_eq!(Fixture::page("").status(400).run(&CHECK), []);
        assert_eq!(Fixture::page("").status(501).made_up().run(&CHECK), []);
        assert_eq!(Fixture::page("").status(501).run(&CHECK).len(), 1);
        let mut closed = Fixture::page("").status(503);
        assert_eq!(closed.run(&CHECK).len(), 1);
        closed.exchange.outcome.as_mut().unwrap().headers.insert(header::RETRY_AFTER, 5.into());
        assert_eq!(closed.run(&CHECK), []);
    }

    #[test]
    fn the_pages_own_sentence_is_the_cause() {
        let frame = "<nav>Our fine shop</nav><div class=site-header>All the teas</div><h1>Error</h1>";
        for response in [
            Fixture::page(&format!("{frame}<p>Unknown <b>shelf</b> 12.<p><a href=/>Go to the start</a>")),
            Fixture::page("Unknown shelf 'a b'."),
            Fixture::page("Unknown shelf: tall one").at("/film?shelf=tall+one"),
            Fixture::new("/a", 200, "text/plain", "Unknown shelf zqabcde"),
            Fixture::new("/b", 200, "application/json", r#"{"error": {"message": "unknown shelf"}}"#),
        ] {
            assert_eq!(response.status(500).keys(&CHECK), ["says unknown shelf"]);
        }
        for message in ["Cannot read properties of undefined", "Fehler: Argument 1 must be of type string"] {
            let expected = Fault::new("GET /", format!("the server answered 500: {message:?}"));
            assert_eq!(Fixture::page(message).status(500).run(&CHECK), [expected]);
        }
    }

    #[test]
    fn a_stock_page_names_no_cause() {
        for body in [
            "<h1>Server Error (500)</h1>",
            "<h1>500 Internal Server Error</h1><hr><center>nginx/1.22.1 (Ubuntu)</center>",
            "<h1>Dear me</h1><p>Our team has been notified.",
            "<h1>Hoppla</h1><p>Da ist etwas schiefgelaufen.",
            "<h1>Whitelabel Error Page</h1><p>No mapping here",
            "Sorry",
        ] {
            assert_eq!(Fixture::page(body).status(500).keys(&CHECK), ["GET /"], "{body}");
        }
    }

    #[test]
    fn an_error_page_is_a_fault_whatever_its_status() {
        let page = || Fixture::page("<h1>Something went wrong</h1>");
        assert_eq!(page().at("/basket").keys(&CHECK), ["GET /basket"]);
        assert_eq!(page().at("/errors/500").run(&CHECK), []);
        assert_eq!(Fixture::page("<h1>If something went wrong</h1>").run(&CHECK), []);
    }
}
