//! What to type into a form this time.

use rand::RngExt;
use rand::seq::{IndexedRandom, IteratorRandom};
use stumble_report::{Value, Values};
use url::Url;

use super::catalog::Offer;
use super::{Explorer, Role, Surroundings};
use crate::auth::guard;
use crate::base::{self, Parameters, Random, canary, is_url_param, segment_position};
use crate::page::{self, Form, Kind, Page};
use crate::route::{self, fold_name};
use crate::values::{self, Hints};

#[derive(Debug, Clone, PartialEq)]
pub enum Experiment {
    /// Valid values: the next guess, or those known to be accepted.
    Valid,
    /// Valid values, and the next value of one field.
    Vary,
    /// Valid values, and any odd value in any field.
    AnyOdd,
    /// Several fields changed at once.
    Combine,
    /// Odd values that are known to be accepted, to see what they do later.
    Stored,
    /// These values and no others.
    Exactly(Values),
}

/// The values for one submission.
#[derive(Debug, Clone, Default)]
pub struct Filling {
    pub values: Values,
    /// The fields that were changed from the valid values, each with the name of its dial.
    pub changed: Vec<(String, String)>,
}

impl Explorer {
    /// None if the experiment has nothing left to try on this page.
    pub(super) fn fill(
        &mut self,
        experiment: &Experiment,
        page: &Page,
        offer: Offer,
        role: Role,
        around: &mut Surroundings<'_>,
    ) -> Option<Filling> {
        let form = &page.forms[offer.form];
        let random = &mut *around.random;
        let mut filling = Filling::default();
        let changes: Values = match experiment {
            Experiment::Exactly(values) => return Some(Filling { values: values.clone(), ..filling }),
            // A lone select or checkbox does something only when it changes.
            Experiment::Valid if form.widget.is_some() && offer.button.is_none() => {
                other_choice(form, random)
            }
            Experiment::Valid => Values::new(),
            Experiment::Vary => self.next_variation(form, offer, random)?,
            Experiment::AnyOdd => {
                let dial = self.catalog.forms[offer.class].dials.names().choose(random)?;
                let (offered, odd) = choices(form, offer, dial, self.in_browser, random);
                [(dial.clone(), interleave(odd, offered).choose(random)?.clone())].into()
            }
            Experiment::Combine => self.combination(form, offer, random),
            Experiment::Stored => {
                with_fresh_marks(&self.catalog.forms[offer.class].take_stored(random), random)
            }
        };
        filling.values = self.valid_values(form, offer, random);
        for (dial, value) in changes {
            let Some(name) = field_of(form, &dial, random) else { continue };
            // A confirmation field must follow its twin, or the odd value gets no further than that.
            if let Some(old) =
                filling.values.get(&name).filter(|old| old.as_text().is_some_and(canary::is_in)).cloned()
                && random.random_bool(0.8)
            {
                filling
                    .values
                    .values_mut()
                    .filter(|twin| **twin == old)
                    .for_each(|twin| *twin = value.clone());
            }
            filling.values.extend(time_beside(form, &name, &value));
            filling.values.insert(name.clone(), value);
            filling.changed.push((name, dial));
        }
        if let Some(user) = around.site.settings.user.as_ref().filter(|_| role == Role::Insider) {
            spare_own_account(&mut filling.values, &guard::own_choices(&user.name, page, form));
            let is_id = |name: &str| {
                is_url_param(name)
                    || form
                        .controls
                        .iter()
                        .any(|control| control.name == name && control.kind == Kind::Hidden)
            };
            let is_risky = |(name, _): &(String, String)| {
                is_id(name)
                    && filling
                        .values
                        .get(name)
                        .and_then(Value::as_text)
                        .is_some_and(|value| guard::may_redirect_to_own(form, value))
            };
            if filling.changed.iter().any(is_risky) {
                return None;
            }
            for name in guard::own_name_fields(&user.name, form) {
                filling.values.shift_remove(name);
                filling.changed.retain(|(changed, _)| changed != name);
            }
        }
        Some(filling)
    }

    fn valid_values(&self, form: &Form, offer: Offer, random: &mut Random) -> Values {
        let class = &self.catalog.forms[offer.class];
        let shown: Vec<_> = self.codes.values().map(|(code, _)| code.clone()).collect();
        let mut hints = Hints {
            attempt: class.attempts,
            complaints: &class.complaints,
            shown: &shown,
            configured: &self.configured,
            today: self.today,
        };
        // What got the form past one of its buttons is the best first guess for another.
        let sibling = || {
            let mut siblings =
                self.catalog.forms.values().filter(|other| class.attempts == 0 && other.form == class.form);
            siblings.find_map(|other| other.solution.as_ref())
        };
        let Some(solution) = class.solution.as_ref().or_else(sibling) else {
            return values::fill(form, &hints, random);
        };
        (hints.attempt, hints.complaints) = (solution.attempt, &solution.complaints);
        let mut values = values::fill(form, &hints, random);
        if solution.reuses_values() {
            for (name, value) in with_fresh_marks(&solution.values, random) {
                if form.controls.iter().all(|control| control.name != name) {
                    continue;
                }
                // A choice that is no longer on offer, such as a deleted row, gives way to one that is.
                let is_stale =
                    values::is_made_up(form, offer.button, &[(name.clone(), value.clone())].into());
                let others =
                    || page::offered_values(form, &name).into_iter().filter(|other| *other != Value::MISSING);
                let value = if is_stale { others().choose(random) } else { Some(value) };
                values.extend(value.map(|value| (name, value)));
            }
        }
        values
    }

