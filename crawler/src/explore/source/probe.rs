//! Which inputs to set on a route, and in what order: those of its handler first, and those of other files last.

use std::collections::{HashSet, VecDeque};

use stumble_report::vocabulary::{Input, Route, Vocabulary};

/// How many edge-case values an input gets at first, in all, and where it is only near the route.
const FIRST_EDGE_CASES: usize = 5;
const ALL_EDGE_CASES: usize = 20;
const NEAR_EDGE_CASES: usize = 3;
const MAX_PROBES_OF_STAGE: usize = 600;
const MAX_PROBES_FROM_ELSEWHERE: usize = 100;

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Stage {
    /// The route as it is.
    Visit,
    /// Each of the handler's inputs with each constant.
    Constants,
    /// Each with its first edge-case values, under the constants that guard it.
    EdgeCases,
    /// Each beside each constant of another, and the later edge-case values.
    Pairs,
    /// The inputs of the handler's file.
    Near,
    Elsewhere,
    Done,
}

#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub enum Choice {
    Constant(String),
    Plain,
    EdgeCase(usize),
}

/// The inputs to set in one request, each by its index.
pub type Probe = Vec<(usize, Choice)>;

impl Stage {
    pub fn next(self) -> Self {
        match self {
            Self::Visit => Self::Constants,
            Self::Constants => Self::EdgeCases,
            Self::EdgeCases => Self::Pairs,
            Self::Pairs => Self::Near,
            Self::Near => Self::Elsewhere,
            Self::Elsewhere | Self::Done => Self::Done,
        }
    }

    /// How likely its probes are to pay, beside those of the first.
    pub fn weight(self) -> f64 {
        match self {
            Self::Visit | Self::Constants => 1.0,
            Self::EdgeCases => 0.8,
            Self::Pairs | Self::Near => 0.3,
            Self::Elsewhere => 0.05,
            Self::Done => 0.0,
        }
    }

    /// Its probes for `route`, of the inputs that `fit` it. `elsewhere` has all inputs, the most promising first.
    pub fn probes(
        self,
        route: &Route,
        vocabulary: &Vocabulary,
        elsewhere: &[usize],
        fit: impl Fn(&Input) -> bool,
    ) -> VecDeque<Probe> {
        let inputs = &vocabulary.inputs;
        let fitting =
            |list: &[usize]| list.iter().copied().filter(|it| fit(&inputs[*it])).collect::<Vec<_>>();
        let constants =
            |input: usize| inputs[input].constants.iter().map(|it| Choice::Constant(it.text.clone()));
        let guarded = |input: usize, choice: Choice| -> Vec<Probe> {
            let sets = inputs[input].guards.iter().map(|set| {
                let guards = set.iter().filter(|guard| fit(&inputs[guard.input]));
                guards.map(|guard| (guard.input, Choice::Constant(guard.value.clone()))).collect()
            });
            sets.chain([Vec::new()])
                .map(|guards: Probe| [guards, vec![(input, choice.clone())]].concat())
                .collect()
        };
        let with_constants = |list: &[usize]| -> Vec<Probe> {
            let choices = list
                .iter()
                .flat_map(|&it| constants(it).chain([Choice::Plain]).map(move |choice| (it, choice)));
            choices.take(MAX_PROBES_OF_STAGE).flat_map(|(input, choice)| guarded(input, choice)).collect()
        };
        let with_edge_cases = |list: &[usize], turns: std::ops::Range<usize>| -> Vec<Probe> {
            let choices =
                turns.flat_map(|turn| list.iter().map(move |input| (*input, Choice::EdgeCase(turn))));
            choices.take(MAX_PROBES_OF_STAGE).flat_map(|(input, choice)| guarded(input, choice)).collect()
        };
        let own = fitting(&route.own);
        let probes = match self {
            Self::Visit => vec![Probe::new()],
            Self::Constants => with_constants(&own),
            Self::EdgeCases => with_edge_cases(&own, 0..FIRST_EDGE_CASES),
            Self::Pairs => {
                [pairs(&own, inputs), with_edge_cases(&own, FIRST_EDGE_CASES..ALL_EDGE_CASES)].concat()
            }
            Self::Near => {
                let near = fitting(&route.near);
                [with_constants(&near), with_edge_cases(&near, 0..NEAR_EDGE_CASES)].concat()
            }
            Self::Elsewhere => {
                let others = elsewhere
                    .iter()
                    .copied()
                    .filter(|it| !route.own.contains(it) && !route.near.contains(it));
                let others: Vec<_> =
                    others.filter(|it| fit(&inputs[*it])).take(MAX_PROBES_FROM_ELSEWHERE).collect();
                let all = [with_constants(&others), with_edge_cases(&others, 0..NEAR_EDGE_CASES)];
                all.into_iter().flatten().take(MAX_PROBES_FROM_ELSEWHERE).collect()
            }
            Self::Done => Vec::new(),
        };
        // Several functions may read one name.
        let mut seen = HashSet::new();
        let by_name = |probe: &Probe| {
            probe.iter().map(|(input, choice)| (&inputs[*input].name, choice.clone())).collect::<Vec<_>>()
        };
        probes.into_iter().filter(|probe| seen.insert(by_name(probe))).take(MAX_PROBES_OF_STAGE).collect()
    }
}

/// Each constant with values of each other input. An early return or a table guards code without enclosing it.
fn pairs(own: &[usize], inputs: &[Input]) -> Vec<Probe> {
    let constants = |input: usize| {
        inputs[input].constants.iter().map(move |it| (input, Choice::Constant(it.text.clone())))
    };
    let edge_cases =
        (0..FIRST_EDGE_CASES).flat_map(|turn| own.iter().map(move |input| (*input, Choice::EdgeCase(turn))));
    let values = edge_cases.chain(own.iter().flat_map(|input| constants(*input)));
    let all = values.flat_map(|value| {
        let input = value.0;
        let others = own.iter().filter(move |other| inputs[**other].name != inputs[input].name);
        others.flat_map(|other| constants(*other)).map(move |guard| vec![guard, value.clone()])
    });
    all.take(MAX_PROBES_OF_STAGE / 2).collect()
}
