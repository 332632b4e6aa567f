//! Where a parameter's next value comes from. The sources take turns, each with a cursor of its own.

mod borrowed;
mod edge_cases;
mod json_types;
mod offered;

use http::Method;
use stumble_report::Value;

use super::is_made_up;
use crate::action::{Action, Param, Place, Trigger};
use crate::auth::guard;
use crate::base::Random;
use crate::page::{Control, Form};
use crate::route::{fold_name, names_an_id};

/// Every source. Of two that have given equally many values, the earlier goes first.
const SOURCES: &[&dyn ValueSource] =
    &[&borrowed::Borrowed, &edge_cases::EdgeCases, &offered::Offered, &json_types::JsonTypes];

pub trait ValueSource {
    /// Its values for `target`, the most telling first. Their number and order must not depend on `random`.
    fn values(&self, target: &Target<'_>, random: &mut Random) -> Vec<Value>;

    /// Whether the application should accept its values.
    fn is_valid(&self) -> bool {
        false
    }
}

/// The parameter that a value is wanted for.
#[derive(Debug, Clone, Copy)]
pub struct Target<'a> {
    pub action: &'a Action,
    pub param: &'a Param,
    /// A browser takes only what a person can enter.
    pub in_browser: bool,
}

impl<'a> Target<'a> {
    /// The values of all sources that are valid, or of all that are not.
    pub fn values(&self, are_valid: bool, random: &mut Random) -> Vec<Value> {
        let sources = SOURCES.iter().filter(|source| source.is_valid() == are_valid);
        sources.flat_map(|source| self.allowed_values(*source, random)).collect()
    }

    pub(super) fn allowed_values(&self, source: &dyn ValueSource, random: &mut Random) -> Vec<Value> {
        let mut values = source.values(self, random);
        values.retain(|value| {
            source.is_valid() || (self.can_be_entered(value) && !self.may_name_other_row(value))
        });
        values
    }

    /// The form's first control that the parameter stands for.
    fn control(&self) -> Option<(&'a Form, &'a Control)> {
        let (form, _) = self.action.as_form().filter(|_| self.param.place == Place::Field)?;
        Some((form, form.controls.iter().find(|control| fold_name(&control.name) == self.param.name)?))
    }

    fn can_be_entered(&self, value: &Value) -> bool {
        let Some((form, control)) = self.in_browser.then(|| self.control()).flatten() else { return true };
        let button = self.action.as_form().and_then(|(_, button)| button);
        !is_made_up(form, button, &[(control.name.clone(), value.clone())].into())
    }

    /// In a script's write, a small number is some other row's id, perhaps that of the signed-in account.
    fn may_name_other_row(&self, value: &Value) -> bool {
        let is_write = matches!(self.action.trigger, Trigger::Call(_)) && self.action.method() != Method::GET;
        is_write
            && (self.param.place == Place::Path || names_an_id(&self.param.name))
            && match value {
                Value::Json { json } => json == "1" || json == "true",
                other => other.as_text().is_some_and(guard::may_be_an_id),
            }
    }
}

/// How far one parameter has come in each source.
#[derive(Debug, Clone, Default)]
pub struct Cursors {
    positions: [usize; SOURCES.len()],
    /// How many values an earlier run has tried, and this one passes over.
    skipped: usize,
}

impl Cursors {
    pub fn after(tried: usize) -> Self {
        Self { skipped: tried, ..Self::default() }
    }

    /// How many values it has given, in this run and in earlier ones.
    pub fn tried(&self) -> usize {
        self.positions.iter().sum::<usize>() + self.skipped
    }

    /// The next value of the source that has given fewest, until all have run dry.
    pub fn next(&mut self, target: &Target<'_>, random: &mut Random) -> Option<Value> {
        let mut lists: Vec<_> = SOURCES.iter().map(|source| target.allowed_values(*source, random)).collect();
        loop {
            let open = (0..SOURCES.len()).filter(|index| self.positions[*index] < lists[*index].len());
            let index = open.min_by_key(|index| self.positions[*index])?;
            self.positions[index] += 1;
            if self.skipped == 0 {
                return Some(lists[index].swap_remove(self.positions[index] - 1));
            }
            self.skipped -= 1;
        }
    }
}

#[cfg(test)]
mod tests {
    use rand::SeedableRng;
    use stumble_report::Call;

    use super::*;
    use crate::action::Role;
    use crate::page::tests::page;
    use crate::route::Routes;

    fn all(action: &Action, param: &Param, in_browser: bool, mut cursors: Cursors) -> Vec<Value> {
        let target = Target { action, param, in_browser };
        std::iter::from_fn(|| cursors.next(&target, &mut Random::seed_from_u64(1))).collect()
    }

    fn of(action: &Action, name: &str, in_browser: bool) -> Vec<Value> {
        all(action, &action.param(name, &Routes::default()).unwrap(), in_browser, Cursors::default())
    }

    fn size_form() -> Action {
        Action::form(&page("<form><select name=size><option>S<option>L</select></form>"), 0, None)
    }

    #[test]
    fn edge_cases_and_offered_values_take_turns_and_a_browser_gets_only_what_can_be_entered() {
        let values = of(&size_form(), "size", false);
        assert_eq!([&values[1], &values[3]], [&Value::text("S"), &Value::text("L")]);
        assert!(values.contains(&Value::text("99999999999999999999")));
        assert_eq!(of(&size_form(), "size", true), [Value::text("S"), Value::text("L")]);
    }

    #[test]
    fn a_later_run_goes_on_where_this_one_ended() {
        let action = size_form();
        let (param, whole) = (action.param("size", &Routes::default()).unwrap(), of(&action, "size", false));
        assert_eq!(all(&action, &param, false, Cursors::after(5)), whole[5..]);
    }

    #[test]
    fn a_borrowed_parameter_gets_its_valid_value_first_and_few_others() {
        let action = Action::open("http://shop.test/list".parse().unwrap(), "/");
        let param = Param { role: Role::Borrowed, ..Param::new("sort", Place::Query, "name") };
        let values = all(&action, &param, false, Cursors::default());
        assert_eq!((&values[0], values.len()), (&Value::text("name"), 9));
    }

    #[test]
    fn json_gets_other_types_and_a_write_is_never_aimed_at_another_row() {
        let call = Call {
            method: "POST".into(),
            url: "/api/carts/12".into(),
            headers: [("content-type".to_owned(), "application/json".to_owned())].into(),
            body: r#"{"count":2}"#.into(),
            ..Call::default()
        };
        let action = Action::call(call, &"http://shop.test/".parse().unwrap(), "/").unwrap();
        assert!(of(&action, "count", false).contains(&Value::Json { json: "\"2\"".into() }));
        let ids = of(&action, "/3", false);
        assert!(ids.contains(&Value::text("0")) && !ids.contains(&Value::text("1")));
    }
}
