//! `render/overlap`

use stumble_report::Severity;

use super::named;
use crate::checks::{About, Definition, Evidence, Family, Fault, Observation};
use crate::net::browser::FlawKind;
use crate::net::browser::Width;

pub static CHECK: Definition = Definition {
    about: About {
        name: "render/overlap",
        severity: Severity::Warning,
        explanation: "\
Text is drawn over other text, so that neither can be read.

A box has a fixed size that its text has outgrown, or an element is placed by numbers that no longer fit. It
needs `--browser`.

Silent: menus, dialogs, tooltips and sticky bars; text on a background that hides what is under it; text
for screen readers; shadows, watermarks and icons; and text that Stumble typed.

```css
.price { width: 3rem; white-space: nowrap; }      /* bad: long prices run into the next cell */
.price { min-width: 3rem; white-space: nowrap; }  /* good */
```",
    },
    family: Family::Render,
    evidence: Evidence::Layout(Width::Desktop),
    judge: Some(run),
};

fn run(observation: &Observation<'_>) -> Vec<Fault> {
    super::faults(observation, FlawKind::Overlap, |flaw| {
        Some(format!(
            "{} and {} are drawn over each other",
            named(flaw.parts.first()?),
            named(flaw.parts.get(1)?)
        ))
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::checks::fixture::Fixture;

    #[test]
    fn two_kinds_of_element_are_one_cause_on_any_page_that_has_its_styles() {
        let at = |url, parts: &[&str]| Fixture::page("").at(url).flaw(FlawKind::Overlap, parts);
        assert_eq!(at("/a", &["b.new", "h2"]).keys(&CHECK), at("/b", &["h2", "b.new"]).keys(&CHECK));
        assert_ne!(at("/a", &["b", "h2"]).keys(&CHECK), at("/b", &["b", "h2"]).keys(&CHECK));
        let mut unstyled = at("/a", &["b.new", "h2"]);
        unstyled.rendering.as_mut().unwrap().lacks_style = true;
        assert_eq!(unstyled.run(&CHECK), []);
    }
}
