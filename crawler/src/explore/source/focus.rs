//! What the focus asks about the source's routes.

use std::ops::Range;

use url::Url;

use super::Source;
use super::probe::Stage;
use crate::action::Template;
use crate::base::at_site;

impl Source {
    /// The targets that are routes of the vocabulary.
    pub fn declared(&self) -> Range<usize> {
        0..self.vocabulary.routes.len()
    }

    /// Of `targets`, the one that the walk's `route` stands for.
    pub fn best_fit(&self, targets: impl Iterator<Item = usize>, route: &str, start: &Url) -> Option<usize> {
        let (method, path) = route.split_once(' ')?;
        let routes = targets.filter_map(|index| Some((index, self.vocabulary.routes.get(index)?)));
        let mut routes = routes.filter(|(_, route)| route.method == method).peekable();
        routes.peek()?;
        let url = at_site(start, path);
        let fits =
            routes.filter_map(|(index, route)| Some((Template::new(route, &self.mount).fit(&url)?, index)));
        fits.max_by_key(|(fit, _)| *fit).map(|(_, index)| index)
    }

    /// Whether the inputs of a target's own handler have values left.
    pub fn owes_probes(&self, target: usize, may_delete: bool) -> bool {
        let target = &self.targets[target];
        target.stage <= Stage::Pairs && target.promise(may_delete) > 0.0
    }
}
