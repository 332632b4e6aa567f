//! Values that applications forget to expect.
//!
//! A slow application leaves time for only the first few of each list, so each starts with what most
//! often breaks that type of value. A list's length and order never depend on the randomness. Nothing
//! here is an attack, and numbers are either small or too large to count up to or allocate.

use encoding_rs::{Encoding, UTF_8};
use indexmap::IndexSet;
use stumble_report::Value;
use stumble_report::compiled;

use super::meaning::{Meaning, takes_markup, wording};
use super::scale::{self, Scale};
use super::{probe, upload};
use crate::base::{Random, canary};
use crate::page::{Control, Form, Kind, editable, named};

use EdgeCase::{Array, Bytes, Delicate, Long, Markup, Missing, Repeated, Text};

/// A limit beyond this is not tried: an application might count up to it.
const MAX_LIMIT: f64 = 100_000.0;

/// A recipe for one edge-case value.
#[derive(Debug, Clone, Copy)]
enum EdgeCase {
    /// This text, with a canary for each `¤`.
    Text(&'static str),
    /// A canary padded to this length.
    Long(usize),
    Missing,
    Array,
    Repeated,
    /// Bytes that are not UTF-8.
    Bytes,
    Markup,
    /// The encoding probe.
    Delicate,
}

const EMPTY: EdgeCase = Text("");
const WORD: EdgeCase = Text("¤");
const NUL: EdgeCase = Text("¤\0x");
const PAST_64_BITS: EdgeCase = Text("99999999999999999999");
const MAX_64_BITS: EdgeCase = Text("9223372036854775807");
const WIDE: EdgeCase = Text("¤ İß😀\u{202e}");
const QUOTES: EdgeCase = Text("¤'\"\\");
const FORMAT: EdgeCase = Text("¤ %s %d {0} {x 100%");
const REGEX: EdgeCase = Text("¤([*+?");

#[rustfmt::skip]
const FREE_TEXT: &[EdgeCase] = &[
    Markup, EMPTY, NUL, Array, Delicate, Missing, Long(300), PAST_64_BITS, Text("   "), WIDE, REGEX, FORMAT,
    QUOTES, Bytes, Text("0"), Text("-1"), Repeated, Text("¤\r\nx"), Text("?!"), Text("日本語"), Long(5000),
    Text("x"), Text("¤/a:b,c;d|e#f"), Text(" ¤  x "),
];
#[rustfmt::skip]
const NUMBER: &[EdgeCase] = &[
    PAST_64_BITS, Text("0"), WORD, Text("-1"), EMPTY, Array, Missing, Text("1.5"), Text("1\0"), Text("NaN"),
    MAX_64_BITS, Text("1e309"), Markup, Text("999"), Repeated, Text("-99999999999999999999"), Text("1"),
    Text("²"), Text("0.001"), Text("1,5"), Text(" "), Bytes,
];
#[rustfmt::skip]
const DAY: &[EdgeCase] = &[
    Text("9999-12-31"), Text("0001-01-01"), WORD, EMPTY, Text("2023-02-29"), Array, Missing, Text("2024-02-29"),
    Text("2024-13-01"), NUL, Text("0000-00-00"), Text("1969-12-31"), Text("10000-01-01"), PAST_64_BITS,
    Text("2038-01-31"), Markup, Repeated,
];
#[rustfmt::skip]
const MOMENT: &[EdgeCase] = &[
    Text("9999-12-31T23:59"), Text("0001-01-01T00:00"), WORD, EMPTY, Text("2023-02-29T10:00"), Array, Missing,
    Text("2024-02-29T00:00"), Text("2024-13-01T25:00"), NUL, Text("2024-03-31T02:30"), Text("2024-01-15"),
    Text("0001-01-01T00:00+14:00"), Text("1969-12-31T23:59"), PAST_64_BITS, Repeated,
];
#[rustfmt::skip]
const MONTH: &[EdgeCase] = &[
    Text("9999-12"), Text("0001-01"), Text("2024-13"), WORD, EMPTY, Array, Missing, Text("2024-00"), NUL,
    Text("2024-12"), Text("0000-01"), Text("10000-01"), PAST_64_BITS, Repeated,
];
#[rustfmt::skip]
const WEEK: &[EdgeCase] = &[
    Text("9999-W52"), Text("0001-W01"), Text("2023-W53"), WORD, EMPTY, Array, Missing, Text("2020-W53"),
    Text("2024-W00"), NUL, PAST_64_BITS, Repeated,
];
#[rustfmt::skip]
const TIME: &[EdgeCase] = &[
    Text("23:59"), Text("25:61"), WORD, EMPTY, Text("00:00"), Array, Missing, Text("24:00"), NUL,
    Text("23:59:60"), PAST_64_BITS, Repeated,
];
#[rustfmt::skip]
const MAIL: &[EdgeCase] = &[
    WORD, EMPTY, Array, Text("¤\0@example.test"), Markup, Missing, Text("¤é日@exämple.test"), Text("¤@"),
    Text("¤'+x@EXAMPLE.test"), Text("¤@a.test@b.test"), Long(300), Text("¤@example.test\r\nx"), Delicate,
    Text("@"), Repeated, Bytes,
];
#[rustfmt::skip]
const URL: &[EdgeCase] = &[
    Text("http://[¤.test"), EMPTY, Array, Text("http://¤.test/\0"), Markup, Missing, Text("¤.invalid"),
    Text("http://¤.test:99999999/"), Text("http://"), Text("http://¤é.test/日 %zz"), Text("http://¤.test/\r\nx"),
    Text("¤://¤.test"), Text("http://¤..test/"), Long(300), Repeated, Bytes,
];
#[rustfmt::skip]
const CHOICE: &[EdgeCase] = &[
    WORD, Array, PAST_64_BITS, Missing, EMPTY, NUL, Text("-1"), Markup, Text("0"), Repeated, Text("999"),
    Long(300), WIDE, Bytes,
];
#[rustfmt::skip]
const KEYWORD: &[EdgeCase] = &[
    Array, NUL, EMPTY, Markup, Missing, PAST_64_BITS, WORD, Long(300), Text("-1"), Delicate, Bytes, REGEX,
    Repeated, Text("0"), QUOTES, FORMAT, WIDE, Text("¤\r\nx"), Text(" "),
];

/// Edge-case values for the field `name`, the most telling first.
pub fn field_edge_cases(form: &Form, name: &str, random: &mut Random) -> Vec<Value> {
    let Some(control) = editable(form, name).next().or_else(|| named(form, name).next()) else {
        return Vec::new();
    };
    if control.kind == Kind::File {
        return upload::edge_cases(control, random);
    }
    let canary = canary::fresh(random);
    let option = control.choices.iter().map(|choice| &choice.value).find(|value| !value.is_empty());
    let sample = option.filter(|_| !control.kind.is_button()).unwrap_or(&control.value);
    let wants_markup = takes_markup(&wording(control));
    let recipes = recipes_for(control).iter().filter(|recipe| !(wants_markup && matches!(recipe, Markup)));
    // A text area is meant for a few hundred characters, so its longer value is the telling one.
    let recipes = recipes.map(|&recipe| match (recipe, control.kind) {
        (Long(300), Kind::Textarea) => Long(5000),
        (Long(5000), Kind::Textarea) => Long(300),
        _ => recipe,
    });
    let mut values: Vec<_> = recipes.map(|recipe| recipe.make(&canary, sample, form.encoding)).collect();
    if control.kind == Kind::Textarea && control.constraints.max_length.is_none() {
        let plain = Value::Text(probe::markup(&canary));
        if let Some(value) = values.iter_mut().find(|value| **value == plain) {
            *value = Value::Text(probe::with_handler(&canary));
        }
    }
    // Limits take turns with the rest, after the first three.
    for (index, limit) in limits(control, &canary).into_iter().enumerate() {
        values.insert((3 + index * 2).min(values.len()), Value::Text(limit));
    }
    values.into_iter().collect::<IndexSet<_>>().into_iter().collect()
}

/// Edge-case values for a query parameter or a path segment that was `sample`, the most telling first.
pub fn parameter_edge_cases(name: &str, sample: &str, in_path: bool, random: &mut Random) -> Vec<Value> {
    let canary = canary::fresh(random);
    let by_name = match Meaning::of_name(name) {
        Meaning::Url | Meaning::Host => URL,
        meaning if sample.is_empty() && meaning.is_number() => NUMBER,
        meaning if sample.is_empty() && meaning.is_day() => DAY,
        Meaning::Prose => FREE_TEXT,
        _ => KEYWORD,
    };
    let is_year =
        compiled!(r"^(19|20)\d\d$").is_match(sample) && (in_path || name.to_lowercase().starts_with('y'));
    let mut recipes = recipes_like(sample).unwrap_or(by_name).to_vec();
    if is_year || Meaning::of_name(name) == Meaning::Year {
        recipes.splice(1..1, [Text("9999"), Text("10000")]);
    } else if name.to_lowercase().contains("month") {
        recipes.insert(1, Text("13"));
    }
    let fits_path =
        |recipe: &&EdgeCase| !matches!(recipe, Missing | Array | Repeated | Text("") | Long(1000..));
    let recipes = recipes.iter().filter(|recipe| !in_path || fits_path(recipe));
    recipes.map(|recipe| recipe.make(&canary, sample, UTF_8)).collect()
}

fn recipes_for(control: &Control) -> &'static [EdgeCase] {
    let meaning = Meaning::of(control);
    match control.kind {
        Kind::Number | Kind::Range => NUMBER,
        Kind::Date => DAY,
        _ if control.constraints.day.is_some() => DAY,
        Kind::DatetimeLocal => MOMENT,
        Kind::Month => MONTH,
        Kind::Week => WEEK,
        Kind::Time => TIME,
        Kind::Select | Kind::Radio | Kind::Checkbox | Kind::Submit | Kind::Image | Kind::Color => CHOICE,
        _ if matches!(meaning, Meaning::Url | Meaning::Host) => URL,
        Kind::Hidden => recipes_like(&control.value).unwrap_or(KEYWORD),
        // What a field holds says more than its name, which a date and a time may share.
        Kind::Text
            if control.value.contains(['-', ':'])
                && let Some(recipes) = recipes_like(&control.value) =>
        {
            recipes
        }
        _ => match meaning {
            Meaning::Mail => MAIL,
            Meaning::Moment => MOMENT,
            Meaning::Time => TIME,
            _ if meaning.is_day() => DAY,
            _ if meaning.is_number() => NUMBER,
            Meaning::Unknown => recipes_like(&control.value).unwrap_or(FREE_TEXT),
            _ => FREE_TEXT,
        },
    }
}

