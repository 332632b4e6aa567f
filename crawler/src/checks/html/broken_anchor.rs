//! A link to a place that the page does not have.

use percent_encoding::percent_decode_str;
use scraper::ElementRef;
use scraper::node::Element;
use stumble_report::{Excerpt, Severity};
use url::{Position, Url};

use super::diagnosis::fold;
use super::{authored, distinct, is_whole_page};
use crate::base::canary;
use crate::checks::{About, Cause, Definition, Evidence, Family, Fault, Observation};
use crate::page::{Document, LinkKind};

pub static CHECK: Definition = Definition {
    about: About {
        name: "html/broken-anchor",
        severity: Severity::Warning,
        explanation: r##"A link points to a `#fragment` that its page does not have.

Clicking it does nothing, or lands at the top of the page.

`#`, `#top`, routes such as `#/cart` and `#!cart`, and text fragments need no target. Nor do links that a
script seems to handle, or links from another page to a numbered item, which may have gone since.

Bad:

```html
<a href="#prices">Prices</a> <h2 id="pricing">Prices</h2>
```

Good:

```html
<a href="#prices">Prices</a> <h2 id="prices">Prices</h2>
```
"##,
    },
    family: Family::Html,
    evidence: Evidence::Source,
    judge: Some(run),
};

/// Parts of class names that mark a link as a control for a script.
const CONTROL_CLASSES: &[&str] =
    &["js", "btn", "button", "toggle", "tab", "modal", "open", "close", "trigger"];
/// Parts of the names and roles of widgets whose links a script handles, and how far above a link they stand.
const WIDGET_NAMES: &[&str] =
    &["js", "dropdown", "menu", "tabs", "tablist", "toolbar", "switcher", "picker", "carousel", "filters"];
const WIDGET_DEPTH: usize = 3;

fn run(observation: &Observation<'_>) -> Vec<Fault> {
    let Some(document) = authored(observation) else { return Vec::new() };
    // A link in a fragment or in an error page is meant for another page than this.
    if !observation.exchange.status().is_some_and(|status| status.is_success()) {
        return Vec::new();
    }
    let page = &document.page;
    let links =
        page.links.iter().filter(|link| link.kind == LinkKind::Anchor && is_same_page(&link.url, &page.url));
    let missing = links.filter_map(|link| missing_target(document, &link.url)).take(5 * super::MAX_FAULTS);
    let own = missing.filter_map(|fragment| {
        let link = elements(document).find(|element| {
            let target = element.attr("href").and_then(|href| href.trim().split_once('#'));
            target.is_some_and(|(_, target)| percent_decode_str(target).decode_utf8_lossy() == fragment)
        })?;
        if page.has_scripts && (is_control(link.value()) || is_in_widget(link)) {
            return None;
        }
        let span = observation.markup.diagnosis(document).spans_with("href", link.attr("href")?).next();
        let message = format!("a link points to #{}, but the page has no such id", fragment.escape_debug());
        let excerpt = span.map(|span| Excerpt::at(&document.source, span));
        Some(Fault { excerpt, ..Fault::new(fold(&fragment), message) })
    });
    distinct(own.chain(followed(observation, document)))
}

/// The fault of the link that led here from another page.
fn followed(observation: &Observation<'_>, document: &Document) -> Option<Fault> {
    let Cause::Followed { from, link } = observation.cause else { return None };
    if !is_same_page(&link.url, &document.page.url) || is_same_page(&link.url, &from.url) {
        return None;
    }
    let fragment = missing_target(document, &link.url).filter(|fragment| fold(fragment) == *fragment)?;
    let message = format!(
        "the link {:?} points to #{}, but its page has no such id",
        link.text,
        fragment.escape_debug()
    );
    Some(Fault::new(fragment, message))
}

fn is_same_page(first: &Url, second: &Url) -> bool {
    first[..Position::AfterQuery] == second[..Position::AfterQuery]
}

