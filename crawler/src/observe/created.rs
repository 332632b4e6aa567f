//! Which object a submitted form created, as far as its response tells.

use stumble_report::{Value, Values};
use url::Url;

use crate::base::{Exchange, canary};
use crate::page::Page;
use crate::route::{Id, id_number, ids, skeleton};

/// What a run knew before the submission.
pub trait KnownObjects {
    fn was_seen(&self, id: &Id) -> bool;
    /// Whether the run itself created it.
    fn is_created(&self, id: &Id) -> bool;
    /// Whether `url` has shown a page before.
    fn was_healthy(&self, url: &Url) -> bool;
}

/// A submission and its response.
#[derive(Debug, Clone, Copy)]
pub struct Write<'a> {
    /// The page that held the form.
    pub from: &'a Page,
    pub values: &'a Values,
    pub exchange: &'a Exchange,
    pub landed: Option<&'a Page>,
}

impl Write<'_> {
    /// The URL of an object that nobody had seen before.
    pub fn new_object(&self, known: &impl KnownObjects) -> Option<Url> {
        let urls_before = referenced_urls(self.from).map(|(url, _)| url).chain([&self.exchange.request.url]);
        let old: Vec<Id> = urls_before.flat_map(ids).collect();
        // Ids that count from 1 in each session recur, so one with a clear sign need not be unseen.
        let is_new = |url: &Url, may_recur: bool| {
            ids(url).last().is_some_and(|id| {
                let is_unseen = !known.was_seen(id) || (may_recur && known.is_created(id));
                is_unseen && !old.iter().any(|other| other.object() == id.object())
            })
        };
        if is_new(&self.exchange.url, true) {
            return Some(self.exchange.url.clone());
        }
        let page = self.landed?;
        let on_site = || referenced_urls(page).filter(|(url, _)| url.origin() == page.url.origin());
        let named = on_site().find(|(url, text)| self.is_named_by_input(url, text) && is_new(url, true));
        let is_familiar = page.url.path() == self.from.url.path() || known.was_healthy(&page.url);
        let latest = || {
            let unseen = on_site().filter(|(url, _)| is_familiar && is_new(url, false));
            unseen.max_by_key(|(url, _)| id_number(url))
        };
        named.or_else(latest).map(|(url, _)| url.clone())
    }

    /// The URL of the object that stands for `recorded`, which the same submission created in another run.
    pub fn object_like(&self, recorded: &Url) -> Option<Url> {
        let (kind, landed) = (skeleton(recorded), &self.exchange.url);
        let was_there = |url: &Url| referenced_urls(self.from).any(|(other, _)| other == url);
        let candidates = self.landed.into_iter().flat_map(referenced_urls).chain([(landed, "")]);
        let best = candidates.filter(|(url, _)| skeleton(url) == kind).max_by_key(|(url, text)| {
            (self.is_named_by_input(url, text), *url == landed, !was_there(url), id_number(url))
        });
        best.map(|(url, _)| url.clone())
    }

    fn is_named_by_input(&self, url: &Url, text: &str) -> bool {
        let mut shown = canary::find(text).chain(canary::find(url.as_str()));
        shown.any(|shown| canaries(self.values).any(|typed| typed.eq_ignore_ascii_case(shown.as_str())))
    }
}

/// The canaries in the text among `values`.
pub fn canaries(values: &Values) -> impl Iterator<Item = &str> {
    values.values().filter_map(Value::as_text).flat_map(canary::find).map(|found| found.as_str())
}

/// Every URL that `page` leads to, with its link's text.
fn referenced_urls(page: &Page) -> impl Iterator<Item = (&Url, &str)> {
    let links = page.links.iter().filter(|link| link.kind.is_navigation());
    let links = links.map(|link| (&link.url, link.text.as_str()));
    links.chain(page.forms.iter().map(|form| (&form.action, ""))).chain([(&page.url, "")])
}
