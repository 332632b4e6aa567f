//! The steps that one visitor has taken, and the shorter ways to the same place.

use std::collections::BTreeSet;

use stumble_report::{Step, Value};

/// One step as it was taken.
#[derive(Debug, Clone)]
pub struct Move {
    /// The step.
    pub step: Step,
    /// How to get to the page that it acts on.
    pub footing: Footing,
    /// Whether it may have changed something on the server.
    pub writes: bool,
    /// The words before each code that its page showed.
    pub shows: Vec<String>,
}

/// What a step needs before it.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Footing {
    /// Nothing.
    None,
    /// The page at this address, freshly opened.
    Page(String),
    /// Every move from this one on: its page answered a `POST`, or has since gone stale.
    Since(usize),
}

/// One visitor's moves, the first one first.
#[derive(Debug, Clone, Default)]
pub struct Trail {
    /// The moves.
    pub moves: Vec<std::sync::Arc<Move>>,
}

impl Trail {
    /// Every step.
    pub fn steps(&self) -> Vec<Step> {
        self.moves.iter().map(|taken| taken.step.clone()).collect()
    }

    /// The trail as it was before its last request.
    pub fn before_last(&self) -> Self {
        let earlier = &self.moves[..self.moves.len().saturating_sub(1)];
        let end = earlier.iter().rposition(|taken| taken.step != Step::Back).map_or(0, |index| index + 1);
        Self { moves: earlier[..end].to_vec() }
    }

    /// The last step with what it needs, after the latest `writes` other writes with what they need.
    pub fn condensed(&self, writes: usize) -> Vec<Step> {
        let Some(last) = self.moves.len().checked_sub(1) else { return Vec::new() };
        let mut kept = BTreeSet::new();
        self.keep(last, &mut kept);
        let earlier: Vec<_> =
            (0..last).rev().filter(|index| self.moves[*index].writes && !kept.contains(index)).collect();
        for index in earlier.into_iter().take(writes) {
            self.keep(index, &mut kept);
        }

        let mut steps = Vec::new();
        for &index in &kept {
            let taken = &self.moves[index];
            let follows_on = index.checked_sub(1).is_some_and(|before| kept.contains(&before));
            if let (Footing::Page(url), false) = (&taken.footing, follows_on) {
                steps.push(Step::Open { url: url.clone() });
            }
            steps.push(taken.step.clone());
        }
        steps
    }

    /// Adds the move `index` and all that it needs.
    fn keep(&self, index: usize, kept: &mut BTreeSet<usize>) {
        let mut wanted = vec![index];
        while let Some(index) = wanted.pop() {
            if !kept.insert(index) {
                continue;
            }
            let taken = &self.moves[index];
            if let Footing::Since(first) = taken.footing {
                wanted.extend(first..index);
            }
            for value in taken.step.values().into_iter().flat_map(|values| values.values()) {
                if let Value::Shown { after, .. } = value {
                    wanted.extend(
                        self.moves[..index].iter().rposition(|earlier| earlier.shows.contains(after)),
                    );
                }
            }
        }
    }
}
