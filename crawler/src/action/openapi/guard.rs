//! Keeping operations from locking the run out, judged by their paths and by what the document calls them.
//!
//! As with forms, doubt counts as danger.

use http::Method;
use serde_json::Value as Json;

use super::operations::{entries, items};
use super::{Api, Operation};
use crate::lexicon::{Concept, Words};
use crate::route::names_an_id;

/// How many schemas of a body are searched for the names of its fields.
const MAX_SEARCHED_SCHEMAS: usize = 64;

/// What an operation could do to the run, and so how it may be called.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Risk {
    None,
    /// It changes the signed-in account, so fields such as its name and its password are left out.
    OwnAccount,
    /// Its path could name the signed-in account, or a role or token of it. It must name nothing that was there
    /// before the run.
    NamedAccount,
    /// It is never called, for a reason in words that follow "it".
    Barred(&'static str),
}

impl Risk {
    pub fn of(operation: &Operation, api: &Api, has_login: bool) -> Self {
        let wording = Wording::of(operation);
        let writes = !operation.method.is_safe();
        let is_outage = match () {
            () if wording.variable.is_some() => false,
            () if writes => wording.says(Concept::Outage) || Concept::Maintenance.is_in(wording.last),
            () => Concept::Shutdown.is_in(wording.last),
        };
        if is_outage {
            return Self::Barred("may shut the application");
        }
        let risk = match () {
            () if !has_login => Self::None,
            () if wording.says(Concept::SignOut) => Self::Barred("is a way to sign out"),
            () if Concept::SignIn.is_in(wording.last) => Self::Barred("would replace the login"),
            () if writes => Self::of_write(operation, api, &wording),
            () => Self::None,
        };
        let needs_spared_field =
            fields(operation, api).iter().any(|field| field.is_required && risk.spares(field.name));
        match risk {
            Self::OwnAccount if needs_spared_field => Self::Barred("changes the signed-in account"),
            Self::None if writes && needs_spared_field => Self::Barred("may shut the application"),
            other => other,
        }
    }

    fn of_write(operation: &Operation, api: &Api, wording: &Wording<'_>) -> Self {
        let (last, is_post) = (wording.last, operation.method == Method::POST);
        let takes_password = fields(operation, api).iter().any(|field| Concept::Password.is_in(field.name));
        let destroys = operation.method == Method::DELETE
            || wording.says(Concept::AccountLoss)
            || wording.says(Concept::Revocation);
        let adds_to_list = is_post && !destroys && last.ends_with('s') && !wording.ends_in_variable();
        let is_about_access = wording.tail().iter().rev().take(2).any(|segment| is_access(segment))
            || wording.objects().any(|object| is_access(&object))
            || wording.says(Concept::Password);

        if let Some(index) = wording.variable {
            let owner = index.checked_sub(1).map_or("", |before| wording.segments[before]);
            let is_named = |text: &str| Concept::Account.is_in(text) || is_access(text);
            let is_tagged =
                index <= wording.first_variable() && operation.tags.iter().any(|tag| is_named(tag));
            let names_account =
                is_named(owner) || is_tagged || wording.objects().any(|object| is_named(&object));
            if names_account && (!adds_to_list || is_about_access && is_named(owner)) {
                return Self::NamedAccount;
            }
        }
        let is_login = wording.says(Concept::SignIn)
            || wording.segments.iter().any(|segment| Concept::Authentication.is_in(segment))
            || takes_password && (is_access(last) || wording.says(Concept::SignUp));
        let is_about_account = wording.tail().iter().rev().take(2).any(|segment| is_account(segment))
            || wording.objects().any(|object| is_account(&object));
        if is_login && wording.variable.is_none() {
            Self::Barred("would replace or change the login")
        } else if is_about_access
            && (!adds_to_list || Concept::Account.is_in(last) || Concept::Session.is_in(last))
        {
            Self::Barred("may change the signed-in account's password, rights or tokens")
        } else if is_about_account && destroys {
            Self::Barred("may delete the signed-in account")
        } else if is_about_account && !adds_to_list && !wording.says(Concept::Creation) {
            Self::OwnAccount
        } else {
            Self::None
        }
    }

    /// Whether a field of this name must be left out of a write.
    pub fn spares(self, name: &str) -> bool {
        let vital =
            [Concept::LoginName, Concept::Email, Concept::Password, Concept::Rights, Concept::OneTimeCode];
        Concept::Maintenance.is_in(name)
            || self == Self::OwnAccount
                && (names_an_id(name) || vital.iter().any(|concept| concept.is_in(name)))
    }
}

fn is_account(text: &str) -> bool {
    Concept::Account.is_in(text) || Concept::Oneself.is_in(text)
}

fn is_access(text: &str) -> bool {
    [Concept::Access, Concept::Password, Concept::OneTimeCode].iter().any(|concept| concept.is_in(text))
}

/// The words of an operation.
struct Wording<'a> {
    segments: Vec<&'a str>,
    /// The index of the last segment with a variable.
    variable: Option<usize>,
    /// The last segment without one.
    last: &'a str,
    /// Its id and its summary.
    titles: [&'a str; 2],
}

