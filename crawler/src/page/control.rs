//! Reads one control from its element.

use super::element::Tag;
use super::{Choice, Constraints, Control, Kind, conventions, sanitize, text};

/// The control that an element is, unless it can add nothing to a submission. `list` is its `datalist`.
pub(super) fn read(tag: Tag<'_>, list: Option<Tag<'_>>) -> Option<Control> {
    let kind = kind(tag)?;
    let attribute = |name| tag.get(name).unwrap_or_default();
    if attribute("name").is_empty() && !kind.is_button() {
        return None;
    }
    let value = sanitize::value(tag, kind);
    let has_direction = is_line(kind) || matches!(kind, Kind::Textarea | Kind::Hidden);
    let dirname = tag.get("dirname").filter(|name| has_direction && !name.is_empty());
    let label = match kind {
        Kind::Submit if tag.name() == "input" && !value.trim().is_empty() => text::collapse([value.as_str()]),
        Kind::Submit | Kind::Image => text::name_of(tag),
        _ => String::new(),
    };
    Some(Control {
        name: attribute("name").to_owned(),
        kind,
        checked: matches!(kind, Kind::Checkbox | Kind::Radio) && tag.has("checked"),
        choices: if kind == Kind::Select { options(tag) } else { list.map(suggestions).unwrap_or_default() },
        label,
        placeholder: attribute("placeholder").to_owned(),
        autocomplete: attribute("autocomplete").trim().to_ascii_lowercase(),
        dirname: dirname.map(str::to_owned),
        right_to_left: dirname.is_some() && is_right_to_left(tag, &value),
        read_only: is_typed(kind) && tag.has("readonly"),
        invalid: kind != Kind::Hidden && !kind.is_button() && conventions::is_invalid(tag),
        multiple: matches!(kind, Kind::Select | Kind::File | Kind::Email) && tag.has("multiple"),
        constraints: constraints(tag, kind),
        handle: tag.get("data-stumble").and_then(|handle| handle.parse().ok()),
        value,
        ..Control::default()
    })
}

/// A disabled fieldset disables all that it holds, except in its first legend.
pub(super) fn is_disabled(control: Tag<'_>) -> bool {
    let children = std::iter::once(control).chain(control.ancestors());
    control.has("disabled")
        || control.ancestors().zip(children).any(|(parent, child)| {
            let legend = || parent.node.children().filter_map(Tag::of).find(|it| it.name() == "legend");
            parent.name() == "fieldset"
                && parent.has("disabled")
                && (child.name() != "legend" || legend().is_none_or(|it| it.node.id() != child.node.id()))
        })
}

fn kind(tag: Tag<'_>) -> Option<Kind> {
    Some(match (tag.name(), tag.get("type").unwrap_or_default().to_ascii_lowercase().as_str()) {
        ("select", _) => Kind::Select,
        ("textarea", _) => Kind::Textarea,
        (_, "button" | "reset") => return None,
        ("button", _) | (_, "submit") => Kind::Submit,
        (_, "search") => Kind::Search,
        (_, "tel") => Kind::Tel,
        (_, "url") => Kind::Url,
        (_, "email") => Kind::Email,
        (_, "password") => Kind::Password,
        (_, "number") => Kind::Number,
        (_, "range") => Kind::Range,
        (_, "date") => Kind::Date,
        (_, "month") => Kind::Month,
        (_, "week") => Kind::Week,
        (_, "time") => Kind::Time,
        (_, "datetime-local") => Kind::DatetimeLocal,
        (_, "color") => Kind::Color,
        (_, "checkbox") => Kind::Checkbox,
        (_, "radio") => Kind::Radio,
        (_, "file") => Kind::File,
        (_, "hidden") => Kind::Hidden,
        (_, "image") => Kind::Image,
        _ => Kind::Text,
    })
}

fn is_line(kind: Kind) -> bool {
    matches!(kind, Kind::Text | Kind::Search | Kind::Tel | Kind::Url | Kind::Email | Kind::Password)
}

fn is_ordered(kind: Kind) -> bool {
    matches!(
        kind,
        Kind::Number | Kind::Range | Kind::Date | Kind::Month | Kind::Week | Kind::Time | Kind::DatetimeLocal
    )
}

fn is_typed(kind: Kind) -> bool {
    is_line(kind) || kind == Kind::Textarea || (is_ordered(kind) && kind != Kind::Range)
}

fn constraints(tag: Tag<'_>, kind: Kind) -> Constraints {
    let text = |name, applies: bool| tag.get(name).filter(|_| applies).map(str::to_owned);
    let length = |name| tag.get(name).filter(|_| is_line(kind) || kind == Kind::Textarea).and_then(count);
    let is_chosen = matches!(kind, Kind::Checkbox | Kind::Radio | Kind::Select | Kind::File);
    Constraints {
        required: (is_typed(kind) || is_chosen) && tag.has("required"),
        min: text("min", is_ordered(kind)),
        max: text("max", is_ordered(kind)),
        step: text("step", is_ordered(kind)),
        min_length: length("minlength"),
        max_length: length("maxlength"),
        pattern: text("pattern", is_line(kind)),
        accept: text("accept", kind == Kind::File),
        ..Constraints::default()
    }
}

/// A non-negative integer, which ends at the first character that is not a digit.
fn count(text: &str) -> Option<usize> {
    text.trim_ascii_start()
        .trim_start_matches('+')
        .split(|it: char| !it.is_ascii_digit())
        .next()?
        .parse()
        .ok()
}

fn options(select: Tag<'_>) -> Vec<Choice> {
    let is_enabled = |option: Tag<'_>| {
        let mut groups = option.ancestors().take_while(|it| it.name() != "select");
        !option.has("disabled") && !groups.any(|it| it.name() == "optgroup" && it.has("disabled"))
    };
    let options: Vec<_> = select.descendants().filter(|it| it.name() == "option").collect();
    let multiple = select.has("multiple");
    let drops_down = select.get("size").and_then(count).is_none_or(|size| size <= 1);
    let single = (options.iter().rposition(|option| option.has("selected")))
        .or_else(|| options.iter().position(|option| drops_down && is_enabled(*option)));
    let enabled = options.into_iter().enumerate().filter(|(_, option)| is_enabled(*option));
    enabled
        .map(|(index, option)| {
            choice(option, if multiple { option.has("selected") } else { single == Some(index) })
        })
        .collect()
}

fn suggestions(list: Tag<'_>) -> Vec<Choice> {
    let options = list.descendants().filter(|it| it.name() == "option" && !it.has("disabled"));
    options.map(|option| choice(option, false)).collect()
}

fn choice(option: Tag<'_>, selected: bool) -> Choice {
    let text =
        text::collapse(option.node.descendants().filter_map(|it| it.value().as_text()).map(|it| &**it));
    Choice {
        value: option.get("value").unwrap_or(&text).to_owned(),
        label: option.get("label").filter(|label| !label.is_empty()).map_or(text, str::to_owned),
        selected,
    }
}

fn is_right_to_left(control: Tag<'_>, value: &str) -> bool {
    if control.is("dir", "auto") {
        // Hebrew, Arabic and their neighbours, and their presentation forms.
        let letter = value.chars().find(|it| it.is_alphabetic());
        return matches!(
            letter,
            Some('\u{590}'..='\u{8ff}' | '\u{fb1d}'..='\u{fdff}' | '\u{fe70}'..='\u{fefc}')
        );
    }
    let mut tags = std::iter::once(control).chain(control.ancestors());
    tags.find(|it| it.is("dir", "rtl") || it.is("dir", "ltr")).is_some_and(|it| it.is("dir", "rtl"))
}
