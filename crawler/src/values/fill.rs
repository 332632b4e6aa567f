//! Filling in a form so that the application accepts it.
//!
//! The first attempt is the best guess. Each later one obeys the complaints so far and changes its
//! [`Plan`], because a refusal often does not say what was wrong.

use jiff::ToSpan;
use jiff::civil::Date;
use rand::RngExt;
use rand::seq::IndexedRandom;
use stumble_report::compiled;
use stumble_report::{Value, Values};

use super::advice::Advice;
use super::guess::Guess;
use super::meaning::{Meaning, is_named_in, wording};
use super::shown::{self, Shown};
use super::upload;
use super::validity::breach;
use crate::base::Random;
use crate::lexicon::Concept;
use crate::page::{Choice, Control, Form, Kind, by_name, is_editable};

/// With this many values given, a form is a page of settings, whose blanks are blank on purpose.
const MANY_SETTINGS: usize = 20;

/// What a visitor knows when it fills in a form.
#[derive(Debug, Clone, Copy)]
pub struct Hints<'a> {
    /// How many times the form has been refused.
    pub attempt: u32,
    /// What the application said then.
    pub complaints: &'a [String],
    /// Codes that pages have shown, the newest last.
    pub shown: &'a [Shown],
    /// The user's values by field name.
    pub configured: &'a Values,
    /// The date.
    pub today: Date,
}

/// How one attempt goes about it.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Plan {
    /// Fill every empty field.
    Everything,
    /// Fill only what is required or complained of.
    Least,
    /// Also tick the boxes and change the choices.
    OtherChoices,
    /// Try shown codes in any field that could take one.
    Codes,
    /// Toss a coin for each optional field and box.
    Mixed,
}

/// The fields that a person would set, with values that keep the form's constraints.
pub fn fill(form: &Form, hints: &Hints<'_>, random: &mut Random) -> Values {
    use Plan::{Codes, Everything, Least, Mixed, OtherChoices};
    let attempt = hints.attempt as usize;
    let controls: Vec<_> = form.controls.iter().filter(|control| is_editable(control)).collect();
    let is_given = |it: &&&Control| !it.value.is_empty() && !matches!(it.kind, Kind::Checkbox | Kind::Radio);
    let ahead = random.random_range(7..60);
    let filler = Filler {
        hints,
        plan: [Everything, Least, Everything, OtherChoices, Codes, Least, Mixed][attempt % 7],
        is_settings: controls.iter().filter(is_given).count() >= MANY_SETTINGS,
        marks_required: controls.iter().any(|control| is_required(control)),
        marks_invalid: controls.iter().any(|control| control.invalid),
        general: hints
            .complaints
            .iter()
            .filter(|complaint| !controls.iter().any(|control| is_named_in(control, complaint)))
            .collect(),
        day: hints.today.saturating_add(if attempt % 4 == 3 { -ahead } else { ahead }.days()),
    };
    let mut values = Values::new();
    let mut earlier: Vec<&Control> = Vec::new();
    for (name, group) in by_name(form.controls.iter()) {
        let group: Vec<_> = group.into_iter().filter(|control| is_editable(control)).collect();
        let value = hints.configured.get(name).cloned().or_else(|| {
            let Some(original) = original(group.first()?, &earlier) else {
                return filler.field(&group, random);
            };
            let given = (original.value != group[0].value).then(|| Value::text(&original.value));
            values.get(&original.name).cloned().or(given)
        });
        values.extend(value.map(|value| (name.to_owned(), value)));
        earlier.extend(group.first());
    }
    values
}

/// The earlier control that `control` asks to have typed again.
fn original<'a>(control: &Control, earlier: &[&'a Control]) -> Option<&'a Control> {
    if !matches!(control.kind, Kind::Text | Kind::Email | Kind::Password | Kind::Tel) {
        return None;
    }
    let repeats = compiled!(r"confirm|repeat|again|re ?type|re ?enter|verify").is_match(&wording(control));
    if !repeats && control.kind != Kind::Password {
        return None;
    }
    let is_old = |it: &Control| compiled!(r"\b(old|current)").is_match(&wording(it));
    let meaning = Meaning::of(control);
    earlier.iter().rev().copied().find(|other| match meaning {
        Meaning::Password => {
            other.kind == control.kind && Meaning::of(other) == meaning && !is_old(other) && !is_old(control)
        }
        Meaning::Mail | Meaning::Phone => Meaning::of(other) == meaning,
        _ => other.kind == control.kind && control.name.contains(other.name.trim_end_matches(']')),
    })
}

