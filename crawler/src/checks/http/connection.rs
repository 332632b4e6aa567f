//! `http/connection`

use percent_encoding::percent_decode_str;
use stumble_report::Severity;

use crate::base::{Failure, Request};
use crate::checks::{About, Definition, Evidence, Family, Fault, Observation};

pub static CHECK: Definition = Definition {
    about: About {
        name: "http/connection",
        severity: Severity::Error,
        explanation: "\
The server took a request, then broke off or answered with something that is not HTTP.

The visitor sees the browser's own error or half a page. A worker has crashed, an exception came after
the headers had gone, or `Content-Length` or `Content-Encoding` does not match the body.

Silent: a kept-alive connection that had gone stale, which is retried on a new one; and made-up requests
that a server may rightly hang up on: huge ones, and URLs with control characters or broken text.

```python
send_header('Content-Length', len(text))           # bad: counts characters
send_header('Content-Length', len(text.encode()))  # good
```",
    },
    family: Family::Http,
    evidence: Evidence::BrokenConnection,
    judge: Some(run),
};

/// The smallest limits that common servers set by default.
const MAX_URL_BYTES: usize = 2000;
const MAX_BODY_BYTES: usize = 64 << 10;

fn run(observation: &Observation<'_>) -> Vec<Fault> {
    match &observation.exchange.outcome {
        Err(Failure::Broken(_)) if observation.made_up && is_unreasonable(&observation.exchange.request) => {
            Vec::new()
        }
        Err(Failure::Broken(cause)) => vec![Fault::new(observation.route, cause)],
        _ => Vec::new(),
    }
}

fn is_unreasonable(request: &Request) -> bool {
    let path = percent_decode_str(request.url.path()).decode_utf8();
    request.url.as_str().len() > MAX_URL_BYTES
        || request.body.as_ref().is_some_and(|body| body.bytes.len() > MAX_BODY_BYTES)
        || !path.is_ok_and(|path| !path.contains(char::is_control))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::checks::fixture::Fixture;

    fn failing(url: &str, failure: Failure) -> Vec<Fault> {
        let mut fixture = Fixture::page("").at(url).made_up();
        fixture.exchange.outcome = Err(failure);
        fixture.run(&CHECK)
    }

    #[test]
    fn hanging_up_is_a_fault_unless_the_request_was_unreasonable() {
        let broken = || Failure::Broken("closed".to_owned());
        assert_eq!(failing("/report?year=0", broken()), [Fault::new("GET /report", "closed")]);
        assert_eq!(failing(&format!("/report?year={}", "9".repeat(9000)), broken()), []);
        assert_eq!(failing("/report/%00", broken()), []);
        assert_eq!(failing("/report", Failure::Unreachable("refused".to_owned())), []);
    }
}
