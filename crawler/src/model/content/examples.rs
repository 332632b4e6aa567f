//! The examples that pages have shown, ready to be typed.

use std::collections::HashMap;

use indexmap::IndexSet;
use rand::RngExt;
use stumble_report::compiled;

use super::suspects::{Drawn, Suspects};
use crate::base::Random;
use crate::values::example::{made_harmless, spoiled};

/// Pages of help have room of their own, so that listings of source code do not crowd them out.
const MAX_EXAMPLES: usize = 400;
const MAX_OUTSIDE_HELP: usize = 150;
const MAX_TEXT_BYTES: usize = 4_000;
/// How many examples may differ only in their words and numbers, as the rows of a long table do.
const MAX_ALIKE: usize = 5;
/// A factor for the chance of whole examples, in a form that has had some.
const WHOLE_LATER_CHANCE: f64 = 0.3;
/// After a crash, a text's spoiled examples are the least suspect of at least so many.
const MIN_CANDIDATES: usize = 32;

#[derive(Debug, Default)]
pub struct Examples {
    all: IndexSet<String>,
    outside_help: usize,
    /// How many there are with the same punctuation.
    alike: HashMap<String, usize>,
    /// How many have been typed whole, which also tells the next in turn.
    typed_whole: usize,
    suspects: Suspects,
}

impl Examples {
    pub fn note(&mut self, sample: &str, is_help: bool) {
        let has_room = self.all.len() < MAX_EXAMPLES && (is_help || self.outside_help < MAX_OUTSIDE_HELP);
        let punctuation = compiled!(r"\w[\w .,+-]*").replace_all(sample, "a");
        // A plain word is no markup.
        if has_room
            && self.alike.get(&*punctuation).is_none_or(|count| *count < MAX_ALIKE)
            && sample.contains(|it: char| it.is_ascii_punctuation() && !"._-,".contains(it))
            && let Some(example) = made_harmless(sample)
            && self.all.insert(example)
        {
            *self.alike.entry(punctuation.into_owned()).or_default() += 1;
            self.outside_help += usize::from(!is_help);
        }
    }

    pub fn len(&self) -> usize {
        self.all.len()
    }

    pub fn is_empty(&self) -> bool {
        self.all.is_empty()
    }

    /// Up to `count` examples for one text: the next whole ones, or mostly spoiled ones once all have been typed.
    /// `is_first` says that the form has had none yet.
    pub fn draw(
        &mut self,
        count: usize,
        max_bytes: usize,
        is_first: bool,
        random: &mut Random,
    ) -> Vec<String> {
        let Some(rounds) = self.typed_whole.checked_div(self.all.len()) else { return Vec::new() };
        let whole_chance = if is_first { 1.0 } else { WHOLE_LATER_CHANCE } / (rounds + 1) as f64;
        let is_whole =
            rounds == 0 || (is_first && self.all.len() <= count) || random.random_bool(whole_chance);
        let mut candidates = if is_whole { self.next_whole(count) } else { self.some_spoiled(count, random) };
        self.suspects.put_last(&mut candidates);
        let (mut texts, mut typed, mut room) = (Vec::new(), Vec::new(), max_bytes.min(MAX_TEXT_BYTES));
        for example in candidates {
            // A browser sends two bytes for each line break.
            let size = example.text.len() + example.text.lines().count() + 4;
            if typed.len() < count && size <= room && !texts.contains(&example.text) {
                room -= size;
                texts.push(example.text.clone());
                typed.push(example);
            }
        }
        self.suspects.note_typed(typed);
        texts
    }

    /// Notes what came of a `text` with drawn examples, in a form that such texts can crash.
    pub fn note_outcome(&mut self, text: &str, crashed: bool) {
        self.suspects.note_outcome(text, crashed);
    }

    fn next_whole(&mut self, count: usize) -> Vec<Drawn> {
        let turns = self.typed_whole..self.typed_whole + count.min(self.all.len());
        self.typed_whole = turns.end;
        let origins = turns.map(|turn| turn % self.all.len());
        origins.map(|origin| Drawn { origin, text: self.all[origin].clone() }).collect()
    }

    fn some_spoiled(&self, count: usize, random: &mut Random) -> Vec<Drawn> {
        let tries = if self.suspects.is_empty() { count } else { count.max(MIN_CANDIDATES) };
        let mut drawn = Vec::new();
        for _ in 0..tries {
            let origin = random.random_range(0..self.all.len());
            if let Some(text) = spoiled(&self.all[origin], random) {
                drawn.push(Drawn { origin, text });
            }
        }
        drawn
    }
}

#[cfg(test)]
mod tests {
    use rand::SeedableRng;

    use super::*;

    #[test]
    fn a_long_table_gives_only_a_few() {
        let mut examples = Examples::default();
        (0..50).for_each(|row| examples.note(&format!("Row {row} [also: a, b]"), true));
        examples.note("{{chart}}", true);
        assert_eq!(examples.len(), MAX_ALIKE + 1);
    }

    #[test]
    fn all_are_typed_whole_before_any_is_spoiled_and_a_text_keeps_its_length() {
        let (mut examples, random) = (Examples::default(), &mut Random::seed_from_u64(1));
        assert!(examples.draw(2, 100, false, random).is_empty());
        for sample in ["[a 1]", "word", "<script>", "[b 2]", "[a 1]", "[c 3]"] {
            examples.note(sample, false);
        }
        assert_eq!(examples.draw(2, 100, false, random), ["[a 1]", "[b 2]"]);
        assert_eq!(examples.draw(2, 100, false, random), ["[c 3]", "[a 1]"]);
        let later: Vec<_> = (0..20).map(|_| examples.draw(9, 30, false, random).join("\r\n\r\n")).collect();
        assert!(later.iter().all(|text| text.len() <= 30) && later.concat().contains("-1]"));
    }

    #[test]
    fn an_example_that_crashed_goes_last_and_is_the_first_to_be_left_out() {
        let (mut examples, random) = (Examples::default(), &mut Random::seed_from_u64(1));
        examples.note("[chart 7]", false);
        examples.note("{photo 12}", false);
        assert_eq!(examples.draw(1, 100, false, random), ["[chart 7]"]);
        examples.note_outcome("[chart 7]", true);
        assert_eq!(examples.draw(1, 100, false, random), ["{photo 12}"]);
        assert_eq!(examples.draw(2, 100, true, random), ["{photo 12}", "[chart 7]"]);
        for _ in 0..20 {
            assert!(examples.draw(2, 100, false, random)[0].starts_with('{'));
        }
    }
}
