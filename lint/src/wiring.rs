//! What the readers gather. They share it between threads.

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use stumble_report::Severity;
use stumble_report::outline::Route;

use crate::checks::{self, Check};
use crate::definitions::{Definitions, Seen};
use crate::source::Source;
use crate::word::Word;

pub const COMPUTED: &str = "computed at run time";
pub const ELSEWHERE: &str = "may be defined elsewhere";

#[derive(Debug, Default)]
pub struct Wiring(Mutex<Gathered>);

#[derive(Debug, Default)]
pub struct Gathered {
    pub references: Vec<Reference>,
    pub faults: Vec<Fault>,
    /// How many references of each noun were not checked, by the reason.
    pub unchecked: BTreeMap<(&'static str, &'static str), u64>,
    pub routes: Vec<Route>,
}

/// A name that one of some definitions must match.
#[derive(Debug)]
pub struct Reference {
    pub source: Arc<Source>,
    pub word: Word,
    pub among: Arc<Definitions>,
    pub seen: Seen,
}

/// Something wrong at one place.
#[derive(Debug)]
pub struct Fault {
    pub check: &'static Check,
    pub severity: Severity,
    pub source: Arc<Source>,
    pub span: Range<usize>,
    /// What tells it from others of the same check and file. It goes into the id, so it has no line number.
    pub key: String,
    pub message: String,
}

impl Fault {
    /// A fault whose message is its key.
    pub fn new(check: &'static Check, source: &Arc<Source>, span: &Range<usize>, message: String) -> Self {
        Self {
            check,
            severity: check.severity,
            source: source.clone(),
            span: span.clone(),
            key: message.clone(),
            message,
        }
    }
}

impl Wiring {
    pub fn refer(&self, source: &Arc<Source>, word: &Word, among: &Arc<Definitions>) {
        self.refer_seeing(source, word, among, among.seen);
    }

    /// The same where the name itself tells how complete the definitions are.
    pub fn refer_seeing(&self, source: &Arc<Source>, word: &Word, among: &Arc<Definitions>, seen: Seen) {
        if word.is_computed() {
            self.leave_unchecked(among.noun, COMPUTED);
        } else {
            let reference =
                Reference { source: source.clone(), word: word.clone(), among: among.clone(), seen };
            self.gathered().references.push(reference);
        }
    }

    pub fn leave_unchecked(&self, noun: &'static str, reason: &'static str) {
        *self.gathered().unchecked.entry((noun, reason)).or_default() += 1;
    }

    pub fn report(&self, fault: Fault) {
        self.gathered().faults.push(fault);
    }

    pub fn report_validation(&self, source: &Arc<Source>, span: &Range<usize>, message: String) {
        self.report(Fault::new(&checks::VALIDATION, source, span, message));
    }

    pub fn add_route(&self, route: Route) {
        self.gathered().routes.push(route);
    }

    pub fn finish(self) -> Gathered {
        self.0.into_inner().unwrap_or_else(PoisonError::into_inner)
    }

    fn gathered(&self) -> MutexGuard<'_, Gathered> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
