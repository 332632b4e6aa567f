//! What confirmed steps may need beyond a fresh database.

use stumble_report::Step;
use stumble_report::check::Family;

use super::grounding::Grounding;
use crate::action::is_write;
use crate::checks::Evidence;
use crate::execute::{Occurrence, Site};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Dependence {
    /// They name an object that the run created, and no way to create it again worked.
    CreatedData,
    /// They only read an object that the run had changed.
    ChangedData,
    /// The page fails for everyone now, so the write before it could not be tried.
    UntriedWrite,
    /// They only read a page whose markup was sound until the run had saved a setting or a template.
    ChangedMarkup,
}

impl Dependence {
    /// None if the steps stand on their own, as far as the run can tell.
    pub fn of(
        steps: &[Step],
        occurrence: &Occurrence,
        grounding: Grounding<'_>,
        site: &Site,
    ) -> Option<Self> {
        let only_reads = !steps.iter().any(is_write);
        // Markup and made-up input are the same on any row.
        let is_about_data = matches!(occurrence.check.family, Family::Http | Family::Server)
            && !occurrence.is_made_up()
            && only_reads;
        let has_written = grounding.objects.writes().next().is_some();
        if grounding.regrounded(steps).is_none() {
            Some(Self::CreatedData)
        } else if occurrence.check.family == Family::Html
            && only_reads
            && has_written
            && site.once_lacked(occurrence)
        {
            Some(Self::ChangedMarkup)
        } else {
            (is_about_data && !grounding.changes_before(steps).is_empty()).then_some(Self::ChangedData)
        }
    }

    /// Whether the fault may be nothing but what the run stored, such as a link to a URL that it typed.
    pub fn casts_doubt_on(self, occurrence: &Occurrence) -> bool {
        self == Self::ChangedMarkup
            || (self == Self::ChangedData && occurrence.check.evidence == Evidence::MissingTarget)
    }

    /// What the finding says of it.
    pub fn remark(self) -> &'static str {
        match self {
            Self::CreatedData => "needs data that the walk created",
            Self::ChangedData => "may need data that the walk changed",
            Self::ChangedMarkup => "the page was sound before the walk's writes",
            Self::UntriedWrite => "began after a write; the steps guess which",
        }
    }
}
