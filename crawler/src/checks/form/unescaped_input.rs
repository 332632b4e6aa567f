//! Typed text that comes back as markup.

use scraper::node::Element;
use stumble_report::Severity;

use super::{Distinct, excerpt, key};
use crate::base::canary;
use crate::checks::{About, Definition, Evidence, Family, Fault, Observation};
use crate::page::Document;
use crate::values::{probe, takes_markup};

pub static CHECK: Definition = Definition {
    about: About {
        name: "form/unescaped-input",
        severity: Severity::Error,
        explanation: r"Text typed into a field or a parameter comes back as markup, at once or on another page.

A name with a quote or a `<` then breaks the page, and anyone can put a script on it. The walk types a harmless
made-up tag between quotes, and reports the field when a browser would read that tag as an element, or the quotes
as the end of an attribute.

A warning: a field that has a rich-text or code editor, holds markup already, or has a help text that shows some; and a
text area whose tags pass while an empty event handler on one is taken out, as a sanitiser does.

It is silent for a field whose name or label says that it takes HTML, and for text inside `textarea`, `title`,
`script`, comments and JSON.

Bad:

```html
<h1>Results for {{ query | safe }}</h1>
```

Good:

```html
<h1>Results for {{ query }}</h1>
```
",
    },
    family: Family::Form,
    evidence: Evidence::Content,
    judge: Some(run),
};

fn run(observation: &Observation<'_>) -> Vec<Fault> {
    let Some(document) = observation.document.filter(|it| canary::is_in(&it.source)) else {
        return Vec::new();
    };
    if serde_json::from_str::<serde::de::IgnoredAny>(&document.source).is_ok() {
        return Vec::new();
    }
    let mut found = Distinct::default();
    for element in document.html.tree.values().filter_map(scraper::Node::as_element) {
        let as_element =
            Some(element.name()).filter(|name| name.len() == canary::LENGTH && canary::is_in(name));
        let Some(canary) = as_element.or_else(|| broken_attribute(element)) else { continue };
        let canary = canary.to_ascii_lowercase();
        let Some(entry) = observation.typed.get(&canary) else { continue };
        if !probe::is_markup(&entry.text, &canary) || takes_markup(&entry.field) {
            continue;
        }
        let doubt = if as_element.is_none() {
            None
        } else if is_sanitised(document, &canary) {
            Some("though without its event handler")
        } else {
            observation.typed.is_from_editor(&entry).then_some("which its page seems to invite")
        };
        found.add_with_doubt(key(&entry.route, &entry.field), doubt, || {
            let (effect, places) = match as_element {
                Some(_) => ("comes back as markup".to_owned(), [format!("<{canary}>"), format!("<{canary}")]),
                None => (
                    format!("breaks out of an attribute of <{}>", element.name()),
                    [format!("{canary}\""), format!("{canary}&quot;'")],
                ),
            };
            let place = places.iter().find_map(|text| excerpt(&document.source, text));
            (format!("what is typed into {:?} of {} {effect}", entry.field, entry.route), place)
        });
    }
    found.faults
}

/// Whether the probe's second element came back without its handler.
fn is_sanitised(document: &Document, canary: &str) -> bool {
    let is_probe = |node: &scraper::Node| node.as_element().is_some_and(|it| it.name() == canary);
    let probes = || document.html.tree.nodes().filter(|node| is_probe(node.value()));
    // Where a page shows the first element twice, text stands between the two.
    let has_second = probes().any(|node| node.first_child().is_some_and(|child| is_probe(child.value())));
    has_second
        && probes().filter_map(|node| node.value().as_element()).all(|it| it.attr(probe::HANDLER).is_none())
}

/// The canary of a probe whose quote ended an attribute, so that its rest became an attribute's name.
fn broken_attribute(element: &Element) -> Option<&str> {
    element.attrs().find_map(|(name, _)| {
        if name.contains("&lt;") || name.contains("&#") {
            return canary::find(name).next().map(|found| found.as_str());
        }
        // Where tags are stripped but quotes are kept, only the second quote is left.
        let values = element.attrs().filter(|_| name.starts_with('\''));
        let mut last = values.filter_map(|(_, value)| canary::find(value).find(|it| it.end() == value.len()));
        last.next().map(|found| found.as_str())
    })
}

#[cfg(test)]
mod tests {
    use super::CHECK;
    use crate::checks::fixture::Fixture;
    use crate::checks::form::round_trip::after_typing;

    const PROBE: &str = "zqabcde\"'><zqabcde>";

    #[test]
    fn finds_the_field_once_wherever_its_text_escapes() {
        for body in [
            format!("<p>{PROBE}<p>{PROBE}"),
            format!("<input value=\"{PROBE}\">"),
            format!("<h1>{}</h1>", PROBE.to_uppercase()),
            "<input value=\"zqabcde\"'&gt;&lt;zqabcde&gt;\">".into(),
            "<input value='zqabcde&quot;'&gt;&lt;zqabcde&gt;'>".into(),
            "<input value=\"zqabcde\"'>\">".into(),
        ] {
            let faults = after_typing("rows[3]", PROBE, Fixture::page(&body)).run(&CHECK);
            assert_eq!(faults.len(), 1, "{body}");
            assert_eq!(faults[0].key, "POST /notes rows[#]");
            assert_eq!(faults[0].excerpt.as_ref().map(|excerpt| excerpt.line), Some(2), "{body}");
        }
    }

    #[test]
    fn is_silent_where_the_text_stays_text() {
        for body in [
            "<p>zqabcde\"'&gt;&lt;zqabcde&gt;".into(),
            "<input value=\"zqabcde&quot;'><zqabcde>\" data-zqabcde>".into(),
            format!("<textarea>{PROBE}</textarea><script>{PROBE}</script><!-- {PROBE} -->"),
            "<zqother>".into(),
        ] {
            assert_eq!(after_typing("title", PROBE, Fixture::page(&body)).run(&CHECK), [], "{body}");
        }
        let json = Fixture::html(&serde_json::json!({ "title": PROBE }).to_string());
        assert_eq!(after_typing("title", PROBE, json).run(&CHECK), []);
        assert_eq!(after_typing("footerHtml", PROBE, Fixture::page(PROBE)).run(&CHECK), []);
    }

    #[test]
    fn html_that_is_allowed_on_purpose_is_a_warning() {
        let typed = crate::values::probe::with_handler("zqabcde");
        let doubts = |body: &str| after_typing("text", &typed, Fixture::page(body)).doubts(&CHECK);
        assert_eq!(doubts(&format!("{PROBE}<zqabcde>")), [true]);
        assert_eq!([doubts(&typed), doubts(PROBE), doubts(&PROBE.repeat(2))], [[false]; 3]);

        let from_editor = |body: &str| {
            let page = after_typing("text", PROBE, Fixture::page(body));
            page.typed.note_editor("POST /notes", "text");
            page.doubts(&CHECK)
        };
        assert_eq!(from_editor(PROBE), [true]);
        assert_eq!(from_editor("<input value=\"zqabcde\"'&gt;&lt;zqabcde&gt;\">"), [false]);
    }
}
