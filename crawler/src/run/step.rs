//! The taking of one step, and the joining of what the server reported to it, at once or late.

use std::time::Duration;

use stumble_report::Step;
use stumble_report::trace::TraceKind;
use url::Url;

use super::ledger::Suspect;
use super::requests::Sent;
use super::server_reports::ServerReport;
use super::sighting::{Scene, Sighting, sightings};
use super::stage::{Actor, Stage};
use crate::action::Trail;
use crate::base::{Failure, locked};
use crate::execute::Outcome;

/// What came of a step.
#[derive(Debug)]
pub struct Taken {
    pub outcome: Outcome,
    pub sightings: Vec<Sighting>,
    /// Whether the server's death left it without an answer, so that it shows nothing else.
    pub met_death: bool,
}

impl Stage {
    /// Takes a step, and gathers what its answer and the server's reports show.
    ///
    /// `awaited` is a report to wait for, by its fingerprint, and for how long.
    pub async fn take(
        &self,
        actor: &mut Actor,
        step: &Step,
        unchanged: Option<&Url>,
        awaited: Option<(&str, Duration)>,
    ) -> Result<Option<Taken>, String> {
        let deaths = self.death_count();
        self.until_up().await;
        let ticket = self.reports.begin_step();
        let Some(outcome) = actor.visitor.take(step, unchanged).await? else { return Ok(None) };
        // Some forms give the session a new cookie, and the old one stops working.
        let session = &actor.visitor.session;
        if actor.visitor.signed_in
            && outcome.writes()
            && outcome.is_healthy()
            && !session.is_signed_out(&outcome.exchange, outcome.page.as_deref())
        {
            *locked(&self.spare_session) = Some(session.clone());
        }
        let foremost = outcome.foremost();
        let crash = self.settings.server.as_ref().and_then(|_| Sighting::bare_crash(foremost));
        let (visitor, is_trial) = (&actor.visitor, actor.is_trial);
        let sent = || Sent {
            ticket: ticket.number,
            scene: Scene::of(foremost),
            trail: visitor.trail.clone(),
            signed_in: visitor.signed_in,
            is_trial,
            was_heard: !matches!(outcome.exchange.outcome, Err(Failure::Unreachable(_)))
                || !outcome.exchange.redirects.is_empty(),
            crash: crash.clone(),
        };
        if let Some(feed) = &self.settings.server {
            self.reports.with(|state| state.requests.answered(sent()));
            if matches!(foremost.exchange.outcome, Err(Failure::Broken(_) | Failure::Unreachable(_))) {
                feed.ask().await;
                if self.death_count() > deaths || feed.why_lost().is_some() {
                    return Ok(Some(Taken { outcome, sightings: Vec::new(), met_death: true }));
                }
            }
        }

        let patience = match awaited {
            Some((_, patience)) => patience,
            None if foremost.crashed() => self.lag(),
            None => Duration::ZERO,
        };
        let is_awaited = |report: &ServerReport| {
            awaited.is_some_and(|(id, _)| report.fingerprint == id)
                || (foremost.crashed() && report.trace.kind != TraceKind::Warning)
        };
        let reports =
            self.reports.read_on(&mut actor.place, &outcome.exchange.trace_id, patience, is_awaited).await;
        self.with_tables(|tables, _| tables.witness(ticket.number, sent));
        let sources = &self.reports.sources;
        let about =
            |it: &Outcome| sightings(it, if std::ptr::eq(it, foremost) { &reports } else { &[] }, sources);
        let sightings: Vec<_> = outcome.all().flat_map(about).collect();
        if let Some(crash) = crash {
            self.reports.with(|state| state.last_words = None);
            if let Some(cause) = sightings.iter().find(|it| it.is_tied && it.is_fatal()) {
                locked(&self.ledger).explain(&crash.id, &cause.id);
            }
        }
        Ok(Some(Taken { outcome, sightings, met_death: false }))
    }

    /// Enters the reports that came after their step was over, or while the server was starting.
    pub fn enter_strays(&self) {
        if self.settings.server.is_none() {
            return;
        }
        for (report, sent) in self.reports.with(|state| std::mem::take(&mut state.strays)) {
            let mut sighting = Sighting::of_report(&report);
            let Some(sent) = sent else {
                self.enter_lead(Suspect::new(sighting, Trail::default(), false));
                continue;
            };
            sighting.scene = Some(sent.scene.clone());
            let mut ledger = locked(&self.ledger);
            if let Some(crash) = sent.crash.as_ref().filter(|_| sighting.is_fatal()) {
                sighting.promote(crash.check);
                ledger.explain(&crash.id, &sighting.id);
            }
            if sent.is_trial && ledger.has(&sighting.id) {
                ledger.confirm_late(&sighting, &sent.trail.steps(), sent.signed_in);
                continue;
            }
            drop(ledger);
            self.enter_lead(Suspect::new(sighting, sent.trail.clone(), sent.signed_in));
        }
    }

    /// Enters a suspect, and leaves its investigation to the next visitor who is free.
    pub fn enter_lead(&self, suspect: Suspect) {
        let sighting = suspect.sighting.clone();
        if locked(&self.ledger).enter(suspect) {
            locked(&self.leads).push(sighting);
        }
    }
}
