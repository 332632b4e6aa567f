//! What a visitor does.
//!
//! A step says what to do, not what was sent. Hidden fields and ids come from the live page, so
//! steps outlive tokens and a reset database. URLs are paths with a query, without an origin.

use std::fmt;

use indexmap::IndexMap;
use serde::{Deserialize, Serialize};

/// One thing that a visitor does.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[serde(tag = "do", rename_all = "lowercase")]
pub enum Step {
    /// Type a URL.
    Open {
        /// The path and query.
        url: String,
    },
    /// Follow a link, or load a resource, of the current page.
    Follow {
        /// The link.
        link: LinkRef,
        /// Changes to its URL: a query parameter by name, or a path segment as `/1`, `/2`, …
        #[serde(default, skip_serializing_if = "Values::is_empty")]
        with: Values,
    },
    /// Submit a form of the current page.
    Submit {
        /// The form and its button.
        form: FormRef,
        /// The fields to set. The others keep what the page gave them. `/1` and `?name` change a path
        /// segment and a query parameter of the form's URL.
        #[serde(default, skip_serializing_if = "Values::is_empty")]
        with: Values,
        /// The fields that hold edge-case values on purpose. To refuse them is one way to fix a fault.
        #[serde(default, skip_serializing_if = "Vec::is_empty")]
        odd: Vec<String>,
        /// The URL of what it created when the step was recorded. Later steps that name this
        /// URL mean whatever the step creates now.
        #[serde(default, skip_serializing_if = "Option::is_none")]
        made: Option<String>,
    },
    /// Send a request that a page's script made, without a browser.
    Send {
        /// The request.
        call: Call,
        /// Changes to it: a field of its body by name or by a path such as `lines.0.count`, a query
        /// parameter as `?name`, a header as `name:`, or a path segment as `/1`, `/2`, …
        #[serde(default, skip_serializing_if = "Values::is_empty")]
        with: Values,
    },
    /// Return to the page before, as it was then.
    Back,
    /// Send the last step's request again, as a reload or a double click does.
    Reload,
}

/// What finds a link again on a live page.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct LinkRef {
    /// Its text, or what stands in for one.
    pub text: String,
    /// Where it led when the step was recorded.
    pub url: String,
}

/// What finds a form and its button again on a live page.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct FormRef {
    /// The button's text; empty for a form without a button.
    pub button: String,
    /// `GET` or `POST`.
    pub method: String,
    /// Where it led when the step was recorded.
    pub url: String,
    /// The names of its fields, which tell it from other forms with the same URL.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub fields: Vec<String>,
    /// Which of the page's forms with all of the above it is, from 0; -1 is the last.
    #[serde(default, skip_serializing_if = "is_first")]
    pub nth: isize,
    /// For what only a script handles: its role, such as `button` or `tab`, or else `form`, `key`,
    /// `change` or `double-click`. `url` is then the URL of its page.
    #[serde(default, skip_serializing_if = "String::is_empty")]
    pub role: String,
}

/// A request that a page's script made.
#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
pub struct Call {
    /// Its method.
    pub method: String,
    /// Its path and query.
    pub url: String,
    /// The headers that the script set, without secrets.
    #[serde(skip_serializing_if = "IndexMap::is_empty")]
    pub headers: IndexMap<String, String>,
    /// JSON, or URL-encoded fields.
    #[serde(skip_serializing_if = "String::is_empty")]
    pub body: String,
    /// For each field, `?parameter` or `header:` that held a token, the name of the cookie, `meta` element
    /// or hidden field that it came from.
    #[serde(skip_serializing_if = "IndexMap::is_empty")]
    pub tokens: IndexMap<String, String>,
}

#[expect(clippy::trivially_copy_pass_by_ref, reason = "serde passes a reference")]
fn is_first(nth: &isize) -> bool {
    *nth == 0
}

/// Values by field name, in the order they were set.
pub type Values = IndexMap<String, Value>;

/// What a field or parameter is set to.
#[derive(Debug, Clone, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(untagged)]
pub enum Value {
    /// One value. For a select, radio group or checkbox: this choice, even if it is not on offer.
    Text(String),
    /// The name once for each value: several choices, or a repeated parameter. Empty: left out.
    List(Vec<String>),
    /// `name[]=value`, which PHP, Rails and Express read as an array.
    Array {
        /// The one element.
        array: String,
    },
    /// Bytes that need not be text in any encoding.
    Bytes {
        /// The bytes, percent-encoded.
        bytes: String,
    },
    /// A value of another type, in a body of JSON.
    Json {
        /// The value, such as `null` or `{}`.
        json: String,
    },
    /// A file to upload.
    File(Upload),
    /// A code that an earlier page showed. The visitor reads it anew and turns it into text.
    Shown {
        /// The code as it was when the step was recorded.
        shown: String,
        /// The words before it on that page.
        after: String,
    },
}

