//! Leads: causes that wait for their investigation, among them those that came after their step was over.

use std::time::{Duration, Instant};

use stumble_report::{GapKind, Step};

use super::{Suspect, Triage, deaths, investigate};
use crate::base::{Random, locked};
use crate::checks;
use crate::execute::Occurrence;
use crate::observe::{Death, Tables};

/// How many answered requests before a death are suspects, beside those that it broke off.
const MAX_ANSWERED_SUSPECTS: usize = 6;
/// How long a run that has taken all its steps waits for the cases of decision tables that are still open.
const LAST_VERDICT_TIMEOUT: Duration = Duration::from_secs(5);

impl Triage {
    /// Enters a suspect, and leaves its investigation to the next visitor who is free.
    pub fn enter_lead(&self, suspect: Suspect) {
        let occurrence = suspect.occurrence.clone();
        if self.store().enter(suspect) {
            locked(&self.leads).push(occurrence);
        }
    }

    /// Queues causes that [`Triage::record`] returned.
    pub fn add_leads(&self, leads: Vec<Occurrence>) {
        locked(&self.leads).extend(leads);
    }

    /// Investigates one lead, and tells whether there was any.
    pub async fn follow_lead(&self, random: &mut Random) -> bool {
        self.enter_late_reports();
        self.enter_violations();
        if self.executor.reports.has_open_death() {
            let _exclusive = self.executor.exclusive().await;
            self.enter_deaths();
        }
        let Some(lead) = locked(&self.leads).pop() else { return false };
        investigate(self, &lead, random).await;
        true
    }

    /// Waits for the open cases of the decision tables that will time out soon.
    pub async fn await_last_verdicts(&self) {
        let end = Instant::now() + LAST_VERDICT_TIMEOUT;
        let reports = &self.executor.reports;
        let next = || reports.with_tables(|tables, _| tables.judge.next_verdict(Instant::now())).flatten();
        while next().is_some_and(|wait| Instant::now() + wait < end) {
            tokio::time::sleep(super::table_trial::POLL_INTERVAL).await;
        }
    }

    /// Enters all that the server still says within `timeout`, when no step is under way any more.
    pub async fn enter_last_reports(&self, timeout: Duration) {
        let reports = &self.executor.reports;
        let last = reports.read_on(&mut reports.place(), "", timeout, |_| false).await;
        self.enter_late_reports();
        self.enter_deaths();
        self.enter_violations();
        for report in last {
            self.enter_lead(Suspect::unprompted(Occurrence::of_report(&report)));
        }
    }

    /// Whether the walk must leave `step` out since it kills the server, which it then notes as a gap.
    pub fn avoids(&self, step: &Step) -> bool {
        if locked(&self.deadly).is_empty() {
            return false;
        }
        let target = deaths::target(&self.executor.site, step);
        let Some(target) = target.filter(|target| locked(&self.deadly).is_deadly(target)) else {
            return false;
        };
        locked(&self.executor.gaps).add(GapKind::Limit, target, "left alone, since it kills the application");
        true
    }

    /// Keeps the walk from `step` from now on.
    pub(super) fn condemn(&self, step: &Step) {
        let target = deaths::target(&self.executor.site, step);
        locked(&self.deadly).condemn(target);
        // This lists the gap even if the walk never comes back.
        self.avoids(step);
    }

    /// Enters the reports that came after their step was over, or while the server was starting.
    fn enter_late_reports(&self) {
        let reports = &self.executor.reports;
        if reports.feed().is_none() {
            return;
        }
        for (report, sent) in reports.with(|state| std::mem::take(&mut state.strays)) {
            let mut occurrence = Occurrence::of_report(&report);
            let Some(sent) = sent else {
                self.enter_lead(Suspect::unprompted(occurrence));
                continue;
            };
            if let Some(crash) = sent.crash.as_ref().filter(|_| occurrence.is_fatal()) {
                occurrence.promote(checks::named(crash.check).unwrap_or(occurrence.check));
                self.store().explain(&crash.id, &occurrence.id);
            }
            let suspect = Suspect::of_sent(&occurrence, &sent);
            if sent.is_trial && self.store().has(&occurrence.id) {
                self.store().confirm_late(&suspect.occurrence, &sent.trail.steps(), sent.signed_in);
            } else {
                self.enter_lead(suspect);
            }
        }
    }

    fn enter_violations(&self) {
        let reports = &self.executor.reports;
        while let Some(violation) = reports.with_tables(Tables::next_violation).flatten() {
            let occurrence =
                Occurrence { report: Some(violation.serial), ..Occurrence::of_violation(violation.finding) };
            for sent in &violation.witnesses {
                self.enter_lead(Suspect::of_sent(&occurrence, sent));
            }
            if violation.witnesses.is_empty() {
                self.enter_lead(Suspect::unprompted(occurrence));
            }
        }
    }

    /// No step may be under way.
    fn enter_deaths(&self) {
        while let Some(death) = self.executor.reports.with(|state| state.deaths.pop_front()) {
            self.enter_death(&death);
        }
    }

    /// A death breaks every connection, so all the latest requests are suspects.
    fn enter_death(&self, death: &Death) {
        let count = self.options.jobs + MAX_ANSWERED_SUSPECTS;
        let mut latest: Vec<_> = self
            .executor
            .reports
            .with(|state| state.requests.heard_before(death.ticket).take(count).cloned().collect());
        latest.sort_by_key(|sent| sent.request.status.is_some());
        let broken = latest.iter().filter(|sent| sent.request.status.is_none());
        let targets =
            broken.filter_map(|sent| deaths::target(&self.executor.site, &sent.trail.moves.last()?.step));
        let targets = targets.collect();
        if locked(&self.deadly).explains(targets) {
            return;
        }
        let occurrence = Occurrence::of_death(death);
        for sent in &latest {
            let was_healthy =
                super::worked_before(&locked(&self.objects), &sent.request.url, &sent.request.request);
            self.enter_lead(Suspect { was_healthy, ..Suspect::of_sent(&occurrence, sent) });
        }
        if latest.is_empty() {
            self.enter_lead(Suspect::unprompted(occurrence));
        }
    }
}
