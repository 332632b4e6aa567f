//! Pages that are named and not numbered: `/wiki/SomeName`, `?title=Some_Name`, `/projects/demo`.
//!
//! Their text differs too much for their shape alone to tell. But each has the same forms as its siblings, and the
//! same links about itself. So have the lists of a generated back office, and therefore the name counts too: a
//! title, or a word that the walk has typed itself, is data, while a plain word may well be a programmer's.

use std::collections::{BTreeSet, HashMap, HashSet};
use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};

use http::Method;
use percent_encoding::percent_decode_str;
use url::Url;

use super::ids::{fold_name, is_id, split_extension};
use super::{FOLDED, Routes, VERBS, is_usual_selector};
use crate::base::{Parameters, canary, segments};
use crate::page::{Form, Page, likeness};

/// How many siblings must be alike: titles, or names of any kind.
const MIN_TITLES: usize = 4;
const MIN_WORDS: usize = 8;
/// After this many plain words in one place, any word there is a name.
const WORDS_FOR_ALL: usize = 20;
/// A page without a form about itself needs this many such links.
const MIN_OWN_LINKS: usize = 3;
/// How alike the shapes of two siblings must be, and their links about themselves.
const MIN_LIKENESS: f64 = 0.5;
/// How many pages are remembered for one place, how many of them that the walk has named, and how many in all.
const MAX_SIBLINGS: usize = 24;
const MAX_TYPED_SIBLINGS: usize = 2;
const MAX_PORTRAITS: usize = 4_000;
/// How many links and forms of a page are read.
const MAX_READ: usize = 500;
/// What stands for the page's own name.
const OWN: &str = "{name}";

/// The names that fold in one place.
#[derive(Debug, Clone, Default, serde::Serialize, serde::Deserialize)]
#[serde(default)]
pub(super) struct Names {
    has_titles: bool,
    /// Plain words fold one by one, each once its own page has proved alike.
    words: HashSet<String>,
}

impl Names {
    pub fn contains(&self, name: &str) -> bool {
        self.words.contains(name)
            || (self.has_titles && is_title(name))
            || (self.words.len() >= WORDS_FOR_ALL && !name.is_empty() && !VERBS.contains(&name))
    }

    /// Tells whether that changed anything.
    fn insert(&mut self, portrait: &Portrait) -> bool {
        let is_new = !self.contains(&portrait.name);
        if portrait.is_title {
            self.has_titles = true;
        } else if is_new {
            self.words.insert(portrait.name.clone());
        }
        is_new
    }
}

/// The pages that are compared, by the URL around their name.
#[derive(Debug, Default)]
pub(super) struct Siblings {
    by_place: HashMap<String, Vec<Portrait>>,
    count: usize,
}

/// A name in a URL.
#[derive(Debug)]
struct Place {
    /// The folded URL before it: `/wiki/` or `/index.php?title=`.
    prefix: String,
    name: String,
    /// The rest of the route.
    rest: String,
    has_extension: bool,
}

/// What a page offers, with its own name taken out.
#[derive(Debug)]
#[expect(clippy::struct_excessive_bools, reason = "each is a fact of its own")]
struct Portrait {
    name: String,
    is_title: bool,
    is_typed: bool,
    shape: Vec<u32>,
    forms: Vec<u32>,
    own_links: Vec<u32>,
    has_own_form: bool,
    /// Whether ids follow its name, as they follow that of a table.
    has_rows: bool,
    /// What its name comes after in its own paths, such as `/history/` in `/history/SomeName`.
    prefixes: BTreeSet<String>,
}

impl Portrait {
    fn of(page: &Page, place: &Place, routes: &Routes) -> Self {
        let name = percent_decode_str(&place.name).decode_utf8_lossy();
        let links = page.links.iter().filter(|link| link.kind.is_navigation()).take(MAX_READ);
        let links = links.map(|link| (&link.url, template(&link.url, &name)));
        let own_links: Vec<_> = links.filter(|(_, link)| link.contains(OWN)).collect();
        let forms = page.forms.iter().take(MAX_READ).map(|form| (&form.action, form_template(form, &name)));
        let forms: Vec<_> = forms.collect();

        let (mut prefixes, mut has_rows) = (BTreeSet::new(), false);
        for (url, template) in own_links.iter().chain(&forms) {
            let Some((before, after)) = template.split_once(OWN) else { continue };
            has_rows |= after.contains(FOLDED);
            if !before.contains('?') && before != "/" {
                let path = routes.path(url);
                prefixes
                    .insert(path.split_inclusive('/').take(before.matches('/').count()).collect::<String>());
            }
        }
        Self {
            name: place.name.clone(),
            is_title: is_title(&place.name) && !place.has_extension,
            is_typed: canary::is_in(&place.name),
            shape: page.shape.clone(),
            has_own_form: forms.iter().any(|(_, form)| form.contains(OWN)),
            forms: hashes(&forms),
            own_links: hashes(&own_links),
            has_rows,
            prefixes,
        }
    }

    fn is_like(&self, other: &Self) -> bool {
        (self.has_own_form || self.own_links.len() >= MIN_OWN_LINKS)
            && self.forms == other.forms
            && likeness(&self.own_links, &other.own_links) >= MIN_LIKENESS
            && likeness(&self.shape, &other.shape) >= MIN_LIKENESS
    }
}

