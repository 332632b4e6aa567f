//! What an application's code listens to: its routes, the inputs that it reads, and the constants that it
//! compares them with. `lint` reads it, and a walk tries it.

use std::collections::BTreeSet;
use std::sync::Arc;

/// The routes and words of one folder of source. It holds no secrets.
#[derive(Debug, Clone, Default)]
pub struct Vocabulary {
    pub routes: Vec<Route>,
    pub inputs: Vec<Input>,
}

#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct Location {
    /// From the source's folder on.
    pub file: Arc<str>,
    pub line: u32,
}

#[derive(Debug, Clone, Default)]
pub struct Route {
    pub method: String,
    /// Such as `/orders/{id}/edit`.
    pub path: String,
    pub placeholders: Vec<Placeholder>,
    /// Whether to wait until the application leads there, as for a PHP file that may be only a part of a page.
    pub needs_link: bool,
    pub location: Location,
    pub handler: Option<Location>,
    /// The inputs that its handler reads, or the functions that this calls.
    pub own: Vec<usize>,
    /// The other inputs of its handler's file, and of what a script includes.
    pub near: Vec<usize>,
}

#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct Placeholder {
    pub name: String,
    /// A value of its type.
    pub sample: String,
    /// Whether it may span several segments.
    pub is_rest: bool,
}

/// A parameter or a header, as one function reads it.
#[derive(Debug, Clone)]
pub struct Input {
    /// `order[note]` for a nested one. A header's is in lower case.
    pub name: String,
    pub place: Place,
    pub is_number: bool,
    pub constants: Vec<Constant>,
    /// For each branch that uses it, the values of other inputs that lead there.
    pub guards: Vec<Vec<Guard>>,
    pub location: Location,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Place {
    Path,
    Query,
    Form,
    Json,
    /// The query or the body.
    Any,
    Header,
}

#[derive(Debug, Clone)]
pub struct Constant {
    pub text: String,
    pub location: Location,
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Guard {
    pub input: usize,
    pub value: String,
}

impl Vocabulary {
    /// How many routes, names and constants it has, in words.
    pub fn summary(&self) -> String {
        let routes = self.routes.iter().filter(|route| !route.needs_link).count();
        let names: BTreeSet<_> = self.inputs.iter().map(|input| &input.name).collect();
        let constants = self.inputs.iter().flat_map(|input| &input.constants);
        let constants: BTreeSet<_> = constants.map(|constant| &constant.text).collect();
        let counted =
            |count: usize, noun: &str| format!("{count} {noun}{}", if count == 1 { "" } else { "s" });
        format!(
            "{}, {} of parameters and headers, and {}",
            counted(routes, "route"),
            counted(names.len(), "name"),
            counted(constants.len(), "constant")
        )
    }
}
