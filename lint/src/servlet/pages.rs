//! JSP pages, with each tag's library told by its URI and not by its prefix.

use std::collections::HashMap;
use std::sync::Arc;

use rayon::prelude::*;

use super::Descriptor;
use crate::path;
use crate::source::Source;
use crate::syntax::jsp::{self, Tag};

pub const EXTENSIONS: &[&str] = &["jsp", "jspx", "jspf", "jsf", "inc", "tag", "tagx"];

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Library {
    Html,
    Bean,
    Logic,
    Nested,
    Tiles,
    Struts2,
    Other,
}

#[derive(Debug)]
pub struct Page {
    pub source: Arc<Source>,
    pub tags: Vec<Tag>,
    libraries: HashMap<String, Library>,
}

impl Page {
    pub fn library(&self, tag: &Tag) -> Library {
        self.libraries.get(&tag.prefix).copied().unwrap_or(Library::Other)
    }

    /// The tags of a library, outside comments.
    pub fn tags_of(&self, library: Library) -> impl Iterator<Item = &Tag> {
        self.tags.iter().filter(move |tag| self.library(tag) == library && !tag.is_in_html_comment)
    }

    /// The custom tags around one, the nearest first.
    pub fn around<'a>(&'a self, tag: &'a Tag) -> impl Iterator<Item = &'a Tag> {
        std::iter::successors(Some(tag), |tag| self.tags.get(tag.parent?)).skip(1)
    }
}

pub fn read(sources: &[Arc<Source>], descriptor: &Descriptor) -> Vec<Page> {
    let read_page = |source: &Arc<Source>| {
        let tags = jsp::parse(source);
        let libraries = tags.iter().flat_map(declarations).map(|(prefix, uri)| {
            (prefix.to_owned(), library(descriptor.tag_libraries.get(uri).map_or(uri, String::as_str)))
        });
        Page { source: source.clone(), libraries: libraries.collect(), tags }
    };
    let mut pages: Vec<_> =
        sources.par_iter().filter(|source| source.has_extension(EXTENSIONS)).map(read_page).collect();
    // A prefix that a page does not declare comes from one that it includes, or that includes it.
    let mut usual = HashMap::new();
    for (prefix, library) in pages.iter().flat_map(|page| &page.libraries) {
        let agreed = usual.entry(prefix.clone()).or_insert(*library);
        if agreed != library {
            *agreed = Library::Other;
        }
    }
    for page in &mut pages {
        for tag in &page.tags {
            if let Some(library) =
                usual.get(&tag.prefix).filter(|_| !page.libraries.contains_key(&tag.prefix))
            {
                page.libraries.insert(tag.prefix.clone(), *library);
            }
        }
    }
    pages
}

fn declarations(tag: &Tag) -> impl Iterator<Item = (&str, &str)> {
    let namespaces = tag
        .attributes
        .iter()
        .filter_map(|(name, uri)| Some((name.strip_prefix("xmlns:")?, uri.text.as_str())));
    namespaces
        .chain((tag.prefix == "@" && tag.name == "taglib").then(|| (tag.value("prefix"), tag.value("uri"))))
}

fn library(uri: &str) -> Library {
    match path::name(uri).trim_end_matches(".tld").trim_end_matches("-el") {
        "struts-html" | "tags-html" => Library::Html,
        "struts-bean" | "tags-bean" => Library::Bean,
        "struts-logic" | "tags-logic" => Library::Logic,
        "struts-nested" | "tags-nested" => Library::Nested,
        "struts-tiles" | "tags-tiles" | "tags-tiles-extras" | "tiles" | "tiles-jsp" => Library::Tiles,
        "struts-tags" => Library::Struts2,
        _ => Library::Other,
    }
}
