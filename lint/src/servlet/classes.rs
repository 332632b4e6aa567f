//! The application's classes, and their properties with all that they inherit.

use std::collections::{HashMap, HashSet};
use std::sync::{Arc, Mutex, PoisonError};

use crate::checks;
use crate::definitions::{Definitions, Seen};
use crate::path;
use crate::source::Source;
use crate::syntax::java::{Class, Property};
use crate::tree::Tree;
use crate::wiring::{COMPUTED, ELSEWHERE, Wiring};
use crate::word::Word;

/// Library classes that have no property which a form would set.
const PLAIN_BASES: [&str; 6] =
    ["Object", "ActionForm", "ValidatorForm", "ValidatorActionForm", "ActionSupport", "DefaultActionSupport"];
const MAX_INHERITANCE_DEPTH: usize = 50;

pub struct Classes<'t> {
    tree: &'t Tree,
    /// The files on the class path, each with its rank there.
    ranks: HashMap<String, usize>,
    folders: HashSet<String>,
    beans: Mutex<HashMap<String, Option<Arc<Bean>>>>,
}

/// A class with its superclasses, or a form that the configuration declares.
#[derive(Debug)]
pub struct Bean {
    /// The class first; empty for a declared form.
    pub lineage: Vec<Arc<Class>>,
    /// The plain name of the first superclass whose source is not there.
    pub base: String,
    /// Each with the class in whose source its type is spelled.
    pub properties: HashMap<String, (Property, Option<Arc<Class>>)>,
    pub names: Arc<Definitions>,
}

impl Bean {
    pub fn declared(
        name: &str,
        base: &str,
        properties: HashMap<String, (Property, Option<Arc<Class>>)>,
        seen: Seen,
    ) -> Self {
        let names = Definitions::new(&checks::MISSING_PROPERTY, "property", properties.keys())
            .at(format!("in {name}"));
        Self { lineage: Vec::new(), base: base.to_owned(), names: names.seen(seen), properties }
    }

    pub fn is_complete(&self) -> bool {
        self.names.seen == Seen::All
    }

    /// The annotations of its method with this name and no parameters.
    pub fn method(&self, name: &str) -> Option<&[String]> {
        self.lineage.iter().find_map(|class| class.methods.get(name)).map(Vec::as_slice)
    }

    pub fn implements(&self, interface: &str) -> bool {
        self.lineage.iter().flat_map(|class| &class.interfaces).any(|name| name.ends_with(interface))
    }
}

impl<'t> Classes<'t> {
    pub fn new(tree: &'t Tree, class_path: &[Arc<Source>]) -> Self {
        let classes = class_path.iter().filter(|source| source.has_extension(&["java"]));
        Self {
            tree,
            ranks: class_path.iter().map(|source| source.path.clone()).zip(0..).collect(),
            folders: classes.map(|source| path::parent(&source.path).to_owned()).collect(),
            beans: Mutex::default(),
        }
    }

    pub fn can_see(&self, source: &Source) -> bool {
        self.ranks.contains_key(&source.path)
    }

    /// The class with this full name, and all that it inherits.
    pub fn bean(&self, name: &str) -> Option<Arc<Bean>> {
        let known = || self.beans.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(bean) = known().get(name) {
            return bean.clone();
        }
        let bean = self.find(name).map(|class| Arc::new(self.inherit(class)));
        known().insert(name.to_owned(), bean.clone());
        bean
    }

    /// Refers to a class by its full name. One outside the application's own packages is a library's.
    pub fn refer_to_class(&self, source: &Arc<Source>, name: &Word, wiring: &Wiring) {
        let mut classes = Definitions::new(&checks::MISSING_BEAN, "class", [""; 0]);
        let outer = name.text.split('$').next().unwrap_or_default();
        let (package, file) =
            (outer.rsplit_once('.').map_or("", |(package, _)| package), outer.replace('.', "/"));
        if ["java", "class", "kt", "groovy", "scala"]
            .iter()
            .any(|it| self.tree.ending_in(&format!("{file}.{it}")).next().is_some())
        {
            classes.names.insert(outer.to_owned());
        } else {
            let package_path = path::parent(&file);
            let own = self
                .folders
                .iter()
                .filter(|folder| !package.is_empty() && path::ends_with(folder, package_path));
            let files = own.flat_map(|folder| {
                self.tree.under(folder).iter().filter(move |it| path::parent(&it.path) == folder)
            });
            classes
                .names
                .extend(files.map(|file| format!("{package}.{}", path::without_extension(file.name()))));
        }
        let seen = Seen::all_if(!classes.names.is_empty());
        wiring.refer(source, &name.with(outer), &classes.seen(seen));
    }

