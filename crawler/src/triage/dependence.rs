//! What confirmed steps may need beyond a fresh database.

use stumble_report::Step;
use stumble_report::check::Family;

use super::grounding::Grounding;
use crate::action::is_write;
use crate::execute::Occurrence;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Dependence {
    /// They name an object that the run created, and no way to create it again worked.
    CreatedData,
    /// They only read an object that the run had changed.
    ChangedData,
    /// The page fails for everyone now, so the write before it could not be tried.
    UntriedWrite,
}

impl Dependence {
    /// None if the steps stand on their own, as far as the run can tell.
    pub fn of(steps: &[Step], occurrence: &Occurrence, grounding: Grounding<'_>) -> Option<Self> {
        // Markup and made-up input are the same on any row.
        let is_about_data = matches!(occurrence.check.family, Family::Http | Family::Server)
            && !occurrence.is_made_up()
            && !steps.iter().any(is_write);
        if grounding.regrounded(steps).is_none() {
            Some(Self::CreatedData)
        } else {
            (is_about_data && !grounding.changes_before(steps).is_empty()).then_some(Self::ChangedData)
        }
    }

    /// What the finding says of it.
    pub fn remark(self) -> &'static str {
        match self {
            Self::CreatedData => "needs data that the walk created",
            Self::ChangedData => "may need data that the walk changed",
            Self::UntriedWrite => "began after a write; the steps guess which",
        }
    }
}
