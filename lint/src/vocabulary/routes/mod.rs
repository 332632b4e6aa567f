//! The routes that each framework's code declares.

mod laravel;
mod mounted;
mod php;
mod rails;
mod spring;

use super::conventions::{METHODS, ResourceAction};
use super::paths;
use super::project::{At, Part, Project};

/// How deep groups and mounts may nest.
const MAX_DEPTH: usize = 12;

/// A route as its framework writes it.
#[derive(Debug, Clone, Default)]
pub struct Declaration {
    /// In capitals. None where the route takes all, so that its handler must tell.
    pub methods: Vec<String>,
    pub path: String,
    pub at: At,
    pub handler: Option<Part>,
    /// For a script, the files that it includes. Its handler is then only what stands outside its functions.
    pub includes: Option<Vec<usize>>,
    pub needs_link: bool,
}

pub fn read(project: &Project<'_>) -> Vec<Declaration> {
    let of_laravel = laravel::read(project);
    let scripts = if of_laravel.is_empty() { php::read(project) } else { Vec::new() };
    [mounted::read(project), rails::read(project), spring::read(project), of_laravel, scripts].concat()
}

/// Those of `words` that are methods of HTTP.
fn methods<'a>(words: impl IntoIterator<Item = &'a str>) -> Vec<String> {
    let known = words.into_iter().filter(|word| METHODS.iter().any(|it| it.eq_ignore_ascii_case(word)));
    known.map(str::to_ascii_uppercase).collect()
}

/// The route of one action of a resource.
fn of_resource(
    action: &ResourceAction,
    collection: &str,
    member: &str,
    at: At,
    handler: Option<Part>,
) -> Declaration {
    let (_, method, is_member, end) = *action;
    let path = paths::join(if is_member { member } else { collection }, end);
    Declaration { methods: vec![method.to_owned()], path, at, handler, ..Declaration::default() }
}

fn singular(plural: &str) -> String {
    if let Some(stem) = plural.strip_suffix("lves") {
        return format!("{stem}lf");
    }
    if let Some(stem) = plural.strip_suffix("ies") {
        return format!("{stem}y");
    }
    let has_long_ending = ["sses", "xes", "ches", "shes", "uses"].iter().any(|it| plural.ends_with(it));
    plural.strip_suffix(if has_long_ending { "es" } else { "s" }).unwrap_or(plural).to_owned()
}