impl Routes {
    /// Learns from the links and forms of a healthy page. Tells whether any URL now has another route.
    pub fn learn_names(&mut self, page: &Page) -> bool {
        let mut has_changed = false;
        for place in self.places(&page.url) {
            let key = format!("{}{OWN}{}", place.prefix, place.rest);
            let known = self.siblings.by_place.get(&key).map_or(&[][..], Vec::as_slice);
            let typed = known.iter().filter(|sibling| sibling.is_typed).count();
            if self.siblings.count == MAX_PORTRAITS
                || known.len() == MAX_SIBLINGS
                || known.iter().any(|sibling| sibling.name == place.name)
                || (typed == MAX_TYPED_SIBLINGS && canary::is_in(&place.name))
            {
                continue;
            }
            let portrait = Portrait::of(page, &place, self);
            self.siblings.count += 1;
            let siblings = self.siblings.by_place.entry(key).or_default();
            siblings.push(portrait);
            has_changed |= fold(siblings, &place.prefix, &mut self.folding.named);
        }
        has_changed
    }

    /// Whether a value in the query of `route` has since turned out to be a name.
    pub fn has_named_value(&self, route: &str) -> bool {
        let (path, query) = route.split_once(' ').map_or(route, |(_, rest)| rest).split_once('?').unzip();
        let mut pairs =
            query.into_iter().flat_map(|query| query.split('&')).filter_map(|it| it.split_once('='));
        pairs.any(|(name, value)| self.is_named_value(path.unwrap_or_default(), name, value))
    }

    pub(super) fn is_named_value(&self, path: &str, parameter: &str, value: &str) -> bool {
        let named = &self.folding.named;
        !named.is_empty() && named.get(&format!("{path}?{parameter}=")).is_some_and(|it| it.contains(value))
    }

    /// The parts of `url` that are not folded, or only because the walk has typed them.
    fn places(&self, url: &Url) -> Vec<Place> {
        let route = self.of(&Method::GET, url);
        let route = route.trim_start_matches("GET ");
        let (path, query) = route.split_once('?').unwrap_or((route, ""));
        let (mut places, mut start) = (Vec::new(), 1);
        for (folded, segment) in path.split('/').skip(1).zip(segments(url)) {
            let (name, extension) = split_extension(segment);
            let end = start + folded.len();
            if (!folded.contains(FOLDED) || canary::is_in(name)) && !name.is_empty() && !VERBS.contains(&name)
            {
                places.push(Place {
                    prefix: path[..start].to_owned(),
                    name: name.to_owned(),
                    rest: format!("{extension}{}", &route[end..]),
                    has_extension: !extension.is_empty(),
                });
            }
            start = end + 1;
        }
        for (parameter, value) in query.split('&').filter_map(|pair| pair.split_once('=')) {
            places.push(Place {
                prefix: format!("{path}?{parameter}="),
                name: value.to_owned(),
                rest: query.replace(&format!("{parameter}={value}"), ""),
                has_extension: false,
            });
        }
        places
    }
}

/// Folds the siblings that are like the latest, if they are evidence enough.
fn fold(siblings: &[Portrait], prefix: &str, named: &mut HashMap<String, Names>) -> bool {
    let Some(latest) = siblings.last() else { return false };
    let mut alike: Vec<_> = siblings.iter().filter(|sibling| sibling.is_like(latest)).collect();
    if !alike.iter().any(|sibling| sibling.is_typed) {
        alike.retain(|sibling| !sibling.has_rows);
        let titles = alike.iter().filter(|sibling| sibling.is_title).count();
        // Small sites serve unrelated pages from one template, above all at the top level.
        let has_titles = titles >= if prefix == "/" { MIN_WORDS } else { MIN_TITLES };
        let has_words = alike.len() >= MIN_WORDS && latest.has_own_form && prefix != "/";
        if !(has_titles || has_words) || alike.len() * 2 < siblings.len() {
            return false;
        }
    }
    let is_shared = |other: &&String| alike.iter().all(|sibling| sibling.prefixes.contains(*other));
    let mut has_changed = false;
    for prefix in latest.prefixes.iter().filter(is_shared).map(String::as_str).chain([prefix]) {
        for sibling in alike.iter().filter(|sibling| !sibling.is_typed) {
            has_changed |= named.entry(prefix.to_owned()).or_default().insert(sibling);
        }
    }
    has_changed
}

/// Whether `name` is spelled as people spell titles, and programmers seldom spell routes.
fn is_title(name: &str) -> bool {
    name.contains(['%', '+', ':', '(', ','])
        || name.starts_with(char::is_uppercase) && name.matches(char::is_uppercase).count() > 1
}

/// `url` without its ids and most of its values, and with [`OWN`] for `name`.
fn template(url: &Url, name: &str) -> String {
    let mut template = String::new();
    for (stem, extension) in segments(url).map(split_extension) {
        let is_own = percent_decode_str(stem).decode_utf8_lossy() == name;
        let folded = if is_id(stem) { FOLDED } else { stem };
        template.extend(["/", if is_own { OWN } else { folded }, extension]);
    }
    template.push('?');
    for (parameter, value) in url.parameters() {
        let kept = if is_usual_selector(&parameter) { &*value } else { "" };
        template.extend([&*parameter, "=", if value == name { OWN } else { kept }, "&"]);
    }
    template
}

fn form_template(form: &Form, name: &str) -> String {
    let own_mark = |value: &str| if value == name { OWN } else { "" };
    let fields = form.controls.iter().map(|control| fold_name(&control.name) + own_mark(&control.value));
    format!("{}{:?}", template(&form.action, name), fields.collect::<BTreeSet<_>>())
}

/// Sorted and each once, as [`likeness`] takes them.
fn hashes(templates: &[(&Url, String)]) -> Vec<u32> {
    let hash =
        |template: &String| (BuildHasherDefault::<DefaultHasher>::default().hash_one(template) >> 32) as u32;
    templates.iter().map(|(_, template)| hash(template)).collect::<BTreeSet<_>>().into_iter().collect()
}
