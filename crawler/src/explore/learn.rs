//! Files what a step showed.

use std::sync::Arc;

use http::Method;
use stumble_report::{GapKind, Step};
use url::Url;

use super::input::Input;
use super::reward::is_rate_limited;
use super::task::{Attempt, Purpose, Task};
use super::{Driver, Planner, Walk, follow_up, reading, strategy};
use crate::action::{Action, Format, Pages, Trigger};
use crate::base::{Failure, canary, is_url_param, path_and_query};
use crate::execute::{History, Outcome};
use crate::model::{ActionId, Context, Model, Row, SeenBy};
use crate::observe::KnownObjects;
use crate::observe::error_page::may_say_not_found;
use crate::observe::{Verdict, Write, added_messages, canaries, new_complaints};
use crate::page::Page;
use crate::route::{Id, ids};

/// How many of a visitor's latest writes are suspected of having brought a form about.
const SUSPECTED_WRITES: usize = 2;
/// How much of a complaint the summary quotes.
const MAX_QUOTED_CHARS: usize = 100;

/// Notes what the step wrote, created and deleted.
pub(super) fn note_objects(
    purpose: &Purpose,
    outcome: &Outcome,
    walk: &mut Walk,
    history: &mut History,
    context: &mut Context<'_>,
) {
    let request = &outcome.exchange.request;
    if outcome.writes() && outcome.is_healthy() && outcome.verdict != Some(Verdict::Refused) {
        context.objects.changes.note(request, &history.trail.condensed(0, Pages::Fresh).into());
    }
    match purpose {
        Purpose::Submit(attempt) if outcome.writes() => {
            if outcome.verdict != Some(Verdict::Refused) {
                note_write(attempt, outcome, walk, history, context);
            }
            context.objects.note_deletion(request, attempt.form().label(attempt.offer.button));
        }
        Purpose::Visit { .. } => context.objects.note_deletion(request, ""),
        _ if outcome.writes() => context.objects.note_deletion(request, ""),
        _ => {}
    }
}

fn note_write(
    attempt: &Attempt,
    outcome: &Outcome,
    walk: &mut Walk,
    history: &mut History,
    context: &mut Context<'_>,
) {
    let (values, exchange) = (&attempt.filling.values, &outcome.exchange);
    // What changes only in the page is nothing to other visitors.
    if attempt.form().widget.is_none() || exchange.request.method != Method::GET {
        // An id that the walk made up and the response repeats is no new object.
        let was_made_up = |id: &Id| {
            let mut fields = attempt.filling.changed.iter().map(|change| &change.field);
            fields.any(|field| field.trim_start_matches('?') == id.collection || *field == id.place)
        };
        let write = Write { from: &attempt.from, values, exchange, landed: outcome.page.as_deref() };
        let created =
            write.new_object(context.objects).filter(|url| !ids(url).last().is_some_and(was_made_up));
        if let Some(created) = &created {
            history.trail.note_created(created);
            walk.created = Some(created.clone());
        }
        context.objects.note_write(&history.trail, created.as_ref());
    }
    if outcome.verdict == Some(Verdict::Accepted) {
        let class = attempt.offer.class;
        walk.writes.push(class);
        walk.canaries.extend(canaries(values).map(|canary| (canary.to_ascii_lowercase(), class)));
    }
}

pub(super) fn from_outcome(purpose: Purpose, outcome: &Outcome, planner: &mut Planner<'_>) {
    note_gaps(outcome, planner);
    if matches!(purpose, Purpose::Pass) && Format::of(&outcome.exchange.request).is_some() {
        return strategy::note_format(outcome, &mut planner.model.content);
    }
    super::source::learn(&purpose, outcome, planner);
    if matches!(purpose, Purpose::Probe(_)) {
        return;
    }
    let in_browser = planner.options.in_browser();
    // Pages for made-up URLs echo them in their links, which would breed without end.
    let is_echo =
        outcome.made_up && (in_browser || !outcome.writes() || outcome.verdict == Some(Verdict::Refused));
    if let Some(page) = outcome.page.as_ref().filter(|_| !is_echo && (in_browser || !outcome.crashed())) {
        file_page(page, outcome, planner);
    }
    match purpose {
        Purpose::Visit { class, action, on_its_page } if !outcome.made_up => {
            from_visit(class, action, on_its_page, outcome, planner);
        }
        // That says nothing about the form.
        Purpose::Submit(_) if is_rate_limited(outcome) => {}
        Purpose::Submit(attempt) => {
            from_submission(&attempt, outcome, planner);
            let tasks = follow_up::after(&attempt, outcome, planner);
            planner.walk.do_first(tasks);
        }
        _ => {}
    }
}

