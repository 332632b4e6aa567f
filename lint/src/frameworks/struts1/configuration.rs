//! What `struts-config.xml` refers to: classes, form beans, forwards and `input` pages.

use std::sync::Arc;

use super::{Module, Site};
use crate::definitions::{Definitions, Seen};
use crate::source::Source;
use crate::syntax::xml::Element;
use crate::wiring::ELSEWHERE;
use crate::word::Word;
use crate::{checks, path};

impl Site<'_> {
    pub(super) fn refer_from_configuration(&self, module: &Module<'_>) {
        let (classes, wiring) = (&self.application.classes, self.wiring);
        for (source, form) in module.all_named("form-bean") {
            form.get("type").into_iter().for_each(|class| classes.refer_to_class(source, class, wiring));
            form.get("extends").into_iter().for_each(|parent| wiring.refer(source, parent, &module.forms));
        }
        for (source, action) in module.all_named("action") {
            action.get("type").into_iter().for_each(|class| classes.refer_to_class(source, class, wiring));
            action
                .get("extends")
                .into_iter()
                .for_each(|parent| wiring.refer(source, parent, &module.actions));
            if let Some(form) = action.get("name").filter(|form| !form.text.is_empty()) {
                wiring.refer(source, form, &module.forms);
            }
            let forwards_to_parameter =
                ["ForwardAction", "IncludeAction"].contains(&path::extension(action.value("type")));
            let targets =
                ["forward", "include"].into_iter().chain(forwards_to_parameter.then_some("parameter"));
            for target in targets.filter_map(|name| action.get(name)) {
                // Unlike the others, that parameter is a URL from the web root.
                self.refer_to_target(source, target, Some(module).filter(|_| !forwards_to_parameter));
            }
            match action.get("input") {
                Some(input) if module.controller("inputForward") == "true" => {
                    self.refer_to_forward(source, input, action, module);
                }
                Some(input) => self.refer_to_target(source, input, Some(module)),
                None => {}
            }
        }
        for (source, forward) in module.all_named("forward").chain(module.all_named("exception")) {
            let Some(target) = forward.get("path") else { continue };
            let named = forward.get("module").map(|name| self.module_named(&name.text));
            match named {
                _ if !["", "$M$P"].contains(&module.controller("forwardPattern")) => {
                    wiring.leave_unchecked("file", ELSEWHERE);
                }
                _ if forward.value("contextRelative") == "true" => self.refer_to_target(source, target, None),
                Some(other) => self.refer_to_target(source, target, other),
                None => self.refer_to_target(source, target, Some(module)),
            }
        }
    }

    pub(super) fn module_named(&self, prefix: &str) -> Option<&Module<'_>> {
        self.modules.iter().find(|module| module.prefix == prefix.trim_end_matches('/'))
    }

    fn refer_to_forward(&self, source: &Arc<Source>, name: &Word, action: &Element, module: &Module<'_>) {
        let lineage = module.action(action.value("path")).map(|action| action.lineage).unwrap_or_default();
        let own = lineage
            .iter()
            .chain([&action])
            .flat_map(|action| action.all("forward"))
            .map(|forward| forward.value("name"));
        let names = own.chain(module.forwards.names.iter().map(String::as_str));
        self.wiring.refer(
            source,
            name,
            &Definitions::new(&checks::MISSING_ROUTE, "forward", names).seen(module.forwards.seen),
        );
    }

    /// Refers to a page, an action or a Tiles definition, from a module or else from the web root.
    pub(super) fn refer_to_target(&self, source: &Arc<Source>, target: &Word, module: Option<&Module<'_>>) {
        let application = self.application;
        let name = path::of_url(&target.text);
        if name.is_empty() || path::is_external(&target.text) {
            return;
        }
        let is_url = name.starts_with('/')
            || ["jsp", "html", "htm"].contains(&path::extension(name))
            || self.modules[0].action_at(name).is_some();
        if application.tiles.has(name) || !is_url {
            let is_action_id = self.modules.iter().any(|module| module.actions.names.contains(name));
            let seen = if is_action_id { Seen::Some } else { application.tiles.seen };
            return self.wiring.refer_seeing(source, &target.with(name), &application.tiles, seen);
        }
        let url = format!("/{}", path::join(module.map_or("", |module| &module.prefix), name));
        if !self.refer_to_action_at(source, &target.with(&url)) {
            application.refer_to_page(source, &target.with(url), self.wiring);
        }
    }

    /// Refers to the action at a URL from the web root. Tells whether the URL is an action's.
    fn refer_to_action_at(&self, source: &Arc<Source>, url: &Word) -> bool {
        let within = |module: &Module<'_>| {
            let path = module.action_at(&url.text)?;
            path.strip_prefix(&module.prefix).filter(|rest| rest.starts_with('/')).map(str::to_owned)
        };
        let owner = self
            .modules
            .iter()
            .filter_map(|module| Some((module, within(module)?)))
            .max_by_key(|it| it.0.prefix.len());
        owner.map(|(module, path)| self.refer_to_action(source, &url.with(path), module)).is_some()
    }

    pub(super) fn refer_to_action(&self, source: &Arc<Source>, path: &Word, module: &Module<'_>) {
        self.wiring.refer(source, path, &module.actions);
        // A wildcard takes any name, but the page and the form that it makes of that name have to exist.
        let is_wildcard = !module.actions.names.contains(&path.text) && !path.is_computed();
        let Some(action) = module.action(&path.text).filter(|_| is_wildcard) else { return };
        if let Some(page) = action.value("forward").filter(|page| page.starts_with('/')) {
            self.application.refer_to_page(
                source,
                &path.with(format!("{}{page}", module.prefix)),
                self.wiring,
            );
        }
        if let Some(form) = action.value("name").filter(|form| !form.is_empty()) {
            self.wiring.refer_seeing(
                source,
                &path.with(form),
                &module.forms,
                module.forms.seen.max(Seen::Most),
            );
        }
    }
}
