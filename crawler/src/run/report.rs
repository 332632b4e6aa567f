//! From the ledger to the run's report: each cause once, ranked by the user's rules, without secrets.

use std::sync::atomic::Ordering;
use std::time::Duration;

use indexmap::IndexMap;
use stumble_report::{Finding, Gap, GapKind, Run, Severity, StackTrace, Stats, Step, Value, stable_id};

use super::Progress;
use super::ledger::{Entry, MOST_FINDINGS, Suspect};
use super::sighting::Sighting;
use super::stage::{LAST_CALL, Stage};
use crate::action::Trail;
use crate::base::locked;
use crate::checks::CONTRACT_VIOLATED;
use crate::net::{self, Secrets};
use crate::route::fragment;
use crate::triage::readdressed;

impl Stage {
    pub fn stats(&self) -> Stats {
        let (routes, forms, forms_accepted) = locked(&self.explorer).coverage();
        Stats {
            steps: self.steps.load(Ordering::Relaxed),
            browser_steps: self.browser_steps.load(Ordering::Relaxed),
            lines: None,
            lint: None,
            requests: self.site.http.requests(),
            routes: routes as u64,
            forms: forms as u64,
            forms_accepted: forms_accepted as u64,
            seconds: (self.started.elapsed().as_secs_f64() * 100.0).round() / 100.0,
        }
    }

    pub fn publish_progress(&self) {
        let findings = locked(&self.ledger).len();
        self.control.publish(Progress { stats: self.stats(), findings });
    }

    /// The severity that the user's rules give a sighting; none if they turn it off.
    pub fn severity(&self, sighting: &Sighting) -> Option<Severity> {
        let scene = sighting.scene.as_ref().map(|scene| (&scene.method, &scene.url, scene.route.as_str()));
        let checks = || std::iter::once(sighting.check.name).chain(sighting.also.iter().copied());
        let rule = self.settings.rules.iter().rfind(|rule| checks().any(|check| rule.applies(check, scene)));
        let own = if sighting.is_doubtful { Severity::Warning } else { sighting.check.severity };
        rule.map_or(Some(own), crate::Rule::severity)
    }

    pub async fn finish(&self) -> Run {
        let mut place = self.reports.place();
        let left = self.settings.duration.map_or(LAST_CALL, |all| LAST_CALL.min(all / 10));
        let patience = self.settings.server.as_ref().map_or(Duration::ZERO, |_| left);
        let reports = self.reports.read_on(&mut place, "", patience, |_| false).await;
        self.enter_strays();
        self.enter_deaths();
        self.enter_violations();
        for report in reports {
            self.enter_lead(Suspect::new(Sighting::of_report(&report), Trail::default(), false));
        }

        let twins = self.reports.with(|state| state.twins.pairs());
        let mut entries = locked(&self.ledger).take_entries(twins);
        blame_death(&mut entries);
        join_passing_failures(&mut entries);
        let mut findings: IndexMap<String, Finding> = IndexMap::new();
        for finding in entries.iter().filter_map(|entry| self.entry_to_finding(entry)) {
            // Routes that folded after a cause was first seen can make two entries one.
            match findings.get_mut(&finding.id) {
                Some(twin) if twin.reproduced == Some(true) => twin.count += finding.count,
                Some(twin) => *twin = Finding { count: twin.count + finding.count, ..finding },
                None => drop(findings.insert(finding.id.clone(), finding)),
            }
        }
        let mut findings: Vec<_> = findings.into_values().collect();
        findings.sort_by(|a, b| {
            (b.severity, &a.check, &a.route, &a.id).cmp(&(a.severity, &b.check, &b.route, &b.id))
        });
        let (coverage, gaps) = self.with_tables(|tables, _| tables.judge.summary()).unwrap_or_default();
        Run {
            version: Run::VERSION,
            seed: self.settings.seed,
            target: self.site.http.secrets().scrub_address(self.settings.http.start.as_str()),
            stats: self.stats(),
            findings,
            gaps: self.all_gaps(gaps),
            coverage,
        }
    }

