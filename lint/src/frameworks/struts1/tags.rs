//! What the `html`, `bean`, `logic` and `nested` tags of a page refer to.

use std::collections::HashSet;
use std::sync::Arc;

use rayon::prelude::*;

use super::{Module, Site};
use crate::definitions::{Definitions, Seen};
use crate::servlet::{self, Bean, Library, Page};
use crate::syntax::jsp::Tag;
use crate::wiring::{ELSEWHERE, Fault};
use crate::word::Word;
use crate::{checks, path};

const FIELDS: [&str; 11] = [
    "text",
    "password",
    "textarea",
    "hidden",
    "checkbox",
    "multibox",
    "radio",
    "select",
    "file",
    "options",
    "optionsCollection",
];
/// The other tags whose `name` is a bean that has to exist.
const READERS: [&str; 15] = [
    "write",
    "define",
    "size",
    "message",
    "iterate",
    "equal",
    "notEqual",
    "greaterThan",
    "greaterEqual",
    "lessThan",
    "lessEqual",
    "match",
    "notMatch",
    "link",
    "root",
];
const KEYS: [&str; 6] = ["key", "titleKey", "altKey", "pageKey", "srcKey", "formatKey"];

struct Reader<'a> {
    site: &'a Site<'a>,
    page: &'a Page,
    /// The modules that may show the page.
    modules: Vec<&'a Module<'a>>,
    beans: &'a Arc<Definitions>,
}

impl Site<'_> {
    /// Returns the paths of the actions that forms submit to.
    pub(super) fn refer_from_pages(&self) -> HashSet<String> {
        let application = self.application;
        let elements = || {
            self.modules.iter().flat_map(|module| &module.documents).flat_map(|(_, root)| root.descendants())
        };
        let declared = elements().flat_map(|it| match it.name.as_str() {
            "form-bean" => [it.value("name"), ""],
            "set-property" => [it.value("value"), ""],
            _ => [it.value("attribute"), it.value("key")],
        });
        let is_known = |class: &str| {
            class.starts_with("org.apache.struts.actions.")
                || class.contains('{')
                || application.tree.ending_in(&format!("{}.java", class.replace('.', "/"))).next().is_some()
        };
        let has_all_code = elements()
            .filter(|it| it.name == "action")
            .filter_map(|it| it.get("type"))
            .all(|class| is_known(&class.text));
        let is_whole = self.modules.iter().all(|module| module.actions.seen == Seen::All);
        let beans = servlet::bean_names(
            application,
            declared,
            if !is_whole {
                Seen::Some
            } else if has_all_code {
                Seen::All
            } else {
                Seen::Most
            },
        );
        let read = |page| {
            let mut reader =
                Reader { site: self, page, modules: self.modules.iter().collect(), beans: &beans };
            let url = path::within(&page.source.path, &application.web_root)
                .unwrap_or_default()
                .trim_start_matches("WEB-INF/");
            let is_home = |module: &&Module<'_>| {
                module.prefix.get(1..).is_some_and(|folder| path::within(url, folder).is_some())
            };
            if reader.modules.iter().any(is_home) {
                reader.modules.retain(is_home);
            }
            page.tags.iter().filter_map(move |tag| reader.read(tag))
        };
        application.pages.par_iter().flat_map_iter(read).collect()
    }
}

