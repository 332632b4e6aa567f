//! The parts of an action that can be given another value.

use http::Method;

use super::{Action, Trigger, call};
use crate::base::{Parameters, segment_position, segments};
use crate::page::{Form, fields, is_framework_field};
use crate::route::{Routes, fold_name, is_id, is_token};

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Param {
    /// As a step names it: `/2` for a segment, `?name` for the query of a form or a call, else the plain name.
    /// The numbers in the name of a form's field are folded, so that all rows of a table share one parameter.
    pub name: String,
    pub place: Place,
    /// The value that the application gave it. A form's control holds its own.
    pub sample: String,
    pub role: Role,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Place {
    Path,
    Query,
    /// A form's control, or a field of a call's URL-encoded or multipart body.
    Field,
    Json,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Role {
    Value,
    /// People do not see its control.
    Hidden,
    /// It guards against forged requests or names the button, so that changing it mostly gets a refusal.
    Token,
    /// The action lacks it, but a neighbouring route takes it.
    Borrowed,
}

impl Param {
    pub fn new(name: impl Into<String>, place: Place, sample: impl Into<String>) -> Self {
        Self { name: name.into(), place, sample: sample.into(), role: Role::Value }
    }
}

impl Action {
    pub fn params(&self, routes: &Routes) -> Vec<Param> {
        let path = |(name, sample)| Param::new(name, Place::Path, sample);
        let folded = || routes.folded_segments(self.url()).into_iter().map(path);
        match &self.trigger {
            Trigger::Link(_) => folded().chain(self.query_params("")).collect(),
            Trigger::Form { page, index, button } => {
                // The fields of a `GET` form replace the query of its URL.
                let query = self.query_params("?").filter(|_| self.method() != Method::GET);
                form_params(&page.forms[*index], *button).into_iter().chain(folded()).chain(query).collect()
            }
            Trigger::Call(recorded) => {
                let ids = segments(self.url()).enumerate().filter(|(_, segment)| is_id(segment));
                let ids = ids.map(|(index, id)| path((format!("/{}", index + 1), id.to_owned())));
                let all = ids.chain(self.query_params("?")).chain(call::body_params(&recorded.call));
                let all = all.filter(|param| !is_framework_field(&param.name));
                all.filter(|param| !recorded.call.tokens.contains_key(&param.name)).collect()
            }
        }
    }

    /// The parameter `name`. A segment is one even where this action's own is not folded.
    pub fn param(&self, name: &str, routes: &Routes) -> Option<Param> {
        match segment_position(name) {
            Some(position) => {
                let sample = segments(self.url()).nth(position.checked_sub(1)?)?;
                Some(Param::new(name, Place::Path, sample))
            }
            None => self.params(routes).into_iter().find(|param| param.name == name),
        }
    }

    fn query_params(&self, prefix: &'static str) -> impl Iterator<Item = Param> {
        self.url().parameters().map(move |(name, value)| Param {
            role: if is_token(&name, &value) { Role::Token } else { Role::Value },
            ..Param::new(format!("{prefix}{name}"), Place::Query, value)
        })
    }
}

/// The fields that are sent when `button` is pressed.
fn form_params(form: &Form, button: Option<usize>) -> Vec<Param> {
    let buttons: Vec<_> = form.buttons().map(|index| &form.controls[index].name).collect();
    let pressed = button.map(|index| &form.controls[index].name);
    let mut params = Vec::new();
    for field in fields(form) {
        let is_button = buttons.contains(&&field.name);
        if (is_button && pressed != Some(&field.name)) || is_framework_field(&field.name) {
            continue;
        }
        let role = if field.is_token || is_button {
            Role::Token
        } else if field.is_hidden {
            Role::Hidden
        } else {
            Role::Value
        };
        params.push(Param { role, ..Param::new(fold_name(&field.name), Place::Field, "") });
    }
    params
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::page::tests::page;

    fn listed(action: &Action) -> Vec<String> {
        let params = action.params(&Routes::default());
        params.iter().map(|param| format!("{} {:?} {:?}", param.name, param.place, param.role)).collect()
    }

    #[test]
    fn a_link_has_its_ids_and_its_query() {
        let page = page("<a href='/orders/12?sort=name&csrf=0123456789'>Order</a>");
        let action = Action::link(page.links[0].clone(), "/");
        assert_eq!(listed(&action), ["/2 Path Value", "sort Query Value", "csrf Query Token"]);
        assert!(action.needs_its_page(&stumble_report::Values::new()));
    }

    #[test]
    fn view_state_is_no_parameter() {
        let page = page(
            "<form method=post><input name=note><input type=hidden name=__VIEWSTATE1>\
             <input type=hidden name=__EVENTTARGET><input type=hidden name=j_1:jakarta.faces.ViewState></form>",
        );
        assert_eq!(listed(&Action::form(&page, 0, None)), ["note Field Value", "?q Query Value"]);
    }

    #[test]
    fn a_form_has_its_fields_its_own_button_and_its_url() {
        let page = page(
            "<form method=post action='/orders/12?next=x'><input name=line3><input type=hidden name=csrf>\
             <input type=hidden name=kind><button name=save>Save</button><button name=drop>Drop</button></form>",
        );
        assert_eq!(
            listed(&Action::form(&page, 0, Some(3))),
            [
                "line# Field Value",
                "csrf Field Token",
                "kind Field Hidden",
                "save Field Token",
                "/2 Path Value",
                "?next Query Value"
            ]
        );
    }
}
