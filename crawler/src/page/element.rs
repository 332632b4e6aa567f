//! A cheap view of one element of the tree.

use ego_tree::NodeRef;
use html5ever::ns;
use scraper::Node;
use scraper::node::Element;

/// An element and its place in the tree.
#[derive(Clone, Copy)]
pub(super) struct Tag<'a> {
    pub node: NodeRef<'a, Node>,
    element: &'a Element,
}

impl<'a> Tag<'a> {
    pub fn of(node: NodeRef<'a, Node>) -> Option<Self> {
        Some(Self { node, element: node.value().as_element()? })
    }

    pub fn name(self) -> &'a str {
        self.element.name()
    }

    /// Whether it is HTML, and not SVG or `MathML`.
    pub fn is_html(self) -> bool {
        self.element.name.ns == ns!(html)
    }

    pub fn attributes(self) -> impl Iterator<Item = (&'a str, &'a str)> {
        self.element.attrs()
    }

    /// An attribute. A scan of the few that an element has beats scraper's look-up, which interns the name.
    pub fn get(self, name: &str) -> Option<&'a str> {
        self.element.attrs.iter().find(|(it, _)| &*it.local == name).map(|(_, value)| &**value)
    }

    pub fn has(self, name: &str) -> bool {
        self.get(name).is_some()
    }

    /// Whether an attribute is the given keyword.
    pub fn is(self, name: &str, keyword: &str) -> bool {
        self.get(name).is_some_and(|value| value.eq_ignore_ascii_case(keyword))
    }

    pub fn has_class(self, class: &str) -> bool {
        self.get("class").is_some_and(|classes| classes.split_ascii_whitespace().any(|it| it == class))
    }

    /// The elements around it, the nearest first.
    pub fn ancestors(self) -> impl Iterator<Item = Self> {
        self.node.ancestors().filter_map(Self::of)
    }

    /// The elements inside it, in tree order.
    pub fn descendants(self) -> impl Iterator<Item = Self> {
        self.node.descendants().skip(1).filter_map(Self::of)
    }

    /// The text directly inside it, as written.
    pub fn own_text(self) -> impl Iterator<Item = &'a str> {
        self.node.children().filter_map(|child| child.value().as_text()).map(|text| &**text)
    }
}
