//! The report of a run that is over.

use stumble_report::{Gap, GapKind, Run};

use super::RunState;
use crate::base::{Gaps, locked};
use crate::route::fragment;
use crate::triage::MAX_FINDINGS;

pub async fn finish(run: &RunState) -> Run {
    let (site, reports) = (&run.executor.site, &run.executor.reports);
    run.triage.enter_last_reports(run.budget.last_reports_timeout()).await;
    let duplicates = reports.with(|state| state.duplicates.pairs());
    let entries = run.triage.store().take_entries(duplicates);
    let (coverage, of_tables) = reports.with_tables(|tables, _| tables.judge.summary()).unwrap_or_default();

    let secrets = site.http.secrets();
    let scrubbed = |gap: Gap| Gap {
        subject: secrets.scrub_url(&fragment::restored(&gap.subject)),
        reason: secrets.scrub(&gap.reason),
        ..gap
    };
    let gaps = own_gaps(run).into_list().chain(run.explorers_gaps().into_list()).chain(of_tables);
    let mut gaps: Vec<_> = gaps.map(scrubbed).collect();
    let main = run.executor.identities.main();
    if main.user().is_some() {
        let logins = main.sessions().logins();
        let summary = locked(&run.logins).summary(logins);
        if gaps.iter().any(|gap| gap.kind == GapKind::Login) {
            let (subject, reason) = ("in all".to_owned(), summary.clone());
            gaps.push(Gap { kind: GapKind::Login, subject, reason, count: 1 });
        }
        run.control.publish_login_summary(summary);
    }
    if let Some(api) = site.api() {
        run.control.publish_api_summary(locked(&run.operations).summary(api));
    }
    gaps.sort_by_key(|gap| gap.kind);
    let mut findings = run.triage.reporter().findings(entries);
    for step in findings.iter_mut().flat_map(|finding| &mut finding.steps) {
        *step = site.origins.qualified(step);
    }
    Run {
        version: Run::VERSION,
        seed: run.settings.seed,
        target: secrets.scrub_url(run.settings.http.start.as_str()),
        stats: run.stats(),
        findings,
        gaps,
        coverage,
    }
}

fn own_gaps(run: &RunState) -> Gaps {
    let (site, mut gaps) = (&run.executor.site, locked(&run.executor.gaps).clone());
    run.executor.reports.add_gaps(&mut gaps);
    for contract in &site.contracts {
        if let Some(reason) = contract.why_never_applied() {
            gaps.add_many(GapKind::ContractNeverApplied, contract.name(), reason, 0);
        }
    }
    for path in site.declared.never_reached() {
        gaps.add_many(GapKind::RouteNeverReached, path, "", 0);
    }
    if let Some(api) = site.api() {
        locked(&run.operations).add_gaps(api, &mut gaps);
    }
    for (place, reason) in site.conformance.skipped() {
        gaps.add(GapKind::Skipped, format!("the schema {place}"), reason);
    }
    let was_ended_by_time = run.settings.steps.is_none() && !run.control.is_stopped();
    if let Some(reason) = locked(&run.reach).shortfall(was_ended_by_time.then(|| run.budget.steps())) {
        gaps.add(GapKind::Unchecked, Gap::LOW_REACH, reason);
    }
    let (dropped, throttled) = (run.triage.store().dropped, site.http.throttled());
    if dropped > 0 {
        gaps.add_many(GapKind::Limit, "further findings", format!("a run keeps {MAX_FINDINGS}"), dropped);
    }
    if throttled > 0 {
        gaps.add_many(GapKind::Limit, "the run slowed down", "the application asked it to", throttled);
    }
    gaps
}
