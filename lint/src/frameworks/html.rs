//! Local `src` and `href` in any HTML.
//!
//! Only a page that is served as a file has a known URL. For a template or a part of a page, a file
//! is missing only if none in the whole tree could be meant.

use std::borrow::Cow;
use std::sync::Arc;

use html5gum::emitters::callback::{CallbackEmitter, CallbackEvent};
use html5gum::{Span, Tokenizer};
use rayon::prelude::*;

use super::Project;
use crate::definitions::{Definitions, Seen};
use crate::path;
use crate::servlet::Application;
use crate::source::Source;
use crate::syntax::compiled;
use crate::tree::Tree;
use crate::wiring::{COMPUTED, ELSEWHERE, Wiring};
use crate::word::Word;

const PAGES: &[&str] = &["html", "htm", "xhtml", "jsp", "jspx", "jspf"];
/// A URL with another extension, or with none, may be a route.
const FILES: &[&str] = &[
    "html", "htm", "xhtml", "jsp", "jspx", "css", "js", "mjs", "png", "jpg", "jpeg", "gif", "svg", "ico",
    "webp", "avif", "bmp", "woff", "woff2", "ttf", "mp3", "mp4", "webm", "ogg", "pdf", "swf",
];
const TEMPLATE_FOLDERS: &[&str] =
    &["templates", "views", "jinja2", "layouts", "_layouts", "_includes", "partials", "themes"];
/// Their links lead to pages that Javadoc makes.
const JAVADOC_PAGES: [&str; 2] = ["package.html", "overview.html"];
/// Folders that an installation or a build makes.
const BUILT_FOLDERS: &[&str] =
    &["node_modules", "bower_components", "dist", "build", "target", "vendor", "webjars", "_static"];

pub fn read(project: &Project<'_>, wiring: &Wiring) {
    project.tree.sources.par_iter().filter(|source| source.has_extension(PAGES)).for_each(|source| {
        let servlets =
            project.servlets.iter().filter(|it| path::within(&source.path, &it.web_root).is_some());
        let (urls, has_base) = urls(source.text());
        let text = source.text();
        let page = Page {
            tree: project.tree,
            source,
            servlet: servlets.max_by_key(|it| it.web_root.len()),
            is_template: path::ancestors(&source.path)
                .any(|folder| TEMPLATE_FOLDERS.contains(&path::name(folder)))
                || JAVADOC_PAGES.contains(&source.name()) && source.path.contains("/java/")
                || text.contains("{%")
                || text.starts_with("---\n"),
            has_base,
            is_whole_file: source.has_extension(&["html", "htm"])
                && compiled!(r"(?i)<!doctype|<html|<body").is_match(text)
                && !source.path.contains("WEB-INF/"),
            wiring,
        };
        for url in &urls {
            page.refer(url);
        }
    });
}

struct Page<'a> {
    tree: &'a Tree,
    source: &'a Arc<Source>,
    servlet: Option<&'a Application<'a>>,
    is_template: bool,
    has_base: bool,
    /// Whether it is served as it is, so that its own URL is known.
    is_whole_file: bool,
    wiring: &'a Wiring,
}

