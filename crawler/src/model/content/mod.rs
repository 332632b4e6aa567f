//! What the site's pages have shown that is worth typing, and how far each class has come with it.

mod examples;
mod formats;
mod names;
mod search_words;
mod suspects;

use std::collections::VecDeque;

use indexmap::IndexMap;
use url::Url;

use crate::action::Format;
use crate::base::{LruMap, path_and_query};
use crate::page::Page;
use crate::values::Fields;

/// How many pages are read, of one route and in all.
const MAX_PAGES_OF_ROUTE: u32 = 8;
const MAX_PAGES: usize = 600;
const MAX_HELP_PAGES: usize = 12;

#[derive(Debug)]
pub struct Content {
    pub words: search_words::SearchWords,
    pub examples: examples::Examples,
    pub names: names::Names,
    pub formats: formats::Formats,
    /// By path and query, the pages that may explain what to type, each with whether it has had its turn.
    help: IndexMap<String, bool>,
    read: LruMap,
    pages_read: usize,
}

impl Default for Content {
    fn default() -> Self {
        Self {
            words: search_words::SearchWords::default(),
            examples: examples::Examples::default(),
            names: names::Names::default(),
            formats: formats::Formats::default(),
            help: IndexMap::new(),
            read: LruMap::new(MAX_PAGES + MAX_HELP_PAGES),
            pages_read: 0,
        }
    }
}

impl Content {
    /// Whether the page at `url` is to be read now. If so, it counts as read.
    pub fn begins_reading(&mut self, url: &Url, class: &mut ContentUse) -> bool {
        let page = path_and_query(url);
        let is_help = self.help.get_mut(page).map(|had_turn| *had_turn = true).is_some();
        let has_room = class.pages_read < MAX_PAGES_OF_ROUTE && self.pages_read < MAX_PAGES;
        if !(is_help || has_room) || !self.read.insert(page, ()) {
            return false;
        }
        class.pages_read += 1;
        self.pages_read += 1;
        true
    }

    /// Reads the words of a page that only a browser has seen, for the calls that it made.
    pub fn read_drawn(&mut self, page: &Page) {
        if self.pages_read < MAX_PAGES && self.read.insert(("drawn", page.url.as_str()), ()) {
            self.pages_read += 1;
            self.words.read(page, None);
        }
    }

    pub fn note_help(&mut self, url: &Url) {
        let page = path_and_query(url);
        if self.help.len() < MAX_HELP_PAGES && !self.help.contains_key(page) {
            self.help.insert(page.to_owned(), self.read.contains(page));
        }
    }

    pub fn is_help(&self, url: &Url) -> bool {
        self.help.contains_key(path_and_query(url))
    }

    pub fn has_unread_help(&self) -> bool {
        self.help.values().any(|had_turn| !had_turn)
    }

    pub fn take_unread_help(&mut self) -> Option<&str> {
        let (page, had_turn) = self.help.iter_mut().find(|(_, had_turn)| !**had_turn)?;
        *had_turn = true;
        Some(page)
    }
}

/// What one class can do with the site's content, and has done.
#[derive(Debug, Default)]
pub struct ContentUse {
    pages_read: u32,
    /// Of a form, once it has been seen.
    pub fields: Option<Fields>,
    pub searches: u32,
    /// Whether its links or calls have turned out to have no parameter to search with.
    pub lacks_search: bool,
    /// Parameters, each with a text made from an example that stands beside its field.
    pub own_examples: VecDeque<(String, String)>,
    pub example_turns: u32,
    /// Whether the examples that it got came back as something else, so that it reads their language.
    pub renders: bool,
    /// How often the number of examples in one text is halved, since a crash hides those after it.
    pub halvings: u32,
    /// The parameters and the names that they were given.
    pub names: Vec<(String, String)>,
    /// How many names were known when none was left for it.
    pub lacked_name_at: Option<usize>,
    /// The first healthy page of its route.
    pub page: Option<Url>,
    pub asked_as: Vec<Format>,
}
