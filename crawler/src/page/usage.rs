//! Whether a person would ever request a URL that a page or a style sheet names.
//!
//! Only a missing target raises the question, so this reads the tree again, and the walk's one pass stays cheap.

use percent_encoding::percent_decode_str;
use scraper::{ElementRef, Selector};
use stumble_report::compiled;
use url::Url;

use super::conventions::Conventions;
use super::element::Tag;
use super::text::{self, Gap};
use super::{Document, Link, LinkKind, style_links};
use crate::base::{Parameters, segments};
use crate::lexicon::Concept;

/// How much a visitor depends on a URL.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Usage {
    /// Nobody requests it as it stands.
    Never,
    /// Nobody would miss it, as with an icon.
    Marginal,
    Needed,
}

/// Attributes by which a script takes over a click: Bootstrap, Foundation, `UIkit`, htmx, Angular and Livewire.
const HANDLER_ATTRIBUTES: [&str; 12] = [
    "data-toggle",
    "data-bs-toggle",
    "data-dismiss",
    "data-bs-dismiss",
    "data-open",
    "uk-toggle",
    "hx-post",
    "hx-put",
    "hx-patch",
    "hx-delete",
    "ng-click",
    "wire:click",
];
/// Parts of the names and roles of what is hidden only until a person opens it.
const OPENABLE: [&str; 11] = [
    "nav",
    "navbar",
    "menu",
    "submenu",
    "dropdown",
    "tab",
    "tabpanel",
    "pane",
    "collapse",
    "accordion",
    "drawer",
];

/// Classes by which wikis mark a link to a page that is not written yet.
const UNWRITTEN_CLASSES: [&str; 6] =
    ["missing", "absent", "nonexistent", "redlink", "createlink", "wikilink2"];
const SAMPLES: [&str; 5] = ["code", "pre", "samp", "kbd", "tt"];

/// The segments of a URL's path and the values of its query, decoded, and with spaces for underscores.
pub fn parts(url: &Url) -> Vec<String> {
    let path = segments(url).map(|segment| percent_decode_str(segment).decode_utf8_lossy());
    let all = path.chain(url.parameters().map(|(_, value)| value));
    all.filter(|part| !part.is_empty()).map(|part| part.replace('_', " ")).collect()
}

/// Whether `url` names what `page` is about: the first value of its query, or else its last segment.
pub fn shares_subject(url: &Url, page: &Url) -> bool {
    let (own, values) = (parts(page), page.parameters().filter(|(_, value)| !value.is_empty()).count());
    let subject = own.len().checked_sub(values.max(1)).map(|at| &own[at]);
    subject.is_some_and(|subject| parts(url).contains(subject))
}

/// Whether a link on the error page at `page` only leads to that error again, or to more about what is missing.
pub fn repeats_error(link: &Url, page: &Url) -> bool {
    link.path() == page.path() || shares_subject(link, page)
}

/// The usage of `link` on its page: the highest among the places that name it.
pub fn on_page(document: &Document, link: &Link) -> Usage {
    let declared = tags(document).find(|tag| tag.name() == "base").and_then(|tag| tag.get("href"));
    let url = &document.page.url;
    let base = declared.and_then(|href| url.join(href).ok()).unwrap_or_else(|| url.clone());
    let sheets = tags(document).filter(|tag| tag.name() == "style");
    let css: String = sheets.flat_map(Tag::own_text).collect();

    let names_it = |tag: &Tag<'_>| {
        let references = ["href", "src"].into_iter().filter_map(|name| tag.get(name));
        references.filter_map(|it| base.join(it).ok()).any(|url| url == link.url)
    };
    let hiding: Vec<_> = rules(&css)
        .iter()
        .filter(|(_, block)| compiled!(r"display\s*:\s*none|visibility\s*:\s*hidden").is_match(block))
        .filter_map(|(selector, _)| Selector::parse(selector).ok())
        .collect();
    let by_element = tags(document).filter(names_it).map(|tag| of_element(tag, document, &css, &hiding));
    let by_rule = in_style_sheet(&css, &base, link, |selector| applies(selector, document));
    by_element.chain(by_rule).max().unwrap_or(Usage::Needed)
}

fn of_element(tag: Tag<'_>, document: &Document, css: &str, hiding: &[Selector]) -> Usage {
    match tag.name() {
        "link" if tag.get("rel").is_some_and(|it| compiled!("(?i)stylesheet|preload").is_match(it)) => {
            Usage::Needed
        }
        "link" => Usage::Marginal,
        "a" | "area" if is_handled(tag) || tag.is("aria-disabled", "true") || tag.has_class("disabled") => {
            Usage::Never
        }
        "a" | "area" if is_hidden(tag, hiding) => {
            if can_be_opened(tag, document) || (css.contains(":hover") && !is_hidden(tag, &[])) {
                Usage::Needed
            } else {
                Usage::Never
            }
        }
        "a" if UNWRITTEN_CLASSES.iter().any(|class| tag.has_class(class)) => Usage::Never,
        "a" if is_example(tag, document) => Usage::Marginal,
        "a" | "area" if document.page.has_scripts && may_be_handled(tag) => Usage::Marginal,
        _ => Usage::Needed,
    }
}

