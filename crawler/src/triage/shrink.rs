//! The search for the fewest steps and the plainest values that still show a finding.
//!
//! The shrinker proposes, and its caller tries each proposal and says whether it worked. Every
//! proposal is strictly simpler than the best so far, so the search ends.

use stumble_report::{Step, Value, Values};

use crate::values::example;

/// Text longer than this is worth halving.
const LONG_TEXT: usize = 48;
/// With more steps, a trial is so slow that dropping steps comes before halving examples.
const MAX_STEPS_FOR_HALVING: usize = 8;

/// One search.
#[derive(Debug)]
pub struct Shrinker {
    best: Vec<Step>,
    tried: Vec<Vec<Step>>,
    /// Where in the list of proposals to go on, so that a success does not start the list anew.
    position: usize,
}

impl Shrinker {
    /// Starts from `steps` that are known to work.
    pub fn new(steps: Vec<Step>) -> Self {
        Self { best: steps, tried: Vec::new(), position: 0 }
    }

    /// The next steps to try. Half of the typed examples comes first, then fewer steps, then plainer values.
    pub fn propose(&mut self) -> Option<Vec<Step>> {
        for simplify in [halved_examples, fewer_steps, plainer_values] {
            let proposals = simplify(&self.best);
            let start = if self.position < proposals.len() { self.position } else { 0 };
            let mut order = (start..proposals.len()).chain(0..start);
            let is_news = |steps: &Vec<Step>| {
                is_walkable(steps) && !self.tried.iter().any(|tried| same_way(tried, steps, &self.best))
            };
            if let Some(index) = order.find(|index| is_news(&proposals[*index])) {
                self.position = index;
                self.tried.push(proposals[index].clone());
                return Some(proposals[index].clone());
            }
        }
        None
    }

    /// Notes that `steps`, a proposal or the start of one, work.
    pub fn accept(&mut self, steps: Vec<Step>) {
        self.best = steps;
    }
}

/// Whether a proposal repeats a failed one. Dropping steps is not tried again for each plainer value.
fn same_way(tried: &[Step], proposal: &[Step], best: &[Step]) -> bool {
    let same_action = |(a, b): (&Step, &Step)| match (a, b) {
        (Step::Submit { form: a, .. }, Step::Submit { form: b, .. }) => a == b,
        _ => a == b,
    };
    let only_values_differ =
        |other: &[Step]| other.len() == proposal.len() && other.iter().zip(proposal).all(same_action);
    let fields = |steps: &[Step]| {
        steps
            .iter()
            .filter_map(Step::values)
            .flatten()
            .map(|(name, value)| (name.clone(), value.clone()))
            .collect::<Vec<_>>()
    };
    if only_values_differ(best) {
        return tried == proposal;
    }
    only_values_differ(tried) && {
        let earlier = fields(tried);
        fields(proposal).iter().all(|field| earlier.contains(field))
    }
}

/// Whether the steps begin with a URL and never go back further than they came.
fn is_walkable(steps: &[Step]) -> bool {
    let mut depth = 0;
    let stays_inside = steps.iter().all(|step| {
        depth += match step {
            Step::Back => -1,
            Step::Reload => 0,
            Step::Send { .. } => i32::from(depth == 0),
            _ => 1,
        };
        depth > 0
    });
    stays_inside
        && matches!(steps.first(), Some(Step::Open { .. } | Step::Send { .. }))
        && steps.last() != Some(&Step::Back)
}

/// Each shorter text makes all other proposals new again, so time would run out if these waited for their turn.
fn halved_examples(steps: &[Step]) -> Vec<Vec<Step>> {
    let mut proposals = Vec::new();
    if steps.len() > MAX_STEPS_FOR_HALVING {
        return proposals;
    }
    for (index, step) in steps.iter().enumerate() {
        for (name, value) in step.values().into_iter().flatten() {
            for half in value.as_text().and_then(example::shorter_texts).into_iter().flatten().take(2) {
                let mut proposal = steps.to_vec();
                if let Some(with) = proposal[index].values_mut() {
                    with.insert(name.clone(), Value::Text(half));
                }
                proposals.push(proposal);
            }
        }
    }
    proposals
}

