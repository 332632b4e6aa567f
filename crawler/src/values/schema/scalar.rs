//! Valid texts and numbers for a schema.

use jiff::ToSpan;
use jiff::civil::Date;
use rand::RngExt;
use serde_json::{Value as Json, json};
use stumble_report::compiled;

use super::flat::{Flat, Type};
use crate::base::{Random, canary};
use crate::page::{Constraints, Control, Kind};
use crate::values::advice::Advice;
use crate::values::guess::{Guess, reaches_out};
use crate::values::meaning::Meaning;
use crate::values::pattern;

/// Dates lie ahead, since more of them must than must not.
const DAYS_AHEAD: i64 = 14;
/// Up to here, a float holds every integer.
const MAX_EXACT_INTEGER: f64 = 9e15;

/// What a text is for, by its format or else by its name.
pub fn meaning(name: &str, schema: &Flat) -> Meaning {
    match schema.format() {
        "email" | "idn-email" => Meaning::Mail,
        "uri" | "url" | "iri" | "uri-reference" | "iri-reference" | "uri-template" => Meaning::Url,
        "hostname" | "idn-hostname" | "ipv4" | "ipv6" | "ip" | "ipvanyaddress" => Meaning::Host,
        "password" => Meaning::Password,
        "date-time" => Meaning::Moment,
        "date" => Meaning::Date,
        "time" => Meaning::Time,
        "decimal" => Meaning::Price,
        _ => Meaning::of_name(name),
    }
}

/// Whether the application may send something to a text with this meaning.
pub fn is_address(meaning: Meaning) -> bool {
    matches!(meaning, Meaning::Mail | Meaning::Url | Meaning::Host | Meaning::Phone)
}

/// The members of an `enum` that can reach nobody. A dot alone, as in `order.paid`, makes no host.
pub fn harmless_members<'a>(name: &str, schema: &'a Flat) -> impl Iterator<Item = &'a Json> + use<'a> {
    let is_host = !schema.members().is_empty() && is_address(meaning(name, schema));
    schema.members().iter().filter(move |member| {
        let text = member.as_str().map_or_else(|| member.to_string(), str::to_owned);
        !(reaches_out(&text) && (is_host || compiled!(r"//|@|::|^[\d.:]+$|localhost").is_match(&text)))
            || member.is_number()
    })
}

/// Whether `text` keeps the schema's lengths and pattern.
pub fn fits(text: &str, schema: &Flat) -> bool {
    let length = text.chars().count();
    schema.count("minLength").is_none_or(|least| length >= least)
        && schema.count("maxLength").is_none_or(|most| length <= most)
        && whole_pattern(schema).is_none_or(|whole| pattern::intends(&whole, text))
}

/// A schema's pattern may match any part of a text, and a control's must match all of it.
fn whole_pattern(schema: &Flat) -> Option<String> {
    let pattern = schema.get("pattern").as_str()?;
    let free = |is_anchored: bool| if is_anchored { "" } else { ".*" };
    Some(format!("{}(?:{pattern}){}", free(pattern.starts_with('^')), free(pattern.ends_with('$'))))
}

pub fn text(name: &str, schema: &Flat, today: Date, random: &mut Random) -> String {
    let (meaning, ahead) = (meaning(name, schema), today.saturating_add(DAYS_AHEAD.days()));
    let guess = |control: &Control, random: &mut Random| {
        Guess { control, advice: &Advice::default(), variant: 0, day: ahead, today }.make(random)
    };
    let day = |random: &mut Random| {
        guess(&Control { name: name.to_owned(), kind: Kind::Date, ..Control::default() }, random)
    };
    let formatted = match schema.format() {
        "date" => day(random),
        "date-time" => format!("{}T10:00:00Z", day(random)),
        "time" => "10:00:00Z".to_owned(),
        "duration" => "P1D".to_owned(),
        "uuid" | "uuid4" | "guid" => uuid(random),
        "byte" | "base64" => data_encoding::BASE64.encode(canary::fresh(random).as_bytes()),
        "json-pointer" => "/name".to_owned(),
        "int32" | "int64" => "1".to_owned(),
        _ => String::new(),
    };
    if !formatted.is_empty() && fits(&formatted, schema) {
        return formatted;
    }
    let control = Control {
        name: match meaning {
            Meaning::Host => "host",
            Meaning::Price => "price",
            _ => name,
        }
        .to_owned(),
        kind: match meaning {
            Meaning::Mail => Kind::Email,
            Meaning::Url => Kind::Url,
            Meaning::Password => Kind::Password,
            _ => Kind::Text,
        },
        constraints: Constraints {
            min_length: schema.count("minLength"),
            max_length: schema.count("maxLength"),
            pattern: whole_pattern(schema),
            ..Constraints::default()
        },
        ..Control::default()
    };
    guess(&control, random)
}

fn uuid(random: &mut Random) -> String {
    let hex = format!("{:032x}", random.random::<u128>());
    format!("{}-{}-4{}-8{}-{}", &hex[..8], &hex[8..12], &hex[13..16], &hex[17..20], &hex[20..])
}

/// The numbers that a schema allows.
#[derive(Debug, Clone, Copy)]
pub struct Range {
    pub least: Option<f64>,
    pub most: Option<f64>,
    /// The distance to the next number.
    pub step: f64,
    is_stepped: bool,
}

impl Range {
    pub fn of(schema: &Flat) -> Self {
        let number = |keyword| schema.get(keyword).as_f64();
        let is_integer = schema.kind(None) == Type::Integer;
        let multiple =
            number("multipleOf").filter(|step| !is_integer || *step >= 1.0).or(is_integer.then_some(1.0));
        let (step, is_stepped) = (multiple.unwrap_or(0.001), multiple.is_some());
        let above = number("exclusiveMinimum").map(|bound| ((bound / step).floor() + 1.0) * step);
        let below = number("exclusiveMaximum").map(|bound| ((bound / step).ceil() - 1.0) * step);
        let least =
            number("minimum").map(|bound| if is_stepped { (bound / step).ceil() * step } else { bound });
        let most =
            number("maximum").map(|bound| if is_stepped { (bound / step).floor() * step } else { bound });
        Self {
            least: least.into_iter().chain(above).reduce(f64::max),
            most: most.into_iter().chain(below).reduce(f64::min),
            step,
            is_stepped,
        }
    }

    pub fn nearest(self, wish: f64) -> Json {
        let wish = if self.is_stepped { (wish / self.step).ceil() * self.step } else { wish };
        number(wish.min(self.most.unwrap_or(f64::MAX)).max(self.least.unwrap_or(f64::MIN)))
    }
}

/// Without a fraction where it has none, and without what rounding left behind.
pub fn number(value: f64) -> Json {
    if value.abs() > MAX_EXACT_INTEGER {
        return json!(value);
    }
    let written = format!("{:.9}", value + 0.0);
    written.trim_end_matches('0').trim_end_matches('.').parse().unwrap_or_default()
}
