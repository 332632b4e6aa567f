//! What one run hands on to the next, so that the next begins where this one ended.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::links::Member;
use super::{Explorer, Role, Surroundings};
use crate::base::{at_site, path_and_query};
use crate::page::{Link, LinkKind};
use crate::route::{Folding, skeleton};

/// How many unvisited links of one route are handed on.
const FRONTIER: usize = 3;

/// What is known of an application's routes and forms. Its size follows theirs, not the run's length.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Knowledge {
    pub(crate) folding: Folding,
    /// Pages to begin at, each with the page that linked it and whether that took a login.
    entrances: Vec<(String, String, bool)>,
    /// By class, how many odd values each of its fields has had.
    pub(super) turns: BTreeMap<String, BTreeMap<String, usize>>,
    /// By form, the attempt that got it accepted and the complaints that led there.
    pub(super) solutions: BTreeMap<String, (u32, Vec<String>)>,
}

impl Knowledge {
    /// Forgets which values were tried, since changed code must face them all again.
    pub fn forget_values(&mut self) {
        self.turns.clear();
    }

    /// Some pages of each route of `site` that a walk may open, as the route, the URL and whether that takes a login.
    #[doc(hidden)]
    pub fn pages<'a>(&'a self, site: &'a url::Url) -> impl Iterator<Item = (String, url::Url, bool)> + 'a {
        self.entrances.iter().map(|(page, _, is_inside)| {
            let url = at_site(site, page);
            (skeleton(&url), url, *is_inside)
        })
    }
}

impl Explorer {
    /// Takes over what an earlier run knew.
    pub fn recall(&mut self, knowledge: Knowledge, around: &mut Surroundings<'_>) {
        let entrances = knowledge.entrances.clone();
        self.catalog.earlier = knowledge;
        for (entrance, source, is_inside) in entrances {
            let link = Link {
                url: at_site(&around.site.settings.start, &entrance),
                kind: LinkKind::Anchor,
                text: String::new(),
            };
            let role = if is_inside { Role::Insider } else { Role::Stranger };
            if super::bars::link_bar(&link, role, around).is_none() {
                self.catalog.add_member(Member { link, source: source.into() }, role, false, around);
            }
        }
    }

    /// What the next run should know. What this one did not come across again is forgotten.
    pub fn knowledge(&self, folding: Folding) -> Knowledge {
        let mut knowledge = Knowledge { folding, ..Knowledge::default() };
        for (route, class) in self.catalog.links.iter().filter(|(_, class)| class.is_page) {
            let members = class.known.first().into_iter().chain(class.frontier().take(FRONTIER));
            let entrance = |member: &Member| {
                (path_and_query(&member.link.url).to_owned(), member.source.to_string(), class.roles.insider)
            };
            knowledge.entrances.extend(members.filter(|member| !member.needs_its_page()).map(entrance));
            knowledge.turns.insert(route.clone(), class.dials.turns());
        }
        for (key, class) in self.catalog.forms.iter().filter(|(_, class)| class.target.is_some()) {
            knowledge.turns.insert(key.clone(), class.dials.turns());
            let own = class.solution.as_ref().map(|solution| (solution.attempt, solution.complaints.clone()));
            let solution = own.or_else(|| self.catalog.earlier.solutions.get(key).cloned());
            knowledge.solutions.extend(solution.map(|solution| (key.clone(), solution)));
        }
        knowledge.turns.retain(|_, turns| !turns.is_empty());
        knowledge
    }
}
