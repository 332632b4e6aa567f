//! Settles a step's mutation: it found something, found nothing, or never reached the code that it was meant for.

use http::StatusCode;

use super::task::Purpose;
use super::{Walk, tokens};
use crate::execute::{Occurrence, Outcome};
use crate::model::Model;

/// How much of a report that only the log has is put down to the step. Another visitor may have caused it.
const UNTIED_REPORT: f64 = 0.5;

/// What a step brought.
#[derive(Debug, Clone, Copy)]
pub struct Brought<'a> {
    pub outcome: &'a Outcome,
    pub occurrences: &'a [Occurrence],
    /// Whether the response suggests that the visitor had lost its login.
    pub is_signed_out: bool,
}

pub(super) fn settle(brought: Brought<'_>, walk: &mut Walk, model: &mut Model, in_browser: bool) {
    let (Model { catalog, payoff, .. }, outcome) = (model, brought.outcome);
    let (mut found, mut met_fault) = (0.0_f64, false);
    for fault in brought.occurrences.iter().filter(|occurrence| is_server_fault(occurrence)) {
        met_fault = true;
        if payoff.note_cause(&fault.id, fault.report) {
            found = found.max(if fault.is_telling() { 1.0 } else { UNTIED_REPORT });
        }
    }
    let mut is_lost = brought.is_signed_out || is_rate_limited(outcome);
    if let Purpose::Submit(attempt) = &walk.purpose
        && !is_lost
        && tokens::was_stale(attempt, &catalog[attempt.offer.class], outcome)
    {
        catalog[attempt.offer.class].note_stale_token();
        is_lost = true;
    }

    let Some(mutation) = walk.mutation.take() else { return };
    if is_lost && !met_fault {
        catalog[mutation.class].points.note_lost(&mutation);
    } else {
        let failed = outcome.crashed() || brought.occurrences.iter().any(Occurrence::is_fatal);
        catalog[mutation.class].points.note_arrived(&mutation, failed);
        // A browser is too slow for values ahead of their turn, and takes few of the kinds that pay.
        if !in_browser {
            payoff.note(&mutation, found, met_fault, catalog);
        }
    }
}

pub(super) fn is_rate_limited(outcome: &Outcome) -> bool {
    outcome.exchange.status() == Some(StatusCode::TOO_MANY_REQUESTS)
}

fn is_server_fault(occurrence: &Occurrence) -> bool {
    (occurrence.trace.is_some() || occurrence.check.is_crash())
        && !occurrence.is_doubtful
        && !occurrence.may_be_refusal
}
