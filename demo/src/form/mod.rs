//! Forms that are shown and checked from one description.
//!
//! So the server enforces what a form declares, and a refused form comes back with all that was
//! typed. A handler calls [`Form::read`], adds its own objections with [`Form::reject`], and passes
//! [`Form::accept`] only if there are none.

mod field;

use axum::http::StatusCode;

pub use field::{Field, Kind, TOO_LONG, is_digits, parse_date};

use crate::html::{each, escape};
use crate::reply::Reply;
use crate::visit::Visit;

/// The name of the hidden field that holds a one-use token.
pub const TOKEN: &str = "csrf_token";

pub struct Form {
    action: String,
    button: &'static str,
    fields: Vec<Field>,
    is_query: bool,
    token: Token,
}

#[derive(PartialEq)]
enum Token {
    Unneeded,
    Needed,
    Expired,
}

impl Form {
    pub fn post(action: impl Into<String>, button: &'static str, fields: impl Into<Vec<Field>>) -> Self {
        Self { action: action.into(), button, fields: fields.into(), is_query: false, token: Token::Unneeded }
    }

    pub fn get(action: &str, button: &'static str, fields: impl Into<Vec<Field>>) -> Self {
        Self { is_query: true, ..Self::post(action, button, fields) }
    }

    /// Makes each showing of the form good for one submission.
    pub fn with_token(self) -> Self {
        Self { token: Token::Needed, ..self }
    }

    pub fn html(&self, visit: &mut Visit) -> String {
        let method = if self.is_query { "get" } else { "post" };
        let has_upload = self.fields.iter().any(Field::is_upload);
        let encoding = if has_upload { r#" enctype="multipart/form-data""# } else { "" };
        let token = (self.token != Token::Unneeded).then(|| {
            let mut field =
                Field::new(TOKEN, "", Kind::Hidden).holding(visit.session.issue_token(visit.store));
            field.error = self.has_expired().then_some("This form has expired. Please send it again.");
            field
        });
        let fields = each(token.iter().chain(&self.fields), Field::html);
        let (action, button) = (escape(&self.action), self.button);
        format!(
            "<form method=\"{method}\" action=\"{action}\"{encoding}>\n{fields}<button>{button}</button>\n</form>\n"
        )
    }

    /// A page of an introduction in markup and this form.
    pub fn page(&self, visit: &mut Visit, title: &str, introduction: &str) -> Reply {
        Reply::page(title, format!("<p>{introduction}</p>\n{}", self.html(visit)))
    }

    /// Fills the form with what the visitor sent, and notes what breaks its constraints.
    pub fn read(mut self, visit: &mut Visit) -> Self {
        let sent = if self.is_query { &visit.query } else { &visit.posted };
        for field in &mut self.fields {
            field.read(sent);
        }
        if self.token == Token::Needed {
            let token = sent.one(TOKEN).ok().flatten();
            if !token.is_some_and(|token| visit.session.spend_token(token)) {
                self.token = Token::Expired;
            }
        }
        self
    }

    /// Whether the token that came with it was spent, or never issued.
    pub fn has_expired(&self) -> bool {
        self.token == Token::Expired
    }

    pub fn field(&mut self, name: &str) -> &mut Field {
        self.fields.iter_mut().find(|field| field.name == name).expect("handlers name their own fields")
    }

    /// Objects to a field, unless it has an error already.
    pub fn reject(&mut self, name: &str, error: &'static str) {
        self.field(name).error.get_or_insert(error);
    }

    /// The form if nothing is wrong with it, or else the page that brings it back.
    pub fn accept(self, visit: &mut Visit) -> Result<Self, Reply> {
        if self.has_expired() || self.fields.iter().any(|field| field.error.is_some()) {
            return Err(self.refusal(visit));
        }
        Ok(self)
    }

    /// Brings the form back with an objection to one field.
    pub fn refuse(mut self, visit: &mut Visit, name: &str, error: &'static str) -> Reply {
        self.reject(name, error);
        self.refusal(visit)
    }

    fn refusal(&self, visit: &mut Visit) -> Reply {
        self.page(visit, self.button, "Please correct the errors below.")
            .with_status(StatusCode::UNPROCESSABLE_ENTITY)
    }

    pub fn text(&self, name: &str) -> &str {
        self.fields.iter().find(|field| field.name == name).map_or("", |field| &field.value)
    }

    /// The value of an accepted number field.
    pub fn number(&self, name: &str) -> usize {
        self.text(name).parse().unwrap_or_default()
    }
}
