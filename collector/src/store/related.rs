//! Finds the issue of a crash that has come before under another id.
//!
//! One sender knows the failing line's text and another does not, and older issues were filed by the
//! fingerprint alone. So a new id is compared with the stored events of the issues whose ids begin alike.

use std::collections::BTreeSet;

use stumble_report::trace::{CrashSite, coarser_ids};

use super::database::parameters;
use super::error::Result;
use super::filing::Filing;
use super::packing::{Packed, unpack};
use crate::IssueId;
use crate::ingest::crash_site;

/// How many of an issue's latest events stand for it.
const MAX_COMPARED_EVENTS: i64 = 50;

impl Filing<'_> {
    /// The issue for an event whose fingerprint is new. Later events with that fingerprint go there too.
    pub(super) fn related_issue(&mut self, event: &Packed) -> Result<Option<IssueId>> {
        const FAMILY: &str = "SELECT issue, fingerprint FROM fingerprints
            WHERE project = ?1 AND fingerprint BETWEEN ?2 AND ?3 ORDER BY issue";
        let whole = unpack(&event.body)?;
        let (Some(site), Some(trace)) = (crash_site(&whole), &whole.trace) else { return Ok(None) };
        // A walk leaves the checkout's folder out of an id, where it knows which that is.
        let [fingerprint, _, at_top] = coarser_ids(trace);
        let mut family: Vec<(IssueId, String)> = Vec::new();
        for start in BTreeSet::from([&fingerprint, &at_top].map(|id| CrashSite::family(id))) {
            let (first, last) = (format!("{start}000000"), format!("{start}ffffff"));
            family.extend(self.sql.pairs(FAMILY, parameters![self.project, &first, &last])?);
        }
        for members in family.chunk_by(|one, other| one.0 == other.0) {
            let issue = members[0].0;
            let stored = self.stored_sites(issue, &site)?;
            // An event without its line would fit any, so it speaks only where no other does.
            let knows_line = stored.iter().any(CrashSite::has_line);
            let fits = stored.iter().any(|it| it.has_line() == knows_line && !it.contradicts(&site));
            let is_unclaimed = stored.is_empty() && members.iter().all(|(_, id)| *id == fingerprint);
            if fits || is_unclaimed {
                self.assign_fingerprint(event, issue)?;
                return Ok(Some(issue));
            }
        }
        Ok(None)
    }

    fn stored_sites(&mut self, issue: IssueId, related: &CrashSite) -> Result<Vec<CrashSite>> {
        const LATEST: &str =
            "SELECT body FROM events WHERE issue = ?1 AND has_trace = 1 ORDER BY happened_at DESC LIMIT ?2";
        let bodies = self.sql.column::<Vec<u8>>(LATEST, parameters![issue, MAX_COMPARED_EVENTS])?;
        // A damaged event must not keep new ones out.
        let sites = bodies.iter().filter_map(|body| crash_site(&unpack(body).ok()?));
        Ok(sites.filter(|site| site.is_related_to(related)).collect())
    }
}
