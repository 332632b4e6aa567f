//! `http/broken-resource`

use stumble_report::Severity;

use crate::checks::{About, Definition, Evidence, Family, Fault, Observation};
use crate::page::LinkKind;

pub static CHECK: Definition = Definition {
    about: About {
        name: "http/broken-resource",
        severity: Severity::Error,
        explanation: "\
An image, style sheet, script or other part of a page answers 404 or 410.

The page still loads, so the fault is easy to miss, but it lacks a picture, its looks or its behaviour.
Each missing file is one finding, however many pages use it; ids in its path count as one. Three or more in a
top folder from which nothing loads are one finding.

A missing icon or manifest is a warning. Silent: 401, 403 and 429; resources on other sites; URLs that came from
text that Stumble typed; a picture in a style rule that fits no page of the walk; a font's fallback formats.

```html
<script src=/static/app.jss></script>  <!-- bad -->
<script src=/static/app.js></script>   <!-- good -->
```",
    },
    family: Family::Http,
    evidence: Evidence::MissingTarget,
    judge: Some(run),
};

fn run(observation: &Observation<'_>) -> Vec<Fault> {
    let Some((link, status)) =
        super::offered_link(observation).filter(|(_, status)| super::is_missing(*status))
    else {
        return Vec::new();
    };
    let what = match link.kind {
        LinkKind::Anchor | LinkKind::Frame => return Vec::new(),
        LinkKind::Style => "style sheet",
        LinkKind::Script => "script",
        LinkKind::Image => "image",
        LinkKind::Other => "resource",
    };
    let message = format!("the {what} {} answers {status}", super::path_and_query(&link.url));
    vec![Fault::new(super::resource_key(&link.url), message)]
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::checks::fixture::Fixture;

    fn load(markup: &str, status: u16) -> Vec<Fault> {
        Fixture::page("").status(status).run_followed(&CHECK, &Fixture::page(markup))
    }

    #[test]
    fn a_missing_file_is_keyed_by_its_path_without_versions_and_ids() {
        let expected = Fault::new("/app.js", "the script /app.js?v=3 answers 404 Not Found");
        assert_eq!(load("<script src='/app.js?v=3'></script>", 404), [expected]);
        assert_eq!(load("<img src=/items/12/photo-3.png>", 410)[0].key, "/items/{id}/photo-{id}.png");
    }

    #[test]
    fn guarded_files_typed_urls_and_links_are_silent() {
        assert_eq!(load("<img src=/a.png>", 403), []);
        assert_eq!(load("<img src=/zqabcde.png>", 404), []);
        assert_eq!(load("<a href=/a.png>a</a>", 404), []);
    }
}