    fn next_variation(&mut self, form: &Form, offer: Offer, random: &mut Random) -> Option<Values> {
        let dials = &mut self.catalog.forms[offer.class].dials;
        let names: Vec<_> = form.controls.iter().map(|control| fold_name(&control.name)).collect();
        loop {
            let (dial, index) = dials.turn(random, |dial| {
                names.iter().any(|name| name == dial)
                    || (is_url_param(dial)
                        && part_of_address(form.target(offer.button).1, dial.trim_start_matches('?'))
                            .is_some())
            })?;
            let (offered, odd) = choices(form, offer, &dial, self.in_browser, random);
            match interleave(odd, offered).into_iter().nth(index) {
                Some(value) => return Some([(dial, value)].into()),
                None => dials.finish(&dial),
            }
        }
    }

    /// Mostly choices that are valid one by one, since those get deepest; now and then an odd value.
    fn combination(&self, form: &Form, offer: Offer, random: &mut Random) -> Values {
        let dials = self.catalog.forms[offer.class].dials.names().filter(|dial| !is_url_param(dial));
        let oddness = *[0.0, 0.25, 0.6].choose(random).unwrap_or(&0.0);
        let mut changes = Values::new();
        for dial in dials.sample(random, 6) {
            let (offered, odd) = choices(form, offer, dial, self.in_browser, random);
            let is_token = route::is_token(dial, "any long value");
            let pool = if !is_token && random.random_bool(oddness) { odd } else { offered };
            changes.extend(pool.choose(random).map(|value| (dial.clone(), value.clone())));
        }
        changes
    }
}

fn other_choice(form: &Form, random: &mut Random) -> Values {
    let change = form.controls.first().and_then(|control| {
        let others = page::offered_values(form, &control.name)
            .into_iter()
            .filter(|it| *it != form.initial(&control.name));
        Some((fold_name(&control.name), others.choose(random)?))
    });
    change.into_iter().collect()
}

/// The first and last possible dates are only at the very edge together with their time of day.
fn time_beside(form: &Form, name: &str, value: &Value) -> Option<(String, Value)> {
    let time = match value.as_text()? {
        "9999-12-31" => "23:59",
        "0001-01-01" => "00:00",
        _ => return None,
    };
    let next = form.controls.iter().skip_while(|control| control.name != name).nth(1)?;
    let is_time = next.kind == Kind::Time || (next.kind == Kind::Text && next.value.get(2..3) == Some(":"));
    is_time.then(|| (next.name.clone(), Value::text(time)))
}

/// The valid alternatives and the odd values of a dial. A browser takes only what a person can enter.
fn choices(
    form: &Form,
    offer: Offer,
    dial: &str,
    in_browser: bool,
    random: &mut Random,
) -> (Vec<Value>, Vec<Value>) {
    if is_url_param(dial) {
        let name = dial.trim_start_matches('?');
        let sample = part_of_address(form.target(offer.button).1, name);
        let odd = sample.map(|sample| {
            values::parameter_edge_cases(name, &sample, segment_position(name).is_some(), random)
        });
        return (Vec::new(), odd.unwrap_or_default());
    }
    let Some(control) = form.controls.iter().find(|control| fold_name(&control.name) == dial) else {
        return (Vec::new(), Vec::new());
    };
    let mut odd = values::field_edge_cases(form, &control.name, random);
    odd.retain(|value| {
        !in_browser
            || !values::is_made_up(form, offer.button, &[(control.name.clone(), value.clone())].into())
    });
    (page::offered_values(form, &control.name), odd)
}

/// The value of the path segment or query parameter `name`.
pub fn part_of_address(url: &Url, name: &str) -> Option<String> {
    match segment_position(name) {
        Some(position) => base::segments(url).nth(position.checked_sub(1)?).map(str::to_owned),
        None => url.parameters().find(|(other, _)| other == name).map(|(_, value)| value.into_owned()),
    }
}

/// One of the form's fields that a dial stands for.
fn field_of(form: &Form, dial: &str, random: &mut Random) -> Option<String> {
    if is_url_param(dial) {
        return Some(dial.to_owned());
    }
    let fields = form.controls.iter().filter(|control| fold_name(&control.name) == dial);
    fields.choose(random).map(|control| control.name.clone())
}

fn interleave(first: Vec<Value>, second: Vec<Value>) -> Vec<Value> {
    let mut second = second.into_iter();
    let mut both: Vec<_> =
        first.into_iter().flat_map(|value| [Some(value), second.next()]).flatten().collect();
    both.extend(second);
    both
}

/// The same values with other marks, so that names stay unique and twins stay equal.
fn with_fresh_marks(values: &Values, random: &mut Random) -> Values {
    let mut renewal = values::Renewal::default();
    values.iter().map(|(name, value)| (name.clone(), renewal.value(value, random))).collect()
}

/// Unticks the row of the signed-in account in a list of accounts.
fn spare_own_account(values: &mut Values, own: &[(String, String)]) {
    for (name, own_value) in own {
        match values.get_mut(name) {
            Some(Value::List(items)) if items.len() > 1 && items.contains(own_value) => {
                items.retain(|item| item != own_value);
            }
            // Where the name is the account's, any value ticks it. Where the value is, an odd one may too.
            Some(Value::Text(text)) if text.starts_with(own_value) || is_keyed_row(name) => {
                values.insert(name.clone(), Value::MISSING);
            }
            Some(Value::List(items)) if items.contains(own_value) => items.clear(),
            Some(Value::Array { array }) if array == own_value => {
                values.insert(name.clone(), Value::MISSING);
            }
            Some(value) if is_keyed_row(name) => *value = Value::MISSING,
            _ => {}
        }
    }
}

/// Whether a name such as `delete[admin]` says by itself which row it is about.
fn is_keyed_row(name: &str) -> bool {
    name.ends_with(']') && !name.ends_with("[]")
}
