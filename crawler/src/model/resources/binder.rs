//! Gives the references of a call the ids of objects that exist, and learns which of them the application meant.

use std::sync::Arc;

use http::{Method, StatusCode};
use indexmap::IndexMap;
use rand::RngExt;
use rand::seq::IndexedRandom;
use stumble_report::{Call, Values};

use super::reference::Form;
use super::{Collection, Endpoint, Reference, Resource, Store};
use crate::action::call::{self, notes};
use crate::base::{Random, is_url_param, weighted};
use crate::observe::KeyKind;
use crate::route::Id;

/// The weight of leaving a reference as it is, where an object that suits it by name has 1.
const AS_IT_IS_ID: f64 = 0.01;
const AS_IT_IS_PLAIN: f64 = 0.3;
/// A factor for each object that the run did not create, where one that it did is likely.
const LISTED: f64 = 0.15;
/// The power by which a choice's weight follows its rate of success.
const SHARPNESS: i32 = 3;
/// How much a refusal other than "not found" counts against the ids, since the body may be to blame.
const OTHER_REFUSAL: f64 = 0.4;
/// How often a call takes the oldest object, which has gathered the most state.
const OLDEST_CHANCE: f64 = 0.6;
/// An early write takes no choice with less than this share of the best one's weight, which would likely miss.
const NEARLY_BEST: f64 = 0.5;
const MAX_TALLIES: usize = 200;

#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub(super) enum Choice {
    AsItIs,
    /// This key of any object that the run created in the collection, or of one that was listed.
    Key {
        collection: String,
        key: String,
        listed: Option<String>,
    },
}

#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Tally {
    found: f64,
    missed: f64,
}

impl Tally {
    fn weight(self) -> f64 {
        ((self.found + 0.5) / (self.found + self.missed + 1.0)).powi(SHARPNESS)
    }
}

#[derive(Debug)]
struct Pick {
    reference: Reference,
    choice: Choice,
    resource: Option<Arc<Resource>>,
}

/// What the references of one call were given.
#[derive(Debug, Default)]
pub struct Binding {
    /// Those of the path first, from right to left.
    picks: Vec<Pick>,
}

impl Binding {
    /// The objects that the call names, with their parents.
    pub fn resources(&self) -> Vec<Arc<Resource>> {
        let mut all: Vec<Arc<Resource>> = Vec::new();
        let named = || self.picks.iter().filter_map(|pick| pick.resource.as_ref());
        for resource in named().chain(named().flat_map(|resource| &resource.parents)) {
            if !all.iter().any(|known| Arc::ptr_eq(known, resource)) {
                all.push(resource.clone());
            }
        }
        all
    }

    /// The object at the last reference of the path.
    pub fn target(&self) -> Option<&Arc<Resource>> {
        self.picks.first().filter(|pick| pick.reference.form == Form::Segment)?.resource.as_ref()
    }

    /// Whether the call deletes by an id that is made up, or whose object is gone.
    pub fn deletes_missing(&self, store: &Store) -> bool {
        self.picks.iter().any(|Pick { reference, resource, .. }| {
            reference.is_deleted
                && reference.form != Form::PlainField
                && resource.as_ref().is_none_or(|it| store.was_deleted(it))
        })
    }

    /// Whether the object at the end of the path is known to be gone.
    pub fn target_is_gone(&self, store: &Store) -> bool {
        self.target().is_some_and(|target| store.was_deleted(target))
    }

    /// The collection and the value of each id in the path that was left as it was.
    pub fn unknown_parents(&self) -> impl Iterator<Item = (&str, &str)> {
        let unbound =
            self.picks.iter().filter(|it| it.reference.form == Form::Segment && it.resource.is_none());
        unbound.filter_map(|it| Some((it.reference.homes.first()?.as_str(), it.reference.sample.as_str())))
    }

    /// Learns from the `status` that the call got. `changes` are its edge-case values, if it had any.
    pub fn learn(
        &self,
        status: StatusCode,
        changes: Option<&Values>,
        endpoint: &mut Endpoint,
        store: &mut Store,
    ) {
        let is_missing = matches!(status.as_u16(), 404 | 410);
        let missed = match status.as_u16() {
            _ if status.is_success() => 0.0,
            _ if is_missing
                && !endpoint
                    .references
                    .iter()
                    .any(|it| changes.is_some_and(|all| all.contains_key(&it.place))) =>
            {
                1.0
            }
            400 | 403 | 409 | 422 | 500 if changes.is_none() => OTHER_REFUSAL,
            _ => return,
        };
        for (index, Pick { reference, choice, resource }) in self.picks.iter().enumerate() {
            let key = (reference.place.clone(), choice.clone());
            if endpoint.tallies.len() < MAX_TALLIES || endpoint.tallies.contains_key(&key) {
                let tally = endpoint.tallies.entry(key).or_default();
                let is_proven = tally.found > tally.missed;
                tally.found += f64::from(status.is_success());
                tally.missed += missed;
                if let Some(resource) = resource.as_ref().filter(|_| index == 0 && is_proven) {
                    store.note_lookup(resource, !is_missing);
                }
            }
            let is_gone =
                reference.is_deleted && (reference.form != Form::Segment || endpoint.deletes_target());
            // To take a tag off a post leaves the tag.
            let is_unlinked = |it: &Resource| {
                let is_nested = reference.form == Form::Segment && !reference.neighbours.is_empty();
                is_nested && !reference.homes.contains(&it.collection.path)
            };
            if let Some(gone) =
                resource.as_ref().filter(|it| is_gone && status.is_success() && !is_unlinked(it))
            {
                store.note_deletion(gone);
            }
        }
    }
}