/// The decoded fragment of `url`, if it should have a target in the page and has none.
fn missing_target(document: &Document, url: &Url) -> Option<String> {
    let written = url.fragment()?.split(":~:").next()?;
    let fragment = percent_decode_str(written).decode_utf8().ok()?;
    let exists =
        |name: &str| document.page.anchors.binary_search_by(|anchor| anchor.as_str().cmp(name)).is_ok();
    let is_fine = fragment.is_empty()
        || exists(written)
        || exists(&fragment)
        || fragment.eq_ignore_ascii_case("top")
        || fragment.starts_with(['!', '/'])
        || fragment.contains('=')
        // The customary ways to write a link that goes nowhere.
        || matches!(&*fragment, "0" | "_" | "#" | "none" | "void")
        || canary::is_in(&fragment)
        || !is_whole_page(document)
        || (document.page.has_scripts && may_be_scripted(document, &fragment));
    (!is_fine).then(|| fragment.into_owned())
}

/// Whether a script may read the fragment or make its target.
fn may_be_scripted(document: &Document, fragment: &str) -> bool {
    let is_name = fragment.starts_with(char::is_alphabetic)
        && fragment.chars().all(|next| next.is_alphanumeric() || "-_".contains(next));
    !is_name
        || document.html.tree.nodes().any(|node| {
            let Some(element) = node.value().as_element() else { return false };
            let mut texts = node.children().filter_map(|child| child.value().as_text());
            match element.name() {
                "script" => texts.any(|code| {
                    [fragment, "location.hash", "hashchange"].iter().any(|word| code.contains(word))
                }),
                _ => {
                    matches!(element.id(), Some("app" | "root"))
                        && !node.children().any(|child| child.value().is_element())
                }
            }
        })
}

fn is_control(link: &Element) -> bool {
    link.attrs().any(|(name, value)| match name {
        "href" | "title" | "lang" | "style" | "rel" | "target" | "accesskey" | "aria-label" => false,
        "class" => value.split([' ', '-', '_']).any(|part| CONTROL_CLASSES.contains(&part)),
        _ => true,
    })
}

/// Whether the link is an item of a menu or of a row of tabs.
fn is_in_widget(link: ElementRef<'_>) -> bool {
    link.ancestors().filter_map(ElementRef::wrap).take(WIDGET_DEPTH).any(|element| {
        let names = ["class", "id", "role"].into_iter().filter_map(|name| element.attr(name));
        names.flat_map(|name| name.split([' ', '-', '_'])).any(|part| WIDGET_NAMES.contains(&part))
    })
}

fn elements(document: &Document) -> impl Iterator<Item = ElementRef<'_>> {
    document.html.tree.nodes().filter_map(ElementRef::wrap)
}

#[cfg(test)]
mod tests {
    use super::CHECK;
    use crate::checks::fixture::Fixture;

    #[test]
    fn names_the_fragment() {
        for (body, message) in [
            (
                r##"<a href="#prices">a</a><h2 id=pricing>b</h2>"##,
                "a link points to #prices, but the page has no such id",
            ),
            (
                r##"<script src=a.js></script><a href="#main">a</a>"##,
                "a link points to #main, but the page has no such id",
            ),
        ] {
            assert_eq!(Fixture::page(body).messages(&CHECK), [message], "{body}");
        }
    }

    #[test]
    fn is_silent_where_no_target_is_missed() {
        for body in [
            r##"<a href="#">a</a><a href="#top">a</a><a href="#/cart">a</a><a href="#!a">a</a><a href="#:~:text=a">a</a>"##,
            r##"<a href="#caf%C3%A9">a</a><p id=café><a href="#old">a</a><a name=old></a>"##,
            r#"<a href="/other#a">a</a>"#,
            r##"<script src=a.js></script><a href="#menu" data-toggle=menu>a</a>"##,
            r##"<script src=a.js></script><ul class=dropdown-menu><li><a href="#dark">a</a></ul>"##,
            r##"<script>show(location.hash)</script><a href="#menu">a</a>"##,
        ] {
            assert_eq!(Fixture::page(body).run(&CHECK), [], "{body}");
        }
    }

    #[test]
    fn checks_the_link_that_led_here() {
        let from = |href: &str| Fixture::page(&format!("<a href='{href}'>Help</a>")).at("/start");
        let help = Fixture::page("<h2 id=returns>Returns</h2>").at("/help");
        assert_eq!(help.run_followed(&CHECK, &from("/help#refunds")).len(), 1);
        assert_eq!(help.run_followed(&CHECK, &from("/help#returns")), []);
        assert_eq!(help.run_followed(&CHECK, &from("/help#comment-12")), []);
    }
}
