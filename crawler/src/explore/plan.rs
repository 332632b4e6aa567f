//! Draws a walk's next errand, and lays it out as tasks.

use rand::RngExt;
use rand::seq::{IndexedRandom, IteratorRandom};
use stumble_report::{Value, Values};

use super::experiment::Experiment;
use super::forms::FormClass;
use super::links::{LinkClass, Member};
use super::origins::SPARE_ELDERS_UNTIL;
use super::task::Task;
use super::{Explorer, FormId, LinkId, Roles, Strategy, Surroundings, Walk};
use crate::base::{Random, novelty, segment_position, weighted};
use crate::values;

/// How much more likely a class is in the area that a walk favours.
const FAVOUR: f64 = 3.0;
/// How many forms may have to be submitted on the way to another.
const LONGEST_APPROACH: usize = 5;
/// How many odd values a parameter gets on a route that did not link it.
const LENT_VALUES: usize = 8;
/// How many experiments share one load of a form's page.
const BURST: u32 = 4;
/// How many link classes one draw weighs.
const MOST_CANDIDATES: usize = 250;
/// With less than this left to do, a walk gives its time to the browser.
const LEAST_WORK: f64 = 0.2;

#[derive(Debug, Clone, Copy)]
enum Errand {
    Visit(LinkId),
    VaryLink(LinkId),
    CombineLink(LinkId),
    Learn(FormId),
    VaryForm(FormId),
    CombineForm(FormId),
    Sequence(FormId),
    VaryCall(usize),
}

impl Explorer {
    pub(super) fn plan(&mut self, walk: &mut Walk, around: &mut Surroundings<'_>) {
        let is_due = !self.put_off.is_empty() && around.progress >= SPARE_ELDERS_UNTIL;
        if is_due
            && walk.role == self.catalog.forms[self.put_off[0].1].roles.main()
            && around.random.random_bool(0.1)
        {
            if let Some((_, (page, class))) = self.put_off.shift_remove_index(0) {
                walk.agenda.extend([
                    Task::open(&page),
                    Task::submit(class, Experiment::Valid),
                    Task::Onward { left: 4 },
                ]);
            }
            return;
        }
        let Some(errand) = self.draw_errand(walk, around.has_browser, around.random) else {
            walk.length = 0;
            return;
        };
        let random = &mut *around.random;
        let tasks = match errand {
            Errand::Visit(class) => {
                let member = self.catalog.links[class].take(random);
                member.map(|member| visit(class, member, Values::new())).unwrap_or_default()
            }
            Errand::VaryLink(class) => self.vary_link(class, random).unwrap_or_default(),
            Errand::CombineLink(class) => self.combine_link(class, random).unwrap_or_default(),
            Errand::Learn(class) => {
                self.suggest_way(class, random);
                self.catalog.forms[class].approaches += 1;
                self.errand_at(class, &Experiment::Valid, 0, random)
            }
            Errand::VaryForm(class) => self.errand_at(class, &Experiment::Vary, BURST - 1, random),
            Errand::CombineForm(class) => self.errand_at(class, &Experiment::Combine, BURST - 1, random),
            Errand::VaryCall(class) => self.errand_for_call(class),
            Errand::Sequence(class) => {
                self.catalog.forms[class].sequences += 1;
                let is_odd = random.random_bool(if self.catalog.forms[class].unused_stored() > 0 {
                    0.75
                } else {
                    0.3
                });
                let mut tasks = self.errand_at(
                    class,
                    if is_odd { &Experiment::Stored } else { &Experiment::Valid },
                    0,
                    random,
                );
                tasks.push(Task::Onward { left: random.random_range(3..=8) });
                tasks
            }
        };
        walk.agenda.extend(tasks);
    }

