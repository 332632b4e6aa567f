//! Opens a route that nobody has opened. It comes before all else, since it shows what else there is.

use super::check_assets::with_files_of_its_page;
use super::revisit::Revisit;
use super::{Candidate, Planner, Strategy, Task};
use crate::model::{ActionId, Kind};

/// One new route is enough for the whole share.
const SHARE: f64 = 26.0;

#[derive(Debug)]
pub struct FirstVisit;

impl Strategy for FirstVisit {
    fn share(&self) -> f64 {
        SHARE
    }

    fn weight(&self, Candidate { class, .. }: &Candidate<'_>) -> f64 {
        let may_be_new = class.tries == 0 || class.kind == Kind::OtherPages;
        if may_be_new && !class.can_wait && class.members.has_unvisited() { SHARE } else { 0.0 }
    }

    fn plan(&self, class: ActionId, planner: &mut Planner<'_>) -> Option<Vec<Task>> {
        if planner.model.catalog[class].kind == Kind::Resource {
            return with_files_of_its_page(class, planner);
        }
        Revisit.plan(class, planner)
    }
}