fn fewer_steps(steps: &[Step]) -> Vec<Vec<Step>> {
    let replaced = |range: std::ops::Range<usize>, with: Option<Step>| {
        let mut steps = steps.to_vec();
        steps.splice(range, with);
        steps
    };
    let mut proposals = Vec::new();
    // The steps that only lead to a link give way to its URL.
    for (index, step) in steps.iter().enumerate().rev() {
        if let Step::Follow { link, with } = step
            && with.is_empty()
        {
            let open = Step::Open { url: link.url.clone() };
            let after_write = steps[..index]
                .iter()
                .rposition(|step| matches!(step, Step::Submit { .. } | Step::Send { .. } | Step::Reload));
            let first = after_write.map_or(0, |write| write + 1);
            proposals.extend((first < index).then(|| replaced(first..index + 1, Some(open))));
        }
    }
    let mut sizes: Vec<_> = std::iter::successors(Some(steps.len() / 2), |size| Some(size / 2))
        .take_while(|size| *size > 3)
        .collect();
    sizes.extend([3, 2, 1]);
    for size in sizes {
        let stride = if size > 3 || steps.len() > 16 { size } else { 1 };
        let starts = (0..steps.len().saturating_sub(size)).step_by(stride);
        proposals.extend(starts.map(|start| replaced(start..start + size, None)));
    }
    // A detour that wraps a write: go on, write, come back.
    for (index, _) in steps.iter().enumerate().filter(|(_, step)| **step == Step::Back) {
        for earlier in (1..index.saturating_sub(1))
            .filter(|earlier| !matches!(steps[*earlier], Step::Back | Step::Reload))
            .rev()
            .take(4)
        {
            let mut shorter = replaced(index..index + 1, None);
            shorter.remove(earlier);
            proposals.push(shorter);
        }
    }
    proposals
}

fn plainer_values(steps: &[Step]) -> Vec<Vec<Step>> {
    let mut proposals = Vec::new();
    for (index, step) in steps.iter().enumerate().rev() {
        let plainer: Vec<Step> = match step {
            Step::Open { url } => shorter_urls(url).map(|url| Step::Open { url }).collect(),
            Step::Follow { link, with } => fewer_fields(with, &[])
                .into_iter()
                .map(|with| Step::Follow { link: link.clone(), with })
                .collect(),
            Step::Submit { form, with, odd, made } => fewer_fields(with, odd)
                .into_iter()
                .map(|with| {
                    let odd = odd.iter().filter(|name| with.contains_key(*name)).cloned().collect();
                    Step::Submit { form: form.clone(), with, odd, made: made.clone() }
                })
                .collect(),
            Step::Send { call, with } => fewer_fields(with, &[])
                .into_iter()
                .map(|with| Step::Send { call: call.clone(), with })
                .collect(),
            Step::Back | Step::Reload => Vec::new(),
        };
        proposals
            .extend(plainer.into_iter().map(|step| [&steps[..index], &[step], &steps[index + 1..]].concat()));
    }
    proposals
}

/// The URL without one of its query parameters, for each of them.
fn shorter_urls(url: &str) -> impl Iterator<Item = String> {
    let (path, query) = url.split_once('?').unwrap_or((url, ""));
    let separator = crate::base::separator(query);
    let pairs: Vec<_> = query.split(separator).filter(|pair| !pair.is_empty()).collect();
    (0..pairs.len()).map(move |dropped| {
        let rest = [&pairs[..dropped], &pairs[dropped + 1..]].concat().join(separator);
        if rest.is_empty() { path.to_owned() } else { format!("{path}?{rest}") }
    })
}

