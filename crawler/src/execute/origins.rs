//! Which of the application's origins a step means.
//!
//! The explorer names pages by path alone. With `--own-origin`, this map remembers where each path was seen, and
//! a step that is not meant for the start's origin gets its own written before the path.

use std::collections::{BTreeSet, HashMap};
use std::sync::Mutex;

use rand::seq::IteratorRandom;
use stumble_report::Step;
use url::Url;

use crate::base::{Random, at_site, locked, split_origin};
use crate::net::Http;
use crate::page::Page;
use crate::route::Routes;

const MAX_PATHS: usize = 50_000;

#[derive(Debug)]
pub struct OriginMap {
    /// The start URL first.
    origins: Vec<Url>,
    /// The origins that have each folded path, and each start of one.
    owners: Mutex<HashMap<String, BTreeSet<usize>>>,
}

impl OriginMap {
    pub fn new(http: &Http) -> Self {
        let settings = http.settings();
        let map = Self { origins: http.origins().to_vec(), owners: Mutex::default() };
        for url in [&settings.start].into_iter().chain(&settings.login_url) {
            map.note(url);
        }
        map
    }

    /// Learns from a page and its links.
    pub fn note_page(&self, page: &Page) {
        if self.origins.len() > 1 {
            for url in page.links.iter().map(|link| &link.url).chain([&page.url]) {
                self.note(url);
            }
        }
    }

    fn note(&self, url: &Url) {
        let mut owners = locked(&self.owners);
        if let Some(index) = self.index_of(url).filter(|_| owners.len() < MAX_PATHS) {
            for key in keys(url) {
                owners.entry(key).or_default().insert(index);
            }
        }
    }

    /// The URL that a step's `target` names. The error says what the run lacks.
    pub fn resolve(&self, target: &str) -> Result<Url, String> {
        let (named, _) = split_origin(target);
        let index = if named.is_empty() {
            self.owners_of(target).first().copied().unwrap_or(0)
        } else {
            let known = Url::parse(named).ok().and_then(|url| self.index_of(&url));
            // The one other origin may have moved, as the start may have.
            let only = (self.origins.len() == 2).then_some(1);
            known.or(only).ok_or_else(|| format!("it needs --own-origin {named}"))?
        };
        Ok(at_site(&self.origins[index], target))
    }

    /// How a step names `target`, a path at the origin of `url`.
    pub fn name(&self, url: &Url, target: &str) -> String {
        match self.index_of(url) {
            None | Some(0) => target.to_owned(),
            Some(_) => format!("{}{target}", url.origin().ascii_serialization()),
        }
    }

    /// `step` with the origin that it means written out, so that it replays in another run.
    pub fn qualified(&self, step: &Step) -> Step {
        self.at_origin(step, |owners| owners.first().copied())
    }

    /// The same for a walk, which goes to each origin that has the path.
    pub fn drawn(&self, step: &Step, random: &mut Random) -> Step {
        self.at_origin(step, |owners| owners.iter().copied().choose(random))
    }

    fn at_origin(&self, step: &Step, pick: impl FnOnce(&BTreeSet<usize>) -> Option<usize>) -> Step {
        match step {
            Step::Open { url } if self.origins.len() > 1 && split_origin(url).0.is_empty() => {
                let index = pick(&self.owners_of(url)).unwrap_or(0);
                Step::Open { url: self.name(&self.origins[index], url) }
            }
            _ => step.clone(),
        }
    }

    /// The origins that have the path of `target`, or else the most of it.
    fn owners_of(&self, target: &str) -> BTreeSet<usize> {
        if self.origins.len() == 1 {
            return BTreeSet::new();
        }
        let owners = locked(&self.owners);
        let keys = keys(&at_site(&self.origins[0], target));
        keys.iter().find_map(|key| owners.get(key)).cloned().unwrap_or_default()
    }

    fn index_of(&self, url: &Url) -> Option<usize> {
        let origin = url.origin();
        self.origins.iter().position(|own| own.origin() == origin)
    }
}

/// The whole folded path, and then ever shorter starts of it.
fn keys(url: &Url) -> Vec<String> {
    let path = Routes::default().path(url) + "/";
    let starts = path.rmatch_indices('/').filter(|(at, _)| *at > 0).map(|(at, _)| path[..at].to_owned());
    [format!("{path}$")].into_iter().chain(starts).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::net::{Extras, tests::offline};

    fn map(others: &[&str]) -> OriginMap {
        let own_origins = others.iter().map(|url| url.parse().unwrap()).collect();
        OriginMap::new(&Http::with_extras(&offline(), &Extras { own_origins, ..Extras::default() }).unwrap())
    }

    #[test]
    fn a_path_leads_to_the_origin_where_it_was_seen() {
        let map = map(&["http://localhost:9000"]);
        for seen in ["9000/", "9000/files/3", "9000/help", "8000/help/start", "7000/foreign"] {
            map.note(&format!("http://localhost:{seen}").parse().unwrap());
        }
        for (target, port) in [
            ("/", 8000),
            ("/files/4?x=1", 9000),
            ("/files/abc", 9000),
            ("/help", 9000),
            ("/help/start", 8000),
            ("/foreign", 8000),
        ] {
            assert_eq!(map.resolve(target).unwrap().port(), Some(port), "{target}");
        }
        let open = |url: &str| Step::Open { url: url.to_owned() };
        assert_eq!(map.qualified(&open("/help")), open("http://localhost:9000/help"));
        assert_eq!(map.qualified(&open("/")), open("/"));
    }

    #[test]
    fn a_saved_step_reaches_only_an_origin_that_the_user_named() {
        let saved = "http://localhost:7000/a?b";
        assert_eq!(map(&[]).resolve(saved).unwrap_err(), "it needs --own-origin http://localhost:7000");
        assert_eq!(
            map(&["http://localhost:9000"]).resolve(saved).unwrap().as_str(),
            "http://localhost:9000/a?b"
        );
    }
}
