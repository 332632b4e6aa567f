//! Files what a step showed, and queues what should follow it.

use rand::RngExt;
use rand::seq::IndexedRandom;
use stumble_report::{GapKind, Step, Values};
use url::Url;

use super::experiment::Experiment;
use super::forms::Solution;
use super::links::Member;
use super::task::{Attempt, Purpose, Task, about};
use super::{Explorer, LinkId, Origins, Surroundings, Walk};
use crate::base::{Failure, canary, is_url_param, path_and_query};
use crate::execute::{Outcome, Visitor};
use crate::observe::{self, Verdict};
use crate::page::{Kind, Link, LinkKind, Page};
use crate::route::{Id, ids};

/// How many kinds of shown code are remembered.
const MOST_CODES: usize = 24;
/// How many of a form's complaints are remembered.
const MOST_COMPLAINTS: usize = 12;
/// How many failed links of one route are looked up on their page, to tell broken from outdated.
const MOST_RECHECKS: u32 = 6;
/// How many later forms an odd value is carried through, as in a wizard.
const LONGEST_CHAIN: u32 = 4;
/// A form with this many controls is taken for a page of settings, which affect everything else.
pub(super) const SETTINGS: usize = 16;

impl Explorer {
    /// Learns from the outcome of the step that [`Explorer::next`] gave.
    pub fn learn(
        &mut self,
        walk: &mut Walk,
        visitor: &mut Visitor,
        outcome: &Outcome,
        around: &mut Surroundings<'_>,
    ) {
        let purpose = std::mem::replace(&mut walk.purpose, Purpose::Pass);
        self.note_gaps(outcome, around);
        if let Purpose::Submit(attempt) = &purpose
            && outcome.writes()
            && outcome.verdict != Some(Verdict::Refused)
        {
            Self::note_write(attempt, walk, visitor, outcome, around.origins);
        }
        if outcome.writes() || matches!(purpose, Purpose::Visit { .. }) {
            let button = if let Purpose::Submit(attempt) = &purpose {
                &self.catalog.forms[attempt.offer.class].button
            } else {
                ""
            };
            around.origins.note_deletion(&outcome.exchange.request, button);
        }
        // Pages for made-up addresses echo them in their links, which would breed without end.
        let is_echo = outcome.made_up
            && (self.in_browser || !outcome.writes() || outcome.verdict == Some(Verdict::Refused));
        if let Some(page) =
            outcome.page.as_deref().filter(|_| !is_echo && (self.in_browser || !outcome.crashed()))
        {
            self.file_page(page, walk, visitor, outcome, around);
        }
        self.wait.add(outcome);
        let usual = around.is_timed.then_some(self.wait);
        match purpose {
            Purpose::Pass => {}
            Purpose::Send { class } => self.calls[class].cost.add(outcome, usual),
            Purpose::Visit { class, member, followed } => {
                self.catalog.links[class].cost.add(outcome, usual);
                self.learn_from_link(class, member, followed, walk, outcome, around);
            }
            Purpose::Submit(attempt) => {
                self.catalog.forms[attempt.offer.class].cost.add(outcome, usual);
                self.learn_from_form(&attempt, walk, outcome);
                self.follow_up(&attempt, walk, outcome, around);
            }
        }
    }

    /// Files every link anew, after the routes have learned something.
    pub fn refile(&mut self, around: &mut Surroundings<'_>) {
        self.catalog.refile(around);
    }

    fn note_gaps(&mut self, outcome: &Outcome, around: &Surroundings<'_>) {
        // Pictures and videos are not read to their end anyway.
        if let Some(limit) = outcome.limit.as_ref().filter(|_| outcome.exchange.request.kind.is_navigation())
        {
            self.catalog.gaps.add(GapKind::Limit, &outcome.route, limit);
        }
        let is_opened =
            outcome.is_healthy() && !outcome.made_up && outcome.exchange.method == http::Method::GET;
        if !around.has_browser
            && is_opened
            && outcome.page.as_ref().is_some_and(|page| page.is_script_shell())
        {
            self.catalog.gaps.add(
                GapKind::NeedsBrowser,
                &outcome.route,
                "a script builds this page; add --browser to walk it",
            );
        }
        if let Some(browser) = &outcome.browser {
            for (kind, subject, reason) in &browser.gaps {
                self.catalog.gaps.add(*kind, subject, reason);
            }
        } else if let Err(Failure::Barred { reason, .. }) = &outcome.exchange.outcome {
            let request = &outcome.exchange.request;
            let what = if outcome.exchange.redirects.is_empty() { "" } else { "the redirect from " };
            self.catalog.gaps.add(
                GapKind::Skipped,
                format!("{what}{}", around.routes.of(&request.method, &request.url)),
                reason,
            );
        }
    }

