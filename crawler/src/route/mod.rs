//! Routes: the kinds of page that an application has, told from its URLs.
//!
//! Numbers, dates and hashes in a path fold on sight, except the steps of a wizard. Slugs fold once several siblings have turned out
//! to be the same kind of page, and [names](named) once they have the same forms. The query is left out, except for values that select a kind of page:
//! those of well-known names such as `do`, and those that were seen to. Folding too much would merge
//! two faults into one finding, so everything learned needs evidence.

pub mod fragment;
mod id_fields;
mod ids;
mod named;
mod pattern;
#[cfg(test)]
mod tests;

use std::collections::{HashMap, HashSet};

use http::Method;
use url::Url;

pub use id_fields::{IdField, Noun, names_an_id};
pub use ids::{
    Id, fold_name, id_number, ids, is_about, is_id, is_key, is_token, looks_random, split_extension,
    with_ids, with_object,
};
pub use pattern::{RoutePattern, wildcard};

use crate::base::{Parameters, segments};
use crate::page::{Form, Kind, likeness};
use ids::{is_step_number, word_before_digit};
use named::{Names, Siblings};

/// What stands for a folded segment.
const FOLDED: &str = "{id}";
/// Parameters whose value selects a kind of page in many frameworks.
const SELECTORS: &[&str] = &[
    "a",
    "act",
    "action",
    "cmd",
    "command",
    "controller",
    "do",
    "func",
    "method",
    "mod",
    "mode",
    "module",
    "op",
    "option",
    "p",
    "page",
    "r",
    "route",
    "step",
    "tab",
    "task",
    "template",
    "view",
];
/// Parameters that change what a list holds, however different that makes it look.
const FILTERS: &[&str] = &["q", "query", "s", "search", "term", "filter", "tag", "category", "id", "name"];
/// Words that name a page of their own among slugs.
const VERBS: &[&str] = &["add", "all", "compare", "create", "edit", "export", "import", "new", "search"];
/// Pages at least this alike come from one template.
const ALIKE: f64 = 0.8;
/// Pages less alike than this are of different kinds.
const UNLIKE: f64 = 0.6;
/// How many pages are remembered for one place in a URL.
const MAX_SAMPLES: usize = 32;
/// How many such places are remembered.
const MAX_PLACES: usize = 2_000;

/// What a run has learned about an application's URLs.
#[derive(Debug, Default)]
pub struct Routes {
    pub folding: Folding,
    samples: HashMap<String, Vec<Sample>>,
    siblings: Siblings,
}

/// The conclusions, which outlast a run.
#[derive(Debug, Clone, Default, serde::Serialize, serde::Deserialize)]
#[serde(default)]
pub struct Folding {
    /// Starts of folded paths after which comes a slug (`/posts/`) or a number (`/issue`).
    slugs: HashSet<String>,
    /// Starts of folded paths (`/order/part-`) after which each digit is a page of its own.
    #[serde(skip_serializing_if = "HashSet::is_empty")]
    series: HashSet<String>,
    /// By what they come after (`/wiki/`, `/index.php?title=`), the names of pages that are all of one kind.
    #[serde(skip_serializing_if = "HashMap::is_empty")]
    named: HashMap<String, Names>,
    /// By folded path, the parameters that were seen to select a page (true) or to name a row (false).
    selectors: HashMap<String, HashMap<String, bool>>,
}

#[derive(Debug)]
struct Sample {
    value: String,
    /// The rest of the URL. Only pages that agree in it are compared.
    rest: String,
    shape: Vec<u32>,
}

impl Routes {
    /// The route of a request, such as `GET /orders/{id}?do=edit`.
    pub fn of(&self, method: &Method, url: &Url) -> String {
        self.with_parameters(method, url, url.parameters().map(|(name, value)| (name.into(), value.into())))
    }

    /// The route of a form's button. Hidden fields select pages just as a query does.
    pub fn of_form(&self, form: &Form, button: Option<usize>) -> String {
        let (method, url) = form.target(button);
        if form.widget.is_some() {
            return self.of(&Method::GET, url);
        }
        let query = url.parameters().filter(|_| method != Method::GET);
        let hidden = form.controls.iter().filter(|control| control.kind == Kind::Hidden);
        let parameters = query
            .map(|(name, value)| (name.into_owned(), value.into_owned()))
            .chain(hidden.map(|control| (control.name.clone(), control.value.clone())));
        self.with_parameters(&method, url, parameters)
    }

