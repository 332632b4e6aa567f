//! Tells the words of a message, which come from the code, from its values, which come from the visitor.

use regex::Captures;

patterns! {
    LEVEL = r"^(?:User )?(?:Warning|Notice|Deprecated|Error): ";
    TAIL = r"(, called in |; it is inside | of `|` value: \w+| for #<| for an instance of ).*";
    ARGUMENTS = r"^([\w:\\]+)\(.*\): ";
    TYPE_OF_VALUE = r"[\w\\]+ (?:given|returned)$|(?:of type|on) (?:null|bool|int|float|string|array|true|false)$";
    KEY_WITH_QUOTES = r#"key ".*".*"$"#;
    QUOTED = r#"(?x)
        (?<cue> \b(?:key|index|property|method|function|reading|setting|constant|[Cc]lass|attribute|name):?\x20 )?
        (?: "(?<double>.*?)"(?:\B|$) | \B'(?<single>.*?)'(?:\B|$) | "[^"]*$ )"#;
    IDENTIFIER = r"^[A-Za-z_][A-Za-z0-9_\\]{1,39}$";
    LITERAL = r"(?i)^(?:null|nil|none|true|false|nan|inf|infinity|undefined|array)$";
    MARK = r"(?i)zq[a-z]{5}";
    CODE = r"^(?:#[0-9]|\(?[$@%][A-Za-z_]\w*\)?|[A-Za-z_][\w:\\]*\(\)):?,?$";
    VALUE = r"[0-9/@<>%&]|[^\x20-\x7e]|\[Filtered\]";
}

/// The first line of `message`, with `_` for each run of values.
pub(super) fn masked(message: &str) -> String {
    let line = LEVEL.replace(message.lines().next().unwrap_or(""), "");
    let line = TAIL.replace(&line, "$1");
    let line = ARGUMENTS.replace(&line, "$1(): ");
    let line = TYPE_OF_VALUE.replace(&line, "_");
    let line = KEY_WITH_QUOTES.replace(&line, "key _");
    let line = QUOTED.replace_all(&line, |found: &Captures<'_>| {
        let cue = found.name("cue").map_or("", |cue| cue.as_str());
        let quoted = found.name("double").or(found.name("single")).map_or("", |quoted| quoted.as_str());
        let is_code = !cue.is_empty() && IDENTIFIER.is_match(quoted) && !LITERAL.is_match(quoted);
        format!("{cue}{}", if is_code && !is_value(quoted) { quoted } else { "_" })
    });
    let mut words: Vec<_> =
        line.split_whitespace().map(|word| if is_value(word) { "_" } else { word }).collect();
    words.dedup_by(|one, other| *one == "_" && *other == "_");
    words.join(" ")
}

/// The function that a PHP message begins with, as in `trim(): Argument #1 must be of type string`.
pub(super) fn complaining_function(message: &str) -> Option<&str> {
    message.split_once("(): ").map(|(name, _)| name).filter(|name| IDENTIFIER.is_match(name))
}

fn is_value(word: &str) -> bool {
    MARK.is_match(word) || (VALUE.is_match(word) && !CODE.is_match(word))
}
