//! The validator plug-in's rules: whether they fit their forms, and run at all.

use std::collections::{BTreeSet, HashMap, HashSet};
use std::sync::Arc;

use stumble_report::outline::Route;

use super::{Module, Site, demands};
use crate::definitions::{Definitions, Seen};
use crate::servlet::Bean;
use crate::source::Source;
use crate::syntax::java::Property;
use crate::syntax::xml::Element;
use crate::wiring::Fault;
use crate::word::Word;
use crate::{checks, path};

const VALIDATORS: &str = "required requiredif validwhen minlength maxlength mask byte short integer long float double byteLocale \
    shortLocale integerLocale longLocale floatLocale doubleLocale date intRange longRange floatRange doubleRange range creditCard email url";
/// The classes that run no rules.
const PLAIN_FORMS: [&str; 2] = ["ActionForm", "DynaActionForm"];
/// The types that text is typed into.
const TYPED: [&str; 10] =
    ["String", "int", "Integer", "long", "Long", "float", "Float", "double", "Double", "BigDecimal"];

type Placed<'a> = (&'a Arc<Source>, &'a Element);

impl Site<'_> {
    pub(super) fn check_validation(&self, module: &Module<'_>, submitted: &HashSet<String>) {
        let (documents, is_whole) = self.rule_files(module);
        let all = |name| {
            documents.iter().flat_map(move |&(source, root)| root.find(name).map(move |it| (source, it)))
        };
        let own = all("validator").map(|(_, validator)| validator.value("name"));
        let validators =
            Definitions::new(&checks::VALIDATION, "validator", VALIDATORS.split_whitespace().chain(own))
                .seen(Seen::all_if(is_whole));
        let mut forms = HashMap::<&str, Placed<'_>>::new();
        let mut locales = HashSet::new();
        for (source, set) in all("formset") {
            let locale = ["language", "country", "variant"].map(|name| set.value(name));
            for form in set.all("form") {
                let name = form.value("name");
                if !locales.insert((locale, name)) {
                    self.wiring.report_validation(
                        source,
                        &form.span,
                        format!("the form {name:?} has a second set of rules, and only one of them counts"),
                    );
                    continue;
                }
                if locale == [""; 3] {
                    forms.insert(name, (source, form));
                }
                let is_extended = all("form").any(|(_, other)| other.value("extends") == name);
                self.check_form(module, (source, form), &validators, is_extended);
            }
        }
        let constants = all("constant").filter_map(|(_, it)| {
            Some((
                it.child_text("constant-name")?.text.as_str(),
                it.child_text("constant-value")?.text.as_str(),
            ))
        });
        let constants: HashMap<_, _> = constants.collect();
        let actions: Vec<_> = module
            .all_named("action")
            .filter_map(|(source, it)| Some((source, it, module.action(it.value("path"))?)))
            .collect();
        let is_on = |action: &super::module::Action<'_>| {
            action.value("validate").is_none_or(|it| !["false", "no"].contains(&it.as_str()))
        };
        let validated: HashSet<_> =
            actions.iter().filter(|it| is_on(&it.2)).filter_map(|it| it.2.value("name")).collect();
        for (source, element, action) in &actions {
            let name = action.value("name").unwrap_or_default();
            let bean = module.form(self.application, &name);
            let is_by_path = bean.as_ref().is_some_and(|bean| bean.base.ends_with("ValidatorActionForm"));
            let rules = forms.get(if is_by_path { &*action.path } else { &*name }).map(|it| it.1);
            // An action that only shows the form rightly skips validation.
            let takes_input = submitted.contains(&action.path)
                || element.get("input").is_some()
                || !validated.contains(&name);
            if let Some(validate) =
                element.get("validate").filter(|_| !is_on(action) && rules.is_some() && takes_input)
            {
                self.wiring.report_validation(
                    source,
                    &validate.span,
                    format!("the action {:?} turns the validation of {name:?} off", action.path),
                );
            }
            if !action.path.starts_with("//") {
                let lineage =
                    std::iter::successors(rules, |form| forms.get(form.value("extends")).map(|it| it.1))
                        .take(20);
                let fields = lineage
                    .flat_map(|form| form.all("field"))
                    .filter_map(|field| demands::of_field(field, &constants));
                let path = module
                    .mapping
                    .replace("/*", "*")
                    .replace('*', &format!("{}{}", module.prefix, action.path));
                self.wiring.add_route(Route {
                    path,
                    is_mounted: true,
                    fields: fields.collect(),
                    ..Route::default()
                });
            }
        }
    }

    /// The files of the module's plug-in, and whether those are all of them.
    fn rule_files<'a>(&'a self, module: &Module<'a>) -> (Vec<Placed<'a>>, bool) {
        let application = self.application;
        let plug_ins = |module: &Module<'a>| {
            module
                .all_named("plug-in")
                .filter(|(_, it)| it.value("className").contains("Validator"))
                .collect::<Vec<_>>()
        };
        let (mut files, mut is_whole) = (Vec::new(), true);
        for (source, plug_in) in plug_ins(module) {
            let lists = plug_in
                .all("set-property")
                .filter(|it| it.value("property") == "pathnames")
                .filter_map(|it| it.get("value"));
            for name in lists.flat_map(Word::list) {
                let file = application.served(&name.text).or_else(|| application.resource(&name.text));
                if file.is_none() && name.text.starts_with("/WEB-INF/") {
                    self.wiring.refer(source, &name, &application.files);
                }
                is_whole &= file.map_or(path::name(&name.text).starts_with("validator-rules"), |file| {
                    file.is_whole_xml()
                });
                files.extend(file);
            }
        }
        if plug_ins(module).is_empty() && module.actions.seen == Seen::All {
            let is_alone = self.modules.iter().all(|module| plug_ins(module).is_empty());
            files.extend(application.files_of("form-validation").iter().filter(|_| is_alone));
            let has_rules =
                files.iter().any(|file| file.xml().is_some_and(|root| root.find("field").next().is_some()));
            let needs_it = |form: &Element| {
                module
                    .form(application, form.value("name"))
                    .is_some_and(|bean| bean.base.contains("Validator"))
            };
            let needing = module.all_named("form-bean").find(|(_, form)| needs_it(form));
            if let Some((source, element)) =
                needing.or(module.documents.first().copied().filter(|_| has_rules))
            {
                self.wiring.report_validation(
                    source,
                    &element.span,
                    "the configuration has no ValidatorPlugIn, so no validation rule runs".to_owned(),
                );
            }
        }
        (files.into_iter().filter_map(|file| Some((file, file.xml()?))).collect(), is_whole)
    }

    fn check_form(
        &self,
        module: &Module<'_>,
        (source, form): Placed<'_>,
        validators: &Arc<Definitions>,
        is_extended: bool,
    ) {
        let Some(name) = form.get("name") else { return };
        for field in form.all("field") {
            field
                .get("depends")
                .into_iter()
                .flat_map(Word::list)
                .for_each(|it| self.wiring.refer(source, &it, validators));
        }
        let by_attribute = || {
            module
                .all_named("action")
                .find(|(_, action)| action.value("attribute") == name.text)
                .map(|it| it.1.value("name").to_owned())
        };
        let by_path = || {
            module
                .action(&name.text)
                .filter(|_| name.text.starts_with('/'))
                .map(|action| action.value("name").unwrap_or_default())
        };
        let Some(owner) =
            module.forms.has(&name.text).then(|| name.text.clone()).or_else(by_path).or_else(by_attribute)
        else {
            let is_elsewhere =
                self.modules.iter().any(|other| other.forms.has(&name.text) || other.forms.seen != Seen::All);
            if !is_extended && !is_elsewhere {
                self.wiring.report_validation(
                    source,
                    &name.span,
                    format!("the rules for {:?} are unused: no form bean or action has that name", name.text),
                );
            }
            return;
        };
        for field in form.all("field") {
            let keys = field
                .children
                .iter()
                .filter(|it| it.value("resource") != "false")
                .filter_map(|it| Some((it.get("key")?, it.value("bundle"))));
            for (key, messages) in keys.filter_map(|(key, bundle)| Some((key, module.messages.get(bundle)?)))
            {
                messages.refer(source, key, self.wiring);
            }
        }
        let Some(bean) = module.form(self.application, &owner) else { return };
        if PLAIN_FORMS.contains(&bean.base.as_str()) {
            self.wiring.report_validation(
                source,
                &name.span,
                format!(
                    "the rules for {owner:?} never run: it extends {}, and not a validator's form",
                    bean.base
                ),
            );
        }
        self.check_fields((source, form), &owner, &bean);
    }

    fn check_fields(&self, (source, form): Placed<'_>, owner: &str, bean: &Arc<Bean>) {
        let mut ruled = HashSet::from(["page"]);
        for field in form.all("field") {
            let Some(property) = field.get("indexedListProperty").or(field.get("property")) else { continue };
            if !field.value("depends").is_empty() {
                ruled.extend(property.text.split(['.', '[']).next());
            }
            if self
                .application
                .classes
                .follow(bean, &property.text)
                .is_some_and(|(bean, name)| bean.is_complete() && !bean.names.has(name))
            {
                self.wiring.report_validation(
                    source,
                    &property.span,
                    format!("there is a validator for {:?}, but {owner:?} has no such field", property.text),
                );
            }
        }
        // Rules for one action, one locale or an heir may rightly cover only some fields.
        let is_all = form.value("name") == owner && form.get("extends").is_none();
        let is_default = |root: &Element| {
            root.all("formset").any(|set| {
                set.get("language").is_none() && set.children.iter().any(|it| std::ptr::eq(it, form))
            })
        };
        if is_all && source.xml().is_some_and(is_default) {
            let is_typed = |property: &Property| {
                property.is_writable && TYPED.contains(&property.kind.trim_start_matches("java.lang."))
            };
            let lacking = bean
                .properties
                .iter()
                .filter(|(name, (property, _))| is_typed(property) && !ruled.contains(name.as_str()));
            let names: BTreeSet<_> = lacking.map(|(name, _)| format!("{name:?}")).collect();
            if !names.is_empty() {
                let message =
                    format!("the form {owner:?} has no validator for {}", Vec::from_iter(names).join(", "));
                let fault = Fault::new(&checks::VALIDATION, source, &form.span, message);
                self.wiring.report(Fault { key: format!("fields of {owner}"), ..fault });
            }
        }
    }
}