    fn with_parameters(
        &self,
        method: &Method,
        url: &Url,
        parameters: impl Iterator<Item = (String, String)>,
    ) -> String {
        let path = self.path(url);
        let learned = self.folding.selectors.get(&path);
        let selects = |name: &str| {
            learned.and_then(|names| names.get(name).copied()).unwrap_or_else(|| is_usual_selector(name))
        };
        let mut selectors: Vec<String> = parameters
            .filter(|(name, value)| (selects(name) && is_word(value)) || is_step_number(name, value))
            .filter(|(name, value)| !self.is_named_value(&path, name, value))
            .map(|(name, value)| format!("{name}={value}"))
            .collect();
        selectors.sort();
        selectors.dedup();
        let separator = if selectors.is_empty() { "" } else { "?" };
        format!("{method} {path}{separator}{}", selectors.join("&"))
    }

    /// The folded path.
    pub fn path(&self, url: &Url) -> String {
        let mut path = String::with_capacity(url.path().len());
        let mut before = "";
        for segment in segments(url) {
            path.push('/');
            let (stem, extension) = split_extension(segment);
            let is_in_series = is_step_number(std::mem::replace(&mut before, segment), stem)
                || word_before_digit(stem)
                    .is_some_and(|word| self.folding.series.contains(&format!("{path}{word}")));
            if is_in_series {
                path.push_str(segment);
            } else if is_id(stem)
                || (!stem.is_empty() && self.folding.slugs.contains(&path) && !VERBS.contains(&stem))
                || self.folding.named.get(&path).is_some_and(|names| names.contains(stem))
            {
                path.push_str(FOLDED);
                path.push_str(extension);
            } else if let Some(word) = word_before_number(segment)
                .filter(|word| self.folding.slugs.contains(&format!("{path}{word}")))
            {
                path.push_str(word);
                path.push_str(FOLDED);
            } else {
                path.push_str(segment);
            }
        }
        path
    }

    /// The folded segments of `url`, each as the name that `set_param` takes and its value.
    pub fn folded_segments(&self, url: &Url) -> Vec<(String, String)> {
        let path = self.path(url);
        let pairs = path.split('/').skip(1).zip(segments(url)).enumerate();
        pairs
            .filter(|(_, (folded, _))| folded.starts_with(FOLDED))
            .map(|(index, (_, segment))| (format!("/{}", index + 1), segment.to_owned()))
            .collect()
    }

    /// Learns from a healthy page at a URL that the application offered. Tells whether any
    /// URL now has another route.
    pub fn learn(&mut self, url: &Url, shape: &[u32]) -> bool {
        self.learn_slug(url, shape) | self.learn_selectors(url, shape) | self.learn_series(url, shape)
    }

    /// Unfolds `part-2` and `part-3` at the end of a path, if the first two such pages are of different kinds.
    fn learn_series(&mut self, url: &Url, shape: &[u32]) -> bool {
        let Some(last) = segments(url).filter(|segment| !segment.is_empty()).last() else { return false };
        let Some(word) = word_before_digit(split_extension(last).0) else { return false };
        let path = self.path(url);
        let Some((parent, folded)) = path.trim_end_matches('/').rsplit_once('/') else { return false };
        let series = format!("{parent}/{word}");
        folded.starts_with(FOLDED)
            && matches!(self.sample(&series, last, "", shape), Some([first, _]) if likeness(&first.shape, shape) < UNLIKE)
            && self.folding.series.insert(series)
    }

    fn learn_slug(&mut self, url: &Url, shape: &[u32]) -> bool {
        let path = self.path(url);
        let path = path.trim_end_matches('/');
        path.match_indices('/').any(|(slash, _)| {
            let (parent, below) = path.split_at(slash + 1);
            let (segment, rest) = below.split_at(below.find('/').unwrap_or(below.len()));
            !segment.contains(FOLDED)
                && !self.folding.slugs.contains(parent)
                && self.learn_segment(parent, segment, rest, shape)
        })
    }

