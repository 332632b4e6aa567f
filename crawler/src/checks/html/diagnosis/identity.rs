//! Keys that tell one tag of a template from another, whichever page and row it is printed in.

use std::sync::LazyLock;

use regex::Regex;

use super::Diagnosis;
use super::tags::Tag;
use crate::base::canary;

/// Attributes that come and go with the state of a page.
const STATES: &[&str] =
    &["aria-current", "checked", "class", "disabled", "hidden", "open", "selected", "style", "title"];

/// Classes that do.
const STATE_CLASSES: &[&str] = &["active", "current", "selected", "odd", "even", "first", "last"];

/// Elements that a layout has about one of.
const LANDMARKS: &[&str] = &["footer", "header", "nav", "aside", "title"];

static GENERATED: LazyLock<Regex> = LazyLock::new(|| {
    Regex::new("(?i-u)[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}|[0-9a-f]{8,}|[0-9]+")
        .expect("a valid pattern")
});

/// `name` with `*` for its numbers, hashes and canaries.
pub fn fold(name: &str) -> String {
    GENERATED.replace_all(&canary::replace(name, |_| "*".to_owned()), "*").into_owned()
}

/// An element's first class or else its id. The class wins because ids are often made from content.
fn label(tag: &Tag) -> Option<String> {
    let mut classes = tag.attribute("class").unwrap_or_default().split_ascii_whitespace();
    let class = classes.find(|class| !STATE_CLASSES.contains(class)).map(|class| format!(".{}", fold(class)));
    class.or_else(|| tag.attribute("id").map(|id| format!("#{}", fold(id))))
}

/// Whether an element holds what is the route's own, and not the layout's.
fn is_content(tag: &Tag) -> bool {
    tag.name == "main"
        || tag.attribute("role") == Some("main")
        || matches!(tag.attribute("id"), Some("content" | "main" | "main-content"))
}

impl Diagnosis {
    /// The key of a tag: itself, and the way to it from the nearest element that stands out.
    pub(super) fn key(&self, index: usize, route: &str) -> String {
        let tag = &self.tags[index];
        let own = label(tag);
        let names = tag.attributes.iter().map(|(name, _)| name.as_str());
        // Words of a value whose quotes are broken come out as attributes without values.
        let mut names: Vec<String> = names
            .filter(|name| !STATES.contains(name) && tag.attribute(name) != Some(""))
            .filter(|name| name.bytes().all(|byte| byte.is_ascii_alphanumeric() || byte == b'-'))
            .map(fold)
            .collect();
        names.sort();
        names.dedup();
        let mut key = format!("{}{}[{}]", tag.name, own.as_deref().unwrap_or_default(), names.join(" "));
        if tag.is_any(LANDMARKS) || own.as_ref().is_some_and(|own| own.starts_with('#')) {
            return key;
        }

        let mut path: Vec<&str> = Vec::new();
        let mut outermost = index;
        for at in std::iter::successors(self.parents[index], |at| self.parents[*at]) {
            let ancestor = &self.tags[at];
            outermost = at;
            if is_content(ancestor) {
                break;
            }
            let label = label(ancestor);
            if label.is_some() || ancestor.is_any(LANDMARKS) {
                return format!("{}{} {} {key}", ancestor.name, label.unwrap_or_default(), path.join("<"));
            }
            if !path.contains(&ancestor.name.as_str()) {
                path.push(&ancestor.name);
            }
        }
        key = format!("{} {key}", path.join("<"));
        let is_in_head = tag.is_any(&["html", "head", "body", "meta", "link"]);
        if own.is_some() || is_in_head || self.is_after_content(outermost) {
            key
        } else {
            format!("{route} {key}")
        }
    }

    /// Whether a tag is in the layout's last part: after the content or the footer, and in neither.
    fn is_after_content(&self, index: usize) -> bool {
        let is_last_part = |tag: &Tag| {
            is_content(tag)
                || tag.name == "footer"
                || label(tag).is_some_and(|label| label.contains("footer"))
        };
        !is_content(&self.tags[index]) && self.tags[..index].iter().any(is_last_part)
    }

    /// The key of the tag that holds the byte `offset`, or else of the element that does.
    pub fn key_at(&self, offset: usize, route: &str) -> String {
        let before = self.tags.partition_point(|tag| tag.span.start <= offset).checked_sub(1);
        let holder = before.and_then(|index| {
            let tag = &self.tags[index];
            let is_past = offset >= tag.span.end && (tag.is_end || tag.is_void());
            if is_past { self.parents[index] } else { Some(index) }
        });
        holder.map_or_else(|| route.to_owned(), |index| self.key(index, route))
    }
}
