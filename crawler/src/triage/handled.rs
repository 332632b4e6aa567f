//! Exceptions that the application logged, and then dealt with as it should.

use stumble_report::StackTrace;
use stumble_report::trace::TraceKind;

use crate::checks::Evidence;
use crate::execute::Occurrence;

/// What the C library and its callers say when another service cannot be reached, in lower case.
const UNREACHABLE: &[&str] = &[
    "connection refused",
    "econnrefused",
    "network is unreachable",
    "enetunreach",
    "name or service not known",
    "failure in name resolution",
    "getaddrinfo",
    "unknownhostexception",
];

/// Whether the exception is a warning at most.
pub(super) fn is_handled(occurrence: &Occurrence) -> bool {
    let status = occurrence.request.as_ref().and_then(|request| request.status);
    let trace = occurrence.trace.as_ref().filter(|_| occurrence.check.evidence == Evidence::ServerReport);
    trace.zip(status).is_some_and(|(trace, status)| is_handled_with(trace, status))
}

/// A 4xx is the right response to bad input. And a copy made for testing often has no mail server or queue.
fn is_handled_with(trace: &StackTrace, status: u16) -> bool {
    let texts = trace.exceptions.iter().flat_map(|it| [&it.type_name, &it.message]);
    let is_unreachable =
        || texts.map(|text| text.to_lowercase()).any(|text| UNREACHABLE.iter().any(|it| text.contains(it)));
    trace.kind == TraceKind::Exception && status < 500 && (status >= 400 || is_unreachable())
}

#[cfg(test)]
mod tests {
    use super::*;

    fn is_handled(message: &str, status: u16) -> bool {
        let log = format!("Error: {message}\n    at send (/srv/app.js:1:1)");
        is_handled_with(&stumble_report::trace::find_all(&log)[0], status)
    }

    #[test]
    fn any_exception_before_a_refusal_is_handled() {
        assert_eq!([200, 422, 500].map(|status| is_handled("no such row", status)), [false, true, false]);
    }

    #[test]
    fn a_missing_service_is_handled_unless_the_request_fails() {
        assert_eq!([302, 500].map(|status| is_handled("connect ECONNREFUSED", status)), [true, false]);
    }
}