impl<'a> Wording<'a> {
    fn of(operation: &'a Operation) -> Self {
        let segments: Vec<_> = operation.path.as_str().split('/').filter(|it| !it.is_empty()).collect();
        Self {
            variable: segments.iter().rposition(|segment| segment.contains('{')),
            last: segments.iter().rfind(|segment| !segment.contains('{')).copied().unwrap_or_default(),
            titles: [&operation.id, &operation.summary],
            segments,
        }
    }

    fn says(&self, concept: Concept) -> bool {
        concept.is_in(self.last) || self.titles.iter().any(|title| concept.is_in(title))
    }

    /// The last word of each title, which is mostly what the operation acts on.
    fn objects(&self) -> impl Iterator<Item = String> {
        let last_word = |title| Words::new(title).as_str().rsplit(' ').next().unwrap_or_default().to_owned();
        self.titles.map(last_word).into_iter()
    }

    /// The segments after the last variable.
    fn tail(&self) -> &[&'a str] {
        &self.segments[self.variable.map_or(0, |index| index + 1)..]
    }

    fn ends_in_variable(&self) -> bool {
        self.variable.is_some() && self.tail().is_empty()
    }

    fn first_variable(&self) -> usize {
        self.segments.iter().position(|segment| segment.contains('{')).unwrap_or(0)
    }
}

struct Field<'a> {
    name: &'a str,
    is_required: bool,
}

/// The parameters, and the fields at the top of the body.
fn fields<'a>(operation: &'a Operation, api: &'a Api) -> Vec<Field<'a>> {
    let parameters = operation.parameters.iter();
    let mut fields: Vec<_> =
        parameters.map(|it| Field { name: &it.name, is_required: it.is_required }).collect();
    let mut open: Vec<&Json> = operation.body.iter().map(|body| &body.schema).collect();
    for _ in 0..MAX_SEARCHED_SCHEMAS {
        let Some(schema) = open.pop() else { break };
        open.extend(api.referenced(schema));
        open.extend(["allOf", "anyOf", "oneOf"].into_iter().flat_map(|keyword| items(&schema[keyword])));
        for (name, field) in entries(&schema["properties"]) {
            let is_required = field["readOnly"] != true && items(&schema["required"]).any(|it| it == name);
            fields.push(Field { name, is_required });
        }
    }
    fields
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;
    use crate::action::openapi::tests::api;

    /// `line` is a method, a path, and perhaps a summary and a required field, parted by `|`.
    fn risk(line: &str, has_login: bool) -> Risk {
        let parts: Vec<_> = line.split('|').chain(["", ""]).collect();
        let (method, path) = parts[0].split_once(' ').unwrap();
        let schema = json!({ "properties": { parts[2]: {} }, "required": [parts[2]] });
        let operation =
            json!({ "summary": parts[1], "requestBody": { "content": { "*/*": { "schema": schema } } } });
        let api = api(&json!({ "openapi": "3.1.0", "paths": { path: { method: operation } } }).to_string());
        Risk::of(&api.operations[0], &api, has_login)
    }

    #[test]
    fn what_could_end_the_login_is_barred() {
        for line in [
            "GET /logout",
            "POST /bye|Sign out",
            "POST /api/login",
            "POST /token||password",
            "POST /register||password",
            "POST /auth/refresh",
            "DELETE /session",
            "DELETE /sessions",
            "DELETE /users/me",
            "DELETE /me",
            "POST /account/close",
            "POST /x|Delete my account",
            "PUT /me/password",
            "POST /x|Change the password now",
            "PUT /me||email",
            "POST /me/api-key",
            "POST /tokens/revoke",
            "POST /user-roles",
            "POST /users/bulk-delete",
        ] {
            assert!(matches!(risk(line, true), Risk::Barred(_)), "{line}");
            assert_eq!(risk(line, false), Risk::None, "{line}");
        }
    }

    #[test]
    fn what_shuts_the_application_is_barred_without_a_login_too() {
        for line in
            ["GET /shutdown", "POST /maintenance", "POST /x|Restart the server", "PUT /s||maintenanceMode"]
        {
            assert!(matches!(risk(line, false), Risk::Barred(_)), "{line}");
        }
    }

    #[test]
    fn the_rest_is_called_with_the_care_that_it_needs() {
        for (expected, lines) in [
            (Risk::OwnAccount, &["PATCH /me", "PUT /user/profile||bio"][..]),
            (
                Risk::NamedAccount,
                &[
                    "DELETE /users/{id}",
                    "POST /users/{id}/lock",
                    "POST /users/{id}/roles",
                    "PUT /u/{id}|Edit user",
                    "DELETE /me/tokens/{id}",
                ],
            ),
            (
                Risk::None,
                &[
                    "GET /users/{id}",
                    "GET /maintenance",
                    "POST /users||password",
                    "POST /users/{id}/posts",
                    "DELETE /users/{id}/posts/{post}",
                    "POST /me/tokens",
                    "DELETE /admin/assessments/{id}",
                    "POST /jobs/{id}/restart",
                    "PUT /authors/{id}",
                ],
            ),
        ] {
            for line in lines {
                assert_eq!(risk(line, true), expected, "{line}");
            }
        }
    }
}
