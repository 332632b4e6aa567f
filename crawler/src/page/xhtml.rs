//! The XHTML parse: HTML's tokens, nested as XML nests them.
//!
//! Any element may close itself, none holds raw text, and none is implied. Unlike an XML parser this
//! knows HTML's named references without a DTD and reads on past an error, which is a check's to report.

use std::cell::RefCell;
use std::collections::HashMap;

use ego_tree::NodeId;
use html5ever::tokenizer::{
    BufferQueue, Tag, TagKind, Token, TokenSink, TokenSinkResult, Tokenizer, TokenizerOpts,
};
use html5ever::tree_builder::{ElementFlags, NodeOrText, TreeSink};
use html5ever::{QualName, local_name, ns};
use scraper::{Html, HtmlTreeSink};

use super::tree::{self, MAX_NESTING_DEPTH, TooComplex, Tree};

pub(super) fn parse(source: &str) -> Result<Tree, TooComplex> {
    tree::check_attributes(source)?;
    let builder = Builder { sink: HtmlTreeSink::new(Html::new_document()), open: RefCell::default() };
    let tokenizer = Tokenizer::new(builder, TokenizerOpts::default());
    let input = BufferQueue::default();
    for piece in tree::pieces(source) {
        input.push_back(piece);
        // The builder never pauses the tokenizer.
        let _ = tokenizer.feed(&input);
        if tokenizer.sink.open.borrow().len() > MAX_NESTING_DEPTH {
            return Err(TooComplex::Nesting);
        }
        tree::check_size(&tokenizer.sink.sink)?;
    }
    tokenizer.end();
    let mut html = tokenizer.sink.sink.finish();
    if !html.tree.root().children().any(|node| node.value().is_element()) {
        // scraper takes a root element for granted.
        let root =
            scraper::node::Element::new(QualName::new(None, ns!(html), local_name!("html")), Vec::new());
        html.tree.root_mut().append(scraper::Node::Element(root));
    }
    Ok(Tree { html, owners: HashMap::new(), error_lines: Vec::new(), declared_encoding: None })
}

struct Builder {
    sink: HtmlTreeSink,
    open: RefCell<Vec<NodeId>>,
}

impl Builder {
    fn append(&self, child: NodeOrText<NodeId>) {
        let parent = self.open.borrow().last().copied().unwrap_or_else(|| self.sink.get_document());
        self.sink.append(&parent, child);
    }

    fn start(&self, tag: Tag) {
        let is_void = matches!(&*tag.name, "base" | "br" | "col" | "hr" | "img" | "input" | "link" | "meta");
        let name = QualName::new(None, ns!(html), tag.name);
        let element = self.sink.create_element(name, tag.attrs, ElementFlags::default());
        self.append(NodeOrText::AppendNode(element));
        if !tag.self_closing && !is_void {
            self.open.borrow_mut().push(element);
        }
    }

    fn end_element(&self, tag: &Tag) {
        let mut open = self.open.borrow_mut();
        if let Some(depth) = open.iter().rposition(|element| self.sink.elem_name(element).local == tag.name) {
            open.truncate(depth);
        }
    }
}

impl TokenSink for Builder {
    type Handle = NodeId;

    fn process_token(&self, token: Token, _: u64) -> TokenSinkResult<NodeId> {
        match token {
            Token::TagToken(tag) if tag.kind == TagKind::StartTag => self.start(tag),
            Token::TagToken(tag) => self.end_element(&tag),
            Token::CharacterTokens(text) if !self.open.borrow().is_empty() => {
                self.append(NodeOrText::AppendText(text));
            }
            Token::CommentToken(text) => self.append(NodeOrText::AppendNode(self.sink.create_comment(text))),
            _ => {}
        }
        TokenSinkResult::Continue
    }

    /// This is what makes the tokenizer read CDATA sections.
    fn adjusted_current_node_present_but_not_in_html_namespace(&self) -> bool {
        true
    }
}
