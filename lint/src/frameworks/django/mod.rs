//! Django: `{% url %}`, `{% static %}`, `{% include %}` and `{% extends %}`.
//!
//! A project is the folder of a `manage.py`. Apps outside any project are read together, as a library
//! to which an unknown project adds names.

mod settings;
mod urls;

use std::sync::Arc;

use rayon::prelude::*;

use super::Project;
use crate::definitions::{Definitions, Seen};
use crate::path;
use crate::source::Source;
use crate::syntax::{HtmlComments, compiled};
use crate::tree::{self, Tree};
use crate::wiring::{COMPUTED, Wiring};
use crate::word::Word;
use settings::Settings;
use urls::Urls;

/// The folders in which Django itself has templates or static files.
const DJANGOS_OWN: [&str; 8] =
    ["admin", "admin_doc", "auth", "django", "gis", "postgres", "registration", "flatpages"];
const TEMPLATES: &[&str] = &["html", "htm", "txt", "xml", "js", "svg", "tpl", "kml", "md", "email", "jinja"];

pub fn read(project: &Project<'_>, wiring: &Wiring) {
    let tree = project.tree;
    // Flask projects have a `manage.py` too.
    let has_urls = |folder| tree.under(folder).iter().any(|source| source.name() == "urls.py");
    let manages = tree.ending_in("manage.py").filter(|source| {
        source.text().to_lowercase().contains("django") || has_urls(path::parent(&source.path))
    });
    let roots: Vec<_> = manages.map(|source| path::parent(&source.path)).collect();
    let owned = tree::share_out(&tree.sources, &roots);
    for (index, sources) in owned.iter().enumerate() {
        let scripts: Vec<_> =
            sources.iter().filter(|source| source.has_extension(&["py"])).cloned().collect();
        let imports_django =
            |script: &Arc<Source>| compiled!(r"(?m)^\s*(from|import) django\b").is_match(script.text());
        if index < roots.len() || scripts.par_iter().any(imports_django) {
            let settings = Settings::read(&scripts, index < roots.len());
            Site::new(tree, sources, &scripts, &settings, wiring).read_templates(sources, wiring);
        }
    }
}

struct Site {
    templates: Arc<Definitions>,
    static_files: Arc<Definitions>,
    /// The folders of `STATICFILES_DIRS` that are served under a prefix.
    static_prefixes: Vec<String>,
    urls: Urls,
    /// The names of the project's own apps.
    apps: Vec<String>,
    /// Whether the linted code is Django's `contrib`, and has its files.
    is_django: bool,
}

