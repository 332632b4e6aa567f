//! Types a name or an id that one page shows into a field of another: one that refers to it, or must not repeat it.

use stumble_report::Value;

use super::{Candidate, Planner, Strategy, Task};
use crate::base::{Technique, novelty, weighted};
use crate::explore::approach;
use crate::explore::input::Input;
use crate::model::ActionId;

const SHARE: f64 = 0.8;
/// The weight of a form that has had no name yet. One that is refused may be waiting for just that.
const ACCEPTED_FORM: f64 = 0.25;
const REFUSED_FORM: f64 = 0.5;
const MAX_NAMES_OF_FORM: usize = 8;
const MAX_NAMES_OF_FIELD: usize = 3;

#[derive(Debug)]
pub struct ReuseNames;

impl Strategy for ReuseNames {
    fn share(&self) -> f64 {
        SHARE
    }

    fn weight(&self, Candidate { class, form, content, .. }: &Candidate<'_>) -> f64 {
        let own = &class.content;
        let has_work = own.fields.as_ref().is_some_and(|fields| !fields.for_names.is_empty())
            && own.names.len() < MAX_NAMES_OF_FORM
            && own.lacked_name_at.unwrap_or(0) < content.names.count();
        let Some(form) = form.filter(|_| has_work) else { return 0.0 };
        let weight = match form.solution {
            Some(_) => ACCEPTED_FORM,
            None if form.attempts > 0 => REFUSED_FORM,
            None => 0.0,
        };
        weight / (own.names.len() + form.rank + 1) as f64
    }

    fn plan(&self, id: ActionId, planner: &mut Planner<'_>) -> Option<Vec<Task>> {
        let (form, names) = (planner.model.catalog[id].form_id()?, &planner.model.content.names);
        let own = &mut planner.model.catalog[id].content;
        let mut choices = Vec::new();
        for field in &own.fields.as_ref()?.for_names {
            let given: Vec<_> = own.names.iter().filter(|(param, _)| *param == field.param).collect();
            let is_new =
                |name: &str| given.len() < MAX_NAMES_OF_FIELD && given.iter().all(|(_, it)| it != name);
            let turn = novelty(u32::try_from(given.len()).unwrap_or(u32::MAX));
            for (name, shared_words) in names.fitting(field).filter(|(name, _)| is_new(name)) {
                choices.push(((field.param.clone(), name.to_owned()), turn * (shared_words as f64).powi(3)));
            }
        }
        let Some((param, name)) = weighted(planner.context.random, choices) else {
            own.lacked_name_at = Some(names.count());
            return None;
        };
        own.names.push((param.clone(), name.clone()));
        Some(approach::tasks(form, Input::FromPages([(param, Value::Text(name))].into()), 0, planner))
    }

    fn technique(&self) -> Option<Technique> {
        Some(Technique::Names)
    }
}
