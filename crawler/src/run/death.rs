//! Deaths of a server that is started again: whose request it was, and keeping away from that afterwards.
//!
//! A death breaks every connection, so all the latest requests are suspects. It is filed by its exit status
//! alone until one of them kills the server by itself; its trace, or else that request's route, then names it.

use std::collections::HashMap;
use std::time::{Duration, Instant};

use stumble_report::{GapKind, Step, stable_id};

use super::ledger::Suspect;
use super::server_reports::{Death, POLL};
use super::sighting::{Sighting, headline};
use super::stage::Stage;
use crate::action::Trail;
use crate::base::locked;
use crate::checks::{self, Fault};

/// How many answered requests before a death are suspects, beside those that it broke off.
const MOST_ANSWERED: usize = 6;
/// How many deaths may break off requests to one address before it counts as deadly without proof.
const MOST_STRIKES: u32 = 4;

/// How long a server may live on after its last trace, while its SDK sends that off.
const LONGEST_DYING: Duration = Duration::from_millis(2500);

/// The strikes against each address.
pub type Deadly = HashMap<String, u32>;

impl Sighting {
    pub fn of_death(death: &Death) -> Self {
        let cause = death.trace.as_ref().map(|trace| format!(": {}", headline(trace))).unwrap_or_default();
        let fault = Fault::new(&death.how, format!("the application {}{cause}", death.how));
        Self {
            trace: death.trace.clone(),
            site: death.site.clone(),
            last_output: Some(death.last_output.clone()),
            report: Some(death.serial),
            ..Self::of_fault(&checks::server::DIED, fault)
        }
    }

    /// Whether it is a death that the server's keeper told of.
    pub fn is_death(&self) -> bool {
        self.last_output.is_some()
    }

    /// The id of a death in the report.
    pub fn death_id(&self, is_confirmed: bool) -> String {
        match (&self.site, self.scene.as_ref().filter(|_| is_confirmed)) {
            (Some(site), _) => site.id(),
            (None, Some(scene)) => stable_id([self.check.name, &scene.route]),
            (None, None) => self.id.clone(),
        }
    }
}

impl Stage {
    /// Waits while the server is being started.
    pub async fn until_up(&self) {
        if let Some(feed) = &self.settings.server {
            feed.settled().await;
        }
    }

    pub fn why_lost(&self) -> Option<String> {
        self.settings.server.as_ref()?.why_lost()
    }

    pub fn death_count(&self) -> u64 {
        self.settings.server.as_ref().map_or(0, |_| self.reports.with(|state| state.death_count))
    }

    pub fn has_open_death(&self) -> bool {
        self.settings.server.is_some() && self.reports.with(|state| !state.deaths.is_empty())
    }

    /// Takes the death after the `known` first, if one comes within `patience`.
    pub async fn claim_death(&self, known: u64, patience: Duration) -> Option<Death> {
        let began = Instant::now();
        let is_dying = || !patience.is_zero() && self.reports.with(|state| state.last_words.is_some());
        while self.death_count() == known
            && began.elapsed() < if is_dying() { LONGEST_DYING } else { patience }
        {
            tokio::time::sleep(POLL).await;
        }
        self.reports.with(|state| state.deaths.pop_back_if(|death| death.serial > known))
    }

    /// Enters the suspects for each new death. No step may be in flight.
    pub fn enter_deaths(&self) {
        while let Some(death) = self.reports.with(|state| state.deaths.pop_front()) {
            let mut latest: Vec<_> = self.reports.with(|state| {
                state
                    .requests
                    .heard_before(death.ticket)
                    .take(self.settings.jobs + MOST_ANSWERED)
                    .cloned()
                    .collect()
            });
            latest.sort_by_key(|sent| sent.scene.status.is_some());
            let broken = latest.iter().filter(|sent| sent.scene.status.is_none());
            let targets: Vec<_> =
                broken.filter_map(|sent| self.target(&sent.trail.moves.last()?.step)).collect();
            let is_explained = targets.iter().any(|target| self.strikes(target) >= MOST_STRIKES);
            if is_explained {
                continue;
            }
            for target in targets {
                *locked(&self.deadly).entry(target).or_default() += 1;
            }

            let sighting = Sighting::of_death(&death);
            if latest.is_empty() {
                self.enter_lead(Suspect::new(sighting.clone(), Trail::default(), false));
            }
            for sent in latest {
                let sighting = Sighting { scene: Some(sent.scene.clone()), ..sighting.clone() };
                let was_healthy = locked(&self.explorer).origins.was_healthy(&sent.scene.url);
                self.enter_lead(Suspect {
                    was_healthy,
                    ..Suspect::new(sighting, sent.trail.clone(), sent.signed_in)
                });
            }
        }
    }

    /// Keeps the walk from `step` from now on, and clears the others that were suspected with it.
    pub fn condemn(&self, step: &Step) {
        let target = self.target(step);
        let mut deadly = locked(&self.deadly);
        deadly.retain(|_, strikes| *strikes >= MOST_STRIKES);
        deadly.extend(target.map(|target| (target, MOST_STRIKES)));
        drop(deadly);
        // This lists the gap even if the walk never comes back.
        self.avoids(step);
    }

    /// Whether the walk must leave `step` out, which it then notes as a gap.
    pub fn avoids(&self, step: &Step) -> bool {
        if locked(&self.deadly).is_empty() {
            return false;
        }
        let target = self.target(step).filter(|target| self.strikes(target) >= MOST_STRIKES);
        if let Some(target) = &target {
            locked(&self.gaps).add(GapKind::Limit, target, "left alone, since it kills the application");
        }
        target.is_some()
    }

    fn strikes(&self, target: &str) -> u32 {
        locked(&self.deadly).get(target).copied().unwrap_or(0)
    }

    /// The route that a step asks for, as far as that shows before it is taken.
    fn target(&self, step: &Step) -> Option<String> {
        let (address, kind) = match step {
            Step::Open { url } => (url, ""),
            Step::Follow { link, .. } => (&link.url, ""),
            // Whatever else is on its page is harmless.
            Step::Submit { form, .. } if step.needs_browser() => {
                return Some(format!("the {} {:?}", form.role, form.button));
            }
            Step::Submit { form, .. } => (&form.url, "the form to "),
            Step::Send { call, .. } => (&call.url, "the call to "),
            Step::Back | Step::Reload => return None,
        };
        let url = self.settings.http.start.join(address).ok()?;
        let route = self.site.routes().of(&http::Method::GET, &url);
        Some(format!("{kind}{}", route.trim_start_matches("GET ")))
    }
}
