//! Keeping a signed-in walk from locking itself out.
//!
//! All of it is judged from the page alone. A wrong "yes" leaves one form untested and a wrong "no"
//! ends the run, so doubt counts as danger; but the user's name somewhere on a page, as in
//! "Welcome, admin", says nothing about a form.

use http::Method;
use url::Url;

use crate::base::{bare_path, path_and_query};
use crate::lexicon::{Concept, Words, names};
use crate::page::{Control, Form, Kind, Page, usage};
use crate::route::names_an_id;

const QUESTION_MARKS: [char; 3] = ['?', '？', '؟'];

/// Whether `form` asks for a password in order to sign in, and not to register or to change it.
pub fn is_login_form(form: &Form) -> bool {
    let [password] = passwords(form).collect::<Vec<_>>()[..] else { return false };
    let has_long_input = form.controls.iter().any(|it| matches!(it.kind, Kind::Textarea | Kind::File));
    let lines = lines(form).count();
    if has_long_input || lines > 3 || Concept::NewPassword.is_in(&password.name) {
        return false;
    }
    let labels = || form.controls.iter().filter(|it| it.kind.is_button()).map(|button| &button.label);
    if labels().any(|label| Concept::SignIn.is_in(label)) {
        return true;
    }
    let path = bare_path(&form.action);
    if labels().any(|label| Concept::OtherPurpose.is_in(label)) || Concept::OtherPurpose.is_in(path) {
        return false;
    }
    Concept::SignIn.is_in(path_and_query(&form.action))
        || (lines == 1 && password.autocomplete != "new-password")
}

/// The password fields that a person sees.
pub(super) fn passwords(form: &Form) -> impl Iterator<Item = &Control> {
    form.controls.iter().filter(|control| control.kind == Kind::Password && !control.concealed)
}

/// The one-line text fields that a person sees and can type in.
pub(super) fn lines(form: &Form) -> impl Iterator<Item = &Control> {
    form.controls.iter().filter(|control| is_line(control) && !control.concealed && !control.read_only)
}

fn is_line(control: &Control) -> bool {
    matches!(control.kind, Kind::Text | Kind::Email | Kind::Tel | Kind::Number)
}

/// How submitting `form` with `button` could lock `user` out, in words that follow "it"; else `None`.
pub fn endangers_account(
    user: &str,
    page: &Page,
    form: &Form,
    button: Option<usize>,
) -> Option<&'static str> {
    if is_login_form(form) {
        return None;
    }
    let button = button.and_then(|index| form.controls.get(index));
    let action = button.and_then(|button| button.overrides.action.as_ref()).unwrap_or(&form.action);
    let label = button.map_or("", |button| &button.label);
    let is_own = names_own_account(user, page, form, action);
    let hidden = || form.controls.iter().filter(|control| control.kind == Kind::Hidden);
    let deletes = Concept::AccountLoss.is_in(label)
        || button.is_some_and(|button| button.overrides.method == Some(Method::DELETE))
        || Concept::AccountLoss.is_in(path_and_query(action))
        || hidden().any(|control| control.value.len() < 24 && Concept::AccountLoss.is_in(&control.value));
    // An administrator's "Delete account" for somebody else has that somebody's id in its URL.
    let is_unnamed = !has_id(action);
    let says_own =
        Concept::OwnAccountDeletion.is_in(label) || Concept::OwnAccountDeletion.is_in(bare_path(action));
    let confirms = (deletes || Concept::Confirmation.is_in(label)) && lines(form).next().is_none();

    if (says_own && (is_unnamed || Concept::Own.is_in(label)))
        || deletes_without_id(form, action)
        || (deletes
            && is_own
            && (Concept::Account.is_in(path_and_query(action)) || Concept::Account.is_in(label)))
        || (confirms && announces_deletion(user, page))
    {
        Some("deletes the signed-in account")
    } else if locks_accounts(form, label) && names_as_target(user, page, form, action) {
        Some("blocks the signed-in account")
    } else if changes_password(form, is_own) {
        Some("changes the signed-in account's password")
    } else if is_own
        && (Concept::Rights.is_in(last_segment(action)) || form.controls.iter().any(grants_rights))
    {
        Some("changes the signed-in account's rights")
    } else {
        None
    }
}

/// Whether a form, by its button or its URL, takes an account out of use.
pub(super) fn locks_accounts(form: &Form, label: &str) -> bool {
    let says = |concept: Concept| concept.is_in(label) || concept.is_in(path_and_query(&form.action));
    form.method == Method::POST && says(Concept::AccountLoss) && says(Concept::Account)
}

/// Whether any line of `form` holds the user's name, or a URL has it right after the verb, as `/block/admin` does.
fn names_as_target(user: &str, page: &Page, form: &Form, action: &Url) -> bool {
    let follows_verb = |url: &Url| {
        usage::parts(url)
            .windows(2)
            .any(|pair| Concept::AccountLoss.is_in(&pair[0]) && is_user(&pair[1], user))
    };
    form.controls.iter().any(|it| is_line(it) && is_user(&it.value, user))
        || follows_verb(action)
        || follows_verb(&page.url)
}

