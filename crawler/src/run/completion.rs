//! Tells when a run is done before its budget is spent. It counts steps and not time, so a slow machine tests as much.

use crate::explore::Backlog;

/// How many steps must bring nothing new: about the change, on the whole site, and in the browser.
const QUIET_STEPS: u64 = 300;
const QUIET_STEPS_OF_SITE: u64 = 1_000;
const QUIET_BROWSER_STEPS: u64 = 100;

/// Where a run stands. Each count only matters when it grows.
#[derive(Debug, Clone, Copy, Default)]
pub struct Reading {
    pub steps: u64,
    /// None in a run without a browser.
    pub browser_steps: Option<u64>,
    /// Routes, forms, accepted forms, findings and lines.
    pub found_on_site: u64,
    /// Changed lines that ran, what is in focus, and findings.
    pub found_on_change: u64,
    pub is_change_covered: bool,
    pub protects_seed_data: bool,
    pub backlog: Backlog,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Decision {
    GoOn,
    /// Give every class the values that it is still owed.
    Sweep,
    ReleaseSeedData,
    ChangeIsTested,
    SiteIsExhausted,
}

#[derive(Debug, Default)]
pub struct Completion {
    /// Whether earlier runs have told which routes reach the change. If not, any new route may.
    pub is_remembered: bool,
    site: Growth,
    change: Growth,
    /// The browser's steps when the site last grew.
    browser_steps_then: u64,
    /// When the sweep last had work. None before it begins.
    swept_until: Option<u64>,
}

#[derive(Debug, Default)]
struct Growth {
    most: u64,
    at_step: u64,
}

impl Growth {
    /// Tells whether it has grown.
    fn note(&mut self, count: u64, step: u64) -> bool {
        let has_grown = count > self.most;
        if has_grown {
            *self = Self { most: count, at_step: step };
        }
        has_grown
    }
}

impl Completion {
    pub fn decide(&mut self, now: Reading) -> Decision {
        let Reading { steps, backlog, .. } = now;
        if self.site.note(now.found_on_site, steps) {
            self.browser_steps_then = now.browser_steps.unwrap_or(0);
        }
        self.change.note(now.found_on_change, steps);
        if backlog.on_change {
            self.change.at_step = steps;
        }
        if backlog.on_site {
            self.swept_until = Some(steps);
        }
        let since = |step: u64| steps.saturating_sub(step);
        let site_quiet = since(self.site.at_step);
        let is_settled = since(self.change.at_step) >= QUIET_STEPS
            && now.browser_steps.is_none_or(|all| all >= self.browser_steps_then + QUIET_BROWSER_STEPS);
        // A site that kept bringing news for long gets longer to bring more.
        let is_exhausted = is_settled
            && self.swept_until.is_some_and(|step| since(step) >= QUIET_STEPS)
            && site_quiet >= QUIET_STEPS_OF_SITE.max(self.site.at_step / 2);
        let is_tested =
            is_settled && now.is_change_covered && (self.is_remembered || site_quiet >= QUIET_STEPS);
        let are_deletions_due =
            (backlog.awaits_deletion && !backlog.on_change) || (is_exhausted && !is_tested);

        if now.protects_seed_data && are_deletions_due {
            self.change.at_step = steps;
            Decision::ReleaseSeedData
        } else if is_tested {
            Decision::ChangeIsTested
        } else if is_exhausted {
            Decision::SiteIsExhausted
        } else if self.swept_until.is_none() && site_quiet >= QUIET_STEPS {
            self.swept_until = Some(steps);
            Decision::Sweep
        } else {
            Decision::GoOn
        }
    }
}

#[cfg(test)]
mod tests {
    use super::Decision::{ChangeIsTested, ReleaseSeedData, SiteIsExhausted, Sweep};
    use super::*;

    /// The decisions of a run of 10,000 steps, each with its step.
    fn decisions(is_remembered: bool, at: impl Fn(u64) -> Reading) -> Vec<(u64, Decision)> {
        let (mut completion, mut all) = (Completion { is_remembered, ..Completion::default() }, Vec::new());
        for steps in (0..10_000).step_by(10) {
            let protects_seed_data = all.iter().all(|(_, it)| *it != ReleaseSeedData);
            match completion.decide(Reading { steps, protects_seed_data, ..at(steps) }) {
                Decision::GoOn => {}
                end @ (ChangeIsTested | SiteIsExhausted) => return [all, vec![(steps, end)]].concat(),
                other => all.push((steps, other)),
            }
        }
        all
    }

    fn covered(steps: u64, owed_until: u64) -> Reading {
        let backlog = Backlog { on_change: steps <= owed_until, ..Backlog::default() };
        Reading { is_change_covered: true, found_on_site: steps.min(2_000), backlog, ..Reading::default() }
    }

    #[test]
    fn a_change_is_tested_a_while_after_its_last_value() {
        assert_eq!(decisions(true, |steps| covered(steps, 500)), [(800, ChangeIsTested)]);
    }

    #[test]
    fn without_an_earlier_run_any_new_route_may_lead_to_the_change() {
        assert_eq!(decisions(false, |steps| covered(steps, 500)), [(2_300, ChangeIsTested)]);
    }

    #[test]
    fn a_line_that_has_not_run_leaves_only_the_end_of_the_site() {
        let all = decisions(true, |steps| {
            let backlog = Backlog { on_site: (2_310..=4_000).contains(&steps), ..Backlog::default() };
            Reading { is_change_covered: false, backlog, ..covered(steps, 0) }
        });
        assert_eq!(all, [(2_300, Sweep), (4_300, ReleaseSeedData), (4_600, SiteIsExhausted)]);
    }

    #[test]
    fn a_site_that_keeps_growing_is_never_exhausted() {
        assert_eq!(
            decisions(false, |steps| Reading { found_on_site: steps / 200, ..Reading::default() }),
            []
        );
    }

    #[test]
    fn a_deletion_in_focus_gets_its_turn_before_the_end() {
        let all = decisions(true, |steps| {
            let reading = covered(steps, 500);
            Reading { backlog: Backlog { awaits_deletion: true, ..reading.backlog }, ..reading }
        });
        assert_eq!(all, [(510, ReleaseSeedData), (810, ChangeIsTested)]);
    }

    #[test]
    fn the_browser_must_have_run_out_of_news_too() {
        let all = decisions(true, |steps| Reading { browser_steps: Some(steps / 20), ..covered(steps, 500) });
        assert_eq!(all.last(), Some(&(4_000, ChangeIsTested)));
    }
}
