//! Flask, `FastAPI`, Express and Django: routes belong to routers, which are mounted in others under a prefix.

use std::collections::{BTreeSet, HashMap};

use super::{Declaration, MAX_DEPTH, methods, of_resource};
use crate::vocabulary::code::{Code, MAX_SCAN, Span};
use crate::vocabulary::conventions::Language::{JavaScript, Python};
use crate::vocabulary::conventions::{
    DJANGO_CALLS, HTTP_CLIENTS, METHODS, ROUTE_CALLS, ROUTERS, VIEW_SET_ACTIONS,
};
use crate::vocabulary::project::{Part, Project};
use crate::vocabulary::{constants, paths};

/// At how many places one router may answer.
const MAX_PREFIXES: usize = 8;

/// A file and a variable. Without a name, it is each router that its file does not mount itself.
type Router<'a> = (usize, &'a str);

struct Mount<'a> {
    parent: Router<'a>,
    child: Router<'a>,
    prefix: String,
    /// Flask's prefix takes the place of the blueprint's own.
    replaces: bool,
}

struct Graph<'p, 'a> {
    project: &'p Project<'a>,
    routes: Vec<(Router<'a>, Declaration)>,
    mounts: Vec<Mount<'a>>,
    own_prefixes: HashMap<Router<'a>, String>,
}

pub fn read(project: &Project<'_>) -> Vec<Declaration> {
    let mut graph = Graph { project, routes: Vec::new(), mounts: Vec::new(), own_prefixes: HashMap::new() };
    for (file, code) in project.files_in(Python).chain(project.files_in(JavaScript)) {
        for at in code.all().filter(|at| code.word(at + 1) == "(" && code.word(at - 1) != "def") {
            if code.is_in(Python) {
                graph.python(file, at)
            } else {
                graph.express(file, at)
            };
        }
    }
    let in_mounts = graph.mounts.iter().map(|mount| mount.parent);
    let known: BTreeSet<_> = graph.routes.iter().map(|(router, _)| *router).chain(in_mounts).collect();
    // A factory or a class stands for the routers of its file.
    for mount in graph.mounts.iter_mut().filter(|it| !known.contains(&it.child) && it.child.0 != it.parent.0)
    {
        mount.child.1 = "";
    }
    let (mut found, mut prefixes) = (Vec::new(), HashMap::new());
    for (router, route) in &graph.routes {
        for prefix in
            prefixes.entry(*router).or_insert_with(|| graph.prefixes(*router, &mut Vec::new())).iter()
        {
            let is_index =
                route.path == "/" && !prefix.is_empty() && project.files[router.0].is_in(JavaScript);
            let path = paths::join(prefix, if is_index { "" } else { &route.path });
            found.push(Declaration { path, ..route.clone() });
        }
    }
    found
}

impl<'a> Graph<'_, 'a> {
    fn prefixes(&self, router: Router<'a>, below: &mut Vec<Router<'a>>) -> Vec<String> {
        let own = self.own_prefixes.get(&router).map_or("", String::as_str);
        let is_nested = self.mounts.iter().any(|mount| mount.child == router && mount.parent.0 == router.0);
        let holds =
            |mount: &&Mount<'a>| mount.child == router || (mount.child == (router.0, "") && !is_nested);
        let mut found = Vec::new();
        below.push(router);
        for mount in self.mounts.iter().filter(holds) {
            if below.len() < MAX_DEPTH && found.len() < MAX_PREFIXES && !below.contains(&mount.parent) {
                let inner = paths::join(&mount.prefix, if mount.replaces { "" } else { own });
                found.extend(
                    self.prefixes(mount.parent, below).iter().map(|outer| paths::join(outer, &inner)),
                );
            }
        }
        below.pop();
        found.truncate(MAX_PREFIXES);
        if found.is_empty() { vec![own.to_owned()] } else { found }
    }

    fn text(&self, file: usize, span: Option<&Span>) -> Option<String> {
        constants::joined(self.project, file, span?)
    }