fn fewer_fields(values: &Values, odd: &[String]) -> Vec<Values> {
    let keeping = |keep: &dyn Fn(usize, &String) -> bool| -> Values {
        let kept = values.iter().enumerate().filter(|(index, (name, _))| keep(*index, name));
        kept.map(|(_, (name, value))| (name.clone(), value.clone())).collect()
    };
    let mut proposals = vec![keeping(&|_, name| odd.contains(name))];
    if values.len() > 5 {
        proposals.push(keeping(&|index, name| odd.contains(name) || index < values.len() / 2));
        proposals.push(keeping(&|index, name| odd.contains(name) || index >= values.len() / 2));
    }
    proposals.extend((0..values.len()).map(|dropped| keeping(&|index, _| index != dropped)));
    proposals.retain(|proposal| proposal.len() < values.len());
    for (name, value) in values {
        let plainer = match value {
            Value::Text(text) if example::unmarked(text).is_some() => {
                example::shorter_texts(text).into_iter().flatten().map(Value::Text).collect()
            }
            Value::Text(text) if text.len() > LONG_TEXT => {
                vec![Value::text(&text[..text.floor_char_boundary(text.len() / 2)])]
            }
            Value::List(items) if items.len() > 2 => vec![Value::List(items[..items.len() - 1].to_vec())],
            _ => continue,
        };
        for value in plainer {
            let mut proposal = values.clone();
            proposal.insert(name.clone(), value);
            proposals.push(proposal);
        }
    }
    proposals
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use stumble_report::{FormRef, LinkRef};

    use super::*;
    use crate::seeded;

    fn open(url: impl Into<String>) -> Step {
        Step::Open { url: url.into() }
    }

    fn submit(fields: &[(&str, &str)]) -> Step {
        let form = FormRef {
            button: "Go".into(),
            method: "POST".into(),
            url: "/go".into(),
            fields: vec![],
            nth: 0,
            role: String::new(),
        };
        let with = fields.iter().map(|(name, value)| ((*name).to_owned(), Value::text(*value))).collect();
        Step::Submit { form, with, odd: vec![], made: None }
    }

    fn shrunk(steps: Vec<Step>, works: impl Fn(&[Step]) -> bool) -> (Vec<Step>, usize) {
        let mut shrinker = Shrinker::new(steps);
        let mut trials = 0;
        while let Some(proposal) = shrinker.propose() {
            trials += 1;
            assert!(is_walkable(&proposal));
            if works(&proposal) {
                shrinker.accept(proposal);
            }
        }
        (shrinker.best, trials)
    }

    #[test]
    fn a_chain_of_links_becomes_one_url_without_idle_parameters() {
        let follow = |url: &str| Step::Follow {
            link: LinkRef { text: String::new(), url: url.into() },
            with: Values::new(),
        };
        let steps = vec![open("/"), follow("/a"), follow("/b?sort=name&page=0")];
        let (best, _) = shrunk(steps, |steps| steps.last().unwrap().object().contains("page=0"));
        assert_eq!(best, [open("/b?page=0")]);
    }

    #[test]
    fn idle_fields_go_and_long_text_shortens() {
        let long = "x".repeat(1000);
        let steps = vec![open("/"), submit(&[("name", "Ann"), ("note", &long), ("city", "Oslo")])];
        let note = |steps: &[Step]| steps.last()?.values()?.get("note")?.as_text().map(str::len);
        let (best, _) = shrunk(steps, |steps| note(steps) > Some(100));
        assert_eq!(best, [open("/"), submit(&[("note", &"x".repeat(125))])]);
    }

    #[test]
    fn many_examples_shrink_to_the_guilty_line_between_its_marks() {
        let random = &mut <crate::base::Random as rand::SeedableRng>::seed_from_u64(1);
        let examples: Vec<_> = (0..32).map(|it| format!("* item\n[chart {it}]\n\n* item")).collect();
        for guilty in ["[chart 0]", "[chart 19]", "[chart 31]"] {
            let steps = vec![open("/"), submit(&[("body", &example::marked(&examples, random))])];
            let body = |steps: &[Step]| Some(steps.last()?.values()?.get("body")?.as_text()?.to_owned());
            let (best, trials) = shrunk(steps, |steps| body(steps).is_some_and(|text| text.contains(guilty)));
            assert_eq!(example::unmarked(&body(&best).unwrap()).unwrap().1, guilty);
            assert!(trials < 40, "{trials}");
        }
    }

    #[test]
    fn examples_are_halved_before_any_step_or_field_is_dropped() {
        let random = &mut <crate::base::Random as rand::SeedableRng>::seed_from_u64(1);
        let examples: Vec<_> = (0..32).map(|it| format!("[chart {it}]")).collect();
        let text = example::marked(&examples, random);
        let steps = vec![open("/"), open("/new"), submit(&[("body", &text), ("title", "A")]), open("/1")];
        let body = |steps: &[Step]| Some(steps.get(2)?.values()?.get("body")?.as_text()?.to_owned());
        let mut shrinker = Shrinker::new(steps);
        for _ in 0..10 {
            let proposal = shrinker.propose().unwrap();
            if proposal.len() == 4 && body(&proposal).is_some_and(|text| text.contains("[chart 19]")) {
                shrinker.accept(proposal);
            }
        }
        assert_eq!(example::unmarked(&body(&shrinker.best).unwrap()).unwrap().1, "[chart 19]");
    }

    proptest! {
        #![proptest_config(seeded(64))]

        #[test]
        fn exactly_the_needed_steps_remain(needed in prop::collection::vec(prop::bool::weighted(0.1), 0..60)) {
            let steps: Vec<_> = (0..=needed.len()).map(|index| open(format!("/{index}"))).collect();
            let kept = steps.iter().zip(needed.iter().chain([&true])).filter(|(_, needed)| **needed);
            let expected: Vec<_> = kept.map(|(step, _)| step.clone()).collect();
            let (best, trials) = shrunk(steps.clone(), |steps| expected.iter().all(|step| steps.contains(step)));
            prop_assert_eq!(&best, &expected);
            prop_assert!(trials <= 8 * steps.len(), "{trials} trials for {} steps", steps.len());
        }

        #[test]
        fn any_verdicts_end_in_steps_that_worked(kinds in prop::collection::vec(0..4u8, 0..14), verdicts: u64) {
            let step = |kind: &u8| match kind {
                0 => Step::Back,
                1 => Step::Reload,
                2 => submit(&[("a", "1"), ("b", "2")]),
                _ => open("/x?a=1&b=2"),
            };
            let steps: Vec<_> = [open("/")].into_iter().chain(kinds.iter().map(step)).chain([open("/end")]).collect();
            let works = |tried: &[Step]| tried == steps || verdicts >> (format!("{tried:?}").len() % 64) & 1 == 1;
            let (best, _) = shrunk(steps.clone(), works);
            prop_assert!(works(&best) && best.len() <= steps.len());
            prop_assert_eq!(best.last(), steps.last());
        }
    }
}
