//! `http/server-error`

use http::{StatusCode, header};
use stumble_report::Severity;

use crate::checks::{About, Definition, Evidence, Family, Fault, Observation};

pub static CHECK: Definition = Definition {
    about: About {
        name: "http/server-error",
        severity: Severity::Error,
        explanation: "\
The server answered with a status from 500 to 599.

The visitor gets an error page, and the request may have stopped halfway through a change. Input that
makes no sense deserves a 4xx, so a 5xx is a fault whatever was sent.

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
    let is_fault = match response.status {
        StatusCode::NOT_IMPLEMENTED => !observation.made_up,
        StatusCode::SERVICE_UNAVAILABLE => !response.headers.contains_key(header::RETRY_AFTER),
        status => status.is_server_error(),
    };
    let message = || format!("the server answered {}", super::status_in_words(response.status));
    is_fault.then(|| Fault::new(observation.route, message())).into_iter().collect()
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
}
