//! Types the examples that the site shows, whole and spoiled, and looks at what it makes of them.

use stumble_report::{Value, Values};

use super::{Candidate, Planner, Strategy, Task};
use crate::base::{Technique, novelty};
use crate::execute::Outcome;
use crate::explore::approach;
use crate::explore::input::Input;
use crate::explore::task::Attempt;
use crate::model::{ActionId, FormId};
use crate::observe::Verdict;
use crate::route::with_object;
use crate::values::example;

const SHARE: f64 = 2.0;
/// The weight of a form with a text area that has had no examples yet, and of one that has some beside a field.
const UNTRIED: f64 = 1.0;
const OWN_EXAMPLE: f64 = 0.4;
/// A factor for a form that has not been accepted. A preview never is.
const UNSOLVED: f64 = 0.3;
/// The weight of a form that renders them, and for how many examples it takes one more turn to halve that.
const RENDERS: f64 = 6.0;
const EXAMPLES_PER_TURN: f64 = 8.0;
const MAX_EXAMPLES_OF_TEXT: usize = 32;
const MAX_HALVINGS: u32 = 5;

#[derive(Debug)]
pub struct TypeExamples;

impl Strategy for TypeExamples {
    fn share(&self) -> f64 {
        SHARE
    }

    fn weight(&self, Candidate { class, form, content, .. }: &Candidate<'_>) -> f64 {
        let own = &class.content;
        let (Some(form), Some(fields)) = (form, &own.fields) else { return 0.0 };
        let readiness = if form.solution.is_some() { 1.0 } else { UNSOLVED };
        if !own.own_examples.is_empty() {
            OWN_EXAMPLE * readiness
        } else if fields.text_areas.is_empty() {
            0.0
        } else if content.has_unread_help() {
            SHARE
        } else if content.examples.is_empty() {
            0.0
        } else if own.renders {
            let usual_turns = 1.0 + content.examples.len() as f64 / EXAMPLES_PER_TURN;
            RENDERS / (1.0 + (f64::from(own.example_turns) / usual_turns).powi(2))
        } else {
            UNTRIED * readiness * novelty(own.example_turns).powi(3)
        }
    }

    fn plan(&self, id: ActionId, planner: &mut Planner<'_>) -> Option<Vec<Task>> {
        let (content, random) = (&mut planner.model.content, &mut *planner.context.random);
        if let Some(page) = content.take_unread_help() {
            return Some(vec![Task::open(page)]);
        }
        let form = planner.model.catalog[id].form_id()?;
        let own = &mut planner.model.catalog[id].content;
        own.example_turns += 1;
        let mut values = Values::new();
        if let Some((param, text)) = own.own_examples.pop_front() {
            values.insert(param, Value::Text(example::alone(&text, random)));
        } else {
            for (param, max_length) in &own.fields.as_ref()?.text_areas {
                // Each mark has two line breaks, which a browser sends as four bytes.
                let room = max_length.unwrap_or(usize::MAX).saturating_sub(example::MARK_BYTES + 4);
                let count = MAX_EXAMPLES_OF_TEXT >> own.halvings;
                let examples = content.examples.draw(count, room, own.example_turns == 1, random);
                if !examples.is_empty() {
                    values.insert(param.clone(), Value::Text(example::marked(&examples, random)));
                }
            }
        }
        (!values.is_empty()).then(|| approach::tasks(form, Input::FromPages(values), 0, planner))
    }

    fn technique(&self) -> Option<Technique> {
        Some(Technique::Examples)
    }
}

/// What follows a submission of marked examples: a look at the page that renders them. None for any other.
pub fn after_examples(attempt: &Attempt, outcome: &Outcome, planner: &mut Planner<'_>) -> Option<Vec<Task>> {
    let Input::FromPages(values) = &attempt.submission.input else { return None };
    let text = values.values().filter_map(Value::as_text).find(|text| example::unmarked(text).is_some())?;
    let form = attempt.offer.class;
    let own = &mut planner.model.catalog[form.class].content;
    // A crash shows that the form does something with its text.
    own.renders |= outcome.crashed();
    if outcome.crashed() || own.halvings > 0 {
        planner.model.content.examples.note_outcome(text, outcome.crashed());
    }
    own.halvings =
        if outcome.crashed() { MAX_HALVINGS.min(own.halvings + 2) } else { own.halvings.saturating_sub(1) };
    if note_rendering(form, text, planner) || outcome.verdict != Some(Verdict::Accepted) || !outcome.writes()
    {
        return Some(Vec::new());
    }
    let created = planner.walk.created.as_ref();
    let about_created = |page| created.and_then(|created| with_object(page, created));
    let echoes = planner.model.catalog[form].echoes.iter().take(2);
    let mut pages: Vec<_> =
        echoes.map(|(_, page)| about_created(page).unwrap_or_else(|| page.clone())).collect();
    if pages.is_empty() {
        pages.push(created.unwrap_or(&attempt.from.url).clone());
    }
    let look = |page| [Task::open_url(page), Task::NoteRendering { form, text: text.to_owned() }];
    Some(pages.iter().flat_map(look).collect())
}

/// Tells whether the current page shows the marked `text`, and notes whether it has made something else of it.
pub fn note_rendering(form: FormId, text: &str, planner: &mut Planner<'_>) -> bool {
    let (Some(page), Some((mark, body))) = (planner.history.page(), example::unmarked(text)) else {
        return false;
    };
    let is_shown = page.text.matches(mark).count() >= 2;
    planner.model.catalog[form.class].content.renders |=
        is_shown && body.split_whitespace().any(|part| !page.text.contains(part));
    is_shown
}
