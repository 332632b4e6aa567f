//! The validator's rules as constraints for the walk.

use std::collections::HashMap;

use stumble_report::outline::{Field, Format};

use crate::syntax::xml::Element;

/// What a `<field>` demands, unless that depends on the page of a wizard or on a list's row.
pub fn of_field(element: &Element, constants: &HashMap<&str, &str>) -> Option<Field> {
    let variable = |name: &str| {
        let variable = element.all("var").find(|it| {
            it.child_text("var-name").is_some_and(|own| own.text == name) && it.value("resource") != "true"
        })?;
        let value = variable.child_text("var-value")?.text.as_str();
        let constant = value.strip_prefix("${").and_then(|rest| rest.strip_suffix('}'));
        constant.map_or(Some(value), |name| constants.get(name).copied()).map(str::to_owned)
    };
    let mut field = Field { name: element.value("property").to_owned(), ..Field::default() };
    for validator in element.get("depends")?.list() {
        match validator.text.as_str() {
            "required" => field.is_required = true,
            "minlength" => field.min_length = variable("minlength").and_then(|it| it.parse().ok()),
            "maxlength" => field.max_length = variable("maxlength").and_then(|it| it.parse().ok()),
            "mask" => field.pattern = variable("mask").map(|mask| whole(&mask)),
            "byte" | "short" | "integer" | "long" => field.format = Format::Integer,
            "float" | "double" => field.format = Format::Decimal,
            name @ ("intRange" | "longRange" | "range" | "floatRange" | "doubleRange") => {
                field.format = if name.starts_with(['f', 'd']) { Format::Decimal } else { Format::Integer };
                (field.min, field.max) = (variable("min"), variable("max"));
            }
            "date" => {
                field.format = Format::Date(
                    variable("datePattern").or(variable("datePatternStrict")).unwrap_or("MM/dd/yyyy".into()),
                );
            }
            "email" => field.format = Format::Email,
            "url" => field.format = Format::Url,
            _ => {}
        }
    }
    (element.get("indexedListProperty").is_none() && element.get("page").is_none()).then_some(field)
}

/// A mask may match any part of the value, and a form's pattern has to match all of it.
fn whole(mask: &str) -> String {
    if mask.starts_with('^') && mask.ends_with('$') { mask.to_owned() } else { format!(".*(?:{mask}).*") }
}
