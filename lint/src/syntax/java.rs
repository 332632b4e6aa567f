//! What a Java class offers to a page or a configuration: its properties and methods.

use std::collections::HashMap;
use std::sync::Arc;

use tree_sitter::Node;

use super::MAX_NESTING_DEPTH;
use super::grammar::{self, children};
use crate::text_file::TextFile;

#[derive(Debug, Default)]
pub struct Class {
    /// With its package, and with a dot before a nested class.
    pub name: String,
    pub package: String,
    pub imports: Arc<Vec<String>>,
    /// As the source spells them.
    pub superclass: Option<String>,
    pub interfaces: Vec<String>,
    pub properties: HashMap<String, Property>,
    /// The methods without parameters, each with its annotations.
    pub methods: HashMap<String, Vec<String>>,
    /// Whether a syntax error may hide members, or it is an interface, whose objects have more.
    pub may_have_more: bool,
}

#[derive(Debug, Clone, Default)]
pub struct Property {
    /// Its type, as the source spells it.
    pub kind: String,
    pub is_writable: bool,
}

pub fn parse(source: &TextFile) -> Vec<Arc<Class>> {
    let text = source.text();
    let Some(tree) = grammar::parse(text, &tree_sitter_java::LANGUAGE.into()) else { return Vec::new() };
    let root = tree.root_node();
    grammar::note_error(source, root, "Java");
    let declared = |kind: &'static str| {
        let nodes = children(root).into_iter().filter(move |node| node.kind() == kind);
        nodes.filter_map(|node| {
            Some(text[node.byte_range()].trim_end_matches([';', ' ']).split_whitespace().last()?.to_owned())
        })
    };
    let package = declared("package_declaration").next().unwrap_or_default();
    let imports = Arc::new(declared("import_declaration").collect::<Vec<_>>());
    let mut waiting: Vec<_> = children(root).into_iter().map(|node| (node, package.clone(), 0)).collect();
    let mut classes = Vec::new();
    while let Some((node, outer, depth)) = waiting.pop() {
        let is_type = ["class", "interface", "enum", "record"]
            .iter()
            .any(|kind| node.kind().strip_prefix(kind) == Some("_declaration"));
        if !is_type || depth > MAX_NESTING_DEPTH {
            continue;
        }
        let name = format!("{outer}.{}", field(node, "name", text)).trim_start_matches('.').to_owned();
        let members = node.child_by_field_name("body").map(children).unwrap_or_default();
        waiting.extend(members.iter().map(|member| (*member, name.clone(), depth + 1)));
        let mut class = Class {
            name,
            package: package.clone(),
            imports: imports.clone(),
            may_have_more: root.has_error()
                || matches!(node.kind(), "enum_declaration" | "interface_declaration"),
            ..Class::default()
        };
        class.read(node, &members, text);
        classes.push(Arc::new(class));
    }
    classes
}

impl Class {
    fn read(&mut self, node: Node<'_>, members: &[Node<'_>], text: &str) {
        let plain =
            |node: Node<'_>| text[node.byte_range()].split('<').next().unwrap_or_default().trim().to_owned();
        for child in children(node) {
            match child.kind() {
                "superclass" => self.superclass = children(child).first().copied().map(plain),
                "super_interfaces" | "extends_interfaces" => {
                    self.interfaces.extend(children(child).into_iter().flat_map(children).map(plain));
                }
                "formal_parameters" => {
                    for part in children(child) {
                        self.add_property(field(part, "name", text), field(part, "type", text), true);
                    }
                }
                _ => {}
            }
        }
        let has_lombok = |modifiers: &[String]| {
            modifiers.iter().any(|it| ["Data", "Getter", "Setter", "Value"].contains(&it.as_str()))
        };
        let is_generated = has_lombok(&modifiers(node, text));
        for &member in members {
            let modifiers = modifiers(member, text);
            if member.kind() == "method_declaration" {
                self.add_method(member, modifiers, text);
            } else if member.kind() == "field_declaration"
                && !modifiers.iter().any(|it| it == "static")
                && (is_generated || has_lombok(&modifiers) || modifiers.iter().any(|it| it == "public"))
            {
                for name in member.children_by_field_name("declarator", &mut member.walk()) {
                    self.add_property(field(name, "name", text), field(member, "type", text), true);
                }
            }
        }
    }

    fn add_method(&mut self, method: Node<'_>, modifiers: Vec<String>, text: &str) {
        let name = field(method, "name", text);
        let parameters = method.child_by_field_name("parameters").map(children).unwrap_or_default();
        if let Some(property) = name.strip_prefix("get").or_else(|| name.strip_prefix("is")) {
            self.add_accessor(property, field(method, "type", text), false);
        } else if let (Some(property), Some(last)) = (name.strip_prefix("set"), parameters.last()) {
            self.add_accessor(property, field(*last, "type", text), true);
        }
        if parameters.is_empty() {
            self.methods.insert(name.to_owned(), modifiers);
        }
    }

    /// By the rule for beans, `getName` makes `name` and `getURL` makes `URL`.
    fn add_accessor(&mut self, capitalised: &str, kind: &str, is_writable: bool) {
        let mut letters = capitalised.chars();
        let Some(first) = letters.next() else { return };
        if letters.as_str().starts_with(char::is_uppercase) {
            self.add_property(capitalised, kind, is_writable);
        } else {
            self.add_property(&format!("{}{}", first.to_lowercase(), letters.as_str()), kind, is_writable);
        }
    }

    fn add_property(&mut self, name: &str, kind: &str, is_writable: bool) {
        let property = Property { kind: kind.split_whitespace().collect(), is_writable };
        self.properties.entry(name.to_owned()).or_insert(property).is_writable |= is_writable;
    }
}

fn field<'a>(node: Node<'_>, name: &str, text: &'a str) -> &'a str {
    node.child_by_field_name(name).map_or("", |child| &text[child.byte_range()])
}

/// Its keywords, and the plain names of its annotations.
fn modifiers(node: Node<'_>, text: &str) -> Vec<String> {
    let Some(list) = children(node).into_iter().find(|child| child.kind() == "modifiers") else {
        return Vec::new();
    };
    let word = |it: Node<'_>| {
        let spelled = &text[it.child_by_field_name("name").unwrap_or(it).byte_range()];
        spelled.rsplit('.').next().unwrap_or(spelled).to_owned()
    };
    list.children(&mut list.walk()).map(word).collect()
}
