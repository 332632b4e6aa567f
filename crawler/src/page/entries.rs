//! A form's entry list: what it sends, in order, before any encoding.
//!
//! Each control gives one slot, or two with a `dirname` or an image's coordinates. A step's values
//! then rewrite slots in place, which keeps the order that the server expects.

use percent_encoding::percent_decode_str;
use stumble_report::{Upload, Value, Values};

use super::{Control, Form, Kind};

/// The value of one entry.
pub(super) enum Content<'a> {
    Text(&'a str),
    Bytes(Vec<u8>),
    File(&'a Upload),
    /// A file input with nothing chosen.
    NoFile,
}

/// One name's place in the list, with what is sent there: maybe nothing.
pub(super) struct Slot<'a> {
    pub name: String,
    pub contents: Vec<Content<'a>>,
    control: Option<&'a Control>,
}

impl Slot<'_> {
    fn is(&self, kind: Kind) -> bool {
        self.control.is_some_and(|control| control.kind == kind)
    }

    fn is_ticked_by_hand(&self) -> bool {
        self.is(Kind::Checkbox) || self.is(Kind::Radio)
    }

    /// Of the slots that share a name, the lowest rank is the one that a step's value means.
    fn rank(&self) -> u8 {
        match self.control {
            Some(control) if control.kind == Kind::Hidden => 3,
            Some(control) if control.kind.is_button() => 2,
            Some(control) => u8::from(control.concealed),
            None => 4,
        }
    }
}

impl Form {
    /// What the page itself would send for `name`, so that setting the name to it changes nothing.
    ///
    /// The hidden companion of a checkbox is no part of it. A name that only buttons have gives the
    /// first one's value.
    pub fn initial(&self, name: &str) -> Value {
        let named = |index: &usize| self.controls[*index].name == name;
        let is_field = self.controls.iter().any(|control| control.name == name && !control.kind.is_button());
        let mut slots = self.slots(self.buttons().find(named).filter(|_| !is_field));
        slots.retain(|slot| slot.name == name);
        let has_checkbox = slots.iter().any(|slot| slot.is(Kind::Checkbox));
        slots.retain(|slot| !(has_checkbox && slot.is(Kind::Hidden)));
        let is_shared = slots.len() > 1 && !slots.iter().all(Slot::is_ticked_by_hand);
        let mut texts = Vec::new();
        for content in slots.iter().flat_map(|slot| &slot.contents) {
            match content {
                Content::Text(text) => texts.push((*text).to_owned()),
                _ if is_shared => {}
                _ => {
                    let media_type = UNKNOWN_TYPE.to_owned();
                    return Value::File(Upload { file: String::new(), media_type, content: String::new() });
                }
            }
        }
        if texts.len() == 1 && !is_shared { Value::Text(texts.remove(0)) } else { Value::List(texts) }
    }

    pub(super) fn entries<'a>(&'a self, button: Option<usize>, values: &'a Values) -> Vec<Slot<'a>> {
        let mut slots = self.slots(button);
        let mut arrays = Vec::new();
        for (name, value) in values {
            let place = set(&mut slots, name, value);
            arrays.extend(matches!(value, Value::Array { .. }).then_some(place));
        }
        // Last, so that a value for `name[]` does not take the new entry for its own.
        for place in arrays {
            slots[place].name.push_str("[]");
        }
        slots
    }

    fn slots(&self, button: Option<usize>) -> Vec<Slot<'_>> {
        let extra = |name, text| Slot { name, contents: vec![Content::Text(text)], control: None };
        let mut slots = Vec::with_capacity(self.controls.len());
        for (index, control) in self.controls.iter().enumerate() {
            let name = &control.name;
            let contents = match control.kind {
                Kind::Submit | Kind::Image if button != Some(index) => continue,
                Kind::Image => {
                    let dot = if name.is_empty() { "" } else { "." };
                    slots.extend(["x", "y"].map(|axis| extra(format!("{name}{dot}{axis}"), "0")));
                    continue;
                }
                _ if name.is_empty() => continue,
                Kind::Checkbox | Kind::Radio if !control.checked => Vec::new(),
                Kind::Select => {
                    let selected = control.choices.iter().filter(|choice| choice.selected);
                    selected.map(|choice| Content::Text(&choice.value)).collect()
                }
                Kind::File => vec![Content::NoFile],
                Kind::Hidden if name.eq_ignore_ascii_case("_charset_") => {
                    vec![Content::Text(self.encoding.name())]
                }
                _ => vec![Content::Text(&control.value)],
            };
            slots.push(Slot { name: name.clone(), contents, control: Some(control) });
            let direction = if control.right_to_left { "rtl" } else { "ltr" };
            slots.extend(control.dirname.clone().map(|name| extra(name, direction)));
        }
        slots
    }
}

/// The media type of a file that has none.
pub(super) const UNKNOWN_TYPE: &str = "application/octet-stream";

/// Whether `name` is `group` with brackets after it, as `user[mail]` is for `user`.
pub(crate) fn is_member_of(name: &str, group: &str) -> bool {
    name.strip_prefix(group).is_some_and(|rest| rest.starts_with('['))
}

/// Gives `name` a value, and says in which slot.
fn set<'a>(slots: &mut Vec<Slot<'a>>, name: &str, value: &'a Value) -> usize {
    let contents = match value {
        Value::Text(text)
        | Value::Shown { shown: text, .. }
        | Value::Array { array: text }
        | Value::Json { json: text } => {
            vec![Content::Text(text)]
        }
        Value::List(items) => items.iter().map(|item| Content::Text(item)).collect(),
        Value::Bytes { bytes } => vec![Content::Bytes(percent_decode_str(bytes).collect())],
        Value::File(upload) => vec![Content::File(upload)],
    };
    let group: Vec<_> = (0..slots.len()).filter(|place| slots[*place].name == name).collect();
    let Some(target) = group.iter().copied().min_by_key(|place| slots[*place].rank()) else {
        // A server refuses a name that comes both alone and with brackets, so it takes the place of its group.
        for member in slots.iter_mut().filter(|slot| is_member_of(&slot.name, name)) {
            member.contents.clear();
        }
        slots.push(Slot { name: name.to_owned(), contents, control: None });
        return slots.len() - 1;
    };
    let has_checkbox = group.iter().any(|place| slots[*place].is(Kind::Checkbox));
    let is_choice = slots[target].is_ticked_by_hand();
    let mut cleared = group;
    cleared.retain(|place| match value {
        Value::Array { .. } => true,
        Value::List(_) => !(has_checkbox && slots[*place].is(Kind::Hidden)),
        _ => *place == target || (is_choice && slots[*place].is_ticked_by_hand()),
    });
    for place in &cleared {
        slots[*place].contents.clear();
    }
    // Each item goes where a browser would send it: at the box that offers it, or in the next field
    // of the name. Rows of `quantity[]` and `price[]` then stay interleaved.
    let is_list = matches!(value, Value::List(_));
    let mut place = target;
    let mut rest = cleared.as_slice();
    for content in contents {
        let offers = |slot: &Slot<'_>| match (slot.control, &content) {
            (Some(control), Content::Text(text)) if slot.is_ticked_by_hand() => control.value == *text,
            _ => is_list,
        };
        if let Some(found) = rest.iter().position(|it| offers(&slots[*it])) {
            (place, rest) = (rest[found], &rest[found + 1..]);
        }
        slots[place].contents.push(content);
    }
    place
}
