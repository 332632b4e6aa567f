//! The explorer against applications that are plain functions, without a socket.

mod chains;
mod focus;
mod page_words;
mod scheduling;
mod source;
mod spending;
mod strategies;

use std::collections::HashMap;
use std::sync::Arc;
use std::time::Duration;

use rand::SeedableRng;
use stumble_report::outline::Outline;
use stumble_report::{Step, Values};

use super::{Brought, Driver, Explorer, Options, Switch};
use crate::auth::Identities;
use crate::base::{Random, Request, path_and_query};
use crate::checks::fixture::Fixture;
use crate::execute::{Occurrence, Site, Visitor};
use crate::model::{Context, ObjectTracker};
use crate::net::{Http, HttpSettings};

/// A request as the application sees it.
#[derive(Debug)]
struct Sent {
    step: Step,
    is_post: bool,
    path: String,
    /// Those of the query and of the body.
    fields: HashMap<String, String>,
}

impl Sent {
    fn of(step: Step, request: &Request) -> Self {
        let body = request.body.as_ref().map_or(&[][..], |body| &body.bytes);
        let fields = request.url.query_pairs().chain(url::form_urlencoded::parse(body));
        Self {
            step,
            is_post: request.body.is_some(),
            path: request.url.path().to_owned(),
            fields: fields.map(|(name, value)| (name.into_owned(), value.into_owned())).collect(),
        }
    }

    fn field(&self, name: &str) -> &str {
        self.fields.get(name).map_or("", String::as_str)
    }
}

struct Simulation {
    site: Arc<Site>,
    identities: Identities,
    explorer: Explorer,
    objects: ObjectTracker,
    random: Random,
    /// How long a response takes, by path.
    waits: HashMap<&'static str, Duration>,
}

impl Simulation {
    fn new() -> Self {
        Self::with(Driver::Http, &[])
    }

    fn with(driver: Driver, disabled: &[Switch]) -> Self {
        let http = Http::new(&HttpSettings::new("http://localhost/".parse().unwrap())).unwrap();
        let options = Options {
            start: http.settings().start.clone(),
            driver,
            is_timed: true,
            disabled: disabled.to_vec(),
            without: Vec::new(),
            configured: Values::new(),
            today: jiff::civil::date(2030, 6, 1),
        };
        Self {
            identities: Identities::new(&http),
            site: Arc::new(Site::new(http, &Outline::default(), &[])),
            explorer: Explorer::new(options),
            objects: ObjectTracker::default(),
            random: Random::seed_from_u64(1),
            waits: HashMap::new(),
        }
    }

    fn explore<T>(&mut self, decide: impl FnOnce(&mut Explorer, Context<'_>) -> T) -> T {
        let (identity, routes) = (self.identities.main(), &self.site.routes());
        decide(
            &mut self.explorer,
            Context { identity, routes, objects: &mut self.objects, random: &mut self.random },
        )
    }

    /// Walks until `application`, which gives a page's body after any status such as `HTTP 500 `, has had so
    /// many requests.
    fn run(&mut self, requests: usize, mut application: impl FnMut(&Sent) -> String) -> Vec<Sent> {
        self.run_with(requests, |sent, _| {
            let body = application(sent);
            let status = body.strip_prefix("HTTP ").map_or(200, |rest| rest[..3].parse().unwrap());
            Fixture::page(&body).status(status)
        })
    }

    /// The same for one that gives any response.
    fn run_with(
        &mut self,
        requests: usize,
        mut application: impl FnMut(&Sent, &Request) -> Fixture,
    ) -> Vec<Sent> {
        let (site, mut all) = (self.site.clone(), Vec::new());
        while all.len() < requests {
            let mut visitor = Visitor::new(site.clone(), self.identities.main().clone(), Arc::default());
            let mut walk = self.explore(|explorer, context| explorer.begin(&site.declared, &[], context));
            while all.len() < requests
                && let Some(decision) =
                    self.explore(|explorer, context| explorer.next(&mut walk, &visitor.history, context))
            {
                let Ok(Some(intent)) = visitor.prepare(&decision.step, decision.unchanged.as_ref()) else {
                    continue;
                };
                let sent = Sent::of(decision.step.clone(), &intent.request);
                let url = format!("http://localhost{}", path_and_query(&intent.request.url));
                let mut exchange = application(&sent, &intent.request).at(&url).exchange;
                (exchange.method, exchange.request) = (intent.request.method.clone(), intent.request.clone());
                exchange.wait =
                    self.waits.get(sent.path.as_str()).copied().unwrap_or(Duration::from_millis(10));
                let outcome = visitor.complete(&decision.step, intent, exchange);
                let faults = outcome.faults.iter().map(|(check, it)| Occurrence::of_fault(check, it.clone()));
                let occurrences = &faults.collect::<Vec<_>>();
                self.explore(|explorer, context| {
                    let is_signed_out = outcome.exchange.status() == Some(http::StatusCode::UNAUTHORIZED);
                    explorer.reward(&mut walk, Brought { outcome: &outcome, occurrences, is_signed_out });
                    explorer.learn(&mut walk, &mut visitor.history, &outcome, context);
                });
                all.push(sent);
            }
        }
        all
    }
}

fn count(sent: &[Sent], holds: impl Fn(&Sent) -> bool) -> usize {
    sent.iter().filter(|sent| holds(sent)).count()
}

fn links(targets: impl IntoIterator<Item = impl std::fmt::Display>) -> String {
    targets.into_iter().map(|target| format!("<a href='{target}'>Link</a>")).collect::<Vec<_>>().concat()
}
