//! As much of Python's expressions as can be known without running them.

use std::collections::HashMap;

use tree_sitter::Node;

use super::grammar::{self, children, descendants};
use super::{MAX_NESTING_DEPTH, compiled};
use crate::text_file::TextFile;
use crate::word::Word;

#[derive(Debug, Clone)]
pub enum Expression {
    /// A plain string.
    Text(Word),
    /// A formatted string, with `*` for its holes.
    Formatted(String),
    /// Such as `views.index`.
    Name(String),
    /// A list or a tuple.
    List(Vec<Expression>),
    Dictionary(Vec<(Expression, Expression)>),
    /// The operands of an operator, or the arms of a condition.
    Parts(Vec<Expression>),
    Call(Call),
    Unknown,
}

#[derive(Debug, Clone)]
pub struct Call {
    /// Such as `os.path.join`.
    pub function: String,
    pub arguments: Vec<Expression>,
    pub keywords: Vec<(String, Expression)>,
    /// Whether `*` or `**` passes arguments that cannot be seen.
    pub has_more: bool,
}

#[derive(Debug, Default)]
pub struct Module {
    /// Everything that is assigned or added to each variable, in any scope.
    pub variables: HashMap<String, Vec<Expression>>,
    /// The dotted name that each imported name stands for.
    pub imports: HashMap<String, String>,
    /// The functions at the top level that take no arguments.
    pub functions: Vec<String>,
    /// The calls of the functions that the reader asked for.
    pub calls: Vec<Call>,
    pub is_damaged: bool,
}

impl Expression {
    pub fn text(&self) -> Option<&Word> {
        if let Self::Text(word) = self { Some(word) } else { None }
    }

    /// It as a string, with `*` for whatever is computed.
    pub fn pattern(&self) -> String {
        match self {
            Self::Text(word) => word.text.clone(),
            Self::Formatted(pattern) => pattern.clone(),
            _ => "*".to_owned(),
        }
    }

    /// It and all expressions in it, in the order of the text.
    pub fn descendants(&self) -> impl Iterator<Item = &Self> {
        let mut waiting = vec![self];
        std::iter::from_fn(move || {
            waiting.pop().inspect(|next| match next {
                Self::List(items) | Self::Parts(items) | Self::Call(Call { arguments: items, .. }) => {
                    waiting.extend(items.iter().rev());
                }
                Self::Dictionary(pairs) => waiting.extend(pairs.iter().rev().map(|(_, value)| value)),
                _ => {}
            })
        })
    }
}

impl Call {
    /// The function's name without its module.
    pub fn name(&self) -> &str {
        self.function.rsplit('.').next().unwrap_or_default()
    }

    /// The argument with this keyword, or else at this position. `None` is as good as no argument.
    pub fn argument(&self, position: usize, keyword: &str) -> Option<&Expression> {
        let named = self.keywords.iter().find(|(name, _)| name == keyword).map(|(_, value)| value);
        named
            .or(self.arguments.get(position))
            .filter(|it| !matches!(it, Expression::Name(name) if name == "None"))
    }
}

/// Reads a file, with the calls of the `wanted` functions.
pub fn parse(source: &TextFile, wanted: &[&str]) -> Module {
    let Some(tree) = grammar::parse(source.text(), &tree_sitter_python::LANGUAGE.into()) else {
        return Module::default();
    };
    grammar::note_error(source, tree.root_node(), "Python");
    let module = Reader { text: source.text(), offset: 0 }.module(tree.root_node(), wanted);
    Module { is_damaged: module.is_damaged || !source.is_readable(), ..module }
}

/// The calls of the `wanted` functions in a piece of a template, which need not be a whole statement.
pub fn calls_in(text: &str, offset: usize, wanted: &[&str]) -> Vec<Call> {
    let tree = grammar::parse(text, &tree_sitter_python::LANGUAGE.into());
    tree.map(|tree| Reader { text, offset }.module(tree.root_node(), wanted).calls).unwrap_or_default()
}

struct Reader<'a> {
    text: &'a str,
    /// Where `text` begins in its file.
    offset: usize,
}

