//! What to submit before a form, so that the form is there and is accepted.

use super::FormId;
use crate::base::{Random, weighted};

const MAX_APPROACHES: usize = 6;
/// An approach that is less reliable makes room for a new one.
const MIN_RELIABILITY: f64 = 0.2;
/// Opening the form's page is cheapest, so it wins where it works.
const DIRECT_BONUS: f64 = 6.0;
/// How many times more reliable than the direct approach one must be to count as needed.
const NEEDED_MARGIN: f64 = 2.0;

/// One approach to a form, and how well it works.
#[derive(Debug, Clone, Copy, Default)]
struct Approach {
    /// The form to submit first; with none, the form's page is simply opened.
    via: Option<FormId>,
    tries: u32,
    arrivals: u32,
    valid_tries: u32,
    acceptances: u32,
}

impl Approach {
    /// The chance that it ends at the form, in a state in which the form is accepted.
    fn reliability(&self) -> f64 {
        let rate = |hits: u32, tries: u32| (f64::from(hits) + 0.5) / (f64::from(tries) + 1.0);
        rate(self.arrivals, self.tries) * rate(self.acceptances, self.valid_tries)
    }
}

/// The approaches to one form, the direct one first.
#[derive(Debug)]
pub struct Prerequisites(Vec<Approach>);

impl Default for Prerequisites {
    fn default() -> Self {
        Self(vec![Approach::default()])
    }
}

impl Prerequisites {
    pub fn is_empty(&self) -> bool {
        self.0.len() == 1
    }

    pub fn suggest(&mut self, via: FormId) {
        if self.0.iter().any(|approach| approach.via == Some(via)) {
            return;
        }
        if self.0.len() == MAX_APPROACHES {
            let tried = self.0.iter().enumerate().skip(1).filter(|(_, approach)| approach.tries > 0);
            let worst = tried.min_by(|(_, a), (_, b)| a.reliability().total_cmp(&b.reliability()));
            let Some((index, _)) = worst.filter(|(_, worst)| worst.reliability() < MIN_RELIABILITY) else {
                return;
            };
            self.0.remove(index);
        }
        self.0.push(Approach { via: Some(via), ..Approach::default() });
    }

    /// The form to submit first, if any, among those that `is_open`.
    pub fn choose(&self, random: &mut Random, is_open: impl Fn(FormId) -> bool) -> Option<FormId> {
        let open = self.0.iter().filter(|approach| approach.via.is_none_or(&is_open));
        let weight = |approach: &Approach| {
            approach.reliability().powi(2) * if approach.via.is_none() { DIRECT_BONUS } else { 1.0 }
        };
        weighted(random, open.map(|approach| (approach.via, weight(approach)))).flatten()
    }

    pub fn note_arrival(&mut self, via: Option<FormId>, arrived: bool) {
        if let Some(approach) = self.0.iter_mut().find(|approach| approach.via == via) {
            approach.tries += 1;
            approach.arrivals += u32::from(arrived);
        }
    }

    pub fn note_valid_try(&mut self, via: Option<FormId>, accepted: bool) {
        if let Some(approach) = self.0.iter_mut().find(|approach| approach.via == via) {
            approach.valid_tries += 1;
            approach.acceptances += u32::from(accepted);
        }
    }

    /// Whether submitting `write` first is what gets a visitor to the form.
    pub fn needs(&self, write: FormId) -> bool {
        let needed = NEEDED_MARGIN * self.0[0].reliability();
        let mut after_write = self.0.iter().filter(|approach| approach.via == Some(write));
        after_write.any(|approach| approach.acceptances > 0 && approach.reliability() > needed)
    }

    /// The write that the form needs, or else the first that was suspected of bringing it about.
    pub fn likeliest(&self) -> Option<FormId> {
        let mut writes = self.0.iter().filter_map(|approach| approach.via);
        writes.clone().find(|write| self.needs(*write)).or_else(|| writes.next())
    }

    /// Whether the form is at times not there, and one of `writes` has brought it about before.
    pub fn is_opened_by(&self, writes: &[FormId]) -> bool {
        let has_led_there =
            |it: &Approach| it.arrivals > 0 && it.via.is_some_and(|via| writes.contains(&via));
        self.0[0].arrivals < self.0[0].tries && self.0.iter().any(has_led_there)
    }

    /// From 1 for a form that some approach always finds, toward 0 for one that has vanished.
    pub fn reachability(&self) -> f64 {
        let rate = |approach: &Approach| f64::from(approach.arrivals + 1) / f64::from(approach.tries + 1);
        self.0.iter().map(rate).fold(0.0, f64::max).powi(2)
    }
}
