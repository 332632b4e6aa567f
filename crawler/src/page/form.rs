//! Forms and their controls, as the HTML standard defines them.

use encoding_rs::Encoding;
use http::Method;
use url::Url;

/// A form with the controls that it owns.
#[derive(Debug, Clone)]
pub struct Form {
    /// The resolved `action`.
    pub action: Url,
    /// `GET` or `POST`.
    pub method: Method,
    /// How a `POST` body is encoded.
    pub enctype: Enctype,
    /// The character encoding that it submits in.
    pub encoding: &'static Encoding,
    /// Whether `novalidate` turns the browser's own validation off.
    pub no_validate: bool,
    /// Its enabled controls in tree order, submit buttons included.
    pub controls: Vec<Control>,
    /// What it is on the screen, if only a script handles it. Its action is then its page.
    pub widget: Option<Widget>,
}

/// A button, a key or some fields that a browser presents as a form.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Widget {
    /// As in a step: `button`, `tab`, `form`, `key` and so on.
    pub role: String,
    /// A selector for its kind of element, which the rows of a list share.
    pub kind: String,
    /// Whether it stands in the header or another part that pages share.
    pub is_layout: bool,
}

/// How a form's body is encoded.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub enum Enctype {
    /// `application/x-www-form-urlencoded`.
    #[default]
    UrlEncoded,
    /// `multipart/form-data`.
    Multipart,
    /// `text/plain`.
    Plain,
}

/// One enabled control of a form. Each radio button and checkbox is a control of its own.
#[derive(Debug, Clone, Default)]
#[expect(clippy::struct_excessive_bools, reason = "each is an attribute of its own")]
pub struct Control {
    /// Its `name`; empty only for a button.
    pub name: String,
    /// Its element and `type`.
    pub kind: Kind,
    /// The value that the page gave it, sanitised as a browser does. A select has `choices` instead.
    pub value: String,
    /// Whether a checkbox or radio button starts checked.
    pub checked: bool,
    /// The enabled options of a select, or the suggestions of an input's `list`.
    pub choices: Vec<Choice>,
    /// What a person reads beside it; for a button, on it.
    pub label: String,
    /// Its `placeholder`.
    pub placeholder: String,
    /// Its `autocomplete`, in lower case.
    pub autocomplete: String,
    /// Its `dirname`.
    pub dirname: Option<String>,
    /// Whether its text runs from right to left, which `dirname` reports.
    pub right_to_left: bool,
    /// Whether it is `readonly`.
    pub read_only: bool,
    /// Whether markup hides it, and not its whole form, from people, as with a trap for robots.
    pub concealed: bool,
    /// Whether the page marks it as wrongly filled in.
    pub invalid: bool,
    /// Whether it takes several options, files or addresses.
    pub multiple: bool,
    /// What it allows.
    pub constraints: Constraints,
    /// What a submit button changes about the submission.
    pub overrides: Overrides,
    /// What a browser knows it by.
    pub handle: Option<u32>,
}

/// A control's element and `type`.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Hash)]
#[expect(missing_docs, reason = "the names are those of the HTML standard")]
pub enum Kind {
    #[default]
    Text,
    Search,
    Tel,
    Url,
    Email,
    Password,
    Number,
    Range,
    Date,
    Month,
    Week,
    Time,
    DatetimeLocal,
    Color,
    Checkbox,
    Radio,
    File,
    Hidden,
    Select,
    Textarea,
    Submit,
    Image,
}

impl Kind {
    /// Whether it submits its form.
    pub fn is_button(self) -> bool {
        matches!(self, Self::Submit | Self::Image)
    }
}

/// One option of a select.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct Choice {
    /// What is sent.
    pub value: String,
    /// What a person reads.
    pub label: String,
    /// Whether a browser starts with it selected.
    pub selected: bool,
}

/// A control's validation attributes, each only where it applies to the control's kind.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
#[expect(missing_docs, reason = "the names are those of the HTML standard")]
pub struct Constraints {
    pub required: bool,
    pub min: Option<String>,
    pub max: Option<String>,
    pub step: Option<String>,
    pub min_length: Option<usize>,
    pub max_length: Option<usize>,
    pub pattern: Option<String>,
    pub accept: Option<String>,
    /// The date that a text field takes, by the server's source.
    pub day: Option<crate::page::WrittenDay>,
    /// Whether the server's source added to these, whose idea of a number or an address may be wider.
    pub is_declared: bool,
}

/// A submit button's `formaction` and its kin.
#[derive(Debug, Clone, Default)]
pub struct Overrides {
    /// The resolved `formaction`.
    pub action: Option<Url>,
    /// `formmethod`.
    pub method: Option<Method>,
    /// `formenctype`.
    pub enctype: Option<Enctype>,
    /// `formnovalidate`.
    pub no_validate: bool,
}
