//! Traces that a framework logs for a 4xx, kept in case the response is a 5xx after all.
//!
//! Other visitors cause such traces all the time, so one explains a crash only if its step had the server to
//! itself, or if an earlier such step has shown that it does at this route.

use std::collections::{HashSet, VecDeque};

use stumble_report::StackTrace;

const MAX_TRACES: usize = 32;
const MAX_PROVEN: usize = 2_000;

#[derive(Debug, Default)]
pub struct Refusals {
    /// The latest, each with the first ticket that is too late to be its cause.
    traces: VecDeque<(u64, StackTrace)>,
    /// Routes, each with the fingerprint of a trace that it crashes with.
    proven: HashSet<(String, String)>,
}

impl Refusals {
    pub fn note(&mut self, trace: StackTrace, next_ticket: u64) {
        if self.traces.len() == MAX_TRACES {
            self.traces.pop_front();
        }
        self.traces.push_back((next_ticket, trace));
    }

    /// The trace behind the 5xx that the step `ticket` got at `route`.
    pub fn behind_crash(&mut self, ticket: u64, route: &str, was_alone: bool) -> Option<StackTrace> {
        let key = |trace: &StackTrace| (route.to_owned(), trace.fingerprint());
        let mut during = self.traces.iter().filter(|(before, _)| ticket < *before);
        let (_, trace) = during.rfind(|(_, trace)| was_alone || self.proven.contains(&key(trace)))?;
        if self.proven.len() < MAX_PROVEN {
            self.proven.insert(key(trace));
        }
        Some(trace.clone())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_refusal_explains_a_crash_once_a_step_alone_has_shown_that() {
        let mut refusals = Refusals::default();
        refusals.note(StackTrace::default(), 5);
        assert!(refusals.behind_crash(4, "GET /pay", false).is_none());
        assert!(refusals.behind_crash(5, "GET /pay", true).is_none(), "it came before the step");
        assert!(refusals.behind_crash(4, "GET /pay", true).is_some());
        assert!(refusals.behind_crash(4, "GET /pay", false).is_some());
        assert!(refusals.behind_crash(4, "GET /cart", false).is_none());
    }
}
