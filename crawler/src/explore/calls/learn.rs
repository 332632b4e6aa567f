//! Files what a call's response says about objects: which exist, which are new, and how to get each again.

use std::sync::Arc;

use http::{Method, StatusCode};
use percent_encoding::{NON_ALPHANUMERIC, utf8_percent_encode};
use stumble_report::Step;

use super::SentCall;
use crate::action::call::notes::{self, Origin};
use crate::action::{Pages, Trail};
use crate::base::{Exchange, canary, is_url_param};
use crate::model::{Collection, Context, Endpoint, Model, Resource, Store};
use crate::observe::{Key, KeyKind, Keys, created_keys, listings};
use crate::route::{Id, Noun, is_id};

/// How many of a call's responses are searched for lists, beside those that were asked for an object.
const MAX_READINGS: u32 = 3;
/// An id of this length is drawn at random, and so is another in each database.
const MIN_RANDOM_ID_BYTES: usize = 16;

/// A call with its response.
#[derive(Debug)]
pub struct Answered {
    pub(super) sent: SentCall,
    pub(super) status: StatusCode,
    pub(super) created: Option<Arc<Resource>>,
}

/// Learns from the `exchange` that ends `trail`, and notes on that step what it created.
pub fn note(
    sent: SentCall,
    exchange: &Exchange,
    trail: &mut Trail,
    model: &mut Model,
    context: &mut Context<'_>,
) -> Option<Answered> {
    let (status, changes) = (exchange.status()?, &sent.sending.changes);
    let endpoint = model.catalog[sent.sending.class].endpoint.as_deref_mut()?;
    let is_valid = sent.sending.is_valid();
    sent.binding.learn(status, Some(changes).filter(|_| !is_valid), endpoint, &mut model.resources);
    if is_valid {
        endpoint.sent += 1;
        endpoint.is_failing = status.is_server_error();
    }
    if !status.is_success() {
        return Some(Answered { sent, status, created: None });
    }

    endpoint.accepted += 1;
    let mut filing = Filing { sent: &sent, trail, store: &mut model.resources, context };
    let mut created = None;
    if endpoint.is_write() {
        for (field, value) in
            changes.iter().filter(|(field, _)| !is_valid && changes.len() == 1 && !is_url_param(field))
        {
            endpoint.store(field, value);
        }
        created = filing.created(endpoint, exchange);
        if created.is_some() {
            (endpoint.created, endpoint.fruitless) = (endpoint.created + 1, 0);
        }
        context.objects.note_write(trail, None);
    } else if is_valid && (endpoint.sent <= MAX_READINGS || !sent.sending.providers.is_empty()) {
        let has_given = filing.listed(endpoint, exchange);
        endpoint.fruitless = if has_given { 0 } else { endpoint.fruitless };
    }
    Some(Answered { sent, status, created })
}

struct Filing<'a, 'c> {
    sent: &'a SentCall,
    trail: &'a mut Trail,
    store: &'a mut Store,
    context: &'a mut Context<'c>,
}

impl Filing<'_, '_> {
    fn created(&mut self, endpoint: &Endpoint, exchange: &Exchange) -> Option<Arc<Resource>> {
        let binding = &self.sent.binding;
        let is_put_in_place = endpoint.method == Method::PUT
            && endpoint.ends_in_id()
            && binding.target().is_none()
            && exchange.status() == Some(StatusCode::CREATED);
        if !endpoint.may_create() && !is_put_in_place {
            return None;
        }
        let keys = created_keys(exchange, &endpoint.collection.noun)?;
        // A command may answer with the object that it acted on.
        let is_command = endpoint.is_command()
            && binding.target().is_some_and(|target| target.keys.primary() == keys.primary());
        let mut resource = self.resource(&endpoint.collection, keys);
        if is_command || self.store.find(&resource).is_some() {
            return None;
        }
        // A parent that nothing listed has proved to exist.
        for (path, value) in binding.unknown_parents().skip(usize::from(is_put_in_place)) {
            let Some(keys) = Keys::new(vec![Key::new("id", value, KeyKind::Id)]) else { continue };
            let parent = Resource { parents: Vec::new(), ..self.resource(&Collection::new(path), keys) };
            let parent = self.store.find(&parent).cloned().unwrap_or_else(|| {
                let parent = Arc::new(parent);
                self.store.add(&parent);
                parent
            });
            resource.parents.push(parent);
        }
        let id = self.unused_id(&resource);
        if let Some(Step::Send { call, .. }) = self.trail.last_step_mut() {
            notes::note_origin(call, &id, Origin::Created);
        }
        self.context.objects.note_recipe(&id, self.trail.condensed(0, Pages::Fresh));
        let resource = Arc::new(Resource {
            is_own: true,
            is_edge_case: !self.sent.sending.is_valid(),
            id: Some(id),
            ..resource
        });
        self.store.add(&resource);
        Some(resource)
    }

