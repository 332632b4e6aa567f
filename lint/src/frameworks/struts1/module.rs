//! What one module's configuration files define.

use std::collections::HashMap;
use std::sync::Arc;

use crate::definitions::{Definitions, Seen, substituted, wildcards};
use crate::servlet::{Application, Bean, Bundle, Messages};
use crate::source::Source;
use crate::syntax::java::Property;
use crate::syntax::xml::{self, Element};
use crate::wiring::Wiring;
use crate::word::Word;
use crate::{checks, path};

const MAX_INHERITANCE_DEPTH: usize = 20;
const DYNAMIC_FORMS: [&str; 3] = ["DynaActionForm", "DynaValidatorForm", "DynaValidatorActionForm"];

pub struct Module<'a> {
    /// Such as `/admin`; empty for the default module.
    pub prefix: String,
    /// Such as `*.do` or `/do/*`.
    pub mapping: String,
    pub documents: Vec<(&'a Arc<Source>, &'a Element)>,
    pub actions: Arc<Definitions>,
    pub forms: Arc<Definitions>,
    pub forwards: Arc<Definitions>,
    /// By their `key`, which is empty for the default one.
    pub messages: HashMap<&'a str, Messages>,
    /// The actions by their path or id, and the forms by their name.
    named: HashMap<&'a str, &'a Element>,
}

/// An action, as one URL reaches it.
pub struct Action<'a> {
    /// Its element, and those that it extends.
    pub lineage: Vec<&'a Element>,
    pub path: String,
    taken: Vec<String>,
}

impl Action<'_> {
    /// An attribute, inherited and with wildcards filled in.
    pub fn value(&self, attribute: &str) -> Option<String> {
        let word = self.lineage.iter().find_map(|element| element.get(attribute))?;
        Some(substituted(&word.text, &self.path, &self.taken.iter().map(String::as_str).collect::<Vec<_>>()))
    }
}

impl<'a> Module<'a> {
    /// The modules that `web.xml` lists, or else one of all configuration files.
    pub fn all(application: &'a Application<'a>, wiring: &Wiring) -> Vec<Self> {
        let (descriptor, mut modules) = (&application.descriptor, Vec::new());
        let servlets = descriptor.source.iter().filter_map(|source| Some((source, source.xml()?)));
        for (source, servlet) in
            servlets.flat_map(|(source, root)| root.all("servlet").map(move |it| (source, it)))
        {
            let text = |name| servlet.child_text(name).map_or("", |word| &word.text);
            let mapping = descriptor
                .mappings
                .iter()
                .find(|(pattern, name)| name == text("servlet-name") && pattern.contains('*'));
            let is_struts = text("servlet-class").ends_with("ActionServlet");
            let mut listed: Vec<(&str, Vec<Word>)> = servlet
                .all("init-param")
                .filter_map(|it| {
                    Some((
                        it.child_text("param-name")?.text.strip_prefix("config")?,
                        it.child_text("param-value")?.list().collect(),
                    ))
                })
                .filter(|(prefix, _): &(&str, _)| prefix.is_empty() || prefix.starts_with('/'))
                .collect();
            if is_struts && listed.iter().all(|(prefix, _)| !prefix.is_empty()) {
                listed.push(("", vec![Word::new("/WEB-INF/struts-config.xml", servlet.span.clone())]));
            }
            for (prefix, names) in listed {
                let find =
                    |name: &Word| application.served(&name.text).or_else(|| application.resource(&name.text));
                let files: Vec<_> = names.iter().filter_map(find).collect();
                if is_struts || files.iter().any(|file| xml::root_name(file) == "struts-config") {
                    for name in
                        names.iter().filter(|name| find(name).is_none() && name.text.starts_with("/WEB-INF/"))
                    {
                        wiring.refer(source, name, &application.files);
                    }
                    let mapping = mapping.map_or("*.do", |(pattern, _)| pattern);
                    modules.push(Self::new(application, prefix, mapping, &files, files.len() == names.len()));
                }
            }
        }
        let files: Vec<_> = application.files_of("struts-config").iter().collect();
        if modules.is_empty() && !files.is_empty() {
            modules.push(Self::new(application, "", "*.do", &files, true));
        }
        modules.sort_by(|one, other| one.prefix.cmp(&other.prefix));
        modules
    }