/// The recipes for the type of value that `sample` is.
fn recipes_like(sample: &str) -> Option<&'static [EdgeCase]> {
    let types = [
        (compiled!(r"^-?\d+(\.\d+)?$"), NUMBER),
        (compiled!(r"^\d{4}-\d\d-\d\d$"), DAY),
        (compiled!(r"^\d{4}-\d\d-\d\d[T ]\d\d:"), MOMENT),
        (compiled!(r"^\d{4}-\d\d$"), MONTH),
        (compiled!(r"^\d{4}-W\d\d$"), WEEK),
        (compiled!(r"^\d\d:\d\d(:\d\d)?$"), TIME),
        (compiled!("^https?://"), URL),
    ];
    types.into_iter().find(|(shape, _)| shape.is_match(sample)).map(|(_, recipes)| recipes)
}

/// Values just past each of the control's limits, and on them.
fn limits(control: &Control, canary: &str) -> Vec<String> {
    let mut limits = Vec::new();
    if let Some(scale) = Scale::of(control) {
        let is_number = matches!(control.kind, Kind::Number | Kind::Range);
        let [min, max] = [scale.min, scale.max].map(|it| it.filter(|it| !is_number || it.abs() <= MAX_LIMIT));
        limits.extend(max.and_then(|max| scale.beyond(max, 1.0)));
        limits
            .extend([max, min].into_iter().flatten().filter_map(|limit| scale::format(control.kind, limit)));
        limits.extend(min.and_then(|min| scale.beyond(min, -1.0)));
    } else if control.kind == Kind::Text && Meaning::of(control) == Meaning::Year {
        limits.extend(["9999".into(), "10000".into()]);
    }
    let constraints = &control.constraints;
    limits.extend(constraints.day.iter().flat_map(crate::page::WrittenDay::beyond_limits));
    let sized = |length: usize| match control.kind {
        Kind::Email if length > 14 => padded(canary, length - 7) + "@x.test",
        Kind::Url if length > 21 => format!("http://x.test/{}", padded(canary, length - 14)),
        _ => padded(canary, length),
    };
    if let Some(longest) = constraints.max_length.filter(|longest| *longest <= 70_000) {
        limits.extend([sized(longest + 1), sized(longest)]);
    }
    if let Some(shortest) = constraints.min_length.filter(|shortest| (2..=70_000).contains(shortest)) {
        limits.extend([sized(shortest - 1), sized(shortest)]);
    }
    if constraints.pattern.is_some() {
        limits.push(format!("{canary} !"));
    }
    limits
}

fn padded(canary: &str, length: usize) -> String {
    let start = if length < canary::LENGTH { "" } else { canary };
    start.to_owned() + &"x".repeat(length - start.len())
}

impl EdgeCase {
    fn make(self, canary: &str, sample: &str, encoding: &'static Encoding) -> Value {
        let usual = || if sample.is_empty() { canary } else { sample }.to_owned();
        match self {
            Text(text) => Value::Text(text.replace('¤', canary)),
            Long(length) => Value::Text(padded(canary, length)),
            Missing => Value::MISSING,
            Array => Value::Array { array: usual() },
            Repeated => Value::List(vec![usual(), usual()]),
            Bytes => Value::Bytes { bytes: format!("{canary}%FF%C0%80") },
            Markup => Value::Text(probe::markup(canary)),
            Delicate => Value::Text(probe::encoding(canary, encoding)),
        }
    }
}
