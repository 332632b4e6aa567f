//! Which options of a form's selects and radio groups have had their turn: each alone, and then in pairs.

use std::collections::HashSet;
use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};

use indexmap::IndexMap;
use stumble_report::{Value, Values};

use crate::base::canary;
use crate::page::{Form, Kind, is_editable};
use crate::route::fold_name;

/// How many options of one field get a turn, and how many options and pairs of one form.
const MAX_OPTIONS: usize = 1_000;
const MAX_SENT: usize = 10_000;
/// Pairs are made among this many fields, of those with no more than so many options.
const MAX_PAIRED_FIELDS: usize = 6;
const MAX_PAIRED_OPTIONS: usize = 12;
const MAX_FIELDS_AT_ONCE: usize = 6;

/// A field's folded name, and one of its options.
type Choice<'a> = (&'a str, &'a str);

/// What is still to be sent.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub enum OptionsLeft {
    Options,
    Pairs,
    #[default]
    Nothing,
}

#[derive(Debug, Default)]
pub struct OptionTurns {
    pub left: OptionsLeft,
    sent: HashSet<u64>,
    /// Whether a submission that held several turns was refused, so that each now gets its own.
    goes_one_by_one: bool,
}

impl OptionTurns {
    pub(super) fn new(form: &Form) -> Self {
        let left = if options(form).is_empty() { OptionsLeft::Nothing } else { OptionsLeft::Options };
        Self { left, ..Self::default() }
    }

    /// The next options to choose, as many at once as fit together. Only one unless it `may_combine` them.
    pub fn take(&mut self, form: &Form, may_combine: bool) -> Option<Values> {
        let fields = options(form);
        let mut turns = turns(&fields, may_combine);
        turns.retain(|turn| self.sent.len() < MAX_SENT && !self.sent.contains(&key(turn)));
        let mut chosen = IndexMap::new();
        for turn in turns.iter().take(if self.goes_one_by_one || !may_combine { 1 } else { usize::MAX }) {
            let is_free = |(name, option): &Choice<'_>| chosen.get(name).is_none_or(|other| other == option);
            if chosen.len() + turn.len() <= MAX_FIELDS_AT_ONCE && turn.iter().all(is_free) {
                chosen.extend(turn.iter().copied());
            }
        }
        let (taken, left): (Vec<_>, Vec<_>) =
            turns.iter().partition(|turn| turn.iter().all(|(name, option)| chosen.get(name) == Some(option)));
        self.sent.extend(taken.iter().map(|turn| key(turn)));
        self.left = match left.first().map(|turn| turn.len()) {
            Some(1) => OptionsLeft::Options,
            Some(_) => OptionsLeft::Pairs,
            None => OptionsLeft::Nothing,
        };
        let values = chosen.into_iter().map(|(name, option)| (name.to_owned(), Value::text(option)));
        (!taken.is_empty()).then(|| values.collect())
    }

    /// Notes that several options at once were refused. One of them may have kept the others from their code.
    pub fn note_refusal(&mut self) {
        if !self.goes_one_by_one {
            *self = Self { left: OptionsLeft::Options, sent: HashSet::new(), goes_one_by_one: true };
        }
    }
}

/// The fields that have several options, but for those that the run has created.
fn options(form: &Form) -> IndexMap<String, Vec<&str>> {
    let mut fields = IndexMap::<String, Vec<&str>>::new();
    let is_choice = |kind| matches!(kind, Kind::Select | Kind::Radio);
    for control in
        form.controls.iter().filter(|it| is_choice(it.kind) && is_editable(it) && !it.name.is_empty())
    {
        let options = fields.entry(fold_name(&control.name)).or_default();
        if control.kind == Kind::Radio && !options.contains(&control.value.as_str()) {
            options.push(&control.value);
        } else if options.is_empty() {
            let offered =
                control.choices.iter().filter(|it| !it.value.is_empty() && !canary::is_in(&it.label));
            options.extend(offered.map(|choice| choice.value.as_str()).take(MAX_OPTIONS));
        }
    }
    fields.retain(|_, options| options.len() > 1);
    fields
}

/// Every option, and after them every pair.
fn turns<'a>(fields: &'a IndexMap<String, Vec<&'a str>>, with_pairs: bool) -> Vec<Vec<Choice<'a>>> {
    let choices: Vec<Vec<Choice<'a>>> = fields
        .iter()
        .map(|(name, options)| options.iter().map(|it| (name.as_str(), *it)).collect())
        .collect();
    let mut turns: Vec<_> = choices.iter().flatten().map(|choice| vec![*choice]).collect();
    let short = choices.iter().filter(|field| with_pairs && field.len() <= MAX_PAIRED_OPTIONS);
    let paired: Vec<_> = short.take(MAX_PAIRED_FIELDS).collect();
    for (index, field) in paired.iter().enumerate() {
        for second in paired[index + 1..].iter().copied().flatten() {
            turns.extend(field.iter().map(|first| vec![*first, *second]));
        }
    }
    turns
}

fn key(turn: &[Choice<'_>]) -> u64 {
    BuildHasherDefault::<DefaultHasher>::default().hash_one(turn)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::page::tests::page;

    fn form(sizes: &[usize]) -> Form {
        let select = |(name, size): (char, &usize)| {
            let options: Vec<_> = (0..*size).map(|option| format!("<option>{option}")).collect();
            format!("<select name={name}>{}</select>", options.concat())
        };
        let selects: Vec<_> = ('a'..).zip(sizes).map(select).collect();
        page(&format!("<form>{}</form>", selects.concat())).forms[0].clone()
    }

    fn all(turns: &mut OptionTurns, form: &Form) -> Vec<Values> {
        std::iter::from_fn(|| turns.take(form, true)).collect()
    }

    #[test]
    fn long_lists_share_submissions_and_no_option_is_left_out() {
        let form = form(&[250, 40]);
        let sent = all(&mut OptionTurns::new(&form), &form);
        let distinct = |name: &str| sent.iter().filter_map(|it| it.get(name)).collect::<HashSet<_>>().len();
        assert_eq!((sent.len(), distinct("a"), distinct("b")), (250, 250, 40));
    }

    #[test]
    fn short_lists_meet_in_every_pair_in_far_fewer_submissions_than_there_are_combinations() {
        let form = form(&[4, 3, 3, 3]);
        let sent = all(&mut OptionTurns::new(&form), &form);
        let pairs = sent.iter().filter_map(|values| values.get("a").zip(values.get("d")));
        assert_eq!(pairs.collect::<HashSet<_>>().len(), 12);
        assert!(sent.len() < 30, "{}", sent.len());
    }

    #[test]
    fn after_a_refusal_each_option_goes_alone() {
        let form = form(&[20, 20]);
        let mut turns = OptionTurns::new(&form);
        turns.take(&form, true);
        turns.note_refusal();
        let sent = all(&mut turns, &form);
        assert!(sent.len() == 40 && sent.iter().all(|values| values.len() == 1));
        assert_eq!(turns.left, OptionsLeft::Nothing);
    }
}