    fn new(
        application: &'a Application<'a>,
        prefix: &str,
        mapping: &str,
        files: &[&'a Arc<Source>],
        are_all: bool,
    ) -> Self {
        let seen = Seen::all_if(are_all && files.iter().all(|file| file.is_whole_xml()));
        let documents: Vec<_> = files.iter().filter_map(|source| Some((*source, source.xml()?))).collect();
        let all = |name| documents.iter().flat_map(move |(_, root)| root.find(name));
        let home = match files {
            [file] if prefix.is_empty() => format!("in {}", file.name()),
            _ if prefix.is_empty() => "in the Struts configuration".to_owned(),
            _ => format!("in the module {prefix}"),
        };
        let mut actions = Definitions::new(
            &checks::MISSING_ROUTE,
            "action",
            all("action").map(|it| setting(it, "actionId")),
        );
        all("action").for_each(|action| actions.add(action.value("path").to_owned()));
        let forwards =
            all("global-forwards").flat_map(|list| &list.children).map(|forward| forward.value("name"));
        let messages = |resources: &'a Element| {
            let bundles: Vec<_> = resources
                .get("parameter")
                .into_iter()
                .flat_map(Word::list)
                .filter_map(|it| Bundle::named(application, &it.text))
                .collect();
            let is_plain = resources
                .get("factory")
                .is_none_or(|it| it.text.ends_with(".PropertyMessageResourcesFactory"));
            let seen = Seen::all_if(is_plain && !bundles.is_empty());
            (
                resources.value("key").trim_start_matches("org.apache.struts.action.MESSAGE"),
                Messages::new(bundles, seen),
            )
        };
        let by = |name, attribute| all(name).map(move |element| (element.value(attribute), element));
        Self {
            prefix: prefix.to_owned(),
            mapping: mapping.to_owned(),
            actions: actions.at(&home).seen(seen),
            forms: Definitions::new(
                &checks::MISSING_BEAN,
                "form bean",
                by("form-bean", "name").map(|it| it.0),
            )
            .at(&home)
            .seen(seen),
            forwards: Definitions::new(&checks::MISSING_ROUTE, "global forward", forwards)
                .at(home)
                .seen(seen),
            messages: all("message-resources").map(messages).collect(),
            named: all("action")
                .map(|it| (setting(it, "actionId"), it))
                .chain(by("action", "path"))
                .chain(by("form-bean", "name"))
                .collect(),
            documents,
        }
    }

    /// The elements with this name, each with its file.
    pub fn all_named(&self, name: &'static str) -> impl Iterator<Item = (&'a Arc<Source>, &'a Element)> {
        self.documents
            .iter()
            .flat_map(move |&(source, root)| root.find(name).map(move |element| (source, element)))
    }

    /// An attribute of `<controller>`.
    pub fn controller(&self, attribute: &str) -> &str {
        self.all_named("controller").last().map_or("", |(_, controller)| setting(controller, attribute))
    }

    /// The path of the action at a URL within the module, if the URL is an action's.
    pub fn action_at(&self, url: &str) -> Option<String> {
        let taken = wildcards(&self.mapping, path::of_url(url))?;
        Some(format!("/{}", taken.first()?.trim_start_matches('/')))
    }

    /// The action that answers at a path. Among wildcards, the last that matches wins.
    pub fn action(&self, path: &str) -> Option<Action<'a>> {
        let matching =
            |pattern: &String| Some((*self.named.get(pattern.as_str())?, wildcards(pattern, path)?));
        let exact = self.named.get(path).map(|action| (*action, Vec::new()));
        let (action, taken) = exact.or_else(|| self.actions.patterns.iter().rev().find_map(matching))?;
        Some(Action {
            lineage: self.lineage(action),
            path: path.to_owned(),
            taken: taken.into_iter().map(str::to_owned).collect(),
        })
    }

    /// The form bean with this name, as far as its source or its declaration is there.
    pub fn form(&self, application: &Application<'_>, name: &str) -> Option<Arc<Bean>> {
        let lineage = self.lineage(self.named.get(name)?);
        let class = &lineage.iter().find_map(|form| form.get("type"))?.text;
        let own = application.classes.bean(class);
        let base = own.as_ref().map_or(path::extension(class), |own| &own.base);
        let declared: Vec<_> = lineage.iter().flat_map(|form| form.all("form-property")).collect();
        if own.is_some() && declared.is_empty() {
            return own;
        }
        let property = |it: &Element| {
            (
                it.value("name").to_owned(),
                (Property { kind: it.value("type").to_owned(), is_writable: true }, None),
            )
        };
        let mut properties: HashMap<_, _> = declared.into_iter().map(property).collect();
        properties.extend(own.iter().flat_map(|own| own.properties.clone()));
        Some(Arc::new(Bean::declared(
            name,
            base,
            properties,
            Seen::all_if(DYNAMIC_FORMS.contains(&base)).max(self.forms.seen),
        )))
    }

    fn lineage(&self, element: &'a Element) -> Vec<&'a Element> {
        let parent = |child: &&'a Element| self.named.get(child.get("extends")?.text.as_str()).copied();
        std::iter::successors(Some(element), parent).take(MAX_INHERITANCE_DEPTH).collect()
    }
}

/// An attribute, which may also be given as a `<set-property>`.
fn setting<'a>(element: &'a Element, name: &str) -> &'a str {
    let property = element.all("set-property").find(|it| it.value("property") == name);
    property.map_or(element.value(name), |property| property.value("value"))
}
