//! The `render/` checks: what a person would see as wrong with a page. The browser does the measuring.

mod blank_page;
mod covered_control;
mod overflow;
mod overlap;

use super::{Check, Fault, Observation};
use crate::net::browser::{Flaw, FlawKind, Framing, Part};

/// `render/overflow`, in its released form.
pub const OVERFLOW: Check = overflow::CHECK.released();

family! { const:
    overlap,
    overflow,
    covered_control,
    blank_page,
}

/// A fault for each flaw of one kind. The kinds of element are its cause, on whichever page.
fn faults(
    observation: &Observation<'_>,
    kind: FlawKind,
    describe: impl Fn(&Flaw) -> Option<String>,
) -> Vec<Fault> {
    // Without its style sheet, a page does not look as its author meant it to.
    let flaws =
        observation.rendering.filter(|rendering| !rendering.lacks_style).map_or(&[][..], |it| &it.flaws);
    let faults = flaws.iter().filter(|flaw| flaw.kind == kind).filter_map(|flaw| {
        let causes = flaw.parts.iter().skip(usize::from(kind == FlawKind::CoveredControl));
        let mut kinds: Vec<_> = causes.map(|part| part.signature.as_str()).collect();
        kinds.sort_unstable();
        // A bare tag's name tells nothing apart.
        kinds.extend(kinds.iter().all(|kind| !kind.contains(['.', '#'])).then_some(observation.route));
        let framing =
            Framing { width: flaw.width, elements: flaw.parts.iter().map(|part| part.handle).collect() };
        Some(Fault { framing, ..Fault::new(kinds.join(" "), describe(flaw)?) })
    });
    super::distinct(faults)
}

fn named(part: &Part) -> String {
    if part.text.is_empty() {
        part.signature.clone()
    } else {
        format!("{:?} ({})", part.text, part.signature)
    }
}
