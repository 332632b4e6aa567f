//! What `struts.xml` and the files that it includes define.

use std::collections::{BTreeMap, HashMap, HashSet};
use std::sync::Arc;

use crate::definitions::{Definitions, Seen, substituted, wildcards};
use crate::servlet::Application;
use crate::source::Source;
use crate::syntax::xml::Element;
use crate::syntax::{compiled, properties};
use crate::wiring::Wiring;
use crate::word::Word;
use crate::{checks, path};

pub struct Configuration<'a> {
    pub packages: Vec<Package<'a>>,
    pub constants: HashMap<String, String>,
    /// Whether every file that it includes was read.
    pub is_whole: bool,
    /// The names that answer in each namespace.
    in_namespace: BTreeMap<&'a str, Arc<Definitions>>,
    anywhere: Arc<Definitions>,
    /// Each action's name, with the indexes of the packages that have it.
    by_name: HashMap<String, Vec<(usize, &'a Element)>>,
}

pub struct Package<'a> {
    pub source: &'a Arc<Source>,
    pub element: &'a Element,
    /// It, and the packages that it extends as far as they are here.
    pub lineage: Vec<&'a Element>,
    /// Whether it extends a library's package other than Struts' default ones.
    pub has_unknown_parent: bool,
}

/// An action, as one name reaches it.
pub struct Action<'a> {
    pub package: &'a Package<'a>,
    pub element: &'a Element,
    pub name: String,
    taken: Vec<String>,
}

impl Action<'_> {
    /// `text` with the wildcards filled in.
    pub fn fill(&self, text: &str) -> String {
        substituted(text, &self.name, &self.taken.iter().map(String::as_str).collect::<Vec<_>>())
    }

    pub fn is_wildcard(&self) -> bool {
        self.element.value("name") != self.name
    }
}

impl<'a> Configuration<'a> {
    pub fn read(application: &'a Application<'a>, wiring: &Wiring) -> Self {
        let (files, is_whole) = files(application, wiring);
        let documents = || files.iter().filter_map(|source| Some((*source, source.xml()?)));
        let mut constants: HashMap<_, _> = documents()
            .flat_map(|(_, root)| root.all("constant"))
            .map(|it| (it.value("name").to_owned(), it.value("value").to_owned()))
            .collect();
        constants.extend(
            application
                .resource("struts.properties")
                .into_iter()
                .flat_map(|source| properties::parse(source.text())),
        );
        let parameters = application
            .descriptor
            .source
            .iter()
            .filter_map(|source| source.xml())
            .flat_map(|root| root.find("init-param"));
        constants.extend(parameters.filter_map(|it| {
            Some((it.child_text("param-name")?.text.clone(), it.child_text("param-value")?.text.clone()))
        }));

        let elements: Vec<_> =
            documents().flat_map(|(source, root)| root.all("package").map(move |it| (source, it))).collect();
        let packages: Vec<_> =
            elements.iter().map(|&(source, element)| package(source, element, &elements)).collect();
        let is_annotated = |source: &Arc<Source>| {
            source.has_extension(&["java"]) && source.text().contains("struts2.convention")
        };
        // A plug-in or a mapper may make actions that no file lists.
        let has_conventions = ["convention-plugin", "rest-plugin", "codebehind"]
            .iter()
            .any(|it| application.descriptor.mentions(it))
            || constants
                .keys()
                .any(|name| name.starts_with("struts.convention.") || name == "struts.mapper.class")
            || documents()
                .flat_map(|(_, root)| root.all("bean"))
                .any(|bean| bean.value("type").ends_with("UnknownHandler"))
            || application.sources.iter().any(is_annotated);
        let seen = if !is_whole {
            Seen::Some
        } else if has_conventions {
            Seen::Most
        } else {
            Seen::All
        };

        let mut by_name = HashMap::<_, Vec<_>>::new();
        let mut names = BTreeMap::<&str, Vec<String>>::new();
        for (index, package) in packages.iter().enumerate() {
            for action in package.lineage.iter().flat_map(|package| package.all("action")) {
                let name = compiled!(r"\{[^}]*\}")
                    .replace_all(action.value("name").trim_start_matches('/'), "*")
                    .into_owned();
                // `order_*` also takes a plain `order`.
                let loose = name
                    .strip_suffix('*')
                    .and_then(|start| start.get(..start.len().checked_sub(1)?))
                    .filter(|it| !it.is_empty());
                for name in [Some(name.as_str()), loose].into_iter().flatten() {
                    names.entry(package.element.value("namespace")).or_default().push(name.to_owned());
                    by_name.entry(name.to_owned()).or_default().push((index, action));
                }
            }
        }
        let conventional = application
            .sources
            .iter()
            .filter(|_| has_conventions)
            .flat_map(|source| conventional_names(source));
        names.entry("").or_default().extend(conventional);
        let defined = |wanted: &dyn Fn(&str) -> bool, home: String| {
            let mut actions = Definitions::new(&checks::MISSING_ROUTE, "action", [""; 0]).at(home);
            names
                .iter()
                .filter(|(namespace, _)| wanted(namespace))
                .flat_map(|it| it.1)
                .for_each(|name| actions.add(name.clone()));
            actions.seen(seen)
        };
        let in_namespace = names.keys().map(|&own| {
            (own, defined(&|other| other == own || other.is_empty(), format!("in the namespace {own:?}")))
        });
        Self {
            in_namespace: in_namespace.collect(),
            anywhere: defined(&|_| true, "in any namespace".to_owned()),
            packages,
            constants,
            is_whole,
            by_name,
        }
    }

    pub fn constant(&self, name: &str) -> Option<&str> {
        self.constants.get(name).map(String::as_str)
    }

