//! One control: its markup and its check come from the same description.

use jiff::civil::Date;

use crate::html::{each, escape, is_forbidden};
use crate::parameters::Parameters;

pub const TOO_LONG: &str = "This is too long.";
const REQUIRED: &str = "This field is required.";
const IMAGE_TYPES: [&str; 2] = ["image/png", "image/jpeg"];
const MAX_EMAIL_CHARS: usize = 120;
const PASSWORD_LENGTHS: (usize, usize) = (8, 64);

#[derive(Clone, Copy)]
pub enum Kind {
    /// One line of at most this length.
    Text(usize),
    /// Several lines of at most this length.
    Lines(usize),
    Email,
    Password,
    NewPassword,
    /// `matches` must accept what `pattern` does.
    Pattern {
        pattern: &'static str,
        hint: &'static str,
        matches: fn(&str) -> bool,
    },
    /// A whole number from the first to the second.
    Number(usize, usize),
    Date,
    Select(&'static [&'static str]),
    Radio(&'static [&'static str]),
    Checkbox,
    Hidden,
    Image,
}

pub struct Field {
    pub name: &'static str,
    pub value: String,
    pub error: Option<&'static str>,
    label: &'static str,
    kind: Kind,
    is_required: bool,
}

impl Field {
    pub fn new(name: &'static str, label: &'static str, kind: Kind) -> Self {
        let is_required = !matches!(kind, Kind::Checkbox);
        Self { name, value: String::new(), error: None, label, kind, is_required }
    }

    pub fn optional(self) -> Self {
        Self { is_required: false, ..self }
    }

    pub fn holding(self, value: impl Into<String>) -> Self {
        Self { value: value.into(), ..self }
    }

    /// Takes this field's value from what was sent, and checks it.
    pub fn read(&mut self, sent: &Parameters) {
        let value = sent.first(self.name).map(|value| value.replace("\r\n", "\n"));
        self.error = if sent.is_repeated(self.name) || sent.is_array(self.name) {
            Some("This field takes one value.")
        } else if let Kind::Image = self.kind {
            self.upload_error(sent)
        } else {
            self.error_in(value.as_deref())
        };
        // The visitor could not correct a hidden value, so the form comes back with its own.
        if !matches!(self.kind, Kind::Hidden) {
            self.value = value.unwrap_or_default();
        }
    }

