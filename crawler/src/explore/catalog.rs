//! Everything that the run has seen it could do, by class.

use std::collections::HashMap;
use std::sync::Arc;

use http::Method;
use indexmap::IndexMap;
use stumble_report::GapKind;
use url::Url;

use super::bars::{form_bar, link_bar};
use super::forms::{FormClass, button_key, form_key};
use super::links::{LinkClass, Member};
use super::widgets::Widgets;
use super::{FormId, LinkId, Role, Roles, Surroundings};
use crate::action::locate;
use crate::base::{self, Gaps, LruMap, Parameters, path_and_query};
use crate::page::{self, Form, Kind, Page};
use crate::route::{self, Routes, fold_name};

/// How many classes of each kind are kept.
const MOST_CLASSES: usize = 3_000;
/// The class of the links that come after that.
const OTHER_ROUTES: &str = "GET *";
/// How many parameter names are tried on routes that did not link them.
const MOST_LENT: usize = 60;
/// How many routes are compared to find the links of the layout.
const LAYOUT_SAMPLE: usize = 30;
/// Files that a server hands out without reading their query.
const STATIC_FILES: &[&str] =
    &[".css", ".js", ".png", ".jpg", ".gif", ".svg", ".ico", ".woff", ".woff2", ".webp"];

/// A form's button on a live page.
#[derive(Debug, Clone, Copy)]
pub struct Offer {
    pub class: FormId,
    pub form: usize,
    pub button: Option<usize>,
}

/// A parameter that some route takes, and its neighbours may too.
#[derive(Debug)]
pub struct Lent {
    pub sample: String,
    /// The paths that take it, each with its area.
    places: Vec<(String, String)>,
}

#[derive(Debug)]
pub struct Catalog {
    pub links: IndexMap<String, LinkClass>,
    pub forms: IndexMap<String, FormClass>,
    pub lent: IndexMap<String, Lent>,
    pub gaps: Gaps,
    /// What an earlier run knew, for each class as it turns up again.
    pub earlier: super::Knowledge,
    lends: bool,
    in_browser: bool,
    widgets: Widgets,
    seen: LruMap,
    /// How many segments of a path the start URL's folder takes.
    depth: usize,
    /// On how many of the first few routes each address is linked.
    layout: HashMap<String, usize>,
    layout_hosts: Vec<LinkId>,
}

impl Catalog {
    pub fn new(start: &Url, lends: bool, in_browser: bool) -> Self {
        Self {
            links: IndexMap::new(),
            forms: IndexMap::new(),
            lent: IndexMap::new(),
            gaps: Gaps::default(),
            earlier: super::Knowledge::default(),
            lends,
            in_browser,
            widgets: Widgets::default(),
            seen: LruMap::new(200_000),
            depth: start.path().matches('/').count().saturating_sub(1),
            layout: HashMap::new(),
            layout_hosts: Vec::new(),
        }
    }

    /// The class of links to `url`, if there is one.
    pub fn link_class(&self, routes: &Routes, url: &Url) -> Option<LinkId> {
        self.links.get_index_of(&routes.of(&Method::GET, url))
    }

    /// Files the links of `page`.
    pub fn add_links(&mut self, page: &Page, role: Role, around: &mut Surroundings<'_>) {
        let source: Arc<str> = path_and_query(&page.url).into();
        for link in &page.links {
            let is_here = path_and_query(&link.url) == &*source && link.url.origin() == page.url.origin();
            if (is_here && link.url.fragment().is_some()) || !self.seen.insert((role, link.url.as_str()), ())
            {
                continue;
            }
            if let Some(reason) = link_bar(link, role, around) {
                self.skip(&Method::GET, &link.url, reason, around);
                continue;
            }
            around.origins.see(&link.url);
            self.add_member(Member { link: link.clone(), source: source.clone() }, role, false, around);
        }
    }

