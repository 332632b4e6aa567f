//! `render/covered-control`

use stumble_report::Severity;

use super::named;
use crate::checks::{About, Definition, Evidence, Family, Fault, Observation};
use crate::net::browser::FlawKind;
use crate::net::browser::Width;

pub static CHECK: Definition = Definition {
    about: About {
        name: "render/covered-control",
        severity: Severity::Warning,
        explanation: "\
Another element lies over all of a link, button or field, so that it cannot be clicked.

Often the cover cannot be seen: a decoration that is larger than it looks, or a layer that outlived its
dialog. It needs `--browser`.

Silent: what lies under a menu, a dialog or a sticky bar; disabled controls; a field under the widget that
stands in for it; and a button under a transparent field that takes its clicks.

```css
.ribbon { position: absolute; inset: 0; }                        /* bad */
.ribbon { position: absolute; inset: 0; pointer-events: none; }  /* good */
```",
    },
    family: Family::Render,
    evidence: Evidence::Layout(Width::Desktop),
    judge: Some(run),
};

fn run(observation: &Observation<'_>) -> Vec<Fault> {
    super::faults(observation, FlawKind::CoveredControl, |flaw| {
        Some(format!(
            "{} cannot be clicked, since {} covers it",
            named(flaw.parts.first()?),
            flaw.parts.get(1)?.signature
        ))
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::checks::fixture::Fixture;

    #[test]
    fn one_cover_is_one_cause_whatever_lies_under_it() {
        let covered = Fixture::page("")
            .flaw(FlawKind::CoveredControl, &["button.buy", "div.ribbon"])
            .flaw(FlawKind::CoveredControl, &["a.more", "div.ribbon"]);
        assert_eq!(covered.messages(&CHECK), ["button.buy cannot be clicked, since div.ribbon covers it"]);
    }
}
