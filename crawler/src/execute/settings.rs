//! The application's settings as the run first saw them, and which of them a visitor may have changed since.
//!
//! Any form without an id of its own, or about the signed-in account, may be one. It proves to be if its page
//! later shows other values. Walks and trials are both noted here; `run/restore.rs` puts the values back.

use std::collections::HashSet;
use std::sync::Arc;
use std::time::Duration;

use http::Method;
use indexmap::IndexMap;
use stumble_report::{Step, Value, Values, compiled};
use tokio::task;

use super::{Outcome, Visitor};
use crate::action::locate;
use crate::auth::{Identity, IdentityId, guard};
use crate::base::{bare_path, canary, path_and_query};
use crate::lexicon::Concept;
use crate::net::Session;
use crate::observe::Verdict;
use crate::page::{Control, Form, Kind, Page, by_name};
use crate::route::ids;
use crate::route::names_an_id;

const MAX_FORMS: usize = 300;
/// How many names of fields tell apart the forms that share a URL.
const KEY_FIELDS: usize = 3;
/// A form whose page stayed the same after this many accepted submissions is not opened for a check again,
/// unless a visitor sees it differ.
const MAX_IDLE_CHECKS: u32 = 3;
const MIN_SETTINGS_CONTROLS: usize = 16;

/// Whether it has so many controls that it is taken for a page of settings, which affect everything else.
pub fn is_settings_form(form: &Form) -> bool {
    form.controls.len() >= MIN_SETTINGS_CONTROLS
}

/// What finds a form again, in whichever language its page is by then.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub struct FormKey {
    identity: IdentityId,
    path: String,
    fields: Vec<String>,
}

impl FormKey {
    fn of(identity: IdentityId, form: &Form) -> Self {
        let fields = shown(form).take(KEY_FIELDS).map(|control| control.name.clone()).collect();
        Self { identity, path: bare_path(&form.action).to_owned(), fields }
    }

    /// The form's place on `page`.
    pub fn find(&self, page: &Page) -> Option<usize> {
        page.forms
            .iter()
            .position(|form| form.method == Method::POST && Self::of(self.identity, form) == *self)
    }
}

#[derive(Debug)]
struct Setting {
    /// The path and query of its page.
    source: String,
    first: Values,
    last_sent: Values,
    has_differed: bool,
    idle_checks: u32,
}

/// A submission that may have changed settings.
#[derive(Debug, Clone)]
#[expect(clippy::struct_excessive_bools, reason = "each is a fact of its own")]
pub struct Change {
    serial: u64,
    /// The task of the worker whose walk or trial made it.
    pub worker: Option<task::Id>,
    /// Whether it should not outlast its visitor's present goal.
    pub is_urgent: bool,
    pub is_trial: bool,
    pub is_answered: bool,
    was_accepted: bool,
    /// How long its response took to begin.
    pub wait: Duration,
    pub key: FormKey,
    pub route: String,
    pub source: String,
    /// The page that it was sent from, and the form's place there.
    pub from: Arc<Page>,
    pub index: usize,
    pub identity: Arc<Identity>,
    pub session: Session,
}

#[derive(Debug, Default)]
pub struct SettingsLog {
    forms: IndexMap<FormKey, Setting>,
    /// The names of the fields that any of them was sent a value for.
    touched: HashSet<String>,
    /// The latest last.
    pending: Vec<Change>,
    serial: u64,
}

impl SettingsLog {
    /// Notes a step before it is sent, since the run may end before its response. Returns its serial, if it counts.
    pub(super) fn note_step(&mut self, visitor: &Visitor, step: &Step) -> Option<u64> {
        let Step::Submit { form: wanted, with, .. } = step else { return None };
        let from = visitor.history.page().filter(|_| wanted.method == "POST")?;
        let (index, button) = locate::find_form(from, wanted)?;
        let form = &from.forms[index];
        let key = FormKey::of(visitor.identity.id, form);
        let setting = self.forms.get_mut(&key)?;
        setting.last_sent.clone_from(with);
        self.touched.extend(with.keys().filter(|name| setting.first.contains_key(*name)).cloned());

        let worker = task::try_id();
        let mut is_urgent = is_settings_form(form)
            || Concept::SettingsPage.is_in(bare_path(&from.url))
            || with.keys().any(|name| Concept::Language.is_in(name));
        let mut was_accepted = false;
        let is_same = |old: &Change| (&old.key, old.worker, old.is_trial) == (&key, worker, visitor.is_trial);
        if let Some(place) = self.pending.iter().position(is_same) {
            let old = self.pending.remove(place);
            is_urgent |= old.is_urgent;
            was_accepted = old.was_accepted;
        }
        self.serial += 1;
        self.pending.push(Change {
            serial: self.serial,
            worker,
            is_urgent,
            is_trial: visitor.is_trial,
            is_answered: false,
            was_accepted,
            wait: Duration::ZERO,
            key,
            route: visitor.site.routes().of_form(form, button),
            source: setting.source.clone(),
            from: from.clone(),
            index,
            identity: visitor.identity.clone(),
            session: visitor.session.clone(),
        });
        Some(self.serial)
    }

