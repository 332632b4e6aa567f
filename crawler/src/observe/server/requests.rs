//! The latest requests by their trace ids, so that a report finds its step however late it comes.
//!
//! A request's id is known only once it is over. So a report with an unknown id is held until all that was
//! in flight at its arrival has ended, and only then counts as naming no request.

use std::collections::{BTreeSet, VecDeque};
use std::sync::Arc;

use stumble_report::StackTrace;

use crate::action::Trail;
use crate::observe::RequestInfo;

/// How many requests are remembered.
const MAX_REQUESTS: usize = 4_000;
/// How many reports wait for their requests.
const MAX_HELD: usize = 2_000;

/// A step that was taken. All hops of its redirects share its one trace id.
#[derive(Debug)]
pub struct Sent {
    /// Its place in the order in which steps began.
    pub ticket: u64,
    pub request: Arc<RequestInfo>,
    pub trail: Trail,
    pub signed_in: bool,
    pub is_trial: bool,
    /// Whether the server took the connection.
    pub was_heard: bool,
    /// The crash that its response showed, as it would be without a trace.
    pub crash: Option<BareCrash>,
}

/// A crash that only its route identifies.
#[derive(Debug, Clone)]
pub struct BareCrash {
    pub id: String,
    /// The name of the check that saw it.
    pub check: &'static str,
}

#[derive(Debug, Default)]
pub struct Requests {
    next_ticket: u64,
    in_flight: BTreeSet<u64>,
    /// The tickets of steps that are over, and still look for their reports themselves.
    claiming: BTreeSet<u64>,
    sent: VecDeque<Arc<Sent>>,
    held: Vec<Held>,
    /// The next ticket at the time that a step last ended.
    last_end: u64,
}

#[derive(Debug)]
struct Held {
    trace: StackTrace,
    trace_id: String,
    /// The first ticket that is too late to be its cause.
    before: u64,
}

impl Requests {
    pub fn begin(&mut self) -> u64 {
        self.in_flight.insert(self.next_ticket);
        self.next_ticket += 1;
        self.next_ticket - 1
    }

    pub fn next_ticket(&self) -> u64 {
        self.next_ticket
    }

    pub fn answered(&mut self, sent: Sent) {
        self.in_flight.remove(&sent.ticket);
        self.claiming.insert(sent.ticket);
        self.sent.drain(..(self.sent.len() + 1).saturating_sub(MAX_REQUESTS));
        self.sent.push_back(Arc::new(sent));
    }

    pub fn end(&mut self, ticket: u64) {
        self.in_flight.remove(&ticket);
        self.claiming.remove(&ticket);
        self.last_end = self.next_ticket;
    }

    /// Whether no other step was under way at any time since `ticket` began.
    pub fn is_alone(&self, ticket: u64) -> bool {
        self.last_end <= ticket && self.in_flight.iter().chain(&self.claiming).all(|other| *other == ticket)
    }

    /// Whether every step that began before `ticket` has ended.
    pub fn are_over(&self, ticket: u64) -> bool {
        [&self.in_flight, &self.claiming]
            .iter()
            .all(|steps| steps.first().is_none_or(|oldest| *oldest >= ticket))
    }

    pub fn hold(&mut self, trace: StackTrace, trace_id: String) {
        if self.held.len() < MAX_HELD {
            self.held.push(Held { trace, trace_id, before: self.next_ticket });
        }
    }

    /// Takes the reports that name `trace_id`.
    pub fn claim(&mut self, trace_id: &str) -> Vec<StackTrace> {
        self.held.extract_if(.., |held| held.trace_id == trace_id).map(|held| held.trace).collect()
    }

    /// Takes the reports that no step will claim, each with the step that it names, if any.
    pub fn unclaimed(&mut self) -> Vec<(StackTrace, Option<Arc<Sent>>)> {
        let mut unclaimed = Vec::new();
        for held in std::mem::take(&mut self.held) {
            let sent = self.find(&held.trace_id);
            let may_be_claimed = match sent {
                Some(sent) => self.claiming.contains(&sent.ticket),
                None => self.in_flight.first().is_some_and(|oldest| *oldest < held.before),
            };
            if may_be_claimed {
                self.held.push(held);
            } else {
                unclaimed.push((held.trace, sent.cloned()));
            }
        }
        unclaimed
    }

    pub fn find(&self, trace_id: &str) -> Option<&Arc<Sent>> {
        self.sent.iter().rfind(|sent| sent.request.trace_id == trace_id)
    }

    /// The steps that began before `ticket` and reached the server, the latest first.
    pub fn heard_before(&self, ticket: u64) -> impl Iterator<Item = &Arc<Sent>> {
        self.sent.iter().rev().filter(move |sent| sent.ticket < ticket && sent.was_heard)
    }
}
