//! Tries what only the source knows: routes that no page links, and inputs that no page shows.
//!
//! Each route of the source is a [`Target`] with stages of probes. Where the walk has used the route, probes
//! start from its request. They all count as made up, so a 404 is no broken link. A page that one of them
//! uncovers is handed to the rest of the walk as a link.

mod focus;
mod guard;
mod probe;
mod request;
mod target;

use std::collections::{HashMap, HashSet};
use std::sync::Arc;

use http::Method;
use rand::RngExt;
use stumble_report::vocabulary::{Route, Vocabulary};
use stumble_report::{Call, GapKind};
use url::Url;

use super::Planner;
use super::task::{Decision, Purpose, Task};
use crate::action::{Action, Template, mount};
use crate::auth::IdentityId;
use crate::auth::guard::is_login_form;
use crate::base::{LruMap, at_site, path_and_query, segments, weighted};
use crate::execute::Outcome;
use crate::lexicon::Concept;
use crate::model::SeenBy;
use crate::observe::Verdict;
use probe::{Choice, Probe, Stage};
use request::{Base, Draft};
use target::{Status, Target};

/// The share of goals that go to the source while it has its most promising probes left.
const SHARE: f64 = 0.4;
/// How many probes one goal sends to one route.
const BURST: usize = 4;
/// How many routes that the source does not declare get its inputs too.
const MAX_OTHER_ROUTES: usize = 200;
const MAX_SEEN_ROUTES: usize = 10_000;
/// On how many pages a token is sought.
const MAX_PAGES_WITHOUT_TOKEN: usize = 500;

#[derive(Debug)]
pub struct Source {
    vocabulary: Arc<Vocabulary>,
    mount: String,
    targets: Vec<Target>,
    /// All inputs, the likeliest to work on any route first.
    elsewhere: Vec<usize>,
    /// For each collection, the first value that a URL of the application had after it.
    members: HashMap<String, String>,
    tokens: Option<Base>,
    pages_without_token: usize,
    seen: LruMap,
}

/// A probe under way.
#[derive(Debug)]
pub struct Sent {
    target: usize,
    probe: Probe,
    is_token_fresh: bool,
}

impl Source {
    pub fn new(vocabulary: Arc<Vocabulary>, start: &Url) -> Self {
        let target = |route: &Route| {
            Target::new(route.clone(), route.method == "DELETE" || Concept::Discarding.is_in(&route.path))
        };
        // What no handler reads belongs to middleware or shared code.
        let owned: HashSet<_> =
            vocabulary.routes.iter().filter(|it| !it.needs_link).flat_map(|route| &route.own).collect();
        let mut elsewhere: Vec<_> = (0..vocabulary.inputs.len()).collect();
        elsewhere
            .sort_by_key(|input| (owned.contains(input), vocabulary.inputs[*input].constants.is_empty()));
        Self {
            mount: mount(&vocabulary.routes, start),
            targets: vocabulary.routes.iter().map(target).collect(),
            elsewhere,
            members: HashMap::new(),
            tokens: None,
            pages_without_token: 0,
            seen: LruMap::new(MAX_SEEN_ROUTES),
            vocabulary,
        }
    }

    /// The request that a target's probes change.
    fn base(&self, target: &Target) -> Base {
        target.base.clone().unwrap_or_else(|| {
            let mut base = self.tokens.clone().filter(|_| target.route.method != "GET").unwrap_or_default();
            base.call.method.clone_from(&target.route.method);
            let template = Template::new(&target.route, &self.mount);
            base.call.url = template.filled(|collection| self.members.get(collection).map(String::as_str));
            base
        })
    }

    fn next_probe(&mut self, index: usize, planner: &Planner<'_>) -> Option<Probe> {
        let (target, inputs) = (&mut self.targets[index], &self.vocabulary.inputs);
        let may_delete = !planner.context.objects.protects_seed_data();
        while target.promise(may_delete) > 0.0 {
            if let Some(probe) = target.deleting.pop_if(|_| may_delete) {
                return Some(probe);
            }
            if let Some(probe) = target.queue.pop_front() {
                let deletes = |(input, choice): &(usize, Choice)| {
                    guard::deletes(
                        &inputs[*input].name,
                        if let Choice::Constant(text) = choice { text } else { "" },
                    )
                };
                if may_delete || !probe.iter().any(deletes) {
                    target.sent_in_stage += 1;
                    return Some(probe);
                }
                target.deleting.push(probe);
                continue;
            }
            (target.stage, target.sent_in_stage) = (target.stage.next(), 0);
            let template = Template::new(&target.route, &self.mount);
            target.queue = target.stage.probes(&target.route, &self.vocabulary, &self.elsewhere, |input| {
                request::fits(input, &target.route, &template)
                    && guard::may_set(planner.context.identity, input)
            });
            // A stage that promises less waits for its turn.
            if target.stage > Stage::EdgeCases && !target.queue.is_empty() {
                break;
            }
        }
        None
    }

