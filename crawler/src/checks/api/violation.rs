//! From the validator's tree of errors to the places in the document that a value breaks.

use boon::{ErrorKind, InstanceToken, ValidationError};
use percent_encoding::percent_decode_str;
use serde_json::Value as Json;
use stumble_report::compiled;

use super::rewrite::{Direction, Place, Rewritten};
use crate::action::openapi::DEFINITIONS;
use crate::base::canary;

/// A longer pattern stays out of a message.
const MAX_QUOTED_BYTES: usize = 40;

#[derive(Debug, Clone)]
pub struct Violation<'v> {
    pub place: Place,
    pub kind: Kind,
    /// Such as `is missing`.
    pub problem: String,
    /// The innermost property on the way to the value; empty for the whole.
    pub name: String,
    /// `null` if it is missing.
    pub value: &'v Json,
    /// The objects and arrays around the value, the outermost first.
    pub parents: Vec<&'v Json>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    Type,
    Missing,
    /// A property that the schema does not have.
    Unknown,
    /// A value outside a list, or a forbidden one.
    Choice,
    /// A limit or a pattern.
    Limit,
    /// An object that is nothing like its schema, or fits none of the alternatives.
    Shape,
}

/// The violations in `error`, which came from holding `whole` against the definition `root`.
pub fn read<'v>(
    error: &ValidationError<'_, '_>,
    whole: &'v Json,
    definitions: &[Rewritten],
    root: usize,
    direction: Direction,
) -> Vec<Violation<'v>> {
    Reader { whole, definitions, direction }.violations(error, &definitions[root].place)
}

struct Reader<'a, 'v> {
    whole: &'v Json,
    definitions: &'a [Rewritten],
    direction: Direction,
}

impl<'a, 'v> Reader<'a, 'v> {
    /// A `$ref` to a scalar is no place of its own, so the `outer` property's stays.
    fn violations(&self, error: &ValidationError<'_, '_>, outer: &Place) -> Vec<Violation<'v>> {
        let (definition, steps) = self.locate(error.schema_url);
        let own = definition.zip(steps.strip_prefix("properties/")).map(|(definition, rest)| {
            let name = percent_decode_str(rest.split('/').next().unwrap_or_default()).decode_utf8_lossy();
            definition.place.property(&name.replace("~1", "/").replace("~0", "~"))
        });
        let place = own.as_ref().unwrap_or(outer);
        let object = definition.filter(|_| steps.is_empty());
        let of_cause = |cause| self.violations(cause, place);
        let here = |kind, problem| self.violation(error, place, kind, problem);
        let member = |kind, name: &str, problem: &str| {
            let mut violation = here(kind, problem.to_owned());
            // All that a response has too much is one cause. So are the keys of a map.
            let is_any = kind == Kind::Unknown && (self.direction == Direction::Response || is_data(name));
            violation.place = object.map_or(place, |it| &it.place).property(if is_any { "*" } else { name });
            violation.parents.push(violation.value);
            Violation { name: name.to_owned(), value: &violation.value[name], ..violation }
        };
        match &error.kind {
            ErrorKind::Group | ErrorKind::Schema { .. } | ErrorKind::Reference { .. } | ErrorKind::AllOf => {
                match error.causes.iter().find(|cause| self.is_foreign(cause)) {
                    Some(cause) => of_cause(cause),
                    None => error.causes.iter().flat_map(of_cause).collect(),
                }
            }
            ErrorKind::AnyOf => {
                likeliest(error.causes.iter().map(of_cause).collect(), here(Kind::Shape, String::new()))
            }
            ErrorKind::Required { .. } if self.is_foreign(error) => {
                let wanted = object.map_or(place, |it| &it.place);
                vec![here(Kind::Shape, format!("has none of the properties of {wanted}"))]
            }
            ErrorKind::Required { want } => want
                .iter()
                .map(|name| member(Kind::Missing, name, "is missing, though it is required"))
                .collect(),
            ErrorKind::AdditionalProperties { got } => got
                .iter()
                .map(|name| member(Kind::Unknown, name, "is a property that the schema forbids"))
                .collect(),
            // The error has the pattern only as boon translated it.
            ErrorKind::Pattern { got, .. } => {
                let pointer = format!("/{}", percent_decode_str(steps).decode_utf8_lossy());
                let schema = definition.and_then(|it| it.schema.pointer(pointer.trim_end_matches('/')));
                // To most servers, these classes also hold the letters and digits of other scripts.
                let is_sure = |pattern: &&str| got.is_ascii() || !compiled!(r"\\[wdsb]").is_match(pattern);
                let pattern = schema.and_then(|it| it["pattern"].as_str()).filter(is_sure);
                let shown = pattern.map(|it| if it.len() <= MAX_QUOTED_BYTES { it } else { "its pattern" });
                shown.map(|it| here(Kind::Limit, format!("does not match {it}"))).into_iter().collect()
            }
            kind => {
                let violation = here(Kind::Limit, String::new());
                let described = describe(kind, violation.value);
                described
                    .map(|(kind, problem)| Violation { kind, problem, ..violation })
                    .into_iter()
                    .collect()
            }
        }
    }

    /// The definition that a schema is in, and the way from there.
    fn locate<'u>(&self, schema_url: &'u str) -> (Option<&'a Rewritten>, &'u str) {
        let rest = schema_url.split_once(DEFINITIONS).map_or("", |(_, rest)| rest);
        let (number, steps) = rest.split_once('/').unwrap_or((rest, ""));
        (number.parse().ok().and_then(|index: usize| self.definitions.get(index)), steps)
    }

    /// Whether `error` is about a response of another kind altogether. That is one cause, however much it lacks.
    fn is_foreign(&self, error: &ValidationError<'_, '_>) -> bool {
        let ErrorKind::Required { want } = &error.kind else { return false };
        let (Some(definition), "") = self.locate(error.schema_url) else { return false };
        let value = self.violation(error, &definition.place, Kind::Shape, String::new()).value;
        let known = definition.schema["properties"].as_object();
        self.direction == Direction::Response
            && want.len() > 1
            && known.is_some_and(|known| known.keys().all(|name| value.get(name).is_none()))
    }

    fn violation(
        &self,
        error: &ValidationError<'_, '_>,
        place: &Place,
        kind: Kind,
        problem: String,
    ) -> Violation<'v> {
        let (mut name, mut value, mut parents) = ("", self.whole, Vec::new());
        for token in &error.instance_location.tokens {
            parents.push(value);
            match token {
                InstanceToken::Prop(key) => (name, value) = (&**key, &value[&**key]),
                InstanceToken::Item(index) => value = &value[*index],
            }
        }
        Violation { place: place.clone(), kind, problem, name: name.to_owned(), value, parents }
    }
}

