//! Keeps steps from leaning on what the run left in the database.
//!
//! Steps are tried on the application as the run has changed it, but must work on a fresh one. So
//! they are *grounded* only if they create every object of the run's making that they name.

use stumble_report::{Step, Value};
use url::Url;

use super::{is_post, readdressed, recorded_address};
use crate::base::{at_site, path_and_query, set_param};
use crate::explore::Origins;
use crate::route::{Id, ids, with_ids};

/// How many recipes may be put before one list of steps.
const MOST_RECIPES: usize = 4;

/// The objects of the run's making that `steps` name without creating them.
fn borrowed(steps: &[Step], site: &Url, origins: &Origins) -> Vec<Id> {
    let mut created: Vec<Id> = Vec::new();
    let mut borrowed = Vec::new();
    for step in steps {
        let named = recorded_address(step).map(|address| ids(&at_site(site, address))).unwrap_or_default();
        let is_borrowed =
            |id: &Id| origins.recipe(id).is_some() && !created.iter().any(|own| own.object() == id.object());
        borrowed.extend(named.into_iter().filter(is_borrowed));
        created.extend(made(step, site));
    }
    borrowed
}

/// How much of its history an object's creation keeps.
#[derive(Debug, Clone, Copy)]
pub enum Grounding {
    /// Only the form that created it.
    Bare,
    /// Also the writes before, which that form may need.
    Prepared,
}

/// `steps` after the steps that create what they name.
pub fn grounded(mut steps: Vec<Step>, grounding: Grounding, site: &Url, origins: &Origins) -> Vec<Step> {
    for _ in 0..MOST_RECIPES {
        let Some(recipes) = borrowed(&steps, site, origins).first().and_then(|id| origins.recipe(id)) else {
            break;
        };
        steps.splice(0..0, recipes[grounding as usize].iter().cloned());
    }
    steps
}

/// `steps` as they would work on a fresh database, if they can: an object that they no longer create
/// gives way to one of its kind that they do.
pub fn regrounded(steps: &[Step], site: &Url, origins: &Origins) -> Option<Vec<Step>> {
    let missing = borrowed(steps, site, origins);
    let created: Vec<_> = steps.iter().filter_map(|step| made(step, site)).collect();
    let stand_in = |id: &Id| {
        let own = created.iter().find(|own| {
            own.collection == id.collection && missing.iter().any(|gone| gone.object() == id.object())
        });
        own.map(|own| own.value.clone())
    };
    let steps: Vec<_> =
        steps.iter().map(|step| readdressed(step, |address| with_ids(site, address, stand_in))).collect();
    borrowed(&steps, site, origins).is_empty().then_some(steps)
}

fn made(step: &Step, site: &Url) -> Option<Id> {
    let Step::Submit { made: Some(made), .. } = step else { return None };
    ids(&at_site(site, made)).pop()
}

/// `steps` about what was there before the run, which saves the steps that make something new.
pub fn retargeted(steps: &[Step], site: &Url, origins: &Origins) -> Vec<Step> {
    // A last step that writes would spoil an old object for the later trials.
    let only_reads = !steps.last().is_some_and(is_post);
    let elder = |id: &Id| origins.recipe(id).and(origins.elder(id)).filter(|_| only_reads).cloned();
    let rewrite = |recorded: &str| {
        let mut url = at_site(site, &with_ids(site, recorded, elder));
        let in_query: Vec<_> =
            ids(&url).into_iter().filter(|id| id.place.starts_with('?') && origins.is_made(id)).collect();
        for id in &in_query {
            set_param(&mut url, &id.place, &Value::MISSING);
        }
        if url == at_site(site, recorded) { recorded.to_owned() } else { path_and_query(&url).to_owned() }
    };
    steps.iter().map(|step| readdressed(step, rewrite)).collect()
}

/// For a page that was healthy and now fails for everyone: the write most likely to have spoiled it,
/// then the page. It cannot be tried, because the page fails with or without it.
pub fn with_culprit(page: &[Step], own_write: Option<&[Step]>, site: &Url, origins: &Origins) -> Vec<Step> {
    let named = |steps: &[Step]| -> Vec<String> {
        let urls = steps.iter().filter_map(recorded_address).map(|address| at_site(site, address));
        urls.flat_map(|url| ids(&url).into_iter().map(|id| id.value).chain([url.path().to_owned()])).collect()
    };
    let about_page = named(page);
    let is_related = |steps: &&[Step]| named(steps).iter().any(|name| about_page.contains(name));
    let is_odd = |steps: &&[Step]| matches!(steps.last(), Some(Step::Submit { odd, .. }) if !odd.is_empty());
    let writes = || own_write.into_iter().chain(origins.writes().take(12).map(|recipe| &**recipe));
    let writes = || writes().filter(|steps| steps.last().is_some_and(is_post));
    let culprit = (writes().filter(is_related).find(is_odd))
        .or_else(|| writes().find(is_related))
        .or_else(|| writes().find(is_odd));
    [culprit.unwrap_or_default(), page].concat()
}
