//! The concepts, and the data files that give them phrases.

use std::collections::BTreeMap;
use std::sync::{LazyLock, OnceLock};

use regex::Regex;
use serde::Deserialize;

use super::phrase::{self, Reading};
use super::words::folded;
use super::{Words, own};

pub(super) const LANGUAGES: &[(&str, &str)] = &[
    ("ar", include_str!("languages/ar.toml")),
    ("cs", include_str!("languages/cs.toml")),
    ("da", include_str!("languages/da.toml")),
    ("de", include_str!("languages/de.toml")),
    ("en", include_str!("languages/en.toml")),
    ("es", include_str!("languages/es.toml")),
    ("fi", include_str!("languages/fi.toml")),
    ("fr", include_str!("languages/fr.toml")),
    ("it", include_str!("languages/it.toml")),
    ("ja", include_str!("languages/ja.toml")),
    ("ko", include_str!("languages/ko.toml")),
    ("nb", include_str!("languages/nb.toml")),
    ("nl", include_str!("languages/nl.toml")),
    ("pl", include_str!("languages/pl.toml")),
    ("pt", include_str!("languages/pt.toml")),
    ("ro", include_str!("languages/ro.toml")),
    ("ru", include_str!("languages/ru.toml")),
    ("sv", include_str!("languages/sv.toml")),
    ("tr", include_str!("languages/tr.toml")),
    ("uk", include_str!("languages/uk.toml")),
    ("zh", include_str!("languages/zh.toml")),
];

/// What a text can say. The data files name each in kebab case, and `en.toml` says what it means.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Concept {
    // Signing in and out
    SignOut,
    SignIn,
    Authentication,
    LoginPath,
    OtherPurpose,
    LoginName,
    AnyName,
    CurrentPassword,
    NewPassword,
    MessageCookie,
    OneTimeCode,
    // Deleting, and accounts
    Deletion,
    Discarding,
    AccountLoss,
    OwnAccountDeletion,
    Own,
    OwnPage,
    Oneself,
    Session,
    OwnToken,
    Revocation,
    Confirmation,
    Account,
    Rights,
    // Operations of an API
    SignUp,
    Access,
    Creation,
    Outage,
    // Secrets
    Password,
    Credential,
    FormToken,
    Token,
    Secret,
    Confidential,
    // Refusals
    Refusal,
    LoginRefusal,
    // Sentences
    Complaint,
    Required,
    NoError,
    ErrorMessage,
    Success,
    Reservation,
    CrashPage,
    DenialPage,
    Characters,
    AtLeast,
    AtMost,
    MoreThan,
    LessThan,
    // Documentation
    Documentation,
    Example,
    TemplateSyntax,
    TemplateHelp,
    Writing,
    // Requests
    Stream,
    SettingsPage,
    Maintenance,
    Shutdown,
    Restart,
    Operations,
    Switch,
    Stamp,
    NaturalKey,
    AccountRole,
    // What pages show
    Search,
    Help,
    Command,
    Program,
    // What a field asks for
    Consent,
    FreeText,
    ShortText,
    Email,
    Url,
    Host,
    Phone,
    Postcode,
    Card,
    CardCheck,
    CardExpiry,
    Iban,
    Isbn,
    Year,
    Birthday,
    TimeZone,
    Moment,
    Date,
    Time,
    Age,
    Price,
    Country,
    Currency,
    Language,
    Code,
    Count,
    Colour,
    FileName,
    Path,
    Json,
    Street,
    Handle,
    Markup,
    Negation,
}

pub(super) type Language = BTreeMap<Concept, Vec<String>>;

/// A concept's own phrases in all languages. A run compiles only the matchers that it uses.
#[derive(Default)]
struct Entry {
    phrases: Vec<String>,
    matcher: OnceLock<Regex>,
}

static LEXICON: LazyLock<BTreeMap<Concept, Entry>> = LazyLock::new(|| {
    let mut lexicon = BTreeMap::<_, Entry>::new();
    for (code, text) in LANGUAGES {
        let language: Language = toml::from_str(text).unwrap_or_else(|error| panic!("{code}.toml: {error}"));
        for (concept, phrases) in language {
            lexicon.entry(concept).or_default().phrases.extend(phrases);
        }
    }
    lexicon
});

/// Every concept, by the name that the data files give it.
pub(super) fn by_name() -> BTreeMap<String, Concept> {
    let english = LANGUAGES.iter().filter(|(code, _)| *code == "en");
    let names = english.filter_map(|(_, text)| text.parse::<toml::Table>().ok()).flatten();
    names.filter_map(|(name, _)| Some((name.clone(), toml::Value::String(name).try_into().ok()?))).collect()
}

impl Concept {
    /// Whether `text` has one of the concept's phrases, in any language or in the user's words.
    pub fn is_in(self, text: &str) -> bool {
        let is_known = match self.reading() {
            Reading::Words => self.matcher().is_match(Words::new(text).padded()),
            Reading::Prose => self.matcher().is_match(&folded(text)),
        };
        is_known || own::say(self, text)
    }

    /// The same for a text that is split already.
    pub fn is_among(self, words: &Words) -> bool {
        self.matcher().is_match(words.padded()) || own::say(self, words.padded())
    }

    /// Whether a phrase of `other` counts for this one.
    pub(super) fn covers(self, other: Self) -> bool {
        self == other || self.includes().iter().any(|narrower| narrower.covers(other))
    }

    /// The narrower concepts whose phrases count for this one too, so that none is listed twice.
    fn includes(self) -> &'static [Self] {
        match self {
            Self::LoginPath => &[Self::SignIn, Self::Authentication],
            Self::AccountLoss | Self::Discarding => &[Self::Deletion],
            Self::LoginRefusal => &[Self::Refusal],
            Self::Complaint => &[Self::Refusal, Self::Required],
            Self::TemplateHelp => &[Self::TemplateSyntax, Self::Example],
            Self::Help => &[Self::Documentation],
            Self::Token => &[Self::FormToken],
            Self::Secret => &[Self::Token, Self::Password, Self::Credential, Self::Authentication],
            Self::Confidential => &[Self::Password, Self::Credential],
            _ => &[],
        }
    }

    fn reading(self) -> Reading {
        match self {
            Self::Complaint
            | Self::Required
            | Self::NoError
            | Self::ErrorMessage
            | Self::Success
            | Self::Reservation
            | Self::CrashPage
            | Self::DenialPage => Reading::Prose,
            _ => Reading::Words,
        }
    }

    fn phrases(self) -> Vec<&'static str> {
        let own = LEXICON[&self].phrases.iter().map(String::as_str);
        own.chain(self.includes().iter().flat_map(|narrower| narrower.phrases())).collect()
    }

    fn matcher(self) -> &'static Regex {
        LEXICON[&self].matcher.get_or_init(|| {
            phrase::compile(self.phrases().into_iter(), self.reading())
                .unwrap_or_else(|error| panic!("a phrase of {self:?} is malformed: {error}"))
        })
    }
}
