//! `Class-validation.xml`: whether its rules fit the class, and what they demand of each field.

use std::collections::HashSet;

use stumble_report::outline::{Field, Format};

use super::Site;
use super::configuration::Action;
use super::results::parameter;
use crate::definitions::{Definitions, Seen};
use crate::syntax::xml::Element;
use crate::word::Word;
use crate::{checks, path};

const VALIDATORS: &str = "required requiredstring int long short double date expression fieldexpression email creditcard url visitor \
    conversion stringlength regex conditionalvisitor";
/// The methods that the default interceptors do not validate.
const UNVALIDATED: [&str; 4] = ["input", "back", "cancel", "browse"];

/// One validator, in either syntax.
struct Rule<'a> {
    field: Option<&'a Word>,
    element: &'a Element,
}

fn rules(root: &Element) -> impl Iterator<Item = Rule<'_>> {
    let plain = root.all("validator").map(|element| Rule { field: parameter(element, "fieldName"), element });
    plain.chain(root.all("field").flat_map(|field| {
        field.all("field-validator").map(|element| Rule { field: field.get("name"), element })
    }))
}

impl Site<'_> {
    pub(super) fn check_validation_files(&self) {
        let application = self.application;
        let files = application.files_of("validators");
        let registries = || files.iter().filter(|file| file.name().ends_with("validators.xml"));
        let own = registries()
            .filter_map(|file| file.xml())
            .flat_map(|root| root.all("validator"))
            .map(|it| it.value("name"));
        let seen = Seen::all_if(registries().all(|file| file.is_whole_xml()));
        let validators =
            Definitions::new(&checks::VALIDATION, "validator", VALIDATORS.split_whitespace().chain(own))
                .seen(seen);
        for (source, root) in application
            .documents("validators")
            .filter(|(source, _)| source.name().ends_with("-validation.xml"))
        {
            let class =
                path::join(path::parent(&source.path), source.name().split('-').next().unwrap_or_default());
            // Where the class path begins is not known, so every end of the path is tried as the class's name.
            let names =
                std::iter::successors(Some(class.as_str()), |rest| rest.split_once('/').map(|it| it.1));
            let bean = names.into_iter().find_map(|name| application.classes.bean(&name.replace('/', ".")));
            let has_class = application
                .tree
                .ending_in(&format!("{}.java", path::name(&class)))
                .any(|it| application.classes.can_see(it));
            if !has_class && application.sources.iter().any(|it| it.has_extension(&["java"])) {
                self.wiring.report_validation(
                    source,
                    &root.span,
                    format!("these rules are unused: there is no class {:?}", path::name(&class)),
                );
            }
            let mut known = HashSet::new();
            for Rule { field, element } in rules(root) {
                element.get("type").into_iter().for_each(|kind| self.wiring.refer(source, kind, &validators));
                // A message with a text of its own falls back on that.
                for key in
                    element.all("message").filter(|it| it.text.text.is_empty()).filter_map(|it| it.get("key"))
                {
                    self.messages.refer(source, key, self.wiring);
                }
                let Some(field) = field else { continue };
                let kind = element.value("type");
                if !known.insert((&field.text, kind))
                    && !kind.contains("expression")
                    && !kind.contains("visitor")
                    && kind != "regex"
                {
                    self.wiring.report_validation(
                        source,
                        &element.span,
                        format!("the field {:?} has a second {kind:?} validator", field.text),
                    );
                }
                let found = bean
                    .as_ref()
                    .filter(|bean| !bean.implements("ModelDriven"))
                    .and_then(|bean| application.classes.follow(bean, &field.text));
                if found.is_some_and(|(bean, name)| bean.is_complete() && !bean.names.has(name))
                    && !kind.contains("expression")
                {
                    self.wiring.report_validation(
                        source,
                        &field.span,
                        format!(
                            "there is a validator for {:?}, but {} has no such field",
                            field.text,
                            path::name(&class)
                        ),
                    );
                }
            }
        }
    }

    /// The files with an action's rules: those of its class and its superclasses, for any name or for its own.
    fn rule_files(&self, action: &Action<'_>) -> Vec<&Element> {
        let classes = self
            .bean_of(action)
            .map(|bean| bean.lineage.iter().map(|class| class.name.replace('.', "/")).collect::<Vec<_>>());
        let names = classes.into_iter().flatten().flat_map(|class| {
            [format!("{class}-validation.xml"), format!("{class}-{}-validation.xml", action.name)]
        });
        names.filter_map(|name| self.application.resource(&name)?.xml()).collect()
    }

    /// Whether it has rules, and the interceptors that run them are known to be in place.
    pub(super) fn is_validated(&self, action: &Action<'_>) -> bool {
        let Some(bean) = self.bean_of(action) else { return false };
        let method = Some(action.fill(action.element.value("method")))
            .filter(|it| !it.is_empty())
            .unwrap_or("execute".to_owned());
        let is_skipped = UNVALIDATED.contains(&method.as_str())
            || bean.method(&method).is_some_and(|it| it.iter().any(|it| it == "SkipValidation"));
        let own: Vec<_> = action.element.all("interceptor-ref").collect();
        let usual =
            action.package.lineage.iter().find_map(|package| package.all("default-interceptor-ref").next());
        let stack = if own.is_empty() { Vec::from_iter(usual) } else { own };
        let has_default_stack = stack.is_empty() || stack.iter().any(|it| validates(it, action, 0));
        let has_rules = bean.method("validate").is_some()
            || self.rule_files(action).into_iter().any(|root| rules(root).next().is_some());
        has_rules && has_default_stack && !is_skipped
    }

    /// Whether an action's rules leave out a field.
    pub(super) fn lacks_validator(&self, action: &Action<'_>, field: &str) -> bool {
        let covers = |rule: Rule<'_>| {
            let is_visited = |name: &Word| {
                rule.element.value("type").contains("visitor")
                    && (field.starts_with(&name.text) || name.text == "model")
            };
            rule.field.is_some_and(|name| name.text == field || is_visited(name))
                || parameter(rule.element, "expression").is_some_and(|it| it.text.contains(field))
        };
        let (files, has_code) = (
            self.rule_files(action),
            self.bean_of(action).is_some_and(|bean| bean.method("validate").is_some()),
        );
        !files.is_empty()
            && !has_code
            && self.is_validated(action)
            && !files.into_iter().flat_map(rules).any(covers)
    }

    /// What an action's rules demand, if they are meant for its method.
    pub(super) fn demands(&self, action: &Action<'_>) -> Vec<Field> {
        let mut fields: Vec<Field> = Vec::new();
        let is_meant = !UNVALIDATED.contains(&action.fill(action.element.value("method")).as_str());
        for Rule { field, element } in
            self.rule_files(action).into_iter().filter(|_| is_meant).flat_map(rules)
        {
            let Some(name) = field.map(|field| &field.text) else { continue };
            let index = fields.iter().position(|field| field.name == *name).unwrap_or_else(|| {
                fields.push(Field { name: name.clone(), ..Field::default() });
                fields.len() - 1
            });
            add_demand(&mut fields[index], element);
        }
        fields
    }
}

