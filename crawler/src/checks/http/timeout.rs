//! `http/timeout`

use stumble_report::Severity;

use crate::base::Failure;
use crate::checks::{About, Definition, Evidence, Family, Fault, Observation};
use crate::lexicon::Concept;

pub static CHECK: Definition = Definition {
    about: About {
        name: "http/timeout",
        severity: Severity::Error,
        explanation: "\
The server did not begin to answer within the time limit, which is 10 seconds by default.

The request hangs on a lock, a loop or another service, or its work grows with a number that the visitor
chooses. A few such requests can occupy every worker.

A warning: a path that names a long poll or a stream of events.

Silent: a response that begins in time and then streams, and time spent on `--rate` or `Retry-After`.

```python
rows = load(limit=int(args['limit']))            # bad
rows = load(limit=min(int(args['limit']), 100))  # good
```",
    },
    family: Family::Http,
    evidence: Evidence::Delay,
    judge: Some(run),
};

fn run(observation: &Observation<'_>) -> Vec<Fault> {
    match &observation.exchange.outcome {
        Err(failure @ Failure::Timeout(_)) => {
            let is_poll = Concept::Stream.is_in(observation.exchange.url.path());
            let doubt = is_poll.then_some("as a long poll may");
            vec![Fault::new(observation.route, failure.to_string()).with_doubt(doubt)]
        }
        _ => Vec::new(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::checks::fixture::Fixture;

    #[test]
    fn only_a_missing_response_is_a_timeout() {
        let mut fixture = Fixture::page("").at("/export");
        fixture.exchange.outcome.as_mut().unwrap().cut_short = Some("an event stream".to_owned());
        assert_eq!(fixture.run(&CHECK), []);
        fixture.exchange.outcome = Err(Failure::Timeout(std::time::Duration::from_secs(10)));
        assert_eq!(fixture.run(&CHECK), [Fault::new("GET /export", "no response within 10 s")]);
    }

    #[test]
    fn a_long_poll_is_a_warning() {
        let doubts = |url| {
            let mut fixture = crate::checks::fixture::Fixture::page("").at(url);
            fixture.exchange.outcome = Err(Failure::Timeout(std::time::Duration::from_secs(1)));
            fixture.doubts(&CHECK)
        };
        assert_eq!([doubts("/chat/longpoll"), doubts("/report")], [[true], [false]]);
    }
}
