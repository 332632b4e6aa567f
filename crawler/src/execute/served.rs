//! Responses that are kept as they came, to be read again when something that they name is missing.

use std::collections::{HashMap, HashSet};
use std::sync::Arc;

use http::StatusCode;
use stumble_report::check::Family;
use url::Url;

use super::{Occurrence, Outcome, Site};
use crate::base::{Exchange, locked, segments};
use crate::page::Document;

/// How many routes have a sample, and how large all of these may be.
const MAX_SAMPLES: usize = 500;
const MAX_SAMPLE_BYTES: usize = 8 << 20;

/// A page or a style sheet.
#[derive(Debug)]
pub(super) struct Served {
    pub url: Url,
    pub status: StatusCode,
    content_type: Option<String>,
    pub body: Vec<u8>,
}

impl Served {
    pub fn of(exchange: &Exchange) -> Option<Self> {
        let response = exchange.outcome.as_ref().ok()?;
        Some(Self {
            url: exchange.url.clone(),
            status: response.status,
            content_type: response.content_type().map(str::to_owned),
            body: response.body.clone(),
        })
    }

    /// The source of the outcome's page, which may also become a sample of its route.
    pub fn keep(outcome: &Outcome, site: &Site) -> Option<Arc<Self>> {
        if outcome.page.is_none() {
            if outcome.exchange.status().is_some_and(|status| status.is_success()) {
                locked(&site.samples).note_file(&outcome.exchange.url);
            }
            return None;
        }
        let served = Arc::new(Self::of(&outcome.exchange)?);
        if outcome.faults.iter().all(|(check, _)| check.family != Family::Http) {
            let keys = outcome.faults.iter().map(|(_, fault)| fault.key.clone());
            locked(&site.samples).note(&outcome.route, &served, keys);
        }
        Some(served)
    }

    pub fn is_style_sheet(&self) -> bool {
        self.content_type.as_ref().is_some_and(|it| it.starts_with("text/css"))
    }

    pub fn document(&self) -> Option<Document> {
        Document::parse(&self.url, self.content_type.as_deref(), &self.body).ok()
    }
}

/// The first folder of a file's path, which is what a server usually maps to its static files.
pub fn top_folder(url: &Url) -> Option<&str> {
    let mut parts = segments(url);
    parts.next().filter(|_| parts.next().is_some())
}

#[derive(Debug)]
struct Sample {
    page: Arc<Served>,
    /// The keys of its faults.
    faults: Vec<String>,
}

/// The first healthy page of each route, and the folders from which a file has loaded.
#[derive(Debug, Default)]
pub(super) struct Samples {
    by_route: HashMap<String, Sample>,
    folders: HashSet<String>,
    bytes: usize,
}

impl Samples {
    fn note(&mut self, route: &str, page: &Arc<Served>, faults: impl Iterator<Item = String>) {
        let has_room = self.by_route.len() < MAX_SAMPLES && self.bytes + page.body.len() <= MAX_SAMPLE_BYTES;
        if has_room && page.status.is_success() && !page.is_style_sheet() && !self.has(route) {
            self.bytes += page.body.len();
            self.by_route.insert(route.to_owned(), Sample { page: page.clone(), faults: faults.collect() });
        }
    }

    fn note_file(&mut self, url: &Url) {
        if let Some(folder) = top_folder(url).filter(|folder| !self.may_serve_folder(folder)) {
            self.folders.insert(folder.to_owned());
        }
    }

    /// False only if no file has loaded from there.
    pub fn may_serve_folder(&self, folder: &str) -> bool {
        self.folders.len() >= MAX_SAMPLES || self.folders.contains(folder)
    }

    /// Whether the very same URL was first served without this fault.
    pub fn lacked(&self, occurrence: &Occurrence) -> bool {
        let Some(request) = &occurrence.request else { return false };
        let sample = self.by_route.get(&request.route);
        sample.is_some_and(|it| it.page.url == request.url && !it.faults.contains(&occurrence.key))
    }

    pub fn has(&self, route: &str) -> bool {
        self.by_route.contains_key(route)
    }

    pub fn pages(&self) -> Vec<Arc<Served>> {
        self.by_route.values().map(|sample| sample.page.clone()).collect()
    }
}