    pub fn entry_to_finding(&self, entry: &Entry) -> Option<Finding> {
        self.severity(&entry.sighting)?;
        // A link that is gone with its target was only outdated.
        if entry.sighting.is_doubtful && entry.reproduced != Some(true) {
            return None;
        }
        let mut finding = self.to_finding(&entry.sighting, &entry.steps, entry.signed_in);
        // Another visitor may have changed something between the two pages that were compared.
        let is_fickle = finding.check == CONTRACT_VIOLATED.name || finding.check.starts_with("http/broken-");
        if is_fickle && entry.reproduced == Some(false) && self.settings.jobs > 1 {
            finding.severity = Severity::Warning;
        }
        let trace_ids = entry.trace_ids.clone();
        Some(Finding {
            count: entry.count.max(1),
            reproduced: entry.reproduced,
            trace_ids,
            screenshot: entry.screenshot.as_deref().map(str::to_owned),
            ..finding
        })
    }

    pub fn to_finding(&self, sighting: &Sighting, steps: &[Step], signed_in: bool) -> Finding {
        let secrets = self.site.http.secrets();
        let scene = sighting.scene.as_deref();
        let (mut id, mut route) = (sighting.id.clone(), String::new());
        let (mut message, case) = (sighting.message.clone(), sighting.case.as_deref());
        if let Some(scene) = scene {
            route.clone_from(&scene.route);
            let (_, path) = route.split_once(' ').unwrap_or_default();
            let folded = self.site.routes().path(&scene.unchanged);
            if folded.matches("{id}").count() > path.matches("{id}").count() {
                route = self.site.routes().of(&scene.method, &scene.unchanged);
                message = message.replace(&scene.route, &route);
                if sighting.trace.is_none() && !sighting.is_death() && case.is_none() {
                    id = stable_id([sighting.check.name, &sighting.key.replace(&scene.route, &route)]);
                }
            }
        }
        let stack = sighting.trace.as_ref().map(|trace| scrubbed_trace(trace, &secrets));
        let last_output = sighting
            .last_output
            .as_ref()
            .filter(|output| !output.is_empty())
            .or(sighting.script_stack.as_ref());
        let browser = sighting.in_browser() || steps.iter().any(Step::needs_browser);
        let is_one_request = !browser
            && (matches!(steps, [Step::Open { .. }])
                || matches!(steps, [Step::Send { call, .. }] if call.tokens.is_empty()));
        let shown = |address: &str| if browser { fragment::restored(address) } else { address.to_owned() };
        Finding {
            id,
            check: sighting.check.name.to_owned(),
            severity: self.severity(sighting).unwrap_or(sighting.check.severity),
            new: true,
            message: secrets.scrub(&message),
            route: secrets.scrub_address(&shown(&route)),
            file: case.and_then(|case| case.file.clone()),
            line: case.and_then(|case| case.line),
            time: case.and_then(|case| case.time.clone()),
            url: scene
                .filter(|_| case.is_none())
                .map(|scene| secrets.scrub_address(&shown(scene.url.as_str()))),
            status: scene.and_then(|scene| scene.status).filter(|_| !sighting.check.needs_browser()),
            steps: steps.iter().map(|step| scrubbed(&readdressed(step, shown), &secrets)).collect(),
            signed_in,
            browser,
            screenshot: sighting.screenshot.as_deref().map(str::to_owned),
            trace: stack.as_ref().map(|stack| stack.text.clone()).or(last_output.map(|it| secrets.scrub(it))),
            stack,
            trace_ids: sighting.trace_id().cloned().into_iter().collect(),
            also: sighting.also.iter().map(ToString::to_string).collect(),
            excerpt: sighting.excerpt.clone().filter(|excerpt| secrets.scrub(&excerpt.text) == excerpt.text),
            curl: scene
                .filter(|_| is_one_request)
                .and_then(|scene| net::curl(&scene.request, &self.settings.http)),
            ..Finding::default()
        }
    }

