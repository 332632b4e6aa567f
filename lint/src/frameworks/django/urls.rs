//! The names that `urlpatterns` define, with their namespaces, and the routes behind them.

use std::collections::{BTreeMap, HashSet};
use std::sync::Arc;

use rayon::prelude::*;
use stumble_report::outline::Route;

use super::settings::Settings;
use crate::definitions::{Definitions, Seen};
use crate::source::Source;
use crate::syntax::compiled;
use crate::syntax::python::{self, Call, Expression, Module};
use crate::wiring::Wiring;
use crate::{checks, path};

const PATTERNS: [&str; 3] = ["path", "re_path", "url"];
/// The names of Django's own URL modules.
const BUILT_IN: [(&str, &str); 4] = [
    (
        "django.contrib.auth.urls",
        "login logout password_change password_change_done password_reset password_reset_done password_reset_confirm password_reset_complete",
    ),
    ("django.conf.urls.i18n", "set_language"),
    ("django.contrib.flatpages.urls", "django.contrib.flatpages.views.flatpage"),
    ("django.contrib.admindocs.urls", "django-admindocs-*"),
];
/// The same for an admin site.
const ADMIN_NAMES: &str = "index login logout password_change password_change_done autocomplete jsi18n view_on_site app_list auth_user_password_change *_*_changelist *_*_add *_*_history *_*_delete *_*_change";
/// Includes can multiply, so their number and depth are bounded.
const MAX_VISITS: usize = 500_000;
const MAX_DEPTH: usize = 40;

pub struct Urls {
    pub names: Arc<Definitions>,
    /// Each namespace with its colons, and whether all its names are known.
    namespaces: BTreeMap<String, bool>,
}

/// Where a list of patterns is mounted.
#[derive(Clone)]
struct Mount<'a> {
    file: &'a str,
    /// The start of its URLs; `None` if that is not known.
    url: Option<String>,
    /// Its instance's and its application's namespaces, each with its colons.
    namespaces: Vec<String>,
    depth: usize,
}

struct Reader<'a> {
    modules: &'a BTreeMap<&'a str, Module>,
    names: Definitions,
    namespaces: BTreeMap<String, bool>,
    routes: Vec<String>,
    visited: HashSet<&'a str>,
    /// The variables that are being read, since one may be assigned from itself.
    reading: Vec<(&'a str, String)>,
    visits: usize,
}

impl Urls {
    pub fn read(scripts: &[Arc<Source>], settings: &Settings, wiring: &Wiring) -> Self {
        let has_patterns = |script: &&Arc<Source>| {
            compiled!(r"urlpatterns|def get_urls|django[.\w]*urls import .*\b(path|re_path|url)\b")
                .is_match(script.text())
        };
        let modules: BTreeMap<_, _> = scripts
            .par_iter()
            .filter(has_patterns)
            .map(|it| (it.path.as_str(), python::parse(it, &PATTERNS)))
            .collect();
        let mut reader = Reader {
            modules: &modules,
            names: Definitions::new(&checks::MISSING_ROUTE, "URL name", [""; 0]),
            namespaces: [(String::new(), settings.is_project)].into(),
            routes: Vec::new(),
            visited: HashSet::new(),
            reading: Vec::new(),
            visits: 0,
        };
        let top = |file, url| Mount { file, url, namespaces: vec![String::new()], depth: 0 };
        let mut roots: Vec<_> =
            settings.root_urls.iter().filter_map(|name| reader.module_named(name, "")).collect();
        if roots.is_empty() && settings.is_project {
            let beside_settings = |file: &&str| {
                path::name(file) == "urls.py"
                    && scripts.iter().any(|it| it.path == path::join(path::parent(file), "settings.py"))
            };
            roots.extend(modules.keys().copied().filter(beside_settings));
        }
        for root in roots {
            reader.variable("urlpatterns", &top(root, Some("/".to_owned())));
        }
        let is_rooted = !reader.visited.is_empty();
        // Something that cannot be followed may include the other files.
        for (&file, module) in &modules {
            let is_admin = scripts.iter().any(|it| {
                it.path == file && it.text().contains("def get_urls") && it.text().contains("admin")
            });
            if is_admin {
                let mount = reader.enter(&top(file, None), ["admin"]);
                reader.define_all(ADMIN_NAMES, &mount);
                module
                    .calls
                    .iter()
                    .filter_map(|call| call.argument(3, "name"))
                    .for_each(|name| reader.define(&name.pattern(), &mount));
            } else if !reader.visited.contains(file) && module.variables.contains_key("urlpatterns") {
                let known = reader.namespaces.get("").copied();
                let mount = reader.enter(&top(file, None), app_name(module));
                reader.variable("urlpatterns", &mount);
                reader.namespaces.extend(known.filter(|_| is_rooted).map(|known| (String::new(), known)));
            }
        }
        if settings.has_libraries && settings.is_project {
            reader.namespaces.insert("admin:".to_owned(), false);
        }
        reader.routes.into_iter().for_each(|path| wiring.add_route(Route { path, ..Route::default() }));
        Self { names: reader.names.seen(Seen::All), namespaces: reader.namespaces }
    }