fn names_own_account(user: &str, page: &Page, form: &Form, action: &Url) -> bool {
    form.controls.iter().any(|it| holds_name(it, user)) || is_own_url(user, page, action)
}

/// Whether `form` is about the account of `user`, who is signed in.
pub(crate) fn is_about_own_account(user: &str, page: &Page, form: &Form) -> bool {
    is_own_page(&form.action) || names_own_account(user, page, form, &form.action)
}

/// Whether `url` is such as `/profile`, which means whoever is signed in.
fn is_own_page(url: &Url) -> bool {
    Concept::OwnPage.is_in(bare_path(url)) && !has_id(url)
}

fn has_id(url: &Url) -> bool {
    path_and_query(url).contains(|character: char| character.is_ascii_digit())
}

/// Whether a hidden field makes the form's method `DELETE`.
fn sends_delete(form: &Form) -> bool {
    form.controls.iter().any(|it| it.name == "_method" && it.value.eq_ignore_ascii_case("delete"))
}

/// Whether it is such as `DELETE /session`, whatever its button says.
pub(super) fn ends_session(form: &Form) -> bool {
    sends_delete(form) && Concept::Session.is_in(bare_path(&form.action))
}

/// Whether it is such as `DELETE /users`: with no id and no rows to choose, that can only mean the own account.
fn deletes_without_id(form: &Form, action: &Url) -> bool {
    let names_rows = form.controls.iter().any(|it| it.name.ends_with("[]") || names_an_id(&it.name));
    let is_account =
        is_own_page(action) || action.query().is_none() && Concept::Account.is_in(last_segment(action));
    sends_delete(form) && is_account && !has_id(action) && !names_rows
}

/// The fields of `form` that hold the name or set the password of `user`. They must keep their value.
pub fn own_name_fields<'a>(user: &'a str, form: &'a Form) -> impl Iterator<Item = &'a str> {
    let renaming =
        lines(form).filter(move |line| form.method == Method::POST && renames(line, user, &form.action));
    let is_own = form.method == Method::POST && is_own_page(&form.action);
    let secrets = form.controls.iter().filter(move |control| is_own && control.kind == Kind::Password);
    renaming.chain(secrets).map(|control| control.name.as_str())
}

/// Whether `value`, put in place of an id that `form` sends, could make it act on the signed-in account.
pub fn may_redirect_to_own(form: &Form, value: &str) -> bool {
    form.method == Method::POST && may_be_an_id(value) && Concept::Account.is_in(path_and_query(&form.action))
}

/// Whether a server could read `value` as the number of a row.
pub(crate) fn may_be_an_id(value: &str) -> bool {
    (1..10).contains(&value.bytes().take_while(u8::is_ascii_digit).count()) && !value.starts_with('0')
}

/// Whether changing one field of a script's write to `url` could lock `user` out.
pub(crate) fn may_lock_out(user: &str, url: &Url, name: &str, value: &str) -> bool {
    let is_about_account = Concept::Account.is_in(path_and_query(url))
        || Words::new(path_and_query(url)).padded().contains(" me ");
    is_user(value, user)
        || Concept::Maintenance.is_in(name)
        || is_about_account && (Concept::Rights.is_in(name) || Words::new(name).padded().contains(" pass"))
}

fn holds_name(control: &Control, user: &str) -> bool {
    let is_identity = || {
        Concept::LoginName.is_in(&control.name) || (is_line(control) && Concept::AnyName.is_in(&control.name))
    };
    (is_line(control) || control.kind == Kind::Hidden) && is_user(&control.value, user) && is_identity()
}

pub(super) fn is_user(text: &str, user: &str) -> bool {
    !user.is_empty() && text.trim().eq_ignore_ascii_case(user)
}

fn grants_rights(control: &Control) -> bool {
    control.kind != Kind::Hidden && !control.kind.is_button() && Concept::Rights.is_in(&control.name)
}

fn renames(line: &Control, user: &str, action: &Url) -> bool {
    holds_name(line, user)
        && (Concept::LoginName.is_in(&line.name) || Concept::Account.is_in(path_and_query(action)))
}

