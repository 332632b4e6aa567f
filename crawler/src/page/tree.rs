//! The HTML parse: scraper's tree, with the form owners and error lines that scraper drops.

use std::borrow::Cow;
use std::cell::{Cell, Ref, RefCell};
use std::collections::HashMap;

use ego_tree::NodeId;
use encoding_rs::Encoding;
use html5ever::tendril::{StrTendril, TendrilSink};
use html5ever::tree_builder::{ElementFlags, NodeOrText, QuirksMode, Tracer, TreeSink};
use html5ever::{Attribute, ParseOpts, QualName, TokenizerResult};
use html5gum::emitters::callback::{CallbackEmitter, CallbackEvent};
use scraper::{Html, HtmlTreeSink};
use stumble_report::compiled;

/// How deep a page's elements may nest. The time to parse grows with the square of the depth.
pub const MAX_NESTING_DEPTH: usize = 1000;

/// How many elements, texts and comments a page may have.
pub const MAX_NODES: usize = 500_000;

/// How many attributes a tag may have. The time to parse grows with the square of their number.
const MAX_ATTRIBUTES: usize = 1000;

/// A page that is beyond what Stumble reads.
#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
pub enum TooComplex {
    /// It is beyond [`MAX_NESTING_DEPTH`].
    #[error("nested more than {MAX_NESTING_DEPTH} elements deep")]
    Nesting,
    /// It is beyond [`MAX_NODES`].
    #[error("made of more than {MAX_NODES} elements and texts")]
    Nodes,
    /// One of its tags has too many attributes.
    #[error("has a tag with more than {MAX_ATTRIBUTES} attributes")]
    Attributes,
}

/// What a parse gives.
pub(super) struct Tree {
    pub html: Html,
    /// The form that was open at each control, which in a table need not be its ancestor.
    pub owners: HashMap<NodeId, NodeId>,
    pub error_lines: Vec<u64>,
    /// What a `meta` element said, if the encoding was a guess.
    pub declared_encoding: Option<&'static Encoding>,
}

/// Parses HTML. It stops early at a `meta` element that contradicts `guess`.
pub(super) fn parse(source: &str, guess: Option<&'static Encoding>) -> Result<Tree, TooComplex> {
    let sink = Sink {
        inner: HtmlTreeSink::new(Html::new_document()),
        owners: RefCell::default(),
        line: Cell::new(1),
        has_grown: Cell::new(false),
        error_lines: RefCell::default(),
    };
    let parser = html5ever::parse_document(sink, ParseOpts::default());
    // Outside a table, the parser would drop the tags of a fragment that is a row.
    let is_rows = compiled!(r"(?i)\A(?:\s|<!--[^>]*>)*<(?:t[rdh]|tbody|thead|tfoot)[\s>]").is_match(source);
    if is_rows {
        parser.input_buffer.push_back("<table>".into());
    }
    let (mut declared_encoding, mut are_tags_counted) = (None, false);
    'source: for piece in pieces(source) {
        parser.input_buffer.push_back(piece);
        loop {
            match parser.tokenizer.feed(&parser.input_buffer) {
                TokenizerResult::Done => break,
                TokenizerResult::EncodingIndicator(label)
                    if guess.is_some() && declared_encoding.is_none() =>
                {
                    declared_encoding = super::encoding::declared(&label);
                    if declared_encoding.is_some() && declared_encoding != guess {
                        break 'source;
                    }
                }
                _ => {}
            }
        }
        // The parser holds each open element at most twice. The reader measures the exact depth.
        let held = Count::default();
        parser.tokenizer.sink.trace_handles(&held);
        if held.0.get() > 2 * MAX_NESTING_DEPTH + 4 {
            return Err(TooComplex::Nesting);
        }
        check_size(&parser.tokenizer.sink.sink.inner)?;
        // A whole piece inside one tag is rare, so few pages pay for this second look.
        if !parser.tokenizer.sink.sink.has_grown.take() && !std::mem::replace(&mut are_tags_counted, true) {
            check_attributes(source)?;
        }
    }
    let mut tree = Tree { declared_encoding, ..parser.finish() };
    if is_rows {
        tree.error_lines.clear();
    }
    Ok(tree)
}

