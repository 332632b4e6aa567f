//! From the store's entries to findings: each cause once, ranked by the user's rules, without secrets.

use indexmap::IndexMap;
use indexmap::map::Entry as Slot;
use stumble_report::{Finding, Severity, StackTrace, Step, Value, stable_id};

use super::store::Entry;
use super::{contention, handled, missing, repeats};
use crate::action::with_urls;
use crate::checks::{Evidence, Rule};
use crate::execute::{Occurrence, Site};
use crate::net::{self, Secrets};
use crate::route::fragment;

#[derive(Debug, Clone, Copy)]
pub struct Reporter<'a> {
    pub(super) site: &'a Site,
    pub(super) rules: &'a [Rule],
    pub(super) jobs: usize,
}

/// What a finding is called, by the routes as they fold now.
struct Naming {
    id: String,
    route: String,
    message: String,
}

impl Reporter<'_> {
    /// The severity that the user's rules give an occurrence; none if they turn it off.
    pub fn severity(self, occurrence: &Occurrence) -> Option<Severity> {
        let request = occurrence.request.as_ref().map(|it| (&it.method, &it.url, it.route.as_str()));
        let checks = || std::iter::once(&occurrence.check).chain(&occurrence.also);
        let rule = self.rules.iter().rfind(|rule| checks().any(|check| rule.applies(check.name(), request)));
        let own = if occurrence.is_doubtful { Severity::Warning } else { occurrence.check.about.severity };
        rule.map_or(Some(own), Rule::severity)
    }

    /// The findings of a run that is over, errors first.
    pub fn findings(self, mut entries: Vec<Entry>) -> Vec<Finding> {
        blame_death(&mut entries);
        join_passing_failures(&mut entries);
        entries.retain(|entry| self.of_entry(entry).is_some());
        repeats::join(&mut entries);
        missing::join(&mut entries, |folder| self.site.may_serve_folder(folder));
        if self.jobs > 1 {
            drop_queued(&mut entries);
        }
        let mut findings: IndexMap<String, Finding> = IndexMap::new();
        for finding in entries.iter().filter_map(|entry| self.of_entry(entry)) {
            // Routes that folded after a cause was first seen can make two entries one.
            match findings.entry(finding.id.clone()) {
                Slot::Vacant(slot) => drop(slot.insert(finding)),
                Slot::Occupied(mut slot) if slot.get().reproduced == Some(true) => {
                    slot.get_mut().count += finding.count;
                }
                Slot::Occupied(mut slot) => {
                    slot.insert(Finding { count: slot.get().count + finding.count, ..finding });
                }
            }
        }
        let mut findings: Vec<_> = findings.into_values().collect();
        findings.sort_by(|a, b| {
            (b.severity, &a.check, &a.route, &a.id).cmp(&(a.severity, &b.check, &b.route, &b.id))
        });
        findings
    }

    pub fn of_entry(self, entry: &Entry) -> Option<Finding> {
        let occurrence = &entry.occurrence;
        self.severity(occurrence)?;
        // A link that is gone with its target was only outdated.
        if occurrence.is_doubtful && !entry.is_confirmed() {
            return None;
        }
        let mut finding = self.of_occurrence(occurrence, &entry.steps, entry.signed_in);
        // Another visitor may have changed something between the two pages that were compared, or have stored a
        // forbidden value just before.
        let compares_pages = matches!(
            occurrence.check.evidence,
            Evidence::Contract | Evidence::MissingTarget | Evidence::ApiDocument
        );
        if compares_pages && entry.reproduced == Some(false) && self.jobs > 1 {
            finding.severity = Severity::Warning;
        }
        if self.jobs > 1 && !entry.is_confirmed() && contention::may_explain(occurrence) {
            finding.severity = Severity::Warning;
            finding.message.push_str(" [perhaps only since several visitors came at once]");
        }
        let may_be_own_doing = entry.dependence.is_some_and(|it| it.casts_doubt_on(occurrence));
        if entry.is_confirmed() && (may_be_own_doing || handled::is_handled(occurrence)) {
            finding.severity = self.severity(&Occurrence { is_doubtful: true, ..occurrence.clone() })?;
        }
        if let Some(dependence) = entry.dependence {
            finding.message = format!("{} [{}]", finding.message, dependence.remark());
        }
        Some(Finding {
            count: entry.count.max(1),
            reproduced: entry.reproduced,
            trace_ids: entry.trace_ids.clone(),
            screenshot: entry.screenshot.as_deref().map(str::to_owned),
            ..finding
        })
    }

    pub fn of_occurrence(self, occurrence: &Occurrence, steps: &[Step], signed_in: bool) -> Finding {
        let secrets = self.site.http.secrets();
        let (request, case) = (occurrence.request.as_deref(), occurrence.case.as_deref());
        let Naming { id, route, message } = self.naming(occurrence);
        let stack = occurrence.trace.as_ref().map(|trace| scrubbed_trace(trace, &secrets));
        let output =
            occurrence.last_output.as_ref().filter(|it| !it.is_empty()).or(occurrence.script_stack.as_ref());
        let browser = occurrence.in_browser() || steps.iter().any(Step::needs_browser);
        let is_one_request = !browser
            && (matches!(steps, [Step::Open { .. }])
                || matches!(steps, [Step::Send { call, .. }] if crate::action::call::token_places(call).next().is_none()));
        let shown = |url: &str| if browser { fragment::restored(url) } else { url.to_owned() };
        Finding {
            id,
            check: occurrence.check.name().to_owned(),
            severity: self.severity(occurrence).unwrap_or(occurrence.check.about.severity),
            new: true,
            message: secrets.scrub(&message),
            route: secrets.scrub_url(&shown(&route)),
            file: case.and_then(|case| case.file.clone()),
            line: case.and_then(|case| case.line),
            time: case.and_then(|case| case.time.clone()),
            url: request.filter(|_| case.is_none()).map(|it| secrets.scrub_url(&shown(it.url.as_str()))),
            status: request.and_then(|it| it.status).filter(|_| !occurrence.check.needs_browser()),
            steps: steps.iter().map(|step| scrubbed(&with_urls(step, shown), &secrets)).collect(),
            signed_in,
            browser,
            screenshot: occurrence.screenshot.as_deref().map(str::to_owned),
            trace: stack.as_ref().map(|stack| stack.text.clone()).or(output.map(|it| secrets.scrub(it))),
            stack,
            trace_ids: occurrence.trace_id().cloned().into_iter().collect(),
            also: occurrence.also.iter().map(|check| check.name().to_owned()).collect(),
            excerpt: occurrence
                .excerpt
                .clone()
                .filter(|excerpt| secrets.scrub(&excerpt.text) == excerpt.text),
            curl: request
                .filter(|_| is_one_request)
                .and_then(|it| net::curl(&it.request, self.site.http.settings())),
            ..Finding::default()
        }
    }

    fn naming(self, occurrence: &Occurrence) -> Naming {
        let route = occurrence.route().unwrap_or_default().to_owned();
        let mut naming = Naming { id: occurrence.id.clone(), route, message: occurrence.message.clone() };
        let Some(request) = &occurrence.request else { return naming };
        let (routes, (_, path)) = (self.site.routes(), request.route.split_once(' ').unwrap_or_default());
        if routes.path(&request.unchanged).matches("{id}").count() > path.matches("{id}").count() {
            naming.route = routes.of(&request.method, &request.unchanged);
            naming.message = naming.message.replace(&request.route, &naming.route);
            if occurrence.trace.is_none() && !occurrence.is_death() && occurrence.case.is_none() {
                naming.id = stable_id([
                    occurrence.check.name(),
                    &occurrence.key.replace(&request.route, &naming.route),
                ]);
            }
        }
        naming
    }
}