fn note_gaps(outcome: &Outcome, planner: &mut Planner<'_>) {
    let (gaps, exchange) = (&mut planner.model.discovery.gaps, &outcome.exchange);
    // Pictures and videos are not read to their end anyway.
    if let Some(limit) = outcome.limit.as_ref().filter(|_| exchange.request.kind.is_navigation()) {
        gaps.add(GapKind::Limit, &outcome.route, limit);
    }
    let is_opened = outcome.is_healthy() && !outcome.made_up && exchange.method == Method::GET;
    if planner.options.driver == Driver::Http
        && is_opened
        && outcome.page.as_deref().is_some_and(Page::is_script_shell)
    {
        gaps.add(
            GapKind::NeedsBrowser,
            &outcome.route,
            "a script builds this page; add --browser to walk it",
        );
    }
    let has_widget = |page: &Page| page.forms.iter().any(|form| form.widget.is_some());
    if planner.options.driver == Driver::Http && is_opened && outcome.page.as_deref().is_some_and(has_widget)
    {
        let reason = "only a script can send a form or a button here; add --browser to use it";
        gaps.add(GapKind::NeedsBrowser, &outcome.route, reason);
    }
    if let Some(browser) = &outcome.browser {
        for gap in &browser.gaps {
            gaps.add(gap.kind, &gap.subject, &gap.reason);
        }
    } else if let Err(Failure::Barred { reason, .. }) = &exchange.outcome {
        let route = planner.context.routes.of(&exchange.request.method, &exchange.request.url);
        let subject =
            if exchange.redirects.is_empty() { route } else { format!("the redirect from {route}") };
        gaps.add(GapKind::Skipped, subject, reason);
    }
}

fn file_page(page: &Arc<Page>, outcome: &Outcome, planner: &mut Planner<'_>) {
    let Some(view) = planner.history.current() else { return };
    // A call's response is not where the visitor stands, so its forms cannot be sent from here.
    if planner.history.trail.moves.last().is_some_and(|taken| matches!(taken.step, Step::Send { .. })) {
        let Model { catalog, discovery, .. } = &mut *planner.model;
        return discovery.add_links(page, catalog, &mut planner.context);
    }
    let host = (view.can_reopen && outcome.is_healthy()).then(|| file_host(page, planner));
    let (Model { catalog, discovery, codes, .. }, context) = (&mut *planner.model, &mut planner.context);
    discovery.add_links(page, catalog, context);
    let offers = discovery.add_forms(page, catalog, context);

    let (here, writes) = (path_and_query(&page.url), &planner.walk.writes);
    let just_wrote = writes.last().copied().filter(|_| outcome.verdict == Some(Verdict::Accepted));
    for offer in &offers {
        context.objects.see(&page.forms[offer.form].action);
        let form = &mut catalog[offer.class];
        // What a visitor did just before it first met a form may be what brings the form about.
        let is_first_sight = form.sources.is_empty() && form.prerequisites.is_empty();
        if view.can_reopen {
            form.add_source(here, context.random);
        }
        if form.is_in_layout() {
            continue;
        }
        if host.is_some() && form.is_post && !form.may_delete && !planner.options.in_browser() {
            form.rows.note_seen(Row::of(&page.forms[offer.form], offer.button), here);
        }
        let causes = writes.iter().rev().take(if is_first_sight { SUSPECTED_WRITES } else { 0 }).copied();
        for via in causes.chain(just_wrote).filter(|via| *via != offer.class) {
            form.prerequisites.suggest(via);
        }
        if let Some(host) = host.filter(|host| !form.hosts.contains(host)) {
            form.hosts.push(host);
            catalog[host].offers.push(offer.class);
        }
    }
    for code in outcome.codes.iter().filter(|_| view.can_reopen) {
        codes.note(code, here);
    }
    reading::read(page, host, &offers, planner);
    planner.walk.offers.insert(view.loaded_by, offers);
}

/// Files a page that its URL shows again, and returns its class.
fn file_host(page: &Page, planner: &mut Planner<'_>) -> ActionId {
    let (Model { catalog, discovery, layout, .. }, context) = (&mut *planner.model, &mut planner.context);
    context.objects.see(&page.url);
    let host = catalog.find_link(context.routes, &page.url).unwrap_or_else(|| {
        // No link led here: it is the start, or the end of a redirect or of a search.
        let action = Action::open(page.url.clone(), path_and_query(&page.url));
        let host = discovery.add_link(action, SeenBy::only(context.identity.id), true, catalog, context);
        catalog[host].tries += 1;
        host
    });
    layout.note(host, page);
    let typed = &planner.walk.canaries;
    if !typed.is_empty() {
        for form in
            canary::find(&page.text).filter_map(|found| typed.get(&found.as_str().to_ascii_lowercase()))
        {
            catalog[*form].add_echo(host, &page.url);
        }
    }
    host
}