    /// Compares the page with those whose path has another `segment` between `parent` and `rest`.
    fn learn_segment(&mut self, parent: &str, segment: &str, rest: &str, shape: &[u32]) -> bool {
        let is_alike = |sample: &&Sample| likeness(&sample.shape, shape) >= ALIKE;
        if let Some(numbered) = word_before_number(segment).map(|word| format!("{parent}{word}")) {
            let samples =
                self.sample(&format!("{numbered}{FOLDED}{rest}"), segment, "", shape).unwrap_or_default();
            // Wizards and tutorials number a few pages too, so it takes more than a few.
            return samples.iter().filter(is_alike).count() >= 5 && self.folding.slugs.insert(numbered);
        }
        let Some(samples) = self.sample(&format!("{parent}{FOLDED}{rest}"), segment, "", shape) else {
            return false;
        };
        let alike: Vec<_> = samples.iter().filter(is_alike).collect();
        let slugs = alike.iter().filter(|sample| sample.value.contains(['-', '%', '+'])).count();
        // Small sites serve unrelated pages from one plain template, above all at the top level.
        let enough = if parent == "/" { slugs >= 28 } else { slugs >= 5 || alike.len() >= 20 };
        enough && alike.len() * 4 >= samples.len() * 3 && self.folding.slugs.insert(parent.to_owned())
    }

    fn learn_selectors(&mut self, url: &Url, shape: &[u32]) -> bool {
        let words: Vec<_> = url.parameters().filter(|(_, value)| is_word(value)).collect();
        let path = self.path(url);
        let mut changed = false;
        for (name, value) in words.iter().filter(|(name, _)| !FILTERS.contains(&&**name)) {
            let known = self.folding.selectors.get(&path).and_then(|names| names.get(&**name).copied());
            if known == Some(false) {
                continue;
            }
            let others = url.parameters().filter(|(other, _)| other != name);
            let rest: Vec<_> = others.map(|(other, value)| format!("{other}={value}")).collect();
            let rest = rest.join("&");
            let Some(samples) = self.sample(&format!("{path}?{name}"), value, &rest, shape) else { continue };
            let alike = samples.iter().filter(|sample| likeness(&sample.shape, shape) >= ALIKE).count();
            let differs =
                samples.iter().any(|sample| sample.rest == rest && likeness(&sample.shape, shape) < UNLIKE);
            let selects = known.unwrap_or_else(|| is_usual_selector(name));
            let names_rows = alike >= 24;
            if (selects && names_rows) || (!selects && differs && !names_rows) {
                self.folding.selectors.entry(path.clone()).or_default().insert(name.to_string(), !selects);
                changed = true;
            }
        }
        changed
    }

    /// Adds a sample, and returns all of its place if it was new.
    fn sample(&mut self, place: &str, value: &str, rest: &str, shape: &[u32]) -> Option<&[Sample]> {
        if self.samples.len() >= MAX_PLACES && !self.samples.contains_key(place) {
            return None;
        }
        let samples = self.samples.entry(place.to_owned()).or_default();
        if samples.len() >= MAX_SAMPLES || samples.iter().any(|sample| sample.value == value) {
            return None;
        }
        samples.push(Sample { value: value.to_owned(), rest: rest.to_owned(), shape: shape.to_vec() });
        Some(samples)
    }
}

fn is_usual_selector(name: &str) -> bool {
    SELECTORS.contains(&name.trim_start_matches(['@', '_', ':']))
}

/// `issue` for `issue12`.
fn word_before_number(segment: &str) -> Option<&str> {
    let word = segment.trim_end_matches(|character: char| character.is_ascii_digit());
    (!word.is_empty() && word.len() < segment.len()).then_some(word)
}

/// Whether `value` could be a programmer's name for a page, or its path behind a front controller.
pub fn is_word(value: &str) -> bool {
    let value = value.strip_prefix('/').unwrap_or(value);
    value.len() <= 40
        && value.starts_with(|c: char| c.is_ascii_alphabetic())
        && value.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"_-./".contains(&byte))
        && !value.split('/').any(is_id)
}

/// A route that needs nothing learned, and so is the same in every run and replay.
pub fn skeleton(url: &Url) -> String {
    Routes::default().of(&Method::GET, url)
}
