//! Which of a run's findings an earlier one has become, where the two ids hold different details.
//!
//! The earlier id may be a bare fingerprint, or one of the two runs may have had no source at hand. Such an id
//! fits every failing line of a function, so it stands for one finding only: the likeliest.

use std::cmp::Reverse;

use super::sources::Placement;
use super::{CrashSite, StackTrace};
use crate::{Finding, Step};

patterns! {
    LOCATION = r"\(([^()]+):(\d+)\)$";
}

/// The one among `findings` that is `earlier` under another id.
pub fn successor<'a>(earlier: &Finding, findings: impl Iterator<Item = &'a Finding>) -> Option<&'a Finding> {
    let line = |finding: &Finding| location(finding).map(|(_, line)| line);
    findings.filter(|finding| may_succeed(earlier, finding)).min_by_key(|finding| {
        let distance = line(earlier).zip(line(finding)).map(|(then, now)| then.abs_diff(now));
        // Lines move, so the way to a fault says more than its line's number.
        let same_fields = earlier.steps.last().map(fields) == finding.steps.last().map(fields);
        let same_way = (earlier.route == finding.route, same_fields);
        (Reverse(distance == Some(0) && same_way.0), Reverse(same_way), distance)
    })
}

/// The ids that a crash has where less is known of it.
pub fn coarser_ids(trace: &StackTrace) -> [String; 3] {
    let at_top = CrashSite::placed(trace, &Placement::TopLevel);
    [trace.fingerprint(), CrashSite::of(trace).id_without_line(), at_top.id_without_line()]
}

fn may_succeed(earlier: &Finding, finding: &Finding) -> bool {
    let (Some(trace), Some(site)) = (&finding.stack, CrashSite::of_finding(finding)) else { return false };
    if CrashSite::of_finding(earlier).is_some_and(|earlier| earlier.differs_in_line(&site)) {
        return false;
    }
    let is_related = CrashSite::family(&earlier.id) == CrashSite::family(&finding.id);
    let lacks_details = !site.has_line() && site.id_without_route().is_none();
    if is_related && lacks_details && location(earlier).is_some() && earlier.message == finding.message {
        return true;
    }
    let is_coarser = coarser_ids(trace).contains(&earlier.id);
    let (Some((then, old_line)), Some((now, line))) = (location(earlier), location(finding)) else {
        return is_coarser;
    };
    // If the folder is no part of the id, it may be the checkout's, and have had another name.
    let folder_counts =
        CrashSite::placed(trace, &Placement::TopLevel).with_details_of(finding).id() != finding.id;
    let is_namesake = then != now && then.rsplit('/').next() == now.rsplit('/').next();
    let is_same_function = if is_namesake {
        !folder_counts && (is_coarser || trace.with_site_in(then).fingerprint() == earlier.id)
    } else {
        is_coarser
    };
    // A crash that took input to show is not the one that a plain page shows on another line.
    let takes_input = |finding: &Finding| finding.steps.last().map(|step| !fields(step).is_empty());
    let is_other_line =
        old_line != line && (takes_input(earlier), takes_input(finding)) == (Some(true), Some(false));
    is_same_function && !is_other_line
}

/// The file and line that a finding's message ends with.
fn location(finding: &Finding) -> Option<(&str, u32)> {
    let found = LOCATION.captures(&finding.message)?;
    Some((found.get(1)?.as_str(), found[2].parse().ok()?))
}

/// The names of what a step sends beyond a plain request for a page.
fn fields(step: &Step) -> Vec<&str> {
    let (sent, url) = match step {
        Step::Open { url } => (None, url.as_str()),
        Step::Follow { link, .. } => (None, link.url.as_str()),
        Step::Submit { form, .. } => (Some(form.button.as_str()), ""),
        Step::Send { .. } | Step::Back | Step::Reload => (Some(""), ""),
    };
    let query = url.split_once('?').into_iter().flat_map(|(_, query)| query.split('&'));
    let changed = step.values().into_iter().flat_map(|values| values.keys().map(String::as_str));
    let mut names: Vec<_> =
        query.filter_map(|pair| pair.split('=').next()).chain(changed).chain(sent).collect();
    names.sort_unstable();
    names.dedup();
    names
}
