//! Every class of actions that a run knows, by key and by id.

use std::ops::{Index, IndexMut};

use http::Method;
use indexmap::IndexMap;
use url::Url;

use super::{ActionClass, ActionId, FormId, FormState, Kind};
use crate::route::Routes;

#[derive(Debug, Default)]
pub struct Catalog {
    classes: IndexMap<String, ActionClass>,
    forms: Vec<(FormId, FormState)>,
    calls: usize,
}

impl Catalog {
    pub fn find(&self, key: &str) -> Option<ActionId> {
        self.classes.get_index_of(key).map(ActionId)
    }

    /// The class of the links to `url`, whose key is their route.
    pub fn find_link(&self, routes: &Routes, url: &Url) -> Option<ActionId> {
        self.find(&routes.of(&Method::GET, url))
    }

    pub fn classes(&self) -> impl Iterator<Item = (ActionId, &ActionClass)> {
        self.classes.values().enumerate().map(|(index, class)| (ActionId(index), class))
    }

    pub fn forms(&self) -> impl Iterator<Item = (FormId, &FormState)> {
        self.forms.iter().map(|(id, form)| (*id, form))
    }

    pub fn form_of(&self, class: &ActionClass) -> Option<&FormState> {
        class.form_id().map(|id| &self[id])
    }

    /// A factor that keeps a class which hangs, or a form which has vanished, from eating the budget.
    pub fn worth(&self, id: ActionId) -> f64 {
        let class = &self[id];
        class.reward
            * self
                .form_of(class)
                .map_or(1.0, |form| if form.is_harmful { 0.0 } else { form.prerequisites.reachability() })
    }

    /// Marks the forms of `route` as harmful: those on the page `source`, or else all.
    pub fn keep_away_from(&mut self, route: &str, source: &str) {
        let mut forms: Vec<_> =
            self.forms().map(|(id, _)| id).filter(|id| self[id.class].route == route).collect();
        let is_there = |id: &FormId| self[*id].sources.iter().any(|page| **page == *source);
        if forms.iter().any(is_there) {
            forms.retain(is_there);
        }
        for id in forms {
            self[id].is_harmful = true;
        }
    }

    pub fn link_count(&self) -> usize {
        self.classes.len() - self.forms.len() - self.calls
    }

    pub(super) fn class_count(&self) -> usize {
        self.classes.len()
    }

    pub(super) fn form_count(&self) -> usize {
        self.forms.len()
    }

    pub(super) fn call_count(&self) -> usize {
        self.calls
    }

    pub(super) fn by_key(&self) -> impl Iterator<Item = (&String, &ActionClass)> {
        self.classes.iter()
    }

    pub(super) fn classes_mut(&mut self) -> impl Iterator<Item = &mut ActionClass> {
        self.classes.values_mut()
    }

    pub(super) fn insert(&mut self, key: String, class: ActionClass) -> ActionId {
        self.calls += usize::from(class.kind == Kind::Call);
        ActionId(self.classes.insert_full(key, class).0)
    }

    /// Adds the class that `class` makes for the new form's kind.
    pub(super) fn insert_form(
        &mut self,
        key: String,
        form: FormState,
        class: impl FnOnce(Kind) -> ActionClass,
    ) -> FormId {
        let id = FormId { class: ActionId(self.classes.len()), index: self.forms.len() };
        self.insert(key, class(Kind::Form(id)));
        self.forms.push((id, form));
        id
    }
}

impl Index<ActionId> for Catalog {
    type Output = ActionClass;

    fn index(&self, id: ActionId) -> &ActionClass {
        &self.classes[id.0]
    }
}

impl IndexMut<ActionId> for Catalog {
    fn index_mut(&mut self, id: ActionId) -> &mut ActionClass {
        &mut self.classes[id.0]
    }
}

impl Index<FormId> for Catalog {
    type Output = FormState;

    fn index(&self, id: FormId) -> &FormState {
        &self.forms[id.index].1
    }
}

impl IndexMut<FormId> for Catalog {
    fn index_mut(&mut self, id: FormId) -> &mut FormState {
        &mut self.forms[id.index].1
    }
}