    fn upload_error(&self, sent: &Parameters) -> Option<&'static str> {
        match sent.upload.as_ref().filter(|upload| upload.field == self.name) {
            None => Some(REQUIRED),
            Some(upload) if IMAGE_TYPES.contains(&upload.media_type.as_str()) => None,
            Some(_) => Some("This must be a PNG or JPEG image."),
        }
    }

    fn error_in(&self, value: Option<&str>) -> Option<&'static str> {
        let is_choice = matches!(self.kind, Kind::Select(_) | Kind::Radio(_) | Kind::Checkbox);
        let Some(value) = value.filter(|value| is_choice || !value.is_empty()) else {
            return self.is_required.then_some(REQUIRED);
        };
        if self.is_required && value.trim().is_empty() {
            return Some(REQUIRED);
        }
        let has_stray_break = !matches!(self.kind, Kind::Lines(_)) && value.contains(['\r', '\n']);
        if has_stray_break || value.contains(is_forbidden) {
            return Some("This holds an invalid character.");
        }
        // Browsers count UTF-16 units.
        let length = value.encode_utf16().count();
        let (is_valid, error) = match self.kind {
            Kind::Text(longest) | Kind::Lines(longest) => (length <= longest, TOO_LONG),
            Kind::Email => (length <= MAX_EMAIL_CHARS && is_email(value), "Enter a valid email address."),
            Kind::NewPassword => (
                (PASSWORD_LENGTHS.0..=PASSWORD_LENGTHS.1).contains(&length),
                "A password must have 8 to 64 characters.",
            ),
            Kind::Pattern { hint, matches, .. } => (matches(value), hint),
            Kind::Number(least, most) => (
                is_digits(value) && value.parse().is_ok_and(|number| (least..=most).contains(&number)),
                "Enter a whole number within the limits.",
            ),
            Kind::Date => (parse_date(value).is_some(), "Enter a valid date."),
            Kind::Select(choices) | Kind::Radio(choices) => {
                (choices.contains(&value), "Select a valid choice.")
            }
            Kind::Checkbox => (value == "yes", "Select a valid choice."),
            Kind::Hidden => (value == self.value, "This form is out of date. Please send it again."),
            Kind::Password | Kind::Image => return None,
        };
        (!is_valid).then_some(error)
    }

    pub fn html(&self) -> String {
        let Self { name, label, .. } = self;
        let value = escape(&self.value);
        let required = if self.is_required { " required" } else { "" };
        let flag = |choice: &str, word| if self.value == choice { word } else { "" };
        let labelled = |control: String| format!("<label>{label} {control}</label>");
        let input = |attributes: &str| labelled(format!(r#"<input name="{name}" {attributes}{required}>"#));
        let typed = |attributes: &str| input(&format!(r#"{attributes} value="{value}""#));
        let control = match self.kind {
            Kind::Text(longest) => typed(&format!(r#"type="text" maxlength="{longest}""#)),
            // A parser drops the first line break, so one that was typed must be the second.
            Kind::Lines(longest) => labelled(format!(
                "<textarea name=\"{name}\" rows=\"4\" maxlength=\"{longest}\"{required}>\n{value}</textarea>"
            )),
            Kind::Email => typed(&format!(r#"type="email" maxlength="{MAX_EMAIL_CHARS}""#)),
            Kind::Password => input(r#"type="password" autocomplete="current-password""#),
            Kind::NewPassword => input(&format!(
                r#"type="password" autocomplete="new-password" minlength="{}" maxlength="{}""#,
                PASSWORD_LENGTHS.0, PASSWORD_LENGTHS.1
            )),
            Kind::Pattern { pattern, hint, .. } => {
                typed(&format!(r#"type="text" pattern="{pattern}" title="{hint}""#))
            }
            Kind::Number(least, most) => typed(&format!(r#"type="number" min="{least}" max="{most}""#)),
            Kind::Date => typed(r#"type="date""#),
            Kind::Select(choices) => {
                let options = each(choices, |choice| {
                    format!(r#"<option value="{choice}"{}>{choice}</option>"#, flag(choice, " selected"))
                });
                labelled(format!(r#"<select name="{name}">{options}</select>"#))
            }
            Kind::Radio(choices) => {
                let buttons = each(choices, |choice| {
                    let checked = flag(choice, " checked");
                    let attributes = format!(r#"name="{name}" value="{choice}"{checked}{required}"#);
                    format!(r#"<label><input type="radio" {attributes}> {choice}</label>"#)
                });
                format!("<fieldset><legend>{label}</legend>{buttons}</fieldset>")
            }
            Kind::Checkbox => format!(
                r#"<label><input type="checkbox" name="{name}" value="yes"{}> {label}</label>"#,
                flag("yes", " checked")
            ),
            Kind::Hidden => format!(r#"<input type="hidden" name="{name}" value="{value}">"#),
            Kind::Image => input(&format!(r#"type="file" accept="{}""#, IMAGE_TYPES.join(","))),
        };
        format!("{control}{}\n", each(self.error, error_html))
    }

    pub fn is_upload(&self) -> bool {
        matches!(self.kind, Kind::Image)
    }
}

fn error_html(error: &str) -> String {
    format!(r#"<p class="error" role="alert">{error}</p>"#)
}

pub fn is_digits(text: &str) -> bool {
    !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit())
}

/// A date as `<input type="date">` writes it, and in none of the other forms that jiff reads.
pub fn parse_date(text: &str) -> Option<Date> {
    text.parse().ok().filter(|date: &Date| date.year() > 0 && date.to_string() == text)
}

fn is_email(text: &str) -> bool {
    let is_made_of = |part: &str, signs: &str| {
        !part.is_empty() && part.chars().all(|sign| sign.is_ascii_alphanumeric() || signs.contains(sign))
    };
    let is_label =
        |label: &str| is_made_of(label, "-") && label.len() < 64 && label.trim_matches('-') == label;
    text.split_once('@').is_some_and(|(local, domain)| {
        is_made_of(local, ".!#$%&'*+/=?^_`{|}~-") && domain.split('.').all(is_label)
    })
}
