//! Each framework's way to write a route's path, turned into one: `/orders/{id}`.

use regex::Captures;
use stumble_report::compiled;
use stumble_report::vocabulary::Placeholder;

const UUID: &str = "00000000-0000-4000-8000-000000000001";

/// `tail` after `head`, with one slash between them.
pub fn join(head: &str, tail: &str) -> String {
    if tail.is_empty() {
        return head.to_owned();
    }
    format!("{}/{}", head.trim_end_matches('/'), tail.trim_start_matches('/'))
}

/// A regular expression of Django, with its groups as `{name:pattern}` and without its optional parts.
pub fn from_regex(pattern: &str) -> String {
    let pattern = pattern.trim_start_matches('^').trim_end_matches('$').trim_end_matches("\\Z");
    let pattern = compiled!(r"\(\?:(?:[^()]|\([^()]*\))*\)\?").replace_all(pattern, "");
    let group = compiled!(r"\((?:\?P<(\w+)>|\?:)?((?:[^()]|\([^()]*\))*)\)|\\([./-])|(/)\?");
    let replaced = group.replace_all(&pattern, |found: &Captures<'_>| match found.get(2) {
        Some(inner) => {
            format!("{{{}:{}}}", found.get(1).map_or("value", |name| name.as_str()), inner.as_str())
        }
        None => found[0].replace(['\\', '?'], ""),
    });
    replaced.into_owned()
}

/// The path and its placeholders, unless it holds syntax that is not understood.
pub fn parse(written: &str) -> Option<(String, Vec<Placeholder>)> {
    let placeholder = compiled!(
        r"(?x) < (?: (?<type> [^>]* ) : )? (?<angled> \w+ ) >
          | \{ (?<star> \* )? (?<braced> \w+ ) \?? (?: : (?<pattern> (?: [^{}] | \{[^{}]*\} )* ) )? \}
          | : (?<colon> [A-Za-z_]\w* ) (?: \( (?<limit> [^/:()] [^:()]* ) \) )? \??
          | \*+ (?<rest> \w* )"
    );
    let mut placeholders = Vec::new();
    // Rails puts optional parts in round brackets, and Express in curly ones.
    let written = compiled!(r"\([/.](?:[^()]|\((?:[^()]|\([^()]*\))*\))*\)|\(:\w+\)|\{[/.][^{}]*\}")
        .replace_all(
            written,
            |found: &Captures<'_>| {
                if found[0].starts_with("(.*") { found[0].to_owned() } else { String::new() }
            },
        );
    let path = placeholder.replace_all(&written, |found: &Captures<'_>| {
        let first =
            |names: &[&str]| names.iter().find_map(|name| found.name(name)).map_or("", |it| it.as_str());
        let (name, kind) =
            (first(&["angled", "braced", "colon", "rest"]), first(&["type", "pattern", "limit"]));
        let name = if name.is_empty() { "path" } else { name };
        let is_rest =
            found.name("rest").or(found.name("star")).is_some() || matches!(kind, "path" | ".*" | ".+");
        placeholders.push(Placeholder { name: name.to_owned(), sample: sample(name, kind), is_rest });
        format!("{{{name}}}")
    });
    let path = compiled!("/+").replace_all(&format!("/{path}"), "/").into_owned();
    let is_understood = !path.contains(['(', ')', '[', '\\', '?', '|', '^', '#', ' ', '<', '+', '%', '$'])
        && !path.contains("..");
    is_understood.then_some((path, placeholders))
}

/// A value that fits a converter or a regular expression.
fn sample(name: &str, kind: &str) -> String {
    if let Some(choice) = compiled!(r#"^(?:any\(['"]?([\w-]+)|\(?([\w-]+)\|)"#).captures(kind) {
        return choice.iter().skip(1).flatten().map(|it| it.as_str()).collect();
    }
    let takes_digits =
        kind.contains("\\d") || kind.contains("0-9") || kind.contains("\\w") || kind.contains("[^");
    let sample = match kind {
        _ if kind == "uuid" || name == "uuid" || kind.contains("{12}") => UUID,
        "float" => "1.5",
        _ if name == "year" || (takes_digits && kind.ends_with("{4}")) => "2024",
        _ if takes_digits && kind.ends_with("{2}") => "01",
        _ if kind.contains("a-z") && !takes_digits => "ab",
        _ => "1",
    };
    sample.to_owned()
}