    pub fn add_member(
        &mut self,
        member: Member,
        role: Role,
        visited: bool,
        around: &mut Surroundings<'_>,
    ) -> Option<LinkId> {
        let url = &member.link.url;
        let mut route = around.routes.of(&Method::GET, url);
        if self.links.len() >= MOST_CLASSES && !self.links.contains_key(&route) {
            self.gaps.add(
                GapKind::Limit,
                "new routes",
                format!("the run tells {MOST_CLASSES} routes apart, and walks the rest as one"),
            );
            OTHER_ROUTES.clone_into(&mut route);
        }
        if !self.links.contains_key(&route) {
            let mut class = LinkClass::default();
            class.dials.resume(self.earlier.turns.get(&route));
            (class.area, class.path) = (self.area(url), around.routes.path(url));
            class.is_mixed = route == OTHER_ROUTES;
            class.is_page = member.link.kind.is_navigation() && !is_static(url) || class.is_mixed;
            for (name, lent) in self.lent.iter().filter(|_| class.is_page) {
                class.dials.add(name, lent.promise_for(&class));
            }
            self.links.insert(route.clone(), class);
        }
        let served = self.share_of_served();
        let (id, _, class) = self.links.get_full_mut(&route)?;
        class.roles.add(role);

        let promise = if is_static(url) { 0.02 } else { served };
        for (place, _) in around.routes.folded_segments(url) {
            class.dials.add(&place, promise);
        }
        let parameters: Vec<_> =
            url.parameters().map(|(name, value)| (name.into_owned(), value.into_owned())).collect();
        for (name, value) in &parameters {
            class.dials.add(name, if route::is_token(name, value) { 0.2 } else { promise });
        }
        if class.is_page {
            for (name, value) in parameters.iter().filter(|(name, value)| !route::is_token(name, value)) {
                self.lend(name, value, url, around.routes);
            }
        }
        let class = &mut self.links[id];
        if visited {
            class.note_alive(&member, around.random);
        } else {
            class.add(member, around.random);
        }
        Some(id)
    }

    /// Offers a parameter to the routes that did not link it.
    fn lend(&mut self, name: &str, sample: &str, url: &Url, routes: &Routes) {
        // With its valid value, a parameter that deletes could do so on any route.
        if !self.lends
            || name.contains("del")
            || name.contains("remove")
            || (self.lent.len() == MOST_LENT && !self.lent.contains_key(name))
        {
            return;
        }
        let place = (routes.path(url), self.area(url));
        let lent = self
            .lent
            .entry(name.to_owned())
            .or_insert_with(|| Lent { sample: sample.to_owned(), places: Vec::new() });
        if lent.places.len() < 16 && !lent.places.contains(&place) {
            lent.places.push(place);
            for class in self.links.values_mut().filter(|class| class.is_page) {
                class.dials.add(name, lent.promise_for(class));
            }
        }
    }

    /// Files the forms of `page`, and returns those that a visitor in `role` may submit.
    pub fn add_forms(&mut self, page: &Page, role: Role, around: &mut Surroundings<'_>) -> Vec<Offer> {
        let mut offers = Vec::new();
        for (index, form) in page.forms.iter().enumerate() {
            let key = self.widgets.key(form, around.routes).unwrap_or_else(|| form_key(around.routes, form));
            for button in locate::ways_to_submit(form) {
                if let Some(reason) = form_bar(page, form, button, role, around) {
                    let (method, url) = form.target(button);
                    self.skip(
                        if form.widget.is_some() { &Method::GET } else { &method },
                        url,
                        reason,
                        around,
                    );
                } else if let Some(class) = self.add_form(&key, form, button, around) {
                    self.forms[class].roles.add(role);
                    offers.push(Offer { class, form: index, button });
                }
            }
        }
        offers
    }

    /// A factor for odd values that only the server sees. The other driver sends those far faster.
    fn share_of_served(&self) -> f64 {
        if self.in_browser { 0.1 } else { 1.0 }
    }

    fn add_form(
        &mut self,
        key: &str,
        form: &Form,
        button: Option<usize>,
        around: &Surroundings<'_>,
    ) -> Option<FormId> {
        let full_key = format!("{key} {}", button_key(form, button));
        let url = form.target(button).1;
        if !self.forms.contains_key(&full_key) {
            if self.forms.len() == MOST_CLASSES {
                self.gaps.add(GapKind::Limit, "new forms", format!("the run keeps {MOST_CLASSES} forms"));
                return None;
            }
            let mut class = FormClass::new(
                key.to_owned(),
                around.routes.of_form(form, button),
                self.area(url),
                form,
                button,
            );
            class.dials.resume(self.earlier.turns.get(&full_key));
            (class.attempts, class.complaints) =
                self.earlier.solutions.get(&full_key).cloned().unwrap_or_default();
            class.target = Some((url.clone(), around.routes.path(url)));
            self.forms.insert(full_key.clone(), class);
        }
        let id = self.forms.get_index_of(&full_key)?;
        let hidden =
            form.controls.iter().filter(|control| control.kind == Kind::Hidden).map(|control| &control.name);
        if self.seen.insert((id, hidden.collect::<Vec<_>>(), url.query().map(fold_name)), ()) {
            self.add_dials(id, form, button, around.routes);
        }
        Some(id)
    }

