//! Laravel: chains of calls on `Route`.

use std::collections::HashMap;

use super::{Declaration, MAX_DEPTH, methods, of_resource, singular};
use crate::path;
use crate::vocabulary::code::{Code, Span};
use crate::vocabulary::conventions::{LARAVEL_ACTIONS, Language, METHODS};
use crate::vocabulary::paths::join;
use crate::vocabulary::project::{Part, Project};

/// The name and the arguments of each call.
type Chain<'a> = Vec<(&'a str, Vec<Span>)>;

pub fn read(project: &Project<'_>) -> Vec<Declaration> {
    // A group may load a file of routes, so the first pass finds each file's prefix.
    let mut prefixes = HashMap::from([("routes/api.php".to_owned(), "/api".to_owned())]);
    read_with(project, &mut prefixes);
    read_with(project, &mut prefixes)
}

fn read_with(project: &Project<'_>, prefixes: &mut HashMap<String, String>) -> Vec<Declaration> {
    let mut found = Vec::new();
    for (file, code) in project.files_in(Language::Php).filter(|(_, code)| code.source.contains("Route::")) {
        // Each open group: where it ends, its prefix and its controller.
        let outermost = prefixes.get(&key(&code.path)).map_or("", String::as_str);
        let mut groups = vec![(usize::MAX, outermost.to_owned(), "")];
        for at in code.all().filter(|at| code.word(*at) == "Route") {
            groups.retain(|(end, ..)| at < *end);
            let (chain, (_, prefix, controller)) = (chain(code, at + 1), &groups[groups.len() - 1]);
            let call = |name: &str| chain.iter().find(|(it, _)| *it == name).map(|(_, arguments)| arguments);
            let options = call("group")
                .and_then(|it| it.first())
                .map(|it| code.arguments(it.start))
                .unwrap_or_default();
            let own = call("prefix").and_then(|it| it.first().cloned()).or(code.keyword(&options, "prefix"));
            let prefix = join(prefix, own.and_then(|it| code.text(it.start)).unwrap_or_default());
            let controller = call("controller").and_then(|it| class(code, it.first()?)).unwrap_or(controller);
            if let Some(body) = call("group").and_then(|it| it.last()).filter(|_| groups.len() < MAX_DEPTH) {
                let files = code.texts(body.clone()).filter(|text| path::extension(text) == "php");
                prefixes.extend(files.map(|file| (key(file), prefix.clone())));
                groups.push((body.end, prefix, controller));
            } else {
                found.extend(routes(project, (file, at), &chain, &prefix, controller).unwrap_or_default());
            }
        }
    }
    found
}

/// A file of routes, from their folder on.
fn key(file: &str) -> String {
    format!("routes/{}", file.rsplit("routes/").next().unwrap_or(file).trim_start_matches('/'))
}

fn chain<'a>(code: &Code<'a>, mut at: usize) -> Chain<'a> {
    let mut calls = Vec::new();
    while code.word(at) == "." && code.word(at + 2) == "(" {
        calls.push((code.word(at + 1), code.arguments(at + 2)));
        at = code.after(at + 2);
    }
    calls
}

/// The last name of `App\OrderController::class`, or of the same as a string.
fn class<'a>(code: &Code<'a>, span: &Span) -> Option<&'a str> {
    let named = span.clone().find(|at| code.word(*at) == "class").and_then(|at| code.name(at - 2));
    named.or_else(|| code.text(span.start)?.split('@').next()?.rsplit('\\').next())
}

fn method(project: &Project<'_>, file: usize, class: &str, name: &str) -> Option<Part> {
    let (file, class) = project.definition(file, &[class])?;
    let method = project.symbols[file]
        .blocks
        .iter()
        .find(|it| it.name == name && class.span.contains(&it.span.start))?;
    Some((file, method.span.clone()))
}

fn routes(
    project: &Project<'_>,
    at: (usize, usize),
    chain: &Chain<'_>,
    prefix: &str,
    controller: &str,
) -> Option<Vec<Declaration>> {
    let (file, code) = (at.0, &project.files[at.0]);
    let declares = |name: &str| {
        METHODS.contains(&name) || matches!(name, "any" | "match" | "view" | "resource" | "apiResource")
    };
    let (name, arguments) = chain.iter().find(|(name, _)| declares(name))?;
    let (listed, arguments) = arguments.split_at_checked(usize::from(*name == "match"))?;
    let (written, action) = (code.text(arguments.first()?.start)?, arguments.get(1)?);
    if name.ends_with("esource") {
        let with_key = |name: &str| format!("{name}/{{{}}}", singular(path::name(name)).replace('-', "_"));
        let member = join(prefix, &written.split('.').map(with_key).collect::<Vec<_>>().join("/"));
        let lists = |key: &str, action: &str| {
            let (_, list) = chain.iter().find(|(name, _)| *name == key)?;
            Some(list.iter().flat_map(|it| code.texts(it.clone())).any(|it| it == action))
        };
        let actions = LARAVEL_ACTIONS.iter().filter(|(action, .., end)| {
            (*name == "resource" || end.is_empty())
                && lists("only", action) != Some(false)
                && lists("except", action) != Some(true)
        });
        let handler = |name| method(project, file, class(code, action)?, name);
        return Some(
            actions.map(|it| of_resource(it, path::parent(&member), &member, at, handler(it.0))).collect(),
        );
    }
    let handler = match code.texts(action.clone()).last() {
        _ if matches!(code.word(action.start), "function" | "fn" | "static") => Some((file, action.clone())),
        Some(text) if action.len() == 1 && !text.contains('@') => method(project, file, controller, text),
        text => class(code, action).and_then(|class| {
            method(project, file, class, text.and_then(|it| it.rsplit('@').next()).unwrap_or("__invoke"))
        }),
    };
    let mut path = join(prefix, written.trim_end_matches('/'));
    for (_, arguments) in chain.iter().filter(|(name, _)| *name == "where") {
        if let [key, pattern] = arguments.iter().filter_map(|it| code.text(it.start)).collect::<Vec<_>>()[..]
        {
            path = path.replace(&format!("{{{key}}}"), &format!("{{{key}:{pattern}}}"));
        }
    }
    let methods = methods(listed.iter().flat_map(|it| code.texts(it.clone())).chain([*name]));
    Some(vec![Declaration { methods, path, at, handler, ..Declaration::default() }])
}