    /// Tells whether the response listed any object that was not known.
    fn listed(&mut self, endpoint: &Endpoint, exchange: &Exchange) -> bool {
        let noun = &endpoint.collection.noun;
        let listings = listings(exchange, noun);
        let named = listings.iter().position(|listing| Noun::new(&listing.field).fit(noun) > 0.0);
        let main = endpoint.may_list().then(|| named.unwrap_or(0));
        let mut has_given = false;
        for (index, listing) in listings.into_iter().enumerate() {
            // Any list but the main one is a collection below this path, as a board's `columns` are.
            let below = (main != Some(index) || named.is_none()) && !listing.field.is_empty();
            let below = below.then(|| Collection::new(&format!("{}/{}", endpoint.path, listing.field)));
            for collection in
                (main == Some(index)).then(|| endpoint.collection.clone()).into_iter().chain(below)
            {
                for keys in &listing.items {
                    has_given |= self.add_listed(&collection, keys, &listing.pointer);
                }
            }
        }
        has_given
    }

    fn add_listed(&mut self, collection: &Arc<Collection>, keys: &Keys, pointer: &str) -> bool {
        let mut resource = self.resource(collection, keys.clone());
        // What a trial or a form created has no steps here that would create it again.
        let names_parent = |key: &Key| resource.parents.iter().any(|parent| parent.keys.has(&key.value));
        let is_typed = keys.all().iter().any(|key| canary::is_in(&key.value) && !names_parent(key));
        if is_typed || self.store.find(&resource).is_some() {
            return false;
        }
        let primary = keys.primary();
        if is_id(primary) && (resource.has_own_parent() || primary.len() >= MIN_RANDOM_ID_BYTES) {
            resource.id = Some(self.unused_id(&resource));
        }
        let resource = Arc::new(resource);
        let was_added = self.store.add(&resource);
        if let Some(id) = resource.id.as_ref().filter(|_| was_added) {
            let mut steps = self.trail.condensed(0, Pages::Fresh);
            if let Some(Step::Send { call, .. }) = steps.last_mut() {
                notes::note_origin(call, id, Origin::Listed { pointer });
            }
            self.context.objects.note_recipe(id, steps);
        }
        was_added
    }

    fn resource(&self, collection: &Arc<Collection>, keys: Keys) -> Resource {
        let is_user = self.context.identity.user().is_some_and(|user| {
            let mut names =
                keys.all().iter().filter(|key| key.kind != KeyKind::Other || key.value.contains('@'));
            names.any(|key| key.value.eq_ignore_ascii_case(&user.name))
        });
        let parents = self.sent.binding.resources();
        Resource {
            collection: collection.clone(),
            keys,
            parents,
            is_own: false,
            is_edge_case: false,
            is_user,
            id: None,
        }
    }

    /// What steps will call `resource`. Ids that count from 1 in each parent, or that are reused, get a serial.
    fn unused_id(&mut self, resource: &Resource) -> Id {
        let spelled = |text: &str| -> String {
            let is_plain = text.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"-_.".contains(&byte));
            if is_plain { text.to_owned() } else { utf8_percent_encode(text, NON_ALPHANUMERIC).to_string() }
        };
        let (collection, value) = (spelled(resource.collection.word()), spelled(resource.keys.primary()));
        let mut id = Id { collection, value, place: String::new() };
        if self.context.objects.recipe(&id).is_some() {
            id.value = format!("{}~{}", id.value, self.store.next_serial());
        }
        id
    }
}
