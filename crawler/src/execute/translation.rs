//! Carries recorded steps over to a live application, where names must be new and ids are others.

use stumble_report::{Call, Step, Value};
use url::Url;

use super::Outcome;
use crate::action::call::notes::{self, Origin};
use crate::action::{call, created_id, named_ids, with_urls};
use crate::base::{Exchange, Random, at_site};
use crate::observe::{Keys, Verdict, Write, created_keys, listings};
use crate::page::Page;
use crate::route::{Id, Noun, ids, with_ids};
use crate::values::Renewal;

/// What the recorded canaries and ids are called in one replay.
#[derive(Debug)]
pub struct Translation {
    site: Url,
    canaries: Renewal,
    /// Each object that a step created when it was recorded, and its id now; none if nothing was created.
    objects: Vec<(Id, Option<String>)>,
    /// Of those that a call told of, all keys as they are now.
    keys: Vec<(Id, Keys)>,
}

impl Translation {
    pub fn new(site: &Url) -> Self {
        Self { site: site.clone(), canaries: Renewal::default(), objects: Vec::new(), keys: Vec::new() }
    }

    /// The step to take now for a `recorded` one. It fails if the step is about something that an
    /// earlier step should have created.
    pub fn step(&mut self, recorded: &Step, random: &mut Random) -> Result<Step, String> {
        if let Some(id) = named_ids(recorded, &self.site).iter().find(|id| self.lookup(id) == Some(&None)) {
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
            Step::Send { call, .. } => {
                call.body = self.canaries.renewed(&call.body, random);
                self.translate_uses(call)?;
            }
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

    fn translate_uses(&self, sent: &mut Call) -> Result<(), String> {
        for notes::Use { id, key, prefix, suffix } in notes::uses(sent).collect::<Vec<_>>() {
            let Some((_, keys)) = self.keys.iter().rfind(|(old, _)| old.object() == id.object()) else {
                continue;
            };
            let missing = || format!("the new entry in {:?} has no {key:?}", id.collection);
            let value = keys.get(&key).ok_or_else(missing)?;
            call::set(sent, &self.site, &id.place, &format!("{prefix}{value}{suffix}"));
        }
        Ok(())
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
        if let Step::Send { call, .. } = step {
            return self.learn_call(call, &outcome.exchange);
        }
        let (Step::Submit { made: Some(made), with, .. }, Some(from)) = (step, from) else { return };
        let Some(old) = created_id(step, &self.site) else { return };
        let write =
            Write { from, values: with, exchange: &outcome.exchange, landed: outcome.page.as_deref() };
        let new = write
            .object_like(&at_site(&self.site, made))
            .filter(|_| outcome.verdict != Some(Verdict::Refused));
        self.objects.push((old, new.and_then(|url| ids(&url).pop()).map(|id| id.value)));
    }

    fn learn_call(&mut self, sent: &Call, exchange: &Exchange) {
        let Some((old, origin)) = notes::origin(sent) else { return };
        let noun = Noun::new(&old.collection);
        let keys = match origin {
            Origin::Created => created_keys(exchange, &noun),
            Origin::Listed { pointer } => {
                let listing =
                    listings(exchange, &noun).into_iter().find(|listing| listing.pointer == pointer);
                let items = listing.map(|listing| listing.items).unwrap_or_default();
                let recorded = old.value.split('~').next();
                items.iter().find(|keys| Some(keys.primary()) == recorded).or(items.first()).cloned()
            }
        };
        self.objects.push((old.clone(), keys.as_ref().map(|keys| keys.primary().to_owned())));
        self.keys.extend(keys.map(|keys| (old, keys)));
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

#[cfg(test)]
mod tests {
    use rand::SeedableRng;
    use serde_json::json;

    use super::*;
    use crate::checks::fixture::Fixture;

    fn call(url: &str, body: &str, notes: &serde_json::Value) -> Call {
        let headers = json!({"content-type": "application/json"});
        serde_json::from_value(
            json!({"method": "POST", "url": url, "headers": headers, "body": body, "tokens": notes}),
        )
        .unwrap()
    }

    /// `later` as it is sent after a call with the note `origin` got this response.
    fn translated(origin: &str, status: u16, response: &str, later: Call) -> Result<Call, String> {
        let mut translation = Translation::new(&"http://shop.test/".parse().unwrap());
        let exchange = Fixture::new("/tags", status, "application/json", response).exchange;
        translation.learn_call(&call("/tags", "", &json!({origin: "tags/7"})), &exchange);
        match translation.step(&Step::Send { call: later, with: [].into() }, &mut Random::seed_from_u64(1))? {
            Step::Send { call, .. } => Ok(call),
            other => panic!("{other:?}"),
        }
    }

    #[test]
    fn a_new_id_goes_into_the_paths_queries_and_bodies_that_named_the_old_one_and_nowhere_else() {
        let notes = json!({"uses /2": "tags/7 {slug}.json", "uses ?like": "tags/7 {id}", "uses ids.0": "tags/7 {id}"});
        let later = call("/labels/old.json?like=7&page=7", r#"{"ids":[7],"count":7}"#, &notes);
        let sent = translated("creates", 201, r#"{"tag":{"id":31,"slug":"a b"}}"#, later).unwrap();
        assert_eq!(
            (&*sent.url, &*sent.body),
            ("/labels/a%20b.json?like=31&page=7", r#"{"ids":[31],"count":7}"#)
        );
    }

    #[test]
    fn a_listed_object_is_the_same_if_it_is_still_there_and_else_the_first() {
        let url = |list| translated("lists /data", 200, list, call("/tags/7", "", &json!({}))).unwrap().url;
        assert_eq!(url(r#"{"data":[{"id":3},{"id":7}]}"#), "/tags/7");
        assert_eq!(url(r#"{"data":[{"id":3},{"id":4}]}"#), "/tags/3");
    }

    #[test]
    fn a_step_about_what_was_not_created_is_not_taken() {
        let later = call("/posts", r#"{"tag":7}"#, &json!({"uses tag": "tags/7 {id}"}));
        assert!(translated("creates", 400, "{}", later).unwrap_err().contains("no earlier step made"));
    }
}
