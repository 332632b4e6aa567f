//! A walk's run, with its findings.

use std::io::BufRead;

use jiff::Timestamp;
use serde::{Deserialize, Serialize};
use stumble_report::lines::LineCount;
use stumble_report::replay::SavedFinding;
use stumble_report::trace::CrashSite;
use stumble_report::{Gap, Severity, StackTrace, Stats};

use super::identity::{self, label, optional_label};
use super::refusal::Refusal;
use super::{Batch, body, grouping};
use crate::{Event, Level, Promotion, Request, RunRecord, Source, WithPromotion, scrub};

const MAX_PART_BYTES: usize = 4 * 1024 * 1024;

/// The body of `/run`. A run with many findings comes in several parts, which differ only in `findings`.
#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct RunPart {
    pub(crate) id: String,
    pub(crate) time: Timestamp,
    pub(crate) release: Option<String>,
    pub(crate) target: String,
    pub(crate) seed: u64,
    pub(crate) stats: Stats,
    pub(crate) gaps: Vec<Gap>,
    /// How many findings all parts have together.
    pub(crate) total_findings: u64,
    pub(crate) findings: Vec<SavedFinding>,
    /// The ids of earlier findings that a replay no longer shows.
    #[serde(default)]
    pub(crate) gone: Vec<String>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) promotion: Option<Promotion>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) lines: Option<LineCount>,
}

pub(super) fn read(input: &mut dyn BufRead) -> Result<Batch, Refusal> {
    let part: RunPart = serde_json::from_slice(&body::whole(input, "the run", MAX_PART_BYTES)?)
        .map_err(|error| Refusal::Malformed(format!("the body is not a run: {error}")))?;
    let is_nameless = |saved: &SavedFinding| saved.finding.id.is_empty() || saved.finding.check.is_empty();
    if part.id.is_empty() || part.findings.iter().any(is_nameless) {
        return Err(Refusal::Malformed("a run needs an `id`, and each finding an `id` and a `check`".into()));
    }
    let mut run = RunRecord {
        id: label(&part.id),
        time: part.time.clamp(Timestamp::UNIX_EPOCH, Timestamp::now()),
        release: optional_label(part.release.as_deref()),
        target: part.target.replace('\0', ""),
        seed: part.seed,
        stats: part.stats,
        findings: part.total_findings,
        gaps: part.gaps,
    };
    scrub::texts(
        run.gaps.iter_mut().flat_map(|gap| [&mut gap.subject, &mut gap.reason]).chain([&mut run.target]),
    );
    let mut promotion = part.promotion;
    if let Some(Promotion::Held { reason }) = &mut promotion {
        scrub::texts([&mut *reason]);
        *reason = grouping::shortened(reason);
    }
    let lines = part.lines.filter(|lines| lines.total > 0 && lines.run <= lines.total);
    // The list shows the last to arrive first, and that should be the errors.
    let events = part.findings.into_iter().rev().map(|saved| event(saved, &run)).collect();
    Ok(Batch {
        events,
        run: Some(WithPromotion { run, promotion, lines }),
        gone: part.gone.iter().map(|id| label(id)).collect(),
        ..Batch::default()
    })
}

fn event(mut saved: SavedFinding, run: &RunRecord) -> Event {
    scrub::finding(&mut saved);
    let finding = &saved.finding;
    let trace = finding.stack.clone().filter(|trace| !trace.exceptions.is_empty());
    let grouping = match CrashSite::of_finding(finding) {
        Some(site) if site.id() == finding.id => grouping::words_of(&site),
        _ => vec![format!("the walk's finding {}", finding.id), finding.check.clone()],
    };
    let root = trace.as_ref().map(|trace| &trace.exceptions[0].message);
    let method = finding.route.split_once(' ').map_or("GET", |(method, _)| method);
    let in_file = finding.file.as_ref().map(|file| format!("{file}:{}", finding.line.unwrap_or(1)));
    let blame = finding.blame.as_ref().map(|blame| ("first bad commit".to_owned(), blame.to_string()));
    Event {
        // So that a run which is sent twice counts once.
        id: identity::derived_id(&run.id, &finding.id),
        time: run.time,
        level: if finding.severity == Severity::Error { Level::Error } else { Level::Warning },
        source: Source::Walk,
        check: label(&finding.check),
        title: label(&trace.as_ref().map_or_else(|| finding.message.clone(), StackTrace::title)),
        location: label(
            trace
                .as_ref()
                .and_then(StackTrace::location)
                .as_ref()
                .or(in_file.as_ref())
                .unwrap_or(&finding.route),
        ),
        message: grouping::shortened(root.unwrap_or(&finding.message)),
        fingerprint: label(&finding.id),
        grouping: grouping.iter().map(|part| label(part)).collect(),
        release: run.release.clone(),
        trace_ids: finding.trace_ids.iter().filter_map(|id| identity::hex_id(id)).collect(),
        request: finding.url.clone().map(|url| Request { method: label(method), url, ..Request::default() }),
        tags: blame.into_iter().chain([("seed".to_owned(), run.seed.to_string())]).collect(),
        trace,
        replay: Some(saved),
        ..Event::default()
    }
}