fn is_required(control: &Control) -> bool {
    control.constraints.required || control.label.contains('*')
}

fn is_placeholder(choice: &Choice) -> bool {
    let prompt = compiled!(r"(?i)^\W*(please|select|choose|pick)\b|^[-–—\s]+$|^--");
    choice.value.is_empty() || prompt.is_match(&choice.label)
}

struct Filler<'a> {
    hints: &'a Hints<'a>,
    plan: Plan,
    is_settings: bool,
    marks_required: bool,
    marks_invalid: bool,
    /// The complaints that name no field.
    general: Vec<&'a String>,
    day: Date,
}

impl Filler<'_> {
    fn field(&self, group: &[&Control], random: &mut Random) -> Option<Value> {
        let first = group[0];
        // Scripts copy such a row to add a real one.
        if compiled!(r"__[a-z]+__|\{\{?\w+\}").is_match(&first.name) && !is_required(first) {
            return None;
        }
        match first.kind {
            Kind::Checkbox => self.boxes(group, random),
            Kind::Radio => {
                let is_set = group.iter().any(|control| control.checked);
                let is_needed = group.iter().any(|control| is_required(control));
                let changes =
                    if is_set { self.changes(first) } else { is_needed || self.wants(first, random) };
                group.choose(random).filter(|_| changes).map(|control| Value::text(&control.value))
            }
            Kind::File => {
                let variant = self.hints.attempt as usize;
                self.wants(first, random).then(|| Value::File(upload::valid(first, variant, random)))
            }
            _ if group.len() == 1 => self.single(first, random),
            _ => {
                let values: Vec<_> = group.iter().map(|control| self.single(control, random)).collect();
                let text = |(value, control): (&Option<Value>, &&Control)| {
                    let selected = control.choices.iter().find(|choice| choice.selected);
                    let given = selected.map_or(&control.value, |choice| &choice.value);
                    value.as_ref().and_then(Value::as_text).unwrap_or(given).to_owned()
                };
                values
                    .iter()
                    .any(Option::is_some)
                    .then(|| Value::List(values.iter().zip(group).map(text).collect()))
            }
        }
    }

    fn is_blamed(&self, control: &Control) -> bool {
        control.invalid || self.hints.complaints.iter().any(|complaint| is_named_in(control, complaint))
    }

    /// Whether to fill `control`, which is empty.
    fn wants(&self, control: &Control, random: &mut Random) -> bool {
        let is_optional_code = Meaning::of(control) == Meaning::Code && self.plan == Plan::Least;
        let is_called_missing = || {
            let missing = compiled!(r"(?i)required|blank|empty|missing|please|must");
            self.hints
                .complaints
                .iter()
                .any(|it| is_named_in(control, it) && (missing.is_match(it) || Concept::Required.is_in(it)))
        };
        match self.plan {
            _ if is_required(control) || is_called_missing() => true,
            _ if self.is_settings => self.is_blamed(control),
            Plan::Least if self.marks_required => control.invalid && self.hints.attempt % 7 == 1,
            Plan::Least => !is_optional_code && !wording(control).contains("optional"),
            Plan::Mixed => random.random_bool(0.6),
            _ => true,
        }
    }

    /// Whether to change a choice that the page has made.
    fn changes(&self, control: &Control) -> bool {
        self.is_blamed(control) || !self.is_settings && matches!(self.plan, Plan::OtherChoices | Plan::Mixed)
    }

    fn boxes(&self, group: &[&Control], random: &mut Random) -> Option<Value> {
        let first = group[0];
        // A table with one row has one box to select it.
        let is_list = group.len() > 1 || first.name.ends_with("[]") || first.name.contains("select");
        let needs_one = is_list && group.iter().all(|it| !it.checked) && self.wants(first, random);
        let chosen = needs_one.then(|| random.random_range(0..group.len()));
        let mut ticked = Vec::new();
        for (index, control) in group.iter().enumerate() {
            let words = wording(control);
            let consents = Concept::Consent.is_in(&words);
            let destroys = Concept::Discarding.is_in(&words);
            let is_ticked = match self.plan {
                _ if is_required(control) || chosen == Some(index) => true,
                _ if is_list || self.is_settings && !self.is_blamed(control) => control.checked,
                _ if consents || self.is_blamed(control) && self.plan != Plan::Mixed => true,
                Plan::OtherChoices if !destroys => true,
                Plan::Mixed if !destroys => random.random_bool(0.5),
                _ => control.checked,
            };
            ticked.extend(is_ticked.then(|| control.value.clone()));
        }
        if ticked.iter().eq(group.iter().filter(|it| it.checked).map(|it| &it.value)) {
            return None;
        }
        Some(match &ticked[..] {
            [] => Value::MISSING,
            [only] => Value::text(only),
            _ => Value::List(ticked),
        })
    }

    fn select(&self, control: &Control, random: &mut Random) -> Option<Value> {
        let mut real: Vec<_> = control.choices.iter().filter(|choice| !is_placeholder(choice)).collect();
        if real.is_empty() {
            real.extend(control.choices.iter().filter(|choice| !choice.value.is_empty()));
        }
        let is_set = real.iter().any(|choice| choice.selected);
        let changes = if is_set { self.changes(control) } else { self.wants(control, random) };
        real.choose(random).filter(|_| changes).map(|choice| Value::text(&choice.value))
    }

    fn single(&self, control: &Control, random: &mut Random) -> Option<Value> {
        if control.kind == Kind::Select {
            return self.select(control, random);
        }
        // "Enter a valid date" may be about another field, so a sound-looking date that the page gave stays.
        let is_dated = compiled!(r"^\d{4}-\d\d-\d\d$|^\d\d:\d\d").is_match(&control.value);
        let is_blamed = self.is_blamed(control) && !(is_dated && self.plan == Plan::Least);
        let is_empty = control.value.trim().is_empty();
        // A refusal that names no field may be about a value that the page gave, such as a taken name.
        let is_doubted = self.plan == Plan::Mixed && !self.is_settings && random.random_bool(0.5);
        if !is_empty && !is_blamed && !is_doubted && breach(control, &control.value).is_none() {
            return None;
        }
        let is_guessing = self.plan == Plan::Codes || is_blamed && self.plan == Plan::Everything;
        if let Some(code) = shown::for_control(control, self.hints, is_guessing, random) {
            return Some(Value::Shown { shown: code.text.clone(), after: code.after.clone() });
        }
        if is_empty && !self.wants(control, random) {
            return None;
        }
        if let Some(choice) = control.choices.choose(random)
            && self.plan != Plan::Mixed
            && breach(control, &choice.value).is_none()
        {
            return Some(Value::text(&choice.value));
        }
        let attempt = self.hints.attempt as usize;
        let is_suspect =
            is_blamed || !self.marks_invalid && self.general.len() == self.hints.complaints.len();
        let variant = match attempt {
            1..=6 if is_blamed => attempt,
            1..=6 if is_suspect => attempt - 1,
            0..=6 => 0,
            _ if is_blamed || random.random_bool(0.4) => random.random_range(0..36),
            _ => 0,
        };
        let heeds_general =
            control.invalid || !self.marks_invalid && (attempt <= 2 || random.random_bool(0.5));
        let mut complaints = self.hints.complaints.iter().filter(|complaint| {
            is_named_in(control, complaint) || heeds_general && self.general.contains(complaint)
        });
        let mut advice = Advice::read(
            [&control.label, &control.placeholder].into_iter().chain(complaints.clone()).map(String::as_str),
        );
        // Every other attempt goes without, since the number may be about anything.
        if let Some(latest) = complaints.next_back().filter(|_| attempt.is_multiple_of(2)) {
            let is_number = control.kind == Kind::Number || Meaning::of(control).is_number();
            advice.guess_limit(latest, !is_number && !attempt.is_multiple_of(4));
        }
        // A complaint about which day it is shows that its format was understood.
        let variant = if advice.direction.is_some() && attempt <= 2 { 0 } else { variant };
        let guess = Guess { control, advice: &advice, variant, day: self.day, today: self.hints.today };
        Some(Value::Text(guess.make(random)))
    }
}