/// Whether a property's name seems to be a key of a map, such as an id, which stays out of a finding.
pub fn is_data(name: &str) -> bool {
    canary::is_in(name) || !compiled!(r"^\D{1,40}$").is_match(name)
}

/// The violations of the branch that the value was meant for, or else `whole`, which is about the value itself.
fn likeliest<'v>(mut branches: Vec<Vec<Violation<'v>>>, whole: Violation<'v>) -> Vec<Violation<'v>> {
    if branches.iter().any(Vec::is_empty) {
        return Vec::new();
    }
    let depth = whole.parents.len();
    let has = |branch: &[Violation<'_>], kind, depth| {
        branch.iter().any(|violation| violation.kind == kind && violation.parents.len() == depth)
    };
    branches.retain(|branch| !has(branch, Kind::Type, depth));
    if branches.is_empty() {
        let problem = format!("is {}, which none of its alternatives allows", type_in_words(whole.value));
        return vec![Violation { kind: Kind::Type, problem, ..whole }];
    }
    // A property with a fixed value says which branch is meant.
    let distance = |branch: &[Violation<'_>]| {
        (has(branch, Kind::Choice, depth + 1), has(branch, Kind::Shape, depth), branch.len())
    };
    branches.sort_by_key(|branch| distance(branch));
    let mut nearest = branches.remove(0);
    let least = distance(&nearest);
    for tied in branches.iter().filter(|branch| distance(branch) == least) {
        nearest.retain(|violation| tied.iter().any(|other| other.place == violation.place));
    }
    if nearest.is_empty() {
        nearest.push(Violation { problem: "fits none of its alternatives".to_owned(), ..whole });
    }
    nearest
}

/// What is wrong with `value`, unless the error is not to be trusted.
fn describe(error: &ErrorKind<'_, '_>, value: &Json) -> Option<(Kind, String)> {
    let limit = |problem: String| Some((Kind::Limit, problem));
    match error {
        ErrorKind::Type { want, .. } => {
            let wanted: Vec<_> = want.iter().map(|it| it.to_string()).collect();
            Some((
                Kind::Type,
                format!("is {}, but its type is {}", type_in_words(value), wanted.join(" or ")),
            ))
        }
        ErrorKind::Enum { .. } | ErrorKind::Const { .. } => {
            Some((Kind::Choice, "has a value that the schema does not list".to_owned()))
        }
        ErrorKind::Not | ErrorKind::FalseSchema => {
            Some((Kind::Choice, "has a value that the schema forbids".to_owned()))
        }
        ErrorKind::Minimum { want, .. } => limit(format!("is below the minimum of {want}")),
        ErrorKind::Maximum { want, .. } => limit(format!("is above the maximum of {want}")),
        ErrorKind::ExclusiveMinimum { want, .. } => limit(format!("is not above {want}")),
        ErrorKind::ExclusiveMaximum { want, .. } => limit(format!("is not below {want}")),
        ErrorKind::MultipleOf { want, .. } => limit(format!("is no multiple of {want}")),
        ErrorKind::MinLength { want, .. } => limit(format!("is shorter than the minimum length of {want}")),
        ErrorKind::MaxLength { want, .. } => limit(format!("is longer than the maximum length of {want}")),
        ErrorKind::MinItems { want, .. } | ErrorKind::MinProperties { want, .. } => {
            limit(format!("has fewer entries than the minimum of {want}"))
        }
        ErrorKind::MaxItems { want, .. } | ErrorKind::MaxProperties { want, .. } => {
            limit(format!("has more entries than the maximum of {want}"))
        }
        ErrorKind::UniqueItems { .. } => limit("has an item twice".to_owned()),
        // Such as the cycle from a parent through its discriminator to a child that extends it.
        _ => None,
    }
}

fn type_in_words(value: &Json) -> &'static str {
    match value {
        Json::Null => "null",
        Json::Bool(_) => "a boolean",
        Json::Number(number) if number.is_f64() => "a fraction",
        Json::Number(_) => "a number",
        Json::String(_) => "a string",
        Json::Array(_) => "an array",
        Json::Object(_) => "an object",
    }
}
