//! Carries recorded steps over to a live application, where names must be new and ids are others.

use stumble_report::{Step, Value};
use url::Url;

use super::Outcome;
use crate::action::{created_id, step_url, with_urls};
use crate::base::{Random, at_site};
use crate::observe::{Verdict, Write};
use crate::page::Page;
use crate::route::{Id, ids, with_ids};
use crate::values::Renewal;

/// What the recorded canaries and ids are called in one replay.
#[derive(Debug)]
pub struct Translation {
    site: Url,
    canaries: Renewal,
    /// Each object that a step created when it was recorded, and its id now; none if nothing was created.
    objects: Vec<(Id, Option<String>)>,
}

impl Translation {
    pub fn new(site: &Url) -> Self {
        Self { site: site.clone(), canaries: Renewal::default(), objects: Vec::new() }
    }

    /// The step to take now for a `recorded` one. It fails if the step is about something that an
    /// earlier step should have created.
    pub fn step(&mut self, recorded: &Step, random: &mut Random) -> Result<Step, String> {
        let named = step_url(recorded).map(|url| ids(&at_site(&self.site, url)));
        if let Some(id) = named.iter().flatten().find(|id| self.lookup(id) == Some(&None)) {
            return Err(format!(
                "no earlier step made the new entry in {:?} that it is about",
                id.collection
            ));
        }
        let mut step = with_urls(recorded, |url| {
            self.canaries.text(&with_ids(&self.site, url, |id| self.lookup(id)?.clone()))
        });
        for value in step.values_mut().into_iter().flat_map(|values| values.values_mut()) {
            *value = self.canaries.value(value, random);
        }
        match &mut step {
            Step::Follow { link, .. } => link.text = self.canaries.text(&link.text),
            Step::Send { call, .. } => call.body = self.canaries.renewed(&call.body, random),
            Step::Submit { form, with, odd, .. } => {
                form.button = self.canaries.text(&form.button);
                // A select or a row's checkbox may name the new object too.
                for (name, value) in with.iter_mut().filter(|(name, _)| !odd.contains(name)) {
                    self.translate_choice(name, value);
                }
            }
            _ => {}
        }
        Ok(step)
    }

    fn translate_choice(&self, field: &str, value: &mut Value) {
        let texts = match value {
            Value::Text(text) => std::slice::from_mut(text),
            Value::List(items) => items.as_mut_slice(),
            _ => return,
        };
        let is_about = |id: &Id| {
            ["id", "select", id.collection.trim_end_matches('s')].iter().any(|word| field.contains(word))
        };
        for text in texts {
            if let Some((_, Some(new))) =
                self.objects.iter().rfind(|(old, _)| old.value == *text && is_about(old))
            {
                text.clone_from(new);
            }
        }
    }

    /// Learns what `step`, taken on the page `from`, has created this time.
    pub fn learn(&mut self, step: &Step, from: Option<&Page>, outcome: &Outcome) {
        let (Step::Submit { made: Some(made), with, .. }, Some(from)) = (step, from) else { return };
        let Some(old) = created_id(step, &self.site) else { return };
        let write =
            Write { from, values: with, exchange: &outcome.exchange, landed: outcome.page.as_deref() };
        let new = write
            .object_like(&at_site(&self.site, made))
            .filter(|_| outcome.verdict != Some(Verdict::Refused));
        self.objects.push((old, new.and_then(|url| ids(&url).pop()).map(|id| id.value)));
    }

    /// Notes that `step` was not taken, and so created nothing.
    pub fn pass_over(&mut self, step: &Step) {
        if let Some(old) = created_id(step, &self.site) {
            self.objects.push((old, None));
        }
    }

    fn lookup(&self, id: &Id) -> Option<&Option<String>> {
        self.objects.iter().rfind(|(old, _)| old.object() == id.object()).map(|(_, new)| new)
    }
}
