//! What one run hands on to the next, so that the next begins where this one ended.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};
use stumble_report::Values;
use url::Url;

use super::{Context, Model, SeenBy};
use crate::action::Action;
use crate::auth::{Identities, IdentityId};
use crate::base::{at_site, path_and_query};
use crate::route::{Folding, skeleton};

/// How many unvisited links of one route are handed on.
const MAX_FRONTIER: usize = 3;

/// What is known of an application's routes and forms. Its size follows theirs, not the run's length.
// `soak` stores it, so its fields keep their names.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Knowledge {
    pub(crate) folding: Folding,
    /// Pages to begin at, each with the page that linked it and whether that took a login.
    entrances: Vec<(String, String, bool)>,
    /// By class, how many values each of its parameters has had.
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
    pub fn pages<'a>(&'a self, site: &'a Url) -> impl Iterator<Item = (String, Url, bool)> + 'a {
        self.entrances.iter().map(|(page, _, is_inside)| {
            let url = at_site(site, page);
            (skeleton(&url), url, *is_inside)
        })
    }

    /// What the next run should know. What this one did not come across again is forgotten.
    pub(crate) fn of(model: &Model, folding: Folding, identities: &Identities) -> Self {
        let mut knowledge = Self { folding, ..Self::default() };
        for (key, class) in model.catalog.by_key() {
            let form = model.catalog.form_of(class).filter(|form| form.target.is_some());
            if let Some(form) = form {
                let own =
                    form.solution.as_ref().map(|solution| (solution.attempt, solution.complaints.clone()));
                if let Some(solution) = own.or_else(|| model.discovery.earlier.solutions.get(key).cloned()) {
                    knowledge.solutions.insert(key.clone(), solution);
                }
            } else if class.is_page() {
                let took_login = identities.main().has_login() && class.seen_by.contains(IdentityId::MAIN);
                let members = class.members.visited().first().into_iter();
                let members = members.chain(class.members.frontier().take(MAX_FRONTIER));
                for member in members.filter(|member| !member.needs_its_page(&Values::new())) {
                    let url = path_and_query(member.url()).to_owned();
                    knowledge.entrances.push((url, member.source.to_string(), took_login));
                }
            } else {
                continue;
            }
            knowledge.turns.insert(key.clone(), class.points.progress());
        }
        knowledge.turns.retain(|_, progress| !progress.is_empty());
        knowledge
    }

    /// Has a new `model` take it over.
    pub(crate) fn recall(mut self, model: &mut Model, identities: &Identities, context: &mut Context<'_>) {
        let entrances = std::mem::take(&mut self.entrances);
        model.discovery.earlier = self;
        for (entrance, source, took_login) in entrances {
            let identity = identities.for_steps(took_login);
            let url = at_site(&identity.http().settings().start, &entrance);
            if identity.may_open(&url) {
                let (action, seen_by) = (Action::open(url, source), SeenBy::only(identity.id));
                model.discovery.add_link(action, seen_by, false, &mut model.catalog, context);
            }
        }
    }
}
