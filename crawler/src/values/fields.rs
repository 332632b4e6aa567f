//! Which fields of a form can take what pages show: a word to search for, examples, or a name.

use http::Method;

use super::meaning::{Meaning, field_words, is_secret, wording};
use crate::auth::guard;
use crate::base::path_and_query;
use crate::lexicon::Concept;
use crate::page::{Control, Form, Kind, is_editable};
use crate::route::fold_name;
use crate::route::names_an_id;

/// A form with more text areas is a table of texts, each with a format of its own.
const MAX_TEXT_AREAS: usize = 3;
const MAX_NAME_FIELDS: usize = 12;

/// Each field is named as its parameter is.
#[derive(Debug, Default)]
pub struct Fields {
    pub search: Option<String>,
    /// For prose, each with its `maxlength`.
    pub text_areas: Vec<(String, Option<usize>)>,
    pub for_names: Vec<NameField>,
}

#[derive(Debug, Clone)]
pub struct NameField {
    pub param: String,
    /// The words of its whole name and of its label.
    pub words: String,
    pub takes_id: bool,
    /// Whether it or its form is about accounts.
    pub is_about_accounts: bool,
}

impl Fields {
    pub fn of(form: &Form) -> Self {
        if guard::is_login_form(form) {
            return Self::default();
        }
        let controls = || form.controls.iter().filter(|control| is_editable(control));
        let search = controls().find(|control| is_search(control)).or_else(|| {
            let is_filter = |control: &&Control| control.kind == Kind::Text && is_free(control);
            let has_button = || form.buttons().take(1).any(|at| Concept::Search.is_in(form.label(Some(at))));
            controls()
                .find(is_filter)
                .filter(|_| (form.method == Method::GET && form.widget.is_none()) || has_button())
        });
        let mut fields = Self { search: search.map(|control| fold_name(&control.name)), ..Self::default() };
        // A setting shows on every page, or is read at every request.
        if Concept::SettingsPage.is_in(path_and_query(&form.action)) {
            return fields;
        }
        let areas = controls().filter(|it| it.kind == Kind::Textarea && is_free(it) && takes_example(it));
        fields.text_areas = areas.map(|it| (fold_name(&it.name), it.constraints.max_length)).collect();
        if fields.text_areas.len() > MAX_TEXT_AREAS {
            fields.text_areas.clear();
        }
        let is_account_form = Concept::Account.is_in(path_and_query(&form.action));
        let named = controls().filter(|control| holds_name(control)).map(|control| NameField {
            param: fold_name(&control.name),
            words: name_words(control),
            takes_id: names_an_id(&control.name) || control.kind == Kind::Number,
            is_about_accounts: is_account_form || is_about_accounts(&name_words(control)),
        });
        fields.for_names = named.take(MAX_NAME_FIELDS).collect();
        fields
    }
}

/// A label does not count, since one that is guessed may be the button of a search before it.
fn is_search(control: &Control) -> bool {
    let says_so = || [&control.name, &control.placeholder].iter().any(|it| Concept::Search.is_in(it));
    control.kind == Kind::Search || (control.kind == Kind::Text && says_so())
}

fn is_free(control: &Control) -> bool {
    matches!(Meaning::of(control), Meaning::Prose | Meaning::Unknown)
}

/// Whether an example may go into the field: its value is not run, fetched, opened or kept secret.
pub fn takes_example(control: &Control) -> bool {
    use Meaning::{FileName, Host, Mail, Path, Url};
    let words = wording(control);
    is_editable(control)
        && matches!(control.kind, Kind::Text | Kind::Search | Kind::Textarea)
        && !matches!(Meaning::of(control), Mail | Url | Host | Path | FileName)
        && !is_secret(control)
        && !Concept::Command.is_in(&words)
        && !Concept::Program.is_in(&words)
}

/// Whether the field is for a name, a title, a code or an id.
pub fn holds_name(control: &Control) -> bool {
    let is_named = match Meaning::of(control) {
        Meaning::Handle | Meaning::Prose | Meaning::Unknown | Meaning::Code => control.kind == Kind::Text,
        _ => names_an_id(&control.name),
    };
    is_named
        && is_editable(control)
        && matches!(control.kind, Kind::Text | Kind::Number)
        && !is_search(control)
        && !Concept::Secret.is_in(&control.name)
        && !Concept::Command.is_in(&wording(control))
}

pub fn name_words(control: &Control) -> String {
    format!("{} {}", field_words(&control.name).as_str(), field_words(&control.label).as_str())
}

pub fn is_about_accounts(words: &str) -> bool {
    Concept::Account.is_in(words) || Concept::LoginName.is_in(words)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::page::tests::page;

    fn of(form: &str) -> Fields {
        Fields::of(&page(form).forms[0])
    }

    #[test]
    fn a_search_is_known_by_its_type_its_words_or_its_method() {
        for (form, is_search) in [
            ("<form method=post><input type=search name=x>", true),
            ("<form method=post><input name=x placeholder=Поиск>", true),
            ("<form><input name=x>", true),
            ("<form method=post><input name=x><button>Suchen</button>", true),
            ("<button>Search</button><form method=post><input name=x><button>Add</button>", false),
            ("<form method=post><input name=x>", false),
            ("<form><input name=email>", false),
        ] {
            assert_eq!(of(form).search.is_some(), is_search, "{form}");
        }
    }

    #[test]
    fn examples_stay_out_of_settings_and_of_what_is_run_or_fetched() {
        let areas = "<textarea name=body maxlength=90></textarea><textarea name=command></textarea>\
            <textarea name=script></textarea><textarea name=feed></textarea>";
        assert_eq!(of(&format!("<form method=post>{areas}")).text_areas, [("body".to_owned(), Some(90))]);
        assert_eq!(of(&format!("<form method=post action=/settings>{areas}")).text_areas, []);
    }

    #[test]
    fn no_name_goes_into_a_login() {
        let form =
            "<form method=post><input name=username><input type=password name=p><button>Sign in</button>";
        assert!(of(form).for_names.is_empty());
        assert!(of("<form method=post><input name=username>").for_names[0].is_about_accounts);
    }
}
