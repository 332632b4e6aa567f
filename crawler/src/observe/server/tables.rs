//! Decision tables during a walk: whose step a violation goes back to, and whether a trial brings it back.
//!
//! A case may fail long after the line that started it. So each batch of lines is tagged with the steps that
//! were under way when it came, and the judge keeps that tag for as long as it needs it.

use std::collections::VecDeque;
use std::ops::RangeInclusive;
use std::sync::{Arc, Mutex, Weak};
use std::time::Instant;

use stumble_report::Finding;
use stumble_report::log::{Judge, Tag};

use super::requests::{Requests, Sent};
use crate::base::locked;

/// How many batches with open cases are remembered for steps that are still under way, and how many violations wait.
const MAX_BACKLOG: usize = 1000;

#[derive(Debug)]
pub struct Tables {
    pub judge: Box<dyn Judge>,
    /// Whether a trial has the server to itself, so that every case which starts is its own.
    pub is_trial: bool,
    batches: VecDeque<Weak<Batch>>,
    /// Those of walks, each with its place among them.
    violations: VecDeque<(u64, Finding, Arc<Batch>)>,
    count: u64,
    /// Those of trials, each with its batch's `before`.
    tried: VecDeque<(u64, Finding)>,
}

#[derive(Debug)]
struct Batch {
    /// The first step that began after it.
    before: u64,
    is_trial: bool,
    witnesses: Mutex<Vec<Arc<Sent>>>,
}

/// A case that failed during the walk.
#[derive(Debug)]
pub struct Violation {
    /// Its place among the run's violations, from 1.
    pub serial: u64,
    pub finding: Finding,
    /// The steps that were under way when the case began.
    pub witnesses: Vec<Arc<Sent>>,
}

impl Tables {
    pub(super) fn new(judge: Box<dyn Judge>) -> Self {
        Self {
            judge,
            is_trial: false,
            batches: VecDeque::new(),
            violations: VecDeque::new(),
            count: 0,
            tried: VecDeque::new(),
        }
    }

    pub(super) fn read(&mut self, source: usize, lines: &[String], at: Instant, before: u64) {
        let batch = Arc::new(Batch { before, is_trial: self.is_trial, witnesses: Mutex::default() });
        self.judge.read(source, lines, at, &(batch.clone() as Tag));
        if Arc::strong_count(&batch) > 1 {
            self.batches.drain(..self.batches.len().saturating_sub(MAX_BACKLOG));
            self.batches.push_back(Arc::downgrade(&batch));
        }
    }

    /// Takes the judge's new violations. All lines that have arrived must be read by now.
    pub(super) fn poll(&mut self) {
        for violation in self.judge.violations(Instant::now()) {
            let Ok(batch) = violation.tag.downcast::<Batch>() else { continue };
            if batch.is_trial {
                self.tried.drain(..self.tried.len().saturating_sub(MAX_BACKLOG));
                self.tried.push_back((batch.before, violation.finding));
            } else if self.violations.len() < MAX_BACKLOG {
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

    /// The next violation of the walk whose witnesses have all finished their steps.
    pub fn next_violation(&mut self, requests: &Requests) -> Option<Violation> {
        let (serial, finding, batch) =
            self.violations.pop_front_if(|(.., batch)| requests.are_over(batch.before))?;
        let witnesses = locked(&batch.witnesses).clone();
        Some(Violation { serial, finding, witnesses })
    }

    /// The failed case of the row `id` that a trial began, whose lines came before these `tickets`.
    pub fn failed_in_trial(&self, id: &str, tickets: &RangeInclusive<u64>) -> Option<Finding> {
        let failed = self.tried.iter().find(|(before, finding)| tickets.contains(before) && finding.id == id);
        failed.map(|(_, finding)| finding.clone())
    }

    /// Whether that trial has a case that is still open.
    pub fn is_open_in_trial(&self, tickets: &RangeInclusive<u64>) -> bool {
        let mut batches = self.batches_after(tickets.start().saturating_sub(1));
        batches.any(|batch| batch.is_trial && tickets.contains(&batch.before))
    }

    fn batches_after(&self, ticket: u64) -> impl Iterator<Item = Arc<Batch>> {
        self.batches.iter().rev().filter_map(Weak::upgrade).take_while(move |batch| batch.before > ticket)
    }
}