    /// The router that an expression means, such as `orders.router` or `require("./orders")`.
    fn router(&self, file: usize, start: usize) -> Option<Router<'a>> {
        let code = &self.project.files[file];
        let start = start + usize::from(code.word(start) == "new");
        if let Some(module) = code.text(if code.word(start) == "require" { start + 2 } else { start }) {
            return Some((self.project.module(file, module)?, ""));
        }
        let names = code.dotted(start).0;
        let first = *names.first()?;
        Some(match self.project.import(file, first) {
            Some((other, name)) => (other, name.or(names.get(1).copied()).unwrap_or_default()),
            None if matches!(first, "this" | "self") => (file, *names.last()?),
            None => (file, first),
        })
    }

    /// The object whose method is called at `at`, also at the end of a chain of calls.
    fn receiver(&self, file: usize, at: usize) -> Option<Router<'a>> {
        let code = &self.project.files[file];
        let start = code.operand_start(at);
        let (names, _) = code.dotted(start);
        let name = *names.get(names.len().checked_sub(2)?)?;
        let imported = (names.len() == 2).then(|| self.project.import(file, name)).flatten();
        Some(imported.and_then(|(other, name)| Some((other, name?))).unwrap_or((file, name)))
    }

    /// The function or class that an argument names, or else the argument itself.
    fn handler(&self, file: usize, argument: &Span) -> Part {
        let code = &self.project.files[file];
        let is_inline = argument.clone().any(|at| matches!(code.word(at), "=>" | "function" | "lambda"));
        // Wrappers come first, as in `login_required(views.edit)`.
        let starts = argument
            .clone()
            .rev()
            .filter(|at| !is_inline && code.word(at - 1) != "." && code.word(at + 1) != "=");
        let mut named = starts.filter_map(|start| {
            let mut names = code.dotted(start).0;
            names.retain(|name| !matches!(*name, "as_view" | "bind"));
            self.project.definition(file, &names)
        });
        named.next().map_or((file, argument.clone()), |(file, block)| (file, block.span.clone()))
    }

    fn add(
        &mut self,
        router: Router<'a>,
        at: (usize, usize),
        path: String,
        methods: Vec<String>,
        handler: Option<Part>,
    ) {
        self.routes.push((router, Declaration { methods, path, at, handler, ..Declaration::default() }));
    }

    fn python(&mut self, file: usize, at: usize) -> Option<()> {
        let (project, code) = (self.project, &self.project.files[file]);
        let word = code.name(at)?;
        let arguments = code.arguments(at + 1);
        let keyword = |key| code.keyword(&arguments, key);
        if let Some((_, key)) = ROUTERS.iter().find(|(name, _)| *name == word) {
            let name = code.word(code.assigned_name(code.operand_start(at) - 1)?);
            self.own_prefixes.insert((file, name), self.text(file, keyword(key).as_ref())?);
        } else if matches!(word, "register_blueprint" | "include_router" | "mount") {
            let (child, prefix) = match word {
                "mount" => (arguments.get(1)?, arguments.first().cloned()),
                _ => (arguments.first()?, keyword("url_prefix").or(keyword("prefix"))),
            };
            let (parent, child, prefix) =
                (self.receiver(file, at)?, self.router(file, child.start)?, self.text(file, prefix.as_ref()));
            let replaces = word == "register_blueprint" && prefix.is_some();
            self.mounts.push(Mount { parent, child, prefix: prefix.unwrap_or_default(), replaces });
        } else if DJANGO_CALLS.contains(&word) && code.word(at - 1) != "." {
            self.django(file, at, &arguments);
        } else if word == "register" && code.word(at - 2).to_lowercase().ends_with("router") {
            let (collection, handler) =
                (paths::join(code.text(at + 2)?, "/"), self.handler(file, arguments.get(1)?));
            let (router, member) = (self.receiver(file, at)?, format!("{collection}<pk>/"));
            let route = |action| {
                (router, of_resource(action, &collection, &member, (file, at), Some(handler.clone())))
            };
            self.routes.extend(VIEW_SET_ACTIONS.iter().map(route));
        } else if METHODS.contains(&word) || ROUTE_CALLS.contains(&word) {
            let handler = if code.word(code.operand_start(at) - 1) == "@" {
                (file, project.symbols[file].next_block(at)?.span.clone())
            } else {
                let view =
                    keyword("view_func").or(arguments.iter().skip(1).rfind(|it| !code.is_keyed(it)).cloned());
                self.handler(file, &view.filter(|_| word.starts_with("add_"))?)
            };
            let path = self.text(file, keyword("path").or(keyword("rule")).as_ref().or(arguments.first()))?;
            let mut listed = methods(code.texts(keyword("methods").unwrap_or_default()).chain([word]));
            if listed.is_empty() && !word.starts_with("add_") {
                listed = methods(["get"]);
            }
            let router = self.receiver(file, at).filter(|_| path.is_empty() || path.starts_with('/'))?;
            self.add(router, (file, at), path, listed, Some(handler));
        }
        Some(())
    }

    fn django(&mut self, file: usize, at: usize, arguments: &[Span]) -> Option<()> {
        let code = &self.project.files[file];
        let own_path = |call: usize| {
            let path = self.text(file, code.arguments(call + 1).first())?;
            Some(if code.word(call) == "path" { path } else { paths::from_regex(&path) })
        };
        let (mut path, mut outermost) = (own_path(at)?, at);
        let brackets = std::iter::successors(Some(code.token(at).parent), |it| Some(code.token(*it).parent));
        for bracket in brackets.take_while(|it| matches!(code.word(*it), "(" | "[")).take(MAX_DEPTH) {
            outermost = bracket;
            if DJANGO_CALLS.contains(&code.word(bracket - 1)) {
                path = paths::join(&own_path(bracket - 1)?, &path);
            }
        }
        let statement = (outermost.saturating_sub(MAX_SCAN)..outermost)
            .rfind(|at| matches!(code.word(*at), ";" | "{"))?;
        let (parent, view) = ((file, code.name(statement + 1)?), arguments.get(1)?);
        if code.word(view.start) == "include" {
            let child = self.router(file, view.start + 2 + usize::from(code.word(view.start + 2) == "("))?;
            self.mounts.push(Mount { parent, child, prefix: path, replaces: false });
        } else {
            let handler = self.handler(file, view);
            self.add(parent, (file, at), path, Vec::new(), Some(handler));
        }
        Some(())
    }

    fn express(&mut self, file: usize, at: usize) -> Option<()> {
        let (code, word) = (&self.project.files[file], self.project.files[file].word(at));
        if code.word(at - 1) != "."
            || !(METHODS.contains(&word) || ROUTE_CALLS.contains(&word) || word == "use")
        {
            return None;
        }
        let arguments = code.arguments(at + 1);
        let last = arguments.last()?;
        let paths = self.express_paths(file, at, &arguments[0]);
        if word == "use" {
            let (parent, child) = (self.receiver(file, at)?, self.router(file, last.start)?);
            let prefixes = if paths.is_empty() { vec![String::new()] } else { paths };
            self.mounts.extend(prefixes.into_iter().map(|prefix| Mount {
                parent,
                child,
                prefix,
                replaces: false,
            }));
        } else if word == "route" {
            // Wrappers of a router commonly take `{ method, path, handler }`.
            let options = code.arguments(last.start);
            let path = self.text(file, code.keyword(&options, "path").as_ref())?;
            let handler = code.keyword(&options, "handler").map(|handler| self.handler(file, &handler));
            let listed = methods(code.texts(code.keyword(&options, "method")?));
            self.add(self.receiver(file, at)?, (file, at), path, listed, handler);
        } else if code.name(last.start).is_some() || matches!(code.word(last.start), "(" | "[") {
            let is_served = ["req", "outer", "express"].iter().any(|it| code.source.contains(it));
            let router =
                self.receiver(file, at).filter(|(_, name)| is_served && !HTTP_CLIENTS.contains(name))?;
            let has_handler = arguments.len() > 1 || chained_route(code, at).is_some();
            for path in paths.into_iter().filter(|_| has_handler) {
                self.add(router, (file, at), path, methods([word]), Some(self.handler(file, last)));
            }
        }
        Some(())
    }

    fn express_paths(&self, file: usize, at: usize, first: &Span) -> Vec<String> {
        let code = &self.project.files[file];
        let first = chained_route(code, at).unwrap_or(first.clone());
        let spans = if code.word(first.start) == "[" { code.arguments(first.start) } else { vec![first] };
        let path =
            |span: &Span| self.text(file, Some(span)).filter(|it| it.is_empty() || it.starts_with('/'));
        spans.iter().filter_map(path).collect()
    }
}

/// The path in `router.route(path).get(…).post(…)`.
fn chained_route(code: &Code<'_>, at: usize) -> Option<Span> {
    let mut before = code.level(code.operand_start(at)).take_while(|it| *it < at);
    before.find(|it| code.word(*it) == "route").map(|route| code.inside(route + 1))
}