    /// Each kind of errand gets its share while it has work, and then a class is drawn within it.
    fn draw_errand(&self, walk: &Walk, has_browser: bool, random: &mut Random) -> Option<Errand> {
        let fit = |roles: Roles, area: &String| {
            roles.fit(walk.role) * if walk.area.as_ref() == Some(area) { FAVOUR } else { 1.0 }
        };
        let candidates = self.link_candidates(random);
        let links = |errand: fn(LinkId) -> Errand, weight: fn(&LinkClass) -> f64| {
            candidates.iter().map(move |&(id, class, factor)| {
                (errand(id), weight(class) * class.briskness() * fit(class.roles, &class.area) * factor)
            })
        };
        let forms = |errand: fn(FormId) -> Errand, weight: fn(&FormClass) -> f64| {
            let classes = self.catalog.forms.values().enumerate();
            classes.map(move |(id, class)| {
                (errand(id), weight(class) * class.worth() * fit(class.roles, &class.area))
            })
        };
        let share = |strategy, share| if self.uses(strategy) { share } else { 0.0 };
        let calls = self.calls.values().enumerate().map(|(id, class)| {
            (
                Errand::VaryCall(id),
                2.0 * class.dials.weight() * class.cost.briskness() * class.roles.fit(walk.role),
            )
        });
        let kinds: [(f64, Vec<_>); 7] = [
            (
                20.0,
                links(Errand::Visit, |class| {
                    f64::from((class.visits == 0 || class.is_mixed) && class.has_unvisited()) * 20.0
                })
                .collect(),
            ),
            (3.0, links(Errand::Visit, visit_weight).collect()),
            (4.0, forms(Errand::Learn, learn_weight).collect()),
            (
                8.0,
                links(Errand::VaryLink, vary_link_weight)
                    .chain(forms(Errand::VaryForm, vary_form_weight))
                    .collect(),
            ),
            (
                share(Strategy::Combinations, 0.6),
                links(Errand::CombineLink, combine_link_weight)
                    .chain(forms(Errand::CombineForm, combine_form_weight))
                    .collect(),
            ),
            (share(Strategy::Sequences, 0.6), forms(Errand::Sequence, sequence_weight).collect()),
            (8.0, calls.collect()),
        ];
        let kinds = kinds.map(|(share, errands)| {
            let work: f64 = errands.iter().map(|(_, weight)| weight).sum();
            (errands, work.min(share))
        });
        // An application that is built in JavaScript may have next to nothing for a visitor without a browser.
        if has_browser && !self.in_browser && kinds.iter().map(|(_, work)| work).sum::<f64>() < LEAST_WORK {
            return None;
        }
        let errands = weighted(random, kinds)?;
        weighted(random, errands)
    }

    /// The link classes to draw from, each with how many it stands for. On a large site they are a sample,
    /// so that a step does not cost more the more routes there are. One with a backlog is never left out.
    fn link_candidates(&self, random: &mut Random) -> Vec<(LinkId, &LinkClass, f64)> {
        let stride = self.catalog.links.len().div_ceil(MOST_CANDIDATES);
        let offset = if stride > 1 { random.random_range(0..stride) } else { 0 };
        let candidate = |(id, class): (LinkId, &'_ LinkClass)| {
            if class.has_backlog() { Some(1.0) } else { (id % stride == offset).then_some(stride as f64) }
        };
        self.catalog.links.values().enumerate().filter_map(|it| Some((it.0, it.1, candidate(it)?))).collect()
    }

    fn vary_link(&mut self, id: LinkId, random: &mut Random) -> Option<Vec<Task>> {
        let class = &mut self.catalog.links[id];
        let (name, index) = class.dials.turn(random, |_| true)?;
        let member = class.base_for(&name, random)?.clone();
        let Some(value) = self.parameter_values(&member, &name, random).into_iter().nth(index) else {
            self.catalog.links[id].dials.finish(&name);
            return None;
        };
        Some(visit(id, member, [(name, value)].into()))
    }

    /// Sets two or three parameters at once, most of them to values that links gave them.
    fn combine_link(&self, id: LinkId, random: &mut Random) -> Option<Vec<Task>> {
        let class = &self.catalog.links[id];
        let member = class.known.choose(random)?;
        let own = class
            .dials
            .names()
            .filter(|name| class.parameters.contains_key(*name) || segment_position(name).is_some());
        let count = random.random_range(2..=3);
        let mut changes = Values::new();
        for name in own.sample(random, count) {
            let offered =
                class.values_of(name).choose(random).filter(|_| random.random_bool(0.6)).map(Value::text);
            let value =
                offered.or_else(|| self.parameter_values(member, name, random).choose(random).cloned());
            changes.extend(value.map(|value| (name.clone(), value)));
        }
        Some(visit(id, member.clone(), changes))
    }

