//! `render/overflow`

use stumble_report::Severity;

use crate::checks::{About, Definition, Evidence, Family, Fault, Observation};
use crate::net::browser::FlawKind;
use crate::net::browser::Width;

/// The page scrolls sideways.
pub static CHECK: Definition = Definition {
    about: About {
        name: "render/overflow",
        severity: Severity::Warning,
        explanation: "\
The page is wider than the screen, and scrolls sideways.

It is judged at 1280 pixels, and at 375 if the page asks for a phone's width in its `viewport`. It needs
`--browser`.

Silent: less than 12 pixels; a table or code that scrolls inside its own box; and text that Stumble typed.

```css
.sizes { width: 40rem; }      /* bad */
.sizes { max-width: 40rem; }  /* good */
```",
    },
    family: Family::Render,
    evidence: Evidence::Layout(Width::Phone),
    judge: Some(run),
};

fn run(observation: &Observation<'_>) -> Vec<Fault> {
    super::faults(observation, FlawKind::Overflow, |flaw| {
        let (culprit, screen) = (&flaw.parts.first()?.signature, flaw.width.pixels());
        Some(format!("{culprit} makes the page {} px wider than a screen of {screen} px", flaw.pixels))
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::checks::fixture::Fixture;

    #[test]
    fn the_message_names_the_element_and_the_screen() {
        let wide = Fixture::page("").flaw(FlawKind::Overflow, &["table.sizes"]);
        assert_eq!(
            wide.messages(&CHECK),
            ["table.sizes makes the page 40 px wider than a screen of 1280 px"]
        );
    }
}