    fn note_write(
        attempt: &Attempt,
        walk: &mut Walk,
        visitor: &mut Visitor,
        outcome: &Outcome,
        origins: &mut Origins,
    ) {
        let texts = attempt.filling.values.values().filter_map(|value| value.as_text());
        let marks: Vec<_> =
            texts.flat_map(canary::find).map(|found| found.as_str().to_ascii_lowercase()).collect();
        // An id that the walk made up and the answer repeats is no new object.
        let is_echo = |made: &Url| {
            let is_changed = |id: &Id| {
                attempt
                    .filling
                    .changed
                    .iter()
                    .any(|(name, _)| name.trim_start_matches('?') == id.collection || *name == id.place)
            };
            ids(made).last().is_some_and(is_changed)
        };
        // What changes only in the page is nothing to other visitors.
        if attempt.from.forms[attempt.offer.form].widget.is_none()
            || outcome.exchange.request.method != http::Method::GET
        {
            if let Some(made) =
                origins.find_made(&attempt.from, outcome, &marks).filter(|made| !is_echo(made))
            {
                visitor.note_made(&made);
                walk.made = Some(made);
            }
            origins.note_write(&visitor.trail, &attempt.from.url);
        }
        if outcome.verdict == Some(Verdict::Accepted) {
            walk.writes.push(attempt.offer.class);
            walk.marks.extend(marks.into_iter().map(|mark| (mark, attempt.offer.class)));
        }
    }

    fn file_page(
        &mut self,
        page: &Page,
        walk: &mut Walk,
        visitor: &Visitor,
        outcome: &Outcome,
        around: &mut Surroundings<'_>,
    ) {
        let Some(view) = visitor.history().last() else { return };
        let here = path_and_query(&page.url);
        let is_address = view.can_reopen && outcome.is_healthy();
        let mut host = None;
        if is_address {
            around.origins.see(&page.url);
            host = self.catalog.link_class(around.routes, &page.url).or_else(|| {
                // No link led here: it is the start, or the end of a redirect or of a search.
                let link = Link { url: page.url.clone(), kind: LinkKind::Anchor, text: String::new() };
                let host =
                    self.catalog.add_member(Member { link, source: here.into() }, walk.role, true, around)?;
                self.catalog.links[host].visits += 1;
                Some(host)
            });
        }
        if let Some(host) = host {
            self.catalog.note_layout(host, page);
            for found in canary::find(if walk.marks.is_empty() { "" } else { &page.text }) {
                if let Some(&form) = walk.marks.get(&found.as_str().to_ascii_lowercase()) {
                    self.catalog.forms[form].add_echo(host, &page.url);
                }
            }
        }
        self.catalog.add_links(page, walk.role, around);

        let offers = self.catalog.add_forms(page, walk.role, around);
        let just_wrote = walk.writes.last().copied().filter(|_| outcome.verdict == Some(Verdict::Accepted));
        for offer in &offers {
            around.origins.see(&page.forms[offer.form].action);
            let is_layout = self.catalog.is_layout_form(offer.class);
            let class = &mut self.catalog.forms[offer.class];
            // What a visitor did just before it first met a form may be what brings the form about.
            let is_first_sight = class.sources.is_empty() && class.ways.len() == 1;
            let causes = walk.writes.iter().rev().take(if is_first_sight { 2 } else { 0 }).copied();
            for via in causes.chain(just_wrote).filter(|via| *via != offer.class && !is_layout) {
                class.add_way(via);
            }
            if view.can_reopen {
                class.add_source(here, around.random);
            }
            if let Some(host) = host.filter(|host| !is_layout && !class.hosts.contains(host)) {
                class.hosts.push(host);
                self.catalog.links[host].offers.push(offer.class);
            }
        }
        walk.offers.insert(view.loaded_by, offers);

        for code in outcome.codes.iter().filter(|_| view.can_reopen) {
            if self.codes.len() < MOST_CODES || self.codes.contains_key(&code.after) {
                self.codes.insert(code.after.clone(), (code.clone(), here.to_owned()));
            }
        }
    }

    fn learn_from_link(
        &mut self,
        id: LinkId,
        member: Member,
        followed: bool,
        walk: &mut Walk,
        outcome: &Outcome,
        around: &mut Surroundings<'_>,
    ) {
        let class = &mut self.catalog.links[id];
        if outcome.made_up {
            return;
        }
        match outcome.exchange.status().map(|status| status.as_u16()) {
            Some(404 | 410) => {
                class.note_gone(&member.link.url);
                // The link may be outdated by now. It is broken only if its page still has it.
                if !followed && class.rechecks < MOST_RECHECKS && !canary::is_in(member.link.url.as_str()) {
                    class.rechecks += 1;
                    walk.do_first(vec![
                        Task::open(&member.source),
                        Task::Follow { class: id, member, changes: Values::new() },
                    ]);
                }
            }
            Some(200..500) => class.note_alive(&member, around.random),
            _ if class.known.is_empty() => class.note_alive(&member, around.random),
            _ => {}
        }
    }