    /// The extensions of an action's URL, the usual one first. One may be empty.
    pub fn extensions(&self) -> impl Iterator<Item = &str> {
        self.constant("struts.action.extension").unwrap_or("action,").split(',').map(str::trim)
    }

    /// The names that answer in a namespace, or in any. Struts takes the longest namespace that a URL starts with.
    pub fn names(&self, namespace: Option<&str>) -> &Arc<Definitions> {
        namespace
            .and_then(|namespace| self.in_namespace.get(self.nearest(namespace)?))
            .unwrap_or(&self.anywhere)
    }

    /// The actions that a name reaches: one, if the namespace is known.
    pub fn actions(&self, name: &str, namespace: Option<&str>) -> Vec<Action<'_>> {
        let nearest = namespace.and_then(|namespace| self.nearest(namespace));
        let reaching = |pattern: &str| -> Vec<Action<'_>> {
            let Some((taken, found)) = wildcards(pattern, name).zip(self.by_name.get(pattern)) else {
                return Vec::new();
            };
            let is_near = |package: &Package<'_>| {
                nearest.is_none_or(|it| [it, ""].contains(&package.element.value("namespace")))
            };
            let action = |&(index, element): &(usize, &'a Element)| Action {
                package: &self.packages[index],
                element,
                name: name.to_owned(),
                taken: taken.iter().chain(&[""]).map(|part| (*part).to_owned()).collect(),
            };
            found.iter().map(action).filter(|action| is_near(action.package)).collect()
        };
        let mut actions = reaching(name);
        actions.sort_by_key(Action::is_wildcard);
        actions.extend(self.anywhere.patterns.iter().flat_map(|pattern| reaching(pattern)));
        // In each namespace the exact name wins, and then the first wildcard. A catch-all is no rival to either.
        let (mut answered, is_exact) = (HashSet::new(), self.by_name.contains_key(name));
        actions.retain(|it| {
            answered.insert(it.package.element.value("namespace"))
                && !(is_exact && it.element.value("name") == "*")
        });
        actions
    }

    fn nearest(&self, namespace: &str) -> Option<&'a str> {
        let wanted = format!("/{}/", namespace.trim_matches('/'));
        let starts = |known: &&str| {
            *known == "/"
                || known.is_empty()
                || wanted.starts_with(&format!("{}/", known.trim_end_matches('/')))
        };
        self.in_namespace
            .keys()
            .copied()
            .filter(starts)
            .max_by_key(|known| known.len())
            .filter(|_| !namespace.contains('{'))
    }
}

/// `struts.xml` and all that it includes, and whether those could all be read.
fn files<'a>(application: &'a Application<'a>, wiring: &Wiring) -> (Vec<&'a Arc<Source>>, bool) {
    let all = application.files_of("struts");
    let mut files: Vec<_> =
        all.iter().filter(|source| ["struts.xml", "struts-plugin.xml"].contains(&source.name())).collect();
    if files.is_empty() {
        files.extend(all);
    }
    let (mut is_whole, mut next) = (!files.is_empty(), 0);
    while let Some(&source) = files.get(next) {
        is_whole &= source.is_whole_xml();
        for name in source
            .xml()
            .into_iter()
            .flat_map(|root| root.all("include"))
            .filter_map(|include| include.get("file"))
        {
            let pattern = format!("*/{}", name.text.trim_start_matches(['/', '.']));
            let is_named = |file: &&Arc<Source>| wildcards(&pattern, &format!("/{}", file.path)).is_some();
            let included: Vec<_> = if name.text.contains('*') {
                all.iter().filter(is_named).collect()
            } else {
                Vec::from_iter(application.resource(&pattern[2..]))
            };
            if included.is_empty() && !name.text.contains('*') && !name.text.ends_with("-default.xml") {
                is_whole = false;
                wiring.refer(
                    source,
                    name,
                    &Definitions::files("file", [path::parent(&files[0].path)]).seen(application.files.seen),
                );
            }
            for file in included {
                if !files.iter().any(|known| Arc::ptr_eq(known, file)) {
                    files.push(file);
                }
            }
        }
        next += 1;
    }
    (files, is_whole)
}

fn package<'a>(
    source: &'a Arc<Source>,
    element: &'a Element,
    all: &[(&'a Arc<Source>, &'a Element)],
) -> Package<'a> {
    let (mut package, mut next) =
        (Package { source, element, lineage: vec![element], has_unknown_parent: false }, 0);
    while let Some(child) = package.lineage.get(next).copied() {
        for name in child.get("extends").into_iter().flat_map(Word::list) {
            match all.iter().find(|(_, parent)| parent.value("name") == name.text) {
                Some((_, parent)) if package.lineage.iter().any(|known| std::ptr::eq(*known, *parent)) => {}
                Some((_, parent)) => package.lineage.push(parent),
                None => {
                    package.has_unknown_parent |=
                        !["struts-default", "tiles-default", "json-default"].contains(&name.text.as_str());
                }
            }
        }
        next += 1;
    }
    package
}

/// The actions that the convention plug-in may make of a file: `ShowOrderAction.java` gives `show-order`.
fn conventional_names(source: &Source) -> Vec<String> {
    let stem = path::without_extension(source.name());
    if !source.has_extension(&["java"]) {
        return source
            .has_extension(&["jsp", "ftl", "vm", "html"])
            .then(|| stem.to_owned())
            .into_iter()
            .collect();
    }
    let words = compiled!("([a-z0-9])([A-Z])")
        .replace_all(stem.trim_end_matches("Action").trim_end_matches("Controller"), "$1-$2");
    let annotated = compiled!(r#"@Action\s*\(\s*(?:value\s*=\s*)?"([^"]*)""#).captures_iter(source.text());
    annotated.map(|it| path::name(&it[1]).to_owned()).chain([words.to_lowercase()]).collect()
}