/// The source in pieces, between which the limits are checked.
pub(super) fn pieces(mut rest: &str) -> impl Iterator<Item = StrTendril> {
    std::iter::from_fn(move || {
        let mut end = rest.floor_char_boundary(4096);
        // The tokenizer drops a U+FEFF wherever a piece starts with one.
        if rest[end..].starts_with('\u{feff}') {
            end = rest.len() - rest[end..].trim_start_matches('\u{feff}').len();
        }
        let piece;
        (piece, rest) = rest.split_at(end);
        (!piece.is_empty()).then(|| piece.into())
    })
}

pub(super) fn check_size(sink: &HtmlTreeSink) -> Result<(), TooComplex> {
    if sink.0.borrow().tree.values().len() > MAX_NODES { Err(TooComplex::Nodes) } else { Ok(()) }
}

pub(super) fn check_attributes(source: &str) -> Result<(), TooComplex> {
    let mut count = 0;
    let mut emitter = CallbackEmitter::new(|event: CallbackEvent<'_>, _: html5gum::Span<()>| {
        match event {
            CallbackEvent::AttributeName { .. } => count += 1,
            CallbackEvent::OpenStartTag { .. } | CallbackEvent::EndTag { .. } => count = 0,
            _ => {}
        }
        (count > MAX_ATTRIBUTES).then_some(())
    });
    emitter.naively_switch_states(true);
    html5gum::Tokenizer::new_with_emitter(source, emitter)
        .next()
        .map_or(Ok(()), |_| Err(TooComplex::Attributes))
}

#[derive(Default)]
struct Count(Cell<usize>);

impl Tracer for Count {
    type Handle = NodeId;

    fn trace_handle(&self, _: &NodeId) {
        self.0.update(|count| count + 1);
    }
}

struct Sink {
    inner: HtmlTreeSink,
    owners: RefCell<HashMap<NodeId, NodeId>>,
    line: Cell<u64>,
    /// Whether the latest piece added to the tree.
    has_grown: Cell<bool>,
    error_lines: RefCell<Vec<u64>>,
}

macro_rules! delegate {
    ($(fn $method:ident($($argument:ident: $type:ty),*) $(-> $output:ty)?;)*) => {
        $(fn $method(&self, $($argument: $type),*) $(-> $output)? {
            self.inner.$method($($argument),*)
        })*
    };
}

impl TreeSink for Sink {
    type Handle = NodeId;
    type Output = Tree;
    type ElemName<'a> = Ref<'a, QualName>;

    fn finish(self) -> Tree {
        Tree {
            html: self.inner.finish(),
            owners: self.owners.into_inner(),
            error_lines: self.error_lines.into_inner(),
            declared_encoding: None,
        }
    }

    fn set_current_line(&self, line: u64) {
        self.line.set(line);
    }

    fn parse_error(&self, message: Cow<'static, str>) {
        let mut lines = self.error_lines.borrow_mut();
        if lines.last() != Some(&self.line.get()) {
            lines.push(self.line.get());
            self.inner.parse_error(message);
        }
    }

    fn associate_with_form(&self, control: &NodeId, form: &NodeId, _: (&NodeId, Option<&NodeId>)) {
        self.owners.borrow_mut().insert(*control, *form);
    }

    fn append(&self, parent: &NodeId, child: NodeOrText<NodeId>) {
        self.has_grown.set(true);
        self.inner.append(parent, child);
    }

    fn allow_declarative_shadow_roots(&self, _: &NodeId) -> bool {
        false
    }

    fn elem_name<'a>(&'a self, target: &'a NodeId) -> Ref<'a, QualName> {
        self.inner.elem_name(target)
    }

    delegate! {
        fn get_document() -> NodeId;
        fn create_element(name: QualName, attributes: Vec<Attribute>, flags: ElementFlags) -> NodeId;
        fn create_comment(text: StrTendril) -> NodeId;
        fn create_pi(target: StrTendril, data: StrTendril) -> NodeId;
        fn append_based_on_parent_node(element: &NodeId, previous: &NodeId, child: NodeOrText<NodeId>);
        fn append_before_sibling(sibling: &NodeId, node: NodeOrText<NodeId>);
        fn append_doctype_to_document(name: StrTendril, public: StrTendril, system: StrTendril);
        fn get_template_contents(target: &NodeId) -> NodeId;
        fn same_node(first: &NodeId, second: &NodeId) -> bool;
        fn set_quirks_mode(mode: QuirksMode);
        fn add_attrs_if_missing(target: &NodeId, attributes: Vec<Attribute>);
        fn remove_from_parent(target: &NodeId);
        fn reparent_children(node: &NodeId, parent: &NodeId);
    }
}