impl Page<'_> {
    fn refer(&self, url: &Word) {
        let spelled = path::of_url(&url.text);
        if spelled.is_empty() || path::is_external(spelled) {
            return;
        }
        if url.with(spelled).is_computed() || compiled!(r"[@~\[*\\']|%[A-Z_]{3}").is_match(spelled) {
            return self.wiring.leave_unchecked("file", COMPUTED);
        }
        let name = percent_encoding::percent_decode_str(spelled).decode_utf8_lossy();
        let own = path::parent(&self.source.path);
        let folders: Vec<String> = match self.servlet {
            _ if !name.starts_with('/') => vec![own.to_owned()],
            Some(servlet) => vec![servlet.web_root.clone()],
            None => path::ancestors(&self.source.path)
                .flat_map(|it| [it.to_owned(), path::join(it, "public")])
                .collect(),
        };
        let is_there = folders.iter().any(|folder| self.tree.has(&path::join(folder, &name)));
        let seen = if is_there { Seen::All } else { self.seen(&name, &folders) };
        if seen == Seen::Some {
            self.wiring.leave_unchecked("file", ELSEWHERE);
        } else {
            self.wiring.refer(self.source, &url.with(name), &Definitions::files("file", folders).seen(seen));
        }
    }

    /// How sure it is that `name`, which is not in `folders`, is missing.
    fn seen(&self, name: &str, folders: &[String]) -> Seen {
        let (extension, is_absolute) = (path::extension(name).to_ascii_lowercase(), name.starts_with('/'));
        let tail = path::join("", name);
        let tail = tail.trim_start_matches("../");
        let is_routed = self
            .servlet
            .is_some_and(|servlet| servlet.descriptor.is_overlaid || servlet.descriptor.answers(tail));
        let is_built = name.split('/').any(|folder| BUILT_FOLDERS.contains(&folder));
        let has_folder = || {
            folders.iter().any(|folder| self.tree.folders.contains(&path::join(folder, path::parent(name))))
        };
        let has_bundler = || {
            path::ancestors(&self.source.path)
                .any(|folder| self.tree.has(&path::join(folder, "package.json")))
        };
        // The first folder of an absolute URL may be the one that the application is mounted at.
        let mounted = tail.split_once('/').filter(|_| is_absolute).map_or(tail, |(_, rest)| rest);
        let is_elsewhere = (is_absolute || self.has_base || !self.is_whole_file)
            && self.tree.ending_in(mounted).next().is_some();
        let is_place_unknown = (if is_absolute { !has_folder() } else { self.is_template })
            || self.has_base && !self.source.has_extension(&["jsp"]);
        let may_be_made = is_absolute && (self.is_template || !tail.contains('/'))
            || ["js", "css"].contains(&extension.as_str()) && has_bundler();
        if !FILES.contains(&extension.as_str()) || is_routed || is_built || is_elsewhere || is_place_unknown {
            Seen::Some
        } else if may_be_made {
            Seen::Most
        } else {
            Seen::All
        }
    }
}

/// The URLs in a page, and whether it has a `base`.
fn urls(text: &str) -> (Vec<Word>, bool) {
    let (mut found, mut has_base) = (Vec::new(), false);
    let (mut is_url, mut first_of_tag, mut is_replaced) = (false, 0, false);
    let mut emitter = CallbackEmitter::new(|event: CallbackEvent<'_>, span: Span<usize>| {
        match event {
            CallbackEvent::OpenStartTag { name } => {
                has_base |= name == b"base";
                (first_of_tag, is_replaced) = (found.len(), name == b"base");
            }
            CallbackEvent::AttributeName { name } => {
                is_url = name == b"src" || name == b"href";
                // With `th:src` or `:href`, the plain attribute is only a mock-up's.
                is_replaced |= name.ends_with(b":src") || name.ends_with(b":href");
            }
            CallbackEvent::AttributeValue { value } if is_url => {
                found.push(Word::new(String::from_utf8_lossy(value), span.start..span.end));
            }
            CallbackEvent::CloseStartTag { .. } if is_replaced => found.truncate(first_of_tag),
            _ => {}
        }
        None::<()>
    });
    emitter.naively_switch_states(true);
    Tokenizer::new_with_emitter(&*masked(text), emitter).for_each(drop);
    (found, has_base)
}

/// The page with a `$` for each byte that the server replaces or drops.
fn masked(text: &str) -> Cow<'_, str> {
    let servers = compiled!(
        r#"(?s)<%--.*?--%>|<%.*?%>|<\?.*?\?>|\{%\s*comment.*?endcomment\s*%\}|\{\{.*?\}\}|\{%.*?%\}|\{#[^\n]*?#\}|\$\{[^{}]*\}|</?[a-zA-Z]+:[a-zA-Z](?:[^<>"]|"<%.*?%>"|"[^"]*")*>"#
    );
    servers.replace_all(text, |found: &regex::Captures<'_>| "$".repeat(found[0].len()))
}
