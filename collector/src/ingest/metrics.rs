//! Counts since the process started, in Prometheus's text format. They name no project and no fault.

use std::collections::BTreeMap;
use std::fmt::Write;
use std::sync::{Mutex, MutexGuard, PoisonError};

use axum::http::StatusCode;

#[derive(Default)]
pub(super) struct Metrics(Mutex<Counts>);

#[derive(Default)]
struct Counts {
    events: usize,
    responses: BTreeMap<u16, u64>,
    dropped: BTreeMap<&'static str, u64>,
}

impl Metrics {
    pub(super) fn count_response(&self, status: StatusCode) {
        *self.counts().responses.entry(status.as_u16()).or_default() += 1;
    }

    pub(super) fn count_items(&self, events: usize, dropped: &BTreeMap<&'static str, u64>) {
        let mut counts = self.counts();
        counts.events += events;
        for (kind, count) in dropped {
            *counts.dropped.entry(kind).or_default() += count;
        }
    }

    pub(super) fn text(&self, is_writable: bool) -> String {
        let counts = self.counts();
        let mut text = String::new();
        let mut family = |name: &str, kind: &str, help: &str, samples: Vec<String>| {
            let _ = writeln!(text, "# HELP stumble_{name} {help}\n# TYPE stumble_{name} {kind}");
            for sample in samples {
                let _ = writeln!(text, "stumble_{name}{sample}");
            }
        };
        let responses =
            counts.responses.iter().map(|(status, count)| format!("{{status=\"{status}\"}} {count}"));
        let dropped = counts.dropped.iter().map(|(kind, count)| format!("{{kind=\"{kind}\"}} {count}"));
        family("events_total", "counter", "Events accepted.", vec![format!(" {}", counts.events)]);
        family("ingest_requests_total", "counter", "Ingest requests, by response.", responses.collect());
        family("dropped_items_total", "counter", "Items passed over, by kind.", dropped.collect());
        let writable = vec![format!(" {}", u8::from(is_writable))];
        family("store_writable", "gauge", "Whether events can be stored.", writable);
        text
    }

    fn counts(&self) -> MutexGuard<'_, Counts> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
