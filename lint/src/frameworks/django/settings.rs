//! What a project's settings say, merged over all its settings files.

use std::sync::Arc;

use crate::path;
use crate::source::Source;
use crate::syntax::compiled;
use crate::syntax::python::{self, Expression};

#[derive(Debug, Default)]
pub struct Settings {
    /// Whether this is a whole site, and not only apps for one.
    pub is_project: bool,
    pub root_urls: Vec<String>,
    /// The last segments of each folder in `DIRS`.
    pub template_folders: Vec<String>,
    /// The same for `STATICFILES_DIRS`.
    pub static_folders: Vec<String>,
    pub static_prefixes: Vec<String>,
    /// Whether apps take part whose source is not here, Django's own aside.
    pub has_libraries: bool,
}

impl Settings {
    pub fn read(scripts: &[Arc<Source>], has_manage_py: bool) -> Self {
        let mut settings = Self::default();
        let sets = compiled!(r"(?m)^\s*(\w*_APPS|ROOT_URLCONF|STATICFILES_DIRS|TEMPLATES|TEMPLATE_DIRS)\b");
        for script in scripts.iter().filter(|script| sets.is_match(script.text())) {
            let module = python::parse(script, &[]);
            settings.has_libraries |= module.is_damaged;
            for (name, values) in &module.variables {
                let all = || values.iter().flat_map(Expression::descendants);
                let texts = || all().filter_map(Expression::text).map(|word| word.text.clone());
                match name.as_str() {
                    "ROOT_URLCONF" => settings.root_urls.extend(texts()),
                    "TEMPLATE_DIRS" => settings
                        .template_folders
                        .extend(values.iter().flat_map(items).filter_map(|it| folder(it, &module))),
                    "TEMPLATES" => {
                        let pairs = all()
                            .filter_map(|it| {
                                if let Expression::Dictionary(pairs) = it { Some(pairs) } else { None }
                            })
                            .flatten();
                        let folders = pairs
                            .filter(|(key, _)| key.pattern() == "DIRS")
                            .flat_map(|(_, value)| items(value));
                        settings.template_folders.extend(folders.filter_map(|it| folder(it, &module)));
                    }
                    "STATICFILES_DIRS" => {
                        for item in values.iter().flat_map(items) {
                            if let [prefix, _] = items(item) {
                                settings.static_prefixes.push(prefix.pattern());
                            }
                            settings
                                .static_folders
                                .extend(items(item).last().and_then(|it| folder(it, &module)));
                        }
                    }
                    _ if name.ends_with("_APPS") => {
                        settings.has_libraries |= texts().any(|app| is_library(&app, scripts));
                    }
                    _ => {}
                }
            }
        }
        settings.is_project = has_manage_py || !settings.root_urls.is_empty();
        settings.has_libraries |= !settings.is_project;
        settings
    }
}

fn items(list: &Expression) -> &[Expression] {
    if let Expression::List(items) = list { items } else { std::slice::from_ref(list) }
}

/// The end of a path such as `BASE_DIR / "site" / "pages"`, or `*` for one that is all computed.
fn folder(expression: &Expression, module: &python::Module) -> Option<String> {
    let spelled = match expression {
        Expression::Name(name) => {
            module.variables.get(name).and_then(|values| values.first()).unwrap_or(expression)
        }
        _ => expression,
    };
    let parts = spelled
        .descendants()
        .filter(|it| matches!(it, Expression::Text(_) | Expression::Formatted(_)))
        .map(Expression::pattern);
    let joined = path::join("", &parts.collect::<Vec<_>>().join("/"));
    let tail =
        joined.rsplit('*').next().unwrap_or_default().trim_start_matches('/').trim_start_matches("../");
    match tail {
        "" => Some("*".to_owned()),
        // A project may list the usual folder before it has one.
        "templates" | "static" => None,
        _ => Some(tail.to_owned()),
    }
}

fn is_library(app: &str, scripts: &[Arc<Source>]) -> bool {
    let folder = app.split(".apps.").next().unwrap_or(app).replace('.', "/");
    !app.starts_with("django.")
        && !scripts.iter().any(|script| path::ancestors(&script.path).any(|it| path::ends_with(it, &folder)))
}
