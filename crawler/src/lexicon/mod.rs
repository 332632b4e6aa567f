//! The words by which pages speak of signing in and of accounts, in a few languages.
//!
//! Each pattern is matched against [`words`], so that `doLogout`, `log_out` and `Log%20out` read alike.

use std::sync::LazyLock;

use percent_encoding::percent_decode_str;
use regex::Regex;
use stumble_report::compiled;
use url::Url;

use crate::base::path_and_query;

/// A set of words and phrases.
pub struct Wording(LazyLock<Regex>);

impl Wording {
    pub fn is_in(&self, text: &str) -> bool {
        self.0.is_match(&words(text))
    }
}

macro_rules! wording {
    ($($pattern:literal)+) => {
        Wording(LazyLock::new(|| Regex::new(concat!($($pattern),+)).expect("a valid pattern")))
    };
}

pub static SIGN_OUT: Wording = wording!(
    r" (?:do|user|admin|account|auth|app|cas|saml|sso)?(?:log|sign) ?(?:me )?(?:out|off)(?:user|action|all|page|servlet)? "
    r"| (?:end|destroy|close) session | sessions? (?:destroy|end) | abmelden | abmeldung | ausloggen "
    r"| d[ée]connexion | d[ée]connecter | cerrar sesi[óo]n | salir | sair | esci | disconnetti "
    r"| uitloggen | afmelden | logga ut | wyloguj | выйти | выход |ログアウト|退出|登出|로그아웃"
);
pub static SIGN_IN: Wording = wording!(
    r" (?:do|user)?(?:log|sign) ?(?:me )?(?:in|on) | authenticate | j security check | anmelden | anmeldung "
    r"| einloggen | connexion | se connecter | iniciar sesi[óo]n | entrar | acceder | accedi | inloggen "
    r"| logga in | zaloguj | войти | вход |ログイン|登录|登入|로그인"
);
/// What a form with a password does when it is not a login.
pub static OTHER_PURPOSE: Wording = wording!(
    r" (?:regist\w*|sign ?up|join|create|add|save|update|change|reset|forgot\w*|recover\w*|delete|remove"
    r"|subscribe|search|speichern|inscri\w*|enregistrer|guardar) "
);
pub static REFUSAL: Wording = wording!(
    r" (?:invalid|incorrect\w*|wrong|failed|denied|unknown user|bad credentials|locked|try again|too many"
    r"|not (?:match|valid|correct|recogni[sz]ed)|falsch\w*|ungültig\w*|fehlgeschlagen|invalide|inválid\w*) "
);
/// In the path of a request that stays open until the server has news.
pub static STREAM: Wording = wording!(
    r" (?:long ?poll\w*|polling|sse|socket io|sockjs|signalr|cometd|livereload|hmr|event ?(?:stream|source)) "
);
pub static MESSAGE_COOKIE: Wording = wording!(r" (?:flash|messages?|notice|error|attempts?) ");
pub static DELETION: Wording = wording!(
    r" (?:delete|deleting|remove|destroy|deactivate|disable|suspend|ban|block|close|cancel|löschen"
    r"|supprimer|eliminar) "
);
pub static CONFIRMATION: Wording = wording!(r" (?:yes|confirm|sure|ok|ja|oui|sí) ");
pub static ACCOUNT: Wording = wording!(
    r" (?:users?|accounts?|profiles?|members?|people|benutzer|konto|compte|utilisateurs?|usuarios?|cuenta) "
);
pub static OWN_ACCOUNT_DELETION: Wording = wording!(
    r" (?:delete|remove|destroy|deactivate|close|cancel) (?:(?:my|your) (?:user )?)?(?:account|profile) $"
    r"|^ (?:my |settings )?(?:account|profile|me) (?:delete|destroy|deactivate|close) $"
    r"| konto löschen | supprimer (?:mon|votre) compte | eliminar (?:mi )?cuenta "
);
/// The name of a field that says who signs in.
pub static LOGIN_NAME: Wording =
    wording!(r" (?:user ?(?:name|id)|login|uname|uid|account ?name) |^ (?:u|user|usr|log|account) $");
/// The name of a field that may say so.
pub static ANY_NAME: Wording = wording!(r" (?:name|e ?mail|mail|nick\w*|handle|identifier|user) ");
pub static PRESENT_PASSWORD: Wording = wording!(r" (?:old|current|existing)(?:pass\w*|pw\w*)? ");
pub static NEW_PASSWORD: Wording = wording!(r" new(?:pass\w*|pw\w*)? ");
pub static RIGHTS: Wording = wording!(
    r" (?:user)?(?:roles?|groups?|permissions?|privileges?|rights|admin|superuser|staff|active|enabled"
    r"|disabled|locked|blocked) "
);

/// Longer text is a headline or a sentence, not a command.
const MOST_COMMAND_WORDS: usize = 5;

/// Whether a link or button, by its address or its text, signs the visitor out.
pub fn is_sign_out(url: &Url, text: &str) -> bool {
    SIGN_OUT.is_in(path_and_query(url)) || (is_command(text) && SIGN_OUT.is_in(text))
}

pub fn is_command(text: &str) -> bool {
    text.split_whitespace().nth(MOST_COMMAND_WORDS).is_none()
}

/// Whether a header, cookie or parameter of this name is likely to hold a secret.
pub fn is_secret_name(name: &str) -> bool {
    compiled!(r"(?i)auth(?:$|[^o]|oriz)|cookie|token|secret|pass|pwd|sess|sid$|key|csrf|xsrf|jwt|credential|signature|remember|^pw?$").is_match(name)
}

/// Whether a label, a name or a URL says that something is deleted.
pub fn says_delete(text: &str) -> bool {
    compiled!("(?i)delet|remov|destroy|trash").is_match(text) || words(text).contains(" del ")
}

/// `text` as lower-case words with one space before, between and after them.
pub fn words(text: &str) -> String {
    let mut words = String::from(" ");
    let mut follows_lower_case = false;
    for character in percent_decode_str(text).decode_utf8_lossy().chars() {
        let is_gap = !character.is_alphanumeric() || (follows_lower_case && character.is_uppercase());
        if is_gap && !words.ends_with(' ') {
            words.push(' ');
        }
        if character.is_alphanumeric() {
            words.extend(character.to_lowercase());
        }
        follows_lower_case = character.is_lowercase();
    }
    if !words.ends_with(' ') {
        words.push(' ');
    }
    words
}

/// Whether `name` stands in `text` as a word of its own, and not inside a path or a longer name.
pub fn names(text: &str, name: &str) -> bool {
    let (text, name) = (text.to_lowercase(), name.to_lowercase());
    let joins = |character: char| character.is_alphanumeric() || "_-@/".contains(character);
    !name.is_empty()
        && text
            .match_indices(&name)
            .any(|(at, _)| !text[..at].ends_with(joins) && !text[at + name.len()..].starts_with(joins))
}
