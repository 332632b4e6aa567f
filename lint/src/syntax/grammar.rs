//! What Java and Python share of tree-sitter.

use stumble_report::Severity;
use tree_sitter::{Language, Node, Parser, Tree};

use crate::text_file::TextFile;

pub fn parse(text: &str, language: &Language) -> Option<Tree> {
    let mut parser = Parser::new();
    parser.set_language(language).ok()?;
    parser.parse(text, None)
}

/// The children that mean something: no punctuation and no comments.
pub fn children(node: Node<'_>) -> Vec<Node<'_>> {
    node.named_children(&mut node.walk()).filter(|child| !child.kind().ends_with("comment")).collect()
}

/// `node` and all below it, in the order of the text, without recursion.
pub fn descendants(node: Node<'_>) -> impl Iterator<Item = Node<'_>> {
    let mut waiting = vec![node];
    std::iter::from_fn(move || {
        let node = waiting.pop()?;
        waiting.extend(children(node).into_iter().rev());
        Some(node)
    })
}

/// Notes the first syntax error. It is a warning, since the language may be newer than the grammar.
pub fn note_error(source: &TextFile, root: Node<'_>, language: &str) {
    let mut node = root;
    while let Some(child) = node.children(&mut node.walk()).find(Node::has_error) {
        node = child;
    }
    if root.has_error() {
        let message = format!("this does not read as {language}, so what the file defines is not checked");
        source.note_flaw(node.start_byte(), Severity::Warning, message);
    }
}
