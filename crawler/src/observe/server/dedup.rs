//! Crashes that an SDK and the server's output tell so differently that their fingerprints differ.

use std::time::{Duration, Instant};

use indexmap::IndexMap;
use stumble_report::StackTrace;
use stumble_report::trace::{CrashSite, Sources};

/// How many crashes are remembered for each channel.
const MAX_CRASHES: usize = 2_000;
/// How far apart the two tellings of one request's crash may arrive.
const SAME_MOMENT: Duration = Duration::from_millis(500);

/// How a trace came.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Channel {
    Reported,
    Printed,
}

/// The first telling of each fingerprint, by each channel.
#[derive(Debug, Default)]
pub struct Duplicates([IndexMap<String, (Instant, StackTrace, CrashSite)>; 2]);

impl Duplicates {
    pub fn note(&mut self, channel: Channel, trace: &StackTrace, sources: &Sources, at: Instant) {
        let known = &mut self.0[channel as usize];
        if known.len() < MAX_CRASHES {
            let site = CrashSite::in_sources(trace, sources);
            known.entry(site.id()).or_insert_with(|| (at, trace.clone(), site));
        }
    }

    /// The reported and the printed fingerprint of each such crash. One that came by both has no duplicate.
    pub fn pairs(&self) -> Vec<(String, String)> {
        let [reported, printed] = &self.0;
        let words = |trace: &StackTrace| {
            trace
                .exceptions
                .first()
                .map(|root| (root.short_type().to_owned(), root.message.trim().to_owned()))
        };
        let pair = |(id, (at, trace, site)): (&String, &(Instant, StackTrace, CrashSite))| {
            let mut only_printed = printed.iter().filter(|(id, _)| !reported.contains_key(*id));
            let (duplicate, _) = only_printed.find(|(_, (then, other, other_site))| {
                let is_same_moment = *at.max(then) - *at.min(then) < SAME_MOMENT;
                !site.contradicts(other_site)
                    && (trace.is_same_crash(other) || (is_same_moment && words(trace) == words(other)))
            })?;
            Some((id.clone(), duplicate.clone()))
        };
        reported.iter().filter(|(id, _)| !printed.contains_key(*id)).filter_map(pair).collect()
    }
}

#[cfg(test)]
mod tests {
    use stumble_report::trace::{Exception, Frame};

    use super::*;

    fn crash_in(function: &str) -> StackTrace {
        let frames = vec![Frame::new(function, "/srv/shop.py", Some(3))];
        let exceptions = vec![Exception { frames, ..Exception::new("KeyError", "'size'") }];
        StackTrace { exceptions, ..StackTrace::default() }
    }

    #[test]
    fn the_same_words_at_the_same_moment_are_one_crash_in_either_order() {
        let (reported, printed, now) = (crash_in("wrapper"), crash_in("total"), Instant::now());
        for (first, second) in [(now, now + SAME_MOMENT / 9), (now + SAME_MOMENT / 9, now)] {
            let mut duplicates = Duplicates::default();
            duplicates.note(Channel::Reported, &reported, &Sources::default(), first);
            duplicates.note(Channel::Printed, &printed, &Sources::default(), second);
            assert_eq!(duplicates.pairs(), [(reported.fingerprint(), printed.fingerprint())]);

            duplicates.note(Channel::Reported, &printed, &Sources::default(), now);
            assert_eq!(duplicates.pairs(), []);
        }
    }
}
