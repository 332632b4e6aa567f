//! What the surroundings of a placeholder say: whether its author meant it to be read.

use std::collections::HashMap;

use ego_tree::{NodeId, NodeRef};
use regex::Match;
use scraper::node::Element;
use scraper::{ElementRef, Node};
use stumble_report::compiled;

use super::RESIDUE;
use crate::base::path_and_query;
use crate::lexicon::Concept;
use crate::page::Document;

/// Parts of the names of a field's help, as in Django, Bootstrap and Simple Form.
const HELP_NAMES: [&str; 7] = ["help", "helptext", "hint", "description", "info", "tooltip", "instructions"];

const QUOTES: [char; 13] = ['"', '\'', '`', '„', '“', '”', '‘', '’', '«', '»', '「', '」', '‚'];
/// A shorter table cannot tell its template from its data.
const MIN_ROWS: usize = 5;

/// Whether a text is shown, and not as a sample of code.
pub fn is_prose(text: NodeRef<'_, Node>) -> bool {
    !text.ancestors().filter_map(|node| node.value().as_element()).any(|element| {
        let style = element.attr("style").unwrap_or_default().replace(' ', "");
        is_sample(element)
            || matches!(element.name(), "script" | "style" | "template" | "noscript" | "textarea" | "math")
            || ["hidden", "contenteditable", "v-pre"].iter().any(|name| element.attr(name).is_some())
            || style.contains("display:none")
            || element.classes().any(|class| matches!(class, "hidden" | "d-none" | "template"))
    })
}

fn is_sample(element: &Element) -> bool {
    let mut parts = element.classes().flat_map(|class| class.split(['-', '_']));
    matches!(element.name(), "code" | "pre" | "kbd" | "samp" | "tt" | "var" | "xmp")
        || parts.any(|part| matches!(part, "diff" | "hljs" | "literal" | "sourceCode" | "syntax"))
        || element.classes().any(|class| class == "code")
}

/// Whether the words around a text speak of templates.
pub fn is_explained(text: NodeRef<'_, Node>) -> bool {
    let is_inline = |node: &NodeRef<'_, Node>| {
        let name = node.value().as_element().map(Element::name);
        matches!(name, Some("a" | "b" | "em" | "i" | "q" | "span" | "strong"))
    };
    let Some(block) = text.ancestors().find(|node| !is_inline(node)) else { return false };
    let mut words = block.children().take(50).filter_map(|node| node.value().as_text());
    let explains = |words: &str| Concept::TemplateHelp.is_in(&RESIDUE.replace_all(words, ""));
    // A list of placeholders follows the line that announces it.
    let list = block
        .ancestors()
        .take(1)
        .filter(|it| it.value().as_element().is_some_and(|it| matches!(it.name(), "ul" | "dl")));
    let mut lead =
        list.filter_map(|list| list.prev_siblings().find_map(ElementRef::wrap)).flat_map(|it| it.text());
    words.any(|words| explains(words)) || lead.any(explains)
}

/// Whether a text is the help beside a form's field, in whatever language.
pub fn is_field_help(text: NodeRef<'_, Node>) -> bool {
    let around = || text.ancestors().filter_map(|node| node.value().as_element());
    let is_help = |element: &Element| {
        let names = element.classes().chain(element.id());
        element.name() == "small"
            || element.classes().any(|class| class == "form-text")
            || names.flat_map(|name| name.split(['-', '_'])).any(|part| HELP_NAMES.contains(&part))
    };
    around().any(|element| element.name() == "form")
        && around().take_while(|it| it.name() != "form").any(is_help)
}

/// Whether a text is the value in a table of settings, whose key stands in the cell before.
pub fn is_setting(text: NodeRef<'_, Node>) -> bool {
    let cell =
        text.parent().filter(|it| it.value().as_element().is_some_and(|it| matches!(it.name(), "td" | "dd")));
    let key = cell.and_then(|cell| cell.prev_siblings().find_map(ElementRef::wrap));
    key.is_some_and(|key| {
        compiled!(r"^\s*[A-Za-z][A-Za-z0-9.]*(_[A-Za-z0-9.]+)+\s*$").is_match(&key.text().collect::<String>())
    })
}

pub fn is_manual(document: &Document) -> bool {
    let headings = document.html.tree.nodes().filter(|node| {
        node.value().as_element().is_some_and(|element| matches!(element.name(), "title" | "h1" | "th"))
    });
    let mut texts = headings.flat_map(|node| node.descendants()).filter_map(|node| node.value().as_text());
    texts.any(|text| Concept::TemplateSyntax.is_in(&RESIDUE.replace_all(text, "")))
}

/// Whether the page is documentation by its URL, or shows such syntax in a sample too.
pub fn documents_syntax(document: &Document) -> bool {
    let mut samples = document.html.tree.nodes().filter(|node| {
        node.value().as_text().is_some_and(|text| RESIDUE.is_match(text))
            && node.ancestors().filter_map(|it| it.value().as_element()).any(is_sample)
    });
    Concept::Documentation.is_in(path_and_query(&document.page.url)) || samples.next().is_some()
}

/// Judges the placeholders of one page.
#[derive(Default)]
pub struct Doubts {
    /// Whether a table's placeholders are its data, by the element around its rows.
    tables: HashMap<NodeId, bool>,
}

impl Doubts {
    /// Whether the placeholder `found` in `text` stands where examples do.
    pub fn is_like_example(&mut self, node: NodeRef<'_, Node>, text: &str, found: Match<'_>) -> bool {
        let (before, after) = (&text[..found.start()], &text[found.end()..]);
        let around =
            |name| node.ancestors().filter_map(ElementRef::wrap).find(|it| it.value().name() == name);
        let is_quoted = before.trim_end().ends_with(QUOTES) && after.trim_start().starts_with(QUOTES);
        let word_start = before.rsplit(char::is_whitespace).next().unwrap_or_default();
        let is_in_url = compiled!(r"://|^/|\?\w+=").is_match(word_start);
        if is_quoted || is_in_url {
            return true;
        }
        // An example has words around it, where a value fills its place alone.
        if text.trim() == found.as_str() {
            return false;
        }
        let rows = around("tr").and_then(|row| row.parent());
        around("label").is_some()
            || rows.is_some_and(|rows| *self.tables.entry(rows.id()).or_insert_with(|| holds_templates(rows)))
    }
}

/// A fault in a table's template shows in each row. Placeholders in only some rows are what the table lists.
fn holds_templates(body: NodeRef<'_, Node>) -> bool {
    let rows = || body.children().filter_map(ElementRef::wrap);
    let affected = rows().filter(|row| row.text().any(|text| RESIDUE.is_match(text))).count();
    let all = rows().count();
    all >= MIN_ROWS && affected * 2 < all
}