/// A request that killed the server broke its connection first. That is one cause, and those are its steps.
fn blame_death(entries: &mut Vec<Entry>) {
    let is_outage =
        |entry: &Entry| entry.occurrence.check.evidence == Evidence::Death && !entry.occurrence.is_death();
    if !entries.iter().any(is_outage) {
        return;
    }
    let broke_off = |entry: &mut Entry| {
        entry.occurrence.check.evidence == Evidence::BrokenConnection && !entry.is_confirmed()
    };
    let broken: Vec<_> = entries.extract_if(.., broke_off).collect();
    let killer = broken.into_iter().rev().max_by_key(|entry| entry.occurrence.is_made_up());
    if let (Some(death), Some(killer)) = (entries.iter_mut().find(|entry| is_outage(entry)), killer) {
        death.occurrence.request = killer.occurrence.request;
        (death.steps, death.signed_in) = (killer.steps, killer.signed_in);
    }
}

/// A page that is quick on its own, or was slow beside one that really is, only waited its turn.
fn drop_queued(entries: &mut Vec<Entry>) {
    let has_culprit = entries.iter().any(|entry| entry.is_confirmed() && entry.occurrence.took_too_long());
    entries.retain(|entry| {
        let is_delay = entry.occurrence.check.evidence == Evidence::Delay;
        !is_delay || entry.reproduced.unwrap_or(!has_culprit)
    });
}

/// A passing trouble, such as a locked database, fails whatever code runs just then. Crashes that did
/// not come back and say the very same are that one cause.
fn join_passing_failures(entries: &mut Vec<Entry>) {
    let words = |entry: &Entry| {
        let root = entry
            .occurrence
            .trace
            .as_ref()
            .filter(|_| entry.reproduced == Some(false))?
            .exceptions
            .first()?;
        (!root.message.is_empty()).then(|| (root.type_name.clone(), root.message.clone()))
    };
    entries.sort_by_cached_key(|entry| (words(entry), entry.occurrence.id.clone()));
    entries.dedup_by(|later, earlier| {
        let is_same = words(later).is_some() && words(later) == words(earlier);
        if is_same {
            earlier.count += later.count;
        }
        is_same
    });
}

/// The trace without the run's secrets.
pub(super) fn scrubbed_trace(trace: &StackTrace, secrets: &Secrets) -> StackTrace {
    let mut trace = trace.clone();
    trace.text = secrets.scrub(&trace.text);
    for exception in &mut trace.exceptions {
        exception.message = secrets.scrub(&exception.message);
    }
    trace
}

/// The step without the run's secrets.
pub fn scrubbed(step: &Step, secrets: &Secrets) -> Step {
    let mut step = with_urls(step, |url| secrets.scrub_url(url));
    match &mut step {
        Step::Follow { link, .. } => link.text = secrets.scrub(&link.text),
        Step::Submit { made, .. } => *made = made.as_deref().map(|made| secrets.scrub_url(made)),
        Step::Send { call, .. } => call.body = secrets.scrub(&call.body),
        _ => {}
    }
    for value in step.values_mut().into_iter().flat_map(|values| values.values_mut()) {
        if let Value::Text(text) | Value::Shown { shown: text, .. } = value {
            *text = secrets.scrub(text);
        }
    }
    step
}
