//! A part of a round that failed is an issue like any other, until a round gets past it.

use std::fmt;

use stumble_crawler::driver::Secrets;
use stumble_report::check::Check;
use stumble_report::{Finding, Severity, stable_id};

use super::checks::SoakCheck;
use super::state::State;

pub const FAILED: Check = Check {
    name: "soak/failed",
    severity: Severity::Error,
    explanation: "\
A round of `stumble soak` failed at the fetch, the build, the reset, the start, the login or `promote`.

Nothing is promoted until that is fixed. The finding holds the end of the command's output, and names the commit
that broke it where a bisection finds one. The next round that gets past that point resolves it.",
};

/// The parts of a round that can fail, in their order. Each is the outermost context of its errors.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Stage {
    Fetch,
    Checkout,
    Build,
    Reset,
    Baseline,
    Replay,
    Walk,
    Promote,
    Survey,
}

/// Ids are made of these words, so they never change.
const MESSAGES: [(Stage, &str); 9] = [
    (Stage::Fetch, "the fetch failed"),
    (Stage::Checkout, "the checkout failed"),
    (Stage::Build, "the build command failed"),
    (Stage::Reset, "the reset command failed"),
    (Stage::Baseline, "the baseline cannot be read"),
    (Stage::Replay, "the replay failed"),
    (Stage::Walk, "the walk failed"),
    (Stage::Promote, "the promote command failed"),
    (Stage::Survey, "its pages could not be compared"),
];

impl Stage {
    /// The stage whose failure `finding` is, if it is one.
    pub fn of(finding: &Finding) -> Option<Self> {
        let named = MESSAGES.iter().find(|(_, message)| *message == finding.message);
        named.filter(|_| SoakCheck::of(finding) == Some(SoakCheck::Failed)).map(|(stage, _)| *stage)
    }

    /// Whether building and starting older commits can tell who broke it.
    pub fn depends_on_commit(self) -> bool {
        matches!(self, Self::Checkout | Self::Build | Self::Reset | Self::Replay | Self::Walk)
    }
}

impl fmt::Display for Stage {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter
            .write_str(MESSAGES.iter().find(|(stage, _)| stage == self).map_or("", |(_, message)| message))
    }
}

/// The finding for `error`. While a stage goes on failing, that is one finding.
pub fn finding(error: &anyhow::Error, secrets: &Secrets, state: &State) -> Finding {
    let message = error.to_string();
    let open = state
        .open
        .values()
        .find(|open| SoakCheck::of(open) == Some(SoakCheck::Failed) && open.message == message);
    Finding {
        id: open.map_or_else(|| stable_id([FAILED.name, &message]), |open| open.id.clone()),
        check: FAILED.name.to_owned(),
        new: true,
        count: 1,
        message,
        trace: Some(secrets.scrub(&format!("{error:#}"))),
        ..Finding::default()
    }
}
