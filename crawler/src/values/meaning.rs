//! What a field is for, judged by its type, `autocomplete`, name, label and placeholder.

use stumble_report::compiled;

use crate::lexicon::{Concept, Words};
use crate::page::{Control, Kind};

/// How much of a label or a sentence is read.
const MAX_READ_BYTES: usize = 400;

/// What a person would type into a field.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Meaning {
    Password,
    Mail,
    Url,
    Host,
    Phone,
    Postcode,
    Card,
    CardCheck,
    CardExpiry,
    Iban,
    Isbn,
    Birthday,
    Moment,
    Date,
    Time,
    TimeZone,
    Year,
    Age,
    Price,
    Count,
    Colour,
    Country,
    Currency,
    Language,
    Path,
    FileName,
    Json,
    Code,
    Street,
    /// One word, such as a user name or a slug.
    Handle,
    /// Any text.
    Prose,
    /// Nothing tells.
    Unknown,
}

/// Words that give a meaning away. The first row that matches wins.
const CLUES: &[(Concept, Meaning)] = &[
    (Concept::Password, Meaning::Password),
    (Concept::FreeText, Meaning::Prose),
    (Concept::Email, Meaning::Mail),
    (Concept::Url, Meaning::Url),
    (Concept::Host, Meaning::Host),
    (Concept::Phone, Meaning::Phone),
    (Concept::Postcode, Meaning::Postcode),
    (Concept::CardCheck, Meaning::CardCheck),
    (Concept::CardExpiry, Meaning::CardExpiry),
    (Concept::Card, Meaning::Card),
    (Concept::Iban, Meaning::Iban),
    (Concept::Isbn, Meaning::Isbn),
    (Concept::Year, Meaning::Year),
    (Concept::Birthday, Meaning::Birthday),
    (Concept::TimeZone, Meaning::TimeZone),
    (Concept::Moment, Meaning::Moment),
    (Concept::Date, Meaning::Date),
    (Concept::Time, Meaning::Time),
    (Concept::Age, Meaning::Age),
    (Concept::Price, Meaning::Price),
    (Concept::Country, Meaning::Country),
    (Concept::Currency, Meaning::Currency),
    (Concept::Language, Meaning::Language),
    (Concept::Code, Meaning::Code),
    (Concept::Count, Meaning::Count),
    (Concept::Colour, Meaning::Colour),
    (Concept::FileName, Meaning::FileName),
    (Concept::Path, Meaning::Path),
    (Concept::Json, Meaning::Json),
    (Concept::Street, Meaning::Street),
    (Concept::Handle, Meaning::Handle),
    (Concept::ShortText, Meaning::Prose),
];

/// The words by which a name or a sentence speaks of a field. Numbers only tell fields of one kind apart.
pub fn field_words(text: &str) -> Words {
    Words::new(&text[..text.floor_char_boundary(MAX_READ_BYTES)]).without_digits()
}

/// The words of the control's name, label and placeholder.
pub fn wording(control: &Control) -> String {
    let parts = [own_name(&control.name), &control.label, &control.placeholder].map(field_words);
    parts.each_ref().map(Words::as_str).join(" ")
}

/// The name without the object that it belongs to: `email` for `user[email]`.
fn own_name(name: &str) -> &str {
    name.rsplit(['[', ']', '.', '$', ':']).find(|part| part.contains(char::is_alphabetic)).unwrap_or(name)
}

impl Meaning {
    pub fn of(control: &Control) -> Self {
        let by_words = || {
            let clues =
                [&control.autocomplete, own_name(&control.name), &control.label, &control.placeholder];
            clues.into_iter().map(Self::of_name).find(|meaning| *meaning != Self::Unknown)
        };
        match control.kind {
            Kind::Password => Self::Password,
            Kind::Email => Self::Mail,
            Kind::Url => Self::Url,
            Kind::Tel => Self::Phone,
            Kind::Color => Self::Colour,
            Kind::Search => Self::Prose,
            Kind::Textarea => by_words()
                .filter(|it| matches!(it, Self::Json | Self::Mail | Self::Url | Self::Host))
                .unwrap_or(Self::Prose),
            _ if compiled!(r"^\S+@\S+\.\S+$").is_match(&control.placeholder) => Self::Mail,
            _ if control.placeholder.starts_with("http") => Self::Url,
            _ => by_words().unwrap_or(Self::Unknown),
        }
    }

    pub fn of_name(name: &str) -> Self {
        if name.is_empty() {
            return Self::Unknown;
        }
        let words = field_words(name);
        CLUES
            .iter()
            .find(|(concept, _)| concept.is_among(&words))
            .map_or(Self::Unknown, |(_, meaning)| *meaning)
    }

    pub fn is_number(self) -> bool {
        matches!(self, Self::Year | Self::Age | Self::Price | Self::Count)
    }

    pub fn is_day(self) -> bool {
        matches!(self, Self::Birthday | Self::Moment | Self::Date)
    }
}

/// Whether `sentence` speaks of the control, by its name or its label.
pub fn is_named_in(control: &Control, sentence: &str) -> bool {
    let sentence = field_words(sentence);
    let label = control.label.split(['(', ':']).next().unwrap_or_default();
    [own_name(&control.name), label].into_iter().map(field_words).any(|name| {
        let name = name.as_str().trim_start_matches("your ").trim_end_matches(" id");
        name.len() >= 3 && [" ", "s "].iter().any(|end| sentence.padded().contains(&format!(" {name}{end}")))
    })
}

/// Whether an application is right not to show the control's value again.
pub fn is_secret(control: &Control) -> bool {
    use Meaning::{Card, CardCheck, CardExpiry, Code, Iban, Password};
    matches!(Meaning::of(control), Password | Card | CardCheck | CardExpiry | Iban | Code)
        || Concept::Confidential.is_in(&wording(control))
}

/// Whether a field's name or label says that it is meant to hold HTML.
pub fn takes_markup(description: &str) -> bool {
    let words = field_words(description);
    Concept::Markup.is_among(&words) && !Concept::Negation.is_among(&words)
}
