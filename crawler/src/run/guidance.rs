//! Carries the caller's guidance to the explorer and each step to the tracer, and ends a run that is done.

use super::RunState;
use super::completion::{Decision, Reading};
use crate::action::Action;
use crate::base::focus::{Entrance, Guidance, Nearness, SentRequest};
use crate::base::{at_site, locked, path_and_query};
use crate::execute::Outcome;
use crate::explore::{Walk, entrances_to};
use crate::route::looks_random;

fn guidance(run: &RunState) -> &Guidance {
    &run.executor.site.http.extras().guidance
}

pub fn begin(run: &RunState) {
    let Guidance { remembered, declared, .. } = guidance(run);
    locked(&run.completion).is_remembered = remembered.iter().any(|it| it.nearness >= Nearness::Function);
    let focus = &mut run.explorer(false).focus;
    focus.add(remembered.clone());
    focus.add_declared(declared);
}

/// It comes before the explorer learns from the step, which forgets what that was for.
pub fn note_step(run: &RunState, in_browser: bool, walk: &Walk, outcome: &Outcome) {
    let Some(tracer) = &guidance(run).tracer else { return };
    let of_class = run.explorer(in_browser).route_under_way(walk).map(str::to_owned);
    let (exchange, route) = (&outcome.exchange, of_class.as_deref().unwrap_or(&outcome.asked_route));
    let hops = exchange.redirects.iter().map(|hop| (route, &hop.method, &hop.url));
    let last_route = if exchange.redirects.is_empty() { route } else { &outcome.route };
    let requests: Vec<_> = hops
        .chain([(last_route, &exchange.method, &exchange.url)])
        .map(|(route, method, url)| SentRequest {
            route,
            method: method.as_str(),
            target: path_and_query(url),
        })
        .collect();
    let routes = tracer.note_step(&requests);
    if !routes.is_empty() {
        run.explorer(false).focus.add(routes);
    }
}

/// Closes the budget of a run that is done. Its workers then finish what they are investigating.
pub fn mind_completion(run: &RunState) {
    let Guidance { stops_when_done, tracer, remembered, declared } = guidance(run);
    if !stops_when_done && tracer.is_none() && remembered.is_empty() && declared.is_empty() {
        return;
    }
    let (backlog, protects_seed_data) = run.backlog();
    if !stops_when_done {
        return;
    }
    let code = tracer.as_ref().map(|tracer| tracer.traced()).unwrap_or_default();
    let progress = run.control.progress();
    let (stats, findings) = (progress.stats, progress.findings as u64);
    let reading = Reading {
        steps: stats.steps,
        browser_steps: run.settings.in_browser.then_some(stats.browser_steps),
        found_on_site: stats.routes + stats.forms + stats.forms_accepted + findings + code.lines,
        found_on_change: code.changed_lines + backlog.focused as u64 + findings,
        is_change_covered: code.is_change_covered,
        protects_seed_data,
        backlog,
    };
    let decision = locked(&run.completion).decide(reading);
    let reason = match decision {
        Decision::GoOn => return,
        Decision::Sweep => {
            run.explorer(false).focus.is_sweeping = true;
            return;
        }
        Decision::ReleaseSeedData => return run.release_seed_data(),
        Decision::ChangeIsTested => {
            "the change has had its edge-case values, and nothing new has turned up since"
        }
        Decision::SiteIsExhausted => {
            "every route has had its edge-case values, and nothing new has turned up since"
        }
    };
    run.control.publish_stop_reason(reason);
    run.budget.close();
}

pub fn end(run: &RunState) {
    if !run.control.is_stopped() {
        run.control.publish_stop_reason("the budget is spent");
    }
    let Some(tracer) = &guidance(run).tracer else { return };
    let (site, explorer) = (&run.executor.site, run.explorer(false));
    let secrets = site.http.secrets();
    let is_plain = |text: &str| !looks_random(text) && secrets.scrub_url(text) == text;
    let is_plain_page =
        |page: &String| is_plain(page) && !Action::open(at_site(site.start(), page), "").has_token();
    let may_store = |entrance: &Entrance| {
        entrance.page.iter().all(is_plain_page)
            && entrance
                .writes
                .iter()
                .all(|write| is_plain(&write.route) && write.page.iter().all(is_plain_page))
    };
    tracer.note_end(&|route| {
        let entrances = entrances_to(route, &explorer.model.catalog);
        is_plain(route).then(|| entrances.into_iter().filter(may_store).collect())
    });
}
