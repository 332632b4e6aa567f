//! Form classes: one form and button, on whichever pages it stands.

use std::sync::Arc;

use http::Method;
use indexmap::IndexMap;
use rand::RngExt;
use rand::seq::IndexedRandom;
use stumble_report::{Value, Values};
use url::Url;

use super::cost::Cost;
use super::dials::Dials;
use super::{FormId, LinkId, Roles};
use crate::action::locate;
use crate::base::{Random, keep_sample, weighted};
use crate::page::{Form, Kind};
use crate::route::{Routes, fold_name};

const MOST_SOURCES: usize = 8;
const MOST_ECHOES: usize = 6;
const MOST_WAYS: usize = 6;
/// How many accepted odd values of one field are kept.
const MOST_STORED: usize = 24;

/// What tells one form from another, buttons aside.
pub fn form_key(routes: &Routes, form: &Form) -> String {
    // Rows add fields such as `delete[alice]`, which must not make every state of a list a new form.
    // Nor must hidden fields that carry a list's filters along.
    let fields = || form.controls.iter().filter(|control| !control.kind.is_button());
    let has_visible = fields().any(|control| control.kind != Kind::Hidden);
    let fields = fields().filter(|control| control.kind != Kind::Hidden || !has_visible);
    let mut names: Vec<_> =
        fields.map(|control| fold_name(control.name.split('[').next().unwrap_or_default())).collect();
    names.sort();
    names.dedup();
    format!("{} {}", routes.of_form(form, None), names.join(" "))
}

/// What tells one button of a form from another.
pub fn button_key(form: &Form, button: Option<usize>) -> String {
    match button.map(|index| &form.controls[index]) {
        Some(control) if !control.name.is_empty() => {
            fold_name(&format!("{}={}", control.name, control.value))
        }
        // Labels change with the language, and may name a row.
        Some(_) => format!("{}", form.buttons().position(|other| Some(other) == button).unwrap_or(0).min(4)),
        None => String::new(),
    }
}

/// One way to a form, and how well it works.
#[derive(Debug, Clone, Copy, Default)]
pub struct Way {
    /// The form to submit first; with none, the form's page is simply opened.
    pub via: Option<FormId>,
    tries: u32,
    arrivals: u32,
    valid_tries: u32,
    acceptances: u32,
}

impl Way {
    /// The chance that it ends at the form, in a state in which the form is accepted.
    pub fn reliability(&self) -> f64 {
        let rate = |hits: u32, tries: u32| (f64::from(hits) + 0.5) / (f64::from(tries) + 1.0);
        rate(self.arrivals, self.tries) * rate(self.acceptances, self.valid_tries)
    }
}

/// The attempt that got a form accepted.
#[derive(Debug, Clone)]
pub struct Solution {
    pub attempt: u32,
    pub complaints: Vec<String>,
    pub values: Values,
    /// How often these very values were accepted and refused since.
    pub reused: [u32; 2],
    /// How often new values by the same method were.
    pub refilled: [u32; 2],
}

impl Solution {
    /// Whether the very values work better than new ones. They do not where one must be unique and
    /// has no room for a mark.
    pub fn reuses_values(&self) -> bool {
        let rate =
            |[accepted, refused]: [u32; 2]| f64::from(accepted + 1) / f64::from(accepted + refused + 2);
        rate(self.reused) >= rate(self.refilled)
    }

    pub fn note_verdict(&mut self, accepted: bool) {
        let tally = if self.reuses_values() { &mut self.reused } else { &mut self.refilled };
        tally[usize::from(!accepted)] += 1;
    }
}

#[derive(Debug, Default)]
#[expect(clippy::struct_excessive_bools, reason = "each is a fact of its own")]
pub struct FormClass {
    /// The key of its form, which its other buttons share.
    pub form: String,
    pub route: String,
    pub button: String,
    pub area: String,
    pub roles: Roles,
    pub is_post: bool,
    /// Whether it signs in, which made-up values should never do.
    pub is_login: bool,
    /// Whether it is a widget without fields.
    pub is_lone_button: bool,
    /// Where it led when it was first seen, and how that address folded.
    pub target: Option<(Url, String)>,
    /// Pages that showed what was typed into it.
    pub echoes: Vec<(LinkId, Url)>,
    /// Which of its form's buttons it is, from 0.
    pub rank: usize,
    /// The pages that have it.
    pub sources: Vec<Arc<str>>,
    /// The routes of such pages; a form that stands on many belongs to the layout.
    pub hosts: Vec<usize>,
    pub ways: Vec<Way>,
    pub tries: u32,
    pub cost: Cost,
    /// How often it was filled in validly before it was accepted.
    pub attempts: u32,
    /// How often a walk set out for it while it was not yet accepted.
    pub approaches: u32,
    /// How often it began a sequence.
    pub sequences: u32,
    /// What the application said against those attempts.
    pub complaints: Vec<String>,
    /// How the latest attempt ended, in words.
    pub last_refusal: String,
    pub solution: Option<Solution>,
    /// Whether one load of its page serves for many submissions, which one-use tokens rule out.
    pub is_reusable: bool,
    pub dials: Dials,
    /// Odd values that it accepted, by field, each with how many of them were used again.
    stored: IndexMap<String, (Vec<Value>, usize)>,
}

