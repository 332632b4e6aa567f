//! Decision tables during a walk: whose step a violation goes back to, and whether a trial brings it back.
//!
//! A case may fail long after the line that started it. So each batch of lines is tagged with the steps that
//! were under way when it came, and the judge keeps that tag for as long as it needs it.

use std::collections::VecDeque;
use std::sync::{Arc, Mutex, Weak};
use std::time::{Duration, Instant};

use stumble_report::Finding;
use stumble_report::log::{Judge, Tag};

use super::ledger::Suspect;
use super::requests::{Requests, Sent};
use super::sighting::Sighting;
use super::stage::{Floor, Stage};
use crate::action::Trail;
use crate::base::locked;
use crate::checks::{self, Fault};

/// How many batches with open cases are remembered for steps that are still under way, and how many violations wait.
const BACKLOG: usize = 1000;
const POLL: Duration = Duration::from_millis(15);
/// How long a run that has taken all its steps waits for the cases that are still open.
const LAST_VERDICT: Duration = Duration::from_secs(5);

#[derive(Debug)]
pub struct Tables {
    pub judge: Box<dyn Judge>,
    batches: VecDeque<Weak<Batch>>,
    /// Those of walks, each with its place among them.
    violations: VecDeque<(u64, Finding, Arc<Batch>)>,
    count: u64,
    /// Those of trials, each with its batch's `before`.
    tried: VecDeque<(u64, Finding)>,
    is_trial: bool,
}

#[derive(Debug)]
struct Batch {
    /// The first step that began after it.
    before: u64,
    is_trial: bool,
    witnesses: Mutex<Vec<Arc<Sent>>>,
}

/// A trial that has the server to itself, so that every case which starts is its own.
#[derive(Debug)]
pub struct Hearing<'a> {
    stage: &'a Stage,
    first_step: u64,
    _floor: Option<Floor<'a>>,
}

impl Drop for Hearing<'_> {
    fn drop(&mut self) {
        self.stage.with_tables(|tables, _| tables.is_trial = false);
    }
}

impl Tables {
    pub fn new(judge: Box<dyn Judge>) -> Self {
        Self {
            judge,
            batches: VecDeque::new(),
            violations: VecDeque::new(),
            count: 0,
            tried: VecDeque::new(),
            is_trial: false,
        }
    }

    pub fn read(&mut self, source: usize, lines: &[String], at: Instant, before: u64) {
        let batch = Arc::new(Batch { before, is_trial: self.is_trial, witnesses: Mutex::default() });
        self.judge.read(source, lines, at, &(batch.clone() as Tag));
        if Arc::strong_count(&batch) > 1 {
            self.batches.drain(..self.batches.len().saturating_sub(BACKLOG));
            self.batches.push_back(Arc::downgrade(&batch));
        }
    }

    /// Takes the judge's new violations. All lines that have arrived must be read by now.
    pub fn poll(&mut self) {
        for violation in self.judge.violations(Instant::now()) {
            let Ok(batch) = violation.tag.downcast::<Batch>() else { continue };
            if batch.is_trial {
                self.tried.drain(..self.tried.len().saturating_sub(BACKLOG));
                self.tried.push_back((batch.before, violation.finding));
            } else if self.violations.len() < BACKLOG {
                self.count += 1;
                self.violations.push_back((self.count, violation.finding, batch));
            }
        }
    }

    /// Notes a step that is over on the batches that came while it was under way.
    pub fn witness(&self, ticket: u64, sent: impl FnOnce() -> Sent) {
        let batches: Vec<_> = self.batches_after(ticket).collect();
        if !batches.is_empty() {
            let sent = Arc::new(sent());
            for batch in &batches {
                locked(&batch.witnesses).push(sent.clone());
            }
        }
    }

    fn batches_after(&self, ticket: u64) -> impl Iterator<Item = Arc<Batch>> {
        self.batches.iter().rev().filter_map(Weak::upgrade).take_while(move |batch| batch.before > ticket)
    }
}

impl Sighting {
    fn of_violation(finding: &Finding) -> Self {
        let fault = Fault { excerpt: finding.excerpt.clone(), ..Fault::new("", &finding.message) };
        Self {
            id: finding.id.clone(),
            case: Some(Arc::new(finding.clone())),
            ..Self::of_fault(&checks::SPEC_VIOLATED, fault)
        }
    }
}

impl Stage {
    pub fn with_tables<T>(&self, look: impl FnOnce(&mut Tables, &Requests) -> T) -> Option<T> {
        self.settings.tables.as_ref()?;
        self.reports.with(|state| Some(look(state.tables.as_mut()?, &state.requests)))
    }

    /// Enters the suspects for each violation whose witnesses have all finished their steps.
    pub fn enter_violations(&self) {
        let next = |tables: &mut Tables, requests: &Requests| {
            tables.violations.pop_front_if(|(.., batch)| requests.are_over(batch.before))
        };
        while let Some((serial, finding, batch)) = self.with_tables(next).flatten() {
            let sighting = Sighting { report: Some(serial), ..Sighting::of_violation(&finding) };
            let witnesses = locked(&batch.witnesses).clone();
            if witnesses.is_empty() {
                self.enter_lead(Suspect::new(sighting.clone(), Trail::default(), false));
            }
            for sent in witnesses {
                let sighting = Sighting { scene: Some(sent.scene.clone()), ..sighting.clone() };
                self.enter_lead(Suspect::new(sighting, sent.trail.clone(), sent.signed_in));
            }
        }
    }

    /// Waits for the open cases that will time out soon.
    pub async fn await_last_verdicts(&self) {
        let end = Instant::now() + LAST_VERDICT;
        let next = || self.with_tables(|tables, _| tables.judge.next_verdict(Instant::now())).flatten();
        while next().is_some_and(|wait| Instant::now() + wait < end) {
            tokio::time::sleep(POLL).await;
        }
    }

    pub async fn begin_hearing(&self, has_floor: bool) -> Hearing<'_> {
        let floor = if has_floor { None } else { Some(self.take_floor().await) };
        let first_step = self.with_tables(|tables, requests| {
            tables.is_trial = true;
            requests.next_ticket()
        });
        Hearing { stage: self, first_step: first_step.unwrap_or(0), _floor: floor }
    }
}

impl Hearing<'_> {
    /// Lets the others walk on, and waits until a case of the row `id` that the trial started fails, or none can.
    pub async fn verdict(self, id: &str) -> Option<Sighting> {
        let (stage, first) = (self.stage, self.first_step);
        tokio::time::sleep(stage.lag()).await;
        let (last, patience) = stage
            .with_tables(|tables, requests| Some((requests.next_ticket(), tables.judge.patience(id)?)))??;
        drop(self);
        let (end, is_own) = (Instant::now() + patience, |before: u64| (first + 1..=last).contains(&before));
        loop {
            let (failed, is_open) = stage.with_tables(|tables, _| {
                let failed =
                    tables.tried.iter().find(|(before, finding)| is_own(*before) && finding.id == id);
                (
                    failed.map(|(_, finding)| Sighting::of_violation(finding)),
                    tables.batches_after(first).any(|it| it.is_trial && is_own(it.before)),
                )
            })?;
            if failed.is_some() || !is_open || Instant::now() > end {
                return failed;
            }
            tokio::time::sleep(POLL).await;
        }
    }
}
