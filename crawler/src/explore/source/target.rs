//! One route, and how far it has come through its probes.

use std::collections::VecDeque;

use stumble_report::vocabulary::Route;

use super::probe::{Probe, Stage};
use super::request::Base;

/// After this many probes of one stage, a route has half its weight.
const FADING_PROBES: f64 = 12.0;
/// What is left of the weight of a route that refuses, or likely will.
const DOUBTFUL: f64 = 0.3;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Status {
    Unknown,
    Answers,
    /// It has given nothing but this status of failure, which a constant may still mend.
    Refuses(u16),
    /// It gave a 405, or must not be asked.
    Closed,
}

#[derive(Debug)]
#[expect(clippy::struct_excessive_bools, reason = "each is learned apart from the others")]
pub struct Target {
    pub route: Route,
    pub status: Status,
    /// A request that the application has offered for it.
    pub base: Option<Base>,
    pub stage: Stage,
    pub queue: VecDeque<Probe>,
    /// The probes that may delete, and so wait until seed data is released.
    pub deleting: Vec<Probe>,
    /// Whether the route itself may.
    pub deletes: bool,
    /// Whether it refused a bare request, and so gets values for all its inputs.
    pub needs_inputs: bool,
    /// Whether its token is good only once.
    pub spends_token: bool,
    /// Whether a placeholder is still without a value that the application has shown.
    pub lacks_member: bool,
    pub sent_in_stage: u32,
}

impl Target {
    pub fn new(route: Route, deletes: bool) -> Self {
        Self {
            status: if route.needs_link { Status::Closed } else { Status::Unknown },
            lacks_member: !route.placeholders.is_empty(),
            route,
            base: None,
            stage: Stage::Visit,
            queue: [Probe::new()].into(),
            deleting: Vec::new(),
            deletes,
            needs_inputs: false,
            spends_token: false,
            sent_in_stage: 0,
        }
    }

    /// Begins anew, since what was sent so far may have missed the handler.
    pub fn restart(&mut self, status: Status) {
        (self.status, self.stage, self.sent_in_stage) = (status, Stage::Visit, 0);
        self.queue = [Probe::new()].into_iter().filter(|_| status == Status::Unknown).collect();
        self.deleting.clear();
    }

    /// How much its next probe promises; zero if it has none for now.
    pub fn promise(&self, may_delete: bool) -> f64 {
        let is_given_up = match self.status {
            Status::Refuses(404 | 410) => self.stage > Stage::Constants,
            Status::Refuses(_) => self.stage > Stage::EdgeCases,
            _ => false,
        };
        if self.status == Status::Closed || is_given_up || (self.deletes && !may_delete) {
            return 0.0;
        }
        let stage =
            if may_delete && !self.deleting.is_empty() { Stage::Pairs.min(self.stage) } else { self.stage };
        let is_doubtful = matches!(self.status, Status::Refuses(_))
            || (self.status == Status::Unknown && self.lacks_member);
        stage.weight() * if is_doubtful { DOUBTFUL } else { 1.0 }
    }

    pub fn fading(&self) -> f64 {
        1.0 / (1.0 + f64::from(self.sent_in_stage) / FADING_PROBES)
    }

    /// Notes the status that a probe got. Tells whether to send that probe again.
    pub fn note(&mut self, status: u16, is_bare: bool, is_token_fresh: bool) -> bool {
        if !is_token_fresh && !self.spends_token && matches!(status, 400 | 403 | 419 | 422) {
            self.spends_token = true;
            return true;
        }
        let needs_inputs =
            is_bare && !self.needs_inputs && !self.route.own.is_empty() && matches!(status, 400 | 422 | 500);
        self.needs_inputs |= needs_inputs;
        self.status = match (self.status, status) {
            (Status::Unknown, 405 | 501) | (Status::Closed, _) => Status::Closed,
            (Status::Unknown, 401 | 403 | 404 | 410 | 500) => Status::Refuses(status),
            (Status::Refuses(usual), _) if usual == status => self.status,
            _ => Status::Answers,
        };
        needs_inputs
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn after(statuses: &[u16]) -> Target {
        let mut target = Target::new(Route { own: vec![0], ..Route::default() }, false);
        for status in statuses {
            target.note(*status, false, true);
        }
        Target { stage: Stage::Pairs, ..target }
    }

    #[test]
    fn a_route_is_given_up_unless_some_probe_gets_another_response() {
        for (statuses, goes_on) in
            [(&[404, 404][..], false), (&[405], false), (&[403, 200], true), (&[200, 404], true)]
        {
            assert_eq!(after(statuses).promise(false) > 0.0, goes_on, "{statuses:?}");
        }
    }

    #[test]
    fn a_probe_is_repeated_once_with_all_inputs_and_once_with_a_fresh_token() {
        let mut target = after(&[]);
        assert_eq!([(); 2].map(|()| target.note(400, true, true)), [true, false]);
        assert_eq!([(); 2].map(|()| target.note(403, false, false)), [true, false]);
    }
}