    /// Notes what came of a step, and the values of the forms that it showed for the first time.
    pub(super) fn note_outcome(&mut self, serial: Option<u64>, visitor: &Visitor, outcome: &Outcome) {
        if let Some(change) = self.pending.iter_mut().find(|change| Some(change.serial) == serial) {
            (change.is_answered, change.wait) = (true, outcome.exchange.wait);
            change.was_accepted |= outcome.verdict == Some(Verdict::Accepted);
            change.session = visitor.session.clone();
        }
        let can_reopen =
            outcome.is_healthy() && !outcome.made_up && !super::visitor::is_fragment(&outcome.exchange);
        let Some(page) = outcome.page.as_deref().filter(|_| outcome.exchange.method == Method::GET) else {
            return;
        };
        let user = visitor.identity.user().map_or("", |user| user.name.as_str());
        for form in page.forms.iter().filter(|form| form.method == Method::POST && form.widget.is_none()) {
            let key = FormKey::of(visitor.identity.id, form);
            if self
                .forms
                .get(&key)
                .is_some_and(|it| !it.has_differed && it.source == path_and_query(&page.url))
            {
                self.differences(&key, form);
            }
            let is_new = can_reopen && self.forms.len() < MAX_FORMS && !self.forms.contains_key(&key);
            if is_new && !key.fields.is_empty() && may_hold_settings(user, page, form) {
                let setting = Setting {
                    source: path_and_query(&page.url).to_owned(),
                    first: self.first_values(form),
                    last_sent: Values::new(),
                    has_differed: false,
                    idle_checks: 0,
                };
                self.forms.insert(key, setting);
            }
        }
    }

    /// What `form` shows. A value that another form with this field was just sent is not the first.
    fn first_values(&self, form: &Form) -> Values {
        let first = |name: &str| {
            let value = form.initial(name);
            let mut senders = self.forms.values().filter(|other| other.last_sent.get(name) == Some(&value));
            senders.find_map(|other| other.first.get(name)).unwrap_or(&value).clone()
        };
        by_name(shown(form)).into_keys().map(|name| (name.to_owned(), first(name))).collect()
    }

    /// The changes that have not been put back, the latest last.
    pub fn pending(&self) -> impl DoubleEndedIterator<Item = &Change> {
        self.pending.iter().filter(|change| {
            let setting = &self.forms[&change.key];
            change.is_urgent || setting.has_differed || setting.idle_checks < MAX_IDLE_CHECKS
        })
    }

    /// The first values of the form's fields.
    pub fn first(&self, key: &FormKey) -> Values {
        self.forms[key].first.clone()
    }

    /// The first values of the fields that `live` shows otherwise; none unless the run can be the cause.
    pub fn differences(&mut self, key: &FormKey, live: &Form) -> Values {
        let (setting, names) = (&mut self.forms[key], by_name(shown(live)));
        let mut differing = setting.first.clone();
        differing.retain(|name, first| names.contains_key(name.as_str()) && live.initial(name) != *first);
        // A form that creates something may offer the time of day.
        let is_time =
            |value: &Value| value.as_text().is_some_and(|it| compiled!("[0-9]:[0-9]{2}").is_match(it));
        setting.has_differed |=
            differing.iter().any(|(name, first)| self.touched.contains(name) && !is_time(first));
        if setting.has_differed { differing } else { Values::new() }
    }

    /// Whether the form is known to edit what it shows.
    pub fn edits(&self, key: &FormKey) -> bool {
        self.forms[key].has_differed
    }

    /// Notes that nothing more will be done about `change`.
    pub fn close(&mut self, change: &Change) {
        self.pending.retain(|other| other.serial != change.serial);
        self.forms[&change.key].idle_checks += u32::from(change.was_accepted);
    }
}

impl Change {
    pub fn form(&self) -> &Form {
        &self.from.forms[self.index]
    }
}

/// The controls that show a value which can be sent again, also in a tab that is closed.
fn shown(form: &Form) -> impl Iterator<Item = &Control> {
    form.controls.iter().filter(|control| {
        !(matches!(control.kind, Kind::Hidden | Kind::Password | Kind::File) || control.kind.is_button())
    })
}

fn may_hold_settings(user: &str, page: &Page, form: &Form) -> bool {
    // Drupal's `form_id` names no row.
    let is_id = |control: &Control| {
        control.kind == Kind::Hidden
            && names_an_id(&control.name)
            && (guard::may_be_an_id(&control.value) || control.name == "id" && !control.value.is_empty())
    };
    let has_id = form.controls.iter().any(is_id)
        || [&form.action, &page.url].iter().any(|url| !ids(url).is_empty() || canary::is_in(url.as_str()));
    !guard::is_login_form(form) && (!has_id || guard::is_about_own_account(user, page, form))
}
