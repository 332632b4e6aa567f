//! Keeping passwords, cookies and tokens out of everything that is shown or saved.
//!
//! A secret that could be nothing else is masked wherever it stands. One that is also an ordinary
//! word, such as the password `admin`, is not: masking `/admin/` would break the steps, and would
//! give the password away to anyone who knows the path. It is masked where it stands as a value.

use std::collections::VecDeque;
use std::fmt;
use std::sync::{Arc, LazyLock};

use cookie_store::RawCookie;
use percent_encoding::percent_decode_str;
use regex::{Captures, Regex};

use super::{Extras, HttpSettings};
use crate::lexicon::is_secret_name;
use crate::route::{is_key, looks_random};

/// What stands in place of a secret.
pub const MASK: &str = "***";

/// How many of the server's latest session cookies are remembered.
const MAX_LEARNED: usize = 4096;

static PATH_SESSION: LazyLock<Regex> = LazyLock::new(|| pattern(r"(?i);(?:j?sessionid|sid)=[\w.!:%+-]*"));
static QUERY_SESSION: LazyLock<Regex> =
    LazyLock::new(|| pattern(r"(?i)([?&;](?:phpsessid|jsessionid|cftoken|access_token)=)[\w.,%+-]+"));
static LONG_PARAMETER: LazyLock<Regex> = LazyLock::new(|| pattern(r"([?&;]([\w.-]+)=)([\w.~%+-]{16,})"));
static USERINFO: LazyLock<Regex> = LazyLock::new(|| pattern(r"(?i)(https?://)[^/\s:@]*:[^/\s@]*@"));
static PARAMETER: LazyLock<Regex> = LazyLock::new(|| pattern(r"([?&;])([^=&?#]+)=([^&#]*)"));

fn pattern(text: &str) -> Regex {
    Regex::new(text).expect("a valid pattern")
}

/// The secrets of a run.
#[derive(Clone, Default)]
pub struct Secrets {
    /// Matches each secret that can be nothing else, in any escaping; the longest comes first.
    distinct: Vec<Regex>,
    /// Secrets that may also be ordinary words or numbers.
    ordinary: Vec<String>,
    /// Matches such a secret in prose, between the groups `before` and `after`.
    in_context: Vec<Regex>,
    learned: VecDeque<Arc<str>>,
}

impl Secrets {
    /// The password, the cookies and the secret-looking headers of `settings`.
    pub fn new(settings: &HttpSettings) -> Self {
        Self::with_extras(settings, &Extras::default())
    }

    /// The same, and the secrets of `extras`.
    #[doc(hidden)]
    pub fn with_extras(settings: &HttpSettings, extras: &Extras) -> Self {
        let settings = settings.resolved();
        let mut secrets = Self::default();
        let mut named: Vec<(&str, String)> = Vec::new();
        if let Some(user) = &settings.user {
            named.extend([(user.name.as_str(), user.password.clone()), ("basic", user.basic_token())]);
        }
        named.extend(
            settings.cookies.iter().map(|(name, value)| (name.as_str(), value.trim_matches('"').to_owned())),
        );
        for (name, value) in &settings.headers {
            // The token alone, without `Bearer`, is what an application logs.
            let token = value.split_whitespace().last().unwrap_or_default();
            if is_secret_name(name) || looks_random(token) {
                named.extend([(name.as_str(), value.trim().to_owned()), (name.as_str(), token.to_owned())]);
            }
        }
        named.extend(extras.totp.iter().map(|totp| ("totp", totp.secret.clone())));
        for (key, value) in &extras.storage {
            // A script takes its token out of the JSON that it has stored.
            let tokens = value.split('"').filter(|part| looks_random(part));
            named.extend(tokens.chain([value.as_str()]).map(|secret| (key.as_str(), secret.to_owned())));
        }
        named.sort_by_key(|(_, secret)| std::cmp::Reverse(secret.len()));
        for (name, secret) in named {
            let is_name = settings.user.as_ref().is_some_and(|user| user.name == secret);
            secrets.add(name, &secret, is_name || settings.start.path().contains(&secret));
        }
        secrets
    }

