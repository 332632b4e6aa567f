//! Which findings and gaps keep a commit from being promoted.

use stumble_crawler::checks::is_death;
use stumble_report::check::Family;
use stumble_report::{Finding, Run, Severity};

use super::failure::Stage;
use super::state::State;

/// Whether it is an error that came back when tried, and that the baseline does not know.
pub fn is_sure_error(finding: &Finding) -> bool {
    finding.new && finding.severity == Severity::Error && finding.reproduced == Some(true)
}

/// Whether it is an error that the server itself has admitted, which needs no second proof.
pub fn has_server_trace(finding: &Finding) -> bool {
    let is_servers = matches!(Family::of(&finding.check), Some(Family::Server | Family::Http));
    finding.severity == Severity::Error && is_servers && (finding.trace.is_some() || is_death(finding))
}

/// Why the commit is held, in words that follow "because". `state` already has the findings of `run`.
pub fn hold_reason(run: &Run, state: &State) -> Option<String> {
    if let Some(stage) = run.findings.iter().find_map(Stage::of) {
        return Some(stage.to_string());
    }
    let is_traced = |finding: &Finding| finding.new && state.traced.contains(&finding.id);
    let is_untried = |finding: &Finding| {
        let is_in_run = |seen: &Finding| seen.id == finding.id && seen.reproduced.is_none();
        finding.new && finding.severity == Severity::Error && run.findings.iter().any(is_in_run)
    };
    let named = |words: &str, holds: &dyn Fn(&Finding) -> bool| {
        let mut holding = state.open.values().filter(|finding| holds(finding));
        let first = holding.next()?;
        Some(match holding.count() {
            0 => format!("{words}: {}", first.message),
            more => format!("{words}: {} (and {more} more)", first.message),
        })
    };
    named("an error is open", &is_sure_error)
        .or_else(|| named("the server left a trace", &is_traced))
        .or_else(|| named("an error's confirmation could not run", &is_untried))
        .or_else(|| Some(format!("the round proves too little: {}", run.why_inconclusive()?)))
}

#[cfg(test)]
mod tests {
    use stumble_report::{Gap, GapKind};

    use super::*;

    fn reason(mut finding: Finding, is_seen_again: bool) -> Option<String> {
        let (mut state, mut run) = (State::default(), Run::of(String::new()));
        if has_server_trace(&finding) {
            state.traced.insert(finding.id.clone());
        }
        state.remember(&mut finding);
        if is_seen_again {
            run.findings.push(finding);
        }
        hold_reason(&run, &state)
    }

    fn crash(reproduced: Option<bool>, trace: Option<&str>) -> Finding {
        let (check, message, trace) = ("http/server-error".into(), "500".into(), trace.map(String::from));
        Finding { check, message, new: true, reproduced, trace, ..Finding::default() }
    }

    #[test]
    fn a_confirmed_error_and_a_trace_hold_beyond_their_round() {
        assert_eq!(reason(crash(Some(true), None), false).unwrap(), "an error is open: 500");
        assert_eq!(reason(crash(Some(false), Some("at x")), false).unwrap(), "the server left a trace: 500");
    }

    #[test]
    fn a_death_needs_no_trace_and_a_scripts_trace_is_not_the_servers() {
        let of =
            |check: &str, trace| has_server_trace(&Finding { check: check.into(), ..crash(None, trace) });
        assert!(of("server/died", None) && of("server/exception", Some("at x")));
        assert!(!of("server/exception", None) && !of("script/exception", Some("at x")));
    }

    #[test]
    fn an_error_that_was_never_tried_holds_its_own_round() {
        assert_eq!(reason(crash(None, None), true).unwrap(), "an error's confirmation could not run: 500");
        assert_eq!(reason(crash(None, None), false), None);
    }

    #[test]
    fn what_is_known_or_a_warning_or_refuted_holds_nothing() {
        for reproduced in [None, Some(false), Some(true)] {
            assert_eq!(reason(Finding { new: false, ..crash(reproduced, Some("at x")) }, true), None);
            assert_eq!(
                reason(Finding { severity: Severity::Warning, ..crash(reproduced, Some("at x")) }, true),
                None
            );
        }
        assert_eq!(reason(crash(Some(false), None), true), None);
    }

    #[test]
    fn a_walk_that_ended_early_holds() {
        let gap =
            Gap { kind: GapKind::EndedEarly, subject: "the run".into(), reason: "stopped".into(), count: 1 };
        let run = Run { gaps: vec![gap], ..Run::of(String::new()) };
        assert_eq!(
            hold_reason(&run, &State::default()).unwrap(),
            "the round proves too little: the run: stopped"
        );
    }
}
