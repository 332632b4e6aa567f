//! Keeps steps from leaning on what the run left in the database.
//!
//! Steps are tried on the application as the run has changed it, but must work on a fresh one. So
//! they are *grounded* only if they create every object of the run's making that they name.

use stumble_report::Step;
use url::Url;

use super::{is_post, readdressed, recorded_address};
use crate::explore::Origins;
use crate::route::{Id, at_site, ids, with_ids};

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
        if let Step::Submit { made: Some(made), .. } = step {
            created.extend(ids(&at_site(site, made)).pop());
        }
    }
    borrowed
}

/// Whether `steps` would mean the same on a fresh database, as far as the run can tell.
pub fn is_grounded(steps: &[Step], site: &Url, origins: &Origins) -> bool {
    borrowed(steps, site, origins).is_empty()
}

/// `steps` after the steps that create what they name.
pub fn grounded(mut steps: Vec<Step>, site: &Url, origins: &Origins) -> Vec<Step> {
    for _ in 0..MOST_RECIPES {
        let Some(recipe) = borrowed(&steps, site, origins).first().and_then(|id| origins.recipe(id)) else {
            break;
        };
        steps.splice(0..0, recipe.iter().cloned());
    }
    steps
}

/// `steps` about objects that were there before the run, in place of those that the run made.
pub fn retargeted(steps: &[Step], site: &Url, origins: &Origins) -> Vec<Step> {
    let elder = |id: &Id| origins.recipe(id).and(origins.elder(id)).cloned();
    steps.iter().map(|step| readdressed(step, |address| with_ids(site, address, elder))).collect()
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