    /// Notes a request that the application itself offered and accepted.
    fn adopt(&mut self, method: &str, url: &Url, base: Base) {
        let fit = |target: &Target| {
            Template::new(&target.route, &self.mount).fit(url).filter(|_| target.route.method == method)
        };
        let best =
            self.targets.iter().enumerate().rev().filter_map(|(index, target)| Some((fit(target)?, index)));
        let index = match best.max_by_key(|(fit, _)| *fit) {
            Some((_, index)) => index,
            None if self.targets.len() < self.vocabulary.routes.len() + MAX_OTHER_ROUTES => {
                let path = url.path().strip_prefix(&self.mount).unwrap_or(url.path()).to_owned();
                let route = Route { method: method.to_owned(), path, ..Route::default() };
                self.targets
                    .push(Target::new(route, method == "DELETE" || Concept::Discarding.is_in(url.path())));
                self.targets.len() - 1
            }
            None => return,
        };
        let target = &mut self.targets[index];
        if target.base.is_some() {
            return;
        }
        if target.status != Status::Answers || method != "GET" {
            target.restart(Status::Answers);
        }
        target.deletes |= guard::deletes(&base.call.url, "");
        target.base = Some(base);
        let known = self.members.len();
        for (position, collection) in Template::new(&target.route, &self.mount).collections() {
            if let Some(member) = segments(url).nth(position).filter(|_| !collection.is_empty()) {
                self.members.entry(collection.to_owned()).or_insert_with(|| member.to_owned());
            }
        }
        for target in self.targets.iter_mut().filter(|it| self.members.len() > known && it.lacks_member) {
            let mut collections = Template::new(&target.route, &self.mount).collections();
            let lacks_member = collections.any(|(_, collection)| !self.members.contains_key(collection));
            drop(collections);
            target.lacks_member = lacks_member;
            if !lacks_member && matches!(target.status, Status::Refuses(_)) {
                target.restart(Status::Unknown);
            }
        }
    }

    /// Looks for the site's token on a page. Writes that went without it are made again.
    fn seek_tokens(&mut self, outcome: &Outcome) {
        let has_field =
            self.tokens.as_ref().is_some_and(|it| it.call.tokens.keys().any(|place| !place.ends_with(':')));
        let Some(page) = outcome
            .page
            .as_ref()
            .filter(|_| !has_field && self.pages_without_token < MAX_PAGES_WITHOUT_TOKEN)
        else {
            return;
        };
        self.pages_without_token += 1;
        let known = self.tokens.as_ref().map_or(0, |it| it.call.tokens.len());
        let Some(tokens) = Base::of_tokens(page, outcome).filter(|it| it.call.tokens.len() > known) else {
            return;
        };
        self.tokens = Some(tokens);
        let writes = self.targets.iter_mut().filter(|it| it.route.method != "GET" && it.base.is_none());
        writes.filter(|it| it.status != Status::Closed).for_each(|target| target.restart(Status::Unknown));
    }
}

/// The tasks of a goal, if it is the source's turn.
pub(super) fn plan(planner: &mut Planner<'_>, has_other_work: bool) -> Option<Vec<Task>> {
    let source = planner.source.as_ref().filter(|_| planner.context.identity.id == IdentityId::MAIN)?;
    let may_delete = !planner.context.objects.protects_seed_data();
    let best = source.targets.iter().map(|target| target.promise(may_delete)).fold(0.0, f64::max);
    if has_other_work && !planner.context.random.random_bool(SHARE * best) {
        return None;
    }
    let weights = source.targets.iter().map(|target| target.promise(may_delete) * target.fading());
    let target = weighted(planner.context.random, weights.enumerate())?;
    Some(probes_of(target))
}

pub(super) fn probes_of(target: usize) -> Vec<Task> {
    vec![Task::Probe { target, left: BURST, is_on_page: false }]
}

/// The step for a target's next probe. It may put the way to a token first instead.
pub(super) fn send(
    index: usize,
    left: usize,
    is_on_page: bool,
    planner: &mut Planner<'_>,
) -> Option<Decision> {
    let mut source = planner.source.take()?;
    let decision = send_from(&mut source, index, left, is_on_page, planner);
    *planner.source = Some(source);
    decision
}

