//! Asks for a page as a script would, once for each route and format. It fades where the site takes no notice.

use stumble_report::{Step, Values};

use super::{Candidate, Planner, Strategy, Task};
use crate::action::{Action, Format};
use crate::base::Technique;
use crate::execute::Outcome;
use crate::explore::task::Purpose;
use crate::model::{ActionId, Content, ContentUse};

const SHARE: f64 = 1.2;
/// The weight of all routes together, if every one heeded the request, and the fewest that this is spread over.
const ALL_ROUTES: f64 = 4.0;
const MIN_ROUTES: usize = 10;

#[derive(Debug)]
pub struct AskAsScript;

impl Strategy for AskAsScript {
    fn share(&self) -> f64 {
        SHARE
    }

    fn weight(&self, Candidate { class, content, .. }: &Candidate<'_>) -> f64 {
        let Some(format) = next_format(&class.content, content) else { return 0.0 };
        ALL_ROUTES * content.formats.promise(format) / content.formats.routes.max(MIN_ROUTES) as f64
    }

    fn plan(&self, id: ActionId, planner: &mut Planner<'_>) -> Option<Vec<Task>> {
        let own = &mut planner.model.catalog[id].content;
        let (format, url) = (next_format(own, &planner.model.content)?, own.page.clone()?);
        // A token would not be good in a replay, and the driver without a browser asks far faster.
        if planner.options.in_browser() || Action::open(url.clone(), "").has_token() {
            own.asked_as = Format::ALL.into();
            return None;
        }
        own.asked_as.push(format);
        Some(vec![Task::Take(Step::Send { call: format.call(&url), with: Values::new() }, Purpose::Pass)])
    }

    fn technique(&self) -> Option<Technique> {
        Some(Technique::ScriptRequests)
    }
}

fn next_format(class: &ContentUse, content: &Content) -> Option<Format> {
    class.page.as_ref()?;
    let left = Format::ALL.into_iter().rev().filter(|format| !class.asked_as.contains(format));
    left.max_by(|a, b| content.formats.promise(*a).total_cmp(&content.formats.promise(*b)))
}

/// Notes whether such a request ran code of its own: it brought a crash, or anything but a whole page.
pub fn note_format(outcome: &Outcome, content: &mut Content) {
    let Some(format) = Format::of(&outcome.exchange.request) else { return };
    let is_page = outcome.page.as_ref().is_some_and(|page| !page.title.is_empty());
    content.formats.note(format, outcome.crashed() || (outcome.is_healthy() && !is_page));
}
