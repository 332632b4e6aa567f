//! Which of a run's findings an earlier one has become, where the two ids hold different details.
//!
//! The earlier id may be a bare fingerprint, or one of the two runs may have had no source at hand. Such an id
//! fits every failing line of a function, so it stands for one finding only: the likeliest.

use std::cmp::Reverse;
use std::sync::Arc;

use super::sources::Placement;
use super::{CrashSite, StackTrace};
use crate::{Finding, Severity, Step, stable_id};

patterns! {
    UNTRACED = r"^the server answered 5";
    LOCATION = r"\(([^()]+):(\d+)\)$";
}

/// The numbered lines that a finding's file had when it was found, with those of other files of that name.
pub type OldSource = Arc<[(u32, String)]>;

/// The one among `findings` that is `earlier` under another id.
pub fn successor<'a>(earlier: &Finding, findings: impl Iterator<Item = &'a Finding>) -> Option<&'a Finding> {
    successor_by_source(earlier, &[], findings)
}

/// The same, where `old_source` may tell which line was meant, and which lines are newer.
pub(crate) fn successor_by_source<'a>(
    earlier: &Finding,
    old_source: &[(u32, String)],
    findings: impl Iterator<Item = &'a Finding>,
) -> Option<&'a Finding> {
    let line = |finding: &Finding| location(finding).map(|(_, line)| line);
    let rank = |finding: &'a Finding| {
        if was_known_by_route(earlier, finding) {
            return Some((
                Reverse((false, earlier.route == finding.route, finding.severity == Severity::Error)),
                None,
            ));
        }
        let site = CrashSite::of_finding(finding).filter(|site| may_succeed(earlier, finding, site))?;
        let old_numbers: Vec<_> =
            old_source.iter().filter(|(_, text)| site.is_at(text)).map(|(number, _)| *number).collect();
        let is_that_line = line(earlier).is_some_and(|line| old_numbers.contains(&line));
        let is_newer = site.has_line() && !old_source.is_empty() && old_numbers.is_empty();
        if is_newer || (!is_that_line && needs_less_input(earlier, finding)) {
            return None;
        }
        let distance = line(earlier).zip(line(finding)).map(|(then, now)| then.abs_diff(now));
        // Lines move, so the way to a fault says more than its line's number.
        let same_fields = earlier.steps.last().map(fields) == finding.steps.last().map(fields);
        Some((Reverse((is_that_line, earlier.route == finding.route, same_fields)), distance))
    };
    let ranked = findings.filter_map(|finding| Some((rank(finding)?, finding)));
    ranked.min_by_key(|(rank, _)| *rank).map(|(_, finding)| finding)
}

/// Whether `earlier` is `finding` as nothing but its route identified it: without its page's sentence, or with
/// the steps of a wizard folded into one route.
fn was_known_by_route(earlier: &Finding, finding: &Finding) -> bool {
    let is_same_request = earlier.route == finding.route
        || earlier.steps.last().is_some_and(|last| finding.steps.last() == Some(last));
    is_same_request
        && finding.stack.is_none()
        && finding.check == earlier.check
        && earlier.id == stable_id([earlier.check.as_str(), &earlier.route])
}

/// The ids that a crash has where less is known of it.
pub fn coarser_ids(trace: &StackTrace) -> [String; 3] {
    let at_top = CrashSite::placed(trace, &Placement::TopLevel);
    [trace.fingerprint(), CrashSite::of(trace).id_without_line(), at_top.id_without_line()]
}

fn may_succeed(earlier: &Finding, finding: &Finding, site: &CrashSite) -> bool {
    let Some(trace) = &finding.stack else { return false };
    if CrashSite::of_finding(earlier).is_some_and(|earlier| earlier.differs_in_line(site)) {
        return false;
    }
    // A crash whose trace was not read went by its route.
    if earlier.stack.is_none() && UNTRACED.is_match(&earlier.message) {
        return earlier.check == finding.check && earlier.route == finding.route;
    }
    let is_related = CrashSite::family(&earlier.id) == CrashSite::family(&finding.id);
    let lacks_line = site.id_without_route().is_none() && finding.id == site.id_without_line();
    if is_related && lacks_line && location(earlier).is_some() && earlier.message == finding.message {
        return true;
    }
    let is_coarser = coarser_ids(trace).contains(&earlier.id);
    let (Some((then, _)), Some((now, _))) = (location(earlier), location(finding)) else {
        return is_coarser;
    };
    // If the folder is no part of the id, it may be the checkout's, and have had another name.
    let folder_counts =
        CrashSite::placed(trace, &Placement::TopLevel).with_details_of(finding).id() != finding.id;
    let is_namesake = then != now && then.rsplit('/').next() == now.rsplit('/').next();
    if is_namesake {
        !folder_counts && (is_coarser || trace.with_site_in(then).fingerprint() == earlier.id)
    } else {
        is_coarser
    }
}

/// Whether a plain page shows `finding`, and `earlier` took input to show: then they are two crashes. At the same
/// line number that is less sure, and only input that the walk had to make up counts.
fn needs_less_input(earlier: &Finding, finding: &Finding) -> bool {
    let (Some(then), Some(now)) = (earlier.steps.last(), finding.steps.last()) else { return false };
    let line = |finding| location(finding).map(|(_, line)| line);
    let was_made_up =
        earlier.route == finding.route && then.values().is_some_and(|values| !values.is_empty());
    !fields(then).is_empty() && fields(now).is_empty() && (line(earlier) != line(finding) || was_made_up)
}

/// The name of the file in which a finding crashed.
pub(crate) fn crashed_file(finding: &Finding) -> Option<&str> {
    location(finding)?.0.rsplit('/').next()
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
