//! Files the actions that a visitor meets under their classes.

use std::sync::Arc;

use http::Method;
use stumble_report::GapKind;
use url::Url;

use super::borrowed::{BorrowedParams, Lender};
use super::widgets::{Widgets, button_key};
use super::{
    ActionClass, ActionId, Catalog, Context, Endpoint, FormId, FormState, Kind, Knowledge, OperationState,
    SeenBy, priority,
};
use crate::action::openapi::{Operation, Risk};
use crate::action::{Action, Param, Place, Role, Trigger};
use crate::auth::guard;
use crate::base::{Gaps, LruMap, has_endless_path, path_and_query, segments};
use crate::page::{self, Form, Page, Scripted};
use crate::route::{Routes, fold_name};

/// How many classes of links, of forms and of calls are kept.
const MAX_LINK_CLASSES: usize = 3_000;
const MAX_FORM_CLASSES: usize = 3_000;
const MAX_CALL_CLASSES: usize = 500;
/// How many static files are loaded as soon as they are met. That is all of a small site's.
const MAX_PROMPT_FILES: usize = 20;
/// The key of [`Kind::OtherPages`].
const OTHER_PAGES: &str = "GET *";
/// How many links are remembered as having been filed.
const MAX_SEEN: usize = 200_000;

/// A form's button on a live page.
#[derive(Debug, Clone, Copy)]
pub struct Offer {
    pub class: FormId,
    pub form: usize,
    pub button: Option<usize>,
}

#[derive(Debug)]
pub struct Discovery {
    /// What was left out, and why.
    pub gaps: Gaps,
    /// What an earlier run knew, for each class as it turns up again.
    pub(super) earlier: Knowledge,
    start: Url,
    in_browser: bool,
    /// None where parameters are not tried on routes that did not link them.
    borrowed: Option<BorrowedParams>,
    widgets: Widgets,
    seen: LruMap,
    /// How many classes of calls are a document's operations.
    operations: usize,
    static_files: usize,
}

impl Discovery {
    pub fn new(start: &Url, in_browser: bool, borrows: bool) -> Self {
        Self {
            gaps: Gaps::default(),
            earlier: Knowledge::default(),
            start: start.clone(),
            in_browser,
            borrowed: borrows.then(BorrowedParams::default),
            widgets: Widgets::default(),
            seen: LruMap::new(MAX_SEEN),
            operations: 0,
            static_files: 0,
        }
    }

    /// The parameter `name` of `action`, or else the one of that name that it may borrow.
    pub fn param(&self, action: &Action, name: &str, routes: &Routes) -> Option<Param> {
        action.param(name, routes).or_else(|| self.borrowed.as_ref()?.param(name))
    }

    pub fn add_links(&mut self, page: &Page, catalog: &mut Catalog, context: &mut Context<'_>) {
        let source: Arc<str> = path_and_query(&page.url).into();
        for link in &page.links {
            let stays_here = link.url.fragment().is_some()
                && path_and_query(&link.url) == &*source
                && link.url.origin() == page.url.origin();
            if stays_here || !self.seen.insert((context.identity.id, link.url.as_str()), ()) {
                continue;
            }
            if has_endless_path(&link.url) {
                self.gaps.add(GapKind::Skipped, "paths with one word three times", "they would have no end");
                continue;
            }
            if let Some(reason) = context.identity.why_not_follow(link) {
                self.skip(&Method::GET, &link.url, reason, context.routes);
                continue;
            }
            context.objects.see(&link.url);
            let (action, seen_by) =
                (Action::link(link.clone(), source.clone()), SeenBy::only(context.identity.id));
            self.add_link(action, seen_by, false, catalog, context);
        }
    }

    pub fn add_link(
        &mut self,
        action: Action,
        seen_by: SeenBy,
        was_visited: bool,
        catalog: &mut Catalog,
        context: &mut Context<'_>,
    ) -> ActionId {
        let id = self.link_class(&action, catalog, context.routes);
        let params = action.params(context.routes);
        self.add_points(&action, &params, &mut catalog[id]);
        if catalog[id].is_page() {
            for param in
                params.iter().filter(|param| param.place == Place::Query && param.role != Role::Token)
            {
                self.lend(&param.name, &param.sample, action.url(), catalog, context.routes);
            }
        }
        let class = &mut catalog[id];
        class.seen_by.extend(seen_by);
        if was_visited {
            class.members.note_alive(&action, context.random);
        } else {
            class.members.add(action, context.random);
        }
        id
    }