fn from_visit(
    class: ActionId,
    action: Action,
    on_its_page: bool,
    outcome: &Outcome,
    planner: &mut Planner<'_>,
) {
    let Trigger::Link(link) = &action.trigger else { return };
    planner.model.catalog[class].entry.note_visit(outcome.route == outcome.asked_route);
    let members = &mut planner.model.catalog[class].members;
    let is_ours = |url: &Url| canary::is_in(url.as_str());
    match outcome.exchange.status().map(|status| status.as_u16()) {
        Some(429) => members.put_back(action),
        Some(404 | 410) => {
            members.note_gone(&link.url);
            // The link may be outdated by now. It is broken only if its page still has it.
            if !on_its_page && !is_ours(&link.url) && members.may_recheck() {
                planner.walk.do_first(vec![Task::open(&action.source), Task::follow(class, action)]);
            }
        }
        Some(status @ 200..500) => {
            members.note_alive(&action, planner.context.random);
            let seems_broken = || {
                status == 405
                    || (!planner.context.objects.was_healthy(&link.url)
                        && outcome.page.as_deref().is_some_and(may_say_not_found))
            };
            if !on_its_page && !is_ours(&link.url) && seems_broken() && members.may_recheck() {
                planner.walk.do_first(vec![Task::open(&action.source), Task::follow(class, action)]);
            }
        }
        _ if members.visited().is_empty() => members.note_alive(&action, planner.context.random),
        _ => {}
    }
}

fn from_submission(attempt: &Attempt, outcome: &Outcome, planner: &mut Planner<'_>) {
    let (id, is_accepted) = (attempt.offer.class, outcome.verdict == Some(Verdict::Accepted));
    let is_valid = attempt.submission.input == Input::Valid;
    planner.model.catalog[id.class].tries += 1;
    let form = &mut planner.model.catalog[id];
    if is_accepted && !form.spends_token {
        let is_second_time = !planner.walk.accepted_from.insert((id, attempt.loaded_by));
        form.is_reusable |= is_second_time || !form.is_post;
    }
    if is_valid {
        form.rows.note_sent(Row::of(attempt.form(), attempt.offer.button));
    }
    if attempt.submission.input == Input::NextOptions && !is_accepted && attempt.filling.changed.len() > 1 {
        form.options.note_refusal();
    }
    if let Some(arrival) =
        planner.walk.arrival.take().filter(|it| it.class == id && (is_accepted || is_valid))
    {
        form.prerequisites.note_valid_try(arrival.via, is_accepted);
    }
    if let [change] = &attempt.filling.changed[..]
        && is_accepted
        && form.is_post
        && !is_url_param(&change.param)
    {
        form.store(&change.param, &attempt.filling.values[&change.field]);
    }

    let is_guess = is_valid && !attempt.is_repeat;
    match &mut form.solution {
        Some(solution) if is_guess => solution.note_verdict(is_accepted),
        None if is_accepted && !outcome.made_up => {
            form.solve(attempt.filling.values.clone());
            // What was refused before may have been waiting for one of the latest writes.
            let earlier = planner.walk.writes.iter().rev().filter(|via| **via != id);
            for &via in earlier.take(SUSPECTED_WRITES.min(form.attempts as usize)) {
                form.prerequisites.suggest(via);
            }
        }
        None if is_guess => {
            let landed = outcome.page.as_deref();
            let mut complaints =
                landed.map(|landed| new_complaints(&attempt.from, landed)).unwrap_or_default();
            if let Some(landed) = landed.filter(|_| complaints.is_empty()) {
                complaints.extend(added_messages(&attempt.from, landed).into_iter().map(str::to_owned));
            }
            let in_words = match (complaints.last(), &outcome.exchange.outcome) {
                (Some(said), _) => {
                    format!("it said {:?}", said.chars().take(MAX_QUOTED_CHARS).collect::<String>())
                }
                (None, Ok(response)) => format!("it answered {}", response.status.as_u16()),
                (None, Err(failure)) => failure.to_string(),
            };
            form.note_refusal(complaints, in_words);
        }
        _ => {}
    }
}
