//! web2py: `URL(...)` against controllers, their functions and static files.

use std::collections::HashMap;
use std::sync::Arc;

use rayon::prelude::*;
use stumble_report::outline::Route;

use super::Project;
use crate::definitions::{Definitions, Seen};
use crate::source::Source;
use crate::syntax::python::{self, Call, Expression};
use crate::syntax::{HtmlComments, compiled};
use crate::tree::Tree;
use crate::wiring::{COMPUTED, ELSEWHERE, Wiring};
use crate::word::Word;
use crate::{checks, path};

struct Application {
    folder: String,
    controllers: Arc<Definitions>,
    /// The functions of each controller. Those of all stand under the empty name.
    functions: HashMap<String, Arc<Definitions>>,
    static_files: Arc<Definitions>,
}

pub fn read(project: &Project<'_>, wiring: &Wiring) {
    let tree = project.tree;
    let folders = tree
        .folders
        .iter()
        .filter(|folder| path::name(folder) == "controllers")
        .map(|folder| path::parent(folder));
    let applications: Vec<_> = folders.filter_map(|folder| Application::at(tree, folder, wiring)).collect();
    for application in &applications {
        tree.under(&application.folder).par_iter().for_each(|source| {
            let place = path::within(&source.path, &application.folder).unwrap_or_default();
            let (calls, controller) = match place.split_once('/') {
                Some(("views", view)) if !source.has_extension(&["bak"]) => {
                    (calls_in_view(source), view.split_once('/').map(|it| it.0))
                }
                Some((kind @ ("controllers" | "models" | "modules"), file))
                    if source.has_extension(&["py"]) && source.text().contains("URL") =>
                {
                    (
                        python::parse(source, &["URL"]).calls,
                        (kind == "controllers").then(|| path::without_extension(file)),
                    )
                }
                _ => return,
            };
            let controller =
                controller.filter(|name| application.functions.contains_key(*name)).unwrap_or_default();
            for call in &calls {
                if application.refer(source, call, controller, &applications, wiring).is_none() {
                    wiring.leave_unchecked("URL", COMPUTED);
                }
            }
        });
    }
}

impl Application {
    fn at(tree: &Tree, folder: &str, wiring: &Wiring) -> Option<Self> {
        let home = path::join(folder, "controllers");
        let is_controller =
            |source: &&Arc<Source>| source.has_extension(&["py"]) && path::parent(&source.path) == home;
        let sources: Vec<_> = tree.under(&home).iter().filter(is_controller).collect();
        let is_named = path::name(path::parent(folder)) == "applications"
            || tree.has(&path::join(folder, "controllers/default.py"));
        if sources.is_empty() || !(is_named || tree.has(&path::join(folder, "views/layout.html"))) {
            return None;
        }
        let name = if folder.is_empty() { tree.name() } else { path::name(folder) };
        let (mut functions, mut all) =
            (HashMap::new(), Definitions::new(&checks::MISSING_ROUTE, "function", [""; 0]));
        for (source, module) in
            sources.par_iter().map(|source| (source, python::parse(source, &[]))).collect::<Vec<_>>()
        {
            let controller = path::without_extension(source.name());
            let exposed: Vec<_> =
                module.functions.into_iter().filter(|function| !function.starts_with("__")).collect();
            for function in exposed.iter().filter(|_| controller != "appadmin") {
                wiring.add_route(Route {
                    path: format!("/{name}/{controller}/{function}"),
                    has_tail: true,
                    ..Route::default()
                });
            }
            all.names.extend(exposed.iter().cloned());
            all.seen = all.seen.max(Seen::all_if(!module.is_damaged));
            let own = Definitions::new(&checks::MISSING_ROUTE, "function", exposed)
                .at(format!("without arguments in {}", source.name()));
            functions.insert(controller.to_owned(), own.seen(Seen::all_if(!module.is_damaged)));
        }
        let controllers =
            Definitions::new(&checks::MISSING_ROUTE, "controller", functions.keys()).seen(Seen::All);
        functions.insert(String::new(), Arc::new(all.at("in any controller")));
        let static_files = Definitions::files("static file", [path::join(folder, "static")]).seen(Seen::All);
        Some(Self { folder: folder.to_owned(), controllers, functions, static_files })
    }

    /// `None` if the URL is computed. `own` is the controller that runs the call, or empty for any.
    fn refer(
        &self,
        source: &Arc<Source>,
        call: &Call,
        own: &str,
        all: &[Self],
        wiring: &Wiring,
    ) -> Option<()> {
        let given =
            [(0, "a"), (1, "c"), (2, "f")].map(|(position, keyword)| call.argument(position, keyword));
        // Without a request, one name is the function, and two are the controller and the function.
        let [application, controller, function] = match (given, call.argument(3, "r")) {
            _ if call.has_more => return None,
            ([Some(function), None, None], None) => [None, None, Some(function)],
            ([Some(controller), Some(function), None], None) => [None, Some(controller), Some(function)],
            _ => given,
        };
        let is_own = |part: &&Expression| matches!(part, Expression::Name(name) if ["request.application", "request.controller"].contains(&name.as_str()));
        let target = match application.filter(|it| !is_own(it)) {
            None => self,
            Some(name) => {
                let folder = path::join(path::parent(&self.folder), &name.text()?.text);
                let Some(sibling) = all.iter().find(|other| other.folder == folder) else {
                    wiring.leave_unchecked("URL", ELSEWHERE);
                    return Some(());
                };
                sibling
            }
        };
        let controller = match controller.filter(|it| !is_own(it)) {
            Some(controller) => Some(controller.text()?),
            None => None,
        };
        let name = controller.map_or(own, |controller| &controller.text);
        if name == "static" {
            wiring.refer(
                source,
                &static_file(function?.text()?, call.argument(4, "args"))?,
                &target.static_files,
            );
        } else if let Some(functions) = target.functions.get(name) {
            let Some(function) = function else { return Some(()) };
            let function = function.text()?;
            let plain =
                function.text.trim_start_matches('/').split(['/', '.', '?', '#']).next().unwrap_or_default();
            if !plain.is_empty() {
                wiring.refer(source, &function.with(plain.replace('-', "_")), functions);
            }
        } else {
            let controller = controller?;
            // A slash in the controller's name only moves the function's there.
            (!controller.text.contains('/'))
                .then(|| wiring.refer(source, controller, &target.controllers))?;
        }
        Some(())
    }
}

fn static_file(start: &Word, arguments: Option<&Expression>) -> Option<Word> {
    let more = match arguments {
        Some(Expression::List(items)) => items.iter().collect(),
        other => Vec::from_iter(other),
    };
    let parts: Option<Vec<_>> = more.iter().map(|part| Some(part.text()?.text.as_str())).collect();
    Some(start.with(path::of_url(&path::join(&start.text, &parts?.join("/")))))
}

fn calls_in_view(view: &Source) -> Vec<Call> {
    let comments = HtmlComments::of(view.text());
    let blocks = compiled!(r"(?s)\{\{.*?\}\}").find_iter(view.text());
    let calls_in = |block: regex::Match<'_>| {
        let code = block.as_str()[2..block.len() - 2].trim_start().trim_start_matches('=').trim_start();
        python::calls_in(code, block.end() - 2 - code.len(), &["URL"])
    };
    blocks
        .filter(|block| block.as_str().contains("URL") && !comments.cover(block.start()))
        .flat_map(calls_in)
        .collect()
}