    /// How much is known of the innermost namespace that `name` is in.
    pub fn seen(&self, name: &str) -> Seen {
        let innermost = self.namespaces.iter().rfind(|(namespace, _)| name.starts_with(*namespace));
        if innermost.is_some_and(|(_, is_known)| *is_known) { Seen::All } else { Seen::Most }
    }
}

impl<'a> Reader<'a> {
    fn variable(&mut self, name: &str, mount: &Mount<'a>) {
        let (module, reading) = (&self.modules[mount.file], (mount.file, name.to_owned()));
        self.visited.insert(mount.file);
        if module.is_damaged {
            self.give_up(mount);
        }
        if self.reading.contains(&reading) {
            return;
        }
        self.reading.push(reading);
        if let Some(values) = module.variables.get(name) {
            for value in values {
                self.patterns(value, mount);
            }
        } else if path::extension(name) == "urls" && name.to_lowercase().contains("router") {
            // The routers of Django REST framework name their routes `thing-list` and so on.
            self.define("*-*", mount);
        } else {
            let dotted = self.imported(name, mount);
            let found = dotted
                .rsplit_once('.')
                .and_then(|(module, variable)| Some((self.module_named(module, mount.file)?, variable)));
            match found {
                Some((file, variable)) => self.variable(variable, &Mount { file, ..mount.clone() }),
                None => self.give_up(mount),
            }
        }
        self.reading.pop();
    }

    fn patterns(&mut self, expression: &Expression, mount: &Mount<'a>) {
        self.visits += 1;
        let mount = &Mount { depth: mount.depth + 1, ..mount.clone() };
        match expression {
            _ if self.visits > MAX_VISITS || mount.depth > MAX_DEPTH => self.give_up(mount),
            Expression::List(items) | Expression::Parts(items) => {
                for item in items {
                    self.patterns(item, mount);
                }
            }
            Expression::Name(name) => self.variable(name, mount),
            Expression::Call(call) if PATTERNS.contains(&call.name()) => self.pattern(call, mount),
            Expression::Call(call) if ["static", "staticfiles_urlpatterns"].contains(&call.name()) => {}
            Expression::Call(call) => {
                if !["i18n_patterns", "patterns", "format_suffix_patterns"].contains(&call.name()) {
                    self.give_up(mount);
                }
                call.arguments.iter().for_each(|item| self.patterns(item, mount));
            }
            Expression::Text(_) => {}
            _ => self.give_up(mount),
        }
    }

    fn pattern(&mut self, call: &Call, mount: &Mount<'a>) {
        let own = call
            .argument(0, "route")
            .and_then(Expression::text)
            .and_then(|route| url(&route.text, call.name() != "path"));
        let mount = &Mount {
            url: mount.url.as_ref().zip(own).map(|(start, own)| format!("{start}{own}")),
            ..mount.clone()
        };
        match call.argument(1, "view") {
            Some(Expression::Call(include)) if include.name() == "include" => {
                let namespace = include.argument(1, "namespace").map(Expression::pattern);
                self.include(include.argument(0, "arg").unwrap_or(&Expression::Unknown), namespace, mount);
            }
            Some(view @ Expression::List(_)) => self.include(view, None, mount),
            Some(view @ Expression::Name(name)) if path::extension(name) == "urls" => {
                self.include(view, None, mount);
            }
            _ => {
                self.routes.extend(mount.url.clone());
                if let Some(name) = call.argument(3, "name") {
                    self.define(&name.pattern(), mount);
                }
            }
        }
    }