/// The choice of ids for one call.
#[derive(Debug, Clone, Copy)]
pub struct Binder<'a> {
    pub store: &'a Store,
    pub endpoint: &'a Endpoint,
    /// The objects that the call is meant to be about, even if they are gone.
    pub about: &'a [Arc<Resource>],
    pub protects_seed_data: bool,
}

impl<'a> Binder<'a> {
    /// The references of `call` that `changes` leave alone.
    pub fn references(self, call: &Call, changes: &Values) -> Vec<Reference> {
        self.endpoint.references_of(call, changes)
    }

    /// Whether the call is meant to be about an object that suits `reference`.
    pub fn is_settled(self, reference: &Reference) -> bool {
        !self.pinned(reference, self.about).is_empty()
    }

    /// The members of `collection` that `reference` may be given.
    pub fn usable(self, reference: &Reference, collection: &Collection) -> Vec<&'a Arc<Resource>> {
        self.members(reference, collection, self.about)
    }

    /// Puts ids into `call`, with notes on those that may differ on a fresh database.
    pub fn bind(self, call: &mut Call, mut references: Vec<Reference>, random: &mut Random) -> Binding {
        // An object says what its parents are, so the innermost goes first.
        let in_path = references.iter().filter(|reference| reference.form == Form::Segment).count();
        references[..in_path].reverse();
        let (mut binding, site) = (Binding::default(), &self.endpoint.url);
        for reference in references {
            let mut pins = [binding.resources(), self.about.to_vec()].concat();
            // In `/tasks/{child}/blockers/{parent}`, two tasks are meant.
            let is_other_role = |pin: &Arc<Resource>| {
                let mut others = binding.picks.iter().filter(|Pick { reference: other, .. }| {
                    other.subject != reference.subject
                        && (other.homes.is_empty() || other.homes != reference.homes)
                });
                others.any(|it| it.resource.as_ref().is_some_and(|taken| Arc::ptr_eq(taken, pin)))
            };
            pins.retain(|pin| !is_other_role(pin));
            let Some((choice, resource)) = self.choose(&reference, &pins, random) else { continue };
            let Reference { place, prefix, suffix, .. } = &reference;
            if let (Choice::Key { key, .. }, Some(resource)) = (&choice, &resource) {
                let value = resource.keys.get(key).unwrap_or_default();
                call::set(call, site, place, &format!("{prefix}{value}{suffix}"));
                note_use(call, resource, key, &reference);
                if binding.picks.is_empty() && reference.form == Form::Segment {
                    self.keep_name(call, resource, key);
                }
            }
            binding.picks.push(Pick { reference, choice, resource });
        }
        binding
    }

    /// A change must not rename the object whose name is its id.
    fn keep_name(self, call: &mut Call, target: &Resource, key: &str) {
        let is_change =
            [Method::PUT, Method::PATCH].contains(&self.endpoint.method) && self.endpoint.ends_in_id();
        let is_name = target.keys.all().iter().any(|it| it.name == key && it.kind != KeyKind::Id);
        let has_field = || call::body_params(call).iter().any(|param| param.name == key);
        if is_change && is_name && !is_url_param(key) && has_field() {
            call::set(call, &self.endpoint.url, key, target.keys.get(key).unwrap_or_default());
            note_use(call, target, key, &Reference::new(key, key, "", false));
        }
    }

    /// None for a plain field that no object suits.
    fn choose(
        self,
        reference: &Reference,
        pins: &[Arc<Resource>],
        random: &mut Random,
    ) -> Option<(Choice, Option<Arc<Resource>>)> {
        let mut candidates = self.pinned(reference, pins);
        let is_pinned = !candidates.is_empty();
        if !is_pinned {
            let suited = self.store.collections().filter(|collection| reference.fit(collection) > 0.0);
            candidates.extend(suited.flat_map(|collection| self.members(reference, collection, pins)));
        }
        let is_likely_own =
            |it: &&Arc<Resource>| it.is_own && reference.fit(&it.collection) >= Reference::LIKELY;
        let is_written = reference.is_deleted || (self.endpoint.is_write() && self.is_target(reference));
        let has_own = candidates.iter().any(is_likely_own);
        let keeps_to_own = is_written && self.protects_seed_data && has_own;
        if keeps_to_own {
            candidates.retain(|it| it.is_own || it.has_own_parent());
        }

        let mut options = options(reference, &candidates, if has_own { LISTED } else { 1.0 });
        // A made-up id may work by naming, by chance, something that the run created. No step would create that again.
        let is_proven = options.keys().any(|choice| self.tally(reference, choice).found > 0.0);
        match reference.form {
            Form::PlainField if options.is_empty() => return None,
            Form::Segment | Form::IdField
                if !options.is_empty() && (is_pinned || keeps_to_own || is_proven) => {}
            Form::PlainField if !reference.is_deleted => {
                options.insert(Choice::AsItIs, (AS_IT_IS_PLAIN, Vec::new()));
            }
            _ => drop(options.insert(Choice::AsItIs, (AS_IT_IS_ID, Vec::new()))),
        }
        let weigh = |(choice, (weight, resources)): (Choice, (f64, Vec<_>))| {
            let tally = self.tally(reference, &choice);
            ((choice, resources), weight * tally.weight())
        };
        let mut options: Vec<_> = options.into_iter().map(weigh).collect();
        if is_written && self.protects_seed_data {
            let best = options.iter().map(|(_, weight)| *weight).fold(0.0, f64::max);
            options.retain(|(_, weight)| *weight >= best * NEARLY_BEST);
        }
        let (choice, resources): (_, Vec<&Arc<Resource>>) = weighted(random, options)?;
        let resource =
            if random.random_bool(OLDEST_CHANCE) { resources.first() } else { resources.choose(random) };
        Some((choice, resource.map(|it| Arc::clone(it))))
    }

    fn tally(self, reference: &Reference, choice: &Choice) -> Tally {
        self.endpoint.tallies.get(&(reference.place.clone(), choice.clone())).copied().unwrap_or_default()
    }

    /// Of `pins`, the one that suits `reference` best, if any is likely.
    fn pinned<'p>(self, reference: &Reference, pins: &'p [Arc<Resource>]) -> Vec<&'p Arc<Resource>> {
        let fit = |pin: &Arc<Resource>| reference.fit(&pin.collection);
        let likely =
            pins.iter().rev().filter(|pin| fit(pin) >= Reference::LIKELY && self.may_take(reference, pin));
        likely.max_by(|one, other| fit(one).total_cmp(&fit(other))).into_iter().collect()
    }

    fn members(
        self,
        reference: &Reference,
        collection: &Collection,
        pins: &[Arc<Resource>],
    ) -> Vec<&'a Arc<Resource>> {
        let members = self.store.members(collection).filter(|it| reference.is_deleted || !it.is_edge_case);
        members.filter(|it| it.agrees_with(pins) && self.may_take(reference, it)).collect()
    }

    fn is_target(self, reference: &Reference) -> bool {
        self.endpoint.target().is_some_and(|target| target.place == reference.place)
    }

    /// Whether naming `resource` there harms neither an account, nor seed data, nor what other calls need.
    fn may_take(self, reference: &Reference, resource: &Arc<Resource>) -> bool {
        let is_home = reference.homes.contains(&resource.collection.path);
        // What `POST /teams/1/members` returns is no new account.
        let is_new_account = resource.is_own && (is_home || !resource.collection.path.contains('{'));
        let is_old_account = resource.is_user || (resource.collection.holds_accounts && !is_new_account);
        if is_old_account && reference.endangers_account {
            return false;
        }
        if self.endpoint.may_end_login
            && (reference.endangers_account || self.is_target(reference))
            && (!resource.is_own || is_old_account)
        {
            return false;
        }
        if !reference.is_deleted {
            return true;
        }
        if resource.is_own {
            let stays = reference.form == Form::Segment && !self.endpoint.deletes_target();
            return stays || !self.store.is_needed(resource);
        }
        (is_home && resource.has_own_parent())
            || (!self.protects_seed_data && self.store.members(&resource.collection).nth(1).is_some())
    }
}