    fn add_dials(&mut self, id: FormId, form: &Form, button: Option<usize>, routes: &Routes) {
        let served = if form.widget.is_some() { 1.0 } else { self.share_of_served() };
        let (class, url) = (&mut self.forms[id], form.target(button).1);
        // Buttons of one form mostly share its code, and the first is the one that does the work.
        let share = served * if class.rank == 0 { 1.0 } else { 0.2 };
        if self.in_browser {
            // Odd settings could not be put back there.
            let is_varied = form.widget.is_some() || form.controls.len() < super::learn::SETTINGS;
            let fields = page::fields(form)
                .into_iter()
                .filter(|it| is_varied && page::editable(form, &it.name).next().is_some());
            fields.for_each(|field| class.dials.add(&fold_name(&field.name), share));
            return;
        }
        for field in page::fields(form) {
            let is_button = form.buttons().any(|index| form.controls[index].name == field.name);
            if is_button && button.is_none_or(|index| form.controls[index].name != field.name) {
                continue;
            }
            let promise = match (field.is_token || is_button, field.is_hidden && !class.is_post) {
                (true, _) => 0.1,
                // The links to its route have such parameters too, and are cheaper to vary.
                (_, true) => 0.3,
                _ => 1.0,
            };
            class.dials.add(&fold_name(&field.name), share * promise);
        }
        for (place, _) in routes.folded_segments(url) {
            class.dials.add(&place, share * 0.4);
        }
        if class.is_post {
            for (name, _) in url.parameters() {
                class.dials.add(&format!("?{name}"), share * 0.1);
            }
            return;
        }
        for control in
            form.controls.iter().filter(|control| !control.kind.is_button() && control.kind != Kind::Hidden)
        {
            let sample = control.choices.last().map_or(&control.value, |choice| &choice.value);
            self.lend(&control.name, sample, url, routes);
        }
    }

    /// Counts the links of the first page of a route, to learn which belong to the layout.
    pub fn note_layout(&mut self, host: LinkId, page: &Page) {
        if self.layout_hosts.len() < LAYOUT_SAMPLE
            && !self.layout_hosts.contains(&host)
            && !page.shape.is_empty()
        {
            self.layout_hosts.push(host);
            let mut addresses: Vec<_> = page.links.iter().map(|link| path_and_query(&link.url)).collect();
            addresses.sort_unstable();
            addresses.dedup();
            for linked in addresses {
                *self.layout.entry(linked.to_owned()).or_default() += 1;
            }
        }
    }

    /// Whether most pages link to `url`.
    pub fn is_layout_link(&self, url: &Url) -> bool {
        self.layout
            .get(path_and_query(url))
            .is_some_and(|count| *count >= 3 && count * 2 > self.layout_hosts.len())
    }

    /// Whether the form stands on many kinds of page.
    pub fn is_layout_form(&self, class: FormId) -> bool {
        self.forms[class].hosts.len() >= 6
    }

    /// Moves links whose route has changed to their new class. Such forms retire, and are filed anew
    /// when they are next seen.
    pub fn refile(&mut self, around: &mut Surroundings<'_>) {
        for class in self.forms.values_mut() {
            if class.target.take_if(|(url, path)| around.routes.path(url) != *path).is_some() {
                class.roles = Roles::default();
            }
        }
        let mut moved = Vec::new();
        for (route, class) in &mut self.links {
            let released = class.release(|member| around.routes.of(&Method::GET, &member.link.url) != *route);
            moved.extend(released.into_iter().map(|(member, visited)| (member, visited, class.roles)));
        }
        for (member, visited, roles) in moved {
            if let Some(id) = self.add_member(member, roles.main(), visited, around) {
                self.links[id].roles.join(roles);
            }
        }
    }

    fn area(&self, url: &Url) -> String {
        let mut below_start = base::segments(url).skip(self.depth);
        fold_name(below_start.next().unwrap_or_default())
    }

    fn skip(&mut self, method: &Method, url: &Url, reason: &str, around: &Surroundings<'_>) {
        let subject = if url.origin() == around.site.settings.start.origin() {
            around.routes.of(method, url)
        } else {
            url.origin().ascii_serialization()
        };
        self.gaps.add(GapKind::Skipped, subject, reason);
    }
}

impl Lent {
    fn promise_for(&self, class: &LinkClass) -> f64 {
        if self.places.iter().any(|(path, _)| *path == class.path) {
            0.12
        } else if self.places.iter().any(|(_, area)| *area == class.area) {
            0.08
        } else {
            0.01
        }
    }
}

fn is_static(url: &Url) -> bool {
    STATIC_FILES.iter().any(|extension| url.path().ends_with(extension))
}
