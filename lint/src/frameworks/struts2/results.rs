//! What actions refer to: their class, their method, and the pages and actions of their results.

use std::sync::Arc;

use stumble_report::outline::Route;

use super::Site;
use super::configuration::{Action, Package};
use crate::definitions::{Definitions, Seen};
use crate::servlet::Bean;
use crate::source::Source;
use crate::syntax::xml::Element;
use crate::wiring::{COMPUTED, ELSEWHERE, Fault};
use crate::word::Word;
use crate::{checks, path};

/// The methods of `ActionSupport` that an action may name.
const INHERITED_METHODS: [&str; 2] = ["execute", "input"];

impl Site<'_> {
    pub(super) fn refer_from_configuration(&self) {
        for package in &self.configuration.packages {
            let (source, namespace) = (package.source, package.element.value("namespace"));
            for result in package.element.find("result") {
                if let Some(target) = target_of(result) {
                    self.refer_to_result(source, target, result, package);
                }
            }
            for element in package.element.all("action") {
                element
                    .get("class")
                    .into_iter()
                    .for_each(|class| self.application.classes.refer_to_class(source, class, self.wiring));
                let Some(name) = element.get("name").filter(|name| !name.text.contains(['*', '{'])) else {
                    continue;
                };
                let actions = self.configuration.actions(&name.text, Some(namespace));
                if let Some(action) = actions.iter().find(|action| std::ptr::eq(action.element, element)) {
                    element
                        .get("method")
                        .into_iter()
                        .for_each(|method| self.refer_to_method(source, method, action));
                    self.check_input_result(source, name, action);
                    self.add_route(action);
                }
            }
        }
    }

    /// Refers to an action by a name such as `save`, `save!draft`, `save.action` or `/orders/save`.
    pub(super) fn refer_to_action(
        &self,
        source: &Arc<Source>,
        name: &Word,
        namespace: Option<&str>,
    ) -> Vec<Action<'_>> {
        let url = path::of_url(&name.text);
        if name.with(url).is_computed() || namespace.is_some_and(|it| it.contains(['{', '<'])) {
            self.wiring.leave_unchecked("action", COMPUTED);
            return Vec::new();
        }
        let has_extension = self.configuration.extensions().any(|it| it == path::extension(url));
        let url = if has_extension { path::without_extension(url) } else { url };
        let (url, method) = url.split_once('!').unwrap_or((url, ""));
        let whole = url.trim_start_matches('/');
        let (plain, namespace) = match url.rsplit_once('/') {
            Some((folder, plain)) if self.configuration.actions(whole, namespace).is_empty() => {
                (plain, Some(folder).filter(|_| url.starts_with('/')))
            }
            _ => (whole, namespace),
        };
        let actions = self.configuration.actions(plain, namespace);
        // Struts takes a name that is no action for a URL.
        let may_be_url = self.application.descriptor.answers(url)
            || self.application.served(url).is_some()
            || plain.contains('.');
        if plain.is_empty() || path::is_external(url) || actions.is_empty() && may_be_url {
            self.wiring.leave_unchecked("action", ELSEWHERE);
            return actions;
        }
        self.wiring.refer(source, &name.with(plain), self.configuration.names(namespace));
        if let Some(action) = actions
            .first()
            .filter(|first| actions.iter().all(|other| std::ptr::eq(other.element, first.element)))
        {
            if !method.is_empty() {
                self.refer_to_method(source, &name.with(method), action);
            } else if action.is_wildcard() {
                self.refer_through_wildcard(source, name, action);
            }
        }
        actions
    }

    /// A wildcard takes any name, but the method and the page that it makes of that name have to exist.
    fn refer_through_wildcard(&self, source: &Arc<Source>, name: &Word, action: &Action<'_>) {
        let filled = |word: &Word| {
            Some(name.with(action.fill(&word.text)))
                .filter(|filled| filled.text != word.text && !filled.text.is_empty())
        };
        if let Some(class) = action.element.get("class").and_then(filled) {
            self.application.classes.refer_to_class(source, &class, self.wiring);
        }
        if let Some(method) = action.element.get("method").and_then(filled) {
            self.refer_to_method(source, &method, action);
        } else if let [result] = action.element.all("result").collect::<Vec<_>>()[..]
            && let Some(target) = target_of(result).and_then(filled)
        {
            self.refer_to_result(source, &target, result, action.package);
        }
        self.check_input_result(source, name, action);
        self.add_route(action);
    }

    pub(super) fn bean_of(&self, action: &Action<'_>) -> Option<Arc<Bean>> {
        self.application.classes.bean(&action.fill(&action.element.get("class")?.text))
    }

    fn refer_to_method(&self, source: &Arc<Source>, method: &Word, action: &Action<'_>) {
        let Some(bean) = self.bean_of(action).filter(|_| !method.text.is_empty()) else {
            return self.wiring.leave_unchecked("method", ELSEWHERE);
        };
        let own = bean.lineage.iter().flat_map(|class| class.methods.keys()).map(String::as_str);
        let mut methods = Definitions::new(&checks::MISSING_PROPERTY, "method", own.chain(INHERITED_METHODS))
            .at(&bean.names.home);
        // Older versions also try `doSave` for `save`.
        let is_prefixed = methods
            .names
            .iter()
            .any(|own| own.strip_prefix("do").is_some_and(|rest| rest.eq_ignore_ascii_case(&method.text)));
        methods.names.extend(is_prefixed.then(|| method.text.clone()));
        self.wiring.refer(source, method, &methods.seen(bean.names.seen));
    }

    fn refer_to_result(&self, source: &Arc<Source>, target: &Word, result: &Element, package: &Package<'_>) {
        let (application, namespace) = (self.application, package.element.value("namespace"));
        let usual = package
            .lineage
            .iter()
            .flat_map(|it| it.find("result-type"))
            .find(|kind| kind.value("default") == "true");
        let kind = result
            .get("type")
            .or(usual.and_then(|kind| kind.get("name")))
            .map_or("dispatcher", |kind| &kind.text);
        let url = path::of_url(&target.text);
        let is_action =
            self.configuration.extensions().any(|it| !it.is_empty() && it == path::extension(url));
        match kind {
            "redirectAction" | "redirect-action" | "chain" => {
                // An heir's namespace counts where the result is inherited.
                let is_extended = self
                    .configuration
                    .packages
                    .iter()
                    .any(|other| other.lineage[1..].iter().any(|it| std::ptr::eq(*it, package.element)));
                let own = Some(namespace).filter(|own| !own.is_empty() && !is_extended);
                self.refer_to_action(
                    source,
                    target,
                    parameter(result, "namespace").map(|it| it.text.as_str()).or(own),
                );
            }
            "tiles" => self.wiring.refer(source, target, &application.tiles),
            "redirect" | "dispatcher" if is_action && application.served(url).is_none() => {
                drop(self.refer_to_action(source, target, None));
            }
            "freemarker" | "velocity" if application.resource(url).is_some() => {}
            "dispatcher" | "redirect" | "freemarker" | "velocity" | "plainText"
                if !package.has_unknown_parent
                    || result.get("type").is_some()
                    || path::extension(url) == "jsp" =>
            {
                let within = format!("{namespace}/{url}");
                let is_within = !url.starts_with('/') && application.served(&within).is_some();
                application.refer_to_page(
                    source,
                    &if is_within { target.with(within) } else { target.clone() },
                    self.wiring,
                );
            }
            _ => self.wiring.leave_unchecked("result", ELSEWHERE),
        }
    }

    fn check_input_result(&self, source: &Arc<Source>, name: &Word, action: &Action<'_>) {
        let results = action
            .package
            .lineage
            .iter()
            .flat_map(|it| it.all("global-results"))
            .chain([action.element])
            .flat_map(|it| it.all("result"));
        let has_input = results
            .flat_map(|result| result.value("name").split(','))
            .any(|name| ["input", "*"].contains(&name.trim()));
        let is_known = self.configuration.names(None).seen == Seen::All && !action.package.has_unknown_parent;
        if !has_input && is_known && self.is_validated(action) {
            let message = format!(
                "the action {:?} validates its input, but has no \"input\" result to show errors on",
                action.name
            );
            self.wiring.report(Fault::new(&checks::MISSING_ROUTE, source, &name.span, message));
        }
    }

    fn add_route(&self, action: &Action<'_>) {
        if action.package.element.value("abstract") != "true" && !action.name.is_empty() {
            let extension =
                self.configuration.extensions().next().filter(|it| !it.is_empty()).map(|it| format!(".{it}"));
            let path = format!(
                "/{}{}",
                path::join(action.package.element.value("namespace"), &action.name),
                extension.unwrap_or_default()
            );
            self.wiring.add_route(Route {
                path,
                is_mounted: true,
                fields: self.demands(action),
                ..Route::default()
            });
        }
    }
}

pub(super) fn parameter<'a>(element: &'a Element, name: &str) -> Option<&'a Word> {
    element.all("param").find(|it| it.value("name").eq_ignore_ascii_case(name)).map(|it| &it.text)
}

fn target_of(result: &Element) -> Option<&Word> {
    parameter(result, "location")
        .or(parameter(result, "actionName"))
        .or(Some(&result.text))
        .filter(|it| !it.text.is_empty())
}