/// Whether a link may only show what such a link looks like.
fn is_example(link: Tag<'_>, document: &Document) -> bool {
    let (href, label) = (link.get("href").unwrap_or_default(), text::inside(link));
    let block = link.ancestors().find(|it| Gap::around(it.name()) >= Gap::Cell);
    let prose: String = block.into_iter().flat_map(Tag::own_text).collect();
    let is_spelled_out = label.contains('/')
        && !label.contains(' ')
        && (percent_decode_str(href).decode_utf8_lossy().ends_with(&label) || label.ends_with(href));
    let is_in_text = prose.contains(char::is_alphabetic) || block.is_some_and(|it| it.name() == "td");
    // A manual shows the markup for a link, and then the link.
    let shows_its_markup = |sample: Tag<'_>| {
        let source = text::inside(sample);
        !label.is_empty() && href.len() > 1 && source.contains(href) && source.contains(&label)
    };
    link.ancestors().any(|it| SAMPLES.contains(&it.name()))
        || (is_spelled_out && is_in_text)
        || Concept::Example.is_in(&prose)
        || tags(document).filter(|it| SAMPLES.contains(&it.name())).any(shows_its_markup)
}

fn is_hidden(tag: Tag<'_>, hiding: &[Selector]) -> bool {
    let around = std::iter::once(tag).chain(tag.ancestors());
    around.filter(|it| !matches!(it.name(), "html" | "body")).any(|it| {
        Conventions::of(it).hides()
            || it.has_class("invisible")
            || ElementRef::wrap(it.node).is_some_and(|it| hiding.iter().any(|rule| rule.matches(&it)))
    })
}

/// Whether a hidden link is a plain one in a menu, a tab or something else that a control opens.
fn can_be_opened(link: Tag<'_>, document: &Document) -> bool {
    let is_controlled = |id: &str| tags(document).any(|it| it.get("aria-controls") == Some(id));
    !link.attributes().any(|(name, _)| name.starts_with("data-"))
        && link.ancestors().filter(|it| !matches!(it.name(), "html" | "body")).any(|tag| {
            let names =
                ["class", "id", "role"].into_iter().filter_map(|name| tag.get(name)).chain([tag.name()]);
            names.flat_map(|name| name.split([' ', '-', '_'])).any(|word| OPENABLE.contains(&word))
                || tag.get("id").is_some_and(is_controlled)
        })
}

/// Whether the markup says that a script answers the click, or the submission, in the browser's place.
fn is_handled(tag: Tag<'_>) -> bool {
    tag.attributes().any(|(name, value)| match name {
        "onclick" | "onsubmit" => compiled!(r"return\s*(?:false|!1)|preventDefault").is_match(value),
        // Stimulus.
        "data-action" => value.contains(":prevent"),
        "hx-get" => tag.get("href") != Some(value),
        // A tooltip leaves the click alone.
        _ if value == "tooltip" => false,
        // Vue, Alpine and Livewire.
        _ => HANDLER_ATTRIBUTES.contains(&name) || name.contains(".prevent"),
    })
}

/// Whether it has a hook by which a script may do so.
fn may_be_handled(tag: Tag<'_>) -> bool {
    tag.is("role", "button")
        || tag.get("class").is_some_and(|it| it.split(' ').any(|class| class.starts_with("js-")))
        || tag.attributes().any(|(name, _)| {
            matches!(name, "onclick" | "onsubmit" | "data-action" | "data-remote")
                || name.ends_with("click")
                || name.ends_with("submit")
        })
}

/// Whether the page has a form without an `action` that a script may send elsewhere.
pub fn has_scripted_form(document: &Document) -> bool {
    let mut forms = tags(document).filter(|tag| tag.name() == "form" && !tag.has("action"));
    forms.any(|form| {
        is_handled(form) || (document.page.has_scripts && (form.has("id") || may_be_handled(form)))
    })
}

/// The usage of a picture or a font that `css` names. A browser loads it only for a selector that `is_used`.
pub fn in_style_sheet(css: &str, base: &Url, link: &Link, is_used: impl Fn(&str) -> bool) -> Option<Usage> {
    let usage = |(selector, block): &(String, String)| {
        let named = style_links(base, block);
        named.iter().find(|it| it.url == link.url && link.kind != LinkKind::Style)?;
        let is_needed = if selector.starts_with("@font-face") {
            // A browser takes one format, and the others are for older ones.
            let best = [".woff2", ".woff", ".ttf", ".otf"]
                .iter()
                .find_map(|format| named.iter().find(|it| it.url.path().ends_with(format)));
            best.is_none_or(|best| best.url == link.url)
        } else {
            is_used(selector)
        };
        Some(if is_needed { Usage::Needed } else { Usage::Never })
    };
    rules(css).iter().filter_map(usage).max()
}

