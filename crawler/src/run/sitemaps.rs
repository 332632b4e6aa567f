//! Finds the application's sitemaps, which the walk then opens like any page.
//!
//! Nothing links to these files, so asking for them is no step, and no check sees the responses.

use std::time::Duration;

use indexmap::IndexSet;
use rand::SeedableRng;
use url::Url;

use super::RunState;
use crate::base::{Random, Request, at_site, path_and_query};
use crate::net::Session;
use crate::observe::ServerReports;
use crate::page::{Link, LinkKind, Page, named_sitemaps, sitemap_links};

const MAX_SITEMAPS: usize = 10;
const SEARCH_TIMEOUT: Duration = Duration::from_secs(2);

pub async fn discover(run: &RunState) {
    let (start, identities) = (run.executor.site.start(), &run.executor.identities);
    let mut page = Page::blank(start.clone());
    let search = search(run, &mut page.links);
    // What was found in time still counts.
    let _ = tokio::time::timeout(SEARCH_TIMEOUT, Box::pin(search)).await;
    let random = &mut Random::seed_from_u64(run.settings.seed);
    run.explore(false, identities.main(), random, |explorer, mut context| {
        explorer.model.discovery.add_links(&page, &mut explorer.model.catalog, &mut context);
    });
}

async fn search(run: &RunState, found: &mut Vec<Link>) {
    let (start, reports) = (run.executor.site.start(), &run.executor.reports);
    let session = &mut run.executor.identities.main().http().session();
    let robots = at_site(start, "/robots.txt");
    let rules = fetch(session, reports, &robots).await.unwrap_or_default();
    // On a developer's machine, the file often names the host of production.
    let named = named_sitemaps(&robots, &String::from_utf8_lossy(&rules));
    let named = named.iter().map(|url| at_site(start, path_and_query(url)));
    let candidates: IndexSet<_> = named.take(MAX_SITEMAPS).chain([at_site(start, "/sitemap.xml")]).collect();
    for url in candidates {
        if fetch(session, reports, &url).await.is_some_and(|body| sitemap_links(&url, &body).is_some()) {
            found.push(Link { url, kind: LinkKind::Anchor, text: String::new() });
        }
    }
}

/// The session keeps to the scope and the rate.
async fn fetch(session: &mut Session, reports: &ServerReports, url: &Url) -> Option<Vec<u8>> {
    let exchange = session.send(Request::open(url.clone())).await;
    let response = exchange.outcome.ok()?;
    if response.status.is_success() {
        return Some(response.body);
    }
    // Some frameworks log a trace for an unknown URL, for which the first step would take the blame.
    reports.read_on(&mut reports.place(), &exchange.trace_id, reports.lag(), |_| false).await;
    None
}
