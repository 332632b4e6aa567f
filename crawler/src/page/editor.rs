//! Whether a page invites HTML in one of its fields.

use stumble_report::compiled;

use super::element::Tag;
use super::{Document, text};
use crate::base::canary;
use crate::lexicon::{Concept, Words};

/// Words in the classes and the names of attributes by which rich-text and code editors find their field.
const EDITOR_WORDS: [&str; 17] = [
    "editor",
    "wysiwyg",
    "richtext",
    "rich",
    "rte",
    "html",
    "mce",
    "tinymce",
    "ckeditor",
    "summernote",
    "froala",
    "redactor",
    "quill",
    "trix",
    "trumbowyg",
    "codemirror",
    "monaco",
];
/// How many elements around a field may be its own wrapper.
const WRAPPER_DEPTH: usize = 2;

/// Whether the field `name` has an editor, holds markup already, or has a help text that shows some.
pub fn invites_markup(document: &Document, name: &str) -> bool {
    let tags = document.html.tree.root().descendants().filter_map(Tag::of);
    let mut fields =
        tags.filter(|tag| matches!(tag.name(), "input" | "textarea") && tag.get("name") == Some(name));
    fields.any(|field| {
        let is_long = field.name() == "textarea" || field.is("type", "hidden");
        let value: String = field.own_text().chain(field.get("value")).collect();
        let is_alone = |wrapper: &Tag<'_>| wrapper.descendants().filter(|it| is_text_field(*it)).count() <= 1;
        let mut wrappers =
            field.ancestors().take(WRAPPER_DEPTH).take_while(|it| it.name() != "body").filter(is_alone);
        (has_tags(&value) && !canary::is_in(&value))
            || field.get("placeholder").is_some_and(has_tags)
            || (is_long && is_editor(field))
            || wrappers.any(|wrapper| {
                explains_markup(&text::inside(wrapper))
                    || (is_long && (is_editor(wrapper) || wrapper.descendants().any(is_editor)))
            })
    })
}

fn is_text_field(tag: Tag<'_>) -> bool {
    tag.name() == "textarea" || (tag.name() == "input" && (!tag.has("type") || tag.is("type", "text")))
}

fn is_editor(tag: Tag<'_>) -> bool {
    let hooks = tag.attributes().map(|(name, value)| match name {
        "class" | "data-controller" => value,
        _ => name,
    });
    let names_editor = |name| Words::new(name).as_str().split(' ').any(|word| EDITOR_WORDS.contains(&word));
    // A whole form may be called an editor, whatever it edits.
    tag.name() != "form" && (tag.has("contenteditable") || hooks.chain([tag.name()]).any(names_editor))
}

fn has_tags(text: &str) -> bool {
    compiled!(r"(?i)</?(?:a|b|i|p|br|em|strong|div|span|ul|li|h[1-6]|img|script|iframe|table)[\s/>]")
        .is_match(text)
}

fn explains_markup(help: &str) -> bool {
    (has_tags(help) || Concept::Markup.is_in(help)) && !Concept::Negation.is_in(help) && !canary::is_in(help)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_editor_markup_in_the_field_or_a_help_text_invites_markup() {
        for (fields, invites) in [
            ("<textarea name=a class=mceEditor></textarea>", true),
            ("<textarea name=a data-wysiwyg></textarea>", true),
            ("<div><input type=hidden name=a id=a><trix-editor input=a></trix-editor></div>", true),
            ("<textarea name=a>&lt;p&gt;Chai&lt;/p&gt;</textarea>", true),
            ("<div><input name=a><small>Ruhusa: <code>&lt;b&gt;</code></small></div>", true),
            ("<p><textarea name=a></textarea>HTML ist erlaubt", true),
            ("<p><textarea name=a></textarea>No HTML, please", false),
            ("<textarea name=a>1 &lt; 2</textarea>", false),
            ("<textarea name=a>zqabcde&lt;b&gt;</textarea>", false),
            ("<input name=a class=editor-title>", false),
            ("<div><textarea name=a></textarea><textarea name=b class=editor></textarea></div>", false),
        ] {
            let (url, source) = ("http://shop.test/".parse().unwrap(), format!("<form>{fields}</form>"));
            let document = Document::parse(&url, Some("text/html"), source.as_bytes()).unwrap();
            assert_eq!(invites_markup(&document, "a"), invites, "{fields}");
        }
    }
}
