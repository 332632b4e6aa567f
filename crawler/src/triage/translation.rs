//! Carries recorded steps over to a live application, where names must be new and ids are others.

use stumble_report::{Step, Value};
use url::Url;

use super::{readdressed, recorded_address};
use crate::base::{Random, at_site, canary};
use crate::execute::Outcome;
use crate::explore::{addresses, number};
use crate::observe::Verdict;
use crate::page::Page;
use crate::route::{Id, ids, skeleton, with_ids};
use crate::values::Renewal;

/// What the recorded marks and ids are called in one replay.
#[derive(Debug)]
pub struct Translation {
    site: Url,
    marks: Renewal,
    /// Each object that a step made when it was recorded, and its id now; none if nothing was made.
    objects: Vec<(Id, Option<String>)>,
}

impl Translation {
    /// A translation for the application at `site`.
    pub fn new(site: &Url) -> Self {
        Self { site: site.clone(), marks: Renewal::default(), objects: Vec::new() }
    }

    /// The step to take now for a `recorded` one. It fails if the step is about something that an
    /// earlier step should have made.
    pub fn step(&mut self, recorded: &Step, random: &mut Random) -> Result<Step, String> {
        let named = recorded_address(recorded).map(|address| ids(&at_site(&self.site, address)));
        if let Some(id) = named.iter().flatten().find(|id| self.lookup(id) == Some(&None)) {
            return Err(format!(
                "no earlier step made the new entry in {:?} that it is about",
                id.collection
            ));
        }
        let mut step = readdressed(recorded, |address| {
            self.marks.text(&with_ids(&self.site, address, |id| self.lookup(id)?.clone()))
        });
        if let Some(with) = step.values_mut() {
            for value in with.values_mut() {
                *value = self.marks.value(value, random);
            }
        }
        match &mut step {
            Step::Follow { link, .. } => link.text = self.marks.text(&link.text),
            Step::Send { call, .. } => {
                let body = self.marks.value(&Value::text(&call.body), random);
                body.as_text().unwrap_or_default().clone_into(&mut call.body);
            }
            Step::Submit { form, with, odd, .. } => {
                form.button = self.marks.text(&form.button);
                // A select or a row's checkbox may name the new object too.
                for (name, value) in with.iter_mut().filter(|(name, _)| !odd.contains(name)) {
                    self.choice(name, value);
                }
            }
            _ => {}
        }
        Ok(step)
    }

    fn choice(&self, field: &str, value: &mut Value) {
        let texts = match value {
            Value::Text(text) => std::slice::from_mut(text),
            Value::List(items) => items.as_mut_slice(),
            _ => return,
        };
        let is_about = |id: &Id| {
            field.contains("id")
                || field.contains("select")
                || field.contains(id.collection.trim_end_matches('s'))
        };
        for text in texts {
            if let Some((_, Some(new))) =
                self.objects.iter().rfind(|(old, _)| old.value == *text && is_about(old))
            {
                text.clone_from(new);
            }
        }
    }

    /// Learns what `step`, taken on the page `from`, has made this time.
    pub fn learn(&mut self, step: &Step, from: Option<&Page>, outcome: &Outcome) {
        let Step::Submit { made: Some(made), with, .. } = step else { return };
        let made = at_site(&self.site, made);
        let Some(old) = ids(&made).pop() else { return };
        let typed: Vec<_> = with
            .values()
            .filter_map(Value::as_text)
            .flat_map(canary::find)
            .map(|found| found.as_str())
            .collect();
        let kind = skeleton(&made);
        let is_named = |text: &str| typed.iter().any(|mark| text.contains(mark));
        let was_there = |url: &Url| from.is_some_and(|from| addresses(from).any(|(other, _)| other == url));

        let landed = outcome.exchange.url.clone();
        let linked = outcome.page.iter().flat_map(|page| addresses(page));
        let candidates = linked.chain([(&landed, "")]).filter(|(url, _)| skeleton(url) == kind);
        let best = candidates.max_by_key(|(url, text)| {
            (is_named(text) || is_named(url.as_str()), **url == landed, !was_there(url), number(url))
        });
        let new =
            best.filter(|_| outcome.verdict != Some(Verdict::Refused)).and_then(|(url, _)| ids(url).pop());
        self.objects.push((old, new.map(|id| id.value)));
    }

    /// Notes that `step` was not taken, and so made nothing.
    pub fn pass_over(&mut self, step: &Step) {
        if let Step::Submit { made: Some(made), .. } = step {
            self.objects.extend(ids(&at_site(&self.site, made)).pop().map(|old| (old, None)));
        }
    }

    fn lookup(&self, id: &Id) -> Option<&Option<String>> {
        self.objects.iter().rfind(|(old, _)| old.object() == id.object()).map(|(_, new)| new)
    }
}