impl Reader<'_> {
    fn module(&self, root: Node<'_>, wanted: &[&str]) -> Module {
        let mut module = Module { is_damaged: root.has_error(), ..Module::default() };
        let definitions =
            children(root).into_iter().map(|node| node.child_by_field_name("definition").unwrap_or(node));
        for node in definitions.filter(|node| node.kind() == "function_definition") {
            if node.child_by_field_name("parameters").is_some_and(|list| children(list).is_empty()) {
                module.functions.push(self.field(node, "name").to_owned());
            }
        }
        for node in descendants(root) {
            match node.kind() {
                "assignment" | "augmented_assignment" => {
                    let value = node.child_by_field_name("right").map(|value| self.expression(value, 0));
                    module.variables.entry(self.field(node, "left").to_owned()).or_default().extend(value);
                }
                "import_statement" | "import_from_statement" => self.import(node, &mut module.imports),
                "call" => match self.field(node, "function").rsplit_once('.') {
                    Some((list, "append" | "extend" | "insert")) => {
                        module
                            .variables
                            .entry(list.to_owned())
                            .or_default()
                            .extend(self.call(node, 0).arguments.pop());
                    }
                    _ if wanted.contains(&self.field(node, "function")) && !node.has_error() => {
                        module.calls.push(self.call(node, 0));
                    }
                    _ => {}
                },
                _ => {}
            }
        }
        module
    }

    fn import(&self, node: Node<'_>, imports: &mut HashMap<String, String>) {
        let from = self.field(node, "module_name");
        let dot = if from.is_empty() || from.ends_with('.') { "" } else { "." };
        for name in node.children_by_field_name("name", &mut node.walk()) {
            let [real, local] =
                ["name", "alias"].map(|part| self.spelled(name.child_by_field_name(part).unwrap_or(name)));
            imports.insert(local.to_owned(), format!("{from}{dot}{real}"));
        }
    }

    fn expression(&self, node: Node<'_>, depth: usize) -> Expression {
        let inner = || children(node).into_iter().map(|child| self.expression(child, depth + 1));
        match node.kind() {
            _ if depth > MAX_NESTING_DEPTH => Expression::Unknown,
            "string" | "concatenated_string" => self.string(node),
            "identifier" | "attribute" | "none" => Expression::Name(self.spelled(node).to_owned()),
            "list" | "tuple" | "expression_list" => Expression::List(inner().collect()),
            "parenthesized_expression" | "list_splat" => inner().next().unwrap_or(Expression::Unknown),
            "dictionary" => {
                let part =
                    |pair: Node<'_>, name| Some(self.expression(pair.child_by_field_name(name)?, depth + 1));
                let pairs = children(node)
                    .into_iter()
                    .filter_map(|pair| Some((part(pair, "key")?, part(pair, "value")?)));
                Expression::Dictionary(pairs.collect())
            }
            "conditional_expression" => Expression::Parts(inner().step_by(2).collect()),
            "binary_operator" => operation(self.field(node, "operator"), inner().collect()),
            "call" => Expression::Call(self.call(node, depth + 1)),
            _ => Expression::Unknown,
        }
    }

    fn string(&self, node: Node<'_>) -> Expression {
        let parts: Vec<_> = descendants(node)
            .filter(|part| matches!(part.kind(), "string_content" | "interpolation"))
            .collect();
        let text = parts
            .iter()
            .map(|part| if part.kind() == "interpolation" { "*" } else { self.spelled(*part) })
            .collect();
        if parts.iter().any(|part| part.kind() == "interpolation") {
            return Expression::Formatted(text);
        }
        if self.spelled(node).contains("\\\n") {
            return Expression::Unknown;
        }
        let (first, last) = (parts.first().unwrap_or(&node), parts.last().unwrap_or(&node));
        Expression::Text(Word { text, span: self.offset + first.start_byte()..self.offset + last.end_byte() })
    }

    fn call(&self, node: Node<'_>, depth: usize) -> Call {
        let mut call = Call {
            function: self.field(node, "function").to_owned(),

            arguments: Vec::new(),
            keywords: Vec::new(),
            has_more: false,
        };
        for argument in node.child_by_field_name("arguments").map(children).unwrap_or_default() {
            call.has_more |= argument.kind().ends_with("_splat");
            match argument.child_by_field_name("value").filter(|_| argument.kind() == "keyword_argument") {
                Some(value) => call
                    .keywords
                    .push((self.field(argument, "name").to_owned(), self.expression(value, depth))),
                None => call.arguments.push(self.expression(argument, depth)),
            }
        }
        call
    }

    fn spelled(&self, node: Node<'_>) -> &str {
        &self.text[node.byte_range()]
    }

    fn field(&self, node: Node<'_>, name: &str) -> &str {
        node.child_by_field_name(name).map_or("", |child| self.spelled(child))
    }
}

fn operation(operator: &str, operands: Vec<Expression>) -> Expression {
    let is_string = |operand: &Expression| matches!(operand, Expression::Text(_) | Expression::Formatted(_));
    match (operator, &operands[..]) {
        ("%", [Expression::Text(format), _]) => {
            Expression::Formatted(compiled!(r"%(\(\w+\))?\w").replace_all(&format.text, "*").into_owned())
        }
        ("+", _) if operands.iter().any(is_string) => {
            Expression::Formatted(operands.iter().map(Expression::pattern).collect())
        }
        _ => Expression::Parts(operands),
    }
}
