//! The fields of a query or a form. Reading them never fails: what is not text is replaced.

use std::convert::Infallible;

use axum::extract::FromRequestParts;
use axum::http::request::Parts;
use url::form_urlencoded;

use crate::problem::Problem;

/// As an extractor, the query.
pub struct Parameters(Vec<(String, String)>);

impl Parameters {
    pub fn parse(encoded: &[u8]) -> Self {
        // PostgreSQL's text cannot hold NUL.
        let fields = form_urlencoded::parse(encoded);
        Self(fields.map(|(name, value)| (name.into(), value.replace('\0', "\u{fffd}"))).collect())
    }

    pub fn all(&self, name: &str) -> impl Iterator<Item = &str> {
        self.0.iter().filter(move |(other, _)| other == name).map(|(_, value)| value.as_str())
    }

    /// The field's last value, unless that is blank.
    pub fn get(&self, name: &str) -> Option<&str> {
        self.all(name).last().filter(|value| !value.trim().is_empty())
    }

    /// What the field's value stands for among `choices`.
    pub fn choice<T: Copy>(&self, name: &str, choices: &[Choice<T>]) -> Result<Option<Choice<T>>, Problem> {
        let Some(value) = self.get(name) else { return Ok(None) };
        choices.iter().copied().find(|choice| choice.word == value).map(Some).ok_or_else(|| {
            let words: Vec<_> = choices.iter().map(|choice| choice.word).collect();
            Problem::invalid(format!("`{name}` must be one of: {}.", words.join(", ")))
        })
    }

    /// A typed text of at most `max_chars` characters, as a browser counts them; empty if there is none.
    pub fn text(&self, name: &str, max_chars: usize) -> Result<String, Problem> {
        let text = self.get(name).unwrap_or_default().replace("\r\n", "\n");
        if text.encode_utf16().count() > max_chars {
            return Err(Problem::invalid(format!("`{name}` may have at most {max_chars} characters.")));
        }
        Ok(text.trim().to_owned())
    }
}

impl<S: Sync> FromRequestParts<S> for Parameters {
    type Rejection = Infallible;

    async fn from_request_parts(parts: &mut Parts, _: &S) -> Result<Self, Infallible> {
        Ok(Self::parse(parts.uri.query().unwrap_or_default().as_bytes()))
    }
}

/// One of the values that a field may have.
#[derive(Clone, Copy)]
pub struct Choice<T> {
    /// How it is sent.
    pub word: &'static str,
    /// How it is shown.
    pub label: &'static str,
    pub value: T,
}

pub const fn choice<T>(word: &'static str, label: &'static str, value: T) -> Choice<T> {
    Choice { word, label, value }
}

/// The path with those of the fields that are not empty.
pub fn with_query<'a>(path: &str, fields: impl IntoIterator<Item = (&'a str, &'a str)>) -> String {
    let fields = fields.into_iter().filter(|(_, value)| !value.is_empty());
    let query = form_urlencoded::Serializer::new(String::new()).extend_pairs(fields).finish();
    if query.is_empty() { path.to_owned() } else { format!("{path}?{query}") }
}
