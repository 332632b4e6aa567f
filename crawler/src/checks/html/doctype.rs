//! A page in quirks mode.

use html5ever::tree_builder::QuirksMode;
use stumble_report::{Excerpt, Severity};

use super::{authored, is_whole_page};
use crate::checks::{About, Definition, Evidence, Family, Fault, Observation};

pub static CHECK: Definition = Definition {
    about: About {
        name: "html/doctype",
        severity: Severity::Warning,
        explanation: r#"A page has no doctype, or one that puts browsers in quirks mode.

In that mode browsers imitate the layout faults of the 1990s, so sizes and tables differ from other pages.

Fragments for a script to insert, empty responses, error pages and XHTML need no doctype. The HTML 4 and
XHTML 1 doctypes are fine when written in full.

Bad:

```html
<html lang="en">
```

Good:

```html
<!DOCTYPE html>
<html lang="en">
```
"#,
    },
    family: Family::Html,
    evidence: Evidence::Source,
    judge: Some(run),
};

fn run(observation: &Observation<'_>) -> Vec<Fault> {
    let Some(document) = authored(observation).filter(|document| {
        document.html.quirks_mode == QuirksMode::Quirks && !document.is_xml && is_whole_page(document)
    }) else {
        return Vec::new();
    };
    let source = document.source.as_str();
    let is_honoured = document.html.tree.root().children().any(|node| node.value().is_doctype());
    let written = source.as_bytes().windows(9).position(|bytes| bytes.eq_ignore_ascii_case(b"<!doctype"));
    // The keys name no route: pages get their doctype from a layout.
    let (key, complaint, start) = match written {
        Some(at) if is_honoured => ("outdated", "the page's doctype is outdated or misspelt", at),
        // What is printed ahead of the page for edge-case input is a warning, which has its own check.
        Some(_) if observation.made_up => return Vec::new(),
        Some(_) => {
            ("late", "something comes before the page's doctype", source.len() - source.trim_start().len())
        }
        None => ("missing", "the page has no doctype", source.len() - source.trim_start().len()),
    };
    let end = source[start..].find('>').map_or(start, |length| start + length + 1);
    let message = format!("{complaint}, so browsers use quirks mode");
    vec![Fault { excerpt: Some(Excerpt::at(source, start..end)), ..Fault::new(key, message) }]
}

#[cfg(test)]
mod tests {
    use super::CHECK;
    use crate::checks::fixture::Fixture;

    #[test]
    fn tells_why_a_page_is_in_quirks_mode() {
        for (source, key) in [
            ("<HTML><p>a", "missing"),
            ("a<!DOCTYPE html><p>a", "late"),
            (r#"<!DOCTYPE HTML PUBLIC "-//W3C//DTD HTML 3.2 Final//EN"><p>a"#, "outdated"),
        ] {
            assert_eq!(Fixture::html(source).keys(&CHECK), [key]);
        }
    }

    #[test]
    fn is_silent_where_none_is_missed() {
        let strict = r#"<!DOCTYPE HTML PUBLIC "-//W3C//DTD HTML 4.01//EN"><p>a"#;
        for source in ["", "<header>a</header>", "\u{feff}<!-- a -->\n<!doctype html><p>a", strict] {
            assert_eq!(Fixture::html(source).run(&CHECK), [], "{source}");
        }
        assert_eq!(Fixture::html("<html><h1>Not found</h1>").status(404).run(&CHECK), []);
    }
}