impl FormClass {
    pub fn new(key: String, route: String, area: String, form: &Form, button: Option<usize>) -> Self {
        Self {
            form: key,
            route,
            button: locate::label(form, button).to_owned(),
            area,
            is_post: form.target(button).0 == Method::POST,
            rank: form.buttons().position(|other| Some(other) == button).unwrap_or(0),
            is_login: crate::auth::guard::is_login_form(form),
            is_lone_button: form.widget.is_some() && form.controls.iter().all(|it| it.kind.is_button()),
            ways: vec![Way::default()],
            ..Self::default()
        }
    }

    pub fn add_source(&mut self, address: &str, random: &mut Random) {
        if !self.sources.iter().any(|source| **source == *address) {
            keep_sample(&mut self.sources, address.into(), MOST_SOURCES, random);
        }
    }

    /// Drops a page that no longer has the form, unless it is the last one.
    pub fn drop_source(&mut self, address: &str) {
        if self.sources.len() > 1 {
            self.sources.retain(|source| **source != *address);
        }
    }

    /// Notes a submission on the page `source` that was held back, so that its values get another turn.
    pub fn put_off(&mut self, changed: &[(String, String)], source: &str) {
        if let [(_, dial)] = changed {
            self.dials.turn_back(dial);
        }
        self.drop_source(source);
        self.note_arrival(None, false);
    }

    pub fn add_way(&mut self, via: FormId) {
        if self.ways.iter().any(|way| way.via == Some(via)) {
            return;
        }
        if self.ways.len() == MOST_WAYS {
            let tried = self.ways.iter().enumerate().skip(1).filter(|(_, way)| way.tries > 0);
            let worst = tried.min_by(|(_, a), (_, b)| a.reliability().total_cmp(&b.reliability()));
            match worst.filter(|(_, way)| way.reliability() < 0.2) {
                Some((index, _)) => self.ways.remove(index),
                None => return,
            };
        }
        self.ways.push(Way { via: Some(via), ..Way::default() });
    }

    /// Chooses how to get to the form. The direct way is cheapest, so it wins where it works.
    pub fn choose_way(&self, random: &mut Random, is_open: impl Fn(FormId) -> bool) -> Option<FormId> {
        let ways = self.ways.iter().filter(|way| way.via.is_none_or(&is_open));
        let weight = |way: &Way| way.reliability().powi(2) * if way.via.is_none() { 6.0 } else { 1.0 };
        weighted(random, ways.map(|way| (way.via, weight(way)))).flatten()
    }

    pub fn note_arrival(&mut self, via: Option<FormId>, arrived: bool) {
        if let Some(way) = self.ways.iter_mut().find(|way| way.via == via) {
            way.tries += 1;
            way.arrivals += u32::from(arrived);
        }
    }

    pub fn note_valid_try(&mut self, via: Option<FormId>, accepted: bool) {
        if let Some(way) = self.ways.iter_mut().find(|way| way.via == via) {
            way.valid_tries += 1;
            way.acceptances += u32::from(accepted);
        }
    }

    /// Whether submitting `write` first is what gets a visitor to this form.
    pub fn is_enabled_by(&self, write: FormId) -> bool {
        let direct = self.ways[0].reliability();
        self.ways
            .iter()
            .any(|way| way.via == Some(write) && way.acceptances > 0 && way.reliability() > 2.0 * direct)
    }

    /// A factor that keeps a form which hangs, or has vanished, from eating the budget.
    pub fn worth(&self) -> f64 {
        let reach = self.ways.iter().map(|way| f64::from(way.arrivals + 1) / f64::from(way.tries + 1));
        self.cost.briskness() * reach.fold(0.0, f64::max).powi(2)
    }

    /// Notes a page that shows the form's input. Odd values that came too early for it get another turn.
    pub fn add_echo(&mut self, host: LinkId, page: &Url) {
        if self.echoes.len() < MOST_ECHOES && !self.echoes.iter().any(|(known, _)| *known == host) {
            self.echoes.push((host, page.clone()));
            self.stored.values_mut().for_each(|(_, used)| *used = 0);
        }
    }

    pub fn store(&mut self, field: &str, value: &Value) {
        let (values, _) = self.stored.entry(field.to_owned()).or_default();
        if values.len() < MOST_STORED && !values.contains(value) {
            values.push(value.clone());
        }
    }

    /// How many accepted odd values have not begun a sequence yet, in the field that has most.
    pub fn unused_stored(&self) -> usize {
        self.stored.values().map(|(values, used)| values.len().saturating_sub(*used)).max().unwrap_or(0)
    }

    /// Odd values that the form is known to accept, for several fields at once, each in its turn.
    pub fn take_stored(&mut self, random: &mut Random) -> Values {
        let mut taken = Values::new();
        let share = (3.0 / self.stored.len().max(1) as f64).min(0.7);
        for (field, (values, used)) in &mut self.stored {
            if random.random_bool(share) {
                taken.extend(
                    values
                        .get(*used)
                        .or_else(|| values.choose(random))
                        .map(|value| (field.clone(), value.clone())),
                );
                *used = values.len().min(*used + 1);
            }
        }
        taken
    }
}
