//! The values to try in one input, the most telling first.
//!
//! Many servers check a request against its schema before their own code sees it. So what the schema allows, and
//! the code still does not expect, comes before most of what it forbids.

use indexmap::IndexSet;
use serde_json::{Value as Json, json};
use stumble_report::Value;

use super::flat::Type;
use super::scalar::{self, Range};
use super::{Input, plain, repeated};
use crate::action::Place;
use crate::base::{Random, canary};
use crate::route::names_an_id;
use crate::values::meaning::Meaning;
use crate::values::source::{Target, ValueSource};
use crate::values::upload;

/// A limit beyond these is not tried.
const MAX_TEXT_LIMIT: usize = 70_000;
const MAX_ITEMS_LIMIT: usize = 200;
/// So many members of an `enum` come first, and so many in all.
const EARLY_MEMBERS: usize = 6;
const MAX_MEMBERS: usize = 40;

// Each is JSON, with a canary for `¤`, a long tail for `…`, the valid value for `§` and its fields for `¶`.
// `-` leaves the input out.
const NUL: &str = r#""¤\u0000x""#;
const WORD: &str = r#""¤""#;
const EMPTY: &str = r#""""#;
const LONG: &str = r#""¤…""#;
const WIDE: &str = r#""¤ İß😀\u202e""#;
const SIGNS: &str = r#""¤'\"\\ %s ([*:{""#;
const HALF_A_PAIR: &str = r#""¤\ud800""#;
const PAST_32_BITS: &str = "4294967296";
const PAST_64_BITS: &str = "99999999999999999999";
const MAX_64_BITS: &str = "9223372036854775807";
const CUT_SHORT: &str = r#"{"a":"#;
const MISSING: &str = "-";

