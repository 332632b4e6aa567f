//! Joins each route with the inputs that its handler reads, and with those of the code around it.

use std::collections::HashSet;

use rayon::prelude::*;
use stumble_report::vocabulary::{Input, Place, Route};

use super::conventions::METHODS;
use super::paths;
use super::project::{At, Part, Project};
use super::routes::Declaration;
use super::signatures::Handlers;

const MAX_ROUTES: usize = 5_000;
/// How far calls are followed from a handler, and to how many functions.
const MAX_CALL_DEPTH: usize = 3;
const MAX_CALLED: usize = 60;
const MAX_NEAR_INPUTS: usize = 300;

pub fn handlers(project: &Project<'_>, declarations: &[Declaration]) -> Handlers {
    let mut handlers = Handlers::new();
    for declaration in declarations.iter().filter(|it| it.includes.is_none()) {
        let (Some((file, span)), Some((_, placeholders))) =
            (&declaration.handler, paths::parse(&declaration.path))
        else {
            continue;
        };
        // A view may be a class.
        let functions = project.symbols[*file].blocks.iter().filter(|it| {
            it.span.start == span.start || (span.contains(&it.span.start) && METHODS.contains(&it.name))
        });
        for function in functions {
            handlers
                .entry((*file, function.span.start))
                .or_default()
                .extend(placeholders.iter().map(|it| it.name.clone()));
        }
    }
    handlers
}

/// `positions` says where each of the `inputs` is first read, and is sorted by file.
pub fn routes(
    project: &Project<'_>,
    declarations: &[Declaration],
    inputs: &[Input],
    positions: &[At],
) -> Vec<Route> {
    let in_file = |file: usize| {
        positions.partition_point(|it| it.0 < file)..positions.partition_point(|it| it.0 <= file)
    };
    let of_declaration = |declaration: &Declaration| {
        let (path, placeholders) = paths::parse(&declaration.path)?;
        let (mut own, mut near) = (Vec::new(), Vec::new());
        if let Some(handler) = &declaration.handler {
            let is_script = declaration.includes.is_some();
            for (index, (file, span)) in called(project, handler, is_script).into_iter().enumerate() {
                let is_run =
                    |at: usize| !(is_script && index == 0 && project.symbols[file].function_at(at).is_some());
                let read =
                    in_file(file).filter(|it| span.contains(&positions[*it].1) && is_run(positions[*it].1));
                own.extend(read.filter(|it| !own.contains(it)).collect::<Vec<_>>());
            }
            let files = [handler.0].into_iter().chain(declaration.includes.iter().flatten().copied());
            near = files.flat_map(in_file).filter(|it| !own.contains(it)).take(MAX_NEAR_INPUTS).collect();
        }
        let takes_body = own.iter().any(|it| matches!(inputs[*it].place, Place::Form | Place::Json));
        let route = Route {
            method: String::new(),
            path,
            placeholders,
            needs_link: declaration.needs_link,
            location: project.files[declaration.at.0].location(declaration.at.1),
            handler: declaration
                .handler
                .as_ref()
                .map(|(file, span)| project.files[*file].location(span.start)),
            own,
            near,
        };
        Some(
            methods(project, declaration, takes_body)
                .into_iter()
                .map(|method| Route { method, ..route.clone() })
                .collect::<Vec<_>>(),
        )
    };
    let mut routes: Vec<_> = declarations.par_iter().filter_map(of_declaration).flatten_iter().collect();
    let mut seen = HashSet::new();
    routes.retain(|route| seen.insert((route.method.clone(), route.path.clone())));
    routes.sort_by_key(|route| route.needs_link);
    routes.truncate(MAX_ROUTES);
    routes
}

/// The methods that a route lists, or else those that its handler shows signs of.
fn methods(project: &Project<'_>, declaration: &Declaration, takes_body: bool) -> Vec<String> {
    if !declaration.methods.is_empty() {
        return declaration.methods.clone();
    }
    let is_handled = |method: &str| {
        let Some((file, span)) = &declaration.handler else { return false };
        let code = &project.files[*file];
        span.clone().any(|at| {
            code.text(at) == Some(&method.to_ascii_uppercase())
                || (code.word(at) == method && code.word(at - 1) == "def")
        })
    };
    let handled =
        METHODS.iter().filter(|it| **it == "get" || (**it == "post" && takes_body) || is_handled(it));
    handled.map(|method| method.to_ascii_uppercase()).collect()
}

/// A handler, and the functions and tables that it names, the nearest first.
fn called(project: &Project<'_>, handler: &Part, is_script: bool) -> Vec<Part> {
    let (mut parts, mut done) = (vec![handler.clone()], 0);
    for _ in 0..MAX_CALL_DEPTH {
        for index in std::mem::replace(&mut done, parts.len())..parts.len() {
            let (file, span) = parts[index].clone();
            let (code, symbols) = (&project.files[file], &project.symbols[file]);
            let mut names = HashSet::new();
            for at in
                span.filter(|at| code.name(*at).is_some() && !matches!(code.word(at - 1), "def" | "function"))
            {
                if parts.len() >= MAX_CALLED {
                    return parts;
                }
                let is_run = !is_script || index > 0 || symbols.around(at).next().is_none();
                if is_run && names.insert(code.word(at)) {
                    parts.extend(named(project, (file, at)).filter(|part| !parts.contains(part)));
                }
            }
        }
    }
    parts
}

/// The function or table of its own file that a name means, or else the only function that it could call.
fn named(project: &Project<'_>, (file, at): At) -> Option<Part> {
    let (code, symbols) = (&project.files[file], &project.symbols[file]);
    let name = code.word(at);
    let is_foreign = code.word(at - 1) == "." && !matches!(code.word(at - 2), "self" | "this" | "$this");
    let functions = || project.blocks_named(name).filter(|(_, block)| !block.is_class);
    let own = functions().find(|(other, _)| *other == file && !is_foreign);
    let only = || functions().next().filter(|_| code.word(at + 1) == "(" && functions().nth(1).is_none());
    if let Some((file, function)) = own.or_else(only) {
        return Some((file, function.span.clone()));
    }
    let table = *symbols.values.get(name.trim_start_matches('$'))?.first()?;
    (!is_foreign && code.opens(table) && symbols.function_at(table).is_none())
        .then(|| (file, code.inside(table)))
}
