//! A visitor whose last step may have been the cause of an occurrence.

use crate::action::Trail;
use crate::execute::{Occurrence, Visitor};
use crate::observe::Sent;

/// How many of a suspect's latest steps may have typed the text that came back wrong.
const RECENT_STEPS: usize = 8;

#[derive(Debug, Clone)]
pub struct Suspect {
    pub occurrence: Occurrence,
    pub trail: Trail,
    pub signed_in: bool,
    /// Whether the URL at fault had been healthy earlier in the run.
    pub was_healthy: bool,
}

/// What speaks against a suspect, the weightiest first, so that the greater is the likelier.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
#[expect(clippy::struct_excessive_bools, reason = "each is a fact of its own")]
pub struct Likelihood {
    is_tied: bool,
    showed_the_fault: bool,
    sent_an_edge_case: bool,
    was_never_healthy: bool,
}

impl Suspect {
    pub fn new(occurrence: Occurrence, trail: Trail, signed_in: bool) -> Self {
        Self { occurrence, trail, signed_in, was_healthy: false }
    }

    pub fn of_visitor(occurrence: Occurrence, visitor: &Visitor) -> Self {
        Self::new(occurrence, visitor.history.trail.clone(), visitor.is_signed_in())
    }

    pub(super) fn of_sent(occurrence: &Occurrence, sent: &Sent) -> Self {
        Self::new(occurrence.at(sent.request.clone()), sent.trail.clone(), sent.signed_in)
    }

    /// For a report that no step accounts for.
    pub(super) fn unprompted(occurrence: Occurrence) -> Self {
        Self::new(occurrence, Trail::default(), false)
    }

    pub(super) fn likelihood(&self) -> Likelihood {
        let occurrence = &self.occurrence;
        let mut recent = self.trail.moves.iter().rev().take(RECENT_STEPS);
        let broke_off =
            occurrence.is_death() && occurrence.request.as_ref().is_some_and(|it| it.status.is_none());
        Likelihood {
            is_tied: occurrence.is_tied,
            showed_the_fault: occurrence.shows_in_response() || broke_off,
            sent_an_edge_case: occurrence.is_made_up()
                || recent.any(|taken| occurrence.was_typed_by(&taken.step)),
            was_never_healthy: !self.was_healthy,
        }
    }
}