impl Value {
    /// The value of a field that is not sent at all.
    pub const MISSING: Self = Self::List(Vec::new());

    /// One text value.
    pub fn text(text: impl Into<String>) -> Self {
        Self::Text(text.into())
    }

    /// The text, if this is one text value.
    pub fn as_text(&self) -> Option<&str> {
        match self {
            Self::Text(text) | Self::Shown { shown: text, .. } => Some(text),
            _ => None,
        }
    }
}

/// A file to upload.
#[derive(Debug, Clone, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Upload {
    /// Its name.
    pub file: String,
    /// Its media type.
    #[serde(rename = "type")]
    pub media_type: String,
    /// Its bytes, percent-encoded.
    pub content: String,
}

impl Step {
    /// The verb, such as `submit`.
    pub fn verb(&self) -> &'static str {
        match self {
            Self::Open { .. } => "open",
            Self::Follow { .. } => "follow",
            Self::Submit { form, .. } => match form.role.as_str() {
                "" | "form" => "submit",
                "key" => "press",
                "change" => "set",
                "hover" => "hover",
                "scroll" => "scroll",
                _ => "click",
            },
            Self::Send { .. } => "send",
            Self::Back => "back",
            Self::Reload => "reload",
        }
    }

    /// The values that it sets, if it can set any.
    pub fn values(&self) -> Option<&Values> {
        match self {
            Self::Follow { with, .. } | Self::Submit { with, .. } | Self::Send { with, .. } => Some(with),
            _ => None,
        }
    }

    /// The same, to change them.
    pub fn values_mut(&mut self) -> Option<&mut Values> {
        match self {
            Self::Follow { with, .. } | Self::Submit { with, .. } | Self::Send { with, .. } => Some(with),
            _ => None,
        }
    }

    /// Whether only a browser can take it.
    pub fn needs_browser(&self) -> bool {
        matches!(self, Self::Submit { form, .. } if !form.role.is_empty())
    }

    /// What follows the verb, such as `"Split the bill" with people = "0"`.
    pub fn object(&self) -> String {
        let target = match self {
            Self::Open { url } => url.clone(),
            Self::Follow { link, .. } if link.text.is_empty() => link.url.clone(),
            Self::Follow { link, .. } => quoted(&link.text),
            Self::Submit { form, .. } if form.role == "change" => String::new(),
            Self::Submit { form, .. } if form.role == "scroll" => form.button.clone(),
            Self::Submit { form, .. } if form.role == "double-click" => {
                format!("{} twice", quoted(&form.button))
            }
            Self::Send { call, .. } => format!("{} {}", call.method, call.url),
            Self::Submit { form, .. } if form.button.is_empty() => format!("the form for {}", form.url),
            Self::Submit { form, .. } => quoted(&form.button),
            Self::Back | Self::Reload => String::new(),
        };
        let values = self.values().into_iter().flatten();
        let values: Vec<_> =
            values.map(|(name, value)| format!("{} = {value}", name.escape_debug())).collect();
        let joint = if values.is_empty() || target.is_empty() { "" } else { " with " };
        format!("{target}{joint}{}", values.join(", "))
    }
}

impl fmt::Display for Step {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(format!("{:7} {}", self.verb(), self.object()).trim_end())
    }
}

impl fmt::Display for Value {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Text(text) => formatter.write_str(&quoted(text)),
            Self::List(items) if items.is_empty() => formatter.write_str("(left out)"),
            Self::List(items) => {
                let items: Vec<_> = items.iter().map(|item| quoted(item)).collect();
                formatter.write_str(&items.join(" and "))
            }
            Self::Array { array } => write!(formatter, "the array [{}]", quoted(array)),
            Self::Bytes { bytes } => write!(formatter, "the bytes {}", quoted(bytes)),
            Self::Json { json } => write!(formatter, "the JSON {json}"),
            Self::File(upload) => write!(formatter, "the file {}", quoted(&upload.file)),
            Self::Shown { after, .. } => write!(formatter, "the code shown after {}", quoted(after)),
        }
    }
}

/// Quotes text for one line of a report, with control characters escaped and a long tail cut.
fn quoted(text: &str) -> String {
    const MAX_QUOTED_CHARS: usize = 60;
    let length = text.chars().count();
    if length <= MAX_QUOTED_CHARS {
        return format!("{text:?}");
    }
    let start: String = text.chars().take(MAX_QUOTED_CHARS / 2).collect();
    format!("{start:?}… ({length} characters)")
}