    fn parameter_values(&self, member: &Member, name: &str, random: &mut Random) -> Vec<Value> {
        if let Some(sample) = super::experiment::part_of_address(&member.link.url, name) {
            return values::parameter_edge_cases(name, &sample, segment_position(name).is_some(), random);
        }
        let Some(lent) = self.catalog.lent.get(name) else { return Vec::new() };
        let odd = values::parameter_edge_cases(name, &lent.sample, false, random);
        std::iter::once(Value::text(&lent.sample)).chain(odd.into_iter().take(LENT_VALUES)).collect()
    }

    /// A form that keeps being refused may need another to be submitted first.
    fn suggest_way(&mut self, id: FormId, random: &mut Random) {
        let class = &self.catalog.forms[id];
        if class.approaches >= 3 && class.is_post {
            let others = self
                .catalog
                .forms
                .values()
                .enumerate()
                .filter(|(_, other)| other.is_post && other.solution.is_some());
            let nearness = |other: &FormClass| if other.area == class.area { 5.0 } else { 1.0 };
            if let Some(via) = weighted(random, others.map(|(via, other)| (via, nearness(other)))) {
                self.catalog.forms[id].add_way(via);
            }
        }
    }

    /// The tasks that get to a form and submit it, `repeats` more times where that is cheap.
    fn errand_at(
        &self,
        class: FormId,
        experiment: &Experiment,
        repeats: u32,
        random: &mut Random,
    ) -> Vec<Task> {
        let mut chain = vec![class];
        while let Some(&last) = chain.last().filter(|_| chain.len() <= LONGEST_APPROACH)
            && let Some(via) = self.catalog.forms[last].choose_way(random, |via| !chain.contains(&via))
        {
            chain.push(via);
        }
        let mut tasks = Vec::new();
        let mut via = None;
        for &form in chain.iter().rev() {
            let (experiment, repeats) =
                if form == class { (experiment.clone(), repeats) } else { (Experiment::Valid, 0) };
            tasks.push(Task::Seek { class: form, via });
            tasks.push(Task::Submit { class: form, experiment, repeats, in_passing: form != class });
            via = Some(form);
        }
        tasks
    }
}

/// The tasks that request `member`, with `changes` to its address.
pub(super) fn visit(class: LinkId, member: Member, changes: Values) -> Vec<Task> {
    let needs_page = if changes.is_empty() { member.needs_its_page() } else { member.has_token() };
    if needs_page {
        vec![Task::Return { address: member.source.to_string() }, Task::Follow { class, member, changes }]
    } else {
        vec![Task::Visit { class, member, changes }]
    }
}

fn visit_weight(class: &LinkClass) -> f64 {
    let worn = f64::from(class.visits + 1).powf(-0.3);
    match (class.has_news(), class.has_unvisited()) {
        (true, _) => 3.0 * worn,
        (_, true) => worn,
        _ if class.is_page && !class.known.is_empty() => 0.02 * worn,
        _ => 0.0,
    }
}

fn vary_link_weight(class: &LinkClass) -> f64 {
    if class.known.is_empty() { 0.0 } else { class.dials.weight() }
}

fn combine_link_weight(class: &LinkClass) -> f64 {
    if class.known.is_empty() || !class.is_page {
        0.0
    } else {
        0.02 * class.parameters.len().saturating_sub(1).min(4) as f64
    }
}

fn learn_weight(class: &FormClass) -> f64 {
    if class.solution.is_some() || (class.is_login && class.approaches >= 3) {
        0.0
    } else {
        4.0 * novelty(class.approaches).powf(1.5)
    }
}

fn vary_form_weight(class: &FormClass) -> f64 {
    // Most odd values are lost on a form that is refused anyway, though some crash before the refusal.
    let readiness = match (&class.solution, class.approaches) {
        (Some(_), _) => 1.0,
        (None, 0..3) => 0.0,
        (None, _) => 0.4,
    };
    readiness * class.dials.weight() / if class.is_reusable { 3.0 } else { 1.5 }
}

fn combine_form_weight(class: &FormClass) -> f64 {
    if class.solution.is_some() {
        0.02 * class.dials.names().count().saturating_sub(1).min(4) as f64
    } else {
        0.0
    }
}

fn sequence_weight(class: &FormClass) -> f64 {
    if class.is_post && class.solution.is_some() {
        (novelty(class.sequences).sqrt() + 0.2 * class.unused_stored().min(5) as f64)
            / (class.rank + 1) as f64
    } else {
        0.0
    }
}
