//! Fields: the controls of a form that share a name.

use std::collections::HashSet;

use http::Method;
use indexmap::{IndexMap, IndexSet};
use stumble_report::Value;

use crate::lexicon::Concept;
use crate::page::{Control, Form, Kind};

/// How many alternatives of one field are worth trying.
const MAX_OFFERED: usize = 40;

/// The controls of a form that share a name.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Field {
    /// The name.
    pub name: String,
    /// Whether it guards against forged requests, so that changing it only gets the form refused.
    pub is_token: bool,
    /// Whether people see none of its controls.
    pub is_hidden: bool,
}

/// The form's fields in tree order, named buttons included.
pub fn fields(form: &Form) -> Vec<Field> {
    let field = |(name, controls): (&str, Vec<&Control>)| Field {
        name: name.to_owned(),
        is_token: controls.iter().all(|control| is_token(control)),
        is_hidden: controls.iter().all(|control| control.kind == Kind::Hidden || control.concealed),
    };
    by_name(form.controls.iter()).into_iter().map(field).collect()
}

pub fn by_name<'a>(controls: impl Iterator<Item = &'a Control>) -> IndexMap<&'a str, Vec<&'a Control>> {
    let mut groups = IndexMap::<_, Vec<_>>::new();
    for control in controls.filter(|control| !control.name.is_empty()) {
        groups.entry(control.name.as_str()).or_default().push(control);
    }
    groups
}

fn is_token(control: &Control) -> bool {
    control.kind == Kind::Hidden && Concept::FormToken.is_in(&control.name)
}

pub fn named<'a>(form: &'a Form, name: &'a str) -> impl Iterator<Item = &'a Control> {
    form.controls.iter().filter(move |control| control.name == name)
}

pub fn is_editable(control: &Control) -> bool {
    !(control.kind == Kind::Hidden || control.kind.is_button() || control.read_only || control.concealed)
}

/// The controls called `name` that a person can change.
pub fn editable<'a>(form: &'a Form, name: &'a str) -> impl Iterator<Item = &'a Control> {
    named(form, name).filter(|control| is_editable(control))
}

/// The valid alternatives for a field: each option, a box on and off, several where several may be chosen.
pub fn offered_values(form: &Form, name: &str) -> Vec<Value> {
    let controls: Vec<_> = editable(form, name).collect();
    let Some(first) = controls.first() else { return Vec::new() };
    let is_required = controls.iter().any(|control| control.constraints.required);
    let options: IndexSet<&String> = match first.kind {
        Kind::Checkbox | Kind::Radio => controls.iter().map(|control| &control.value).collect(),
        _ => first.choices.iter().map(|it| &it.value).filter(|it| !(is_required && it.is_empty())).collect(),
    };
    // A long list is sampled evenly, with both of its ends.
    let count = options.len().min(MAX_OFFERED);
    let sample = (0..count).map(|index| options[index * (options.len() - 1) / (count - 1).max(1)].clone());
    let sample: Vec<_> = sample.collect();
    let mut values: IndexSet<_> = sample.iter().map(Value::text).collect();
    if first.kind == Kind::Checkbox || first.kind == Kind::Select && first.multiple {
        if !is_required {
            values.insert(Value::MISSING);
        }
        if let [one, two, ..] = &sample[..] {
            values.insert(Value::List(vec![one.clone(), two.clone()]));
            values.insert(Value::List(sample));
        }
    }
    values.into_iter().collect()
}

/// The form among `forms` that asks for what `form` asks for. Its URL may have changed.
pub fn same_form<'a>(form: &Form, forms: &'a [Form]) -> Option<&'a Form> {
    fn asked(form: &Form) -> HashSet<&str> {
        form.controls.iter().filter(|it| is_editable(it)).map(|control| control.name.as_str()).collect()
    }
    let names = asked(form);
    let is_alike = |other: &&Form| {
        let others = asked(other);
        let shared = names.intersection(&others).count();
        let is_placed = other.action.path() == form.action.path();
        let is_telling = names.len() > 1 || form.method == Method::POST && !names.is_empty();
        other.method == form.method
            && shared * 4 >= names.len().max(others.len()) * 3
            && (is_placed || is_telling)
    };
    forms.iter().filter(is_alike).min_by_key(|other| other.action != form.action)
}
