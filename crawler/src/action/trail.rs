//! The steps that one visitor has taken, and the shorter ways to the same place.

use std::collections::BTreeSet;
use std::sync::Arc;

use stumble_report::{Step, Value};
use url::Url;

use crate::base::path_and_query;

/// One step as it was taken.
#[derive(Debug, Clone)]
pub struct Move {
    /// The step.
    pub step: Step,
    /// How to get to the page that it acts on.
    pub precondition: Precondition,
    /// Whether it may have changed something on the server.
    pub writes: bool,
    /// The words before each code that its page showed.
    pub shows: Vec<String>,
}

/// What a step needs before it.
#[derive(Debug, Clone, Default)]
pub struct Precondition {
    /// The URL that shows the step's page, if one does.
    pub page: Option<String>,
    /// The move that loaded the page, if it answered a `POST` or had gone stale by then.
    pub since: Option<usize>,
}

/// What to do about a page that had gone stale when a step acted on it.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Pages {
    /// Open it anew.
    Fresh,
    /// Keep every move since it was loaded.
    AsTheyWere,
}

impl Precondition {
    /// The first of the moves that must be kept.
    fn since(&self, pages: Pages) -> Option<usize> {
        self.since.filter(|_| pages == Pages::AsTheyWere || self.page.is_none())
    }
}

/// One visitor's moves, the first one first.
#[derive(Debug, Clone, Default)]
pub struct Trail {
    /// The moves.
    pub moves: Vec<Arc<Move>>,
}

impl Trail {
    /// A trail in which each step needs all before it.
    pub fn of(steps: &[Step]) -> Self {
        let precondition = Precondition { page: None, since: Some(0) };
        let taken = |step: &Step| Move {
            step: step.clone(),
            precondition: precondition.clone(),
            writes: false,
            shows: Vec::new(),
        };
        Self { moves: steps.iter().map(|step| taken(step).into()).collect() }
    }

    /// Notes on the last step, a form's submission, what it created.
    pub fn note_created(&mut self, created: &Url) {
        if let Some(Step::Submit { made, .. }) = self.last_step_mut() {
            *made = Some(path_and_query(created).to_owned());
        }
    }

    pub(crate) fn last_step_mut(&mut self) -> Option<&mut Step> {
        self.moves.last_mut().map(|last| &mut Arc::make_mut(last).step)
    }

    /// Every step.
    pub fn steps(&self) -> Vec<Step> {
        self.moves.iter().map(|taken| taken.step.clone()).collect()
    }

    /// Every step from the last that opened a URL.
    pub fn since_last_opened(&self) -> Vec<Step> {
        let mut steps = self.steps();
        steps.split_off(steps.iter().rposition(|step| matches!(step, Step::Open { .. })).unwrap_or(0))
    }

    /// The trail as it was before its last request.
    pub fn before_last(&self) -> Self {
        let earlier = &self.moves[..self.moves.len().saturating_sub(1)];
        let end = earlier.iter().rposition(|taken| taken.step != Step::Back).map_or(0, |index| index + 1);
        Self { moves: earlier[..end].to_vec() }
    }

    /// The last step with what it needs, after the latest `writes` other writes with what they need.
    pub fn condensed(&self, writes: usize, pages: Pages) -> Vec<Step> {
        let Some(last) = self.moves.len().checked_sub(1) else { return Vec::new() };
        let mut kept = BTreeSet::new();
        self.keep(last, pages, &mut kept);
        let earlier: Vec<_> =
            (0..last).rev().filter(|index| self.moves[*index].writes && !kept.contains(index)).collect();
        for index in earlier.into_iter().take(writes) {
            self.keep(index, pages, &mut kept);
        }

        let mut steps = Vec::new();
        for &index in &kept {
            let taken = &self.moves[index];
            let follows_on = index.checked_sub(1).is_some_and(|before| kept.contains(&before));
            if let (Some(url), false) = (&taken.precondition.page, follows_on) {
                steps.push(Step::Open { url: url.clone() });
            }
            steps.push(taken.step.clone());
        }
        steps
    }

    /// Adds the move `index` and all that it needs.
    fn keep(&self, index: usize, pages: Pages, kept: &mut BTreeSet<usize>) {
        let mut wanted = vec![index];
        while let Some(index) = wanted.pop() {
            if !kept.insert(index) {
                continue;
            }
            let taken = &self.moves[index];
            if let Some(first) = taken.precondition.since(pages) {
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
