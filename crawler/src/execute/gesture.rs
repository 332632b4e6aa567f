//! From a step's values to what a person does with each control.

use percent_encoding::percent_decode_str;
use stumble_report::{Value, Values};

use crate::net::browser::{Action, Entry, Input};
use crate::page::{Control, Form, Kind, editable};

/// The action that fills in `form` and presses `button`. What no person could enter is left out.
pub fn submission(form: &Form, button: Option<usize>, values: &Values) -> Action {
    let mut entries = Vec::new();
    for (name, value) in values {
        for (index, control) in editable(form, name).enumerate() {
            let entry = control.handle.zip(input(control, index, value));
            entries.extend(entry.map(|(handle, input)| Entry { handle, input }));
        }
    }
    Action::Use { entries, trigger: button.and_then(|button| form.controls[button].handle) }
}

/// The part of `value` for the control that is number `index` of those with its name.
fn input(control: &Control, index: usize, value: &Value) -> Option<Input> {
    let texts = match value {
        Value::Text(text) | Value::Shown { shown: text, .. } => std::slice::from_ref(text),
        Value::List(items) => items,
        Value::File(upload) if control.kind == Kind::File => {
            let bytes = percent_decode_str(&upload.content).collect();
            return Some(Input::File {
                name: upload.file.clone(),
                media_type: upload.media_type.clone(),
                bytes,
            });
        }
        _ => return None,
    };
    match control.kind {
        Kind::Checkbox | Kind::Radio => Some(Input::Checked(texts.contains(&control.value))),
        Kind::Select if control.multiple => Some(Input::Choices(texts.to_vec())),
        Kind::Select => Some(Input::Choices(vec![texts.get(index)?.clone()])),
        Kind::File => None,
        _ => Some(Input::Text(texts.get(index)?.clone())),
    }
}