    fn learn_from_form(&mut self, attempt: &Attempt, walk: &mut Walk, outcome: &Outcome) {
        let accepted = outcome.verdict == Some(Verdict::Accepted);
        let way = walk.way.take().filter(|(class, _)| *class == attempt.offer.class);
        let class = &mut self.catalog.forms[attempt.offer.class];
        class.tries += 1;
        class.is_reusable |= accepted && (attempt.is_repeat || !class.is_post);
        if let Some((_, via)) = way.filter(|_| accepted || attempt.experiment == Experiment::Valid) {
            class.note_valid_try(via, accepted);
        }
        if let ([(name, dial)], true) = (attempt.filling.changed.as_slice(), accepted && class.is_post)
            && !is_url_param(dial)
        {
            class.store(dial, &attempt.filling.values[name]);
        }

        let is_guess = attempt.experiment == Experiment::Valid && !attempt.is_repeat;
        match &mut class.solution {
            Some(solution) if is_guess => solution.note_verdict(accepted),
            None if accepted && !outcome.made_up => {
                let (complaints, values) = (class.complaints.clone(), attempt.filling.values.clone());
                class.solution = Some(Solution {
                    attempt: class.attempts,
                    complaints,
                    values,
                    reused: [0; 2],
                    refilled: [0; 2],
                });
                for &via in walk
                    .writes
                    .iter()
                    .rev()
                    .filter(|via| **via != attempt.offer.class)
                    .take(class.attempts.min(2) as usize)
                {
                    class.add_way(via);
                }
            }
            None if is_guess => {
                class.attempts += 1;
                let complaints = outcome
                    .page
                    .as_deref()
                    .map(|landed| observe::new_complaints(&attempt.from, landed))
                    .unwrap_or_default();
                class.last_refusal = match (complaints.last(), &outcome.exchange.outcome) {
                    (Some(complaint), _) => {
                        format!("it said {:?}", complaint.chars().take(100).collect::<String>())
                    }
                    (None, Ok(response)) => format!("it answered {}", response.status.as_u16()),
                    (None, Err(failure)) => failure.to_string(),
                };
                class.complaints.retain(|old| !complaints.contains(old));
                class.complaints.extend(complaints);
                class.complaints.drain(..class.complaints.len().saturating_sub(MOST_COMPLAINTS));
            }
            _ => {}
        }
    }

    /// Opens pages that show what the form stores: those known to, or else its own or the new thing's.
    fn look_at_stored(
        &self,
        attempt: &Attempt,
        walk: &Walk,
        outcome: &Outcome,
        around: &mut Surroundings<'_>,
    ) -> Vec<Task> {
        let is_visible = |name: &String| {
            let mut controls = attempt.from.forms[attempt.offer.form].controls.iter();
            controls.any(|control| {
                control.name == *name && control.kind != Kind::Hidden && !control.kind.is_button()
            })
        };
        if !attempt.filling.changed.iter().any(|(name, _)| is_visible(name)) {
            return Vec::new();
        }
        let echoes = self.catalog.forms[attempt.offer.class].echoes.iter();
        let about_it = |page| walk.made.as_ref().and_then(|made| about(page, made));
        let mut pages: Vec<_> =
            echoes.map(|(_, page)| about_it(page).unwrap_or_else(|| page.clone())).collect();
        pages.retain(|page| *page != outcome.exchange.url);
        if pages.is_empty() && around.random.random_bool(0.4) {
            let near =
                walk.made.as_ref().filter(|_| around.random.random_bool(0.5)).unwrap_or(&attempt.from.url);
            pages.extend((*near != outcome.exchange.url).then(|| near.clone()));
        }
        pages.sample(around.random, 2).map(|page| Task::open(path_and_query(page))).collect()
    }

    fn follow_up(
        &self,
        attempt: &Attempt,
        walk: &mut Walk,
        outcome: &Outcome,
        around: &mut Surroundings<'_>,
    ) {
        let id = attempt.offer.class;
        let class = &self.catalog.forms[id];
        let form = &attempt.from.forms[attempt.offer.form];
        let back = || Task::BackTo { loaded_by: attempt.loaded_by };
        let wrote = outcome.writes();
        let mut tasks = Vec::new();

        if wrote && !attempt.in_passing {
            let is_first = form.widget.is_none()
                && attempt.experiment == Experiment::Valid
                && class.sequences == 0
                && class.solution.is_some();
            if is_first && outcome.verdict == Some(Verdict::Accepted) {
                tasks.extend([
                    Task::Take(Step::Reload, Purpose::Pass),
                    back(),
                    Task::submit(id, Experiment::Valid),
                ]);
                tasks.push(Task::Onward { left: 4 });
            } else if !attempt.filling.changed.is_empty() && outcome.verdict == Some(Verdict::Accepted) {
                tasks.push(Task::CarryOn { left: LONGEST_CHAIN });
                tasks.extend(self.look_at_stored(attempt, walk, outcome, around));
            }
        }
        // Odd settings are put back, so that the rest of the run does not walk a wrecked application.
        if wrote && !attempt.filling.changed.is_empty() && form.controls.len() >= SETTINGS && !self.in_browser
        {
            tasks.extend([back(), Task::submit(id, Experiment::Exactly(Values::new()))]);
        }
        if attempt.repeats > 0 && class.is_reusable {
            let (experiment, repeats) = (attempt.experiment.clone(), attempt.repeats - 1);
            tasks.extend([back(), Task::Submit { class: id, experiment, repeats, in_passing: false }]);
        }
        walk.do_first(tasks);
    }
}