const TEXT: &[&str] =
    &[NUL, EMPTY, LONG, "7", SIGNS, "null", MISSING, HALF_A_PAIR, WIDE, "[§]", "{}", r#"" ""#];
const TEXT_IN_URL: &[&str] = &[NUL, WORD, PAST_64_BITS, "-1", SIGNS, LONG, EMPTY, "[§,§]", MISSING, WIDE];
const ID: &[&str] =
    &[NUL, WORD, r#""99999999999999999999""#, EMPTY, r#""-1""#, "null", MISSING, "-1", LONG, "{}"];
const INTEGER: &[&str] = &[
    PAST_64_BITS,
    "-1",
    "0",
    WORD,
    PAST_32_BITS,
    "null",
    "1.5",
    MISSING,
    MAX_64_BITS,
    NUL,
    "[§]",
    "1e308",
    "{}",
];
const NUMBER: &[&str] = &[
    PAST_64_BITS,
    "-1",
    "0",
    "0.001",
    WORD,
    "1e308",
    "null",
    MISSING,
    PAST_32_BITS,
    r#""NaN""#,
    "1e999",
    "[§]",
];
const BOOLEAN: &[&str] = &["false", "true", "null", WORD, MISSING, "[§]"];
const MEMBER: &[&str] = &[WORD, NUL, "null", MISSING, EMPTY, "-1", "[§]", "{}"];
const ARRAY: &[&str] = &["[]", "[§,§]", "null", "[null]", MISSING, WORD, "{}", "[[]]", "[-1]"];
const OBJECT: &[&str] =
    &["{}", r#"{¶"¤":"¤"}"#, "null", r#"{¶"¤\u0000":"\u0000"}"#, "[]", MISSING, WORD, "[§]"];
const DATE: &[&str] = &[
    r#""0000-01-01""#,
    r#""9999-12-31""#,
    WORD,
    r#""2023-02-30""#,
    r#""0001-01-01""#,
    NUL,
    "null",
    EMPTY,
    MISSING,
    "7",
];
const MOMENT: &[&str] = &[
    r#""0000-01-01T00:00:00Z""#,
    r#""9999-12-31T23:59:59-23:59""#,
    WORD,
    r#""2016-12-31T23:59:60Z""#,
    r#""2024-01-15T10:00:00""#,
    r#""0001-01-01T00:00:00+14:00""#,
    r#""2023-02-30T10:00:00Z""#,
    NUL,
    "null",
    EMPTY,
    MISSING,
    "7",
];
const MAIL: &[&str] =
    &[r#""¤\u0000@example.test""#, r#""¤…@example.test""#, WORD, EMPTY, "null", MISSING, "[§]", "true"];
/// A bare word or a number could be read as a host.
const ADDRESS: &[&str] = &[
    r#""http://¤.test/\u0000""#,
    r#""http://[¤.test""#,
    EMPTY,
    "null",
    r#""http://¤.test/…""#,
    MISSING,
    "[§]",
    "{}",
];

impl Input {
    /// Its own values, and then those that any parameter like it gets.
    pub fn edge_cases(&self, target: &Target<'_>, random: &mut Random) -> Vec<Value> {
        let mut values = target.allowed_values(self, random);
        if !self.is_simple() && !self.is_header() && !self.schema.is_file() && !self.is_address() {
            values.extend([true, false].into_iter().flat_map(|are_valid| target.values(are_valid, random)));
        }
        values
    }

    fn is_header(&self) -> bool {
        self.path.ends_with(':')
    }

    fn is_address(&self) -> bool {
        self.kind == Type::String
            && matches!(scalar::meaning(&self.name, &self.schema), Meaning::Url | Meaning::Host)
    }

    fn recipes(&self) -> &'static [&'static str] {
        match self.kind {
            _ if !self.schema.members().is_empty() && !self.is_address() => MEMBER,
            Type::Integer => INTEGER,
            Type::Number => NUMBER,
            Type::Boolean | Type::Null => BOOLEAN,
            Type::Array => ARRAY,
            Type::Object => OBJECT,
            Type::String => match scalar::meaning(&self.name, &self.schema) {
                Meaning::Url | Meaning::Host => ADDRESS,
                Meaning::Mail => MAIL,
                Meaning::Moment => MOMENT,
                Meaning::Date | Meaning::Birthday => DATE,
                _ if self.place != Place::Json => TEXT_IN_URL,
                _ if names_an_id(&self.name) => ID,
                _ => TEXT,
            },
        }
    }

    /// The values on the schema's limits, each followed by the one just past it.
    fn limits(&self, canary: &str) -> Vec<Json> {
        let lengths = |least, most, max_limit| {
            let most = self.schema.count(most).filter(|most| *most <= max_limit).map(|most| [most, most + 1]);
            let least = self.schema.count(least).filter(|least| (2..=max_limit).contains(least));
            most.into_iter().chain(least.map(|least| [least, least - 1])).flatten()
        };
        match self.kind {
            Type::Integer | Type::Number => {
                let Range { least, most, step, .. } = Range::of(&self.schema);
                let bounds =
                    most.map(|it| [it, it + step]).into_iter().chain(least.map(|it| [it, it - step]));
                let of_format = match self.schema.format() {
                    "int32" => Some(json!(i32::MAX)),
                    "int64" => Some(json!(i64::MAX)),
                    _ => None,
                };
                bounds.flatten().map(scalar::number).chain(of_format.filter(|_| most.is_none())).collect()
            }
            Type::String if !self.is_address() => {
                let text = |length| {
                    json!(canary.chars().chain(std::iter::repeat('x')).take(length).collect::<String>())
                };
                lengths("minLength", "maxLength", MAX_TEXT_LIMIT).map(text).collect()
            }
            Type::Array => lengths("minItems", "maxItems", MAX_ITEMS_LIMIT)
                .map(|it| json!(vec![&self.sample[0]; it]))
                .collect(),
            _ => Vec::new(),
        }
    }

    /// The value that `json` is in this input's place, if it can be one.
    fn placed(&self, json: &str) -> Option<Value> {
        let (parsed, in_path) = (serde_json::from_str::<Json>(json).ok(), self.place == Place::Path);
        match parsed {
            _ if json == MISSING => (self.is_required && !in_path).then_some(Value::MISSING),
            Some(Json::String(text)) if self.place == Place::Json && self.kind == Type::String => {
                Some(Value::Text(text))
            }
            _ if self.place == Place::Json => Some(Value::Json { json: json.to_owned() }),
            // Parsing would round it.
            Some(Json::Number(_)) => Some(Value::text(json)),
            Some(list @ Json::Array(_)) => {
                (!in_path && !self.is_header()).then(|| Value::List(repeated(&list)))
            }
            Some(Json::Null | Json::Object(_)) | None => None,
            Some(other) => Some(plain(&other))
                .filter(|text| !((in_path && text.is_empty()) || (self.is_header() && text.contains('\0'))))
                .map(Value::Text),
        }
    }
}

impl ValueSource for Input {
    fn values(&self, _: &Target<'_>, random: &mut Random) -> Vec<Value> {
        if self.schema.is_file() && self.place == Place::Field {
            return upload::edge_cases(&self.as_control(), random);
        }
        let canary = canary::fresh(random);
        let valid = if self.kind == Type::Array { &self.sample[0] } else { &self.sample }.to_string();
        let fields = valid.strip_prefix('{').and_then(|it| it.strip_suffix('}')).filter(|it| !it.is_empty());
        let fields = fields.map(|fields| format!("{fields},")).unwrap_or_default();
        let made = |recipe: &&str| {
            recipe
                .replace('¤', &canary)
                .replace('…', &"x".repeat(300))
                .replace('§', &valid)
                .replace('¶', &fields)
        };
        let mut all: Vec<_> = self.recipes().iter().map(made).collect();
        if self.kind == Type::Boolean {
            all.retain(|json| *json != valid);
        }
        for (index, limit) in self.limits(&canary).iter().enumerate() {
            all.insert((1 + index * 2).min(all.len()), limit.to_string());
        }
        if self.path.is_empty() {
            all.insert(2, CUT_SHORT.to_owned());
        }
        if self.schema.is_nullable() {
            all.insert(1, "null".to_owned());
        }
        let mut members =
            scalar::harmless_members(&self.name, &self.schema).map(Json::to_string).take(MAX_MEMBERS);
        let early: Vec<_> = members.by_ref().filter(|it| *it != valid).take(EARLY_MEMBERS).collect();
        if !self.is_required {
            // It may never have been there in a request that got through.
            all.insert(2, self.sample.to_string());
        }
        let all: IndexSet<_> = early.into_iter().chain(all).chain(members).collect();
        all.iter().filter_map(|json| self.placed(json)).collect()
    }
}
