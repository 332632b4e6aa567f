//! Bytes that do not fit the declared encoding.

use std::ops::Range;
use std::sync::LazyLock;

use regex::Regex;
use stumble_report::{Excerpt, Severity};

use super::diagnosis::{is_typed, place};
use super::{authored, is_whole_page};
use crate::checks::{About, Definition, Evidence, Family, Fault, Observation};
use crate::page::{Document, EncodingSource};

pub static CHECK: Definition = Definition {
    about: About {
        name: "html/encoding",
        severity: Severity::Error,
        explanation: r"A page's bytes do not fit the encoding that it declares, or it needs one and declares none.

Visitors read `CafÃ©` or `Caf�` for `Café`. A header that disagrees with a `meta` element is reported
only where it garbles something.

A page that is all ASCII needs no declaration. Text that Stumble typed is left to `form/garbled-input`.

Bad:

```text
Content-Type: text/html; charset=iso-8859-1     (for a page saved as UTF-8)
```

Good:

```text
Content-Type: text/html; charset=utf-8
```
",
    },
    family: Family::Html,
    evidence: Evidence::Source,
    judge: Some(run),
};

/// How many suspect places of a page are looked at.
const MAX_PLACES: usize = 100;

static NOT_ASCII: LazyLock<Regex> = LazyLock::new(|| Regex::new(r"[^\x00-\x7f]+").expect("a valid pattern"));

fn run(observation: &Observation<'_>) -> Vec<Fault> {
    fault(observation).into_iter().collect()
}

fn fault(observation: &Observation<'_>) -> Option<Fault> {
    let document = authored(observation)?;
    let (source, name) = (document.source.as_str(), document.encoding.name());
    let body = &observation.response()?.body;
    let tell = |span, key: String, complaint: String| {
        let excerpt = Excerpt::at(source, span);
        let message = format!("{complaint}, first at {}", place(&excerpt));
        Some(Fault { excerpt: Some(excerpt), ..Fault::new(key, message) })
    };

    // A wrong declaration is a setting of the server or the layout, so its key names no place.
    if document.encoding_source == EncodingSource::Guess && !document.is_xml {
        // Scripts read a fragment as UTF-8.
        if body.is_ascii() || !is_whole_page(document) {
            return None;
        }
        let complaint = "the page declares no encoding but has characters outside ASCII".to_owned();
        return tell(first_shown(observation, document)?, "undeclared".to_owned(), complaint);
    }
    if document.encoding.is_single_byte() && !body.is_ascii() && str::from_utf8(body).is_ok() {
        let declarer = if document.encoding_source == EncodingSource::Header { "header" } else { "markup" };
        let complaint = format!("the page is UTF-8, but its {declarer} makes browsers read it as {name}");
        return tell(
            first_shown(observation, document)?,
            format!("UTF-8 as {name} by {declarer}"),
            complaint,
        );
    }
    if !document.malformed_bytes || observation.made_up {
        return None;
    }
    let places = source.match_indices('\u{fffd}').map(|(at, found)| at..at + found.len());
    let span = places.take(MAX_PLACES).find(|span| !is_typed(source, span.clone()))?;
    let element = observation.markup.diagnosis(document).key_at(span.start, observation.route);
    tell(span, format!("not {name} in {element}"), format!("the page has bytes that are not valid {name}"))
}

/// The first characters outside ASCII that a visitor reads and that the walk did not bring.
fn first_shown(observation: &Observation<'_>, document: &Document) -> Option<Range<usize>> {
    if observation.made_up {
        return None;
    }
    let page = &document.page;
    let mut places = NOT_ASCII.find_iter(&document.source).take(MAX_PLACES);
    let shown = places.find(|found| {
        let text = found.as_str().trim();
        (page.text.contains(text) || page.title.contains(text)) && !is_typed(&document.source, found.range())
    });
    shown.map(|found| found.range())
}

#[cfg(test)]
mod tests {
    use super::CHECK;
    use crate::checks::fixture::Fixture;

    fn messages(content_type: &str, body: &[u8]) -> Vec<String> {
        Fixture::new("/", 200, content_type, [b"<!DOCTYPE html>\n", body].concat()).messages(&CHECK)
    }

    #[test]
    fn finds_what_garbles() {
        assert_eq!(
            messages("text/html; charset=utf-8", b"<p>Caf\xe9"),
            ["the page has bytes that are not valid UTF-8, first at line 2, column 7"]
        );
        let conflict = messages("text/html; charset=iso-8859-1", "<meta charset=utf-8><p>Café".as_bytes());
        assert!(conflict[0].starts_with("the page is UTF-8, but its header"));
        assert!(messages("text/html", "<p>Café".as_bytes())[0].contains("declares no encoding"));
    }

    #[test]
    fn is_silent_where_nothing_is_garbled_or_the_walk_typed_it() {
        for (content_type, body) in [
            ("text/html", "<p>Caf&eacute;".as_bytes()),
            ("text/html", "<!-- é --><p>Tea".as_bytes()),
            ("text/html", "<meta charset=utf-8><p>Café".as_bytes()),
            ("text/html; charset=iso-8859-1", b"<meta charset=utf-8><p>Caf\xe9 noir"),
            ("text/html; charset=iso-8859-1", "<p>zqabcde é".as_bytes()),
            ("text/html; charset=utf-8", b"<p>\xff zqabcde"),
        ] {
            assert_eq!(messages(content_type, body), [""; 0], "{}", body.escape_ascii());
        }
    }
}
