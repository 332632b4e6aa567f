//! Holds back a place that fails without end.

use std::collections::BTreeMap;
use std::sync::{Mutex, PoisonError};
use std::time::{Duration, Instant};

/// How many failures of one place pass at once. A walk repeats a failure while it shrinks the steps to it.
const BURST: u32 = 30;
/// After those, one passes this often.
const GAP: Duration = Duration::from_millis(200);

#[derive(Debug)]
pub struct Flood {
    /// When the place will have its whole burst again, and how many failures it has held back.
    state: Mutex<(Option<Instant>, u64)>,
}

impl Flood {
    pub const fn new() -> Self {
        Self { state: Mutex::new((None, 0)) }
    }

    /// If this failure passes, how many were held back before it.
    pub fn admit(&self, now: Instant) -> Option<u64> {
        let (rested, held_back) = &mut *self.state.lock().unwrap_or_else(PoisonError::into_inner);
        let next = rested.map_or(now, |rested| rested.max(now)) + GAP;
        if next > now + GAP * BURST {
            *held_back += 1;
            return None;
        }
        *rested = Some(next);
        Some(std::mem::take(held_back))
    }
}

/// The same for a panic, whose place has no static of its own.
pub fn admit_panic(file: &str, line: u32) -> Option<u64> {
    static PLACES: Mutex<BTreeMap<(String, u32), Flood>> = Mutex::new(BTreeMap::new());
    let mut places = PLACES.lock().unwrap_or_else(PoisonError::into_inner);
    places.entry((file.to_owned(), line)).or_insert_with(Flood::new).admit(Instant::now())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_burst_passes_and_the_next_report_counts_the_rest() {
        let (flood, now) = (Flood::new(), Instant::now());
        assert_eq!((0..100).filter_map(|_| flood.admit(now)).count(), 30);
        assert_eq!([flood.admit(now + GAP), flood.admit(now + GAP)], [Some(70), None]);
    }
}
