//! `render/blank-page`

use stumble_report::Severity;

use crate::base::canary;
use crate::checks::{About, Definition, Evidence, Family, Fault, Observation};

pub static CHECK: Definition = Definition {
    about: About {
        name: "render/blank-page",
        severity: Severity::Warning,
        explanation: "\
A page has settled and shows no text, picture or control.

The router has no view for the URL, or a view draws nothing in some state. It needs `--browser`.

Silent: URLs that Stumble made up; a page whose script threw, failed to load or was blocked, which says
more; and a response that is empty on purpose.

```js
const view = views[path] ?? (() => '');  // bad
const view = views[path] ?? notFound;    // good
```",
    },
    family: Family::Render,
    evidence: Evidence::BlankScreen,
    judge: Some(run),
};

fn run(observation: &Observation<'_>) -> Vec<Fault> {
    let is_ours = observation.made_up || canary::is_in(observation.exchange.url.as_str());
    let is_blank =
        observation.rendering.is_some_and(|rendering| rendering.is_blank && !rendering.lacks_script);
    (is_blank && !is_ours)
        .then(|| Fault::new(observation.route, "the page shows nothing"))
        .into_iter()
        .collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::checks::Rendering;
    use crate::checks::fixture::Fixture;

    #[test]
    fn only_an_offered_page_that_has_its_scripts_is_blamed() {
        let blank = |lacks_script| Fixture {
            rendering: Some(Rendering { is_blank: true, lacks_script, ..Rendering::default() }),
            ..Fixture::page("").at("/help")
        };
        assert_eq!(blank(false).keys(&CHECK), ["GET /help"]);
        assert_eq!(blank(false).made_up().run(&CHECK), []);
        assert_eq!(blank(true).run(&CHECK), []);
    }
}