    fn link_class(&mut self, action: &Action, catalog: &mut Catalog, routes: &Routes) -> ActionId {
        let mut route = routes.of(&Method::GET, action.url());
        if let Some(id) = catalog.find(&route) {
            return id;
        }
        let is_navigation = matches!(&action.trigger, Trigger::Link(link) if link.kind.is_navigation());
        let mut kind =
            if is_navigation && !priority::is_static(action.url()) { Kind::Page } else { Kind::Resource };
        if catalog.link_count() >= MAX_LINK_CLASSES {
            let reason = format!("the run tells {MAX_LINK_CLASSES} routes apart, and walks the rest as one");
            self.gaps.add(GapKind::Limit, "new routes", reason);
            (route, kind) = (OTHER_PAGES.to_owned(), Kind::OtherPages);
        }
        catalog.find(&route).unwrap_or_else(|| {
            let mut class = self.new_class(kind, &route, route.clone(), action.url(), routes);
            if kind == Kind::Resource && priority::is_static(action.url()) {
                self.static_files += 1;
                class.can_wait = self.static_files > MAX_PROMPT_FILES;
            }
            if let Some(borrowed) = self.borrowed.as_ref().filter(|_| class.is_page()) {
                borrowed.offer_to(&mut class);
            }
            catalog.insert(route, class)
        })
    }

    /// Files the forms of `page`, and returns those that the visitor may submit.
    pub fn add_forms(
        &mut self,
        page: &Arc<Page>,
        catalog: &mut Catalog,
        context: &Context<'_>,
    ) -> Vec<Offer> {
        let mut offers = Vec::new();
        for (index, form) in page.forms.iter().enumerate() {
            if form.widget.is_some() && !self.in_browser {
                continue;
            }
            let form_key = self.widgets.form_key(form, context.routes);
            for button in form.submitters() {
                if let Some(reason) = context.identity.why_not_submit(page, form, button) {
                    let (method, url) = form.target(button);
                    let method = if form.widget.is_some() { Method::GET } else { method };
                    self.skip(&method, url, reason, context.routes);
                } else if let Some(class) =
                    self.add_form(&form_key, &Action::form(page, index, button), catalog, context.routes)
                {
                    catalog[class.class].seen_by.insert(context.identity.id);
                    offers.push(Offer { class, form: index, button });
                }
            }
        }
        offers
    }

    fn add_form(
        &mut self,
        form_key: &str,
        action: &Action,
        catalog: &mut Catalog,
        routes: &Routes,
    ) -> Option<FormId> {
        let (form, button) = action.as_form()?;
        let key = format!("{form_key} {}{}", button_key(form, button), script_key(form, button));
        let id = match catalog.find(&key).map(|id| catalog[id].kind) {
            Some(Kind::Form(id)) => id,
            Some(_) => return None,
            None if catalog.form_count() == MAX_FORM_CLASSES => {
                self.gaps.add(GapKind::Limit, "new forms", format!("the run keeps {MAX_FORM_CLASSES} forms"));
                return None;
            }
            None => {
                let mut state = FormState::new(form_key.to_owned(), form, button);
                (state.attempts, state.complaints) =
                    self.earlier.solutions.get(&key).cloned().unwrap_or_default();
                let class =
                    |kind| self.new_class(kind, &key, routes.of_form(form, button), action.url(), routes);
                catalog.insert_form(key.clone(), state, class)
            }
        };
        // Members of one class may differ in their hidden fields and their query.
        let hidden = form.controls.iter().filter(|control| control.kind == page::Kind::Hidden);
        let hidden: Vec<_> = hidden.map(|control| &control.name).collect();
        if !self.seen.insert((id, hidden, action.url().query().map(fold_name)), ()) {
            return Some(id);
        }
        self.add_points(action, &action.params(routes), &mut catalog[id.class]);
        if !catalog[id].is_post {
            for control in
                form.controls.iter().filter(|it| !it.kind.is_button() && it.kind != page::Kind::Hidden)
            {
                let sample = control.choices.last().map_or(&control.value, |choice| &choice.value);
                self.lend(&control.name, sample, action.url(), catalog, routes);
            }
        }
        Some(id)
    }

