//! XHTML that is not well-formed.

use std::borrow::Cow;
use std::sync::LazyLock;

use html5ever::data::NAMED_ENTITIES;
use regex::{Captures, Regex};
use roxmltree::{Error, ParsingOptions, TextPos};
use stumble_report::{Excerpt, Severity};

use super::authored;
use super::diagnosis::{fold, is_typed, place};
use crate::base::canary;
use crate::checks::{About, Definition, Evidence, Family, Fault, Observation};

pub static CHECK: Definition = Definition {
    about: About {
        name: "html/xml-syntax",
        severity: Severity::Error,
        explanation: r"A page served as XHTML is not well-formed XML.

Browsers stop at the first such fault and show an error in place of the page.

HTML's named characters, such as `&nbsp;`, are fine under an XHTML 1 doctype. A page served as `text/html`
is read as HTML, whatever its doctype says.

Bad:

```html
<p>Tea & cake<br></p>
```

Good:

```html
<p>Tea &amp; cake<br/></p>
```
",
    },
    family: Family::Html,
    evidence: Evidence::Source,
    judge: Some(run),
};

/// The XML parser recurses, so deeper pages are not given to it.
const MAX_DEPTH: usize = 400;

static REFERENCE: LazyLock<Regex> =
    LazyLock::new(|| Regex::new("&([A-Za-z0-9]+;)").expect("a valid pattern"));

fn run(observation: &Observation<'_>) -> Vec<Fault> {
    let Some(document) = authored(observation).filter(|document| document.is_xml) else { return Vec::new() };
    let source = document.source.as_str();
    if is_too_deep(source) {
        return Vec::new();
    }
    let options = ParsingOptions { allow_dtd: true, ..ParsingOptions::default() };
    let Some(error) = roxmltree::Document::parse_with_options(&without_html_names(source), options).err()
    else {
        return Vec::new();
    };
    let at = match error {
        Error::UnclosedRootNode | Error::UnexpectedEndOfStream => source.trim_end().len(),
        _ => offset(source, error.pos()),
    };
    let complaint = match &error {
        Error::UnexpectedCloseTag(open, found, _) => format!("</{found}> comes while <{open}> is still open"),
        Error::MalformedEntityReference(_) => "an `&` is not written as `&amp;`".to_owned(),
        Error::UnknownEntityReference(name, _) => format!("`&{name};` is not defined"),
        Error::UnclosedRootNode | Error::UnexpectedEndOfStream => "the page ends too early".to_owned(),
        _ => error.to_string().replace(&format!(" at {}", error.pos()), ""),
    };
    let is_invalid_character = observation.made_up && matches!(error, Error::NonXmlChar(..));
    if is_invalid_character || canary::is_in(&complaint) || is_typed(source, at..at) {
        return Vec::new();
    }
    let key = format!(
        "{} {}",
        fold(&complaint),
        observation.markup.diagnosis(document).key_at(at, observation.route)
    );
    let excerpt = Excerpt::at(source, at..source.floor_char_boundary(at + 1));
    let message = format!("the XHTML is not well-formed at {}: {complaint}", place(&excerpt));
    vec![Fault { excerpt: Some(excerpt), ..Fault::new(key, message) }]
}

/// Blanks the names that an XHTML doctype defines, keeping every position.
fn without_html_names(source: &str) -> Cow<'_, str> {
    if !source[..source.floor_char_boundary(2048)].contains("//DTD XHTML") {
        return source.into();
    }
    REFERENCE.replace_all(source, |found: &Captures<'_>| {
        if NAMED_ENTITIES.contains_key(&found[1]) { "_".repeat(found[0].len()) } else { found[0].to_owned() }
    })
}

fn is_too_deep(source: &str) -> bool {
    let mut depth = 0_usize;
    source.as_bytes().windows(2).any(|pair| {
        match pair {
            b"</" | b"/>" => depth = depth.saturating_sub(1),
            [b'<', next] if !b"!?".contains(next) => depth += 1,
            _ => {}
        }
        depth > MAX_DEPTH
    })
}

fn offset(source: &str, position: TextPos) -> usize {
    let lines = source.split_inclusive('\n').take(position.row.saturating_sub(1) as usize);
    let start: usize = lines.map(str::len).sum();
    let column = source[start..].char_indices().nth(position.col.saturating_sub(1) as usize);
    column.map_or(source.len(), |(length, _)| start + length)
}

#[cfg(test)]
mod tests {
    use super::CHECK;
    use crate::checks::fixture::Fixture;

    const DOCTYPE: &str = r#"<!DOCTYPE html PUBLIC "-//W3C//DTD XHTML 1.1//EN" "xhtml11.dtd">"#;

    fn messages(doctype: &str, body: &str) -> Vec<String> {
        let source = format!("{doctype}<html><body>\n{body}</body></html>");
        Fixture::new("/", 200, "application/xhtml+xml", source).messages(&CHECK)
    }

    #[test]
    fn names_the_first_fault() {
        let expected =
            "the XHTML is not well-formed at line 2, column 8: </p> comes while <br> is still open";
        assert_eq!(messages(DOCTYPE, "<p><br></p>"), [expected]);
        assert!(messages(DOCTYPE, "tea & cake")[0].contains("`&amp;`"));
    }

    #[test]
    fn the_doctype_defines_the_names_of_html() {
        assert!(messages(DOCTYPE, "a&nbsp;b").is_empty());
        assert!(messages(DOCTYPE, "a&nbps;b")[0].contains("`&nbps;`"));
        assert!(messages("<!DOCTYPE html>", "a&nbsp;b")[0].contains("`&nbsp;`"));
    }

    #[test]
    fn is_silent_on_html_typed_text_and_great_depth() {
        assert_eq!(Fixture::page("<p><br></p>").run(&CHECK), []);
        assert!(messages(DOCTYPE, "<p>zqabcde & more</p>").is_empty());
        assert!(messages(DOCTYPE, &"<p>".repeat(50_000)).is_empty());
    }
}
