//! The checks of `soak` itself.

use stumble_report::Finding;
use stumble_report::check::Check;

use super::failure::FAILED;
use super::reach::LOST_PAGES;

/// Every check of `soak`.
pub const CHECKS: [&Check; 2] = [&FAILED, &LOST_PAGES];

/// Which of them a finding is of.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum SoakCheck {
    Failed,
    LostPages,
}

impl SoakCheck {
    pub fn of(finding: &Finding) -> Option<Self> {
        let kinds = [(FAILED, Self::Failed), (LOST_PAGES, Self::LostPages)];
        kinds.into_iter().find(|(check, _)| check.name == finding.check).map(|(_, kind)| kind)
    }
}