type Options<'r> = IndexMap<Choice, (f64, Vec<&'r Arc<Resource>>)>;

/// Each way to name one of `candidates`, with its weight by names alone, and the objects that it stands for.
fn options<'r>(reference: &Reference, candidates: &[&'r Arc<Resource>], of_listed: f64) -> Options<'r> {
    let mut options = Options::new();
    for &resource in candidates {
        let fit = reference.fit(&resource.collection) * if resource.is_own { 1.0 } else { of_listed };
        for key in resource.keys.all() {
            let weight = fit * reference.key_fit(key).powi(2);
            if weight > 0.0 {
                let choice = Choice::Key {
                    collection: resource.collection.path.clone(),
                    key: key.name.clone(),
                    listed: (!resource.is_own).then(|| key.value.clone()),
                };
                options.entry(choice).or_insert((weight, Vec::new())).1.push(resource);
            }
        }
    }
    options
}

fn note_use(call: &mut Call, resource: &Resource, key: &str, reference: &Reference) {
    let Some(id) = &resource.id else { return };
    let id = Id { place: reference.place.clone(), ..id.clone() };
    let (prefix, suffix) = (reference.prefix.clone(), reference.suffix.clone());
    notes::note_use(call, &notes::Use { id, key: key.to_owned(), prefix, suffix });
}