impl<'a> Reader<'a> {
    /// Returns the action's path if the tag is a form.
    fn read(&self, tag: &Tag) -> Option<String> {
        let (source, wiring, library) = (&self.page.source, self.site.wiring, self.page.library(tag));
        let is_failure_expected = self.page.around(tag).any(|outer| outer.name == "catch");
        if is_failure_expected
            || !matches!(library, Library::Html | Library::Bean | Library::Logic | Library::Nested)
        {
            return None;
        }
        // A missing message fails the page even from inside an HTML comment.
        KEYS.iter().filter_map(|name| tag.get(name)).for_each(|key| self.refer_to_message(tag, key));
        if tag.is_in_html_comment {
            return None;
        }
        if let Some(filter) = tag.get("filter").filter(|filter| tag.name == "write" && filter.text == "false")
        {
            let value = [tag.value("name"), tag.value("property")].join(".");
            let message = format!("{:?} is written without escaping", value.trim_matches('.'));
            wiring.report(Fault::new(&checks::UNESCAPED_OUTPUT, source, &filter.span, message));
        }
        self.refer_to_bean(tag, library);
        if let Some(forward) = tag.get("forward").or(tag.get("name").filter(|_| tag.name == "forward")) {
            let module = self.module_for(tag, |module| module.forwards.has(&forward.text))?;
            wiring.refer(source, forward, &module.forwards);
        }
        if let Some(page) = tag
            .get("page")
            .filter(|page| page.text.starts_with('/') && library != Library::Bean && tag.name != "javascript")
        {
            let has_it = |module: &Module<'_>| match module.action_at(&page.text) {
                Some(path) => module.actions.has(&path),
                None => self
                    .site
                    .application
                    .served(&format!("{}{}", module.prefix, path::of_url(&page.text)))
                    .is_some(),
            };
            match self
                .module_for(tag, has_it)
                .filter(|module| ["", "$M$P"].contains(&module.controller("pagePattern")))
            {
                Some(module) => self.site.refer_to_target(
                    source,
                    page,
                    Some(module).filter(|_| tag.value("contextRelative") != "true"),
                ),
                None => wiring.leave_unchecked("file", ELSEWHERE),
            }
        }
        let (module, action) = self.action_of(tag)?;
        self.site.refer_to_action(source, &action, module);
        (tag.name == "form").then_some(action.text)
    }

    /// The module that the tag names, or one of the page's that `has_it`, or else the page's first.
    fn module_for(&self, tag: &Tag, has_it: impl Fn(&Module<'_>) -> bool) -> Option<&'a Module<'a>> {
        match tag.get("module") {
            Some(name) => self.site.module_named(&name.text),
            None => self.modules.iter().find(|module| has_it(module)).or(self.modules.first()).copied(),
        }
    }

    fn action_of(&self, tag: &Tag) -> Option<(&'a Module<'a>, Word)> {
        let action = tag.get("action").filter(|action| {
            !action.text.is_empty() && !path::is_external(&action.text) || action.is_computed()
        })?;
        let url = path::of_url(&action.text);
        let path = format!("/{}", path::without_extension(url).trim_start_matches('/'));
        let module = self.module_for(tag, |module| module.actions.has(&path))?;
        let is_as_written = module.actions.names.contains(url) || action.with(url).is_computed();
        Some((module, action.with(if is_as_written { url.to_owned() } else { path })))
    }

    fn refer_to_message(&self, tag: &Tag, key: &Word) {
        let bundles = || self.modules.iter().filter_map(|module| module.messages.get(tag.value("bundle")));
        match bundles().find(|messages| messages.has(&key.text)).or_else(|| bundles().next()) {
            Some(messages) => messages.refer(&self.page.source, key, self.site.wiring),
            None => self.site.wiring.leave_unchecked("message", ELSEWHERE),
        }
    }

    fn refer_to_bean(&self, tag: &Tag, library: Library) {
        let (source, wiring, application) = (&self.page.source, self.site.wiring, self.site.application);
        let is_field = FIELDS.contains(&tag.name.as_str());
        if !(is_field || READERS.contains(&tag.name.as_str()) || tag.name == "nest")
            || tag.value("ignore") == "true"
        {
            return;
        }
        let collection = tag.get("collection").filter(|_| tag.name == "options");
        for name in
            [tag.get("name"), tag.get("paramName"), tag.get("labelName"), collection].into_iter().flatten()
        {
            wiring.refer(source, name, self.beans);
        }
        let Some(property) = tag.get("property").filter(|it| collection.is_none() && !it.text.is_empty())
        else {
            return;
        };
        let (bean, prefix) = match tag.get("name") {
            Some(name) => (self.form_named(&name.text), String::new()),
            None if library == Library::Nested => self.nesting(tag),
            None if is_field => (
                self.page.around(tag).find(|it| it.name == "form").and_then(|form| self.bean_of(form)),
                String::new(),
            ),
            None => return,
        };
        // A tag that does not show the bean's value works without the property, as for a repeated password.
        let is_read = tag.value("redisplay") != "false"
            && (tag.get("value").is_none()
                || !["text", "password", "textarea", "hidden"].contains(&tag.name.as_str()));
        let bean = bean.filter(|_| !property.text.contains('/'));
        application.classes.refer_to_property(
            source,
            &property.with(format!("{prefix}{}", property.text)),
            bean.as_ref(),
            if is_read { Seen::All } else { Seen::Most },
            wiring,
        );
    }

    /// The form bean with this name, unless the page uses the name for something else.
    fn form_named(&self, name: &str) -> Option<Arc<Bean>> {
        let is_shadowed =
            self.page.tags.iter().any(|tag| tag.value("id") == name || tag.value("var") == name);
        self.modules
            .iter()
            .filter(|_| !is_shadowed)
            .find_map(|module| module.form(self.site.application, name))
    }

    fn bean_of(&self, form: &Tag) -> Option<Arc<Bean>> {
        let (module, action) = self.action_of(form).filter(|(_, action)| !action.is_computed())?;
        module.form(self.site.application, &module.action(&action.text)?.value("name")?)
    }

    /// The bean and the path that the `nested` tags around one have led to.
    fn nesting(&self, tag: &Tag) -> (Option<Arc<Bean>>, String) {
        let mut prefix = String::new();
        for outer in self.page.around(tag) {
            match (outer.name.as_str(), self.page.library(outer)) {
                ("form", _) => return (self.bean_of(outer), prefix),
                ("nest" | "iterate" | "root", Library::Nested)
                    if outer.get("name").is_some() || outer.value("property").contains('/') =>
                {
                    break;
                }
                ("nest", Library::Nested) => prefix = format!("{}.{prefix}", outer.value("property")),
                ("iterate", Library::Nested) => prefix = format!("{}[0].{prefix}", outer.value("property")),
                _ => {}
            }
        }
        (None, prefix)
    }
}