    /// Files a script's call. A class keeps its first, whose ids are the likeliest to be on a fresh database.
    pub fn add_call(&mut self, action: &Action, catalog: &mut Catalog, context: &mut Context<'_>) {
        let (method, url) = (action.method(), action.url());
        let mut params = action.params(context.routes);
        if let Some(user) = context.identity.user().filter(|_| method != Method::GET) {
            if params.iter().any(|param| param.sample.contains(&user.password)) {
                return;
            }
            params.retain(|param| !guard::may_lock_out(&user.name, url, &param.name, &param.sample));
        }
        let costs_login =
            context.identity.has_login() && crate::net::hazard::costs_login(&method, url).is_some();
        if costs_login || context.identity.http().bar(&method, url).is_some() {
            return;
        }
        let route = context.routes.of(&method, url);
        let names: Vec<_> = params.iter().map(|param| fold_name(&param.name)).collect();
        let key = format!("call {route} {}", names.join(" "));
        let id = match catalog.find(&key) {
            Some(id) => id,
            None if catalog.call_count() == MAX_CALL_CLASSES + self.operations => return,
            None => {
                let mut class = self.new_class(Kind::Call, &key, route, url, context.routes);
                self.add_points(action, &params, &mut class);
                class.members.note_alive(action, context.random);
                class.endpoint = Some(Box::new(Endpoint::new(action, None)));
                catalog.insert(key, class)
            }
        };
        catalog[id].seen_by.insert(context.identity.id);
    }

    /// Files an operation of the document, with `action` as its one member.
    pub fn add_operation(
        &mut self,
        operation: &Operation,
        action: &Action,
        state: OperationState,
        catalog: &mut Catalog,
        context: &mut Context<'_>,
    ) {
        let key = format!("operation {}", operation.name());
        let id = catalog.find(&key).unwrap_or_else(|| {
            let mut class = self.new_class(Kind::Call, &key, operation.name(), action.url(), context.routes);
            class.members.note_alive(action, context.random);
            let mut endpoint = Endpoint::new(action, Some(operation.path.as_str()));
            endpoint.may_end_login = state.risk == Risk::NamedAccount;
            class.endpoint = Some(endpoint.into());
            class.operation = Some(state.into());
            self.operations += 1;
            catalog.insert(key, class)
        });
        catalog[id].seen_by.insert(context.identity.id);
    }

    /// Moves links whose route has changed to their new class. Such forms retire, and are filed anew when they
    /// are next seen.
    pub fn refile(&mut self, catalog: &mut Catalog, context: &mut Context<'_>) {
        let routes = context.routes;
        let has_refolded = |(id, form): &(FormId, &FormState)| {
            let class = &catalog[id.class];
            let target = form.target.as_ref();
            target.is_some_and(|url| routes.path(url) != class.path || routes.has_named_value(&class.route))
        };
        let refolded: Vec<_> = catalog.forms().filter(has_refolded).map(|(id, _)| id).collect();
        for id in refolded {
            catalog[id].target = None;
            catalog[id.class].seen_by = SeenBy::default();
        }
        let mut moved = Vec::new();
        for class in catalog.classes_mut().filter(|class| class.is_link()) {
            let released =
                class.members.release(|member| routes.of(&Method::GET, member.url()) != class.route);
            moved.extend(
                released.into_iter().map(|(member, was_visited)| (member, class.seen_by, was_visited)),
            );
        }
        for (member, seen_by, was_visited) in moved {
            self.add_link(member, seen_by, was_visited, catalog, context);
        }
    }

    fn new_class(&self, kind: Kind, key: &str, route: String, url: &Url, routes: &Routes) -> ActionClass {
        let mut class = ActionClass::new(kind, route, routes.path(url), self.area(url));
        class.points.resume(self.earlier.turns.get(key));
        class
    }

    fn add_points(&self, action: &Action, params: &[Param], class: &mut ActionClass) {
        for param in params {
            if let Some(priority) = priority::of(action, param, self.in_browser) {
                class.points.add(&param.name, priority);
            }
        }
    }

    fn lend(&mut self, name: &str, sample: &str, url: &Url, catalog: &mut Catalog, routes: &Routes) {
        let lender = Lender { path: routes.path(url), area: self.area(url) };
        if let Some(borrowed) = &mut self.borrowed {
            borrowed.lend(name, sample, lender, catalog);
        }
    }

    fn area(&self, url: &Url) -> String {
        let start_depth = self.start.path().matches('/').count().saturating_sub(1);
        fold_name(segments(url).nth(start_depth).unwrap_or_default())
    }

    fn skip(&mut self, method: &Method, url: &Url, reason: &str, routes: &Routes) {
        let is_on_site = url.origin() == self.start.origin();
        let subject = if is_on_site { routes.of(method, url) } else { url.origin().ascii_serialization() };
        tracing::debug!("skipped {subject}: {reason}");
        self.gaps.add(GapKind::Skipped, subject, reason);
    }
}

/// What tells apart buttons that differ only in what their script sends.
fn script_key(form: &Form, button: Option<usize>) -> String {
    let mut key = String::new();
    let method = form.target(button).0;
    if !matches!(method, Method::GET | Method::POST) {
        key = format!(" {method}");
    }
    for (_, value) in Scripted::of(form, button).fields {
        key = format!("{key} {}", fold_name(&value));
    }
    key
}
