//! Which links belong to the layout that most pages share.

use std::collections::HashMap;

use url::Url;

use super::ActionId;
use crate::base::path_and_query;
use crate::page::Page;

/// How many routes are compared.
const SAMPLE_SIZE: usize = 30;
const MIN_PAGES: usize = 3;

#[derive(Debug, Default)]
pub struct Layout {
    sampled: Vec<ActionId>,
    /// On how many of the sampled routes each URL is linked.
    counts: HashMap<String, usize>,
}

impl Layout {
    /// Counts the links of the first page of a class.
    pub fn note(&mut self, class: ActionId, page: &Page) {
        if self.sampled.len() == SAMPLE_SIZE || self.sampled.contains(&class) || page.shape.is_empty() {
            return;
        }
        self.sampled.push(class);
        let mut targets: Vec<_> = page.links.iter().map(|link| path_and_query(&link.url)).collect();
        targets.sort_unstable();
        targets.dedup();
        for target in targets {
            *self.counts.entry(target.to_owned()).or_default() += 1;
        }
    }

    /// Whether most pages link to `url`.
    pub fn has_link(&self, url: &Url) -> bool {
        let count = self.counts.get(path_and_query(url)).copied().unwrap_or(0);
        count >= MIN_PAGES && count * 2 > self.sampled.len()
    }
}