    fn add(&mut self, name: &str, secret: &str, is_public_word: bool) {
        if secret.is_empty() {
            return;
        }
        let is_word = secret.len() < 12 && secret.bytes().all(|byte| byte.is_ascii_lowercase());
        let is_number = secret.len() < 9 && secret.bytes().all(|byte| byte.is_ascii_digit());
        if !(is_word || is_number || is_public_word || secret.len() < 6) {
            let decoded = percent_decode_str(secret).decode_utf8_lossy();
            // Only a secret of many kilobytes makes the pattern for all its escapings too large.
            let any = Regex::new(&format!("{}|{}", spellings(secret), spellings(&decoded)));
            self.distinct.extend(any.or_else(|_| Regex::new(&regex::escape(secret))));
            return;
        }
        let (name, escaped) = (regex::escape(name), spellings(secret));
        let key = format!(r#"(?i:\b{name}|pass\w*|pwd|secret|token)["']?\s*(?:=>|[:=])\s*["']?"#);
        let stands_alone = secret.len() >= 5 && !is_number && !is_public_word;
        let before = if stands_alone { format!(r#"{key}|^|[\s"'(=]"#) } else { key };
        let after = r#"$|[\s"'),;&<@]|[.:](?:\s|$)"#;
        self.in_context.extend(Regex::new(&format!("(?<before>{before})(?:{escaped})(?<after>{after})")));
        self.ordinary.push(secret.to_owned());
    }

    /// Remembers a cookie that the server has set, if it looks like the key to a session.
    pub(super) fn learn(&mut self, cookie: &RawCookie<'_>) {
        let value = cookie.value_trimmed();
        let is_guarded = cookie.http_only() == Some(true) || is_secret_name(cookie.name());
        let is_word = value.len() < 16 && value.bytes().all(|byte| byte.is_ascii_lowercase());
        let is_secret = looks_random(value) || (is_guarded && value.len() >= 8 && !is_word);
        if !is_secret || value.starts_with('/') || self.learned.iter().any(|known| **known == *value) {
            return;
        }
        if self.learned.len() == MAX_LEARNED {
            self.learned.pop_front();
        }
        self.learned.push_back(value.into());
    }

    /// Prose, a trace or a piece of a page, with its secrets masked.
    pub fn scrub(&self, text: &str) -> String {
        let mut text = self.scrub_distinct(text);
        for secret in &self.in_context {
            // Twice, because the space after one match may be the space before the next.
            for _ in 0..2 {
                text = secret.replace_all(&text, format!("${{before}}{MASK}${{after}}")).into_owned();
            }
        }
        text
    }

    /// A URL, or a URL-encoded body, without its secrets but still fit for a replay.
    pub fn scrub_url(&self, url: &str) -> String {
        let masked = |found: &Captures<'_>| {
            let value = found[3].replace('+', " ");
            let value = percent_decode_str(&value).decode_utf8_lossy();
            if is_secret_name(&found[2]) && self.ordinary.iter().any(|secret| *secret == value) {
                format!("{}{}={MASK}", &found[1], &found[2])
            } else {
                found[0].to_owned()
            }
        };
        PARAMETER.replace_all(&self.scrub_distinct(url), masked).into_owned()
    }

    fn scrub_distinct(&self, text: &str) -> String {
        let mut text = text.to_owned();
        for secret in &self.distinct {
            text = secret.replace_all(&text, MASK).into_owned();
        }
        text = PATH_SESSION.replace_all(&text.replace(&format!(";jsessionid={MASK}"), ""), "").into_owned();
        for secret in &self.learned {
            for spelling in [&**secret, &percent_decode_str(secret).decode_utf8_lossy()] {
                if text.contains(spelling) {
                    text = text.replace(spelling, MASK);
                }
            }
        }
        let text = QUERY_SESSION.replace_all(&text, format!("${{1}}{MASK}"));
        let text = LONG_PARAMETER.replace_all(&text, |found: &Captures<'_>| {
            if is_key(&found[2], &found[3]) { format!("{}{MASK}", &found[1]) } else { found[0].to_owned() }
        });
        USERINFO.replace_all(&text, "$1").into_owned()
    }
}

impl fmt::Debug for Secrets {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("Secrets").finish_non_exhaustive()
    }
}

/// A pattern for `secret` with any of its characters escaped as in a URL, a page or a string.
fn spellings(secret: &str) -> String {
    let one = |character: char| {
        if character.is_ascii_alphanumeric() {
            return character.to_string();
        }
        let (text, code) = (character.to_string(), u32::from(character));
        let percent: Vec<_> = text.bytes().map(|byte| format!("%(?:25)?{byte:02x}")).collect();
        let named = match character {
            ' ' => r"|\+",
            '&' => "|&amp;",
            '<' => "|&lt;",
            '>' => "|&gt;",
            '"' => "|&quot;",
            '\'' => "|&apos;",
            _ => "",
        };
        let (percent, text) = (percent.concat(), regex::escape(&text));
        format!(r"(?:(?i:{percent}|&#0*{code};|&#x0*{code:x};|\\u{code:04x}{named})|\\?{text})")
    };
    secret.chars().map(one).collect()
}