fn send_from(
    source: &mut Source,
    index: usize,
    left: usize,
    is_on_page: bool,
    planner: &mut Planner<'_>,
) -> Option<Decision> {
    let (Base { call, page }, site) = (source.base(&source.targets[index]), &planner.options.start);
    let (method, url) = (call.method.parse().ok()?, at_site(site, &call.url));
    if let Some(reason) = guard::why_not_ask(planner.context.identity, &method, &url) {
        source.targets[index].status = Status::Closed;
        planner.model.discovery.gaps.add(GapKind::Skipped, planner.context.routes.of(&method, &url), reason);
        return None;
    }
    let page = page.filter(|_| !call.tokens.is_empty());
    let is_token_fresh =
        page.is_none() || planner.history.current().is_some_and(|it| planner.history.is_fresh(it));
    let (probe, decision) = loop {
        let probe = source.next_probe(index, planner)?;
        let target = &source.targets[index];
        let mut draft =
            Draft::new(&target.route, &source.mount, &source.vocabulary.inputs, call.clone(), site)?;
        if target.needs_inputs || (method != Method::GET && target.base.is_none()) {
            draft.fill(target.needs_inputs, &planner.options.configured, &mut planner.context);
        }
        if let Some(decision) = draft.step(&probe, &mut planner.context) {
            break (probe, decision);
        }
    };
    let target = &mut source.targets[index];
    if let Some(page) = page.filter(|_| !is_on_page) {
        target.queue.push_front(probe);
        planner
            .walk
            .do_first(vec![Task::Return { page }, Task::Probe { target: index, left, is_on_page: true }]);
        return None;
    }
    if left > 1 {
        let is_on_page = is_on_page && !target.spends_token;
        planner.walk.agenda.push_front(Task::Probe { target: index, left: left - 1, is_on_page });
    }
    planner.walk.purpose = Purpose::Probe(Sent { target: index, probe, is_token_fresh });
    Some(decision)
}

/// Learns from any step of the walk.
pub(super) fn learn(purpose: &Purpose, outcome: &Outcome, planner: &mut Planner<'_>) {
    let Some(source) = planner.source.as_mut().filter(|_| planner.context.identity.id == IdentityId::MAIN)
    else {
        return;
    };
    let request = &outcome.exchange.request;
    match purpose {
        Purpose::Probe(sent) => {
            let (target, Some(status)) = (&mut source.targets[sent.target], outcome.exchange.status()) else {
                return;
            };
            if target.note(status.as_u16(), sent.probe.is_empty(), sent.is_token_fresh) {
                target.queue.push_front(sent.probe.clone());
            }
            // Each detour to the login makes the run doubt its session, and sign in again.
            if !outcome.exchange.redirects.is_empty()
                && planner.context.identity.has_login()
                && outcome.page.as_ref().is_some_and(|page| page.forms.iter().any(is_login_form))
                && target.base.is_none()
            {
                target.status = Status::Closed;
                return;
            }
            let is_plain = target.stage <= Stage::Constants
                && sent.probe.iter().all(|(_, it)| matches!(it, Choice::Constant(_)));
            if is_plain && request.headers.is_empty() && !target.deletes {
                file_as_link(outcome, planner);
            }
        }
        _ if outcome.made_up || !outcome.is_healthy() => {}
        Purpose::Submit(attempt) if request.method != Method::GET => {
            let has_password =
                attempt.form().controls.iter().any(|it| it.kind == crate::page::Kind::Password);
            if outcome.verdict == Some(Verdict::Accepted)
                && !has_password
                && planner.history.views().iter().any(|it| it.loaded_by == attempt.loaded_by && it.can_reopen)
                && source.seen.insert(&outcome.asked_route, ())
                && let Some(base) = Base::of_submission(request, &attempt.from)
            {
                let disguised = attempt.form().controls.iter().find(|it| it.name == guard::METHOD_FIELD);
                source.adopt(
                    &disguised.map_or(request.method.to_string(), |it| it.value.to_uppercase()),
                    &request.url,
                    base,
                );
            }
        }
        _ if request.method == Method::GET && request.kind.is_navigation() => {
            let url = &outcome.exchange.url;
            if outcome.exchange.method == Method::GET
                && source.seen.insert(&outcome.route, ())
                && !Action::open(url.clone(), "").has_token()
            {
                source.seek_tokens(outcome);
                let call =
                    Call { method: "GET".to_owned(), url: path_and_query(url).to_owned(), ..Call::default() };
                source.adopt("GET", url, Base { call, page: None });
            }
        }
        _ => {}
    }
}

/// Hands a whole page that a probe has uncovered to the rest of the walk. A fragment's markup is not for judging.
fn file_as_link(outcome: &Outcome, planner: &mut Planner<'_>) {
    let (exchange, context) = (&outcome.exchange, &mut planner.context);
    let is_page = outcome.page.as_ref().is_some_and(|page| !page.title.is_empty() || !page.forms.is_empty());
    if is_page
        && outcome.is_healthy()
        && exchange.method == Method::GET
        && context.identity.may_open(&exchange.url)
    {
        let action = Action::open(exchange.url.clone(), path_and_query(&exchange.url));
        planner.model.discovery.add_link(
            action,
            SeenBy::only(context.identity.id),
            false,
            &mut planner.model.catalog,
            context,
        );
    }
}
