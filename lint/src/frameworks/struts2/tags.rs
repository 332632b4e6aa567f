//! What the `s:` tags of a page refer to.

use std::sync::Arc;

use super::Site;
use super::configuration::Action;
use crate::checks;
use crate::definitions::Seen;
use crate::servlet::{Bean, Library, Page};
use crate::syntax::compiled;
use crate::syntax::jsp::Tag;
use crate::wiring::{ELSEWHERE, Fault};
use crate::word::Word;

const TYPED: [&str; 3] = ["textfield", "password", "textarea"];
const CHOSEN: [&str; 10] = [
    "hidden",
    "checkbox",
    "checkboxlist",
    "radio",
    "select",
    "file",
    "combobox",
    "doubleselect",
    "updownselect",
    "optiontransferselect",
];
/// An action with one of these reads parameters that it has no property for.
const RAW_READERS: [&str; 5] =
    ["ModelDriven", "ParameterAware", "ParametersAware", "RequestAware", "ParameterNameAware"];

impl Site<'_> {
    pub(super) fn refer_from_page(&self, page: &Page) {
        let source = &page.source;
        // The actions that each form may be sent to, by the place of its tag.
        let mut forms: Vec<(usize, Vec<Action<'_>>)> = Vec::new();
        let form_of = |tag: &Tag| page.around(tag).find(|it| it.name == "form").map(|form| form.span.start);
        for tag in page.tags_of(Library::Struts2) {
            self.refer_to_messages(page, tag);
            let escape = tag
                .get("escapeHtml")
                .or(tag.get("escape"))
                .filter(|it| tag.name == "property" && it.text == "false");
            if let Some(escape) = escape.filter(|_| {
                ["escapeJavaScript", "escapeXml", "escapeCsv"].iter().all(|it| tag.value(it) != "true")
            }) {
                let message = format!("{:?} is written without escaping", tag.value("value"));
                self.wiring.report(Fault::new(&checks::UNESCAPED_OUTPUT, source, &escape.span, message));
            }
            let Some(action) = tag.get(if tag.name == "action" { "name" } else { "action" }) else {
                continue;
            };
            let namespace = tag
                .get("namespace")
                .map(|it| it.text.as_str())
                .filter(|it| it.starts_with(['/', '%', '$', '<']));
            let actions = self.refer_to_action(source, action, namespace);
            match tag.name.as_str() {
                "form" => forms.push((tag.span.start, actions)),
                "submit" => forms.extend(form_of(tag).map(|form| (form, actions))),
                _ => {}
            }
        }
        for tag in page
            .tags_of(Library::Struts2)
            .filter(|tag| TYPED.iter().chain(&CHOSEN).any(|name| *name == tag.name))
        {
            let is_sent = ["disabled", "readonly"].iter().all(|it| tag.value(it) != "true");
            if let Some(name) = tag.get("name").or(tag.get("key")).filter(|_| is_sent) {
                let form = form_of(tag);
                let actions: Vec<_> =
                    forms.iter().filter(|it| Some(it.0) == form).flat_map(|it| &it.1).collect();
                self.refer_to_field(page, tag, name, &actions);
            }
        }
    }

    fn refer_to_field(&self, page: &Page, tag: &Tag, name: &Word, actions: &[&Action<'_>]) {
        let classes = &self.application.classes;
        let beans: Option<Vec<_>> = actions.iter().map(|action| self.bean_of(action)).collect();
        let is_for_struts = ["struts.", "request_", "#"].iter().any(|start| name.text.starts_with(start))
            || name.text.contains(':');
        let reads_raw = |bean: &Arc<Bean>| {
            RAW_READERS.iter().any(|it| bean.implements(it))
                || tag.name == "file" && bean.implements("UploadedFilesAware")
                || bean
                    .lineage
                    .iter()
                    .any(|class| class.imports.iter().any(|it| it.ends_with("ActionContext")))
        };
        let Some(beans) = beans.filter(|_| !is_for_struts) else {
            return self.wiring.leave_unchecked("property", ELSEWHERE);
        };
        let may_have = |bean: &&Arc<Bean>| {
            classes
                .follow(bean, &name.text)
                .is_none_or(|(bean, last)| !bean.is_complete() || bean.names.has(last))
        };
        let bean = beans.iter().find(may_have);
        let seen = if beans.iter().any(reads_raw) { Seen::Most } else { Seen::All };
        classes.refer_to_property(&page.source, name, bean.or(beans.first()), seen, self.wiring);
        if let [action] = actions
            && bean.is_some()
            && TYPED.contains(&tag.name.as_str())
            && !name.is_computed()
            && self.lacks_validator(action, &name.text)
        {
            let message =
                format!("the field {:?} of the action {:?} has no validator", name.text, action.name);
            self.wiring.report(Fault::new(&checks::VALIDATION, &page.source, &name.span, message));
        }
    }

    fn refer_to_messages(&self, page: &Page, tag: &Tag) {
        // A body is the text to fall back on, and a label takes the key's place.
        let key = match tag.name.as_str() {
            "text" => tag.get("name").filter(|_| {
                !tag.has_body
                    || page.tags.iter().any(|it| page.around(it).any(|outer| std::ptr::eq(outer, tag)))
            }),
            "submit" | "reset" => tag.get("key").filter(|_| tag.get("value").is_none()),
            _ => tag.get("key").filter(|_| tag.get("label").is_none()),
        };
        let called = tag.attributes.iter().flat_map(|(_, value)| {
            let calls = compiled!(r"(?:^|[^.\w])getText\(\s*'([^']+)'\s*\)").captures_iter(&value.text);
            calls.map(|call| value.with(&call[1])).collect::<Vec<_>>()
        });
        for key in key.cloned().into_iter().chain(called).filter(|key| !key.text.starts_with("struts.")) {
            self.messages.refer(&page.source, &key, self.wiring);
        }
    }
}
