//! What a field is for, judged by its type, `autocomplete`, name, label and placeholder.

use std::sync::LazyLock;

use regex::RegexSet;
use stumble_report::compiled;

use crate::page::{Control, Kind};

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
const CLUES: &[(Meaning, &str)] = &[
    (Meaning::Password, "password|passwd|passphrase|pwd|passwort"),
    (Meaning::Prose, "subject|title|description|comments?|message|notes?|body|summary|search|query"),
    (Meaning::Mail, "e?mail|emails|courriel|correo"),
    (Meaning::Url, r"\w*url|uri|website|web site|homepage|link|webhook|endpoint|feed"),
    (Meaning::Host, r"\w*host|hostname|domain|server|ip|ipv|proxy|dns|gateway"),
    (Meaning::Phone, r"\w*phone|tel|telefon|mobile|fax"),
    (Meaning::Postcode, "zip|zipcode|postcode|postal|post code|plz"),
    (Meaning::CardCheck, "cvc|cvv|csc|security code"),
    (Meaning::CardExpiry, "(cc|card) exp(iry|iration)?$|mm yy"),
    (Meaning::Card, "(cc|card) (number|num|no)|cardnumber|credit card$|^card$"),
    (Meaning::Iban, "iban"),
    (Meaning::Isbn, "isbn"),
    (Meaning::Year, "year"),
    (Meaning::Birthday, "birth|birthday|birthdate|bday|dob|born"),
    (Meaning::TimeZone, "timezone|time zone|tz"),
    (Meaning::Moment, "datetime|date time|timestamp|(starts?|ends?|published|scheduled) at"),
    (Meaning::Date, "date|datum|deadline|due|expires|expiry|until|since|check ?(in|out)|arrival|departure"),
    (Meaning::Time, "time"),
    (Meaning::Age, "age"),
    (Meaning::Price, "price|amount|cost|total|fee|salary|budget|balance"),
    (Meaning::Country, "country"),
    (Meaning::Currency, "currency"),
    (Meaning::Language, "language|lang|locale"),
    (Meaning::Code, "code|coupon|voucher|promo|invite|invitation|pin|otp|token|captcha|reference"),
    (
        Meaning::Count,
        "quantity|qty|count|number|num|id|size|limit|page|rating|stars|score|stock|weight|height|width|\
         people|guests|seats|nights|days|hours|minutes|month|duration|percent|priority|position|port|\
         lat|latitude|lng|longitude|how many",
    ),
    (Meaning::Colour, "colou?r"),
    (Meaning::FileName, "filename|file name"),
    (Meaning::Path, "path|folder|directory|dir"),
    (Meaning::Json, "json"),
    (Meaning::Street, "street|address"),
    (Meaning::Handle, "slug|username|user|login|handle|nick|nickname|key|sku|tags?|alias"),
    (Meaning::Prose, "name|firstname|lastname|surname|city|company|text|content|q"),
];

/// The words of a name or a sentence, in lower case: `billingAddress[zip2]` gives `billing address zip`.
pub fn words(text: &str) -> String {
    let mut words = String::new();
    let mut previous = ' ';
    for character in text.chars().take(300) {
        if character.is_alphabetic() {
            let starts_word =
                !previous.is_alphabetic() || previous.is_lowercase() && character.is_uppercase();
            if starts_word && !words.is_empty() {
                words.push(' ');
            }
            words.extend(character.to_lowercase());
        }
        previous = character;
    }
    words
}

/// The words of the control's name, label and placeholder.
pub fn wording(control: &Control) -> String {
    [own_name(&control.name), &control.label, &control.placeholder].map(words).join(" ")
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
        static SET: LazyLock<RegexSet> = LazyLock::new(|| {
            let patterns = CLUES.iter().map(|(_, clue)| format!(r"(?-u)\b(?:{clue})\b"));
            RegexSet::new(patterns).expect("valid patterns")
        });
        SET.matches(&words(name)).iter().next().map_or(Self::Unknown, |row| CLUES[row].0)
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
    let sentence = format!(" {} ", words(sentence));
    let label = control.label.split(['(', ':']).next().unwrap_or_default();
    [own_name(&control.name), label].into_iter().map(words).any(|name| {
        let name = name.trim_start_matches("your ").trim_end_matches(" id");
        name.len() >= 3 && [" ", "s "].iter().any(|end| sentence.contains(&format!(" {name}{end}")))
    })
}

/// Whether an application is right not to show the control's value again.
pub fn is_secret(control: &Control) -> bool {
    use Meaning::{Card, CardCheck, CardExpiry, Code, Iban, Password};
    matches!(Meaning::of(control), Password | Card | CardCheck | CardExpiry | Iban | Code)
        || compiled!("secret|captcha|answer|api key|confirm").is_match(&wording(control))
}

/// Whether a field's name or label says that it is meant to hold HTML.
pub fn takes_markup(description: &str) -> bool {
    let words = words(description);
    compiled!(r"\b(x?html|markup|wysiwyg|rich ?text|embed code)\b").is_match(&words)
        && !compiled!(r"\b(no|not|without)\b").is_match(&words)
}