    fn include(&mut self, included: &Expression, namespace: Option<String>, mount: &Mount<'a>) {
        let dotted = match included {
            Expression::Text(name) => name.text.clone(),
            Expression::Name(name) => self.imported(name, mount),
            Expression::List(parts) if parts.get(1).is_some_and(|it| it.text().is_some()) => {
                let mount = self.enter(mount, parts[1..].iter().map(Expression::pattern).chain(namespace));
                return self.include(&parts[0], Some(String::new()), &mount);
            }
            _ => String::new(),
        };
        let is_entered = namespace.as_deref() == Some("");
        let namespace = namespace.filter(|_| !is_entered);
        if let Some(file) = self.module_named(&dotted, mount.file) {
            let own = app_name(&self.modules[file]).filter(|_| !is_entered);
            let mount = self.enter(&Mount { file, ..mount.clone() }, own.into_iter().chain(namespace));
            self.variable("urlpatterns", &mount);
        } else if dotted.ends_with("site.urls") {
            let mount = self.enter(mount, ["admin"]);
            self.define_all(ADMIN_NAMES, &mount);
            self.routes.extend(mount.url.clone());
            // A site of the project's own has a namespace of its own too.
            if !dotted.ends_with("admin.site.urls") {
                self.define("*:*", &Mount { namespaces: vec![String::new()], ..mount });
            }
        } else {
            let mount = self.enter(mount, namespace);
            match BUILT_IN.iter().find(|(module, _)| *module == dotted) {
                Some((_, names)) => self.define_all(names, &mount),
                None if included.text().is_some() => self.give_up(&mount),
                None => self.patterns(included, &mount),
            }
        }
    }

    /// The mount inside these namespaces, which are names for one and the same.
    fn enter(&mut self, mount: &Mount<'a>, names: impl IntoIterator<Item = impl AsRef<str>>) -> Mount<'a> {
        let names: Vec<_> = names.into_iter().collect();
        let inner = mount
            .namespaces
            .iter()
            .flat_map(|outer| names.iter().map(move |name| format!("{outer}{}:", name.as_ref())));
        let namespaces: Vec<_> =
            if names.is_empty() { mount.namespaces.clone() } else { inner.take(MAX_DEPTH).collect() };
        for namespace in &namespaces {
            self.namespaces.entry(namespace.clone()).or_insert(true);
        }
        Mount { namespaces, ..mount.clone() }
    }

    fn define(&mut self, name: &str, mount: &Mount<'_>) {
        mount.namespaces.iter().for_each(|namespace| self.names.add(format!("{namespace}{name}")));
    }

    fn define_all(&mut self, names: &str, mount: &Mount<'_>) {
        names.split(' ').for_each(|name| self.define(name, mount));
    }

    fn give_up(&mut self, mount: &Mount<'_>) {
        self.namespaces.extend(mount.namespaces.iter().map(|namespace| (namespace.clone(), false)));
    }

    /// `name` with what its first part was imported as.
    fn imported(&self, name: &str, mount: &Mount<'_>) -> String {
        let first = name.split('.').next().unwrap_or_default();
        self.modules[mount.file]
            .imports
            .get(first)
            .map_or_else(|| name.to_owned(), |dotted| format!("{dotted}{}", &name[first.len()..]))
    }

    /// The file of a dotted name, which may be relative to the file `from`.
    fn module_named(&self, dotted: &str, from: &str) -> Option<&'a str> {
        let name = dotted.trim_start_matches('.');
        let folder = (dotted.len() - name.len()).checked_sub(1).and_then(|up| path::ancestors(from).nth(up));
        let stem = path::join(folder.unwrap_or_default(), &name.replace('.', "/"));
        let is_it = |file: &&str| {
            [".py", "/__init__.py"].iter().any(|end| path::ends_with(file, &format!("{stem}{end}")))
        };
        self.modules.keys().copied().filter(is_it).min_by_key(|file| file.len()).filter(|_| !stem.is_empty())
    }
}

fn app_name(module: &Module) -> Option<String> {
    Some(module.variables.get("app_name")?.first()?.pattern())
}

/// A route with `*` for each parameter, unless it is a regular expression that says more than that.
fn url(route: &str, is_regex: bool) -> Option<String> {
    if !is_regex {
        return Some(compiled!("<[^>]*>").replace_all(route, "*").into_owned());
    }
    let plain = compiled!(r"\([^()]*\)")
        .replace_all(route.trim_start_matches('^').trim_end_matches('$'), "\0")
        .replace("\\.", ".");
    (!plain.contains(['(', '[', '\\', '?', '*', '+', '|'])).then(|| plain.replace('\0', "*"))
}
