//! Keeps steps from leaning on what the run left in the database.
//!
//! Steps are tried on the application as the run has changed it, but must work on a fresh one. So
//! they are *grounded* only if they create every object of the run's making that they name.

use stumble_report::{Step, Value};
use url::Url;

use crate::action::call::notes;
use crate::action::{created_id, has_edge_case, is_write, named_ids, step_url, with_urls};
use crate::base::{at_site, path_and_query, set_param};
use crate::model::ObjectTracker;
use crate::observe::KnownObjects;
use crate::route::{Id, ids, with_ids};

/// How many recipes may be put before one list of steps.
const MAX_RECIPES: usize = 8;
/// How many of all visitors' latest writes may have spoiled a page.
const MAX_CULPRITS: usize = 12;

/// How much of its history an object's creation keeps.
#[derive(Debug, Clone, Copy)]
pub enum Depth {
    /// Only the form that created it.
    Bare,
    /// Also the writes before, which that form may need.
    Prepared,
}

#[derive(Debug, Clone, Copy)]
pub struct Grounding<'a> {
    pub site: &'a Url,
    pub objects: &'a ObjectTracker,
}

impl Grounding<'_> {
    /// The objects of the run's making that `steps` name without creating them.
    fn borrowed(self, steps: &[Step]) -> Vec<Id> {
        let (mut created, mut borrowed) = (Vec::<Id>::new(), Vec::new());
        for step in steps {
            let named = named_ids(step, self.site);
            let is_borrowed = |id: &Id| {
                self.objects.recipe(id).is_some() && !created.iter().any(|own| own.object() == id.object())
            };
            borrowed.extend(named.into_iter().filter(is_borrowed));
            created.extend(created_id(step, self.site));
        }
        borrowed
    }

    /// The run's other writes to the objects that `steps` name without creating them.
    pub fn changes_before(self, steps: &[Step]) -> Vec<Vec<Step>> {
        let created: Vec<_> = steps.iter().filter_map(|step| created_id(step, self.site)).collect();
        // The ids before the last say only where an object belongs.
        let named = steps.iter().filter_map(|step| ids(&at_site(self.site, step_url(step)?)).pop());
        let mut changes: Vec<Vec<Step>> = Vec::new();
        for id in named.filter(|id| created.iter().all(|own| own.object() != id.object())) {
            for change in self.objects.changes.of(&id) {
                let is_own = change.last().is_some_and(|write| steps.contains(write));
                if !is_own && changes.iter().all(|known| known != change) {
                    changes.push(change.to_vec());
                }
            }
        }
        changes
    }

    /// `steps` after the steps that create what they name.
    pub fn grounded(self, mut steps: Vec<Step>, depth: Depth) -> Vec<Step> {
        for _ in 0..MAX_RECIPES {
            let Some(recipe) = self.borrowed(&steps).first().and_then(|id| self.objects.recipe(id)) else {
                break;
            };
            let creation = match depth {
                Depth::Bare => &recipe.bare,
                Depth::Prepared => &recipe.prepared,
            };
            // What a call creates inside another object comes after that one.
            let parents: Vec<_> = creation.iter().flat_map(|step| named_ids(step, self.site)).collect();
            let creates_parent = |step: &Step| {
                let is_parent = |id: Id| parents.iter().any(|parent| parent.object() == id.object());
                matches!(step, Step::Send { .. }) && created_id(step, self.site).is_some_and(is_parent)
            };
            let start = steps.iter().rposition(creates_parent).map_or(0, |index| index + 1);
            steps.splice(start..start, creation.iter().cloned());
        }
        steps
    }

    /// `steps` as they would work on a fresh database, if they can: an object that they no longer create
    /// gives way to one of its kind that they do.
    pub fn regrounded(self, steps: &[Step]) -> Option<Vec<Step>> {
        let missing = self.borrowed(steps);
        let created: Vec<_> = steps.iter().filter_map(|step| created_id(step, self.site)).collect();
        let stand_in = |id: &Id| {
            missing.iter().find(|gone| gone.object() == id.object())?;
            created.iter().find(|own| own.collection == id.collection).map(|own| own.value.clone())
        };
        let steps: Vec<_> =
            steps.iter().map(|step| with_urls(step, |url| with_ids(self.site, url, stand_in))).collect();
        self.borrowed(&steps).is_empty().then_some(steps)
    }

    /// `steps` about what was there before the run, which saves the steps that create something new.
    pub fn on_seed_data(self, steps: &[Step]) -> Vec<Step> {
        // A last step that writes would spoil an old object for the later trials.
        let only_reads = !steps.last().is_some_and(is_write);
        let seed = |id: &Id| {
            self.objects.recipe(id).and(self.objects.seed_object(id)).filter(|_| only_reads).cloned()
        };
        let rewrite = |recorded: &str| {
            let mut url = at_site(self.site, &with_ids(self.site, recorded, seed));
            for id in ids(&url).iter().filter(|id| id.place.starts_with('?') && self.objects.is_created(id)) {
                set_param(&mut url, &id.place, &Value::MISSING);
            }
            if url == at_site(self.site, recorded) {
                recorded.to_owned()
            } else {
                path_and_query(&url).to_owned()
            }
        };
        // A call's notes would put its ids back.
        let has_notes =
            |step: &Step| matches!(step, Step::Send { call, .. } if notes::uses(call).next().is_some());
        steps
            .iter()
            .map(|step| if has_notes(step) { step.clone() } else { with_urls(step, rewrite) })
            .collect()
    }

    /// For a page that was healthy and now fails for everyone: the write most likely to have spoiled it,
    /// then the page. It cannot be tried, because the page fails with or without it.
    pub fn with_culprit(self, page: &[Step], own_write: Option<&[Step]>) -> Vec<Step> {
        let named = |steps: &[Step]| -> Vec<String> {
            let urls = steps.iter().filter_map(step_url).map(|url| at_site(self.site, url));
            urls.flat_map(|url| ids(&url).into_iter().map(|id| id.value).chain([url.path().to_owned()]))
                .collect()
        };
        let about_page = named(page);
        let is_related = |steps: &&[Step]| named(steps).iter().any(|name| about_page.contains(name));
        let is_edge_case = |steps: &&[Step]| steps.last().is_some_and(has_edge_case);
        let writes = || {
            let latest = own_write.into_iter().chain(self.objects.writes().take(MAX_CULPRITS));
            latest.filter(|steps| steps.last().is_some_and(is_write))
        };
        let changes = self.changes_before(page);
        let changes = || changes.iter().rev().map(Vec::as_slice);
        let culprit = (writes().filter(is_related).find(is_edge_case))
            .or_else(|| changes().next())
            .or_else(|| writes().find(is_related))
            .or_else(|| writes().find(is_edge_case));
        [culprit.unwrap_or_default(), page].concat()
    }
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    fn send(url: &str, notes: &serde_json::Value) -> Step {
        serde_json::from_value(json!({"do": "send", "call": {"method": "POST", "url": url, "tokens": notes}}))
            .unwrap()
    }

    #[test]
    fn a_call_gets_each_creation_that_it_needs_once_and_parents_first() {
        let (site, mut objects) = ("http://shop.test/".parse().unwrap(), ObjectTracker::default());
        let board = send("/boards", &json!({"creates": "boards/1"}));
        let card = send("/boards/1/cards", &json!({"uses /2": "boards/1 {id}", "creates": "cards/2"}));
        for step in [&board, &card] {
            objects.note_recipe(&created_id(step, &site).unwrap(), vec![step.clone()]);
        }
        let grounding = Grounding { site: &site, objects: &objects };
        for last in
            [send("/boards/1/cards/2", &json!({})), send("/votes", &json!({"uses cardId": "cards/2 {id}"}))]
        {
            let whole = [board.clone(), card.clone(), last.clone()];
            assert_eq!(grounding.grounded(vec![last.clone()], Depth::Bare), whole);
            assert!(
                grounding.regrounded(&whole).is_some()
                    && grounding.regrounded(&[board.clone(), last]).is_none()
            );
        }
    }
}
