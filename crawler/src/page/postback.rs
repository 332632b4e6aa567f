//! The links and controls of ASP.NET Web Forms and Jakarta Faces that submit a form from a script.
//!
//! Each is read as one more button of that form. Sources: `ClientScriptManager.GetPostBackEventReference`, and
//! `RenderKitUtils` of Mojarra.

use std::collections::HashSet;

use stumble_report::compiled;

use super::element::Tag;
use super::scripted::Scripted;
use super::view_state::{EVENT_ARGUMENT, EVENT_TARGET, is_framework_field};
use super::{Form, control, text};

const MAX_POSTBACKS: usize = 300;

pub(super) struct Postback<'a> {
    tag: Tag<'a>,
    call: Call<'a>,
}

/// What the script is told. Inside another call, such as `setTimeout`, its quotes are escaped.
#[derive(PartialEq, Eq, Hash)]
struct Call<'a> {
    /// The id of a form of Faces, which is also the name of one of its hidden fields.
    form: Option<&'a str>,
    fields: Vec<(&'a str, &'a str)>,
}

impl<'a> Postback<'a> {
    pub fn of(tag: Tag<'a>) -> Option<Self> {
        let mut scripts =
            tag.attributes().filter(|(name, _)| matches!(*name, "href" | "onclick" | "onchange"));
        let call = scripts.find_map(|(_, script)| of_web_forms(script).or_else(|| of_faces(script)))?;
        // A submit button of Web Forms sends its own name, and only validates by script.
        let submits_itself = call.form.is_none() && (tag.is("type", "submit") || tag.is("type", "image"));
        (!submits_itself && !control::is_disabled(tag)).then_some(Self { tag, call })
    }
}

fn of_web_forms(script: &str) -> Option<Call<'_>> {
    let call = compiled!(
        r#"(?:__doPostBack|WebForm_PostBackOptions)\(\\?['"]([^'"\\]+)\\?['"],\s*\\?['"]([^'"\\]*)\\?['"]"#
    );
    let (_, [target, argument]) =
        call.captures(Some(script).filter(|it| it.contains("PostBack"))?)?.extract();
    Some(Call { form: None, fields: vec![(EVENT_TARGET, target), (EVENT_ARGUMENT, argument)] })
}

fn of_faces(script: &str) -> Option<Call<'_>> {
    let call =
        compiled!(r"mojarra\.(?:jsf)?cljs\(document\.getElementById\(\\?'([^'\\]+)\\?'\),\s*\{([^}]*)\}");
    let (_, [form, object]) = call.captures(Some(script).filter(|it| it.contains("mojarra"))?)?.extract();
    let pairs = compiled!(r"'([^'\\]+)\\?':\s*\\?'([^'\\]*)\\?'").captures_iter(object);
    let fields = pairs.map(|pair| pair.extract().1).map(|[name, value]| (name, value)).collect();
    Some(Call { form: Some(form), fields })
}

/// Gives the forms that have a framework's fields a button for each of their `postbacks`.
pub(super) fn add_buttons(postbacks: &[Postback<'_>], forms: &mut [Form]) {
    let mut seen = HashSet::new();
    for Postback { tag, call } in postbacks.iter().filter(|it| seen.insert(&it.call)).take(MAX_POSTBACKS) {
        let marks_form = |name: &str| call.form.map_or_else(|| is_framework_field(name), |id| id == name);
        let form = forms.iter_mut().find(|form| form.controls.iter().any(|it| marks_form(&it.name)));
        let Some(form) = form else { continue };
        let fields = call.fields.iter().map(|&(name, value)| (name.to_owned(), value.to_owned())).collect();
        let mut button = Scripted { fields, ..Scripted::default() }.button(text::caption(*tag));
        // `form.submit()` does not validate.
        button.overrides.no_validate = true;
        form.controls.push(button);
    }
}