    fn all_gaps(&self, of_tables: Vec<Gap>) -> Vec<Gap> {
        let mut own = locked(&self.gaps).clone();
        for contract in &self.site.contracts {
            if let Some(reason) = contract.why_never_applied() {
                own.add_many(GapKind::ContractNeverApplied, contract.name(), reason, 0);
            }
        }
        for path in self.site.declared.never_reached() {
            own.add_many(GapKind::RouteNeverReached, path, "", 0);
        }
        let is_cut_short = self.settings.steps.is_some() || self.control.is_stopped();
        let timed_steps = (!is_cut_short).then(|| self.steps.load(Ordering::Relaxed));
        if let Some(reason) = locked(&self.reach).shortfall(timed_steps) {
            own.add(GapKind::Unchecked, Gap::LOW_REACH, reason);
        }
        let dropped = locked(&self.ledger).dropped;
        if dropped > 0 {
            own.add_many(GapKind::Limit, "further findings", format!("a run keeps {MOST_FINDINGS}"), dropped);
        }
        if self.site.http.throttled() > 0 {
            own.add_many(
                GapKind::Limit,
                "the run slowed down",
                "the application asked it to",
                self.site.http.throttled(),
            );
        }
        let secrets = self.site.http.secrets();
        let explored = locked(&self.explorer).gaps();
        let gaps = own.into_list().chain(explored.into_list()).chain(of_tables);
        let mut gaps: Vec<_> = gaps
            .map(|gap| Gap {
                subject: secrets.scrub_address(&fragment::restored(&gap.subject)),
                reason: secrets.scrub(&gap.reason),
                ..gap
            })
            .collect();
        gaps.sort_by_key(|gap| gap.kind);
        gaps
    }
}

/// A request that killed the server broke its connection first. That is one cause, and those are its steps.
fn blame_death(entries: &mut Vec<Entry>) {
    let is_death = |entry: &Entry| entry.sighting.check.name == "server/died" && !entry.sighting.is_death();
    if !entries.iter().any(is_death) {
        return;
    }
    let is_last_word =
        |entry: &mut Entry| entry.sighting.check.name == "http/connection" && entry.reproduced != Some(true);
    let broken: Vec<_> = entries.extract_if(.., is_last_word).collect();
    let killer = broken
        .into_iter()
        .rev()
        .max_by_key(|entry| entry.sighting.scene.as_ref().is_some_and(|scene| scene.made_up));
    if let (Some(death), Some(killer)) = (entries.iter_mut().find(|entry| is_death(entry)), killer) {
        (death.sighting.scene, death.steps, death.signed_in) =
            (killer.sighting.scene, killer.steps, killer.signed_in);
    }
}

/// A passing trouble, such as a locked database, fails whatever code runs just then. Crashes that did
/// not come back and say the very same are that one cause.
fn join_passing_failures(entries: &mut Vec<Entry>) {
    let words = |entry: &Entry| {
        let root =
            entry.sighting.trace.as_ref().filter(|_| entry.reproduced == Some(false))?.exceptions.first()?;
        (!root.message.is_empty()).then(|| (root.type_name.clone(), root.message.clone()))
    };
    entries.sort_by_cached_key(|entry| (words(entry), entry.sighting.id.clone()));
    entries.dedup_by(|later, earlier| {
        let is_same = words(later).is_some() && words(later) == words(earlier);
        earlier.count += if is_same { later.count } else { 0 };
        is_same
    });
}

/// The trace without the run's secrets.
pub fn scrubbed_trace(trace: &StackTrace, secrets: &Secrets) -> StackTrace {
    let mut trace = trace.clone();
    trace.text = secrets.scrub(&trace.text);
    for exception in &mut trace.exceptions {
        exception.message = secrets.scrub(&exception.message);
    }
    trace
}

/// The step without the run's secrets.
pub fn scrubbed(step: &Step, secrets: &Secrets) -> Step {
    let mut step = step.clone();
    match &mut step {
        Step::Open { url } => *url = secrets.scrub_address(url),
        Step::Follow { link, .. } => {
            (link.url, link.text) = (secrets.scrub_address(&link.url), secrets.scrub(&link.text));
        }
        Step::Submit { form, made, .. } => {
            form.url = secrets.scrub_address(&form.url);
            *made = made.as_deref().map(|made| secrets.scrub_address(made));
        }
        Step::Send { call, .. } => {
            (call.url, call.body) = (secrets.scrub_address(&call.url), secrets.scrub(&call.body));
        }
        Step::Back | Step::Reload => {}
    }
    if let Some(with) = step.values_mut() {
        for value in with.values_mut() {
            if let Value::Text(text) | Value::Shown { shown: text, .. } = value {
                *text = secrets.scrub(text);
            }
        }
    }
    step
}
