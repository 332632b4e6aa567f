//! Responses that are kept as they came, to be read again when something that they name is missing.

use std::collections::HashMap;
use std::sync::Arc;

use http::StatusCode;
use stumble_report::check::Family;
use url::Url;

use super::{Outcome, Site};
use crate::base::{Exchange, locked};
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
        outcome.page.as_ref()?;
        let served = Arc::new(Self::of(&outcome.exchange)?);
        if outcome.faults.iter().all(|(check, _)| check.family != Family::Http) {
            locked(&site.samples).note(&outcome.route, &served);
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

/// The first healthy page of each route.
#[derive(Debug, Default)]
pub(super) struct Samples {
    by_route: HashMap<String, Arc<Served>>,
    bytes: usize,
}

impl Samples {
    fn note(&mut self, route: &str, page: &Arc<Served>) {
        let has_room = self.by_route.len() < MAX_SAMPLES && self.bytes + page.body.len() <= MAX_SAMPLE_BYTES;
        if has_room && page.status.is_success() && !page.is_style_sheet() && !self.has(route) {
            self.bytes += page.body.len();
            self.by_route.insert(route.to_owned(), page.clone());
        }
    }

    pub fn has(&self, route: &str) -> bool {
        self.by_route.contains_key(route)
    }

    pub fn pages(&self) -> Vec<Arc<Served>> {
        self.by_route.values().cloned().collect()
    }
}
