//! What classes, roles and inline styles say about an element, by the conventions of common frameworks.
//!
//! Style sheets are not applied, so these are guesses. They lean toward "shown" and "not an error".

use super::element::Tag;

/// As in `tab-pane` and `accordion-collapse` (Bootstrap), `ui-tabs-panel` (jQuery UI) and `tabs-panel` (Foundation).
const PANEL_WORDS: [&str; 10] = [
    "tab",
    "tabs",
    "tabpanel",
    "tabcontent",
    "pane",
    "panel",
    "accordion",
    "collapse",
    "collapsible",
    "step",
];

/// The attributes that matter on any element, found in one scan.
#[derive(Default)]
pub(super) struct Conventions<'a> {
    pub id: &'a str,
    pub class: &'a str,
    pub style: &'a str,
    role: &'a str,
    hidden: bool,
}

impl<'a> Conventions<'a> {
    pub fn of(tag: Tag<'a>) -> Self {
        let mut conventions = Self { hidden: tag.name() == "dialog" && !tag.has("open"), ..Self::default() };
        for (name, value) in tag.attributes() {
            match name {
                "id" => conventions.id = value,
                "class" => conventions.class = value,
                "style" => conventions.style = value,
                "role" => conventions.role = value,
                "hidden" => conventions.hidden = true,
                _ => {}
            }
        }
        conventions
    }

    fn classes(&self) -> impl Iterator<Item = &'a str> {
        self.class.split_ascii_whitespace()
    }

    /// Whether the element is not shown.
    pub fn hides(&self) -> bool {
        // `d-none d-md-block` and `hidden md:flex` hide only on a small screen.
        let shows = |class: &str| {
            (class.starts_with("d-") || class.contains(':'))
                && (class.ends_with("block") || class.ends_with("flex"))
        };
        self.hidden
            || (!self.style.is_empty() && self.style.split(';').any(declaration_hides))
            || (self.classes().any(|class| matches!(class, "hidden" | "hide" | "d-none" | "is-hidden"))
                && !self.classes().any(shows))
    }

    /// Whether it is a tab's panel or a folded section, which a person can open. A trap for robots is neither.
    pub fn is_panel(&self, tag: Tag<'_>) -> bool {
        let names = self.classes().chain([self.id]);
        let mut words =
            names.flat_map(|name| name.split(['-', '_'])).map(|it| it.trim_end_matches(char::is_numeric));
        matches!(self.role, "tabpanel" | "region")
            || tag.is("hidden", "until-found")
            || words.any(|word| PANEL_WORDS.iter().any(|it| word.eq_ignore_ascii_case(it)))
    }

    /// Whether a class marks the element as wrong.
    pub fn has_error_class(&self) -> bool {
        self.classes().any(names_error)
    }

    /// Whether the element holds an error message.
    pub fn complains(&self, tag: Tag<'_>) -> bool {
        // The id of a heading or a section comes from its words, as in "Error messages".
        let by_id = || {
            names_error(self.id) && !matches!(tag.name(), "section" | "h1" | "h2" | "h3" | "h4" | "h5" | "h6")
        };
        let is_calm = |class: &str| {
            class.split(['-', '_']).any(|word| {
                matches!(
                    word,
                    "success" | "info" | "notice" | "status" | "primary" | "secondary" | "light" | "ok"
                )
            })
        };
        (self.has_error_class() || by_id() || (self.role == "alert" && !self.classes().any(is_calm)))
            && !matches!(tag.name(), "html" | "body" | "main" | "form" | "a" | "button")
            && !is_dormant(tag)
    }
}

/// Bootstrap's client-side validation keeps its messages in the page, and shows them by a sibling's class.
fn is_dormant(tag: Tag<'_>) -> bool {
    tag.has_class("invalid-feedback")
        && !tag.has_class("d-block")
        && tag.ancestors().any(|it| it.has_class("needs-validation"))
        && !tag.node.prev_siblings().filter_map(Tag::of).take(4).any(|it| it.has_class("is-invalid"))
}

fn declaration_hides(declaration: &str) -> bool {
    let Some((property, value)) = declaration.split_once(':') else { return false };
    let value = value.split('!').next().unwrap_or_default().trim().to_ascii_lowercase();
    match property.trim().to_ascii_lowercase().as_str() {
        "display" => value == "none",
        "visibility" => value == "hidden",
        "left" | "top" => value.trim_end_matches(char::is_alphabetic).parse().is_ok_and(|it: i64| it <= -999),
        _ => false,
    }
}

fn names_error(token: &str) -> bool {
    let mentions = |word: &[u8; 5]| token.as_bytes().windows(5).any(|it| it.eq_ignore_ascii_case(word));
    // A colon makes a utility class conditional, as in `invalid:border-red`.
    if !(mentions(b"error") || mentions(b"inval") || mentions(b"dange")) || token.contains(':') {
        return false;
    }
    let token = token.to_ascii_lowercase();
    if let Some((before, after)) = token.split_once("error").or_else(|| token.split_once("invalid")) {
        let last_word = before.trim_end_matches(['-', '_']).rsplit(['-', '_']).next().unwrap_or_default();
        let after = after.trim_start_matches('s').trim_start_matches(['-', '_']);
        return !matches!(last_word, "no" | "non" | "not" | "without" | "hide" | "on" | "t" | "btn" | "icon")
            && !["free", "page", "log", "handl", "report", "icon", "ate"]
                .iter()
                .any(|it| after.starts_with(it));
    }
    token.ends_with("danger")
        && ["alert", "flash", "message", "notification"].iter().any(|it| token.contains(it))
}

/// Whether the page marks a control as wrongly filled in.
pub(super) fn is_invalid(control: Tag<'_>) -> bool {
    let wrappers = control.ancestors().take(3);
    let wrappers =
        wrappers.take_while(|it| !matches!(it.name(), "form" | "table" | "tbody" | "main" | "body"));
    control.get("aria-invalid").is_some_and(|it| !it.is_empty() && !it.eq_ignore_ascii_case("false"))
        || std::iter::once(control).chain(wrappers).any(|tag| Conventions::of(tag).has_error_class())
}