fn changes_password(form: &Form, is_own: bool) -> bool {
    let is_present = |it: &Control| {
        it.autocomplete == "current-password"
            || Concept::CurrentPassword.is_in(&it.name)
            || Concept::CurrentPassword.is_in(&it.label)
    };
    let is_new = |it: &Control| {
        it.autocomplete == "new-password"
            || Concept::NewPassword.is_in(&it.name)
            || Concept::NewPassword.is_in(&it.label)
    };
    // A form that names nobody and asks for nothing else can only mean whoever is signed in.
    let names_nobody = || {
        // An empty field that nobody can type in is only there for password managers.
        let is_inert =
            |it: &&Control| it.value.is_empty() && (it.read_only || it.concealed || it.kind == Kind::Hidden);
        !form
            .controls
            .iter()
            .filter(|it| !is_inert(it))
            .any(|it| is_line(it) || Concept::LoginName.is_in(&it.name))
    };
    let count = passwords(form).count();
    (count > 0 && is_own)
        || passwords(form).any(is_present)
        // The old one, and the new one twice.
        || (count == 3 && lines(form).count() <= 1)
        || ((count > 1 || passwords(form).any(is_new)) && names_nobody())
}

/// Whether `action` acts on the account: `/users/admin/delete`, `?user=admin`, or `/users/1/delete`
/// on a page whose link "admin" leads to `/users/1`.
fn is_own_url(user: &str, page: &Page, action: &Url) -> bool {
    let segments = |url: &Url| -> Vec<String> {
        bare_path(url).split('/').filter(|segment| !segment.is_empty()).map(str::to_owned).collect()
    };
    let path = segments(action);
    let is_key = |key: &str| {
        is_user(key, user)
            || page.links.iter().filter(|link| is_user(&link.text, user)).any(|link| {
                segments(&link.url).windows(2).any(|pair| Concept::Account.is_in(&pair[0]) && pair[1] == key)
            })
    };
    // Deeper paths, such as `/users/1/posts/5`, are about something that the account owns.
    path.windows(2).rev().take(2).any(|pair| Concept::Account.is_in(&pair[0]) && is_key(&pair[1]))
        || action.query_pairs().any(|(name, value)| Concept::LoginName.is_in(&name) && is_user(&value, user))
}

pub(crate) fn last_segment(url: &Url) -> &str {
    let last = bare_path(url).trim_end_matches('/').rsplit('/').next().unwrap_or_default();
    // `/admin` and `/admin.php` are places, not rights.
    if last.starts_with("admin") { "" } else { last }
}

/// Whether the page asks about deleting accounts, and names this one in the question or in a list.
fn announces_deletion(user: &str, page: &Page) -> bool {
    let is_about_accounts = Concept::Account.is_in(path_and_query(&page.url));
    let mut questions =
        page.text.lines().filter(|line| line.contains(QUESTION_MARKS) && Concept::AccountLoss.is_in(line));
    let is_listed = || {
        let mut entries = page.text.lines().filter_map(|line| line.split_once([':', '：']));
        entries.any(|(kind, name)| is_user(name, user) && Concept::Account.is_in(kind))
    };
    let is_titled = || {
        let mut parts = page.title.split(['|', '-', '–', '—', '·']);
        parts.any(|part| Concept::OwnAccountDeletion.is_in(part)) && !has_id(&page.url)
    };
    is_titled()
        || questions.any(|line| {
            let says_account = Concept::Account.is_in(line);
            ((says_account || is_about_accounts) && names(line, user))
                || (says_account && is_listed())
                || Concept::OwnAccountDeletion.is_in(line.split(QUESTION_MARKS).next().unwrap_or_default())
        })
}

/// The name and value of each checkbox, radio button and option that selects `user` for an action.
pub fn own_choices(user: &str, page: &Page, form: &Form) -> Vec<(String, String)> {
    let own_ids: Vec<&str> = (page.links.iter())
        .filter(|link| is_user(&link.text, user) && Concept::Account.is_in(link.url.path()))
        .flat_map(|link| link.url.path().split('/').filter(|segment| segment.parse::<u64>().is_ok()))
        .collect();
    let is_about_accounts = Concept::Account.is_in(path_and_query(&page.url))
        || Concept::Account.is_in(path_and_query(&form.action));
    let mut choices = Vec::new();
    for control in &form.controls {
        let (stem, key) = control.name.split_once('[').unwrap_or((&control.name, ""));
        let is_keyed = is_user(key.trim_end_matches(']'), user) && !Concept::Account.is_in(stem);
        // `roles=admin` and `is_admin` give somebody a right that happens to share the user's name.
        if Concept::Rights.is_in(if is_keyed { stem } else { &control.name }) {
            continue;
        }
        let selects = |value: &str, label: &str| is_user(value, user) || names(label, user);
        if matches!(control.kind, Kind::Checkbox | Kind::Radio) {
            let has_own_id = is_about_accounts && own_ids.contains(&control.value.as_str());
            if is_keyed || has_own_id || selects(&control.value, &control.label) {
                choices.push((control.name.clone(), control.value.clone()));
            }
        } else if control.kind == Kind::Select
            && (Concept::Account.is_in(stem)
                || Concept::LoginName.is_in(stem)
                || (is_about_accounts && control.multiple))
        {
            let own = control.choices.iter().filter(|choice| selects(&choice.value, &choice.label));
            choices.extend(own.map(|choice| (control.name.clone(), choice.value.clone())));
        }
    }
    choices
}