/// Whether `selector` matches an element of the page, in any state such as `:hover`.
pub fn applies(selector: &str, document: &Document) -> bool {
    let stateless = compiled!(r"::?[a-zA-Z-]+(?:\([^)]*\))?").replace_all(selector, "");
    let mut alternatives = stateless.split(',').filter_map(|it| Selector::parse(it).ok());
    alternatives.any(|selector| document.html.select(&selector).next().is_some())
}

/// The innermost rules, each as its selector and its declarations.
fn rules(css: &str) -> Vec<(String, String)> {
    let css = compiled!(r"(?s)/\*.*?\*/").replace_all(css, "");
    let rule = |piece: &str| {
        let (before, block) = piece.rsplit_once('{')?;
        Some((before.rsplit(['{', ';']).next()?.trim().to_owned(), block.to_owned()))
    };
    css.split('}').filter_map(rule).collect()
}

fn tags(document: &Document) -> impl Iterator<Item = Tag<'_>> {
    document.html.tree.root().descendants().filter_map(Tag::of)
}

#[cfg(test)]
mod tests {
    use super::Usage::{Marginal, Needed, Never};
    use super::*;

    #[test]
    fn a_url_is_needed_only_where_a_person_would_request_it() {
        for (markup, expected) in [
            ("<a href=/x>a</a>", Needed),
            ("<p hidden><a href=/x>a</a></p>", Never),
            ("<p hidden><a href=/x>a</a></p><a href=x>a</a>", Needed),
            ("<style>.bar { visibility: hidden }</style><p class=bar><a href=/x>a</a>", Never),
            ("<ul class='dropdown hidden'><li><a href=/x>a</a></ul>", Needed),
            ("<ul class='dropdown hidden'><li><a href=/x data-bulk>a</a></ul>", Never),
            ("<button aria-controls=p></button><p id=p hidden><a href=/x>a</a>", Needed),
            ("<a href=/x onclick='pick(); return false'>a</a>", Never),
            ("<a href=/x @click.prevent=pick>a</a>", Never),
            ("<a href=/x data-bs-toggle=tooltip>a</a>", Needed),
            ("<a href=/x class=js-pick>a</a><script>pick()</script>", Marginal),
            ("<a href=/x hx-get=/x>a</a>", Needed),
            ("<a href=/x class='wiki missing'>a</a>", Never),
            ("<a href=/x class=new>a</a>", Needed),
            ("<pre><a href=/x>a</a></pre>", Marginal),
            ("<p>Zum Beispiel <a href=/x>so</a>", Marginal),
            ("<p>Tumia <a href=/user/101>user/101</a>", Marginal),
            ("<p><a href=/user/101>/user/101</a>", Needed),
            ("<pre>[/join Jiunge]</pre><p><a href=/join>Jiunge</a>", Marginal),
            ("<pre>curl /join</pre><p>Soma <a href=/join>hapa</a>", Needed),
            ("<link rel=icon href=/x>", Marginal),
            ("<link rel=stylesheet href=/x>", Needed),
            ("<style>@media print { .old { background: url(/x) } }</style><p class=new>", Never),
            ("<style>.old, .new:hover::after { background: url(/x) }</style><p class=new>", Needed),
            ("<style>@font-face { src: url(/a.eot), url(/a.woff2) }</style>", Never),
            ("<style>@font-face { src: url(/a.woff2), url(/a.ttf) }</style>", Needed),
        ] {
            let url = Url::parse("http://shop.test/").unwrap();
            let document = Document::parse(&url, Some("text/html"), markup.as_bytes()).unwrap();
            assert_eq!(on_page(&document, &document.page.links[0]), expected, "{markup}");
        }
    }

    #[test]
    fn an_error_pages_link_to_itself_repeats_its_error() {
        let url = |target: &str| Url::parse("http://shop.test/").unwrap().join(target).unwrap();
        // A framework's debug page switches between its traces by such links.
        let debug_page = b"<h1>Routing Error</h1><a href='#'>Full Trace</a><a href=/rails/info>Routes</a>";
        let page = Document::parse(&url("/gone"), Some("text/html"), debug_page).unwrap().page;
        let repeats: Vec<_> = page.links.iter().map(|link| repeats_error(&link.url, &page.url)).collect();
        assert_eq!(repeats, [true, false]);
        assert!(repeats_error(&url("/w.php/Green_tea"), &url("/w.php?title=Green+tea")));
        assert!(repeats_error(&url("/backlinks/Tea"), &url("/wiki/Tea")));
        assert!(!repeats_error(&url("/wiki/Help"), &url("/wiki/Tea")));
    }
}