    /// Refers to a property such as `address.lines[0]`, as far as the types on the way are known.
    /// The field may be meant for something other than the bean unless `seen` is `All`.
    pub fn refer_to_property(
        &self,
        source: &Arc<Source>,
        property: &Word,
        bean: Option<&Arc<Bean>>,
        seen: Seen,
        wiring: &Wiring,
    ) {
        match bean.map(|bean| self.follow(bean, &property.text)) {
            _ if property.is_computed() => wiring.leave_unchecked("property", COMPUTED),
            Some(Some((bean, name))) => {
                wiring.refer_seeing(source, &property.with(name), &bean.names, seen.max(bean.names.seen));
            }
            _ => wiring.leave_unchecked("property", ELSEWHERE),
        }
    }

    /// The last name of a property's path, or the first that is missing, with the bean that should have it.
    pub fn follow<'a>(&self, bean: &Arc<Bean>, property: &'a str) -> Option<(Arc<Bean>, &'a str)> {
        let (mut bean, mut rest) = (bean.clone(), property);
        loop {
            let (name, tail) = rest.split_at(rest.find(['.', '[', '(']).unwrap_or(rest.len()));
            let is_indexed = tail.starts_with(['[', '(']);
            let tail = if is_indexed { tail.split_once([']', ')'])?.1 } else { tail };
            // Setters are found by their name with a capital, so either spelling of the first letter works.
            let other = || {
                bean.properties
                    .keys()
                    .find(|known| known.eq_ignore_ascii_case(name) && known.get(1..) == name.get(1..))
            };
            let Some((found, owner)) = bean.properties.get(name) else {
                return (other().is_none() && !name.is_empty()).then_some((bean, name));
            };
            if tail.is_empty() {
                return Some((bean, name));
            }
            let kind = found.kind.trim_end_matches("[]");
            let kind = match kind.split_once('<') {
                Some((_, arguments)) if is_indexed => arguments.trim_end_matches('>').rsplit(',').next()?,
                Some((generic, _)) => generic,
                None => kind,
            };
            let class = match owner {
                Some(owner) => self.resolve(kind, owner),
                None => self.find(kind),
            };
            (bean, rest) = (self.bean(&class?.name)?, tail.strip_prefix('.')?);
        }
    }

    fn find(&self, name: &str) -> Option<Arc<Class>> {
        let name = name.replace('$', ".");
        let file = name.replace('.', "/");
        // A nested class is in the file of the one around it.
        std::iter::once(file.as_str()).chain(path::ancestors(&file).take(2)).find_map(|outer| {
            let mut sources: Vec<_> =
                self.tree.ending_in(&format!("{outer}.java")).filter(|it| self.can_see(it)).collect();
            sources.sort_by_key(|source| self.ranks.get(&source.path));
            sources.into_iter().flat_map(|source| source.java()).find(|class| class.name == name).cloned()
        })
    }

    /// The class that `spelled` means in the source of `within`.
    fn resolve(&self, spelled: &str, within: &Class) -> Option<Arc<Class>> {
        let first = spelled.split('.').next().unwrap_or_default();
        if let Some(package) =
            within.imports.iter().find_map(|import| import.strip_suffix(first).filter(|it| it.ends_with('.')))
        {
            return self.find(&format!("{package}{spelled}"));
        }
        let outer = within.name.rsplit_once('.').map_or("", |(outer, _)| outer);
        let imported = within.imports.iter().filter_map(|import| import.strip_suffix(".*"));
        let mut scopes = [&within.name, outer, &within.package].into_iter().chain(imported).chain([""]);
        scopes.find_map(|scope| self.find(format!("{scope}.{spelled}").trim_start_matches('.')))
    }

    fn inherit(&self, class: Arc<Class>) -> Bean {
        let parent = |class: &Arc<Class>| self.resolve(class.superclass.as_ref()?, class);
        let name = class.name.rsplit('.').next().unwrap_or_default().to_owned();
        let lineage: Vec<_> =
            std::iter::successors(Some(class), parent).take(MAX_INHERITANCE_DEPTH).collect();
        let base = lineage
            .last()
            .and_then(|last| last.superclass.as_deref()?.rsplit('.').next())
            .unwrap_or("Object");
        let interfaces =
            lineage.iter().flat_map(|class| class.interfaces.iter().filter_map(|it| self.resolve(it, class)));
        let mut properties = HashMap::new();
        for class in lineage.iter().cloned().chain(interfaces) {
            for (name, property) in &class.properties {
                let entry =
                    properties.entry(name.clone()).or_insert_with(|| (property.clone(), Some(class.clone())));
                entry.0.is_writable |= property.is_writable;
            }
        }
        if base.starts_with("Validator") {
            properties.entry("page".to_owned()).or_default();
        }
        let is_complete = PLAIN_BASES.contains(&base) && !lineage.iter().any(|class| class.may_have_more);
        let bean = Bean::declared(&name, base, properties, Seen::all_if(is_complete));
        Bean { lineage, ..bean }
    }
}
