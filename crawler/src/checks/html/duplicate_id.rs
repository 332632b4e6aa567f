//! Two elements with one id.

use std::collections::HashSet;

use stumble_report::{Excerpt, Severity};

use super::diagnosis::{fold, place};
use super::{authored, distinct};
use crate::checks::{About, Definition, Evidence, Family, Fault, Observation};

pub static CHECK: Definition = Definition {
    about: About {
        name: "html/duplicate-id",
        severity: Severity::Warning,
        explanation: r#"Two elements of a page have the same `id`.

Labels, links and scripts reach only the first. Ids that differ only in their numbers count as one fault.

Ids inside `template`, `noscript` and inline SVG are left out: an icon is often pasted twice, to no harm.

Bad:

```html
<input id="amount" name="tea"> <input id="amount" name="cake">
```

Good:

```html
<input id="amount-tea" name="tea"> <input id="amount-cake" name="cake">
```
"#,
    },
    family: Family::Html,
    evidence: Evidence::Source,
    judge: Some(run),
};

fn run(observation: &Observation<'_>) -> Vec<Fault> {
    let Some(document) = authored(observation) else { return Vec::new() };
    let mut seen = HashSet::new();
    let mut patterns = HashSet::new();
    let ids = document.html.tree.nodes().filter_map(|node| {
        let id = node.value().as_element()?.id().filter(|id| !id.is_empty())?;
        let mut around = node.ancestors().filter_map(|ancestor| ancestor.value().as_element());
        (!around.any(|element| matches!(element.name(), "template" | "noscript" | "svg"))).then_some(id)
    });
    let repeated = ids.filter(|id| !seen.insert(*id) && patterns.insert(fold(id)));
    distinct(repeated.take(super::MAX_FAULTS).filter_map(|id| {
        // The parser copies an element that is left open, so the source has to show the id twice.
        let mut spans = observation.markup.diagnosis(document).spans_with("id", id);
        let first = Excerpt::at(&document.source, spans.next()?);
        let second = Excerpt::at(&document.source, spans.next()?);
        let message = format!("the id {id:?} at {} is already used at {}", place(&second), place(&first));
        Some(Fault { excerpt: Some(second), ..Fault::new(fold(id), message) })
    }))
}

#[cfg(test)]
mod tests {
    use super::CHECK;
    use crate::checks::fixture::Fixture;

    #[test]
    fn names_both_places_once_a_pattern() {
        for (body, message) in [
            (
                "<p id=a><p id=a><p id=a>",
                r#"the id "a" at line 2, column 9 is already used at line 2, column 1"#,
            ),
            (
                "<p id=r1><p id=r1><p id=r2><p id=r2>",
                r#"the id "r1" at line 2, column 10 is already used at line 2, column 1"#,
            ),
        ] {
            assert_eq!(Fixture::page(body).messages(&CHECK), [message], "{body}");
        }
    }

    #[test]
    fn is_silent_on_ids_that_do_not_clash() {
        for body in [
            "<p id=a><p id=A>",
            "<p id=a><template><p id=a></template>",
            "<svg><g id=a /></svg><svg><g id=a /></svg>",
            "<p><b id=a>x<p>y",
        ] {
            assert_eq!(Fixture::page(body).run(&CHECK), [], "{body}");
        }
    }
}