impl Site {
    fn new(
        tree: &Tree,
        sources: &[Arc<Source>],
        scripts: &[Arc<Source>],
        settings: &Settings,
        wiring: &Wiring,
    ) -> Self {
        let mut own: Vec<_> = sources.iter().flat_map(|source| path::ancestors(&source.path)).collect();
        own.sort_unstable();
        own.dedup();
        // A folder inside `templates` may be called `static`, and the other way round.
        let is_top = |folder: &str| {
            !path::ancestors(folder).any(|it| ["templates", "static"].contains(&path::name(it)))
        };
        let named = |name: &'static str| {
            own.iter().copied().filter(move |folder| path::name(folder) == name && is_top(folder))
        };
        let listed = |tails: &[String]| -> Vec<&str> {
            let all = tree.folders.iter().map(String::as_str);
            let matching = |tail: &String| -> Vec<&str> {
                let near: Vec<_> =
                    own.iter().copied().filter(|folder| path::ends_with(folder, tail)).collect();
                if near.is_empty() {
                    all.clone().filter(|folder| path::ends_with(folder, tail)).collect()
                } else {
                    near
                }
            };
            tails.iter().flat_map(matching).collect()
        };
        let are_all_there = |tails: &[String]| {
            tails.iter().all(|tail| tree.folders.iter().any(|folder| path::ends_with(folder, tail)))
        };
        let seen = |tails: &[String]| match are_all_there(tails) {
            false => Seen::Some,
            true if settings.has_libraries => Seen::Most,
            true => Seen::All,
        };
        let apps = named("templates")
            .chain(named("static"))
            .map(path::parent)
            .filter(|app| tree.has(&path::join(app, "__init__.py")));
        Self {
            templates: Definitions::files(
                "template",
                named("templates").chain(listed(&settings.template_folders)),
            )
            .seen(seen(&settings.template_folders)),
            static_files: Definitions::files(
                "static file",
                named("static").chain(listed(&settings.static_folders)),
            )
            .seen(seen(&settings.static_folders)),
            static_prefixes: settings.static_prefixes.clone(),
            urls: Urls::read(scripts, settings, wiring),
            apps: apps
                .map(|app| if app.is_empty() { tree.name() } else { path::name(app) }.to_owned())
                .collect(),
            is_django: named("templates").any(|folder| {
                ["admin/base.html", "../sites.py"].iter().all(|it| tree.has(&path::join(folder, it)))
            }),
        }
    }

    fn read_templates(&self, sources: &[Arc<Source>], wiring: &Wiring) {
        sources.par_iter().filter(|source| source.has_extension(TEMPLATES)).for_each(|source| {
            if let Some(name) = path::ancestors(&source.path)
                .filter(|it| self.templates.folders.contains(*it))
                .last()
                .and_then(|folder| path::within(&source.path, folder))
            {
                self.read_template(source, name, wiring);
            }
        });
    }

    fn read_template(&self, source: &Arc<Source>, name: &str, wiring: &Wiring) {
        let comments = HtmlComments::of(source.text());
        for (tag, argument, rest) in tags(source.text()) {
            let noun = match tag {
                "url" => "URL name",
                "static" => "static file",
                "include" | "extends" => "template",
                _ => continue,
            };
            let Some(mut argument) = literal(&argument) else {
                wiring.leave_unchecked(noun, COMPUTED);
                continue;
            };
            match tag {
                // Django keeps quiet about a name that is only stored, so that a page can test for it.
                "url" if rest.split_whitespace().rev().nth(1) == Some("as") => {
                    wiring.refer_seeing(
                        source,
                        &argument,
                        &self.urls.names,
                        self.urls.seen(&argument.text).max(Seen::Most),
                    );
                }
                "url" => {
                    wiring.refer_seeing(source, &argument, &self.urls.names, self.urls.seen(&argument.text));
                }
                "static" if comments.cover(argument.span.start) => {}
                "static" => {
                    let file = stumble_report::urls::without_query(&argument.text);
                    let unprefixed =
                        self.static_prefixes.iter().find_map(|prefix| path::within(file, prefix));
                    self.refer_to_file(
                        source,
                        &argument.with(unprefixed.unwrap_or(file)),
                        &self.static_files,
                        wiring,
                    );
                }
                _ if rest.contains("ignore missing") => {}
                _ => {
                    let file = argument.text.split('#').next().unwrap_or_default();
                    argument.text = if file.starts_with('.') {
                        path::join(path::parent(name), file)
                    } else {
                        file.to_owned()
                    };
                    self.refer_to_file(source, &argument, &self.templates, wiring);
                }
            }
        }
    }

    /// By custom, an app keeps its files in a folder of its own name, to which no library adds.
    fn refer_to_file(&self, source: &Arc<Source>, file: &Word, among: &Arc<Definitions>, wiring: &Wiring) {
        let folder = file.text.split_once('/').map_or("", |(folder, _)| folder);
        let seen = match among.seen {
            seen if DJANGOS_OWN.contains(&folder) && !(self.is_django && folder.starts_with("admin")) => {
                seen.max(Seen::Most)
            }
            Seen::Most
                if self.apps.iter().any(|app| app == folder) || self.is_django && folder == "admin_doc" =>
            {
                Seen::All
            }
            seen => seen,
        };
        wiring.refer_seeing(source, file, among, seen);
    }
}

/// Each tag outside comments: its name, its first argument and the rest.
fn tags(text: &str) -> Vec<(&str, Word, &str)> {
    let (mut tags, mut skipping_to) = (Vec::new(), None);
    for token in compiled!(r"\{%.*?%\}|\{\{.*?\}\}|\{#.*?#\}")
        .find_iter(text)
        .filter(|it| it.as_str().starts_with("{%"))
    {
        let inner = token.as_str()[2..token.len() - 2].trim_start();
        let (name, arguments) = inner.split_once(char::is_whitespace).unwrap_or((inner, ""));
        if skipping_to.is_some() {
            skipping_to.take_if(|end| *end == name);
            continue;
        }
        skipping_to = [("comment", "endcomment"), ("verbatim", "endverbatim")]
            .iter()
            .find(|it| it.0 == name)
            .map(|it| it.1);
        let arguments = arguments.trim_start();
        let first =
            compiled!(r#"^(?:"[^"]*"|'[^']*'|\S)+"#).find(arguments).map_or("", |first| first.as_str());
        let start = token.end() - 2 - arguments.len();
        tags.push((name, Word::new(first, start..start + first.len()), &arguments[first.len()..]));
    }
    tags
}

/// The text of an argument that is one string, without filters.
fn literal(argument: &Word) -> Option<Word> {
    let quote = argument.text.chars().next().filter(|quote| "\"'".contains(*quote))?;
    let text = argument.text[1..].strip_suffix(quote).filter(|text| !text.contains(quote))?;
    Some(Word::new(text, argument.span.start + 1..argument.span.end - 1))
}