/// Whether an interceptor is, or holds, Struts' default stack as it comes.
fn validates(reference: &Element, action: &Action<'_>, depth: usize) -> bool {
    let name = reference.value("name");
    let own = action
        .package
        .lineage
        .iter()
        .flat_map(|it| it.find("interceptor-stack"))
        .find(|stack| stack.value("name") == name);
    let is_changed = reference
        .all("param")
        .any(|it| it.value("name").contains("Methods") || it.value("name").starts_with("workflow"));
    !is_changed
        && match own {
            Some(stack) => {
                depth < 5 && stack.all("interceptor-ref").any(|inner| validates(inner, action, depth + 1))
            }
            None => ["defaultStack", "paramsPrepareParamsStack", "validationWorkflowStack"].contains(&name),
        }
}

fn add_demand(field: &mut Field, validator: &Element) {
    let given =
        |names: &[&str]| names.iter().find_map(|name| parameter(validator, name)).map(|it| it.text.clone());
    let plain = |names: &[&str]| given(names).filter(|it| !it.contains("${") && !it.contains("%{"));
    match validator.value("type") {
        "required" | "requiredstring" => field.is_required = true,
        "stringlength" => {
            field.min_length = plain(&["minLength"]).and_then(|it| it.parse().ok());
            field.max_length = plain(&["maxLength"]).and_then(|it| it.parse().ok());
        }
        "regex" if given(&["caseSensitive"]).is_none_or(|it| it == "true") => {
            field.pattern = plain(&["regex", "expression"]);
        }
        "email" => field.format = Format::Email,
        "url" => field.format = Format::Url,
        kind @ ("int" | "long" | "short" | "double" | "date") => {
            field.format = match kind {
                "double" => Format::Decimal,
                "date" => Format::Date("MM/dd/yyyy".to_owned()),
                _ => Format::Integer,
            };
            (field.min, field.max) = (
                plain(&["min", "minInclusive", "minExclusive"]),
                plain(&["max", "maxInclusive", "maxExclusive"]),
            );
        }
        _ => {}
    }
}
